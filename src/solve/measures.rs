//! Turns each kind of query into problems for the solvers.

use super::ctl::Ctl;
use super::evaluator::Evaluator;
use super::numeric::{Class, Earnings, Forever, Nature, Solution, Stepping, Task, Unbounded};
use crate::ir::{Accumulation, Direction, Expr, Measure, ModelType, Path, Query, Window};
use crate::model::{Quantifier, Rewards, Set, WeightId, Weights, complement};
use crate::number::{Bounds, Scalar};
use crate::passes::Steps;
use crate::source::{Code, Diagnostic, Fallible};

/// From this many steps on, it pays to see whether the unbounded value is reached much sooner.
const LONG_WINDOW: u64 = 1 << 22;

/// The error for numbers that the type at hand cannot hold.
pub(super) fn unrepresentable<F: Scalar>(what: &str) -> Diagnostic {
    if F::EXACT {
        Diagnostic::error(Code::NotExact, format!("{what} of the model is irrational, so there is no exact fraction"))
            .note("a failure rate becomes a probability through `exp`")
            .help("leave out `--exact`; the bounds are guaranteed, and `--precision` tightens them")
    } else {
        Diagnostic::error(Code::Precision, format!("{what} of the model cannot be computed accurately enough"))
    }
}

impl<F: Scalar> Evaluator<'_, F> {
    pub fn holds(&self, formula: &Expr) -> Fallible<Set> {
        self.set(formula, &self.all_states())
    }

    pub fn has_rates(&self) -> bool {
        self.space.model_type == ModelType::Ctmc
    }

    pub fn steps(&self, window: &Window) -> Fallible<Steps> {
        Steps::of(window, &self.space.layout.names)
    }

    pub fn by_state<T>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        (0..self.space.graph.states).map(value).collect()
    }

    pub fn exists(&self, path: &Path) -> Fallible<Set> {
        let ctl = |quantifier| Ctl { graph: &self.space.graph, quantifier, limits: self.limits };
        match path {
            Path::Next(formula) => ctl(Quantifier::Some).next(&self.holds(formula)?),
            Path::Until { hold, goal, window, negated } => {
                let ctl = ctl(if *negated { Quantifier::All } else { Quantifier::Some });
                let satisfying = ctl.until(&self.holds(hold)?, &self.holds(goal)?, self.steps(window)?)?;
                Ok(if *negated { complement(&satisfying) } else { satisfying })
            }
        }
    }

    /// The only choices that a chain can have are the corners of its intervals.
    pub fn direction_of(&self, query: &Query) -> Direction {
        let model_type = self.space.model_type;
        let direction = if model_type == ModelType::Mdp { query.direction } else { query.nature(model_type) };
        direction.unwrap_or(Direction::Max)
    }

    pub fn measure(&self, query: &Query, qualitative: bool, wanted: &Set) -> Fallible<Solution<F>> {
        let nature = query.nature(self.space.model_type);
        let direction = self.direction_of(query);
        let ends = (!qualitative && self.space.weights.has_intervals()).then(|| self.space.weights.ends()).flatten();
        let nature = ends.map(|ends| Nature::new(nature.unwrap_or(direction), ends));
        let mut solution =
            Solver { evaluator: self, nature: nature.as_ref() }.measure(query, direction, qualitative, wanted)?;
        for state in wanted.ones().filter(|_| !matches!(query.measure, Measure::Reward { .. })) {
            if solution.bounds[state].upper > F::one() {
                solution.bounds[state].upper = F::one();
            }
        }
        Ok(solution)
    }
}

/// An evaluator at work on one query.
pub(super) struct Solver<'a, F> {
    pub evaluator: &'a Evaluator<'a, F>,
    pub nature: Option<&'a Nature<F>>,
}

impl<'a, F> std::ops::Deref for Solver<'a, F> {
    type Target = Evaluator<'a, F>;

    fn deref(&self) -> &Self::Target {
        self.evaluator
    }
}

impl<F: Scalar> Solver<'_, F> {
    fn measure(&self, query: &Query, direction: Direction, qualitative: bool, wanted: &Set) -> Fallible<Solution<F>> {
        let task = Task { direction, tolerance: self.tolerance, qualitative, limits: self.limits };
        Ok(match &query.measure {
            Measure::Reward { structure, accumulation } => {
                return self.reward(structure.as_ref(), accumulation, task, wanted);
            }
            Measure::Probability(Path::Next(formula)) if self.has_rates() => self.next_jump(&self.holds(formula)?),
            Measure::Probability(Path::Until { hold, goal, window, negated }) if window.is_continuous => {
                self.timed_until(&self.holds(hold)?, &self.holds(goal)?, window, *negated, task, wanted)?
            }
            Measure::Probability(Path::Next(formula)) | Measure::Exists(Path::Next(formula)) => {
                let holds = self.holds(formula)?;
                self.stepping(task, wanted)
                    .advance(Solution::of(self.by_state(|state| Class::of(holds.contains(state)))), 1)?
            }
            Measure::Probability(Path::Until { hold, goal, window, negated })
            | Measure::Exists(Path::Until { hold, goal, window, negated }) => {
                self.until(&self.holds(hold)?, &self.holds(goal)?, self.steps(window)?, *negated, task, wanted)?
            }
            Measure::LongRun(formula) => {
                let holds = self.holds(formula)?;
                let rewards = self.per_step(|state| holds.contains(state));
                self.long_run(&earnings(&rewards, task)?, true, task)?
            }
        })
    }

    fn stepping<'a>(&'a self, task: Task<'a>, wanted: &'a Set) -> Stepping<'a, F> {
        Stepping {
            graph: &self.space.graph,
            table: &self.table,
            earnings: None,
            nature: self.nature,
            frozen: None,
            wanted,
            is_probability: true,
            task,
        }
    }

    fn unbounded<'a>(&'a self, forever: Forever<'a, F>, task: Task<'a>) -> Unbounded<'a, F> {
        Unbounded {
            graph: &self.space.graph,
            table: &self.table,
            earnings: None,
            nature: self.nature,
            has_rates: self.has_rates(),
            forever,
            task,
        }
    }

    /// A negated until is solved for itself, not as one minus a number near 1.
    pub fn until(
        &self,
        hold: &Set,
        goal: &Set,
        steps: Steps,
        negated: bool,
        task: Task<'_>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let (success, failure) = (Class::of(!negated), Class::of(negated));
        let (blocked, all) = (complement(hold), self.all_states());
        let classes = |undecided: Class| {
            self.by_state(|state| {
                if goal.contains(state) {
                    success
                } else if blocked.contains(state) {
                    failure
                } else {
                    undecided
                }
            })
        };
        let unbounded = |task| self.unbounded(Forever::Worth(failure), task).solve(classes(Class::OPEN));
        let (decided, needed) = (goal | &blocked, if steps.from == 0 { wanted } else { &all });
        let within = |length: u64| {
            Stepping { frozen: Some(&decided), ..self.stepping(task, needed) }
                .advance(Solution::of(classes(failure)), length)
        };
        let in_window = match steps.to.map(|last| last - steps.from) {
            None => unbounded(task)?,
            Some(length) if length >= LONG_WINDOW && !F::EXACT && !task.qualitative => {
                match self.converged(&unbounded(task.scaled(0.25))?, length, negated, needed, within)? {
                    Some(solution) => solution,
                    None => within(length)?,
                }
            }
            Some(length) => within(length)?,
        };
        if steps.from == 0 {
            return Ok(in_window);
        }
        // `hold` is needed in every step before the window, but not in its first.
        let mut before = self.stepping(task, &all).advance(in_window, 1)?;
        blocked.ones().for_each(|state| before.pin(state, failure));
        Stepping { frozen: Some(&blocked), ..self.stepping(task, wanted) }.advance(before, steps.from - 1)
    }

    /// A bounded value lies between that of a shorter window and the unbounded one. That is enough if they are close.
    fn converged(
        &self,
        limit: &Solution<F>,
        length: u64,
        falls: bool,
        wanted: &Set,
        within: impl Fn(u64) -> Fallible<Solution<F>>,
    ) -> Fallible<Option<Solution<F>>> {
        // After as many steps as there are states, the classes are final.
        let mut shorter = (self.space.graph.states as u64).max(256);
        while shorter <= (length / 8).min(LONG_WINDOW / 8) {
            let mut solution = within(shorter)?;
            for state in (0..self.space.graph.states).filter(|&state| solution.classes[state] == Class::BETWEEN) {
                let (own, limit) = (&mut solution.bounds[state], &limit.bounds[state]);
                if falls { own.lower = limit.lower.clone() } else { own.upper = limit.upper.clone() }
            }
            if wanted.ones().all(|state| solution.bounds[state].relative_width() <= self.tolerance) {
                return Ok(Some(solution));
            }
            shorter *= 8;
        }
        Ok(None)
    }

    /// A reward of 1 for each step from some states.
    pub fn per_step(&self, earns: impl Fn(usize) -> bool) -> Rewards {
        let graph = &self.space.graph;
        let earned = |state: usize| {
            std::iter::repeat_n(if earns(state) { WeightId::ONE } else { WeightId::ZERO }, graph.choices(state).len())
        };
        Rewards { earned: (0..graph.states).flat_map(earned).collect(), amounts: Weights::default() }
    }

    pub fn earned(&self, structure: Option<&Expr>, accumulation: &Accumulation) -> Fallible<Rewards> {
        match structure.and_then(Expr::as_integer) {
            Some(number) => self
                .space
                .rewards(&self.rewards[number as usize - 1], !matches!(accumulation, Accumulation::Instantaneous(_))),
            None => Ok(self.per_step(|_| true)),
        }
    }

    /// By node, the class of an unbounded until.
    pub fn until_classes(&self, hold: &Set, goal: &Set, negated: bool) -> Fallible<Vec<Class>> {
        let task =
            Task { direction: Direction::Max, tolerance: self.tolerance, qualitative: true, limits: self.limits };
        Ok(self.until(hold, goal, Steps { from: 0, to: None }, negated, task, hold)?.classes)
    }

    fn long_run(&self, earnings: &Earnings<'_, F>, is_probability: bool, task: Task<'_>) -> Fallible<Solution<F>> {
        self.unbounded(Forever::Average { earnings, is_probability }, task).solve(Vec::new())
    }

    fn reward(
        &self,
        structure: Option<&Expr>,
        accumulation: &Accumulation,
        task: Task<'_>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let rewards = self.earned(structure, accumulation)?;
        let earnings = &earnings(&rewards, task)?;
        let stepping = Stepping { is_probability: false, ..self.stepping(task, wanted) };
        let accumulating = |forever| Unbounded { earnings: Some(earnings), ..self.unbounded(forever, task) };
        match accumulation {
            Accumulation::Until { hold, goal } => {
                let (hold, goal) = (self.holds(hold)?, self.holds(goal)?);
                let class = |state| {
                    if goal.contains(state) {
                        Class::ZERO
                    } else if hold.contains(state) {
                        Class::OPEN
                    } else {
                        Class::INFINITE
                    }
                };
                accumulating(Forever::Worth(Class::INFINITE)).solve(self.by_state(class))
            }
            Accumulation::Cumulative(window) if window.is_continuous => {
                self.timed_reward(earnings, window, task, wanted)
            }
            Accumulation::Cumulative(window) => match self.steps(window)?.to {
                Some(steps) => Stepping { earnings: Some(earnings), ..stepping }
                    .advance(Solution::of(self.by_state(|_| Class::ZERO)), steps),
                None => accumulating(Forever::Total).solve(Vec::new()),
            },
            Accumulation::Instantaneous(window) => {
                let earned = |state: usize| {
                    Some(rewards.earned[self.space.graph.choices(state).start]).filter(|&id| id != WeightId::ZERO)
                };
                let bounds = |id| Bounds::around(&earnings.amounts[id], earnings.amounts.roundings);
                let classes = self.by_state(|state| earned(state).map_or(Class::ZERO, |_| Class::BETWEEN));
                let start = Solution {
                    classes,
                    bounds: self.by_state(|state| earned(state).map_or_else(Bounds::zero, bounds)),
                };
                if window.is_continuous {
                    self.at_time(start, window, task, wanted)
                } else {
                    stepping.advance(start, self.steps(window)?.from)
                }
            }
            Accumulation::LongRun => self.long_run(earnings, false, task),
        }
    }
}

fn earnings<'a, F: Scalar>(rewards: &'a Rewards, task: Task<'_>) -> Fallible<Earnings<'a, F>> {
    let amounts = if task.qualitative { Some(rewards.amounts.placeholders()) } else { rewards.amounts.fill() };
    Ok(Earnings { earned: &rewards.earned, amounts: amounts.ok_or_else(|| unrepresentable::<F>("a reward"))? })
}
