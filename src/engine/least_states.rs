//! Lower bounds on the number of states, found without building any.

use crate::Group;
use crate::explore::Request;
use crate::explore::partial::Source;
use crate::ir::{ActionId, Expr, Instance, Measure, Module, VarId};
use crate::limits::Limits;
use crate::number::round_to_digits;
use crate::settings::Settings;
use crate::source::{Code, Fallible};
use hashbrown::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};

/// No plan tells smaller numbers of states apart, so below this the bound is not worth finding.
const WORTH_FINDING: usize = 1 << 18;
/// A build of so many nodes has surely got beyond its initial states.
const NODES_BEYOND_THE_START: usize = 500_000;

/// A lower bound on the number of states, which costs next to nothing where it would be small.
pub fn least_states(instance: &Instance, settings: Settings, limits: &Limits) -> Fallible<f64> {
    if instance.is_timed() {
        // Each mode that can fail whatever the others do doubles the states.
        let is_free = |module: &&Module| {
            let mut trials = module.trials().filter(|trial| trial.action.is_timed());
            trials.any(|trial| !trial.failure.weight.has_variables && trial.is_possible())
        };
        let free = 2_f64.powi(instance.modules.iter().filter(is_free).count().min(1000) as i32);
        let steps = (!instance.settles).then(|| instance.only(ActionId::UNNAMED, |_| true));
        return Ok(steps
            .map_or(Ok(1.0), |steps| least_states(&steps, settings, limits))?
            .max(free));
    }
    let most_branches = |module: &Module| {
        let distributions = module.commands.iter().flat_map(|command| &command.choices);
        distributions.map(|choice| choice.branches.len()).max().unwrap_or(1) as f64
    };
    if instance.init.is_some()
        || instance.modules.iter().map(most_branches).product::<f64>()
            <= settings.large_from(WORTH_FINDING) as f64
    {
        return Ok(1.0);
    }
    Ok(Source::new(instance, &Request::default(), None, limits)?.least_states())
}

/// The same for a group, whose states may each stand for as many as its blocks have orders.
pub(super) fn least_merged_states(group: &Group, limits: &Limits) -> Fallible<f64> {
    let orbits = &group.reduction.orbits;
    let least = least_states(&group.instance, group.settings, limits)?;
    if orbits.is_empty() || least <= group.settings.large_from(WORTH_FINDING) as f64 {
        return Ok(if orbits.is_empty() { least } else { 1.0 });
    }
    let orders = orbits.iter().flat_map(|orbit| 1..=orbit.blocks.len()).map(|factor| factor as f64);
    let permuted: HashSet<&VarId> =
        orbits.iter().flat_map(|orbit| &orbit.blocks).flatten().collect();
    let others = group.instance.with_modules(|_, module| {
        !module.written().iter().any(|variable| permuted.contains(variable))
    });
    Ok(least_states(&others, group.settings, limits)?.max(least / orders.product::<f64>()))
}

/// Limits that end a build early if it is sure to have more states than samlc can number. A build with
/// steps may stop at its initial states, so only one that grows is looked at.
pub(super) fn refusing_intractable(group: &Group, limits: &Limits) -> Fallible<Limits> {
    if group.instance.is_timed() {
        return refuse_if_intractable(group, limits).map(|()| limits.clone());
    }
    let (group, outer, has_looked) = (group.clone(), limits.clone(), AtomicBool::new(false));
    Ok(limits.with_checkpoint(move |nodes, _| {
        let is_due = nodes >= NODES_BEYOND_THE_START && !has_looked.swap(true, Ordering::Relaxed);
        if is_due { refuse_if_intractable(&group, &outer) } else { Ok(()) }
    }))
}

fn refuse_if_intractable(group: &Group, limits: &Limits) -> Fallible<()> {
    let least = least_merged_states(group, limits)?;
    if least <= f64::from(u32::MAX) {
        return Ok(());
    }
    let least = round_to_digits(least, 2);
    let message = match group.instance.is_timed() {
        true => format!("this needs every state, and there are at least {least:e}"),
        false => format!("this needs every state, and the first step alone has {least:e} outcomes"),
    };
    let property = &group.properties[0];
    let error = Code::StateLimit.error(message).at(property.span, "for this");
    Err(error.help(advice(property)).into())
}

/// The nearest question that the likely states can answer.
fn advice(property: &Expr) -> &'static str {
    let mut advice = "the likely states are enough for a plain `P=? [F<=t ...]` in `samlc pctl`";
    property.for_each_query(|query, _| match query.measure {
        Measure::Exists(_) => {
            advice = "`Pmax>0 [F ...]` finds a likely path, and `--nominal` or `samlc dcca \
         --max-order` cover all paths with few failures"
        }
        _ if query.measure.is_long_run() => {
            advice = "ask for the value at a late time instead, with `F=t` or `I=t`"
        }
        _ => {}
    });
    advice
}
