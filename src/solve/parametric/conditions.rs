//! Where a closed form holds: wherever the model keeps the graph that it was derived from.

use super::translate::expression;
use crate::explore::StateSpace;
use crate::ir::{Expr, Op};
use crate::number::Real;
use crate::number::circuit::{Batch, Circuit, LANES, Wire};
use crate::source::{Code, Diagnostic, Fallible};
use indexmap::IndexMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rule {
    Positive,
    NotNegative,
    One,
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub rule: Rule,
    pub wire: Wire,
    pub expr: Expr,
}

impl Rule {
    pub fn symbol(self) -> &'static str {
        match self {
            Rule::Positive => "> 0",
            Rule::NotNegative => ">= 0",
            Rule::One => "= 1",
        }
    }

    /// Refuses what is so small that a formula in doubles could lose it.
    #[inline]
    pub fn admits_float(self, value: f64) -> bool {
        match self {
            Rule::Positive => value > 1e-200,
            Rule::NotNegative => value >= 0.0,
            Rule::One => (value - 1.0).abs() <= 1e-9,
        }
    }

    /// A sum may be off by a rounding of the values that were typed.
    pub fn admits(self, value: &Real) -> bool {
        let (least, _) = value.orderings(&Real::integer(0));
        match self {
            Rule::Positive => least.is_gt(),
            Rule::NotNegative => least.is_ge(),
            Rule::One => (value.to_f64() - 1.0).abs() <= 1e-9,
        }
    }
}

/// Each of `rewards` is an open amount with its rule.
pub(crate) fn conditions(
    space: &StateSpace,
    rewards: Vec<(Expr, Rule)>,
    circuit: &mut Circuit,
) -> Fallible<Vec<Condition>> {
    let names = &space.layout.names;
    let mut written = rewards;
    for distribution in &space.open_distributions {
        written.extend(
            distribution.terms.iter().filter(|term| term.has_constants).map(|term| (term.clone(), Rule::Positive)),
        );
        written.extend(distribution.total.iter().map(|total| (total.clone(), Rule::Positive)));
        if distribution.total.is_none() {
            written.push((Expr::apply(Op::Sum, &distribution.terms[..], distribution.span), Rule::One));
        }
    }
    written.sort_by_cached_key(|(expr, rule)| (expr.span, *rule as u8, names.excerpt(expr)));
    let mut distinct: IndexMap<(Wire, Rule), Expr> = IndexMap::new();
    for (expr, rule) in written {
        distinct.entry((expression(&expr, &Default::default(), names, circuit)?, rule)).or_insert(expr);
    }
    let mut conditions: Vec<Condition> =
        distinct.into_iter().map(|((wire, rule), expr)| Condition { rule, wire, expr }).collect();

    // A sum that is the same at many scattered points is that everywhere: no condition if it is 1, and an error if not.
    let scattered = |number: usize| {
        std::array::from_fn(|lane| ((1 + number * LANES + lane) as f64).sqrt().mul_add(0.618, 0.3).fract() * 0.9 + 0.05)
    };
    let wires: Vec<Wire> = conditions.iter().map(|condition| condition.wire).collect();
    let (samples, mut error) = (Batch::new(circuit, &wires).run(scattered), None);
    let mut samples = samples.into_iter();
    conditions.retain(|condition| {
        let constant = samples
            .next()
            .filter(|values| values.iter().all(|value| (value - values[0]).abs() < 1e-12))
            .map(|values| values[0]);
        let is_smooth = || circuit.cone(&[condition.wire]).into_iter().all(|wire| !circuit.gate(wire).has_kink());
        let Some(sum) = constant.filter(|_| condition.rule == Rule::One && is_smooth()) else { return true };
        if (sum - 1.0).abs() > 1e-9 {
            let message = format!("the probabilities sum to {}, not 1", crate::number::round_to_digits(sum, 10));
            error = Some(
                Diagnostic::error(Code::ProbabilitySum, message).at(condition.expr.span, "whatever the parameters are"),
            );
        }
        false
    });
    error.map_or(Ok(conditions), |error| Err(error.into()))
}
