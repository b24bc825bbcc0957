//! Which safety integrity level of IEC 61508-1, tables 2 and 3, a result has earned.
//!
//! A level is only given for a measure that a worse system cannot improve: the worst case over all
//! choices, at the bad end of whatever is not known of the constants.

use super::confidence::{self, confidence};
use super::run::{Directions, Findings, Run};
use super::uncertainty::{Experiment, Spread, uncertainty};
use crate::check::{Accuracy, Verdict};
use crate::ir::{
    Comparison, Definition, Direction, Expr, Instance, Limit, Mean, Measure, Model, ModelType,
    Module, Op, Path, Query, Window,
};
use crate::number::{Real, Scalar};
use crate::passes::{
    Bindings, influencing_modules, instantiate_open, is_coarse_against_tests, open_constants,
};
use crate::source::{Cause, Code, Failure, Fallible};

/// The percentile, and the confidence, that a level must hold for.
pub const LEVEL: f64 = 0.95;
pub const DEFAULT_SAMPLES: usize = 1000;

/// Whether a hazard can last for ever is decided on the states, if there are at most so many.
const MOST_STATES_TO_SEARCH: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// Judged by the mean probability of failure on demand.
    Low,
    /// Judged by the frequency of failure per hour.
    High,
}

/// What the measure behind a level allows for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// It is the number that is shown.
    AsShown,
    /// It is a frequency, over only the hours without the hazard.
    HoursAtRisk,
    /// The uncertain constants are at the upper end of their 95th percentile's interval.
    Percentile,
    /// The observed constants are at the upper end of their 95% confidence interval.
    Confidence,
}

#[derive(Clone, Copy)]
pub struct Band {
    pub demand: Demand,
    /// What the upper bound reaches, from 1 to 4, or else 0.
    pub level: u8,
    /// Whether the lower bound reaches a higher one.
    pub is_on_the_edge: bool,
    pub basis: Basis,
    /// The upper bound.
    pub measure: f64,
}

/// What a hazard is judged by.
pub(super) struct Criterion<'a> {
    pub demand: Demand,
    pub basis: Basis,
    pub hazard: &'a Expr,
    /// With its constants still open. The measure rises with it.
    pub query: &'a Expr,
    /// The measure, for a value of the query.
    pub measure: &'a dyn Fn(Real) -> Real,
    /// The measure where each constant has its mean or its frequency.
    pub estimate: Real,
    /// Of the query, if it has been sampled already.
    pub spread: Option<&'a Spread>,
}

impl Demand {
    /// A value reaches a level if it is below 10 to the minus this.
    pub fn decade(self, level: u8) -> u8 {
        level + if self == Demand::High { 4 } else { 0 }
    }
}

impl Band {
    fn reached(demand: Demand, worst: &Real, basis: Basis) -> Band {
        let against =
            |level: u8| worst.orderings(&Real::ratio(1, 10_i64.pow(demand.decade(level).into())));
        let level = (1..=4).rfind(|&level| against(level).1.is_lt()).unwrap_or(0);
        let is_on_the_edge = level < 4 && against(level + 1).0.is_lt();
        Band { demand, level, is_on_the_edge, basis, measure: worst.float_bounds().1 }
    }
}

/// The constant rate that gives this probability of a failure in so many hours: -ln(1 - P) / T. Unlike
/// P / T, it does not level off as the failure becomes certain.
pub(super) fn equivalent_rate(survival: &Real, hours: &Real) -> Real {
    let rate = survival.ln().and_then(|logarithm| logarithm.negated().over(hours));
    rate.map_or(Real::INFINITY, |rate| rate.max(&Real::integer(0)))
}

/// The length of a window in hours, if it ends and the model's steps have a length.
pub(super) fn hours_of(window: &Window, model: &Model) -> Option<Expr> {
    let (end, step) = window.to.as_ref().zip(model.time_step.as_ref())?;
    let steps = match window.is_continuous {
        true => end.steps.clone(),
        false => Expr::apply(Op::Floor, [end.steps.clone()], window.span),
    };
    Some(steps.with(Op::Product, step).with(Op::Divide, &Expr::integer(3600, window.span)))
}

/// The samples that the percentiles of a hazard come from.
pub(super) fn experiment(samples: usize, seed: u64) -> Experiment {
    // Each percentile is shown with its interval, so only a very wide one needs a warning.
    let percents = vec![5.0, 50.0, 100.0 * LEVEL];
    Experiment { samples: Some(samples), tolerance: 0.25, ..Experiment::new(percents, LEVEL, seed) }
}

/// A band, or why there is none as the end of a sentence.
type Graded = Result<Band, String>;

/// `None` with a warning, if no band can be vouched for.
fn reported(graded: Fallible<Graded>, about: &Expr, run: &mut Run<'_>) -> Option<Band> {
    let reason = match graded {
        Ok(Ok(band)) => return Some(band),
        Ok(Err(reason)) => reason,
        Err(failure) if failure.cause() == Cause::Interruption => {
            return run.findings.noted(Err(failure));
        }
        Err(Failure(errors)) => format!("its measure could not be found: {}", errors[0].message),
    };
    let warning = Code::Ignored.warning("this has no SIL band");
    run.findings.add(warning.at(about.span, reason));
    None
}

impl Criterion<'_> {
    pub fn band(&self, run: &mut Run<'_>) -> Option<Band> {
        let graded = self.graded(&mut run.with(run.constants, &mut Findings::default()));
        reported(graded, self.hazard, run)
    }

    fn graded(&self, run: &mut Run<'_>) -> Fallible<Graded> {
        let (instance, hazard) =
            run.prepare(std::slice::from_ref(self.hazard), Directions::Needed)?;
        let is_coarse = |module: &&Module| {
            let period = module.schedule.as_ref().map(|schedule| schedule.period.to_f64());
            !instance.settles && period.is_some_and(is_coarse_against_tests)
        };
        if let Some(mode) = influencing_modules(&instance, &hazard[0]).into_iter().find(is_coarse) {
            return Ok(Err(format!(
                "the time step is too coarse for the tests of `{}`",
                mode.name
            )));
        }
        let (upper_end, basis) = match doubts(run, self.query)? {
            [false, false] => {
                return Ok(Ok(Band::reached(self.demand, &self.estimate, self.basis)));
            }
            [true, false] => (self.percentile(run)?, Basis::Percentile),
            [false, true] => {
                let question = confidence::Question::at_level(LEVEL);
                (confidence(run, self.query, &question)?[0].bounds.high, Basis::Confidence)
            }
            [true, true] => {
                return Ok(Err(
                    "no method allows for uncertain and observed constants at once".into()
                ));
            }
        };
        if !upper_end.is_finite() {
            return Ok(Err("there are too few samples or observations to bound it".into()));
        }
        let worst = (self.measure)(Real::Exact(Scalar::from_f64(upper_end))).max(&self.estimate);
        Ok(Ok(Band::reached(self.demand, &worst, basis)))
    }

    fn percentile(&self, run: &mut Run<'_>) -> Fallible<f64> {
        let upper_end = |spread: &Spread| {
            spread.percentiles.last().map_or(f64::INFINITY, |highest| highest.bounds.high)
        };
        if let Some(spread) = self.spread {
            return Ok(upper_end(spread));
        }
        let experiment = Experiment { wants_shares: false, ..experiment(DEFAULT_SAMPLES, 1) };
        Ok(upper_end(&uncertainty(run, self.query, &experiment)?))
    }
}

/// Whether a query depends on uncertain constants, and whether on observed ones.
fn doubts(run: &Run<'_>, query: &Expr) -> Fallible<[bool; 2]> {
    let model = run.model;
    let kinds = [Definition::is_uncertain, Definition::is_observed];
    let is_doubtful =
        |definition: &Definition| definition.is_uncertain() || definition.is_observed();
    if !model.constants.iter().any(|constant| is_doubtful(&constant.definition)) {
        return Ok([false; 2]);
    }
    let bindings = Bindings::leaving_open(model, run.constants, is_doubtful)?;
    let query = &bindings.apply(query);
    let (instance, mut open) = instantiate_open(model, &bindings)?;
    let modules = influencing_modules(&instance, query);
    open.extend(open_constants(modules.into_iter().flat_map(Module::expressions).chain([query])));
    Ok(kinds.map(|is_of_kind| open.keys().any(|id| is_of_kind(&model.constants[id.0].definition))))
}

/// The band of an `S`, read as a PFDavg, or of a `Freq`, read as a PFH. `instance` has answered it.
pub(super) fn band_of(
    run: &mut Run<'_>,
    instance: &Instance,
    property: &Expr,
    verdict: &Verdict,
) -> Option<Band> {
    let graded =
        graded(&mut run.with(run.constants, &mut Findings::default()), instance, property, verdict);
    reported(graded, property, run)
}

fn graded(
    run: &mut Run<'_>,
    instance: &Instance,
    property: &Expr,
    verdict: &Verdict,
) -> Fallible<Graded> {
    let other_query =
        || Err("only `S=?` has one, and `Freq=?` in a model with a `time_step`".into());
    let (Some(query), Some(shown)) = (property.as_query(), worst_of(verdict)) else {
        return Ok(other_query());
    };
    let (hazard, frequency) = match &query.measure {
        Measure::LongRun(formula) | Measure::Mean(Mean { formula, frequency: None, .. }) => {
            (formula, None)
        }
        Measure::Mean(mean) if run.model.time_step.is_some() => (&mean.formula, Some(mean)),
        _ => return Ok(other_query()),
    };
    let is_worst = |direction: Option<Direction>| direction == Some(Direction::Max);
    if (instance.model_type == ModelType::Mdp && !is_worst(query.direction))
        || (instance.has_intervals() && !is_worst(query.nature(instance.model_type)))
    {
        return Ok(Err("only the worst case earns one, so ask with `max`".into()));
    }
    let as_shown = Criterion {
        demand: Demand::Low,
        basis: Basis::AsShown,
        hazard,
        query: property,
        measure: &|value| value,
        estimate: shown.clone(),
        spread: None,
    };
    let Some(mean) = frequency else { return as_shown.graded(run) };
    if mean.window.to.is_none() && may_last_for_ever(run, hazard)? {
        return Ok(Err(
            "it may stay failed, which lowers a long-run frequency; give a mission time".into(),
        ));
    }
    let query = &pfh(property, mean, run.model);
    let estimate = match value_of(run, query) {
        // No hour is without the hazard.
        Err(failure) if failure.has(Code::DivisionByZero) => Real::INFINITY,
        found => worst_of(&found?).cloned().unwrap_or(Real::INFINITY),
    };
    Criterion { demand: Demand::High, basis: Basis::HoursAtRisk, query, estimate, ..as_shown }
        .graded(run)
}

/// Over the initial states.
pub(super) fn worst_of(verdict: &Verdict) -> Option<&Real> {
    match verdict {
        Verdict::Number(worst) | Verdict::Unfinished(worst) | Verdict::Range(_, worst) => {
            Some(worst)
        }
        _ => None,
    }
}

pub(super) fn value_of(run: &mut Run<'_>, property: &Expr) -> Fallible<Verdict> {
    let (instance, bound) = run.prepare(std::slice::from_ref(property), Directions::Needed)?;
    let engine = run.plan(&instance, |planner| planner.engine_for(&bound[0]))?;
    Ok(engine.answer(&bound[0], Accuracy::Relative(1e-6), run.limits)?.verdict)
}

pub(super) fn extreme(measure: Measure, direction: Direction, about: &Expr) -> Expr {
    let [direction, nature] = [Some(direction); 2];
    let query = Query { measure, direction, nature, threshold: None };
    query.into_expr(about.span)
}

/// How often the hazard becomes true, a start with it included, divided by the hours without it. So
/// staying failed cannot improve it. With choices, each side of the quotient is at its worst.
fn pfh(frequency: &Expr, Mean { formula, window, .. }: &Mean, model: &Model) -> Expr {
    let at_risk = match window.to {
        Some(_) => {
            Measure::Mean(Mean { formula: formula.not(), window: window.clone(), frequency: None })
        }
        None => Measure::LongRun(formula.not()),
    };
    let at_risk = extreme(at_risk, Direction::Min, frequency);
    let at_start = Window { to: Some(Limit::at_step(0, window.span)), ..window.clone() };
    let at_start = Expr::worst_case(Expr::boolean(true, window.span), formula.clone(), at_start);
    let entries = match hours_of(window, model) {
        Some(hours) => frequency.with(Op::Sum, &at_start.with(Op::Divide, &hours)),
        None => frequency.clone(),
    };
    entries.with(Op::Divide, &at_risk)
}

/// Whether some reachable state can keep the hazard true for good. True also if that is not known.
fn may_last_for_ever(run: &mut Run<'_>, hazard: &Expr) -> Fallible<bool> {
    let (instance, bound) = run.prepare(std::slice::from_ref(hazard), Directions::Needed)?;
    let span = hazard.span;
    let reaches = |goal: Expr| Path::until(Expr::boolean(true, span), goal, false);
    let truth = |measure: Measure, direction: Option<Direction>, threshold| {
        let query = Query { measure, direction, nature: direction, threshold };
        query.into_expr(span)
    };
    let recovers = match instance.model_type {
        ModelType::Mdp => {
            let positive = Some((Comparison::Greater, Expr::integer(0, span)));
            truth(Measure::Probability(reaches(hazard.not())), Some(Direction::Min), positive)
        }
        _ => truth(Measure::Exists(reaches(hazard.not())), None, None),
    };
    let gets_stuck = truth(Measure::Exists(reaches(recovers.not())), None, None);
    let limits = &run.limits.with_at_most_states(MOST_STATES_TO_SEARCH);
    match value_of(&mut Run { limits, ..run.on(run.model) }, &gets_stuck) {
        // Where each mode is mended whatever the others do, all are working again at some time.
        Err(failure) if failure.cause() == Cause::Limit => {
            let modules = influencing_modules(&instance, &bound[0]);
            let is_mended = |module: &&Module| module.is_autonomous() && !module.stays_failed();
            Ok(!modules.iter().all(is_mended) || bound[0].holds_in(&*instance).unwrap_or(true))
        }
        verdict => Ok(verdict? != Verdict::Bool(false)),
    }
}
