//! Runs `simulate`: random runs, estimates, and the dialogue of stepping by hand.

use super::arguments::{Common, Simulate};
use super::console::Console;
use crate::analysis::simulate::{RunRng, Trials, Walk, simulated_instance};
use crate::driver::{Analysis as _, requests};
use crate::explore::{Chooser, Decision, Dynamics, Request, Step};
use crate::ir::ModelType;
use crate::limits::Limits;
use crate::number::{round_to_digits, show};
use crate::output::json::TraceRecord;
use crate::output::runs;
use crate::source::{Code, Fallible};
use std::io::Write;

const DEFAULT_RUNS: usize = 10_000;
const KEYS: &str = "Type an option's number, or Enter for a random one. `r N` takes N random \
    steps, `b` goes back, `q` quits.";

pub(super) fn simulate(
    arguments: &Simulate,
    common: &Common,
    console: &mut Console,
) -> Fallible<()> {
    let (program, properties) =
        console.load(&arguments.model, &arguments.props, &arguments.properties, common)?;
    if !properties.is_empty() {
        let runs = arguments.runs.unwrap_or(DEFAULT_RUNS) as u64;
        for property in properties {
            let request = requests::Simulate {
                property,
                trials: Trials { runs, level: arguments.level, seed: common.seed },
            };
            let estimate = console.session.ask(&program, &request)?;
            console.add_results(request.record(&estimate, &program.model));
            console.text +=
                &runs::estimate_as_text(&estimate, &request.property.text, arguments.level);
        }
        return Ok(());
    }
    let (instance, _) = simulated_instance(&mut console.session.run(&program.model), &[])?;
    let dynamics = Dynamics::new(&instance, Request::default())?;
    if instance.model_type == ModelType::Mdp && !arguments.interactive {
        let note =
            Code::UniformChoice.remark("the model has choices, and these runs make them at random");
        console.session.findings.diagnostics.push(note.help("`--interactive` lets you make them"));
    }
    let mut listed = Vec::new();
    let mut ended = Ok(());
    for run in 0..arguments.runs.unwrap_or(1) as u64 {
        let mut walk = Walk::new(&dynamics, common.seed, run, &console.session.limits)?;
        let last = match arguments.interactive {
            true => by_hand(&mut walk, &console.session.limits),
            false => walk.go(arguments.steps as u64, &console.session.limits, at_random),
        };
        // The run that led to an error is the best help in mending it.
        let is_stuck = matches!(last, Ok(Some(Step::Deadlock)));
        console.text +=
            &format!("Run {}:\n{}", run + 1, runs::trace_as_text(&walk.trace, &instance.names));
        let ending = if instance.settles {
            "  and there it stays\n"
        } else {
            "  and there it is in a deadlock\n"
        };
        console.text.extend(is_stuck.then_some(ending));
        let mut trace = TraceRecord::new(&walk.trace, &instance.names);
        trace.deadlock = Some(is_stuck && !instance.settles);
        listed.push(trace);
        ended = last.map(drop);
        if ended.is_err() {
            break;
        }
    }
    console.set("runs", listed);
    ended
}

fn at_random(decision: &Decision<'_>, rng: &mut RunRng) -> Option<usize> {
    rng.choose(decision)
}

enum Reply {
    Pick(usize),
    Random,
    Run(u64),
    Back,
    Quit,
}

fn say(text: &str) {
    let _ = write!(std::io::stderr(), "{text}");
}

/// Asks until the reply makes sense. An option is `allowed` by its index.
fn ask(allowed: impl Fn(usize) -> bool) -> Reply {
    loop {
        say("> ");
        let Some(Ok(line)) = std::io::stdin().lines().next() else { return Reply::Quit };
        let reply = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Some(Reply::Random),
            ["r"] => Some(Reply::Run(1)),
            ["r", steps] => steps.parse().ok().map(Reply::Run),
            ["b"] => Some(Reply::Back),
            ["q"] => Some(Reply::Quit),
            [number] => number
                .parse::<usize>()
                .ok()
                .and_then(|number| number.checked_sub(1))
                .filter(|&index| allowed(index))
                .map(Reply::Pick),
            _ => None,
        };
        match reply {
            Some(reply) => return reply,
            None => say(&format!("{KEYS}\n")),
        }
    }
}

fn by_hand(walk: &mut Walk<'_>, limits: &Limits) -> Fallible<Option<Step>> {
    say(&format!("{KEYS}\n"));
    loop {
        say(&format!("\nstep {}: {}\n", walk.trace.entries.len() - 1, walk.describe()));
        let mut reply = None;
        let last = walk.go(1, limits, |decision, rng| {
            let total: f64 = decision.weights.iter().sum();
            for (index, weight) in
                decision.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0)
            {
                let chance = if decision.is_chance {
                    format!("  (probability {})", show(round_to_digits(weight / total, 4)))
                } else {
                    String::new()
                };
                say(&format!("  {}  {}{chance}\n", index + 1, (decision.describe)(index)));
            }
            match reply.insert(ask(|index| {
                decision.weights.get(index).is_some_and(|&weight| weight > 0.0)
            })) {
                Reply::Pick(index) => Some(*index),
                Reply::Random => rng.choose(decision),
                _ => None,
            }
        })?;
        // A step without a decision waits too, or the run would race away.
        let reply = reply.unwrap_or_else(|| {
            let is_stuck = matches!(last, Some(Step::Deadlock));
            say(if is_stuck { "  This is a deadlock.\n" } else { "  1  the only step\n" });
            let reply = ask(|index| index == 0);
            if !is_stuck && !matches!(reply, Reply::Pick(_) | Reply::Random) {
                walk.go_back();
            }
            reply
        });
        match reply {
            Reply::Pick(_) | Reply::Random => {}
            Reply::Run(steps) => _ = walk.go(steps, limits, at_random)?,
            Reply::Back => walk.go_back(),
            Reply::Quit => return Ok(last),
        }
    }
}
