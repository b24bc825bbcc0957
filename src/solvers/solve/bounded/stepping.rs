//! Bounded queries: so many steps backwards from known values.
//!
//! In go a graph, bounds on a value for each state, and a number of steps. Out come bounds on the
//! expected value after so many steps, with the best choices and with what is earned on the way.
//!
//! A step only adds and multiplies non-negative numbers, so counting its roundings bounds its
//! relative error.

use super::bisimulation::Lumped;
use super::many_steps::by_squaring;
use super::step_matrix::StepMatrix;
use crate::model::{Graph, Set, Table, iterate};
use crate::number::{Bounds, Scalar};
use crate::settings::Solver;
use crate::solve::interval::Nature;
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::{Code, Fallible};

pub struct Stepping<'a, F> {
    pub graph: &'a Graph,
    pub table: &'a Table<F>,
    pub rewards: Option<&'a RewardVector<'a, F>>,
    pub nature: Option<&'a Nature<F>>,
    /// States that keep their value, which is 0 or 1.
    pub frozen: Option<&'a Set>,
    /// The states whose class must be right. The others get right bounds only.
    pub wanted: &'a Set,
    pub is_probability: bool,
    pub task: Task<'a>,
}

/// Software arithmetic is not started on more visits of an edge than this.
const MOST_SLOW_WORK: f64 = 1e10;

/// Finding the matrix of so many states takes some seconds.
const MOST_THIN_STATES: f64 = 12_000.0;

type Visit<'a, F> = dyn FnMut(u64, &[F]) + 'a;

struct BackwardSteps<'a, F> {
    matrix: StepMatrix<F>,
    earned: Vec<F>,
    steps: u64,
    task: Task<'a>,
}

impl<F: Scalar> Stepping<'_, F> {
    pub fn advance(&self, start: Solution<F>, steps: u64) -> Fallible<Solution<F>> {
        if steps == 0 {
            return Ok(start);
        }
        if let Some(nature) = self.nature {
            return self.advance_against(nature, start, steps);
        }
        let (backward, block_of, examples) = self.backward(&start, steps);

        let first: Vec<Bounds<F>> =
            examples.iter().map(|&state| start.bounds[state as usize].clone()).collect();
        let reward_roundings = self.rewards.map_or(0.0, |rewards| rewards.amounts.roundings);
        let bounds =
            if self.task.qualitative { first } else { backward.bounds(first, reward_roundings)? };
        let is_clear = |state: usize| {
            let Bounds { lower, upper } = &bounds[block_of[state] as usize];
            !self.task.qualitative
                && !lower.is_zero()
                && (!self.is_probability || *upper < F::one())
        };
        let classes = match self.wanted.ones().all(is_clear) {
            true => vec![Class::BETWEEN; bounds.len()],
            false => backward
                .classes(examples.iter().map(|&state| start.classes[state as usize]).collect())?,
        };
        let mut solution =
            Solution::of(block_of.iter().map(|&block| classes[block as usize]).collect());
        for (state, &block) in block_of
            .iter()
            .enumerate()
            .filter(|&(_, &block)| classes[block as usize] == Class::BETWEEN)
        {
            solution.bounds[state] = bounds[block as usize].clone();
        }
        Ok(solution)
    }

    /// The steps on the lumped model, each state's block, and a state of each block.
    fn backward(
        &self,
        start: &Solution<F>,
        steps: u64,
    ) -> (BackwardSteps<'_, F>, Vec<u32>, Vec<u32>) {
        let earned = self.rewards.map_or(&[][..], |rewards| rewards.earned);
        let Lumped { graph, earned, block_of, examples, .. } =
            Lumped::new(self.graph, earned, &start.classes, self.frozen, steps);
        let matrix = StepMatrix::new(&graph, self.table, self.task.direction);
        let earned = self.rewards.map_or(Vec::new(), |rewards| {
            earned.iter().map(|&id| rewards.amounts[id].clone()).collect()
        });
        (BackwardSteps { matrix, earned, steps, task: self.task }, block_of, examples)
    }
}

impl Stepping<'_, f64> {
    /// Calls `visit` with each number of steps from 0, and the value of each wanted state after so
    /// many.
    pub fn series(
        &self,
        mut solution: Solution<f64>,
        steps: u64,
        visit: &mut dyn FnMut(f64, f64),
    ) -> Fallible<()> {
        let wanted: Vec<usize> = self.wanted.ones().collect();
        wanted.iter().for_each(|&state| visit(0.0, solution.bounds[state].upper));
        if self.nature.is_some() {
            for step in 1..=steps {
                solution = self.advance(solution, 1)?;
                wanted.iter().for_each(|&state| visit(step as f64, solution.bounds[state].lower));
            }
            return Ok(());
        }
        let (backward, block_of, examples) = self.backward(&solution, steps);
        let last = examples.iter().map(|&state| solution.bounds[state as usize].upper).collect();
        let mut visit_all = |step: u64, values: &[f64]| {
            wanted.iter().for_each(|&state| visit(step as f64, values[block_of[state] as usize]))
        };
        backward.repeat(last, Some(&mut visit_all)).map(drop)
    }
}

impl<F: Scalar> BackwardSteps<'_, F> {
    fn bounds(&self, start: Vec<Bounds<F>>, reward_roundings: f64) -> Fallible<Vec<Bounds<F>>> {
        let states = self.matrix.states as f64;
        let steps = self.steps as f64;
        let work = steps * self.matrix.size as f64;
        // Squared matrices underflow harmlessly only if what they multiply is of modest size.
        let mut numbers = start.iter().map(|bounds| &bounds.upper).chain(&self.earned);
        let modest = !F::HARDWARE || numbers.all(|number| number.to_f64() <= 1e4);
        let settings = self.task.settings;
        let is_forced = settings.forces(Solver::Squaring);
        let is_wanted = is_forced || (work > 1e6 && !settings.forces(Solver::Steps));
        let may_square = self.matrix.is_chain() && !F::EXACT && modest && is_wanted;
        let is_small = is_forced || states.powi(3) * steps.log2() < work;
        let roundings = steps * (self.matrix.roundings + states + 3.0) + reward_roundings;
        // The powers of a cycle stay sparse. Those of other thin chains soon show that they do not.
        let is_thin = self.matrix.size as f64 <= 4.0 * states
            && states <= MOST_THIN_STATES
            && steps > 100.0 * states
            && self.error_of(roundings) <= self.task.tolerance;
        if may_square && (is_small || is_thin) {
            let is_affordable = F::HARDWARE || states.powi(3) * steps.log2() <= MOST_SLOW_WORK;
            let is_dense = is_small && (is_affordable || !is_thin);
            let most_work = if is_dense { states.powi(3) } else { 64.0 * states };
            let work = most_work * steps.log2();
            if !self.is_worth(work, roundings)? {
                return Ok(unknown(start.len()));
            }
            let [lower, upper] = on_both_ends(&start, |values| {
                self.square(values, if is_dense { f64::INFINITY } else { most_work })
            })?;
            if let Some((lower, upper)) = lower.zip(upper) {
                return Ok(enclosed([lower, upper], roundings));
            }
        }
        let roundings = steps * (self.matrix.roundings + 1.0) + reward_roundings;
        if !self.is_worth(work, roundings)? {
            return Ok(unknown(start.len()));
        }
        Ok(enclosed(on_both_ends(&start, |values| self.repeat(values, None))?, roundings))
    }

    fn error_of(&self, roundings: f64) -> f64 {
        2.0 * roundings * F::UNIT
    }

    /// Long work in doubles is not worth starting if its roundings alone miss the tolerance.
    fn is_worth(&self, work: f64, roundings: f64) -> Fallible<bool> {
        if !F::HARDWARE && work > MOST_SLOW_WORK {
            let message = format!(
                "{} steps are too many to take with a guarantee in a model of this size",
                self.steps
            );
            return Err(Code::Precision
                .error(message)
                .help("use a longer `time_step`, or a shorter bound")
                .into());
        }
        Ok(!F::HARDWARE || work <= 1e9 || self.error_of(roundings) <= self.task.tolerance)
    }

    fn report(&self, step: u64) -> Fallible<()> {
        let due = !F::HARDWARE || self.matrix.size > 10_000 || step.is_multiple_of(256);
        if due { self.task.limits.report("taking steps", step, Some(self.steps)) } else { Ok(()) }
    }

    /// `visit` gets the number of each step and its values.
    fn repeat(&self, mut values: Vec<F>, mut visit: Option<&mut Visit<'_, F>>) -> Fallible<Vec<F>> {
        let mut slots = vec![F::zero(); self.matrix.slots];
        for step in 0..self.steps {
            self.report(step)?;
            slots[..values.len()].clone_from_slice(&values);
            self.matrix.step(&mut slots, &self.earned, &mut values);
            match &mut visit {
                Some(visit) => visit(step + 1, &values),
                // From a fixed point, every later step would compute the same again.
                None if step % 8 == 7 && slots[..values.len()] == values => break,
                None => {}
            }
        }
        Ok(values)
    }

    fn square(&self, values: Vec<F>, most_work: f64) -> Fallible<Option<Vec<F>>> {
        let step = |mut values: Vec<F>, earned: &[F]| {
            let mut slots = values.clone();
            slots.resize(self.matrix.slots, F::zero());
            self.matrix.step(&mut slots, earned, &mut values);
            values
        };
        let earned = step(vec![F::zero(); values.len()], &self.earned);
        let limits = self.task.limits;
        let polled = |unit| limits.poll().map(|()| step(unit, &[]));
        by_squaring(&polled, self.steps, [earned, values], most_work, limits)
    }

    fn classes(&self, last: Vec<Class>) -> Fallible<Vec<Class>> {
        let mut slots = vec![Class::OPEN; self.matrix.slots];
        iterate(last, self.steps, |later, taken| {
            self.report(taken)?;
            slots[..later.len()].copy_from_slice(later);
            let mut classes = later.clone();
            self.matrix.step_classes(&mut slots, &self.earned, &mut classes);
            Ok(classes)
        })
    }
}

/// What a method makes of the lower and of the upper bounds.
fn on_both_ends<F: Scalar, T: Clone>(
    start: &[Bounds<F>],
    method: impl Fn(Vec<F>) -> Fallible<T>,
) -> Fallible<[T; 2]> {
    let (lower, upper): (Vec<F>, Vec<F>) =
        start.iter().map(|bounds| (bounds.lower.clone(), bounds.upper.clone())).unzip();
    let is_point = lower == upper;
    let upper = method(upper)?;
    Ok([if is_point { upper.clone() } else { method(lower)? }, upper])
}

fn enclosed<F: Scalar>([lower, upper]: [Vec<F>; 2], roundings: f64) -> Vec<Bounds<F>> {
    let widen = |(lower, upper): (F, F)| Bounds { lower, upper }.widened(roundings);
    lower.into_iter().zip(upper).map(widen).collect()
}

fn unknown<F: Scalar>(states: usize) -> Vec<Bounds<F>> {
    vec![Bounds { lower: F::zero(), upper: F::from_f64(f64::INFINITY) }; states]
}
