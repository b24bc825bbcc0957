//! Every question about one instance of a model. Those about many designs are in `study`.

use super::{Analysis, Session};
use crate::analysis::{
    self, Checked, Inquiry, Summary, confidence, dcca, fmea, param, safety, simulate, uncertainty,
};
use crate::check::Accuracy;
use crate::ir::{Model, Property};
use crate::lower::Program;
use crate::output::json::{
    AnswerRecord, CausesRecord, ConfidenceRecord, EstimateRecord, FmeaRecord, FormulaRecord,
    ModelRecord, SafetyRecord, SpreadRecord,
};
use crate::output::report::{Report, Subject};
use crate::source::Fallible;
use serde::Serialize;

/// Validates every reachable state, and warns of what is declared and never used.
#[derive(Default)]
pub(crate) struct Check {
    pub max_order: Option<u32>,
}

impl Analysis for Check {
    type Outcome = Summary;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Summary> {
        let sources = session.sources.clone();
        analysis::check(&mut session.run(&program.model), &sources, self.max_order)?;
        session.findings.diagnostics.splice(0..0, program.unused(&sources));
        Ok(session.findings.summary.clone())
    }

    fn record(&self, summary: &Summary, _: &Model) -> impl Serialize {
        ModelRecord::new(summary)
    }
}

pub(crate) struct Pctl {
    pub properties: Vec<Property>,
    pub inquiry: Inquiry,
}

impl Analysis for Pctl {
    type Outcome = Vec<Checked>;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Vec<Checked>> {
        analysis::pctl(&mut session.run(&program.model), &self.properties, self.inquiry)
    }

    fn record(&self, results: &Vec<Checked>, model: &Model) -> impl Serialize {
        results
            .iter()
            .map(|checked| AnswerRecord::new(checked, self.inquiry.accuracy, &model.names))
            .collect::<Vec<_>>()
    }

    fn report(&self, results: &Vec<Checked>, subject: &Subject<'_>, report: &mut Report) {
        report.add_answers(subject, results, self.inquiry.accuracy);
    }
}

pub(crate) struct Param {
    pub property: Property,
    pub wanted: param::Wanted,

    pub point: param::Point,
}

pub(crate) struct Formula {
    pub derivation: param::Derivation,
    pub evaluation: Option<param::Evaluation>,
    /// Source code or a drawing, which the client may add for the record.
    pub code: Option<String>,
}

impl Param {
    pub fn accuracy(&self) -> Accuracy {
        if self.point.exact { Accuracy::Exact } else { Accuracy::Relative(param::PRECISION) }
    }
}

impl Analysis for Param {
    type Outcome = Formula;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Formula> {
        let model = self.property.model_for(&program.model);
        let run = &mut session.run(&model);
        let mut derivation = param::param(run, &self.property.value, &self.wanted)?;
        let form = &mut derivation.form;
        let has_point = !self.point.at.is_empty()
            || (self.point.of_a_number && form.circuit.as_constant(form.output).is_some());
        let evaluation = has_point
            .then(|| param::evaluate(run, form, &self.wanted.parameters, &self.point))
            .transpose()?;
        Ok(Formula { derivation, evaluation, code: None })
    }

    fn record(&self, formula: &Formula, _: &Model) -> impl Serialize {
        let (derivation, evaluation) = (&formula.derivation, formula.evaluation.as_ref());
        let mut record =
            FormulaRecord::new(derivation, &self.property.text, evaluation, self.accuracy());
        record.code.clone_from(&formula.code);
        record
    }

    fn report(&self, found: &Formula, subject: &Subject<'_>, report: &mut Report) {
        let evaluation = found.evaluation.as_ref();
        report.add_formula(subject, &self.property, &found.derivation, &self.point.at, evaluation);
    }
}

pub(crate) struct Confidence {
    pub property: Property,
    pub question: confidence::Question,
}

impl Analysis for Confidence {
    /// By level. With a report, further ones follow those that were asked for.
    type Outcome = Vec<confidence::Confidence>;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        // The picture shows how the interval grows with the level.
        let mut question = self.question.clone();
        let is_added =
            |level: &f64| session.report.is_some() && !self.question.levels.contains(level);
        question.levels.extend([0.8, 0.9, 0.95, 0.99, 0.999].into_iter().filter(is_added));
        let model = self.property.model_for(&program.model);
        confidence::confidence(&mut session.run(&model), &self.property.value, &question)
    }

    fn report(&self, results: &Self::Outcome, subject: &Subject<'_>, report: &mut Report) {
        let asked = self.question.levels.len();
        report.add_confidence(subject, &self.property, &self.question, results, asked);
    }

    fn record(&self, results: &Self::Outcome, model: &Model) -> impl Serialize {
        results[..self.question.levels.len()]
            .iter()
            .map(|result| ConfidenceRecord::new(result, &self.property.text, model))
            .collect::<Vec<_>>()
    }
}

pub(crate) struct Uncertainty {
    pub property: Property,
    pub experiment: uncertainty::Experiment,
}

impl Analysis for Uncertainty {
    type Outcome = uncertainty::Spread;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        let model = self.property.model_for(&program.model);
        uncertainty::uncertainty(&mut session.run(&model), &self.property.value, &self.experiment)
    }

    fn record(&self, spread: &Self::Outcome, model: &Model) -> impl Serialize {
        SpreadRecord::new(spread, &self.property.text, self.experiment.level, &model.names)
    }

    fn report(&self, spread: &Self::Outcome, subject: &Subject<'_>, report: &mut Report) {
        report.add_spread(subject, &self.property, spread, &self.experiment);
    }
}

pub(crate) struct Dcca {
    pub question: dcca::Question,
    /// As it was written.
    pub hazard: String,
    /// How many a report shows.
    pub traces: usize,
}

impl Analysis for Dcca {
    type Outcome = dcca::Causes;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        dcca::dcca(&mut session.run(&program.model), &self.question)
    }

    fn record(&self, causes: &Self::Outcome, model: &Model) -> impl Serialize {
        CausesRecord::new(causes, &model.names)
    }

    fn report(&self, causes: &Self::Outcome, subject: &Subject<'_>, report: &mut Report) {
        report.add_causes(subject, &self.hazard, &self.question, causes, self.traces);
    }
}

/// One question for each hazard, and the hazards as they were written.
pub(crate) struct Fmea {
    pub questions: Vec<dcca::Question>,
    pub hazards: Vec<String>,
}

impl Analysis for Fmea {
    type Outcome = fmea::Fmea;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        fmea::fmea(&mut session.run(&program.model), &self.questions)
    }

    fn record(&self, table: &Self::Outcome, model: &Model) -> impl Serialize {
        FmeaRecord::new(table, &self.hazards, &model.names)
    }

    fn report(&self, table: &Self::Outcome, subject: &Subject<'_>, report: &mut Report) {
        report.add_fmea(subject, &self.hazards, &self.questions, table);
    }
}

impl Analysis for safety::Brief {
    type Outcome = safety::Assessment;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        safety::assess(&mut session.run(&program.model), self)
    }

    fn record(&self, assessment: &Self::Outcome, model: &Model) -> impl Serialize {
        SafetyRecord::new(self, assessment, &model.names)
    }

    fn report(&self, assessment: &Self::Outcome, subject: &Subject<'_>, report: &mut Report) {
        report.add_safety(subject, self, assessment);
    }
}

/// Estimates a bounded property from random runs.
pub(crate) struct Simulate {
    pub property: Property,
    pub trials: simulate::Trials,
}

impl Analysis for Simulate {
    type Outcome = simulate::Estimate;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        let model = self.property.model_for(&program.model);
        simulate::estimate(&mut session.run(&model), &self.property.value, &self.trials)
    }

    fn record(&self, estimate: &Self::Outcome, _: &Model) -> impl Serialize {
        EstimateRecord::new(estimate, &self.property.text, self.trials.level)
    }
}
