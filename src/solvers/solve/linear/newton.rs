//! Jumps to the values of the policy that looks best, as Newton's method would.
//!
//! Extrapolation is slow while the best choices still change. A fixed policy leaves a much smaller
//! chain, because most of its nodes just pass on to another. The jump carries no guarantee, and
//! needs none: `iteration` verifies it.

use super::elimination::{Budget, Factors, Stop};
use super::system::System;
use crate::ir::Direction;
use crate::model::{Edge, Graph, Table, WeightId};
use crate::number::{Bounds, Scalar};

const UNKNOWN: u32 = u32::MAX;

pub fn jump<F: Scalar>(
    system: &System<F>,
    gains: &[Bounds<F>],
    direction: Direction,
    values: &mut [f64],
    budget: &mut Budget<'_>,
) -> Result<(), Stop> {
    let graph = &system.graph;
    let gain = |choice: usize| gains[system.exit(choice)].upper.to_f64();
    let value = |choice: usize| {
        let add = |sum, (target, weight): (usize, &F)| sum + weight.to_f64() * values[target];
        system.row(choice).fold(gain(choice), add) / system.total(choice).to_f64()
    };
    let best = |node: usize| {
        let valued = graph.choices(node).map(|choice| (choice, value(choice)));
        valued
            .reduce(|best, other| if direction.prefers(&other.1, &best.1) { other } else { best })
            .map_or(0, |(choice, _)| choice)
    };
    let policy: Vec<usize> = (0..graph.nodes()).map(best).collect();

    // By node: the branching node that it passes on to, and what it gains on the way.
    let mut heirs = vec![(UNKNOWN, 0.0); graph.nodes()];
    let branching: Vec<usize> = (0..graph.nodes())
        .filter(|&node| graph.row(policy[node]).len() != 1 || system.leaves(policy[node]))
        .collect();
    (0..).zip(&branching).for_each(|(index, &node)| heirs[node].0 = index);
    let mut path = Vec::new();
    for start in 0..graph.nodes() {
        let mut node = start;
        while heirs[node].0 == UNKNOWN {
            if path.len() > graph.nodes() {
                return Err(Stop::Inaccurate);
            }
            path.push(node);
            node = graph.row(policy[node])[0].target as usize;
        }
        while let Some(earlier) = path.pop() {
            heirs[earlier] = (
                heirs[node].0,
                heirs[node].1 + gain(policy[earlier]) / system.total(policy[earlier]).to_f64(),
            );
            node = earlier;
        }
    }

    let mut chain = Graph::new();
    let mut weights = Vec::new();
    let mut leaving = Vec::new();
    let mut gained = Vec::new();
    for (index, choice) in (0..).zip(branching.iter().map(|&node| policy[node])) {
        for (target, weight) in system.row(choice).filter(|&(target, _)| heirs[target].0 != index) {
            chain
                .edges
                .push(Edge { target: heirs[target].0, weight: WeightId(weights.len() as u32) });
            weights.push(weight.to_f64());
        }
        chain.end_choice();
        chain.end_node();
        leaving.push(system.leaving[system.exit(choice)].to_f64());
        gained.push(
            system.row(choice).fold(gain(choice), |sum, (target, weight)| {
                sum + weight.to_f64() * heirs[target].1
            }),
        );
    }
    let weights = Table { values: weights.into(), roundings: 0.0 };
    let exits = (0..branching.len() as u32).collect();
    let chain = System { graph: chain, weights, exits, leaving };
    let solved = Factors::new(&chain, |node| node, budget)?.solve(gained, budget)?;
    values
        .iter_mut()
        .zip(heirs)
        .for_each(|(value, (heir, on_the_way))| *value = solved[heir as usize] + on_the_way);
    Ok(())
}
