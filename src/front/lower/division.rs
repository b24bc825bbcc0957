//! In a guard of PRISM's language, a division by zero gives what it does in IEEE 754: an infinity, or
//! for 0/0 something that is not a number.
//!
//! No later stage knows of that. A comparison that may divide by zero becomes one that tests for it.

use super::Lowerer;
use crate::ir::{Comparison, Expr, Kind, Memo, Op, Type};
use crate::syntax::Dialect;

/// A number that may be infinite or undefined. Each field has a value only where those before it allow.
#[derive(Clone)]
struct Extended {
    is_undefined: Expr,
    is_infinite: Expr,
    /// Of an infinite one.
    is_below: Expr,
    finite: Expr,
}

/// Of expressions that may divide by zero.
#[derive(Default)]
struct Rewriting {
    faults: Memo<Option<Expr>>,
    conditions: Memo<Expr>,
    numbers: Memo<Extended>,
}

impl Lowerer<'_> {
    pub(super) fn lenient_guard(&mut self, guard: Expr) -> Expr {
        let mut rewriting = Rewriting::default();
        let is_lenient = self.dialect == Dialect::Prism && guard.ty == Type::Bool;
        let Some(fault) = is_lenient.then(|| fault(&guard, &mut rewriting.faults)).flatten() else {
            return guard;
        };
        self.model.divisions.push(Expr::new(fault.kind.clone(), Type::Bool, guard.span));
        let rewritten = rewriting.condition(&guard);
        self.within_limits(rewritten)
    }
}

fn and(a: &Expr, b: &Expr) -> Expr {
    match (a.as_integer(), b.as_integer()) {
        (Some(0), _) | (_, Some(1)) => a.clone(),
        (Some(_), _) | (_, Some(_)) => b.clone(),
        _ => a.with(Op::And, b),
    }
}

fn or(a: &Expr, b: &Expr) -> Expr {
    and(&a.not(), &b.not()).not()
}

fn choose(condition: &Expr, then: &Expr, otherwise: &Expr) -> Expr {
    match condition.as_integer() {
        Some(0) => otherwise.clone(),
        Some(_) => then.clone(),
        None => Expr::apply(
            Op::Conditional,
            [condition.clone(), then.clone(), otherwise.clone()],
            condition.span,
        ),
    }
}

fn against_zero(number: &Expr, comparison: Comparison) -> Expr {
    number.with(Op::Compare(comparison), &Expr::integer(0, number.span))
}

fn differ(a: &Expr, b: &Expr) -> Expr {
    a.with(Op::Compare(Comparison::NotEqual), b)
}

/// Where evaluating an expression divides by zero. `None` if it cannot.
fn fault(expr: &Expr, memo: &mut Memo<Option<Expr>>) -> Option<Expr> {
    let Kind::Apply(op, operands) = &expr.kind else { return None };
    memo.of(expr, |memo| {
        let inner: Vec<Option<Expr>> =
            operands.iter().map(|operand| fault(operand, memo)).collect();
        let divides =
            *op == Op::Divide && operands[1].as_real().is_none_or(|divisor| divisor.is_zero());
        if !divides && inner.iter().all(Option::is_none) {
            return None;
        }
        let never = Expr::boolean(false, expr.span);
        let inner: Vec<Expr> =
            inner.into_iter().map(|part| part.unwrap_or(never.clone())).collect();
        if *op == Op::Conditional {
            return Some(or(&inner[0], &choose(&operands[0], &inner[1], &inner[2])));
        }
        let expr = if divides { against_zero(&operands[1], Comparison::Equal) } else { never };
        Some(operands.iter().zip(&inner).rev().fold(expr, |later, (operand, earlier)| match op {
            Op::And | Op::Implies => or(earlier, &and(operand, &later)),
            Op::Or => or(earlier, &and(&operand.not(), &later)),
            _ => or(earlier, &later),
        }))
    })
}

impl Rewriting {
    fn condition(&mut self, expr: &Expr) -> Expr {
        let (Kind::Apply(op, operands), Some(fault)) = (&expr.kind, fault(expr, &mut self.faults))
        else {
            return expr.clone();
        };
        if let Some(known) = self.conditions.get(expr) {
            return known;
        }
        let rewritten = match op {
            Op::Compare(comparison) if operands[0].ty.is_number() => {
                let compared =
                    self.number(&operands[0]).compare(*comparison, &self.number(&operands[1]));
                Expr::apply(Op::Conditional, [fault, compared, expr.clone()], expr.span)
            }
            _ => Expr::new(
                Kind::Apply(*op, operands.iter().map(|operand| self.condition(operand)).collect()),
                expr.ty,
                expr.span,
            ),
        };
        self.conditions.of(expr, |_| rewritten)
    }

    fn number(&mut self, expr: &Expr) -> Extended {
        let (Kind::Apply(op, operands), Some(_)) = (&expr.kind, fault(expr, &mut self.faults))
        else {
            return Extended::of(expr);
        };
        if let Some(known) = self.numbers.get(expr) {
            return known;
        }
        let mut folded = |combine: fn(&Extended, &Extended) -> Extended| {
            let first = self.number(&operands[0]);
            operands[1..]
                .iter()
                .fold(first, |so_far, operand| combine(&so_far, &self.number(operand)))
        };
        let number = match op {
            Op::Sum => folded(Extended::plus),
            Op::Product => folded(Extended::times),
            Op::Divide => folded(Extended::over),
            Op::Min => folded(|a, b| a.extreme(Comparison::Less, b)),
            Op::Max => folded(|a, b| a.extreme(Comparison::Greater, b)),
            Op::Negate => self.number(&operands[0]).negated(),
            Op::Abs => {
                let extended = self.number(&operands[0]);
                extended.extreme(Comparison::Greater, &extended.negated())
            }
            Op::Conditional => Extended::chosen(
                &self.condition(&operands[0]),
                &self.number(&operands[1]),
                &self.number(&operands[2]),
            ),
            // Rounding an infinity, and the like, stays an error.
            _ => Extended::of(expr),
        };
        self.numbers.of(expr, |_| number)
    }
}

impl Extended {
    fn of(finite: &Expr) -> Extended {
        let never = Expr::boolean(false, finite.span);
        let (is_undefined, is_infinite) = (never.clone(), never.clone());
        Extended { is_undefined, is_infinite, is_below: never, finite: finite.clone() }
    }

    fn chosen(condition: &Expr, a: &Extended, b: &Extended) -> Extended {
        Extended {
            is_undefined: choose(condition, &a.is_undefined, &b.is_undefined),
            is_infinite: choose(condition, &a.is_infinite, &b.is_infinite),
            is_below: choose(condition, &a.is_below, &b.is_below),
            finite: choose(condition, &a.finite, &b.finite),
        }
    }

    fn is_zero(&self) -> Expr {
        and(&self.is_infinite.not(), &against_zero(&self.finite, Comparison::Equal))
    }

    fn is_negative(&self) -> Expr {
        choose(&self.is_infinite, &self.is_below, &against_zero(&self.finite, Comparison::Less))
    }

    fn either_is_undefined(&self, other: &Extended) -> Expr {
        or(&self.is_undefined, &other.is_undefined)
    }

    fn negated(&self) -> Extended {
        let finite = Expr::apply(Op::Negate, [self.finite.clone()], self.finite.span);
        Extended { is_below: self.is_below.not(), finite, ..self.clone() }
    }

    fn plus(&self, other: &Extended) -> Extended {
        let cancel = and(
            &and(&self.is_infinite, &other.is_infinite),
            &differ(&self.is_below, &other.is_below),
        );
        Extended {
            is_undefined: or(&self.either_is_undefined(other), &cancel),
            is_infinite: or(&self.is_infinite, &other.is_infinite),
            is_below: choose(&self.is_infinite, &self.is_below, &other.is_below),
            finite: self.finite.with(Op::Sum, &other.finite),
        }
    }

    fn times(&self, other: &Extended) -> Extended {
        let cancel = or(
            &and(&self.is_infinite, &other.is_zero()),
            &and(&other.is_infinite, &self.is_zero()),
        );
        Extended {
            is_undefined: or(&self.either_is_undefined(other), &cancel),
            is_infinite: or(&self.is_infinite, &other.is_infinite),
            is_below: differ(&self.is_negative(), &other.is_negative()),
            finite: self.finite.with(Op::Product, &other.finite),
        }
    }

    fn over(&self, other: &Extended) -> Extended {
        let cancel = or(
            &and(&self.is_infinite, &other.is_infinite),
            &and(&other.is_zero(), &self.is_zero()),
        );
        let zero = Expr::integer(0, self.finite.span);
        Extended {
            is_undefined: or(&self.either_is_undefined(other), &cancel),
            is_infinite: or(&self.is_infinite, &other.is_zero()),
            is_below: differ(&self.is_negative(), &other.is_negative()),
            finite: choose(&other.is_infinite, &zero, &self.finite.with(Op::Divide, &other.finite)),
        }
    }

    fn extreme(&self, comparison: Comparison, other: &Extended) -> Extended {
        let chosen = Extended::chosen(&self.compare(comparison, other), self, other);
        Extended { is_undefined: self.either_is_undefined(other), ..chosen }
    }

    /// What is not a number is unequal to everything, and neither less nor greater.
    fn compare(&self, comparison: Comparison, other: &Extended) -> Expr {
        let span = self.finite.span;
        let [below, within, above] = [-1, 0, 1].map(|rank| Expr::integer(rank, span));
        let rank = |extended: &Extended| {
            choose(&extended.is_infinite, &choose(&extended.is_below, &below, &above), &within)
        };
        let op = Op::Compare(comparison);
        let has_infinite = or(&self.is_infinite, &other.is_infinite);
        let by_rank = rank(self).with(op, &rank(other));
        let defined = choose(&has_infinite, &by_rank, &self.finite.with(op, &other.finite));
        let undefined = Expr::boolean(comparison == Comparison::NotEqual, span);
        choose(&self.either_is_undefined(other), &undefined, &defined)
    }
}
