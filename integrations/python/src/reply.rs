//! Results and errors as plain data.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use samlc::{Diagnostic, Severity};

pyo3::create_exception!(
    _native,
    Failure,
    PyException,
    "The diagnostics, any bounds, and whether a limit was reached."
);

/// The severity, the code, the message, the line and column, and all of it as the command prints it.
pub type Remark = (&'static str, String, String, Option<(usize, usize)>, String);

#[pyclass(frozen, get_all, module = "samlc._native")]
pub struct Reply {
    pub json: String,
    pub diagnostics: Vec<Remark>,
    pub page: Option<String>,
    pub picture: Option<String>,
    /// The strategy of an answer, or a formula as the command prints it.
    pub text: Option<String>,
    pub samples: Vec<f64>,
}

/// Every kind of result has these methods, but they share no trait.
macro_rules! reply {
    ($result:expr) => {
        $crate::reply::Reply {
            json: $result.json().to_owned(),
            diagnostics: $crate::reply::remarks($result.diagnostics()),
            page: $result.page().map(str::to_owned),
            picture: $result.picture().map(str::to_owned),
            text: None,
            samples: Vec::new(),
        }
    };
}
pub(crate) use reply;

pub fn remarks(diagnostics: &[Diagnostic]) -> Vec<Remark> {
    let remark = |note: &Diagnostic| {
        let severity = match note.severity() {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "note",
        };
        (
            severity,
            note.code().to_owned(),
            note.message().to_owned(),
            note.position(),
            note.to_string(),
        )
    };
    diagnostics.iter().map(remark).collect()
}

pub fn failure(error: samlc::Error) -> PyErr {
    Failure::new_err((remarks(error.diagnostics()), error.bounds(), error.is_limit()))
}
