//! Queries on a model with tests: backwards in time, from one test to the one before.
//!
//! Between two tests the model is homogeneous, so the usual solvers take each stretch. A value is
//! right at the time 0 only, and so no query may hold another.

use super::continuous::Stretch;
use super::evaluator::Evaluator;
use super::measures::earnings;
use crate::explore::{StateSpace, Tests};
use crate::ir::{Accumulation, Expr, Kind, Mean, Measure, ModelType, Path, Timeline, Window};
use crate::limits::Limits;
use crate::model::{Rewards, Set, WeightId, complement, set_of};
use crate::number::{Bounds, Rational, Real, Scalar};
use crate::passes::{Steps, Times};
use crate::solve::bounded::Stepping;
use crate::solve::{Class, Known, Solution, Task};
use crate::source::{Code, Diagnostic, Fallible, Span};
use num_traits::ToPrimitive;

/// A time bound may hold so many tests.
const MOST_STRETCHES: usize = 1_000_000;

/// Lengths, each with the round of tests that ends it, if one does.
pub(super) type Stretches = Vec<(Rational, Option<usize>)>;

pub(super) struct Income {
    /// For each step or unit of time.
    steady: Rewards,
    /// By round, what the tests add; in discrete time, what the step before them earns instead.
    by_round: Vec<Rewards>,
}

/// How values are carried back through time.
#[derive(Clone, Copy)]
pub(super) struct Leg<'a> {
    /// Where the class is not open, the state keeps that value.
    pub fixed: &'a [Class],
    pub income: Option<&'a Income>,
    pub is_probability: bool,
    pub span: Span,
}

pub(super) fn needs_bound() -> Diagnostic {
    let message = "over a range of rates, this needs a time bound or a closed form";
    Code::NoClosedForm.error(message).help("add a bound, as in `F<=1 y`")
}

/// The model that a property must be asked of, if that is not this one: with the time since each
/// test in its states.
pub(super) fn unrolled_for(
    space: &StateSpace,
    property: &Expr,
    limits: &Limits,
) -> Fallible<Option<StateSpace>> {
    if space.tests.is_none() {
        return Ok(None);
    }
    let is_continuous = space.model_type == ModelType::Ctmc;
    let mut has_numbers = false;
    let mut needs_time = space.weights.has_intervals() && !is_continuous;
    property.walk(&mut |part| {
        needs_time |= match &part.kind {
            Kind::Query(query) => {
                has_numbers |= !matches!(query.measure, Measure::Exists(_));
                let is_bounded = query.window().is_some_and(|window| window.to.is_some());
                matches!(query.measure, Measure::Exists(_) | Measure::Probability(Path::Next(_)))
                    || query.measure.needs_automaton()
                    || query.operands().iter().any(|operand| operand.needs_model)
                    || !(is_bounded || space.graph.is_chain())
            }
            kind => matches!(kind, Kind::Filter(_)),
        };
        part.needs_model
    });
    if needs_time && has_numbers && is_continuous {
        let error = Code::Unsupported.error("with tests in continuous time, a value depends on the time as well as the state",
        )
        .at(
            property.span,
            "so LTL, `X`, conditions, filters, and numbers within or beside other queries are not supported",
        );
        return Err(error
            .help("ask for each query on its own, or use a finite `time_step`")
            .into());
    }
    if needs_time { space.unrolled(limits) } else { Ok(None) }
}

impl<F: Scalar> Evaluator<'_, F> {
    /// Rates within intervals are solved in the same way, as one stretch.
    pub(super) fn follows_timeline(&self) -> bool {
        self.space.tests.is_some() || (self.has_rates() && self.space.weights.has_intervals())
    }

    fn jumps(&self) -> &[crate::model::Graph] {
        self.space.tests.as_ref().map_or(&[], |tests| &tests.jumps)
    }

    fn ends(&self, window: &Window) -> Fallible<(Rational, Option<Rational>)> {
        let names = &self.space.layout.names;
        if !window.is_continuous {
            let Steps { from, to } = Steps::of(window, names)?;
            let exact = |step: u64| Rational::from_integer(step.into());
            return Ok((exact(from), to.map(exact)));
        }
        let exact = |time: Real| {
            let error = Code::BadBound.error("with tests, a time must be a fraction");
            time.exact().cloned().ok_or(error.at(window.span, "this is none"))
        };
        let Times { from, to, .. } = Times::of(window, names)?;
        Ok((exact(from)?, to.map(exact).transpose()?))
    }

    fn stretches(&self, from: &Rational, to: &Rational, span: Span) -> Fallible<Stretches> {
        let Some(Tests { timeline, .. }) = self.space.tests.as_deref() else {
            return Ok(Vec::from_iter((from < to).then(|| (to - from, None))));
        };
        let cycle = &timeline.phases[timeline.cycle..];
        if (to / Timeline::length(cycle))
            .to_usize()
            .is_none_or(|laps| laps > MOST_STRETCHES / cycle.len())
        {
            let message = format!("this time holds more than {MOST_STRETCHES} tests");
            let error = Code::StepLimit.error(message).at(span, "so long a time");
            return Err(error.help("ask without the bound").into());
        }
        Ok(timeline.between(from, to).collect())
    }

    pub(super) fn back(
        &self,
        mut solution: Solution<F>,
        stretches: &[(Rational, Option<usize>)],
        leg: Leg<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let task = task.scaled(0.5 / stretches.len().max(1) as f64);
        let averager = self.averager(None)?;
        for (length, round) in stretches.iter().rev() {
            task.limits.poll()?;
            if let Some(jumps) = round.map(|round| &self.jumps()[round]) {
                let later = solution.clone();
                for state in 0..jumps.states {
                    solution.set(state, averager.over(jumps.row(state), &later)?);
                }
            }
            let at_test =
                leg.income.zip(*round).and_then(|(income, round)| income.by_round.get(round));
            solution = match self.has_rates() {
                true => self.back_in_time(solution, length, at_test, leg, task)?,
                false => self.back_in_steps(solution, length, at_test, leg, task)?,
            };
        }
        Ok(solution)
    }

    fn back_in_time(
        &self,
        mut solution: Solution<F>,
        length: &Rational,
        at_test: Option<&Rewards>,
        leg: Leg<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        if let Some(rewards) = at_test {
            add(&mut solution, &self.amounts(rewards, task)?);
        }
        fix(&mut solution, leg.fixed);
        let moving = &self.open(leg.fixed);
        let (length, wanted) = (Real::Exact(length.clone()), &self.all_states());
        let stretch = Stretch { length, span: leg.span, moving, wanted, task };
        solution = self.after(solution, &stretch)?;
        if let Some(income) = leg.income {
            add(&mut solution, &self.throughout(&self.amounts(&income.steady, task)?, &stretch)?);
        }
        Ok(solution)
    }

    /// What the last step leads to is not fixed: it may be tested first, or lie in a window.
    fn back_in_steps(
        &self,
        mut solution: Solution<F>,
        length: &Rational,
        at_test: Option<&Rewards>,
        leg: Leg<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let all = self.all_states();
        let frozen = complement(&self.open(leg.fixed));
        let steady = leg.income.map(|income| &income.steady);
        let earlier = length.to_u64().unwrap_or(u64::MAX) - 1;
        for (steps, rewards, frozen) in
            [(1, at_test.or(steady), None), (earlier, steady, Some(&frozen))]
        {
            let rewards = rewards.map(|rewards| earnings(rewards, task)).transpose()?;
            let stepping = Stepping {
                rewards: rewards.as_ref(),
                frozen,
                is_probability: leg.is_probability,
                ..self.stepping(task, None, &all)
            };
            solution = stepping.advance(solution, steps)?;
            fix(&mut solution, leg.fixed);
        }
        Ok(solution)
    }

    pub(super) fn open(&self, fixed: &[Class]) -> Set {
        set_of(self.space.graph.states, |state| {
            fixed.get(state).is_none_or(|&class| class == Class::OPEN)
        })
    }

    /// The values at a time, from those in which the cycle of tests begins.
    pub(super) fn back_from_cycle(
        &self,
        solution: Solution<F>,
        time: &Rational,
        leg: Leg<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let Some(Tests { timeline, .. }) = self.space.tests.as_deref() else { return Ok(solution) };
        let (once, cycle) = timeline.phases.split_at(timeline.cycle);
        let [once, cycle] = [once, cycle].map(Timeline::length);
        let laps = ((time - &once) / &cycle).ceil().max(Rational::zero());
        self.back(solution, &self.stretches(time, &(once + laps * cycle), leg.span)?, leg, task)
    }

    pub(super) fn scheduled(&self, measure: &Measure, task: Task<'_>) -> Fallible<Solution<F>> {
        let (rewards, accumulation) = match measure {
            Measure::Probability(Path::Until { hold, goal, window, negated }) => {
                let [hold, goal] = [&self.holds(hold)?, &self.holds(goal)?];
                return self.scheduled_until(hold, goal, window, *negated, task);
            }
            Measure::Reward { structure, accumulation } => {
                (self.earned(structure.as_ref(), accumulation)?, accumulation)
            }
            _ => return Err(needs_bound().into()),
        };
        self.scheduled_reward(Income { steady: rewards, by_round: Vec::new() }, accumulation, task)
    }

    /// The sum, before it is divided by the time.
    pub(super) fn scheduled_mean(
        &self,
        mean: &Mean,
        holds: &Set,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let entries = |jumps: &crate::model::Graph| match self.has_rates() {
            true => self.entries(jumps, holds, holds),
            false => {
                let into = set_of(holds.len(), |state| {
                    holds.contains(jumps.row(state)[0].target as usize)
                });
                self.entries(&self.space.graph, holds, &into)
            }
        };
        let by_round =
            self.jumps().iter().filter(|_| mean.frequency.is_some()).map(entries).collect();
        let income = Income { steady: self.towards(mean, holds), by_round };
        self.scheduled_reward(income, &mean.accumulation(), task)
    }

    fn scheduled_until(
        &self,
        hold: &Set,
        goal: &Set,
        window: &Window,
        negated: bool,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let [success, failure] = [!negated, negated].map(Class::of);
        let before =
            self.by_state(|state| if hold.contains(state) { Class::OPEN } else { failure });
        let within =
            self.by_state(|state| if goal.contains(state) { success } else { before[state] });
        let leg = Leg { fixed: &within, income: None, is_probability: true, span: window.span };
        let is_strict = |limit: &Option<crate::ir::Limit>| {
            window.is_continuous && limit.iter().any(|limit| limit.strict)
        };
        let task = task.scaled(0.5);
        let (from, to) = self.ends(window)?;
        let mut solution = match to {
            Some(to) => {
                let mut stretches = self.stretches(&from, &to, window.span)?;
                let last = stretches.last_mut().filter(|_| is_strict(&window.to));
                last.into_iter().for_each(|last| last.1 = None);
                let mut end = Solution::of(self.by_state(|_| failure));
                fix(&mut end, &within);
                self.back(end, &stretches, leg, task)?
            }
            None => {
                self.back_from_cycle(self.periodic_until(leg, failure, task)?, &from, leg, task)?
            }
        };
        if is_strict(&window.from) {
            fix(&mut solution, &before);
        }
        let until_it_opens = self.stretches(&Rational::zero(), &from, window.span)?;
        self.back(solution, &until_it_opens, Leg { fixed: &before, ..leg }, task)
    }

    fn scheduled_reward(
        &self,
        mut income: Income,
        accumulation: &Accumulation,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let leg = Leg { fixed: &[], income: None, is_probability: false, span: Span::default() };
        let zero = Rational::zero();
        let fixed = match accumulation {
            Accumulation::Cumulative(window) | Accumulation::Instantaneous(window)
                if window.to.is_some() =>
            {
                let stretches =
                    self.stretches(&zero, &self.ends(window)?.1.unwrap_or_default(), window.span)?;
                let (end, income) = match accumulation {
                    Accumulation::Cumulative(_) => {
                        (Solution::of(self.by_state(|_| Class::ZERO)), Some(&income))
                    }
                    _ => (self.amounts(&income.steady, task)?, None),
                };
                return self.back(end, &stretches, Leg { income, span: window.span, ..leg }, task);
            }
            Accumulation::LongRun => {
                let averages =
                    self.periodic_average(Leg { income: Some(&income), ..leg }, task.scaled(0.5))?;
                return self.back_from_cycle(averages, &zero, leg, task.scaled(0.5));
            }
            Accumulation::Until { hold, goal } => {
                let [hold, goal] = [self.holds(hold)?, self.holds(goal)?];
                let stops =
                    |state: usize| if hold.contains(state) { Class::OPEN } else { Class::INFINITE };
                Some(self.by_state(
                    |state| if goal.contains(state) { Class::ZERO } else { stops(state) },
                ))
            }
            _ => None,
        };
        for state in fixed.iter().flat_map(|fixed| complement(&self.open(fixed)).into_ones()) {
            income.steady.earned[self.space.graph.choices(state)].fill(WeightId::ZERO);
        }
        self.periodic_reward(fixed.as_deref(), &income, task)
    }
}

pub(super) fn fix<F: Scalar>(solution: &mut Solution<F>, fixed: &[Class]) {
    for (state, &class) in fixed.iter().enumerate().filter(|(_, class)| **class != Class::OPEN) {
        solution.pin(state, class);
    }
}

/// For finite rewards.
fn add<F: Scalar>(sum: &mut Solution<F>, other: &Solution<F>) {
    for state in (0..other.classes.len()).filter(|&state| other.classes[state].is_positive()) {
        let [a, b] = [&sum.bounds[state], &other.bounds[state]];
        let bounds =
            Bounds { lower: a.lower.plus(&b.lower), upper: a.upper.plus(&b.upper) }.widened(1.0);
        sum.set(state, Known { class: Class::BETWEEN, bounds });
    }
}
