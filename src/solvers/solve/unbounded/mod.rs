//! Unbounded queries: the expected reward on the way to a node of known value, plus that value.
//!
//! Each component is solved after those that it leads to. A single node takes one division.
//!
//! That is topological solving (Dai, Mausam, Weld and Goldsmith, "Topological Value Iteration
//! Algorithms", 2011).

mod choices;
mod component;

pub use choices::Ranking;

use super::interval::Nature;
use super::{Class, Known, RewardVector, Solution, Task};
use crate::model::{Components, Graph, Table, WeightId};
use crate::number::{Bounds, Scalar};
use crate::source::Fallible;
use rayon::prelude::*;
use std::sync::atomic::AtomicU32;

/// The value of a path that never reaches a node of known value.
#[derive(Clone, Copy)]
pub enum Forever<'a, F> {
    Worth(Class),
    /// What it earns in all.
    Total,
    /// What it earns per step in the long run.
    Average {
        rewards: &'a RewardVector<'a, F>,
        is_probability: bool,
    },
}

pub struct Unbounded<'a, F> {
    pub graph: &'a Graph,
    pub table: &'a Table<F>,
    pub rewards: Option<&'a RewardVector<'a, F>>,
    pub nature: Option<&'a Nature<F>>,
    /// The weights of a choice then need not sum to 1, and rewards are per unit of time.
    pub has_rates: bool,
    pub forever: Forever<'a, F>,
    pub task: Task<'a>,
}

impl<F: Scalar> Unbounded<'_, F> {
    /// `known` has a class for each state, which is `OPEN` where the value is to be found.
    pub fn solve(&self, mut known: Vec<Class>) -> Fallible<Solution<F>> {
        known.resize(self.graph.nodes(), Class::OPEN);
        self.complete(Solution::of(known))
    }

    /// Finds the value of each node that is still `OPEN`.
    pub fn complete(&self, solution: Solution<F>) -> Fallible<Solution<F>> {
        let components = Components::of(self.graph, |node| solution.classes[node] == Class::OPEN);
        self.complete_in(&components, solution)
    }

    /// The same, with the components of those nodes at hand.
    pub fn complete_in(
        &self,
        components: &Components,
        mut solution: Solution<F>,
    ) -> Fallible<Solution<F>> {
        // Widths add up along a path, so the components share the tolerance by their size.
        let loops_against_nature = |node: usize| {
            self.nature.is_some() && self.graph.successors(node).any(|target| target == node)
        };
        let loops = self.nature.map_or(0, |_| {
            components.order.iter().filter(|&&node| loops_against_nature(node as usize)).count()
        });
        let cyclic_nodes =
            loops + components.cyclic.iter().map(ExactSizeIterator::len).sum::<usize>();
        let positions: Vec<AtomicU32> = (0..if cyclic_nodes > 0 { self.graph.nodes() } else { 0 })
            .map(|_| AtomicU32::new(0))
            .collect();
        let solve_cyclic = |batch: &mut Vec<&[u32]>, solution: &mut Solution<F>| {
            let solve = |members: &&[u32]| {
                let share = members.len() as f64 / cyclic_nodes as f64;
                self.solve_component(members, share, &positions, solution)
            };
            let solved: Vec<_> = if batch.len() > 1 {
                batch.par_iter().map(solve).collect()
            } else {
                batch.iter().map(solve).collect()
            };
            batch.clear();
            solved.into_iter().try_for_each(|values| {
                values.map(|values| {
                    values.into_iter().for_each(|(node, value)| solution.set(node as usize, value))
                })
            })
        };
        // Sorting by height costs a pass over the edges, which only several sizeable components
        // repay.
        let sizeable =
            || components.cyclic.iter().map(ExactSizeIterator::len).filter(|&size| size >= 200);
        let shareable = sizeable().sum::<usize>() - sizeable().max().unwrap_or(0);
        let by_height =
            (8 * shareable > components.order.len()).then(|| components.by_height(self.graph));
        let in_order = by_height.is_none().then(|| components.iter()).into_iter().flatten();
        let in_order = in_order.map(|members| (members, false));
        let sorted = by_height.iter().flatten().map(|&(start, size, independent)| {
            (&components.order[start as usize..][..size as usize], independent)
        });
        let mut batch = Vec::new();
        let mut solved = 0;
        let mut next_report = 0;
        for (members, independent) in in_order.chain(sorted) {
            if !batch.is_empty() && (!independent || solved >= next_report) {
                solve_cyclic(&mut batch, &mut solution)?;
            }
            if solved >= next_report {
                next_report = solved + if F::HARDWARE { 1 << 16 } else { 1 };
                let total = Some(components.order.len() as u64);
                self.task.limits.report("solving", solved as u64, total)?;
            }
            match *members {
                [node] if self.nature.is_none() => {
                    solution.set(node as usize, self.single(node as usize, &solution))
                }
                [node] if !loops_against_nature(node as usize) => solution
                    .set(node as usize, self.single_against_nature(node as usize, &solution)?),
                _ => batch.push(members),
            }
            solved += members.len();
        }
        solve_cyclic(&mut batch, &mut solution)?;
        Ok(solution)
    }

    #[inline]
    pub fn earned(&self, choice: usize) -> Option<&F> {
        self.rewards?.of(choice)
    }

    /// How many roundings a weight or reward may be off by.
    #[inline]
    pub fn roundings(&self) -> f64 {
        self.rewards.map_or(0.0, |rewards| rewards.amounts.roundings) + self.table.roundings
    }

    #[inline]
    fn single(&self, node: usize, solution: &Solution<F>) -> Known<F> {
        let mut values =
            self.graph.choices(node).map(|choice| self.repeated(node, choice, solution));
        let first = values.next().unwrap_or_else(|| Known::of(Class::ZERO));
        values.fold(first, |best, value| best.or(value, self.task.direction))
    }

    fn single_against_nature(&self, node: usize, solution: &Solution<F>) -> Fallible<Known<F>> {
        let value = |choice: usize| match (self.repeated(node, choice, solution), self.nature) {
            (Known { class: Class::BETWEEN, .. }, Some(nature)) => {
                let (row, earned) = (self.graph.row(choice), self.earned(choice));
                let bounds = nature.enclose(row, earned, self.roundings(), &solution.bounds)?;
                Ok(Known { class: Class::BETWEEN, bounds })
            }
            (settled, _) => Fallible::Ok(settled),
        };
        let values = self.graph.choices(node).map(value);
        let best = values.reduce(|best, other| Ok(best?.or(other?, self.task.direction)));
        best.unwrap_or(Ok(Known::of(Class::ZERO)))
    }

    /// The value of taking one choice until it leads elsewhere.
    #[inline(always)]
    fn repeated(&self, node: usize, choice: usize, solution: &Solution<F>) -> Known<F> {
        let row = self.graph.row(choice);
        let earned = self.earned(choice);
        if let ([only], None) = (row, earned)
            && only.target as usize != node
        {
            return solution.known(only.target as usize);
        }
        let mut sum = earned.map_or_else(Bounds::zero, |amount| Bounds::point(amount.clone()));
        let mut class = Class::OPEN;
        let mut loops = false;
        for edge in row {
            let target = edge.target as usize;
            loops |= target == node;
            class |= solution.classes[target];
            // The node itself is still open, and its bounds are zero.
            sum.add_scaled(&self.table[edge.weight], &solution.bounds[target]);
        }
        if class == Class::OPEN {
            return self.staying_put(choice);
        }
        class |= if earned.is_some() { Class::BETWEEN } else { Class::OPEN };
        if class != Class::BETWEEN {
            return Known::of(class);
        }
        let roundings = self.roundings() + row.len() as f64 + 1.0;
        let mut bounds = sum.widened(roundings);
        if loops || self.has_rates {
            // Summing what leaves, rather than taking the self-loop from 1, keeps the relative
            // accuracy.
            let leaving = row.iter().filter(|edge| edge.target as usize != node);
            bounds = bounds.over(
                &leaving.fold(F::zero(), |mass, edge| mass.plus(&self.table[edge.weight])),
                roundings,
            );
        }
        Known { class, bounds }
    }

    fn staying_put(&self, choice: usize) -> Known<F> {
        match self.forever {
            Forever::Worth(class) => Known::of(class),
            Forever::Total => {
                Known::of(if self.earned(choice).is_some() { Class::INFINITE } else { Class::ZERO })
            }
            Forever::Average { rewards, is_probability } => match rewards.id(choice) {
                WeightId::ZERO => Known::of(Class::ZERO),
                WeightId::ONE if is_probability => Known::of(Class::ONE),
                id => Known {
                    class: Class::BETWEEN,
                    bounds: Bounds::around(&rewards.amounts[id], rewards.amounts.roundings),
                },
            },
        }
    }
}
