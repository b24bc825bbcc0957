//! Models: guarded commands in modules, and the ways in which the modules move together.

use super::{
    Comparison, ConstId, Counter, Expr, FailureLaw, FailureMode, Op, Schedule, Statistic,
    Transition, Type, Uncertainty, VarId,
};
use crate::number::Real;
use crate::source::{Diagnostic, FileId, Span};

/// The kind of Markov model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelType {
    /// A discrete-time Markov chain.
    Dtmc,
    /// A Markov decision process.
    Mdp,
    /// A continuous-time Markov chain, whose weights are rates.
    Ctmc,
}

impl ModelType {
    pub fn keyword(self) -> &'static str {
        match self {
            ModelType::Dtmc => "dtmc",
            ModelType::Mdp => "mdp",
            ModelType::Ctmc => "ctmc",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ActionId(pub usize);

impl ActionId {
    /// PRISM's `[]`, and the one action of SAML.
    pub const UNNAMED: ActionId = ActionId(0);
    /// What a failure mode does besides stepping, and no move names: it tosses a coin before the
    /// start, fails or is repaired in continuous time, or is tested.
    pub const START: ActionId = ActionId(usize::MAX - 3);
    pub const EVENT: ActionId = ActionId(usize::MAX - 2);
    pub const TEST: ActionId = ActionId(usize::MAX - 1);

    pub fn is_timed(self) -> bool {
        self >= ActionId::START
    }
}

/// What the identifiers of the IR are called in the source.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub variables: Vec<Variable>,
    pub constants: Vec<String>,
    pub symbols: Vec<String>,
    pub actions: Vec<String>,
    /// Where a reader has put an expression without a value to catch a fault, and what the fault is.
    pub faults: Vec<(Span, String)>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    /// The values of an enumeration.
    pub symbols: Vec<i64>,
    pub span: Span,
}

/// A model as written: a family, whose members `passes::instantiate` picks.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub names: Names,
    /// `None` if it follows from whether any command has two choices.
    pub declared_type: Option<ModelType>,
    pub constants: Vec<Constant>,
    /// Each constant comes after those that it uses.
    pub constant_order: Vec<ConstId>,
    pub groups: Vec<Group>,
    pub declarations: Vec<Declaration>,
    pub modules: Vec<Module>,
    pub failure_modes: Vec<FailureMode>,
    /// In seconds. In continuous time it is the unit that times count in, an hour.
    pub time_step: Option<Expr>,
    pub syncs: Vec<Sync>,
    pub init: Option<Expr>,
    pub rewards: Vec<Rewards>,
    /// For each guard that may divide by zero, the condition under which it does.
    pub divisions: Vec<Expr>,
    pub labels: Vec<Expr>,
    pub objectives: Vec<Objective>,
    pub requirements: Vec<Expr>,
    pub premises: Vec<Premise>,
    /// By the source of a member of an array, the condition on constants under which it exists.
    pub members: hashbrown::HashMap<FileId, Expr>,
    /// By architecture, where a run can go from each place.
    pub routes: Vec<Vec<Route>>,
    /// Whether it is a fault tree. samlc has then written its modules, so they have no fault.
    pub is_translated: bool,
}

/// A condition on constants, and the error if it turns out false.
#[derive(Clone, Debug)]
pub struct Premise {
    pub holds: Expr,
    pub error: Diagnostic,
}

#[derive(Clone, Debug)]
pub struct Route {
    pub symbol: i64,
    pub span: Span,
    /// Weights, and the symbols that they lead to.
    pub onward: Vec<(Expr, i64)>,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub ty: Type,
    pub definition: Definition,
    /// Whether its value gives way to one from the user, as that of a fault tree's parameter does.
    pub is_default: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Definition {
    Open,
    Value(Expr),
    Design(Domain),
    Uncertain(Box<Uncertainty>),
    Statistic(Box<Statistic>),
    /// The probability of one outcome of a group, or its rate.
    Observed {
        group: usize,
        outcome: usize,
    },
}

impl Premise {
    /// That a value lies between the ends that are given.
    pub fn within(value: &Expr, [low, high]: &[Option<Expr>; 2], error: Diagnostic) -> Premise {
        let at_most =
            |less: &Expr, more: &Expr| less.with(Op::Compare(Comparison::LessEqual), more);
        let above = low.iter().map(|low| at_most(low, value));
        let sides = above.chain(high.iter().map(|high| at_most(value, high)));
        let sides = Vec::from_iter(sides.chain([Expr::boolean(true, value.span)]));
        Premise { holds: Expr::apply(Op::And, sides, value.span), error }
    }
}

impl Constant {
    /// Whether nothing but its definition can give it a value.
    pub fn is_fixed(&self) -> bool {
        matches!(self.definition, Definition::Value(_)) && !self.is_default
    }
}

impl Definition {
    pub fn is_uncertain(&self) -> bool {
        matches!(self, Definition::Uncertain(_))
    }

    pub fn is_observed(&self) -> bool {
        matches!(self, Definition::Observed { .. })
    }
}

/// The outcomes of one multinomial, and how often each was observed; or one rate, and its events.
#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub outcomes: Vec<ConstId>,
    pub counts: Vec<u64>,
    /// For a rate, the time in which the events were counted.
    pub exposure: Option<Real>,
    pub span: Span,
}

/// The values that a design variable may take.
#[derive(Clone, Debug)]
pub enum Domain {
    Range {
        low: Expr,
        high: Expr,
        step: Option<Expr>,
        log: bool,
    },
    Values(Vec<Expr>),
    /// The modules of a `param module`. The variable's value is an index into them.
    Alternatives(Vec<String>),
}

/// Makes a module or variable exist only when a `param module` has this value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alternative {
    pub selector: ConstId,
    pub index: usize,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub variable: VarId,
    pub low: Expr,
    pub high: Expr,
    pub init: Expr,
    pub alternative: Option<Alternative>,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: String,
    pub span: Span,
    pub commands: Vec<Command>,
    /// Exactly one guard must hold in every reachable state.
    pub one_guard: bool,
    /// The variable of the failure mode that this module spells out.
    pub failure_mode: Option<VarId>,
    /// When it is tested.
    pub schedule: Option<Schedule>,
    pub alternative: Option<Alternative>,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub action: ActionId,
    pub guard: Expr,
    /// Enabled only when no other command of the module is. Its guard is `true`.
    pub fallback: bool,
    /// In the module of a failure mode, the part of its law that this spells out.
    pub transition: Option<Transition>,
    pub choices: Vec<Distribution>,
}

#[derive(Clone, Debug)]
pub struct Distribution {
    pub branches: Vec<Branch>,
    /// The weights need not sum to 1.
    pub weighted: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub weight: Expr,
    /// If there is one, the probability lies between `weight` and this.
    pub upper: Option<Expr>,
    pub assignments: Vec<Assignment>,
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: VarId,
    pub value: Expr,
    pub span: Span,
}

/// One way for the system to move: each part takes one of its enabled commands, all in the same
/// step.
#[derive(Clone, Debug)]
pub struct Sync {
    /// The name by which rewards know the move.
    pub action: ActionId,
    pub parts: Vec<Part>,
}

/// The commands of one module that carry one action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub module: usize,
    pub action: ActionId,
}

#[derive(Clone, Debug)]
pub struct Rewards {
    pub name: Option<String>,
    pub items: Vec<RewardItem>,
}

#[derive(Clone, Debug)]
pub struct RewardItem {
    /// `None` for a state reward.
    pub action: Option<ActionId>,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub name: String,
    pub sense: Sense,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// As written, on one line.
    pub text: String,
    pub value: Expr,
    /// Of a trade-off, the text of each objective without a threshold.
    pub objectives: Vec<String>,
    /// The model needs these for it, and for no other property.
    pub counters: Vec<Counter>,
    /// If it has any, its value means nothing.
    pub errors: Vec<Diagnostic>,
}

impl Model {
    /// Whether it is a SAML model in continuous time.
    pub fn is_continuous(&self) -> bool {
        self.declared_type == Some(ModelType::Ctmc) && self.time_step.is_some()
    }

    /// Makes it the nominal model, in which no failure mode ever occurs.
    pub fn remove_failure_modes(&mut self) {
        self.failure_modes.iter_mut().for_each(|mode| mode.law = FailureLaw::Never);
    }
}

impl Group {
    /// Whether it has been observed, and yet one of its counts is 0.
    pub fn has_unseen(&self) -> bool {
        self.counts.contains(&0) && !self.is_unobserved()
    }

    /// Counts in halves, and puts one half in place of each 0. For a rate, that is the mean under
    /// Jeffreys' prior.
    pub fn allow_unseen(&mut self) {
        self.counts.iter_mut().for_each(|count| *count = (2 * *count).max(1));
        self.exposure = self.exposure.as_ref().and_then(|time| time.plus(time).ok());
    }

    pub fn is_unobserved(&self) -> bool {
        self.exposure.as_ref().map_or(self.counts.iter().all(|&count| count == 0), Real::is_zero)
    }
}

impl Module {
    /// A module in which exactly one guard holds, and which spells out no failure mode.
    pub fn new(name: String, span: Span, commands: Vec<Command>) -> Module {
        let (failure_mode, schedule, alternative) = (None, None, None);
        Module { name, span, commands, one_guard: true, failure_mode, schedule, alternative }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.commands.iter().flat_map(Command::expressions)
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.commands.iter_mut().flat_map(|Command { guard, choices, .. }| {
            let branches = choices.iter_mut().flat_map(|choice| &mut choice.branches);
            let flat_map = branches.flat_map(|Branch { weight, upper, assignments }| {
                let values = assignments.iter_mut().map(|assignment| &mut assignment.value);
                std::iter::once(weight).chain(upper).chain(values)
            });
            std::iter::once(guard).chain(flat_map)
        })
    }

    pub fn branches_mut(&mut self) -> impl Iterator<Item = &mut Branch> {
        let choices = self.commands.iter_mut().flat_map(|command| &mut command.choices);
        choices.flat_map(|choice| &mut choice.branches)
    }

    /// Sorted, each once.
    pub fn written(&self) -> Vec<VarId> {
        let assignments = self.commands.iter().flat_map(Command::assignments);
        let mut written: Vec<VarId> = assignments.map(|assignment| assignment.variable).collect();
        written.sort_unstable();
        written.dedup();
        written
    }
}

impl Branch {
    pub fn weights(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.weight).chain(&self.upper)
    }
}

impl Command {
    pub fn new(action: ActionId, guard: Expr, choices: Vec<Distribution>) -> Command {
        Command { action, guard, fallback: false, transition: None, choices }
    }

    pub fn branches(&self) -> impl Iterator<Item = &Branch> {
        self.choices.iter().flat_map(|choice| &choice.branches)
    }

    pub fn assignments(&self) -> impl Iterator<Item = &Assignment> {
        self.branches().flat_map(|branch| &branch.assignments)
    }

    /// The guard and the assigned values.
    pub fn structure(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.guard).chain(self.assignments().map(|assignment| &assignment.value))
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.structure().chain(self.branches().flat_map(Branch::weights))
    }
}

impl Rewards {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.items.iter().flat_map(|item| [&item.guard, &item.value])
    }
}
