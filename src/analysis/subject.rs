//! Builds as much of a model as some properties need.

use crate::explore::{Explorer, Request, StateSpace, explore};
use crate::ir::{Expr, Instance, Model, ModelType, Rewards};
use crate::limits::Limits;
use crate::passes::{
    Bindings, Demand, Setting, coarse_step, instantiate, open_constants, rounded_bounds, slice, used_rewards,
};
use crate::source::{Code, Diagnostic, Fallible};

/// How many states of the whole model are validated even when the properties need fewer.
const ALWAYS_VALIDATED: usize = 10_000;

/// The size of a built model, as its flat product would have it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub states: usize,
    pub choices: usize,
    pub transitions: u64,
}

impl Size {
    pub fn of(space: &StateSpace) -> Size {
        Size { states: space.graph.states, choices: space.graph.state_choices(), transitions: space.transitions() }
    }
}

/// What is known of a model. An analysis fills it in as it goes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    pub model_type: Option<ModelType>,
    pub size: Option<Size>,
}

/// What a user should know of the constants and the time step. The properties must have their constants filled in.
pub(super) fn remarks(
    model: &Model,
    bindings: &Bindings,
    settings: &[Setting],
    properties: &[Expr],
) -> Vec<Diagnostic> {
    let mut remarks = bindings.notes(model, settings);
    // A rate that is uncertain is judged by its mean.
    let has_stand_ins = model.constants.iter().any(|constant| constant.definition.is_uncertain());
    let at_means = has_stand_ins.then(|| Bindings::new(model, settings).ok()).flatten();
    remarks.extend(coarse_step(model, at_means.as_ref().unwrap_or(bindings)));
    remarks.extend(rounded_bounds(properties));
    remarks
}

/// The reward structures that the properties use.
pub(super) fn rewards_of<'a>(
    properties: &[Expr],
    instance: &'a Instance,
) -> impl Iterator<Item = &'a Rewards> + use<'a> {
    used_rewards(properties, instance).into_iter().map(|index| &instance.rewards[index])
}

pub(super) fn build_for(
    properties: &[Expr],
    instance: &Instance,
    flat: bool,
    limits: &Limits,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<StateSpace> {
    build_sliced(properties, instance, flat, limits, diagnostics).map(|(space, _)| space)
}

/// Also gives the instance that was explored, if that is a slice of the given one.
pub(super) fn build_sliced(
    properties: &[Expr],
    instance: &Instance,
    flat: bool,
    limits: &Limits,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<(StateSpace, Option<Instance>)> {
    let Demand { settled, horizon, may_slice } = Demand::of(properties, &instance.names);
    let labels = rewards_of(properties, instance).flat_map(|rewards| &rewards.items).any(|item| item.action.is_some());
    let observed = properties.iter().chain(rewards_of(properties, instance).flat_map(Rewards::expressions));
    let sliced = may_slice.then(|| slice(instance, observed)).flatten();
    let request = Request { settled, horizon, labels, flat, ..Request::default() };
    let explorer = Explorer::new(sliced.as_ref().unwrap_or(instance), &request);
    let built = explorer.build(true, limits);
    let mut warnings = built.as_ref().map_or(Vec::new(), |space| space.warnings.clone());
    if sliced.is_some() || built.as_ref().is_ok_and(|space| space.pruned) {
        let whole = |brief: &Limits| {
            if sliced.is_some() { explore(instance, &Request::default(), brief) } else { explorer.build(false, brief) }
        };
        warnings = validate_nearest(whole, limits)?.unwrap_or(warnings);
    }
    diagnostics.extend(warnings);
    drop(explorer);
    Ok((built?, sliced))
}

/// A small broken model should not get an answer just because the question avoids its fault. Gives the warnings, if
/// the whole model is small.
pub(super) fn validate_nearest(
    whole: impl Fn(&Limits) -> Fallible<StateSpace>,
    limits: &Limits,
) -> Fallible<Option<Vec<Diagnostic>>> {
    match whole(&limits.with_at_most_states(ALWAYS_VALIDATED)) {
        Ok(whole) => Ok(Some(whole.warnings)),
        Err(failure) if failure.has(Code::StateLimit) => Ok(None),
        Err(failure) => Err(failure),
    }
}

/// An instance with a value for every constant that it or the properties need.
pub(super) fn closed_instance(model: &Model, bindings: &Bindings, properties: &[Expr]) -> Fallible<Instance> {
    instantiate(model, bindings, |instance| {
        let rewards = rewards_of(properties, instance).flat_map(Rewards::expressions);
        open_constants(properties.iter().chain(instance.weights()).chain(rewards))
    })
}
