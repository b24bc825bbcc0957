//! From syntax trees to the IR: names are resolved, types are checked, and the dialects become one.

mod alternatives;
mod architecture;
mod composition;
mod definitions;
mod expr;
mod failure_modes;
mod model;
mod modules;
mod query;
mod renaming;
mod scope;
mod statistics;
mod uncertainty;

pub(crate) use uncertainty::read_samples;

use crate::ir::{Model, Property, Type};
use crate::source::{Code, Diagnostic, Failure, Fallible, FileId, Sources};
use crate::syntax::{self, Dialect, ast};
use scope::Scope;

/// A model with the names that it declares, so that properties can be read against it.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub model: Model,
    pub dialect: Dialect,
    scope: Scope,
}

struct Lowerer<'a> {
    model: &'a mut Model,
    scope: &'a mut Scope,
    dialect: Dialect,
    errors: Vec<Diagnostic>,
    /// In force while a renamed copy of a module is lowered.
    renames: renaming::Renames,
}

impl Program {
    pub fn load(sources: &Sources, file: FileId, dialect: Option<Dialect>) -> Fallible<Program> {
        let mut syntax_errors = Vec::new();
        let (items, dialect) = syntax::parse_model(sources, file, dialect, &mut syntax_errors);
        let mut program = Program { model: Model::default(), dialect, scope: Scope::default() };
        let mut lowerer = program.lowerer();
        lowerer.lower_model(&items, file);
        finish(syntax_errors, lowerer.errors)?;
        Ok(program)
    }

    /// Reads properties, and adds what they declare to the program.
    pub fn add_properties(&mut self, sources: &Sources, files: &[FileId]) -> Fallible<Vec<Property>> {
        let mut syntax_errors = Vec::new();
        let items: Vec<ast::Item> =
            files.iter().flat_map(|&file| syntax::parse_properties(sources, file, &mut syntax_errors)).collect();
        let mut lowerer = self.lowerer();
        let properties = lowerer.lower_properties(&items, sources);
        finish(syntax_errors, lowerer.errors)?;
        if properties.is_empty() {
            let error = Diagnostic::error(Code::BadQuery, "there is no property to answer");
            return Err(error.help("a property looks like `P=? [F hazard]`").into());
        }
        Ok(properties)
    }

    /// Reads one objective or requirement that stands outside the model.
    pub fn add_goal(&mut self, sources: &Sources, file: FileId, ty: Type, name: Option<&str>) -> Fallible<Property> {
        let mut properties = self.add_properties(sources, &[file])?;
        let (goal, mut lowerer) = (properties.remove(0), self.lowerer());
        let (role, span) = (if ty == Type::Bool { "a requirement" } else { "an objective" }, goal.value.span);
        if !properties.is_empty() || !goal.value.ty.fits(ty) {
            return Err(Diagnostic::error(Code::TypeMismatch, format!("{role} is {}", ty.wanted()))
                .at(span, "this is not")
                .into());
        }
        lowerer.check_design_goal(&goal.value, span, role);
        if let Some(name) = name {
            // It may take the place of one of the model's objectives.
            if lowerer.model.objectives.iter().any(|objective| objective.name == name) {
                lowerer.scope.names.shift_remove(name);
            }
            lowerer.declare(&ast::Name { text: name.into(), span }, scope::Meaning::Formula(Some(goal.value.clone())));
        }
        Failure::unless_clean(lowerer.errors).map(|()| goal)
    }

    fn lowerer(&mut self) -> Lowerer<'_> {
        let (model, scope) = (&mut self.model, &mut self.scope);
        Lowerer { model, scope, dialect: self.dialect, errors: Vec::new(), renames: Default::default() }
    }
}

/// After a syntax error, a declaration may be missing from the tree. Only errors that this cannot cause are kept.
fn finish(mut syntax_errors: Vec<Diagnostic>, mut errors: Vec<Diagnostic>) -> Fallible<()> {
    if !syntax_errors.is_empty() {
        errors.retain(|error| matches!(error.code, Code::TypeMismatch | Code::Arguments | Code::Cycle));
    }
    errors.append(&mut syntax_errors);
    Failure::unless_clean(errors)
}

impl Lowerer<'_> {
    fn lower_properties(&mut self, items: &[ast::Item], sources: &Sources) -> Vec<Property> {
        let definitions = self.declare_definitions(items);
        self.define(definitions);
        let mut properties = Vec::new();
        for item in items {
            let ast::Item::Property(property) = item else { continue };
            let value = match &property.name {
                Some(name) => self.label(&name.text, name.span),
                None => self.expr(&property.value),
            };
            self.check_property(&value);
            let name = property.name.as_ref().map(|name| name.text.to_string());
            let text = sources.text(property.value.span).split_whitespace().collect::<Vec<_>>().join(" ");
            properties.push(Property { name, text, value });
        }
        properties
    }

    /// Reports a construct that belongs to the other dialect.
    fn only_in(&mut self, dialect: Dialect, span: crate::source::Span, what: &str, instead: &str) {
        if self.dialect != dialect {
            let (home, here) = if dialect == Dialect::Saml { ("SAML", "PRISM") } else { ("PRISM", "SAML") };
            let flag = format!("if the file is {home}, say `--dialect {}`", home.to_lowercase());
            let error =
                Diagnostic::error(Code::WrongDialect, format!("{what} belongs to {home}, and this is a {here} model"));
            self.errors.push(error.at(span, instead).help(flag));
        }
    }
}
