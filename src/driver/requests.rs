//! Every question about one instance of a model. Those about many designs are in `study`.

use super::{Request, Session};
use crate::analysis::{
    self, Checked, Inquiry, Summary, confidence, dcca, fmea, param, simulate, uncertainty,
};
use crate::check::Accuracy;
use crate::ir::{Model, Property};
use crate::lower::Program;
use crate::output::json::{
    AnswerRecord, CausesRecord, ConfidenceRecord, EstimateRecord, FmeaRecord, FormulaRecord,
    ModelRecord, SpreadRecord,
};
use crate::source::Fallible;
use serde::Serialize;

/// Validates every reachable state, and warns of what is declared and never used.
#[derive(Default)]
pub(crate) struct Check {
    pub max_order: Option<u32>,
}

impl Request for Check {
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

impl Request for Pctl {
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

impl Request for Param {
    type Outcome = Formula;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Formula> {
        let run = &mut session.run(&program.model);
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
        let mut record = FormulaRecord::new(
            &formula.derivation,
            &self.property.text,
            formula.evaluation.as_ref(),
            self.accuracy(),
        );
        record.code.clone_from(&formula.code);
        record
    }
}

pub(crate) struct Confidence {
    pub property: Property,
    pub question: confidence::Question,
}

impl Request for Confidence {
    /// By level.
    type Outcome = Vec<confidence::Confidence>;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        confidence::confidence(
            &mut session.run(&program.model),
            &self.property.value,
            &self.question,
        )
    }

    fn record(&self, results: &Self::Outcome, model: &Model) -> impl Serialize {
        results
            .iter()
            .map(|result| ConfidenceRecord::new(result, &self.property.text, model))
            .collect::<Vec<_>>()
    }
}

pub(crate) struct Uncertainty {
    pub property: Property,
    pub experiment: uncertainty::Experiment,
}

impl Request for Uncertainty {
    type Outcome = uncertainty::Spread;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        uncertainty::uncertainty(
            &mut session.run(&program.model),
            &self.property.value,
            &self.experiment,
        )
    }

    fn record(&self, spread: &Self::Outcome, model: &Model) -> impl Serialize {
        SpreadRecord::new(spread, &self.property.text, self.experiment.level, &model.names)
    }
}

impl Request for dcca::Question {
    type Outcome = dcca::Causes;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        dcca::dcca(&mut session.run(&program.model), self)
    }

    fn record(&self, causes: &Self::Outcome, model: &Model) -> impl Serialize {
        CausesRecord::new(causes, &model.names)
    }
}

/// One question for each hazard, and the hazards as they were written.
pub(crate) struct Fmea {
    pub questions: Vec<dcca::Question>,
    pub hazards: Vec<String>,
}

impl Request for Fmea {
    type Outcome = fmea::Fmea;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        fmea::fmea(&mut session.run(&program.model), &self.questions)
    }

    fn record(&self, table: &Self::Outcome, model: &Model) -> impl Serialize {
        FmeaRecord::new(table, &self.hazards, &model.names)
    }
}

/// Estimates a bounded property from random runs.
pub(crate) struct Simulate {
    pub property: Property,
    pub trials: simulate::Trials,
}

impl Request for Simulate {
    type Outcome = simulate::Estimate;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome> {
        simulate::estimate(&mut session.run(&program.model), &self.property.value, &self.trials)
    }

    fn record(&self, estimate: &Self::Outcome, _: &Model) -> impl Serialize {
        EstimateRecord::new(estimate, &self.property.text, self.trials.level)
    }
}
