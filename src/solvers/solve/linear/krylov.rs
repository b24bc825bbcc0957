//! Estimates a solution by van der Vorst's BiCGStab (1992), preconditioned by the diagonal
//! incomplete LU factors. Nothing here is guaranteed: the caller checks what it gets.

use super::system::System;
use crate::limits::Limits;
use crate::number::Scalar;
use crate::source::Fallible;
use sprs::CsMatI;

/// So many iterations without a new least residual count as a stall.
const PATIENCE: u64 = 150;

type Triangle = CsMatI<f64, u32>;

/// The matrix of a chain that nothing leaves: each node's total weight on the diagonal, less its
/// edges. Its images count only up to a constant.
pub struct Laplacian {
    below: Triangle,
    above: Triangle,
    totals: Vec<f64>,
    /// The reciprocal of the factors' diagonal.
    scales: Vec<f64>,
}

fn triangle<F: Scalar>(system: &System<F>, has: impl Fn(usize, usize) -> bool) -> Triangle {
    let nodes = system.graph.nodes();
    let mut starts = vec![0];
    let mut targets: Vec<u32> = Vec::new();
    let mut weights: Vec<f64> = Vec::new();
    let mut row = Vec::new();
    for node in 0..nodes {
        let edges = system.row(node).filter(|&(target, _)| has(node, target));
        row.extend(edges.map(|(target, weight)| (target as u32, weight.to_f64())));
        row.sort_unstable_by_key(|&(target, _)| target);
        for parallel in row.chunk_by(|a, b| a.0 == b.0) {
            targets.push(parallel[0].0);
            weights.push(parallel.iter().map(|&(_, weight)| weight).sum());
        }
        row.clear();
        starts.push(targets.len() as u32);
    }
    Triangle::new((nodes, nodes), starts, targets, weights)
}

#[inline(always)]
fn weigh(triangle: &Triangle, node: usize, values: &[f64]) -> f64 {
    let row = triangle.indptr().outer_inds_sz(node);
    let entries = triangle.indices()[row.clone()].iter().zip(&triangle.data()[row]);
    entries.map(|(&target, weight)| weight * values[target as usize]).sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

fn centre(values: &mut [f64]) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
}

impl Laplacian {
    pub fn of<F: Scalar>(system: &System<F>) -> Laplacian {
        let nodes = system.graph.nodes();
        let (below, above) = rayon::join(
            || triangle(system, |node, target| target < node),
            || triangle(system, |node, target| target > node),
        );
        let totals = Vec::from_iter((0..nodes).map(|node| system.total(node).to_f64()));
        let mut scales: Vec<f64> = Vec::with_capacity(nodes);
        for (node, row) in below.outer_iterator().enumerate() {
            let back = |(earlier, weight): (usize, &f64)| {
                weight * scales[earlier] * above.get(earlier, node).unwrap_or(&0.0)
            };
            let pivot = totals[node] - row.iter().map(back).sum::<f64>();
            // The matrix is singular, so complete factors would end in 0.
            scales.push(pivot.max(1e-9 * totals[node]).recip());
        }
        Laplacian { below, above, totals, scales }
    }

    /// Applies the preconditioner into `solved`, and the matrix to that into `image`. As in
    /// Eisenstat's trick, the two share the upper triangle's product.
    fn apply(&self, vector: &[f64], solved: &mut [f64], image: &mut [f64]) {
        for node in 0..vector.len() {
            solved[node] = (vector[node] + weigh(&self.below, node, solved)) * self.scales[node];
        }
        for node in (0..vector.len()).rev() {
            let later = weigh(&self.above, node, solved);
            solved[node] += later * self.scales[node];
            image[node] = self.totals[node] * solved[node] - later;
        }
        (0..vector.len()).for_each(|node| image[node] -= weigh(&self.below, node, solved));
        centre(image);
    }

    /// A vector whose image is near `wanted`, up to a constant. It stops once `suffices` accepts the
    /// spread of the difference, if it stalls, or when the `iterations` are used up.
    pub fn estimate(
        &self,
        wanted: &[f64],
        suffices: impl Fn(f64) -> bool,
        iterations: &mut u64,
        limits: &Limits,
    ) -> Fallible<Vec<f64>> {
        let mut residual = wanted.to_vec();
        centre(&mut residual);
        let [mut solution, mut best, mut solved, mut image, mut second] =
            std::array::from_fn(|_| vec![0.0; wanted.len()]);
        let shadow = residual.clone();
        let mut direction = residual.clone();
        let mut rho = dot(&shadow, &residual);
        let mut least = f64::INFINITY;
        let mut idle = 0;
        while *iterations > 0 && idle < PATIENCE && !suffices(least) {
            *iterations -= 1;
            limits.report("iterating", 0, None)?;
            self.apply(&direction, &mut solved, &mut image);
            let alpha = rho / dot(&shadow, &image);
            add_multiple(&mut solution, alpha, &solved);
            add_multiple(&mut residual, -alpha, &image);
            self.apply(&residual, &mut solved, &mut second);
            let omega = dot(&second, &residual) / dot(&second, &second).max(f64::MIN_POSITIVE);
            if !(alpha.is_finite() && omega.is_finite()) {
                break;
            }
            add_multiple(&mut solution, omega, &solved);
            add_multiple(&mut residual, -omega, &second);
            let (low, high) = residual
                .iter()
                .fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)));
            idle += 1;
            if high - low < least {
                least = high - low;
                best.copy_from_slice(&solution);
                idle = 0;
            }
            let old_rho = std::mem::replace(&mut rho, dot(&shadow, &residual));
            let beta = rho / old_rho * alpha / omega;
            for ((direction, residual), image) in direction.iter_mut().zip(&residual).zip(&image) {
                *direction = residual + beta * (*direction - omega * image);
            }
        }
        Ok(best)
    }
}
