//! Definitions, references and renaming, across files.

use super::snapshot::Snapshot;
use super::workspace::Workspace;
use crate::lower::{Sort, Symbol};
use crate::source::Span;
use crate::syntax::is_free_name;
use lsp_types::{Location, Position, Range, TextEdit, WorkspaceEdit};
use std::path::Path;
use std::rc::Rc;

pub(super) fn definition(
    workspace: &Workspace,
    snapshot: &Snapshot,
    position: Position,
) -> Option<Location> {
    let offset = snapshot.offset(position);
    let imports = snapshot.program.as_ref()?.imports();
    let import = imports
        .iter()
        .find(|(span, _)| span.file == snapshot.file && span.range().contains(&(offset as usize)));
    let start = import.map(|&(_, file)| Span { file, start: 0, end: 0 });
    workspace.location(
        snapshot,
        start.or_else(|| Some(snapshot.place_of(snapshot.symbol_at(position)?.1)))?,
    )
}

/// The same for one declaration in every snapshot that has read it.
fn identity(snapshot: &Snapshot, symbol: &Symbol) -> (String, Range, String) {
    let file = snapshot.sources.file(symbol.span.file).name.clone();
    (file, snapshot.range(symbol.span), own_name(symbol).to_owned())
}

fn own_name(symbol: &Symbol) -> &str {
    symbol.name.rsplit('.').next().unwrap_or_default()
}

/// Each file that knows the symbol, with the numbers that it has there: one for each instance.
fn users(
    workspace: &Workspace,
    snapshot: &Snapshot,
    symbol: &Symbol,
) -> Vec<(Rc<Snapshot>, Vec<usize>)> {
    let wanted = identity(snapshot, symbol);
    let near = Path::new(&snapshot.sources.file(snapshot.file).name);
    let matching = |other: Rc<Snapshot>| {
        let symbols = other.index().symbols.iter().enumerate();
        let is_same = |symbol| own_name(symbol) == wanted.2 && identity(&other, symbol) == wanted;
        let same = symbols.filter(|(_, symbol)| is_same(symbol));
        let same: Vec<usize> = same.map(|(number, _)| number).collect();
        (!same.is_empty()).then_some((other, same))
    };
    workspace.mentioning(own_name(symbol), near).into_iter().filter_map(matching).collect()
}

fn locations(workspace: &Workspace, users: &[(Rc<Snapshot>, Vec<usize>)]) -> Vec<Location> {
    let mut found = Vec::new();
    for (user, numbers) in users {
        let occurrences = user.index().occurrences.iter();
        let filter =
            occurrences.filter(|occurrence| numbers.binary_search(&occurrence.symbol).is_ok());
        found.extend(filter.filter_map(|occurrence| workspace.location(user, occurrence.span)));
    }
    found.sort_by(|a, b| (a.uri.as_str(), a.range.start).cmp(&(b.uri.as_str(), b.range.start)));
    found.dedup();
    found
}

pub(super) fn references(
    workspace: &Workspace,
    snapshot: &Snapshot,
    position: Position,
    with_declaration: bool,
) -> Option<Vec<Location>> {
    let symbol = snapshot.symbol_at(position)?.1;
    let mut found = locations(workspace, &users(workspace, snapshot, symbol));
    let declaration = workspace.location(snapshot, snapshot.place_of(symbol));
    found.retain(|location| with_declaration || Some(location) != declaration.as_ref());
    Some(found)
}

/// The name at a position, or why it cannot be renamed.
pub(super) fn renameable(
    snapshot: &Snapshot,
    position: Position,
) -> Result<(Span, &Symbol), String> {
    let (span, symbol) = snapshot.symbol_at(position).ok_or("there is no declared name here")?;
    if snapshot.sources.file(symbol.span.file).is_built_in() {
        return Err(format!("`{}` belongs to the standard library", own_name(symbol)));
    }
    let written = snapshot.sources.text(snapshot.place_of(symbol));
    match snapshot
        .index()
        .symbols
        .iter()
        .find(|other| other.span == symbol.span && !other.name.ends_with(written))
    {
        Some(derived) => {
            Err(format!("`{}` is derived from `{written}`, and would not follow", derived.name))
        }
        None => Ok((span, symbol)),
    }
}

#[allow(clippy::mutable_key_type)]
pub(super) fn rename(
    workspace: &Workspace,
    snapshot: &Snapshot,
    position: Position,
    new: &str,
) -> Result<WorkspaceEdit, String> {
    let (_, symbol) = renameable(snapshot, position)?;
    if !is_free_name(new) {
        return Err(format!("`{new}` cannot be a name"));
    }
    let users = users(workspace, snapshot, symbol);
    let namespace = |sort: Sort| {
        if matches!(sort, Sort::Label | Sort::Rewards | Sort::Action | Sort::Template) {
            sort
        } else {
            Sort::Variable
        }
    };
    let prefix =
        |symbol: &Symbol| symbol.name[..symbol.name.len() - own_name(symbol).len()].to_owned();
    for (user, numbers) in &users {
        if user.has_errors() {
            return Err(format!(
                "mend the errors in `{}` first, or some uses may be missed",
                user.sources.file(user.file).name
            ));
        }
        let symbols = &user.index().symbols;
        let wanted = prefix(&user.index().symbols[numbers[0]]);
        // Within a template, its own names hide those of the model.
        let is_visible = |other: &Symbol| {
            prefix(other) == wanted
                || prefix(other).is_empty()
                || (wanted.is_empty() && !user.sources.file(other.span.file).is_built_in())
        };
        if symbols.iter().any(|other| {
            own_name(other) == new
                && new != own_name(symbol)
                && namespace(other.sort) == namespace(symbol.sort)
                && is_visible(other)
        }) {
            return Err(format!("`{new}` is declared already"));
        }
    }
    let mut changes = std::collections::HashMap::<_, Vec<TextEdit>>::new();
    locations(workspace, &users).into_iter().for_each(|location| {
        changes.entry(location.uri).or_default().push(TextEdit::new(location.range, new.to_owned()))
    });
    Ok(WorkspaceEdit::new(changes))
}
