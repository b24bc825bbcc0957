//! Results with guaranteed bounds.

use super::{Diagnostic, Error, Model, Options, Remarks};
use crate::analysis::{Checked, Inquiry};
use crate::check::Verdict;
use crate::driver::export::as_text;
use crate::driver::{Session, requests};
use crate::engine::Size;
use crate::ir::Property;
use crate::lower::Program;
use crate::number::{Real, representative};
use crate::output::json::AnswerRecord;
use crate::output::runs::write_strategy;
use crate::source::Fallible;

impl Model {
    /// Validates every reachable state, as far as the constants that are set allow.
    pub fn check(&self, options: &Options) -> Result<Summary, Error> {
        let (summary, remarks) = self.ask(options, |_, _| Ok(requests::Check::default()))?;
        let size = summary.size.filter(|_| summary.outside.is_none());
        let proved = summary.reachable.and_then(|states| u64::try_from(states).ok());
        Ok(Summary { states: size.map(|size| size.states as u64).or(proved), size, remarks })
    }

    /// Answers one property. Falling short of the precision is an error, which has the bounds that
    /// were reached.
    pub fn query(&self, property: &str, options: &Options) -> Result<Answer, Error> {
        self.query_all(&[property], options).map(|mut answers| answers.remove(0))
    }

    /// Answers several properties, which share what work they can. Each answer has the warnings of
    /// all.
    pub fn query_all(&self, properties: &[&str], options: &Options) -> Result<Vec<Answer>, Error> {
        self.answers(options, |session, program| {
            properties.iter().map(|text| super::property(session, program, text)).collect()
        })
    }

    /// Answers the properties in the text of a property file, which may also declare constants, formulas
    /// and labels. `name` appears in diagnostics.
    pub fn query_file(
        &self,
        name: &str,
        text: &str,
        options: &Options,
    ) -> Result<Vec<Answer>, Error> {
        self.answers(options, |session, program| {
            session.properties(program, vec![super::text_of(name, text)])
        })
    }

    /// Answers properties that a JANI model holds: those with the given names, or all if none is given.
    pub fn query_named(&self, names: &[&str], options: &Options) -> Result<Vec<Answer>, Error> {
        self.answers(options, |_, program| {
            let names: Vec<String> = match names {
                [] => program.stored_names(),
                _ => names.iter().map(|&name| name.to_owned()).collect(),
            };
            program.pick(&names, &[], false)
        })
    }

    fn answers(
        &self,
        options: &Options,
        read: impl FnOnce(&mut Session, &mut Program) -> Fallible<Vec<Property>> + Send,
    ) -> Result<Vec<Answer>, Error> {
        let inquiry = Inquiry {
            trace: options.has_trace,
            strategy: options.has_strategy,
            curve: options.has_report,
            ..Inquiry::from(options.accuracy)
        };
        let mut reached = None;
        let answered = self.with_session(options, |session, program| {
            let request = requests::Pctl { properties: read(session, program)?, inquiry };
            session.observe(program, options.observations.clone())?;
            let results = session.ask(program, &request)?;
            if let [only] = &results[..] {
                reached = only.answer.as_ref().and_then(|answer| answer.verdict.bounds());
            }
            let names = &program.model.names;
            let answer = |checked: Checked| Answer {
                remarks: Remarks {
                    json: super::to_json(AnswerRecord::new(&checked, inquiry.accuracy, names)),
                    ..Remarks::default()
                },
                strategy: checked.strategy.map(|strategy| {
                    as_text(|out| write_strategy(&strategy, names, &session.sources, out))
                }),
                verdict: checked.answer.map_or(Verdict::Undecided, |answer| answer.verdict),
            };
            Ok(results.into_iter().map(answer).collect::<Vec<_>>())
        });
        let (answers, remarks) = answered.map_err(|mut error| {
            error.bounds = reached;
            error
        })?;
        let complete = |answer: Answer| Answer {
            remarks: Remarks { json: answer.remarks.json, ..remarks.clone() },
            ..answer
        };
        Ok(answers.into_iter().map(complete).collect())
    }
}

/// What [`Model::check`] found. The sizes are `None` if open constants kept the states from being
/// explored, or if there are too many to explore them all.
#[derive(Clone, Debug)]
pub struct Summary {
    states: Option<u64>,
    size: Option<Size>,
    remarks: Remarks,
}

impl Summary {
    /// The number of reachable states.
    pub fn states(&self) -> Option<u64> {
        self.states
    }

    /// The number of their choices.
    pub fn choices(&self) -> Option<u64> {
        self.size.map(|size| size.choices as u64)
    }

    /// The number of their transitions.
    pub fn transitions(&self) -> Option<u64> {
        self.size.map(|size| size.transitions)
    }
}

/// What a property comes to in the initial states.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(super) verdict: Verdict,
    pub(super) strategy: Option<String>,
    pub(super) remarks: Remarks,
}

impl Answer {
    fn number(&self) -> Option<Real> {
        match &self.verdict {
            Verdict::Int(integer) => Some(Real::integer(*integer)),
            Verdict::Number(number) => Some(number.clone()),
            _ => None,
        }
    }

    /// Whether a Boolean property holds in all initial states.
    pub fn holds(&self) -> Option<bool> {
        if let Verdict::Bool(holds) = self.verdict { Some(holds) } else { None }
    }

    /// The value of a numeric property, unless the initial states disagree on it.
    pub fn value(&self) -> Option<f64> {
        self.number().as_ref().map(representative)
    }

    /// Guaranteed bounds on a numeric property, over all initial states.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.verdict.bounds()
    }

    /// The value as a reduced fraction such as `1/6`, if it is finite and known exactly.
    pub fn fraction(&self) -> Option<String> {
        self.number()?.exact().map(ToString::to_string)
    }

    /// The choices that attain the value, as CSV, if [`Options::strategy`] asked for them.
    pub fn strategy(&self) -> Option<&str> {
        self.strategy.as_deref()
    }
}

with_remarks!(Summary, Answer);
