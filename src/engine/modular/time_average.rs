//! Follows all parts through time together, for a mean over some time or over a cycle of tests.
//!
//! Parts with tests keep step with each other, so the mean of their product is not the product of
//! their means. It has to be summed step by step, or integrated.

use super::domain::{Domain, Pass};
use super::part::Part;
use super::plan::Plan;
use super::question::Moment;
use super::transient::Transient;
use crate::check::Accuracy;
use crate::diagram::Mdd;
use crate::ir::{Expr, MOST_PHASES, ModelType, Names, common_period};
use crate::limits::Limits;
use crate::number::{Arithmetic, Floats, Rational, Scalar, Scaled};
use crate::queries::Refusal;
use crate::solve::bounded::flow::enclosed;
use crate::solve::bounded::matrix::{Vector, tighten};
use crate::source::{Code, Failure, Fallible, Span};
use indexmap::IndexMap;
use std::sync::Arc;

/// A part is followed with matrices, whose squaring is cubic.
const MOST_STATES: usize = 160;
const MOST_STEPS: u64 = 100_000_000;
const MOST_PANELS: u64 = 2_000_000;

pub(super) struct TimeAverage<'a> {
    pub transients: Vec<Transient<'a>>,
    /// By variable of the diagram. Like parts share one.
    pub transient_of: Vec<usize>,
    condition: &'a Mdd,
    /// For a frequency, where the condition turns true by the moves between tests, and where by
    /// tests in continuous time, if it can.
    turns: Option<(Mdd, Option<Mdd>)>,
    /// By root.
    weights: Vec<Scaled>,
    /// Of where the condition is false, and of where it is true.
    sums: [Scaled; 2],
    pub errors: [Scaled; 2],
    pub tolerance: f64,
    /// The steps or the panels so far, and how many there may be.
    spent: u64,
    budget: u64,
    limits: &'a Limits,
    span: Span,
}

fn too_much(span: Span, what: &str) -> Failure {
    let error = Code::StepLimit.error(format!("to follow the parts through time, {what}"));
    error.at(span, "for this").help("ask with a shorter bound, or try `--engine explicit`").into()
}

impl Plan {
    /// Whether each part can be followed.
    pub fn check_time_average(&self, accuracy: Accuracy) -> Result<(), Refusal> {
        let parts = || self.members().map(|member| &member.part);
        match () {
            _ if matches!(accuracy, Accuracy::Exact) => {
                Err("a fraction for a mean over time needs every state")
            }
            _ if parts().any(|part| part.shape.has_choices) => {
                Err("the best choices in one part depend on the others")
            }
            _ if parts()
                .any(|part| part.space().is_none_or(|space| space.graph.states > MOST_STATES)) =>
            {
                Err("a part is too large to follow through time")
            }
            _ => Ok(()),
        }
    }

    /// The sums over the time, or in the long run the means, for where the condition is false and
    /// for where it is true.
    pub fn follow(
        &self,
        accuracy: Accuracy,
        names: &Names,
        limits: &Limits,
    ) -> Fallible<[Scaled; 2]> {
        let pass = &mut Pass::new(Floats, accuracy, f64::INFINITY, limits);
        let mut average = TimeAverage::new(self, pass, names)?;
        let span = self.question.span;
        let (length, is_limit) = match &self.question.moment {
            Moment::StepsBefore(steps) => (Rational::from_integer((*steps).into()), false),
            Moment::TimeBefore(time) => (time.clone(), false),
            _ => (average.go_to_limit()?, true),
        };
        let is_continuous = self.question.model_type == ModelType::Ctmc;
        average.budget = if is_continuous { MOST_PANELS } else { MOST_STEPS };
        if !is_continuous && length > Rational::from_integer(MOST_STEPS.into()) {
            return Err(too_much(span, &format!("it would take more than {MOST_STEPS} steps")));
        }
        let mut elapsed = Rational::zero();
        while elapsed < length {
            let ends = average.transients.iter().filter_map(|transient| transient.left.as_ref());
            let stretch = ends.fold(&length - &elapsed, |least, end| least.min(end.clone()));
            let count_down = |transient: &mut Transient<'_>| transient.count_down(&stretch);
            let rounds = Vec::from_iter(average.transients.iter_mut().map(count_down));
            if is_continuous {
                let mean = Floats::magnitude(&average.sums[1]) / elapsed.to_f64().max(1e-300);
                average.integrate(&stretch, mean)?;
                average.test(&rounds);
            } else {
                average.take_steps(stretch.to_f64() as u64, &rounds)?;
            }
            elapsed += stretch;
        }
        let divisor = if is_limit { enclosed(&length) } else { Floats::one() };
        Ok([0, 1].map(|side| average.sums[side].give_or_take(average.errors[side]).over(divisor)))
    }
}

impl<'a> TimeAverage<'a> {
    fn new(plan: &'a Plan, pass: &mut Pass<'a, Floats>, names: &Names) -> Fallible<Self> {
        let Plan { question, combination, .. } = plan;
        let mut parts: IndexMap<*const Part, &Part> = IndexMap::new();
        let members = combination.members.iter().map(|member| &member.part);
        let transient_of =
            members.map(|part| parts.insert_full(Arc::as_ptr(part), part).0).collect();
        let listed = parts.values().filter_map(|part| Some((&*part.shape, part.space()?)));
        let transients = listed
            .map(|(shape, space)| Transient::new(pass, shape, space))
            .collect::<Fallible<_>>()?;
        let mut weight = |(term, amount): &(usize, crate::number::Real)| {
            let Some(factors) = &question.factors else { return Ok(Floats::one()) };
            let factor = Floats::constant(pass, &factors[*term], names)?;
            let amount = Floats::constant(pass, &Expr::real(amount.clone(), question.span), names)?;
            Fallible::Ok(Floats.times(&factor, &amount))
        };
        let weights = combination.amounts.iter().map(&mut weight).collect::<Fallible<_>>()?;
        let condition = &*combination.diagram;
        let too_large = || too_much(question.span, "the diagram would be too large");
        let pairs = |is_single: bool| condition.turning_true(is_single).ok_or_else(too_large);
        let is_continuous = question.model_type == ModelType::Ctmc;
        let by_tests = || {
            is_continuous
                && !condition.survives(|member| &combination.members[member].part.shape.untested)
        };
        Ok(TimeAverage {
            transients,
            transient_of,
            condition,
            turns: match question.is_frequency {
                true => {
                    Some((pairs(is_continuous)?, by_tests().then(|| pairs(false)).transpose()?))
                }
                false => None,
            },
            weights,
            sums: [Floats::zero(); 2],
            errors: [Floats::zero(); 2],
            tolerance: if let Accuracy::Relative(asked) = pass.accuracy {
                (asked / 8.0).max(1e-13)
            } else {
                1e-13
            },
            spent: 0,
            budget: 0,
            limits: pass.limits,
            span: question.span,
        })
    }

    /// Gives the time after which all tests repeat.
    fn go_to_limit(&mut self) -> Fallible<Rational> {
        let times: Vec<[Rational; 2]> =
            self.transients.iter().filter_map(Transient::times).collect();
        let period = common_period(times.iter().map(|[_, cycle]| cycle)).unwrap_or(Rational::one());
        if times.iter().any(|[_, cycle]| (&period / cycle).to_f64() > MOST_PHASES as f64) {
            return Err(too_much(
                self.span,
                &format!("the tests must repeat within {MOST_PHASES} of them"),
            ));
        }
        let start = times.iter().map(|[once, _]| once.clone()).max().unwrap_or_default();
        for transient in &mut self.transients {
            self.limits.poll()?;
            // Without tests, the plan has seen to it that at most one part may oscillate.
            if !transient.go_to_limit(&start) && !times.is_empty() {
                return Err(too_much(self.span, "none may oscillate in the long run"));
            }
        }
        Ok(period)
    }

    pub fn spend(&mut self) -> Fallible<()> {
        self.spent += 1;
        if self.spent > self.budget {
            return Err(too_much(self.span, "the fastest rate is too fast for so long a time"));
        }
        self.limits.report("following the parts through time", self.spent, None)
    }

    pub fn diagram(&self) -> &Mdd {
        self.turns.as_ref().map_or(self.condition, |(between_tests, _)| between_tests)
    }

    /// What the diagram reads of a part's masses, in continuous time. It is linear in them.
    pub fn read(&self, transient: usize, masses: &[Scaled]) -> Vector {
        let transient = &self.transients[transient];
        if self.turns.is_some() { transient.flows(masses) } else { transient.classes(masses) }
    }

    /// For each side, the weighted sum over a diagram's roots.
    pub fn weighed(&self, diagram: &Mdd, value: impl Fn(usize, usize) -> Scaled) -> [Scaled; 2] {
        [0, 1].map(|side| {
            let mut sum = Floats::zero();
            for (&root, weight) in diagram.roots.iter().zip(&self.weights) {
                Floats.add_product(&mut sum, &value(root as usize, side), weight);
            }
            sum
        })
    }

    /// `values` are in the order of `transients`.
    fn evaluate(&self, diagram: &Mdd, values: &[Vector]) -> [Scaled; 2] {
        let mut nodes = Vec::with_capacity(diagram.size() + 2);
        diagram.evaluate(&mut Floats, |member| &values[self.transient_of[member]], &mut nodes);
        self.weighed(diagram, |root, side| nodes[root][side])
    }

    pub fn integrand(&self) -> [Scaled; 2] {
        let values = (0..self.transients.len())
            .map(|transient| self.read(transient, &self.transients[transient].distribution));
        self.evaluate(self.diagram(), &Vec::from_iter(values))
    }

    pub fn add(&mut self, terms: &[Scaled; 2]) {
        self.sums = [0, 1].map(|side| Floats.plus(&self.sums[side], &terms[side]));
    }

    /// In continuous time. `rounds` are in the order of `transients`.
    fn test(&mut self, rounds: &[Option<usize>]) {
        let tested = |transient: &Transient<'_>, round: Option<usize>, masses: &[Scaled]| {
            round.map_or_else(|| masses.to_vec(), |round| transient.tested(masses, round))
        };
        if let Some((_, Some(by_tests))) = &self.turns {
            let pairs = self.transients.iter().zip(rounds).map(|(transient, &round)| {
                transient.pairs(|masses| tested(transient, round, masses))
            });
            self.add(&self.evaluate(by_tests, &Vec::from_iter(pairs)));
        }
        for (transient, &round) in self.transients.iter_mut().zip(rounds) {
            transient.distribution = tested(transient, round, &transient.distribution);
        }
    }

    /// The last of them ends with the `rounds`.
    fn take_steps(&mut self, steps: u64, rounds: &[Option<usize>]) -> Fallible<()> {
        for step in 1..=steps {
            if step.is_multiple_of(256) || self.condition.size() > 1000 {
                self.spend()?;
            }
            let mut values = Vec::with_capacity(rounds.len());
            for (transient, round) in self.transients.iter_mut().zip(rounds) {
                let round = round.filter(|_| step == steps);
                values.push(match self.turns {
                    Some(_) => transient.pairs(|masses| transient.stepped(masses, round)),
                    None => transient.classes(&transient.distribution),
                });
                transient.distribution = transient.stepped(&transient.distribution, round);
                tighten(&mut transient.distribution);
            }
            self.add(&self.evaluate(self.diagram(), &values));
        }
        Ok(())
    }
}
