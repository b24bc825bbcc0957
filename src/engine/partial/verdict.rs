//! What a property comes to, given the bounds on its queries so far.

use super::refinement::Refinement;
use crate::check::Verdict;
use crate::ir::{Expr, Instance, NoVariables, Type, Valuation, Value, VarId};
use crate::number::{Fault, Interval, Real, Scalar};
use crate::source::Fallible;

/// The initial state, with what is known of each query there.
struct Start<'a> {
    instance: &'a Instance,
    values: Vec<(usize, Value)>,
}

impl Valuation for Start<'_> {
    fn variable(&self, variable: VarId) -> i64 {
        self.instance.slots[variable.0].map_or(0, |slot| slot.init)
    }

    fn external(&self, expr: &Expr) -> Option<Value> {
        let known = self.values.iter().find(|(address, _)| *address == expr.address());
        known.map(|(_, value)| value.clone())
    }
}

pub(super) fn verdict(
    property: &Expr,
    instance: &Instance,
    parts: &[Refinement<'_>],
) -> Fallible<Verdict> {
    let names = &instance.names;
    let mut values = Vec::new();
    for part in parts {
        let Interval { low, high } = part.bounds;
        let number = if low.is_finite() { f64::enclosing(&low, &high) } else { Real::INFINITY };
        let may_be_infinite = low.is_finite() && high.is_infinite();
        let value = match &part.question.query.threshold {
            // An enclosure holds only finite numbers, so arithmetic would miss that this may be
            // infinite.
            None if may_be_infinite && part.question.expr.address() != property.address() => {
                return Ok(Verdict::Undecided);
            }
            None => Value::Real(number),
            Some((comparison, limit)) => {
                let limit = limit.real_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
                let Some(holds) = comparison.decide(number.orderings(&limit)) else {
                    return Ok(Verdict::Undecided);
                };
                Value::Int(holds.into())
            }
        };
        values.push((part.question.expr.address(), value));
    }
    Ok(match (property.evaluate(&Start { instance, values }), property.ty) {
        (Ok(Value::Int(value)), Type::Bool) => Verdict::Bool(value != 0),
        (Ok(Value::Int(value)), Type::Symbol) => Verdict::Symbol(names.value(property.ty, value)),
        (Ok(Value::Int(value)), _) => Verdict::Int(value),
        (Ok(Value::Real(number)), _) => Verdict::Number(number),
        (Err(error), _) if error.fault == Fault::Undecided => Verdict::Undecided,
        (Err(error), _) => return Err(error.diagnostic(names).into()),
    })
}
