//! Gives the targets of generated rows their numbers, and appends the rows to the graph.

use crate::explore::action::ChoiceAction;
use crate::explore::layout::Width;
use crate::explore::store::Store;
use crate::explore::successors::batch::{Batch, Findings, hash_of};
use crate::explore::successors::coins::Chain;
use crate::limits::Limits;
use crate::model::{Edge, Graph};
use crate::source::{Code, Fallible};

/// Marks an edge to an intermediate node, whose final number is known only when all states are.
const INTERMEDIATE: u32 = 1 << 31;

/// How many look-ups ahead a slot is prefetched.
const LOOKAHEAD: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    State,
    Intermediate,
}

pub struct Assembly<W> {
    width: W,
    pub states: Store,
    pub intermediates: Store,
    state_rows: Graph,
    intermediate_rows: Graph,
    pub labels: Vec<ChoiceAction>,
    pub findings: Findings,
}

impl<W: Width> Assembly<W> {
    pub fn new(width: W, has_choices: bool) -> Self {
        let chain = || Graph { first_choice: Vec::new(), ..Graph::new() };
        let state_rows = if has_choices { Graph::new() } else { chain() };
        let states = Store::new();
        let intermediates = Store::new();
        Assembly {
            width,
            states,
            intermediates,
            state_rows,
            intermediate_rows: chain(),
            labels: Vec::new(),
            findings: Findings::default(),
        }
    }

    pub fn add_initial(&mut self, state: &[u64]) {
        self.states.reserve(1);
        self.states.insert(state, None, hash_of(state.iter().copied(), Chain::EMPTY));
    }

    /// How many nodes of a kind have their rows.
    pub fn expanded(&self, kind: NodeKind) -> usize {
        let is_state = kind == NodeKind::State;
        if is_state { self.state_rows.nodes() } else { self.intermediate_rows.nodes() }
    }

    pub fn check_size(&self, limits: &Limits) -> Fallible<()> {
        // Each batch is far smaller than the room left above these, so no number wraps round before
        // it is checked.
        let edges = self.state_rows.edges.len() + self.intermediate_rows.edges.len();
        if let Some(checkpoint) = &limits.checkpoint {
            let nodes = self.states.count + self.intermediates.count;
            let words = self.states.entries.len() + self.intermediates.entries.len();
            checkpoint(nodes, 8 * (words + edges + 3 * nodes))?;
        }
        let (message, help) = match limits.max_states {
            // One step of many coins can fill the memory before it reaches any state.
            Some(most)
                if self.states.count > most
                    || self.intermediates.count / 16 > most.saturating_add(10_000) =>
            {
                (
                    format!("the model has more than {most} states"),
                    "raise `--max-states`, or make the model smaller",
                )
            }
            _ if self.states.count + self.intermediates.count > 2_000_000_000
                || edges > 4_000_000_000 =>
            {
                (
                    "the model has more than 2 billion states or 4 billion edges".to_owned(),
                    "make the model smaller",
                )
            }
            _ => return Ok(()),
        };
        Err(Code::StateLimit.error(message).help(help).into())
    }

    pub fn append(&mut self, kind: NodeKind, batch: &mut Batch) {
        let first_state = self.expanded(NodeKind::State);
        let is_state = kind == NodeKind::State;
        let rows = if is_state { &mut self.state_rows } else { &mut self.intermediate_rows };
        if batch.flaw.is_some() {
            batch.link_ends.truncate(batch.choice_ends.last().map_or(0, |&end| end as usize));
            batch.links.truncate(batch.link_ends.last().map_or(0, |&end| end as usize));
        }
        let choices = rows.choice_count() as u32;
        let edges = rows.edges.len() as u32;
        if !rows.first_choice.is_empty() {
            rows.first_choice.extend(batch.choice_ends.iter().map(|end| choices + end));
        }
        rows.first_edge.extend(batch.link_ends.iter().map(|end| edges + end));
        self.labels.extend(&batch.labels);

        let to_states = batch.links.iter().filter(|link| link.chain == Chain::EMPTY).count();
        self.states.reserve(to_states);
        self.intermediates.reserve(batch.links.len() - to_states);
        let targets = batch.targets.chunks_exact(self.width.words());
        rows.edges.extend(batch.links.iter().zip(targets).enumerate().map(
            |(index, (link, target))| {
                if let Some(later) = batch.links.get(index + LOOKAHEAD) {
                    (if later.chain == Chain::EMPTY { &self.states } else { &self.intermediates })
                        .prefetch(later.hash);
                }
                let target = &target[..self.width.words()];
                let target = match link.chain {
                    Chain::EMPTY => self.states.insert(target, None, link.hash),
                    Chain(chain) => {
                        INTERMEDIATE
                            | self.intermediates.insert(target, Some(chain.into()), link.hash)
                    }
                };
                Edge { target, weight: link.weight }
            },
        ));

        let found = &batch.findings;
        let all = &mut self.findings;
        all.deadlocks.extend(found.deadlocks.iter().map(|offset| first_state + offset));
        all.taken.extend(&found.taken);
        all.pruned |= found.pruned;
        all.mixed |= found.mixed;
        all.ambiguity = all
            .ambiguity
            .or(found.ambiguity.map(|(offset, commands)| (first_state + offset, commands)));
    }

    /// The graph and the packed states. Nodes that have not been expanded get a choice without
    /// edges.
    pub fn finish(self) -> (Graph, Vec<u64>) {
        let states = self.states.count;
        let intermediates = self.intermediates.count;
        let packed = { self.states }.entries;
        drop(self.intermediates);
        let mut graph = self.state_rows;
        let inner = self.intermediate_rows;
        let pad = |graph: &mut Graph, nodes: usize| {
            for _ in graph.nodes()..nodes {
                graph.end_choice();
                if !graph.first_choice.is_empty() {
                    graph.end_node();
                }
            }
        };
        pad(&mut graph, states);
        let choices = graph.choice_count() as u32;
        let edges = graph.edges.len() as u32;
        if !graph.first_choice.is_empty() {
            graph.first_choice.extend((1..=inner.nodes() as u32).map(|node| choices + node));
        }
        graph.first_edge.extend(inner.first_edge[1..].iter().map(|end| edges + end));
        graph.edges.extend(inner.edges);
        pad(&mut graph, states + intermediates);
        if intermediates > 0 {
            for edge in &mut graph.edges {
                edge.target = (edge.target & !INTERMEDIATE) + (edge.target >> 31) * states as u32;
            }
        }
        graph.states = states;
        (graph, packed)
    }
}
