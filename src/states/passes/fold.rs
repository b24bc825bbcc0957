//! Substitution with constant folding.

use crate::ir::{
    Expr, Instance, Kind, Module, NoVariables, Op, Rewriter, Valuation, Value, estimate,
};

/// A rewriter that replaces the leaves for which `replacement` has something, and folds what
/// becomes constant.
pub(super) fn folder(
    concerns: fn(&Expr) -> bool,
    replacement: impl Fn(&Expr) -> Option<Expr>,
) -> Rewriter<impl FnMut(&Expr, Option<Kind>) -> Expr> {
    Rewriter::new(concerns, move |expr: &Expr, changed: Option<Kind>| match changed {
        Some(kind) => simplify(Expr::new(kind, expr.ty, expr.span)),
        None => replacement(expr).unwrap_or_else(|| simplify(expr.clone())),
    })
}

/// The expression in one state, with nothing left in it but open constants.
pub fn specialize(expr: &Expr, state: &dyn Valuation) -> Expr {
    folder(
        |part| part.may_fold || part.has_variables,
        |leaf| match leaf.kind {
            Kind::Variable(variable) => {
                Some(Expr::literal(Value::Int(state.variable(variable)), leaf.ty, leaf.span))
            }
            _ => None,
        },
    )
    .rewrite(expr)
}

/// Folds in the variables that no module writes, such as removed failure modes. The instance has no
/// `init ... endinit`.
pub fn fold_unwritten(instance: &mut Instance, observed: &mut [Expr]) {
    let mut fixed: Vec<Option<i64>> =
        instance.slots.iter().map(|slot| Some(slot.as_ref()?.init)).collect();
    instance.modules.iter().flat_map(Module::written).for_each(|variable| fixed[variable.0] = None);
    if fixed.iter().all(Option::is_none) {
        return;
    }
    let ranges = instance.ranges();
    let fold = |expr: &Expr, changed: Option<Kind>| match (changed, &expr.kind) {
        (Some(kind), _) => {
            let folded = simplify(Expr::new(kind, expr.ty, expr.span));
            // The operands before a decisive literal can go too, if they cannot fail.
            let Kind::Apply(Op::And | Op::Or, operands) = &folded.kind else { return folded };
            let decisive = operands.last().filter(|last| last.is_literal());
            decisive.filter(|_| estimate(&folded, &ranges).is_some()).unwrap_or(&folded).clone()
        }
        (None, Kind::Variable(variable)) => fixed[variable.0]
            .map_or_else(|| expr.clone(), |value| Expr::new(Kind::Int(value), expr.ty, expr.span)),
        (None, _) => expr.clone(),
    };
    let mut rewriter = Rewriter::new(|part| part.has_variables, fold);
    let flat_map = instance.modules.iter_mut().flat_map(Module::expressions_mut);
    flat_map.chain(observed).for_each(|expr| *expr = rewriter.rewrite(expr));
}

/// An operation that fails is left as it is: that is an error only if some state evaluates it.
fn simplify(expr: Expr) -> Expr {
    let Kind::Apply(op, operands) = &expr.kind else { return expr };
    if operands.iter().all(Expr::is_literal) {
        return expr
            .evaluate(&NoVariables)
            .map_or_else(|_| expr.clone(), |value| Expr::literal(value, expr.ty, expr.span));
    }
    let is_zero = |operand: &Expr| {
        expr.has_constants && operand.as_real().is_some_and(|number| number.is_zero())
    };
    let moved = |operand: &Expr| Expr::new(operand.kind.clone(), operand.ty, expr.span);
    match (op, operands[0].as_integer()) {
        (Op::Conditional, Some(condition)) => moved(&operands[if condition != 0 { 1 } else { 2 }]),
        // In a state where an open probability is multiplied by 0, its branch must be no edge.
        (Op::Product, _) if expr.is_static() && operands.iter().any(is_zero) => {
            Expr::literal(Value::Int(0), expr.ty, expr.span)
        }
        (Op::Divide, _) if expr.is_static() && is_zero(&operands[0]) => {
            Expr::literal(Value::Int(0), expr.ty, expr.span)
        }
        (Op::Power, _) if expr.is_static() && is_zero(&operands[1]) => {
            Expr::literal(Value::Int(1), expr.ty, expr.span)
        }
        (Op::Implies, Some(0)) => Expr::boolean(true, expr.span),
        (Op::Implies, Some(_)) => moved(&operands[1]),
        (Op::And | Op::Or, _) if operands.iter().any(Expr::is_literal) => {
            let decisive = Some(i64::from(*op == Op::Or));
            let evaluated = operands
                .iter()
                .position(|operand| operand.as_integer() == decisive)
                .map_or(operands.len(), |at| at + 1);
            let kept = operands[..evaluated]
                .iter()
                .filter(|operand| !operand.is_literal() || operand.as_integer() == decisive);
            match &kept.cloned().collect::<Vec<_>>()[..] {
                [only] => moved(only),
                several => Expr::apply(*op, several, expr.span),
            }
        }
        _ => expr,
    }
}
