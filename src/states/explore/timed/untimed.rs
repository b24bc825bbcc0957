//! A timed model as a plain synchronous one that can do the same, for searches that ask what can
//! happen and not how likely that is.
//!
//! Its first step tosses the coins of the start. With steps and no tests, that is all, and the
//! probabilities are kept. In continuous time, each group of modules that read each other then
//! steps, and has one event at a time once it has settled. Groups go on side by side, which keeps a
//! search shallow.
//!
//! A schedule does not fit into it. So there is one without tests, which can do no more than the
//! model up to the first test, and one with tests at any time, which can do no less. Where the two
//! agree, that is the answer.

use crate::explore::{Entry, Trace};
use crate::ir::{
    ActionId, Assignment, Branch, Command, Comparison, Distribution, Expr, Instance, ModelType,
    Module, Op, Part, Range, Slot, Sync, Type, Valuation, VarId,
};
use crate::source::Span;
use indexmap::IndexMap;
use num_traits::ToPrimitive;
use petgraph::unionfind::UnionFind;
use std::sync::Arc;

#[derive(Clone)]
pub struct Untimed {
    pub instance: Instance,
    /// Where a state is one of the timed model.
    pub is_real: Expr,
    /// If it has no tests, the steps before the first one would come.
    pub horizon: Option<u64>,
    /// In continuous time: by variable of the timed model its group, and by group where that is
    /// settled.
    groups: Option<(Vec<usize>, Vec<Expr>)>,
    variables: usize,
}

fn command(guard: Expr, branches: Vec<Branch>) -> Command {
    let choices = vec![Distribution { branches, weighted: true, span: guard.span }];
    Command::new(ActionId::UNNAMED, guard, choices)
}

/// A branch that is possible where a condition holds.
fn possibly(condition: Expr, assignments: Vec<Assignment>) -> Branch {
    let [one, zero] = [1, 0].map(|weight| Expr::integer(weight, condition.span));
    let weight = match condition.as_integer() {
        Some(1) => one,
        _ => Expr::apply(Op::Conditional, [condition.clone(), one, zero], condition.span),
    };
    Branch { weight, upper: None, assignments }
}

fn all(conditions: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    match &Vec::from_iter(
        conditions.into_iter().filter(|condition| condition.as_integer() != Some(1)),
    )[..]
    {
        [] => Expr::boolean(true, span),
        [only] => only.clone(),
        several => Expr::apply(Op::And, several, span),
    }
}

fn is_positive(weight: &Expr) -> Expr {
    match weight.as_real() {
        _ if weight.has_constants && !weight.has_variables => Expr::boolean(true, weight.span),
        Some(number) => Expr::boolean(!number.is_zero(), weight.span),
        None => weight.with(Op::Compare(Comparison::Greater), &Expr::integer(0, weight.span)),
    }
}

fn with_action(module: &Module, action: ActionId) -> impl Iterator<Item = &Command> {
    module.commands.iter().filter(move |command| command.action == action)
}

/// Where no outcome of the module's step changes anything.
fn is_at_rest(module: &Module, instance: &Instance) -> Expr {
    let span = module.span;
    let keeps = |step: &Assignment| {
        let now = Expr::variable(step.variable, instance.names.variables[step.variable.0].ty, span);
        now.with(Op::Compare(Comparison::Equal), &step.value)
    };
    let of_branch = |branch: &Branch| {
        is_positive(&branch.weight)
            .not()
            .with(Op::Or, &all(branch.assignments.iter().map(keeps), span))
    };
    let steps = || with_action(module, ActionId::UNNAMED);
    let of_command = |command: &Command| {
        let others = steps()
            .filter(|other| command.fallback && !other.fallback)
            .map(|other| other.guard.not());
        let enabled = all(others.chain([command.guard.clone()]), span);
        enabled.not().with(Op::Or, &all(command.branches().map(of_branch), span))
    };
    all(steps().map(of_command), span)
}

/// By variable, its group; and by group, its modules.
fn groups(instance: &Instance) -> (Vec<usize>, Vec<Vec<usize>>) {
    let variables = instance.slots.len();
    let mut sets = UnionFind::new(variables + instance.modules.len());
    for (node, module) in (variables..).zip(&instance.modules) {
        module.written().iter().for_each(|variable| _ = sets.union(node, variable.0));
        module.expressions().for_each(|expr| {
            expr.for_each_variable(|variable, _| _ = sets.union(node, variable.0))
        });
    }
    let mut groups: IndexMap<usize, Vec<usize>> = IndexMap::new();
    for module in 0..instance.modules.len() {
        groups.entry(sets.find(variables + module)).or_default().push(module);
    }
    let mut group = |variable: usize| {
        let entry = groups.entry(sets.find(variable));
        (entry.index(), entry.or_default()).0
    };
    let group_of = (0..variables).map(&mut group).collect();
    (group_of, groups.into_values().collect())
}

/// Gives each outcome of a step a twin, in which the mode is then tested.
fn add_tests(module: &mut Module) {
    let Some(effect) =
        with_action(module, ActionId::TEST).flat_map(Command::assignments).next().cloned()
    else {
        return;
    };
    let steps = module.commands.iter_mut().filter(|command| command.action == ActionId::UNNAMED);
    for choice in steps.flat_map(|command| &mut command.choices) {
        let twins = choice.branches.iter().cloned().map(|mut twin| {
            // Each outcome starts with the new value of the mode.
            let value =
                if effect.value.has_variables { &twin.assignments[0].value } else { &effect.value };
            let effect = Assignment { value: value.clone(), ..effect.clone() };
            twin.assignments.retain(|step| step.variable != effect.variable);
            twin.assignments.push(effect);
            twin
        });
        choice.branches.extend(Vec::from_iter(twins));
        choice.weighted = true;
    }
}

impl Untimed {
    /// The one that can do no more than the model, and unless that is exact, the one that can do no
    /// less.
    pub fn pair(timed: &Instance, span: Span) -> (Untimed, Option<Untimed>) {
        let has_tests = !timed.schedules().is_empty();
        (Untimed::new(timed, false, span), has_tests.then(|| Untimed::new(timed, true, span)))
    }

    fn new(timed: &Instance, has_tests: bool, span: Span) -> Untimed {
        let first_test =
            timed.schedules().into_iter().filter_map(|schedule| schedule.first.to_u64()).min();
        let mut untimed = Untimed {
            instance: Instance { settles: false, ..timed.clone() },
            is_real: Expr::boolean(true, span),
            horizon: first_test.filter(|_| !has_tests && !timed.settles),
            groups: None,
            variables: timed.slots.len(),
        };
        if timed.settles {
            untimed.instance.model_type = ModelType::Dtmc;
            let (group_of, members) = groups(timed);
            let settled: Vec<Expr> = members
                .iter()
                .map(|member| untimed.add_events(timed, member, has_tests, span))
                .collect();
            untimed.is_real = all(settled.iter().cloned(), span);
            untimed.groups = Some((group_of, settled));
        } else if has_tests {
            untimed.instance.modules.iter_mut().for_each(add_tests);
        }
        untimed.add_start(span);
        untimed
    }

    fn add_module(&mut self, variable: VarId, commands: Vec<Command>) {
        let declared = &self.instance.names.variables[variable.0];
        let (name, span) = (declared.name.clone(), declared.span);
        let module = Module::new(name, span, commands);
        self.instance.modules.push(module);
    }

    /// Turns the events of a group into steps. Gives where the group is settled.
    fn add_events(
        &mut self,
        timed: &Instance,
        members: &[usize],
        has_tests: bool,
        span: Span,
    ) -> Expr {
        let settled =
            all(members.iter().map(|&member| is_at_rest(&timed.modules[member], timed)), span);
        let has_events =
            |index: &&usize| with_action(&timed.modules[**index], ActionId::EVENT).next().is_some();
        let modes: Vec<usize> = members.iter().filter(has_events).copied().collect();
        // The modes have their turns from 1, and the tests after them.
        let turn = (modes.len() > 1)
            .then(|| self.add_turns(modes.len() + usize::from(has_tests), &settled));
        let is_turn = |number: usize| {
            let map = turn.iter().map(|turn| {
                turn.with(Op::Compare(Comparison::Equal), &Expr::integer(number as i64, span))
            });
            all(map.chain([settled.clone()]), span)
        };
        for (number, &mode) in (1..).zip(&modes) {
            let module = &timed.modules[mode];
            let always = Expr::boolean(true, module.span);
            let mut branches = vec![possibly(always.clone(), Vec::new())];
            let tests = with_action(module, ActionId::TEST)
                .filter(|_| has_tests)
                .map(|command| (command, modes.len() + 1));
            for (command, number) in
                with_action(module, ActionId::EVENT).map(|command| (command, number)).chain(tests)
            {
                branches.extend(command.branches().map(|branch| {
                    let conditions =
                        [is_turn(number), command.guard.clone(), is_positive(&branch.weight)];
                    possibly(all(conditions, module.span), branch.assignments.clone())
                }));
            }
            self.instance.modules[mode].commands.push(command(always, branches));
        }
        settled
    }

    /// A variable that picks one of so many turns in a settled state, and is then 0 again.
    fn add_turns(&mut self, turns: usize, settled: &Expr) -> Expr {
        let span = settled.span;
        let variable = self.instance.add_flag("the next event".to_owned(), span);
        Arc::make_mut(&mut self.instance.names).variables[variable.0].ty = Type::Int;
        self.instance.slots[variable.0] =
            Some(Slot { range: Range { low: 0, high: turns as i64 }, init: 0 });
        let turn = Expr::variable(variable, Type::Int, span);
        let is_open = turn
            .with(Op::Compare(Comparison::Equal), &Expr::integer(0, span))
            .with(Op::And, settled);
        let becomes = |value: usize| {
            let value = Expr::integer(value as i64, span);
            possibly(Expr::boolean(true, span), vec![Assignment { variable, value, span }])
        };
        let commands = vec![
            command(is_open.clone(), (0..=turns).map(becomes).collect()),
            command(is_open.not(), vec![becomes(0)]),
        ];
        self.add_module(variable, commands);
        turn
    }

    /// Makes the first step that of the start, and leaves each module with nothing but steps.
    fn add_start(&mut self, span: Span) {
        let variable = self.instance.add_flag("started".to_owned(), span);
        let started = Expr::variable(variable, Type::Bool, span);
        let always = Expr::boolean(true, span);
        let stays = || vec![possibly(always.clone(), Vec::new())];
        for module in &mut self.instance.modules {
            let coin = with_action(module, ActionId::START).flat_map(Command::branches).cloned();
            let coin = Some(Vec::from_iter(coin)).filter(|coin| !coin.is_empty());
            let only_starts = module.commands.len() == 1 && coin.is_some();
            module.commands.retain(|command| !command.action.is_timed());
            for command in module.commands.iter_mut().filter(|command| !command.fallback) {
                let conditions = [started.clone(), command.guard.clone()];
                command.guard = Expr::apply(Op::And, conditions, command.guard.span);
            }
            module.commands.extend(only_starts.then(|| command(started.clone(), stays())));
            module.commands.push(command(started.not(), coin.unwrap_or_else(stays)));
            (module.failure_mode, module.schedule) = (None, None);
            module.commands.iter_mut().for_each(|command| command.transition = None);
        }
        let starts = vec![Assignment { variable, value: always.clone(), span }];
        self.add_module(variable, vec![command(always.clone(), vec![possibly(always, starts)])]);
        let parts = (0..self.instance.modules.len())
            .map(|module| Part { module, action: ActionId::UNNAMED });
        self.instance.syncs = vec![Sync { action: ActionId::UNNAMED, parts: parts.collect() }];
        self.is_real = all([started, self.is_real.clone()], span);
    }

    /// Where a condition holds in a state of the timed model.
    pub fn observed(&self, condition: &Expr) -> Expr {
        Expr::apply(Op::And, [self.is_real.clone(), condition.clone()], condition.span)
    }

    /// The run of the timed model that a run to a real state stands for. Groups that went on side
    /// by side come one after another.
    pub fn timed_trace(&self, trace: Trace) -> Trace {
        let mut values = Values(Vec::from_iter(
            (0..self.instance.slots.len()).map(|index| self.instance.variable(VarId(index))),
        ));
        let mut shown = values.0[..self.variables].to_vec();
        let mut first = shown.clone();
        let mut entries = Vec::new();
        let count = self.groups.as_ref().map_or(1, |(_, settled)| settled.len());
        let group_of =
            |variable: VarId| self.groups.as_ref().map_or(0, |(group_of, _)| group_of[variable.0]);
        // By group, what has changed since it was last settled. Each is looked at after the start.
        let mut pending: IndexMap<usize, Vec<VarId>> =
            (0..count).map(|group| (group, Vec::new())).collect();
        let mut has_started = vec![false; count];
        for entry in trace.entries.iter().skip(1) {
            for &(variable, value) in &entry.changes {
                values.0[variable.0] = value;
                if variable.0 < self.variables {
                    pending.entry(group_of(variable)).or_default().push(variable);
                }
            }
            if self.groups.is_none() {
                pending.entry(0).or_default();
            }
            pending.retain(|&group, changed| {
                if self
                    .groups
                    .iter()
                    .any(|(_, settled)| !settled[group].holds_in(&values).unwrap_or(true))
                {
                    return true;
                }
                changed.sort_unstable();
                changed.retain(|variable| {
                    std::mem::replace(&mut shown[variable.0], values.0[variable.0])
                        != values.0[variable.0]
                });
                let changes = Vec::from_iter(
                    changed.iter().map(|&variable| (variable, values.0[variable.0])),
                );
                match std::mem::replace(&mut has_started[group], true) {
                    true if changes.is_empty() && self.groups.is_some() => {}
                    true => entries.push(Entry { changes, action: ActionId::UNNAMED, time: None }),
                    false => {
                        changes.iter().for_each(|&(variable, value)| first[variable.0] = value)
                    }
                }
                false
            });
        }
        let present = (0..self.variables).filter(|&index| self.instance.slots[index].is_some());
        let changes = present.map(|index| (VarId(index), first[index])).collect();
        entries.insert(0, Entry { changes, action: ActionId::UNNAMED, time: None });
        Trace { entries, repeats: None }
    }
}

/// By variable.
struct Values(Vec<i64>);

impl Valuation for Values {
    fn variable(&self, variable: VarId) -> i64 {
        self.0[variable.0]
    }
}
