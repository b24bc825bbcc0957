//! Optimistic value iteration (Hartmanns and Kaminski, 2020): approximate the solution by any
//! means, guess bounds around it, and verify them.
//!
//! A system has one solution and its equations are monotone. So a vector that a sweep rounded
//! upwards raises nowhere lies above the solution, and one that a sweep rounded downwards lowers
//! nowhere lies below it.
//!
//! For x = 0.5 x + 0.25, an estimate of 0.4999 suggests the bounds 0.499 and 0.501. A sweep takes
//! them to 0.4995 and 0.5005. Both have moved inwards, so the solution lies between them.

use super::anderson::Anderson;
use super::elimination::{Budget, Stop};
use super::gauss_seidel::{GaussSeidel, Rounding};
use super::newton;
use super::system::System;
use crate::number::{Bounds, Scalar};
use crate::solve::Task;
use crate::source::Fallible;

/// Values below this are not worth a lower bound above zero.
const NEGLIGIBLE: f64 = 1e-250;

/// Policy iteration needs few rounds. After so many, extrapolation gets a turn.
const MOST_JUMPS: u32 = 16;

pub struct Iteration<'a, F> {
    system: &'a System<F>,
    gains: &'a [Bounds<F>],
    kernel: GaussSeidel,
    nodes: usize,
    /// The lower gains are at least this share of the upper ones.
    spread: f64,
    task: Task<'a>,
    /// Approximates the solution for the upper gains.
    estimate: Vec<f64>,
    /// The sweep from which extrapolation may be tried.
    next_extrapolation: u64,
    /// The sweep from which a jump may be tried, and how many have been made.
    next_jump: u64,
    jumps: u32,
    sweeps: u64,
    /// Where the current turn ends.
    last_sweep: u64,
    /// How far from the estimate the guesses lie.
    radius: f64,
    /// How small a step must be for a guess to be worth verifying.
    trigger: f64,
    loose: Option<[Vec<f64>; 2]>,
}

impl<'a, F: Scalar> Iteration<'a, F> {
    pub fn new(system: &'a System<F>, gains: &'a [Bounds<F>], task: Task<'a>) -> Self {
        let kernel = GaussSeidel::new(system, gains, task.direction);
        let significant = gains
            .iter()
            .map(|gain| (gain.lower.to_f64(), gain.upper.to_f64()))
            .filter(|(_, upper)| *upper > NEGLIGIBLE);
        let spread = significant.map(|(lower, upper)| lower / upper).fold(1.0, f64::min);
        let radius = (0.4 * task.tolerance).max(16.0 * kernel.noise);
        // A system too large for the processor's caches makes a jump dear, so it gets longer to
        // converge without.
        let next_jump =
            if system.graph.is_chain() { u64::MAX } else { (system.size() / 20_000).clamp(8, 48) };
        Iteration {
            estimate: vec![0.0; kernel.slots],
            kernel,
            nodes: system.graph.nodes(),
            system,
            gains,
            next_jump,
            jumps: 0,
            spread,
            task,
            next_extrapolation: (system.size() / 20_000).clamp(16, 48),
            sweeps: 0,
            last_sweep: 0,

            radius,
            trigger: radius * 0.5,
            loose: None,
        }
    }

    /// Goes on for about so many visits of an edge.
    pub fn run(&mut self, effort: u64) -> Fallible<Option<Vec<Bounds<F>>>> {
        self.last_sweep = self.sweeps + effort / self.system.size();
        let mut previous = f64::INFINITY;
        while self.sweeps < self.last_sweep && self.loose.is_none() {
            let image = self.image(if self.sweeps < 64 { 2 } else { 8 })?;
            let residual = largest_change(
                &std::mem::replace(&mut self.estimate, image)[..self.nodes],
                &self.estimate,
            );
            // What remains if the changes keep shrinking as they just have.
            let rate = residual / std::mem::replace(&mut previous, residual);
            let remaining =
                if rate < 1.0 && rate > 0.0 { residual / (1.0 - rate) } else { f64::INFINITY };
            let at_noise_level = residual <= self.kernel.noise;
            let verified = if remaining <= self.trigger || at_noise_level {
                self.trigger /= 4.0;
                let verified = self.verify()?;
                let is_stuck = at_noise_level && verified.is_none() && self.sweeps >= 1000;
                self.radius = if is_stuck { (self.radius * 4.0).min(0.01) } else { self.radius };
                verified
            } else if rate > 0.25 && self.sweeps >= self.next_jump {
                self.jump().map(|()| None)?
            } else if rate > 0.5 && residual < 0.1 && self.sweeps >= self.next_extrapolation {
                self.extrapolate()?
            } else {
                None
            };
            match verified {
                Some(bounds)
                    if self.radius <= (0.5 * self.task.tolerance).max(16.0 * self.kernel.noise) =>
                {
                    return Ok(Some(paired(&bounds)));
                }
                loose => self.loose = loose,
            }
        }
        Ok(None)
    }

    /// The estimate after so many more sweeps.
    fn image(&mut self, sweeps: u64) -> Fallible<Vec<f64>> {
        self.task.limits.report("iterating", self.sweeps, None)?;
        let mut image = self.estimate.clone();
        (0..sweeps).for_each(|_| self.kernel.sweep(Rounding::Nearest, &mut image));
        self.sweeps += sweeps;
        Ok(image)
    }

    /// Verified bounds that are wider than the tolerance, if rounding allows no better.
    pub fn loose_bounds(&self) -> Option<Vec<Bounds<F>>> {
        self.loose.as_ref().map(paired)
    }

    fn jump(&mut self) -> Fallible<()> {
        // A jump may cost about as much as the sweeps so far.
        let budget = &mut Budget::new(self.sweeps * self.system.size() / 4, self.task.limits);
        match newton::jump(
            self.system,
            self.gains,
            self.task.direction,
            &mut self.estimate[..self.nodes],
            budget,
        ) {
            Ok(()) => {
                self.jumps += 1;
                let pauses = self.jumps.is_multiple_of(MOST_JUMPS);
                self.next_jump = if pauses { 2 * self.sweeps } else { self.sweeps };
            }
            Err(Stop::Limit(failure)) => return Err(failure),
            Err(_) => self.next_jump = 3 * self.sweeps,
        }
        Ok(())
    }

    /// Extrapolates for as long as that makes progress. An overshoot can take far longer to undo
    /// than plain sweeps take to arrive, so with choices an attempt that fails is thrown away.
    fn extrapolate(&mut self) -> Fallible<Option<[Vec<f64>; 2]>> {
        let plain = self.estimate.clone();
        let mut anderson = Anderson::default();
        let sweeps_per_step = (self.sweeps / 32).clamp(8, 256);
        let start = self.sweeps;
        let mut least = f64::INFINITY;
        let mut idle_steps = 0;
        let mut first = None;
        let residual = loop {
            let image = self.image(sweeps_per_step)?;
            let residual = largest_change(&self.estimate[..self.nodes], &image);
            first.get_or_insert(residual);
            (least, idle_steps) =
                if residual < 0.5 * least { (residual, 0) } else { (least, idle_steps + 1) };
            if idle_steps > 10 {
                break residual;
            }
            if anderson.advance(&mut self.estimate[..self.nodes], &image[..self.nodes])
                <= self.trigger
                || residual <= self.kernel.noise
            {
                match self.verify()? {
                    None if residual <= self.kernel.noise || self.sweeps >= self.last_sweep => {
                        break residual;
                    }
                    None => self.trigger /= 4.0,
                    verified => return Ok(verified),
                }
            }
        };
        if !self.system.graph.is_chain() || first.is_some_and(|first| first < residual) {
            self.estimate = plain;
        }
        self.next_extrapolation = self.sweeps + (self.sweeps - start).max(self.sweeps / 4);
        Ok(None)
    }

    fn verify(&mut self) -> Fallible<Option<[Vec<f64>; 2]>> {
        let lower = || {
            let lowered =
                |value: f64| (value * self.spread * (1.0 - self.radius) - NEGLIGIBLE).max(0.0);
            self.verify_side(Rounding::Down, lowered, |new, old| new >= old)
        };
        let raised = |value: f64| value * (1.0 + self.radius);
        let upper = || self.verify_side(Rounding::Up, raised, |new, old| new <= old);
        let is_large = self.system.size() > 10_000;
        let (lower, upper) = if is_large { rayon::join(lower, upper) } else { (lower(), upper()) };
        let (lower, lower_sweeps) = lower?;
        let (upper, upper_sweeps) = upper?;
        self.sweeps += lower_sweeps.max(upper_sweeps);
        let widest = 1.0 + 2.2 * self.radius;
        let is_tight = |(lower, upper): (&f64, &f64)| {
            upper * self.spread <= (lower + 4.0 * NEGLIGIBLE) * widest && upper.is_finite()
        };
        Ok(lower
            .zip(upper)
            .filter(|(lower, upper)| lower.iter().zip(upper).all(is_tight))
            .map(Into::into))
    }

    /// Sweeps from a guess until one sweep moves every node inwards. Also says how many sweeps it
    /// took.
    fn verify_side(
        &self,
        rounding: Rounding,
        guess: impl Fn(f64) -> f64,
        is_inward: impl Fn(f64, f64) -> bool,
    ) -> Fallible<(Option<Vec<f64>>, u64)> {
        let mut values: Vec<f64> = self.estimate.iter().copied().map(&guess).collect();
        let mut old = vec![0.0; self.nodes];
        let allowed = self.last_sweep.saturating_sub(self.sweeps).max(50);
        let stray =
            if is_inward(1.0, 0.0) { 1.0 - self.radius / 8.0 } else { 1.0 + self.radius / 8.0 };
        for sweep in 1..=allowed {
            self.task.limits.report("verifying bounds", self.sweeps + sweep, None)?;
            old.copy_from_slice(&values[..self.nodes]);
            self.kernel.sweep(rounding, &mut values);
            if values.iter().zip(&old).all(|(&new, &old)| is_inward(new, old)) {
                values.truncate(self.nodes);
                return Ok((Some(values), sweep));
            }
            // With a good estimate, a value moves outwards only by roundings, until the slack has
            // spread to it.
            let has_strayed = |(&value, &estimate): (&f64, &f64)| {
                !is_inward(value, guess(estimate * stray)) && value > NEGLIGIBLE
            };
            if sweep % 4 == 0 && values[..self.nodes].iter().zip(&self.estimate).any(has_strayed) {
                return Ok((None, sweep));
            }
        }
        Ok((None, allowed))
    }
}

fn largest_change(old: &[f64], new: &[f64]) -> f64 {
    let mut largest = 0.0;
    for (old, new) in old.iter().zip(new) {
        // Dividing only for a new record keeps the loop quick.
        if (new - old).abs() > largest * new {
            largest = (new - old).abs() / new;
        }
    }
    largest
}

fn paired<F: Scalar>([lower, upper]: &[Vec<f64>; 2]) -> Vec<Bounds<F>> {
    let ends = lower.iter().zip(upper);
    ends.map(|(&lower, &upper)| Bounds { lower: F::from_f64(lower), upper: F::from_f64(upper) })
        .collect()
}
