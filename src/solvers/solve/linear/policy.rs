//! Policy iteration (Howard, 1960), with a certificate.
//!
//! In go the equations of a component with choices, and out come bounds on their solution. Rounding
//! may hide a better choice, so the values of the last policy prove nothing. Instead, each step is
//! paid a little extra, or a little less. The solution of that system has room to spare in every
//! equation, so one pass can confirm that it lies above, or below, the true one.

use super::elimination::{Budget, Factors, Stop};
use super::system::System;
use crate::ir::Direction;
use crate::model::{Graph, Predecessors};
use crate::number::{Bounds, Scalar};

pub struct Policy<'a, T> {
    system: &'a System<T>,
    direction: Direction,
    /// By choice.
    totals: Vec<T>,
    /// By node.
    choices: Vec<u32>,
    factors: Factors<T>,
}

/// Changes as few choices as it takes for every node to lead to one of `goals`, which keep their
/// own.
pub fn route(graph: &Graph, choices: &mut [u32], goals: Vec<usize>) {
    let predecessors = Predecessors::of(graph);
    let mut routed = vec![false; graph.nodes()];
    goals.iter().for_each(|&goal| routed[goal] = true);
    let mut queue = goals;
    for may_change in [false, true] {
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            for choice in predecessors.choices_into(node) {
                let source = predecessors.owner(choice);
                if !routed[source] && (may_change || choices[source] as usize == choice) {
                    routed[source] = true;
                    choices[source] = choice as u32;
                    queue.push(source);
                }
            }
        }
    }
}

impl<'a, T: Scalar> Policy<'a, T> {
    /// Starts from a policy that is sure to leave. A maximum heads for the exits with `gains`, or
    /// else only one more node a round would learn of them.
    pub fn new(
        system: &'a System<T>,
        gains: &[T],
        direction: Direction,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Stop> {
        budget.spend::<T>(8 * system.size())?;
        let graph = &system.graph;
        let way_out = |node: usize| graph.choices(node).find(|&choice| system.leaves(choice));
        let mut choices: Vec<u32> = (0..graph.nodes())
            .map(|node| way_out(node).unwrap_or(graph.choices(node).start) as u32)
            .collect();
        let leaving = (0..graph.nodes()).filter(|&node| way_out(node).is_some()).collect();
        route(graph, &mut choices, leaving);
        if direction == Direction::Max {
            let pays = |&choice: &usize| system.leaves(choice) && !gains[choice].is_zero();
            let paying = (0..graph.nodes()).filter_map(|node| {
                choices[node] = graph.choices(node).find(pays)? as u32;
                Some(node)
            });
            let paying = paying.collect();
            route(graph, &mut choices, paying);
        }
        let factors = Factors::new(system, |node| choices[node] as usize, budget)?;
        let totals = (0..graph.choice_count()).map(|choice| system.total(choice)).collect();
        Ok(Policy { system, direction, totals, choices, factors })
    }

    /// Bounds on the optimal values, for gains between `lower` and `upper`. `unit` is the error of
    /// one operation.
    pub fn enclose(
        mut self,
        lower: &[T],
        upper: &[T],
        unit: &T,
        tolerance: f64,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<Bounds<T>>, Stop> {
        let noise = unit.times(&T::from_f64(2.0 * self.system.longest_row() + 8.0));
        let margin = noise.times(&T::from_f64(4.0));
        if T::EXACT {
            let values = self.optimise(upper, &margin, budget)?;
            return Ok(values.into_iter().map(Bounds::point).collect());
        }
        let mut bound = |gains: &[T], sign: f64| {
            let estimate = self.optimise(gains, &margin, budget)?;
            let extra = margin.times(&T::from_f64(4.0 * sign));
            let graph = &self.system.graph;
            let by_choice = (0..graph.nodes())
                .flat_map(|node| graph.choices(node).map(move |choice| (node, choice)));
            let shifted: Vec<T> = by_choice
                .map(|(node, choice)| {
                    gains[choice].plus(&extra.times(&estimate[node]).times(&self.totals[choice]))
                })
                .collect();
            let values = self.optimise(&shifted, &margin, budget)?;
            let reach = T::from_f64(tolerance.max(1e-30) / 2.0 * sign);
            let outward = if sign > 0.0 { Direction::Max } else { Direction::Min };
            let is_close = values.iter().zip(&estimate).all(|(value, estimate)| {
                !outward.prefers(value, &estimate.plus(&estimate.times(&reach)))
            });
            let safety = T::one().plus(&noise.times(&T::from_f64(sign)));
            let holds = |node: usize| {
                let in_range = graph.choices(node).all(|choice| {
                    values[node].is_zero() || !values[node].times(&self.totals[choice]).left_range()
                });
                in_range
                    && values[node] >= T::zero()
                    && !outward
                        .prefers(&self.best(node, gains, &values).1.times(&safety), &values[node])
            };
            let is_proved = is_close && (0..graph.nodes()).all(holds);
            if is_proved { Ok(values) } else { Err(Stop::Inaccurate) }
        };
        let upper = bound(upper, 1.0)?;
        let lower = bound(lower, -1.0)?;
        Ok(lower.into_iter().zip(upper).map(|(lower, upper)| Bounds { lower, upper }).collect())
    }

    fn best(&self, node: usize, gains: &[T], values: &[T]) -> (usize, T) {
        let valued = self.system.graph.choices(node).map(|choice| {
            (choice, self.system.weigh(choice, &gains[choice], values).over(&self.totals[choice]))
        });
        let best =
            valued.reduce(
                |best, other| if self.direction.prefers(&other.1, &best.1) { other } else { best },
            );
        best.unwrap_or((0, T::zero()))
    }

    /// The values of a policy that no choice improves by more than a relative `margin`.
    fn optimise(
        &mut self,
        gains: &[T],
        margin: &T,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<T>, Stop> {
        let nodes = self.system.graph.nodes();
        let is_max = self.direction == Direction::Max;
        let threshold = if is_max { T::one().plus(margin) } else { T::one().minus(margin) };
        // Rounding can make the policies go round in a circle. Exact arithmetic cannot.
        for _ in 0..if T::EXACT { usize::MAX } else { 100 + nodes } {
            let mut values = self.factors.solve(
                self.choices.iter().map(|&choice| gains[choice as usize].clone()).collect(),
                budget,
            )?;
            let mut changed = false;
            for node in 0..nodes {
                budget.spend::<T>(self.system.graph.edge_range(node).len() as u64)?;
                if self.system.graph.choices(node).len() == 1 && (!changed || T::EXACT) {
                    continue;
                }
                let (choice, value) = self.best(node, gains, &values);
                let is_better = self.direction.prefers(&value, &values[node].times(&threshold));
                // Values improve in place, so that one pass can carry a change along a whole path.
                if is_better && (changed || choice != self.choices[node] as usize) {
                    self.choices[node] = choice as u32;
                    values[node] = value;
                    changed = true;
                }
            }
            if !changed {
                return Ok(values);
            }
            self.factors = Factors::new(self.system, |node| self.choices[node] as usize, budget)?;
        }
        Err(Stop::Inaccurate)
    }
}
