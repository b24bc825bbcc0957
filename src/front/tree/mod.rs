//! Fault trees in the Open-PSA Model Exchange Format and in Galileo's.
//!
//! A tree is translated into SAML, so it is an ordinary model to all later layers. Each place in
//! the translation knows its place in the tree's files.

mod element;
mod galileo;
mod opsa;
mod saml;
mod shape;
mod term;

use crate::source::{Code, Diagnostic, Failure, Fallible, Fetch, FileId, Sources, Span, quoted};
use crate::syntax::Dialect;
use element::{Id, Tree};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// What the top event is also called.
pub const HAZARD: &str = "hazard";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Notation {
    Opsa,
    Galileo,
}

impl Notation {
    /// By the file's extension, or else by how its text starts.
    pub fn of(name: &str, text: &str) -> Option<Notation> {
        let extension = name.rsplit_once('.').map(|(_, last)| last.to_lowercase());
        let text = text.trim_start();
        match extension.as_deref() {
            Some("xml" | "opsa") => Some(Notation::Opsa),
            Some("dft") => Some(Notation::Galileo),
            _ if Dialect::of_file_name(name).is_some() => None,
            _ if text.starts_with('<') => Some(Notation::Opsa),
            _ => text.starts_with("toplevel").then_some(Notation::Galileo),
        }
    }
}

/// How a tree is read. The evaluator protocol holds this, so its fields are a stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reading {
    pub notation: Option<Notation>,
    pub top_event: Option<String>,
    /// More files of the same model, by their paths from its folder.
    pub further: Vec<PathBuf>,
}

impl Reading {
    pub fn is_default(&self) -> bool {
        *self == Reading::default()
    }
}

/// The error for a dormancy factor that is no share.
pub fn bad_dormancy(span: Span) -> Diagnostic {
    Code::BadTree.error("`dorm` is a share of the rate, from 0 to 1").at(span, "this lies outside")
}

#[derive(Clone, Debug)]
pub struct Translation {
    pub notation: Notation,
    /// The text in SAML.
    pub file: FileId,
    /// Each event that SAML cannot spell: its name there, and in the tree.
    pub renamed: Vec<(String, String)>,
    /// The constants that stand for the tree's own parameters and house events.
    pub settable: Vec<String>,
    /// The constants that must lie from 0 to 1, because they are dormancy factors.
    pub dormancies: Vec<String>,
    /// Why there is no `hazard`, if there is none.
    pub without_top: Option<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

pub fn translate(
    sources: &mut Sources,
    file: FileId,
    notation: Notation,
    reading: &Reading,
    fetch: &mut Fetch<'_>,
) -> Fallible<Translation> {
    let mut tree = match notation {
        Notation::Opsa => opsa::read(sources, file, &reading.further, fetch),
        Notation::Galileo if !reading.further.is_empty() => {
            Err(Code::Usage.error("a tree in Galileo's format has one file").into())
        }
        Notation::Galileo => galileo::read(&sources.file(file).text, file),
    }?;
    if tree.elements.is_empty() {
        let error = Code::EmptyModel.error("the file has no gate and no event");
        return Err(error.at(Span { file, start: 0, end: 0 }, "in this file").into());
    }
    sources.watch.poll()?;
    let shape = shape::Shape::of(&tree)?;
    let tops = match (&reading.top_event, tree.top) {
        (Some(name), _) => vec![named_top(&tree, name)?],
        (None, Some(top)) => vec![top],
        (None, None) => shape.tops(&tree),
    };
    tree.top = if let [only] = tops[..] { Some(only) } else { None };
    let unused = shape.unused(&tree, &tops).filter(|_| reading.top_event.is_none());
    tree.diagnostics.extend(unused);
    let written = saml::write(&tree, &shape, &sources.file(file).name, &sources.watch);
    sources.watch.poll()?;
    let mut warnings = [std::mem::take(&mut tree.diagnostics), written.diagnostics].concat();
    Failure::unless_clean(warnings.clone())?;
    warnings.truncate(element::MOST_DIAGNOSTICS);
    Ok(Translation {
        notation,
        file: sources.add_translation(written.text, written.origins)?,
        renamed: written.renamed,
        settable: written.settable,
        dormancies: written.dormancies,
        without_top: tree.top.is_none().then(|| no_single_top(&tree, &tops)),
        warnings,
    })
}

fn named_top(tree: &Tree, name: &str) -> Fallible<Id> {
    let names = || tree.elements.iter().map(|element| &*element.name);
    names().position(|known| known == name).ok_or_else(|| {
        let message = format!("the tree has no gate or event `{name}`");
        Code::UnknownName.error(message).suggest(name, names()).into()
    })
}

fn no_single_top(tree: &Tree, tops: &[Id]) -> Diagnostic {
    let names = quoted(tops.iter().map(|&top| &tree.elements[top].name), "and");
    let message = match tops.len() {
        0 => "the tree has no gate, so nothing is its `hazard`".to_owned(),
        count => format!("the tree has {count} top events, so none is its `hazard`: {names}"),
    };
    let error = Code::BadTree.error(message);
    let shown = tops.iter().take(3).map(|&top| tree.elements[top].span);
    shown
        .fold(error, |error, span| error.at(span, "no gate has this as an input"))
        .help("pick one with `--top-event NAME`, or ask about it by its name")
}
