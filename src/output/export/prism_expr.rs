//! Expressions in the part of PRISM's language that PRISM and Storm read alike.
//!
//! PRISM computes with integers of 32 bits and with plain doubles. What would overflow or cancel
//! there is rewritten.

use super::{Definitions, joined};
use crate::analysis::export::Exported;
use crate::ir::{Expr, Instance, Kind, Op, Range, Type, estimate};
use crate::number::Real;
use crate::source::{Code, Failure, Fallible, Span};
use std::cell::RefCell;

const E: &str = "2.718281828459045";
/// What an integer literal can spell, with or without a minus.
pub(super) const INTEGERS: Range = Range { low: -(i32::MAX as i64), high: i32::MAX as i64 };
/// The range of a variable of type `int`.
pub(super) const UNBOUNDED: Range = Range { low: i32::MIN as i64, high: i32::MAX as i64 };

pub(super) fn no_equivalent(span: Span, reason: &str) -> Failure {
    Code::Unsupported.error("PRISM's language has no equivalent of this").at(span, reason).into()
}

/// Exact, unless the number is irrational or a very long fraction.
fn number(number: &Real, span: Span) -> Fallible<String> {
    if !number.is_zero() && !number.to_f64().is_normal() {
        return Err(no_equivalent(span, "it lies beyond the range of doubles"));
    }
    let decimal = format!("{:?}", number.to_f64());
    let fraction =
        number.exact().filter(|exact| exact.numer().bits().max(exact.denom().bits()) < 53);
    Ok(match fraction.filter(|_| Real::parse_signed(&decimal).as_ref() != Some(number)) {
        Some(exact) => format!("({}.0/{}.0)", exact.numer(), exact.denom()),
        None if decimal.starts_with('-') => format!("({decimal})"),
        None => decimal,
    })
}

/// `exp(x) - 1`. Near 0, where that would cancel, its Taylor series is exact to the last bit.
fn exp_m1(x: &str) -> String {
    let series =
        (2..=7).rev().fold("1".to_owned(), |rest, order| format!("(1 + {x} / {order}.0 * {rest})"));
    format!("(max({x}, -{x}) < 0.01) ? ({x} * {series}) : (pow({E}, {x}) - 1)")
}

/// The exponent of `1 - exp(x)`.
fn complemented_exponent(operands: &[Expr]) -> Option<&Expr> {
    let [one, negated] = operands else { return None };
    let Kind::Apply(Op::Negate, inner) = &negated.kind else { return None };
    let Kind::Apply(Op::Exp, exponent) = &inner[0].kind else { return None };
    one.as_real()?.is_one().then(|| &exponent[0])
}

pub(super) struct Writer<'a> {
    instance: &'a Instance,
    ranges: Vec<Range>,
    /// The same, but for the unbounded integers, which overflow in PRISM just where they leave
    /// their range here.
    small_ranges: Vec<Range>,
    pub variables: Vec<String>,
    pub constants: Vec<String>,
    pub symbols: Vec<String>,
    pub definitions: RefCell<Definitions>,
}

impl<'a> Writer<'a> {
    /// `rename` gives what each variable, constant and symbol is called.
    pub fn new(exported: &'a Exported, mut rename: impl FnMut(&str) -> String) -> Self {
        let instance = &exported.instance;
        let ranges = instance.ranges();
        Writer {
            instance,
            definitions: Definitions::new(exported),
            small_ranges: ranges
                .iter()
                .map(|&range| if range == UNBOUNDED { Range::BOOL } else { range })
                .collect(),
            ranges,
            variables: instance
                .names
                .variables
                .iter()
                .map(|variable| rename(&variable.name))
                .collect(),
            constants: instance.names.constants.iter().map(|name| rename(name)).collect(),
            symbols: instance.names.symbols.iter().map(|name| rename(name)).collect(),
        }
    }

    /// Whether an integer may need more than 32 bits, and is therefore written as a double.
    pub fn is_wide(&self, expr: &Expr) -> bool {
        let mut is_wide = false;
        expr.walk(&mut |part| {
            let range = || estimate(part, &self.small_ranges);
            let may_overflow = part.ty == Type::Int
                && matches!(part.kind, Kind::Int(_) | Kind::Apply(Op::Sum | Op::Product, _));
            is_wide |= may_overflow
                && range().is_some_and(|range| {
                    !INTEGERS.contains(range.low) || !INTEGERS.contains(range.high)
                });
            part.ty == Type::Int && !is_wide
        });
        is_wide
    }

    pub fn literal(&self, ty: Type, value: i64) -> String {
        match ty {
            Type::Symbol => self.symbols[value as usize].clone(),
            Type::Int if value < 0 => format!("({value})"),
            _ => self.instance.names.value(ty, value),
        }
    }

    /// The tools disagree on how tightly some operators bind, so every operation within another is
    /// in parentheses.
    pub fn operand(&self, expr: &Expr) -> Fallible<String> {
        let is_infix =
            matches!(expr.kind, Kind::Apply(op, _) if !op.is_function() || op == Op::ExpM1);
        self.expr(expr).map(|text| if is_infix { format!("({text})") } else { text })
    }

    /// For a place that takes no double.
    pub fn assigned(&self, expr: &Expr) -> Fallible<String> {
        let is_wide = self.is_wide(expr);
        if is_wide { Ok(format!("floor({})", self.expr(expr)?)) } else { self.operand(expr) }
    }

    /// Storm would divide two integers as integers.
    pub fn double(&self, expr: &Expr) -> Fallible<String> {
        match expr.as_real() {
            Some(value) => number(&value, expr.span),
            None if expr.ty == Type::Int => Ok(format!("(1.0 * {})", self.operand(expr)?)),
            None => self.operand(expr),
        }
    }

    pub fn expr(&self, expr: &Expr) -> Fallible<String> {
        Definitions::text(&self.definitions, expr, || self.spelled(expr))
    }

    fn spelled(&self, expr: &Expr) -> Fallible<String> {
        let is_wide = self.is_wide(expr);
        let is_inexact =
            |range: Range| range.low.unsigned_abs().max(range.high.unsigned_abs()) > 1 << 53;
        if is_wide && estimate(expr, &self.small_ranges).is_some_and(is_inexact) {
            return Err(no_equivalent(
                expr.span,
                "its integers have 32 bits, and its doubles only 53",
            ));
        }
        let (op, operands) = match &expr.kind {
            Kind::Int(_) if is_wide => return self.double(expr),
            Kind::Int(value) => return Ok(self.literal(expr.ty, *value)),
            Kind::Real(value) => return number(value, expr.span),
            Kind::Variable(variable) => return Ok(self.variables[variable.0].clone()),
            Kind::Constant(constant) => return Ok(self.constants[constant.0].clone()),
            Kind::Apply(op, operands) => (*op, operands),
            _ => unreachable!("a model holds no query"),
        };
        if let Some(exponent) = complemented_exponent(operands).filter(|_| op == Op::Sum) {
            return Ok(format!("-({})", exp_m1(&self.operand(exponent)?)));
        }
        let starts_as_double = match op {
            Op::Modulo if is_wide => {
                return Err(no_equivalent(expr.span, "its `mod` takes integers of 32 bits"));
            }
            Op::Divide | Op::Sqrt => true,
            Op::Power => expr.ty == Type::Double,
            Op::Sum | Op::Product => is_wide,
            _ => false,
        };
        let write = |(index, operand): (usize, &Expr)| {
            let is_double = index == 0 && starts_as_double;
            if is_double { self.double(operand) } else { self.operand(operand) }
        };
        let parts: Vec<String> = operands.iter().enumerate().map(write).collect::<Fallible<_>>()?;
        let first = &parts[0];
        let may_be_negative =
            |operand: &Expr| estimate(operand, &self.ranges).is_none_or(|range| range.low < 0);
        Ok(match op {
            Op::Not | Op::Negate => format!("{}{first}", op.spelling()),
            Op::Conditional => format!("{first} ? {} : {}", parts[1], parts[2]),
            Op::Min | Op::Max if operands.len() == 1 => first.clone(),
            Op::Modulo if operands.iter().any(may_be_negative) => {
                let size = format!("max({0}, -{0})", parts[1]);
                format!("mod(mod({first}, {size}) + {size}, {size})")
            }
            Op::Abs => format!("max({first}, -{first})"),
            Op::Round => format!("floor({first} + 0.5)"),
            Op::Ln => format!("log({first}, {E})"),
            Op::Exp => format!("pow({E}, {first})"),
            Op::ExpM1 => exp_m1(first),
            Op::Sqrt => format!("pow({first}, 0.5)"),
            _ if op.is_function() => format!("{}({})", op.spelling(), parts.join(", ")),
            _ => joined(parts, &format!(" {} ", op.spelling()), ""),
        })
    }
}
