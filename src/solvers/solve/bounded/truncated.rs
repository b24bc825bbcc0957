//! Steps backwards in a truncated model, for a lower and an upper value at once.
//!
//! In go a pair of values for each node, and a number of steps. Out come bounds for the initial
//! state. The two differ only in what the lost outcomes are worth. As in `stepping`, counting the
//! roundings bounds the error.

use crate::ir::Direction;
use crate::model::Set;
use crate::model::truncated::{END, LOST, Link, Truncated, is_sink};
use crate::number::{Interval, Scalar};
use crate::solve::Task;
use crate::source::Fallible;
use rayon::prelude::*;

/// A lower and an upper value.
pub type Pair = [f64; 2];

/// Fewer links than this are not worth waking a thread for.
const LINKS_PER_TASK: usize = 1 << 14;
/// How many steps lie between two looks at whether the rest can be skipped.
const LOOK: u64 = 32;
/// Above all that underflows can add up to.
const UNDERFLOW: f64 = 1e-250;

pub struct TruncatedSteps<'a> {
    pub model: &'a Truncated,
    pub task: Task<'a>,
}

#[inline(always)]
fn weighted_sum(links: &[Link], values: &[Pair]) -> Pair {
    // Two sums, so that neither waits for the other.
    let mut sums = [[0.0; 2]; 2];
    let add = |sum: &mut Pair, link: &Link| {
        let value = values[link.target as usize];
        *sum = [sum[0] + link.weight * value[0], sum[1] + link.weight * value[1]];
    };
    let (pairs, rest) = links.as_chunks::<2>();
    for [first, second] in pairs {
        add(&mut sums[0], first);
        add(&mut sums[1], second);
    }
    rest.iter().for_each(|link| add(&mut sums[0], link));
    [sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]]
}

/// `ratio + ratio² + ... + ratio^terms`, within `4 * terms` roundings.
fn geometric_sum(ratio: f64, terms: u64) -> f64 {
    let mut sum = 0.0;
    let mut power = 1.0;
    for bit in (0..u64::BITS - terms.leading_zeros()).rev() {
        sum += power * sum;
        power *= power;
        if terms >> bit & 1 == 1 {
            power *= ratio;
            sum += power;
        }
    }
    sum
}

impl TruncatedSteps<'_> {
    /// Sinks keep their values. That of `END` says how much the rewards count.
    fn step(&self, values: &[Pair], next: &mut [Pair]) {
        let model = self.model;
        let better = |a: Pair, b: Pair| match self.task.direction {
            Direction::Min => [a[0].min(b[0]), a[1].min(b[1])],
            Direction::Max => [a[0].max(b[0]), a[1].max(b[1])],
        };
        let update = |(node, next): (usize, &mut Pair)| {
            let row = &model.rows[node];
            *next = if row.is_empty() {
                values[if is_sink(node as u32) { node } else { LOST as usize }]
            } else if model.is_chain {
                weighted_sum(row, values)
            } else {
                let choices = row.split_inclusive(|link| link.target == END);
                choices.map(|links| weighted_sum(links, values)).reduce(better).unwrap_or_default()
            };
        };
        let tasks = model.links / LINKS_PER_TASK;
        if tasks < 2 {
            next.iter_mut().enumerate().for_each(update);
        } else {
            let nodes = next.par_iter_mut().enumerate();
            nodes.with_max_len(values.len().div_ceil(tasks)).for_each(update);
        }
    }

    fn roundings_per_step(&self) -> f64 {
        let longest = self.model.rows.iter().map(|row| row.len()).max().unwrap_or(0);
        self.model.roundings + longest as f64 / 2.0 + 3.0
    }

    fn poll(&self, step: u64) -> Fallible<()> {
        let is_due = self.model.links > LINKS_PER_TASK || step.is_multiple_of(256);
        if is_due { self.task.limits.poll() } else { Ok(()) }
    }

    /// After each step, the `pinned` nodes are worth the given value. For a qualitative task, the
    /// values only say whether they are 0, and never underflow.
    pub fn advance(
        &self,
        mut values: Vec<Pair>,
        steps: u64,
        pinned: &[(&Set, f64)],
    ) -> Fallible<Vec<Pair>> {
        let mut next = values.clone();
        for step in 1..=steps {
            self.poll(step)?;
            if self.task.qualitative {
                values
                    .as_flattened_mut()
                    .iter_mut()
                    .for_each(|value| *value = f64::from(*value > 0.0));
            }
            self.step(&values, &mut next);
            for (nodes, value) in pinned {
                nodes.ones().for_each(|node| next[node] = [*value; 2]);
            }
            std::mem::swap(&mut values, &mut next);
            // From a fixed point, every later step would compute the same again.
            let is_same =
                |(a, b): (&f64, &f64)| a == b || (self.task.qualitative && a.min(*b) > 0.0);
            if step.is_multiple_of(LOOK)
                && values.as_flattened().iter().zip(next.as_flattened()).all(is_same)
            {
                break;
            }
        }
        Ok(values)
    }

    /// The bounds on the initial state's value, once `values` have come from so many steps.
    pub fn bounds(&self, values: &[Pair], steps: u64) -> Interval {
        let [low, high] = values[self.model.start as usize];
        if self.task.qualitative {
            return Interval { low, high };
        }
        widened([low, high], 2.0 + steps as f64 * self.roundings_per_step())
    }

    /// The initial state's value after so many steps from `values`, which are 0 but for the sinks.
    ///
    /// In a chain, the gain of each step is the matrix times the gain of the one before. If one
    /// step multiplies each state's gain by a factor from `a` to `b`, so does every later step,
    /// because the matrix has no negative entry (the Collatz-Wielandt bounds). Two geometric series
    /// then enclose all the steps that remain. With repairs, `a` and `b` meet within a few repair
    /// times.
    pub fn accumulate(&self, values: Vec<Pair>, steps: u64) -> Fallible<Interval> {
        let start = self.model.start as usize;
        if !self.model.is_chain
            || self.task.qualitative
            || steps <= 2 * LOOK
            || is_sink(self.model.start)
        {
            return Ok(self.bounds(&self.advance(values, steps, &[])?, steps));
        }
        let per_step = self.roundings_per_step() + 1.0;
        let mut gains = self.advance(values, 1, &[])?;
        (0..=END).filter(|&node| is_sink(node)).for_each(|sink| gains[sink as usize] = [0.0; 2]);
        let mut earlier = gains.clone();
        let mut total = gains[start];
        for taken in 2..=steps {
            self.poll(taken)?;
            std::mem::swap(&mut gains, &mut earlier);
            self.step(&earlier, &mut gains);
            total = [0, 1].map(|side| total[side] + gains[start][side]);
            if !taken.is_multiple_of(LOOK) {
                continue;
            }
            let with_the_rest = |side: usize| {
                let [least, greatest] = factors(&earlier, &gains, side);
                [least.lowered(per_step), greatest.raised(per_step)].map(|factor| {
                    total[side] + gains[start][side] * geometric_sum(factor, steps - taken)
                })
            };
            let [lower, upper] = [0, 1].map(with_the_rest);
            let is_tight =
                |[least, greatest]: Pair| greatest - least <= self.task.tolerance * least;
            if is_tight(lower) && is_tight(upper) {
                let roundings = taken as f64 * per_step + 4.0 * steps as f64;
                return Ok(widened([lower[0], upper[1]], roundings));
            }
        }
        Ok(widened(total, steps as f64 * per_step))
    }
}

/// The least and the greatest factor from one gain to the next. A gain from 0 has an infinite one.
fn factors(earlier: &[Pair], later: &[Pair], side: usize) -> Pair {
    let pairs = earlier.iter().zip(later).map(|(earlier, later)| (earlier[side], later[side]));
    let factors = pairs.filter(|&(earlier, later)| earlier > 0.0 || later > 0.0);
    let [least, greatest] = factors
        .map(|(earlier, later)| later / earlier)
        .fold([f64::INFINITY, 0.0], |[least, greatest], factor| {
            [factor.min(least), factor.max(greatest)]
        });
    [least.min(greatest), greatest]
}

fn widened([lower, upper]: Pair, roundings: f64) -> Interval {
    Interval {
        low: (lower.lowered(roundings) - UNDERFLOW).max(0.0),
        high: (upper + UNDERFLOW).raised(roundings),
    }
}
