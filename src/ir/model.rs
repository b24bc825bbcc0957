//! Models: guarded commands in modules, and the ways in which the modules move together.

use super::{ConstId, Expr, Kind, Op, Statistic, Type, Uncertainty, VarId};
use crate::source::{Diagnostic, Span};

/// The kind of Markov model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelType {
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
pub(crate) struct ActionId(pub usize);

impl ActionId {
    /// PRISM's `[]`, and the one action of SAML.
    pub const UNNAMED: ActionId = ActionId(0);
}

/// What the identifiers of the IR are called in the source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub variables: Vec<Variable>,
    pub constants: Vec<String>,
    pub symbols: Vec<String>,
    pub actions: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub ty: Type,
    /// The values of an enumeration.
    pub symbols: Vec<i64>,
    pub span: Span,
}

/// A model as written: a family, whose members `passes::instantiate` picks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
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
    /// In seconds.
    pub time_step: Option<Expr>,
    pub syncs: Vec<Sync>,
    pub init: Option<Expr>,
    pub rewards: Vec<Rewards>,
    pub labels: Vec<Expr>,
    pub objectives: Vec<Objective>,
    pub requirements: Vec<Expr>,
    pub premises: Vec<Premise>,
    /// By architecture, where a run can go from each place.
    pub routes: Vec<Vec<Route>>,
}

/// A condition on constants, and the error if it turns out false.
#[derive(Clone, Debug)]
pub(crate) struct Premise {
    pub holds: Expr,
    pub error: Diagnostic,
}

#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub symbol: i64,
    pub span: Span,
    /// Weights, and the symbols that they lead to.
    pub onward: Vec<(Expr, i64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub ty: Type,
    pub definition: Definition,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Open,
    Value(Expr),
    Design(Domain),
    Uncertain(Box<Uncertainty>),
    Statistic(Box<Statistic>),
    /// The probability of one outcome of a group.
    Observed {
        group: usize,
        outcome: usize,
    },
}

impl Definition {
    pub fn is_uncertain(&self) -> bool {
        matches!(self, Definition::Uncertain(_))
    }

    pub fn is_observed(&self) -> bool {
        matches!(self, Definition::Observed { .. })
    }
}

/// The outcomes of one multinomial, and how often each was observed.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub name: String,
    pub outcomes: Vec<ConstId>,
    pub counts: Vec<u64>,
    pub span: Span,
}

/// The values that a design variable may take.
#[derive(Clone, Debug)]
pub(crate) enum Domain {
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
pub(crate) struct Alternative {
    pub selector: ConstId,
    pub index: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub variable: VarId,
    pub low: Expr,
    pub high: Expr,
    pub init: Expr,
    pub alternative: Option<Alternative>,
}

#[derive(Clone, Debug)]
pub(crate) struct Module {
    pub name: String,
    pub span: Span,
    pub commands: Vec<Command>,
    /// Exactly one guard must hold in every reachable state.
    pub one_guard: bool,
    /// The variable of the failure mode that this module spells out. Its first command is then the
    /// trial.
    pub failure_mode: Option<VarId>,
    pub alternative: Option<Alternative>,
}

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub action: ActionId,
    pub guard: Expr,
    /// Enabled only when no other command of the module is. Its guard is `true`.
    pub fallback: bool,
    pub choices: Vec<Distribution>,
}

#[derive(Clone, Debug)]
pub(crate) struct Distribution {
    pub branches: Vec<Branch>,
    /// The weights need not sum to 1.
    pub weighted: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub weight: Expr,
    /// If there is one, the probability lies between `weight` and this.
    pub upper: Option<Expr>,
    pub assignments: Vec<Assignment>,
}

#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub variable: VarId,
    pub value: Expr,
    pub span: Span,
}

/// One way for the system to move: each part takes one of its enabled commands, all in the same
/// step.
#[derive(Clone, Debug)]
pub(crate) struct Sync {
    /// The name by which rewards know the move.
    pub action: ActionId,
    pub parts: Vec<Part>,
}

/// The commands of one module that carry one action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Part {
    pub module: usize,
    pub action: ActionId,
}

#[derive(Clone, Debug)]
pub(crate) struct FailureMode {
    pub variable: VarId,
    pub persistent: bool,
    pub trial: Trial,
}

/// Rates are per second.
#[derive(Clone, Debug)]
pub(crate) enum Trial {
    PerTime {
        rate: Expr,
        repair_rate: Option<Expr>,
    },
    PerDemand {
        demand: Expr,
        probability: Expr,
    },
    /// The mode has been removed.
    Never,
}

#[derive(Clone, Debug)]
pub(crate) struct Rewards {
    pub name: Option<String>,
    pub items: Vec<RewardItem>,
}

#[derive(Clone, Debug)]
pub(crate) struct RewardItem {
    /// `None` for a state reward.
    pub action: Option<ActionId>,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Objective {
    pub name: String,
    pub sense: Sense,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Minimize,
    Maximize,
}

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: Option<String>,
    /// As written, on one line.
    pub text: String,
    pub value: Expr,
}

impl Model {
    /// Makes it the nominal model, in which no failure mode ever occurs.
    pub fn remove_failure_modes(&mut self) {
        self.failure_modes.iter_mut().for_each(|mode| mode.trial = Trial::Never);
    }
}

impl Module {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.commands.iter().flat_map(Command::expressions)
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.commands.iter_mut().flat_map(|Command { guard, choices, .. }| {
            let branches = choices.iter_mut().flat_map(|choice| &mut choice.branches);
            let own = branches.flat_map(|Branch { weight, upper, assignments }| {
                let values = assignments.iter_mut().map(|assignment| &mut assignment.value);
                std::iter::once(weight).chain(upper).chain(values)
            });
            std::iter::once(guard).chain(own)
        })
    }

    pub fn branches_mut(&mut self) -> impl Iterator<Item = &mut Branch> {
        let choices = self.commands.iter_mut().flat_map(|command| &mut command.choices);
        choices.flat_map(|choice| &mut choice.branches)
    }

    /// Whether it spells out a failure mode that never turns false again.
    pub fn stays_failed(&self) -> bool {
        let becomes_true = |assignment: &Assignment| assignment.value.as_integer() == Some(1);
        self.failure_mode.is_some()
            && self.commands[1].assignments().all(becomes_true)
            && self.commands[0].guard.as_integer() != Some(1)
    }

    /// Whether it spells out a failure mode whose trial is not known to have a chance of passing.
    pub fn may_fail_surely(&self) -> bool {
        self.failure_mode.is_some() && {
            let passes = &self.commands[0].choices[0].branches[1].weight;
            !matches!(passes.kind, Kind::Apply(Op::Exp, _))
                && passes.as_real().is_none_or(|chance| chance.is_zero())
        }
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

impl Trial {
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Trial::PerTime { rate, repair_rate } => {
                std::iter::once(rate).chain(repair_rate).collect()
            }
            Trial::PerDemand { demand, probability } => vec![demand, probability],
            Trial::Never => Vec::new(),
        }
    }
}
