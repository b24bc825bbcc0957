//! Compiles expressions to closures over packed states.
//!
//! Compiled code only says that it failed. The reference evaluator in `ir` then finds out why.

use crate::explore::layout::Layout;
use crate::ir::{Comparison, Expr, Kind, Op, SMALL_TREE, Type, estimate, integer_operation};
use hashbrown::HashMap;
use indexmap::IndexMap;
use num_traits::ToPrimitive;
use std::sync::Arc;

pub type Compiled<T = i64> = Arc<dyn Fn(&[u64]) -> Option<T> + Send + Sync>;

/// An unreduced fraction with a positive denominator. Most doubles in guards fit, and need no
/// allocation.
type Fraction = (i128, i128);

pub struct Compiler {
    pub layout: Arc<Layout>,
    /// The expression is kept too, so that its address is not reused.
    shared: HashMap<usize, (Expr, Compiled)>,
}

/// An expression is compiled as a graph if it would be so many times larger as a tree.
const MOST_REPETITION: u32 = 3;

/// Whether the expression uses its parts so often that each should be evaluated only once.
fn is_graph(expr: &Expr) -> bool {
    expr.size > 4 * SMALL_TREE && expr.size / MOST_REPETITION > expr.graph_size()
}

/// Adds the parts that are used more than once, each after those within it. Doubles stay within
/// their comparisons.
fn find_shared(expr: &Expr, uses: &mut IndexMap<usize, (Expr, u32)>) {
    if let Some((_, count)) = uses.get_mut(&expr.address()) {
        *count += 1;
    } else if matches!(expr.kind, Kind::Apply(..)) {
        expr.kind.for_each_child(|child| find_shared(child, uses));
        uses.insert(expr.address(), (expr.clone(), 1));
    }
}

impl Compiler {
    pub fn new(layout: Arc<Layout>) -> Self {
        Compiler { layout, shared: HashMap::new() }
    }

    /// For any expression but a double.
    pub fn compile(&mut self, expr: &Expr) -> Compiled {
        if is_graph(expr) {
            Compiler::new(self.layout.clone()).graph(expr)
        } else {
            self.tree(expr)
        }
    }

    /// Evaluates each shared part once, into two more words behind the state: its value, and
    /// whether it has one. A part that fails counts only where it is read.
    fn graph(mut self, expr: &Expr) -> Compiled {
        let mut uses = IndexMap::new();
        find_shared(expr, &mut uses);
        let words = self.layout.words;
        let mut steps: Vec<Compiled> = Vec::new();
        for (part, _) in
            uses.into_values().filter(|(part, count)| *count > 1 && part.ty != Type::Double)
        {
            let slot = words + 2 * steps.len();
            steps.push(self.tree(&part));
            let read: Compiled =
                Arc::new(move |state| (state[slot + 1] != 0).then_some(state[slot] as i64));
            self.shared.insert(part.address(), (part, read));
        }
        let root = self.tree(expr);
        Arc::new(move |state| {
            let mut extended = Vec::with_capacity(words + 2 * steps.len());
            extended.extend_from_slice(&state[..words]);
            for step in &steps {
                let value = step(&extended);
                extended.extend([value.unwrap_or(0) as u64, value.is_some().into()]);
            }
            root(&extended)
        })
    }

    fn tree(&mut self, expr: &Expr) -> Compiled {
        if let Some((_, known)) = self.shared.get(&expr.address()) {
            return known.clone();
        }
        let compiled = self.translate(expr);
        if expr.size >= 8 {
            self.shared.insert(expr.address(), (expr.clone(), compiled.clone()));
        }
        compiled
    }

    fn translate(&mut self, expr: &Expr) -> Compiled {
        let (op, operands) = match expr.kind {
            Kind::Int(value) => return Arc::new(move |_| Some(value)),
            Kind::Variable(variable) => {
                let field = self.layout.fields[variable.0];
                return Arc::new(move |state| Some(field.read(state)));
            }
            Kind::Apply(op, ref operands) => (op, operands),
            _ => return Arc::new(|_| None),
        };
        if operands.iter().any(|operand| operand.ty == Type::Double) {
            return self.over_doubles(expr, op, operands);
        }
        if let (Op::Compare(comparison), Kind::Variable(variable), Some(limit)) =
            (op, &operands[0].kind, operands[operands.len() - 1].as_integer())
        {
            let field = self.layout.fields[variable.0];
            return compare(comparison, move |state| Some((field.read(state), limit)));
        }
        let mut parts: Vec<Compiled> = operands.iter().map(|operand| self.tree(operand)).collect();
        let first = parts.remove(0);
        match (op, &parts[..]) {
            (Op::Not, _) => Arc::new(move |state| Some(1 - first(state)?)),
            (Op::Negate, _) => Arc::new(move |state| first(state)?.checked_neg()),
            (Op::Abs, _) => Arc::new(move |state| first(state)?.checked_abs()),
            (_, []) => first,
            (Op::Implies, _) => {
                Arc::new(move |state| if first(state)? == 0 { Some(1) } else { parts[0](state) })
            }
            (Op::Conditional, _) => {
                Arc::new(move |state| parts[usize::from(first(state)? == 0)](state))
            }
            (Op::Compare(comparison), [second]) => {
                let second = second.clone();
                compare(comparison, move |state| Some((first(state)?, second(state)?)))
            }
            (Op::And | Op::Or, _) => {
                let decisive = i64::from(op == Op::Or);
                Arc::new(move |state| {
                    let mut result = first(state)?;
                    for part in &parts {
                        if result == decisive {
                            break;
                        }
                        result = part(state)?;
                    }
                    Some(result)
                })
            }
            (Op::Sum, _) => Arc::new(move |state| {
                parts.iter().try_fold(first(state)?, |sum, part| sum.checked_add(part(state)?))
            }),
            _ => Arc::new(move |state| {
                parts.iter().try_fold(first(state)?, |result, part| {
                    integer_operation(op, result, part(state)?).ok()
                })
            }),
        }
    }

    /// A comparison or rounding of doubles: in small fractions where they suffice, and by reference
    /// otherwise.
    fn over_doubles(&mut self, expr: &Expr, op: Op, operands: &[Expr]) -> Compiled {
        let parts: Vec<_> = operands.iter().map(|operand| self.fraction(operand)).collect();
        let quick = move |state: &[u64]| {
            let (numerator, denominator) = parts[0](state)?;
            let rounded = match op {
                Op::Compare(comparison) => {
                    let other = parts[1](state)?;
                    let order =
                        numerator.checked_mul(other.1)?.cmp(&other.0.checked_mul(denominator)?);
                    comparison.accepts(order).into()
                }
                Op::Floor => numerator.div_euclid(denominator),
                Op::Ceil => numerator.checked_add(denominator - 1)?.div_euclid(denominator),
                _ => numerator
                    .checked_mul(2)?
                    .checked_add(denominator)?
                    .div_euclid(denominator.checked_mul(2)?),
            };
            i64::try_from(rounded).ok()
        };
        let expr = expr.clone();
        let layout = self.layout.clone();
        Arc::new(move |state| quick(state).or_else(|| expr.integer_in(&layout.view(state)).ok()))
    }

    fn fraction(&mut self, expr: &Expr) -> Compiled<Fraction> {
        let (op, operands) = match &expr.kind {
            _ if expr.ty != Type::Double => {
                let integer = self.tree(expr);
                return Arc::new(move |state| Some((integer(state)?.into(), 1)));
            }
            Kind::Real(real) => {
                let small = real
                    .exact()
                    .and_then(|exact| exact.numer().to_i128().zip(exact.denom().to_i128()));
                return Arc::new(move |_| small);
            }
            // The reference evaluator takes over, which remembers shared parts.
            Kind::Apply(op, operands) if !is_graph(expr) => (*op, operands),
            _ => return Arc::new(|_| None),
        };
        let parts: Vec<_> = operands.iter().map(|operand| self.fraction(operand)).collect();
        match op {
            Op::Conditional => {
                Arc::new(move |state| parts[if parts[0](state)?.0 != 0 { 1 } else { 2 }](state))
            }
            Op::Negate => Arc::new(move |state| {
                parts[0](state).and_then(|(top, bottom)| Some((top.checked_neg()?, bottom)))
            }),
            Op::Sum | Op::Product | Op::Divide | Op::Min | Op::Max => Arc::new(move |state| {
                parts[1..]
                    .iter()
                    .try_fold(parts[0](state)?, |result, part| combine(op, result, part(state)?))
            }),
            _ => Arc::new(|_| None),
        }
    }

    /// Whether the expression has a value in every state.
    pub fn cannot_fail(&self, expr: &Expr) -> bool {
        estimate(expr, &self.layout.ranges).is_some()
    }
}

fn compare(
    comparison: Comparison,
    sides: impl Fn(&[u64]) -> Option<(i64, i64)> + Send + Sync + 'static,
) -> Compiled {
    let verdicts =
        [-1, 0, 1].map(|difference: i8| i64::from(comparison.accepts(difference.cmp(&0))));
    Arc::new(move |state| {
        sides(state).map(|(left, right)| verdicts[(left.cmp(&right) as i8 + 1) as usize])
    })
}

fn combine(op: Op, a: Fraction, b: Fraction) -> Option<Fraction> {
    if op == Op::Product {
        return Some((a.0.checked_mul(b.0)?, a.1.checked_mul(b.1)?));
    }
    let left = a.0.checked_mul(b.1)?;
    let right = b.0.checked_mul(a.1)?;
    match op {
        Op::Sum => Some((left.checked_add(right)?, a.1.checked_mul(b.1)?)),
        Op::Divide if right != 0 => Some((left.checked_mul(right.signum())?, right.checked_abs()?)),
        Op::Min | Op::Max => Some(if (left < right) == (op == Op::Min) { a } else { b }),
        _ => None,
    }
}
