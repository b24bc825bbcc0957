//! Diagnostics as plain data. `output` turns them into text or JSON.

use super::{Cause, Code, Span};

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work could not be done.
    Error,
    /// The work was done, but the input may not say what its author meant.
    Warning,
    /// Something worth knowing about how the work was done.
    Note,
}

impl Severity {
    /// `error`, `warning` or `note`.
    pub fn word(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    /// The first label is the diagnostic's place.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// A text within the first label, and what would mend it.
    pub fix: Option<Box<[String; 2]>>,
}

impl Code {
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, self, message.into())
    }

    pub fn warning(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, self, message.into())
    }

    pub fn remark(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Note, self, message.into())
    }
}

impl Diagnostic {
    fn new(severity: Severity, code: Code, message: String) -> Self {
        let (labels, notes) = Default::default();
        Diagnostic { severity, code, message, labels, notes, help: None, fix: None }
    }

    pub fn at(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn replacing(self, old: &str, new: &str) -> Self {
        Diagnostic { fix: Some(Box::new([old.to_owned(), new.to_owned()])), ..self }
    }

    /// Offers the candidate that `misspelt` most resembles, if any does.
    pub fn suggest<'a>(
        self,
        misspelt: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        match super::closest(misspelt, candidates) {
            Some(name) => self.help(format!("did you mean `{name}`?")).replacing(misspelt, name),
            None => self,
        }
    }

    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The errors that ended a piece of work.
#[derive(Clone, Debug)]
pub struct Failure(pub Vec<Diagnostic>);

pub type Fallible<T> = Result<T, Failure>;

impl Failure {
    /// Fails if any of the diagnostics is an error, and reports them in source order, each place
    /// once.
    pub fn unless_clean(mut diagnostics: Vec<Diagnostic>) -> Fallible<()> {
        if !diagnostics.iter().any(Diagnostic::is_error) {
            return Ok(());
        }
        diagnostics.sort_by_key(Diagnostic::span);
        diagnostics.dedup();
        Err(Failure(diagnostics))
    }

    /// The gravest among its errors.
    pub fn cause(&self) -> Cause {
        let errors = self.0.iter().filter(|diagnostic| diagnostic.is_error());
        errors.map(|error| error.code.cause()).min().unwrap_or(Cause::Fault)
    }

    pub fn has(&self, code: Code) -> bool {
        self.0.iter().any(|diagnostic| diagnostic.code == code)
    }
}

/// For code that stops at its first error.
impl From<Failure> for Box<Diagnostic> {
    fn from(mut failure: Failure) -> Self {
        failure.0.remove(0).into()
    }
}

impl From<Box<Diagnostic>> for Failure {
    fn from(diagnostic: Box<Diagnostic>) -> Self {
        Failure::from(*diagnostic)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure(vec![diagnostic])
    }
}

/// For a reader that stops at the first fault of a part.
pub type Checked<T> = Result<T, Box<Diagnostic>>;

/// For what a format has, and samlc leaves out.
pub fn refused<T>(what: &str, span: Span, label: &str) -> Checked<T> {
    let error = Code::Unsupported.error(format!("samlc does not read {what}"));
    Err(Box::new(error.at(span, label)))
}
