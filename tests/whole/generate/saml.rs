//! SAML models: parts that are mostly independent, and a hazard over them.

use super::expr::{Expr, Readable, apply, joined};
use super::model::{Mode, Model, Module, assign, command, surely};
use super::{Variation, hazard_of, state_rewards};
use crate::dice::{Dice, Seed};

/// No part is added once the parts so far may have this many states together.
const FULL: usize = 60;

pub struct Writer {
    pub model: Model,
    pub variation: Variation,
    pub may_test: bool,
    pub may_choose: bool,
    pub may_have_intervals: bool,
    pub may_be_invalid: bool,
    /// About how many states the model has so far.
    pub size: usize,
    pub units_written: usize,
    /// Of four parts, about so many read an earlier one.
    coupling: usize,
    /// What the part that is being written may read of the others.
    outside: Readable,
    /// If there is one, the parts depend on each other through nothing else.
    hub: Option<Expr>,
    has_templates: bool,
}

/// The constant `q` is left for the caller to declare.
pub fn model(seed: &Seed, variation: Variation) -> Model {
    let dice = &mut seed.whole.clone();
    let time = dice.below(8);
    let is_continuous = time >= 5;
    let time_step = (1..5).contains(&time).then(|| dice.pick(&[1.0, 1.0, 0.5]));
    let mut writer = Writer {
        model: Model { is_continuous, time_step, ..Model::default() },
        variation,
        may_test: dice.one_in(3),
        may_choose: !is_continuous && dice.one_in(4),
        may_have_intervals: time == 0 && dice.one_in(4),
        may_be_invalid: !variation.is_large && dice.one_in(8),
        size: 1,
        units_written: 0,
        coupling: dice.below(4),
        outside: Readable::default(),
        hub: None,
        has_templates: false,
    };
    writer.size *= if writer.may_test { 2 } else { 1 };
    let step = time_step.map(|hours| writer.time_text(hours));
    let step = step.or(is_continuous.then(|| "continuous".to_owned()));
    writer.model.declarations.extend(step.map(|step| format!("time_step := {step};")));
    let mut down = Vec::new();
    if writer.may_have_intervals {
        // The ends of intervals that synchronise are multiplied, which no choice of corners gives.
        writer.may_choose = false;
        let dice = &mut seed.parts[0].clone();
        // A mode that is drawn once, at the start, tosses no coin in any step.
        let drawn = dice.one_in(2).then(|| {
            writer.model.declarations.push("failure drawn probability 0.3;".to_owned());
            writer.add_mode("drawn", Mode { starts_failed: 0.3, ..Mode::default() })
        });
        down.push(writer.module("x1", variation.chance(dice), drawn, dice));
    }
    if !writer.may_have_intervals && dice.one_in(4) {
        writer.add_hub(dice);
    }
    let rounds = if variation.is_large { 2 } else { 1 };
    for (number, dice) in (1..).zip(seed.parts.iter().cycle().take(rounds * seed.parts.len())) {
        if !writer.may_have_intervals && (writer.size < FULL || variation.is_large) {
            down.extend(writer.part(number, &mut dice.clone()));
        }
    }
    let mut model = writer.model;
    let hazard = hazard_of(&model, &down, dice);
    model.declarations.push(format!("formula hazard := {hazard};"));
    model.declarations.push("label \"goal\" := hazard;".to_owned());
    model.hazard = Some(hazard.called("hazard"));
    model.rewards = vec![state_rewards(&model, dice)];
    model.declare_rewards();
    model
}

impl Writer {
    /// A condition on earlier parts, if this part is to read any.
    pub fn link(&mut self, dice: &mut Dice) -> Option<Expr> {
        if let Some(hub) = self.hub.as_ref().filter(|_| !self.outside.conditions.is_empty()) {
            return (!dice.one_in(6)).then(|| if dice.one_in(3) { hub.not() } else { hub.clone() });
        }
        let is_linked = dice.below(4) + self.coupling >= 4 && !self.outside.conditions.is_empty();
        // The first part is often one that all others depend on.
        let is_shared = dice.one_in(2);
        is_linked.then(|| match is_shared {
            true => self.outside.conditions[0].clone(),
            false => self.outside.condition(dice),
        })
    }

    /// A supply of one mode or three, which most parts read in either polarity.
    fn add_hub(&mut self, dice: &mut Dice) {
        let count = dice.pick(&[1, 1, 3]);
        let source = |number: usize| {
            let chance = self.variation.chance(dice);
            self.failure_mode(&format!("supply{number}"), chance, &mut dice.clone())
        };
        let sources = Vec::from_iter((1..=count).map(source));
        self.model.readable.conditions.clear();
        let hub = match (&sources[..], dice.below(3)) {
            ([a, b, c], 0) => a.with("=", b.clone()).with("&", b.with("=", c.clone())),
            (_, 1) => joined("&", sources),
            _ => joined("|", sources),
        };
        self.model.readable.conditions.push(hub.clone());
        self.hub = Some(hub);
    }

    /// Gives the conditions under which it, or each of its members, is down.
    fn part(&mut self, number: usize, dice: &mut Dice) -> Vec<Expr> {
        self.outside = self.model.readable.clone();
        let chance = self.variation.chance(dice);
        match dice.below(16) {
            0..=4 => vec![self.failure_mode(&format!("f{number}"), chance, dice)],
            5..=9 => {
                let input = self.link(dice);
                vec![self.module(&format!("x{number}"), chance, input, dice)]
            }
            10 | 11 => self.array_of_modes(&format!("f{number}"), chance, dice),
            12 | 13 => self.instances(number, dice),
            14 => vec![self.alternatives(&format!("x{number}"), chance, dice)],
            // A standard part needs something to read.
            _ if self.outside.conditions.is_empty() => {
                vec![self.failure_mode(&format!("f{number}"), chance, dice)]
            }
            _ => vec![self.standard_part(&format!("u{number}"), dice)],
        }
    }

    fn members(&self, dice: &mut Dice) -> i64 {
        let most = if self.variation.is_large { 4 } else { 2 + i64::from(self.size < FULL / 4) };
        dice.between(2, most)
    }

    fn array_of_modes(&mut self, name: &str, chance: Expr, dice: &mut Dice) -> Vec<Expr> {
        let count = self.members(dice);
        let differ = dice.one_in(3);
        let mut members = Vec::new();
        let mut clauses = Vec::new();
        for index in 1..=count {
            let number = match differ {
                true => chance.with("/", Expr::Int(index).called("i")),
                false => chance.clone(),
            };
            let (mode, text) = self.law(number, &mut dice.clone());
            members.push(self.add_mode(&format!("{name}[{index}]"), mode));
            clauses = text;
        }
        let declaration = format!("failure {name}[i : 1..{count}] {};", clauses.join(" "));
        self.model.declarations.push(declaration);
        let failed = apply("count", members.clone()).called(&format!("count({name})"));
        self.model.readable.integers.push(failed.clone());
        if count == 2 { members } else { vec![failed.with(">=", Expr::Int(2))] }
    }

    /// Copies of a template, made from the same dice, that are alike or differ in one number.
    fn instances(&mut self, number: usize, dice: &mut Dice) -> Vec<Expr> {
        let count = self.members(dice);
        let spread = dice.pick(&[0.0, 0.125]);
        let argument = self.link(dice);
        let is_imported = dice.one_in(3);
        let has_room = self.variation.is_large || (self.size < FULL / 8 && count == 2);
        let has_modes = dice.one_in(2) && has_room;
        let mut members = Vec::new();
        let mut body = String::new();
        // A template reads the hub only through its argument.
        let hub = self.hub.take();
        for index in 1..=count {
            let prefix = format!("u{number}[{index}].");
            let first = self.model.declarations.len();
            let dice = &mut dice.clone();
            let chance = Expr::Real(0.25 + spread * index as f64).called("chance");
            let mut input = argument.as_ref().map(|argument| argument.called("input"));
            self.outside =
                Readable { conditions: input.iter().cloned().collect(), integers: vec![] };
            if has_modes {
                let worn = self.failure_mode(&format!("{prefix}worn"), chance.clone(), dice);
                input = Some(input.map_or(worn.clone(), |input| input.with("|", worn)));
            }
            let down = self.module(&format!("{prefix}level"), chance, input, dice);
            self.model.declarations.push(format!("formula down := {down};"));
            members.push(down.called(&format!("{prefix}down")));
            body = self.model.declarations.split_off(first).join("\n").replace(&prefix, "");
        }
        self.hub = hub;
        let heading = format!("template unit{number}(double chance, bool input := true)");
        let mut template = format!("{heading}\n{body}\nendtemplate");
        if is_imported && !self.has_templates {
            self.model.imports.push(("parts.saml".to_owned(), template));
            template = "import \"parts.saml\";".to_owned();
        }
        self.has_templates = true;
        let input = argument.map(|argument| format!(", input := {argument}")).unwrap_or_default();
        let call = format!("unit{number}(0.25 + {spread} * i{input})");
        let instance = format!("instance u{number}[i : 1..{count}] := {call};");
        self.model.declarations.extend([template, instance]);
        let all = format!("count(u{number}[i].down for i : 1..{count})");
        self.model.readable.integers.push(apply("count", members.clone()).called(&all));
        members
    }

    fn alternatives(&mut self, name: &str, chance: Expr, dice: &mut Dice) -> Expr {
        let input = self.link(dice);
        let down = self.module(name, chance, input, dice);
        let module = self.model.declarations.pop().unwrap();
        let declaration = module.lines().nth(1).unwrap();
        let other = format!("module {name}_spare {declaration} true -> true; endmodule");
        self.model
            .declarations
            .push(format!("param module {name}_kind\n{other}\n{module}\nendparam"));
        self.model.settings.push(format!("{name}_kind={name}_logic"));
        down
    }

    fn standard_part(&mut self, name: &str, dice: &mut Dice) -> Expr {
        let inputs = [self.outside.literal(dice), self.outside.literal(dice)];
        let [first, second] = &inputs;
        let (definition, call, down) = if dice.one_in(2) {
            let by_hand = format!(
                "template any_{name}(int k, bool[] inputs) formula ok := count(inputs) >= k; endtemplate"
            );
            let (definition, template) = dice.pick(&[
                ("import std.voter;".to_owned(), "voter".to_owned()),
                (by_hand, format!("any_{name}")),
            ]);
            let call = format!("{template}(1, {first}, {second})");
            (
                definition,
                call,
                apply("count", inputs).with(">=", Expr::Int(1)).called(&format!("{name}.ok")),
            )
        } else {
            let elapsed = self.model.add_variable(&format!("{name}.elapsed"), 2, false);
            let read = self.model.read(elapsed);
            let next = read.with("+", Expr::Int(1)).with("min", Expr::Int(2));
            let next = apply("?", [first.clone(), next, Expr::Int(0)]);
            let commands = vec![command(None, surely(assign(elapsed, next)))];
            let module = Module { name: name.to_owned(), variables: vec![elapsed], commands };
            self.model.modules.push(module);
            self.size *= 2;
            let expired = read.with("=", Expr::Int(2)).called(&format!("{name}.expired"));
            ("import std.timer;".to_owned(), format!("timer(2, {first})"), expired)
        };
        self.model.declarations.push(definition);
        self.model.declarations.push(format!("instance {name} := {call};"));
        self.model.readable.conditions.push(down.clone());
        down
    }
}
