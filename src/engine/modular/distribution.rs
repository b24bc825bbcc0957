//! The chances of a part's classes: at one moment, at every step, and under signals.

use super::combination::{Combination, Member};
use super::domain::{Domain, Pass};
use super::part::{Part, Shape, Twins};
use super::question::Question;
use crate::check::Accuracy;
use crate::explore::StateSpace;
use crate::limits::locked;
use crate::solve::bounded::forward::{SmallChain, cost_of_steps};
use crate::source::Fallible;
use std::sync::Arc;

/// Beyond so many operations the part's engine takes the steps, since it lumps and stops early.
const MOST_OWN_OPERATIONS: f64 = 3e7;

/// By class, or by step and then by class.
pub(super) type Chances<D> = Arc<Vec<<D as crate::number::Arithmetic>::Number>>;

/// When a signal turns true. Both are by step.
pub(super) struct Timing<N> {
    /// The chances that it is still false, and that it is true.
    pub by_then: Vec<[N; 2]>,
    pub just_then: Vec<N>,
}

#[derive(Clone, Copy)]
enum Wanted {
    AtTheEnd { flips: bool },
    AtEveryStep,
}

impl Part {
    fn remembered<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        wanted: Wanted,
        compute: impl FnOnce(&mut Pass<'_, D>) -> Fallible<Vec<D::Number>>,
    ) -> Fallible<Chances<D>> {
        let key = [
            if let Accuracy::Relative(precision) = pass.accuracy { precision.to_bits() } else { 0 },
            if let Wanted::AtTheEnd { flips } = wanted { flips.into() } else { 2 },
        ];
        let results = || locked(&self.results);
        let known = results()
            .iter()
            .filter(|kept| kept.0 == key)
            .find_map(|kept| kept.1.clone().downcast().ok());
        if let Some(known) = known {
            return Ok(known);
        }
        let chances = Arc::new(compute(pass)?);
        if D::IS_NUMERIC && pass.shortfall.is_empty() {
            results().push((key, chances.clone()));
        }
        Ok(chances)
    }

    fn ask<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        flips: bool,
        question: &Question,
    ) -> Fallible<Vec<D::Number>> {
        let shape = &self.shape;
        let ask = |pass: &mut Pass<'_, D>, class| {
            D::ask(pass, &*self.engine, &shape.query(class, flips, question))
        };
        if shape.classes.len() != 2 {
            return (0..shape.classes.len()).map(|class| ask(pass, class)).collect();
        }
        let first = shape.last_class().unwrap_or(1);
        let mut chances = vec![ask(pass, first)?; 2];
        // Taking a small chance from 1 loses nothing.
        chances[1 - first] = match D::magnitude(&chances[first]) < 0.5 {
            true => pass.domain.difference([[&D::one(), &chances[first]]; 2]),
            false => ask(pass, 1 - first)?,
        };
        Ok(chances)
    }
}

/// A listed part without choices, as it steps under its signals.
///
/// The mass of a state in which an input is false leaves out the chance of that. It is multiplied
/// in when the input turns true, or when the classes are read.
pub(super) struct Driven<'a, D: Domain> {
    pub chain: SmallChain<'a, D>,
    pub shape: &'a Shape,
    /// The inputs that it steps by itself, each with its twins and its timing.
    inputs: Vec<(&'a Twins, &'a Timing<D::Number>)>,
    /// The operations of one step.
    pub size: usize,
}

impl<'a, D: Domain> Driven<'a, D> {
    /// `timing` has nothing for a signal that the caller switches.
    pub fn new(
        pass: &mut Pass<'_, D>,
        member: &'a Member,
        space: &'a StateSpace,
        timing: impl Fn(usize) -> Option<&'a Timing<D::Number>>,
    ) -> Fallible<Self> {
        let shape = &*member.part.shape;
        let inputs = shape.twins.iter().zip(&member.signals);
        Ok(Driven {
            chain: SmallChain::new(&space.graph, D::weights(pass, space)?),
            shape,
            inputs: inputs.filter_map(|(twins, &input)| Some((twins, timing(input)?))).collect(),
            size: space.graph.edges.len() >> shape.twins.len(),
        })
    }

    /// Takes the step that ends at `time`.
    #[inline]
    pub fn forward(
        &self,
        domain: &mut D,
        time: usize,
        masses: &mut Vec<D::Number>,
        spare: &mut Vec<D::Number>,
    ) {
        self.chain.forward(domain, masses, spare);
        for (twins, timing) in &self.inputs {
            for (off, on) in twins.iter().filter_map(|&(off, on)| Some((off, on?))) {
                let mass = masses[off].clone();
                domain.add_product(&mut masses[on], &mass, &timing.just_then[time]);
            }
        }
    }

    /// The transpose of [`Driven::forward`].
    pub fn backward(
        &self,
        domain: &mut D,
        time: usize,
        mut values: Vec<D::Number>,
    ) -> Vec<D::Number> {
        for (twins, timing) in self.inputs.iter().rev() {
            for (off, on) in twins.iter().filter_map(|&(off, on)| Some((off, on?))) {
                let value = values[on].clone();
                domain.add_product(&mut values[off], &value, &timing.just_then[time]);
            }
        }
        self.chain.backward(domain, values)
    }

    /// Multiplies in the chances that inputs are still false.
    pub fn complete(&self, domain: &mut D, time: usize, masses: &mut [D::Number]) {
        for (twins, timing) in &self.inputs {
            for &(off, _) in *twins {
                masses[off] = domain.times(&masses[off], &timing.by_then[time][0]);
            }
        }
    }

    fn classes(&self, domain: &mut D, time: usize, mut masses: Vec<D::Number>) -> Vec<D::Number> {
        self.complete(domain, time, &mut masses);
        let mut chances = vec![D::zero(); self.shape.classes.len()];
        for (mass, &class) in masses.iter().zip(&self.shape.class_of) {
            domain.add_product(&mut chances[class as usize], mass, &D::one());
        }
        chances
    }

    /// The chances of the classes after so many steps, and if it `keeps_all` after each before.
    fn run(&self, pass: &mut Pass<'_, D>, steps: u64, keeps_all: bool) -> Fallible<Vec<D::Number>> {
        let mut masses = self.chain.certainly(0);
        let spare = &mut Vec::new();
        let mut chances = Vec::new();
        for time in 0..steps as usize {
            if keeps_all {
                chances.extend(self.classes(&mut pass.domain, time, masses.clone()));
            }
            self.forward(&mut pass.domain, time + 1, &mut masses, spare);
            pass.poll(self.size)?;
        }
        chances.extend(self.classes(&mut pass.domain, steps as usize, masses));
        Ok(chances)
    }
}

impl Member {
    /// At the question's moment. No other member reads its signals.
    pub fn chances<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        question: &Question,
        timings: &[Timing<D::Number>],
    ) -> Fallible<Chances<D>> {
        let part = &*self.part;
        let stepped = part
            .space()
            .zip(question.moment.horizon())
            .filter(|(space, _)| !part.shape.has_choices && !space.is_timed());
        if let Some((space, steps)) = stepped.filter(|_| !self.signals.is_empty()) {
            let driven = Driven::new(pass, self, space, |signal| Some(&timings[signal]))?;
            return driven.run(pass, steps, false).map(Arc::new);
        }
        part.remembered(pass, Wanted::AtTheEnd { flips: self.flips }, |pass| {
            let is_quick = |(space, steps): &(&StateSpace, u64)| {
                !D::IS_NUMERIC || cost_of_steps(&space.graph, *steps) <= MOST_OWN_OPERATIONS
            };
            let Some((space, steps)) = stepped.filter(is_quick) else {
                return part.ask(pass, self.flips, question);
            };
            let driven = Driven::new(pass, self, space, |_| None)?;
            let limits = pass.limits;
            let masses =
                driven.chain.advance(&mut pass.domain, steps, |domain| domain.check(limits))?;
            Ok(driven.classes(&mut pass.domain, 0, masses))
        })
    }

    /// At every step up to some.
    fn series<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        steps: u64,
        timings: &[Timing<D::Number>],
    ) -> Fallible<Chances<D>> {
        let Some(space) = self.part.space() else {
            unreachable!("the plan follows only listed parts")
        };
        let run = |pass: &mut Pass<'_, D>| {
            Driven::new(pass, self, space, |signal| Some(&timings[signal]))?.run(pass, steps, true)
        };
        match self.signals.is_empty() {
            true => self.part.remembered(pass, Wanted::AtEveryStep, run),
            false => run(pass).map(Arc::new),
        }
    }
}

impl Combination {
    /// Calls `visit` for each step before the last, and for the last if it `is_inclusive`, with the
    /// chances that each node is false and true.
    pub fn for_each_step<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        (steps, is_inclusive): (u64, bool),
        timings: &[Timing<D::Number>],
        mut visit: impl FnMut(&mut D, &[[D::Number; 2]]),
    ) -> Fallible<()> {
        let series = self.members.iter().map(|member| {
            Ok((member.series(pass, steps, timings)?, member.part.shape.classes.len()))
        });
        let series: Vec<(Chances<D>, usize)> = series.collect::<Fallible<_>>()?;
        let nodes = &mut Vec::new();
        for time in 0..steps as usize + usize::from(is_inclusive) {
            let chances = |member: usize| &series[member].0[time * series[member].1..];
            self.diagram.evaluate(&mut pass.domain, chances, nodes);
            visit(&mut pass.domain, nodes);
            pass.poll(self.diagram.size() + 1)?;
        }
        Ok(())
    }

    /// For a signal.
    pub fn timing<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        steps: u64,
    ) -> Fallible<Timing<D::Number>> {
        let mut timing = Timing { by_then: Vec::new(), just_then: Vec::new() };
        let root = self.diagram.roots[0] as usize;
        self.for_each_step(pass, (steps, true), &[], |domain, nodes| {
            let [off, on] = &nodes[root];
            timing.just_then.push(match timing.by_then.last() {
                Some([was_off, was_on]) => domain.difference([[on, was_on], [was_off, off]]),
                None => D::zero(),
            });
            timing.by_then.push(nodes[root].clone());
        })?;
        Ok(timing)
    }
}
