//! The meaning of expressions. Exploration runs compiled code instead, and comes here to explain a
//! failure.

use super::{Comparison, Expr, Kind, Memo, Names, Op, Type, VarId};
use crate::number::{Fault, Real};
use crate::source::{Code, Diagnostic};
use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// An integer, a symbol, or a Boolean as 0 or 1.
    Int(i64),
    Real(Real),
}

impl Value {
    pub fn into_real(self) -> Real {
        match self {
            Value::Int(integer) => Real::integer(integer),
            Value::Real(real) => real,
        }
    }
}

/// Where an expression gets the values that it does not hold itself.
pub trait Valuation {
    fn variable(&self, variable: VarId) -> i64;

    /// The value of an open constant, a query, a filter or a built-in label.
    fn external(&self, _expr: &Expr) -> Option<Value> {
        None
    }
}

pub struct NoVariables;

impl Valuation for NoVariables {
    fn variable(&self, _: VarId) -> i64 {
        unreachable!("a constant expression reads no variable")
    }
}

#[derive(Clone, Debug)]
pub struct EvalError {
    pub fault: Fault,
    pub expr: Expr,
}

impl EvalError {
    pub fn diagnostic(&self, names: &Names) -> Diagnostic {
        if let Some((span, fault)) = names.faults.iter().find(|(span, _)| *span == self.expr.span) {
            return Code::Undefined.error(fault).at(*span, "in a reachable state");
        }
        let shown = names.excerpt(&self.expr);
        let (code, message, label) = match self.fault {
            Fault::Overflow if self.expr.ty == Type::Int => (
                Code::Overflow,
                format!("integer overflow in `{shown}`"),
                "the result does not fit into 64 bits",
            ),
            Fault::Overflow => (
                Code::Overflow,
                format!("overflow in `{shown}`"),
                "the result is too extreme to hold",
            ),
            Fault::DivisionByZero => {
                (Code::DivisionByZero, format!("division by zero in `{shown}`"), "divides by zero")
            }
            Fault::NegativePower => (
                Code::Undefined,
                format!("`{shown}` raises an integer to a negative power"),
                "the result would be no integer; write the base with a decimal point",
            ),
            Fault::Undefined(reason) => {
                (Code::Undefined, format!("`{shown}` is not a number"), reason)
            }
            Fault::Undecided => (
                Code::Undecided,
                format!("`{shown}` cannot be decided"),
                "its operands are known only within bounds, and the answer differs between them",
            ),
        };
        code.error(message).at(self.expr.span, label)
    }
}

impl Comparison {
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Less => ordering.is_lt(),
            Comparison::LessEqual => ordering.is_le(),
            Comparison::Equal => ordering.is_eq(),
            Comparison::NotEqual => ordering.is_ne(),
            Comparison::GreaterEqual => ordering.is_ge(),
            Comparison::Greater => ordering.is_gt(),
        }
    }

    /// The verdict, if every ordering from `least` to `greatest` gives the same.
    pub fn decide(self, (least, greatest): (Ordering, Ordering)) -> Option<bool> {
        let verdict = self.accepts(least);
        let middle = Ordering::Equal.clamp(least, greatest);
        (self.accepts(middle) == verdict && self.accepts(greatest) == verdict).then_some(verdict)
    }
}

/// One step of a sum, product, minimum or maximum of integers, or a power or remainder.
#[inline]
pub fn integer_operation(op: Op, a: i64, b: i64) -> Result<i64, Fault> {
    match op {
        Op::Sum => a.checked_add(b).ok_or(Fault::Overflow),
        Op::Product => a.checked_mul(b).ok_or(Fault::Overflow),
        Op::Min => Ok(a.min(b)),
        Op::Max => Ok(a.max(b)),
        Op::Modulo if b == 0 => Err(Fault::DivisionByZero),
        Op::Modulo => Ok(a.wrapping_rem_euclid(b)),
        Op::Power if b < 0 => Err(Fault::NegativePower),
        // Only bases from -1 to 1 survive an exponent over 63, and for those only its parity
        // matters.
        Op::Power => a.checked_pow(b.min(64 + b % 2) as u32).ok_or(Fault::Overflow),
        _ => unreachable!("{op:?} does not combine two integers"),
    }
}

type Known = Memo<Result<Value, EvalError>>;

impl Expr {
    pub fn evaluate(&self, state: &dyn Valuation) -> Result<Value, EvalError> {
        if self.ty == Type::Double {
            self.real_in(state).map(Value::Real)
        } else {
            self.integer_in(state).map(Value::Int)
        }
    }

    pub fn holds_in(&self, state: &dyn Valuation) -> Result<bool, EvalError> {
        Ok(self.integer_in(state)? != 0)
    }

    fn fail(&self, fault: Fault) -> EvalError {
        EvalError { fault, expr: self.clone() }
    }

    fn external(&self, state: &dyn Valuation) -> Result<Value, EvalError> {
        state.external(self).ok_or_else(|| self.fail(Fault::Undefined("it has no value here")))
    }

    /// The value of any expression but a double.
    pub fn integer_in(&self, state: &dyn Valuation) -> Result<i64, EvalError> {
        self.integer_with(state, &mut Memo::default())
    }

    /// The value of a number.
    pub fn real_in(&self, state: &dyn Valuation) -> Result<Real, EvalError> {
        self.real_with(state, &mut Memo::default())
    }

    fn integer_with(&self, state: &dyn Valuation, memo: &mut Known) -> Result<i64, EvalError> {
        if !self.is_worth_remembering() {
            return self.compute_integer(state, memo);
        }
        match memo.of(self, |memo| self.compute_integer(state, memo).map(Value::Int))? {
            Value::Int(integer) => Ok(integer),
            Value::Real(real) => real.floor().map_err(|fault| self.fail(fault)),
        }
    }

    fn real_with(&self, state: &dyn Valuation, memo: &mut Known) -> Result<Real, EvalError> {
        if self.ty != Type::Double {
            return self.integer_with(state, memo).map(Real::integer);
        }
        memo.of(self, |memo| self.compute_real(state, memo).map(Value::Real)).map(Value::into_real)
    }

    fn compute_integer(&self, state: &dyn Valuation, memo: &mut Known) -> Result<i64, EvalError> {
        let (op, operands) = match &self.kind {
            Kind::Int(value) => return Ok(*value),
            Kind::Variable(variable) => return Ok(state.variable(*variable)),
            Kind::Apply(op, operands) => (*op, operands),
            _ => {
                return match self.external(state)? {
                    Value::Int(value) => Ok(value),
                    Value::Real(value) => value.floor().map_err(|fault| self.fail(fault)),
                };
            }
        };
        let memo = &std::cell::RefCell::new(memo);
        let integer = |index: usize| operands[index].integer_with(state, &mut memo.borrow_mut());
        let real = |index: usize| operands[index].real_with(state, &mut memo.borrow_mut());
        let result = match op {
            Op::Not => Ok(1 - integer(0)?),
            Op::And | Op::Or => {
                let decisive = i64::from(op == Op::Or);
                for index in 0..operands.len() {
                    if integer(index)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(1 - decisive)
            }
            Op::Implies => Ok(if integer(0)? == 0 { 1 } else { integer(1)? }),
            Op::Conditional => return integer(if integer(0)? != 0 { 1 } else { 2 }),
            Op::Compare(comparison)
                if operands.iter().any(|operand| operand.ty == Type::Double) =>
            {
                comparison
                    .decide(real(0)?.orderings(&real(1)?))
                    .map(i64::from)
                    .ok_or(Fault::Undecided)
            }
            Op::Compare(comparison) => Ok(comparison.accepts(integer(0)?.cmp(&integer(1)?)).into()),
            Op::Negate => integer(0)?.checked_neg().ok_or(Fault::Overflow),
            Op::Abs => integer(0)?.checked_abs().ok_or(Fault::Overflow),
            Op::Floor => real(0)?.floor(),
            Op::Ceil => real(0)?
                .negated()
                .floor()
                .and_then(|floor| floor.checked_neg().ok_or(Fault::Overflow)),
            Op::Round => real(0)?.plus(&Real::ratio(1, 2)).and_then(|shifted| shifted.floor()),
            _ => {
                let mut result = integer(0)?;
                for index in 1..operands.len() {
                    result = integer_operation(op, result, integer(index)?)
                        .map_err(|fault| self.fail(fault))?;
                }
                Ok(result)
            }
        };
        result.map_err(|fault| self.fail(fault))
    }

    fn compute_real(&self, state: &dyn Valuation, memo: &mut Known) -> Result<Real, EvalError> {
        let (op, operands) = match &self.kind {
            Kind::Real(value) => return Ok((**value).clone()),
            Kind::Apply(op, operands) => (*op, operands),
            _ => return self.external(state).map(Value::into_real),
        };
        if op == Op::Conditional {
            let holds = operands[0].integer_with(state, memo)? != 0;
            return operands[if holds { 1 } else { 2 }].real_with(state, memo);
        }
        let first = operands[0].real_with(state, memo)?;
        let mut result = match op {
            Op::Negate => Ok(first.negated()),
            Op::Abs => Ok(first.abs()),
            Op::Ln => first.ln(),
            Op::Exp => first.exp(),
            Op::ExpM1 => first.exp_m1(),
            Op::Sqrt => first.sqrt(),
            _ => Ok(first),
        };
        for operand in &operands[1..] {
            let left = result.map_err(|fault| self.fail(fault))?;
            let right = operand.real_with(state, memo)?;
            result = match op {
                Op::Sum => left.plus(&right),
                Op::Product => left.times(&right),
                Op::Divide => left.over(&right),
                Op::Power => left.pow(&right),
                Op::Log => left.log(&right),
                Op::Min => Ok(left.min(&right)),
                Op::Max => Ok(left.max(&right)),
                _ => unreachable!("{op:?} does not combine two doubles"),
            };
        }
        result.map_err(|fault| self.fail(fault))
    }
}
