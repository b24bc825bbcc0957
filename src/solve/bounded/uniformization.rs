//! Values of a CTMC at a time, by uniformisation (Jensen, 1953).
//!
//! Self-loops give every state the same exit rate. The number of jumps by a time is then Poisson
//! distributed whatever the path, so the value is a Poisson-weighted sum over steps of a DTMC.
//! `docs/solvers.md` gives the bounds.

use super::fox_glynn::{Moment, Poisson};
use super::spin_pool::with_spin_pool;
use crate::limits::Limits;
use crate::model::{Edge, Graph, Set, Table, complement};
use crate::number::{Bounds, Scalar};
use crate::solve::Task;
use crate::source::Fallible;
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError, RwLock};

/// Threads share the rows in blocks of so many.
const BLOCK: usize = 4096;

/// The chain that jumps at one pace in every state, often to where it is. What leads out of it is
/// worth nothing.
pub(crate) struct Uniformized<F> {
    /// By state, its row. Rows of one length stand together, so that the processor can predict
    /// where each ends.
    rows: Vec<u32>,
    first_edge: Vec<u32>,
    edges: Vec<Edge>,
    /// By weight, and by row.
    chances: Vec<F>,
    staying: Vec<F>,
    pace: F,
    /// How many roundings one step may add, those of the matrix included.
    roundings: f64,
    longest_row: f64,
}

impl<F: Scalar> Uniformized<F> {
    /// Over the `members`. No state that is `moving` may be left faster than the `pace`.
    pub fn new(graph: &Graph, table: &Table<F>, members: &Set, moving: &Set, pace: F) -> Self {
        let chances: Vec<F> = table.values.iter().map(|rate| rate.over(&pace)).collect();
        let leaving = |state: usize| {
            graph
                .row(state)
                .iter()
                .filter(move |edge| moving.contains(state) && edge.target as usize != state)
        };
        let mut order = Vec::from_iter(members.ones());
        let mut rows = vec![u32::MAX; graph.states];
        for block in order.chunks_mut(BLOCK) {
            block.sort_by_cached_key(|&state| {
                leaving(state).filter(|edge| members.contains(edge.target as usize)).count()
            });
        }
        (0..).zip(&order).for_each(|(row, &state)| rows[state] = row);
        let mut first_edge = vec![0];
        let mut edges = Vec::new();
        let mut staying = Vec::new();
        let mut longest = 0;
        for state in order {
            staying.push(
                F::one().minus(
                    &leaving(state)
                        .fold(F::zero(), |sum, edge| sum.plus(&chances[edge.weight.0 as usize])),
                ),
            );
            edges.extend(
                leaving(state)
                    .map(|edge| Edge { target: rows[edge.target as usize], ..*edge })
                    .filter(|edge| edge.target != u32::MAX),
            );
            first_edge.push(edges.len() as u32);
            longest = longest.max(graph.row(state).len());
        }
        let longest_row = longest as f64 + 2.0;
        Uniformized {
            rows,
            first_edge,
            edges,
            chances,
            staying,
            pace,
            roundings: 2.0 * (longest_row + table.roundings) + 14.0,
            longest_row,
        }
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
        let poisson = Poisson::new(&self.pace.times(time), moment);
        let per_step =
            |value: F| if moment == Moment::Throughout { value.over(&self.pace) } else { value };
        let mut lower = vec![F::zero(); self.staying.len()];
        let mut upper = vec![F::zero(); self.staying.len()];
        for (bounds, &row) in
            values.into_iter().zip(&self.rows).filter(|(_, row)| **row != u32::MAX)
        {
            lower[row as usize] = per_step(bounds.lower);
            upper[row as usize] = per_step(bounds.upper);
        }
        let asked = &asked.iter().map(|&state| self.rows[state] as usize).collect::<Vec<_>>();
        if lower == upper {
            return self.sum(upper, &poisson, asked, task);
        }
        let lower = self.sum(lower, &poisson, asked, task)?;
        let upper = self.sum(upper, &poisson, asked, task)?;
        Ok(lower
            .into_iter()
            .zip(upper)
            .map(|(low, high)| Bounds { lower: low.lower, upper: high.upper })
            .collect())
    }

    fn sum(
        &self,
        values: Vec<F>,
        poisson: &Poisson<F>,
        asked: &[usize],
        task: Task<'_>,
    ) -> Fallible<Vec<Bounds<F>>> {
        let end = poisson.end();
        let roundings = (end + 2) as f64 * self.roundings;
        // Asking for less than the roundings add would only keep it from stopping.
        let tolerance = (task.tolerance / 2.0).max(2.0 * roundings * F::UNIT);
        // This covers the weights that are left out, and any underflow.
        let floor = Poisson::<F>::cutoff()
            .times(&F::from_f64(1e35))
            .times(&greatest(&values).plus(&F::one()));
        let blocks: Vec<Mutex<Vec<F>>> =
            values.chunks(BLOCK).map(|block| Mutex::new(block.to_vec())).collect();
        let values = RwLock::new(values);
        let work = |block: usize| {
            let mut next = blocks[block].lock().unwrap_or_else(PoisonError::into_inner);
            self.step_rows(
                block * BLOCK,
                &values.read().unwrap_or_else(PoisonError::into_inner),
                &mut next,
            );
        };
        let bounds = with_spin_pool(blocks.len(), work, |take_step| {
            let size = (self.edges.len() + self.staying.len()) as u64;
            let mut sums = vec![F::zero(); asked.len()];
            let mut next_look = 8;
            for step in 0..end {
                if step % 256 == 0 || size > 10_000 || !F::HARDWARE {
                    task.limits.report("taking steps", step, Some(end))?;
                }
                take_step();
                let mut values = values.write().unwrap_or_else(PoisonError::into_inner);
                let next = || {
                    blocks.iter().map(|block| block.lock().unwrap_or_else(PoisonError::into_inner))
                };
                if step == next_look {
                    next_look += (step / 64).max(poisson.width() / size).max(8);
                    let next: Vec<F> = next().flat_map(|block| block.clone()).collect();
                    if let Some(bounds) = self.with_remainder(
                        &sums,
                        [&values, &next],
                        asked,
                        step,
                        poisson,
                        tolerance,
                    ) {
                        return Ok(bounds);
                    }
                }
                let weight = poisson.of(step);
                if !weight.is_zero() {
                    sums.iter_mut()
                        .zip(asked)
                        .for_each(|(sum, &row)| *sum = sum.plus(&weight.times(&values[row])));
                }
                values
                    .chunks_mut(BLOCK)
                    .zip(next())
                    .for_each(|(old, new)| old.clone_from_slice(&new));
            }
            Fallible::Ok(sums.into_iter().map(Bounds::point).collect::<Vec<_>>())
        })?;
        let finish = |bounds: Bounds<F>| {
            let Bounds { lower, upper } = bounds.widened(roundings);
            Bounds {
                lower: if lower > floor { lower.minus(&floor).lowered(1.0) } else { F::zero() },
                upper: upper.plus(&floor).raised(1.0),
            }
        };
        Ok(bounds.into_iter().map(finish).collect())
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
            let upper = at_most
                .as_ref()
                .map(|share| share.times(&values[row]))
                .filter(|own| *own < ceiling)
                .unwrap_or_else(|| ceiling.clone());
            let bounds =
                Bounds { lower: sum.plus(&at_least.times(&values[row])), upper: sum.plus(&upper) };
            (bounds.relative_width() <= tolerance).then_some(bounds)
        };
        sums.iter().zip(asked).map(enclose).collect()
    }

    fn step_rows(&self, first: usize, values: &[F], next: &mut [F]) {
        let chances = &self.chances[..];
        let edges = &self.edges[..];
        let mut start = self.first_edge[first] as usize;
        let term =
            |edge: &Edge| chances[edge.weight.0 as usize].times(&values[edge.target as usize]);
        let rows = next
            .iter_mut()
            .zip(&self.first_edge[first + 1..])
            .zip(self.staying[first..].iter().zip(&values[first..]));
        for ((next, &end), (staying, own)) in rows {
            // Pairs halve the chain of additions that each row waits for.
            let (pairs, odd) =
                edges[std::mem::replace(&mut start, end as usize)..end as usize].as_chunks();
            let sum = odd
                .first()
                .map_or_else(|| staying.times(own), |edge| staying.times(own).plus(&term(edge)));
            *next = pairs.iter().fold(sum, |sum, [a, b]| sum.plus(&term(a).plus(&term(b))));
        }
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
            graph
                .row(state)
                .iter()
                .filter(|edge| edge.target as usize != state)
                .map(|edge| table[edge.weight])
                .sum()
        };
        let pace = 1.02 * (0..graph.states).map(leaving).fold(1.0 / end.max(1e-200), f64::max);
        let all = complement(&Set::with_capacity(graph.states));
        let chain = Uniformized::new(graph, table, &all, &all, pace);
        let mut current = vec![0.0; graph.states];
        chain.rows.iter().zip(values).for_each(|(&row, value)| current[row as usize] = value);
        let mut next = current.clone();
        // By step from `forgotten` on, the value of each initial state.
        let mut history: VecDeque<Vec<f64>> = VecDeque::new();
        let mut forgotten = 0;
        let mut time = 0.0;
        loop {
            let poisson = Poisson::new(&(pace * time), Moment::AtTheEnd);
            while forgotten + (history.len() as u64) < poisson.end() {
                limits.poll()?;
                history.push_back(
                    chain.rows[..initial].iter().map(|&row| current[row as usize]).collect(),
                );
                chain.step_rows(0, &current, &mut next);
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
            time = end
                .min(time + (0.25 * (pace * time).max(1.0).sqrt() / pace).min(end / FEWEST_TIMES));
        }
    }
}

fn greatest<F: Scalar>(values: &[F]) -> F {
    values
        .iter()
        .reduce(|best, other| if other > best { other } else { best })
        .cloned()
        .unwrap_or_else(F::zero)
}
