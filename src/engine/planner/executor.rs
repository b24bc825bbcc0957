//! Runs the attempts of a plan until one succeeds.
//!
//! An attempt that declines or reaches a limit hands over to the next. A fault of the model ends the
//! plan. So does the time limit, but the bounds of an unfinished attempt are then still given.

use super::plan::{Attempt, Method, When};
use crate::limits::{Limits, Memory, locked};
use crate::queries::{Refusal, refusal};
use crate::settings::EngineKind;
use crate::source::{Cause, Code, Failure, Fallible};
use std::sync::{Arc, Mutex};

/// How the methods of a plan are carried out for one task on one model.
pub trait Methods: Send + Sync + 'static {
    type Output: Send + 'static;

    /// A lower bound on the states that a method would face.
    fn least_states(&self, method: Method, limits: &Limits) -> Fallible<f64>;

    /// For a build, the limits already hold its budget and run its alternatives.
    fn run(&self, attempt: &Attempt, limits: &Limits) -> Fallible<Outcome<Self::Output>>;
}

pub enum Outcome<T> {
    Done(T),
    /// It has bounds, but its budget did not make them tight enough.
    Unfinished(T),
    Declined(Refusal),
    /// It has nothing to offer here, and no reason that would help a user.
    Unsuited,
}

impl<T> From<Result<T, Refusal>> for Outcome<T> {
    fn from(result: Result<T, Refusal>) -> Self {
        result.map_or_else(Outcome::Declined, Outcome::Done)
    }
}

impl<T> From<Option<T>> for Outcome<T> {
    fn from(result: Option<T>) -> Self {
        result.map_or(Outcome::Unsuited, Outcome::Done)
    }
}

/// What has come of an attempt.
#[derive(Clone)]
pub(super) enum Status {
    NotTried,
    Used,
    Unfinished,
    Declined(Refusal),
    Unsuited,
    Stopped(Failure),
}

pub struct Execution<T> {
    pub output: T,
    /// The attempt that gave it.
    pub attempt: Attempt,
    pub(super) log: Vec<(Attempt, Status)>,
}

impl<T> Execution<T> {
    /// Whether the output is only what an attempt had when the time was up.
    pub(super) fn is_unfinished(&self) -> bool {
        !self.log.iter().any(|(_, status)| matches!(status, Status::Used))
    }

    /// The user's limit that the whole build has reached, if it has.
    pub fn overflow(&self) -> Option<Failure> {
        self.log.iter().find_map(|(attempt, status)| match status {
            Status::Stopped(failure)
                if attempt.method == Method::Build && attempt.budget.is_none() =>
            {
                Some(failure.clone())
            }
            _ => None,
        })
    }
}

struct Executor<M: Methods> {
    methods: M,
    plan: Vec<Attempt>,
    limits: Limits,
    /// By attempt.
    statuses: Mutex<Vec<Status>>,
    /// The latest output, finished or not, and the position of its attempt.
    best: Mutex<Option<(usize, M::Output)>>,
}

pub fn execute<M: Methods>(
    plan: Vec<Attempt>,
    methods: M,
    limits: &Limits,
) -> Fallible<Execution<M::Output>> {
    let statuses = Mutex::new(vec![Status::NotTried; plan.len()]);
    let executor = Arc::new(Executor {
        methods,
        plan,
        limits: limits.clone(),
        statuses,
        best: Mutex::new(None),
    });
    let ended = executor.run_in_turn();
    let log = Vec::from_iter(executor.plan.iter().copied().zip(locked(&executor.statuses).clone()));
    let best = locked(&executor.best).take();
    match (best, ended) {
        (_, Err(failure)) if failure.cause() != Cause::Interruption => Err(failure),
        (Some((position, output)), _) => Ok(Execution { output, attempt: log[position].0, log }),
        (None, Err(interruption)) => Err(interruption),
        (None, Ok(())) => Err(why_all_failed(&log)),
    }
}

impl<M: Methods> Executor<M> {
    fn run_in_turn(self: &Arc<Self>) -> Fallible<()> {
        for (position, attempt) in self.plan.iter().enumerate() {
            let exceeds = |states: f64| {
                Fallible::Ok(self.methods.least_states(attempt.method, &self.limits)? > states)
            };
            let is_due = match (attempt.when, attempt.method, attempt.budget) {
                _ if self.is_done() => break,
                (When::BuildReaches(_), ..) => false,
                (When::StatesExceed(states), ..) => exceeds(states as f64)?,
                (_, Method::Build, Some(states)) => !exceeds(states as f64)?,
                _ => true,
            };
            if is_due {
                self.try_once(position)?;
            }
        }
        Ok(())
    }

    fn try_once(self: &Arc<Self>, position: usize) -> Fallible<()> {
        let attempt = &self.plan[position];
        if self.is_done() || self.has_failed_with_as_much(attempt) {
            return Ok(());
        }
        let outcome = match attempt.method {
            Method::Build => self.methods.run(attempt, &self.limits_of_build(position)),
            _ => self.methods.run(attempt, &self.limits),
        };
        let (status, output) = match outcome {
            Ok(Outcome::Done(output)) => (Status::Used, Some(output)),
            Ok(Outcome::Unfinished(output)) => (Status::Unfinished, Some(output)),
            Ok(Outcome::Declined(reason)) => (Status::Declined(reason), None),
            Ok(Outcome::Unsuited) => (Status::Unsuited, None),
            Err(failure) if failure.cause() == Cause::Limit => (Status::Stopped(failure), None),
            Err(failure) => return Err(failure),
        };
        locked(&self.statuses)[position] = status;
        if let Some(output) = output {
            *locked(&self.best) = Some((position, output));
        }
        // A method that the clock has cut short may only say that it declines.
        if self.is_done() { Ok(()) } else { self.limits.poll() }
    }

    fn is_done(&self) -> bool {
        locked(&self.statuses).iter().any(|status| matches!(status, Status::Used))
    }

    /// Whether the same method has been tried with this budget or more.
    fn has_failed_with_as_much(&self, next: &Attempt) -> bool {
        let budget = |attempt: &Attempt| attempt.budget.unwrap_or(u64::MAX);
        self.plan.iter().zip(&*locked(&self.statuses)).any(|(attempt, status)| {
            !matches!(status, Status::NotTried)
                && attempt.method == next.method
                && budget(attempt) >= budget(next)
        })
    }

    fn limits_of_build(self: &Arc<Self>, build: usize) -> Limits {
        let executor = self.clone();
        let budget =
            self.plan[build].budget.map(|states| self.limits.with_at_most_states(states as usize));
        let limits = budget.unwrap_or_else(|| self.limits.clone());
        limits.with_checkpoint(move |nodes, bytes| executor.run_alternatives(build, nodes, bytes))
    }

    /// Gives each alternative that is due its try, and ends the build if one succeeds.
    fn run_alternatives(
        self: &Arc<Self>,
        build: usize,
        nodes: usize,
        bytes: usize,
    ) -> Fallible<()> {
        // Asking the system is slow, so that waits until the build is a good part of the limit.
        let is_nearly_full = |Memory { most, in_use }| {
            bytes as u64 > most / 4 && in_use().is_some_and(|used| used > most / 8 * 7)
        };
        for (position, alternative) in self.plan.iter().enumerate().skip(build + 1) {
            let is_due = match alternative.when {
                When::BuildReaches(due) => nodes >= due,
                When::BuildOverflows => self.limits.memory.is_some_and(is_nearly_full),
                When::InTurn | When::StatesExceed(_) => break,
            };
            if is_due {
                self.try_once(position)?;
            }
        }
        match self.is_done() {
            true => Err(Code::StateLimit.error("another method was quicker").into()),
            false => Ok(()),
        }
    }
}

/// The last limit that was reached, with the reason of each engine that could not step in. Without a
/// limit, the engine was forced, and its reason is the error.
fn why_all_failed(log: &[(Attempt, Status)]) -> Failure {
    let mut limit = None;
    let mut refusals = indexmap::IndexMap::new();
    for (attempt, status) in log {
        match status {
            Status::Stopped(failure) => limit = Some(failure.clone()),
            Status::Declined(reason) => _ = refusals.insert(attempt.method.engine(), *reason),
            _ => {}
        }
    }
    let Some(mut failure) = limit else {
        let (engine, reason) =
            refusals.pop().unwrap_or((EngineKind::Modular, "the model is too small to split"));
        return refusal(engine, reason).into();
    };
    for error in &mut failure.0 {
        let notes = refusals
            .iter()
            .map(|(engine, reason)| format!("the {} engine cannot help: {reason}", engine.name()));
        error.notes.extend(notes);
    }
    failure
}
