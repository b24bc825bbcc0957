//! Evaluates a property for each draw, in the quickest way that is right for it.
//!
//! A closed form in doubles comes first. A sample whose error bound is too wide, or holds the
//! threshold, is evaluated again: by the formula in longer numbers if that is short, and else by
//! the solvers.

use super::draws::Draws;
use crate::check::Accuracy;
use crate::check::closed_form::{Alpha, ClosedForm, Rule};
use crate::engine::{Engine, Size};
use crate::ir::{ConstId, Definition, Expr, Model};
use crate::limits::{Limits, locked};
use crate::number::circuit::{Batch, Circuit, Estimates, LANES, Lanes, Wire};
use crate::number::{Interval, Real, representative};
use crate::passes::{Bindings, ConstantValue};
use crate::run::{Bound, Directions};
use crate::settings::Settings;
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible, quoted};
use crate::threshold::split_threshold;
use crate::{Findings, Requirement, Run};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// Beyond this many gates, solving each sample is quicker than building the closed form.
const MOST_GATES: usize = 500_000;
/// Beyond this many, it is quicker than evaluating the closed form in longer numbers.
const MOST_GATES_TO_REPEAT: usize = 1000;
/// The relative error of a sample. It is far below any tolerance on a percentile.
const PRECISION: f64 = 1e-7;
/// The same for the partial engine, where each digit costs ten times the work.
const PARTIAL_PRECISION: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub value: f64,
    /// Whether it meets the threshold, if there is one.
    pub holds: bool,
}

struct Formula {
    circuit: Circuit,
    /// One for each of the `rules` under which the formula is right, and then its value.
    outputs: Vec<Wire>,
    rules: Vec<Rule>,
    batch: Batch,
}

impl Formula {
    fn new(ClosedForm { circuit, output, conditions, .. }: ClosedForm) -> Formula {
        let outputs: Vec<Wire> =
            conditions.iter().map(|condition| condition.wire).chain([output]).collect();
        let rules = conditions.iter().map(|condition| condition.rule).collect();
        Formula { batch: Batch::new(&circuit, &outputs), circuit, outputs, rules }
    }
}

pub(super) struct Sampler<'a> {
    model: &'a Model,
    /// As it was asked, and without its threshold.
    property: Expr,
    number: Expr,
    pub requirement: Option<Requirement>,
    constants: &'a [ConstantValue],
    settings: Settings,
    limits: &'a Limits,
    pub draws: Draws,
    /// The model, explored once with the uncertain constants open. `None` if they change the
    /// structure.
    shared: Option<Box<dyn Engine>>,
    formula: Option<Formula>,
    /// The relative error of a sample.
    pub precision: f64,
    /// That of the largest build for a sample.
    size: Mutex<Option<Size>>,
}

impl<'a> Sampler<'a> {
    /// Explores once, unless the uncertain constants decide the structure.
    pub fn new(
        run: &mut Run<'a>,
        bound: &Bound,
        seed: u64,
        precision: Option<f64>,
    ) -> Fallible<Self> {
        let Run { model, constants, settings, limits, .. } = *run;
        let property = bound.properties[0].clone();
        let (number, requirement) = split_threshold(&property, model)?;
        let draws = Draws::new(model, &bound.bindings, seed)?;
        let shared = match run.parametric(bound, Definition::is_uncertain, Directions::Needed) {
            Err(failure) if failure.has(Code::StructuralParameter) => None,
            // A branch that is open counts as possible here, and may lead to errors that no draw
            // does.
            instance => match run.plan(&instance?, |planner| planner.engine_for(&number)) {
                Err(failure) if failure.cause() == Cause::Fault => None,
                engine => Some(engine?),
            },
        };
        shared.iter().for_each(|engine| run.findings.add_build(engine.size()));
        let form = shared.as_ref().and_then(|engine| {
            engine.closed_form(&number, Alpha::Unfragmented, MOST_GATES, limits).ok()
        });
        limits.poll()?;
        let is_anytime = shared.as_ref().is_some_and(|engine| engine.is_anytime());
        Ok(Sampler {
            precision: precision.unwrap_or(if is_anytime { PARTIAL_PRECISION } else { PRECISION }),
            size: Mutex::default(),
            model,
            property,
            number,
            requirement,
            constants,
            settings,
            limits,
            draws,
            shared,
            formula: form.map(Formula::new),
        })
    }

    /// The error of a sample that a percentile's interval must allow for. The finest is lost in the
    /// digits that are shown.
    pub fn error(&self) -> f64 {
        if self.precision > PRECISION { self.precision } else { 0.0 }
    }

    pub fn size(&self) -> Option<Size> {
        *locked(&self.size)
    }

    fn is_anytime(&self) -> bool {
        self.shared.as_ref().is_some_and(|engine| engine.is_anytime())
    }

    /// For a value that only goes into the shares of the variance, which are far less certain.
    pub fn rough_precision(&self) -> f64 {
        if self.is_anytime() { self.precision.max(0.02) } else { self.precision }
    }

    pub fn method(&self) -> &'static str {
        match (&self.formula, &self.shared) {
            (Some(_), _) => "the closed form",
            (None, Some(_)) => "solving each sample",
            (None, None) => "building each sample's model",
        }
    }

    /// How many samples to draw between two looks at the clock.
    pub fn stride(&self) -> usize {
        if self.formula.is_some() { 1 << 16 } else { 2 * LANES }
    }

    /// In order. An error is that of the first sample which has one.
    pub fn samples(&self, numbers: Range<usize>) -> Fallible<Vec<Sample>> {
        let blocks =
            (numbers.start / LANES..numbers.end.div_ceil(LANES)).into_par_iter().map(|block| {
                let lanes = numbers.start.saturating_sub(block * LANES)
                    ..(numbers.end - block * LANES).min(LANES);
                self.evaluate(&self.draws.block(block), lanes, block * LANES, self.precision)
            });
        Ok(blocks.collect::<Vec<_>>().into_iter().collect::<Fallible<Vec<_>>>()?.concat())
    }

    /// `first` is the number of the sample in lane 0, and `precision` is for the solvers.
    pub fn evaluate(
        &self,
        drawn: &[Lanes],
        lanes: Range<usize>,
        first: usize,
        precision: f64,
    ) -> Fallible<Vec<Sample>> {
        let carefully = |lane: usize| {
            self.limits.poll()?;
            if let Some(sample) = self.by_long_numbers(drawn, lane) {
                return Ok(sample);
            }
            let constants = self.constants_of(drawn, lane);
            self.solve(self.shared.as_deref(), &constants, precision)
                .map_err(|failure| self.blame(failure, &constants, first + lane))
        };
        let Some(formula) = &self.formula else {
            return lanes.into_par_iter().map(carefully).collect::<Vec<_>>().into_iter().collect();
        };
        let outputs = formula.batch.run(|number| drawn[self.draws.position(ConstId(number))]);
        let mut is_regular = [true; LANES];
        for (rule, Estimates { values, errors }) in formula.rules.iter().zip(&outputs) {
            (0..LANES)
                .for_each(|lane| is_regular[lane] &= rule.admits_float(values[lane], errors[lane]));
        }
        let Estimates { values, errors } = &outputs[formula.rules.len()];
        let quickly = |lane: usize| {
            let value = values[lane];
            let error = errors[lane];
            let is_accurate =
                error == 0.0 || (error <= self.precision * value.abs() && value.is_finite());
            // Doubling the error covers the rounding of the two ends.
            let bounds = Some(Interval { low: value - 2.0 * error, high: value + 2.0 * error })
                .filter(|_| is_regular[lane] && is_accurate)?;
            let holds = self
                .requirement
                .as_ref()
                .map_or(Some(false), |requirement| requirement.verdict(bounds))?;
            Some(Sample { value, holds })
        };
        lanes.map(|lane| quickly(lane).map_or_else(|| carefully(lane), Ok)).collect()
    }

    /// Evaluates a short formula in enclosures of 192 bits, and then in fractions.
    fn by_long_numbers(&self, drawn: &[Lanes], lane: usize) -> Option<Sample> {
        let formula = self
            .formula
            .as_ref()
            .filter(|formula| formula.circuit.size() <= MOST_GATES_TO_REPEAT)?;
        let exact = |(position, values): (usize, &Lanes)| {
            Real::parse_signed(&self.draws.spelled(position, values[lane]))
        };
        let point: Vec<Real> = drawn.iter().enumerate().map(exact).collect::<Option<_>>()?;
        [Real::enclosed, Real::clone].into_iter().find_map(|convert| {
            let parameter = |number: usize| convert(&point[self.draws.position(ConstId(number))]);
            let mut values = formula.circuit.evaluate(&formula.outputs, parameter);
            let value = values.pop()?.ok().filter(|value| value.is_within(self.precision))?;
            let mut rules = formula.rules.iter().zip(values);
            let is_regular =
                rules.all(|(rule, value)| value.is_ok_and(|value| rule.admits(&value)));
            let holds = self
                .requirement
                .as_ref()
                .map_or(Some(false), |requirement| requirement.is_met_by(&value))?;
            is_regular.then(|| Sample { value: representative(&value), holds })
        })
    }

    fn constants_of(&self, drawn: &[Lanes], lane: usize) -> Vec<ConstantValue> {
        let given = |(position, id): (usize, &ConstId)| ConstantValue {
            name: self.model.names.constants[id.0].clone(),
            value: self.draws.spelled(position, drawn[position][lane]),
        };
        let drawn = self.draws.constants.iter().enumerate().map(given);
        drawn.chain(self.constants.iter().cloned()).collect()
    }

    /// Explores anew unless the draw keeps the `shared` graph.
    fn solve(
        &self,
        shared: Option<&dyn Engine>,
        constants: &[ConstantValue],
        precision: f64,
    ) -> Fallible<Sample> {
        let bindings = Bindings::new(self.model, constants)?;
        let bound =
            Bound { properties: bindings.apply_all([&self.number, &self.property]), bindings };
        let rebuild = || {
            let run = &mut Run {
                model: self.model,
                constants,
                settings: self.settings,
                limits: self.limits,
                findings: &mut Findings::default(),
            };
            let instance = run.closed(&bound, Directions::Needed)?;
            run.plan(&instance, |planner| {
                planner.accuracy = Accuracy::Relative(precision);
                planner.engine_for(&bound.properties[0])
            })
        };
        let engine = shared
            .and_then(|engine| engine.with_values(&bound.bindings))
            .map_or_else(rebuild, Ok)?;
        let (accuracy, quiet) = (Accuracy::Relative(precision), self.limits.quiet());
        let ask =
            |property: &Expr| engine.answer(property, accuracy, &quiet)?.number(property.span);
        let value = ask(&bound.properties[0])?;
        let holds = match self
            .requirement
            .as_ref()
            .map_or(Some(false), |requirement| requirement.is_met_by(&value))
        {
            Some(holds) => holds,
            None => ask(&bound.properties[1])?.is_one(),
        };
        if engine.is_anytime() {
            let built = engine.size();
            let mut size = locked(&self.size);
            let sizes = size.iter().copied().chain([built]);
            *size = sizes.max_by_key(|size| (size.states, size.transitions));
        }
        Ok(Sample { value: representative(&value), holds })
    }

    /// Says which draw made the model ill-formed.
    fn blame(&self, failure: Failure, constants: &[ConstantValue], sample: usize) -> Failure {
        if failure
            .0
            .iter()
            .all(|error| error.code.is_interruption() || error.code == Code::OpenConstant)
        {
            return failure;
        }
        let drawn = &constants[..self.draws.constants.len()];
        // Trying each constant would take long, and no one of them is to blame for a large model.
        if self.is_anytime() && failure.cause() != Cause::Fault {
            return failure;
        }
        // A constant is to blame if the error goes away when it alone is at its mean.
        let is_culprit = |index: &usize| {
            let others = || [&constants[..*index], &constants[index + 1..]].concat();
            let others_do = || self.solve(None, &others(), self.precision).is_ok();
            drawn.len() == 1 || (drawn.len() <= 200 && others_do())
        };
        let mut culprits: Vec<usize> = (0..drawn.len()).filter(is_culprit).collect();
        if culprits.is_empty() {
            culprits = (0..drawn.len()).collect();
        }
        let values = quoted(
            culprits.iter().map(|&index| format!("{} = {}", drawn[index].name, drawn[index].value)),
            "and",
        );
        let explain = |error: Diagnostic| {
            let error = Diagnostic {
                message: format!("{}, when sample {} draws {values}", error.message, sample + 1),
                ..error
            };
            let error = error.at(
                self.model.constants[self.draws.constants[culprits[0]].0].span,
                "this is uncertain",
            );
            if error.code.is_limit() {
                error
            } else {
                error.help(
                    "truncate the distribution, as in `~ NORMAL(0.2, 0.04) in [0..1]`, or \
                 use `weighted` for weights that need not sum to 1",
                )
            }
        };
        Failure(failure.0.into_iter().take(1).map(explain).collect())
    }
}
