//! Which methods are tried, in which order, and with how much work.
//!
//! [`plan`] is a pure function of the task, the model's features and the settings. It builds nothing.
//! What only a build can tell, such as the number of states, is a condition on an attempt, which the
//! executor tests when it gets there. `docs/large-models.md` shows the usual plans.
//!
//! No method's cost is known in advance. So the build goes first, and a small model never pays for
//! another method. As the build grows, its alternatives get budgets in proportion to the work so far. If
//! they fail, it goes on from where it was.

use super::features::Features;
use crate::diagram::Effort;
use crate::settings::{EngineKind, Settings};

/// No machine builds a model with more states than this in a useful time.
pub const INTRACTABLE: usize = 1 << 28;
/// A model that is sure to have more states than this gives the build's alternatives the first try.
pub const LARGE: usize = 1 << 18;
/// A model with no more bits than this is built whole, and as it is.
pub(super) const SMALL_BITS: usize = 12;
/// A build of so many nodes has taken about a second.
const NODES_IN_A_SECOND: usize = 4_000_000;
/// A timed build is slower, and has no alternatives. It stops at so many states if another engine is left.
const MANY_TIMED_STATES: usize = 20_000;
/// A timed model that is sure to have more states than this is not built for `check`.
pub const MOST_TIMED_STATES: usize = 4_000_000;
/// With so many failure modes, critical sets are found sooner on diagrams than on states.
const MANY_MODES: usize = 10;

/// What is wanted of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// The values of properties.
    Values,
    /// Values that the caller would rather do without than wait for.
    QuickValues,
    /// Values with a trace or a curve, which are best with every state.
    Evidence,
    /// Values with a strategy, which names the states.
    Strategy,
    /// A closed form.
    Formula,
    /// Every state, with its own name.
    Graph,
    /// One value, many times over with other failure modes removed.
    Restrictions,
    /// The faults of every reachable state.
    Validation,
    /// The minimal critical sets, of every order or up to one.
    CriticalSets { of_every_order: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Builds every state. Its budget counts states.
    Build,
    /// Goes by independent parts. Its budget counts the operations of conditioning on signals.
    Parts,
    /// Builds the likely states. Its budget counts transitions.
    LikelyStates,
    /// Lets only a few modules move, to show that a goal is certain.
    FewModules,
    /// Searches sets of states. Its budget, and those of the next three, count steps on diagrams.
    Search,
    /// Counts the states on diagrams, and takes over if they are too many to build.
    Count,
    /// Tests whether each probability is 0 or 1.
    ZeroOrOne,
    /// Builds one state for each class of bisimilar ones.
    Quotient,
    /// Reads the critical sets off the hazard's diagram, if the model has no behaviour.
    Combinational,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// Once the attempts before it have failed.
    InTurn,
    /// In its turn, if the model is sure to have more states than this.
    StatesExceed(usize),
    /// During the build before it, once that has so many nodes.
    BuildReaches(usize),
    /// Once the build before it has reached a limit, or has nearly filled the memory.
    BuildOverflows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt {
    pub method: Method,
    pub when: When,
    /// Without one, only the user's limits end it.
    pub budget: Option<u64>,
    /// Why it is used if it succeeds, as the end of a sentence.
    pub reason: &'static str,
}

const FITS: &str = "the model is small enough to build";
const IS_LARGE: &str = "the model is large";
const HAS_PARTS: &str = "the model falls into independent parts";
const NEEDS_STATES: &str = "a trace, a strategy, a curve or a formula needs every state";
const OVERFLOWS: &str = "the whole model is beyond the limits";
const FORCED: &str = "`--engine` asks for it";

/// The attempts in their order. The first that succeeds ends the plan.
pub fn plan(task: Task, features: &Features, settings: Settings) -> Vec<Attempt> {
    let mut plan = Plan { attempts: Vec::new(), features, settings };
    match (task, settings.engine) {
        (Task::Validation, _) => plan.validation(),
        (Task::CriticalSets { of_every_order }, _) => plan.critical_sets(of_every_order),
        (Task::Graph, _) => plan.add(Method::Build, When::InTurn, None, NEEDS_STATES),
        (Task::Restrictions | Task::Formula, Some(EngineKind::Modular)) => {
            plan.add(Method::Parts, When::InTurn, None, FORCED)
        }
        (Task::Restrictions, _) => plan.parts(When::InTurn),
        (Task::Formula, _) => {
            plan.parts(When::InTurn);
            plan.add(Method::Build, When::InTurn, None, NEEDS_STATES);
        }
        (_, Some(engine)) => plan.forced(engine, task),
        (Task::QuickValues, None) => {
            plan.add(Method::Build, When::InTurn, Some(250_000), FITS);
            plan.add(Method::LikelyStates, When::InTurn, None, IS_LARGE);
        }
        (_, None) if features.asks_only_reachability => plan.reachability(task),
        (Task::Evidence | Task::Strategy, None) => plan.evidence(task),
        (Task::Values, None) if features.is_timed => plan.timed_values(),
        (Task::Values, None) if features.bits <= SMALL_BITS && !settings.assume_large => {
            plan.add(Method::Build, When::InTurn, None, FITS);
            plan.add(Method::LikelyStates, When::BuildOverflows, None, OVERFLOWS);
        }
        (Task::Values, None) => plan.values(),
    }
    plan.attempts
}

struct Plan<'a> {
    attempts: Vec<Attempt>,
    features: &'a Features,
    settings: Settings,
}

impl Plan<'_> {
    fn values(&mut self) {
        let is_likely_enough = "the model is large, and its likely states give the answer";
        self.parts(When::InTurn);
        self.add(Method::LikelyStates, self.above(INTRACTABLE), None, IS_LARGE);
        // With open constants there are no numbers yet, which could show that the likely states do.
        let tries = if self.features.is_open { Vec::new() } else { self.tries_of_likely_states() };
        for &(nodes, transitions) in tries.iter().filter(|(nodes, _)| *nodes >= NODES_IN_A_SECOND) {
            // A try that is sure to come need not wait for the build.
            let sure = if nodes < 2 * NODES_IN_A_SECOND { LARGE } else { nodes / 4 };
            self.add(Method::LikelyStates, self.above(sure), transitions, is_likely_enough);
        }
        self.add(Method::Build, When::InTurn, None, FITS);
        let first_alternative = self.attempts.len();
        let after_a_second = self.at(NODES_IN_A_SECOND);
        self.add(Method::FewModules, after_a_second, None, IS_LARGE);
        self.add(Method::ZeroOrOne, after_a_second, Some(Effort::QUICK.most), IS_LARGE);
        for (nodes, transitions) in tries {
            self.add(Method::LikelyStates, self.at(nodes), transitions, is_likely_enough);
        }
        self.quotient(Task::Values);
        self.attempts[first_alternative..].sort_by_key(|alternative| alternative.when.nodes());
        self.add(Method::LikelyStates, When::BuildOverflows, None, OVERFLOWS);
    }

    /// The nodes of the build at each try, and the transitions that the try may list.
    fn tries_of_likely_states(&self) -> Vec<(usize, Option<u64>)> {
        let in_proportion =
            |nodes: usize| (nodes, Some(4 * self.settings.large_from(nodes) as u64));
        match self.features.has_unbounded_integer {
            // Such a build may never end.
            true => [100_000, 400_000, 1_600_000, 6_400_000, 25_600_000].map(in_proportion).into(),
            // The first try is so small that it costs the other models little.
            false => [(1_000_000, Some(600_000))]
                .into_iter()
                .chain([4_000_000, 16_000_000, 64_000_000].map(in_proportion))
                .collect(),
        }
    }

    /// The partial engine ends up building the whole if it must, so a large model is always its.
    fn timed_values(&mut self) {
        let few = self.settings.large_from(MANY_TIMED_STATES) as u64;
        self.parts(When::InTurn);
        self.add(Method::Build, When::InTurn, Some(few), FITS);
        self.add(Method::LikelyStates, When::InTurn, None, IS_LARGE);
        self.add(Method::Build, When::InTurn, None, "no other engine can help");
    }

    fn evidence(&mut self, task: Task) {
        let too_many = if self.features.is_timed { 100 * MANY_TIMED_STATES } else { INTRACTABLE };
        self.parts(self.above(too_many));
        self.add(Method::LikelyStates, self.above(too_many), None, IS_LARGE);
        self.add(Method::Build, When::InTurn, None, NEEDS_STATES);
        self.quotient(task);
        self.parts(When::BuildOverflows);
    }

    fn reachability(&mut self, task: Task) {
        let reason = "the model is large, and the properties ask only what can happen";
        self.add(Method::Search, self.above(INTRACTABLE), Some(Effort::FULL.most), reason);
        self.add(Method::Search, self.above(LARGE), Some(Effort::QUICK.most), reason);
        self.add(Method::Build, When::InTurn, None, FITS);
        if !self.features.is_timed {
            self.add(Method::Search, self.at(NODES_IN_A_SECOND), Some(Effort::QUICK.most), reason);
        }
        self.quotient(task);
    }

    fn forced(&mut self, engine: EngineKind, task: Task) {
        let only_searches = self.features.asks_only_reachability || task == Task::Strategy;
        let methods: &[(Method, Option<u64>)] = match engine {
            EngineKind::Explicit => &[(Method::Build, None)],
            EngineKind::Partial => &[(Method::FewModules, None), (Method::LikelyStates, None)],
            EngineKind::Modular => &[(Method::Parts, None)],
            EngineKind::Symbolic if only_searches => &[(Method::Search, Some(Effort::FULL.most))],
            EngineKind::Symbolic => {
                &[(Method::ZeroOrOne, Some(Effort::QUICK.most)), (Method::Quotient, None)]
            }
        };
        methods.iter().for_each(|&(method, budget)| self.add(method, When::InTurn, budget, FORCED));
    }

    /// A build comes first where it can, since only that counts the transitions.
    fn validation(&mut self) {
        let full_effort = Some(Effort::FULL.most);
        match (self.settings.engine, self.features.is_timed) {
            (Some(EngineKind::Explicit), _) => self.add(Method::Build, When::InTurn, None, FORCED),
            (Some(EngineKind::Modular | EngineKind::Symbolic), false) => {
                self.add(Method::Search, When::InTurn, full_effort, FORCED)
            }
            (Some(engine), _) => {
                if engine != EngineKind::Partial {
                    self.add(Method::Parts, When::InTurn, None, FORCED);
                }
                self.add(Method::LikelyStates, When::InTurn, None, FORCED);
                self.add(Method::Build, When::InTurn, None, "no other engine can help");
            }
            (None, true) => {
                let few = self.settings.large_from(LARGE) as u64;
                self.add(Method::Build, When::InTurn, Some(few), FITS);
                self.add(Method::Parts, When::InTurn, None, HAS_PARTS);
                let when = When::StatesExceed(MOST_TIMED_STATES);
                self.add(Method::LikelyStates, when, None, IS_LARGE);
                self.add(Method::Build, When::InTurn, None, "no other engine can help");
            }
            (None, false) => {
                self.add(Method::Search, self.above(INTRACTABLE), full_effort, IS_LARGE);
                self.add(Method::LikelyStates, self.above(INTRACTABLE), None, IS_LARGE);
                self.add(Method::Build, When::InTurn, None, FITS);
                if self.features.bits > INTRACTABLE.ilog2() as usize {
                    let after_a_second = When::BuildReaches(NODES_IN_A_SECOND);
                    self.add(Method::Count, after_a_second, Some(Effort::QUICK.most), IS_LARGE);
                }
                self.add(Method::LikelyStates, When::InTurn, None, OVERFLOWS);
            }
        }
    }

    fn critical_sets(&mut self, of_every_order: bool) {
        let engine = self.settings.engine;
        if engine == Some(EngineKind::Symbolic) {
            return self.add(Method::Search, When::InTurn, Some(Effort::FULL.most), FORCED);
        }
        if matches!(engine, None | Some(EngineKind::Modular)) {
            self.add(Method::Combinational, When::InTurn, None, "the model has no behaviour");
        }
        // A build would count the steps between tests.
        let is_large = self.features.modes >= self.settings.large_from(MANY_MODES)
            || self.features.has_tests_between_steps;
        if is_large && engine != Some(EngineKind::Explicit) {
            if of_every_order {
                let when = self.above(INTRACTABLE);
                self.add(Method::Search, when, Some(Effort::FULL.most), IS_LARGE);
            }
            self.add(Method::Search, When::InTurn, Some(Effort::QUICK.most), IS_LARGE);
        }
        self.add(Method::Build, When::InTurn, None, FITS);
    }

    /// The modular engine, unless the model is too small to be worth splitting.
    fn parts(&mut self, when: When) {
        // The explicit engine takes every step of a fast repair in every state.
        let small = if self.features.is_timed { 1 } else { self.settings.large_from(SMALL_BITS) };
        if self.features.bits > small && self.settings.engine.is_none() {
            self.add(Method::Parts, when, Some(300_000_000), HAS_PARTS);
        }
    }

    /// It comes once the build has taken about as long as the diagrams may.
    fn quotient(&mut self, task: Task) {
        if task != Task::Strategy && self.settings.reduce.is_none() && !self.features.is_timed {
            let reason = "the model is large, and many of its states behave alike";
            self.add(Method::Quotient, self.at(6 * NODES_IN_A_SECOND), Some(1 << 26), reason);
        }
    }

    fn above(&self, states: usize) -> When {
        When::StatesExceed(self.settings.large_from(states))
    }

    fn at(&self, nodes: usize) -> When {
        When::BuildReaches(self.settings.large_from(nodes))
    }

    fn add(&mut self, method: Method, when: When, budget: Option<u64>, reason: &'static str) {
        self.attempts.push(Attempt { method, when, budget, reason });
    }
}

impl Task {
    /// Whether the result names states, so that none may have a value that no run gives it.
    pub(super) fn shows_states(self) -> bool {
        matches!(self, Task::Strategy | Task::Formula | Task::Graph)
    }
}

impl Method {
    pub fn engine(self) -> EngineKind {
        match self {
            Method::Build => EngineKind::Explicit,
            Method::Parts | Method::Combinational => EngineKind::Modular,
            Method::LikelyStates | Method::FewModules => EngineKind::Partial,
            Method::Search | Method::Count | Method::ZeroOrOne | Method::Quotient => {
                EngineKind::Symbolic
            }
        }
    }
}

impl When {
    pub(super) fn nodes(self) -> Option<usize> {
        if let When::BuildReaches(nodes) = self { Some(nodes) } else { None }
    }
}

impl Attempt {
    /// Its budget, for a method on diagrams.
    pub fn effort(&self) -> Effort {
        Effort { most: self.budget.unwrap_or(u64::MAX), ..Effort::FULL }
    }
}
