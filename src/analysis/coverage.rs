//! Validates the likeliest states of a model that is too large to build, and says what that covers.

use super::Findings;
use crate::engine::{Budget, Engine, Group, Partial, TimedPartial};
use crate::ir::{Expr, Instance, Limit, ModelType, Window};
use crate::limits::Limits;
use crate::number::rounded_outwards;
use crate::source::{Code, Diagnostic, Fallible};
use std::sync::Arc;

/// The steps, or units of time, over which a state counts as likely.
pub const COVERAGE_HORIZON: u32 = 100;
/// About two seconds of work.
const BUDGET: Budget = Budget { links: 4_000_000, patience: usize::MAX };

const TIMED_STATES: usize = 100_000;

enum Likely {
    Plain(Partial),
    Timed(TimedPartial),
}

pub(super) struct LikelyStates {
    engine: Likely,
    /// It never holds, so its upper bound is the probability of all that is left out.
    query: Expr,
    is_continuous: bool,
}

impl LikelyStates {
    /// `None` if the partial engine declines the model.
    pub fn new(instance: &Arc<Instance>) -> Option<LikelyStates> {
        let span = instance.modules.first()?.span;
        let is_continuous = instance.model_type == ModelType::Ctmc;
        let end = Limit { steps: Expr::integer(COVERAGE_HORIZON.into(), span), strict: false };
        let window = Window { from: None, to: Some(end), is_continuous, span };
        let query = Expr::worst_case(Expr::boolean(true, span), Expr::boolean(false, span), window);
        let group = &Group::alone(instance, &query);
        let engine = match instance.is_timed() {
            true => TimedPartial::new(group).ok().map(Likely::Timed),
            false => Partial::new(group).ok().map(Likely::Plain),
        };
        Some(LikelyStates { engine: engine.filter(|_| !instance.is_open())?, query, is_continuous })
    }

    pub fn validate(&self, limits: &Limits, findings: &mut Findings) -> Fallible<()> {
        let (answer, size) = match &self.engine {
            Likely::Plain(own) => (own.attempt(&self.query, 1e-3, BUDGET, limits)?, own.size()),
            Likely::Timed(own) => {
                (own.attempt(&self.query, 1e-3, TIMED_STATES, limits)?, own.size())
            }
        };
        let outside = answer.verdict.bounds().map_or(1.0, |(_, upper)| upper);

        findings.summary.size = Some(size);
        findings.summary.outside = Some(outside);
        let unit = if self.is_continuous { "units of time" } else { "steps" };
        let message = format!("only the moves of about {} likely states were checked", size.states);
        let [_, most] = rounded_outwards(0.0, outside, 2);
        let coverage = format!(
            "within {COVERAGE_HORIZON} {unit}, a run goes beyond them with a \
             probability of at most {most}"
        );
        let help = "`--max-order N` checks every state with up to N failure modes at once";
        findings.add(Diagnostic::remark(Code::Skipped, message).note(coverage).help(help));
        limits.poll()
    }
}
