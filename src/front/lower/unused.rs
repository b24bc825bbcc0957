//! Warns of declarations that nothing uses.

use super::{Program, Sort};
use crate::ir::Type;
use crate::source::{Code, Diagnostic, FileId, Sources, Span};
use hashbrown::HashSet;

/// Generated models can have thousands, which would bury everything else.
const MOST_WARNINGS: usize = 50;

impl Program {
    /// For the declarations of the model's own file. Labels, rewards and Boolean formulas are there
    /// for properties, so they count as used.
    pub fn unused(&self, sources: &Sources) -> Vec<Diagnostic> {
        let file = self.file;
        let used: HashSet<Span> =
            self.references().map(|(_, declared)| sources.original(declared)).collect();
        let is_template =
            |span| self.scope.expansion.templates.iter().any(|name| name.span == span);
        let variables = self.model.names.variables.iter().map(|variable| &variable.span);
        let mut spans = self.scope.modules.values().chain(variables);
        let is_library =
            spans.all(|span| sources.instances_of(*span).last().is_some_and(is_template));
        let mut warnings = Vec::new();
        let mut warned = HashSet::new();
        for symbol in self.symbols() {
            let span = sources.original(symbol.span);
            let local = symbol.name.rsplit('.').next().unwrap_or_default();
            let is_exported = span != symbol.span || is_library;
            if span.file != file
                || used.contains(&span)
                || local.starts_with('_')
                || sources.text(span) != local
            {
                continue;
            }
            let value = self.value_of(&symbol);
            let noun = match (symbol.sort, value.map(|value| value.ty)) {
                (Sort::Parameter, _) => "parameter",
                _ if is_exported => continue,
                (Sort::Constant, _) => "constant",
                (Sort::Formula, Some(ty))
                    if ty != Type::Bool
                        && self.model.objectives.iter().all(|goal| goal.name != symbol.name) =>
                {
                    "formula"
                }
                (Sort::Variable, _)
                    if self.model.routes.iter().all(|routes| routes[0].span != span) =>
                {
                    "variable"
                }
                (Sort::FailureMode, _) => "failure mode",
                (Sort::Template, _) => "template",
                _ => continue,
            };
            if warned.insert(span) {
                let warning = Code::Unused
                    .warning(format!("the {noun} `{local}` is never used"))
                    .at(span, "nothing in the model refers to this");
                let help = format!("remove it, or call it `_{local}` if only properties need it");
                warnings.push(warning.help(help));
            }
        }
        let used_files: HashSet<FileId> = used.iter().map(|span| span.file).collect();
        for &(span, imported) in
            self.imports().iter().filter(|(span, _)| span.file == file && !is_library)
        {
            if sources.file(imported).is_built_in() && !used_files.contains(&imported) {
                let warning = Code::Unused.warning("this import is never used");
                warnings.push(warning.at(span, "there is no instance of its templates"));
            }
        }
        warnings.sort_by_key(Diagnostic::span);
        warnings.truncate(MOST_WARNINGS);
        warnings
    }
}
