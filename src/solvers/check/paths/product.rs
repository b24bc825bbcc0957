//! The product of a model and an automaton.
//!
//! The automaton reads each state as it is entered. An intermediate node only carries the automaton's
//! state, and what the move has cost, to the end of its step.

use super::monitor::{FREE, Followed, Monitor, TICK};
use crate::automaton::{Acceptance, Automaton, Condition};
use crate::check::evaluator::Evaluator;
use crate::explore::StateSpace;
use crate::ir::{Builtin, Expr, Kind, Type};
use crate::limits::Limits;
use crate::model::rows::{INTERMEDIATE, Rows};
use crate::model::{Edge, EndComponent, Graph, Set, set_of};
use crate::number::Scalar;
use crate::source::{Code, Fallible, Span};
use indexmap::IndexSet;
use std::sync::Arc;

/// Their numbers must fit into 31 bits, and those of their edges into 32.
const MOST_NODES: usize = 500_000_000;

pub(in crate::check) struct Product {
    pub space: StateSpace,
    pub monitor: Monitor,
    /// By state, that of the model.
    pub origins: Vec<u32>,
    /// By node, the state of the automaton.
    pub memories: Vec<u32>,
    /// By state, where a tick takes it. Empty without time bounds.
    pub(super) ticked: Vec<u32>,
    /// Whether a state in which every formula is settled has only a self-loop.
    stops_early: bool,
    span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    origin: u32,
    memory: u32,
    clock_update: u32,
}

struct Builder<'a> {
    graph: &'a Graph,
    monitor: Monitor,
    /// The states, and the intermediate nodes.
    nodes: [IndexSet<Node, hashbrown::DefaultHashBuilder>; 2],
    rows: Rows,
}

impl Builder<'_> {
    fn number(&mut self, node: Node) -> Fallible<u32> {
        if node.origin as usize >= self.graph.states {
            return Ok(self.nodes[1].insert_full(node).0 as u32 | INTERMEDIATE);
        }
        let memory = self.monitor.enter(node.memory, node.clock_update, node.origin as usize)?;
        Ok(self.nodes[0].insert_full(Node { memory, clock_update: FREE, ..node }).0 as u32)
    }

    fn expand(&mut self, number: u32, node: Node) -> Fallible<()> {
        let graph = self.graph;
        for choice in graph.choices(node.origin as usize) {
            for (index, edge) in (graph.first_edge[choice] as usize..).zip(graph.row(choice)) {
                let is_state = number & INTERMEDIATE == 0;
                let clock_update =
                    if is_state { self.monitor.clock_update(index) } else { node.clock_update };
                let target = self.number(Node { origin: edge.target, clock_update, ..node })?;
                self.rows.edges.push(Edge { target, ..*edge });
            }
            self.rows.end_choice(number);
        }
        self.rows.end_node(number);
        Ok(())
    }
}

impl<F: Scalar> Evaluator<'_, F> {
    /// Its initial states are those for the `starts`, in their order.
    pub(in crate::check) fn product(
        &self,
        followed: &[Followed<'_>],
        starts: &Set,
        stops_early: bool,
        span: Span,
    ) -> Fallible<Product> {
        let monitor = self.monitor(followed, span)?;
        let graph = &self.space.graph;
        let mut builder =
            Builder { graph, monitor, nodes: Default::default(), rows: Rows::default() };
        for start in starts.ones() {
            let origin = start as u32;
            builder.number(Node { origin, memory: Automaton::START, clock_update: FREE })?;
        }
        let most = self.limits.max_states.unwrap_or(MOST_NODES).min(MOST_NODES);
        let mut ticked = Vec::new();
        let mut done = [0, 0];
        while let Some(kind) = (0..2).rfind(|&kind| done[kind] < builder.nodes[kind].len()) {
            let node = builder.nodes[kind][done[kind]];
            if kind == 1 || !(stops_early && builder.monitor.automaton.is_final(node.memory)) {
                builder.expand(done[kind] as u32 | (kind as u32 * INTERMEDIATE), node)?;
            }
            if kind == 0 && !builder.monitor.moments.is_empty() {
                ticked.push(builder.number(Node { clock_update: TICK, ..node })?);
            }
            done[kind] += 1;
            if done[0] > most || done[1] > MOST_NODES || builder.rows.edges.len() > 8 * MOST_NODES {
                let message = format!("with its automaton, the model has more than {most} states");
                return Err(Code::StateLimit.error(message).at(span, "for this formula").into());
            }
            if done[kind].is_multiple_of(1024) {
                self.limits.report("following the formula", done[0] as u64, None)?;
            }
        }

        let Builder { monitor, nodes: [states, inner], rows, .. } = builder;
        let origins: Vec<u32> = states.iter().map(|node| node.origin).collect();
        let memories: Vec<u32> = states.iter().chain(&inner).map(|node| node.memory).collect();
        let is_cut = |state: usize| stops_early && monitor.automaton.is_final(memories[state]);
        let graph = rows.finish(states.len(), inner.len());
        let space = self.space.with_copies(graph, &origins, starts.count_ones(..), is_cut);
        Ok(Product { space, monitor, origins, memories, ticked, stops_early, span })
    }
}

impl Product {
    /// Under which a run satisfies one of the formulas.
    pub fn condition(&self, formula: usize) -> &Condition {
        self.monitor.automaton.condition(formula)
    }

    /// Whether a formula holds, if the way to a node settles that.
    pub fn verdict(&self, node: usize, formula: usize) -> Option<bool> {
        self.monitor.automaton.verdict(self.memories[node], formula)
    }

    pub fn is_cut(&self, state: usize) -> bool {
        self.stops_early && self.monitor.automaton.is_final(self.memories[state])
    }

    /// The states on the way to which a formula has been satisfied.
    pub fn satisfying(&self, formula: usize) -> Set {
        set_of(self.origins.len(), |state| self.verdict(state, formula) == Some(true))
    }

    /// `graph` has the product's nodes.
    pub fn acceptance<'a>(&'a self, graph: &'a Graph, limits: &'a Limits) -> Acceptance<'a> {
        Acceptance { graph, automaton: &self.monitor.automaton, memories: &self.memories, limits }
    }

    /// One end component that meets a condition, within each maximal one that has any.
    pub(super) fn homes(
        &self,
        graph: &Graph,
        condition: &Condition,
        limits: &Limits,
    ) -> Fallible<Vec<EndComponent>> {
        let acceptance = self.acceptance(graph, limits);
        let maximal = EndComponent::all(graph, |_| true);
        maximal.iter().filter_map(|whole| acceptance.within(whole, condition).transpose()).collect()
    }

    pub(super) fn states_of(&self, components: &[EndComponent]) -> Set {
        let mut states = Set::with_capacity(self.origins.len());
        let nodes =
            components.iter().flat_map(|component| &component.nodes).map(|&node| node as usize);
        states.extend(nodes.filter(|&node| node < self.origins.len()));
        states
    }

    /// A condition that holds in just these states, until others are marked.
    pub(super) fn mark(&mut self, states: Set) -> Expr {
        self.space.marked = Arc::new(states);
        Expr::new(Kind::Builtin(Builtin::Marked), Type::Bool, self.span)
    }
}
