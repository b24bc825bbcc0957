//! The names and keywords that fit at a position.

use super::hover::noun;
use super::snapshot::Snapshot;
use crate::lower::{STANDARD_LIBRARY, Sort, Symbol};
use crate::source::Span;
use crate::syntax::{self, Role};
use indexmap::IndexMap;
use lsp_types::{CompletionItem, CompletionItemKind, CompletionTextEdit, Position, TextEdit};

fn kind(sort: Sort) -> CompletionItemKind {
    match sort {
        Sort::Variable | Sort::FailureMode | Sort::Parameter => CompletionItemKind::VARIABLE,
        Sort::Constant => CompletionItemKind::CONSTANT,
        Sort::Formula | Sort::Label | Sort::Rewards => CompletionItemKind::PROPERTY,
        Sort::Value | Sort::Alternative => CompletionItemKind::ENUM_MEMBER,
        Sort::Module | Sort::Instance => CompletionItemKind::MODULE,
        Sort::Action => CompletionItemKind::EVENT,
        Sort::Template => CompletionItemKind::CLASS,
    }
}

/// `known` are symbols that a syntax error may have hidden.
pub(super) fn completions(
    snapshot: &Snapshot,
    known: &[Symbol],
    position: Position,
) -> Vec<CompletionItem> {
    let text = snapshot.text();
    let offset = snapshot.offset(position);
    let roles = syntax::roles(text, snapshot.file, snapshot.dialect());
    if roles
        .iter()
        .any(|&(span, role)| role == Role::Comment && span.start < offset && offset <= span.end)
    {
        return Vec::new();
    }
    let before = text[..offset as usize]
        .trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.');
    // The dots of a range are no part of a name.
    let start = text[before.len()..offset as usize]
        .rfind("..")
        .map_or(before.len(), |dots| before.len() + dots + 2);
    let typed = &text[start..offset as usize];
    let line = before.rsplit('\n').next().unwrap_or_default();
    let is_quoted = line.matches('"').count() % 2 == 1;
    let mut offers: IndexMap<&str, (CompletionItemKind, &str)> = IndexMap::new();
    if line.trim() == "import" {
        let offer = (CompletionItemKind::MODULE, "Standard library");
        offers.extend(STANDARD_LIBRARY.iter().map(|&(name, _)| (name, offer)));
    } else {
        let fresh = &snapshot.index().symbols;
        let prefix = instance_at(snapshot, &roles, offset);
        for symbol in fresh.iter().chain(known.iter().filter(|_| snapshot.has_errors())) {
            let name = match symbol.sort {
                Sort::Alternative => symbol.name.rsplit('.').next().unwrap_or_default(),
                _ => symbol.name.strip_prefix(prefix).unwrap_or(&symbol.name),
            };
            if matches!(symbol.sort, Sort::Label | Sort::Rewards) == is_quoted
                && !name.starts_with('<')
            {
                offers.entry(name).or_insert((kind(symbol.sort), noun(symbol.sort)));
            }
        }
        let words: Vec<&str> =
            if is_quoted { vec!["init", "deadlock"] } else { syntax::keywords().collect() };
        words.into_iter().for_each(|word| {
            _ = offers.entry(word).or_insert((CompletionItemKind::KEYWORD, "Built in"))
        });
    }
    let range = snapshot.range(Span { file: snapshot.file, start: start as u32, end: offset });
    let owner = &typed[..typed.rfind('.').map_or(0, |dot| dot + 1)];
    let item = |(name, (kind, detail)): (&str, (CompletionItemKind, &str))| CompletionItem {
        label: name.to_owned(),
        kind: Some(kind),
        detail: Some(detail.to_owned()),
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, name.to_owned()))),
        ..Default::default()
    };
    offers.into_iter().filter(|(name, _)| name.starts_with(owner)).map(item).collect()
}

/// Within a template, the prefix of one of its instances.
fn instance_at<'a>(snapshot: &'a Snapshot, roles: &[(Span, Role)], offset: u32) -> &'a str {
    let is_edge = |(span, role): &&(Span, Role)| {
        *role == Role::SoftKeyword
            && span.end <= offset
            && snapshot.sources.text(*span).ends_with("template")
    };
    let Some((opening, _)) =
        roles.iter().rfind(is_edge).filter(|(span, _)| snapshot.sources.text(*span) == "template")
    else {
        return "";
    };
    let is_local = |symbol: &&Symbol| {
        symbol.span.file != snapshot.file
            && snapshot.place_of(symbol).file == snapshot.file
            && symbol.span.start > opening.start
    };
    let first =
        snapshot.index().symbols.iter().filter(is_local).min_by_key(|symbol| symbol.span.start);
    first.and_then(|symbol| Some(&symbol.name[..=symbol.name.rfind('.')?])).unwrap_or_default()
}
