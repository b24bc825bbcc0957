//! Evaluates the goals and requirements of designs in this process.

use super::sharing::Builder;
use super::{Backend, Design, Figure, Outcome, Problem, Report, constants_of};
use crate::check::Accuracy;
use crate::confidence::{self, Question};
use crate::engine::{Engine, Engines};
use crate::ir::{Definition, Expr, Kind, NoVariables, Op, Query, Statistic, StatisticKind, Type};
use crate::limits::{Limits, locked};
use crate::number::{Real, representative, round_to_digits, show};
use crate::passes::{Bindings, ConstantValue, missing_values, open_constants};
use crate::settings::Settings;
use crate::source::{Code, Diagnostic, Failure, Fallible, Sources};
use crate::uncertainty::{Experiment, uncertainty};
use crate::{Findings, Run};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::Mutex;

/// These are the fault of the question or of the run, not of one design.
const FATAL: [Code; 8] = [
    Code::TimeLimit,
    Code::Cancelled,
    Code::OpenConstant,
    Code::BadSetting,
    Code::NeedsDirection,
    Code::BadQuery,
    Code::BadObservations,
    Code::Unreadable,
];

pub struct Evaluator<'a> {
    problem: &'a Problem,
    sources: &'a Sources,
    builder: Builder<'a>,
    /// One of each kind.
    warnings: Mutex<BTreeMap<&'static str, Diagnostic>>,
}

fn figure(number: &Real) -> Figure {
    let (lower, upper) = number.float_bounds();
    Figure { value: representative(number), lower, upper }
}

/// Whether an expression has its value without a model.
fn is_ready(expr: &Expr) -> bool {
    expr.is_static() && !expr.has_constants
}

impl<'a> Evaluator<'a> {
    pub fn new(
        problem: &'a Problem,
        sources: &'a Sources,
        settings: Settings,
        limits: &'a Limits,
    ) -> Self {
        let goals = problem.goals.iter().filter_map(|goal| goal.value.as_ref());
        let questions = goals.chain(&problem.requirements).cloned().collect();
        let Problem { model, constants, precision, .. } = problem;
        let builder = Builder::new(model, constants, questions, *precision, settings, limits);
        Evaluator { problem, sources, builder, warnings: Mutex::default() }
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        locked(&self.warnings).values().cloned().collect()
    }

    fn constants(&self, design: &Design) -> Vec<ConstantValue> {
        self.problem.constants.iter().cloned().chain(constants_of(design)).collect()
    }

    fn run<'b>(&'b self, constants: &'b [ConstantValue], findings: &'b mut Findings) -> Run<'b> {
        let Builder { model, settings, limits, .. } = self.builder;
        Run { model, constants, settings, limits, findings }
    }

    /// By goal, its value if that takes no model. `None` if the design fails a requirement that
    /// takes none.
    pub fn preview(&self, design: &Design) -> Option<Vec<Option<f64>>> {
        let bindings = Bindings::new(&self.problem.model, &self.constants(design)).ok()?;
        let cheap = |expr: &Expr| bindings.apply(expr).as_real().map(|number| number.to_f64());
        let is_rejected =
            self.problem.requirements.iter().any(|requirement| cheap(requirement) == Some(0.0));
        (!is_rejected)
            .then(|| self.problem.goals.iter().map(|goal| cheap(goal.value.as_ref()?)).collect())
    }

    pub fn outcome(&self, design: &Design) -> Fallible<Outcome> {
        let mut findings = Findings::default();
        let attempt = self.attempt(design, &mut findings);
        for warning in findings
            .diagnostics
            .into_iter()
            .filter(|warning| !warning.is_error() && warning.code != Code::NotConverged)
        {
            let mut kept = locked(&self.warnings);
            if kept.get(warning.code.as_str()).is_none_or(|known| known.message > warning.message) {
                kept.insert(warning.code.as_str(), warning);
            }
        }
        attempt.or_else(|failure| {
            let Some(error) =
                failure.0.first().filter(|_| !FATAL.iter().any(|&code| failure.has(code)))
            else {
                return Err(failure);
            };
            let line =
                error.span().map(|span| format!(" (line {})", self.sources.position(span).0));
            let reason = format!("{}{}", error.message, line.unwrap_or_default());
            Ok(if error.code.is_limit() {
                Outcome::Unanswered { reason }
            } else {
                Outcome::IllFormed { reason }
            })
        })
    }

    fn attempt(&self, design: &Design, findings: &mut Findings) -> Fallible<Outcome> {
        let model = &self.problem.model;
        let mut constants = self.constants(design);
        let mut bindings = Bindings::new(model, &constants)?;
        if let Some(rejected) = self.rejection(&bindings, None)? {
            return Ok(rejected);
        }

        let questions: Vec<Expr> =
            self.builder.questions.iter().map(|question| bindings.apply(question)).collect();
        let mut percentiles = Vec::new();
        let mut estimates = Vec::new();
        let mut open = open_constants(&questions);
        for id in open.keys() {
            let Definition::Statistic(statistic) = &model.constants[id.0].definition else {
                continue;
            };
            let estimate = self.estimate(statistic, &bindings, &constants, findings)?;
            if !estimate.value.is_finite() {
                let error = Code::Undefined.error("a percentile or confidence bound is infinite");
                return Err(error.at(statistic.value.span, "that of this").into());
            }
            percentiles.extend((statistic.kind == StatisticKind::Percentile).then_some(estimate));
            estimates.push(ConstantValue {
                name: model.names.constants[id.0].clone(),
                value: show(estimate.value),
            });
        }
        open.retain(|id, _| !matches!(model.constants[id.0].definition, Definition::Statistic(_)));
        if !open.is_empty() {
            return Err(missing_values(model, &open).into());
        }
        if !estimates.is_empty() {
            constants.append(&mut estimates);
            bindings = Bindings::new(model, &constants)?;
        }

        let mut built = None;
        if questions.iter().any(|question| !question.is_static()) {
            let run = &mut self.run(&constants, findings);
            let bound = run.bind(&self.builder.questions, |_| false)?;
            built =
                Some(self.builder.build(&constants_of(design).collect::<Vec<_>>(), &bound, run)?);
        }
        if let Some(rejected) = self.rejection(&bindings, built.as_ref())? {
            return Ok(rejected);
        }
        let goals = self.problem.goals.iter().filter_map(|goal| goal.value.as_ref());
        let value = |(position, goal)| {
            self.value(&bindings.apply(goal), built.as_ref().map(|engines| engines.of(position)))
        };
        let values = goals.enumerate().map(value).collect::<Fallible<_>>()?;
        Ok(Outcome::Feasible { values, percentiles })
    }

    /// Without a model, only the requirements that need none count.
    fn rejection(
        &self,
        bindings: &Bindings,
        engines: Option<&Engines>,
    ) -> Fallible<Option<Outcome>> {
        let mut missed = Vec::new();
        let mut violation = 0.0;
        // The requirements are the last questions.
        let first = self.builder.questions.len() - self.problem.requirements.len();
        for (position, requirement) in (first..).zip(&self.problem.requirements) {
            let built = engines.map(|engines| engines.of(position));
            let condition = bindings.apply(requirement);
            if (built.is_some() || is_ready(&condition))
                && self.value(&condition, built)?.value == 0.0
            {
                let words =
                    self.sources.text(requirement.span).split_whitespace().collect::<Vec<_>>();
                missed.push(format!("`{}`", words.join(" ")));
                violation += self
                    .shortfall(requirement, bindings, built)
                    .filter(|share| *share >= 0.0)
                    .unwrap_or(1.0);
            }
        }
        Ok((!missed.is_empty()).then(|| Outcome::Rejected {
            reason: format!("it misses {}", missed.join(" and ")),
            violation,
        }))
    }

    /// How far apart the sides of a comparison are, from 0 to 1. This leads a search towards
    /// feasible designs.
    fn shortfall(
        &self,
        requirement: &Expr,
        bindings: &Bindings,
        built: Option<&dyn Engine>,
    ) -> Option<f64> {
        let sides = match &requirement.kind {
            Kind::Apply(Op::Compare(_), sides) if sides[0].ty.is_number() => {
                [sides[0].clone(), sides[1].clone()]
            }
            Kind::Query(query) => {
                let number = Kind::Query(Box::new(Query { threshold: None, ..(**query).clone() }));
                [
                    Expr::new(number, Type::Double, requirement.span),
                    query.threshold.as_ref()?.1.clone(),
                ]
            }
            _ => return None,
        };
        let [a, b] = sides
            .map(|side| self.value(&bindings.apply(&side), built).ok().map(|figure| figure.value));
        let distance = (a? - b?).abs();
        Some(distance / (distance + if b? == 0.0 { 1.0 } else { b?.abs() }))
    }

    fn value(&self, expr: &Expr, built: Option<&dyn Engine>) -> Fallible<Figure> {
        let Some(engine) = built.filter(|_| !is_ready(expr)) else {
            let value = expr
                .evaluate(&NoVariables)
                .map_err(|error| error.diagnostic(&self.problem.model.names))?;
            return Ok(figure(&value.into_real()));
        };
        let answered =
            engine.answer(expr, Accuracy::Relative(self.problem.precision), self.builder.limits)?;
        answered.number(expr.span).map(|number| figure(&number))
    }

    /// Every design gets the same seed, and so the same draws: chance then hardly affects how they
    /// compare.
    fn estimate(
        &self,
        statistic: &Statistic,
        bindings: &Bindings,
        constants: &[ConstantValue],
        findings: &mut Findings,
    ) -> Fallible<Figure> {
        let top = if statistic.kind == StatisticKind::Percentile { 100.0 } else { 1.0 };
        let level = bindings.apply(&statistic.level).as_real().map(|level| level.to_f64());
        let level = level.filter(|level| *level > 0.0 && *level < top);
        let error =
            Code::BadQuery.error(format!("the first argument must lie between 0 and {top}"));
        let level = level.ok_or(error.at(statistic.level.span, "this does not"))?;
        let mut aside = Findings::default();
        let run = &mut self.run(constants, &mut aside);
        let estimate = if statistic.kind == StatisticKind::Percentile {
            let Problem { draws, seed, .. } = *self.problem;
            let experiment = Experiment {
                tolerance: 1.0,
                samples: Some(draws),
                wants_shares: false,
                ..Experiment::new(vec![level], 0.95, seed)
            };
            let found = uncertainty(run, &statistic.value, &experiment)?.percentiles.remove(0);
            // The last digits are noise, which must not decide a requirement that the percentile
            // meets exactly.
            let [value, lower, upper] = [found.value, found.bounds.low, found.bounds.high]
                .map(|end| round_to_digits(end, 12));
            Figure { value, lower, upper }
        } else {
            let bounds = confidence::confidence(run, &statistic.value, &Question::at_level(level))?
                [0]
            .bounds;
            let is_lower = statistic.kind == StatisticKind::LowerBound;
            Figure::point(if is_lower { bounds.low } else { bounds.high })
        };
        let (errors, remarks): (Vec<_>, Vec<_>) =
            aside.diagnostics.into_iter().partition(Diagnostic::is_error);
        findings.diagnostics.extend(remarks);
        Failure::unless_clean(errors).map(|()| estimate)
    }
}

impl Backend for Evaluator<'_> {
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()> {
        let mut families: IndexMap<Vec<ConstantValue>, Vec<usize>> = IndexMap::new();
        for (index, design) in designs.iter().enumerate() {
            let structure =
                constants_of(design).filter(|given| self.builder.is_structural(&given.name));
            families.entry(structure.collect()).or_default().push(index);
        }
        let one = |&index: &usize| {
            self.builder.limits.poll().and_then(|()| report(index, self.outcome(&designs[index])?))
        };
        // The first member explores for the others.
        families.into_values().collect::<Vec<_>>().par_iter().try_for_each(|members| {
            one(&members[0])?;
            members[1..].par_iter().try_for_each(one)
        })
    }
}
