//! Writes a model with actions in JANI, and spoils such a file in ways that a reader must refuse.

use super::expr::{Expr, apply, joined};
use super::model::{Assignment, Branch, Command, Model, Module, Rewards, Variable};
use super::properties::Property;
use crate::dice::Dice;
use serde_json::{Value, json};

/// Elements of a transient array, which say whether the first module's variable has each value.
pub fn lamps(model: &Model) -> Vec<Expr> {
    let variable = model.read(model.modules[0].variables[0]);
    let lamp = |value: i64| variable.with("=", Expr::Int(value)).called(&format!("lit[{value}]"));
    (0..2).map(lamp).collect()
}

pub fn state_reward(rewards: &Rewards) -> Value {
    let item =
        |(guard, value): &(Expr, Expr)| apply("?", [guard.clone(), value.clone(), Expr::Int(0)]);
    joined("+", rewards.in_states.iter().map(item).collect()).jani()
}

fn bounded(base: &str, low: f64, high: f64) -> Value {
    let end = |end: f64| if base == "int" { json!(end as i64) } else { json!(end) };
    json!({"kind": "bounded", "base": base, "lower-bound": end(low), "upper-bound": end(high)})
}

/// The properties are called `p0`, `p1` and so on. The constant `q` is open.
pub fn document(model: &Model, properties: &[Property], dice: &mut Dice) -> Value {
    let declared = |(index, variable): (usize, &Variable)| {
        let Variable { name, greatest, is_boolean, is_transient, .. } = variable;
        let (kind, initial) = match is_boolean {
            true => (json!("bool"), json!(false)),
            false => (bounded("int", 0.0, *greatest as f64), json!(0)),
        };
        let initial = if model.free_at_start == Some(index) { Value::Null } else { initial };
        json!({"name": name, "type": kind, "transient": is_transient, "initial-value": initial})
    };
    let mut variables = Vec::from_iter(model.variables.iter().enumerate().map(declared));
    variables.push(json!({
        "name": "lit", "type": {"kind": "array", "base": "bool"}, "transient": true,
        "initial-value": {"op": "ac", "var": "i", "length": 4, "exp": false},
    }));
    let mut automata = Vec::from_iter(model.modules.iter().map(|module| automaton(model, module)));
    let lamp = json!({"op": "aa", "exp": "lit", "index": model.variables[model.modules[0].variables[0]].name});
    automata[0]["locations"][0]["transient-values"] = json!([{"ref": lamp, "value": true}]);
    let vectors = model.moves.iter().filter(|step| !step.parts[0].1.is_empty()).map(|step| {
        let action_of =
            |module: usize| step.parts.iter().find(|part| part.0 == module).map(|part| part.1);
        let actions = Vec::from_iter((0..model.modules.len()).map(action_of));
        json!({"synchronise": actions, "result": Some(step.action).filter(|name| !name.is_empty())})
    });
    let elements = model.modules.iter().map(|module| json!({"automaton": module.name}));
    let mut system =
        json!({"elements": Vec::from_iter(elements), "syncs": Vec::from_iter(vectors)});
    if system["syncs"] == json!([]) && dice.one_in(2) {
        system.as_object_mut().unwrap().remove("syncs");
    }
    let stored = properties.iter().enumerate().map(|(index, property)| {
        let values = property.jani.as_ref().unwrap();
        let at_start = json!({"op": "filter", "fun": "values", "values": values, "states": {"op": "initial"}});
        json!({"name": format!("p{index}"), "expression": if values["op"] == "filter" { values } else { &at_start }})
    });
    let Expr::Named(_, hazard) = model.hazard() else { unreachable!() };
    let kind = if model.is_continuous {
        "ctmc"
    } else if model.has_choices {
        "mdp"
    } else {
        "dtmc"
    };
    json!({
        "jani-version": 1, "name": "case", "type": kind,
        "features": ["derived-operators", "arrays", "functions", "state-exit-rewards"],
        "actions": [{"name": "a"}, {"name": "b"}],
        "constants": [{"name": "q", "type": bounded("real", 0.0, 1.0)}],
        "variables": variables,
        "functions": [{"name": "hazard", "type": "bool", "parameters": [], "body": hazard.jani()}],
        "restrict-initial": {"exp": true},
        "automata": automata, "system": system, "properties": Vec::from_iter(stored),
    })
}

fn automaton(model: &Model, module: &Module) -> Value {
    let edge = |Command { action, guard, choices }: &Command| {
        let branches = &choices[0].branches;
        let total = joined("+", branches.iter().map(|branch| branch.weight.clone()).collect());
        let destination = |Branch { weight, assignments }: &Branch| {
            let assignments = assignments.iter().map(|Assignment { variable, value, index }| {
                json!({"ref": model.variables[*variable].name, "value": value.jani(), "index": index})
            });
            let probability =
                if model.is_continuous { weight.with("/", total.clone()) } else { weight.clone() };
            let assignments = Vec::from_iter(assignments);
            json!({"location": "here", "probability": {"exp": probability.jani()}, "assignments": assignments})
        };
        let mut edge = json!({
            "location": "here",
            "guard": {"exp": guard.as_ref().unwrap().jani()},
            "destinations": Vec::from_iter(branches.iter().map(destination)),
        });
        if !action.is_empty() {
            edge["action"] = json!(action);
        }
        if model.is_continuous {
            edge["rate"] = json!({"exp": total.jani()});
        }
        edge
    };
    // The second location is never entered, so it adds no state.
    json!({
        "name": module.name,
        "locations": [{"name": "here"}, {"name": "elsewhere"}],
        "initial-locations": ["here"],
        "edges": Vec::from_iter(module.commands.iter().map(edge)),
    })
}

/// Says what is now wrong with it. The first property must be asked for.
pub fn spoil(document: &mut Value, dice: &mut Dice) -> &'static str {
    let push = |list: &mut Value, item: Value| list.as_array_mut().unwrap().push(item);
    let first_automaton = document["automata"][0].clone();
    let mut idle = json!({"location": "here", "destinations": [{"location": "here"}]});
    if document["type"] == "ctmc" {
        idle["rate"] = json!({"exp": 1});
    }
    match dice.below(9) {
        0 => {
            document["constants"][0]["type"] = bounded("real", 0.5, 1.0);
            "a constant is outside its bounds"
        }
        1 => {
            idle["action"] = json!("unheard");
            push(&mut document["automata"][0]["edges"], idle);
            "an edge has an action that is not declared"
        }
        2 => {
            push(&mut document["automata"], first_automaton);
            "two automata have one name"
        }
        3 => {
            idle["destinations"][0]["probability"] = json!({"exp": 0.5});
            push(&mut document["automata"][0]["edges"], idle);
            "the probabilities of an edge do not sum to 1"
        }
        4 => {
            let first = document["properties"][0].clone();
            push(&mut document["properties"], first);
            "two properties have one name"
        }
        5 => {
            let first = document["functions"][0].clone();
            push(&mut document["functions"], first);
            "two functions have one name"
        }
        6 => {
            document["functions"][0]["type"] = json!("int");
            document["properties"][0]["expression"] =
                json!({"op": "call", "function": "hazard", "args": []});
            "a function's body has another type than the function"
        }
        7 => {
            let mut actions = vec![Value::Null; document["automata"].as_array().unwrap().len()];
            actions[0] = json!("unheard");
            document["system"]["syncs"] = json!([{"synchronise": actions}]);
            "a vector has an action that is not declared"
        }
        _ => {
            let clash = json!([{"ref": "fee", "value": 1}]);
            let rival = json!({"name": "rival", "edges": [], "initial-locations": ["here"],
                "locations": [{"name": "here", "transient-values": clash}]});
            push(
                &mut document["automata"][0]["locations"][0]["transient-values"],
                json!({"ref": "fee", "value": 2}),
            );
            push(&mut document["automata"], rival);
            push(&mut document["system"]["elements"], json!({"automaton": "rival"}));
            document["system"]["syncs"] = json!([]);
            document["properties"][0]["expression"] =
                json!({"op": "Emax", "exp": "fee", "accumulate": [], "time-instant": 1});
            "two locations give one variable different values"
        }
    }
}
