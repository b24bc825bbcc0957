//! Writes a model for other tools, so that they can confirm a result.

pub mod fault_tree;
mod graph;
mod jani;
mod nusmv;
mod ownership;
mod prism;
mod prism_expr;

pub use graph::{Graph, PARTS};
pub use jani::jani;
pub use nusmv::nusmv;
pub use prism::prism;

use crate::analysis::export::Exported;
use crate::ir::{Command, Expr, Instance, Module, Op, Part};
use crate::source::Fallible;
use indexmap::IndexMap;
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// PRISM's language, which Storm reads too
    Prism,
    /// The language of NuSMV, without the probabilities
    Nusmv,
    /// The state graph or a fault tree, for Graphviz
    Dot,
    /// PRISM's .tra, .sta and .lab files
    Explicit,
    /// A fault tree, in the Open-PSA Model Exchange Format
    Opsa,
    /// A fault tree as a model
    Saml,
    /// JANI
    Jani,
}

impl Format {
    pub fn of_extension(extension: &str) -> Option<Format> {
        match extension.to_lowercase().as_str() {
            "prism" | "pm" | "nm" | "sm" => Some(Format::Prism),
            "smv" => Some(Format::Nusmv),
            "dot" | "gv" => Some(Format::Dot),
            "tra" | "sta" | "lab" => Some(Format::Explicit),
            "xml" | "opsa" => Some(Format::Opsa),
            "saml" => Some(Format::Saml),
            "jani" => Some(Format::Jani),
            _ => None,
        }
    }
}

/// Hands out names that another language accepts, each once, and as near to ours as possible.
struct Namer {
    taken: hashbrown::HashSet<String>,
    /// By the new name, the old one.
    changed: IndexMap<String, String>,
}

impl Namer {
    fn new(reserved: &str) -> Self {
        Namer {
            taken: reserved.split_whitespace().map(str::to_owned).collect(),
            changed: IndexMap::new(),
        }
    }

    /// For something that no property refers to.
    fn fresh(&mut self, wanted: &str) -> String {
        let mut stem = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            stem.insert(0, '_');
        }
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        let mut candidates = [stem.clone(), format!("{stem}_")].into_iter().chain(numbered);
        candidates.find(|name| self.taken.insert(name.clone())).unwrap_or_default()
    }

    fn name(&mut self, wanted: &str) -> String {
        let name = self.fresh(wanted);
        self.changed.extend((name != wanted).then(|| (name.clone(), wanted.to_owned())));
        name
    }

    fn remarks(&self, marker: &str) -> String {
        self.changed
            .iter()
            .map(|(new, old)| format!("{marker} {} is called {new} here.\n", old.escape_default()))
            .collect()
    }
}

/// Names for the large parts of expressions that are used more than once, so that each is written
/// once.
struct Definitions {
    namer: Namer,
    /// By text, its name. Each comes after those that it uses.
    names: IndexMap<String, String>,
    /// The node is kept too, so that its address is not reused.
    by_node: hashbrown::HashMap<usize, (Expr, String)>,
}

impl Definitions {
    /// Its names differ from all that the model has.
    fn new(exported: &Exported) -> RefCell<Definitions> {
        let names = &exported.instance.names;
        let mut namer = Namer::new("");
        let variables = names.variables.iter().map(|variable| &variable.name);
        let modules = exported.instance.modules.iter().map(|module| &module.name);
        let definitions = exported.formulas.iter().chain(&exported.labels).map(|(name, _)| name);
        let others = [&names.constants, &names.symbols, &names.actions].into_iter().flatten();
        let names = variables.chain(modules).chain(definitions).chain(others);
        names.for_each(|name| _ = namer.fresh(name));
        RefCell::new(Definitions { namer, names: IndexMap::new(), by_node: Default::default() })
    }

    /// The text of a part, or its name if it is large and shared. `spell` may ask for the parts
    /// within it.
    fn text(
        this: &RefCell<Self>,
        part: &Expr,
        spell: impl FnOnce() -> Fallible<String>,
    ) -> Fallible<String> {
        if !part.is_worth_remembering() {
            return spell();
        }
        if let Some((_, name)) = this.borrow().by_node.get(&part.address()) {
            return Ok(name.clone());
        }
        let text = spell()?;
        let Definitions { namer, names, by_node } = &mut *this.borrow_mut();
        let number = names.len() + 1;
        let name = names.entry(text).or_insert_with(|| namer.fresh(&format!("shared{number}")));
        by_node.insert(part.address(), (part.clone(), name.clone()));
        Ok(name.clone())
    }

    /// `line` gets a name and its text.
    fn listed(&self, line: impl Fn(&str, &str) -> String) -> String {
        self.names.iter().map(|(text, name)| line(name, text)).collect()
    }
}

/// The commands of one part of a move, each with its guard. That of an `else` is spelled out.
fn commands_of(instance: &Instance, part: Part) -> impl Iterator<Item = (Expr, &Command)> {
    let Module { commands, span, .. } = &instance.modules[part.module];
    commands.iter().filter(move |command| command.action == part.action).map(move |command| {
        let others = commands
            .iter()
            .filter(|other| command.fallback && !other.fallback)
            .map(|other| other.guard.not());
        match &others.collect::<Vec<_>>()[..] {
            [] => (command.guard.clone(), command),
            [only] => (only.clone(), command),
            several => (Expr::apply(Op::And, several, *span), command),
        }
    })
}

fn joined(parts: impl IntoIterator<Item = String>, separator: &str, if_none: &str) -> String {
    parts
        .into_iter()
        .reduce(|all, part| all + separator + &part)
        .unwrap_or_else(|| if_none.to_owned())
}
