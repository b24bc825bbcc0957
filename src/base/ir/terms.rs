//! Numbers expressions and models by their structure (hash consing), so that what is alike gets the
//! same number wherever it was written. The operands of a commutative operation form a multiset.

use super::{
    ActionId, Command, Comparison, ConstId, Distribution, Expr, Instance, Kind, Op, Part, Query,
    VarId,
};
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

/// A term comes after its children.
pub type TermId = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Int(i64),
    /// A real number, or the form of a query.
    Spelled(String),
    Variable(VarId),
    Constant(ConstId),
    Op(Op),
    /// With a number that tells its kinds apart.
    List(usize),
    Multiset(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Term {
    pub label: Label,
    pub children: Box<[TermId]>,
}

#[derive(Default)]
pub struct Terms {
    terms: IndexSet<Term, hashbrown::DefaultHashBuilder>,
    /// By address. The expression is kept too, so that its address is not reused.
    known: HashMap<usize, (Expr, TermId)>,
    /// Whether `a=b & b=c` is one equation, whose links then have no terms of their own.
    merges_equations: bool,
}

impl Label {
    pub fn is_commutative(&self) -> bool {
        use Comparison::{Equal, NotEqual};
        matches!(
            self,
            Label::Op(
                Op::And
                    | Op::Or
                    | Op::Sum
                    | Op::Product
                    | Op::Min
                    | Op::Max
                    | Op::Compare(Equal | NotEqual)
            ) | Label::Multiset(_)
        )
    }
}

impl Term {
    fn new(label: Label, mut children: Vec<TermId>) -> Term {
        if label.is_commutative() {
            children.sort_unstable();
        }
        Term { label, children: children.into() }
    }
}

/// The variables of an equation between two.
fn equated(expr: &Expr) -> Option<[VarId; 2]> {
    let Kind::Apply(Op::Compare(Comparison::Equal), sides) = &expr.kind else { return None };
    let variable = |side: &Expr| match side.kind {
        Kind::Variable(variable) => Some(variable),
        _ => None,
    };
    let [left, right] = &sides[..] else { return None };
    Some([variable(left)?, variable(right)?])
}

impl Terms {
    /// For finding symmetries, which a chain of equations would hide.
    pub fn merging_equations() -> Terms {
        Terms { merges_equations: true, ..Terms::default() }
    }

    pub fn add(&mut self, label: Label, children: Vec<TermId>) -> TermId {
        self.terms.insert_full(Term::new(label, children)).0
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, id: TermId) -> &Term {
        &self.terms[id]
    }

    /// The same for all queries that differ only in their threshold.
    pub fn of_measure(&mut self, expr: &Expr) -> TermId {
        let Some(query) = expr.as_query() else { return self.of(expr) };
        let number = Query { threshold: None, ..query.clone() };
        self.of(&number.into_expr(expr.span))
    }

    pub fn of(&mut self, expr: &Expr) -> TermId {
        if let Some(&(_, known)) = self.known.get(&expr.address()) {
            return known;
        }
        let mut operands = Vec::new();
        expr.kind.for_each_child(|operand| operands.push(operand.clone()));
        let label = match &expr.kind {
            Kind::Int(value) => Label::Int(*value),
            Kind::Real(value) => Label::Spelled(value.fingerprint()),
            Kind::Variable(variable) => Label::Variable(*variable),
            Kind::Constant(constant) => Label::Constant(*constant),
            Kind::Apply(op, _) => Label::Op(*op),
            Kind::Builtin(builtin) => Label::Spelled(format!("{builtin:?}")),
            Kind::Filter(filter) => Label::Spelled(format!("{:?}", filter.op)),
            Kind::Query(query) => {
                let comparison = query.threshold.as_ref().map(|(comparison, _)| comparison);
                Label::Spelled(format!("{} {comparison:?}", query.form()))
            }
        };
        let children = match label {
            Label::Op(Op::And) if self.merges_equations => self.of_conjuncts(&operands),
            _ => operands.iter().map(|operand| self.of(operand)).collect(),
        };
        let id = self.add(label, children);
        self.known.insert(expr.address(), (expr.clone(), id));
        id
    }

    /// `a=b & b=c` becomes one equation of three variables, in which none has a place of its own.
    fn of_conjuncts(&mut self, conjuncts: &[Expr]) -> Vec<TermId> {
        let mut children = Vec::new();
        let mut variables = IndexSet::new();
        let mut pairs = Vec::new();
        for conjunct in conjuncts {
            match equated(conjunct) {
                Some(pair) => pairs.push(pair.map(|variable| variables.insert_full(variable).0)),
                None => children.push(self.of(conjunct)),
            }
        }
        let mut equal = UnionFind::new(variables.len());
        pairs.into_iter().for_each(|[a, b]| _ = equal.union(a, b));
        let mut classes: IndexMap<usize, Vec<TermId>> = IndexMap::new();
        for (index, variable) in variables.into_iter().enumerate() {
            let term = self.add(Label::Variable(variable), Vec::new());
            classes.entry(equal.find(index)).or_default().push(term);
        }
        let equation = Label::Op(Op::Compare(Comparison::Equal));
        children.extend(classes.into_values().map(|class| self.add(equation.clone(), class)));
        children
    }

    /// The moves of an instance. The names of modules do not count, and those of actions only
    /// `with_actions`.
    pub fn of_moves(&mut self, instance: &Instance, with_actions: bool) -> TermId {
        let mut commands: HashMap<Part, Vec<TermId>> = HashMap::new();
        for (module, body) in instance.modules.iter().enumerate() {
            for command in &body.commands {
                let term = self.of_command(command);
                commands.entry(Part { module, action: command.action }).or_default().push(term);
            }
        }
        let mut moves = Vec::new();
        for sync in &instance.syncs {
            let mut part = |part: &Part| {
                let one_guard = instance.modules[part.module].one_guard;
                let terms = commands.get(part).cloned().unwrap_or_default();
                self.add(Label::Multiset(one_guard.into()), terms)
            };
            let parts = sync.parts.iter().map(&mut part).collect();
            let action = if with_actions { sync.action } else { ActionId::UNNAMED };
            moves.push(self.add(Label::Multiset(action.0), parts));
        }
        for (module, body) in instance.modules.iter().enumerate() {
            for action in [ActionId::START, ActionId::EVENT, ActionId::TEST] {
                let Some(terms) = commands.get(&Part { module, action }) else { continue };
                let schedule = self.add(Label::Spelled(format!("{:?}", body.schedule)), Vec::new());
                moves.push(self.add(Label::Multiset(action.0), [&terms[..], &[schedule]].concat()));
            }
        }
        self.add(Label::Multiset(0), moves)
    }

    fn of_command(&mut self, command: &Command) -> TermId {
        let choices = command.choices.iter().map(|choice| self.of_choice(choice)).collect();
        let children = vec![self.add(Label::Multiset(0), choices), self.of(&command.guard)];
        self.add(Label::List(command.fallback.into()), children)
    }

    fn of_choice(&mut self, choice: &Distribution) -> TermId {
        let mut branches = Vec::new();
        for branch in &choice.branches {
            let mut assignments = Vec::new();
            for assignment in &branch.assignments {
                let variable = self.add(Label::Variable(assignment.variable), Vec::new());
                let value = self.of(&assignment.value);
                assignments.push(self.add(Label::List(0), vec![variable, value]));
            }
            let mut children = vec![self.add(Label::Multiset(0), assignments)];
            children.extend(branch.weights().map(|weight| self.of(weight)));
            branches.push(self.add(Label::List(0), children));
        }
        self.add(Label::Multiset(choice.weighted.into()), branches)
    }

    /// Whether renaming the variables leaves the last term as it is. Every other term must be a
    /// part of it.
    pub fn is_unchanged_by(&self, renamed: impl Fn(VarId) -> VarId) -> bool {
        let mut images: Vec<TermId> = Vec::with_capacity(self.count());
        for (id, Term { label, children }) in self.terms.iter().enumerate() {
            let image = match label {
                Label::Variable(variable) => {
                    self.terms.get_index_of(&Term::new(Label::Variable(renamed(*variable)), vec![]))
                }
                _ if children.iter().all(|&child| images[child] == child) => Some(id),
                _ => {
                    let children = children.iter().map(|&child| images[child]).collect();
                    self.terms.get_index_of(&Term::new(label.clone(), children))
                }
            };
            let Some(image) = image else { return false };
            images.push(image);
        }
        images.last().is_none_or(|&image| image + 1 == self.count())
    }
}
