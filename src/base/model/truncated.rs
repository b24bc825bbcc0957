//! The explored part of a model that is too large to build. What was left out goes to a sink.
//!
//! Rows are replaced one by one as the part grows, and nearly all weights differ. So each row is
//! its own block with the weights in place, unlike in a [`Graph`].

use super::{Edge, Graph, Table, WeightId};

/// The initial state.
pub const INITIAL: u32 = 0;
/// Every state where the path formula is met at once.
pub const GOAL: u32 = 1;
/// Every state where it can no longer be met.
pub const BLOCKED: u32 = 2;
/// Every outcome that was left out.
pub const LOST: u32 = 3;
/// A link to this ends a choice, and its weight is what the choice earns.
pub const END: u32 = 4;

pub fn is_sink(node: u32) -> bool {
    (GOAL..=END).contains(&node)
}

#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub struct Link {
    pub target: u32,
    pub weight: f64,
}

pub struct Truncated {
    /// By node. Empty for a sink, and for a state of the frontier, whose moves are not known.
    pub rows: Vec<Box<[Link]>>,
    /// The initial state's node, which may be a sink.
    pub start: u32,
    pub is_chain: bool,
    /// In all rows.
    pub links: usize,
    /// How many roundings any weight may be off by.
    pub roundings: f64,
}

/// A truncated model in the form that the solvers for whole models take.
pub struct Tabulated {
    pub graph: Graph,
    /// It serves the rewards too.
    pub table: Table<f64>,
    /// By choice.
    pub earned: Vec<WeightId>,
}

impl Truncated {
    pub fn is_frontier(&self, node: u32) -> bool {
        !is_sink(node) && self.rows[node as usize].is_empty()
    }

    /// The links of each choice, and what it earns.
    pub fn choices(&self, node: usize) -> impl Iterator<Item = (&[Link], f64)> {
        let choices = self.rows[node].split_inclusive(|link| link.target == END);
        choices.filter_map(<[Link]>::split_last).map(|(end, links)| (links, end.weight))
    }

    /// By node, the fewest steps that lead to it, or `u32::MAX`. The frontier leads to [`LOST`].
    pub fn depths(&self) -> Vec<u32> {
        let mut depths = vec![u32::MAX; self.rows.len()];
        depths[self.start as usize] = 0;
        let mut queue = std::collections::VecDeque::from([self.start]);
        while let Some(node) = queue.pop_front() {
            let targets = self.rows[node as usize].iter().map(|link| link.target);
            for target in targets.chain(self.is_frontier(node).then_some(LOST)) {
                if depths[target as usize] == u32::MAX {
                    depths[target as usize] = depths[node as usize] + 1;
                    queue.push_back(target);
                }
            }
        }
        depths
    }

    /// `target_of` may send a link elsewhere. Sinks and the frontier get self-loops, and [`LOST`]
    /// earns `lost_earns`.
    pub fn tabulated(&self, target_of: impl Fn(u32) -> u32, lost_earns: f64) -> Tabulated {
        let mut graph = Graph::with_capacity(self.rows.len(), self.links);
        let mut values = vec![0.0, 1.0];
        let mut id_of = |number: f64| {
            if number == 0.0 || number == 1.0 {
                return WeightId(number as u32);
            }
            values.push(number);
            WeightId(values.len() as u32 - 1)
        };
        let mut earned = Vec::new();
        for node in 0..self.rows.len() {
            if self.rows[node].is_empty() {
                graph.edges.push(Edge { target: node as u32, weight: WeightId::ONE });
                graph.end_choice();
                earned.push(id_of(if node == LOST as usize { lost_earns } else { 0.0 }));
            }
            for (links, reward) in self.choices(node) {
                for &Link { target, weight } in links {
                    graph.edges.push(Edge { target: target_of(target), weight: id_of(weight) });
                }
                graph.end_choice();
                earned.push(id_of(reward));
            }
            graph.end_node();
        }
        let table = Table { values: values.into(), roundings: self.roundings };
        Tabulated { graph, table, earned }
    }
}
