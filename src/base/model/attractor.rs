//! Backward searches: the nodes from which a set can, or must, be reached.
//!
//! These are the attractors of game theory, and the steps of Prob0 and Prob1 (Baier and Katoen,
//! "Principles of Model Checking"). Each choice and node counts what it still lacks,
//! so every edge is looked at once.
//!
//! | Choices | Edges | The set becomes the nodes from which |
//! |---|---|---|
//! | some | some | some scheduler can reach it |
//! | all | some | every scheduler can reach it |
//! | some | all | some scheduler reaches it on every path |
//! | all | all | every path reaches it |

use super::{Graph, Set};
use std::collections::VecDeque;

/// The edges of a graph, reversed.
pub struct Predecessors {
    first: Vec<u32>,
    choices: Vec<u32>,
    /// By choice, its node.
    owners: Vec<u32>,
}

impl Predecessors {
    pub fn of(graph: &Graph) -> Self {
        let mut first = vec![0_u32; graph.nodes() + 2];
        graph.edges.iter().for_each(|edge| first[edge.target as usize + 2] += 1);
        (2..first.len()).for_each(|node| first[node] += first[node - 1]);
        let mut choices = vec![0; graph.edges.len()];
        let mut owners = Vec::with_capacity(graph.choice_count());
        for node in 0..graph.nodes() {
            for choice in graph.choices(node) {
                owners.push(node as u32);
                for edge in graph.row(choice) {
                    let next = &mut first[edge.target as usize + 1];
                    choices[*next as usize] = choice as u32;
                    *next += 1;
                }
            }
        }
        Predecessors { first, choices, owners }
    }

    /// The choices with an edge to the node, once for each edge.
    pub fn choices_into(&self, node: usize) -> impl Iterator<Item = usize> {
        self.choices[self.first[node] as usize..self.first[node + 1] as usize]
            .iter()
            .map(|&choice| choice as usize)
    }

    pub fn owner(&self, choice: usize) -> usize {
        self.owners[choice] as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifier {
    Some,
    All,
}

/// Grows a set of nodes: a choice is drawn in when some or all of its edges lead into the set, and
/// a node when some or all of its choices are.
pub struct Attractor<'a> {
    pub graph: &'a Graph,
    pub predecessors: &'a Predecessors,
    pub choices: Quantifier,
    pub edges: Quantifier,
}

impl Attractor<'_> {
    /// `seeded` choices are drawn in from the start. Choices that are not `usable` never are.
    pub fn grow(
        &self,
        mut set: Set,
        seeded: impl Fn(usize) -> bool,
        usable: impl Fn(usize) -> bool,
    ) -> Set {
        let needed = |quantifier: Quantifier, all: usize| {
            if quantifier == Quantifier::All { all as u32 } else { 1 }
        };
        let graph = self.graph;
        let mut edges_left: Vec<u32> = (0..graph.choice_count())
            .map(|choice| needed(self.edges, graph.row(choice).len()))
            .collect();
        let mut choices_left: Vec<u32> = (0..graph.nodes())
            .map(|node| needed(self.choices, graph.choices(node).len()))
            .collect();
        let mut pending: Vec<usize> = set.ones().collect();
        let mut draw_in = |choice: usize, pending: &mut Vec<usize>| {
            let node = self.predecessors.owner(choice);
            if !set.contains(node) {
                choices_left[node] -= 1;
                if choices_left[node] == 0 {
                    set.insert(node);
                    pending.push(node);
                }
            }
        };
        for choice in (0..graph.choice_count()).filter(|&choice| seeded(choice) && usable(choice)) {
            edges_left[choice] = 0;
            draw_in(choice, &mut pending);
        }
        while let Some(node) = pending.pop() {
            for choice in self.predecessors.choices_into(node) {
                if edges_left[choice] > 0 && usable(choice) {
                    edges_left[choice] -= 1;
                    if edges_left[choice] == 0 {
                        draw_in(choice, &mut pending);
                    }
                }
            }
        }
        set
    }
}

impl Predecessors {
    /// Gives each node that can get there a `usable` choice that brings it nearer to the targets. A
    /// node keeps the one that it has `chosen` wherever that will do.
    pub fn attract(
        &self,
        mut targets: Set,
        chosen: &mut [usize],
        usable: impl Fn(usize, usize) -> bool,
    ) {
        targets.grow(chosen.len());
        let mut pending = Vec::from_iter(targets.ones());
        let mut changes = VecDeque::new();
        loop {
            while let Some(target) = pending.pop() {
                for choice in self.choices_into(target) {
                    match self.owner(choice) {
                        node if targets.contains(node) || !usable(node, choice) => {}
                        node if chosen[node] == choice => {
                            targets.insert(node);
                            pending.push(node);
                        }
                        _ => changes.push_back(choice),
                    }
                }
            }
            let Some(choice) = changes.pop_front() else { return };
            let node = self.owner(choice);
            if !targets.put(node) {
                chosen[node] = choice;
                pending.push(node);
            }
        }
    }
}
