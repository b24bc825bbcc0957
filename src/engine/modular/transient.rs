//! The distribution of one small part, as it goes through time and through its tests.

use super::domain::{Domain, Pass};
use super::part::Shape;
use crate::explore::StateSpace;
use crate::ir::{ModelType, Timeline};
use crate::model::Edge;
use crate::number::{Arithmetic, Floats, Rational, Scalar, Scaled};
use crate::solve::bounded::flow::Flow;
use crate::solve::bounded::forward::SmallChain;
use crate::solve::bounded::matrix::{Matrix, Vector};
use crate::source::Fallible;
use num_traits::ToPrimitive;

enum Motion {
    Steps(Matrix),
    Flow(Flow),
}

pub(super) struct Transient<'a> {
    shape: &'a Shape,
    timeline: Option<&'a Timeline>,
    motion: Motion,
    /// By round of tests.
    jumps: Vec<Matrix>,
    phase: usize,
    /// Until its next test, if it has any.
    pub left: Option<Rational>,
    pub distribution: Vector,
    /// Whether the distribution stays as it is.
    is_steady: bool,
}

impl<'a> Transient<'a> {
    /// At the start. The part has no choices.
    pub fn new(
        pass: &mut Pass<'_, Floats>,
        shape: &'a Shape,
        space: &'a StateSpace,
    ) -> Fallible<Self> {
        let table = super::domain::table(pass, space)?;
        let states = space.graph.states;
        let dense = |row: &[Edge]| {
            let mut dense = vec![Floats::zero(); states];
            for edge in row {
                let weight = &table[edge.weight.0 as usize];
                Floats.add_product(&mut dense[edge.target as usize], weight, &Floats::one());
            }
            dense
        };
        let matrix = |graph: &crate::model::Graph| {
            Matrix::of((0..states).map(|state| dense(graph.row(state))))
        };
        let motion = match space.model_type {
            ModelType::Ctmc => Motion::Flow(Flow::new(matrix(&space.graph))),
            _ => {
                let chain = SmallChain::new(&space.graph, Floats::weights(pass, space)?);
                Motion::Steps(Matrix::of((0..states).map(|state| {
                    let mut row = chain.certainly(state);
                    chain.forward(&mut Floats, &mut row, &mut Vec::new());
                    row
                })))
            }
        };
        let timeline = space.tests.as_ref().map(|tests| &tests.timeline);
        Ok(Transient {
            shape,
            timeline,
            motion,
            jumps: space.tests.iter().flat_map(|tests| &tests.jumps).map(matrix).collect(),
            phase: 0,
            left: timeline.map(|timeline| timeline.phases[0].length.clone()),
            distribution: dense(&space.start_row()),
            is_steady: false,
        })
    }

    /// The time before its cycle of tests, and that of the cycle.
    pub fn times(&self) -> Option<[Rational; 2]> {
        let (once, cycle) =
            self.timeline.map(|timeline| timeline.phases.split_at(timeline.cycle))?;
        Some([once, cycle].map(Timeline::length))
    }

    fn matrix(&mut self, time: &Rational) -> Matrix {
        match &mut self.motion {
            Motion::Steps(step) => step.power(time.to_u64().unwrap_or(u64::MAX)),
            Motion::Flow(flow) => Matrix(flow.matrices(time).at_end.0.clone()),
        }
    }

    /// Goes from the start to the long run, at a `time` that is not before its cycle. Gives whether
    /// the distribution converges there, and not only its average.
    pub fn go_to_limit(&mut self, time: &Rational) -> bool {
        let (Some(timeline), Some([once, cycle])) = (self.timeline, self.times()) else {
            self.is_steady = true;
            let (matrix, has_rates) = match &self.motion {
                Motion::Steps(step) => (step, false),
                Motion::Flow(flow) => (&flow.rates, true),
            };
            let converges;
            (self.distribution, converges) = matrix.limit(&self.distribution);
            return converges || has_rates;
        };
        self.skip(once.clone());
        let mut lap: Matrix = Matrix::identity(self.distribution.len());
        for phase in &timeline.phases[timeline.cycle..] {
            lap = lap.then(&self.matrix(&phase.length)).then(&self.jumps[phase.round]);
        }
        let converges;
        (self.distribution, converges) = lap.limit(&self.distribution);
        self.skip((time - once) % cycle);
        converges
    }

    fn skip(&mut self, mut time: Rational) {
        while !time.is_zero() {
            let length = self.left.iter().fold(time.clone(), |least, left| least.min(left.clone()));
            self.distribution = self.matrix(&length).moved(&self.distribution);
            time -= &length;
            if let Some(round) = self.count_down(&length) {
                self.distribution = self.tested(&self.distribution, round);
            }
        }
    }

    /// Notes that some time has passed. Gives the round of tests that is then due.
    pub fn count_down(&mut self, time: &Rational) -> Option<usize> {
        let (timeline, left) = self.timeline.zip(self.left.as_mut())?;
        *left -= time;
        let due = left.is_zero().then_some(timeline.phases[self.phase].round)?;
        self.phase = timeline.after(self.phase);
        *left = timeline.phases[self.phase].length.clone();
        Some(due)
    }

    pub fn tested(&self, masses: &[Scaled], round: usize) -> Vector {
        self.jumps[round].after(masses)
    }

    /// One step later, in discrete time, with any test that ends it.
    pub fn stepped(&self, masses: &[Scaled], round: Option<usize>) -> Vector {
        let Motion::Steps(step) = &self.motion else { return masses.to_vec() };
        let next = step.after(masses);
        round.map_or_else(|| next.clone(), |round| self.tested(&next, round))
    }

    /// Lets some continuous time pass, in which it has no test.
    pub fn pass(&mut self, time: &Rational) {
        if let (Motion::Flow(flow), false) = (&mut self.motion, self.is_steady) {
            self.distribution = flow.matrices(time).at_end.moved(&self.distribution);
        }
    }

    /// As [`Flow::coefficients`].
    pub fn coefficients<const ORDERS: usize>(&mut self, step: &Rational) -> [Vector; ORDERS] {
        match &mut self.motion {
            Motion::Flow(flow) if !self.is_steady => flow.coefficients(&self.distribution, step),
            _ => std::array::from_fn(|order| match order {
                0 => self.distribution.clone(),
                _ => vec![Floats::zero(); self.distribution.len()],
            }),
        }
    }

    /// By class, the sum of some masses.
    pub fn classes(&self, masses: &[Scaled]) -> Vector {
        let mut sums = vec![Floats::zero(); self.shape.classes.len()];
        for (mass, &class) in masses.iter().zip(&self.shape.class_of) {
            Floats.add_product(&mut sums[class as usize], mass, &Floats::one());
        }
        sums
    }

    /// By pair of classes, the mass of a class where both are the same, and otherwise the rate at
    /// which it flows from the first to the second.
    pub fn flows(&self, masses: &[Scaled]) -> Vector {
        let Motion::Flow(flow) = &self.motion else { return Vec::new() };
        let count = self.shape.classes.len();
        let mut pairs = vec![Floats::zero(); count * count];
        let class = |state: usize| self.shape.class_of[state] as usize;
        for (state, mass) in masses.iter().enumerate() {
            Floats.add_product(&mut pairs[class(state) * (count + 1)], mass, &Floats::one());
            for (target, rate) in
                flow.rates.0[state].iter().filter(|entry| class(entry.0) != class(state))
            {
                Floats.add_product(&mut pairs[class(state) * count + class(*target)], mass, rate);
            }
        }
        pairs
    }

    /// By pair of classes, the chance of being in the first and then, after a `change`, in the
    /// second.
    pub fn pairs(&self, change: impl Fn(&[Scaled]) -> Vector) -> Vector {
        let within =
            |class: u32| {
                let masses = self.distribution.iter().zip(&self.shape.class_of);
                Vector::from_iter(masses.map(|(&mass, &its_class)| {
                    if its_class == class { mass } else { Floats::zero() }
                }))
            };
        (0..self.shape.classes.len() as u32)
            .flat_map(|class| self.classes(&change(&within(class))))
            .collect()
    }
}
