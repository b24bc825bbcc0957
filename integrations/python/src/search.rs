//! Python code within a search: objectives, and the carrier of the evaluator protocol.

use crate::interruption::Interruption;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use samlc::{Design, Evaluator, Objective, Search};

/// Takes a design as JSON, and returns a number, or as a text why the design is infeasible.
struct Function {
    function: Py<PyAny>,
    interruption: Interruption,
}

impl Objective for Function {
    fn evaluate(&self, design: &Design) -> Result<f64, String> {
        if self.interruption.has_come() {
            return Err(String::new());
        }
        let called = Python::attach(|py| {
            let value = self.function.bind(py).call1((design.json(),))?;
            PyResult::Ok(match value.extract::<String>() {
                Ok(reason) => Err(reason),
                Err(_) => Ok(value.extract::<f64>()?),
            })
        });
        called.unwrap_or_else(|exception| {
            self.interruption.raise(exception);
            Err(String::new())
        })
    }
}

pub struct Relay {
    /// Takes the job and the requests, and returns a generator of the replies.
    pub start: Py<PyAny>,
    pub interruption: Interruption,
}

impl Evaluator for Relay {
    fn evaluate(
        &self,
        job: &str,
        requests: &[String],
        reply: &mut dyn FnMut(&str) -> bool,
    ) -> Result<(), String> {
        let relayed = Python::attach(|py| {
            let replies = self.start.bind(py).call1((job, requests))?;
            for line in replies.try_iter()? {
                if !reply(&line?.extract::<String>()?) {
                    break;
                }
            }
            replies.call_method0("close").map(drop)
        });
        relayed.map_err(|exception| {
            let message = exception.to_string();
            self.interruption.raise(exception);
            message
        })
    }
}

pub fn read(plan: &Bound<'_, PyDict>, interruption: &Interruption) -> PyResult<Search> {
    let mut search = Search::new();
    for (key, value) in plan {
        let texts = || value.extract::<Vec<String>>();
        let functions = || {
            let named = value.extract::<Vec<(String, Py<PyAny>)>>()?.into_iter();
            PyResult::Ok(named.map(|(name, function)| {
                (name, Function { function, interruption: interruption.clone() })
            }))
        };
        search = match &*key.extract::<String>()? {
            "minimize" => {
                texts()?.iter().fold(search, |search, text| search.minimize_property(text))
            }
            "maximize" => {
                texts()?.iter().fold(search, |search, text| search.maximize_property(text))
            }
            "require" => texts()?.iter().fold(search, |search, text| search.require(text)),
            "minimize_functions" => functions()?
                .fold(search, |search, (name, function)| search.minimize(&name, function)),
            "maximize_functions" => functions()?
                .fold(search, |search, (name, function)| search.maximize(&name, function)),
            "evaluations" => search.evaluations(value.extract()?),
            "population" => search.population(value.extract()?),
            _ => search.seed(value.extract()?),
        };
    }
    Ok(search)
}
