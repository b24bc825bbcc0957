//! Runs of a model, drawn at random or steered by hand. No state space is built.

mod estimate;

pub use estimate::{Estimate, Trials, estimate};

use super::Run;
use super::run::Directions;
use crate::explore::{Chooser, Clock, Decision, Dynamics, Entry, Layout, Simulator, Step, Trace};
use crate::ir::{Expr, Instance};
use crate::limits::Limits;
use crate::source::{Code, Diagnostic, Failure, Fallible};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use std::sync::Arc;

/// The random numbers of one run, which depend on nothing but the seed and its number.
pub struct RunRng(Xoshiro256PlusPlus);

impl RunRng {
    pub fn new(seed: u64, run: u64) -> RunRng {
        RunRng(Xoshiro256PlusPlus::seed_from_u64(
            seed.wrapping_mul(0xD6E8_FEB8_6659_FD93) ^ run.wrapping_mul(0xA076_1D64_78BD_642F),
        ))
    }
}

impl Chooser for RunRng {
    fn delay(&mut self, rate: f64) -> f64 {
        self.0.sample::<f64, _>(rand_distr::Exp1) / rate
    }

    fn choose(&mut self, Decision { weights, .. }: &Decision<'_>) -> Option<usize> {
        let mut left = self.0.random::<f64>() * weights.iter().sum::<f64>();
        let drawn = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        drawn.or_else(|| weights.iter().rposition(|&weight| weight > 0.0))
    }
}

/// An instance in which every step has definite chances.
pub fn simulated_instance(
    run: &mut Run<'_>,
    properties: &[Expr],
) -> Fallible<(Arc<Instance>, Vec<Expr>)> {
    let (instance, properties) = run.prepare(properties, Directions::Unchecked)?;
    let branches = instance.commands().flat_map(|command| command.branches());
    if let Some(interval) = { branches }.find(|branch| branch.upper.is_some()) {
        let error = Code::Unsupported.error("a model with intervals cannot be simulated");
        return Err(error
            .at(interval.weight.span, "this has no single probability")
            .help("`samlc pctl` gives its least and greatest values")
            .into());
    }
    Ok((instance, properties))
}

fn in_run(flaw: Diagnostic, layout: &Layout, state: &[u64], step: u64, run: u64) -> Failure {
    let values = layout.view(state).describe(None);
    flaw.note(format!("in the state ({values}), at step {step} of run {}", run + 1)).into()
}

/// A run that can be taken forwards and back.
pub struct Walk<'a> {
    simulator: Simulator<'a>,
    run: u64,
    rng: RunRng,
    states: Vec<(Vec<u64>, Clock)>,
    pub trace: Trace,
}

impl<'a> Walk<'a> {
    /// Starts in one of the initial states, at random.
    pub fn new(dynamics: &'a Dynamics, seed: u64, run: u64, limits: &Limits) -> Fallible<Self> {
        let simulator = Simulator::new(dynamics);
        let layout = simulator.explorer().layout();
        let mut rng = RunRng::new(seed, run);
        let mut initial = simulator.explorer().initial_states(limits)?;
        let mut start = initial.swap_remove(rng.0.random_range(0..initial.len()));
        let clock = simulator.with_walker(|walker| walker.start(&mut start, &mut rng));
        let clock = clock.map_err(|flaw| in_run(*flaw, layout, &start, 0, run))?;
        let first = Entry {
            time: simulator.is_continuous().then_some(0.0),
            ..Entry::of(&layout.view(&start), None)
        };
        let trace = Trace { entries: vec![first], repeats: None };
        Ok(Walk { simulator, run, rng, states: vec![(start, clock)], trace })
    }

    pub fn describe(&self) -> String {
        let state = &self.states[self.states.len() - 1].0;
        self.simulator.explorer().layout().view(state).describe(None)
    }

    pub fn go_back(&mut self) {
        let kept = (self.states.len() - 1).max(1);
        self.states.truncate(kept);
        self.trace.entries.truncate(kept);
    }

    /// Takes up to so many steps, and tells how the last went. `steer` makes each decision, and may
    /// use the random numbers.
    pub fn go(
        &mut self,
        steps: u64,
        limits: &Limits,
        mut steer: impl FnMut(&Decision<'_>, &mut RunRng) -> Option<usize>,
    ) -> Fallible<Option<Step>> {
        struct Steered<'d, F>(F, &'d mut RunRng);
        impl<F: FnMut(&Decision<'_>, &mut RunRng) -> Option<usize>> Chooser for Steered<'_, F> {
            fn choose(&mut self, decision: &Decision<'_>) -> Option<usize> {
                self.0(decision, self.1)
            }

            fn delay(&mut self, rate: f64) -> f64 {
                self.1.delay(rate)
            }
        }
        let Walk { simulator, states, trace, rng, .. } = self;
        simulator.with_walker(|walker| {
            let layout = simulator.explorer().layout();
            let mut last = None;
            for _ in 0..steps {
                limits.poll()?;
                let taken = states.len() - 1;
                let (mut state, mut clock) = states[taken].clone();
                let step = walker.advance(&mut state, &mut clock, &mut Steered(&mut steer, rng));
                last = Some(
                    step.map_err(|flaw| in_run(*flaw, layout, &state, taken as u64, self.run))?,
                );
                let Some(Step::Taken { action, .. }) = last else { break };
                let time = trace.entries[taken].time.map(|_| clock.time);
                let changes = Entry::of(&layout.view(&state), Some(&layout.view(&states[taken].0)));
                trace.entries.push(Entry { action, time, ..changes });
                states.push((state, clock));
            }
            Ok(last)
        })
    }
}
