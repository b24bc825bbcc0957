//! What a program declares and where it is used, for editors.

use super::Program;
use super::scope::{Meaning, Sort, Symbol};
use crate::ir::{Expr, Kind};
use crate::source::{FileId, Span};

impl Program {
    pub fn symbols(&self) -> Vec<Symbol> {
        let scope = &self.scope;
        let symbol = |name: &str, sort, span| Symbol { name: name.to_owned(), sort, span };
        let modes: hashbrown::HashSet<_> =
            self.model.failure_modes.iter().map(|mode| mode.variable).collect();
        let values = scope.names.iter().map(|(name, binding)| {
            let sort = match binding.meaning {
                Meaning::Variable(id) if modes.contains(&id) => Sort::FailureMode,
                Meaning::Variable(_) => Sort::Variable,
                Meaning::Constant(_) => Sort::Constant,
                Meaning::Formula(_) | Meaning::List(_)
                    if scope.parameters.contains(&binding.span) =>
                {
                    Sort::Parameter
                }
                Meaning::Formula(_) | Meaning::List(_) => Sort::Formula,
                Meaning::Symbol(_) => Sort::Value,
                Meaning::Selector(_) => Sort::Module,
            };
            symbol(name, sort, binding.span)
        });
        let labels = scope.labels.iter().map(|(name, bound)| symbol(name, Sort::Label, bound.span));
        let modules = scope.modules.iter().map(|(name, &span)| symbol(name, Sort::Module, span));
        let actions = scope.action_places.iter();
        let actions = actions.map(|(name, &span)| symbol(name, Sort::Action, span));
        let templates = scope.expansion.templates.iter();
        let templates = templates.map(|name| symbol(&name.text, Sort::Template, name.span));
        let instances = scope.expansion.instances.iter();
        let instances = instances.map(|(name, &[span, ..])| symbol(name, Sort::Instance, span));
        let declared = values.chain(labels).chain(modules).chain(actions);
        let others = scope.other_symbols.iter().cloned();
        declared.chain(templates).chain(instances).chain(others).collect()
    }

    /// Each use of a name, and its declaration. A use that a copy or the lowering implies has a
    /// place that spells something else.
    pub fn references(&self) -> impl Iterator<Item = (Span, Span)> {
        let templates =
            self.scope.expansion.instances.values().map(|&[_, used, declared]| (used, declared));
        let references = self.scope.references.iter().copied().chain(templates);
        references.filter(|(used, declared)| used != declared)
    }

    /// Each `import`, and the file that it names.
    pub fn imports(&self) -> &[(Span, FileId)] {
        &self.scope.imports
    }

    /// What a symbol stands for in an expression.
    pub fn value_of(&self, symbol: &Symbol) -> Option<Expr> {
        let table = if symbol.sort == Sort::Label { &self.scope.labels } else { &self.scope.names };
        match &table.get(&*symbol.name).filter(|binding| binding.span == symbol.span)?.meaning {
            &Meaning::Variable(id) => Some(Expr::new(
                Kind::Variable(id),
                self.model.names.variables[id.0].ty,
                symbol.span,
            )),
            &Meaning::Constant(id) => {
                Some(Expr::new(Kind::Constant(id), self.model.constants[id.0].ty, symbol.span))
            }
            Meaning::Formula(value) => value.clone(),
            _ => None,
        }
    }
}
