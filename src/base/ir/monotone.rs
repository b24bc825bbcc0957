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
    let is_steady = |own: &Expr| !own.has_variables && !own.has_constants;
    let is_positive =
        |own: &Expr| own.as_real().is_some_and(|own| own.sign().is_ok_and(|own| own.is_ge()));
    let mut goes =
        |own: &Expr, is_flipped: bool| follows(own, way.flipped_if(is_flipped), rise, seen);
    let Kind::Apply(op, operands) = &expr.kind else {
        return is_steady(expr) || (way == Direction::Max && rise(expr));
    };
    match (op, &operands[..]) {
        _ if is_steady(expr) => true,
        (Op::And | Op::Or | Op::Sum | Op::Min | Op::Max | Op::Exp | Op::ExpM1, all) => {
            all.iter().all(|own| goes(own, false))
        }
        (Op::Not | Op::Negate, [only]) => goes(only, true),
        (Op::Implies, [premise, conclusion]) => goes(premise, true) && goes(conclusion, false),
        (Op::Compare(comparison), [left, right]) => {
            Direction::against(*comparison).is_some_and(|own| {
                goes(left, own == Direction::Max) && goes(right, own != Direction::Max)
            })
        }
        (Op::Conditional, [condition, then, otherwise]) => {
            (then.as_integer().zip(otherwise.as_integer()))
                .is_some_and(|(then, otherwise)| goes(condition, then < otherwise))
        }
        (Op::Product, all) => {
            let others = Vec::from_iter(all.iter().filter(|own| !is_positive(own)));
            matches!(others[..], [only] if goes(only, false))
        }
        (Op::Divide, [dividend, divisor]) => is_positive(divisor) && goes(dividend, false),
        _ => false,
    }
}
