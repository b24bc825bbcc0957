//! Where a closed form holds: wherever the model keeps the graph that it was derived from.

use super::translate::expression;
use crate::explore::OpenDistribution;
use crate::ir::{Expr, Names, Op};
use crate::number::circuit::{Circuit, Wire};
use crate::number::{Real, round_to_digits};
use crate::source::{Code, Fallible};
use indexmap::IndexMap;

/// How far from 1 the sum of some typed decimals may lie.
pub const ROUNDED_SUM: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    Positive,
    NotNegative,
    One,
}

#[derive(Clone, Debug)]
pub struct Condition {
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

    /// Whether it surely holds for a float that may be off by `error`. A sum need only be 1 as far
    /// as floats can tell.
    #[inline]
    pub fn admits_float(self, value: f64, error: f64) -> bool {
        match self {
            Rule::Positive => value > error,
            Rule::NotNegative => value >= error,
            Rule::One => (value - 1.0).abs() <= error && error <= 1e-14,
        }
    }

    /// A sum with irrational terms need only be 1 as far as its enclosure can tell.
    pub fn admits(self, value: &Real) -> bool {
        let (least, _) = value.orderings(&Real::integer(0));
        match self {
            Rule::Positive => least.is_gt(),
            Rule::NotNegative => least.is_ge(),
            Rule::One => {
                let (least, greatest) = value.orderings(&Real::integer(1));
                least.is_le() && greatest.is_ge() && value.is_within(1e-30)
            }
        }
    }
}

/// Each of `rewards` is an open amount with its rule.
pub fn conditions<'a>(
    distributions: impl IntoIterator<Item = &'a OpenDistribution>,
    rewards: Vec<(Expr, Rule)>,
    names: &Names,
    circuit: &mut Circuit,
) -> Fallible<Vec<Condition>> {
    let mut written = rewards;
    for distribution in distributions {
        let open = distribution.terms.iter().filter(|term| term.has_constants);
        written.extend(open.map(|term| (term.clone(), Rule::Positive)));
        written.extend(distribution.total.iter().map(|total| (total.clone(), Rule::Positive)));
        if distribution.total.is_none() {
            written.push((
                Expr::apply(Op::Sum, &distribution.terms[..], distribution.span),
                Rule::One,
            ));
        }
    }
    written.sort_by_cached_key(|(expr, rule)| (expr.span, *rule as u8, names.excerpt(expr)));
    let mut distinct: IndexMap<(Wire, Rule), Expr> = IndexMap::new();
    for (expr, rule) in written {
        distinct
            .entry((expression(&expr, &Default::default(), names, circuit)?, rule))
            .or_insert(expr);
    }
    let mut conditions = Vec::new();
    for ((wire, rule), expr) in distinct {
        // A sum that provably never varies is no condition if it is 1, and an error if it is not.
        match (rule == Rule::One).then(|| circuit.constant_value(wire)).flatten() {
            Some(sum) if rule.admits(&sum) => {}
            Some(sum) if (sum.to_f64() - 1.0).abs() > ROUNDED_SUM => {
                let message = format!(
                    "the probabilities sum to {}, not 1",
                    round_to_digits(sum.to_f64(), 10)
                );
                let error = Code::ProbabilitySum.error(message);
                return Err(error.at(expr.span, "whatever the parameters are").into());
            }
            _ => conditions.push(Condition { rule, wire, expr }),
        }
    }
    Ok(conditions)
}
