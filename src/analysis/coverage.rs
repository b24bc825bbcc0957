//! Validates the likeliest states of a model that is too large to build, and says what that covers.

use super::Findings;
use crate::engine::{Group, Size, likely_states};
use crate::ir::{Expr, Instance, Limit, ModelType, Window};
use crate::limits::Limits;
use crate::number::rounded_outwards;
use crate::settings::Settings;
use crate::source::{Code, Fallible};
use std::sync::Arc;

/// The steps, or units of time, over which a state counts as likely.
pub const COVERAGE_HORIZON: u32 = 100;

/// The size of what was validated, and at most how likely a run is to leave it.
pub(super) struct Coverage {
    size: Size,
    outside: f64,
}

impl Coverage {
    /// A fault in the likely states is an error. `None` if the partial engine declines the model.
    pub fn of(
        instance: &Arc<Instance>,
        settings: Settings,
        limits: &Limits,
    ) -> Fallible<Option<Coverage>> {
        let Some(span) =
            instance.modules.first().map(|module| module.span).filter(|_| !instance.is_open())
        else {
            return Ok(None);
        };
        let is_continuous = instance.model_type == ModelType::Ctmc;
        let end = Limit { steps: Expr::integer(COVERAGE_HORIZON.into(), span), strict: false };
        let window = Window { from: None, to: Some(end), is_continuous, span };
        // It never holds, so its upper bound is the probability of all that is left out.
        let query = Expr::worst_case(Expr::boolean(true, span), Expr::boolean(false, span), window);
        let found = likely_states(&Group::alone(instance, &query, settings), limits)?.ok();
        Ok(found.map(|(answer, size)| Coverage {
            size,
            outside: answer.verdict.bounds().map_or(1.0, |(_, upper)| upper),
        }))
    }

    pub fn report(self, model_type: ModelType, findings: &mut Findings) {
        let Coverage { size, outside } = self;
        findings.summary.size = Some(size);
        findings.summary.outside = Some(outside);
        let unit = if model_type == ModelType::Ctmc { "units of time" } else { "steps" };
        let message = format!("only the moves of about {} likely states were checked", size.states);
        let [_, most] = rounded_outwards(0.0, outside, 2);
        let coverage = format!(
            "within {COVERAGE_HORIZON} {unit}, a run goes beyond them with a \
             probability of at most {most}"
        );
        let help = "`--max-order N` checks every state with up to N failure modes at once";
        findings.add(Code::Skipped.remark(message).note(coverage).help(help));
    }
}
