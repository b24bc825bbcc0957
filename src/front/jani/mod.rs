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

use crate::ir::{Counter, Expr, Model, ModelType, Terms, VarId};
use crate::source::{Code, Diagnostic, Fallible, FileId, Span, Watch};
use expressions::{Function, Scope, Value};
use hashbrown::HashMap;
use indexmap::IndexMap;
use json::{Checked, Json, Object, bad, refused};

/// A model with what properties in PRISM's language can name.
pub struct Imported {
    pub model: Model,
    /// Each transient variable, as a formula for its value in a state.
    pub formulas: Vec<(String, Expr, Span)>,
    pub properties: Vec<Stored>,
    pub warnings: Vec<Diagnostic>,
}

/// A property of the file. One that cannot be read is an error only once it is asked for.
#[derive(Clone, Debug)]
pub struct Stored {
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
    /// Each condition under which a location gives it a value.
    settings: Vec<Expr>,
    /// The least and the greatest value that its type allows.
    ends: [Option<Expr>; 2],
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
    /// How many queries lie around the expression that is being read.
    queries_around: usize,
    actions: IndexMap<String, Object<'a>>,
    warnings: Vec<Diagnostic>,
    watch: Watch,
}

/// By its extension, or else by how its text starts.
pub fn is_jani(name: &str, text: &str) -> bool {
    name.to_lowercase().ends_with(".jani") || text.trim_start().starts_with('{')
}

pub fn import(text: &str, file: FileId, watch: &Watch) -> Fallible<Imported> {
    let reader = Reader { watch: watch.clone(), ..Reader::default() };
    let read = || reader.read(&Json::parse(text, file)?.object()?);
    read().map_err(|error| (*error).into())
}

/// The objects of a list by their names, which must differ.
fn by_name<'a>(owner: &Object<'a>, key: &str) -> Checked<IndexMap<String, Object<'a>>> {
    let mut named = IndexMap::new();
    for object in owner.objects(key)? {
        let (name, span) = (object.string("name")?, object.span);
        if let Some(first) = named.insert(name.clone(), object) {
            let error = Code::Duplicate.error(format!("`{name}` is declared twice"));
            return Err(error.at(span, "the second time").at(first.span, "the first time").into());
        }
    }
    Ok(named)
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
        self.actions = by_name(root, "actions")?;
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
        root.optional("properties").into_iter().for_each(|all| self.note_step_rewards(all));
        self.compose(&automata, &system)?;
        if self.has_many_starts {
            let conditions = std::mem::take(&mut self.initially);
            self.model.init = Some(self.in_state(&expressions::all(conditions, root.span)));
        }
        self.name_rewards();
        let properties = by_name(root, "properties")?;
        let properties =
            properties.values().map(|object| self.stored(object)).collect::<Checked<_>>()?;
        self.poll()?;
        let formula = |transient: Transient| (transient.name, transient.in_state, transient.span);
        let formulas = self.transients.into_values().map(formula).collect();
        Ok(Imported { formulas, model: self.model, properties, warnings: self.warnings })
    }

    fn poll(&self) -> Checked<()> {
        self.watch.poll().map_err(|mut failure| failure.0.remove(0).into())
    }

    /// The name of an action, which must be declared. A misspelt one would block its edges silently.
    fn action(&self, written: Json<'_>) -> Checked<String> {
        let name = written.string()?;
        if self.actions.contains_key(&name) {
            return Ok(name);
        }
        let error = Code::UnknownName
            .error(format!("unknown action `{name}`"))
            .at(written.span(), "not among the model's `actions`");
        Err(error.suggest(&name, self.actions.keys().map(String::as_str)).into())
    }

    /// A condition that is true where another holds. Anywhere else, evaluating it reports the `fault`.
    fn demand(&mut self, condition: Expr, span: Span, fault: String) -> Expr {
        self.model.names.faults.push((span, fault));
        let one = Expr::integer(1, span);
        expressions::equals(&expressions::provided(condition, one.clone()), &one)
    }

    fn has_rates(&self) -> bool {
        self.model.declared_type == Some(ModelType::Ctmc)
    }
}
