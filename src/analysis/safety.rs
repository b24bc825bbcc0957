//! Everything that an assessor asks about the hazards of a system, in one run.

use super::dcca::{Causes, Question, Weighing, dcca};
use super::fault_tree::{self, FaultTree, fault_tree};
use super::fmea::{Fmea, tabulate};
use super::integrity::{Band, Demand};
use super::run::{Directions, Findings, Run};
use super::uncertainty::{Experiment, Spread, uncertainty};
use crate::engine::{Curve, curve_by_any_engine};
use crate::ir::{Expr, Model, Op, Trial};
use crate::number::Real;
use crate::source::Fallible;

/// Of the percentiles' intervals.
pub(crate) const LEVEL: f64 = 0.95;
pub(crate) const DEFAULT_SAMPLES: usize = 1000;

pub(crate) struct Brief {
    /// As they were written.
    pub hazards: Vec<String>,
    /// By hazard.
    pub questions: Vec<Question>,
    /// For a model with uncertain constants.
    pub experiment: Experiment,
    /// Whether the curves and the trees are wanted.
    pub draws: bool,
}

pub(crate) struct Assessment {
    /// It holds the causes of each hazard.
    pub fmea: Fmea,
    pub hazards: Vec<Assessed>,
}

/// What is known of one hazard besides its causes.
pub(crate) struct Assessed {
    /// The mission time, if the model's steps have a length.
    pub hours: Option<f64>,
    /// The probability that it ever occurs, over that time.
    pub per_hour: Option<Real>,
    pub band: Option<Band>,
    pub curve: Option<Curve>,
    pub tree: Option<FaultTree>,
    pub spread: Option<Spread>,
}

impl Brief {
    pub fn new(
        hazards: Vec<String>,
        questions: Vec<Question>,
        samples: usize,
        seed: u64,
        draws: bool,
    ) -> Brief {
        let questions =
            questions.into_iter().map(|own| Question { wants_importance: true, ..own }).collect();
        // Each percentile is shown with its interval, so only a very wide one needs a warning.
        let experiment = Experiment {
            samples: Some(samples),
            tolerance: 0.25,
            ..Experiment::new(vec![5.0, 50.0, 95.0], LEVEL, seed)
        };
        Brief { hazards, questions, experiment, draws }
    }
}

/// Proof tests are the mark of a function that waits for a demand.
pub(crate) fn usual_weighing(model: &Model) -> Weighing {
    let is_tested = model
        .failure_modes
        .iter()
        .any(|mode| matches!(mode.trial, Trial::PerTime { tests: Some(_), .. }));
    if is_tested { Weighing::Average } else { Weighing::Ever }
}

/// A part that fails becomes a finding, and the rest is still given.
pub(crate) fn assess(run: &mut Run<'_>, brief: &Brief) -> Fallible<Assessment> {
    let mut causes = Vec::new();
    let mut hazards = Vec::new();
    for (text, question) in brief.hazards.iter().zip(&brief.questions) {
        let found = dcca(run, question)?;
        hazards.push(assess_one(run, brief, text, question, &found)?);
        causes.push(found);
    }
    Ok(Assessment { fmea: tabulate(run, causes)?, hazards })
}

fn assess_one(
    run: &mut Run<'_>,
    brief: &Brief,
    text: &str,
    question: &Question,
    found: &Causes,
) -> Fallible<Assessed> {
    let Question { hazard, within, weighing, .. } = question;
    let course = if *weighing == Weighing::Ever { Weighing::Ever } else { Weighing::End }
        .risk(hazard, within);
    let hours = within.to.as_ref().zip(run.model.time_step.as_ref()).map(|(end, step)| {
        end.steps.with(Op::Product, step).with(Op::Divide, &Expr::integer(3600, within.span))
    });
    let (instance, bound) =
        run.prepare(&Vec::from_iter([course].into_iter().chain(hours)), Directions::Needed)?;
    let hours = bound.get(1).and_then(Expr::as_real);
    let risk = found.ranking.as_ref().map(|ranking| &ranking.risk);
    let per_hour = risk
        .zip(hours.as_ref())
        .filter(|_| *weighing == Weighing::Ever)
        .and_then(|(risk, hours)| risk.over(hours).ok());
    let band = match weighing {
        Weighing::Average => risk.map(|own| Band::reached(Demand::Low, own)),
        _ => per_hour.as_ref().map(|own| Band::reached(Demand::High, own)),
    };
    let curve =
        brief.draws.then(|| curve_by_any_engine(&instance, &bound[0], run.limits)).flatten();
    run.findings.diagnostics.extend(curve.as_ref().and_then(|own| own.warning(hazard.span)));

    // These have their own builds, whose sizes are not the report's.
    let mut aside = Findings::default();
    let mut own = run.with(run.settings, &mut aside);
    let tree = fault_tree::Question {
        hazard: hazard.clone(),
        text: text.to_owned(),
        max_order: question.max_order,
    };
    let tree = brief.draws.then(|| fault_tree(&mut own, &tree));
    let is_set = |name: &String| own.settings.iter().any(|setting| setting.name == *name);
    let mut constants = own.model.constants.iter().zip(&own.model.names.constants);
    let is_uncertain =
        constants.any(|(constant, name)| constant.definition.is_uncertain() && !is_set(name));
    let spread = is_uncertain
        .then(|| uncertainty(&mut own, &weighing.risk(hazard, within), &brief.experiment));
    run.findings.diagnostics.append(&mut aside.diagnostics);
    Ok(Assessed {
        hours: hours.map(|own| own.to_f64()),
        per_hour,
        band,
        curve,
        tree: tree.and_then(|own| run.findings.noted(own)),
        spread: spread.and_then(|own| run.findings.noted(own)),
    })
}
