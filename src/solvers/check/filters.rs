//! `filter(op, property, states)`.

use super::evaluator::{Evaluator, Prepared, Values};
use crate::ir::{EvalError, Expr, Filter, FilterOp, Value};
use crate::model::Set;
use crate::number::{Fault, Real, Scalar};
use crate::source::{Code, Failure, Fallible, Span};
use std::cmp::Ordering;

impl<F: Scalar> Evaluator<'_, F> {
    /// The filter's states, if its operator can work with so many.
    pub fn selected(&self, filter: &Filter, span: Span) -> Fallible<Set> {
        let states = self.set(&filter.states, &self.all_states())?;
        let count = states.count_ones(..);
        let label = match filter.op {
            FilterOp::State if count > 1 => {
                format!("it needs exactly one, and {count} match; use `min`, `max` or `avg`")
            }
            FilterOp::State
            | FilterOp::First
            | FilterOp::Min
            | FilterOp::Max
            | FilterOp::Range
            | FilterOp::Average
                if count == 0 =>
            {
                "no reachable state matches".to_owned()
            }
            _ => return Ok(states),
        };
        Err(Code::BadFilter
            .error("this filter has no value over its states")
            .at(span, label)
            .into())
    }

    pub fn filter(&self, filter: &Filter, span: Span, wanted: &Set) -> Fallible<Values<F>> {
        let states = self.selected(filter, span)?;
        let in_order = || {
            let mut listed: Vec<usize> = states.ones().collect();
            listed.sort_by(|&a, &b| self.space.state(a).values().cmp(self.space.state(b).values()));
            listed
        };
        let holding =
            || Ok::<_, Failure>(self.set(&filter.value, &states)?.intersection_count(&states));
        let value = match filter.op {
            FilterOp::Count => Value::Int(holding()? as i64),
            FilterOp::Exists => Value::Int((holding()? > 0).into()),
            FilterOp::ForAll => Value::Int((holding()? == states.count_ones(..)).into()),
            FilterOp::Min | FilterOp::Range => self.extremes(&filter.value, &states)?.0,
            FilterOp::Max => self.extremes(&filter.value, &states)?.1,
            FilterOp::State | FilterOp::First => {
                let first = in_order()[0];
                let only = crate::model::set_of(states.len(), |state| state == first);
                self.prepare(&filter.value, &only)?.value(first)?
            }
            FilterOp::Sum => self.sum(&filter.value, &states)?,
            FilterOp::Average => {
                let average = self
                    .sum(&filter.value, &states)?
                    .into_real()
                    .over(&Real::integer(states.count_ones(..) as i64));
                Value::Real(average.map_err(|fault| self.failed(fault, &filter.value))?)
            }
            FilterOp::ArgMin | FilterOp::ArgMax => {
                return self.attaining(filter, &states).map(Values::Holds);
            }
            FilterOp::Print | FilterOp::PrintAll => {
                let prepared = self.prepare(&filter.value, &(wanted | &states))?;
                for state in in_order() {
                    let value = prepared.value(state)?;
                    if filter.op == FilterOp::PrintAll || !value.clone().into_real().is_zero() {
                        self.listed.borrow_mut().push((
                            self.space.state(state).describe(None),
                            self.verdict(filter.value.ty, value),
                        ));
                    }
                }
                let values = wanted.ones().map(|state| Ok((state, prepared.value(state)?)));
                return values.collect::<Fallible<_>>().map(Values::Listed);
            }
        };
        Ok(Values::Everywhere(value))
    }

    fn failed(&self, fault: Fault, expr: &Expr) -> Failure {
        EvalError { fault, expr: expr.clone() }.diagnostic(&self.space.layout.names).into()
    }

    /// The least and the greatest value over some states, of which there must be one.
    pub fn extremes(&self, expr: &Expr, states: &Set) -> Fallible<(Value, Value)> {
        extremes_of(&self.prepare(expr, states)?, states)
    }

    fn sum(&self, expr: &Expr, states: &Set) -> Fallible<Value> {
        let prepared = self.prepare(expr, states)?;
        let is_real = expr.ty == crate::ir::Type::Double;
        let zero = if is_real { Value::Real(Real::integer(0)) } else { Value::Int(0) };
        states.ones().try_fold(zero, |sum, state| {
            let sum = match (sum, prepared.value(state)?) {
                (Value::Int(sum), Value::Int(term)) => {
                    sum.checked_add(term).map(Value::Int).ok_or(Fault::Overflow)
                }
                (sum, term) => sum.into_real().plus(&term.into_real()).map(Value::Real),
            };
            sum.map_err(|fault| self.failed(fault, expr))
        })
    }

    fn attaining(&self, filter: &Filter, states: &Set) -> Fallible<Set> {
        let mut attaining = Set::with_capacity(states.len());
        if states.is_clear() {
            return Ok(attaining);
        }
        let prepared = self.prepare(&filter.value, states)?;
        let (least, greatest) = extremes_of(&prepared, states)?;
        let best = if filter.op == FilterOp::ArgMin { least } else { greatest }.into_real();
        let mut certain = true;
        for state in states.ones() {
            match prepared.value(state)?.into_real().compare(&best) {
                Ok(ordering) => attaining.set(state, ordering == Ordering::Equal),
                Err(_) => (certain, _) = (false, attaining.put(state)),
            }
        }
        // Some state attains the extreme, so a single candidate needs no proof.
        let is_decided = certain || attaining.count_ones(..) == 1;
        if is_decided { Ok(attaining) } else { Err(self.failed(Fault::Undecided, &filter.value)) }
    }
}

fn extremes_of<F: Scalar>(prepared: &Prepared<'_, F>, states: &Set) -> Fallible<(Value, Value)> {
    let mut values = states.ones().map(|state| prepared.value(state));
    let first = values.next().unwrap_or(Ok(Value::Int(0)))?;
    values.try_fold((first.clone(), first), |extremes, value| {
        Ok(match (extremes, value?) {
            ((Value::Int(least), Value::Int(greatest)), Value::Int(value)) => {
                (Value::Int(least.min(value)), Value::Int(greatest.max(value)))
            }
            ((least, greatest), value) => {
                let value = value.into_real();
                (
                    Value::Real(least.into_real().min(&value)),
                    Value::Real(greatest.into_real().max(&value)),
                )
            }
        })
    })
}
