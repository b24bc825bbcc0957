//! Bounds on a query from a truncated model: its value if all that was lost turns out worst, and if
//! it turns out best. `docs/solvers.md` gives the argument.

use super::evaluator::Evaluator;
use super::measures::Until;
use crate::explore::StateSpace;
use crate::explore::partial::{RewardReader, Truncation};
use crate::ir::{Direction, Window};
use crate::model::truncated::{BLOCKED, END, GOAL, LOST, Tabulated, is_sink};
use crate::model::{Set, Table, WeightId, complement, set_of};
use crate::number::{Bounds, Interval, Scalar};
use crate::passes::Steps;
use crate::solve::bounded::{Pair, TruncatedSteps};
use crate::solve::unbounded::{Forever, Unbounded};
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::Fallible;

/// The steps, or the times, that a query is about.
#[derive(Clone)]
pub enum Period {
    Steps(Steps),
    Times(Window),
}

/// What is asked of a truncation, whose focus has the conditions and the rewards.
pub enum Quantity<'a> {
    Until {
        period: Period,
        negated: bool,
    },
    /// `most` is what any step, or unit of time, of the whole model can earn.
    Cumulative {
        period: Period,
        most: f64,
    },
    Instantaneous {
        period: Period,
        most: f64,
        rewards: &'a RewardReader,
    },
    /// Until the goal. Without `rewards`, each step or unit of time earns 1. No state has more than
    /// `most` to come, which may be infinite.
    Expected {
        has_rewards: bool,
        most: f64,
    },
}

impl Quantity<'_> {
    /// `None` unless it is about a bounded number of discrete steps.
    pub fn last_step(&self) -> Option<u64> {
        match self {
            Quantity::Until { period: Period::Steps(steps), .. }
            | Quantity::Cumulative { period: Period::Steps(steps), .. }
            | Quantity::Instantaneous { period: Period::Steps(steps), .. } => steps.to,
            _ => None,
        }
    }
}

pub fn bounds(
    truncation: &Truncation<'_>,
    quantity: &Quantity<'_>,
    task: Task<'_>,
) -> Fallible<Interval> {
    let found = Problem { truncation, task }.solve(quantity)?;
    // Rounding leaves a tiny upper bound where the value is 0, which the graph alone can show.
    let exactly = Problem { truncation, task: Task { qualitative: true, ..task } };
    let may_be_zero =
        (f64::MIN_POSITIVE..1e-200).contains(&found.high) && quantity.last_step().is_some();
    let is_zero = may_be_zero && exactly.solve(quantity)?.high == 0.0;
    Ok(if is_zero { Interval::point(0.0) } else { found })
}

struct Problem<'a, 'b> {
    truncation: &'a Truncation<'b>,
    task: Task<'a>,
}

/// A truncation as a whole model, whose frontier is part of [`LOST`].
struct Whole {
    space: StateSpace,
    table: Table<f64>,
    earned: Vec<WeightId>,
}

impl Whole {
    fn evaluator<'a>(&'a self, task: Task<'a>) -> Evaluator<'a, f64> {
        let on_the_graph = Evaluator::for_graph(&self.space, &[], task.limits);
        let Task { tolerance, settings, .. } = task;
        Evaluator { table: self.table.clone(), tolerance, settings, ..on_the_graph }
    }

    fn earnings(&self) -> RewardVector<'_, f64> {
        RewardVector { earned: &self.earned, amounts: self.table.clone() }
    }
}

fn interval(solution: &Solution<f64>, node: usize) -> Interval {
    match solution.classes[node] {
        Class::INFINITE => Interval::point(f64::INFINITY),
        _ => Interval { low: solution.bounds[node].lower, high: solution.bounds[node].upper },
    }
}

impl Problem<'_, '_> {
    fn solve(&self, quantity: &Quantity<'_>) -> Fallible<Interval> {
        match quantity {
            Quantity::Until { period, negated } => {
                let found = match period {
                    Period::Steps(Steps { from, to: Some(to) }) => {
                        self.bounded_until(*from, *to, *negated)?
                    }
                    _ => self.until(period, *negated)?,
                };
                Ok(Interval { high: found.high.min(1.0), ..found })
            }
            Quantity::Cumulative { most: 0.0, .. } | Quantity::Instantaneous { most: 0.0, .. } => {
                Ok(Interval::point(0.0))
            }
            Quantity::Cumulative { period, most } => self.cumulative(period, *most),
            Quantity::Instantaneous { period, most, rewards } => {
                self.instantaneous(period, *most, rewards)
            }
            Quantity::Expected { has_rewards, most } => self.expected(*has_rewards, *most),
        }
    }

    fn nodes(&self) -> usize {
        self.truncation.model.rows.len()
    }

    fn start(&self) -> usize {
        self.truncation.model.start as usize
    }

    fn wanted(&self) -> Set {
        set_of(self.nodes(), |node| node == self.start())
    }

    fn steps(&self) -> TruncatedSteps<'_> {
        TruncatedSteps { model: &self.truncation.model, task: self.task }
    }

    fn whole(&self, lost_earns: f64) -> Whole {
        let model = &self.truncation.model;
        let merged = |target| if model.is_frontier(target) { LOST } else { target };
        let Tabulated { graph, table, earned } = model.tabulated(merged, lost_earns);
        Whole { space: self.truncation.space(graph), table, earned }
    }

    /// The lower bound of one solution and the upper of the other. `solve` is told which is which.
    fn both(&self, solve: impl Fn(bool) -> Fallible<Solution<f64>> + Sync) -> Fallible<Interval> {
        let (worst, best) = rayon::join(|| solve(false), || solve(true));
        Ok(Interval {
            low: interval(&worst?, self.start()).low,
            high: interval(&best?, self.start()).high,
        })
    }

    fn bounded_until(&self, from: u64, to: u64, negated: bool) -> Fallible<Interval> {
        let [hold, goal] = self.truncation.hold_and_goal()?;
        let [success, failure] = [!negated, negated].map(f64::from);
        let at_the_end = |node: usize| [if goal.contains(node) { success } else { failure }; 2];
        let mut values: Vec<Pair> = (0..self.nodes()).map(at_the_end).collect();
        values[LOST as usize] = [0.0, 1.0];
        values[END as usize] = [0.0; 2];
        let steps = self.steps();
        Ok(if from == 0 && !negated {
            steps.accumulate(values, to)?
        } else {
            let blocked = complement(&hold);
            let in_window = [(&blocked, failure), (&goal, success)];
            values = steps.advance(values, to - from, &in_window)?;
            steps.bounds(&steps.advance(values, from, &[(&blocked, failure)])?, to)
        })
    }

    fn until(&self, period: &Period, negated: bool) -> Fallible<Interval> {
        let whole = self.whole(0.0);
        let [hold, goal] = self.truncation.hold_and_goal()?;
        let wanted = self.wanted();
        self.both(|is_best| {
            let mut goal = goal.clone();
            goal.set(LOST as usize, is_best != negated);
            let evaluator = whole.evaluator(self.task);
            match period {
                Period::Steps(steps) => {
                    let until = Until { hold: &hold, goal: &goal, steps: *steps, negated };
                    evaluator.until(until, self.task, None, &wanted)
                }
                Period::Times(window) => {
                    evaluator.timed_until(&hold, &goal, window, negated, self.task, &wanted)
                }
            }
        })
    }

    fn cumulative(&self, period: &Period, most: f64) -> Fallible<Interval> {
        match period {
            Period::Steps(steps) => {
                let steps = steps.to.unwrap_or(0);
                let mut values = vec![[0.0; 2]; self.nodes()];
                values[LOST as usize] = [0.0, most * steps as f64];
                values[END as usize] = [1.0; 2];
                self.steps().accumulate(values, steps)
            }
            Period::Times(window) => self.both(|is_best| {
                let whole = self.whole(if is_best { most } else { 0.0 });
                let evaluator = whole.evaluator(self.task);
                evaluator.timed_reward(&whole.earnings(), window, self.task, &self.wanted())
            }),
        }
    }

    fn instantaneous(
        &self,
        period: &Period,
        most: f64,
        rewards: &RewardReader,
    ) -> Fallible<Interval> {
        let amounts = self.truncation.state_rewards(rewards)?;
        match period {
            Period::Steps(Steps { from: steps, .. }) => {
                let mut values: Vec<Pair> = amounts.iter().map(|&amount| [amount; 2]).collect();
                values[LOST as usize] = [0.0, most];
                Ok(self.steps().bounds(&self.steps().advance(values, *steps, &[])?, *steps))
            }
            Period::Times(window) => {
                let whole = self.whole(0.0);
                self.both(|is_best| {
                    let mut start = Solution::of(vec![Class::ZERO; self.nodes()]);
                    let lost = is_best.then_some((LOST as usize, &most));
                    for (node, amount) in amounts.iter().enumerate().chain(lost) {
                        if *amount > 0.0 {
                            start.classes[node] = Class::BETWEEN;
                            start.bounds[node] = Bounds::around(amount, 1.0);
                        }
                    }
                    whole.evaluator(self.task).at_time(start, window, self.task, &self.wanted())
                })
            }
        }
    }

    /// A run earns something until it ends or is lost, and if it is lost, at most what the worst
    /// state has to come.
    fn expected(&self, has_rewards: bool, most: f64) -> Fallible<Interval> {
        let mut whole = self.whole(0.0);
        if !has_rewards {
            whole.earned.fill(WeightId::ONE);
        }
        let earnings = whole.earnings();
        let model = &self.truncation.model;
        let until_lost = |direction: Direction| {
            let task = Task { direction, ..self.task };
            let class = |node: usize| match node as u32 {
                BLOCKED => Class::INFINITE,
                node if is_sink(node) => Class::ZERO,
                _ => Class::OPEN,
            };
            let evaluator = whole.evaluator(task);
            let solver = evaluator.unbounded(Forever::Worth(Class::INFINITE), task, None);
            Unbounded { rewards: Some(&earnings), ..solver }
                .solve((0..self.nodes()).map(class).collect())
        };
        let is_lost = || {
            let task = Task { direction: Direction::Max, tolerance: 1e-3, ..self.task };
            let hold = set_of(self.nodes(), |node| node != GOAL as usize);
            let goal = set_of(self.nodes(), |node| node == LOST as usize);
            let until = Until { hold: &hold, goal: &goal, steps: Steps::FOR_EVER, negated: false };
            whole.evaluator(task).until(until, task, None, &hold)
        };
        let (earned, lost) = rayon::join(|| until_lost(self.task.direction), is_lost);
        let earned = earned?;
        let lost = lost?;
        let found = interval(&earned, self.start());
        if lost.classes[self.start()] == Class::ZERO || found.low == f64::INFINITY {
            return Ok(found);
        }
        let with_the_rest = |to_come: f64| {
            let high = (found.high + interval(&lost, self.start()).high * to_come).raised(5.0);
            Interval { high, ..found }
        };
        if !self.truncation.is_closed {
            return Ok(with_the_rest(most));
        }
        let is_worst_case = model.is_chain || self.task.direction == Direction::Max;
        let at_worst = if is_worst_case { earned } else { until_lost(Direction::Max)? };
        // The self-loop of a state on the frontier makes its value infinite.
        let greatest = |solution: &Solution<f64>| {
            let states = (0..self.nodes()).filter(|&node| !is_sink(node as u32));
            states.map(|node| interval(solution, node).high).fold(0.0, f64::max)
        };
        // Each time that a run is lost it starts anew, so the number of starts is at most
        // geometric.
        let ending = 1.0 - greatest(&lost);
        let to_come = if ending > 0.0 { greatest(&at_worst) / ending } else { f64::INFINITY };
        Ok(with_the_rest(to_come.min(most)))
    }
}
