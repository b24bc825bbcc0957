//! One step of a uniformised chain, laid out for speed.
//!
//! Each row holds the chances to jump to other states, and apart from them the chance to stay. An
//! edge names its chance by an index into a small table, which no `sprs` matrix can do.

use super::tiles::{LANES, Tiles};
use crate::model::{Edge, Graph, Set};
use crate::number::Scalar;
use rayon::prelude::*;

/// Threads share the rows in blocks of so many.
const BLOCK: usize = 4096;
/// A step with fewer edges is over before another thread has started on it.
const LEAST_SHARED: usize = 100_000;
/// The row of a state that is no member.
pub(super) const NO_ROW: u32 = u32::MAX;

pub(super) struct JumpMatrix<F> {
    /// By state.
    pub rows: Vec<u32>,
    /// By row.
    pub staying: Vec<F>,
    pub edges: usize,
    layout: Layout<F>,
}

enum Layout<F> {
    /// Rows of one length stand together, so that the processor can predict where each ends.
    Rows {
        first_edge: Vec<u32>,
        edges: Vec<Edge>,
        chances: Vec<F>,
    },
    Tiles(Tiles<F>),
}

/// The chain that a matrix is made of.
pub(super) struct Jumps<'a, F> {
    pub graph: &'a Graph,
    /// By weight.
    pub chances: Vec<F>,
    pub members: &'a Set,
    pub moving: &'a Set,
}

impl<F: Scalar> Jumps<'_, F> {
    fn leaving(&self, state: usize) -> impl Iterator<Item = &Edge> {
        let row = if self.moving.contains(state) { self.graph.row(state) } else { &[] };
        row.iter().filter(move |edge| edge.target as usize != state)
    }

    fn inner(&self, state: usize) -> impl Iterator<Item = &Edge> {
        self.leaving(state).filter(|edge| self.members.contains(edge.target as usize))
    }

    fn staying(&self, state: usize) -> F {
        let add = |sum: F, edge: &Edge| sum.plus(&self.chances[edge.weight.0 as usize]);
        F::one().minus(&self.leaving(state).fold(F::zero(), add))
    }

    fn rows_of(&self, order: &[usize], first: usize) -> Vec<u32> {
        let mut rows = vec![NO_ROW; self.graph.states];
        (first as u32..).zip(order).for_each(|(row, &state)| rows[state] = row);
        rows
    }

    pub fn by_rows(self) -> JumpMatrix<F> {
        let mut order = Vec::from_iter(self.members.ones());
        for block in order.chunks_mut(BLOCK) {
            block.sort_by_cached_key(|&state| self.inner(state).count());
        }
        let rows = self.rows_of(&order, 0);
        let mut first_edge = vec![0];
        let mut edges = Vec::new();
        for &state in &order {
            let moved = |edge: &Edge| Edge { target: rows[edge.target as usize], ..*edge };
            edges.extend(self.inner(state).map(moved));
            first_edge.push(edges.len() as u32);
        }
        JumpMatrix {
            rows,
            staying: order.iter().map(|&state| self.staying(state)).collect(),
            edges: edges.len(),
            layout: Layout::Rows { first_edge, edges, chances: self.chances },
        }
    }

    /// With the members in this `order`. `None` if that takes more than `most_pieces` an edge.
    pub fn by_tiles(&self, order: &[usize], most_pieces: f64) -> Option<JumpMatrix<F>> {
        let edges: usize = order.iter().map(|&state| self.inner(state).count()).sum();
        // An empty tile at each end gives the pieces room to overhang.
        let tiles = order.len().div_ceil(LANES) + 2;
        let rows = self.rows_of(order, LANES);
        let state_of = |row: usize| order.get(row.checked_sub(LANES)?).copied();
        let moved = |edge: &Edge| Edge { target: rows[edge.target as usize], ..*edge };
        let row =
            |row: usize| state_of(row).into_iter().flat_map(|state| self.inner(state).map(moved));
        let most = (most_pieces * edges as f64) as usize;
        let layout = Layout::Tiles(Tiles::new(tiles, row, &self.chances, most)?);
        let staying = |row: usize| state_of(row).map_or_else(F::zero, |state| self.staying(state));
        let staying = (0..tiles * LANES).map(staying).collect();
        Some(JumpMatrix { rows, staying, edges, layout })
    }
}

impl<F: Scalar> JumpMatrix<F> {
    /// The values one step earlier. They must be finite.
    pub fn step(&self, values: &[F], next: &mut [F]) {
        if self.edges < if F::HARDWARE { LEAST_SHARED } else { BLOCK } {
            return self.step_from(0, values, next);
        }
        let blocks = next.par_chunks_mut(BLOCK).enumerate();
        blocks.for_each(|(block, next)| self.step_from(block * BLOCK, values, next));
    }

    fn step_from(&self, first: usize, values: &[F], next: &mut [F]) {
        let (first_edge, edges, chances) = match &self.layout {
            Layout::Tiles(tiles) => return tiles.multiply(first, &self.staying, values, next),
            Layout::Rows { first_edge, edges, chances } => (first_edge, &edges[..], &chances[..]),
        };
        let mut start = first_edge[first] as usize;
        let term =
            |edge: &Edge| chances[edge.weight.0 as usize].times(&values[edge.target as usize]);
        let rows = next
            .iter_mut()
            .zip(&first_edge[first + 1..])
            .zip(self.staying[first..].iter().zip(&values[first..]));
        for ((next, &end), (staying, value)) in rows {
            // Pairs halve the chain of additions that each row waits for.
            let (pairs, odd) =
                edges[std::mem::replace(&mut start, end as usize)..end as usize].as_chunks();
            let sum = odd.first().map_or_else(
                || staying.times(value),
                |edge| staying.times(value).plus(&term(edge)),
            );
            *next = pairs.iter().fold(sum, |sum, [a, b]| sum.plus(&term(a).plus(&term(b))));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{WeightId, set_of};
    use rand::prelude::*;

    /// All numbers are short binary fractions, so doubles are exact.
    #[test]
    fn both_layouts_take_the_step_of_the_graph() {
        let rng = &mut StdRng::seed_from_u64(1);
        for states in (1..60).chain([40_000]) {
            let mut graph = Graph::new();
            for state in 0..states {
                for target in [state + 1, state + 1, state + 9, rng.random_range(0..states)] {
                    let weight = WeightId(rng.random_range(0..3));
                    graph.edges.push(Edge { target: (target % states) as u32, weight });
                }
                graph.end_choice();
                graph.end_node();
            }
            graph.states = states;
            let kinds = Vec::from_iter((0..states).map(|_| rng.random_range(0..16)));
            let members = &set_of(states, |state| kinds[state] != 0);
            let moving = &set_of(states, |state| kinds[state] != 1);
            let chances = vec![0.25, 0.125, 0.0625];
            let value = |state: usize| f64::from(kinds[state]);
            let jumps = Jumps { graph: &graph, chances: chances.clone(), members, moving };
            let order = Vec::from_iter(members.ones());
            for matrix in [jumps.by_tiles(&order, 1.0).unwrap(), jumps.by_rows()] {
                let mut values = vec![0.0; matrix.staying.len()];
                order.iter().for_each(|&state| values[matrix.rows[state] as usize] = value(state));
                let mut next = values.clone();
                matrix.step(&values, &mut next);
                for &state in &order {
                    let drift = |edge: &Edge| {
                        chances[edge.weight.0 as usize]
                            * (value(edge.target as usize) - value(state))
                    };
                    let drift: f64 = graph.row(state).iter().map(drift).sum();
                    let expected = value(state) + if moving.contains(state) { drift } else { 0.0 };
                    assert_eq!(next[matrix.rows[state] as usize], expected);
                }
            }
        }
    }
}
