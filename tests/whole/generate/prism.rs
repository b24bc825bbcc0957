//! Models whose modules synchronise on actions, for PRISM's language and for JANI.

use super::expr::{Expr, joined};
use super::model::{
    Assignment, Branch, Command, Distribution, Language, Model, Module, Move, assign, coin, surely,
};
use super::{Variation, hazard_of, state_rewards};
use crate::dice::{Dice, Seed};
use crate::oracle::composition::Process;

const FULL: usize = 50;

struct Writer {
    model: Model,
    variation: Variation,
    /// Whether all modules take each step together.
    is_lockstep: bool,
    may_be_invalid: bool,
    coupling: usize,
    global: Option<usize>,
    /// JANI's transient variable, which the first module's edges assign.
    fee: Option<usize>,
}

/// The constant `q` is left for the caller to declare.
pub fn model(seed: &Seed, variation: Variation, language: Language) -> Model {
    let dice = &mut seed.whole.clone();
    let kind = dice.below(3);
    let model =
        Model { language, has_choices: kind == 1, is_continuous: kind == 2, ..Model::default() };
    let mut writer = Writer {
        model,
        variation,
        is_lockstep: kind != 2 && dice.one_in(2),
        may_be_invalid: !variation.is_large && dice.one_in(12),
        coupling: dice.below(3),
        global: None,
        fee: None,
    };
    let keywords = [["dtmc", "probabilistic"], ["mdp", "nondeterministic"], ["ctmc", "stochastic"]];
    writer.model.declarations.push(dice.pick(&keywords[kind]).to_owned());
    if language == Language::Jani {
        let fee = writer.model.add_variable("fee", 3, false);
        writer.model.variables[fee].is_transient = true;
        writer.fee = Some(fee);
    }
    if dice.one_in(8) {
        writer.model.free_at_start = Some(writer.model.variables.len());
    }
    if writer.model.free_at_start.is_some() || dice.one_in(5) {
        let global = writer.model.add_variable("g1", 1, true);
        writer.model.declarations.push(format!("global {}", writer.model.declaration(global)));
        writer.model.readable.conditions.push(writer.model.read(global));
        writer.global = Some(global);
    }
    let mut down = Vec::new();
    for (number, dice) in (1..).zip(&seed.parts) {
        let size: i64 = writer.model.modules.iter().map(|module| writer.values(module)).product();
        if (size as usize) < FULL || variation.is_large {
            down.extend(writer.part(number, &mut dice.clone()));
        }
    }
    writer.compose(dice);
    writer.finish(&down, dice)
}

impl Writer {
    fn values(&self, module: &Module) -> i64 {
        self.model.variables[module.variables[0]].greatest + 1
    }

    /// A module, and perhaps a copy of it by renaming.
    fn part(&mut self, number: usize, dice: &mut Dice) -> Vec<Expr> {
        let input =
            (dice.below(4) + self.coupling >= 4).then(|| self.model.readable.condition(dice));
        let copies = dice.pick(&[1, 1, 1, 2, 3]);
        let is_unbounded = self.model.free_at_start.is_none() && dice.one_in(12);
        let mut down = Vec::new();
        for copy in 0..copies {
            let name = format!("x{number}{copy}");
            let dice = &mut dice.clone();
            let module = self.module(&name, input.as_ref(), number == 1 && copies == 1, dice);
            let variable = module.variables[0];
            let declaration = match is_unbounded && !self.may_be_invalid {
                true => format!("{name} : int;"),
                false => self.model.declaration(variable),
            };
            self.model.declarations.push(match copy {
                0 => self.model.module_text(&module, &[declaration]),
                _ => format!("module m{name} = mx{number}0 [x{number}0={name}] endmodule"),
            });
            self.model.modules.push(module);
            let read = self.model.read(variable);
            let level = Expr::Int(dice.between(1, self.model.variables[variable].greatest));
            down.push(read.with(dice.pick(&[">=", "="]), level));
            self.model.readable.integers.push(read);
        }
        self.model.readable.conditions.extend(down.iter().cloned());
        down
    }

    fn module(&mut self, name: &str, input: Option<&Expr>, pays: bool, dice: &mut Dice) -> Module {
        let greatest = dice.pick(&[1, 2, 2, 3]);
        let variable = self.model.add_variable(name, greatest, false);
        let read = self.model.read(variable);
        let mut commands = Vec::new();
        let extra =
            if self.is_lockstep && !self.model.has_choices { 0 } else { dice.between(0, 1) };
        for value in (0..=greatest).chain(0..extra) {
            let mut action = if self.is_lockstep { "a" } else { dice.pick(&["", "", "a", "b"]) };
            let mut guard = read.with("=", Expr::Int(value));
            // Where it has another action or no command, it may hold up the others.
            match dice.below(16) {
                14 => action = "b",
                15 if value > 0 => continue,
                _ => {}
            }
            if let Some(input) = input.filter(|_| dice.one_in(2)) {
                let choices = vec![surely(Vec::new())];
                let waits = Command { action, guard: Some(guard.with("&", input.not())), choices };
                commands.extend(self.is_lockstep.then_some(waits));
                guard = guard.with("&", input.clone());
            }
            let mut distribution = self.distribution(variable, value, dice);
            for branch in &mut distribution.branches {
                branch.assignments.extend(self.side_effects(&read, action, pays, dice));
            }
            commands.push(Command { action, guard: Some(guard), choices: vec![distribution] });
        }
        Module { name: format!("m{name}"), variables: vec![variable], commands }
    }

    fn distribution(&mut self, variable: usize, value: i64, dice: &mut Dice) -> Distribution {
        let greatest = self.model.variables[variable].greatest;
        let chance = self.variation.chance(dice);
        let mut target = |usual: i64| {
            let target = if dice.one_in(4) { dice.between(0, greatest) } else { usual };
            assign(variable, Expr::Int(target.min(greatest)))
        };
        let mut distribution = coin(chance.clone(), target(value + 1), target(value));
        if self.model.is_continuous {
            distribution.branches[1].weight = Expr::Real(dice.pick(&[0.5, 0.0, 2.0]));
        }
        if dice.one_in(4) {
            let weight = if self.model.is_continuous { chance } else { Expr::Int(1) };
            let assignments = distribution.branches.swap_remove(0).assignments;
            distribution.branches = vec![Branch { weight, assignments }];
        }
        if self.may_be_invalid && value == greatest {
            let beyond = self.model.read(variable).with("+", Expr::Int(1));
            match dice.one_in(2) || self.model.is_continuous {
                true => distribution.branches[0].assignments = assign(variable, beyond),
                false => distribution.branches[0].weight = Expr::Real(0.01),
            }
        }
        distribution
    }

    fn side_effects(
        &self,
        read: &Expr,
        action: &str,
        pays: bool,
        dice: &mut Dice,
    ) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        let index = i64::from(self.model.language == Language::Jani && dice.one_in(2));
        if let Some(variable) = self.global.filter(|_| dice.one_in(3) && action.is_empty()) {
            assignments.push(Assignment { variable, value: read.with("=", Expr::Int(1)), index });
        }
        if let Some(variable) = self.fee.filter(|_| pays) {
            let value = Expr::Int(dice.pick(&[1, 1, 1, 1, 1, 1, 2, 0]));
            assignments.push(Assignment { variable, value, index: 0 });
        }
        assignments
    }

    /// By default, or by `system ... endsystem`.
    fn compose(&mut self, dice: &mut Dice) {
        let modules = &self.model.modules;
        let is_written = dice.one_in(3);
        let mut process = Process::of_module(0, &modules[0]);
        let mut text = modules[0].name.clone();
        for (index, module) in modules.iter().enumerate().skip(1) {
            let other = Process::of_module(index, module);
            let (operator, actions) = match if is_written { dice.below(5) } else { 0 } {
                1 => ("|[a,b]|", vec!["a", "b"]),
                2 => ("|[a]|", vec!["a"]),
                3 => ("|||", vec![]),
                _ => ("||", process.actions.intersection(&other.actions).copied().collect()),
            };
            // An action that no module has cannot be named.
            let exists = |action: &&str| {
                modules
                    .iter()
                    .flat_map(|module| &module.commands)
                    .any(|step| step.action == *action)
            };
            let (operator, actions) = match actions.iter().all(exists) {
                true => (operator, actions),
                false => ("|||", Vec::new()),
            };
            text = format!("({text} {operator} {})", module.name);
            process = process.beside(other, &actions);
            if is_written && process.actions.contains("b") && dice.one_in(5) {
                let renamed = dice.pick(&["", "a"]);
                text += if renamed.is_empty() { " / {b}" } else { " {b<-a}" };
                process = process.renamed("b", renamed);
            }
        }
        if is_written {
            let system = match dice.one_in(3) {
                true => format!("system \"all\" endsystem\nsystem \"all\" {text} endsystem"),
                false => format!("system {text} endsystem"),
            };
            self.model
                .declarations
                .push(system.replace("system \"all\" end", "system (\"all\") end"));
        }
        self.model.moves = process.moves;
        // JANI's edges with an action are never taken if no vector names them.
        if self.model.language == Language::Jani && dice.one_in(8) {
            self.model.moves.retain(|Move { parts, .. }| parts[0].1.is_empty());
        }
    }

    fn finish(self, down: &[Expr], dice: &mut Dice) -> Model {
        let mut model = self.model;
        let hazard = hazard_of(&model, down, dice);
        model.declarations.push(format!("formula hazard = {hazard};"));
        model.declarations.push("label \"goal\" = hazard;".to_owned());
        model.hazard = Some(hazard.called("hazard"));
        if model.free_at_start.is_some() {
            let start = joined(
                "&",
                Vec::from_iter(
                    model
                        .modules
                        .iter()
                        .map(|module| model.read(module.variables[0]).with("=", Expr::Int(0))),
                ),
            );
            model.declarations.push(format!("init {start} endinit"));
        }
        let mut rewards = state_rewards(&model, dice);
        let mut costs = super::model::Rewards::default();
        if let Some(fee) = self.fee {
            let fee = model.read(fee);
            let number = dice.pick(&model.readable.integers);
            rewards.after_steps =
                dice.pick(&[None, Some(number.clone()), Some(fee.with("*", number))]);
            costs.after_steps = Some(fee);
        } else {
            let action = dice
                .pick(&model.moves.iter().map(|step| step.action).chain([""]).collect::<Vec<_>>());
            rewards.on_actions.push((action, model.readable.literal(dice), Expr::Int(2)));
            match model.has_choices || model.is_continuous {
                true => costs.on_actions.push((action, Expr::Bool(true), Expr::Int(1))),
                false => costs.in_states.push((model.readable.literal(dice), Expr::Int(1))),
            }
        }
        model.rewards = vec![rewards, costs];
        model.declare_rewards();
        model
    }
}
