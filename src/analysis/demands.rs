//! Warns of a demand that lasts. It has a trial in every step, so the shorter the step, the likelier
//! the failure.

use crate::diagram::{Bdd, Effort};
use crate::explore::symbolic::{Scope, Symbolic};
use crate::ir::{ActionId, Expr, FailureLaw, FailureMode, Instance, Model, VarId};
use crate::limits::Limits;
use crate::passes::{Extract, Extractor};
use crate::source::{Code, Diagnostic};
use hashbrown::HashMap;

const MOST_LABELS: usize = 5;
/// A warning is worth some milliseconds.
const EFFORT: Effort = Effort { first: 1 << 16, most: 1 << 16 };

/// A transient mode is about single steps anyway, and without a `time_step` no step can shrink.
pub(super) fn lasting_demands(
    model: &Model,
    instance: &Instance,
    limits: &Limits,
) -> Option<Diagnostic> {
    let demand_of = |mode: &FailureMode| match &mode.law {
        FailureLaw::PerDemand { demand, .. } if mode.persistent => {
            Some((mode.variable, demand.span))
        }
        _ => None,
    };
    let demands = HashMap::<VarId, _>::from_iter(model.failure_modes.iter().filter_map(demand_of));
    if model.time_step.is_none() || model.is_continuous() || demands.is_empty() {
        return None;
    }
    let steps = &instance.only(ActionId::UNNAMED, |_| true);
    let extractor = Extractor::new(steps);
    let writers = HashMap::<VarId, usize>::from_iter(steps.modules.iter().enumerate().flat_map(
        |(index, module)| module.written().into_iter().map(move |variable| (variable, index)),
    ));
    let may_last = |is_tried: &Expr| {
        let read = is_tried.variables();
        let mut modules = Vec::from_iter(read.iter().filter_map(|read| writers.get(read).copied()));
        modules.sort_unstable();
        modules.dedup();
        let Extract { instance: nearby, observed, .. } =
            &extractor.extract(&modules, std::slice::from_ref(is_tried));
        // Tests and a random start lead to states that the steps alone do not.
        may_repeat(&observed[0], nearby, false, limits)
            && (instance.is_timed() || may_repeat(is_tried, instance, true, limits))
    };
    let lasting = steps.modules.iter().filter_map(|module| {
        let span = demands.get(&module.failure_mode?)?;
        may_last(module.trials().next()?.guard).then_some((*span, &module.name))
    });
    let warning = Code::CoarseStep.warning("a demand may hold for several steps in a row")
        .note("each of those steps has a trial, so a shorter `time_step` makes the failure likelier")
        .help("for one trial each time that it arises, use `time_step := continuous;` or a demand that holds for one step");
    let warning = lasting.take(MOST_LABELS).fold(warning, |warning, (span, name)| {
        warning.at(span, format!("`{name}` is tried in each step in which this holds"))
    });
    warning.span().is_some().then_some(warning)
}

/// False only if it is proved that no step leads from the condition to the condition: from any
/// valuation, or else from any that `is_reached`.
fn may_repeat(condition: &Expr, instance: &Instance, is_reached: bool, limits: &Limits) -> bool {
    let observed = std::slice::from_ref(condition);
    let repeats = Symbolic::run(instance, observed, EFFORT, limits, |mut model| {
        let holds = model.holds(condition)?;
        let states = if is_reached { model.search(Scope::WHOLE)?.reached() } else { Bdd::TRUE };
        let sources = model.manager().and(states, holds)?;
        let next = model.successors(sources)?;
        Ok(model.manager().and(next, holds)? != Bdd::FALSE)
    });
    repeats != Ok(false)
}
