//! Gives a model that was explored with open constants its numbers, without exploring it again.

use crate::explore::StateSpace;
use crate::ir::{Expr, Instance, NoVariables, Op, Rewards};
use crate::model::Weight;
use crate::number::Real;
use crate::passes::Bindings;
use crate::solve::parametric::Rule;

/// A model in which every constant has a value.
pub(super) struct Built {
    pub space: StateSpace,
    pub rewards: Vec<Rewards>,
}

/// `None` unless the values keep the graph, with every probability positive and every sum 1.
pub(super) fn refilled(instance: &Instance, space: &StateSpace, bindings: &Bindings) -> Option<Built> {
    let meeting =
        |rule: Rule, expr: &Expr| bindings.apply(expr).real_in(&NoVariables).ok().filter(|number| rule.admits(number));
    for distribution in &space.open_distributions {
        // Probabilities are weights themselves, and are seen to be positive below.
        if distribution.total.is_none() {
            meeting(Rule::One, &Expr::apply(Op::Sum, &distribution.terms[..], distribution.span))?;
            continue;
        }
        for term in distribution.terms.iter().filter(|term| term.has_constants) {
            meeting(Rule::Positive, term)?;
        }
    }
    let number = |id| match space.weights.get(id) {
        Weight::Open(expr) => meeting(Rule::Positive, expr),
        _ => Some(Real::integer(0)),
    };
    let numbers: Vec<Real> = space.weights.ids().map(number).collect::<Option<_>>()?;
    let mut rewards = instance.rewards.clone();
    for item in rewards.iter_mut().flat_map(|rewards| &mut rewards.items) {
        item.value = bindings.apply(&item.value);
    }
    let weights = space.weights.with_numbers(|id| numbers[id.0 as usize].clone());
    Some(Built { space: space.with_weights(weights), rewards })
}
