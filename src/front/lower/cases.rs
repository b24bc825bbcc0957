//! Chains of `? :`. A long one, such as a table, becomes a balanced tree.

use super::Lowerer;
use crate::ir::{Comparison, Expr, Kind, Op, Type, VarId};
use crate::source::Span;
use crate::syntax::ast;

/// So many cases are simply tried in turn.
const MOST_IN_TURN: usize = 256;
const LEAF_OF_A_TABLE: usize = 16;

struct Case {
    condition: Expr,
    value: Expr,
}

impl Lowerer<'_> {
    /// The parts are conditions and values in turn, and then the last value.
    pub(super) fn cases(&mut self, parts: &[ast::Expr], span: Span) -> Expr {
        let mut lowered: Vec<Expr> = parts.iter().map(|part| self.expr(part)).collect();
        let last = parts.len() - 1;
        let otherwise = lowered.swap_remove(last);
        let is_long = last / 2 > MOST_IN_TURN;
        let mut rest = otherwise.clone();
        let mut cases = Vec::new();
        for (index, pair) in lowered.chunks(2).enumerate().rev() {
            let [condition, value] = [0, 1].map(|offset| parts[2 * index + offset].span);
            let written = [condition, value, Span { end: span.end, ..parts[2 * index + 2].span }];
            let whole = if index == 0 { span } else { Span { end: span.end, ..condition } };
            // Of a long chain this only checks the types, so it need not grow.
            let later = if is_long { otherwise.clone() } else { rest };
            let operands = vec![pair[0].clone(), pair[1].clone(), later];
            rest = self.apply(Op::Conditional, operands, whole, |at| written[at]);
            if is_long && rest.ty == Type::Invalid {
                return rest;
            }
            cases.push(Case { condition: pair[0].clone(), value: pair[1].clone() });
        }
        if !is_long {
            return rest;
        }
        cases.reverse();
        let Some((variable, _)) = key_of(&cases[0]).filter(|_| is_table(&cases)) else {
            return self.within_limits(by_halves(&cases, &otherwise, span));
        };
        cases.sort_by_key(|case| key_of(case).map(|(_, key)| key));
        cases.dedup_by_key(|case| key_of(case));
        let variable = Expr::variable(variable, Type::Int, span);
        self.within_limits(by_bisection(&variable, &cases, &otherwise, span))
    }
}

/// The two sides of a condition such as `age = 7`.
fn key_of(case: &Case) -> Option<(VarId, i64)> {
    let Kind::Apply(Op::Compare(Comparison::Equal), sides) = &case.condition.kind else {
        return None;
    };
    match (&sides[0].kind, &sides[1].kind) {
        (Kind::Variable(variable), Kind::Int(key)) if sides[0].ty == Type::Int => {
            Some((*variable, *key))
        }
        _ => None,
    }
}

fn is_table(cases: &[Case]) -> bool {
    let variable = |case: &Case| key_of(case).map(|(variable, _)| variable);
    cases.iter().all(|case| variable(case) == variable(&cases[0]))
}

fn in_turn(cases: &[Case], otherwise: &Expr, span: Span) -> Expr {
    cases.iter().rev().fold(otherwise.clone(), |rest, case| {
        Expr::apply(Op::Conditional, [case.condition.clone(), case.value.clone(), rest], span)
    })
}

/// The cases are sorted by their keys.
fn by_bisection(variable: &Expr, cases: &[Case], otherwise: &Expr, span: Span) -> Expr {
    let (low, high) = cases.split_at(cases.len() / 2);
    let Some((_, key)) = key_of(&high[0]).filter(|_| cases.len() > LEAF_OF_A_TABLE) else {
        return in_turn(cases, otherwise, span);
    };
    let is_low = variable.with(Op::Compare(Comparison::Less), &Expr::integer(key, span));
    let [low, high] = [low, high].map(|half| by_bisection(variable, half, otherwise, span));
    Expr::apply(Op::Conditional, [is_low, low, high], span)
}

/// Conditions are still evaluated in their order, so none fails that would not have.
fn by_halves(cases: &[Case], otherwise: &Expr, span: Span) -> Expr {
    if cases.len() <= MOST_IN_TURN {
        return in_turn(cases, otherwise, span);
    }
    let (early, late) = cases.split_at(cases.len() / 2);
    let conditions = Vec::from_iter(early.iter().map(|case| case.condition.clone()));
    let [early, late] = [early, late].map(|half| by_halves(half, otherwise, span));
    Expr::apply(Op::Conditional, [Expr::apply(Op::Or, conditions, span), early, late], span)
}
