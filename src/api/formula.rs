//! Closed forms.

use super::{Answer, Diagnostic, Error, Model, Options, Remarks, property};
use crate::analysis::param::{self, Derivation, Parameters, Point, Wanted};
use crate::check::closed_form::{Alpha, DEFAULT_MOST_GATES};
use crate::check::{Accuracy, Verdict};
use crate::driver::{Session, on_workers, requests};
use crate::limits::locked;
use crate::lower::Program;
use crate::output::json::FormulaRecord;
use crate::passes::ConstantValue;
use std::fmt;
use std::sync::Mutex;

/// A property as a function of the constants that have no value, the uncertain and observed ones
/// included.
pub struct Formula {
    /// As it was asked, with its own declarations and observations.
    model: Model,
    options: Options,
    property: String,
    derivation: Mutex<Derivation>,
    remarks: Remarks,
}

impl Model {
    /// The closed form of a property of a DTMC or a CTMC.
    pub fn formula(&self, text: &str, options: &Options) -> Result<Formula, Error> {
        let ((model, property, derivation), remarks) =
            self.with_session(options, |session: &mut Session, program: &mut Program| {
                let property = property(session, program, text)?;
                session.observe(program, options.observations.clone())?;
                let parameters = Parameters::all(&program.model);
                let (alpha, most_gates) = (Alpha::Automatic, DEFAULT_MOST_GATES);
                let wanted = Wanted { parameters, alpha, most_gates, draws: false };
                let request = requests::Param { property, wanted, point: Point::default() };
                let derivation = session.ask(program, &request)?.derivation;
                let (sources, files) = (session.sources.clone(), self.files.clone());
                let model = Model { sources, program: program.clone(), files };
                Ok((model, request.property.text, derivation))
            })?;
        let json =
            super::to_json(FormulaRecord::new(&derivation, &property, None, options.accuracy));
        let remarks = Remarks { json, ..remarks };
        let derivation = Mutex::new(derivation);
        Ok(Formula { model, options: options.clone(), property, derivation, remarks })
    }
}

impl Formula {
    /// The names of the constants that it reads.
    pub fn parameters(&self) -> Vec<&str> {
        let form = &locked(&self.derivation).form;
        let names = &self.model.program.model.names.constants;
        let parameters = form.circuit.parameters(&[form.output]);
        parameters.into_iter().map(|number| names[number].as_str()).collect()
    }

    /// Its value at a point, whose values are read as `--at` reads them. It is a fraction if the
    /// options were exact.
    pub fn at(&self, point: &[(&str, impl fmt::Display)]) -> Result<Answer, Error> {
        let given = |(name, value): &(&str, _)| ConstantValue {
            name: (*name).to_owned(),
            value: ToString::to_string(value),
        };
        let exact = matches!(self.options.accuracy, Accuracy::Exact);
        let point = Point { at: point.iter().map(given).collect(), exact, ..Point::default() };
        let model = &self.model.program.model;
        let mut session = self.model.session(&self.options);
        let evaluate = || {
            let derivation = &mut *locked(&self.derivation);
            let run = &mut session.run(model);
            let parameters = Parameters::all(model);
            let evaluation = param::evaluate(run, &mut derivation.form, &parameters, &point)?;
            let accuracy = self.options.accuracy;
            let record =
                FormulaRecord::new(derivation, &self.property, Some(&evaluation), accuracy);
            let json = super::to_json(record);
            Ok((evaluation.value, json))
        };
        let evaluated = on_workers(Some(1), evaluate).flatten();
        let ((value, json), diagnostics) = super::error::conclude(evaluated, &mut session)?;
        let remarks = Remarks { json, diagnostics, ..Remarks::default() };
        Ok(Answer { verdict: Verdict::Number(value), strategy: None, remarks })
    }
}

/// As `samlc param` prints it.
impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let derivation = locked(&self.derivation);
        let accuracy = self.options.accuracy;
        let text = crate::output::formula::as_text(&derivation, &self.property, None, accuracy);
        formatter.write_str(&text)
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Formula").field(&self.property).finish()
    }
}

with_remarks!(Formula);
