//! The open documents, and the files around them.

use super::address::{path_of, uri_of};
use super::snapshot::Snapshot;
use super::text::{Lines, normalized};
use crate::driver::files;
use crate::lower::Symbol;
use crate::source::{Fallible, Span};
use indexmap::IndexMap;
use lsp_types::{Location, TextDocumentContentChangeEvent, Uri};
use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A search for references looks at no more entries of the workspace's folders than this.
const MOST_ENTRIES: usize = 50_000;

pub(super) struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
    snapshot: OnceCell<Rc<Snapshot>>,
    /// Those of the last text without errors, for completion in a half-written one.
    pub known_symbols: Vec<Symbol>,
    /// What the last exploration found. It holds until the text changes.
    pub findings: Vec<lsp_types::Diagnostic>,
    /// Whether the editor has its current diagnostics.
    pub is_published: bool,
}

#[derive(Default)]
pub(super) struct Workspace {
    pub roots: Vec<PathBuf>,
    pub documents: IndexMap<PathBuf, Document>,
    /// Freeing a large snapshot takes milliseconds, so it waits until the editor has the new
    /// diagnostics.
    pub stale: Vec<Rc<Snapshot>>,
    /// Holds the parts of the standard library that an editor was sent to.
    library: OnceCell<Option<tempfile::TempDir>>,
}

impl Workspace {
    pub fn open(&mut self, uri: Uri, version: i32, text: &str) {
        let path = path_of(&uri);
        let text = normalized(text);
        let snapshot = OnceCell::new();
        self.documents.insert(
            path.clone(),
            Document {
                uri,
                version,
                text,
                snapshot,
                known_symbols: Vec::new(),
                findings: Vec::new(),
                is_published: false,
            },
        );
        self.invalidate(&path);
    }

    pub fn change(
        &mut self,
        path: &Path,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let Some(document) = self.documents.get_mut(path) else { return };
        for change in changes {
            let lines = change.range.map(|range| (range, Lines::of(&document.text)));
            let text = &mut document.text;
            let (start, end) = lines.map_or((0, text.len()), |(range, lines)| {
                (lines.offset(text, range.start), lines.offset(text, range.end))
            });
            text.replace_range(start..end.max(start), &change.text);
            *text = normalized(text);
        }
        document.version = version;
        self.invalidate(path);
    }

    /// Forgets what was made of a file, in every document that read it.
    pub fn invalidate(&mut self, changed: &Path) {
        for (path, document) in &mut self.documents {
            if path == changed
                || document.snapshot.get().is_some_and(|snapshot| {
                    snapshot.needs.iter().any(|(needed, _)| needed == changed)
                })
            {
                let old = document.snapshot.take();
                if let Some(program) = old
                    .as_ref()
                    .filter(|old| !old.has_errors())
                    .and_then(|old| old.program.as_ref())
                {
                    document.known_symbols = program.symbols();
                }
                document.findings = Vec::new();
                document.is_published = false;
                self.stale.extend(old);
            }
        }
    }

    /// Forgets what was made of files that have changed on disk. An editor may tell of that late,
    /// or never.
    pub fn notice_changes(&mut self) {
        let snapshots = self.documents.values().filter_map(|document| document.snapshot.get());
        let changed: Vec<PathBuf> = snapshots
            .flat_map(|snapshot| &snapshot.needs)
            .filter(|(path, text)| {
                !self.documents.contains_key(path) && self.read(path).ok() != *text
            })
            .map(|(path, _)| path.clone())
            .collect();
        changed.iter().for_each(|path| self.invalidate(path));
    }

    pub fn read(&self, path: &Path) -> Fallible<String> {
        self.documents
            .get(path)
            .map_or_else(|| files::read_ordinary(path), |document| Ok(document.text.clone()))
    }

    pub fn snapshot(&self, path: &Path) -> Option<Rc<Snapshot>> {
        let make = |text: &str| Rc::new(Snapshot::new(path, text, &|path| self.read(path), true));
        match self.documents.get(path) {
            Some(document) => Some(document.snapshot.get_or_init(|| make(&document.text)).clone()),
            None => Some(make(&self.read(path).ok()?)),
        }
    }

    /// The snapshots of all files that hold a word: the open ones, and those in the workspace or
    /// beside `near`.
    pub fn mentioning(&self, word: &str, near: &Path) -> Vec<Rc<Snapshot>> {
        let beside = near.parent().filter(|folder| {
            folder.is_absolute() && !self.roots.iter().any(|root| folder.starts_with(root))
        });
        let on_disk = self.roots.iter().flat_map(|root| files::sources_under(root, MOST_ENTRIES));
        let nearby = beside.into_iter().flat_map(|folder| files::sources_under(folder, 1));
        let all = self.documents.keys().cloned().chain(on_disk).chain(nearby);
        let paths: indexmap::IndexSet<PathBuf> = all.collect();
        let mentioning =
            paths.iter().filter(|path| self.read(path).is_ok_and(|text| text.contains(word)));
        mentioning.filter_map(|path| self.snapshot(path)).collect()
    }

    pub fn location(&self, snapshot: &Snapshot, span: Span) -> Option<Location> {
        let file = snapshot.sources.file(span.file);
        let mut path = PathBuf::from(&file.name);
        if file.is_built_in() {
            let folder = self
                .library
                .get_or_init(|| tempfile::Builder::new().prefix("samlc-").tempdir().ok())
                .as_ref()?;
            path = folder.path().join(format!("{}.saml", file.name.trim_matches(['<', '>'])));
            if !path.exists() {
                std::fs::write(&path, &file.text).ok()?;
            }
        }
        let uri = self
            .documents
            .get(&path)
            .map_or_else(|| uri_of(&path), |document| Some(document.uri.clone()))?;
        Some(Location::new(uri, snapshot.range(span)))
    }
}
