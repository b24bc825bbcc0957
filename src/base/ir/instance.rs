//! The form of a model that is explored.

use super::{
    ActionId, Branch, Command, Expr, ModelType, Module, Names, Part, Range, Rewards, Schedule,
    Sync, Type, Valuation, VarId, Variable,
};
use crate::source::Span;
use std::sync::Arc;

/// One member of a model's family, with its constants filled in and its failure modes turned into
/// modules.
#[derive(Clone, Debug)]
pub struct Instance {
    pub names: Arc<Names>,
    pub model_type: ModelType,
    /// SAML in continuous time: after each event, the modules step until nothing changes.
    pub settles: bool,
    /// By variable; `None` for one that this instance lacks.
    pub slots: Vec<Option<Slot>>,
    pub modules: Vec<Module>,
    pub syncs: Vec<Sync>,
    pub init: Option<Expr>,
    pub rewards: Vec<Rewards>,
    /// For each guard that may divide by zero, the condition under which it does.
    pub divisions: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub range: Range,
    pub init: i64,
}

impl Slot {
    pub const FLAG: Slot = Slot { range: Range::BOOL, init: 0 };

    pub fn bits(self) -> u32 {
        u64::BITS - self.range.span().leading_zeros()
    }
}

/// The initial state, of an instance without `init ... endinit`.
impl Valuation for Instance {
    fn variable(&self, variable: VarId) -> i64 {
        self.slots[variable.0].map_or(0, |slot| slot.init)
    }
}

impl Instance {
    /// By variable.
    pub fn ranges(&self) -> Vec<Range> {
        self.slots.iter().map(|slot| slot.map_or(Range::point(0), |slot| slot.range)).collect()
    }

    /// The variables of its failure modes.
    pub fn modes(&self) -> impl Iterator<Item = VarId> {
        self.modules.iter().filter_map(|module| module.failure_mode)
    }

    pub fn commands(&self) -> impl Iterator<Item = &Command> {
        self.modules.iter().flat_map(|module| &module.commands)
    }

    /// Of one state.
    pub fn bits(&self) -> u32 {
        self.slots.iter().flatten().map(|slot| slot.bits()).sum()
    }

    /// Adds a Boolean variable that starts false, and that nothing writes yet.
    pub fn add_flag(&mut self, name: String, span: Span) -> VarId {
        let declared = Variable { name, ty: Type::Bool, symbols: Vec::new(), span };
        Arc::make_mut(&mut self.names).variables.push(declared);
        self.slots.push(Some(Slot::FLAG));
        VarId(self.slots.len() - 1)
    }

    /// The same instance with only some of its modules. What the others wrote keeps its initial
    /// value.
    pub fn with_modules(&self, keeps: impl Fn(usize, &Module) -> bool) -> Instance {
        let mut modules = Vec::new();
        let mut positions = Vec::new();
        for (index, module) in self.modules.iter().enumerate() {
            positions.push(keeps(index, module).then_some(modules.len()));
            modules.extend(positions[index].map(|_| module.clone()));
        }
        let moved = |part: &Part| Some(Part { module: positions[part.module]?, ..*part });
        let syncs = self.syncs.iter().map(|sync| Sync {
            action: sync.action,
            parts: sync.parts.iter().filter_map(moved).collect(),
        });
        Instance {
            names: self.names.clone(),
            model_type: self.model_type,
            settles: self.settles,
            slots: self.slots.clone(),
            modules,
            syncs: syncs.collect(),
            init: self.init.clone(),
            rewards: self.rewards.clone(),
            divisions: Vec::new(),
        }
    }

    /// Whether more happens in it than its moves say: settling, tests, or a random start.
    pub fn is_timed(&self) -> bool {
        let mut commands = self.commands();
        self.settles || commands.any(|command| command.action.is_timed())
    }

    /// With a failure mode that is true from the start, and stays so.
    pub fn with_failed(&self, mode: VarId) -> Instance {
        let mut instance = self.with_modules(|_, module| module.failure_mode != Some(mode));
        instance.slots[mode.0].iter_mut().for_each(|slot| slot.init = 1);
        instance
    }

    /// Those of its tests, each once.
    pub fn schedules(&self) -> Vec<Schedule> {
        let all = self.modules.iter().filter_map(|module| module.schedule.clone());
        all.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// Of a timed instance, the plain one that has just the commands with one action, of the
    /// modules that it `keeps`. Events race, and all else happens in one step.
    pub fn only(&self, action: ActionId, keeps: impl Fn(&Module) -> bool) -> Instance {
        let is_own = |command: &Command| command.action == action;
        let mut plain = self.with_modules(|_, module| {
            let is_idle = action == ActionId::UNNAMED && module.commands.is_empty();
            keeps(module) && (is_idle || module.commands.iter().any(is_own))
        });
        for module in &mut plain.modules {
            module.commands.retain(is_own);
            module.commands.iter_mut().for_each(|command| command.action = ActionId::UNNAMED);
            module.one_guard = action != ActionId::EVENT;
            module.schedule = None;
        }
        let sync = |parts: Vec<Part>| Sync { action: ActionId::UNNAMED, parts };
        let parts =
            (0..plain.modules.len()).map(|module| Part { module, action: ActionId::UNNAMED });
        (plain.model_type, plain.syncs) = match action {
            ActionId::EVENT => (ModelType::Ctmc, parts.map(|part| sync(vec![part])).collect()),
            ActionId::UNNAMED if !self.settles => (self.model_type, vec![sync(parts.collect())]),
            _ => (ModelType::Dtmc, vec![sync(parts.collect())]),
        };
        Instance { settles: false, ..plain }
    }

    /// Whether a weight or a reward holds an open constant.
    pub fn is_open(&self) -> bool {
        let rewards = self.rewards.iter().flat_map(Rewards::expressions);
        self.weights().chain(rewards).any(|expr| expr.has_constants)
    }

    pub fn has_intervals(&self) -> bool {
        self.commands().flat_map(Command::branches).any(|branch| branch.upper.is_some())
    }

    /// The fixed parts of the structure: every expression but weights and rewards.
    pub fn structure(&self) -> impl Iterator<Item = &Expr> {
        self.commands().flat_map(Command::structure).chain(&self.init)
    }

    pub fn weights(&self) -> impl Iterator<Item = &Expr> {
        self.commands().flat_map(Command::branches).flat_map(Branch::weights)
    }
}
