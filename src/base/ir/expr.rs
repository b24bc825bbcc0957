//! Typed expressions. Nodes are shared, so a formula costs memory once however often it is used.

use super::{Filter, Query, Value};
use crate::number::Real;
use crate::source::Span;
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConstId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Double,
    /// A value of an enumeration, held as its index in [`super::Names::symbols`].
    Symbol,
    /// Fits everywhere, so that one error is not reported again and again.
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Not,
    And,
    Or,
    Implies,
    Compare(Comparison),
    Conditional,
    Negate,
    Sum,
    Product,
    Divide,
    Power,
    Modulo,
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Round,
    Log,
    Ln,
    Exp,
    /// `exp(x) - 1`.
    ExpM1,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Init,
    Deadlock,
    /// The states that a product with an automaton has marked. Nobody writes it.
    Marked,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// An integer, a symbol, or a Boolean as 0 or 1.
    Int(i64),
    Real(Box<Real>),
    Variable(VarId),
    Constant(ConstId),
    Apply(Op, Box<[Expr]>),
    Builtin(Builtin),
    Query(Box<Query>),
    Filter(Box<Filter>),
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub ty: Type,
    pub span: Span,
    /// Nodes, counting shared ones each time.
    pub size: u32,
    pub depth: u32,
    pub has_variables: bool,
    pub has_constants: bool,
    /// Holds a constant, or an operation that a literal operand may decide.
    pub may_fold: bool,
    /// Holds a query, a filter or a built-in label, which only a built model can evaluate.
    pub needs_model: bool,
}

#[derive(Clone, Debug)]
pub struct Expr(Arc<Node>);

impl std::ops::Deref for Expr {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Expr {
    pub fn new(kind: Kind, ty: Type, span: Span) -> Expr {
        let mut size = 1_u32;
        let mut depth = 0;
        let mut has_variables = matches!(kind, Kind::Variable(_));
        let mut has_constants = matches!(kind, Kind::Constant(_));
        let mut needs_model = matches!(kind, Kind::Builtin(_) | Kind::Query(_) | Kind::Filter(_));
        let mut may_fold = match &kind {
            Kind::Apply(Op::And | Op::Or | Op::Implies | Op::Conditional, operands) => {
                operands.iter().any(Expr::is_literal)
            }
            Kind::Apply(_, operands) => operands.iter().all(Expr::is_literal),
            _ => has_constants,
        };
        kind.for_each_child(|child| {
            may_fold |= child.may_fold;
            size = size.saturating_add(child.size);
            depth = depth.max(child.depth + 1);
            has_variables |= child.has_variables;
            has_constants |= child.has_constants;
            needs_model |= child.needs_model;
        });
        Expr(Arc::new(Node {
            kind,
            ty,
            span,
            size,
            depth,
            has_variables,
            has_constants,
            may_fold,
            needs_model,
        }))
    }

    pub fn boolean(value: bool, span: Span) -> Expr {
        Expr::new(Kind::Int(value.into()), Type::Bool, span)
    }

    pub fn integer(value: i64, span: Span) -> Expr {
        Expr::new(Kind::Int(value), Type::Int, span)
    }

    pub fn real(value: Real, span: Span) -> Expr {
        Expr::new(Kind::Real(Box::new(value)), Type::Double, span)
    }

    pub fn variable(variable: VarId, ty: Type, span: Span) -> Expr {
        Expr::new(Kind::Variable(variable), ty, span)
    }

    pub fn literal(value: Value, ty: Type, span: Span) -> Expr {
        match value {
            Value::Real(real) => Expr::real(real, span),
            Value::Int(integer) if ty == Type::Double => Expr::real(Real::integer(integer), span),
            Value::Int(integer) => Expr::new(Kind::Int(integer), ty, span),
        }
    }

    pub fn invalid(span: Span) -> Expr {
        Expr::new(Kind::Int(0), Type::Invalid, span)
    }

    /// For operands whose types are known to fit.
    pub fn apply(op: Op, operands: impl Into<Box<[Expr]>>, span: Span) -> Expr {
        let operands = operands.into();
        let ty = super::result_type(op, &operands).unwrap_or(Type::Invalid);
        Expr::new(Kind::Apply(op, operands), ty, span)
    }

    pub fn all(conditions: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
        let operands = conditions.into_iter().chain([Expr::boolean(true, span)]);
        Expr::apply(Op::And, Vec::from_iter(operands), span)
    }

    pub fn any(conditions: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
        let operands = conditions.into_iter().chain([Expr::boolean(false, span)]);
        Expr::apply(Op::Or, Vec::from_iter(operands), span)
    }

    pub fn not(&self) -> Expr {
        match &self.kind {
            Kind::Apply(Op::Not, operands) => operands[0].clone(),
            Kind::Int(value) if self.ty == Type::Bool => Expr::boolean(*value == 0, self.span),
            _ => Expr::apply(Op::Not, [self.clone()], self.span),
        }
    }

    /// A binary operation at this expression's place.
    pub fn with(&self, op: Op, other: &Expr) -> Expr {
        Expr::apply(op, [self.clone(), other.clone()], self.span)
    }

    /// For this many expected events, the chances of some and of none. Neither is one minus the
    /// other, which would cancel.
    pub fn chances_of_an_event(&self) -> [Expr; 2] {
        let unary = |op: Op, operand: Expr| Expr::apply(op, [operand], self.span);
        let exponent = unary(Op::Negate, self.clone());
        [unary(Op::Negate, unary(Op::ExpM1, exponent.clone())), unary(Op::Exp, exponent)]
    }

    pub fn as_integer(&self) -> Option<i64> {
        match self.kind {
            Kind::Int(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_real(&self) -> Option<Real> {
        match &self.kind {
            Kind::Int(value) => Some(Real::integer(*value)),
            Kind::Real(value) => Some((**value).clone()),
            _ => None,
        }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.kind, Kind::Int(_) | Kind::Real(_))
    }

    /// Whether the value is the same in every state.
    pub fn is_static(&self) -> bool {
        !self.has_variables && !self.needs_model
    }

    /// Identifies the node for as long as it lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    fn is_shared(&self) -> bool {
        self.size > 8 && Arc::strong_count(&self.0) > 1
    }

    /// Whether a recursive pass should remember its result here, lest it take exponential time.
    pub fn is_worth_remembering(&self) -> bool {
        self.size > SMALL_TREE && Arc::strong_count(&self.0) > 1
    }

    /// Nodes, counting most shared ones once. This is what a pass with a [`Memo`] costs.
    pub fn graph_size(&self) -> u32 {
        if self.size <= SMALL_TREE {
            return self.size;
        }
        let mut size = 0;
        self.walk(&mut |_| {
            size += 1;
            true
        });
        size
    }

    /// Visits nodes from the top, and goes on into the children of those for which `visit` returns
    /// true.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr) -> bool) {
        fn descend(expr: &Expr, seen: &mut HashSet<usize>, visit: &mut impl FnMut(&Expr) -> bool) {
            if (!expr.is_shared() || seen.insert(expr.address())) && visit(expr) {
                expr.kind.for_each_child(|child| descend(child, seen, visit));
            }
        }
        descend(self, &mut HashSet::new(), visit);
    }

    pub fn for_each_variable(&self, mut visit: impl FnMut(VarId, Span)) {
        if !self.has_variables {
            return;
        }
        self.walk(&mut |expr| {
            if let Kind::Variable(variable) = expr.kind {
                visit(variable, expr.span);
            }
            expr.has_variables
        });
    }

    pub fn for_each_constant(&self, mut visit: impl FnMut(ConstId, Span)) {
        self.walk(&mut |expr| {
            if let Kind::Constant(constant) = expr.kind {
                visit(constant, expr.span);
            }
            expr.has_constants
        });
    }

    /// Sorted, each once.
    pub fn variables(&self) -> Vec<VarId> {
        let mut variables = Vec::new();
        self.for_each_variable(|variable, _| variables.push(variable));
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// Replaces the outermost parts for which `replacement` has something. It does not look into
    /// queries, or into parts without variables.
    pub fn replaced(
        &self,
        replacement: &mut impl FnMut(&Expr) -> Option<Expr>,
        memo: &mut Memo<Expr>,
    ) -> Expr {
        if !self.has_variables {
            return self.clone();
        }
        memo.of(self, |memo| {
            replacement(self).unwrap_or_else(|| {
                let Kind::Apply(op, operands) = &self.kind else { return self.clone() };
                let operands = operands.iter().map(|operand| operand.replaced(replacement, memo));
                Expr::new(Kind::Apply(*op, operands.collect()), self.ty, self.span)
            })
        })
    }

    /// The operands of nested `&`, in the order of evaluation. A large one that is shared comes
    /// once.
    pub fn conjuncts(&self) -> Vec<Expr> {
        let mut conjuncts = Vec::new();
        let mut pending = vec![self];
        let mut seen = HashSet::new();
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                _ if expr.size > SMALL_TREE && !seen.insert(expr.address()) => {}
                Kind::Apply(Op::And, operands) => pending.extend(operands.iter().rev()),
                _ => conjuncts.push(expr.clone()),
            }
        }
        conjuncts
    }
}

impl Kind {
    pub fn for_each_child(&self, visit: impl FnMut(&Expr)) {
        match self {
            Kind::Apply(_, operands) => operands.iter().for_each(visit),
            Kind::Query(query) => query.operands().iter().for_each(visit),
            Kind::Filter(filter) => [&filter.value, &filter.states].into_iter().for_each(visit),
            _ => {}
        }
    }
}

/// Up to this many nodes, walking a tree again is cheaper than looking it up.
pub const SMALL_TREE: u32 = 64;

/// The results of a recursive pass at the nodes that it can reach in several ways.
pub struct Memo<T>(HashMap<usize, (Expr, T)>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Memo(HashMap::new())
    }
}

impl<T: Clone> Memo<T> {
    /// For a pass that cannot lend the memo to its own recursion.
    pub fn get(&self, expr: &Expr) -> Option<T> {
        self.0.get(&expr.address()).map(|(_, known)| known.clone())
    }

    #[inline]
    pub fn of(&mut self, expr: &Expr, compute: impl FnOnce(&mut Self) -> T) -> T {
        if !expr.is_worth_remembering() {
            return compute(self);
        }
        if let Some((_, known)) = self.0.get(&expr.address()) {
            return known.clone();
        }
        let result = compute(self);
        // The node is kept too, so that its address is not reused.
        self.0.insert(expr.address(), (expr.clone(), result.clone()));
        result
    }
}

/// Rebuilds expressions from the leaves up, and keeps what was shared shared.
pub struct Rewriter<F> {
    /// Gets a node and, if any child changed, its new contents. Returns the replacement.
    rule: F,
    /// Whether the rule could change anything in an expression.
    concerns: fn(&Expr) -> bool,
    /// The old node is kept too, so that its address is not reused.
    done: HashMap<usize, (Expr, Expr)>,
}

impl<F: FnMut(&Expr, Option<Kind>) -> Expr> Rewriter<F> {
    pub fn new(concerns: fn(&Expr) -> bool, rule: F) -> Self {
        Rewriter { rule, concerns, done: HashMap::new() }
    }

    pub fn rewrite(&mut self, expr: &Expr) -> Expr {
        if !(self.concerns)(expr) {
            return expr.clone();
        }
        let shared = expr.is_shared();
        if let Some((_, done)) = shared.then(|| self.done.get(&expr.address())).flatten() {
            return done.clone();
        }
        let mut changed = false;
        let mut update = |child: &mut Expr| {
            let new = self.rewrite(child);
            changed |= new.address() != child.address();
            *child = new;
        };
        let mut kind = matches!(expr.kind, Kind::Apply(..) | Kind::Query(_) | Kind::Filter(_))
            .then(|| expr.kind.clone());
        match &mut kind {
            Some(Kind::Apply(_, operands)) => operands.iter_mut().for_each(update),
            Some(Kind::Query(query)) => query.operands_mut().into_iter().for_each(update),
            Some(Kind::Filter(filter)) => {
                [&mut filter.value, &mut filter.states].into_iter().for_each(&mut update)
            }
            _ => {}
        }
        let result = (self.rule)(expr, kind.filter(|_| changed));
        if shared {
            self.done.insert(expr.address(), (expr.clone(), result.clone()));
        }
        result
    }
}
