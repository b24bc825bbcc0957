//! The outline of a document, and the colour of each word.

use super::snapshot::Snapshot;
use crate::lower::Sort;
use crate::source::Span;
use crate::syntax::ast::{self, Element, Item, Name};
use crate::syntax::{self, Role};
use lsp_types::{DocumentSymbol, Location, SemanticToken, SymbolInformation, SymbolKind, Uri};

pub(super) const TOKEN_TYPES: [&str; 13] = [
    "comment",
    "number",
    "string",
    "keyword",
    "function",
    "macro",
    "variable",
    "parameter",
    "property",
    "enumMember",
    "namespace",
    "event",
    "class",
];
pub(super) const TOKEN_MODIFIERS: [&str; 2] = ["declaration", "readonly"];

pub(super) fn outline(snapshot: &Snapshot) -> Vec<DocumentSymbol> {
    let sources = &snapshot.sources;
    let errors = &mut Vec::new();
    let items = match snapshot.dialect() {
        None => syntax::parse_properties(sources, snapshot.file, errors),
        dialect => syntax::parse_model(sources, snapshot.file, dialect, errors).0,
    };
    items.iter().filter_map(|item| entry_of(snapshot, item)).collect()
}

/// The outline as one list, for an editor that cannot show a tree.
#[allow(deprecated)]
pub(super) fn flattened(
    symbols: &[DocumentSymbol],
    uri: &Uri,
    container: Option<&str>,
) -> Vec<SymbolInformation> {
    let mut list = Vec::new();
    for symbol in symbols {
        list.push(SymbolInformation {
            name: symbol.name.clone(),
            kind: symbol.kind,
            tags: None,
            deprecated: None,
            location: Location::new(uri.clone(), symbol.range),
            container_name: container.map(str::to_owned),
        });
        let children = symbol.children.as_deref().unwrap_or_default();
        list.extend(flattened(children, uri, Some(&symbol.name)));
    }
    list
}

/// It runs from its name to `end`, or to its last child.
#[allow(deprecated)]
fn entry(
    snapshot: &Snapshot,
    name: &Name,
    kind: SymbolKind,
    end: Option<Span>,
    children: Vec<DocumentSymbol>,
) -> DocumentSymbol {
    let mut range = snapshot.range(name.span.to(end.unwrap_or(name.span)));
    range.end = children.iter().fold(range.end, |end, child| end.max(child.range.end));
    let name_text = if name.text.trim().is_empty() { "\"\"" } else { &name.text };
    DocumentSymbol {
        name: name_text.to_owned(),
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range,
        selection_range: snapshot.range(name.span),
        children: Some(children),
    }
}

fn entry_of(snapshot: &Snapshot, item: &Item) -> Option<DocumentSymbol> {
    let leaf = |name: &Name, kind| entry(snapshot, name, kind, None, Vec::new());
    let module = |module: &ast::Module| {
        let last = module.commands.last().and_then(|command| command.choices.last());
        let end = last.map(|choice| choice.span);
        let variables = module.variables.iter();
        let leaves = variables.map(|variable| leaf(&variable.name, SymbolKind::VARIABLE));
        entry(snapshot, &module.name, SymbolKind::MODULE, end, leaves.collect())
    };
    let part = |element: &Element| match element {
        Element::Host { name, .. }
        | Element::Bus { name, .. }
        | Element::Component { name, .. } => Some(leaf(name, SymbolKind::OBJECT)),
        _ => None,
    };
    Some(match item {
        Item::Constant(constant) => leaf(&constant.name, SymbolKind::CONSTANT),
        Item::Observed(observed) => leaf(&observed.name, SymbolKind::CONSTANT),
        Item::Formula(formula) => leaf(&formula.name, SymbolKind::FUNCTION),
        Item::Objective(objective) => leaf(&objective.definition.name, SymbolKind::FUNCTION),
        Item::Label(label) => leaf(&label.name, SymbolKind::PROPERTY),
        Item::Property(property) => leaf(property.name.as_ref()?, SymbolKind::PROPERTY),
        Item::Rewards(rewards) => leaf(rewards.name.as_ref()?, SymbolKind::PROPERTY),
        Item::Global(variable) => leaf(&variable.name, SymbolKind::VARIABLE),
        Item::Failure(mode) => leaf(&mode.name, SymbolKind::EVENT),
        Item::Instance(instance) => leaf(&instance.name, SymbolKind::OBJECT),
        Item::Renaming(copy) => leaf(&copy.name, SymbolKind::MODULE),
        Item::Module(body) => module(body),
        Item::FailureMode(mode) => {
            entry(snapshot, &mode.name, SymbolKind::EVENT, Some(mode.closing.span), Vec::new())
        }
        Item::Alternatives(group) => entry(
            snapshot,
            &group.name,
            SymbolKind::ENUM,
            None,
            group.modules.iter().map(module).collect(),
        ),
        Item::Architecture(architecture) => entry(
            snapshot,
            &architecture.name,
            SymbolKind::NAMESPACE,
            None,
            architecture.elements.iter().filter_map(part).collect(),
        ),
        Item::Template(template) => {
            let children =
                template.items.iter().filter_map(|item| entry_of(snapshot, item)).collect();
            entry(snapshot, &template.name, SymbolKind::CLASS, Some(template.body), children)
        }
        _ => return None,
    })
}

pub(super) fn semantic_tokens(snapshot: &Snapshot) -> Vec<SemanticToken> {
    let index = snapshot.index();
    let mut coloured = Vec::new();
    let names = index.occurrences.iter();
    let mut names = names.filter(|occurrence| occurrence.span.file == snapshot.file).peekable();
    for (span, role) in syntax::roles(snapshot.text(), snapshot.file, snapshot.dialect()) {
        let known = coloured.len();
        while let Some(name) = names.next_if(|name| name.span.start < span.end) {
            let symbol = &index.symbols[name.symbol];
            let kind = match symbol.sort {
                Sort::Variable | Sort::FailureMode | Sort::Constant => "variable",
                Sort::Parameter => "parameter",
                Sort::Formula => "property",
                Sort::Value | Sort::Alternative => "enumMember",
                Sort::Module | Sort::Instance => "namespace",
                Sort::Action => "event",
                Sort::Template => "class",
                Sort::Label | Sort::Rewards => continue,
            };
            let is_declaration = u32::from(snapshot.place_of(symbol) == name.span);
            let is_constant = u32::from(symbol.sort == Sort::Constant);
            coloured.push((name.span, kind, is_declaration | is_constant << 1));
        }
        let kind = match role {
            _ if coloured.len() > known => continue,
            // After an error, it is not known whether this is a name.
            Role::SoftKeyword if snapshot.has_errors() => continue,
            Role::Comment => "comment",
            Role::Number => "number",
            Role::Quoted => "string",
            Role::Keyword | Role::SoftKeyword => "keyword",
            Role::Function => "function",
            Role::Operator => "macro",
            Role::Name => continue,
        };
        // A token may not span lines.
        let mut start = span.start;
        for line in snapshot.sources.text(span).split_inclusive('\n') {
            let end = start + line.trim_end().len() as u32;
            coloured.push((Span { start, end, ..span }, kind, 0));
            start += line.len() as u32;
        }
    }
    let mut last = lsp_types::Position::default();
    let encode = |(span, kind, modifiers): (Span, &str, u32)| {
        let range = snapshot.range(span);
        let last = std::mem::replace(&mut last, range.start);
        SemanticToken {
            delta_line: range.start.line - last.line,
            delta_start: range.start.character
                - if range.start.line == last.line { last.character } else { 0 },
            length: range.end.character - range.start.character,
            token_type: TOKEN_TYPES.iter().position(|known| *known == kind).unwrap_or(0) as u32,
            token_modifiers_bitset: modifiers,
        }
    };
    coloured.into_iter().filter(|(span, ..)| span.start < span.end).map(encode).collect()
}
