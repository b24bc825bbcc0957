//! Finds the order in which the failures of a minimal critical set must come.
//!
//! A run is followed together with the modes that have failed on it. One mode must come no later
//! than another if no run to the hazard ever has the second without the first.

use super::flags::with_flags;
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{ActionId, Expr, Instance, Valuation, VarId};
use crate::limits::Limits;
use crate::model::Set;

/// Larger sets and models are not looked at.
const MOST_MODES: usize = 6;
const MOST_STATES: usize = 20_000;

/// Pairs of a mode and one that cannot fail before it, without those that follow from others.
/// `variant` has only the modes of the set. `None` if that was not found out.
pub(super) fn required_order(
    variant: &Instance,
    hazard: &Expr,
    limits: &Limits,
) -> Option<Vec<[VarId; 2]>> {
    let modules =
        Vec::from_iter(variant.modules.iter().filter(|module| module.failure_mode.is_some()));
    if modules.len() > MOST_MODES {
        return None;
    }
    let (flagged, flags) = with_flags(variant);
    let space =
        explore(&flagged, &Request::default(), &limits.with_at_most_states(MOST_STATES)).ok()?;
    let useful = leading_to(&space, space.satisfying(hazard).ok()?);
    let failed = |state: usize, mode: usize| space.state(state).variable(flags[mode]) != 0;
    let states = || useful.ones().take_while(|&node| node < space.graph.states);
    let is_no_later = |first: usize, second: usize| {
        first != second && states().all(|state| failed(state, first) || !failed(state, second))
    };
    let all = 0..modules.len();
    let must: Vec<Vec<bool>> = all
        .clone()
        .map(|first| all.clone().map(|second| is_no_later(first, second)).collect())
        .collect();
    // That a mode of the start comes first is no news.
    let is_of_start =
        |mode: usize| modules[mode].trials().all(|trial| trial.action == ActionId::START);
    let is_strict = |first: usize, second: usize| must[first][second] && !must[second][first];
    let mut pairs = Vec::new();
    for first in all.clone().filter(|&mode| !is_of_start(mode)) {
        for second in all.clone().filter(|&second| must[first][second]) {
            if !all.clone().any(|between| is_strict(first, between) && is_strict(between, second)) {
                pairs.push([modules[first].failure_mode?, modules[second].failure_mode?]);
            }
        }
    }
    Some(pairs)
}

/// The nodes from which one of the `goals` can be reached. Tests may come at any time here, which
/// can hide an order but never invent one.
fn leading_to(space: &StateSpace, goals: Set) -> Set {
    let mut sources = vec![Vec::new(); space.graph.nodes()];
    for node in 0..space.graph.nodes() {
        let rounds = space.tests.iter().flat_map(|tests| &tests.jumps);
        let tested =
            rounds.filter(|_| node < space.graph.states).flat_map(|graph| graph.successors(node));
        space.graph.successors(node).chain(tested).for_each(|target| sources[target].push(node));
    }
    let mut pending = Vec::from_iter(goals.ones());
    let mut found = goals;
    found.grow(space.graph.nodes());
    while let Some(node) = pending.pop() {
        pending.extend(sources[node].iter().filter(|&&source| !found.put(source)));
    }
    found
}
