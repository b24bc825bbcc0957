//! Source texts, places in them, and what samlc has to say about those places.

mod code;
mod diagnostic;
mod encoding;
mod suggest;
pub(crate) mod table;

pub(crate) use code::Code;
pub use diagnostic::Severity;
pub(crate) use diagnostic::{Diagnostic, Failure, Fallible};
pub(crate) use encoding::decode;
pub(crate) use suggest::{closest, listing, quoted};

use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId(u32);

/// A range of bytes in one source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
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
pub(crate) struct File {
    pub name: String,
    pub text: String,
}

/// Every text of one run: the model, property files, and properties or constants given as arguments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    files: Vec<Arc<File>>,
}

/// Spans hold 32-bit offsets, and no real model comes near this size.
pub(crate) const MAX_SOURCE_BYTES: usize = 256 << 20;

impl Sources {
    pub fn add(&mut self, name: &str, text: impl Into<String>) -> Fallible<FileId> {
        let text = text.into();
        if text.len() > MAX_SOURCE_BYTES {
            let message = format!("`{name}` is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::error(Code::TooLarge, message).into());
        }
        self.files.push(Arc::new(File { name: name.to_owned(), text }));
        Ok(FileId(self.files.len() as u32 - 1))
    }

    pub fn file(&self, id: FileId) -> &File {
        &self.files[id.0 as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.range()).unwrap_or_default()
    }

    /// The line and column where a span starts, both from 1. Columns count characters.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let before = self.text(Span { start: 0, end: span.start, ..span });
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.bytes().filter(|&byte| byte == b'\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}
