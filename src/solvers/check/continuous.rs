//! The queries that differ in continuous time: the next jump, and everything with a time bound.

use super::ctl::Ctl;
use super::evaluator::{Evaluator, unrepresentable};
use super::measures::Until;
use crate::ir::Window;
use crate::model::{Quantifier, Set, complement, set_of};
use crate::number::{Bounds, Real, Scalar, round_to_digits, show};
use crate::passes::{Steps, Times};
use crate::settings::Solver;
use crate::solve::bounded::{Moment, RateIntervals, Tiling, Uniformized, most_steps};
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::{Code, Fallible, Span};

/// A stretch of time in which only some states move.
pub(super) struct Stretch<'a> {
    pub length: Real,
    pub span: Span,
    pub moving: &'a Set,
    pub wanted: &'a Set,
    pub task: Task<'a>,
}

impl<F: Scalar> Evaluator<'_, F> {
    /// The rate from a state into a set, and how many roundings it may be off by.
    fn rate_into(&self, state: usize, counts: impl Fn(usize) -> bool) -> (F, f64) {
        let row = self.space.graph.row(state);
        let rates = row
            .iter()
            .filter(|edge| counts(edge.target as usize))
            .map(|edge| &self.table[edge.weight]);
        (rates.fold(F::zero(), |sum, rate| sum.plus(rate)), self.table.roundings + row.len() as f64)
    }

    pub fn next_jump(&self, goal: &Set) -> Solution<F> {
        let class = |state| {
            let targets = self.space.graph.successors(state);
            targets.fold(Class::OPEN, |class, target| class | Class::of(goal.contains(target)))
        };
        let mut solution = Solution::of(self.by_state(class));
        for state in (0..goal.len()).filter(|&state| solution.classes[state] == Class::BETWEEN) {
            let (into, roundings) = self.rate_into(state, |target| goal.contains(target));
            let (all, _) = self.rate_into(state, |_| true);
            solution.bounds[state] = Bounds::around(&into, roundings).over(&all, roundings);
        }
        solution
    }

    pub fn timed_until(
        &self,
        hold: &Set,
        goal: &Set,
        window: &Window,
        negated: bool,
        task: Task<'_>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let Times { from, to, starts_late } = Times::of(window, &self.space.layout.names)?;
        let all = self.all_states();
        let task = if starts_late { task.scaled(0.4) } else { task };
        let span = window.span;
        let moving = &crate::model::without(hold, goal);
        let needed = if from.is_zero() { wanted } else { &all };
        let mut solution = match to.map(|to| to.minus(&from).unwrap_or(to)) {
            None => self.until(
                Until { hold, goal, steps: Steps::FOR_EVER, negated },
                task,
                None,
                needed,
            )?,
            Some(length) if negated => {
                let start = Solution::of(self.by_state(|state| Class::of(!goal.contains(state))));
                self.after(start, &Stretch { length, span, moving, wanted: needed, task })?
            }
            Some(length) => {
                let inflow = |state: usize| {
                    Some(self.rate_into(state, |target| goal.contains(target)))
                        .filter(|_| moving.contains(state))
                };
                let mut reached =
                    self.during(inflow, &Stretch { length, span, moving, wanted: needed, task })?;
                goal.ones().for_each(|state| reached.pin(state, Class::ONE));
                reached
            }
        };
        if !starts_late {
            return Ok(solution);
        }
        // The state in which the window opens was entered before, so `hold` is needed there too.
        hold.zeroes().for_each(|state| solution.pin(state, Class::of(negated)));
        self.after(solution, &Stretch { length: from, span, moving: hold, wanted, task })
    }

    pub fn timed_reward(
        &self,
        earnings: &RewardVector<'_, F>,
        window: &Window,
        task: Task<'_>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let length = Times::of(window, &self.space.layout.names)?.to.unwrap_or(Real::INFINITY);
        let income = |state: usize| Some((earnings.of(state)?.clone(), earnings.amounts.roundings));
        self.during(
            income,
            &Stretch { length, span: window.span, moving: &self.all_states(), wanted, task },
        )
    }

    pub fn at_time(
        &self,
        start: Solution<F>,
        window: &Window,
        task: Task<'_>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let length = Times::of(window, &self.space.layout.names)?.from;
        self.after(
            start,
            &Stretch { length, span: window.span, moving: &self.all_states(), wanted, task },
        )
    }

    /// In any time at all, whatever is reachable may be reached.
    fn reaching(&self, stretch: &Stretch<'_>, is_target: impl Fn(usize) -> bool) -> Fallible<Set> {
        let ctl =
            Ctl { graph: &self.space.graph, quantifier: Quantifier::Some, limits: self.limits };
        ctl.until(stretch.moving, &set_of(stretch.moving.len(), is_target), Steps::FOR_EVER)
    }

    /// The expected value of the state at the end.
    pub(super) fn after(&self, start: Solution<F>, stretch: &Stretch<'_>) -> Fallible<Solution<F>> {
        if stretch.length.is_zero() {
            return Ok(start);
        }
        let positive = self.reaching(stretch, |state| start.classes[state].is_positive())?;
        let certain =
            complement(&self.reaching(stretch, |state| start.classes[state] != Class::ONE)?);
        let class = |state| {
            let is_open = positive.contains(state) && !certain.contains(state);
            if is_open { Class::BETWEEN } else { Class::of(certain.contains(state)) }
        };
        self.uniformize(self.by_state(class), start.bounds, Moment::AtTheEnd, stretch)
    }

    /// The expected income in all. Each is per unit of time, and comes with its roundings.
    fn during(
        &self,
        income: impl Fn(usize) -> Option<(F, f64)>,
        stretch: &Stretch<'_>,
    ) -> Fallible<Solution<F>> {
        let earns = |state| {
            !stretch.length.is_zero() && income(state).is_some_and(|(amount, _)| !amount.is_zero())
        };
        let positive = self.reaching(stretch, earns)?;
        let mut roundings = 0.0_f64;
        let amount = |state| {
            let (amount, added) = income(state).unwrap_or((F::zero(), 0.0));
            roundings = roundings.max(added);
            Bounds::point(amount)
        };
        let values = (0..positive.len()).map(amount).collect();
        let classes = self
            .by_state(|state| if positive.contains(state) { Class::BETWEEN } else { Class::ZERO });
        let mut solution = self.uniformize(classes, values, Moment::Throughout, stretch)?;
        positive
            .ones()
            .for_each(|state| solution.bounds[state] = solution.bounds[state].widened(roundings));
        Ok(solution)
    }

    /// The same for an income within bounds.
    pub(super) fn throughout(
        &self,
        income: &Solution<F>,
        stretch: &Stretch<'_>,
    ) -> Fallible<Solution<F>> {
        let positive = self.reaching(stretch, |state| income.classes[state].is_positive())?;
        let classes = self
            .by_state(|state| if positive.contains(state) { Class::BETWEEN } else { Class::ZERO });
        self.uniformize(classes, income.bounds.clone(), Moment::Throughout, stretch)
    }

    fn uniformize(
        &self,
        classes: Vec<Class>,
        values: Vec<Bounds<F>>,
        moment: Moment,
        stretch: &Stretch<'_>,
    ) -> Fallible<Solution<F>> {
        let mut solution = Solution::<F>::of(classes);
        let &Stretch { task, span, .. } = stretch;
        let is_open = |state: &usize| solution.classes[*state] == Class::BETWEEN;
        let asked: Vec<usize> = stretch.wanted.ones().filter(is_open).collect();
        if task.qualitative || asked.is_empty() {
            return Ok(solution);
        }
        let moving =
            set_of(stretch.moving.len(), |state| stretch.moving.contains(state) && is_open(&state));
        let leaving =
            moving.ones().map(|state| (self.rate_into(state, |target| target != state).0, state));
        let fastest = leaving.reduce(|best, other| if other.0 > best.0 { other } else { best });
        let (rate, fastest) = fastest.unwrap_or((F::zero(), 0));
        // Rate and time may each lie beyond the doubles while their product does not.
        let steps = F::enclosing(&rate, &rate)
            .times(&stretch.length)
            .map_or(f64::INFINITY, |steps| steps.to_f64());
        let members = set_of(moving.len(), |state| solution.classes[state] != Class::ZERO);
        let has_intervals = self.space.weights.has_intervals();
        let most = most_steps(if has_intervals { usize::MAX } else { members.count_ones(..) });
        if steps > most {
            let [rate, steps] =
                [rate.to_f64(), steps].map(|number| show(round_to_digits(number, 3)));
            let error = Code::StepLimit
                .error(format!(
                    "a state is left at the rate {rate}, so this time takes {steps} steps"
                ))
                .at(span, format!("the limit is {most:e} steps"))
                .help("shorten the time, or merge the fast transitions into their neighbours");
            return Err(self.space.locate(error, fastest).into());
        }
        let Some(time) = F::from_real(&stretch.length).filter(|_| !F::EXACT) else {
            let code = if F::EXACT { Code::NotExact } else { Code::Precision };
            let error = code
                .error("with a time bound, the value has no exact form")
                .at(span, "this goes through `exp`");
            return Err(error
                .help(
                    "leave out `--exact`; the bounds are guaranteed, and `--precision` \
                 tightens them",
                )
                .into());
        };
        // A little room keeps the steps aperiodic.
        // With fewer than one step in all, the steps' weights would underflow for no reason.
        let room = F::from_f64(1.02);
        let uniform_rate = if steps >= 1.0 { rate.times(&room) } else { room.over(&time) };
        if has_intervals {
            let least = self.space.weights.lower_ends().fill();
            let least = least.ok_or_else(|| unrepresentable::<F>("a rate"))?;
            let (graph, rates) = (&self.space.graph, [&least, &self.table]);
            let chain = RateIntervals { graph, rates, moving: &moving, uniform_rate };
            let bounds = chain.solve(&values, &time, moment, task.limits)?;
            asked.iter().for_each(|&state| solution.bounds[state] = bounds[state].clone());
            return Ok(solution);
        }
        let is_long = F::HARDWARE && steps >= 200.0 && members.count_ones(..) >= 1000;
        let is_forced = F::HARDWARE && self.settings.forces(Solver::Tiles);
        let tiling = (is_forced || (is_long && !self.settings.forces(Solver::Steps)))
            .then(|| Tiling { order: self.space.in_grid_order(&members), is_forced });
        let graph = &self.space.graph;
        let chain = Uniformized::new(graph, &self.table, [&members, &moving], uniform_rate, tiling);
        asked
            .iter()
            .zip(chain.solve(values, &time, moment, &asked, task)?)
            .for_each(|(&state, bounds)| solution.bounds[state] = bounds);
        Ok(solution)
    }
}
