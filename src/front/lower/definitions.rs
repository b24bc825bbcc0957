//! Constants, formulas and labels. They may come in any order, so they are lowered in the order of
//! their needs.

use super::Lowerer;
use super::scope::Meaning;
use crate::ir::{self, ConstId, Type};
use crate::source::{Code, Diagnostic};
use crate::syntax::ast::{self, ConstantValue, ExprKind, Item, Name, TypeName};
use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};

/// A name that is declared, and whose meaning is still to be lowered.
pub(super) struct Pending<'a> {
    name: &'a Name,
    body: Body<'a>,
}

enum Body<'a> {
    Constant(ConstId, &'a ConstantValue),
    Formula(&'a ast::Expr),
    Argument(&'a ast::Argument),
    Objective(&'a ast::Objective),
    Label(&'a ast::Expr),
    Property(&'a ast::Expr),
    TimeStep(&'a ast::Expr),
}

/// Names in quotes are apart from the others, and the time step is apart from both.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Plain(&'a str),
    Quoted(&'a str),
    TimeStep,
}

impl<'a> Pending<'a> {
    fn key(&self) -> Key<'a> {
        match self.body {
            Body::Label(_) | Body::Property(_) => Key::Quoted(&self.name.text),
            Body::TimeStep(..) => Key::TimeStep,
            _ => Key::Plain(&self.name.text),
        }
    }

    fn needs(&self) -> Vec<Key<'a>> {
        let mut pending: Vec<&'a ast::Expr> = match self.body {
            Body::Constant(_, ConstantValue::Open) => Vec::new(),
            Body::Constant(_, ConstantValue::Design(ast::Domain::Values(values))) => {
                values.iter().collect()
            }
            Body::Constant(
                _,
                ConstantValue::Design(ast::Domain::Range { low, high, step, .. }),
            ) => [low, high].into_iter().chain(step).collect(),
            Body::Constant(_, ConstantValue::Uncertain(written)) => written
                .law
                .arguments
                .iter()
                .chain(written.window.iter().flat_map(|ends| &ends[..]))
                .collect(),
            Body::TimeStep(length) if is_continuous(length) => Vec::new(),
            Body::Argument(argument) => argument.values.iter().collect(),
            Body::Objective(objective) => vec![&objective.definition.value],
            Body::Constant(_, ConstantValue::Defined(value))
            | Body::Formula(value)
            | Body::Label(value)
            | Body::Property(value)
            | Body::TimeStep(value) => vec![value],
        };
        let mut needs = Vec::new();
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Name(name) => needs.push(Key::Plain(name)),
                ExprKind::Label(name) => needs.push(Key::Quoted(name)),
                ExprKind::Query(_) => needs.push(Key::TimeStep),
                _ => {}
            }
            expr.for_each_child(|child| pending.push(child));
        }
        needs
    }
}

impl Lowerer<'_> {
    pub(super) fn declare_definitions<'a>(&mut self, items: &'a [Item]) -> Vec<Pending<'a>> {
        let mut definitions = Vec::new();
        for item in items {
            if let Item::Constant(constant) = item
                && matches!(constant.value, ConstantValue::Design(_))
                && !constant.is_evolved
            {
                let instead = "leave the constant open, or write `evolve`";
                self.only_in_saml(constant.name.span, "`param constant`", instead);
            }
            let (name, body) = match item {
                Item::Constant(constant) => (
                    &constant.name,
                    Body::Constant(
                        self.add_constant(&constant.name, type_of(constant.ty)),
                        &constant.value,
                    ),
                ),
                Item::Observed(observed) => {
                    self.declare_group(observed);
                    continue;
                }
                Item::Formula(formula) => (&formula.name, Body::Formula(&formula.value)),
                Item::Argument(argument) => (&argument.parameter.name, Body::Argument(argument)),
                Item::Objective(objective) => {
                    (&objective.definition.name, Body::Objective(objective))
                }
                Item::Label(label) => (&label.name, Body::Label(&label.value)),
                Item::Property(property) => match &property.name {
                    Some(name) => (name, Body::Property(&property.value)),
                    None => continue,
                },
                Item::TimeStep(time_step) => (&time_step.0, Body::TimeStep(&time_step.1)),
                _ => continue,
            };
            let is_new = match body {
                Body::Constant(id, _) => self.declare(name, Meaning::Constant(id)),
                Body::Argument(argument) if argument.parameter.is_list => {
                    self.declare(name, Meaning::List(Vec::new()))
                }
                Body::Formula(_) | Body::Objective(_) | Body::Argument(_) => {
                    self.declare(name, Meaning::Formula(None))
                }
                Body::Label(_) | Body::Property(_) => self.declare_label(name),
                Body::TimeStep(..) => true,
            };
            if let Body::Argument(_) = body {
                self.scope.parameters.insert(name.span);
            }
            if is_new {
                definitions.push(Pending { name, body });
            }
        }
        definitions
    }

    pub(super) fn add_constant(&mut self, name: &Name, ty: Type) -> ConstId {
        self.model.names.constants.push(name.text.to_string());
        let definition = ir::Definition::Open;
        let constant = ir::Constant { ty, definition, is_default: false, span: name.span };
        self.model.constants.push(constant);
        ConstId(self.model.constants.len() - 1)
    }

    pub(super) fn define(&mut self, definitions: Vec<Pending<'_>>) {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: HashMap<Key, NodeIndex> =
            definitions.iter().map(|pending| (pending.key(), graph.add_node(()))).collect();
        for (index, pending) in definitions.iter().enumerate() {
            for needed in pending.needs().iter().filter_map(|key| nodes.get(key)) {
                graph.add_edge(NodeIndex::new(index), *needed, ());
            }
        }
        // Kosaraju's algorithm does not recurse, and lists what is needed before what needs it.
        for component in petgraph::algo::kosaraju_scc(&graph) {
            if component.len() > 1 || graph.contains_edge(component[0], component[0]) {
                self.errors.push(cycle(&graph, &component, &definitions));
            } else {
                self.define_one(&definitions[component[0].index()]);
            }
        }
    }

    fn define_one(&mut self, pending: &Pending<'_>) {
        let value = match pending.body {
            Body::Constant(id, value) => return self.define_constant(id, pending.name, value),
            Body::TimeStep(length) => {
                self.only_in_saml(length.span, "`time_step`", "PRISM counts steps");
                let seconds = match is_continuous(length) {
                    true => super::units::hour(length.span),
                    false => self.duration(length, "the time step"),
                };
                if is_continuous(length) {
                    self.model.declared_type = Some(ir::ModelType::Ctmc);
                }
                if let Some(first) = self.model.time_step.replace(seconds) {
                    let name = Name { text: "time_step".into(), span: length.span };
                    self.errors.push(super::scope::duplicate("the setting", &name, first.span));
                }
                return;
            }
            Body::Argument(argument) => return self.define_argument(argument),
            Body::Formula(value) => {
                self.note_dimension(pending.name, [value]);
                self.expr(value)
            }
            Body::Property(value) => self.expr(value),
            Body::Label(value) => {
                let label = self.typed(value, Type::Bool, "a label");
                self.model.labels.push(label.clone());
                label
            }
            Body::Objective(objective) => {
                let instead = "PRISM has no design variables";
                self.only_in_saml(pending.name.span, "an objective", instead);
                let value = self.typed(&objective.definition.value, Type::Double, "an objective");
                self.check_design_goal(&value, objective.definition.value.span, "an objective");
                let sense =
                    if objective.maximize { ir::Sense::Maximize } else { ir::Sense::Minimize };
                let name = pending.name.text.to_string();
                self.model.objectives.push(ir::Objective { name, sense, value: value.clone() });
                value
            }
        };
        let table = if matches!(pending.key(), Key::Quoted(_)) {
            &mut self.scope.labels
        } else {
            &mut self.scope.names
        };
        table[&pending.name.text].meaning = Meaning::Formula(Some(value));
    }

    fn define_argument(&mut self, ast::Argument { parameter, values }: &ast::Argument) {
        let wanted = type_of(parameter.ty);
        let name = &parameter.name;
        self.note_dimension(name, values);
        let given = if parameter.is_list {
            self.spliced(values)
        } else {
            values.iter().map(|value| (self.expr(value), value.span)).collect()
        };
        let check = |(value, written): (ir::Expr, crate::source::Span)| {
            if value.ty.fits(wanted) {
                return value;
            }
            let local = name.text.rsplit('.').next().unwrap_or_default();
            let (expected, found) = (wanted.wanted(), value.ty.described());
            let message =
                format!("the argument for `{local}` must be {expected}, but this is {found}");
            let error =
                Code::TypeMismatch.error(message).at(written, format!("expected {expected}"));
            self.fail(error.at(name.span, "declared here"))
        };
        let mut values: Vec<ir::Expr> = given.into_iter().map(check).collect();
        self.scope.names[&name.text].meaning =
            if parameter.is_list { Meaning::List(values) } else { Meaning::Formula(values.pop()) };
    }

    fn define_constant(&mut self, id: ConstId, name: &Name, value: &ConstantValue) {
        let ty = self.model.constants[id.0].ty;
        let role = format!("the value of `{}`", name.text);
        match value {
            ConstantValue::Defined(value) => self.note_dimension(name, [value]),
            ConstantValue::Design(ast::Domain::Values(values)) => self.note_dimension(name, values),
            ConstantValue::Design(ast::Domain::Range { low, high, .. }) => {
                self.note_dimension(name, [low, high])
            }
            _ => {}
        }
        let definition = match value {
            ConstantValue::Open => ir::Definition::Open,
            ConstantValue::Uncertain(written) => self.uncertainty(written, ty),
            ConstantValue::Defined(value) => ir::Definition::Value(self.constant(value, ty, &role)),
            ConstantValue::Design(domain) => ir::Definition::Design(match domain {
                ast::Domain::Values(values) => ir::Domain::Values(
                    values.iter().map(|value| self.constant(value, ty, &role)).collect(),
                ),
                ast::Domain::Range { low, high, step, log } => {
                    if !ty.is_number() {
                        let error = Code::TypeMismatch.error("only numbers have a range");
                        self.errors.push(
                            error.at(low.span.to(high.span), "list the values in braces instead"),
                        );
                    }
                    let mut end = |end: &ast::Expr| {
                        self.constant(end, if ty.is_number() { ty } else { Type::Invalid }, &role)
                    };
                    let (low, high) = (end(low), end(high));
                    ir::Domain::Range { low, high, step: step.as_ref().map(end), log: *log }
                }
            }),
        };
        self.model.constants[id.0].definition = definition;
        self.model.constant_order.push(id);
    }
}

fn is_continuous(time_step: &ast::Expr) -> bool {
    matches!(&time_step.kind, ExprKind::Name(name) if &**name == "continuous")
}

fn type_of(written: TypeName) -> Type {
    match written {
        TypeName::Int => Type::Int,
        TypeName::Double => Type::Double,
        TypeName::Bool => Type::Bool,
        TypeName::Host => Type::Symbol,
    }
}

/// Names one cycle through the component.
fn cycle(
    graph: &DiGraph<(), ()>,
    component: &[NodeIndex],
    definitions: &[Pending<'_>],
) -> Diagnostic {
    let members: hashbrown::HashSet<NodeIndex> = component.iter().copied().collect();
    let mut path = indexmap::IndexSet::new();
    let mut node = component.iter().min().copied().unwrap_or_default();
    while path.insert(node) {
        node = graph.neighbors(node).find(|next| members.contains(next)).unwrap_or(node);
    }
    let name = |node: &NodeIndex| match &definitions[node.index()] {
        Pending { body: Body::TimeStep(..), .. } => "time_step",
        pending => &*pending.name.text,
    };
    let mut names: Vec<&str> =
        path.iter().skip_while(|&&visited| visited != node).chain([&node]).map(name).collect();
    if names.len() > 12 {
        names.splice(10..names.len() - 1, ["..."]);
    }
    Code::Cycle
        .error(format!("`{}` is defined in terms of itself", name(&node)))
        .at(definitions[node.index()].name.span, "the cycle starts here")
        .note(format!("the cycle is {}", names.join(" -> ")))
}
