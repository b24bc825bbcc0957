//! Confidence intervals for a property, from observed counts (after Calinescu et al., "Formal
//! Verification With Confidence Intervals to Establish Quality of Service Properties of Software
//! Systems").
//!
//! Each group of outcomes gets simultaneous intervals, and each rate one of its own. The property's
//! interval holds its value for every choice within them.

mod advice;
mod bounder;
mod coherent;
mod columns;
mod observations;
mod reader;
mod region;
mod relaxation;
mod support;

pub use advice::Advice;
pub use columns::with_columns;
pub use observations::observe;
pub use region::Method;

use super::run::Directions;
use super::threshold::split_threshold;
use super::{Findings, Requirement, Run};
use crate::check::Accuracy;
use crate::engine::Task;
use crate::ir::Expr;
use crate::number::{Interval, Real};
use crate::source::{Cause, Code, Fallible};
use bounder::Bounder;
use region::Region;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The same level for every group
    Equal,
    /// Lower levels for the groups that widen the interval most
    Tightened,
}

pub const DEFAULT_MOST_GATES: usize = 300_000;

#[derive(Clone)]
pub struct Question {
    pub levels: Vec<f64>,
    pub method: Method,
    pub split: Split,
    /// Beyond this many gates, the interval solver takes over from the closed form.
    pub most_gates: usize,
}

impl Question {
    pub fn at_level(level: f64) -> Question {
        let (method, split) = (Method::ClopperPearson, Split::Tightened);
        Question { levels: vec![level], method, split, most_gates: DEFAULT_MOST_GATES }
    }
}

pub struct Confidence {
    pub level: f64,
    /// At the observed frequencies.
    pub value: Option<Real>,
    pub bounds: Interval,
    pub requirement: Option<Requirement>,
    /// Whether the probabilities were allowed to differ from visit to visit, which can only widen
    /// the interval.
    pub relaxed: bool,
    /// Each group that the result depends on, with its own level.
    pub levels: Vec<(usize, f64)>,
    pub advice: Option<Advice>,
}

/// One result for each level.
pub fn confidence(
    run: &mut Run<'_>,
    property: &Expr,
    question: &Question,
) -> Fallible<Vec<Confidence>> {
    let model = run.model;
    if model.groups.is_empty() {
        let error = Code::BadObservations.error("there are no observations");
        return Err(error
            .help("declare counts as in `param double y = 95 5;` or `param double lambda = 3 in 1e6 h;`, \
                 or give `--observations FILE`")
            .into());
    }
    let mut bound = run.bind(std::slice::from_ref(property), |id| {
        model.constants[id.0].definition.is_observed()
    })?;
    let (number, requirement) = split_threshold(&bound.properties[0], model)?;
    bound.properties = vec![number.clone()];
    let mut bounder = Bounder::new(run, &bound, question.most_gates)?;
    let mut apart = Findings::default();
    let value = at_frequencies(&mut run.with(run.constants, &mut apart), &number)?;
    run.findings.summary.size = run.findings.summary.size.or(apart.summary.size);
    if question.method == Method::Fact {
        let warning = Code::WeakMethod
            .warning("`--method fact` covers the true value less often than its level says");
        run.findings.add(
            warning
                .note(
                    "its 95% intervals for three equal outcomes hold together about 88% of \
                 the time",
                )
                .help("leave `--method` out"),
        );
    }
    let groups = bounder.groups.clone();
    let region =
        Region { model, method: question.method, groups, scales: vec![1.0; model.groups.len()] };
    let mut results = Vec::new();
    for &level in &question.levels {
        let mut shares = region.equal_shares();
        let mut found = bounder.bounds(&region.ranges(level, &shares))?;
        if let Some(slopes) = bounder
            .slopes(&region::estimate(model))
            .filter(|_| question.split == Split::Tightened && shares.len() > 1)
        {
            let tightened = region.tightened_shares(level, &slopes);
            let other = bounder.bounds(&region.ranges(level, &tightened))?;
            if other.bounds.width() < found.bounds.width() {
                shares = tightened;
                found = other;
            }
        }
        let undecided =
            requirement.as_ref().filter(|requirement| requirement.verdict(found.bounds).is_none());
        let advice = undecided
            .map(|requirement| advice::advise(&mut bounder, &region, level, &shares, requirement))
            .transpose()?
            .flatten();
        let level_of = |(&group, &share): (&usize, &f64)| (group, level.powf(share));
        let levels = region.groups.iter().zip(&shares).map(level_of).collect();
        results.push(Confidence {
            level,
            value: value.clone(),
            bounds: found.bounds,
            requirement: requirement.clone(),
            relaxed: found.relaxed,
            levels,
            advice,
        });
    }
    Ok(results)
}

/// This also validates the model at the frequencies.
fn at_frequencies(run: &mut Run<'_>, number: &Expr) -> Fallible<Option<Real>> {
    let (instance, number) = match run.prepare(std::slice::from_ref(number), Directions::Needed) {
        // Only a group that was never observed can still be open.
        Err(failure) if failure.has(Code::OpenConstant) => return Ok(None),
        prepared => prepared?,
    };
    let accuracy = Accuracy::Relative(if instance.settles { 1e-7 } else { 1e-9 });
    let engine = run.plan(&instance, |planner| {
        planner.task = if instance.settles { Task::Values } else { Task::Formula };
        planner.accuracy = accuracy;
        planner.engine_for(&number[0])
    })?;
    run.findings.add_build(engine.size());
    match engine.answer(&number[0], accuracy, run.limits) {
        Ok(answer) => Ok(answer.number(number[0].span).ok()),
        Err(failure)
            if failure.cause() == Cause::Interruption || failure.has(Code::NegativeReward) =>
        {
            Err(failure)
        }
        Err(_) => Ok(None),
    }
}
