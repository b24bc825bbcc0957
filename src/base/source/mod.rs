//! Source texts, places in them, and what samlc has to say about those places.

mod code;
mod diagnostic;
mod encoding;
pub mod headings;
mod paths;
mod suggest;
pub mod table;
mod watch;

pub use code::{Cause, Code};
pub use diagnostic::Severity;
pub use diagnostic::{Checked, Diagnostic, Failure, Fallible, refused};
pub use encoding::{decode, encode_like};
pub use paths::{Fetch, tidy};
pub use suggest::{closest, listing, quoted};
pub use watch::Watch;

use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A range of bytes in one source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file { Span { end: last.end.max(self.end), ..self } } else { self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Debug)]
pub struct File {
    pub name: String,
    pub text: String,
    /// Where the files that it names lie, seen from the model's folder.
    pub folder: PathBuf,
}

impl File {
    /// Whether it is a part of the standard library, or an argument, and so has no path.
    pub fn is_built_in(&self) -> bool {
        self.name.starts_with('<')
    }
}

#[derive(Clone, Debug)]
struct Entry {
    file: Arc<File>,
    /// For the text of a template as one instance has it: the real file, and the place of that
    /// instance.
    origin: Option<(FileId, Span)>,
    /// For a translation of other files: from each offset on, the place that it stands for.
    translated: Option<Arc<[(u32, Span)]>>,
}

/// Every text of one run: the model, property files, and properties or constants given as
/// arguments.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    entries: Vec<Entry>,
    pub watch: Watch,
}

/// Spans hold 32-bit offsets, and no real model comes near this size.
pub const MAX_SOURCE_BYTES: usize = 256 << 20;

pub fn sha256(text: &str) -> String {
    <sha2::Sha256 as sha2::Digest>::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn too_large(name: &str) -> Failure {
    Code::TooLarge
        .error(format!("`{name}` is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20))
        .into()
}

impl Sources {
    pub fn add(&mut self, name: &str, text: impl Into<String>) -> Fallible<FileId> {
        self.add_in(PathBuf::new(), name, text.into())
    }

    pub fn add_in(&mut self, folder: PathBuf, name: &str, text: String) -> Fallible<FileId> {
        if text.len() > MAX_SOURCE_BYTES {
            return Err(too_large(name));
        }
        let file = Arc::new(File { name: name.to_owned(), text, folder });
        self.entries.push(Entry { file, origin: None, translated: None });
        Ok(FileId(self.entries.len() as u32 - 1))
    }

    /// A text that samlc has written in place of the user's. `origins` is sorted, and not empty.
    pub fn add_translation(&mut self, text: String, origins: Vec<(u32, Span)>) -> Fallible<FileId> {
        let file = self.add("<translation>", text)?;
        self.entries[file.0 as usize].translated = Some(origins.into());
        Ok(file)
    }

    /// The same text under another id, so that every span in it also tells which instance it
    /// belongs to.
    pub fn add_instance(&mut self, template: FileId, used_at: Span) -> FileId {
        let file = self.entries[template.0 as usize].file.clone();
        self.entries.push(Entry { file, origin: Some((template, used_at)), translated: None });
        FileId(self.entries.len() as u32 - 1)
    }

    /// The place in the real file.
    pub fn original(&self, span: Span) -> Span {
        let entry = &self.entries[span.file.0 as usize];
        match &entry.translated {
            Some(origins) => {
                origins[origins.partition_point(|origin| origin.0 <= span.start).saturating_sub(1)]
                    .1
            }
            None => Span { file: entry.origin.map_or(span.file, |(file, _)| file), ..span },
        }
    }

    /// The instances that a place belongs to, innermost first.
    pub fn instances_of(&self, span: Span) -> impl Iterator<Item = Span> {
        let used_at =
            |span: &Span| self.entries[span.file.0 as usize].origin.map(|(_, used_at)| used_at);
        std::iter::successors(used_at(&span), used_at)
    }

    /// The diagnostic with its labels in real files, and one more for each instance that they
    /// belong to.
    pub fn grounded(&self, diagnostic: &Diagnostic) -> Diagnostic {
        let mut grounded = diagnostic.clone();
        grounded.labels.iter_mut().for_each(|label| label.span = self.original(label.span));
        for used_at in
            diagnostic.labels.iter().flat_map(|label| self.instances_of(label.span).take(8))
        {
            if grounded.labels.iter().all(|label| label.span != self.original(used_at)) {
                grounded = grounded.at(self.original(used_at), "in this instance");
            }
        }
        grounded
    }

    /// Each real text once.
    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.entries
            .iter()
            .filter(|entry| entry.origin.is_none() && entry.translated.is_none())
            .map(|entry| &*entry.file)
    }

    pub fn file(&self, id: FileId) -> &File {
        &self.entries[id.0 as usize].file
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.range()).unwrap_or_default()
    }

    /// The line and column where a span starts, both from 1. Columns count characters.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let span = self.original(span);
        let before = self.text(Span { start: 0, end: span.start, ..span });
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (
            before.bytes().filter(|&byte| byte == b'\n').count() + 1,
            before[line_start..].chars().count() + 1,
        )
    }
}
