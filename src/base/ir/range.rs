//! What an expression can be when each variable lies in a range.

use super::{Expr, Kind, Memo, Op, Type};
use crate::number::Interval;
use crate::number::circuit::{Binary, Unary};
use std::cmp::Ordering;

/// Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    const ANY: Range = Range { low: i64::MIN, high: i64::MAX };
    pub const BOOL: Range = Range { low: 0, high: 1 };

    pub fn point(value: i64) -> Range {
        Range { low: value, high: value }
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// One less than the number of values.
    pub fn span(self) -> u64 {
        self.high.abs_diff(self.low)
    }

    fn of(candidates: [Option<i64>; 4]) -> Option<Range> {
        let [a, b, c, d] = candidates;
        let a = a?;
        let b = b?;
        let c = c?;
        let d = d?;
        Some(Range { low: a.min(b).min(c).min(d), high: a.max(b).max(c).max(d) })
    }
}

/// What a part of an expression can be.
#[derive(Clone, Copy)]
enum Estimate {
    Whole(Range),
    Double(Interval),
}

impl Estimate {
    fn range(self) -> Range {
        match self {
            Estimate::Whole(range) => range,
            Estimate::Double(_) => Range::ANY,
        }
    }

    fn interval(self) -> Interval {
        match self {
            Estimate::Whole(Range { low, high }) => {
                Interval { low: (low as f64).next_down(), high: (high as f64).next_up() }
            }
            Estimate::Double(interval) => interval,
        }
    }
}

/// A range that holds every value of the expression, or `None` if evaluating it might fail. A
/// double gets no useful range, only the assurance that it has an exact value.
pub fn estimate(expr: &Expr, ranges: &[Range]) -> Option<Range> {
    estimate_node(expr, ranges, &mut Memo::default()).map(Estimate::range)
}

fn estimate_node(
    expr: &Expr,
    ranges: &[Range],
    memo: &mut Memo<Option<Estimate>>,
) -> Option<Estimate> {
    let (op, operands) = match &expr.kind {
        Kind::Int(value) => return Some(Estimate::Whole(Range::point(*value))),
        Kind::Real(value) => {
            let (low, high) = value.exact().map(|_| value.float_bounds())?;
            return Some(Estimate::Double(Interval { low, high }));
        }
        Kind::Variable(variable) => return Some(Estimate::Whole(ranges[variable.0])),
        Kind::Apply(op, operands) => (*op, operands),
        _ => return None,
    };
    let operand = |index: usize| {
        memo.of(&operands[index], |memo| estimate_node(&operands[index], ranges, memo))
    };
    match expr.ty {
        Type::Double => of_double(op, operands, operand).map(Estimate::Double),
        _ => of_whole(op, operands, operand).map(Estimate::Whole),
    }
}

fn of_double(
    op: Op,
    operands: &[Expr],
    mut operand: impl FnMut(usize) -> Option<Estimate>,
) -> Option<Interval> {
    let first = operand(0)?;
    let binary = match op {
        Op::Negate => return Some(first.interval().unary(Unary::Negate)),
        Op::Abs => return Some(first.interval().unary(Unary::Abs)),
        Op::Conditional => {
            let then = operand(if first.range().high == 1 { 1 } else { 2 })?.interval();
            let other = if first.range() == Range::BOOL { operand(2)?.interval() } else { then };
            return Some(Interval {
                low: then.low.min(other.low),
                high: then.high.max(other.high),
            });
        }
        Op::Divide => {
            let divisor = operand(1)?;
            let is_literal = operands[1].as_real().is_some_and(|number| !number.is_zero());
            return (is_literal || !divisor.range().contains(0))
                .then(|| first.interval().binary(Binary::Divide, divisor.interval()));
        }
        Op::Sum => Binary::Add,
        Op::Product => Binary::Multiply,
        Op::Min => Binary::Min,
        Op::Max => Binary::Max,
        _ => return None,
    };
    (1..operands.len()).try_fold(first.interval(), |result, index| {
        Some(result.binary(binary, operand(index)?.interval()))
    })
}

fn of_whole(
    op: Op,
    operands: &[Expr],
    mut estimate: impl FnMut(usize) -> Option<Estimate>,
) -> Option<Range> {
    let leading = estimate(0)?;
    if let Op::Compare(comparison) = op {
        let orderings = match (leading, estimate(1)?) {
            (Estimate::Whole(a), Estimate::Whole(b)) => (a.low.cmp(&b.high), a.high.cmp(&b.low)),
            (a, b) => {
                let [a, b] = [a, b].map(Estimate::interval);
                let least = if a.low > b.high { Ordering::Greater } else { Ordering::Less };
                (least, if a.high < b.low { Ordering::Less } else { Ordering::Greater })
            }
        };
        return Some(
            comparison.decide(orderings).map_or(Range::BOOL, |holds| Range::point(holds.into())),
        );
    }
    let first = leading.range();
    let mut operand = |index: usize| estimate(index).map(Estimate::range);
    match op {
        Op::Not => Some(Range { low: 1 - first.high, high: 1 - first.low }),
        Op::And | Op::Or => {
            let decisive = Range::point((op == Op::Or).into());
            let mut result = first;
            for index in 1..operands.len() {
                if result == decisive {
                    break;
                }
                result =
                    combine(if op == Op::Or { Op::Max } else { Op::Min }, result, operand(index)?)?;
            }
            Some(result)
        }
        Op::Implies if first.high == 0 => Some(Range::point(1)),
        Op::Implies => combine(Op::Max, Range { low: 0, high: 1 - first.low }, operand(1)?),
        Op::Conditional => {
            let then = operand(if first.high == 1 { 1 } else { 2 })?;
            let otherwise = if first == Range::BOOL { operand(2)? } else { then };
            Some(Range { low: then.low.min(otherwise.low), high: then.high.max(otherwise.high) })
        }
        Op::Floor | Op::Ceil | Op::Round => rounded(op, leading.interval()),
        Op::Negate => {
            Some(Range { low: first.high.checked_neg()?, high: first.low.checked_neg()? })
        }
        Op::Abs => {
            Some(Range { low: 0, high: first.low.checked_abs()?.max(first.high.checked_abs()?) })
        }
        Op::Sum | Op::Product | Op::Min | Op::Max | Op::Modulo => (1..operands.len())
            .try_fold(first, |result, index| combine(op, result, operand(index)?)),
        _ => None,
    }
}

fn rounded(op: Op, Interval { low, high }: Interval) -> Option<Range> {
    let low = if op == Op::Ceil { low.ceil() } else { low.floor() };
    let high = if op == Op::Floor { high.floor() } else { high.ceil() };
    (low > -1e18 && high < 1e18).then_some(Range { low: low as i64, high: high as i64 })
}

fn combine(op: Op, a: Range, b: Range) -> Option<Range> {
    match op {
        Op::Sum => {
            Some(Range { low: a.low.checked_add(b.low)?, high: a.high.checked_add(b.high)? })
        }
        Op::Product => Range::of(
            [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
                .map(|(x, y)| x.checked_mul(y)),
        ),
        Op::Min => Some(Range { low: a.low.min(b.low), high: a.high.min(b.high) }),
        Op::Max => Some(Range { low: a.low.max(b.low), high: a.high.max(b.high) }),
        Op::Modulo if b.low > 0 => Some(Range { low: 0, high: b.high - 1 }),
        _ => None,
    }
}

/// A bound on the absolute value.
pub fn magnitude(expr: &Expr, ranges: &[Range], memo: &mut Memo<Option<f64>>) -> Option<f64> {
    let (op, operands) = match &expr.kind {
        _ if expr.ty != Type::Double => {
            return estimate(expr, ranges)
                .map(|range| (range.low as f64).abs().max(range.high as f64));
        }
        Kind::Apply(op, operands) => (op, operands),
        _ => return Some(expr.as_real()?.to_f64().abs()),
    };
    let mut parts = operands
        .iter()
        .skip(usize::from(*op == Op::Conditional))
        .map(|operand| memo.of(operand, |memo| magnitude(operand, ranges, memo)));
    match op {
        Op::Sum => parts.sum(),
        Op::Product => parts.product(),
        Op::Divide => Some(
            parts.next()??
                / operands[1]
                    .as_real()
                    .map_or((operands[1].ty == Type::Int).then_some(1.0), |divisor| {
                        Some(divisor.to_f64().abs())
                    })?,
        ),
        Op::Conditional | Op::Min | Op::Max | Op::Negate | Op::Abs => {
            parts.try_fold(0.0, |most: f64, part| Some(most.max(part?)))
        }
        _ => None,
    }
}
