//! A Gauss-Seidel sweep as a straight run of equal instructions.
//!
//! Rows have one to three edges in no pattern, so a loop over compressed rows spends its time on
//! mispredicted branches. Here every instruction weighs two values and keeps the better result,
//! without a branch.

use super::system::System;
use crate::ir::Direction;
use crate::number::{Bounds, Scalar};

/// Added to every upper gain and taken from every lower one, so that underflow cannot matter.
const FLOOR: f64 = 1e-280;

#[derive(Clone, Copy)]
struct Instruction {
    sources: [u32; 2],
    /// The slot to write, times two, plus one if the result competes with the one before.
    target: u32,
    pattern: u32,
}

/// Two weights, a gain, and 0 if the result is an average of the two values or else infinity.
type Pattern = [f64; 4];

#[derive(Clone, Copy)]
pub enum Rounding {
    /// With the upper gains.
    Nearest,
    Down,
    Up,
}

/// The slots are the nodes, and then room for the partial sums of longer rows.
pub struct GaussSeidel {
    instructions: Vec<Instruction>,
    /// By [`Rounding`].
    patterns: [Vec<Pattern>; 3],
    direction: Direction,
    pub slots: usize,
    /// The relative error that rounding outwards allows for.
    pub noise: f64,
}

/// Finds most repeated patterns, without the cost of finding all.
struct Patterns {
    all: Vec<[f64; 5]>,
    recent: [u32; 256],
}

impl Patterns {
    #[inline]
    fn id(&mut self, pattern: [f64; 5]) -> u32 {
        let hash =
            pattern.iter().fold(0_u64, |hash, number| hash.rotate_left(13) ^ number.to_bits());
        let recent = &mut self.recent[(hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize];
        if self.all.get(*recent as usize) != Some(&pattern) {
            *recent = self.all.len() as u32;
            self.all.push(pattern);
        }
        *recent
    }
}

impl GaussSeidel {
    pub fn new<F: Scalar>(system: &System<F>, gains: &[Bounds<F>], direction: Direction) -> Self {
        let graph = &system.graph;
        let count =
            graph.first_edge.windows(2).map(|row| (row[1] - row[0]).max(2) as usize - 1).sum();
        let mut instructions = Vec::with_capacity(count);
        let mut patterns = Patterns { all: Vec::new(), recent: [0; 256] };
        let mut slots = graph.nodes();
        let mut terms = Vec::<(u32, f64)>::new();
        let mut finals = Vec::new();
        for node in 0..graph.nodes() {
            let mut scratch = graph.nodes() as u32;
            for choice in graph.choices(node) {
                let total = system.total(choice).to_f64();
                let gain = &gains[system.exit(choice)];
                terms.clear();
                let row = system.row(choice);
                terms.extend(row.map(|(target, weight)| (target as u32, weight.to_f64() / total)));
                let mut summed = 0;
                while terms.len() - summed > 2 {
                    let a = terms[summed];
                    let b = terms[summed + 1];
                    instructions.push(Instruction {
                        sources: [a.0, b.0],
                        target: 2 * scratch,
                        pattern: patterns.id([a.1 / (a.1 + b.1), b.1 / (a.1 + b.1), 0.0, 0.0, 0.0]),
                    });
                    terms.push((scratch, a.1 + b.1));
                    summed += 2;
                    scratch += 1;
                }
                let a = terms.get(summed).copied().unwrap_or((node as u32, 0.0));
                let b = terms.get(summed + 1).copied().unwrap_or((a.0, 0.0));
                let may_gain = system.leaves(choice) || !gain.upper.is_zero();
                let reach = if may_gain { f64::INFINITY } else { 0.0 };
                let [lower, upper] = [gain.lower.to_f64() / total, gain.upper.to_f64() / total];
                let pattern = patterns.id([a.1, b.1, lower, upper, reach]);
                let target = 2 * node as u32 + u32::from(!finals.is_empty());
                finals.push(Instruction { sources: [a.0, b.0], target, pattern });
            }
            instructions.append(&mut finals);
            slots = slots.max(scratch as usize);
        }
        let noise =
            (2.0 * system.weights.roundings + 2.0 * system.longest_row() + 10.0) * f64::UNIT;
        let scaled = |factor: f64, gain: usize, floor: f64| {
            let scale =
                |p: &[f64; 5]| [p[0] * factor, p[1] * factor, p[gain] * factor + floor, p[4]];
            patterns.all.iter().map(scale).collect()
        };
        let patterns =
            [scaled(1.0, 3, FLOOR), scaled(1.0 - noise, 2, -FLOOR), scaled(1.0 + noise, 3, FLOOR)];
        GaussSeidel { instructions, patterns, direction, slots, noise }
    }

    /// Updates each node in turn, from the newest values.
    pub fn sweep(&self, rounding: Rounding, values: &mut [f64]) {
        // An average lies between its terms. Without that, rounding outwards would never rest where
        // values are level.
        match rounding {
            Rounding::Nearest => self.choose(rounding, values, |value, _, _, _| value),
            Rounding::Down => self.choose(rounding, values, |value, a, b, reach| {
                larger(value, smaller(a, b) - reach)
            }),
            Rounding::Up => self.choose(rounding, values, |value, a, b, reach| {
                smaller(value, larger(a, b) + reach)
            }),
        }
    }

    #[inline(always)]
    fn choose(
        &self,
        rounding: Rounding,
        values: &mut [f64],
        confine: impl Fn(f64, f64, f64, f64) -> f64,
    ) {
        // Non-negative floats are ordered like their bits, and integers can be chosen between
        // without a branch.
        match self.direction {
            Direction::Max => self
                .run(rounding, values, confine, |best, competes, value| value.max(best & competes)),
            Direction::Min => self.run(rounding, values, confine, |best, competes, value| {
                value.max(0).min(best | (!competes & i64::MAX))
            }),
        }
    }

    #[inline(always)]
    fn run(
        &self,
        rounding: Rounding,
        values: &mut [f64],
        confine: impl Fn(f64, f64, f64, f64) -> f64,
        better: impl Fn(i64, i64, i64) -> i64,
    ) {
        let patterns = &self.patterns[rounding as usize][..];
        let mut best = 0;
        for &Instruction { sources: [a, b], target, pattern } in &self.instructions {
            let [first, second, gain, reach] = patterns[pattern as usize];
            let a = values[a as usize];
            let b = values[b as usize];
            let value = confine(first * a + (second * b + gain), a, b, reach);
            best = better(best, -i64::from(target & 1), value.to_bits() as i64);
            values[target as usize / 2] = f64::from_bits(best as u64);
        }
    }
}

/// One instruction, unlike `f64::max`, which also looks for NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
