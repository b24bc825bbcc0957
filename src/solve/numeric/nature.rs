//! Interval probabilities. Nature picks a distribution within the intervals anew at every visit.
//!
//! Its best pick gives as much as it can to the successors that it likes best. Every lower end is positive here, so
//! the graph does not depend on the pick, and all that the graph settles stays settled.

use super::class::{Class, Known, Solution};
use super::portfolio;
use super::stepping::Stepping;
use super::system::{Equations, NO_EXIT, Target};
use super::unbounded::Unbounded;
use crate::ir::Direction;
use crate::model::{Edge, Table, WeightId, vertex};
use crate::number::{Bounds, Real, Scalar};
use crate::source::{Code, Diagnostic, Fallible};
use hashbrown::HashMap;
use std::cmp::Ordering;
use std::sync::{Arc, PoisonError, RwLock};

pub(crate) struct Nature<F> {
    pub direction: Direction,
    /// By weight.
    ends: Vec<[Real; 2]>,
    /// Picks subtract from 1, so they are worked out exactly, once for each order of weights.
    picks: RwLock<HashMap<Vec<WeightId>, Arc<[F]>>>,
}

/// Rounding can keep the picks changing, so only so many rounds may pass in which no value provably moves.
const MOST_IDLE_ROUNDS: usize = 40;
const MOST_SWEEPS: usize = 20_000;

impl<F: Scalar> Nature<F> {
    pub fn new(direction: Direction, ends: Vec<[Real; 2]>) -> Self {
        Nature { direction, ends, picks: RwLock::default() }
    }

    /// The row's edges from the best to the worst, and the probability of each.
    fn pick<'v>(&self, row: &[Edge], value: impl Fn(usize) -> &'v F) -> Fallible<(Vec<Edge>, Arc<[F]>)> {
        let mut ranked = row.to_vec();
        let order = |a: &Edge, b: &Edge| {
            value(a.target as usize).partial_cmp(value(b.target as usize)).unwrap_or(Ordering::Equal)
        };
        ranked.sort_by(|a, b| if self.direction == Direction::Min { order(a, b) } else { order(b, a) });
        let key: Vec<WeightId> = ranked.iter().map(|edge| edge.weight).collect();
        if let Some(known) = self.picks.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok((ranked, known.clone()));
        }
        let exact = vertex(&key.iter().map(|id| &self.ends[id.0 as usize]).collect::<Vec<_>>());
        let weights: Option<Arc<[F]>> = exact.and_then(|exact| exact.iter().map(F::from_real).collect());
        let weights = weights.ok_or_else(|| {
            Diagnostic::error(Code::Precision, "an interval's ends cannot be computed accurately enough")
        })?;
        self.picks.write().unwrap_or_else(PoisonError::into_inner).insert(key, weights.clone());
        Ok((ranked, weights))
    }

    /// The reward plus nature's best average of the values, before any allowance for rounding.
    fn average<'v>(&self, row: &[Edge], earned: Option<&F>, value: impl Fn(usize) -> &'v F) -> Fallible<F> {
        let (ranked, weights) = self.pick(row, &value)?;
        Ok(weighed(&ranked, &weights, earned, value))
    }

    /// `roundings` is the error of the reward.
    pub(super) fn enclose(
        &self,
        row: &[Edge],
        earned: Option<&F>,
        roundings: f64,
        bounds: &[Bounds<F>],
    ) -> Fallible<Bounds<F>> {
        let lower = self.average(row, earned, |target| &bounds[target].lower)?;
        let upper = if F::EXACT { lower.clone() } else { self.average(row, earned, |target| &bounds[target].upper)? };
        Ok(Bounds { lower, upper }.widened(roundings + row.len() as f64 + 2.0))
    }

    fn is_fixed(&self, row: &[Edge]) -> bool {
        row.iter().all(|edge| self.ends[edge.weight.0 as usize][0] == self.ends[edge.weight.0 as usize][1])
    }
}

fn weighed<'v, F: Scalar>(edges: &[Edge], weights: &[F], earned: Option<&F>, value: impl Fn(usize) -> &'v F) -> F {
    let start = earned.cloned().unwrap_or_else(F::zero);
    edges.iter().zip(weights).fold(start, |sum, (edge, weight)| sum.plus(&weight.times(value(edge.target as usize))))
}

impl<F: Scalar> Stepping<'_, F> {
    pub(super) fn advance_against(&self, nature: &Nature<F>, start: Solution<F>, steps: u64) -> Fallible<Solution<F>> {
        let graph_only = Stepping { nature: None, task: super::Task { qualitative: true, ..self.task }, ..*self };
        let mut solution = graph_only.advance(start.clone(), steps)?;
        let (graph, intermediates, mut values) = (self.graph, self.graph.intermediate_order(), start.bounds);
        let roundings = self.earnings.map_or(0.0, |earnings| earnings.amounts.roundings);
        let best = |node: usize, values: &[Bounds<F>]| {
            let value = |choice: usize| {
                nature.enclose(
                    graph.row(choice),
                    self.earnings.and_then(|earnings| earnings.of(choice)),
                    roundings,
                    values,
                )
            };
            let known = graph.choices(node).map(|choice| Ok(Known { class: Class::BETWEEN, bounds: value(choice)? }));
            known
                .reduce(|a: Fallible<Known<F>>, b| Ok(a?.or(b?, self.task.direction)))
                .map_or(Ok(Bounds::zero()), |best| Ok(best?.bounds))
        };
        for step in 0..steps {
            self.task.limits.report("taking steps", step, Some(steps))?;
            values.resize(graph.nodes(), Bounds::zero());
            for &node in &intermediates {
                values[node as usize] = best(node as usize, &values)?;
            }
            let next = |state: usize| {
                if self.frozen.is_some_and(|frozen| frozen.contains(state)) {
                    Ok(values[state].clone())
                } else {
                    best(state, &values)
                }
            };
            values = (0..graph.states).map(next).collect::<Fallible<_>>()?;
        }
        for (state, bounds) in
            values.into_iter().enumerate().filter(|(state, _)| solution.classes[*state] == Class::BETWEEN)
        {
            solution.bounds[state] = bounds;
        }
        Ok(solution)
    }
}

/// One component's unknowns, in which nature's picks are improved until they are the best.
pub(super) struct Contest<'a, F> {
    query: &'a Unbounded<'a, F>,
    nature: &'a Nature<F>,
    /// By unknown, its choices in the model, each with its edges to slots.
    rows: Vec<Vec<(usize, Vec<Edge>)>>,
    /// By slot: the unknowns, and then the known values that they lead to.
    values: Vec<Known<F>>,
}

impl<'a, F: Scalar> Contest<'a, F> {
    /// `slot` tells which unknown a node is part of, or else its value.
    pub fn new(
        query: &'a Unbounded<'a, F>,
        nature: &'a Nature<F>,
        members: &[u32],
        unknowns: usize,
        slot: impl Fn(usize) -> Target<F>,
    ) -> Self {
        let mut values = vec![Known { class: Class::BETWEEN, bounds: Bounds::zero() }; unknowns];
        let mut rows = vec![Vec::new(); unknowns];
        for &node in members {
            let Target::Node(own) = slot(node as usize) else { continue };
            for choice in query.graph.choices(node as usize) {
                let mut to_slot = |edge: &Edge| match slot(edge.target as usize) {
                    Target::Node(target) => Edge { target, ..*edge },
                    Target::Known(value) => {
                        values.push(value);
                        Edge { target: values.len() as u32 - 1, ..*edge }
                    }
                };
                let edges: Vec<Edge> = query.graph.row(choice).iter().map(&mut to_slot).collect();
                // Where the value is between the extremes, neither staying for ever nor risking infinity is best.
                if edges.iter().any(|edge| edge.target != own)
                    && edges.iter().all(|edge| values[edge.target as usize].class != Class::INFINITE)
                {
                    rows[own as usize].push((choice, edges));
                }
            }
        }
        Contest { query, nature, rows, values }
    }

    pub fn solve(mut self, share: f64) -> Fallible<Vec<Bounds<F>>> {
        let task = self.query.task.scaled(share);
        let fresh = |contest: &Self| {
            contest
                .rows
                .iter()
                .flatten()
                .map(|(_, row)| contest.nature.pick(row, |slot| &contest.values[slot].bounds.upper))
                .collect::<Fallible<Vec<_>>>()
        };
        let mut picks = fresh(&self)?;
        let mut idle_rounds = 0;
        // Whether the values are those of the picks, which nature has no wish to change.
        let mut is_stable = false;
        while !is_stable && (F::EXACT || idle_rounds < MOST_IDLE_ROUNDS) {
            let equations = self.equations(&picks);
            let solved = portfolio::solve(&equations.system, &equations.gains, task.scaled(0.1), share)?;
            let has_moved = |(old, new): (&Known<F>, &Bounds<F>)| match self.nature.direction {
                Direction::Max => new.lower > old.bounds.upper,
                Direction::Min => new.upper < old.bounds.lower,
            };
            idle_rounds += usize::from(!self.values.iter().zip(&solved).any(has_moved));
            self.values.iter_mut().zip(solved).for_each(|(value, bounds)| value.bounds = bounds);
            let (mut improved, value) = (false, |slot: usize| &self.values[slot].bounds.upper);
            let margin = F::from_f64(1.0 + 64.0 * F::UNIT);
            for (pick, better) in picks.iter_mut().zip(fresh(&self)?) {
                let [old, new] = [&*pick, &better].map(|(edges, weights)| weighed(edges, weights, None, value));
                let gains = if self.nature.direction == Direction::Max {
                    new > old.times(&margin)
                } else {
                    new.times(&margin) < old
                };
                improved |= gains;
                if gains || better.1 == pick.1 && better.0.iter().zip(&pick.0).all(|(a, b)| a.target == b.target) {
                    *pick = better;
                }
            }
            is_stable = !improved;
        }
        let is_optimal = F::EXACT || (is_stable && self.are_surely_best(&picks)?);
        if !is_optimal {
            self.bound_far_side(task.tolerance)?;
        }
        Ok(self.values.into_iter().take(self.rows.len()).map(|value| value.bounds).collect())
    }

    fn equations(&self, picks: &[(Vec<Edge>, Arc<[F]>)]) -> Equations<F> {
        let table =
            Table { values: picks.iter().flat_map(|(_, weights)| weights.iter().cloned()).collect(), roundings: 1.0 };
        let (mut equations, mut picks, mut ids) =
            (Equations::new(&table, picks.len(), table.values.len()), picks.iter(), (0..).map(WeightId));
        for choices in &self.rows {
            for ((choice, _), (ranked, _)) in choices.iter().zip(&mut picks) {
                let reward =
                    |amount| Known { class: Class::BETWEEN, bounds: Bounds::around(amount, self.query.roundings()) };
                let exit =
                    self.query.earned(*choice).map_or(NO_EXIT, |amount| equations.add_exit(F::zero(), reward(amount)));
                let edges: Vec<Edge> =
                    ranked.iter().zip(&mut ids).map(|(edge, weight)| Edge { weight, ..*edge }).collect();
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

    /// Whether the bounds leave no doubt about the order of any successors. The picks' values are then the optimal ones.
    fn are_surely_best(&self, picks: &[(Vec<Edge>, Arc<[F]>)]) -> Fallible<bool> {
        for (edges, weights) in picks.iter().filter(|(edges, _)| !self.nature.is_fixed(edges)) {
            let (ranked, best) = self.nature.pick(edges, |slot| &self.values[slot].bounds.upper)?;
            let is_ordered = |pair: &[Edge]| {
                let [first, second] = [pair[0], pair[1]].map(|edge| &self.values[edge.target as usize].bounds);
                pair[0].target == pair[1].target
                    || if self.nature.direction == Direction::Max {
                        first.lower >= second.upper
                    } else {
                        first.upper <= second.lower
                    }
            };
            let weight_of = |edges: &[Edge], weights: &[F], slot: u32| {
                edges
                    .iter()
                    .zip(weights)
                    .filter(|(edge, _)| edge.target == slot)
                    .map(|(_, weight)| weight.clone())
                    .collect::<Vec<_>>()
            };
            if !ranked.windows(2).all(is_ordered)
                || edges
                    .iter()
                    .any(|edge| weight_of(edges, weights, edge.target) != weight_of(&ranked, &best, edge.target))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Any picks bound the optimum from one side. The other is guessed and verified, or else left wide open.
    fn bound_far_side(&mut self, tolerance: f64) -> Fallible<()> {
        let (unknowns, outward) = (self.rows.len(), self.nature.direction);
        let is_upper = outward == Direction::Max;
        let stretch = F::from_f64(if is_upper { 1.0 + tolerance / 2.0 } else { 1.0 - tolerance / 2.0 });
        let side = |value: &Known<F>| if is_upper { value.bounds.upper.clone() } else { value.bounds.lower.clone() };
        let mut far: Vec<F> = self
            .values
            .iter()
            .enumerate()
            .map(|(slot, value)| if slot < unknowns { side(value).times(&stretch) } else { side(value) })
            .collect();
        let mut verified = false;
        for sweep in (0..MOST_SWEEPS).take_while(|_| F::HARDWARE) {
            self.query.task.limits.report("verifying bounds", sweep as u64, None)?;
            verified = true;
            for (slot, choices) in self.rows.iter().enumerate() {
                let mut best: Option<F> = None;
                for (choice, row) in choices {
                    let (value, roundings) = (
                        self.nature.average(row, self.query.earned(*choice), |slot| &far[slot])?,
                        self.query.roundings() + row.len() as f64 + 2.0,
                    );
                    let value = if is_upper { value.raised(roundings) } else { value.lowered(roundings) };
                    best = best.filter(|best| !self.query.task.direction.prefers(&value, best)).or(Some(value));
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
            return Err(Diagnostic::error(
                Code::Precision,
                "the best distributions within the intervals could not be confirmed",
            )
            .into());
        }
        for (value, far) in self.values.iter_mut().zip(far).take(unknowns) {
            *(if is_upper { &mut value.bounds.upper } else { &mut value.bounds.lower }) = far;
        }
        Ok(())
    }
}
