//! What samlc has to say about a model.

use crate::driver::Session;
use crate::output::diagnostics::Renderer;
use crate::source::{self, Fallible, Severity};
use std::fmt;

/// An error, warning or note. It displays as on the command line, with its source lines.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    inner: source::Diagnostic,
    position: Option<(usize, usize)>,
    rendered: String,
}

impl Diagnostic {
    /// How serious it is.
    pub fn severity(&self) -> Severity {
        self.inner.severity
    }

    /// Its stable code, such as `guard-overlap`.
    pub fn code(&self) -> &str {
        self.inner.code.as_str()
    }

    /// Its first line.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// The line and column that it points at, both from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.rendered)
    }
}

/// Why there is no result.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    pub(super) bounds: Option<(f64, f64)>,
}

impl Error {
    /// At least one error, and any warnings that came before.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether samlc ran out of time, room or precision, or was cancelled, with nothing wrong in the input.
    pub fn is_limit(&self) -> bool {
        let diagnostics = self.diagnostics.iter().map(|diagnostic| &diagnostic.inner);
        diagnostics.filter(|found| found.is_error()).all(|error| error.code.is_limit())
    }

    /// Guaranteed bounds on a single property that a limit kept from being answered, if it got any.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.bounds
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| diagnostic.fmt(formatter))
    }
}

impl std::error::Error for Error {}

/// The result with its warnings, or an error if it failed or anything else did.
pub(super) fn conclude<T>(
    result: Fallible<T>,
    session: &mut Session,
) -> Result<(T, Vec<Diagnostic>), Error> {
    let value = session.findings.noted(result);
    let found = std::mem::take(&mut session.findings.diagnostics);
    let has_failed = found.iter().any(source::Diagnostic::is_error);
    let mut renderer = Renderer::new(&session.sources, false);
    let publish = |inner: source::Diagnostic| Diagnostic {
        position: inner.span().map(|span| session.sources.position(span)),
        rendered: renderer.render(&inner),
        inner,
    };
    let diagnostics = found.into_iter().map(publish).collect();
    match value {
        Some(value) if !has_failed => Ok((value, diagnostics)),
        _ => Err(Error { diagnostics, bounds: None }),
    }
}
