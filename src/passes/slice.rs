//! Removes the variables and modules that cannot influence some properties.
//!
//! Validation stays on: a part goes only when it is proved free of errors in every state, reachable or not.

use crate::ir::{
    Assignment, Branch, Command, Comparison, Distribution, Expr, Instance, ModelType, Module, Op, Range, VarId,
    is_never_true,
};
use crate::number::Real;
use std::cmp::Ordering;

/// The instance with only what `observed` depends on, or `None` if that is all of it.
pub(crate) fn slice<'a>(instance: &Instance, observed: impl IntoIterator<Item = &'a Expr>) -> Option<Instance> {
    let mut slicer = Slicer::new(instance);
    observed.into_iter().for_each(|expr| slicer.observe(expr));
    instance.init.iter().for_each(|init| slicer.observe(init));
    slicer.propagate();
    if slicer.relevant.iter().all(|&relevant| relevant) {
        return None;
    }
    // Proofs are the costly part, so they come last, for what nothing else has made relevant.
    for (index, module) in instance.modules.iter().enumerate() {
        if !slicer.kept[index] && !slicer.is_bystander(module) {
            slicer.keep(index);
            slicer.propagate();
        }
    }
    for variable in 0..instance.slots.len() {
        let writes = &slicer.writes[variable];
        if !slicer.relevant[variable] && !writes.iter().all(|write| slicer.stays_in_range(write)) {
            slicer.mark(VarId(variable));
            slicer.propagate();
        }
    }
    let drops_variable =
        instance.slots.iter().zip(&slicer.relevant).any(|(slot, relevant)| slot.is_some() && !relevant);
    drops_variable.then(|| slicer.sliced())
}

struct Write<'a> {
    module: usize,
    command: &'a Command,
    assignment: &'a Assignment,
}

struct Slicer<'a> {
    instance: &'a Instance,
    ranges: Vec<Range>,
    /// By variable.
    writes: Vec<Vec<Write<'a>>>,
    relevant: Vec<bool>,
    /// By module.
    kept: Vec<bool>,
    /// Relevant variables whose writers are still to be looked at.
    pending: Vec<VarId>,
}

impl<'a> Slicer<'a> {
    fn new(instance: &'a Instance) -> Self {
        let mut writes: Vec<Vec<Write>> = instance.slots.iter().map(|_| Vec::new()).collect();
        for (module, body) in instance.modules.iter().enumerate() {
            for command in &body.commands {
                for assignment in command.assignments() {
                    writes[assignment.variable.0].push(Write { module, command, assignment });
                }
            }
        }
        let (relevant, kept) = (vec![false; instance.slots.len()], vec![false; instance.modules.len()]);
        Slicer { instance, ranges: instance.ranges(), writes, relevant, kept, pending: Vec::new() }
    }

    fn mark(&mut self, variable: VarId) {
        if !std::mem::replace(&mut self.relevant[variable.0], true) {
            self.pending.push(variable);
        }
    }

    fn observe(&mut self, expr: &Expr) {
        expr.for_each_variable(|variable, _| self.mark(variable));
    }

    fn keep(&mut self, module: usize) {
        if !std::mem::replace(&mut self.kept[module], true) {
            for command in &self.instance.modules[module].commands {
                self.observe(&command.guard);
                command.branches().flat_map(Branch::weights).for_each(|weight| self.observe(weight));
            }
        }
    }

    fn propagate(&mut self) {
        while let Some(variable) = self.pending.pop() {
            for write in std::mem::take(&mut self.writes[variable.0]) {
                self.keep(write.module);
                self.observe(&write.assignment.value);
            }
        }
    }

    /// Whether the module offers exactly one valid command for each of its actions, always. It then never blocks a
    /// move, nor makes one more likely.
    fn is_bystander(&self, module: &Module) -> bool {
        let mut by_action: indexmap::IndexMap<_, Vec<&Command>> = indexmap::IndexMap::new();
        module.commands.iter().for_each(|command| by_action.entry(command.action).or_default().push(command));
        let number = |value: i64| Expr::integer(value, module.span);
        let exactly_one = |commands: &Vec<&Command>| {
            let guards = commands.iter().filter(|command| !command.fallback).map(|command| &command.guard);
            let counted =
                guards.map(|guard| Expr::apply(Op::Conditional, [guard.clone(), number(1), number(0)], module.span));
            let count = Expr::apply(Op::Sum, counted.chain([number(0)]).collect::<Vec<_>>(), module.span);
            let wrong = if commands.iter().any(|command| command.fallback) {
                Comparison::Greater
            } else {
                Comparison::NotEqual
            };
            is_never_true(&count.with(Op::Compare(wrong), &number(1)), &self.ranges)
        };
        let has_rates = self.instance.model_type == ModelType::Ctmc;
        let valid =
            module.commands.iter().flat_map(|command| &command.choices).all(|choice| is_neutral(choice, has_rates));
        valid && !module.commands.is_empty() && by_action.values().all(exactly_one)
    }

    fn stays_in_range(&self, Write { module, command, assignment }: &Write<'_>) -> bool {
        let Assignment { variable, value, span } = assignment;
        let range = self.ranges[variable.0];
        if let Some(value) = value.as_integer() {
            return range.contains(value);
        }
        let beyond = |comparison, end| {
            Expr::new(
                crate::ir::Kind::Apply(Op::Compare(comparison), [value.clone(), Expr::integer(end, *span)].into()),
                crate::ir::Type::Bool,
                *span,
            )
        };
        let escapes = beyond(Comparison::Less, range.low).with(Op::Or, &beyond(Comparison::Greater, range.high));
        let others = self.instance.modules[*module].commands.iter().filter(|other| command.fallback && !other.fallback);
        let enabled = others.map(|other| other.guard.not()).chain([command.guard.clone(), escapes.clone()]);
        is_never_true(&escapes, &self.ranges)
            || is_never_true(&Expr::apply(Op::And, enabled.collect::<Vec<_>>(), *span), &self.ranges)
    }

    fn sliced(&self) -> Instance {
        let mut sliced = self.instance.with_modules(|index, _| self.kept[index]);
        sliced
            .slots
            .iter_mut()
            .zip(&self.relevant)
            .filter(|(_, relevant)| !**relevant)
            .for_each(|(slot, _)| *slot = None);
        let choices =
            sliced.modules.iter_mut().flat_map(|module| &mut module.commands).flat_map(|command| &mut command.choices);
        for branch in choices.flat_map(|choice| &mut choice.branches) {
            branch.assignments.retain(|write| self.relevant[write.variable.0]);
        }
        sliced
    }
}

/// Whether the weights are the same in every state, are fine, and leave a product with other weights as it is.
fn is_neutral(distribution: &Distribution, has_rates: bool) -> bool {
    let total = distribution.branches.iter().try_fold(Real::integer(0), |total, branch| {
        total
            .plus(
                &branch
                    .weight
                    .as_real()
                    .filter(|weight| branch.upper.is_none() && weight.sign().is_ok_and(Ordering::is_ge))?,
            )
            .ok()
    });
    total.is_some_and(|total| match distribution.weighted {
        // Probabilities are divided by their sum, but rates are not.
        _ if has_rates => total.is_one(),
        true => total.sign() == Ok(Ordering::Greater),
        false => (total.to_f64() - 1.0).abs() < 1e-15,
    })
}
