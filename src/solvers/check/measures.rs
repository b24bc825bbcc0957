//! Turns each kind of query into problems for the solvers.

use super::ctl::Ctl;
use super::evaluator::{Evaluator, unrepresentable};
use super::start::Start;
use crate::ir::{Accumulation, Direction, Expr, Mean, Measure, ModelType, Path, Query, Window};
use crate::model::{Quantifier, Rewards, Set, Table, WeightId, Weights, complement};
use crate::number::{Bounds, Scalar};
use crate::passes::Steps;
use crate::solve::bounded::Stepping;
use crate::solve::interval::Nature;
use crate::solve::unbounded::{Forever, Unbounded};
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::Fallible;

/// From this many steps on, it pays to see whether the unbounded value is reached much sooner.
const LONG_WINDOW: u64 = 1 << 22;

/// `hold U goal` within some steps, on sets of states.
#[derive(Clone, Copy)]
pub(super) struct Until<'a> {
    pub hold: &'a Set,
    pub goal: &'a Set,
    pub steps: Steps,
    pub negated: bool,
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

    /// The set is right at least in the `wanted` states.
    pub fn exists(&self, path: &Path, wanted: &Set) -> Fallible<Set> {
        let ctl = |quantifier| Ctl { graph: &self.space.graph, quantifier, limits: self.limits };
        match path {
            Path::Formula(formula, span) => self.some_path(formula, *span, wanted),
            Path::Next(formula) => ctl(Quantifier::Some).next(&self.holds(formula)?),
            Path::Until { hold, goal, window, negated } => {
                let ctl = ctl(if *negated { Quantifier::All } else { Quantifier::Some });
                let satisfying =
                    ctl.until(&self.holds(hold)?, &self.holds(goal)?, self.steps(window)?)?;
                Ok(if *negated { complement(&satisfying) } else { satisfying })
            }
        }
    }

    /// The only choices that a chain can have are the corners of its intervals.
    pub fn direction_of(&self, query: &Query) -> Direction {
        let model_type = self.space.model_type;
        let direction =
            if model_type == ModelType::Mdp { query.direction } else { query.nature(model_type) };
        direction.unwrap_or(Direction::Max)
    }

    pub fn task(&self, query: &Query, qualitative: bool) -> Task<'_> {
        Task {
            qualitative,
            ..Task::new(self.direction_of(query), self.tolerance, self.settings, self.limits)
        }
    }

    /// `None` unless there are intervals to pick from.
    pub fn nature(&self, query: &Query) -> Option<Nature<F>> {
        let ends = (self.space.weights.has_intervals() && !self.has_rates())
            .then(|| self.space.weights.ends())??;
        Some(Nature::new(
            query.nature(self.space.model_type).unwrap_or(self.direction_of(query)),
            ends,
        ))
    }

    pub fn measure(&self, query: &Query, qualitative: bool, wanted: &Set) -> Fallible<Solution<F>> {
        self.measure_from(Start::Given, query, qualitative, wanted)
    }

    pub(super) fn measure_from(
        &self,
        start: Start,
        query: &Query,
        qualitative: bool,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let nature = (!qualitative).then(|| self.nature(query)).flatten();
        let task = self.task(query, qualitative);
        let mut solution = match &query.measure {
            Measure::Conditional { measure, condition } => self.conditional(
                query,
                (measure, condition),
                (wanted, start),
                task,
                nature.as_ref(),
            )?,
            _ => self.started(
                start,
                query,
                qualitative,
                self.solve(query, task, nature.as_ref(), wanted)?,
            )?,
        };
        for state in wanted.ones().filter(|_| query.measure.is_probability()) {
            if solution.bounds[state].upper > F::one() {
                solution.bounds[state].upper = F::one();
            }
        }
        Ok(solution)
    }

    fn solve(
        &self,
        query: &Query,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        Ok(match &query.measure {
            Measure::Probability(Path::Formula(_, span))
            | Measure::Exists(Path::Formula(_, span))
            | Measure::Reward { accumulation: Accumulation::Satisfying(_, span), .. } => {
                self.by_automaton(query, *span, task, nature, wanted)?
            }
            Measure::Conditional { .. } | Measure::Tradeoff(_) => {
                unreachable!("these depend on where a run starts")
            }
            Measure::Mean(mean) => self.mean(mean, task, nature, wanted)?,
            Measure::LongRun(formula) if self.follows_timeline() => {
                let mean =
                    Mean { formula: formula.clone(), window: Window::default(), frequency: None };
                self.mean(&mean, task, nature, wanted)?
            }
            measure if self.follows_timeline() => self.scheduled(measure, task)?,
            Measure::Reward { structure, accumulation } => {
                let rewards = self.earned(structure.as_ref(), accumulation)?;
                self.accumulated(&rewards, accumulation, task, nature, wanted)?
            }
            Measure::Probability(Path::Next(formula)) if self.has_rates() => {
                self.next_jump(&self.holds(formula)?)
            }
            Measure::Probability(Path::Until { hold, goal, window, negated })
                if window.is_continuous =>
            {
                let [hold, goal] = [&self.holds(hold)?, &self.holds(goal)?];
                self.timed_until(hold, goal, window, *negated, task, wanted)?
            }
            Measure::Probability(Path::Next(formula)) | Measure::Exists(Path::Next(formula)) => {
                let holds = self.holds(formula)?;
                self.stepping(task, nature, wanted).advance(
                    Solution::of(self.by_state(|state| Class::of(holds.contains(state)))),
                    1,
                )?
            }
            Measure::Probability(Path::Until { hold, goal, window, negated })
            | Measure::Exists(Path::Until { hold, goal, window, negated }) => {
                let [hold, goal] = [&self.holds(hold)?, &self.holds(goal)?];
                let until = Until { hold, goal, steps: self.steps(window)?, negated: *negated };
                self.until(until, task, nature, wanted)?
            }
            Measure::LongRun(formula) => {
                let holds = self.holds(formula)?;
                let rewards = self.per_step(|state| holds.contains(state));
                self.long_run(&earnings(&rewards, task)?, true, task, nature)?
            }
        })
    }

    pub fn stepping<'a>(
        &'a self,
        task: Task<'a>,
        nature: Option<&'a Nature<F>>,
        wanted: &'a Set,
    ) -> Stepping<'a, F> {
        let (graph, table) = (&self.space.graph, &self.table);
        let (rewards, frozen) = (None, None);
        Stepping { graph, table, rewards, nature, frozen, wanted, is_probability: true, task }
    }

    pub fn unbounded<'a>(
        &'a self,
        forever: Forever<'a, F>,
        task: Task<'a>,
        nature: Option<&'a Nature<F>>,
    ) -> Unbounded<'a, F> {
        let (graph, table, has_rates) = (&self.space.graph, &self.table, self.has_rates());
        Unbounded { graph, table, rewards: None, nature, has_rates, forever, task }
    }

    /// A negated until is solved for itself, not as one minus a number near 1.
    pub fn until(
        &self,
        until: Until<'_>,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let Until { hold, goal, steps, negated } = until;
        let success = Class::of(!negated);
        let failure = Class::of(negated);
        let blocked = complement(hold);
        let all = self.all_states();
        let classes = |undecided: Class| {
            self.by_state(|state| {
                let otherwise = if blocked.contains(state) { failure } else { undecided };
                if goal.contains(state) { success } else { otherwise }
            })
        };
        let unbounded = |task| {
            self.unbounded(Forever::Worth(failure), task, nature).solve(classes(Class::OPEN))
        };
        let decided = goal | &blocked;
        let needed = if steps.from == 0 { wanted } else { &all };
        let within = |length: u64| {
            Stepping { frozen: Some(&decided), ..self.stepping(task, nature, needed) }
                .advance(Solution::of(classes(failure)), length)
        };
        let in_window = match steps.to.map(|last| last - steps.from) {
            None => unbounded(task)?,
            Some(length) if length >= LONG_WINDOW && !F::EXACT && !task.qualitative => {
                match self.converged(
                    &unbounded(task.scaled(0.25))?,
                    length,
                    negated,
                    needed,
                    within,
                )? {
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
        let mut before = self.stepping(task, nature, &all).advance(in_window, 1)?;
        blocked.ones().for_each(|state| before.pin(state, failure));
        Stepping { frozen: Some(&blocked), ..self.stepping(task, nature, wanted) }
            .advance(before, steps.from - 1)
    }

    /// A bounded value lies between that of a shorter window and the unbounded one. That is enough
    /// if they are close.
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
            for state in (0..self.space.graph.states)
                .filter(|&state| solution.classes[state] == Class::BETWEEN)
            {
                let bounds = &mut solution.bounds[state];
                let limit = &limit.bounds[state];
                if falls {
                    bounds.lower = limit.lower.clone()
                } else {
                    bounds.upper = limit.upper.clone()
                }
            }
            if wanted.ones().all(|state| solution.bounds[state].relative_width() <= self.tolerance)
            {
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
            let amount = if earns(state) { WeightId::ONE } else { WeightId::ZERO };
            std::iter::repeat_n(amount, graph.choices(state).len())
        };
        Rewards {
            earned: (0..graph.states).flat_map(earned).collect(),
            amounts: Weights::default(),
        }
    }

    pub fn earned(
        &self,
        structure: Option<&Expr>,
        accumulation: &Accumulation,
    ) -> Fallible<Rewards> {
        match structure.and_then(Expr::as_integer) {
            Some(number) => self.space.rewards(
                &self.rewards[number as usize - 1],
                !matches!(accumulation, Accumulation::Instantaneous(_)),
            ),
            None => Ok(self.per_step(|_| true)),
        }
    }

    /// By state, what its first choice earns, over the whole of any intervals.
    pub fn amounts(&self, rewards: &Rewards, task: Task<'_>) -> Fallible<Solution<F>> {
        let most = earnings(rewards, task)?.amounts;
        let least: Table<F> = match rewards.amounts.has_intervals() && !task.qualitative {
            true => rewards
                .amounts
                .lower_ends()
                .fill()
                .ok_or_else(|| unrepresentable::<F>("a reward"))?,
            false => most.clone(),
        };
        let earned = |state: usize| {
            Some(rewards.earned[self.space.graph.choices(state).start])
                .filter(|&id| id != WeightId::ZERO)
        };
        let bounds = |id: WeightId| {
            Bounds { lower: least[id].clone(), upper: most[id].clone() }.widened(most.roundings)
        };
        Ok(Solution {
            classes: self.by_state(|state| earned(state).map_or(Class::ZERO, |_| Class::BETWEEN)),
            bounds: self.by_state(|state| earned(state).map_or_else(Bounds::zero, bounds)),
        })
    }

    /// By node, the class of an unbounded until.
    pub fn until_classes(&self, hold: &Set, goal: &Set, negated: bool) -> Fallible<Vec<Class>> {
        let task = Task::new(Direction::Max, self.tolerance, self.settings, self.limits);
        let task = Task { qualitative: true, ..task };
        let until = Until { hold, goal, steps: Steps::FOR_EVER, negated };
        Ok(self.until(until, task, None, hold)?.classes)
    }

    fn long_run(
        &self,
        earnings: &RewardVector<'_, F>,
        is_probability: bool,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
    ) -> Fallible<Solution<F>> {
        let graph = &self.space.graph;
        let forever = Forever::Average { rewards: earnings, is_probability };
        let unbounded = self.unbounded(forever, task.scaled(0.5), nature);
        let is_free = self.settings.solver.is_none();
        let shared =
            self.shared.filter(|_| F::HARDWARE && graph.is_chain() && !task.qualitative && is_free);
        let Some(stationary) =
            shared.map(|shared| shared.stationary(self.space, task)).transpose()?.flatten()
        else {
            return Unbounded { task, ..unbounded }.solve(Vec::new());
        };
        let mut solution = Solution::of(vec![Class::OPEN; graph.nodes()]);
        for (members, average) in stationary.averages(earnings, is_probability) {
            members.iter().for_each(|&node| solution.set(node as usize, average.clone()));
        }
        unbounded.complete(solution)
    }

    pub fn accumulated(
        &self,
        rewards: &Rewards,
        accumulation: &Accumulation,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let earnings = &earnings(rewards, task)?;
        let stepping = Stepping { is_probability: false, ..self.stepping(task, nature, wanted) };
        let accumulating = |forever| Unbounded {
            rewards: Some(earnings),
            ..self.unbounded(forever, task, nature)
        };
        match accumulation {
            Accumulation::Until { hold, goal } => {
                let hold = self.holds(hold)?;
                let goal = self.holds(goal)?;
                let class = |state| {
                    let otherwise =
                        if hold.contains(state) { Class::OPEN } else { Class::INFINITE };
                    if goal.contains(state) { Class::ZERO } else { otherwise }
                };
                accumulating(Forever::Worth(Class::INFINITE)).solve(self.by_state(class))
            }
            Accumulation::Cumulative(window) if window.is_continuous => {
                self.timed_reward(earnings, window, task, wanted)
            }
            Accumulation::Cumulative(window) => match self.steps(window)?.to {
                Some(steps) => Stepping { rewards: Some(earnings), ..stepping }
                    .advance(Solution::of(self.by_state(|_| Class::ZERO)), steps),
                None => accumulating(Forever::Total).solve(Vec::new()),
            },
            Accumulation::Instantaneous(window) => {
                let start = self.amounts(rewards, task)?;
                if window.is_continuous {
                    self.at_time(start, window, task, wanted)
                } else {
                    stepping.advance(start, self.steps(window)?.from)
                }
            }
            Accumulation::LongRun => self.long_run(earnings, false, task, nature),
            Accumulation::Satisfying(..) => unreachable!("it has become an until on the product"),
        }
    }
}

pub(super) fn earnings<'a, F: Scalar>(
    rewards: &'a Rewards,
    task: Task<'_>,
) -> Fallible<RewardVector<'a, F>> {
    let amounts = if task.qualitative {
        Some(rewards.amounts.placeholders())
    } else {
        rewards.amounts.fill()
    };
    Ok(RewardVector {
        earned: &rewards.earned,
        amounts: amounts.ok_or_else(|| unrepresentable::<F>("a reward"))?,
    })
}
