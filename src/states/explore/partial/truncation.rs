//! The states that have been explored for one query, with what is known of each.

use super::Source;
use crate::explore::flaw::Flaw;
use crate::explore::store::Store;
use crate::explore::successors::batch::hash_of;
use crate::explore::successors::coins::Chain;
use crate::explore::successors::pruned::{Pruner, roundings};
use crate::explore::successors::rewards::RewardReader;
use crate::explore::{Condition, Layout, StateSpace};
use crate::ir::{Expr, ModelType};
use crate::model::truncated::{BLOCKED, END, GOAL, INITIAL, Truncated, is_sink};
use crate::model::{Graph, Set, Weights};
use crate::source::{Diagnostic, Failure, Fallible};
use rayon::prelude::*;
use std::sync::{Arc, Mutex};

/// What a query lets an exploration leave out.
pub struct Focus<'a> {
    /// A path ends where neither holds.
    pub hold: Expr,
    pub goal: Expr,
    /// Whether it also ends at the goal, which it does not before a window opens.
    pub ends_at_goal: bool,
    /// The steps, or the time, that count. It may be infinite.
    pub horizon: f64,
    /// What each choice earns.
    pub rewards: Option<&'a RewardReader>,
}

/// What steers the exploration of one node.
#[derive(Clone, Copy)]
pub(super) struct Prospect {
    pub inflow: f64,
    /// The share of the inflow that takes the likeliest outcome which the row lacks.
    pub next_share: f64,
    /// The steps on some path to it.
    pub depth: u32,
    /// Its number in the store.
    pub state: u32,
}

pub struct Truncation<'a> {
    pub model: Truncated,
    pub(super) source: &'a Source<'a>,
    pub(super) focus: Focus<'a>,
    hold: Condition,
    goal: Condition,
    /// Every state that was met, and by state its node.
    pub(super) store: Store,
    pub(super) nodes: Vec<u32>,
    /// By node.
    pub(super) prospects: Vec<Prospect>,
    /// Whether every valuation outside the goal is a node, reachable or not.
    pub is_closed: bool,
    /// One for each thread, kept for its caches.
    pub(super) pruners: Mutex<Vec<Box<dyn Pruner + 'a>>>,
}

pub(super) fn hash(state: &[u64]) -> u32 {
    hash_of(state.iter().copied(), Chain::EMPTY)
}

impl<'a> Truncation<'a> {
    /// With the initial state as its frontier.
    pub fn new(source: &'a Source<'a>, focus: Focus<'a>) -> Fallible<Self> {
        let instance = source.explorer.0.instance;
        let sink = Prospect { inflow: 0.0, next_share: 0.0, depth: 0, state: 0 };
        let mut truncation = Truncation {
            model: Truncated {
                rows: vec![Box::default(); END as usize + 1],
                start: INITIAL,
                is_chain: instance.model_type != ModelType::Mdp,
                links: 0,
                roundings: roundings(instance),
            },
            source,
            hold: source.explorer.condition(&focus.hold),
            goal: source.explorer.condition(&focus.goal),
            focus,
            store: Store::new(),
            nodes: Vec::new(),
            prospects: vec![sink; END as usize + 1],
            is_closed: false,
            pruners: Mutex::default(),
        };
        truncation.store.insert(&source.initial, None, hash(&source.initial));
        match truncation.sink_of(0).map_err(|flaw| truncation.locate(*flaw, INITIAL))? {
            Some(sink) => truncation.model.start = sink,
            None => truncation.prospects[0] = Prospect { inflow: 1.0, next_share: 1.0, ..sink },
        }
        truncation.nodes.push(truncation.model.start);
        Ok(truncation)
    }

    pub fn states(&self) -> usize {
        self.store.count
    }

    /// About what it holds.
    pub fn bytes(&self) -> usize {
        12 * self.model.links
            + 60 * self.model.rows.len()
            + 8 * self.store.entries.len()
            + 24 * self.states()
    }

    pub(super) fn layout(&self) -> &Arc<Layout> {
        self.source.explorer.layout()
    }

    pub(super) fn packed(&self, state: u32) -> &[u64] {
        let words = self.layout().words;
        &self.store.entries[state as usize * words..][..words]
    }

    /// `None` if paths go on from the state.
    fn sink_of(&self, state: u32) -> Result<Option<u32>, Flaw> {
        let is_goal = self.goal.holds(self.packed(state))?;
        let holds = self.hold.holds(self.packed(state))?;
        Ok(if is_goal {
            self.focus.ends_at_goal.then_some(GOAL)
        } else {
            (!holds).then_some(BLOCKED)
        })
    }

    /// Gives each new state of the store a node or a sink. A state where a condition has no value
    /// gets a node, and the first such is returned.
    pub(super) fn classify(&mut self) -> Option<(u32, Flaw)> {
        let new = self.nodes.len() as u32..self.store.count as u32;
        let states = new.clone().into_par_iter().with_min_len(256);
        let sinks: Vec<_> = states.map(|state| self.sink_of(state)).collect();
        let mut flawed = None;
        for (state, sink) in new.zip(sinks) {
            let node = self.prospects.len() as u32;
            let sink = sink.map_err(|flaw| _ = flawed.get_or_insert((node, flaw))).ok().flatten();
            self.nodes.push(sink.unwrap_or(node));
            if sink.is_none() {
                let prospect = Prospect { inflow: 0.0, next_share: 1.0, depth: u32::MAX, state };
                self.prospects.push(prospect);
                self.model.rows.push(Box::default());
            }
        }
        flawed
    }

    /// By node, a value of its state. Sinks get the default.
    fn read<T: Default + Send>(
        &self,
        read: impl Fn(&[u64]) -> Result<T, Flaw> + Sync,
    ) -> Fallible<Vec<T>> {
        let of_node = |(node, prospect): (usize, &Prospect)| match is_sink(node as u32) {
            true => Ok(T::default()),
            false => read(self.packed(prospect.state)).map_err(|flaw| (node, flaw)),
        };
        let values: Vec<_> = self.prospects.par_iter().enumerate().map(of_node).collect();
        let values = values.into_iter().collect::<Result<_, _>>();
        values.map_err(|(node, flaw)| self.locate(*flaw, node as u32))
    }

    /// The nodes where the focus's two conditions hold.
    pub fn hold_and_goal(&self) -> Fallible<[Set; 2]> {
        let nodes = self.prospects.len();
        let [mut hold, mut goal] = [(); 2].map(|()| Set::with_capacity(nodes));
        if self.focus.ends_at_goal {
            hold.insert_range(..);
        } else {
            let both = |state: &[u64]| Ok([self.hold.holds(state)?, self.goal.holds(state)?]);
            for (node, [holds, is_goal]) in self.read(both)?.into_iter().enumerate() {
                hold.set(node, holds || is_sink(node as u32));
                goal.set(node, is_goal);
            }
        }
        hold.remove(BLOCKED as usize);
        goal.insert(GOAL as usize);
        Ok([hold, goal])
    }

    /// By node.
    pub fn state_rewards(&self, rewards: &RewardReader) -> Fallible<Vec<f64>> {
        self.read(|state| rewards.amount(state, None))
    }

    /// A graph on the same nodes, with the values of their variables. It has no weights of its own.
    pub fn space(&self, graph: Graph) -> StateSpace {
        let packed = self.prospects.iter().flat_map(|prospect| self.packed(prospect.state));
        StateSpace {
            model_type: self.source.explorer.0.instance.model_type,
            graph: Arc::new(graph),
            weights: Weights::default(),
            open_distributions: Vec::new(),
            initial: 1,
            start: None,
            tests: None,
            marked: Default::default(),
            deadlocks: Vec::new(),
            pruned: true,
            warnings: Vec::new(),
            taken: Vec::new(),
            layout: self.layout().clone(),
            packed: Arc::new(packed.copied().collect()),
            labels: Arc::default(),
            mixtures: Default::default(),
            overlapping: true,
            replay: self.source.explorer.replay(),
        }
    }

    /// Adds a reachable node's state to a flaw, with a path to it.
    pub(super) fn locate(&self, flaw: Diagnostic, node: u32) -> Failure {
        let space = self.space(self.model.tabulated(|target| target, 0.0).graph);
        self.source.explorer.located(flaw, &space, node as usize)
    }
}
