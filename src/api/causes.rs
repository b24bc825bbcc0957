//! What failure modes cause.

use super::{Diagnostic, Error, Model, Options, Remarks};
use crate::analysis::dcca::{self, Question};
use crate::analysis::safety::{Brief, DEFAULT_SAMPLES};
use crate::driver::{Session, requests};
use crate::lower::Program;
use crate::source::Fallible;

/// So many of the likeliest sets have their trace on a page.
const SHOWN_TRACES: usize = 5;

/// What the probability of a hazard is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weighing {
    /// That it is ever reached in the mission.
    Ever,
    /// That it holds at the end of the mission.
    End,
    /// That it holds, on average over the mission or in the long run.
    Average,
}

/// The hazards as they are written, and a question for each.
fn questions(
    (hazards, within, max_order): (&[&str], Option<&str>, Option<usize>),
    options: &Options,
    session: &mut Session,
    program: &mut Program,
) -> Fallible<(Vec<String>, Vec<Question>)> {
    let hazards = hazards
        .iter()
        .map(|text| super::property(session, program, text))
        .collect::<Fallible<Vec<_>>>()?;
    let within = within.map(|bound| program.add_bound(&mut session.sources, "<within>", bound));
    let within = within.transpose()?.unwrap_or_default();
    let weighing = options.weighing.map_or(dcca::Weighing::Ever, |weighing| match weighing {
        Weighing::Ever => dcca::Weighing::Ever,
        Weighing::End => dcca::Weighing::End,
        Weighing::Average => dcca::Weighing::Average,
    });
    let question = |hazard| Question {
        max_order,
        precision: options.asked_precision,
        weighing,
        top: options.top,
        wants_importance: options.has_importance,
        ..Question::about(hazard, within.clone())
    };
    Ok(hazards.into_iter().map(|property| (property.text, question(property.value))).unzip())
}

impl Model {
    /// The minimal sets of failure modes that can cause a hazard. `within` is a bound such as `1000 h`
    /// for their probabilities, and `max_order` the most modes that a set may have.
    pub fn critical_sets(
        &self,
        hazard: &str,
        within: Option<&str>,
        max_order: Option<usize>,
        options: &Options,
    ) -> Result<CriticalSets, Error> {
        let (causes, remarks) = self.ask(options, |session, program| {
            let (mut hazards, mut questions) =
                questions((&[hazard], within, max_order), options, session, program)?;
            let (question, hazard) = (questions.remove(0), hazards.remove(0));
            Ok(requests::Dcca { question, hazard, traces: SHOWN_TRACES })
        })?;
        let variables = &self.program.model.names.variables;
        let sets = causes.sets.iter().map(|set| {
            let modes = set.modes.iter().map(|mode| variables[mode.0].name.clone()).collect();
            (modes, set.probability.float_bounds())
        });
        let probability = causes.ranking.as_ref().map(|ranking| ranking.risk.float_bounds());
        Ok(CriticalSets { sets: sets.collect(), probability, remarks })
    }

    /// What each failure mode does to each hazard, as `samlc fmea` finds it.
    pub fn fmea(
        &self,
        hazards: &[&str],
        within: Option<&str>,
        max_order: Option<usize>,
        options: &Options,
    ) -> Result<Assessment, Error> {
        let (_, remarks) = self.ask(options, |session, program| {
            let (hazards, questions) =
                questions((hazards, within, max_order), options, session, program)?;
            Ok(requests::Fmea { questions, hazards })
        })?;
        Ok(Assessment { remarks })
    }

    /// All that `samlc safety` finds about some hazards, for a mission such as `10 y`.
    pub fn safety(
        &self,
        hazards: &[&str],
        within: &str,
        max_order: Option<usize>,
        options: &Options,
    ) -> Result<Assessment, Error> {
        let (_, remarks) = self.ask(options, |session, program| {
            let (hazards, questions) =
                questions((hazards, Some(within), max_order), options, session, program)?;
            let brief =
                Brief::new(hazards, questions, DEFAULT_SAMPLES, options.seed, options.has_report);
            Ok(Brief { picks_weighing: options.weighing.is_none(), ..brief })
        })?;
        Ok(Assessment { remarks })
    }
}

/// What [`Model::critical_sets`] found.
#[derive(Clone, Debug)]
pub struct CriticalSets {
    sets: Vec<(Vec<String>, (f64, f64))>,
    probability: Option<(f64, f64)>,
    remarks: Remarks,
}

impl CriticalSets {
    /// Smallest first: the modes of each set, and bounds on the hazard's probability with only
    /// those. Of more than 100,000 sets it has the 1,000 likeliest, and the JSON counts all.
    pub fn sets(&self) -> impl Iterator<Item = (&[String], (f64, f64))> {
        self.sets.iter().map(|(modes, bounds)| (&modes[..], *bounds))
    }

    /// Bounds on the hazard's probability with all modes, unless the model was too large for that.
    pub fn probability(&self) -> Option<(f64, f64)> {
        self.probability
    }
}

/// What [`Model::fmea`] or [`Model::safety`] found. Its JSON and its page hold the findings.
#[derive(Clone, Debug)]
pub struct Assessment {
    remarks: Remarks,
}

with_remarks!(CriticalSets, Assessment);
