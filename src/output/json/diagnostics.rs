//! Errors, warnings and notes.

use crate::source::{Diagnostic, Sources, Span};
use serde::Serialize;

#[derive(Serialize)]
pub struct DiagnosticRecord {
    severity: &'static str,
    code: &'static str,
    message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    notes: Vec<String>,
    labels: Vec<LabelRecord>,
}

#[derive(Serialize)]
struct LabelRecord {
    message: String,
    file: String,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
}

impl DiagnosticRecord {
    pub fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let Diagnostic { severity, code, message, labels, notes, help, .. } =
            sources.grounded(diagnostic);
        let labels = labels.into_iter().map(|label| {
            let (line, column) = sources.position(label.span);
            let (end_line, end_column) =
                sources.position(Span { start: label.span.end, ..label.span });
            let file = sources.file(label.span.file).name.clone();
            LabelRecord { message: label.message, file, line, column, end_line, end_column }
        });
        let labels: Vec<LabelRecord> = labels.collect();
        DiagnosticRecord {
            severity: severity.word(),
            code: code.as_str(),
            message,
            file: labels.first().map(|place| place.file.clone()),
            line: labels.first().map(|place| place.line),
            column: labels.first().map(|place| place.column),
            notes: notes.into_iter().chain(help).collect(),
            labels,
        }
    }
}
