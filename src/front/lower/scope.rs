//! The names that a model and its properties declare.

use super::Lowerer;
use super::arrays::Arrays;
use super::units::Dimension;
use crate::ir::{ActionId, Builtin, ConstId, Expr, Kind, Type, VarId};
use crate::source::{Code, Diagnostic, FileId, Span, quoted};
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
    /// Where each action is first written.
    pub action_places: Table<Span>,
    /// Each use of a name, and its declaration.
    pub references: Vec<(Span, Span)>,
    /// Those that none of the tables holds with their place.
    pub other_symbols: Vec<Symbol>,
    /// The places of the formulas that stand for arguments.
    pub parameters: hashbrown::HashSet<Span>,
    pub expansion: Expansion,
    /// Of the names that have a unit.
    pub dimensions: hashbrown::HashMap<Box<str>, Dimension>,
    /// Each `import`, and the file that it names.
    pub imports: Vec<(Span, crate::source::FileId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Variable,
    FailureMode,
    Constant,
    Formula,
    Parameter,
    /// Of an enumeration, or a part of an architecture.
    Value,
    Module,
    Alternative,
    Action,
    Label,
    Rewards,
    Template,
    Instance,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    /// With the prefix of its instance.
    pub name: String,
    pub sort: Sort,
    pub span: Span,
}

/// The templates and instances of a model.
#[derive(Clone, Debug, Default)]
pub(super) struct Expansion {
    pub templates: Vec<Name>,
    /// What the names get that an instance declares, by its source.
    pub prefixes: hashbrown::HashMap<FileId, String>,
    /// By full name: its place, and that of the template's name in it and in the template.
    pub instances: IndexMap<Box<str>, [Span; 3]>,
    pub arrays: Arrays,
}

pub(super) fn duplicate(what: &str, name: &Name, first: Span) -> Diagnostic {
    Code::Duplicate
        .error(format!("{what} `{}` is declared twice", name.text))
        .at(name.span.max(first), "declared again here")
        .at(name.span.min(first), "first declared here")
}

pub(super) fn unquoted(span: Span) -> Span {
    let is_short = span.range().len() < 2;
    if is_short { span } else { Span { start: span.start + 1, end: span.end - 1, ..span } }
}

/// Looking for a near miss costs a pass over all names, so a file full of errors gets only the
/// first few.
const MOST_SUGGESTIONS: usize = 50;

impl Lowerer<'_> {
    /// Returns whether the name was free.
    pub(super) fn declare(&mut self, name: &Name, meaning: Meaning) -> bool {
        if name.text.contains('.') && name.text.len() == name.span.range().len() {
            let error = Code::Syntax.error("a declared name cannot hold a dot");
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
            let error = Code::Duplicate.error(format!("the label \"{}\" is built in", name.text));
            self.errors.push(error.at(name.span, "choose another name"));
        } else if let Some(first) = self.scope.labels.get(&name.text) {
            self.errors.push(duplicate("the label", name, first.span));
        } else {
            self.scope.labels.insert(
                name.text.clone(),
                Binding { meaning: Meaning::Formula(None), span: name.span },
            );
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
            && let Some(Binding { meaning: Meaning::Formula(Some(formula)), .. }) =
                self.scope.names.get(written)
        {
            // Formulas are expanded before renaming.
            return self.rename_within(&formula.clone());
        }
        self.resolve(self.renames.apply(written).as_ref(), span)
    }

    /// Notes a use of a name. What stands before a dot is a use of an instance.
    pub(super) fn refer(&mut self, name: &str, at: Span, declared: Span) {
        if !self.renames.is_empty() {
            // The text of a copy spells the original's names.
            return self.scope.references.push((Span::default(), declared));
        }
        let (prefix, local) =
            if self.scope.expansion.prefixes.is_empty() { None } else { name.rsplit_once('.') }
                .unwrap_or(("", name));
        let of_local = at.end.saturating_sub(local.len() as u32).max(at.start);
        let start = if prefix.is_empty() { at.start } else { of_local };
        self.scope.references.push((Span { start, ..at }, declared));
        if start > at.start
            && let Some(&[instance, ..]) = self.scope.expansion.instances.get(prefix)
        {
            self.refer(prefix, Span { end: start - 1, ..at }, instance);
        }
    }

    /// Notes a use of whatever has this name, be it a value, a module or an action.
    pub(super) fn mention(&mut self, name: &Name, sorts: &[Sort]) {
        let declared = sorts.iter().find_map(|&sort| match sort {
            Sort::Variable => self.scope.names.get(&name.text).map(|binding| binding.span),
            Sort::Module => self.scope.modules.get(&name.text).copied(),
            Sort::Action => self.scope.action_places.get(&name.text).copied(),
            _ => self
                .scope
                .other_symbols
                .iter()
                .find(|known| known.sort == sort && *known.name == *name.text)
                .map(|known| known.span),
        });
        declared.into_iter().for_each(|declared| self.refer(&name.text, name.span, declared));
    }

    pub(super) fn add_symbol_of(&mut self, sort: Sort, name: &Name) {
        let symbol = Symbol { name: name.text.to_string(), sort, span: name.span };
        self.scope.other_symbols.push(symbol);
    }

    pub(super) fn resolve(&mut self, name: &str, span: Span) -> Expr {
        let found =
            self.scope.names.get_full(name).map(|(index, _, binding)| (index, binding.span));
        found.iter().for_each(|&(_, declared)| self.refer(name, span, declared));
        let error = match found.map(|(index, _)| &self.scope.names[index].meaning) {
            Some(&Meaning::Variable(id)) => {
                return Expr::new(Kind::Variable(id), self.model.names.variables[id.0].ty, span);
            }
            Some(&Meaning::Constant(id)) => {
                return Expr::new(Kind::Constant(id), self.model.constants[id.0].ty, span);
            }
            Some(&Meaning::Symbol(index)) => {
                return Expr::new(Kind::Int(index), Type::Symbol, span);
            }
            Some(Meaning::Formula(formula)) => {
                return formula.clone().unwrap_or_else(|| Expr::invalid(span));
            }
            Some(Meaning::List(_)) => Code::TypeMismatch
                .error(format!("`{name}` is a list, not one value"))
                .at(span, "pass it to `count`, `min`, `max` or another list parameter"),
            Some(Meaning::Selector(_)) => Code::TypeMismatch
                .error(format!("`{name}` is a param module, not a value"))
                .at(span, "compare it with an alternative, or read one of its variables"),
            None => self.unknown_name(name, span),
        };
        self.errors.push(error);
        Expr::invalid(span)
    }

    pub(super) fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let error =
            Code::UnknownName.error(format!("unknown name `{name}`")).at(span, "not declared");
        if self.scope.labels.contains_key(name) || matches!(name, "deadlock") {
            error.help(format!("a label is written in quotes: `\"{name}\"`"))
        } else if let Some(array) = self.scope.expansion.arrays.around(name) {
            let rest = &name[array.len()..];
            error.help(format!(
                "pick a member, as in `{array}[1]{rest}`, or take all with `count({name})`"
            ))
        } else if self.scope.modules.contains_key(name) {
            error.help(format!(
                "`{name}` is a module; compare it with an alternative, or read one of its variables"
            ))
        } else if self.scope.expansion.instances.contains_key(name) {
            let is_member =
                |key: &str| key.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
            let members = self.scope.names.keys().filter(|key| is_member(key));
            error.help(format!("`{name}` is an instance; it has {}", quoted(members, "and")))
        } else if self.errors.len() < MOST_SUGGESTIONS {
            let prefix = self.scope.expansion.prefixes.get(&span.file).map_or("", String::as_str);
            let known = self.scope.names.keys().map(|key| key.strip_prefix(prefix).unwrap_or(key));
            error.suggest(name.strip_prefix(prefix).unwrap_or(name), known.chain(["true", "false"]))
        } else {
            error
        }
    }

    pub(super) fn label(&mut self, name: &str, span: Span) -> Expr {
        if let Some(declared) = self.scope.labels.get(name).map(|binding| binding.span) {
            self.refer(name, unquoted(span), declared);
        }
        match (name, self.scope.labels.get(name).map(|binding| &binding.meaning)) {
            ("init", _) => Expr::new(Kind::Builtin(Builtin::Init), Type::Bool, span),
            ("deadlock", _) => Expr::new(Kind::Builtin(Builtin::Deadlock), Type::Bool, span),
            (_, Some(Meaning::Formula(Some(label)))) => self.rename_within(&label.clone()),
            (_, Some(_)) => Expr::invalid(span),
            (_, None) => {
                let known = self.scope.labels.keys().map(|key| &**key).chain(["init", "deadlock"]);
                let error = Code::UnknownName
                    .error(format!("unknown label \"{name}\""))
                    .at(span, "not declared");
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
