//! Gives a model that was explored with open constants its numbers, without exploring it again.

use crate::check::closed_form::Rule;
use crate::explore::OpenDistribution;
use crate::ir::{Expr, NoVariables, Op};
use crate::model::{Weight, Weights};
use crate::number::Real;
use crate::passes::Bindings;

/// `None` unless the values keep the graph, with every probability positive and every sum 1.
pub(super) fn refilled(
    weights: &Weights,
    distributions: &[OpenDistribution],
    bindings: &Bindings,
) -> Option<Weights> {
    let meeting = |rule: Rule, expr: &Expr| {
        bindings.apply(expr).real_in(&NoVariables).ok().filter(|number| rule.admits(number))
    };
    for distribution in distributions {
        // Probabilities are weights themselves, and are seen to be positive below.
        if distribution.total.is_none() {
            meeting(Rule::One, &Expr::apply(Op::Sum, &distribution.terms[..], distribution.span))?;
            continue;
        }
        for term in distribution.terms.iter().filter(|term| term.has_constants) {
            meeting(Rule::Positive, term)?;
        }
    }
    let number = |id| match weights.get(id) {
        Weight::Open(expr) => meeting(Rule::Positive, expr),
        _ => Some(Real::integer(0)),
    };
    let numbers: Vec<Real> = weights.ids().map(number).collect::<Option<_>>()?;
    Some(weights.with_numbers(|id| numbers[id.0 as usize].clone()))
}
