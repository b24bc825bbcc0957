//! `import`: gathers the declarations of a model and of all that it imports, each file once.

use crate::source::{Code, Diagnostic, Fallible, Fetch, FileId, Sources, Span, quoted, tidy};
use crate::syntax::ast::{Import, Item};
use crate::syntax::{self, Dialect};
use indexmap::IndexMap;
use samlc_stdlib::STANDARD_LIBRARY;
use std::path::{Path, PathBuf};

const MOST_IMPORT_DEPTH: usize = 64;

pub(super) struct Importer<'a, 'f> {
    pub sources: &'a mut Sources,
    pub fetch: &'a mut Fetch<'f>,
    pub errors: &'a mut Vec<Diagnostic>,
    pub model: FileId,
    /// Each `import`, and the file that it names.
    pub links: Vec<(Span, FileId)>,
    /// By name.
    pub loaded: IndexMap<String, FileId>,
}

impl Importer<'_, '_> {
    /// The items, with each `import` replaced by what it brings.
    pub fn gather(&mut self, items: Vec<Item>) -> Vec<Item> {
        if !items.iter().any(|item| matches!(item, Item::Import(_))) {
            return items;
        }
        let name = tidy(Path::new(&self.sources.file(self.model).name));
        self.loaded.insert(name.clone(), self.model);
        let mut gathered = Vec::new();
        self.add(items, &mut vec![name], &mut gathered);
        gathered
    }

    /// The name of a file, by its path from the model's folder.
    pub fn shown(&self, path: &Path) -> String {
        let home = Path::new(&self.sources.file(self.model).name).parent().unwrap_or(Path::new(""));
        tidy(&home.join(path))
    }

    /// `chain` names the files whose imports led here.
    fn add(&mut self, items: Vec<Item>, chain: &mut Vec<String>, gathered: &mut Vec<Item>) {
        for item in items {
            match item {
                Item::Import(import) => {
                    if let Err(error) = self.import(&import, chain, gathered) {
                        self.errors.push((*error).at(import.name.span, "imported here"));
                    }
                }
                item => gathered.push(item),
            }
        }
    }

    fn import(
        &mut self,
        import: &Import,
        chain: &mut Vec<String>,
        gathered: &mut Vec<Item>,
    ) -> Result<(), Box<Diagnostic>> {
        let written = &*import.name.text;
        let path = self.sources.file(import.name.span.file).folder.join(written);
        let name = if import.is_standard { format!("<{written}>") } else { self.shown(&path) };
        if let Some(start) = chain.iter().position(|importer| *importer == name) {
            let error = Code::Cycle.error(format!("`{name}` imports itself"));
            return Err(error
                .note(format!("the cycle is {} -> {name}", chain[start..].join(" -> ")))
                .into());
        }
        if let Some(&file) = self.loaded.get(&name) {
            self.links.push((import.name.span, file));
            return Ok(());
        }
        if chain.len() > MOST_IMPORT_DEPTH {
            let message = format!("imports are nested more than {MOST_IMPORT_DEPTH} files deep");
            return Err(Code::TooLarge.error(message).into());
        }
        let text = if import.is_standard { standard_part(written) } else { (self.fetch)(&path) };
        let folder = path.parent().map_or_else(PathBuf::new, Path::to_owned);
        let file = text.and_then(|text| self.sources.add_in(folder, &name, text))?;
        self.loaded.insert(name.clone(), file);
        self.links.push((import.name.span, file));
        let items = syntax::parse_model(self.sources, file, Some(Dialect::Saml), self.errors).0;
        chain.push(name);
        self.add(items, chain, gathered);
        chain.pop();
        Ok(())
    }
}

fn standard_part(name: &str) -> Fallible<String> {
    let names = || STANDARD_LIBRARY.iter().map(|&(name, _)| name);
    let found = STANDARD_LIBRARY.iter().find(|(known, _)| *known == name);
    found.map(|(_, text)| (*text).to_owned()).ok_or_else(|| {
        Code::UnknownName
            .error(format!("the standard library has no `{name}`"))
            .note(format!("it has {}", quoted(names(), "and")))
            .help("a file is named in quotes")
            .suggest(&format!("std.{}", name.trim_start_matches("std.")), names())
            .into()
    })
}
