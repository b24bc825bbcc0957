//! The names of a model. A private one is known only by its path, as in `tree.component.name`.

use super::files::Tag;
use crate::source::{Code, Span};
use crate::tree::element::{Checked, Heading, bad, defined_twice};
use hashbrown::HashMap;
use std::rc::Rc;

/// A fault tree or a component.
#[derive(Clone, Default)]
pub(super) struct Scope {
    /// Empty outside of all.
    path: Rc<str>,
    is_private: bool,
}

impl Scope {
    pub fn enter(&self, container: Tag<'_>) -> Checked<Scope> {
        let path = self.path_of(container.attribute("name")?.0).into();
        Ok(Scope { path, ..self.with_role_of(container)? })
    }

    pub fn with_role_of(&self, tag: Tag<'_>) -> Checked<Scope> {
        let is_private = match tag.optional("role") {
            None => self.is_private,
            Some(("public", _)) => false,
            Some(("private", _)) => true,
            Some((other, span)) => {
                let expected = "expected `public` or `private`";
                return bad(format!("`{other}` is no role"), span, expected);
            }
        };
        Ok(Scope { path: self.path.clone(), is_private })
    }

    fn path_of(&self, name: &str) -> String {
        if self.path.is_empty() { name.to_owned() } else { [&self.path, name].join(".") }
    }
}

/// Events and gates share one table, and parameters have another.
#[derive(Default)]
pub(super) struct Table {
    public: HashMap<String, (usize, Span)>,
    by_path: HashMap<String, (usize, Span)>,
    has_private: bool,
}

impl Table {
    pub fn declare(&mut self, tag: Tag<'_>, scope: &Scope, index: usize) -> Checked<Heading> {
        let (name, span) = tag.attribute("name")?;
        let is_private = scope.with_role_of(tag)?.is_private && !scope.path.is_empty();
        self.has_private |= is_private;
        let path = scope.path_of(name);
        let heading = Heading::new(if is_private { &path } else { name }, span);
        let mut first = self.by_path.insert(path, (index, span));
        if !is_private {
            first = first.or(self.public.insert(name.to_owned(), (index, span)));
        }
        match first {
            Some((_, first)) => Err(defined_twice(&heading, first).into()),
            None => Ok(Heading { description: tag.label(), ..heading }),
        }
    }

    /// The container's own definition goes before a public one.
    pub fn resolve(&self, reference: Tag<'_>, scope: &Scope) -> Checked<usize> {
        let (name, span) = reference.attribute("name")?;
        let local = || self.by_path.get(&scope.path_of(name));
        let found = (self.has_private.then(local).flatten())
            .or_else(|| self.public.get(name))
            .or_else(local)
            .or_else(|| self.by_path.get(name));
        found.map(|entry| entry.0).ok_or_else(|| {
            let mut known = Vec::from_iter(self.public.keys().chain(self.by_path.keys()));
            known.sort_unstable();
            let private = known.iter().find(|path| path.rsplit('.').next() == Some(name));
            let error = Code::UnknownName
                .error(format!("`{name}` is not defined"))
                .at(span, format!("no {} has this name", reference.name().replace('-', " ")))
                .help("if it is in another file, add `--with FILE`");
            Box::new(match private {
                Some(path) => error.help(format!("a private definition needs its path: `{path}`")),
                None => error.suggest(name, known.iter().map(|path| path.as_str())),
            })
        })
    }
}
