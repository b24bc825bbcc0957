//! Bounded queries: so many steps backwards from known values.
//!
//! A step only adds and multiplies non-negative numbers, so counting its roundings bounds its
//! relative error.

use super::bisimulation::Lumped;
use super::step_matrix::StepMatrix;
use crate::model::{Graph, Set, Table};
use crate::number::{Bounds, Scalar};
use crate::solve::interval::Nature;
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::{Code, Diagnostic, Fallible};

pub(crate) struct Stepping<'a, F> {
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
        let mut values: Vec<f64> =
            examples.iter().map(|&state| solution.bounds[state as usize].upper).collect();
        let mut slots = vec![0.0; backward.matrix.slots];
        for step in 1..=steps {
            backward.report(step)?;
            slots[..values.len()].copy_from_slice(&values);
            backward.matrix.step(&mut slots, &backward.earned, &mut values);
            wanted.iter().for_each(|&state| visit(step as f64, values[block_of[state] as usize]));
        }
        Ok(())
    }
}

impl<F: Scalar> BackwardSteps<'_, F> {
    fn bounds(&self, start: Vec<Bounds<F>>, reward_roundings: f64) -> Fallible<Vec<Bounds<F>>> {
        let states = self.matrix.states as f64;
        let steps = self.steps as f64;
        let work = steps * self.matrix.size as f64;
        // Squared matrices underflow harmlessly only if what they multiply is of modest size.
        let modest = !F::HARDWARE
            || start
                .iter()
                .map(|bounds| &bounds.upper)
                .chain(&self.earned)
                .all(|number| number.to_f64() <= 1e4);
        let squaring_work = states.powi(3) * steps.log2();
        let squares =
            self.matrix.is_chain() && !F::EXACT && modest && squaring_work < work && work > 1e6;
        let roundings = steps
            * (self.matrix.roundings + 1.0 + if squares { states + 2.0 } else { 0.0 })
            + reward_roundings;
        let work = if squares { squaring_work } else { work };
        if F::HARDWARE && work > 1e9 && 2.0 * roundings * F::UNIT > self.task.tolerance {
            return Ok(vec![
                Bounds { lower: F::zero(), upper: F::from_f64(f64::INFINITY) };
                start.len()
            ]);
        }
        if !F::HARDWARE && work > MOST_SLOW_WORK {
            let message = format!(
                "{} steps are too many to take with a guarantee in a model of this size",
                self.steps
            );
            return Err(Diagnostic::error(Code::Precision, message)
                .help("use a longer `time_step`, or a shorter bound")
                .into());
        }
        let backward =
            |values: Vec<F>| if squares { self.square(values) } else { self.repeat(values) };
        let (lower, upper): (Vec<F>, Vec<F>) =
            start.into_iter().map(|bounds| (bounds.lower, bounds.upper)).unzip();
        let separate_lower = if lower == upper { None } else { Some(backward(lower)?) };
        let upper = backward(upper)?;
        let lower = separate_lower.as_ref().unwrap_or(&upper);
        Ok(lower
            .iter()
            .zip(&upper)
            .map(|(lower, upper)| Bounds {
                lower: lower.lowered(roundings),
                upper: upper.raised(roundings),
            })
            .collect())
    }

    fn report(&self, step: u64) -> Fallible<()> {
        let due = !F::HARDWARE || self.matrix.size > 10_000 || step.is_multiple_of(256);
        if due { self.task.limits.report("taking steps", step, Some(self.steps)) } else { Ok(()) }
    }

    fn repeat(&self, mut values: Vec<F>) -> Fallible<Vec<F>> {
        let mut slots = vec![F::zero(); self.matrix.slots];
        for step in 0..self.steps {
            self.report(step)?;
            slots[..values.len()].clone_from_slice(&values);
            self.matrix.step(&mut slots, &self.earned, &mut values);
            // From a fixed point, every later step would compute the same again.
            if step % 8 == 7 && slots[..values.len()] == values {
                break;
            }
        }
        Ok(values)
    }

    /// For a small chain and very many steps. The last column of the matrix holds the rewards.
    fn square(&self, mut values: Vec<F>) -> Fallible<Vec<F>> {
        let states = values.len();
        let column = |index: usize| {
            let mut slots = vec![F::zero(); self.matrix.slots];
            let mut column = vec![F::zero(); states];
            if index < states {
                slots[index] = F::one();
            }
            self.matrix.step(
                &mut slots,
                if index < states { &[] } else { &self.earned },
                &mut column,
            );
            column
        };
        let mut columns: Vec<Vec<F>> = (0..=states).map(column).collect();
        let apply = |columns: &[Vec<F>], vector: &[F], with_rewards: bool| {
            self.task.limits.report("squaring the matrix", 0, None)?;
            let mut result =
                if with_rewards { columns[states].clone() } else { vec![F::zero(); states] };
            for (column, factor) in
                columns.iter().zip(vector).filter(|(_, factor)| !factor.is_zero())
            {
                result
                    .iter_mut()
                    .zip(column)
                    .for_each(|(sum, entry)| *sum = sum.plus(&entry.times(factor)));
            }
            Fallible::Ok(result)
        };
        let mut remaining = self.steps;
        loop {
            if remaining % 2 == 1 {
                values = apply(&columns, &values, true)?;
            }
            remaining /= 2;
            if remaining == 0 {
                return Ok(values);
            }
            columns = (0..=states)
                .map(|index| apply(&columns, &columns[index], index == states))
                .collect::<Fallible<_>>()?;
        }
    }

    /// Classes soon repeat, and then whole periods can be skipped (Brent's method).
    fn classes(&self, mut classes: Vec<Class>) -> Fallible<Vec<Class>> {
        let mut slots = vec![Class::OPEN; self.matrix.slots];
        let mut taken = 0;
        let mut checkpoint = (0, classes.clone());
        while taken < self.steps {
            self.report(taken)?;
            slots[..classes.len()].copy_from_slice(&classes);
            self.matrix.step_classes(&mut slots, &self.earned, &mut classes);
            taken += 1;
            if slots[..classes.len()] == classes {
                break;
            } else if classes == checkpoint.1 {
                taken = self.steps - (self.steps - taken) % (taken - checkpoint.0);
            } else if taken.is_power_of_two() {
                checkpoint = (taken, classes.clone());
            }
        }
        Ok(classes)
    }
}
