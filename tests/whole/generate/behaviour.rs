//! SAML's modules: counters, monitors and state machines, now and then with a fault.

use super::expr::{Expr, apply};
use super::model::{Command, Distribution, Module, assign, coin, command, surely};
use super::saml::Writer;
use crate::dice::Dice;

const SYMBOLS: [&str; 3] = ["idle", "busy", "lost"];

impl Writer {
    /// Gives the condition that it is down. `input` is what it reads of other parts.
    pub fn module(
        &mut self,
        name: &str,
        chance: Expr,
        input: Option<Expr>,
        dice: &mut Dice,
    ) -> Expr {
        let kind = dice.below(8);
        let is_monitor = kind >= 6 && input.is_some();
        let is_machine = (3..6).contains(&kind);
        let greatest = if is_monitor {
            1
        } else if is_machine {
            2
        } else {
            dice.pick(&[2, 1, 3, 5])
        };
        let variable = self.model.add_variable(name, greatest, is_monitor);
        self.size *= greatest as usize + 1;
        let read = self.model.read(variable);
        let mut declaration = self.model.declaration(variable);
        let (mut commands, down) = match input {
            Some(input) if is_monitor => {
                let noted = if kind == 6 { read.with("|", input) } else { input };
                (vec![command(Some(Expr::Bool(true)), surely(assign(variable, noted)))], read)
            }
            _ if is_machine => {
                declaration = format!("{name} : {{{}}} init idle;", SYMBOLS.join(", "));
                self.model.readable.conditions.push(read.with("=", symbol(1)));
                (self.machine(variable, chance, input, dice), read.with("=", symbol(2)))
            }
            _ => {
                self.model.readable.integers.push(read.clone());
                let down = read.with(dice.pick(&[">=", "="]), Expr::Int(dice.between(1, greatest)));
                (self.counter(variable, chance, input, dice), down)
            }
        };
        if self.may_be_invalid && !is_monitor && dice.one_in(2) {
            let last = if is_machine { symbol(2) } else { Expr::Int(greatest) };
            self.spoil(&mut commands, variable, last, dice);
        }
        let module = Module { name: format!("{name}_logic"), variables: vec![variable], commands };
        self.model.declarations.push(self.model.module_text(&module, &[declaration]));
        self.model.modules.push(module);
        self.model.readable.conditions.push(down.clone());
        down
    }

    fn counter(
        &mut self,
        variable: usize,
        chance: Expr,
        input: Option<Expr>,
        dice: &mut Dice,
    ) -> Vec<Command> {
        let read = self.model.read(variable);
        let greatest = Expr::Int(self.model.variables[variable].greatest);
        let next = read.with("+", Expr::Int(1));
        let is_cyclic = !self.model.is_continuous && dice.one_in(5);
        let next = match is_cyclic {
            true => next.with("mod", greatest.with("+", Expr::Int(1))),
            false => next.with("min", greatest),
        };
        let advance = assign(variable, next);
        let distribution = match dice.below(6) {
            4 => surely(advance),
            5 => coin(chance, advance, assign(variable, Expr::Int(0))),
            _ => coin(chance, advance, Vec::new()),
        };
        let mut running = command(Some(input.clone().unwrap_or(Expr::Bool(true))), distribution);
        self.add_freedom(&mut running, surely(Vec::new()), dice);
        let reset = if dice.one_in(4) { assign(variable, Expr::Int(0)) } else { Vec::new() };
        let waiting = input.map(|input| {
            command(if dice.one_in(2) { Some(input.not()) } else { None }, surely(reset))
        });
        [running].into_iter().chain(waiting).collect()
    }

    fn machine(
        &mut self,
        variable: usize,
        chance: Expr,
        input: Option<Expr>,
        dice: &mut Dice,
    ) -> Vec<Command> {
        let mut commands = Vec::new();
        // In continuous time, a machine that goes back seldom settles.
        let may_return = dice.one_in(if self.model.is_continuous { 16 } else { 3 });
        for state in 0..if may_return { 3 } else { 2 } {
            let is_here = self.model.read(variable).with("=", symbol(state));
            let guards = match &input {
                Some(input) if dice.one_in(2) => {
                    vec![is_here.with("&", input.not()), is_here.with("&", input.clone())]
                }
                _ => vec![is_here],
            };
            for guard in guards {
                let mut target = || symbol(dice.between(if may_return { 0 } else { state }, 2));
                let [a, b, c] = [target(), target(), target()];
                let distribution = match (dice.below(3), &input) {
                    (0, Some(input)) => surely(assign(variable, apply("?", [input.clone(), a, b]))),
                    (1, _) => surely(assign(variable, a)),
                    _ => coin(chance.clone(), assign(variable, a), assign(variable, b)),
                };
                let mut step = command(Some(guard), distribution);
                self.add_freedom(&mut step, surely(assign(variable, c)), dice);
                commands.push(step);
            }
        }
        commands.push(command(None, surely(Vec::new())));
        commands
    }

    /// Perhaps makes a command weighted, uncertain or a choice.
    fn add_freedom(&mut self, step: &mut Command, other: Distribution, dice: &mut Dice) {
        let distribution = &mut step.choices[0];
        let is_coin = distribution.branches.len() == 2;
        if is_coin && self.may_have_intervals {
            distribution.leeway = 0.03125;
            self.model.has_intervals = true;
        } else if is_coin && dice.one_in(6) {
            distribution.is_weighted = true;
            distribution.branches[1].weight = Expr::Int(dice.between(1, 2));
        }
        if self.may_choose && dice.one_in(2) {
            step.choices.push(other);
            self.model.has_choices = true;
        }
    }

    /// Makes the model invalid once the variable has its `last` value.
    fn spoil(&mut self, commands: &mut Vec<Command>, variable: usize, last: Expr, dice: &mut Dice) {
        let read = self.model.read(variable);
        let is_last = read.with("=", last.clone());
        let kind = dice.below(if matches!(last, Expr::Int(_)) { 5 } else { 4 });
        if kind != 1 {
            for Command { guard, .. } in commands.iter_mut() {
                *guard = Some(guard.clone().unwrap_or(Expr::Bool(false)).with("&", is_last.not()));
            }
            // The command that was `else` would now be missed at once.
            commands.extend((kind != 2).then(|| command(None, surely(Vec::new()))));
        }
        let mut flawed = coin(Expr::Real(0.5), assign(variable, last), Vec::new());
        match kind {
            0 => flawed.branches[1].weight = Expr::Real(0.4),
            1 => commands.insert(0, command(Some(is_last.clone()), flawed.clone())),
            2 => return,
            3 => flawed = coin(Expr::Real(1.5), Vec::new(), Vec::new()),
            _ => flawed = surely(assign(variable, read.with("+", Expr::Int(1)))),
        }
        commands.insert(0, command(Some(is_last), flawed));
    }
}

fn symbol(value: i64) -> Expr {
    Expr::Int(value).called(SYMBOLS[value as usize])
}
