//! What the front end makes of one text, as it stands.

use super::text::Lines;
use crate::lower::{Program, Symbol};
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources, Span};
use crate::syntax::{self, Dialect};
use hashbrown::HashMap;
use lsp_types::{Position, Range};
use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};

/// A name as it is written somewhere, and the symbol that it stands for.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    /// In a real file, and without quotes.
    pub span: Span,
    pub symbol: usize,
}

pub(super) struct Index {
    pub symbols: Vec<Symbol>,
    /// Sorted. Declarations are among them.
    pub occurrences: Vec<Occurrence>,
}

pub(super) struct Snapshot {
    pub sources: Sources,
    pub file: FileId,
    /// `None` for properties whose model is not known.
    pub program: Option<Program>,
    pub diagnostics: Vec<Diagnostic>,
    /// The other files that it read or tried to, each with the text that it found.
    pub needs: Vec<(PathBuf, Option<String>)>,
    index: OnceCell<Index>,
    lines: RefCell<HashMap<FileId, Lines>>,
}

/// The model of a property file has the same stem, or is the only one in the folder.
fn model_beside(properties: &Path) -> Option<PathBuf> {
    let entries = std::fs::read_dir(properties.parent()?).ok()?.flatten().map(|entry| entry.path());
    let models: Vec<PathBuf> =
        entries.filter(|path| path.to_str().and_then(Dialect::of_file_name).is_some()).collect();
    models
        .iter()
        .filter(|model| model.file_stem() == properties.file_stem() || models.len() == 1)
        .min()
        .cloned()
}

impl Snapshot {
    /// With `probe`, templates that have no instance are looked into as well.
    pub fn new(
        path: &Path,
        text: &str,
        read: &dyn Fn(&Path) -> Fallible<String>,
        probe: bool,
    ) -> Snapshot {
        let mut sources = Sources::default();
        let name = path.display().to_string();
        let needs = RefCell::new(Vec::new());
        let read = |path: &Path| {
            let text = read(path);
            needs.borrow_mut().push((path.to_owned(), text.as_ref().ok().cloned()));
            text
        };
        let (file, mut diagnostics) = match sources.add(&name, text) {
            Ok(file) => (file, Vec::new()),
            Err(failure) => (sources.add(&name, "").unwrap_or_default(), failure.0),
        };
        let load = |sources: &mut Sources, model: FileId, path: &Path| {
            let mut fetch =
                |import: &Path| read(crate::source::tidy(&path.with_file_name(import)).as_ref());
            Program::read(sources, model, None, &mut fetch, probe)
        };
        let program = if syntax::is_property_file(&name) {
            let model = model_beside(path).and_then(|path| {
                Some((sources.add(&path.display().to_string(), read(&path).ok()?).ok()?, path))
            });
            let mut loaded = model.as_ref().map(|(model, path)| load(&mut sources, *model, path));

            match &mut loaded {
                Some((program, errors)) if errors.is_empty() => {
                    diagnostics.extend(program.read_properties(&sources, &[file]).1)
                }
                Some((program, _)) => diagnostics.extend(
                    program
                        .read_properties(&sources, &[file])
                        .1
                        .into_iter()
                        .filter(|error| error.code != Code::UnknownName),
                ),
                None => _ = syntax::parse_properties(&sources, file, &mut diagnostics),
            }
            loaded.map(|(program, _)| program)
        } else {
            let (program, errors) = load(&mut sources, file, path);
            // A file without a module may be there to be imported.
            diagnostics.extend(errors.into_iter().filter(|error| error.code != Code::EmptyModel));
            if diagnostics.is_empty() {
                diagnostics = program.unused(&sources);
            }
            Some(program)
        };
        let needs = needs.take();
        Snapshot {
            sources,
            file,
            program,
            diagnostics,
            needs,
            index: OnceCell::new(),
            lines: RefCell::default(),
        }
    }

    pub fn text(&self) -> &str {
        &self.sources.file(self.file).text
    }

    /// `None` for properties.
    pub fn dialect(&self) -> Option<Dialect> {
        self.program
            .as_ref()
            .filter(|program| program.file == self.file)
            .map(|program| program.dialect)
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn with_lines<T>(&self, file: FileId, work: impl FnOnce(&Lines, &str) -> T) -> T {
        let text = &self.sources.file(file).text;
        work(self.lines.borrow_mut().entry(file).or_insert_with(|| Lines::of(text)), text)
    }

    pub fn range(&self, span: Span) -> Range {
        self.with_lines(self.sources.original(span).file, |lines, text| {
            lines.range(text, span.range())
        })
    }

    pub fn offset(&self, position: Position) -> u32 {
        self.with_lines(self.file, |lines, text| lines.offset(text, position) as u32)
    }

    /// Where a symbol's name is written.
    pub fn place_of(&self, symbol: &Symbol) -> Span {
        let span = self.sources.original(symbol.span);
        let text = self.sources.text(symbol.span);
        let is_quoted = text.len() >= 2 && text.starts_with('"') && text.ends_with('"');
        if is_quoted { Span { start: span.start + 1, end: span.end - 1, ..span } } else { span }
    }

    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let symbols = self.program.as_ref().map(Program::symbols).unwrap_or_default();
            let mut declared_at = HashMap::<Span, Vec<usize>>::new();
            symbols.iter().enumerate().for_each(|(index, symbol)| {
                declared_at.entry(symbol.span).or_default().push(index)
            });
            let declarations = symbols.iter().map(|symbol| (self.place_of(symbol), symbol.span));
            let written = declarations
                .chain(self.program.iter().flat_map(Program::references))
                .filter_map(|(span, declared)| {
                    let text = self.sources.text(span);
                    let spells = |&&index: &&usize| {
                        let prefix = symbols[index].name.strip_suffix(text);
                        prefix.is_some_and(|prefix| prefix.is_empty() || prefix.ends_with('.'))
                    };
                    let symbol = *declared_at.get(&declared)?.iter().find(spells)?;
                    (!text.is_empty())
                        .then(|| Occurrence { span: self.sources.original(span), symbol })
                });
            let mut occurrences: Vec<Occurrence> = written.collect();
            occurrences.sort_by_key(|occurrence| occurrence.span);
            occurrences.dedup_by_key(|occurrence| occurrence.span);
            Index { symbols, occurrences }
        })
    }

    /// The name at or just before a position, and its symbol.
    pub fn symbol_at(&self, position: Position) -> Option<(Span, &Symbol)> {
        let index = self.index();
        let offset = self.offset(position);
        let found = index.occurrences.iter().rfind(|Occurrence { span, .. }| {
            span.file == self.file && span.start <= offset && offset <= span.end
        })?;
        Some((found.span, &index.symbols[found.symbol]))
    }
}
