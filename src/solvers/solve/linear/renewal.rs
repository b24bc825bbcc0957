//! Cuts a chain at its busiest node.
//!
//! A reliable system returns to its healthy state a billion times before it fails, and iteration
//! would have to follow it all that way. One excursion from that state is short, and all excursions
//! are alike.
//!
//! Three iterations give bounds on what one excursion gains, and on its chances to leave and to
//! return. Suppose that it takes 2 steps and leaves with the probability 1e-9. The expected time
//! until leaving is then 2 / 1e-9. Nothing is subtracted, so the quotient is as precise as its
//! parts.

use super::iteration::Iteration;
use super::system::System;
use crate::model::Graph;
use crate::number::{Bounds, Scalar};
use crate::solve::Task;
use crate::source::Fallible;
use sprs::{CsMat, TriMat};

/// The probabilities of a chain's jumps, by the node that they lead to.
pub fn inflows<F: Scalar>(system: &System<F>) -> CsMat<f64> {
    let nodes = system.graph.nodes();
    let mut triplets = TriMat::with_capacity((nodes, nodes), system.graph.edges.len());
    for node in 0..nodes {
        let total = system.total(node).to_f64();
        system.row(node).for_each(|(target, weight)| {
            triplets.add_triplet(node, target, weight.to_f64() / total)
        });
    }
    triplets.to_csc()
}

/// A node that the chain visits often. Any would be correct, but a busy one makes for short
/// excursions.
pub fn busiest<F: Scalar>(system: &System<F>, sweeps: u64) -> usize {
    let nodes = system.graph.nodes();
    let inflows = inflows(system);
    let mut visits = vec![1.0; nodes];
    for _ in 0..sweeps {
        // Edges mostly lead to earlier nodes, so going backwards carries the flow furthest.
        for (node, column) in inflows.outer_iterator().enumerate().rev() {
            visits[node] = column.iter().map(|(source, weight)| weight * visits[source]).sum();
        }
    }
    (0..nodes).max_by(|&a, &b| visits[a].total_cmp(&visits[b])).unwrap_or(0)
}

/// The busiest node, if a few sweeps show that the chain keeps coming back to it and hardly ever
/// leaves. Plain iteration is then not worth starting.
pub fn obvious_pivot<F: Scalar>(system: &System<F>) -> Option<usize> {
    const SWEEPS: usize = 6;
    let nodes = system.graph.nodes();
    let mut mass = vec![1.0_f64; nodes];
    let mut visits = vec![0.0_f64; nodes];
    let mut left = 0.0;
    for _ in 0..SWEEPS {
        left = 0.0;
        for node in (0..nodes).rev() {
            visits[node] = std::mem::take(&mut mass[node]);
            let scale = visits[node] / system.total(node).to_f64();
            left += scale * system.leaving[system.exit(node)].to_f64();
            system.row(node).for_each(|(target, weight)| mass[target] += scale * weight.to_f64());
        }
    }
    let pivot = (0..nodes).max_by(|&a, &b| visits[a].total_cmp(&visits[b]))?;
    (visits[pivot] > 0.1 * visits.iter().sum::<f64>() && left < 1e-2 * visits[pivot])
        .then_some(pivot)
}

/// The chain in which an edge into `pivot` leaves instead, and by node the weight that does so.
/// Each node has its own exit.
pub fn cut<F: Scalar>(
    system: &System<F>,
    policy: impl Fn(usize) -> usize,
    pivot: usize,
) -> (System<F>, Vec<F>) {
    let nodes = system.graph.nodes();
    let (weights, exits) = (system.weights.clone(), (0..nodes as u32).collect());
    let mut cut = System { graph: Graph::new(), weights, exits, leaving: Vec::new() };
    let mut returning = Vec::new();
    for (node, choice) in (0..nodes).map(policy).enumerate() {
        // Self-loops are left out, so a pivot that has nothing else returns for certain.
        let stays = node == pivot && system.total(choice).is_zero();
        let mut weight = if stays { F::one() } else { F::zero() };
        let mut merged = 0.0;
        for &edge in system.graph.row(choice) {
            if edge.target as usize == pivot {
                weight = weight.plus(&system.weights[edge.weight]);
                merged += 1.0;
            } else {
                cut.graph.edges.push(edge);
            }
        }
        cut.graph.end_choice();
        cut.graph.end_node();
        cut.leaving.push(system.leaving[system.exit(choice)].plus(&weight));
        cut.weights.roundings = cut.weights.roundings.max(system.weights.roundings + merged);
        returning.push(weight);
    }
    (cut, returning)
}

/// Solves a chain through three short iterations, if `effort` is enough for each.
pub fn solve<F: Scalar>(
    system: &System<F>,
    gains: &[Bounds<F>],
    task: Task<'_>,
    pivot: usize,
    effort: u64,
) -> Fallible<Option<Vec<Bounds<F>>>> {
    let (cut, returning) = cut(system, |node| node, pivot);
    let excursion = |gains: &[Bounds<F>]| Iteration::new(&cut, gains, task.scaled(0.3)).run(effort);
    let chance_of = |weights: &[F]| {
        let enclose = |weight: &F| {
            if weight.is_zero() {
                Bounds::zero()
            } else {
                Bounds::around(weight, cut.weights.roundings)
            }
        };
        excursion(&weights.iter().map(enclose).collect::<Vec<_>>())
    };
    let exits = || system.exits.iter().map(|&exit| exit as usize);
    let leaving: Vec<F> = exits().map(|exit| system.leaving[exit].clone()).collect();
    let Some(leaves) = chance_of(&leaving)?.filter(|leaves| !leaves[pivot].lower.is_zero()) else {
        return Ok(None);
    };
    let Some(gained) = excursion(&exits().map(|exit| gains[exit].clone()).collect::<Vec<_>>())?
    else {
        return Ok(None);
    };
    let Some(returns) = chance_of(&returning)? else { return Ok(None) };
    let at_pivot = gained[pivot].ratio(&leaves[pivot]);
    let combine = |(gained, returns): (Bounds<F>, Bounds<F>)| {
        let lower = gained.lower.plus(&returns.lower.times(&at_pivot.lower));
        Bounds { lower, upper: gained.upper.plus(&returns.upper.times(&at_pivot.upper)) }
            .widened(2.0)
    };
    Ok(Some(gained.into_iter().zip(returns).map(combine).collect()))
}
