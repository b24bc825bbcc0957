//! Which way an expression can move, as far as its form shows.

use super::{Direction, Expr, Kind, Op};
use hashbrown::HashSet;

/// Whether a condition stays true as any of its variables rise.
pub fn is_monotone(condition: &Expr) -> bool {
    !condition.needs_model
        && moves(condition, Direction::Max, &|leaf| matches!(leaf.kind, Kind::Variable(_)))
}

/// Whether an expression can only move one way as the things that `rise` do.
pub fn moves(expr: &Expr, way: Direction, rise: &impl Fn(&Expr) -> bool) -> bool {
    follows(expr, way, rise, &mut HashSet::new())
}

/// One part that does not ends the whole search, so a part that has been `seen` does.
fn follows(
    expr: &Expr,
    way: Direction,
    rise: &impl Fn(&Expr) -> bool,
    seen: &mut HashSet<(usize, bool)>,
) -> bool {
    if !seen.insert((expr.address(), way == Direction::Max)) {
        return true;
    }
    let is_steady = |expr: &Expr| !expr.has_variables && !expr.has_constants;
    let is_positive = |expr: &Expr| {
        expr.as_real().is_some_and(|number| number.sign().is_ok_and(|ordering| ordering.is_ge()))
    };
    let mut goes =
        |expr: &Expr, is_flipped: bool| follows(expr, way.flipped_if(is_flipped), rise, seen);
    let Kind::Apply(op, operands) = &expr.kind else {
        return is_steady(expr) || (way == Direction::Max && rise(expr));
    };
    match (op, &operands[..]) {
        _ if is_steady(expr) => true,
        (Op::And | Op::Or | Op::Sum | Op::Min | Op::Max | Op::Exp | Op::ExpM1, all) => {
            all.iter().all(|expr| goes(expr, false))
        }
        (Op::Not | Op::Negate, [only]) => goes(only, true),
        (Op::Implies, [premise, conclusion]) => goes(premise, true) && goes(conclusion, false),
        (Op::Compare(comparison), [left, right]) => {
            Direction::against(*comparison).is_some_and(|direction| {
                goes(left, direction == Direction::Max) && goes(right, direction != Direction::Max)
            })
        }
        (Op::Conditional, [condition, then, otherwise]) => {
            (then.as_integer().zip(otherwise.as_integer()))
                .is_some_and(|(then, otherwise)| goes(condition, then < otherwise))
        }
        (Op::Product, all) => {
            let others = Vec::from_iter(all.iter().filter(|expr| !is_positive(expr)));
            matches!(others[..], [only] if goes(only, false))
        }
        (Op::Divide, [dividend, divisor]) => is_positive(divisor) && goes(dividend, false),
        _ => false,
    }
}
