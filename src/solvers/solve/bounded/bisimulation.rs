//! Shrinks a model before many steps are taken in it, by merging states that must have the same
//! value at every step.
//!
//! That is probabilistic bisimulation (Larsen and Skou, 1991), found by signature refinement:
//! states stay in one block while they give each block the same probability.
//!
//! In go a graph and the classes of its last values. Out come a smaller graph and the block of each
//! state. Three like channels that fail alone have eight states but only four blocks, by the number
//! that have failed. The values are the same, so no error is added.

use crate::model::{Edge, Graph, Set, WeightId};
use crate::solve::Class;
use hashbrown::{DefaultHashBuilder, HashTable};
use std::hash::{BuildHasher, Hasher};

pub struct Lumped {
    pub graph: Graph,
    /// By choice of a state.
    pub earned: Vec<WeightId>,
    /// By state, its class at the start. Only states of class 0 or 1 are merged.
    classes: Vec<Class>,
    /// By original state, its state here.
    pub block_of: Vec<u32>,
    /// By state here, an original one.
    pub examples: Vec<u32>,
}

/// One round costs about as much as this many steps.
const COST_IN_STEPS: f64 = 25.0;

impl Lumped {
    /// `frozen` states keep their value, which is 0 or 1. `earned` is empty if nothing is.
    pub fn new(
        graph: &Graph,
        earned: &[WeightId],
        classes: &[Class],
        frozen: Option<&Set>,
        steps: u64,
    ) -> Lumped {
        let worthwhile = |saved: f64| saved * steps as f64 > COST_IN_STEPS;
        let mut lumped = round(graph, earned, &classes[..graph.states], frozen, worthwhile(0.5));
        let mut saved = 1.0 - lumped.graph.states as f64 / graph.states as f64;
        while worthwhile(saved) && saved > 0.02 {
            let mut next = round(&lumped.graph, &lumped.earned, &lumped.classes, None, true);
            saved = 1.0 - next.graph.states as f64 / lumped.graph.states as f64;
            next.block_of =
                lumped.block_of.iter().map(|&block| next.block_of[block as usize]).collect();
            next.examples
                .iter_mut()
                .for_each(|example| *example = lumped.examples[*example as usize]);
            lumped = next;
        }
        lumped
    }
}

fn round(
    graph: &Graph,
    earned: &[WeightId],
    classes: &[Class],
    frozen: Option<&Set>,
    compare_rows: bool,
) -> Lumped {
    let is_frozen = |state: usize| frozen.is_some_and(|frozen| frozen.contains(state));
    // By node, an earlier or equal one that has the same value.
    let mut same: Vec<u32> = (0..graph.nodes() as u32).collect();
    let mut first_frozen = [None; 2];
    for state in frozen.into_iter().flat_map(Set::ones) {
        same[state] =
            *first_frozen[usize::from(classes[state] == Class::ONE)].get_or_insert(state as u32);
    }
    let sole_target = |same: &[u32], choice: usize| {
        let (first, rest) = graph.row(choice).split_first()?;
        Some(same[first.target as usize])
            .filter(|&target| rest.iter().all(|edge| same[edge.target as usize] == target))
    };
    let intermediates = graph.intermediate_order();
    for &node in &intermediates {
        same[node as usize] =
            sole_target(&same, graph.choices(node as usize).start).unwrap_or(node);
    }
    // A choice's edges, with a choice that has only one target written as one certain edge.
    let edges_of = |choice: usize| {
        let sole = sole_target(&same, choice);
        let same = &same;
        let edges = graph.row(choice).iter().filter(move |_| sole.is_none());
        let several = edges.map(move |edge| (same[edge.target as usize], edge.weight));
        several.chain(sole.map(|target| (target, WeightId::ONE)))
    };
    let earned_by = |choice: usize| earned.get(choice).copied().unwrap_or(WeightId::ZERO);

    let mut lumped = Lumped {
        graph: Graph::new(),
        earned: Vec::new(),
        classes: Vec::new(),
        block_of: Vec::new(),
        examples: Vec::new(),
    };
    let mut seen = HashTable::<(u32, u32)>::new();
    let hasher = DefaultHashBuilder::default();
    let spelled = |state: usize| {
        graph
            .choices(state)
            .flat_map(|choice| edges_of(choice).chain([(u32::MAX, earned_by(choice))]))
    };
    for state in 0..graph.states {
        let mut twin = same[state] as usize;
        if compare_rows && !is_frozen(state) && classes[state] != Class::BETWEEN {
            let mut hash = hasher.build_hasher();
            spelled(state).for_each(|(target, weight)| {
                hash.write_u64(u64::from(target) << 32 | u64::from(weight.0))
            });
            let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let hash = hash.finish() as u32;
            let is_twin = |&(other, tag): &(u32, u32)| {
                tag == hash
                    && classes[other as usize] == classes[state]
                    && spelled(other as usize).eq(spelled(state))
            };
            let entry = seen.entry(spread(hash), is_twin, |&(_, tag)| spread(tag));
            twin = entry.or_insert((state as u32, hash)).get().0 as usize;
        }
        let is_new = twin == state;
        lumped.block_of.push(if is_new {
            lumped.examples.len() as u32
        } else {
            lumped.block_of[twin]
        });
        if twin == state {
            lumped.examples.push(state as u32);
            lumped.classes.push(classes[state]);
        }
    }

    let mut needed = Set::with_capacity(graph.nodes());
    let moving =
        lumped.examples.iter().map(|&state| state as usize).filter(|&state| !is_frozen(state));
    moving.for_each(|state| {
        graph.successors(state).for_each(|target| needed.insert(same[target] as usize))
    });
    for &node in intermediates.iter().rev() {
        if needed.contains(node as usize) {
            graph.successors(node as usize).for_each(|target| needed.insert(same[target] as usize));
        }
    }
    let kept: Vec<u32> =
        needed.ones().skip_while(|&node| node < graph.states).map(|node| node as u32).collect();
    let mut numbers = lumped.block_of.clone();
    numbers.resize(graph.nodes(), 0);
    (lumped.examples.len() as u32..)
        .zip(&kept)
        .for_each(|(number, &node)| numbers[node as usize] = number);

    for node in lumped.examples.iter().chain(&kept).map(|&node| node as usize) {
        let stays = node < graph.states && is_frozen(node);
        for choice in graph.choices(node).take(if stays { 1 } else { usize::MAX }) {
            match stays {
                true => {
                    lumped.graph.edges.push(Edge { target: numbers[node], weight: WeightId::ONE })
                }
                false => edges_of(choice).for_each(|(target, weight)| {
                    lumped.graph.edges.push(Edge { target: numbers[target as usize], weight })
                }),
            }
            lumped.graph.end_choice();
            let amount =
                earned.get(choice).map(|&amount| if stays { WeightId::ZERO } else { amount });
            lumped.earned.extend(amount);
        }
        lumped.graph.end_node();
    }
    lumped.graph.states = lumped.examples.len();
    lumped
}
