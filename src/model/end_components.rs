//! Maximal end components: the sets of nodes in which a scheduler can stay for ever, visiting each
//! again and again.
//!
//! The algorithm is de Alfaro's ("Formal Verification of Probabilistic Systems", 1997): remove each
//! choice that can leave its strongly connected component, and repeat. No end component loses a
//! choice that way, since it lies within one component. When nothing more goes, each component that
//! still has choices is an end component.

use super::{Attractor, Components, Graph, Predecessors, Quantifier, Set, set_of};

pub(crate) const NO_BLOCK: u32 = u32::MAX;

pub(crate) struct EndComponents {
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
        loop {
            let leaving = forced.grow(
                Set::with_capacity(graph.nodes()),
                |choice| !staying.contains(choice),
                |_| true,
            );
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
                    .row(choice)
                    .iter()
                    .any(|edge| labels[edge.target as usize] != labels[predecessors.owner(choice)])
            };
            let crossing: Vec<usize> = staying.ones().filter(crosses).collect();
            if crossing.is_empty() {
                let mut members: Vec<Vec<u32>> = components.iter().map(<[u32]>::to_vec).collect();
                members.iter_mut().for_each(|nodes| nodes.sort_unstable());
                return EndComponents { members, staying };
            }
            crossing.into_iter().for_each(|choice| staying.remove(choice));
        }
    }
}
