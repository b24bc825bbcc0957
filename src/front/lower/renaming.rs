//! `module copy = original [old=new, ...] endmodule`.

use super::Lowerer;
use super::scope::duplicate;
use crate::ir::{Alternative, Expr, Kind, Rewriter, VarId};
use crate::source::Code;
use crate::syntax::ast::{self, Item, Name};
use hashbrown::HashMap;
use indexmap::IndexMap;
use std::borrow::Cow;

/// The new name for each old one.
#[derive(Clone, Default)]
pub(super) struct Renames(HashMap<Box<str>, Name>);

/// A module to be lowered: the text of one, perhaps under other names.
pub(super) struct Plan<'a> {
    pub name: &'a Name,
    pub body: &'a ast::Module,
    pub renames: Renames,
    pub alternative: Option<Alternative>,
    /// The variable of each declaration, unless its name was taken.
    pub variables: Vec<Option<VarId>>,
}

impl<'a> Plan<'a> {
    pub fn of(body: &'a ast::Module) -> Self {
        Plan {
            name: &body.name,
            body,
            renames: Renames::default(),
            alternative: None,
            variables: Vec::new(),
        }
    }
}

impl Renames {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply<'a>(&self, name: &'a str) -> Cow<'a, str> {
        self.0.get(name).map_or(Cow::Borrowed(name), |new| Cow::Owned(new.text.to_string()))
    }

    /// The name under which the copy declares a variable.
    pub fn declared(&self, name: &Name) -> Name {
        self.0.get(&name.text).unwrap_or(name).clone()
    }

    /// First `inner`, then these.
    fn after(mut self, inner: Renames) -> Renames {
        let composed: Vec<_> =
            inner.0.into_iter().map(|(old, new)| (old, self.declared(&new))).collect();
        self.0.extend(composed);
        self
    }
}

/// The item that declares each module which can be copied.
pub(super) fn module_texts(items: &[Item]) -> IndexMap<&str, &Item> {
    items
        .iter()
        .filter_map(|item| match item {
            Item::Module(module) => Some((&*module.name.text, item)),
            Item::Renaming(renaming) => Some((&*renaming.name.text, item)),
            _ => None,
        })
        .collect()
}

impl Lowerer<'_> {
    pub(super) fn plan_renaming<'a>(
        &mut self,
        copy: &'a ast::Renaming,
        texts: &IndexMap<&str, &'a Item>,
    ) -> Option<Plan<'a>> {
        let mut renames = Renames::default();
        let mut step = copy;
        let mut chain = indexmap::IndexSet::from([&*copy.name.text]);
        let body = loop {
            renames = renames.after(self.renames_of(step));
            let error = match texts.get(&*step.base.text) {
                Some(Item::Module(module)) => break module,
                Some(Item::Renaming(base)) if chain.insert(&base.name.text) => {
                    step = base;
                    continue;
                }
                Some(_) => Code::Cycle
                    .error(format!("module `{}` is a copy of itself", step.base.text))
                    .at(step.base.span, "the cycle closes here")
                    .note(format!(
                        "the copies are {} -> {}",
                        Vec::from_iter(chain).join(" -> "),
                        step.base.text
                    )),
                None => Code::UnknownName
                    .error(format!("unknown module `{}`", step.base.text))
                    .at(step.base.span, "not declared")
                    .suggest(&step.base.text, texts.keys().copied()),
            };
            self.errors.push(error);
            return None;
        };
        if let Some(kept) =
            body.variables.iter().find(|variable| !renames.0.contains_key(&variable.name.text))
        {
            let message = format!(
                "the copy `{}` must rename the variable `{}`",
                copy.name.text, kept.name.text
            );
            let error = Code::BadRenaming
                .error(message)
                .at(copy.name.span, "two modules cannot own one variable");
            self.errors.push(error.at(kept.name.span, "declared here"));
            return None;
        }
        Some(Plan { name: &copy.name, renames, ..Plan::of(body) })
    }

    fn renames_of(&mut self, renaming: &ast::Renaming) -> Renames {
        let mut renames = Renames::default();
        for (old, new) in &renaming.pairs {
            if let Some(first) = renames.0.insert(old.text.clone(), new.clone()) {
                self.errors.push(duplicate("the new name of", old, first.span));
            }
        }
        renames
    }

    /// Applies the renaming in force to a formula that is already lowered.
    pub(super) fn rename_within(&mut self, formula: &Expr) -> Expr {
        if self.renames.is_empty() {
            return formula.clone();
        }
        let mut rewriter = Rewriter::new(
            |part| part.has_variables || part.has_constants,
            |expr: &Expr, changed: Option<Kind>| {
                let name = match (changed, &expr.kind) {
                    (Some(Kind::Apply(op, operands)), _) => {
                        return self.apply(op, operands.into(), expr.span, |_| expr.span);
                    }
                    (None, Kind::Variable(variable)) => {
                        &self.model.names.variables[variable.0].name
                    }
                    (None, Kind::Constant(constant)) => &self.model.names.constants[constant.0],
                    _ => return expr.clone(),
                };
                match self.renames.0.get(name.as_str()).cloned() {
                    Some(new) => self.resolve(&new.text, expr.span),
                    None => expr.clone(),
                }
            },
        );
        rewriter.rewrite(formula)
    }

    /// Errors in a copy point into the original's text, so they must say which copy they are about.
    pub(super) fn attribute_to_copy(&mut self, plan: &Plan<'_>, known_errors: usize) {
        if plan.renames.is_empty() {
            return;
        }
        for error in self.errors.split_off(known_errors) {
            if !self
                .errors
                .iter()
                .take(100)
                .any(|known| known.span() == error.span() && known.code == error.code)
            {
                self.errors.push(error.at(plan.name.span, "in this copy"));
            }
        }
    }
}
