//! The probability of a function given each value of each variable, all in two passes (Dutuit and
//! Rauzy, "Efficient Algorithms to Assess Component and Gate Importance in Fault Tree Analysis", 2001).
//!
//! A way through the diagram either reads a variable or skips it. Summing both kinds takes no
//! subtraction.

use super::mdd::{Mdd, NodeId};
use crate::number::Arithmetic;
use indexmap::IndexMap;

impl Mdd {
    /// By variable and value, the probability that the first function is true. `distributions` has
    /// each variable's probabilities by value.
    pub fn conditionals<A: Arithmetic>(
        &self,
        arithmetic: &mut A,
        distributions: &[&[A::Number]],
    ) -> Vec<Vec<A::Number>> {
        let count = distributions.len();
        let mut chances = Vec::new();
        self.evaluate(arithmetic, |variable| distributions[variable], &mut chances);
        let variable_of =
            |node: NodeId| self.topmost([node; 2]).map_or(count, |pair| pair.0 as usize);
        let root = self.roots[0];
        let mut arriving = vec![A::zero(); chances.len()];
        arriving[root as usize] = A::one();
        let mut reading = Vec::from_iter(
            distributions.iter().map(|distribution| vec![A::zero(); distribution.len()]),
        );
        // By the first variable that they skip and the next that they read, the ways to true.
        let mut skipping = IndexMap::<_, _, hashbrown::DefaultHashBuilder>::default();
        skipping.insert((0, variable_of(root)), chances[root as usize][1].clone());
        for node in (2..=root).rev() {
            let (variable, here) = (variable_of(node), arriving[node as usize].clone());
            for (value, weight) in distributions[variable].iter().enumerate() {
                let child = self.child(node, variable as u32, value);
                let onward = &chances[child as usize][1];
                arithmetic.add_product(&mut reading[variable][value], &here, onward);
                arithmetic.add_product(&mut arriving[child as usize], &here, weight);
                if child != 0 && variable_of(child) > variable + 1 {
                    let sum =
                        skipping.entry((variable + 1, variable_of(child))).or_insert_with(A::zero);
                    let taken = arithmetic.times(&here, weight);
                    arithmetic.add_product(sum, &taken, onward);
                }
            }
        }
        // A segment tree, whose leaves are the variables.
        let mut spans = vec![A::zero(); 2 * count];
        let mut add = |sum: &mut A::Number, more: &A::Number| *sum = arithmetic.plus(sum, more);
        for ((first, end), chance) in skipping {
            let (mut first, mut end) = (first + count, end + count);
            while first < end {
                if first % 2 == 1 {
                    add(&mut spans[first], &chance);
                }
                if end % 2 == 1 {
                    add(&mut spans[end - 1], &chance);
                }
                (first, end) = (first.div_ceil(2), end / 2);
            }
        }
        for (variable, by_value) in reading.iter_mut().enumerate() {
            for span in
                std::iter::successors(Some(variable + count), |&at| (at > 1).then_some(at / 2))
            {
                by_value.iter_mut().for_each(|sum| add(sum, &spans[span]));
            }
        }
        reading
    }
}
