//! From syntax trees to the IR: names are resolved, types are checked, and the dialects become one.

mod alternatives;
mod architecture;
mod arguments;
mod arrays;
mod cases;
mod composition;
mod counts_file;
mod definitions;
mod division;
mod expr;
mod failure_lines;
mod failure_modes;
mod imports;
mod integers;
mod model;
mod modules;
mod observed;
mod paths;
mod properties;
mod query;
mod renaming;
mod samples;
mod scope;
mod statistics;
mod stored;
mod symbols;
mod templates;
mod trees;
mod uncertainty;
mod units;
mod unused;

pub use samlc_stdlib::STANDARD_LIBRARY;
pub use samples::read_samples;
pub use scope::{Sort, Symbol};

use crate::ir::{Expr, Kind, Measure, Model, Path, Property, Type, Window};
use crate::jani::{Stored, is_jani};
use crate::source::{Code, Diagnostic, Failure, Fallible, Fetch, FileId, Sources, Watch};
use crate::syntax::{self, Dialect, ast};
use crate::tree::{Reading, Translation};
use scope::Scope;

/// More would only bury the first, which often causes the rest.
const MOST_ERRORS: usize = 100;

/// A model with the names that it declares, so that properties can be read against it.
#[derive(Clone, Debug)]
pub struct Program {
    pub model: Model,
    pub dialect: Dialect,
    pub file: FileId,
    /// If the model is a fault tree.
    pub translation: Option<Translation>,
    /// The properties of a JANI file.
    stored: Vec<Stored>,
    /// About the text of the model and the files that it names.
    pub warnings: Vec<Diagnostic>,
    scope: Scope,
}

struct Lowerer<'a> {
    model: &'a mut Model,
    scope: &'a mut Scope,
    dialect: Dialect,
    errors: Vec<Diagnostic>,
    /// In force while a renamed copy of a module is lowered.
    renames: renaming::Renames,
    watch: Watch,
}

impl Program {
    pub fn load(
        sources: &mut Sources,
        file: FileId,
        dialect: Option<Dialect>,
        reading: &Reading,
        fetch: &mut Fetch<'_>,
    ) -> Fallible<Program> {
        if let Some(tree) = Program::of_tree(sources, file, dialect, reading, fetch)? {
            return Ok(tree);
        }
        let source = sources.file(file);
        let guess =
            || is_jani(&source.name, &source.text) && Dialect::of_file_name(&source.name).is_none();
        if dialect.map_or_else(guess, |dialect| dialect == Dialect::Jani) {
            return Program::of_jani(sources, file);
        }
        let (program, errors) = Program::read(sources, file, dialect, fetch, false);
        sources.watch.poll()?;
        Failure::unless_clean(errors).map(|()| program)
    }

    /// As much of the model as can be made out, and its errors. With `probe` it also holds an
    /// instance of each template that has none, and is then good only for its names.
    pub fn read(
        sources: &mut Sources,
        file: FileId,
        dialect: Option<Dialect>,
        fetch: &mut Fetch<'_>,
        probe: bool,
    ) -> (Program, Vec<Diagnostic>) {
        let mut early_errors = Vec::new();
        let (items, dialect) = syntax::parse_model(sources, file, dialect, &mut early_errors);
        let mut program = Program {
            model: Model::default(),
            dialect,
            file,
            translation: None,
            stored: Vec::new(),
            warnings: Vec::new(),
            scope: Scope::default(),
        };
        let mut lowerer = program.lowerer(sources);
        for item in &items {
            match item {
                ast::Item::Import(import) => lowerer.only_in(
                    Dialect::Saml,
                    import.name.span,
                    "`import`",
                    "PRISM has one file",
                ),
                ast::Item::Template(template) => lowerer.only_in(
                    Dialect::Saml,
                    template.name.span,
                    "a template",
                    "copy a module by renaming",
                ),
                _ => {}
            }
        }
        early_errors.append(&mut lowerer.errors);
        let mut importer = imports::Importer {
            sources,
            fetch,
            errors: &mut early_errors,
            model: file,
            links: Vec::new(),
            loaded: Default::default(),
        };
        let mut items = importer.gather(items);
        let warnings = counts_file::read_files(&mut items, &mut importer);
        lowerer.scope.imports = importer.links;
        let (items, expansion) = templates::expand(items, sources, probe, &mut early_errors);
        lowerer.scope.expansion = expansion;
        lowerer.lower_model(&items, file);
        // A template without an instance may rely on names and a time step that its users have.
        let is_template = |at| lowerer.scope.expansion.templates.iter().any(|name| name.span == at);
        let is_probe = |span| sources.instances_of(span).any(is_template);
        lowerer.errors.retain(|error| {
            !matches!(error.code, Code::UnknownName | Code::BadTime)
                || !error.span().is_some_and(is_probe)
        });
        // One instance is enough to show what is wrong with a template's text.
        let mut first_files = hashbrown::HashMap::new();
        lowerer.errors.retain(|error| {
            error.span().is_none_or(|span| {
                *first_files.entry((sources.original(span), error.code)).or_insert(span.file)
                    == span.file
            })
        });
        let errors = combined(early_errors, lowerer.errors);
        (Program { warnings, ..program }, errors)
    }

    /// The formulas and the labels that one state is enough to evaluate, each by name.
    pub fn definitions(&self) -> [Vec<(&str, &Expr)>; 2] {
        [&self.scope.names, &self.scope.labels].map(|table| {
            let plain = table.iter().filter_map(|(name, binding)| match &binding.meaning {
                scope::Meaning::Formula(Some(value)) if !value.needs_model => {
                    Some((&**name, value))
                }
                _ => None,
            });
            plain.collect()
        })
    }

    /// Every formula, label, objective and named property, as it would be written.
    pub fn named(&self) -> Vec<(String, Expr)> {
        let tables = [(&self.scope.names, ""), (&self.scope.labels, "\"")];
        let named = tables.into_iter().flat_map(|(table, quote)| {
            table.iter().filter_map(move |(name, binding)| match &binding.meaning {
                scope::Meaning::Formula(Some(value)) => {
                    Some((format!("{quote}{name}{quote}"), value.clone()))
                }
                _ => None,
            })
        });
        named.collect()
    }

    /// Reads an upper bound on steps or time, such as `1000 h`.
    pub fn add_bound(
        &mut self,
        sources: &mut Sources,
        name: &str,
        bound: &str,
    ) -> Fallible<Window> {
        let file = sources.add(name, format!("P=? [F<={bound} true]"))?;
        if let [only] = &self.add_properties(sources, &[file])?[..]
            && let Kind::Query(query) = &only.value.kind
            && let Measure::Probability(Path::Until { window, goal, .. }) = &query.measure
            && goal.is_literal()
        {
            return Ok(window.clone());
        }
        Err(Code::Usage.error(format!("`{bound}` is neither a number of steps nor a time")).into())
    }

    /// Reads one objective or requirement that stands outside the model.
    pub fn add_goal(
        &mut self,
        sources: &Sources,
        file: FileId,
        ty: Type,
        name: Option<&str>,
    ) -> Fallible<Property> {
        let mut properties = self.add_properties(sources, &[file])?;
        let goal = properties.remove(0);
        let mut lowerer = self.lowerer(sources);
        let role = if ty == Type::Bool { "a requirement" } else { "an objective" };
        let span = goal.value.span;
        if !properties.is_empty() || !goal.value.ty.fits(ty) {
            return Err(Code::TypeMismatch
                .error(format!("{role} is {}", ty.wanted()))
                .at(span, "this is not")
                .into());
        }
        lowerer.check_design_goal(&goal.value, span, role);
        if let Some(name) = name {
            // It may take the place of one of the model's objectives.
            if lowerer.model.objectives.iter().any(|objective| objective.name == name) {
                lowerer.scope.names.shift_remove(name);
            }
            lowerer.declare(
                &ast::Name { text: name.into(), span },
                scope::Meaning::Formula(Some(goal.value.clone())),
            );
        }
        Failure::unless_clean(lowerer.errors).map(|()| goal)
    }

    fn lowerer(&mut self, sources: &Sources) -> Lowerer<'_> {
        let model = &mut self.model;
        let scope = &mut self.scope;
        Lowerer {
            model,
            scope,
            dialect: if self.dialect == Dialect::Jani { Dialect::Prism } else { self.dialect },
            errors: Vec::new(),
            renames: Default::default(),
            watch: sources.watch.clone(),
        }
    }
}

/// After an error in syntax, an import or an instance, a declaration may be missing from the tree.
/// Only errors that this cannot cause are kept.
fn combined(mut syntax_errors: Vec<Diagnostic>, mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    if !syntax_errors.is_empty() {
        errors.retain(|error| {
            matches!(error.code, Code::TypeMismatch | Code::Arguments | Code::Cycle)
        });
    }
    errors.append(&mut syntax_errors);
    errors.sort_by_key(Diagnostic::span);
    if errors.len() > MOST_ERRORS {
        let hidden = errors.drain(MOST_ERRORS..).count();
        errors[MOST_ERRORS - 1].notes.push(format!("{hidden} more errors are not shown"));
    }
    errors
}

impl Lowerer<'_> {
    fn only_in_saml(&mut self, span: crate::source::Span, what: &str, instead: &str) {
        self.only_in(Dialect::Saml, span, what, instead);
    }

    fn only_in_prism(&mut self, span: crate::source::Span, what: &str, instead: &str) {
        self.only_in(Dialect::Prism, span, what, instead);
    }

    /// Reports a construct that belongs to the other dialect.
    fn only_in(&mut self, dialect: Dialect, span: crate::source::Span, what: &str, instead: &str) {
        if self.dialect != dialect {
            let (home, here) =
                if dialect == Dialect::Saml { ("SAML", "PRISM") } else { ("PRISM", "SAML") };
            let flag = format!("if the file is {home}, say `--dialect {}`", home.to_lowercase());
            let error = Code::WrongDialect
                .error(format!("{what} belongs to {home}, and this is a {here} model"));
            self.errors.push(error.at(span, instead).help(flag));
        }
    }
}
