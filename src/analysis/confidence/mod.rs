//! Confidence intervals for a property, from observed counts (after Calinescu et al., "Formal Verification With
//! Confidence Intervals to Establish Quality of Service Properties of Software Systems").
//!
//! Each group of outcomes gets simultaneous intervals. The property's interval holds its value for every choice of
//! probabilities within them.

mod advice;
mod bounder;
mod observations;
mod region;
mod relaxation;
mod support;

pub(crate) use advice::Advice;
pub(crate) use observations::observe;
pub(crate) use region::Method;

use super::{Summary, pctl};
use crate::ir::{Comparison, Expr, Kind, Model, NoVariables, Property, Query, Type};
use crate::limits::Limits;
use crate::number::{Interval, Real, Scalar};
use crate::passes::{Bindings, Setting};
use crate::solve::{Accuracy, Verdict};
use crate::source::{Code, Diagnostic, Fallible};
use bounder::Bounder;
use region::Region;
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Split {
    /// The same level for every group
    Equal,
    /// Lower levels for the groups that widen the interval most
    Tightened,
}

pub(crate) const DEFAULT_MOST_GATES: usize = 300_000;

pub(crate) struct Question<'a> {
    pub settings: &'a [Setting],
    pub levels: &'a [f64],
    pub method: Method,
    pub split: Split,
    /// Beyond this many gates, the interval solver takes over from the closed form.
    pub most_gates: usize,
}

pub(crate) struct Confidence {
    pub level: f64,
    /// At the observed frequencies.
    pub value: Option<Real>,
    pub bounds: Interval,
    pub requirement: Option<Requirement>,
    /// Whether the probabilities were allowed to differ from visit to visit, which can only widen the interval.
    pub relaxed: bool,
    /// Each group that the result depends on, with its own level.
    pub levels: Vec<(usize, f64)>,
    pub advice: Option<Advice>,
}

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    comparison: Comparison,
    limit: Real,
    /// The float nearest to the limit.
    pub nearest: f64,
}

impl Requirement {
    /// `None` if the number's enclosure leaves it open.
    pub fn is_met_by(&self, number: &Real) -> Option<bool> {
        self.comparison.decide(number.orderings(&self.limit))
    }

    /// `None` if the bounds leave it open.
    #[inline]
    pub fn verdict(&self, bounds: Interval) -> Option<bool> {
        if bounds.high < self.nearest.next_down() {
            return Some(self.comparison.accepts(Ordering::Less));
        }
        if bounds.low > self.nearest.next_up() {
            return Some(self.comparison.accepts(Ordering::Greater));
        }
        let order = |end: f64| {
            if end.is_finite() { f64::enclosing(&end, &end) } else { Real::Infinite { negative: end < 0.0 } }
                .orderings(&self.limit)
        };
        self.comparison.decide((order(bounds.low).0, order(bounds.high).1))
    }
}

/// The number that a property is about, and what it requires of it.
pub(super) fn split_threshold(property: &Expr, model: &Model) -> Fallible<(Expr, Option<Requirement>)> {
    let requirement = |comparison: Comparison, limit: &Expr| {
        let limit = limit.real_in(&NoVariables).map_err(|error| error.diagnostic(&model.names))?;
        Fallible::Ok(Some(Requirement { comparison, nearest: limit.to_f64(), limit }))
    };
    match &property.kind {
        _ if property.ty.is_number() => return Ok((property.clone(), None)),
        Kind::Query(query) => {
            if let Some((comparison, limit)) = query.threshold.as_ref().filter(|(_, limit)| limit.is_literal()) {
                let number = Query { threshold: None, ..(**query).clone() };
                return Ok((
                    Expr::new(Kind::Query(Box::new(number)), Type::Double, property.span),
                    requirement(*comparison, limit)?,
                ));
            }
        }
        Kind::Apply(crate::ir::Op::Compare(comparison), sides) if sides[0].ty.is_number() && sides[1].is_literal() => {
            return Ok((sides[0].clone(), requirement(*comparison, &sides[1])?));
        }
        _ => {}
    }
    let error = Diagnostic::error(Code::BadQuery, "this command needs a number, or a number with a fixed threshold");
    Err(error.at(property.span, "as in `P=? [F goal]` or `P>=0.9 [F goal]`").into())
}

/// One result for each level.
pub(crate) fn confidence(
    model: &Model,
    property: &Property,
    question: &Question<'_>,
    limits: &Limits,
    summary: &mut Summary,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<Vec<Confidence>> {
    if model.declared_type == Some(crate::ir::ModelType::Ctmc) {
        let error = Diagnostic::error(Code::Unsupported, "observed counts give probabilities, and a CTMC has rates");
        return Err(error
            .help("give each rate a distribution, such as `~ GAMMA(failures, 1/hours)`, and use `samlc uncertainty`")
            .into());
    }
    if model.groups.is_empty() {
        let error = Diagnostic::error(Code::BadObservations, "there are no observations");
        return Err(error.help("declare counts as in `param double y = 95 5;`, or give `--observations FILE`").into());
    }
    let bindings = Bindings::leaving_open(model, question.settings, crate::ir::Definition::is_observed)?;

    let (number, requirement) = split_threshold(&bindings.apply(&property.value), model)?;
    diagnostics.extend(super::subject::remarks(model, &bindings, question.settings, std::slice::from_ref(&number)));
    let mut bounder = Bounder::new(model, &bindings, &number, question, limits, summary, diagnostics)?;
    let value = at_frequencies(model, Property { value: number, ..property.clone() }, question.settings, limits)?;
    if question.method == Method::Fact {
        let warning = Diagnostic::warning(
            Code::WeakMethod,
            "`--method fact` covers the true value less often than its level says",
        );
        diagnostics.push(
            warning
                .note("its 95% intervals for three equal outcomes hold together about 88% of the time")
                .help("leave `--method` out"),
        );
    }
    let region = Region {
        model,
        method: question.method,
        groups: bounder.groups().to_vec(),
        scales: vec![1.0; model.groups.len()],
    };
    let mut results = Vec::new();
    for &level in question.levels {
        let mut shares = region.equal_shares();
        let mut found = bounder.bounds(&region.ranges(level, &shares))?;
        if let Some(slopes) =
            bounder.slopes(&region::estimate(model)).filter(|_| question.split == Split::Tightened && shares.len() > 1)
        {
            let tightened = region.tightened_shares(level, &slopes);
            let other = bounder.bounds(&region.ranges(level, &tightened))?;
            if other.bounds.width() < found.bounds.width() {
                (shares, found) = (tightened, other);
            }
        }
        let undecided = requirement.as_ref().filter(|requirement| requirement.verdict(found.bounds).is_none());
        let advice = undecided
            .map(|requirement| advice::advise(&mut bounder, &region, level, &shares, requirement))
            .transpose()?
            .flatten();
        let levels = region.groups.iter().zip(&shares).map(|(&group, &share)| (group, level.powf(share))).collect();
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
fn at_frequencies(model: &Model, property: Property, settings: &[Setting], limits: &Limits) -> Fallible<Option<Real>> {
    let mut diagnostics = Vec::new();
    let accuracy = Accuracy::Relative(1e-9);
    let results =
        match pctl(model, vec![property], settings, accuracy, limits, &mut Summary::default(), &mut diagnostics) {
            // Only a group that was never observed can still be open.
            Err(failure) if failure.has(Code::OpenConstant) => return Ok(None),
            results => results?,
        };
    diagnostics.retain(|diagnostic| diagnostic.code == Code::TimeLimit || diagnostic.code == Code::NegativeReward);
    crate::source::Failure::unless_clean(diagnostics)?;
    Ok(results.into_iter().find_map(|checked| match checked.answer?.verdict {
        Verdict::Number(number) => Some(number).filter(|number| number.is_within(1e-6)),
        Verdict::Int(integer) => Some(Real::integer(integer)),
        _ => None,
    }))
}
