//! Reads the fault tree and stochastic layers of the Open-PSA Model Exchange Format 2.0.

mod common_cause;
mod deviates;
mod files;
mod formulas;
mod laws;
mod scope;
mod values;

use super::element::{Checked, Definition, Element, Id, Kind, Tree, bad, refused};
use super::term::Term;
use crate::source::{Code, Failure, Fallible, Fetch, FileId, Sources, Span};
use files::Tag;
use hashbrown::HashMap;
use scope::{Scope, Table};
use std::path::PathBuf;

const DEFINITIONS: [&str; 8] = [
    "define-fault-tree",
    "define-component",
    "model-data",
    "define-gate",
    "define-basic-event",
    "define-house-event",
    "define-parameter",
    "define-CCF-group",
];

/// What the format has besides fault trees.
const LEFT_OUT: [(&str, &str); 11] = [
    ("define-event-tree", "event trees"),
    ("define-initiating-event", "initiating events"),
    ("define-initiating-event-group", "initiating events"),
    ("define-consequence", "consequences"),
    ("define-consequence-group", "consequences"),
    ("define-rule", "the rules of event trees"),
    ("define-substitution", "substitutions"),
    ("define-alignment", "alignments"),
    ("define-extern-library", "external libraries"),
    ("define-extern-function", "external functions"),
    ("include", "an include within a definition"),
];

/// Formulas, expressions and components may nest so deep.
const MOST_DEPTH: usize = 1000;

/// A definition, and the container in which its references are looked up.
#[derive(Clone)]
struct Defined<'a> {
    tag: Tag<'a>,
    scope: Scope,
}

#[derive(Default)]
struct Reader<'a> {
    tree: Tree,
    events: Table,
    parameters: Table,
    /// By element that the files name. That of a member of a group is its reference there.
    event_tags: Vec<Defined<'a>>,
    /// By parameter that the files name.
    parameter_tags: Vec<Defined<'a>>,
    /// Each group, with its members.
    groups: Vec<(Defined<'a>, Vec<Id>)>,
    /// By parameter, whether it reads the mission time.
    is_timed: HashMap<usize, bool>,
    /// A deviate is one uncertain constant, however often it is read.
    deviates: HashMap<Span, Term>,
    /// The name of what is being defined.
    owner: String,
    depth: usize,
    /// The parameters that have been replaced by their definitions, for the one being read.
    expansions: usize,
}

pub(super) fn read(
    sources: &mut Sources,
    model: FileId,
    further: &[PathBuf],
    fetch: &mut Fetch<'_>,
) -> Fallible<Tree> {
    let files = files::gather(sources, model, further, fetch)?;
    let documents = files.iter().map(|&file| files::parse(&sources.file(file).text, file));
    let documents = documents.collect::<Checked<Vec<_>>>().map_err(|error| *error)?;
    let mut reader = Reader::default();
    for (document, &file) in documents.iter().zip(&files) {
        let declared = reader.declare_file(Tag::root(document, file));
        reader.tree.noted(declared);
    }
    Failure::unless_clean(reader.tree.diagnostics.clone())?;
    reader.define_all();
    Failure::unless_clean(reader.tree.diagnostics.clone())?;
    Ok(reader.tree)
}

impl<'a> Reader<'a> {
    fn declare_file(&mut self, root: Tag<'a>) -> Checked<()> {
        match root.name() {
            "opsa-mef" | "open-psa" => {}
            // An included file may hold a single definition.
            name if DEFINITIONS.contains(&name) => return self.declare(root, &Scope::default()),
            name => {
                let message = format!("this is no Open-PSA model: its root is `{name}`");
                return bad(message, root.span(), "expected `opsa-mef`");
            }
        }
        for tag in root.children().filter(|tag| tag.name() != "include") {
            let declared = self.declare(tag, &Scope::default());
            self.tree.noted(declared);
        }
        Ok(())
    }

    fn declare(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<()> {
        let defined = Defined { tag, scope: scope.clone() };
        match tag.name() {
            "define-fault-tree" | "define-component" | "model-data" => {
                let inner =
                    if tag.name() == "model-data" { scope.clone() } else { scope.enter(tag)? };
                for child in tag.children() {
                    let declared = self.deeper(child, |reader| reader.declare(child, &inner));
                    self.tree.noted(declared);
                }
            }
            "define-gate" | "define-basic-event" | "define-house-event" => {
                self.declare_event(defined)?;
            }
            "define-parameter" => {
                let heading = self.parameters.declare(tag, scope, self.tree.parameters.len())?;
                self.tree.add_parameter(heading, Definition::Open);
                self.parameter_tags.push(defined);
            }
            "define-CCF-group" => self.declare_group(defined)?,
            other => return unknown_definition(other, tag.span()),
        }
        Ok(())
    }

    fn declare_event(&mut self, defined: Defined<'a>) -> Checked<Id> {
        let id = self.tree.elements.len();
        let heading = self.events.declare(defined.tag, &defined.scope, id)?;
        self.tree.elements.push(Element { heading, kind: Kind::House(false) });
        self.event_tags.push(defined);
        Ok(id)
    }

    fn define_all(&mut self) {
        for index in 0..self.parameter_tags.len() {
            self.start(self.tree.parameters[index].heading.name.clone());
            let defined = self.define_parameter(index);
            self.tree.noted(defined);
        }
        for id in 0..self.event_tags.len() {
            self.start(self.tree.elements[id].name.clone());
            let kind = self.kind(id);
            if let Some(Some(kind)) = self.tree.noted(kind) {
                self.tree.elements[id].kind = kind;
            }
        }
        for (group, members) in std::mem::take(&mut self.groups) {
            let defined = self.define_group(&group, &members);
            self.tree.noted(defined);
        }
    }

    fn start(&mut self, owner: String) {
        (self.owner, self.expansions) = (owner, 0);
    }

    /// `None` for a member of a group.
    fn kind(&mut self, id: Id) -> Checked<Option<Kind>> {
        let Defined { tag, scope } = &self.event_tags[id].clone();
        let is_empty = tag.children().next().is_none();
        Ok(Some(match tag.name() {
            "define-gate" => Kind::Static(self.formula(tag.operands::<1>()?[0], scope)?),
            "define-house-event" if is_empty => Kind::House(false),
            "define-house-event" => Kind::House(formulas::constant(tag.operands::<1>()?[0])?),
            "define-basic-event" if is_empty => Kind::Event(Box::new(self.unquantified(id))),
            "define-basic-event" => {
                Kind::Event(Box::new(self.law(tag.operands::<1>()?[0], scope)?))
            }
            _ => return Ok(None),
        }))
    }

    fn deeper<T>(
        &mut self,
        tag: Tag<'_>,
        read: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.depth == MOST_DEPTH {
            let message = format!("the definitions nest more than {MOST_DEPTH} levels deep");
            return Err(Code::TooLarge.error(message).at(tag.span(), "here").into());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }
}

fn unknown_definition<T>(name: &str, span: Span) -> Checked<T> {
    match LEFT_OUT.iter().find(|entry| entry.0 == name) {
        Some((_, what)) => refused(what, span, "a model may have fault trees and their data"),
        None => unknown("definition", name, span, &DEFINITIONS),
    }
}

fn unknown<T>(sort: &str, name: &str, span: Span, known: &[&str]) -> Checked<T> {
    let error = Code::BadTree.error(format!("`{name}` is no {sort} of Open-PSA"));
    Err(error.at(span, "unknown here").suggest(name, known.iter().copied()).into())
}
