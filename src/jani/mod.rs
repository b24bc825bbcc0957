//! Reads JANI models (Budde and others, "JANI: Quantitative Model and Tool Interaction", 2017):
//! DTMCs, MDPs and CTMCs, with their properties.

mod automata;
mod declarations;
mod edges;
mod expressions;
mod json;
mod locations;
mod moves;
mod properties;
mod rewards;

pub(crate) use rewards::Counter;

use crate::ir::{Expr, Model, ModelType, Terms, VarId};
use crate::source::{Diagnostic, Fallible, FileId, Span};
use expressions::{Function, Scope, Value};
use hashbrown::HashMap;
use indexmap::IndexMap;
use json::{Checked, Json, Object, bad, refused};

/// A model with what properties in PRISM's language can name.
pub(crate) struct Imported {
    pub model: Model,
    /// Each transient variable, as a formula for its value in a state.
    pub formulas: Vec<(String, Expr, Span)>,
    pub properties: Vec<Stored>,
}

/// A property of the file. One that cannot be read is an error only once it is asked for.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub name: String,
    pub span: Span,
    pub value: Result<Expr, Diagnostic>,
    /// The model needs these for it.
    pub counters: Vec<Counter>,
}

/// A variable that is no part of the state. Until it is replaced, it stands in expressions as a
/// variable with a number that no other has.
struct Transient {
    name: String,
    span: Span,
    initial: Expr,
    /// What the locations make of it.
    in_state: Expr,
}

#[derive(Default)]
struct Reader<'a> {
    model: Model,
    global: Scope<'a>,
    /// That of the automaton that is being read, and afterwards the locals that properties can read.
    local: Scope<'a>,
    /// The arguments of the function that is being read, and the index of an array that is being made.
    bound: HashMap<String, Value>,
    transients: IndexMap<VarId, Transient>,
    /// What holds in the initial states. It is needed only if `has_many_starts`.
    initially: Vec<Expr>,
    has_many_starts: bool,
    payments: rewards::Payments,
    counters: Vec<Counter>,
    /// By function and arguments.
    calls: HashMap<(Span, Vec<usize>), Value>,
    terms: Terms,
    depth: usize,
    is_in_property: bool,
}

/// By its extension, or else by how its text starts.
pub(crate) fn is_jani(name: &str, text: &str) -> bool {
    name.to_lowercase().ends_with(".jani") || text.trim_start().starts_with('{')
}

pub(crate) fn import(text: &str, file: FileId) -> Fallible<Imported> {
    let read = || Reader::default().read(&Json::parse(text, file)?.object()?);
    read().map_err(|error| (*error).into())
}

fn model_type(root: &Object<'_>) -> Checked<ModelType> {
    let version = root.get("jani-version")?;
    if version.text != "1" {
        return refused("this version of JANI", version.span());
    }
    let written = root.get("type")?;
    match &*written.string()? {
        "dtmc" => Ok(ModelType::Dtmc),
        "mdp" | "lts" => Ok(ModelType::Mdp),
        "ctmc" => Ok(ModelType::Ctmc),
        other @ ("ma" | "ctmdp" | "ta" | "pta" | "sta" | "ha" | "pha" | "sha") => {
            refused(&format!("models of the type `{other}`"), written.span())
        }
        other => bad(
            format!("`{other}` is no type of model"),
            written.span(),
            "expected `dtmc`, `mdp` or `ctmc`",
        ),
    }
}

impl<'a> Reader<'a> {
    fn read(mut self, root: &Object<'a>) -> Checked<Imported> {
        self.model.declared_type = Some(model_type(root)?);
        root.check_keys(&[
            "jani-version",
            "name",
            "metadata",
            "type",
            "features",
            "actions",
            "constants",
            "variables",
            "restrict-initial",
            "properties",
            "automata",
            "system",
            "functions",
        ])?;
        self.model.names.actions.push(String::new());
        self.global.functions = Function::all_of(root)?;
        for constant in root.objects("constants")? {
            self.declare_constant(&constant)?;
        }
        for variable in root.objects("variables")? {
            let (name, value) = self.declare_variable(&variable, None)?;
            self.global.declare(name, value, variable.span)?;
        }
        let system = root.get("system")?.object()?;
        let automata = self.automata(root, &system)?;
        self.restrict(root)?;
        self.compose(&automata, &system)?;
        if self.has_many_starts {
            let conditions = std::mem::take(&mut self.initially);
            self.model.init = Some(self.in_state(&expressions::all(conditions, root.span)));
        }
        self.name_rewards();
        let properties = root.objects("properties")?;
        let properties = properties.iter().map(|own| self.stored(own)).collect::<Checked<_>>()?;
        let formula = |own: Transient| (own.name, own.in_state, own.span);
        Ok(Imported {
            formulas: self.transients.into_values().map(formula).collect(),
            model: self.model,
            properties,
        })
    }

    fn has_rates(&self) -> bool {
        self.model.declared_type == Some(ModelType::Ctmc)
    }
}
