//! Splits a chain into fragments, after Algorithms 1 and 2 of Fang, Calinescu, Gerasimou and
//! Alhwikem, "Fast Parametric Model Checking through Model Fragmentation" (2021).
//!
//! A fragment is entered only at its input, and left only from its outputs, which lead to no member
//! but the input. The paper restructures while a fragment grows, and discards one that turns out
//! invalid. Here the restructuring waits until the members are known, and only a member that cannot
//! be mended is dropped.

use super::chain::{Chain, Sink};
use crate::number::circuit::{Circuit, Wire};
use indexmap::IndexSet;

#[derive(Clone, Debug)]
pub(super) struct Fragment {
    pub input: u32,
    /// Without the input.
    pub members: IndexSet<u32, hashbrown::DefaultHashBuilder>,
}

impl Fragment {
    fn holds(&self, node: u32) -> bool {
        node == self.input || self.members.contains(&node)
    }

    fn is_member(&self, sink: Sink) -> bool {
        matches!(sink, Sink::Node(node) if self.members.contains(&node))
    }

    fn is_outside(&self, sink: Sink) -> bool {
        !self.is_member(sink) && sink != Sink::Node(self.input)
    }

    fn entered_from_outside(&self, chain: &Chain, node: u32) -> Vec<u32> {
        chain.predecessors(node).iter().copied().filter(|&source| !self.holds(source)).collect()
    }

    /// Whether the node leads to no member, as an output must not.
    fn only_leaves(&self, chain: &Chain, node: u32) -> bool {
        chain.successors(node).all(|sink| !self.is_member(sink) && sink != Sink::Node(node))
    }

    pub fn is_valid(&self, chain: &Chain) -> bool {
        let leaves = |node: u32| chain.successors(node).any(|sink| self.is_outside(sink));
        let is_sound = |&node: &u32| {
            self.entered_from_outside(chain, node).is_empty()
                && (!leaves(node) || self.only_leaves(chain, node))
        };
        self.members.iter().all(is_sound)
            && self.members.iter().any(|&node| leaves(node))
            && !leaves(self.input)
    }
}

struct Fragmenter<'a> {
    chain: &'a mut Chain,
    circuit: &'a mut Circuit,
    /// By node, whether some fragment has it already.
    assigned: Vec<bool>,
}

/// The fragments of several nodes; every other node is a fragment by itself. `alpha` is a soft
/// limit on their size. Node 0, where the chain starts, can only be an input.
pub(super) fn fragment(chain: &mut Chain, alpha: usize, circuit: &mut Circuit) -> Vec<Fragment> {
    let assigned = (0..chain.nodes()).map(|node| chain.row(node).is_empty()).collect();
    let mut fragmenter = Fragmenter { chain, circuit, assigned };
    (0..fragmenter.chain.nodes()).filter_map(|input| fragmenter.grow(input, alpha)).collect()
}

impl Fragmenter<'_> {
    fn is_free(&self, node: u32) -> bool {
        self.assigned.get(node as usize) == Some(&false)
    }

    /// Algorithm 1, for one input.
    fn grow(&mut self, input: u32, alpha: usize) -> Option<Fragment> {
        if !self.is_free(input) {
            return None;
        }
        let mut fragment = Fragment { input, members: IndexSet::default() };
        let mut stack = Vec::new();
        self.assigned[input as usize] = true;
        self.traverse(input, &fragment, &mut stack);
        while let Some(node) = stack.pop() {
            if fragment.holds(node) || !self.is_free(node) {
                continue;
            }
            let is_output = fragment.entered_from_outside(self.chain, node).is_empty()
                && fragment.only_leaves(self.chain, node);
            let has_room = 1 + fragment.members.len() < alpha;
            // An output that leads to free nodes may yet become an inner node, so it is followed
            // while there is room.
            if !has_room || self.traverse(node, &fragment, &mut stack) || is_output {
                fragment.members.insert(node);
            }
        }
        self.restructure(&mut fragment);
        self.assigned.resize(self.chain.nodes() as usize, true);
        fragment.members.iter().for_each(|&node| self.assigned[node as usize] = true);
        Some(fragment).filter(|fragment| !fragment.members.is_empty())
    }

    /// Algorithm 2: stacks the neighbours that the fragment needs in order to hold the node.
    /// Refuses a node that another fragment leads to.
    fn traverse(&self, node: u32, fragment: &Fragment, stack: &mut Vec<u32>) -> bool {
        let sources = if node == fragment.input {
            Vec::new()
        } else {
            fragment.entered_from_outside(self.chain, node)
        };
        if !sources.iter().all(|&source| self.is_free(source)) {
            return false;
        }
        let as_node = |sink| if let Sink::Node(target) = sink { Some(target) } else { None };
        stack.extend(self.chain.successors(node).rev().filter_map(as_node));
        stack.extend(sources);
        true
    }

    fn restructure(&mut self, fragment: &mut Fragment) {
        // A member that is entered from outside and is no output cannot be mended, and without it
        // neither can those after it.
        let is_stray = |fragment: &Fragment, node: u32| {
            let sources = fragment.entered_from_outside(self.chain, node);
            let can_be_bypassed = fragment.only_leaves(self.chain, node)
                && sources.iter().all(|&source| self.is_free(source));
            !sources.is_empty()
                && (!can_be_bypassed || sources.len() == self.chain.predecessors(node).len())
        };
        loop {
            let strays: Vec<u32> =
                fragment.members.iter().copied().filter(|&node| is_stray(fragment, node)).collect();
            if strays.is_empty() {
                break;
            }
            strays.iter().for_each(|stray| _ = fragment.members.swap_remove(stray));
        }
        if fragment.members.is_empty() {
            return;
        }
        let nodes: Vec<u32> =
            std::iter::once(fragment.input).chain(fragment.members.iter().copied()).collect();
        for &node in &nodes[1..] {
            // The paper's second restructuring: transitions from outside go straight to where the
            // output leads.
            let sources = fragment.entered_from_outside(self.chain, node);
            if !sources.is_empty() {
                self.chain.bypass(node, &sources, self.circuit);
            }
        }
        for node in nodes {
            if node == fragment.input || !fragment.only_leaves(self.chain, node) {
                self.add_outputs(node, fragment);
            }
        }
        debug_assert!(fragment.is_valid(self.chain));
    }

    /// The paper's first restructuring: each transition that leaves gets an auxiliary node, which
    /// is an output.
    fn add_outputs(&mut self, node: u32, fragment: &mut Fragment) {
        for sink in self
            .chain
            .successors(node)
            .filter(|&sink| fragment.is_outside(sink))
            .collect::<Vec<_>>()
        {
            let auxiliary = self.chain.add_node();
            let weight = self.chain.remove(node, sink);
            self.chain.add(node, Sink::Node(auxiliary), weight, self.circuit);
            self.chain.add(auxiliary, sink, Wire::ONE, self.circuit);
            fragment.members.insert(auxiliary);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::chain::CircuitBuilder;
    use super::*;
    use crate::limits::Limits;
    use crate::number::Real;
    use rand::prelude::*;

    /// Each node leads on to the next, so all can leave. The probabilities are constants, so
    /// results are fractions.
    fn random_chain(rng: &mut StdRng, circuit: &mut Circuit) -> Chain {
        let mut chain = Chain::default();
        let nodes = rng.random_range(2..40_u32);
        (0..nodes).for_each(|_| _ = chain.add_node());
        for node in 0..nodes {
            let mut sinks = vec![if node + 1 < nodes { Sink::Node(node + 1) } else { Sink::Goal }];
            sinks.extend((0..rng.random_range(0..3)).map(|_| match rng.random_range(0..8) {
                0 => Sink::Lost,
                1 => Sink::Node(rng.random_range(0..nodes)),
                _ => Sink::Node(rng.random_range(node.saturating_sub(3)..(node + 4).min(nodes))),
            }));
            let weights: Vec<i64> = sinks.iter().map(|_| rng.random_range(1..9)).collect();
            for (&sink, &weight) in sinks.iter().zip(&weights) {
                let probability = circuit.constant(Real::ratio(weight, weights.iter().sum()));
                chain.add(node, sink, probability, circuit);
            }
        }
        chain
    }

    fn reachability(mut chain: Chain, circuit: &Circuit) -> Real {
        let mut builder = CircuitBuilder {
            circuit: circuit.clone(),
            most_gates: usize::MAX,
            limits: &Limits::default(),
        };
        chain.eliminate(1..chain.nodes(), &mut builder).unwrap();
        chain.skip_loop(0, &mut builder.circuit);
        builder
            .circuit
            .evaluate(&[chain.entry(0, Sink::Goal)], |_| unreachable!())
            .remove(0)
            .unwrap()
    }

    #[test]
    fn every_alpha_gives_valid_fragments_and_keeps_reachability() {
        let mut with_auxiliaries = 0;
        let mut with_bypasses = 0;
        for (seed, alpha) in
            (0..60).flat_map(|seed| [1, 2, 3, 5, 8, 20, 1000].map(|alpha| (seed, alpha)))
        {
            let mut circuit = Circuit::default();
            let original = random_chain(&mut StdRng::seed_from_u64(seed), &mut circuit);
            let mut restructured = original.clone();
            let fragments = fragment(&mut restructured, alpha, &mut circuit);
            let mut seen = IndexSet::new();
            for fragment in &fragments {
                assert!(
                    fragment.is_valid(&restructured) && !fragment.members.contains(&0),
                    "seed {seed}, alpha {alpha}: {fragment:?}"
                );
                assert!(
                    fragment.members.iter().chain([&fragment.input]).all(|&node| seen.insert(node)),
                    "seed {seed}, alpha {alpha}"
                );
            }
            let is_new = |node: u32, sink: Sink| {
                matches!(sink, Sink::Node(target) if target < original.nodes())
                    && original.entry(node, sink) == Wire::ZERO
            };
            with_bypasses += usize::from(
                (0..original.nodes())
                    .any(|node| restructured.successors(node).any(|sink| is_new(node, sink))),
            );
            with_auxiliaries += usize::from(restructured.nodes() > original.nodes());
            assert_eq!(
                reachability(restructured, &circuit),
                reachability(original, &circuit),
                "seed {seed}, alpha {alpha}"
            );
        }
        assert!(
            with_auxiliaries > 20 && with_bypasses > 20,
            "{with_auxiliaries} and {with_bypasses} restructurings"
        );
    }
}
