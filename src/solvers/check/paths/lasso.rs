//! Finds a path that satisfies a formula with several operators.

use super::Followed;
use crate::check::evaluator::Evaluator;
use crate::explore::Trace;
use crate::ir::Ltl;
use crate::model::{EndComponent, Graph};
use crate::source::{Code, Fallible, Span};
use indexmap::IndexMap;

impl Evaluator<'_, f64> {
    /// A shortest one if a finite path is enough, and otherwise one that ends in a cycle.
    pub(in crate::check) fn path_satisfying(
        &self,
        formula: &Ltl,
        span: Span,
    ) -> Fallible<Option<Trace>> {
        if formula.untils().any(|until| until.window.is_continuous) {
            let note = Code::Skipped.remark("there is no trace");
            return Err(note
                .at(span, "a trace has no times, and this formula has time bounds")
                .into());
        }
        let followed = [Followed { formula, ends_a_reward: false }];
        let product = self.product(&followed, &self.initial_states(), true, span)?;
        let space = &product.space;
        if let Some(end) = product.satisfying(0).minimum() {
            return Ok(Some(space.trace(&space.graph.shortest_path(space.initial, end), None)));
        }
        let graph = &space.graph.by_edges();
        let homes = product.homes(graph, product.condition(0), self.limits)?;
        let Some(home) = homes.iter().min_by_key(|home| home.nodes[0]) else { return Ok(None) };
        let entry = home.nodes[0] as usize;
        let mut path = space.graph.shortest_path(space.initial, entry);
        let first = path.len() - 1;
        for stop in product.acceptance(graph, self.limits).decisive_states(home) {
            if !path[first..].contains(&stop) {
                path.extend(way_within(graph, home, path[path.len() - 1], stop));
            }
        }
        path.extend(way_within(graph, home, path[path.len() - 1], entry));
        Ok(Some(space.trace(&path, Some(first))))
    }
}

/// The states after `from` on a short path of at least one step.
fn way_within(graph: &Graph, home: &EndComponent, from: usize, to: usize) -> Vec<usize> {
    // The nodes in the order of a breadth-first search, each with the one before it.
    let mut reached: IndexMap<usize, usize> = IndexMap::new();
    let mut node = from;
    for next in 0.. {
        for target in graph
            .successors(node)
            .filter(|&successor| home.nodes.binary_search(&(successor as u32)).is_ok())
        {
            reached.entry(target).or_insert(node);
        }
        match reached.get_index(next) {
            Some((&earlier, _)) if !reached.contains_key(&to) => node = earlier,
            _ => break,
        }
    }
    let earlier = |node: &usize| reached.get(node).copied().filter(|&node| node != from);
    let mut way: Vec<usize> =
        std::iter::successors(Some(to), earlier).filter(|&node| node < graph.states).collect();
    way.reverse();
    way
}
