//! Validates every reachable state of a model that is too large to build: on sets of states, or
//! part by part.

use crate::diagram::{Bdd, Effort, Refusal};
use crate::engine::planner::MOST_TIMED_STATES;
use crate::engine::{independent_parts, least_states};
use crate::explore::symbolic::{Scope, Symbolic};
use crate::explore::{Request, deadlock_warning, explore};
use crate::ir::{Comparison, Expr, Instance, Op, RewardItem, Type, estimate};
use crate::limits::Limits;
use crate::settings::Settings;
use crate::source::{Code, Diagnostic, Fallible, Span};
use hashbrown::HashMap;
use indexmap::IndexMap;
use num_bigint::BigUint;
use std::sync::Arc;

/// What is to be proved.
pub(super) struct Claim {
    pub instance: Arc<Instance>,
    /// They must have a value in every state.
    pub labels: Vec<Expr>,
    /// By guard, the text that it is a copy of.
    pub origins: HashMap<Span, Span>,
    /// For each build.
    pub request: Request,
    pub settings: Settings,
}

pub(super) struct Proof {
    /// `None` if the proof went piece by piece.
    pub states: Option<BigUint>,
    /// For each text of a guard that some state can take, one of its copies.
    pub taken: Vec<Span>,
    pub warnings: Vec<Diagnostic>,
}

impl Claim {
    /// Builds each independent part of a timed model. `None` if one is too large, or if a label or a
    /// reward could fail for some combination of their states.
    pub fn prove_by_parts(&self, limits: &Limits) -> Fallible<Option<Proof>> {
        let instance = &*self.instance;
        let ranges = instance.ranges();
        let guards =
            instance.rewards.iter().flat_map(|rewards| &rewards.items).map(|item| &item.guard);
        let mut conditions = self.labels.iter().chain(guards).filter(|label| !label.has_constants);
        let parts = independent_parts(instance);
        if parts.len() < 2
            || !conditions.all(|condition| estimate(condition, &ranges).is_some())
            || negative_rewards(instance).is_none_or(|found| !found.is_empty())
        {
            return Ok(None);
        }
        // In continuous time, parts without tests can be in any of their states together.
        let is_product = instance.settles && instance.schedules().is_empty();
        let states = is_product.then(|| 1_u8.into());
        let mut proof = Proof { states, taken: Vec::new(), warnings: Vec::new() };
        for part in &parts {
            if least_states(part, self.settings, limits)? > MOST_TIMED_STATES as f64 {
                return Ok(None);
            }
            let mut space = explore(part, &self.request, limits)?;
            proof.states = proof.states.map(|count| count * space.graph.states);
            proof.taken.append(&mut space.taken);
            proof.warnings.append(&mut space.warnings);
        }
        Ok(Some(proof))
    }

    /// A fault of the model is an error. If it `counts`, it finds just the reachable states.
    pub fn prove(
        &self,
        counts: bool,
        effort: Effort,
        limits: &Limits,
    ) -> Fallible<Result<Proof, Refusal>> {
        let instance = &*self.instance;
        let Some(negatives) = negative_rewards(instance) else {
            return Ok(Err(Refusal::NoFixedValue));
        };
        let guards =
            instance.rewards.iter().flat_map(|rewards| &rewards.items).map(|item| &item.guard);
        let conditions = self.labels.iter().chain(guards).chain(&negatives);
        let observed: Vec<Expr> =
            conditions.filter(|condition| !condition.has_constants).cloned().collect();
        let found = Symbolic::run(instance, &observed, effort, limits, |mut model| {
            let origin = |span: Span| *self.origins.get(&span).unwrap_or(&span);
            if !counts && let Some(invariant) = model.invariant(instance, &observed)? {
                let mut doubtful = vec![model.deadlocks(invariant)?];
                for negative in &negatives {
                    let place = model.holds(negative)?;
                    doubtful.push(model.manager().and(place, invariant)?);
                }
                if doubtful.iter().all(|&states| states == Bdd::FALSE) {
                    let taken = model.taken(invariant, origin);
                    return Ok(Ok(Proof { states: None, taken, warnings: Vec::new() }));
                }
            }
            let search = model.search(Scope::WHOLE)?;
            if let Some(fault) = model.fault(instance, &search, &observed)? {
                return Ok(Err(fault));
            }
            for negative in &negatives {
                let error = Code::NegativeReward.error("a reward is negative");
                let error = error.at(negative.span, "a reward is 0 or more");
                let place = model.holds(negative)?;
                if let Some(fault) = model.locate(error, &search, place) {
                    return Ok(Err(fault));
                }
            }
            let deadlocks = model.deadlocks(search.reached())?;
            let warning = deadlock_warning(model.count(deadlocks));
            Ok(Ok(Proof {
                states: Some(model.count(search.reached())),
                taken: model.taken(search.reached(), origin),
                warnings: model.locate(warning, &search, deadlocks).into_iter().collect(),
            }))
        });
        limits.poll()?;
        Ok(match found {
            Ok(proof) => Ok(proof?),
            Err(refusal) => Err(refusal),
        })
    }
}

/// The conditions under which a reward is negative, where its ranges do not rule that out. `None`
/// if one belongs to a move, which not every state makes.
fn negative_rewards(instance: &Instance) -> Option<Vec<Expr>> {
    let ranges = instance.ranges();
    let is_fine = |item: &&RewardItem| match item.value.ty {
        Type::Double => item.value.as_real().is_some_and(|number| number.to_f64() >= 0.0),
        _ => estimate(&item.value, &ranges).is_some_and(|range| range.low >= 0),
    };
    let mut negatives = Vec::new();
    for rewards in &instance.rewards {
        let mut by_action: IndexMap<_, Vec<&RewardItem>> = IndexMap::new();
        rewards.items.iter().for_each(|item| by_action.entry(item.action).or_default().push(item));
        for (action, items) in by_action {
            let is_open =
                items.iter().any(|item| item.value.has_constants || item.guard.has_constants);
            if is_open || items.iter().all(is_fine) {
                continue;
            }
            if action.is_some() {
                return None;
            }
            let span = items[0].value.span;
            let zero = Expr::integer(0, span);
            let term = |item: &&RewardItem| {
                let operands = [item.guard.clone(), item.value.clone(), zero.clone()];
                Expr::apply(Op::Conditional, operands, span)
            };
            let sum = Expr::apply(Op::Sum, Vec::from_iter(items.iter().map(term)), span);
            negatives.push(sum.with(Op::Compare(Comparison::Less), &zero));
        }
    }
    Some(negatives)
}
