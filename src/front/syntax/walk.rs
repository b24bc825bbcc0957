//! Visits the expressions of a syntax tree.

use super::ast::*;

/// One body for shared and for mutable references, so that the two cannot drift apart.
macro_rules! visit_children {
    ($expr:ident, $visit:ident $(, $mutable:tt)?) => {{
        let mut bounds = Vec::new();
        match &$($mutable)? $expr.kind {
            ExprKind::Not(inner) | ExprKind::Negate(inner) | ExprKind::Parenthesized(inner) => {
                $visit(inner)
            }
            ExprKind::Chain(chain) => {
                $visit(&$($mutable)? chain.first);
                for (_, operand) in &$($mutable)? chain.rest {
                    $visit(operand);
                }
            }
            ExprKind::Conditional(parts) => (&$($mutable)? **parts).into_iter().for_each(&mut $visit),
            ExprKind::Optional(parts) => (&$($mutable)? **parts).into_iter().for_each(&mut $visit),
            ExprKind::Call(call) | ExprKind::Filter(call) => {
                // The first argument of `func` is a function's name, not an expression.
                let skipped = usize::from(&*call.name.text == "func");
                (&$($mutable)? call.arguments).into_iter().skip(skipped).for_each(&mut $visit);
            }
            ExprKind::Query(query) => {
                if let Some((_, limit)) = &$($mutable)? query.threshold {
                    $visit(limit);
                }
                $visit(&$($mutable)? query.path);
                (&$($mutable)? query.condition).into_iter().for_each(&mut $visit);
                (&$($mutable)? query.braces).into_iter().take(1).for_each(&mut $visit);
                let structure = (&$($mutable)? query.structure).into_iter();
                structure.filter(|expr| !matches!(expr.kind, ExprKind::Label(_))).for_each(&mut $visit);
                bounds.extend(&$($mutable)? query.period);
            }
            ExprKind::Path(path) => {
                let operands = (&$($mutable)? path.left).into_iter().chain(&$($mutable)? path.right);
                operands.for_each(&mut $visit);
                bounds.extend(&$($mutable)? path.bound);
                for Budget { structure, bound, .. } in &$($mutable)? path.budgets {
                    let numbers = structure.into_iter().filter(|expr| !matches!(expr.kind, ExprKind::Label(_)));
                    numbers.for_each(&mut $visit);
                    bounds.push(bound);
                }
            }
            ExprKind::Quantity(quantity) => $visit(&$($mutable)? quantity.value),
            ExprKind::Indexed(indexed) => {
                for (index, _) in &$($mutable)? indexed.selectors {
                    $visit(index);
                }
            }
            ExprKind::Each(each) => {
                let (value, Index { low, high, .. }) = &$($mutable)? **each;
                [value, low, high].into_iter().for_each(&mut $visit);
            }
            _ => {}
        }
        for bound in bounds {
            match &$($mutable)? bound.shape {
                BoundShape::Compare(_, limit) => $visit(limit),
                BoundShape::Between(low, high) => [low, high].into_iter().for_each(&mut $visit),
            }
        }
    }};
}

impl Expr {
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        visit_children!(self, visit)
    }

    pub fn for_each_child_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        visit_children!(self, visit, mut)
    }

    /// Replaces each name for which `replacement` has something.
    pub fn substitute(&mut self, replacement: &impl Fn(&str) -> Option<ExprKind>) {
        match &self.kind {
            ExprKind::Name(name) => replacement(name).into_iter().for_each(|new| self.kind = new),
            _ => self.for_each_child_mut(|child| child.substitute(replacement)),
        }
    }
}

impl Variable {
    fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let ends = if let VariableType::Range(low, high) = &mut self.ty {
            Some([low, high])
        } else {
            None
        };
        ends.into_iter().flatten().chain(&mut self.init)
    }
}

impl Module {
    fn for_each_expr_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        self.variables.iter_mut().flat_map(Variable::expressions_mut).for_each(&mut *visit);
        for command in &mut self.commands {
            command.guard.iter_mut().for_each(&mut *visit);
            for branch in command.choices.iter_mut().flat_map(|choice| &mut choice.branches) {
                match &mut branch.probability {
                    Probability::Certain => {}
                    Probability::Point(chance) => visit(chance),
                    Probability::Interval(ends) => ends.iter_mut().for_each(&mut *visit),
                }
                branch.assignments.iter_mut().for_each(|step| visit(&mut step.value));
            }
        }
    }
}

impl Item {
    /// The outermost ones, wherever an array or an index can stand.
    pub fn for_each_expr_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        match self {
            Item::Constant(constant) => {
                if let ConstantValue::Defined(value) = &mut constant.value {
                    visit(value);
                }
            }
            Item::Formula(definition) | Item::Label(definition) => visit(&mut definition.value),
            Item::Objective(objective) => visit(&mut objective.definition.value),
            Item::Property(property) => visit(&mut property.value),
            Item::Init(condition) | Item::Require(condition) => visit(condition),
            Item::Module(module) => module.for_each_expr_mut(&mut visit),
            Item::Alternatives(group) => {
                group.modules.iter_mut().for_each(|module| module.for_each_expr_mut(&mut visit))
            }
            Item::FailureMode(mode) => {
                mode.fields.iter_mut().for_each(|field| visit(&mut field.value))
            }
            Item::Failure(mode) => {
                mode.clauses.iter_mut().flat_map(|clause| &mut clause.value).for_each(visit)
            }
            Item::Rewards(rewards) => {
                let items = rewards.items.iter_mut();
                items.flat_map(|item| [&mut item.guard, &mut item.value]).for_each(visit)
            }
            Item::Instance(instance) => {
                instance.arguments.iter_mut().for_each(|argument| visit(&mut argument.1))
            }
            Item::Argument(argument) => argument.values.iter_mut().for_each(visit),
            _ => {}
        }
    }
}
