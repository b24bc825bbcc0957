//! What is known of integer constants before any is lowered. Arrays need that for their sizes and
//! indices.

use crate::ir::{Comparison, Range};
use crate::syntax::ast::{BinaryOp, ConstantValue, Domain, Expr, ExprKind, Item, TypeName};
use hashbrown::HashMap;

/// Constants are followed through so many definitions.
const DEEPEST: usize = 200;

#[derive(Clone, Debug, Default)]
pub(super) struct Integers {
    /// By name, expressions between whose values it lies.
    definitions: HashMap<Box<str>, Vec<Expr>>,
    known: HashMap<Box<str>, Option<Range>>,
    depth: usize,
}

fn hull(a: Range, b: Range) -> Range {
    Range { low: a.low.min(b.low), high: a.high.max(b.high) }
}

impl Integers {
    pub fn learn(&mut self, item: &Item) {
        let (name, values) = match item {
            Item::Argument(argument)
                if argument.parameter.ty == TypeName::Int && !argument.parameter.is_list =>
            {
                (&argument.parameter.name, argument.values.clone())
            }
            Item::Constant(constant) if constant.ty == TypeName::Int => match &constant.value {
                ConstantValue::Defined(value) => (&constant.name, vec![value.clone()]),
                ConstantValue::Design(Domain::Values(values)) => (&constant.name, values.clone()),
                ConstantValue::Design(Domain::Range { low, high, .. }) => {
                    (&constant.name, vec![low.clone(), high.clone()])
                }
                _ => return,
            },
            _ => return,
        };
        self.definitions.insert(name.text.clone(), values);
    }

    /// It holds the value in every design. `None` if that is not known.
    pub fn range(&mut self, expr: &Expr) -> Option<Range> {
        match &expr.kind {
            ExprKind::Integer(value) => Some(Range::point(*value)),
            ExprKind::Name(name) => self.of_name(name),
            ExprKind::Parenthesized(inner) => self.range(inner),
            ExprKind::Negate(inner) => {
                combined(Range::point(0), BinaryOp::Subtract, self.range(inner)?)
            }
            ExprKind::Chain(chain) => {
                let first = self.range(&chain.first)?;
                chain
                    .rest
                    .iter()
                    .try_fold(first, |left, (op, right)| combined(left, *op, self.range(right)?))
            }
            ExprKind::Conditional(parts) => {
                let mut possible = Vec::new();
                for case in parts.chunks(2) {
                    let holds = if case.len() == 1 { Some(true) } else { self.truth(&case[0]) };
                    if holds != Some(false) {
                        possible.push(self.range(case.last()?)?);
                    }
                    if holds == Some(true) {
                        break;
                    }
                }
                possible.into_iter().reduce(hull)
            }
            ExprKind::Call(call) => {
                let ranges = call.arguments.iter().map(|argument| self.range(argument));
                function(&call.name.text, &ranges.collect::<Option<Vec<_>>>()?)
            }
            _ => None,
        }
    }

    fn of_name(&mut self, name: &str) -> Option<Range> {
        if let Some(&known) = self.known.get(name) {
            return known;
        }
        let values = self.definitions.get(name).filter(|_| self.depth < DEEPEST)?.clone();
        // A definition in terms of itself finds this.
        self.known.insert(name.into(), None);
        self.depth += 1;
        let ranges: Option<Vec<Range>> = values.iter().map(|value| self.range(value)).collect();
        self.depth -= 1;
        let range = ranges?.into_iter().reduce(hull);
        self.known.insert(name.into(), range);
        range
    }

    /// The value of a condition, if it is the same in every design.
    pub fn truth(&mut self, condition: &Expr) -> Option<bool> {
        match &condition.kind {
            ExprKind::Bool(value) => Some(*value),
            ExprKind::Parenthesized(inner) => self.truth(inner),
            ExprKind::Not(inner) => self.truth(inner).map(|holds| !holds),
            ExprKind::Chain(chain) => {
                let [(BinaryOp::Compare(comparison), right)] = &chain.rest[..] else { return None };
                compared(self.range(&chain.first)?, *comparison, self.range(right)?)
            }
            _ => None,
        }
    }
}

fn compared(left: Range, comparison: Comparison, right: Range) -> Option<bool> {
    comparison.decide((left.low.cmp(&right.high), left.high.cmp(&right.low)))
}

fn combined(left: Range, op: BinaryOp, right: Range) -> Option<Range> {
    let apply = match op {
        BinaryOp::Add => i64::checked_add,
        BinaryOp::Subtract => i64::checked_sub,
        BinaryOp::Multiply => i64::checked_mul,
        _ => return None,
    };
    let corners = [left.low, left.high].map(|a| [right.low, right.high].map(|b| apply(a, b)));
    let corners: Option<Vec<Range>> =
        corners.as_flattened().iter().map(|corner| corner.map(Range::point)).collect();
    corners?.into_iter().reduce(hull)
}

fn function(name: &str, arguments: &[Range]) -> Option<Range> {
    let both = |pick: fn(i64, i64) -> i64| {
        let ends =
            |a: Range, b: Range| Range { low: pick(a.low, b.low), high: pick(a.high, b.high) };
        arguments.iter().copied().reduce(ends)
    };
    match (name, arguments) {
        ("min", _) => both(i64::min),
        ("max", _) => both(i64::max),
        ("mod", [value, modulus]) if modulus.low > 0 => Some(match value.span() | modulus.span() {
            0 => Range::point(value.low.rem_euclid(modulus.low)),
            _ if value.low >= 0 => Range { low: 0, high: value.high.min(modulus.high - 1) },
            _ => Range { low: 0, high: modulus.high - 1 },
        }),
        _ => None,
    }
}
