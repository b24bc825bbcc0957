//! Diagnostics as an editor wants them, and their quick fixes.

use super::snapshot::Snapshot;
use super::workspace::Workspace;
use crate::source::{Code, Diagnostic, Severity, Span};
use lsp_types::{
    CodeAction, CodeActionKind, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag,
    NumberOrString, Range, TextEdit, Uri, WorkspaceEdit,
};

/// The place in the document itself that stands for a diagnostic. For one in another file, that is
/// the `import`.
fn place(snapshot: &Snapshot, diagnostic: &Diagnostic) -> Span {
    let importer = |span: &Span| {
        let mut imports = snapshot.program.as_ref()?.imports().iter();
        imports.find(|(_, file)| *file == span.file).map(|&(import, _)| import)
    };
    let importers = std::iter::successors(diagnostic.span(), importer);
    let mut places = diagnostic.labels.iter().map(|label| label.span).chain(importers);
    let local = places.find(|span| span.file == snapshot.file);
    local.unwrap_or(Span { file: snapshot.file, start: 0, end: 0 })
}

pub(super) fn convert(
    workspace: &Workspace,
    snapshot: &Snapshot,
    diagnostic: &Diagnostic,
) -> lsp_types::Diagnostic {
    let diagnostic = snapshot.sources.grounded(diagnostic);
    let place = place(snapshot, &diagnostic);
    let labels = diagnostic.labels.iter().filter(|label| label.span == place);
    let own_label = labels.map(|label| label.message.clone());
    let lines =
        [diagnostic.message.clone()].into_iter().chain(own_label).chain(diagnostic.notes.clone());
    let related =
        diagnostic.labels.iter().filter(|label| label.span != place).filter_map(|label| {
            Some(DiagnosticRelatedInformation {
                location: workspace.location(snapshot, label.span)?,
                message: label.message.clone(),
            })
        });
    lsp_types::Diagnostic {
        range: snapshot.range(place),
        severity: Some(match diagnostic.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            _ => DiagnosticSeverity::INFORMATION,
        }),
        code: Some(NumberOrString::String(diagnostic.code.as_str().to_owned())),
        source: Some("samlc".to_owned()),
        message: lines
            .chain(diagnostic.help.iter().map(|help| format!("help: {help}")))
            .collect::<Vec<_>>()
            .join("\n"),
        related_information: Some(related.collect()),
        tags: matches!(diagnostic.code, Code::Unused | Code::NeverEnabled)
            .then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Default::default()
    }
}

pub(super) fn quick_fixes(
    workspace: &Workspace,
    snapshot: &Snapshot,
    uri: &Uri,
    asked: Range,
) -> Vec<CodeAction> {
    let fix = |diagnostic: &Diagnostic| {
        let [old, new] = diagnostic.fix.as_deref()?;
        let span = snapshot.sources.original(diagnostic.span()?);
        let start = span.start
            + snapshot.sources.text(span).to_ascii_lowercase().find(&old.to_ascii_lowercase())?
                as u32;
        let whole = snapshot.range(span);
        let edit = TextEdit::new(
            snapshot.range(Span { start, end: start + old.len() as u32, ..span }),
            new.clone(),
        );
        (span.file == snapshot.file && whole.start <= asked.end && asked.start <= whole.end).then(
            || CodeAction {
                title: format!("Change to `{new}`"),
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![convert(workspace, snapshot, diagnostic)]),
                edit: Some(WorkspaceEdit::new([(uri.clone(), vec![edit])].into())),
                is_preferred: Some(true),
                ..Default::default()
            },
        )
    };
    let mut fixes: Vec<CodeAction> = snapshot.diagnostics.iter().filter_map(fix).collect();
    fixes.dedup_by(|a, b| a.edit == b.edit);
    fixes
}
