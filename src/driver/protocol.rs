//! Both ends of the evaluator protocol, and the protocol of external objectives. `docs/cluster.md`
//! defines the former.

use super::Session;
use super::pipe::Pipe;
use crate::analysis::design::{Backend, Design, Evaluator, Extension, Job, Outcome, Report};
use crate::limits::{Limits, locked};
use crate::settings::Settings;
use crate::source::{Code, Failure, Fallible};
use serde::Deserialize;
use serde_json::{Value, json};
use std::io::Write;
use std::sync::Mutex;

const VERSION: u64 = 1;

const DUE: &str = "the `id` and `outcome` of an open request";

fn opening(job: &Job, Session { settings, limits, .. }: &Session) -> Value {
    json!({"samlc_protocol": VERSION, "job": job, "max_states": limits.max_states, "settings": settings})
}

/// `None` unless the reply is to a request that `is_due`, which it then no longer is.
fn outcome_in(reply: &Value, values: usize, is_due: &mut [bool]) -> Option<(usize, Outcome)> {
    let id = reply["id"].as_u64()? as usize;
    let outcome = Outcome::deserialize(&reply["outcome"]).ok()?;
    let fits = outcome.values().is_none_or(|found| found.len() == values);
    (fits && std::mem::take(is_due.get_mut(id)?)).then_some((id, outcome))
}

/// Has another program evaluate the designs.
pub(crate) struct Remote<'a> {
    pipe: Mutex<Pipe>,
    values: usize,
    limits: &'a Limits,
}

impl<'a> Remote<'a> {
    /// Each feasible design must come back with so many `values`.
    pub fn start(command: &str, job: &Job, values: usize, session: &'a Session) -> Fallible<Self> {
        let pipe = Pipe::start(command)?;
        pipe.send(&opening(job, session));
        Ok(Remote { pipe: Mutex::new(pipe), values, limits: &session.limits })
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
            let (id, outcome) = pipe
                .receive(self.limits, DUE, |reply| outcome_in(reply, self.values, &mut is_due))?;
            report(id, outcome)?;
        }
        Ok(())
    }
}

/// Takes the opening line and some requests, and passes on each reply until that is refused.
pub(crate) type Relay<'a> =
    dyn Fn(&str, &[String], &mut dyn FnMut(&str) -> bool) -> Result<(), String> + Sync + 'a;

/// Has code of the caller carry the protocol's lines.
pub(crate) struct Relayed<'a> {
    relay: &'a Relay<'a>,
    opening: String,
    values: usize,
    limits: &'a Limits,
}

impl<'a> Relayed<'a> {
    pub fn new(relay: &'a Relay<'a>, job: &Job, values: usize, session: &'a Session) -> Self {
        let opening = opening(job, session).to_string();
        Relayed { relay, opening, values, limits: &session.limits }
    }
}

impl Backend for Relayed<'_> {
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()> {
        let complaint =
            |what: &str| Failure::from(Code::BadCommand.error(format!("the evaluator {what}")));
        let requests: Vec<String> = designs
            .iter()
            .enumerate()
            .map(|(id, design)| json!({"id": id, "design": design}).to_string())
            .collect();
        let mut is_due = vec![true; designs.len()];
        let mut take = |line: &str| {
            if !line.trim().is_empty() {
                let reply: Value = serde_json::from_str(line).unwrap_or_default();
                let flaw = || match reply["error"].as_str() {
                    Some(error) => format!("failed: {error}"),
                    None => format!("replied `{line:.200}`, where {DUE} was due"),
                };
                let (id, outcome) = outcome_in(&reply, self.values, &mut is_due)
                    .ok_or_else(|| complaint(&flaw()))?;
                report(id, outcome)?;
            }
            self.limits.poll()
        };
        let mut taken = Ok(());
        let relayed = (self.relay)(&self.opening, &requests, &mut |line| {
            taken = taken.clone().and_then(|()| take(line));
            taken.is_ok()
        });
        taken?;
        relayed.map_err(|error| complaint(&format!("failed: {error}")))?;
        if is_due.contains(&true) { Err(complaint("ended without a reply")) } else { Ok(()) }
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
    let bad = |what: String| Failure::from(Code::BadCommand.error(what));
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
    // Releases up to 0.2.0 send no settings.
    let settings = Option::<Settings>::deserialize(&opening["settings"])
        .map_err(|error| bad(format!("the settings cannot be read: {error}")))?;
    session.settings =
        settings.filter(|sent| *sent != Settings::default()).unwrap_or(session.settings);
    let evaluator = Evaluator::new(&problem, &session.sources, session.settings, &session.limits);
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
            let refusal = reply["infeasible"].as_str().map(|reason| Err(reason.to_owned()));
            refusal.or(reply["value"].as_f64().map(Ok))
        })
    }))
}
