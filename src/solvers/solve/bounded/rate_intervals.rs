//! Values at a time in a CTMC whose rates lie within intervals.
//!
//! After uniformisation, each step may pick its own rates, as in Katoen, Klink, Leucker and Wolf,
//! "Three-Valued Abstraction for Continuous-Time Markov Chains" (2007). That includes every choice
//! of constant rates. It loses nothing where a failure is always for the worse.

use super::fox_glynn::{Moment, Poisson};
use super::uniformization::{floor_for, loosened};
use crate::limits::Limits;
use crate::model::{Graph, Set, Table};
use crate::number::{Bounds, Scalar};
use crate::source::Fallible;

pub struct RateIntervals<'a, F> {
    pub graph: &'a Graph,
    /// The lower ends, and the upper.
    pub rates: [&'a Table<F>; 2],
    pub moving: &'a Set,
    /// No state that is moving may be left faster.
    pub uniform_rate: F,
}

impl<F: Scalar> RateIntervals<'_, F> {
    /// By state, below the least value and above the greatest.
    pub fn solve(
        &self,
        values: &[Bounds<F>],
        time: &F,
        moment: Moment,
        limits: &Limits,
    ) -> Fallible<Vec<Bounds<F>>> {
        let poisson = Poisson::new(&self.uniform_rate.times(time), moment);
        let per_step = |value: &F| {
            let is_integral = moment == Moment::Throughout;
            if is_integral { value.over(&self.uniform_rate) } else { value.clone() }
        };
        let least = Vec::from_iter(values.iter().map(|bounds| per_step(&bounds.lower)));
        let lower = self.extreme(&least, false, &poisson, limits)?;
        let most = Vec::from_iter(values.iter().map(|bounds| per_step(&bounds.upper)));
        let upper = self.extreme(&most, true, &poisson, limits)?;
        // The roundings and the weights that are left out are those of plain uniformisation.
        let longest =
            (0..self.graph.states).map(|state| self.graph.row(state).len()).max().unwrap_or(0);
        let roundings =
            (poisson.end() + 2) as f64 * (2.0 * (longest as f64 + self.rates[1].roundings) + 22.0);
        let floor = floor_for(&most);
        let finish = |(lower, upper): (F, F)| loosened(Bounds { lower, upper }, roundings, &floor);
        Ok(lower.into_iter().zip(upper).map(finish).collect())
    }

    /// The Poisson-weighted sum, from the last step backwards.
    fn extreme(
        &self,
        values: &[F],
        is_greatest: bool,
        poisson: &Poisson<F>,
        limits: &Limits,
    ) -> Fallible<Vec<F>> {
        let chances = self.rates.map(|table| {
            Vec::from_iter(table.values.iter().map(|rate| rate.over(&self.uniform_rate)))
        });
        let mut later = vec![F::zero(); self.graph.states];
        for step in (0..poisson.end()).rev() {
            if step.is_multiple_of(64) || later.len() > 1000 {
                limits.report("taking steps", poisson.end() - step, Some(poisson.end()))?;
            }
            let value = |state: usize| {
                let mut sum = poisson.of(step).times(&values[state]);
                let mut leaving = F::zero();
                let row = if self.moving.contains(state) { self.graph.row(state) } else { &[] };
                for edge in row.iter().filter(|edge| edge.target as usize != state) {
                    let there = &later[edge.target as usize];
                    let end = usize::from((*there > later[state]) == is_greatest);
                    let chance = &chances[end][edge.weight.0 as usize];
                    sum = sum.plus(&chance.times(there));
                    leaving = leaving.plus(chance);
                }
                sum.plus(&F::one().minus(&leaving).times(&later[state]))
            };
            later = (0..self.graph.states).map(value).collect();
        }
        Ok(later)
    }
}
