//! Queries without a time bound, on a chain with tests.
//!
//! The states in which the cycle of tests begins form an embedded chain, as in a Markov
//! regenerative process. Each of its columns is a bounded query over one cycle. Tests renew much of
//! a system, so it is often far smaller than the model. Its self-loops are left out, and the other
//! chances are read as rates per cycle.

use super::evaluator::{Evaluator, unrepresentable};
use super::scheduled::{Income, Leg, Stretches, fix, needs_bound};
use crate::explore::Tests;
use crate::ir::Timeline;
use crate::model::{Edge, Graph, Table, WeightId};
use crate::number::{Bounds, Rational, Real, Scalar};
use crate::solve::unbounded::{Forever, Unbounded};
use crate::solve::{Class, Known, RewardVector, Solution, Task};
use crate::source::{Code, Fallible};

/// Each takes a pass over the whole cycle.
const MOST_STATES: usize = 4000;
/// Weights that are less certain than this are of no use.
const WIDEST: f64 = 1e-3;

/// Numbers that are known within some relative error.
struct Measured<F> {
    values: Vec<F>,
    error: f64,
}

impl<F: Scalar> Measured<F> {
    fn new() -> Self {
        Measured { values: vec![F::zero(), F::one()], error: 0.0 }
    }

    fn add(&mut self, known: Known<F>, task: Task<'_>) -> WeightId {
        match known.class {
            Class::ZERO => return WeightId::ZERO,
            Class::ONE => return WeightId::ONE,
            _ if task.qualitative => self.values.push(F::one()),
            _ => {
                self.error = self.error.max(known.bounds.relative_width());
                self.values.push(known.bounds.upper);
            }
        }
        WeightId(self.values.len() as u32 - 1)
    }

    fn table(self) -> Fallible<Table<F>> {
        if self.error > WIDEST || self.values[1..].iter().any(F::left_range) {
            return Err(unrepresentable::<F>("the chance of a change between two tests").into());
        }
        let roundings = if F::EXACT { 0.0 } else { (self.error / F::UNIT).ceil() + 1.0 };
        Ok(Table { values: self.values.into(), roundings })
    }
}

/// Its nodes are some states, and then a sink for each class that is fixed.
struct Embedded<F> {
    states: Vec<usize>,
    graph: Graph,
    table: Table<F>,
    classes: Vec<Class>,
    earned: Vec<WeightId>,
    amounts: Table<F>,
    length: Rational,
}

impl<F: Scalar> Embedded<F> {
    fn rewards(&self) -> RewardVector<'_, F> {
        RewardVector { earned: &self.earned, amounts: self.amounts.clone() }
    }

    /// By state of the whole model, of which there are so many. The others are worth 0.
    fn solve(
        &self,
        states: usize,
        rewards: Option<&RewardVector<'_, F>>,
        forever: Forever<'_, F>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let (graph, table) = (&self.graph, &self.table);
        let solver =
            Unbounded { graph, table, rewards, nature: None, has_rates: true, forever, task };
        let solved = solver.solve(self.classes.clone())?;
        let mut solution = Solution::of(vec![Class::ZERO; states]);
        self.states
            .iter()
            .enumerate()
            .for_each(|(node, &state)| solution.set(state, solved.known(node)));
        Ok(solution)
    }
}

impl<F: Scalar> Evaluator<'_, F> {
    fn embedded(&self, leg: Leg<'_>, task: Task<'_>) -> Fallible<Embedded<F>> {
        let tests = self.space.tests.as_deref().filter(|_| !self.space.weights.has_intervals());
        let Tests { timeline, at_cycle, .. } = tests.ok_or_else(needs_bound)?;
        let open = self.open(leg.fixed);
        let states: Vec<usize> =
            at_cycle.iter().copied().filter(|&state| open.contains(state)).collect();
        if states.len() > MOST_STATES {
            let message = format!(
                "without a time bound, more than {MOST_STATES} states may outlast the tests"
            );
            return Err(Code::StateLimit.error(message).help("ask with a time bound").into());
        }
        let cycle = &timeline.phases[timeline.cycle..];
        let stretches: Stretches =
            cycle.iter().map(|phase| (phase.length.clone(), Some(phase.round))).collect();
        // A value changes by at most twice the sum of the rows' errors.
        let quiet = task.limits.quiet();
        let finer = Task { limits: &quiet, ..task.scaled(0.01 / (states.len() + 1) as f64) };
        let over_a_cycle = |goal: Option<usize>, sink: Option<Class>, income: Option<&Income>| {
            let of_fixed = |&class: &Class| {
                if class == Class::OPEN { class } else { Class::of(Some(class) == sink) }
            };
            let fixed = &Vec::from_iter(leg.fixed.iter().map(of_fixed));
            let mut end = Solution::of(self.by_state(|state| Class::of(Some(state) == goal)));
            fix(&mut end, fixed);
            let leg = Leg { fixed, income, is_probability: income.is_none(), ..leg };
            self.back(end, &stretches, leg, finer)
        };
        let sinks = [Class::ZERO, Class::ONE, Class::INFINITE]
            .into_iter()
            .filter(|class| leg.fixed.contains(class));
        let classes: Vec<Class> = states.iter().map(|_| Class::OPEN).chain(sinks).collect();
        let mut weights = Measured::new();
        let mut rows = vec![Vec::new(); classes.len()];
        for (target, &class) in classes.iter().enumerate() {
            let total = Some(classes.len() as u64);
            task.limits.report("solving a cycle of tests", target as u64, total)?;
            let column = over_a_cycle(states.get(target).copied(), Some(class), None)?;
            for (node, &state) in states.iter().enumerate().filter(|&(node, _)| node != target) {
                let weight = weights.add(column.known(state), task);
                rows[node].extend(
                    (weight != WeightId::ZERO).then_some(Edge { target: target as u32, weight }),
                );
            }
        }
        let mut graph = Graph::new();
        for (node, row) in (0..).zip(rows) {
            graph
                .edges
                .extend(row.is_empty().then_some(Edge { target: node, weight: WeightId::ONE }));
            graph.edges.extend(row);
            graph.end_choice();
            graph.end_node();
        }
        let mut amounts = Measured::new();
        let income = leg.income.map(|income| over_a_cycle(None, None, Some(income))).transpose()?;
        let earned =
            income.iter().flat_map(|solution| states.iter().map(|&state| solution.known(state)));
        let earned = earned.map(|known| amounts.add(known, task)).collect();
        let (table, amounts, length) =
            (weights.table()?, amounts.table()?, Timeline::length(cycle));
        Ok(Embedded { states, graph, table, classes, earned, amounts, length })
    }

    /// Where the cycle begins. A path that never gets to a fixed state is worth `otherwise`.
    pub(super) fn periodic_until(
        &self,
        leg: Leg<'_>,
        otherwise: Class,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let (embedded, forever) = (self.embedded(leg, task)?, Forever::Worth(otherwise));
        let mut solution =
            embedded.solve(self.space.graph.states, None, forever, task.scaled(0.5))?;
        fix(&mut solution, leg.fixed);
        Ok(solution)
    }

    /// Where the cycle begins, the income for each step or unit of time in the long run.
    pub(super) fn periodic_average(&self, leg: Leg<'_>, task: Task<'_>) -> Fallible<Solution<F>> {
        let embedded = self.embedded(leg, task)?;
        let forever = Forever::Average { rewards: &embedded.rewards(), is_probability: false };
        let mut solution =
            embedded.solve(self.space.graph.states, None, forever, task.scaled(0.5))?;
        let length = F::from_real(&Real::Exact(embedded.length))
            .ok_or_else(|| unrepresentable::<F>("a time"))?;
        for (class, bounds) in solution.classes.iter().zip(&mut solution.bounds) {
            *bounds = if class.is_positive() { bounds.over(&length, 1.0) } else { Bounds::zero() };
        }
        Ok(solution)
    }

    /// At the time 0, the income until a `fixed` state, or without any in all.
    pub(super) fn periodic_reward(
        &self,
        fixed: Option<&[Class]>,
        income: &Income,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let task = task.scaled(0.5);
        let (ends, income) = (fixed.unwrap_or_default(), Some(income));
        let leg = Leg { fixed: ends, income, is_probability: false, span: Default::default() };
        let embedded = self.embedded(leg, task)?;
        let forever = fixed.map_or(Forever::Total, |_| Forever::Worth(Class::INFINITE));
        let states = self.space.graph.states;
        let mut solution =
            embedded.solve(states, Some(&embedded.rewards()), forever, task.scaled(0.5))?;
        fix(&mut solution, leg.fixed);
        // The steps before the cycle take finite values, so where an infinite one lies is found apart.
        let marks = |classes: &[Class], mark: Class| {
            let of = |&class: &Class| match class {
                Class::INFINITE => mark,
                Class::OPEN => class,
                _ => Class::ZERO,
            };
            Vec::from_iter(classes.iter().map(of))
        };
        let zero = &Rational::zero();
        let infinite =
            Leg { fixed: &marks(leg.fixed, Class::ONE), income: None, is_probability: true, ..leg };
        let ends = Solution::of(marks(&solution.classes, Class::ONE));
        let infinite =
            self.back_from_cycle(ends, zero, infinite, Task { qualitative: true, ..task })?;
        for state in (0..solution.classes.len())
            .filter(|&state| solution.classes[state] == Class::INFINITE)
            .collect::<Vec<_>>()
        {
            solution.pin(state, Class::ZERO);
        }
        let fixed = &marks(leg.fixed, Class::ZERO);
        solution = self.back_from_cycle(solution, zero, Leg { fixed, ..leg }, task)?;
        for state in
            (0..infinite.classes.len()).filter(|&state| infinite.classes[state].is_positive())
        {
            solution.pin(state, Class::INFINITE);
        }
        Ok(solution)
    }
}
