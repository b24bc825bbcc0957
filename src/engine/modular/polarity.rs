//! Spells a condition and its opposite alike, but for a negation.
//!
//! One guard may read `level = 3` and the next `level < 3`. Only as `c` and `!c` are they seen to be
//! one signal.

use crate::ir::{Comparison, Expr, Instance, Kind, Op, Range, Rewriter, Type, Valuation, VarId};
use hashbrown::HashMap;

/// A condition on one variable is known by its truth table, which must fit into a word.
const MOST_VALUES: u64 = u64::BITS as u64;
const LARGEST_TABULATED: u32 = 32;

struct Only(i64);

impl Valuation for Only {
    fn variable(&self, _: VarId) -> i64 {
        self.0
    }
}

/// The same model and expressions.
pub(super) fn with_one_polarity(instance: &Instance, observed: &[Expr]) -> (Instance, Vec<Expr>) {
    let ranges = instance.ranges();
    // By variable and truth table, the first spelling. Each is false for the variable's least value.
    let mut spellings: HashMap<(VarId, u64), Expr> = HashMap::new();
    let respell = |old: &Expr, changed: Option<Kind>| {
        let expr = changed.map_or(old.clone(), |kind| Expr::new(kind, old.ty, old.span));
        let Some((variable, table)) = truth_table(&expr, &ranges) else {
            return as_negation(&expr).unwrap_or(expr);
        };
        let is_negated = table & 1 == 1;
        let opposite = !table & (u64::MAX >> (MOST_VALUES - 1 - ranges[variable.0].span()));
        let (table, spelling) = if is_negated { (opposite, expr.not()) } else { (table, expr) };
        let first = spellings.entry((variable, table)).or_insert(spelling);
        if is_negated { first.not() } else { first.clone() }
    };
    let mut rewriter = Rewriter::new(|expr| expr.has_variables, respell);
    let mut instance = instance.clone();
    for expr in instance.modules.iter_mut().flat_map(|module| module.expressions_mut()) {
        *expr = rewriter.rewrite(expr);
    }
    (instance, observed.iter().map(|expr| rewriter.rewrite(expr)).collect())
}

/// For a small condition on one small variable: a bit for each value, from the least.
fn truth_table(expr: &Expr, ranges: &[Range]) -> Option<(VarId, u64)> {
    if expr.ty != Type::Bool || expr.size > LARGEST_TABULATED || expr.has_constants {
        return None;
    }
    let [variable] = expr.variables()[..] else { return None };
    let range = Some(ranges[variable.0]).filter(|range| range.span() < MOST_VALUES)?;
    let mut bits = (range.low..=range.high).rev().map(|value| expr.holds_in(&Only(value)).ok());
    Some((variable, bits.try_fold(0, |table, holds| Some(table << 1 | u64::from(holds?)))?))
}

/// `a >= b` as `!(a < b)`, and likewise `>` and `!=`.
fn as_negation(expr: &Expr) -> Option<Expr> {
    let Kind::Apply(Op::Compare(comparison), sides) = &expr.kind else { return None };
    let opposite = match comparison {
        Comparison::GreaterEqual => Comparison::Less,
        Comparison::Greater => Comparison::LessEqual,
        Comparison::NotEqual => Comparison::Equal,
        _ => return None,
    };
    Some(Expr::new(Kind::Apply(Op::Compare(opposite), sides.clone()), Type::Bool, expr.span).not())
}
