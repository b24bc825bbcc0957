//! Optimistic value iteration: approximate the solution by any means, guess bounds around it, and verify them.
//!
//! A system has one solution and its equations are monotone. So a vector that a sweep rounded upwards raises nowhere
//! lies above the solution, and one that a sweep rounded downwards lowers nowhere lies below it.

use super::Task;
use super::anderson::Anderson;
use super::system::System;
use crate::ir::Direction;
use crate::model::{Edge, Graph};
use crate::number::{Bounds, Scalar};
use crate::source::Fallible;

/// Added to every upper gain, so that no value is too small for relative reasoning.
const FLOOR: f64 = 1e-280;
/// Values below this are not worth a lower bound above zero.
const NEGLIGIBLE: f64 = 1e-250;

pub(super) struct Iteration<'a> {
    /// Weights and gains are divided by their choice's total.
    graph: Graph<f64>,
    gains: Vec<[f64; 2]>,
    /// The relative error of one equation's evaluation.
    noise: f64,
    /// The lower gains are at least this share of the upper ones.
    spread: f64,
    task: Task<'a>,
    /// Approximates the solution for the upper gains.
    estimate: Vec<f64>,
    anderson: Anderson,
    sweeps: u64,
    sweeps_per_step: u64,
    best_residual: (f64, u64),
    /// How far from the estimate the guesses lie, and how small a step must be for a guess to be worth verifying.
    radius: f64,
    trigger: f64,
    loose: Option<Vec<[f64; 2]>>,
}

impl<'a> Iteration<'a> {
    pub fn new<F: Scalar>(system: &System<F>, gains: &[Bounds<F>], task: Task<'a>) -> Self {
        let mut graph = system.graph.map(F::to_f64);
        if graph.is_chain() {
            graph.first_choice = Vec::new();
        }
        let mut spread: f64 = 1.0;
        let mut scale = |choice: usize| {
            let (total, gain) = (system.total(choice).to_f64(), &gains[choice]);
            let row = graph.first_edge[choice] as usize..graph.first_edge[choice + 1] as usize;
            graph.edges[row].iter_mut().for_each(|edge| edge.weight /= total);
            let (lower, upper) = (gain.lower.to_f64() / total, gain.upper.to_f64() / total);
            spread = if upper > NEGLIGIBLE { spread.min(lower / upper) } else { spread };
            [lower, upper + FLOOR]
        };
        let gains = (0..gains.len()).map(&mut scale).collect();
        let noise = (2.0 * system.roundings + 2.0 * system.longest_row() + 8.0) * f64::UNIT;
        let radius = (0.4 * task.tolerance).max(16.0 * noise);
        let estimate = vec![0.0; graph.nodes()];
        let (anderson, best_residual) = (Anderson::default(), (f64::INFINITY, 0));
        Iteration {
            graph,
            gains,
            noise,
            spread,
            task,
            estimate,
            anderson,
            sweeps: 0,
            sweeps_per_step: 4,
            best_residual,
            radius,
            trigger: radius / 2.0,
            loose: None,
        }
    }

    /// Goes on for about so many visits of an edge.
    pub fn run<F: Scalar>(&mut self, effort: u64) -> Fallible<Option<Vec<Bounds<F>>>> {
        let size = (self.graph.edges.len() + self.gains.len()) as u64;
        let last_sweep = self.sweeps + effort / size;
        let mut image = Vec::new();
        while self.sweeps < last_sweep && self.loose.is_none() {
            self.task.limits.report("iterating", self.sweeps, None)?;
            image.clone_from(&self.estimate);
            for _ in 0..self.sweeps_per_step {
                self.sweep(&mut image);
            }
            let residual = image
                .iter()
                .zip(&self.estimate)
                .map(|(new, old)| (new - old).abs() / new)
                .fold(0.0, |a, b| if b > a { b } else { a });
            self.watch_progress(residual);
            let at_noise_level = residual <= self.noise;
            if self.anderson.advance(&mut self.estimate, &image) > self.trigger && !at_noise_level {
                continue;
            }
            match self.verify()? {
                Some(bounds) if self.radius <= (0.5 * self.task.tolerance).max(16.0 * self.noise) => {
                    return Ok(Some(converted(&bounds)));
                }
                Some(bounds) => self.loose = Some(bounds),
                None if at_noise_level => self.radius = (self.radius * 4.0).min(0.01),
                None => self.trigger /= 4.0,
            }
        }
        Ok(None)
    }

    /// Verified bounds that are wider than the tolerance, if rounding allows no better.
    pub fn loose_bounds<F: Scalar>(&self) -> Option<Vec<Bounds<F>>> {
        self.loose.as_deref().map(converted)
    }

    /// Extrapolation can fail to converge, so whenever it stalls, plain sweeps get a larger part.
    fn watch_progress(&mut self, residual: f64) {
        let (best, at_sweep) = self.best_residual;
        if residual < 0.5 * best {
            self.best_residual = (residual, self.sweeps);
        } else if self.sweeps - at_sweep > 16 * self.sweeps_per_step {
            self.sweeps_per_step = (2 * self.sweeps_per_step).min(1024);
            self.best_residual = (residual, self.sweeps);
            self.anderson.forget();
        }
    }

    /// Gauss-Seidel: each node sees the new values of those before it.
    fn sweep(&mut self, values: &mut [f64]) {
        self.sweeps += 1;
        let maximises = self.task.direction == Direction::Max;
        for node in 0..values.len() {
            let value = |choice: usize| {
                let term = |edge: &Edge<f64>| edge.weight * values[edge.target as usize];
                self.graph.row(choice).iter().fold(self.gains[choice][1], |sum, edge| sum + term(edge))
            };
            let choices = self.graph.choices(node);
            let first = value(choices.start);
            values[node] = choices
                .skip(1)
                .map(value)
                .fold(first, |best, other| if (other > best) == maximises { other } else { best });
        }
    }

    fn verify(&mut self) -> Fallible<Option<Vec<[f64; 2]>>> {
        let (below, above) = (self.spread * (1.0 - self.radius), 1.0 + self.radius);
        let mut bounds: Vec<[f64; 2]> =
            self.estimate.iter().map(|value| [(value * below - NEGLIGIBLE).max(0.0), value * above]).collect();
        let mut verified = [false; 2];
        for _ in 0..8 + self.sweeps / 3 {
            self.task.limits.report("verifying bounds", self.sweeps, None)?;
            let inward = self.sweep_bounds(&mut bounds);
            verified = [verified[0] || inward[0], verified[1] || inward[1]];
            if verified == [true; 2] {
                let widest = 1.0 + 2.2 * self.radius;
                let is_tight = |[lower, upper]: &[f64; 2]| {
                    upper * self.spread <= (lower + 4.0 * NEGLIGIBLE) * widest && upper.is_finite()
                };
                return Ok(bounds.iter().all(is_tight).then_some(bounds));
            }
        }
        Ok(None)
    }

    /// A sweep rounded outwards. Says for each side whether it moved only inwards.
    fn sweep_bounds(&mut self, bounds: &mut [[f64; 2]]) -> [bool; 2] {
        self.sweeps += 1;
        let maximises = self.task.direction == Direction::Max;
        let mut inward = [true; 2];
        for node in 0..bounds.len() {
            let value = |choice: usize| {
                self.graph.row(choice).iter().fold(self.gains[choice], |sum, edge| {
                    let onward = bounds[edge.target as usize];
                    [sum[0] + edge.weight * onward[0], sum[1] + edge.weight * onward[1]]
                })
            };
            let better = |best: f64, other: f64| if (other > best) == maximises { other } else { best };
            let choices = self.graph.choices(node);
            let first = value(choices.start);
            let [lower, upper] = choices
                .skip(1)
                .map(value)
                .fold(first, |best, other| [better(best[0], other[0]), better(best[1], other[1])]);
            let new = [(lower * (1.0 - self.noise) - FLOOR).max(0.0), upper * (1.0 + self.noise)];
            inward = [inward[0] & (new[0] >= bounds[node][0]), inward[1] & (new[1] <= bounds[node][1])];
            bounds[node] = new;
        }
        inward
    }
}

fn converted<F: Scalar>(bounds: &[[f64; 2]]) -> Vec<Bounds<F>> {
    bounds.iter().map(|&[lower, upper]| Bounds { lower: F::from_f64(lower), upper: F::from_f64(upper) }).collect()
}
