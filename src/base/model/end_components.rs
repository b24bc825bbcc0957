//! Maximal end components: the sets of nodes in which a scheduler can stay for ever, visiting each
//! again and again.
//!
//! The algorithm is de Alfaro's ("Formal Verification of Probabilistic Systems", 1997): remove each
//! choice that can leave its strongly connected component, and repeat. No end component loses a
//! choice that way, since it lies within one component. When nothing more goes, each component that
//! still has choices is an end component.
//!
//! Small components may peel off one a round. So a short search from each node that has lost a
//! choice looks for them in between.

use super::{Attractor, Components, Edge, Graph, Predecessors, Quantifier, Set, set_of};

pub const NO_BLOCK: u32 = u32::MAX;

pub struct EndComponents {
    /// The nodes of each, in ascending order.
    pub members: Vec<Vec<u32>>,
    /// The choices that stay within their end component.
    pub staying: Set,
}

impl EndComponents {
    /// Those that use only `allowed` choices. A choice without edges is a self-loop.
    pub fn of(graph: &Graph, predecessors: &Predecessors, allowed: impl Fn(usize) -> bool) -> Self {
        let mut staying = set_of(graph.choice_count(), allowed);
        let forced =
            Attractor { graph, predecessors, choices: Quantifier::All, edges: Quantifier::Some };
        let mut reach = 0;
        loop {
            let none = Set::with_capacity(graph.nodes());
            let leaving = forced.grow(none, |choice| !staying.contains(choice), |_| true);
            if leaving.is_full() {
                return EndComponents {
                    members: Vec::new(),
                    staying: Set::with_capacity(graph.choice_count()),
                };
            }
            leaving
                .ones()
                .flat_map(|node| predecessors.choices_into(node))
                .for_each(|choice| staying.remove(choice));
            let components =
                Components::of(&graph.skeleton(|_, choice| staying.contains(choice)), |node| {
                    !leaving.contains(node)
                });
            let labels = components.labels(graph.nodes());
            let crosses = |&choice: &usize| {
                graph
                    .targets(choice)
                    .any(|target| labels[target] != labels[predecessors.owner(choice)])
            };
            let crossing: Vec<usize> = staying.ones().filter(crosses).collect();
            if crossing.is_empty() {
                let mut members: Vec<Vec<u32>> = components.iter().map(<[u32]>::to_vec).collect();
                members.iter_mut().for_each(|nodes| nodes.sort_unstable());
                return EndComponents { members, staying };
            }
            crossing.iter().for_each(|&choice| staying.remove(choice));
            if reach > 0 {
                let owners = crossing.iter().map(|&choice| predecessors.owner(choice));
                peel(graph, predecessors, &mut staying, owners.collect(), reach);
            }
            reach = (2 * reach).max(8).min(graph.edges.len().isqrt() + 8);
        }
    }
}

/// One end component, not always a maximal one. Both lists ascend.
#[derive(Clone, Debug)]
pub struct EndComponent {
    pub nodes: Vec<u32>,
    pub choices: Vec<u32>,
}

impl EndComponent {
    /// The maximal ones that use only `allowed` choices.
    pub fn all(graph: &Graph, allowed: impl Fn(usize) -> bool) -> Vec<EndComponent> {
        let EndComponents { members, staying } =
            EndComponents::of(graph, &Predecessors::of(graph), allowed);
        let with_choices = |nodes: Vec<u32>| {
            let choices = nodes.iter().flat_map(|&node| graph.choices(node as usize));
            let choices = choices.filter(|&choice| staying.contains(choice));
            EndComponent { choices: choices.map(|choice| choice as u32).collect(), nodes }
        };
        members.into_iter().map(with_choices).collect()
    }

    pub fn choices_of(&self, graph: &Graph, node: usize) -> impl Iterator<Item = usize> {
        graph.choices(node).filter(|&choice| self.choices.binary_search(&(choice as u32)).is_ok())
    }

    /// The maximal ones among its `allowed` nodes. The work follows its own size, not the graph's.
    pub fn within(&self, graph: &Graph, allowed: impl Fn(usize) -> bool) -> Vec<EndComponent> {
        let position = |node: u32| self.nodes.partition_point(|&known| known < node) as u32;
        let mut inner = Graph::new();
        let mut is_allowed = Vec::new();
        for node in self.nodes.iter().map(|&node| node as usize) {
            for choice in self.choices_of(graph, node) {
                let moved = |edge: &Edge| Edge { target: position(edge.target), ..*edge };
                inner.edges.extend(graph.row(choice).iter().map(moved));
                inner.end_choice();
            }
            inner.end_node();
            is_allowed.resize(inner.choice_count(), allowed(node));
        }
        let renumbered = |inner: Vec<u32>, outer: &[u32]| {
            inner.into_iter().map(|index| outer[index as usize]).collect()
        };
        let found = EndComponent::all(&inner, |choice| is_allowed[choice]).into_iter();
        found
            .map(|part| EndComponent {
                nodes: renumbered(part.nodes, &self.nodes),
                choices: renumbered(part.choices, &self.choices),
            })
            .collect()
    }
}

/// Removes the choices that enter a closed set, since no path comes back. It looks for those sets
/// around the `changed` nodes, along `reach` edges each.
fn peel(
    graph: &Graph,
    predecessors: &Predecessors,
    staying: &mut Set,
    mut changed: Vec<usize>,
    reach: usize,
) {
    let mut is_found = Set::with_capacity(graph.nodes());
    let mut found = Vec::new();
    while let Some(start) = changed.pop() {
        found.push(start);
        is_found.insert(start);
        let mut searched = 0;
        let mut followed = 0;
        while searched < found.len() && followed <= reach {
            let choices = graph.choices(found[searched]).filter(|&choice| staying.contains(choice));
            for edge in choices.flat_map(|choice| graph.row(choice)).take(reach + 1) {
                followed += 1;
                if !is_found.put(edge.target as usize) {
                    found.push(edge.target as usize);
                }
            }
            searched += 1;
        }
        let closed = if followed <= reach { &found[..] } else { &[] };
        for choice in closed.iter().flat_map(|&node| predecessors.choices_into(node)) {
            let owner = predecessors.owner(choice);
            if staying.contains(choice) && !is_found.contains(owner) {
                staying.remove(choice);
                changed.push(owner);
            }
        }
        found.drain(..).for_each(|node| is_found.remove(node));
    }
}
