//! Both ends of the evaluator protocol, and the protocol of external objectives. `docs/cluster.md`
//! defines the former.

use super::Session;
use super::pipe::Pipe;
use crate::analysis::design::{
    Backend, Design, Evaluator, Extension, Job, Outcome, Report, locked,
};
use crate::limits::Limits;
use crate::source::{Code, Diagnostic, Failure, Fallible};
use serde::Deserialize;
use serde_json::{Value, json};
use std::io::Write;
use std::sync::Mutex;

const VERSION: u64 = 1;

/// Has another program evaluate the designs.
pub(crate) struct Remote<'a> {
    pipe: Mutex<Pipe>,
    values: usize,
    limits: &'a Limits,
}

impl<'a> Remote<'a> {
    /// Each feasible design must come back with so many `values`.
    pub fn start(command: &str, job: &Job, values: usize, limits: &'a Limits) -> Fallible<Self> {
        let pipe = Pipe::start(command)?;
        pipe.send(&json!({"samlc_protocol": VERSION, "job": job, "max_states": limits.max_states}));
        Ok(Remote { pipe: Mutex::new(pipe), values, limits })
    }
}

impl Backend for Remote<'_> {
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()> {
        let mut pipe = locked(&self.pipe);
        let mut is_due = vec![true; designs.len()];
        designs
            .iter()
            .enumerate()
            .for_each(|(id, design)| pipe.send(&json!({"id": id, "design": design})));
        for _ in designs {
            let (id, outcome) =
                pipe.receive(self.limits, "the `id` and `outcome` of an open request", |reply| {
                    let id = reply["id"].as_u64()? as usize;
                    let outcome = Outcome::deserialize(&reply["outcome"]).ok()?;
                    let fits = outcome.values().is_none_or(|values| values.len() == self.values);
                    (fits && std::mem::take(is_due.get_mut(id)?)).then_some((id, outcome))
                })?;
            report(id, outcome)?;
        }
        Ok(())
    }
}

/// `samlc evaluate`.
pub(crate) fn serve_evaluations(session: &mut Session) -> Fallible<()> {
    let reply = |line: Value| _ = writeln!(std::io::stdout(), "{line}");
    answer_requests(session, reply).inspect_err(|failure| {
        reply(json!({"error": failure.0.first().map(|error| &error.message)}))
    })
}

fn answer_requests(session: &mut Session, reply: impl Fn(Value)) -> Fallible<()> {
    let bad = |what: String| Failure::from(Diagnostic::error(Code::BadCommand, what));
    let lines = std::io::stdin()
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.as_ref().is_ok_and(|line| line.trim().is_empty()));
    let mut requests = lines.map(|(index, line)| {
        let request = line.ok().and_then(|line| serde_json::from_str::<Value>(&line).ok());
        request.ok_or_else(|| bad(format!("line {} of the input is not JSON", index + 1)))
    });
    let Some(opening) = requests.next().transpose()? else { return Ok(()) };
    if opening["samlc_protocol"] != VERSION {
        return Err(bad(format!(
            "the first line must have `\"samlc_protocol\": {VERSION}` and a `job`"
        )));
    }
    let mut job = Job::deserialize(&opening["job"])
        .map_err(|error| bad(format!("the job cannot be read: {error}")))?;
    let problem = job.prepare(&mut session.sources, &[], |name| {
        Err(bad(format!("the job lacks the file `{name}`")))
    })?;
    session.limits.max_states =
        opening["max_states"].as_u64().map(|most| most as usize).or(session.limits.max_states);
    let evaluator = Evaluator::new(&problem, &session.sources, &session.limits);
    for request in requests {
        let request = request?;
        let design = request["design"]
            .as_object()
            .ok_or_else(|| bad("a request has no `design`".to_owned()))?;
        reply(json!({"id": request["id"], "outcome": evaluator.outcome(design)?}));
    }
    Ok(())
}

/// Asks a command for an objective, one design at a time.
pub(crate) fn external_objective<'a>(command: &str, limits: &'a Limits) -> Fallible<Extension<'a>> {
    let pipe = Mutex::new(Pipe::start(command)?);
    Ok(Box::new(move |design| {
        let mut pipe = locked(&pipe);
        pipe.send(&json!({"design": design}));
        pipe.receive(limits, "a `value` or `infeasible`", |reply| {
            reply["infeasible"]
                .as_str()
                .map(|reason| Err(reason.to_owned()))
                .or(reply["value"].as_f64().map(Ok))
        })
    }))
}
