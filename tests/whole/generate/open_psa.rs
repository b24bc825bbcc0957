//! Static fault trees in the Open-PSA format. To the oracle, each is a model of independent modes.

use super::expr::{Expr, apply, joined};
use super::model::{Mode, Model};
use crate::dice::{Dice, Seed};

const TIME: &str = "<system-mission-time/>";
const GATES: [&str; 10] =
    ["or", "and", "atleast", "not", "nand", "nor", "xor", "iff", "imply", "cardinality"];

fn tag(name: &str, attributes: &str, children: &[String]) -> String {
    format!("<{name}{attributes}>{}</{name}>", children.concat())
}

fn named(name: &str) -> String {
    format!(" name=\"{name}\"")
}

fn float(value: f64) -> String {
    format!("<float value=\"{value}\"/>")
}

/// An expression that has this value, or this mean.
fn number(value: f64, dice: &mut Dice) -> String {
    let of = |name: &str, operands: &[f64]| {
        tag(name, "", &Vec::from_iter(operands.iter().map(|&operand| float(operand))))
    };
    match dice.below(24) {
        10 => of("add", &[value, 0.0]),
        11 => of("sub", &[2.0 * value, value]),
        12 => of("mul", &[2.0, value / 2.0]),
        13 => of("div", &[4.0 * value, 4.0]),
        14 => tag("abs", "", &[of("neg", &[value])]),
        15 => tag("max", "", &[of("min", &[value, 9.0]), float(0.0)]),
        16 => tag("sqrt", "", &[of("pow", &[value, 2.0])]),
        17 => tag("exp", "", &[of("log", &[value])]),
        18 => of("mean", &[value / 2.0, value / 2.0, 2.0 * value]),
        19 => tag("ite", "", &[of("lt", &[1.0, 2.0]), float(value), float(0.0)]),
        20 => of("uniform-deviate", &[0.0, 2.0 * value]),
        21 => of("gamma-deviate", &[4.0, value / 4.0]),
        22 => of("normal-deviate", &[value, 1e-4]),
        23 if value == 0.25 => "<parameter name=\"q\"/>".to_owned(),
        _ => float(value),
    }
}

fn law(may_start_failed: bool, dice: &mut Dice) -> (Mode, String) {
    let rate = dice.pick(&[0.25, 0.1, 0.5]);
    let mut mode = Mode { rate: Some(Expr::Real(rate)), ..Mode::default() };
    let [period, first] = dice.pick(&[[2, 2], [4, 1], [1, 1]]);
    let [rate_text, period_text, first_text] =
        [number(rate, dice), float(period as f64), float(first as f64)];
    let (name, operands) = match dice.below(6) {
        0 => return (Mode { starts_failed: rate, ..Mode::default() }, rate_text),
        1 | 2 => ("exponential", vec![rate_text]),
        3 => {
            mode.repair_rate = Some(0.5);
            mode.starts_failed = if may_start_failed && dice.one_in(2) { 0.125 } else { 0.0 };
            ("GLM", vec![float(mode.starts_failed), rate_text, float(0.5)])
        }
        4 => {
            mode.tests = Some([period, first]);
            ("periodic-test", vec![rate_text, period_text, first_text])
        }
        _ => {
            (mode.tests, mode.repair_rate) = (Some([period, first]), Some(2.0));
            ("periodic-test", vec![rate_text, float(2.0), period_text, first_text])
        }
    };
    (mode, tag(name, "", &[operands.concat(), TIME.to_owned()]))
}

/// A group of two members, whose conditions it gives with its text.
fn common_causes(model: &mut Model, dice: &mut Dice) -> ([Expr; 2], String) {
    let (whole, distribution) = law(false, dice);
    let (kind, factors, common) = match dice.below(4) {
        0 => ("beta-factor", vec![(2, 0.2)], 0.2),
        1 => ("MGL", vec![(2, 0.3)], 0.3),
        2 => ("phi-factor", vec![(1, 0.6), (2, 0.4)], 0.4),
        _ => ("alpha-factor", vec![(1, 0.75), (2, 0.25)], 2.0 * 0.25 / (0.75 + 2.0 * 0.25)),
    };
    let mut cause = |name: &str, share: f64| {
        let starts_failed = share * whole.starts_failed;
        model.add_mode(name, Mode { share: Some(share), starts_failed, ..whole.clone() })
    };
    let [first, second] = ["c1_alone", "c2_alone"].map(|name| cause(name, 1.0 - common));
    let both = cause("pair_all", common);
    let members = ["c1", "c2"].map(|name| tag("basic-event", &named(name), &[]));
    let factor = |(level, factor): (i32, f64)| {
        tag("factor", &format!(" level=\"{level}\""), &[float(factor)])
    };
    let parts = [
        tag("members", "", &members),
        tag("distribution", "", &[distribution]),
        tag("factors", "", &Vec::from_iter(factors.into_iter().map(factor))),
    ];
    let text = tag("define-CCF-group", &format!("{} model=\"{kind}\"", named("pair")), &parts);
    ([first.with("|", both.clone()), second.with("|", both)], text)
}

/// The model's only declaration is the whole file.
pub fn model(seed: &Seed) -> Model {
    let dice = &mut seed.whole.clone();
    let mut model = Model { is_continuous: true, ..Model::default() };
    let mut definitions = vec![tag("define-parameter", &named("q"), &[float(0.25)])];
    // Each element's name, and the condition that it has failed.
    let mut elements: Vec<(String, Expr)> = Vec::new();
    let has_group = dice.one_in(2);
    for index in 0..if has_group { 1 } else { 4 } {
        let (name, (mode, text)) = (format!("e{index}"), law(true, dice));
        definitions.push(tag("define-basic-event", &named(&name), &[text]));
        elements.push((name.clone(), model.add_mode(&name, mode)));
    }
    if has_group {
        let (members, text) = common_causes(&mut model, dice);
        definitions.push(text);
        elements.extend(["c1".to_owned(), "c2".to_owned()].into_iter().zip(members));
    }
    if dice.one_in(4) {
        definitions.push(tag(
            "define-house-event",
            &named("on"),
            &["<constant value=\"true\"/>".to_owned()],
        ));
        elements.push(("on".to_owned(), Expr::Bool(true)));
    }
    let is_coherent = !dice.one_in(3);
    let mut unused = elements.clone();
    for (index, dice) in seed.parts.iter().enumerate() {
        let dice = &mut dice.clone();
        let kind = dice.pick(&GATES[..if is_coherent { 3 } else { GATES.len() }]);
        let size = match kind {
            "not" => 1,
            "atleast" | "cardinality" => 3,
            _ => 2,
        };
        let inputs = dice.several(&elements, size);
        unused.retain(|element| inputs.iter().all(|input| input.0 != element.0));
        let (condition, text) = gate(&format!("g{index}"), kind, &inputs);
        definitions.push(text);
        elements.push((format!("g{index}"), condition));
        unused.extend(elements.last().cloned());
    }
    if unused.len() == 1 {
        unused.push(elements[0].clone());
    }
    let (hazard, text) = gate("top", dice.pick(&["or", "and"]), &unused);
    definitions.push(text);
    let tree = tag("define-fault-tree", &named("case"), &[definitions.join("\n")]);
    model.declarations = vec![tag("opsa-mef", "", &[tree])];
    model.hazard = Some(hazard.called("hazard"));
    model.readable.conditions = vec![hazard.called("top")];
    model.rewards = vec![super::state_rewards(&model, dice)];
    model
}

fn gate(name: &str, kind: &str, inputs: &[(String, Expr)]) -> (Expr, String) {
    let conditions = Vec::from_iter(inputs.iter().map(|input| input.1.clone()));
    let count = apply("count", conditions.clone());
    let at_least = |least: i64| count.with(">=", Expr::Int(least));
    let (condition, attributes) = match kind {
        "or" => (at_least(1), ""),
        "and" => (joined("&", conditions), ""),
        "atleast" => (at_least(2), " min=\"2\""),
        "not" | "nor" => (at_least(1).not(), ""),
        "nand" => (joined("&", conditions).not(), ""),
        "xor" => (joined("!=", conditions), ""),
        "iff" => (joined("=", conditions), ""),
        "imply" => (joined("=>", conditions), ""),
        _ => (at_least(1).with("&", at_least(3).not()), " min=\"1\" max=\"2\""),
    };
    let inputs = Vec::from_iter(inputs.iter().map(|input| tag("event", &named(&input.0), &[])));
    (condition, tag("define-gate", &named(name), &[tag(kind, attributes, &inputs)]))
}
