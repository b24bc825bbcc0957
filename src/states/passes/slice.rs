//! Cone-of-influence reduction (Clarke, Grumberg and Peled, "Model Checking"): removes the
//! variables and modules that cannot influence some properties.
//!
//! Validation stays on: a part goes only when it is proved free of errors in every state, reachable
//! or not.

use crate::ir::{
    ActionId, Assignment, Branch, Command, Comparison, Distribution, Expr, Instance, ModelType,
    Module, Op, Range, VarId, is_never_true,
};
use crate::number::Real;
use std::cmp::Ordering;

/// The instance with only what `observed` depends on, or `None` if that is all of it.
pub fn slice<'a>(
    instance: &Instance,
    observed: impl IntoIterator<Item = &'a Expr>,
) -> Option<Instance> {
    let mut slicer = Slicer::new(instance);
    let cone = slicer.cone(observed);
    slicer.instance_of(&cone)
}

/// The modules that can change what an expression comes to. Outside SAML that may be any, since
/// modules hold each other up.
pub fn influencing_modules<'a>(instance: &'a Instance, observed: &Expr) -> Vec<&'a Module> {
    let mut slicer = Slicer::new(instance);
    slicer.start_from([observed]);
    let modules = instance.modules.iter().zip(slicer.kept);
    modules.filter(|(module, is_read)| *is_read || !module.one_guard).map(|pair| pair.0).collect()
}

/// The part of an instance that some expressions depend on, or that is not proved free of errors.
#[derive(Clone, PartialEq, Eq)]
pub struct Cone {
    /// By variable.
    pub variables: Vec<bool>,
    pub modules: Vec<bool>,
}

#[derive(Clone, Copy)]
struct Write<'a> {
    module: usize,
    command: &'a Command,
    assignment: &'a Assignment,
}

/// Finds the cones of several properties, and proves nothing twice.
pub struct Slicer<'a> {
    instance: &'a Instance,
    ranges: Vec<Range>,
    /// By variable.
    writes: Vec<Vec<Write<'a>>>,
    relevant: Vec<bool>,
    /// By module.
    kept: Vec<bool>,
    /// Relevant variables whose writers are still to be looked at.
    pending: Vec<VarId>,
    /// By module and by variable, whether it is harmless to drop, once that has been looked into.
    is_bystander: Vec<Option<bool>>,
    stays_in_range: Vec<Option<bool>>,
}

impl<'a> Slicer<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mut writes: Vec<Vec<Write>> = instance.slots.iter().map(|_| Vec::new()).collect();
        for (module, body) in instance.modules.iter().enumerate() {
            for command in &body.commands {
                for assignment in command.assignments() {
                    writes[assignment.variable.0].push(Write { module, command, assignment });
                }
            }
        }
        Slicer {
            instance,
            ranges: instance.ranges(),
            writes,
            relevant: Vec::new(),
            kept: Vec::new(),
            pending: Vec::new(),
            is_bystander: vec![None; instance.modules.len()],
            stays_in_range: vec![None; instance.slots.len()],
        }
    }

    fn start_from<'e>(&mut self, observed: impl IntoIterator<Item = &'e Expr>) {
        let instance = self.instance;
        self.relevant = instance.slots.iter().map(Option::is_none).collect();
        self.kept = vec![false; instance.modules.len()];
        observed.into_iter().for_each(|expr| self.observe(expr));
        instance.init.iter().for_each(|init| self.observe(init));
        self.propagate();
    }

    pub fn cone<'e>(&mut self, observed: impl IntoIterator<Item = &'e Expr>) -> Cone {
        self.start_from(observed);
        // Proofs are the costly part, so they come last, for what nothing else has made relevant.
        if self.relevant.contains(&false) {
            self.keep_what_may_fail();
        }
        if !self.relevant.contains(&false) {
            self.kept.fill(true);
        }
        Cone { variables: self.relevant.clone(), modules: self.kept.clone() }
    }

    fn keep_what_may_fail(&mut self) {
        for (index, module) in self.instance.modules.iter().enumerate() {
            if self.kept[index] {
                continue;
            }
            let is_bystander =
                self.is_bystander[index].unwrap_or_else(|| self.is_bystander(module));
            if !*self.is_bystander[index].insert(is_bystander) {
                self.keep(index);
                self.propagate();
            }
        }
        for variable in 0..self.relevant.len() {
            if self.relevant[variable] {
                continue;
            }
            let prove = || self.writes[variable].iter().all(|write| self.stays_in_range(write));
            let stays_in_range = self.stays_in_range[variable].unwrap_or_else(prove);
            if !*self.stays_in_range[variable].insert(stays_in_range) {
                self.mark(VarId(variable));
                self.propagate();
            }
        }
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
                command
                    .branches()
                    .flat_map(Branch::weights)
                    .for_each(|weight| self.observe(weight));
            }
        }
    }

    fn propagate(&mut self) {
        while let Some(variable) = self.pending.pop() {
            for index in 0..self.writes[variable.0].len() {
                let write = self.writes[variable.0][index];
                self.keep(write.module);
                self.observe(&write.assignment.value);
            }
        }
    }

    /// Whether a module that writes one variable matters, in every state, only through that.
    pub(super) fn is_harmless(&self, module: &Module, variable: VarId) -> bool {
        self.is_bystander(module)
            && self.writes[variable.0].iter().all(|write| self.stays_in_range(write))
    }

    /// Whether the module offers exactly one valid command for each of its actions, always. It then
    /// never blocks a move, nor makes one more likely.
    fn is_bystander(&self, module: &Module) -> bool {
        let mut by_action: indexmap::IndexMap<_, Vec<&Command>> = indexmap::IndexMap::new();
        module
            .commands
            .iter()
            .for_each(|command| by_action.entry(command.action).or_default().push(command));
        let number = |value: i64| Expr::integer(value, module.span);
        let exactly_one = |commands: &Vec<&Command>| {
            let guards =
                commands.iter().filter(|command| !command.fallback).map(|command| &command.guard);
            let counted = guards.map(|guard| {
                Expr::apply(Op::Conditional, [guard.clone(), number(1), number(0)], module.span)
            });
            let count =
                Expr::apply(Op::Sum, counted.chain([number(0)]).collect::<Vec<_>>(), module.span);
            let has_fallback = commands.iter().any(|command| command.fallback);
            let wrong = if has_fallback { Comparison::Greater } else { Comparison::NotEqual };
            is_never_true(&count.with(Op::Compare(wrong), &number(1)), &self.ranges)
        };
        let has_rates = self.instance.model_type == ModelType::Ctmc && !self.instance.settles;
        // An event delays no other, so it only needs a valid rate.
        let events = by_action.shift_remove(&ActionId::EVENT).unwrap_or_default();
        let mut rates = events.iter().flat_map(|command| command.branches());
        let mut choices = by_action.values().flatten().flat_map(|command| &command.choices);
        let valid = rates.all(|branch| {
            branch.weight.as_real().is_some_and(|rate| rate.sign().is_ok_and(Ordering::is_ge))
        }) && choices.all(|choice| is_neutral(choice, has_rates));
        valid && !module.commands.is_empty() && by_action.values().all(exactly_one)
    }

    fn stays_in_range(&self, Write { module, command, assignment }: &Write<'_>) -> bool {
        let Assignment { variable, value, span } = assignment;
        let range = self.ranges[variable.0];
        if let Some(value) = value.as_integer() {
            return range.contains(value);
        }
        let beyond = |comparison, end| {
            let kind = crate::ir::Kind::Apply(
                Op::Compare(comparison),
                [value.clone(), Expr::integer(end, *span)].into(),
            );
            Expr::new(kind, crate::ir::Type::Bool, *span)
        };
        let escapes = beyond(Comparison::Less, range.low)
            .with(Op::Or, &beyond(Comparison::Greater, range.high));
        let others = self.instance.modules[*module]
            .commands
            .iter()
            .filter(|other| command.fallback && !other.fallback);
        let enabled =
            others.map(|other| other.guard.not()).chain([command.guard.clone(), escapes.clone()]);
        is_never_true(&escapes, &self.ranges)
            || is_never_true(
                &Expr::apply(Op::And, enabled.collect::<Vec<_>>(), *span),
                &self.ranges,
            )
    }

    /// `None` if the cone holds every variable.
    pub fn instance_of(&self, cone: &Cone) -> Option<Instance> {
        if !cone.variables.contains(&false) {
            return None;
        }
        let mut sliced = self.instance.with_modules(|index, _| cone.modules[index]);
        let slots = sliced.slots.iter_mut().zip(&cone.variables);
        slots.filter(|(_, relevant)| !**relevant).for_each(|(slot, _)| *slot = None);
        let commands = sliced.modules.iter_mut().flat_map(|module| &mut module.commands);
        let choices = commands.flat_map(|command| &mut command.choices);
        for branch in choices.flat_map(|choice| &mut choice.branches) {
            branch.assignments.retain(|write| cone.variables[write.variable.0]);
        }
        Some(sliced)
    }
}

/// Whether the weights are the same in every state, are fine, and leave a product with other
/// weights as it is.
fn is_neutral(distribution: &Distribution, has_rates: bool) -> bool {
    let is_plain = |weight: &Real| weight.sign().is_ok_and(Ordering::is_ge);
    let total = distribution.branches.iter().try_fold(Real::integer(0), |total, branch| {
        let weight = branch.weight.as_real().filter(is_plain);
        total.plus(&weight.filter(|_| branch.upper.is_none())?).ok()
    });
    total.is_some_and(|total| match distribution.weighted {
        // Probabilities are divided by their sum, but rates are not.
        _ if has_rates => total.is_one(),
        true => total.sign() == Ok(Ordering::Greater),
        false => (total.to_f64() - 1.0).abs() < 1e-15,
    })
}
