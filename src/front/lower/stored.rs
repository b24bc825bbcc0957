//! A JANI model as a program, and the properties that are picked by their names.

use super::Program;
use super::scope::{Binding, Meaning, Scope};
use crate::ir::{ConstId, Expr, Property, Type};
use crate::jani::{Imported, import};
use crate::source::{Code, Fallible, FileId, Sources, Span, quoted};
use crate::syntax::Dialect;

impl Program {
    /// Properties in PRISM's language can read its names. A Boolean transient variable is a label too,
    /// and so is a property.
    pub(super) fn of_jani(sources: &Sources, file: FileId) -> Fallible<Program> {
        let Imported { model, formulas, properties, warnings } =
            import(&sources.file(file).text, file, &sources.watch)?;
        sources.watch.poll()?;
        let mut scope = Scope::default();
        let binding =
            |name: &str, meaning: Meaning, span: Span| (name.into(), Binding { meaning, span });
        let formula = |name: &str, value: &Expr, span: Span| {
            binding(name, Meaning::Formula(Some(value.clone())), span)
        };
        let constants = (0..).map(ConstId).zip(model.names.constants.iter().zip(&model.constants));
        scope.names.extend(
            constants
                .map(|(id, (name, constant))| binding(name, Meaning::Constant(id), constant.span)),
        );
        scope.names.extend(model.declarations.iter().map(|declaration| {
            let declared = &model.names.variables[declaration.variable.0];
            binding(&declared.name, Meaning::Variable(declaration.variable), declared.span)
        }));
        for (name, value, span) in &formulas {
            scope.names.extend([formula(name, value, *span)]);
            scope.labels.extend((value.ty == Type::Bool).then(|| formula(name, value, *span)));
        }
        for stored in properties.iter().filter(|stored| stored.counters.is_empty()) {
            if let Ok(value) = &stored.value
                && !scope.labels.contains_key(&*stored.name)
            {
                scope.labels.extend([formula(&stored.name, value, stored.span)]);
            }
        }
        let dialect = Dialect::Jani;
        Ok(Program { model, dialect, file, translation: None, stored: properties, warnings, scope })
    }

    pub fn stored_names(&self) -> Vec<String> {
        self.stored.iter().map(|stored| stored.name.clone()).collect()
    }

    /// The properties with some names, among the `written` ones and then the model's own. A number
    /// counts the written ones from 1. If it `is_lenient`, each of several keeps its errors to itself.
    pub fn pick(
        &self,
        names: &[String],
        written: &[Property],
        is_lenient: bool,
    ) -> Fallible<Vec<Property>> {
        let one = |name: &String| {
            let numbered = || written.get(name.parse::<usize>().ok()?.checked_sub(1)?);
            if let Some(found) = written
                .iter()
                .find(|property| property.name.as_ref() == Some(name))
                .or_else(numbered)
            {
                return Ok(found.clone());
            }
            let Some(stored) = self.stored.iter().find(|stored| stored.name == *name) else {
                let known = || {
                    let names = written.iter().filter_map(|property| property.name.as_deref());
                    names.chain(self.stored.iter().map(|stored| &*stored.name))
                };
                let error = Code::UnknownName.error(format!("no property is named `{name}`"));
                return Err(error
                    .note(format!("the names are: {}", quoted(known(), "and")))
                    .suggest(name, known())
                    .into());
            };
            let (value, errors) = match stored.value.clone() {
                Ok(value) => (value, Vec::new()),
                Err(error) if is_lenient && names.len() > 1 => {
                    (Expr::invalid(stored.span), vec![error])
                }
                Err(error) => return Err(error.into()),
            };
            Ok(Property {
                name: Some(name.clone()),
                text: name.clone(),
                value,
                objectives: Vec::new(),
                counters: stored.counters.clone(),
                errors,
            })
        };
        names.iter().map(one).collect()
    }
}
