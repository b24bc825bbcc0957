//! The long-run average of a chain in which no state dominates.
//!
//! Adding the drift of any bias to the rewards leaves their average as it is. The average lies
//! between the least and the greatest reward. So a bias that levels the rewards pins it down,
//! however that bias was found.
//!
//! In go a closed class and its rewards. Out come bounds on the average, or nothing if they stay
//! apart. Take two states that swap at every step and earn 0 and 4. With the biases 0 and 2, their
//! drifts are 2 and -2, so both now earn 2, and that is the average.

use crate::number::{Bounds, Scalar};
use crate::solve::Task;
use crate::solve::linear::krylov::Laplacian;
use crate::solve::linear::system::System;
use crate::source::Fallible;

const MOST_ITERATIONS: u64 = 4000;
/// A round tries to narrow the spread by this factor. The next starts from the true rewards.
const ROUND: f64 = 1e-8;

/// Of an irreducible chain. `None` if the rewards cannot be levelled to within the tolerance.
pub(super) fn average<F: Scalar>(
    system: &System<F>,
    rewards: &[F],
    task: Task<'_>,
) -> Fallible<Option<Bounds<f64>>> {
    let laplacian = Laplacian::of(system);
    let mut levels = Vec::from_iter(rewards.iter().map(F::to_f64));
    let mut errors = vec![0.0; levels.len()];
    let mut iterations = MOST_ITERATIONS;
    let mut spread = f64::INFINITY;
    loop {
        let ends = levels.iter().zip(&errors).map(|(level, error)| (level - error, level + error));
        let (lower, upper) =
            ends.fold((f64::MAX, 0.0), |all, end| (end.0.min(all.0), end.1.max(all.1)));
        let bounds = Bounds { lower: lower.max(0.0), upper }.widened(1.0);
        if bounds.relative_width() <= task.tolerance {
            return Ok(Some(bounds));
        }
        if upper - lower > spread / 2.0 {
            return Ok(None);
        }
        spread = upper - lower;
        // Before the first round, only the greatest reward hints at the size of the average.
        let hint = if lower > 0.0 { lower } else { upper * 1e-2 };
        let goal = (hint * task.tolerance / 2.0).max(spread * ROUND);
        let bias =
            laplacian.estimate(&levels, |width| width <= goal, &mut iterations, task.limits)?;
        for (node, (level, error)) in levels.iter_mut().zip(&mut errors).enumerate() {
            let mut size = level.abs();
            for (target, weight) in system.row(node) {
                let drift = weight.to_f64() * (bias[target] - bias[node]);
                *level += drift;
                size += drift.abs();
            }
            let roundings = system.weights.roundings + system.row(node).len() as f64 + 4.0;
            *error += size * roundings * f64::EPSILON + f64::MIN_POSITIVE;
        }
        if !errors.iter().all(|error| error.is_finite()) {
            return Ok(None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Direction;
    use crate::limits::Limits;
    use crate::model::{Edge, Graph, Table, WeightId};
    use crate::number::Rational;
    use crate::solve::linear::elimination::{Budget, Factors};
    use crate::solve::linear::renewal;
    use rand::prelude::*;

    /// A ring with chords, whose rates span so many powers of two.
    fn random_chain(rng: &mut StdRng, scales: i32) -> System<f64> {
        let nodes = rng.random_range(3..20_u32);
        let mut graph = Graph::new();
        for node in 0..nodes {
            for jump in [1, rng.random_range(1..nodes), rng.random_range(1..nodes)] {
                let weight = WeightId(graph.edges.len() as u32);
                graph.edges.push(Edge { target: (node + jump) % nodes, weight });
            }
            graph.end_choice();
            graph.end_node();
        }
        let values =
            graph.edges.iter().map(|_| 0.5_f64.powi(rng.random_range(0..=scales))).collect();
        let weights = Table { values, roundings: 0.0 };
        System { graph, weights, exits: vec![0; nodes as usize], leaving: vec![0.0] }
    }

    #[test]
    fn biases_encloses_the_exact_average_or_gives_up() {
        let rng = &mut StdRng::seed_from_u64(1);
        let limits = &Limits::default();
        let task = Task::new(Direction::Max, 1e-7, Default::default(), limits);
        for (scales, least_answers) in [(3, 95), (15, 70), (60, 1)] {
            let mut answers = 0;
            for _ in 0..100 {
                let system = random_chain(rng, scales);
                let nodes = system.graph.nodes();
                let rewards = Vec::from_iter((0..nodes).map(|node| (node % 3) as f64));
                let Some(bounds) = average(&system, &rewards, task).unwrap() else { continue };
                let exactly = |number: &f64| <Rational as Scalar>::from_f64(*number);
                let cut = renewal::cut(&system.converted(exactly), |node| node, 0).0;
                let factors = Factors::new(&cut, |node| node, &mut Budget::new(u64::MAX, limits));
                let times = factors.and_then(|factor| factor.occupation(0)).ok().unwrap();
                let earned: Rational =
                    times.iter().zip(&rewards).map(|(a, b)| a * exactly(b)).sum();
                let exact = earned / times.iter().sum::<Rational>();
                assert!(exactly(&bounds.lower) <= exact && exact <= exactly(&bounds.upper));
                answers += 1;
            }
            assert!(answers >= least_answers, "{answers} at {scales} scales");
        }
    }
}
