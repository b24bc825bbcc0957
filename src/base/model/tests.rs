//! The graph algorithms against their definitions, on small random graphs.

use super::{
    Attractor, Components, Edge, EndComponents, Graph, Predecessors, Quantifier, Set, WeightId,
    set_of,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// By node and choice, the targets.
type Shape = Vec<Vec<Vec<usize>>>;

fn shapes() -> impl Strategy<Value = Shape> {
    (1..8_usize).prop_flat_map(|nodes| vec(vec(vec(0..nodes, 1..3), 1..3), nodes))
}

/// Edges lead only to neighbours, so that components peel off from the ends.
fn ladders() -> impl Strategy<Value = Shape> {
    vec(vec(vec(0..3_usize, 1..3), 2..3), 10).prop_map(|mut shape| {
        for (node, choices) in shape.iter_mut().enumerate() {
            choices
                .iter_mut()
                .flatten()
                .for_each(|target| *target = (node + *target).clamp(1, 10) - 1);
        }
        shape
    })
}

fn graph_of(shape: &Shape) -> Graph {
    let mut graph = Graph::new();
    for choices in shape {
        for targets in choices {
            graph.edges.extend(
                targets.iter().map(|&target| Edge { target: target as u32, weight: WeightId::ONE }),
            );
            graph.end_choice();
        }
        graph.end_node();
    }
    graph
}

/// Warshall's closure. Every node reaches itself.
fn reachability(shape: &Shape) -> Vec<Set> {
    let direct = |node: usize| {
        set_of(shape.len(), |other| other == node || shape[node].concat().contains(&other))
    };
    let mut reached: Vec<Set> = (0..shape.len()).map(direct).collect();
    for via in 0..shape.len() {
        let onward = reached[via].clone();
        reached.iter_mut().filter(|row| row.contains(via)).for_each(|row| row.union_with(&onward));
    }
    reached
}

/// Whether the nodes in a mask are strongly connected by the choices that stay among them, and each
/// has one.
fn is_end_component(shape: &Shape, mask: u32) -> bool {
    let is_member = |node: &usize| mask >> node & 1 == 1;
    let staying = |choices: &Vec<Vec<usize>>| {
        choices.iter().filter(|to| to.iter().all(is_member)).cloned().collect()
    };
    let inner: Shape = shape.iter().map(staying).collect();
    let reached = reachability(&inner);
    let members = || (0..shape.len()).filter(is_member);
    members()
        .all(|node| !inner[node].is_empty() && members().all(|other| reached[node].contains(other)))
}

fn holds<T>(quantifier: Quantifier, items: &[T], test: impl Fn(&T) -> bool) -> bool {
    if quantifier == Quantifier::All { items.iter().all(test) } else { items.iter().any(test) }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn components_are_the_classes_of_mutual_reach_with_successors_first(shape in shapes()) {
        let labels = Components::of(&graph_of(&shape), |_| true).labels(shape.len());
        let reached = reachability(&shape);
        for (from, row) in reached.iter().enumerate() {
            for to in 0..shape.len() {
                let is_mutual = row.contains(to) && reached[to].contains(from);
                prop_assert_eq!(labels[from] == labels[to], is_mutual);
                prop_assert!(!row.contains(to) || labels[to] <= labels[from]);
            }
        }
    }

    #[test]
    fn end_components_are_the_maximal_ones(shape in prop_oneof![3 => shapes(), 1 => ladders()]) {
        let graph = graph_of(&shape);
        let found = EndComponents::of(&graph, &Predecessors::of(&graph), |_| true);
        let mask_of = |nodes: &Vec<u32>| nodes.iter().map(|node| 1 << node).sum();
        let mut found: Vec<u32> = found.members.iter().map(mask_of).collect();
        found.sort_unstable();
        let all: Vec<u32> =
            (1..1 << shape.len()).filter(|&mask| is_end_component(&shape, mask)).collect();
        let is_maximal =
            |mask: &u32| all.iter().all(|other| other == mask || other & mask != *mask);
        prop_assert_eq!(found, all.iter().copied().filter(is_maximal).collect::<Vec<_>>());
    }

    #[test]
    fn an_attractor_is_the_least_fixed_point(shape in shapes(), start: u8, all: [bool; 2]) {
        let [choices, edges] = all.map(|all| if all { Quantifier::All } else { Quantifier::Some });
        let start = set_of(shape.len(), |node| start >> node & 1 == 1);
        let mut expected = start.clone();
        for _ in 0..shape.len() {
            let is_drawn_in =
                |targets: &Vec<usize>| holds(edges, targets, |&to| expected.contains(to));
            expected = set_of(shape.len(), |node| {
                expected.contains(node) || holds(choices, &shape[node], is_drawn_in)
            });
        }
        let graph = graph_of(&shape);
        let attractor =
            Attractor { graph: &graph, predecessors: &Predecessors::of(&graph), choices, edges };
        prop_assert_eq!(attractor.grow(start, |_| false, |_| true), expected);
    }
}
