//! Follows single runs of any model through time, and builds no graph.

use super::settle::never_settles;
use super::{Dynamics, Kinds};
use crate::explore::flaw::Flaw;
use crate::explore::{Chooser, Explorer, Step, Stepper};
use crate::ir::{ActionId, ModelType, Timeline};
use crate::number::{Rational, Scalar};
use crate::source::Code;
use std::sync::Mutex;

/// A run that has not settled after so many steps is given up.
const MOST_STEPS_TO_SETTLE: usize = 1_000_000;

/// A compiled model.
pub struct Simulator<'a> {
    explorers: Kinds<Explorer<'a>>,
    timeline: Option<&'a Timeline>,
}

#[derive(Clone, Debug)]
pub struct Clock {
    /// It counts steps, except in continuous time.
    pub time: f64,
    phase: usize,
    /// Exactly, and as a float, which is infinite without tests.
    next_test: Option<Rational>,
    due: f64,
}

pub struct Walker<'a> {
    steppers: Kinds<Stepper<'a>>,
    simulator: &'a Simulator<'a>,
}

impl<'a> Simulator<'a> {
    pub fn new(dynamics: &'a Dynamics) -> Self {
        Simulator { explorers: dynamics.explorers(), timeline: dynamics.timeline.as_ref() }
    }

    pub fn explorer(&self) -> &Explorer<'a> {
        &self.explorers.step
    }

    pub fn is_continuous(&self) -> bool {
        self.explorers.events.is_some()
            || self.explorers.step.0.instance.model_type == ModelType::Ctmc
    }

    pub fn with_walker<T>(&self, work: impl FnOnce(&mut Walker<'_>) -> T) -> T {
        let registry = Mutex::default();
        let steppers = self.explorers.map(|explorer| Stepper::new(&explorer.0, &registry));
        work(&mut Walker { steppers, simulator: self })
    }
}

impl Clock {
    fn enter(&mut self, phase: usize, timeline: Option<&Timeline>) {
        let Some(timeline) = timeline else { return };
        let end = self.next_test.take().unwrap_or_default() + &timeline.phases[phase].length;
        (self.phase, self.due, self.next_test) = (phase, end.to_f64(), Some(end));
    }
}

impl Walker<'_> {
    /// Takes the declared values to a first state.
    pub fn start(&mut self, state: &mut [u64], chooser: &mut impl Chooser) -> Result<Clock, Flaw> {
        if !self.simulator.explorers.start.0.instance.modules.is_empty() {
            self.steppers.start.step(state, chooser)?;
        }
        self.settle(state, chooser)?;
        let mut clock = Clock { time: 0.0, phase: 0, next_test: None, due: f64::INFINITY };
        clock.enter(0, self.simulator.timeline);
        Ok(clock)
    }

    /// Moves on to the next state. The state and the clock mean nothing if the step is abandoned.
    pub fn advance(
        &mut self,
        state: &mut [u64],
        clock: &mut Clock,
        chooser: &mut impl Chooser,
    ) -> Result<Step, Flaw> {
        let mut step = Step::Taken { action: ActionId::UNNAMED, rate: 0.0 };
        if let Some(events) = &mut self.steppers.events {
            let rate = events.exit_rate(state)?;
            let next = if rate > 0.0 { clock.time + chooser.delay(rate) } else { f64::INFINITY };
            if next.min(clock.due) == f64::INFINITY {
                return Ok(Step::Deadlock);
            }
            clock.time = next.min(clock.due);
            if next < clock.due {
                step = events.step(state, chooser)?;
            }
        } else {
            step = self.steppers.step.step(state, chooser)?;
            let Step::Taken { rate, .. } = step else { return Ok(step) };
            clock.time += if self.simulator.is_continuous() { chooser.delay(rate) } else { 1.0 };
        }
        if let Some(timeline) = self.simulator.timeline.filter(|_| clock.time >= clock.due) {
            self.steppers.rounds[timeline.phases[clock.phase].round].step(state, chooser)?;
            clock.enter(timeline.after(clock.phase), Some(timeline));
        }
        Ok(if self.settle(state, chooser)? { step } else { Step::Abandoned })
    }

    /// Whether it was not abandoned.
    fn settle(&mut self, state: &mut [u64], chooser: &mut impl Chooser) -> Result<bool, Flaw> {
        if self.steppers.events.is_none() {
            return Ok(true);
        }
        // The steps since a checkpoint, as long as no coin has fallen in them.
        let mut run: Vec<Vec<u64>> = Vec::new();
        for taken in 1..=MOST_STEPS_TO_SETTLE {
            let is_certain = self.steppers.step.is_certain(state)?;
            if !is_certain || taken.is_power_of_two() {
                run.clear();
            }
            run.extend(is_certain.then(|| state.to_vec()));
            if let Step::Abandoned = self.steppers.step.step(state, chooser)? {
                return Ok(false);
            }
            if run.last().is_some_and(|last| last == state) {
                return Ok(true);
            }
            if run.first().is_some_and(|first| first == state) {
                let cycle = Vec::from_iter(run.iter().map(Vec::as_slice).chain([&*state]));
                return Err(never_settles(&cycle, self.simulator.explorer().layout()).into());
            }
        }
        let message = format!("the modules have not settled after {MOST_STEPS_TO_SETTLE} steps");
        Err(Code::StepLimit
            .error(message)
            .help("`samlc check` finds out whether they ever do")
            .into())
    }
}
