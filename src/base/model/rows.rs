//! The rows of nodes that are expanded in any order, and the graph that they make.

use super::{Edge, Graph, WeightId};
use std::ops::Range;

/// Marks an intermediate node, whose final number is known only when all states are.
pub const INTERMEDIATE: u32 = 1 << 31;

#[derive(Default)]
pub struct Rows {
    /// By state and by intermediate node, its choices. There are none until it is expanded.
    choices: [Vec<Range<u32>>; 2],
    /// By choice, the end of its edges.
    ends: Vec<u32>,
    pub edges: Vec<Edge>,
    /// The first choice of the node that is being expanded.
    first: u32,
}

/// Whether a node is intermediate, and its number among its kind.
pub fn place(node: u32) -> (usize, usize) {
    ((node >> 31) as usize, (node & !INTERMEDIATE) as usize)
}

impl Rows {
    fn choices(&self, node: u32) -> Range<usize> {
        let (kind, index) = place(node);
        self.choices[kind].get(index).map_or(0..0, |range| range.start as usize..range.end as usize)
    }

    pub fn has(&self, node: u32) -> bool {
        !self.choices(node).is_empty()
    }

    fn start(&self, choice: usize) -> usize {
        choice.checked_sub(1).map_or(0, |earlier| self.ends[earlier] as usize)
    }

    /// Where the edges of all its choices lie.
    pub fn edge_range(&self, node: u32) -> Range<usize> {
        let choices = self.choices(node);
        self.start(choices.start)..self.start(choices.end)
    }

    /// A choice without edges stays where it is.
    pub fn end_choice(&mut self, node: u32) {
        if self.edges.len() == self.start(self.ends.len()) {
            self.edges.push(Edge { target: node, weight: WeightId::ONE });
        }
        self.ends.push(self.edges.len() as u32);
    }

    pub fn end_node(&mut self, node: u32) {
        let (kind, index) = place(node);
        let known = &mut self.choices[kind];
        known.resize(known.len().max(index + 1), 0..0);
        known[index] = self.first..self.ends.len() as u32;
        self.first = self.ends.len() as u32;
    }

    /// A node without a row stays where it is.
    pub fn finish(&self, states: usize, intermediates: usize) -> Graph {
        let number = |node: u32| (place(node).1 + place(node).0 * states) as u32;
        let mut graph = Graph::with_capacity(self.ends.len(), self.edges.len());
        for node in
            (0..states as u32).chain((0..intermediates as u32).map(|index| index | INTERMEDIATE))
        {
            for choice in self.choices(node) {
                let row = &self.edges[self.start(choice)..self.ends[choice] as usize];
                graph
                    .edges
                    .extend(row.iter().map(|edge| Edge { target: number(edge.target), ..*edge }));
                graph.end_choice();
            }
            if !self.has(node) {
                let target = if place(node).0 == 0 { node } else { 0 };
                graph.edges.push(Edge { target, weight: WeightId::ONE });
                graph.end_choice();
            }
            graph.end_node();
        }
        if graph.is_chain() {
            graph.first_choice = Vec::new();
        }
        Graph { states, ..graph }
    }
}
