//! Times and rates. In an expression, a value with a unit counts in hours or per hour.

use super::Lowerer;
use crate::ir::{Expr, Op, Type};
use crate::number::Real;
use crate::source::{Code, Span, quoted};
use crate::syntax::ast::{self, BinaryOp, ExprKind, Quantity, TimeUnit};

/// The power of time in a value's unit.
pub(super) type Dimension = i32;
pub(super) const TIME: Dimension = 1;
pub(super) const RATE: Dimension = -1;

/// One failure in so many hours is a FIT.
const HOURS_PER_FIT: i64 = 1_000_000_000;

/// In seconds.
pub(super) fn hour(span: Span) -> Expr {
    Expr::real(Real::integer(3600), span)
}

fn is_fit(quantity: &Quantity) -> bool {
    !quantity.has_per && &*quantity.unit.text == "FIT"
}

/// That of a power. Only a whole exponent that is written out gives it a unit.
fn raised(base: Dimension, exponent: &ast::Expr) -> Dimension {
    match &exponent.kind {
        ExprKind::Integer(power) => base.saturating_mul((*power).try_into().unwrap_or(0)),
        ExprKind::Negate(inner) => raised(base, inner).saturating_neg(),
        ExprKind::Parenthesized(inner) => raised(base, inner),
        _ => 0,
    }
}

impl Lowerer<'_> {
    /// The length of a unit of time, in seconds.
    pub(super) fn time_unit(&mut self, unit: &ast::Name) -> Expr {
        if let Some(TimeUnit { milliseconds }) = TimeUnit::from_text(&unit.text) {
            return Expr::real(Real::ratio(milliseconds, 1000), unit.span);
        }
        let error = Code::BadTime.error(format!("`{}` is not a unit of time", unit.text));
        let units = quoted(TimeUnit::ALL.map(|(name, _)| name), "and");
        let help = match unit.text.eq_ignore_ascii_case("fit") {
            true => "write a rate in FIT as `250 FIT`".to_owned(),
            false => format!("the units are {units}"),
        };
        self.fail(error.at(unit.span, "unknown unit").help(help))
    }

    /// Of alternatives and of the terms of a sum, the first with a unit decides.
    pub(super) fn dimension(&self, expr: &ast::Expr) -> Dimension {
        match &expr.kind {
            ExprKind::Quantity(quantity) if quantity.has_per || is_fit(quantity) => RATE,
            ExprKind::Quantity(_) => TIME,
            _ if self.scope.dimensions.is_empty() => 0,
            ExprKind::Name(name) => self.scope.dimensions.get(name).copied().unwrap_or(0),
            ExprKind::Parenthesized(inner) | ExprKind::Negate(inner) => self.dimension(inner),
            ExprKind::Conditional(parts) => {
                let values = parts.chunks(2).filter_map(<[_]>::last);
                values.map(|value| self.dimension(value)).find(|&found| found != 0).unwrap_or(0)
            }
            ExprKind::Optional(parts) => self.dimension(&parts[1]),
            ExprKind::Call(call) => self.dimension_of_call(&call.name.text, &call.arguments),
            ExprKind::Chain(chain) => {
                chain.rest.iter().fold(self.dimension(&chain.first), |left, (op, right)| match op {
                    BinaryOp::Multiply => left.saturating_add(self.dimension(right)),
                    BinaryOp::Divide => left.saturating_sub(self.dimension(right)),
                    BinaryOp::Add | BinaryOp::Subtract if left == 0 => self.dimension(right),
                    BinaryOp::Add | BinaryOp::Subtract => left,
                    BinaryOp::Power => raised(left, right),
                    _ => 0,
                })
            }
            _ => 0,
        }
    }

    /// A time that is rounded is still a time.
    fn dimension_of_call(&self, function: &str, arguments: &[ast::Expr]) -> Dimension {
        match (function, arguments) {
            ("min" | "max" | "abs" | "floor" | "ceil" | "round" | "mod", _) => {
                self.first_dimension(arguments)
            }
            ("sqrt", [square]) => self.dimension(square) / 2,
            ("pow", [base, exponent]) => raised(self.dimension(base), exponent),
            ("func", [ast::Expr { kind: ExprKind::Name(function), .. }, rest @ ..]) => {
                self.dimension_of_call(function, rest)
            }
            _ => 0,
        }
    }

    fn first_dimension<'a>(&self, values: impl IntoIterator<Item = &'a ast::Expr>) -> Dimension {
        values.into_iter().map(|value| self.dimension(value)).find(|&found| found != 0).unwrap_or(0)
    }

    /// Notes the unit of a name that stands for one of some values.
    pub(super) fn note_dimension<'a>(
        &mut self,
        name: &ast::Name,
        values: impl IntoIterator<Item = &'a ast::Expr>,
    ) {
        let dimension = self.first_dimension(values);
        self.scope.dimensions.extend((dimension != 0).then(|| (name.text.clone(), dimension)));
    }

    /// The number before a unit. One that has a unit already counts in hours, so only `h` fits.
    pub(super) fn check_unit(&mut self, value: &ast::Expr, unit: &ast::Name, wanted: Dimension) {
        let found = self.dimension(value);
        if found != 0 && (found != wanted || &*unit.text != "h") {
            let error = Code::BadTime.error("this value has a unit already");
            self.errors.push(error.at(value.span, "it has one").at(unit.span, "leave this out"));
        }
    }

    /// In seconds, or per second.
    fn in_seconds(&mut self, quantity: &Quantity, role: &str) -> Expr {
        let Quantity { value, unit, has_per } = quantity;
        let is_rate = *has_per || is_fit(quantity);
        self.check_unit(value, unit, if is_rate { RATE } else { TIME });
        let number = self.plain(value, Type::Double, role);
        let seconds = match is_fit(quantity) {
            true => Expr::real(Real::integer(3600 * HOURS_PER_FIT), unit.span),
            false => self.time_unit(unit),
        };
        Expr::apply(if is_rate { Op::Divide } else { Op::Product }, [number, seconds], value.span)
    }

    pub(super) fn with_unit(&mut self, quantity: &Quantity, span: Span) -> Expr {
        let is_rate = quantity.has_per || is_fit(quantity);
        let in_seconds = self.in_seconds(quantity, "a value with a unit");
        Expr::apply(if is_rate { Op::Product } else { Op::Divide }, [in_seconds, hour(span)], span)
    }

    /// A time in seconds, or a rate per second. `role` says what it is for.
    pub(super) fn measured(&mut self, written: &ast::Expr, wanted: Dimension, role: &str) -> Expr {
        let span = written.span;
        let found = self.dimension(written);
        if found != wanted && (found != 0 || !self.model.is_continuous()) {
            let example = if wanted == RATE { "per h" } else { "h" };
            let (message, label) = match (found, wanted) {
                (0, _) => ("needs a unit of time", format!("add a unit, such as `{example}`")),
                (_, RATE) => {
                    ("is per unit of time", "write it as in `1e-6 per h` or `250 FIT`".into())
                }
                _ => ("is a time", "write it as in `8 h`".into()),
            };
            self.plain(written, Type::Double, role);
            let error = Code::BadTime.error(format!("{role} {message}"));
            return self.fail(error.at(span, label));
        }
        if let ExprKind::Quantity(quantity) = &written.kind {
            return self.in_seconds(quantity, role);
        }
        let op = if wanted == RATE { Op::Divide } else { Op::Product };
        Expr::apply(op, [self.plain(written, Type::Double, role), hour(span)], span)
    }

    /// A time in seconds that is the same in every state.
    pub(super) fn duration(&mut self, written: &ast::Expr, role: &str) -> Expr {
        let seconds = self.measured(written, TIME, role);
        self.require_constant(seconds, written.span, role)
    }
}
