//! Policy iteration for nature, in one strongly connected component (Iyengar, "Robust Dynamic
//! Programming", 2005).
//!
//! Fixed picks leave an ordinary model. Its values show where nature can do better, and so on until
//! it cannot.

use super::Nature;
use super::nature::weighed;
use crate::ir::Direction;
use crate::model::{Edge, Graph, Table, WeightId};
use crate::number::{Bounds, Scalar};
use crate::solve::linear::portfolio;
use crate::solve::linear::system::{Equations, NO_EXIT, Target};
use crate::solve::{Class, Known, RewardVector, Task};
use crate::source::{Code, Fallible};
use std::sync::Arc;

/// Rounding can keep the picks changing, so only so many rounds may pass in which no value provably
/// moves.
const MOST_IDLE_ROUNDS: usize = 40;
const MOST_SWEEPS: usize = 20_000;

/// The model that a component lies in.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, F> {
    pub graph: &'a Graph,
    pub rewards: Option<&'a RewardVector<'a, F>>,
    /// How many roundings a weight or reward may be off by.
    pub roundings: f64,
    pub task: Task<'a>,
}

impl<F: Scalar> Surroundings<'_, F> {
    fn earned(&self, choice: usize) -> Option<&F> {
        self.rewards?.of(choice)
    }
}

/// One component's unknowns, in which nature's picks are improved until they are the best.
pub struct NatureIteration<'a, F> {
    model: Surroundings<'a, F>,
    nature: &'a Nature<F>,
    /// By unknown, its choices in the model, each with its edges to slots.
    rows: Vec<Vec<(usize, Vec<Edge>)>>,
    /// By slot: the unknowns, and then the known values that they lead to.
    values: Vec<Known<F>>,
}

impl<'a, F: Scalar> NatureIteration<'a, F> {
    /// `slot` tells which unknown a node is part of, or else its value.
    pub fn new(
        model: Surroundings<'a, F>,
        nature: &'a Nature<F>,
        members: &[u32],
        unknowns: usize,
        slot: impl Fn(usize) -> Target<F>,
    ) -> Self {
        let mut values = vec![Known { class: Class::BETWEEN, bounds: Bounds::zero() }; unknowns];
        let mut rows = vec![Vec::new(); unknowns];
        for &node in members {
            let Target::Node(inner) = slot(node as usize) else { continue };
            for choice in model.graph.choices(node as usize) {
                let mut to_slot = |edge: &Edge| match slot(edge.target as usize) {
                    Target::Node(target) => Edge { target, ..*edge },
                    Target::Known(value) => {
                        values.push(value);
                        Edge { target: values.len() as u32 - 1, ..*edge }
                    }
                };
                let edges: Vec<Edge> = model.graph.row(choice).iter().map(&mut to_slot).collect();
                // Where the value is between the extremes, neither staying for ever nor risking
                // infinity is best.
                if edges.iter().any(|edge| edge.target != inner)
                    && edges
                        .iter()
                        .all(|edge| values[edge.target as usize].class != Class::INFINITE)
                {
                    rows[inner as usize].push((choice, edges));
                }
            }
        }
        NatureIteration { model, nature, rows, values }
    }

    pub fn solve(mut self, share: f64) -> Fallible<Vec<Bounds<F>>> {
        let task = self.model.task.scaled(share);
        let fresh = |contest: &Self| {
            let rows = contest.rows.iter().flatten();
            let upper = |slot: usize| &contest.values[slot].bounds.upper;
            rows.map(|(_, row)| contest.nature.pick(row, upper)).collect::<Fallible<Vec<_>>>()
        };
        let mut picks = fresh(&self)?;
        let mut idle_rounds = 0;
        // Whether the values are those of the picks, which nature has no wish to change.
        let mut is_stable = false;
        while !is_stable && (F::EXACT || idle_rounds < MOST_IDLE_ROUNDS) {
            let equations = self.equations(&picks);
            let solved =
                portfolio::solve(&equations.system, &equations.gains, task.scaled(0.1), share)?;
            let has_moved = |(old, new): (&Known<F>, &Bounds<F>)| match self.nature.direction {
                Direction::Max => new.lower > old.bounds.upper,
                Direction::Min => new.upper < old.bounds.lower,
            };
            idle_rounds += usize::from(!self.values.iter().zip(&solved).any(has_moved));
            self.values.iter_mut().zip(solved).for_each(|(value, bounds)| value.bounds = bounds);
            let mut improved = false;
            let value = |slot: usize| &self.values[slot].bounds.upper;
            let margin = F::from_f64(1.0 + 64.0 * F::UNIT);
            for (pick, better) in picks.iter_mut().zip(fresh(&self)?) {
                let [old, new] =
                    [&*pick, &better].map(|(edges, weights)| weighed(edges, weights, None, value));
                let is_max = self.nature.direction == Direction::Max;
                let gains =
                    if is_max { new > old.times(&margin) } else { new.times(&margin) < old };
                improved |= gains;
                if gains
                    || better.1 == pick.1
                        && better.0.iter().zip(&pick.0).all(|(a, b)| a.target == b.target)
                {
                    *pick = better;
                }
            }
            is_stable = !improved;
        }
        let is_optimal = F::EXACT || (is_stable && self.are_surely_best(&picks)?);
        if !is_optimal {
            let room = self.room(&picks, task)?;
            self.bound_far_side(&room)?;
        }
        Ok(self.values.into_iter().take(self.rows.len()).map(|value| value.bounds).collect())
    }

    fn equations(&self, picks: &[(Vec<Edge>, Arc<[F]>)]) -> Equations<F> {
        let table = Table {
            values: picks.iter().flat_map(|(_, weights)| weights.iter().cloned()).collect(),
            roundings: 1.0,
        };
        let mut equations = Equations::new(&table, picks.len(), table.values.len());
        let mut picks = picks.iter();
        let mut ids = (0..).map(WeightId);
        for choices in &self.rows {
            for ((choice, _), (ranked, _)) in choices.iter().zip(&mut picks) {
                let reward = |amount| Known {
                    class: Class::BETWEEN,
                    bounds: Bounds::around(amount, self.model.roundings),
                };
                let exit = self
                    .model
                    .earned(*choice)
                    .map_or(NO_EXIT, |amount| equations.add_exit(F::zero(), reward(amount)));
                let edges = ranked.iter().zip(&mut ids);
                let edges: Vec<Edge> =
                    edges.map(|(edge, weight)| Edge { weight, ..*edge }).collect();
                equations.push(exit, &edges, |slot| {
                    if slot < self.rows.len() {
                        Target::Node(slot as u32)
                    } else {
                        Target::Known(self.values[slot].clone())
                    }
                });
            }
            equations.end_node();
        }
        equations
    }

    /// Whether the bounds leave no doubt about the order of any successors. The picks' values are
    /// then the optimal ones.
    fn are_surely_best(&self, picks: &[(Vec<Edge>, Arc<[F]>)]) -> Fallible<bool> {
        for (edges, weights) in picks.iter().filter(|(edges, _)| !self.nature.is_fixed(edges)) {
            let (ranked, best) = self.nature.pick(edges, |slot| &self.values[slot].bounds.upper)?;
            let is_ordered = |pair: &[Edge]| {
                let [first, second] =
                    [pair[0], pair[1]].map(|edge| &self.values[edge.target as usize].bounds);
                pair[0].target == pair[1].target
                    || if self.nature.direction == Direction::Max {
                        first.lower >= second.upper
                    } else {
                        first.upper <= second.lower
                    }
            };
            let weight_of = |edges: &[Edge], weights: &[F], slot: u32| {
                let into_slot = edges.iter().zip(weights).filter(|(edge, _)| edge.target == slot);
                into_slot.map(|(_, weight)| weight.clone()).collect::<Vec<_>>()
            };
            if !ranked.windows(2).all(is_ordered)
                || edges.iter().any(|edge| {
                    weight_of(edges, weights, edge.target) != weight_of(&ranked, &best, edge.target)
                })
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// By unknown, how far beyond its value to guess the far side. In a chain, a part of that grows
    /// with the expected visits, so that every step has some slack and ties cannot undo it.
    fn room(&self, picks: &[(Vec<Edge>, Arc<[F]>)], task: Task<'_>) -> Fallible<Vec<F>> {
        let unknowns = &self.values[..self.rows.len()];
        let values = || unknowns.iter().map(|known| &known.bounds.upper);
        let share =
            |tolerance: f64| values().map(move |value| value.times(&F::from_f64(tolerance)));
        let mut system = self.equations(picks).system;
        if !system.graph.is_chain() {
            return Ok(share(task.tolerance / 2.0).collect());
        }
        system.leaving =
            system.exits.iter().map(|&exit| system.leaving[exit as usize].clone()).collect();
        system.exits = (0..unknowns.len() as u32).collect();
        let gains = Vec::from_iter(values().cloned().map(Bounds::point));
        let visits = portfolio::solve(&system, &gains, task, 0.1)?;
        let ratios =
            visits.iter().zip(values()).map(|(bounds, value)| bounds.upper.over(value).to_f64());
        let slack = task.tolerance / 4.0 / ratios.fold(1.0, f64::max);
        if slack == 0.0 {
            return Ok(share(task.tolerance / 2.0).collect());
        }
        let slack = F::from_f64(slack);
        let both = |(even, visits): (F, Bounds<F>)| even.plus(&visits.upper.times(&slack));
        Ok(share(task.tolerance / 4.0).zip(visits).map(both).collect())
    }

    /// Any picks bound the optimum from one side. The other is guessed and verified, or else left
    /// wide open.
    fn bound_far_side(&mut self, room: &[F]) -> Fallible<()> {
        let unknowns = self.rows.len();
        let outward = self.nature.direction;
        let is_upper = outward == Direction::Max;
        let guess = |(slot, Known { bounds, .. }): (usize, &Known<F>)| {
            let room = room.get(slot).cloned().unwrap_or_else(F::zero);
            match is_upper {
                true => bounds.upper.plus(&room),
                false if bounds.lower > room => bounds.lower.minus(&room),
                false => F::zero(),
            }
        };
        let mut far: Vec<F> = self.values.iter().enumerate().map(guess).collect();
        let mut verified = false;
        for sweep in 0..if F::HARDWARE { MOST_SWEEPS } else { 3 } {
            self.model.task.limits.report("verifying bounds", sweep as u64, None)?;
            verified = true;
            for (slot, choices) in self.rows.iter().enumerate() {
                let mut best: Option<F> = None;
                for (choice, row) in choices {
                    let value =
                        self.nature.average(row, self.model.earned(*choice), |slot| &far[slot])?;
                    let roundings = self.model.roundings + row.len() as f64 + 2.0;
                    let value =
                        if is_upper { value.raised(roundings) } else { value.lowered(roundings) };
                    best = best
                        .filter(|best| !self.model.task.direction.prefers(&value, best))
                        .or(Some(value));
                }
                let best = best.unwrap_or_else(F::zero);
                verified &= !outward.prefers(&best, &far[slot]);
                far[slot] = best;
            }
            if verified {
                break;
            }
        }
        if !verified {
            return Err(Code::Precision
                .error("the best distributions within the intervals could not be confirmed")
                .into());
        }
        for (value, far) in self.values.iter_mut().zip(far).take(unknowns) {
            *(if is_upper { &mut value.bounds.upper } else { &mut value.bounds.lower }) = far;
        }
        Ok(())
    }
}
