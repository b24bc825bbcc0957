//! A model in JANI. Labels and rewards are transient variables, which one more automaton sets.

use super::{Namer, commands_of};
use crate::analysis::export::Exported;
use crate::ir::{
    ActionId, Comparison, Distribution, Expr, Instance, Kind, ModelType, Op, Part, RewardItem,
    Slot, Sync, Type, Variable,
};
use crate::number::{Real, show};
use crate::source::{Code, Fallible};
use hashbrown::HashMap;
use indexmap::IndexSet;
use serde_json::{Value, json};

const PLACE: &str = "here";
const OBSERVER: &str = "observer";

struct Writer<'a> {
    instance: &'a Instance,
    namer: Namer,
    variables: Vec<String>,
    constants: Vec<String>,
    /// A large part that is used several times is a function without parameters.
    functions: Vec<Value>,
    calls: HashMap<usize, (Expr, Value)>,
}

fn binary(op: &str, left: Value, right: Value) -> Value {
    let fields = [("op", op.into()), ("left", left), ("right", right)];
    Value::Object(fields.into_iter().map(|(key, side)| (key.to_owned(), side)).collect())
}

fn unary(op: &str, operand: Value) -> Value {
    json!({"op": op, "exp": operand})
}

/// Balanced, so that a long sum is no deep tree.
fn chain(op: &str, mut operands: Vec<Value>) -> Value {
    let later = operands.split_off(operands.len().div_ceil(2));
    if later.is_empty() {
        operands.pop().unwrap_or(0.into())
    } else {
        binary(op, chain(op, operands), chain(op, later))
    }
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Double => "real",
        _ => "int",
    }
}

fn literal(ty: Type, value: i64) -> Value {
    if ty == Type::Bool { (value != 0).into() } else { value.into() }
}

/// Exact if it is a short decimal or a fraction of modest integers, and otherwise the nearest double.
fn real(number: &Real) -> Value {
    let nearest = number.to_f64();
    let fraction =
        number.exact().filter(|_| Real::parse_signed(&show(nearest)).as_ref() != Some(number));
    let parts = fraction.and_then(|number| {
        i32::try_from(number.numer()).ok().zip(i32::try_from(number.denom()).ok())
    });
    parts
        .map_or(nearest.into(), |(above, below)| binary("/", f64::from(above).into(), below.into()))
}

pub fn jani(exported: &Exported) -> Fallible<String> {
    let instance = &exported.instance;
    if instance.has_intervals() {
        return Err(Code::Unsupported.error("JANI has no intervals").into());
    }
    let mut namer = Namer::new(OBSERVER);
    let mut writer = Writer {
        variables: instance
            .names
            .variables
            .iter()
            .map(|variable| namer.name(&variable.name))
            .collect(),
        constants: instance.names.constants.iter().map(|constant| namer.name(constant)).collect(),
        instance,
        namer,
        functions: Vec::new(),
        calls: HashMap::new(),
    };
    let mut variables = writer.variables();
    let mut automata = writer.automata();
    automata.push(writer.observer(exported, &mut variables));
    let moves = (0..instance.syncs.len()).map(move_name);
    let parts =
        instance.syncs.iter().flat_map(|sync| &sync.parts).map(|part| action_name(part.action));
    let actions = IndexSet::<String>::from_iter(moves.chain(parts));
    let constants = writer.declared_constants(exported);
    let initially = instance.init.as_ref().map_or(true.into(), |expr| writer.expr(expr));
    let model = json!({
        "jani-version": 1,
        "name": "exported by samlc",
        "type": instance.model_type.keyword(),
        "features": ["derived-operators", "functions"],
        "actions": Vec::from_iter(actions.iter().map(|name| json!({"name": name}))),
        "constants": constants,
        "variables": variables,
        "restrict-initial": {"exp": initially},
        "system": writer.system(&automata),
        "automata": automata,
        "functions": writer.functions,
        "properties": [],
    });
    Ok(format!("{model:#}\n"))
}

fn action_name(action: ActionId) -> String {
    format!("action{}", action.0)
}

fn move_name(index: usize) -> String {
    format!("move{index}")
}

fn automaton(name: &str, values: Vec<Value>, edges: Vec<Value>) -> Value {
    json!({
        "name": name,
        "locations": [{"name": PLACE, "transient-values": values}],
        "initial-locations": [PLACE],
        "edges": edges,
    })
}

impl Writer<'_> {
    /// The model itself has their values written out, but a property may name them.
    fn declared_constants(&mut self, exported: &Exported) -> Vec<Value> {
        let mut all = Vec::new();
        for (id, ty) in &exported.open {
            all.push(json!({"name": self.constants[id.0], "type": type_name(*ty)}));
        }
        for (id, expr) in exported.constants.iter().filter(|(_, expr)| expr.is_literal()) {
            let value = self.expr(expr);
            all.push(
                json!({"name": self.constants[id.0], "type": type_name(expr.ty), "value": value}),
            );
        }
        for (index, symbol) in self.instance.names.symbols.iter().enumerate() {
            all.push(json!({"name": self.namer.name(symbol), "type": "int", "value": index}));
        }
        all
    }

    fn variables(&self) -> Vec<Value> {
        let declared =
            self.instance.names.variables.iter().zip(&self.variables).zip(&self.instance.slots);
        let variable = |((declared, name), slot): ((&Variable, &String), &Option<Slot>)| {
            let slot = (*slot)?;
            let bounded = json!({
                "kind": "bounded",
                "base": "int",
                "lower-bound": slot.range.low,
                "upper-bound": slot.range.high,
            });
            let ty = if declared.ty == Type::Bool { "bool".into() } else { bounded };
            let mut variable = json!({"name": name, "type": ty});
            if self.instance.init.is_none() {
                variable["initial-value"] = literal(declared.ty, slot.init);
            }
            Some(variable)
        };
        declared.filter_map(variable).collect()
    }

    fn automata(&mut self) -> Vec<Value> {
        let instance = self.instance;
        let parts = IndexSet::<Part>::from_iter(
            instance.syncs.iter().flat_map(|sync| sync.parts.iter().copied()),
        );
        let mut edges = vec![Vec::new(); instance.modules.len()];
        for part in parts {
            for (guard, command) in commands_of(instance, part) {
                let guard = self.expr(&guard);
                for choice in &command.choices {
                    let action = action_name(part.action);
                    edges[part.module].extend(self.edges(&action, &guard, choice));
                }
            }
        }
        let modules = instance.modules.iter().zip(edges);
        modules
            .map(|(module, edges)| automaton(&self.namer.fresh(&module.name), Vec::new(), edges))
            .collect()
    }

    /// Each rate has an edge of its own.
    fn edges(&mut self, action: &str, guard: &Value, choice: &Distribution) -> Vec<Value> {
        let weights =
            Vec::from_iter(choice.branches.iter().map(|branch| self.expr(&branch.weight)));
        let mut destinations = Vec::new();
        for branch in &choice.branches {
            let assignments = branch.assignments.iter().map(|step| {
                let value = self.expr(&step.value);
                json!({"ref": self.variables[step.variable.0], "value": value})
            });
            destinations
                .push(json!({"location": PLACE, "assignments": Vec::from_iter(assignments)}));
        }
        let edge = |destinations: Vec<Value>| {
            json!({
                "location": PLACE,
                "action": action,
                "guard": {"exp": guard},
                "destinations": destinations,
            })
        };
        if self.instance.model_type == ModelType::Ctmc {
            let with_rate = |(destination, rate): (Value, Value)| {
                let mut written = edge(vec![destination]);
                written["rate"] = json!({"exp": rate});
                written
            };
            return destinations.into_iter().zip(weights).map(with_rate).collect();
        }
        for (destination, weight) in destinations.iter_mut().zip(&weights) {
            let share = if choice.weighted {
                binary("/", weight.clone(), chain("+", weights.clone()))
            } else {
                weight.clone()
            };
            destination["probability"] = json!({"exp": share});
        }
        vec![edge(destinations)]
    }

    /// It takes part in every move, and adds its variables.
    fn observer(&mut self, exported: &Exported, variables: &mut Vec<Value>) -> Value {
        let instance = self.instance;
        let mut values = Vec::new();
        let mut assignments = vec![Vec::new(); instance.syncs.len()];
        let mut declare = |name: &str, ty: Type| {
            variables.push(json!({
                "name": name,
                "type": type_name(ty),
                "transient": true,
                "initial-value": literal(ty, 0),
            }));
        };
        let named = exported.labels.iter().chain(&exported.formulas);
        let conditions = named.filter(|label| label.1.ty == Type::Bool);
        for (name, condition) in conditions {
            let name = self.namer.name(name);
            declare(&name, Type::Bool);
            values.push(json!({"ref": name, "value": self.expr(condition)}));
        }
        for rewards in &instance.rewards {
            let name = self.namer.name(rewards.name.as_deref().unwrap_or("reward"));
            declare(&name, Type::Double);
            let mut earned = |action: Option<ActionId>| {
                let item = |item: &RewardItem| {
                    let [guard, value] = [&item.guard, &item.value].map(|expr| self.expr(expr));
                    json!({"op": "ite", "if": guard, "then": value, "else": 0})
                };
                let items = Vec::from_iter(
                    rewards.items.iter().filter(|item| item.action == action).map(item),
                );
                (!items.is_empty()).then(|| json!({"ref": name, "value": chain("+", items)}))
            };
            values.extend(earned(None));
            assignments
                .iter_mut()
                .zip(&instance.syncs)
                .for_each(|(list, sync)| list.extend(earned(Some(sync.action))));
        }
        let edge = |(index, assignments): (usize, Vec<Value>)| {
            let destination = json!({"location": PLACE, "assignments": assignments});
            let name = move_name(index);
            let mut edge =
                json!({"location": PLACE, "action": name, "destinations": [destination]});
            if instance.model_type == ModelType::Ctmc {
                edge["rate"] = json!({"exp": 1});
            }
            edge
        };
        automaton(OBSERVER, values, assignments.into_iter().enumerate().map(edge).collect())
    }

    fn system(&self, automata: &[Value]) -> Value {
        let vector = |(index, sync): (usize, &Sync)| {
            let mut actions = vec![None; automata.len() - 1];
            sync.parts
                .iter()
                .for_each(|part| actions[part.module] = Some(action_name(part.action)));
            actions.push(Some(move_name(index)));
            json!({"synchronise": actions, "result": move_name(index)})
        };
        json!({
            "elements": Vec::from_iter(automata.iter().map(|entry| json!({"automaton": entry["name"]}))),
            "syncs": Vec::from_iter(self.instance.syncs.iter().enumerate().map(vector)),
        })
    }

    fn expr(&mut self, expr: &Expr) -> Value {
        let (op, operands) = match &expr.kind {
            Kind::Int(value) => return literal(expr.ty, *value),
            Kind::Real(number) => return real(number),
            Kind::Variable(variable) => return self.variables[variable.0].clone().into(),
            Kind::Constant(constant) => return self.constants[constant.0].clone().into(),
            Kind::Apply(op, operands) => (*op, operands),
            _ => unreachable!("a model holds no query"),
        };
        if let Some((_, call)) = self.calls.get(&expr.address()) {
            return call.clone();
        }
        let body =
            operation(op, operands.iter().map(|operand| self.expr(operand)).collect(), expr.ty);
        if !expr.is_worth_remembering() {
            return body;
        }
        let name = self.namer.fresh(&format!("shared{}", self.functions.len() + 1));
        self.functions.push(
            json!({"name": name, "type": type_name(expr.ty), "parameters": [], "body": body}),
        );
        let call = json!({"op": "call", "function": name, "args": []});
        self.calls.insert(expr.address(), (expr.clone(), call.clone()));
        call
    }
}

fn operation(op: Op, mut operands: Vec<Value>, ty: Type) -> Value {
    let e = || Value::from(std::f64::consts::E);
    let name = match op {
        Op::And => "∧",
        Op::Or => "∨",
        Op::Implies => "⇒",
        Op::Compare(Comparison::NotEqual) => "≠",
        Op::Compare(Comparison::LessEqual) => "≤",
        Op::Compare(Comparison::GreaterEqual) => "≥",
        Op::Compare(comparison) => comparison.symbol(),
        Op::Sum => "+",
        Op::Product => "*",
        Op::Min => "min",
        Op::Max => "max",
        Op::Log => "log",
        Op::Conditional => {
            return json!({"op": "ite", "if": operands[0], "then": operands[1], "else": operands[2]});
        }
        // Some tools divide integers as integers, and give a remainder the sign of its dividend.
        Op::Divide => {
            return binary("/", binary("*", 1.0.into(), operands.remove(0)), operands.remove(0));
        }
        Op::Modulo => {
            let remainder = |dividend: Value| binary("%", dividend, operands[1].clone());
            return remainder(binary("+", remainder(operands[0].clone()), operands[1].clone()));
        }
        Op::Power if ty == Type::Int => return unary("floor", chain("pow", operands)),
        Op::Power => "pow",
        _ => {
            let only = operands.remove(0);
            return match op {
                Op::Not => unary("¬", only),
                Op::Negate => binary("-", 0.into(), only),
                Op::Abs => unary("abs", only),
                Op::Floor => unary("floor", only),
                Op::Ceil => unary("ceil", only),
                Op::Round => unary("floor", binary("+", only, 0.5.into())),
                Op::Ln => binary("log", only, e()),
                Op::Exp => binary("pow", e(), only),
                Op::Sqrt => binary("pow", only, 0.5.into()),
                _ => exp_minus_one(only),
            };
        }
    };
    chain(name, operands)
}

/// Near 0, where the difference would cancel, it is a series.
fn exp_minus_one(x: Value) -> Value {
    let horner = |rest: Value, term: i32| {
        binary("*", binary("/", x.clone(), f64::from(term).into()), binary("+", 1.into(), rest))
    };
    let series = (1..=5).rev().fold(0.into(), horner);
    let direct = binary("-", binary("pow", std::f64::consts::E.into(), x.clone()), 1.into());
    let is_small = binary("<", unary("abs", x), 0.003.into());
    json!({"op": "ite", "if": is_small, "then": series, "else": direct})
}
