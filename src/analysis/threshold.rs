//! A number with a threshold, for the analyses that find an interval around the number.

use crate::ir::{Comparison, Expr, Kind, Model, NoVariables, Query};
use crate::number::{Interval, Real, Scalar};
use crate::source::{Code, Fallible};
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub struct Requirement {
    comparison: Comparison,
    limit: Real,
    /// The float nearest to the limit.
    pub nearest: f64,
}

impl Requirement {
    /// `None` if the number's enclosure leaves it open.
    pub fn is_met_by(&self, number: &Real) -> Option<bool> {
        self.comparison.decide(number.orderings(&self.limit))
    }

    /// `None` if the bounds leave it open.
    #[inline]
    pub fn verdict(&self, bounds: Interval) -> Option<bool> {
        if bounds.high < self.nearest.next_down() {
            return Some(self.comparison.accepts(Ordering::Less));
        }
        if bounds.low > self.nearest.next_up() {
            return Some(self.comparison.accepts(Ordering::Greater));
        }
        let order = |end: f64| match end.is_finite() {
            true => f64::enclosing(&end, &end).orderings(&self.limit),
            false => Real::Infinite { negative: end < 0.0 }.orderings(&self.limit),
        };
        self.comparison.decide((order(bounds.low).0, order(bounds.high).1))
    }
}

impl std::fmt::Display for Requirement {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.comparison.symbol(), crate::number::show(self.nearest))
    }
}

/// The number that a property is about, and what it requires of it.
pub(super) fn split_threshold(
    property: &Expr,
    model: &Model,
) -> Fallible<(Expr, Option<Requirement>)> {
    let requirement = |comparison: Comparison, limit: &Expr| {
        let limit = limit.real_in(&NoVariables).map_err(|error| error.diagnostic(&model.names))?;
        Fallible::Ok(Some(Requirement { comparison, nearest: limit.to_f64(), limit }))
    };
    match &property.kind {
        _ if property.ty.is_number() => return Ok((property.clone(), None)),
        Kind::Query(query) => {
            if let Some((comparison, limit)) =
                query.threshold.as_ref().filter(|(_, limit)| limit.is_literal())
            {
                let number = Query { threshold: None, ..(**query).clone() };
                return Ok((number.into_expr(property.span), requirement(*comparison, limit)?));
            }
        }
        Kind::Apply(crate::ir::Op::Compare(comparison), sides)
            if sides[0].ty.is_number() && sides[1].is_literal() =>
        {
            return Ok((sides[0].clone(), requirement(*comparison, &sides[1])?));
        }
        _ => {}
    }
    let error =
        Code::BadQuery.error("this command needs a number, or a number with a fixed threshold");
    Err(error.at(property.span, "as in `P=? [F goal]` or `P>=0.9 [F goal]`").into())
}
