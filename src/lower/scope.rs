//! The names that a model and its properties declare.

use super::Lowerer;
use crate::ir::{ActionId, Builtin, ConstId, Expr, Kind, Type, VarId};
use crate::source::{Code, Diagnostic, Span, quoted};
use crate::syntax::ast::Name;
use indexmap::IndexMap;

#[derive(Clone, Debug)]
pub(super) enum Meaning {
    Variable(VarId),
    Constant(ConstId),
    /// A formula, objective or label; `None` until it has been lowered.
    Formula(Option<Expr>),
    /// The arguments of a list parameter. There are none until they have been lowered.
    List(Vec<Expr>),
    Symbol(i64),
    /// The name of a `param module`, and the constant that picks its alternative.
    Selector(ConstId),
}

#[derive(Clone, Debug)]
pub(super) struct Binding {
    pub meaning: Meaning,
    pub span: Span,
}

type Table<T> = IndexMap<Box<str>, T, hashbrown::DefaultHashBuilder>;

#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    pub names: Table<Binding>,
    /// Labels and named properties, which are written in quotes.
    pub labels: Table<Binding>,
    pub modules: Table<Span>,
    pub actions: Table<ActionId>,
    pub expansion: super::templates::Expansion,
    /// Each `import`, and the file that it names.
    pub imports: Vec<(Span, crate::source::FileId)>,
}

pub(super) fn duplicate(what: &str, name: &Name, first: Span) -> Diagnostic {
    Diagnostic::error(Code::Duplicate, format!("{what} `{}` is declared twice", name.text))
        .at(name.span.max(first), "declared again here")
        .at(name.span.min(first), "first declared here")
}

/// Looking for a near miss costs a pass over all names, so a file full of errors gets only the first few.
const MOST_SUGGESTIONS: usize = 50;

impl Lowerer<'_> {
    /// Returns whether the name was free.
    pub(super) fn declare(&mut self, name: &Name, meaning: Meaning) -> bool {
        if name.text.contains('.') && name.text.len() == name.span.range().len() {
            let error = Diagnostic::error(Code::Syntax, "a declared name cannot hold a dot");
            self.errors.push(error.at(name.span, "dots lead into instances of templates"));
        }
        if let Some(first) = self.scope.names.get(&name.text) {
            self.errors.push(duplicate("the name", name, first.span));
            return false;
        }
        self.scope.names.insert(name.text.clone(), Binding { meaning, span: name.span });
        true
    }

    pub(super) fn declare_label(&mut self, name: &Name) -> bool {
        if matches!(&*name.text, "init" | "deadlock") {
            let error = Diagnostic::error(Code::Duplicate, format!("the label \"{}\" is built in", name.text));
            self.errors.push(error.at(name.span, "choose another name"));
        } else if let Some(first) = self.scope.labels.get(&name.text) {
            self.errors.push(duplicate("the label", name, first.span));
        } else {
            self.scope.labels.insert(name.text.clone(), Binding { meaning: Meaning::Formula(None), span: name.span });
            return true;
        }
        false
    }

    pub(super) fn declare_module(&mut self, name: &Name) {
        if let Some(first) = self.scope.modules.insert(name.text.clone(), name.span) {
            self.errors.push(duplicate("the module", name, first));
        }
    }

    /// Actions need no declaration: the first use makes one.
    pub(super) fn action(&mut self, name: &str) -> ActionId {
        let actions = &mut self.model.names.actions;
        *self.scope.actions.entry(name.into()).or_insert_with(|| {
            actions.push(name.to_owned());
            ActionId(actions.len() - 1)
        })
    }

    /// What a name in an expression stands for.
    pub(super) fn name(&mut self, written: &str, span: Span) -> Expr {
        if !self.renames.is_empty()
            && let Some(Binding { meaning: Meaning::Formula(Some(formula)), .. }) = self.scope.names.get(written)
        {
            // Formulas are expanded before renaming.
            return self.rename_within(&formula.clone());
        }
        self.resolve(self.renames.apply(written).as_ref(), span)
    }

    pub(super) fn resolve(&mut self, name: &str, span: Span) -> Expr {
        let error = match self.scope.names.get(name).map(|binding| &binding.meaning) {
            Some(&Meaning::Variable(id)) => {
                return Expr::new(Kind::Variable(id), self.model.names.variables[id.0].ty, span);
            }
            Some(&Meaning::Constant(id)) => return Expr::new(Kind::Constant(id), self.model.constants[id.0].ty, span),
            Some(&Meaning::Symbol(index)) => return Expr::new(Kind::Int(index), Type::Symbol, span),
            Some(Meaning::Formula(formula)) => return formula.clone().unwrap_or_else(|| Expr::invalid(span)),
            Some(Meaning::List(_)) => Diagnostic::error(Code::TypeMismatch, format!("`{name}` is a list, not one value"))
                .at(span, "pass it to `count`, `min`, `max` or another list parameter"),
            Some(Meaning::Selector(_)) => {
                Diagnostic::error(Code::TypeMismatch, format!("`{name}` is a param module, not a value"))
                    .at(span, "compare it with an alternative, or read one of its variables")
            }
            None => self.unknown_name(name, span),
        };
        self.errors.push(error);
        Expr::invalid(span)
    }

    pub(super) fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::error(Code::UnknownName, format!("unknown name `{name}`")).at(span, "not declared");
        if self.scope.labels.contains_key(name) || matches!(name, "deadlock") {
            error.help(format!("a label is written in quotes: `\"{name}\"`"))
        } else if self.scope.modules.contains_key(name) {
            error.help(format!("`{name}` is a module; compare it with an alternative, or read one of its variables"))
        } else if self.scope.expansion.instances.contains_key(name) {
            let members = self.scope.names.keys().filter(|key| key.strip_prefix(name).is_some_and(|rest| rest.starts_with('.')));
            error.help(format!("`{name}` is an instance; it has {}", quoted(members, "and")))
        } else if self.errors.len() < MOST_SUGGESTIONS {
            error.suggest(name, self.scope.names.keys().map(|key| &**key).chain(["true", "false"]))
        } else {
            error
        }
    }

    pub(super) fn label(&mut self, name: &str, span: Span) -> Expr {
        match (name, self.scope.labels.get(name).map(|binding| &binding.meaning)) {
            ("init", _) => Expr::new(Kind::Builtin(Builtin::Init), Type::Bool, span),
            ("deadlock", _) => Expr::new(Kind::Builtin(Builtin::Deadlock), Type::Bool, span),
            (_, Some(Meaning::Formula(Some(label)))) => self.rename_within(&label.clone()),
            (_, Some(_)) => Expr::invalid(span),
            (_, None) => {
                let known = self.scope.labels.keys().map(|key| &**key).chain(["init", "deadlock"]);
                let error =
                    Diagnostic::error(Code::UnknownName, format!("unknown label \"{name}\"")).at(span, "not declared");
                self.errors.push(if self.scope.names.contains_key(name) {
                    error.help(format!("`{name}` is no label, so it takes no quotes"))
                } else {
                    error
                        .note(format!("the labels are {}", quoted(known.clone().take(100), "and")))
                        .suggest(name, known)
                });
                Expr::invalid(span)
            }
        }
    }
}
