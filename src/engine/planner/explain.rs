//! A plan in words, for `--explain` and the manual.

use super::executor::{Execution, Status};
use super::plan::{Attempt, Method, When};
use crate::number::round_to_digits;
use crate::source::{Code, Diagnostic};

/// With two digits, as in `2.7e8`.
fn roughly(count: u64) -> String {
    if count < 100_000 {
        count.to_string()
    } else {
        format!("{:e}", round_to_digits(count as f64, 2))
    }
}

impl Attempt {
    /// What it does, when, and with which budget, such as "build every state, up to 20000 states".
    pub fn describe(&self) -> String {
        let (action, unit) = match self.method {
            Method::Build => ("build every state", "states"),
            Method::Parts => ("go by independent parts", "operations"),
            Method::LikelyStates => ("build the likely states", "transitions"),
            Method::FewModules => ("let only a few modules move", "states"),
            Method::Search => ("search sets of states", "steps"),
            Method::Count => ("count the states on diagrams", "steps"),
            Method::ZeroOrOne => ("test for the values 0 and 1", "steps"),
            Method::Quotient => ("merge bisimilar states", "steps"),
            Method::Combinational => ("read the sets off the hazard", "steps"),
        };
        let when = match self.when {
            When::InTurn => String::new(),
            When::StatesExceed(states) => {
                format!("if there are surely over {} states, ", roughly(states as u64))
            }
            When::BuildReaches(nodes) => {
                format!("once the build has {} nodes, ", roughly(nodes as u64))
            }
            When::BuildOverflows => "if the build reaches a limit, ".to_owned(),
        };
        let budget = self.budget.map(|budget| format!(", up to {} {unit}", roughly(budget)));
        format!("{when}{action} ({}){}", self.method.engine().name(), budget.unwrap_or_default())
    }
}

impl<T> Execution<T> {
    /// The engine that was used and why, and then each attempt with what came of it.
    pub fn explanation(&self) -> Diagnostic {
        let reason = match self.is_unfinished() {
            true => "it had bounds when the time was up",
            false => self.attempt.reason,
        };
        let message =
            format!("the {} engine is used, because {reason}", self.attempt.method.engine().name());
        let line = |(number, (attempt, status)): (usize, &(Attempt, Status))| {
            let outcome = match status {
                Status::NotTried => String::new(),
                Status::Used => ": used".to_owned(),
                Status::Unfinished => ": not precise enough".to_owned(),
                Status::Declined(reason) => format!(": declined, because {reason}"),
                Status::Unsuited => ": of no use here".to_owned(),
                Status::Stopped(failure) => format!(": stopped, because {}", failure.0[0].message),
            };
            format!("\n  {number}. {}{outcome}", attempt.describe())
        };
        let lines: String = (1..).zip(&self.log).map(line).collect();
        Code::Plan.remark(message).note(format!("the plan:{lines}"))
    }
}
