//! Reachability within a budget, one remaining amount after another.
//!
//! With a fixed amount left, an edge that costs something leads to a value that is known already.
//! What remains is an unbounded problem, on the same graph each time.
//!
//! In go an unbounded problem, the cost of each edge and a budget. Out come bounds for the whole
//! budget. Each amount takes the bounds of the smaller ones as known values, and the amounts share
//! the tolerance.

use super::unbounded::Unbounded;
use super::{Class, Known, Solution};
use crate::model::{Components, Graph};
use crate::number::Scalar;
use crate::source::Fallible;
use indexmap::IndexSet;

/// Of a larger budget, most amounts are probably never left.
const MOST_EPOCHS: u64 = 100_000;
const MOST_REMEMBERED: u64 = 20_000_000;

pub struct Epochs {
    /// The model, with a sink in place of the target of each edge that costs something.
    layer: Graph,
    /// By sink: that target, and the cost.
    sinks: IndexSet<(u32, u64), hashbrown::DefaultHashBuilder>,
    budget: u64,
}

impl Epochs {
    /// `costs` is by edge, for the edges of states.
    pub fn new(graph: &Graph, costs: &[u64], budget: u64) -> Epochs {
        let mut layer = graph.clone();
        let mut sinks = IndexSet::default();
        for (edge, &cost) in layer.edges.iter_mut().zip(costs).filter(|(_, cost)| **cost > 0) {
            let sink = if cost > budget { (0, budget + 1) } else { (edge.target, cost) };
            edge.target = (graph.nodes() + sinks.insert_full(sink).0) as u32;
        }
        sinks.iter().for_each(|_| _ = layer.add_sink());
        Epochs { layer, sinks, budget }
    }

    pub fn is_affordable(&self) -> bool {
        self.budget <= MOST_EPOCHS
            && self.sinks.iter().map(|sink| sink.1).sum::<u64>() <= MOST_REMEMBERED
    }

    /// The values with the whole budget. `problem` and `known` are those without a bound, and a run
    /// that overspends is worth `failure`.
    pub fn solve<F: Scalar>(
        &self,
        problem: Unbounded<'_, F>,
        mut known: Vec<Class>,
        failure: Class,
    ) -> Fallible<Solution<F>> {
        let nodes = problem.graph.nodes();
        known.resize(nodes, Class::OPEN);
        known.resize(self.layer.nodes(), failure);
        let components = Components::of(&self.layer, |node| known[node] == Class::OPEN);
        let limits = problem.task.limits;
        let task = super::Task {
            limits: &limits.quiet(),
            ..problem.task.scaled(1.0 / (self.budget + 1) as f64)
        };
        let problem = Unbounded { graph: &self.layer, task, ..problem };

        // Each sink has a ring of the last values of its target, as long as its cost.
        let remembered: u64 = self.sinks.iter().map(|sink| sink.1).sum();
        let mut rings = vec![Known::of(failure); remembered as usize];
        let mut solution = Solution::of(known);
        for left in 0..=self.budget {
            limits.report("spending the budget", left, Some(self.budget))?;
            components.order.iter().for_each(|&node| solution.pin(node as usize, Class::OPEN));
            for (sink, (_, slot)) in (nodes..).zip(self.slots(left)) {
                solution.set(sink, rings[slot].clone());
            }
            solution = problem.complete_in(&components, solution)?;
            self.slots(left).for_each(|(target, slot)| rings[slot] = solution.known(target));
        }
        Ok(solution)
    }

    /// For each sink its target, and the place in its ring for an amount that is left.
    fn slots(&self, left: u64) -> impl Iterator<Item = (usize, usize)> {
        self.sinks.iter().scan(0, move |start, &(target, cost)| {
            let slot = *start + if cost == 1 { 0 } else { left % cost };
            *start += cost;
            Some((target as usize, slot as usize))
        })
    }
}
