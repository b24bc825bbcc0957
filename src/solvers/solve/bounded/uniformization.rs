//! Values of a CTMC at a time, by uniformisation (Jensen, 1953).
//!
//! In go a graph with rates, bounds on a value for each state, and a time. Out come bounds on the
//! expected value at that time, or on its integral up to it.
//!
//! Self-loops give every state the same exit rate. The number of jumps by a time is then Poisson
//! distributed whatever the path, so the value is a Poisson-weighted sum over steps of a DTMC. Each
//! term is non-negative, so counting roundings bounds the error, and the Poisson weights that are
//! left out are added to the upper bound. `docs/solvers.md` has the details.
//!
//! A part fails at the rate 1, and is uniformised at the rate 2. Each jump then fails it with the
//! probability 1/2, so it works after k jumps with the probability 2^-k. By the time 1 there are k
//! jumps with the probability e^-2 2^k / k!, and the sum over k is e^-1.

use super::fox_glynn::{Moment, Poisson};
use super::jump_matrix::{JumpMatrix, Jumps, NO_ROW};
use super::many_steps::by_squaring;
use crate::limits::Limits;
use crate::model::{Graph, Set, Table, complement};
use crate::number::{Bounds, Scalar};
use crate::settings::Solver;
use crate::solve::Task;
use crate::source::Fallible;
use std::collections::VecDeque;

/// Tiles are faster than rows with up to so many pieces for each edge.
const MOST_PIECES: f64 = 0.6;

/// The most steps that are taken one by one.
const MOST_STEPS: f64 = 1e9;
/// The limits of squaring, which may have to be done in wide floats.
const MOST_SQUARED_STEPS: f64 = 1e15;
const MOST_SQUARED_STATES: usize = 256;

/// The most that the time, times the greatest rate of leaving a state, may come to.
pub fn most_steps(states: usize) -> f64 {
    if states <= MOST_SQUARED_STATES { MOST_SQUARED_STEPS } else { MOST_STEPS }
}

/// For a chain that is worth trying to lay out in tiles.
pub struct Tiling {
    /// Its members, listed so that neighbours move alike.
    pub order: Vec<usize>,
    pub is_forced: bool,
}

/// The chain that jumps at one rate in every state, often to where it is. What leads out of it is
/// worth nothing.
pub struct Uniformized<F> {
    matrix: JumpMatrix<F>,
    uniform_rate: F,
    /// How many roundings one step may add, those of the matrix included.
    roundings: f64,
    longest_row: f64,
}

impl<F: Scalar> Uniformized<F> {
    /// Over the `members`. No state that is `moving` may be left faster than the `uniform_rate`.
    pub fn new(
        graph: &Graph,
        table: &Table<F>,
        [members, moving]: [&Set; 2],
        uniform_rate: F,
        tiling: Option<Tiling>,
    ) -> Self {
        let chances = table.values.iter().map(|rate| rate.over(&uniform_rate)).collect();
        let jumps = Jumps { graph, chances, members, moving };
        let tiled = tiling.and_then(|Tiling { order, is_forced }| {
            jumps.by_tiles(&order, if is_forced { 1.0 } else { MOST_PIECES })
        });
        let longest = members.ones().map(|state| graph.row(state).len()).max();
        let longest_row = longest.unwrap_or(0) as f64 + 2.0;
        let matrix = tiled.unwrap_or_else(|| jumps.by_rows());
        let roundings = 2.0 * (longest_row + table.roundings) + 14.0;
        Uniformized { matrix, uniform_rate, roundings, longest_row }
    }

    /// Bounds for the states that are `asked` about. `values` are by state, and if `Throughout` per
    /// unit of time.
    pub fn solve(
        &self,
        values: Vec<Bounds<F>>,
        time: &F,
        moment: Moment,
        asked: &[usize],
        task: Task<'_>,
    ) -> Fallible<Vec<Bounds<F>>> {
        let steps = self.uniform_rate.times(time);
        let halvings = self.halvings(steps.to_f64(), task);
        let poisson = halvings.is_none().then(|| Poisson::new(&steps, moment));
        let per_step = |value: F| {
            if moment == Moment::Throughout { value.over(&self.uniform_rate) } else { value }
        };
        let mut lower = vec![F::zero(); self.matrix.staying.len()];
        let mut upper = vec![F::zero(); self.matrix.staying.len()];
        for (bounds, &row) in
            values.into_iter().zip(&self.matrix.rows).filter(|(_, row)| **row != NO_ROW)
        {
            lower[row as usize] = per_step(bounds.lower);
            upper[row as usize] = per_step(bounds.upper);
        }
        if F::HARDWARE && upper.iter().any(|value| value.to_f64() > 1e290) {
            let any = Bounds { lower: F::zero(), upper: F::from_f64(f64::INFINITY) };
            return Ok(vec![any; asked.len()]);
        }
        let asked =
            &asked.iter().map(|&state| self.matrix.rows[state] as usize).collect::<Vec<_>>();
        let enclose = |values: Vec<F>| match &poisson {
            Some(poisson) => self.sum(values, poisson, asked, task),
            None => self.squared(values, &steps, halvings.unwrap_or(0), moment, asked, task.limits),
        };
        if lower == upper {
            return enclose(upper);
        }
        let lower = enclose(lower)?;
        let upper = enclose(upper)?;
        let ends = lower.into_iter().zip(upper);
        Ok(ends.map(|(low, high)| Bounds { lower: low.lower, upper: high.upper }).collect())
    }

    /// How often to halve the time, if squaring is the better way.
    fn halvings(&self, steps: f64, task: Task<'_>) -> Option<u32> {
        let tolerance = task.tolerance;
        // A longer first leap costs more, but errs less. So many terms make up its series.
        let (leap, terms): (f64, f64) = if F::HARDWARE { (128.0, 800.0) } else { (1.0, 450.0) };
        let halvings = (steps / leap).log2().ceil().max(0.0);
        let states = self.matrix.staying.len() as f64;
        let size = self.matrix.edges as f64 + states;
        let is_cheaper = states.powi(3) * halvings + states * terms * size < steps * size / 10.0;
        let error = |roundings: f64| 2.0 * roundings * F::UNIT;
        let is_as_good = error(halvings.exp2() * (terms * self.roundings + states)) <= tolerance
            || error(steps * self.roundings) > tolerance;
        let is_small = self.matrix.staying.len() <= MOST_SQUARED_STATES;
        let is_wanted = match task.settings.solver {
            Some(Solver::Squaring) => true,
            Some(Solver::Steps | Solver::Tiles) => false,
            _ => is_cheaper && is_as_good,
        };
        (is_small && (steps > MOST_STEPS || is_wanted)).then_some(halvings as u32)
    }

    /// Scaling and squaring: the series gives the matrix of a short time, which is then doubled.
    fn squared(
        &self,
        values: Vec<F>,
        steps: &F,
        halvings: u32,
        moment: Moment,
        asked: &[usize],
        limits: &Limits,
    ) -> Fallible<Vec<Bounds<F>>> {
        let leaps = 1_u64 << halvings;
        let mean = steps.over(&F::from_f64(leaps as f64));
        let every_row = &Vec::from_iter(0..values.len());
        let series = |values: Vec<F>, poisson: &Poisson<F>| {
            let sums = self.weighted_sums(values, poisson, every_row, None, &limits.quiet())?;
            Fallible::Ok(Vec::from_iter(sums.into_iter().map(|sum| sum.lower)))
        };
        let floor = floor_for(&values);
        let nothing = vec![F::zero(); values.len()];
        let (income, last) = match moment {
            Moment::AtTheEnd => (nothing, values),
            Moment::Throughout => (series(values, &Poisson::new(&mean, moment))?, nothing),
        };
        let poisson = Poisson::new(&mean, Moment::AtTheEnd);
        let of_a_leap = (poisson.end() + 2) as f64 * self.roundings + last.len() as f64 + 2.0;
        let leap = |unit| series(unit, &poisson);
        let first = by_squaring(&leap, leaps, [income, last], f64::INFINITY, limits)?;
        let first = first.unwrap_or_default();
        let enclose = |&row: &usize| {
            loosened(Bounds::point(first[row].clone()), leaps as f64 * of_a_leap, &floor)
        };
        Ok(asked.iter().map(enclose).collect())
    }

    fn sum(
        &self,
        values: Vec<F>,
        poisson: &Poisson<F>,
        asked: &[usize],
        task: Task<'_>,
    ) -> Fallible<Vec<Bounds<F>>> {
        let roundings = (poisson.end() + 2) as f64 * self.roundings;
        // Asking for less than the roundings add would only keep it from stopping.
        let tolerance = (task.tolerance / 2.0).max(2.0 * roundings * F::UNIT);
        let floor = floor_for(&values);
        let take_steps =
            || self.weighted_sums(values, poisson, asked, Some(tolerance), task.limits);
        // From within the pool, a step is handed out without waking a thread.
        let sums =
            if self.size() > 10_000 { rayon::scope(|_| take_steps()) } else { take_steps() }?;
        Ok(sums.into_iter().map(|sum| loosened(sum, roundings, &floor)).collect())
    }

    fn size(&self) -> u64 {
        (self.matrix.edges + self.matrix.staying.len()) as u64
    }

    /// The Poisson-weighted sums of the rows that are `asked` about, without their roundings. With a
    /// `tolerance`, the steps end once the remainder is known that closely.
    fn weighted_sums(
        &self,
        mut values: Vec<F>,
        poisson: &Poisson<F>,
        asked: &[usize],
        tolerance: Option<f64>,
        limits: &Limits,
    ) -> Fallible<Vec<Bounds<F>>> {
        let mut next = values.clone();
        let mut sums = vec![F::zero(); asked.len()];
        let mut next_look = 8;
        for step in 0..poisson.end() {
            if step % 256 == 0 || self.size() > 10_000 || !F::HARDWARE {
                limits.report("taking steps", step, Some(poisson.end()))?;
            }
            self.matrix.step(&values, &mut next);
            if let Some(tolerance) = tolerance.filter(|_| step == next_look) {
                next_look += (step / 32).max(poisson.width() / self.size()).max(8);
                if let Some(bounds) =
                    self.with_remainder(&sums, [&values, &next], asked, step, poisson, tolerance)
                {
                    return Ok(bounds);
                }
            }
            let weight = poisson.of(step);
            if !weight.is_zero() {
                for (sum, &row) in sums.iter_mut().zip(asked) {
                    *sum = sum.plus(&weight.times(&values[row]));
                }
            }
            std::mem::swap(&mut values, &mut next);
        }
        Ok(sums.into_iter().map(Bounds::point).collect())
    }

    /// The sums with bounds on all later steps added, if those are tight enough. If one step
    /// multiplies every value by a factor between two numbers, so does each later step, since no
    /// entry of the matrix is negative.
    fn with_remainder(
        &self,
        sums: &[F],
        [values, next]: [&[F]; 2],
        asked: &[usize],
        step: u64,
        poisson: &Poisson<F>,
        tolerance: f64,
    ) -> Option<Vec<Bounds<F>>> {
        let negligible = Poisson::<F>::cutoff();
        let mut least = F::one().plus(&F::one());
        let mut most = Some(F::zero());
        for (old, new) in
            values.iter().zip(next).filter(|(old, new)| **old > negligible || **new > negligible)
        {
            let factor = (*old > negligible).then(|| new.over(old));
            least = factor.clone().filter(|factor| *factor < least).unwrap_or(least);
            most = most.zip(factor).map(|(most, factor)| if factor > most { factor } else { most });
        }
        let is_tame =
            |factor: &F| (poisson.end() - step) as f64 * factor.minus(&F::one()).to_f64() < 5.0;
        let at_least = Some(least.lowered(self.longest_row))
            .filter(is_tame)
            .map_or(F::zero(), |factor| poisson.remainder(step, &factor));
        let at_most = most
            .map(|most| most.raised(self.longest_row))
            .filter(is_tame)
            .map(|factor| poisson.remainder(step, &factor));
        // No later value exceeds the greatest one now.
        let ceiling = poisson.remainder(step, &F::one()).times(&greatest(values));
        let enclose = |(sum, &row): (&F, &usize)| {
            let upper = at_most.as_ref().map(|share| share.times(&values[row]));
            let upper = upper.filter(|bound| *bound < ceiling).unwrap_or_else(|| ceiling.clone());
            let bounds =
                Bounds { lower: sum.plus(&at_least.times(&values[row])), upper: sum.plus(&upper) };
            (bounds.relative_width() <= tolerance).then_some(bounds)
        };
        sums.iter().zip(asked).map(enclose).collect()
    }
}

impl Uniformized<f64> {
    /// Calls `visit` with times from 0 to `end`, and the expected value at each from the first
    /// `initial` states.
    ///
    /// The value at a time averages the steps around the expected one, so it is smooth on the scale
    /// of their standard deviation. The times lie a quarter of that apart, or closer.
    pub fn series(
        graph: &Graph,
        table: &Table<f64>,
        values: Vec<f64>,
        initial: usize,
        end: f64,
        limits: &Limits,
        visit: &mut dyn FnMut(f64, f64),
    ) -> Fallible<()> {
        const FEWEST_TIMES: f64 = 400.0;
        let leaving = |state: usize| {
            let exits = graph.row(state).iter().filter(|edge| edge.target as usize != state);
            exits.map(|edge| table[edge.weight]).sum()
        };
        let uniform_rate =
            1.02 * (0..graph.states).map(leaving).fold(1.0 / end.max(1e-200), f64::max);
        let all = complement(&Set::with_capacity(graph.states));
        let chain = Uniformized::new(graph, table, [&all; 2], uniform_rate, None);
        let mut current = vec![0.0; graph.states];
        let rows = chain.matrix.rows.iter();
        rows.zip(values).for_each(|(&row, value)| current[row as usize] = value);
        let mut next = current.clone();
        // By step from `forgotten` on, the value of each initial state.
        let mut history: VecDeque<Vec<f64>> = VecDeque::new();
        let mut forgotten = 0;
        let mut time = 0.0;
        loop {
            let poisson = Poisson::new(&(uniform_rate * time), Moment::AtTheEnd);
            while forgotten + (history.len() as u64) < poisson.end() {
                limits.poll()?;
                history.push_back(
                    chain.matrix.rows[..initial].iter().map(|&row| current[row as usize]).collect(),
                );
                chain.matrix.step(&current, &mut next);
                std::mem::swap(&mut current, &mut next);
            }
            while forgotten < poisson.end() - poisson.width() {
                history.pop_front();
                forgotten += 1;
            }
            for state in 0..initial {
                let terms = (forgotten..poisson.end())
                    .zip(&history)
                    .map(|(step, values)| poisson.of(step) * values[state]);
                visit(time, terms.sum());
            }
            if time >= end {
                return Ok(());
            }
            time = end.min(
                time + (0.25 * (uniform_rate * time).max(1.0).sqrt() / uniform_rate)
                    .min(end / FEWEST_TIMES),
            );
        }
    }
}

/// An absolute error that covers the weights that are left out, and any underflow.
pub(super) fn floor_for<F: Scalar>(values: &[F]) -> F {
    Poisson::<F>::cutoff().times(&F::from_f64(1e35)).times(&greatest(values).plus(&F::one()))
}

pub(super) fn loosened<F: Scalar>(bounds: Bounds<F>, roundings: f64, floor: &F) -> Bounds<F> {
    let Bounds { lower, upper } = bounds.widened(roundings);
    Bounds {
        lower: if lower > *floor { lower.minus(floor).lowered(1.0) } else { F::zero() },
        upper: upper.plus(floor).raised(1.0),
    }
}

fn greatest<F: Scalar>(values: &[F]) -> F {
    let greatest = values.iter().reduce(|best, other| if other > best { other } else { best });
    greatest.cloned().unwrap_or_else(F::zero)
}
