//! A fault tree as a program, with the tree's own names.

use super::Program;
use crate::ir::{ConstId, Definition, Expr, Kind, Premise, Type};
use crate::source::{Code, Diagnostic, Failure, Fallible, Fetch, FileId, Sources};
use crate::syntax::Dialect;
use crate::tree::{HAZARD, Notation, Reading, bad_dormancy, translate};
use hashbrown::{HashMap, HashSet};

impl Program {
    /// `None` if the file is no fault tree.
    pub(super) fn of_tree(
        sources: &mut Sources,
        file: FileId,
        dialect: Option<Dialect>,
        reading: &Reading,
        fetch: &mut Fetch<'_>,
    ) -> Fallible<Option<Program>> {
        let source = sources.file(file);
        let guess = || Notation::of(&source.name, &source.text).filter(|_| dialect.is_none());
        let Some(notation) = reading.notation.or_else(guess) else {
            let misplaced = || Code::Usage.error("`--top-event` and `--with` are for fault trees");
            return if reading.is_default() { Ok(None) } else { Err(misplaced().into()) };
        };
        let translation = translate(sources, file, notation, reading, fetch)?;
        let (mut program, errors) =
            Program::read(sources, translation.file, Some(Dialect::Saml), fetch, false);
        sources.watch.poll()?;
        Failure::unless_clean(errors)?;
        let model = &mut program.model;
        model.is_translated = true;
        let renamed: HashMap<&str, &String> =
            translation.renamed.iter().map(|(name, written)| (&**name, written)).collect();
        for variable in &mut model.names.variables {
            let (stem, rest) =
                variable.name.split_at(variable.name.find('.').unwrap_or(variable.name.len()));
            if let Some(written) = renamed.get(stem) {
                variable.name = format!("{written}{rest}");
            }
        }
        let settable: HashSet<&String> = translation.settable.iter().collect();
        for (constant, name) in model.constants.iter_mut().zip(&model.names.constants) {
            constant.is_default =
                matches!(constant.definition, Definition::Value(_)) && settable.contains(name);
        }
        let dormancies: HashSet<&String> = translation.dormancies.iter().collect();
        for (id, name) in (0..).map(ConstId).zip(&model.names.constants) {
            if dormancies.contains(name) {
                let span = model.constants[id.0].span;
                let factor = Expr::new(Kind::Constant(id), Type::Double, span);
                let ends = [0, 1].map(|end| Some(Expr::integer(end, span)));
                model.premises.push(Premise::within(&factor, &ends, bad_dormancy(span)));
            }
        }
        program.warnings.extend(translation.warnings.iter().cloned());
        Ok(Some(Program { translation: Some(translation.clone()), ..program }))
    }

    /// Says why, where a tree has no `hazard`.
    pub(super) fn with_missing_top(
        &self,
        mut errors: Vec<Diagnostic>,
        sources: &Sources,
    ) -> Vec<Diagnostic> {
        let Some(reason) =
            self.translation.as_ref().and_then(|translation| translation.without_top.as_ref())
        else {
            return errors;
        };
        for error in errors.iter_mut().filter(|error| error.code == Code::UnknownName) {
            if error.span().is_some_and(|span| sources.text(span) == HAZARD) {
                error.clone_from(reason);
            }
        }
        errors
    }
}
