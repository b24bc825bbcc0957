//! The long-run average reward within one end component.
//!
//! For a chain it is the reward of one excursion from a node over its length, by the renewal-reward
//! theorem. Where excursions are long, the rewards are levelled instead.

use super::biases;
use super::mean_payoff::MeanPayoff;
use crate::ir::Direction;
use crate::model::{EndComponents, Predecessors, Set, Table, WeightId};
use crate::number::{Bounds, Scalar, Wide};
use crate::settings::Solver;
use crate::solve::linear::direct::{PRECISIONS, conclude, unit_of};
use crate::solve::linear::elimination::{Budget, Stop};
use crate::solve::linear::system::{Equations, NO_EXIT, System, Target};
use crate::solve::linear::{portfolio, renewal};
use crate::solve::{Class, Known, Task};
use crate::source::Fallible;

/// Elimination is quick on a smaller system, and gives more digits.
const LEAST_FOR_BIASES: u64 = 3000;

pub struct Recurrence<F> {
    system: System<F>,
    /// By choice; `None` for that of an intermediate node, which takes no time.
    earned: Vec<Option<WeightId>>,
}

impl<F: Scalar> Recurrence<F> {
    pub fn new(
        equations: &Equations<F>,
        members: &[u32],
        staying: &Set,
        earned: impl Fn(usize, usize) -> Option<WeightId>,
    ) -> Self {
        let mut inner = Equations::new(&equations.system.weights, 0, 0);
        let mut rewards = Vec::new();
        for &node in members {
            for choice in equations
                .system
                .graph
                .choices(node as usize)
                .filter(|&choice| staying.contains(choice))
            {
                inner.push(NO_EXIT, equations.system.graph.row(choice), |target| {
                    Target::Node(
                        members.partition_point(|&member| (member as usize) < target) as u32
                    )
                });
                rewards.push(earned(node as usize, choice));
            }
            inner.end_node();
        }
        Recurrence { system: inner.system, earned: rewards }
    }

    pub fn average(
        &self,
        amounts: &Table<F>,
        is_probability: bool,
        task: Task<'_>,
    ) -> Fallible<Known<F>> {
        let class = self.class(is_probability, task.direction);
        if class != Class::BETWEEN || task.qualitative {
            return Ok(Known::of(class));
        }
        let rewards = self.rewards(amounts);
        let bounds = if self.suits_biases(task.settings.solver)
            && let Some(Bounds { lower, upper }) = biases::average(&self.system, &rewards, task)?
        {
            Bounds { lower: F::from_f64(lower), upper: F::from_f64(upper) }
        } else if self.system.graph.is_chain() {
            self.by_excursion(&rewards, task)?
        } else {
            self.by_biases(&rewards, task)?
        };
        Ok(Known { class, bounds: bounds.widened(amounts.roundings) })
    }

    fn rewards(&self, amounts: &Table<F>) -> Vec<F> {
        self.earned.iter().map(|id| amounts[id.unwrap_or(WeightId::ZERO)].clone()).collect()
    }

    /// By node, counting the choices that stay. `None` if this arithmetic cannot find them.
    pub fn best_choices(&self, amounts: &Table<F>, task: Task<'_>) -> Fallible<Option<Vec<u32>>> {
        if self.system.graph.is_chain() {
            return Ok(Some((0..self.earned.len() as u32).collect()));
        }
        let timed: Vec<bool> = self.earned.iter().map(Option::is_some).collect();
        let problem = MeanPayoff::new(&self.system, self.rewards(amounts), &timed, task.direction);
        let policy =
            problem.optimise(&F::from_f64(F::UNIT), &mut Budget::new(u64::MAX, task.limits));
        Ok(conclude(policy)?.map(|policy| policy.choices))
    }

    fn class(&self, is_probability: bool, direction: Direction) -> Class {
        let graph = &self.system.graph;
        let earns =
            |choice: usize, amount: WeightId| self.earned[choice].is_none_or(|id| id == amount);
        let must_earn = |amount| (0..graph.choice_count()).all(|choice| earns(choice, amount));
        let can_earn = |amount| {
            let earning = || {
                EndComponents::of(graph, &Predecessors::of(graph), |choice| earns(choice, amount))
            };
            !graph.is_chain() && !earning().members.is_empty()
        };
        let always =
            |amount, sought| must_earn(amount) || (direction == sought && can_earn(amount));
        match () {
            _ if always(WeightId::ZERO, Direction::Min) => Class::ZERO,
            _ if is_probability && always(WeightId::ONE, Direction::Max) => Class::ONE,
            _ => Class::BETWEEN,
        }
    }

    fn suits_biases(&self, solver: Option<Solver>) -> bool {
        let system = &self.system;
        let applies =
            F::HARDWARE && system.graph.is_chain() && self.earned.iter().all(Option::is_some);
        applies
            && match solver {
                Some(Solver::Biases) => true,
                Some(Solver::Excursions | Solver::Elimination) => false,
                _ => {
                    system.size() >= LEAST_FOR_BIASES
                        && !system.is_banded()
                        && renewal::obvious_pivot(system).is_none()
                }
            }
    }

    fn by_excursion(&self, rewards: &[F], task: Task<'_>) -> Fallible<Bounds<F>> {
        if let [only] = rewards {
            return Ok(Bounds::point(only.clone()));
        }
        let pivot =
            if F::HARDWARE && rewards.len() > 50 { renewal::busiest(&self.system, 40) } else { 0 };
        let cut = renewal::cut(&self.system, |node| node, pivot).0;
        let excursion = |gains: Vec<Bounds<F>>| {
            portfolio::solve(&cut, &gains, task.scaled(0.45), 0.1)
                .map(|mut all| all.swap_remove(pivot))
        };
        let reward = excursion(rewards.iter().cloned().map(Bounds::point).collect())?;
        Ok(reward.ratio(&excursion(
            self.earned.iter().map(|id| Class::of(id.is_some()).bounds()).collect(),
        )?))
    }

    fn by_biases(&self, rewards: &[F], task: Task<'_>) -> Fallible<Bounds<F>> {
        let timed: Vec<bool> = self.earned.iter().map(Option::is_some).collect();
        let problem = MeanPayoff::new(&self.system, rewards.to_vec(), &timed, task.direction);
        let unit = F::from_f64(F::UNIT * (1.0 + self.system.weights.roundings));
        let mut biases = vec![F::zero(); self.system.graph.nodes()];
        let mut effort =
            if F::HARDWARE { (400 * self.system.size()).max(1_000_000) } else { u64::MAX };
        loop {
            let budget = &mut Budget::new(effort, task.limits);
            if F::EXACT {
                let optimum = conclude(problem.optimise(&F::zero(), budget))?;
                return Ok(optimum.map_or_else(Bounds::zero, |policy| Bounds::point(policy.gain)));
            }
            if let Some(bounds) = conclude(self.by_policies(&problem, &unit, task, budget))? {
                return Ok(bounds);
            }

            for sweep in 0..effort / self.system.size() {
                task.limits.report("iterating", sweep, None)?;
                let bounds = problem.step(&mut biases, &unit);
                if bounds.relative_width() <= task.tolerance {
                    return Ok(bounds);
                }
            }
            effort = effort.saturating_mul(3);
        }
    }

    /// Biases cancel, so a stiff system needs wider floats.
    fn by_policies(
        &self,
        mean_payoff: &MeanPayoff<'_, F>,
        unit: &F,
        task: Task<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Bounds<F>, Stop> {
        match mean_payoff.enclose(unit, task.tolerance, budget) {
            Err(Stop::Inaccurate) => {}
            result => return result,
        }
        for bits in PRECISIONS {
            budget.spend::<Wide>(self.system.size())?;
            let widen = |number: &F| number.to_wide().with_bits(bits);
            let system = self.system.converted(widen);
            let rewards = mean_payoff.rewards.iter().map(widen).collect();
            let problem = MeanPayoff::new(&system, rewards, mean_payoff.timed, task.direction);
            match problem.enclose(&unit_of(bits), task.tolerance.clamp(1e-30, 1e-15), budget) {
                Err(Stop::Inaccurate) => {}
                wide => {
                    return wide.map(|wide| {
                        Bounds::narrowed(&wide).widened(2.0 * self.system.sensitivity())
                    });
                }
            }
        }
        Err(Stop::Inaccurate)
    }
}
