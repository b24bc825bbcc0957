//! Sparse state elimination without subtraction (Grassmann, Taksar and Heyman, "Regenerative
//! Analysis and Steady State Distributions for Markov Chains", 1985), fewest fill first. In go the
//! equations of a chain, and out come factors that solve them for any rewards.
//!
//! Each step is the exact step of a chain whose changed rows are off by a few roundings. Such a
//! change moves the solution by at most twice as much for each row, however stiff the chain is, so
//! counting rows bounds the error.
//!
//! Suppose that s leads to itself, to t and to u with the weights 0.999998, 1e-6 and 1e-6.
//! Eliminating s sends half of whatever enters it to t, and half to u. The divisor is 1e-6 + 1e-6,
//! and never 1 - 0.999998, which would lose six digits.

use super::system::System;
use crate::limits::Limits;
use crate::number::Scalar;
use crate::source::Failure;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Why a direct method has no answer.
pub enum Stop {
    OverBudget,
    /// This number type is not precise enough, or its range is too small.
    Inaccurate,
    Limit(Failure),
}

pub struct Budget<'a> {
    operations: u64,
    until_poll: u64,
    limits: &'a Limits,
}

fn cost<T: Scalar>(operations: u64) -> u64 {
    operations * if T::HARDWARE { 1 } else { 30 }
}

impl<'a> Budget<'a> {
    pub fn new(operations: u64, limits: &'a Limits) -> Self {
        Budget { operations, until_poll: 0, limits }
    }

    /// Stops work that could not finish before it has begun.
    pub fn check_affordable<T: Scalar>(&self, operations: u64) -> Result<(), Stop> {
        if cost::<T>(operations) <= self.operations { Ok(()) } else { Err(Stop::OverBudget) }
    }

    pub fn spend<T: Scalar>(&mut self, operations: u64) -> Result<(), Stop> {
        let cost = cost::<T>(operations);
        self.operations = self.operations.checked_sub(cost).ok_or(Stop::OverBudget)?;
        self.until_poll += cost;
        if T::EXACT || self.until_poll > 100_000 {
            self.until_poll = 0;
            self.limits.report("eliminating states", 0, None).map_err(Stop::Limit)?;
        }
        Ok(())
    }
}

struct Step<T> {
    node: usize,
    total: T,
    /// The node's edges when it was eliminated.
    row: Vec<(u32, T)>,
    /// Where in `inflows` the shares of its predecessors lie.
    inflows: Range<usize>,
}

/// A record of the elimination, which solves for any gains.
pub struct Factors<T> {
    steps: Vec<Step<T>>,
    inflows: Vec<(u32, T)>,
    /// How many roundings a solution may be off by, apart from the errors in the weights.
    pub roundings: f64,
}

const ABSENT: u32 = u32::MAX;

struct Chain<T> {
    rows: Vec<Vec<(u32, T)>>,
    leaving: Vec<T>,
    /// May still list eliminated nodes.
    predecessors: Vec<Vec<u32>>,
    in_degrees: Vec<u32>,
    eliminated: Vec<bool>,
    /// By node, its place in the row at hand.
    places: Vec<u32>,
}

impl<T: Scalar> Factors<T> {
    /// Eliminates the chain in which each node takes the choice that `policy` gives.
    pub fn new(
        system: &System<T>,
        policy: impl Fn(usize) -> usize,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Stop> {
        let nodes = system.graph.nodes();
        budget.spend::<T>(30 * nodes as u64 + system.size())?;
        let mut factors =
            Factors { steps: Vec::with_capacity(nodes), inflows: Vec::new(), roundings: 0.0 };
        let mut chain = Chain::load(system, policy, &mut factors.roundings);
        let mut keys: Vec<u64> = (0..nodes).map(|node| chain.fill(node)).collect();
        let mut queue: BinaryHeap<_> =
            (0..).zip(&keys).map(|(node, &key): (u32, _)| Reverse((key, node))).collect();
        while let Some(Reverse((key, node))) = queue.pop() {
            let node = node as usize;
            if chain.eliminated[node] || key != keys[node] {
                continue;
            }
            let is_cheapest = chain.fill(node) <= key;
            if is_cheapest {
                chain.eliminate(node, &mut factors, budget)?;
            }
            // A fill that has grown is noticed when its node comes up; one that has shrunk must be
            // entered now.
            let step = factors.steps.last().filter(|_| is_cheapest);
            let neighbours = step
                .into_iter()
                .flat_map(|step| step.row.iter().chain(&factors.inflows[step.inflows.clone()]));
            for other in
                neighbours.map(|&(other, _)| other as usize).chain((!is_cheapest).then_some(node))
            {
                if other == node || chain.fill(other) < keys[other] {
                    keys[other] = chain.fill(other);
                    queue.push(Reverse((keys[other], other as u32)));
                }
            }
        }
        Ok(factors)
    }

    /// By node, the time that a run from `start` spends there before it leaves. This solves the
    /// transposed equations.
    pub fn occupation(&self, start: usize) -> Result<Vec<T>, Stop> {
        let mut times = vec![T::zero(); self.steps.len()];
        times[start] = T::one();
        for step in &self.steps {
            if !times[step.node].is_zero() {
                times[step.node] = in_range(times[step.node].over(&step.total))?;
                for (target, weight) in &step.row {
                    times[*target as usize] =
                        in_range(times[*target as usize].plus(&times[step.node].times(weight)))?;
                }
            }
        }
        for step in self.steps.iter().rev() {
            let inflows = self.inflows[step.inflows.clone()].iter();
            let add = |sum: T, (source, share): &(u32, T)| {
                sum.plus(&times[*source as usize].times(share))
            };
            times[step.node] = in_range(inflows.fold(times[step.node].clone(), add))?;
        }
        Ok(times)
    }

    /// `gains` is by node.
    pub fn solve(&self, mut gains: Vec<T>, budget: &mut Budget<'_>) -> Result<Vec<T>, Stop> {
        for step in &self.steps {
            let gain = gains[step.node].clone();
            for (node, share) in
                self.inflows[step.inflows.clone()].iter().filter(|_| !gain.is_zero())
            {
                gains[*node as usize] = in_range(gains[*node as usize].plus(&share.times(&gain)))?;
            }
            budget.spend::<T>(step.inflows.len() as u64)?;
        }
        for step in self.steps.iter().rev() {
            let terms = step.row.iter().map(|(target, weight)| (weight, &gains[*target as usize]));
            let terms = terms.filter(|(_, value)| !value.is_zero());
            let sum = terms
                .map(|(weight, value)| weight.times(value))
                .reduce(|sum, term| sum.plus(&term));
            if sum.is_some() || !gains[step.node].is_zero() {
                let sum = in_range(gains[step.node].plus(&sum.unwrap_or_else(T::zero)))?;
                gains[step.node] = in_range(sum.over(&step.total))?;
            }
            budget.spend::<T>(step.row.len() as u64)?;
        }
        Ok(gains)
    }
}

#[inline]
fn in_range<T: Scalar>(number: T) -> Result<T, Stop> {
    let is_lost = number.left_range() && T::zero().minus(&number).left_range();
    if is_lost { Err(Stop::Inaccurate) } else { Ok(number) }
}

/// Kahan's summation, which errs by under three roundings however many terms there are.
fn compensated_sum<'a, T: Scalar>(terms: impl Iterator<Item = &'a T>) -> T {
    let mut sum = T::zero();
    let mut lost = T::zero();
    for term in terms {
        let corrected = if T::EXACT { term.clone() } else { term.minus(&lost) };
        let next = sum.plus(&corrected);
        if !T::EXACT {
            lost = next.minus(&sum).minus(&corrected);
        }
        sum = next;
    }
    sum
}

impl<T: Scalar> Chain<T> {
    fn load(system: &System<T>, policy: impl Fn(usize) -> usize, roundings: &mut f64) -> Self {
        let nodes = system.graph.nodes();
        let mut predecessors = vec![Vec::new(); nodes];
        let mut places = vec![ABSENT; nodes];
        let mut load_row = |node: usize| {
            let mut row: Vec<(u32, T)> = Vec::with_capacity(system.graph.row(policy(node)).len());
            for (target, onward) in system.row(policy(node)) {
                if let Some((_, weight)) = row.get_mut(places[target] as usize) {
                    *weight = weight.plus(onward);
                    *roundings += 2.0;
                } else {
                    places[target] = row.len() as u32;
                    predecessors[target].push(node as u32);
                    row.push((target as u32, onward.clone()));
                }
            }
            row.iter().for_each(|&(target, _)| places[target as usize] = ABSENT);
            row
        };
        let rows = (0..nodes).map(&mut load_row).collect();
        let leaving =
            (0..nodes).map(|node| system.leaving[system.exit(policy(node))].clone()).collect();
        let in_degrees = predecessors.iter().map(|list| list.len() as u32).collect();
        Chain { rows, leaving, predecessors, in_degrees, eliminated: vec![false; nodes], places }
    }

    fn fill(&self, node: usize) -> u64 {
        u64::from(self.in_degrees[node]) * self.rows[node].len() as u64
    }

    fn eliminate(
        &mut self,
        node: usize,
        factors: &mut Factors<T>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Stop> {
        let row = std::mem::take(&mut self.rows[node]);
        let leaving = self.leaving[node].clone();
        let total = compensated_sum(row.iter().map(|(_, weight)| weight).chain([&leaving]));
        if total.is_zero() {
            return Err(Stop::Inaccurate);
        }
        self.eliminated[node] = true;
        for (place, &(target, _)) in (0..).zip(&row) {
            self.places[target as usize] = place;
            self.in_degrees[target as usize] -= 1;
        }
        let smallest = row
            .iter()
            .map(|(_, weight)| weight)
            .chain(Some(&leaving).filter(|leaving| !leaving.is_zero()));
        let smallest = smallest
            .filter(|_| T::HARDWARE)
            .reduce(|least, weight| if weight < least { weight } else { least });
        // By place in the row, the predecessor that last had an edge to the same target.
        let mut matched = vec![ABSENT; row.len()];
        let first_inflow = factors.inflows.len();
        for source in std::mem::take(&mut self.predecessors[node])
            .into_iter()
            .filter(|&source| !self.eliminated[source as usize])
        {
            let changed = &mut self.rows[source as usize];
            let Some(at) = changed.iter().position(|&(target, _)| target as usize == node) else {
                continue;
            };
            let share = in_range(changed.swap_remove(at).1.over(&total))?;
            smallest.map(|smallest| in_range(share.times(smallest))).transpose()?;
            budget.spend::<T>((changed.len() + row.len() + 8) as u64)?;
            for (target, weight) in changed.iter_mut() {
                let place = self.places[*target as usize] as usize;
                if let Some((_, onward)) = row.get(place) {
                    *weight = weight.plus(&share.times(onward));
                    matched[place] = source;
                }
            }
            for ((target, onward), _) in row
                .iter()
                .zip(&matched)
                .filter(|((target, _), last)| **last != source && *target != source)
            {
                changed.push((*target, share.times(onward)));
                self.predecessors[*target as usize].push(source);
                self.in_degrees[*target as usize] += 1;
            }
            self.leaving[source as usize] =
                self.leaving[source as usize].plus(&share.times(&leaving));
            factors.inflows.push((source, share));
        }
        row.iter().for_each(|&(target, _)| self.places[target as usize] = ABSENT);
        // Six roundings in each changed row, counted twice, and then this node's back substitution.
        factors.roundings +=
            12.0 * (factors.inflows.len() - first_inflow) as f64 + row.len() as f64 + 6.0;
        factors.steps.push(Step { node, total, row, inflows: first_inflow..factors.inflows.len() });
        Ok(())
    }
}
