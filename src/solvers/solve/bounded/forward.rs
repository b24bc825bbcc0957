//! The distribution of a small chain after some steps, in any [`Arithmetic`].
//!
//! In go a graph and the weights of its edges. The steps are taken one by one or by squaring,
//! whichever needs fewer operations. Both only add and multiply, so an arithmetic of enclosures
//! gives bounds, and one of circuits gives a formula.

use super::squaring::Matrix;
use crate::model::Graph;
use crate::number::Arithmetic;
use crate::source::Fallible;

/// Squaring takes a dense matrix.
const MOST_STATES_TO_SQUARE: usize = 256;

/// A state with several choices takes its first.
pub struct SmallChain<'a, A: Arithmetic> {
    graph: &'a Graph,
    /// By edge.
    weights: Vec<A::Number>,
    /// The intermediate nodes, each after those that it leads to.
    inner: Vec<u32>,
}

/// The operations of so many steps, taken one by one and by squaring.
fn costs(graph: &Graph, steps: u64) -> [f64; 2] {
    let edges = graph.edges.len() as f64;
    let states = graph.states as f64;
    let squaring = states * edges + states.powi(3) * (steps as f64 + 1.0).log2();
    let may_square = graph.states <= MOST_STATES_TO_SQUARE;
    [steps as f64 * edges, if may_square { squaring } else { f64::INFINITY }]
}

/// The operations that [`SmallChain::advance`] takes.
pub fn cost_of_steps(graph: &Graph, steps: u64) -> f64 {
    let [one_by_one, by_squaring] = costs(graph, steps);
    one_by_one.min(by_squaring)
}

impl<'a, A: Arithmetic> SmallChain<'a, A> {
    pub fn new(graph: &'a Graph, weights: Vec<A::Number>) -> Self {
        SmallChain { graph, weights, inner: graph.intermediate_order() }
    }

    /// By state, with all of the probability in one.
    pub fn certainly(&self, state: usize) -> Vec<A::Number> {
        let mut distribution = vec![A::zero(); self.graph.states];
        distribution[state] = A::one();
        distribution
    }

    #[inline(always)]
    fn edges(&self, node: usize) -> impl Iterator<Item = (usize, &A::Number)> {
        let choice = self.graph.choices(node).start;
        let targets = self.graph.targets(choice);
        targets.zip(&self.weights[self.graph.first_edge[choice] as usize..])
    }

    /// Moves a distribution one step on.
    pub fn forward(
        &self,
        arithmetic: &mut A,
        masses: &mut Vec<A::Number>,
        spare: &mut Vec<A::Number>,
    ) {
        spare.clear();
        spare.resize(self.graph.nodes(), A::zero());
        let mut spread = |node: usize, mass: &A::Number, into: &mut [A::Number]| {
            if !A::is_zero(mass) {
                for (target, weight) in self.edges(node) {
                    arithmetic.add_product(&mut into[target], mass, weight);
                }
            }
        };
        masses.iter().enumerate().for_each(|(state, mass)| spread(state, mass, spare));
        for &node in self.inner.iter().rev() {
            spread(node as usize, &spare[node as usize].clone(), spare);
        }
        spare.truncate(self.graph.states);
        std::mem::swap(masses, spare);
    }

    /// By state, the expected value one step later.
    pub fn backward(&self, arithmetic: &mut A, mut values: Vec<A::Number>) -> Vec<A::Number> {
        values.resize(self.graph.nodes(), A::zero());
        let mut expected = |node: usize, values: &[A::Number]| {
            let mut sum = A::zero();
            for (target, weight) in self.edges(node) {
                arithmetic.add_product(&mut sum, weight, &values[target]);
            }
            sum
        };
        for &node in &self.inner {
            values[node as usize] = expected(node as usize, &values);
        }
        (0..self.graph.states).map(|state| expected(state, &values)).collect()
    }

    /// From the first state.
    pub fn advance(
        &self,
        arithmetic: &mut A,
        steps: u64,
        mut poll: impl FnMut(&A) -> Fallible<()>,
    ) -> Fallible<Vec<A::Number>> {
        let states = self.graph.states;
        let mut distribution = self.certainly(0);
        let spare = &mut Vec::new();
        let [one_by_one, by_squaring] = costs(self.graph, steps);
        if one_by_one <= by_squaring {
            for _ in 0..steps {
                self.forward(arithmetic, &mut distribution, spare);
                poll(arithmetic)?;
            }
            return Ok(distribution);
        }
        let mut rows: Vec<Vec<A::Number>> =
            (0..states).map(|state| self.certainly(state)).collect();
        rows.iter_mut().for_each(|row| self.forward(arithmetic, row, spare));
        let observer = &mut |arithmetic: &A, _: &mut [A::Number], _| poll(arithmetic);
        let (start, step) = (Matrix::of([distribution]), Matrix::of(rows));
        let end = start.times_power(&step, steps, arithmetic, observer)?;
        Ok(end.dense_row(0, states))
    }
}
