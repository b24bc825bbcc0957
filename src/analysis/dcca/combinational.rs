//! The critical sets of a model without behaviour, such as a static fault tree.
//!
//! If each mode fails whatever the others do, any of them can be failed together. The minimal
//! critical sets are then just the minimal solutions of the hazard, and no state is searched.

use crate::diagram::{Bdd, Cases, Effort, Family, Level, Translator, in_some_order};
use crate::explore::{Entry, Trace};
use crate::ir::{ActionId, Command, Expr, Instance, Module, Trial, Valuation, Value, VarId};
use crate::limits::Limits;
use crate::number::Real;
use hashbrown::HashMap;

/// How a mode can fail soonest, if it can.
fn onset(module: &Module) -> Option<Trial<'_>> {
    module.trials().filter(Trial::is_possible).min_by_key(|trial| trial.action != ActionId::START)
}

/// Nothing is left to validate, and nothing but the mode itself holds its failure back.
fn is_simple(module: &Module) -> bool {
    let is_valid = |command: &Command| {
        let is_number = |weight: Option<Real>| {
            weight.is_none_or(|number| number.sign().is_ok_and(|ordering| ordering.is_ge()))
        };
        command.branches().all(|branch| {
            (branch.weight.is_literal() || branch.weight.has_constants)
                && is_number(branch.weight.as_real())
        })
    };
    module.is_autonomous()
        && module.commands.iter().all(is_valid)
        && module.trials().all(|trial| module.is_unconditional(trial))
}

/// `None` unless the model has no behaviour, and its diagram is small enough.
pub(super) fn search(
    instance: &Instance,
    hazard: &Expr,
    modes: &[VarId],
    max_order: Option<usize>,
    limits: &Limits,
) -> Option<Family> {
    let positions: HashMap<VarId, usize> = modes.iter().copied().zip(0..).collect();
    let is_other = |variable: &VarId| !positions.contains_key(variable);
    let others = Vec::from_iter(instance.modules.iter().flat_map(Module::written).filter(is_other));
    if !instance.settles
        || !instance.modules.iter().all(is_simple)
        || hazard.variables().iter().any(|variable| others.contains(variable))
    {
        return None;
    }
    let can_fail = |variable: &VarId| {
        positions
            .get(variable)
            .is_some_and(|&position| onset(&instance.modules[position]).is_some())
    };
    let found = in_some_order(
        std::slice::from_ref(hazard),
        &[],
        Effort::FOR_A_CONDITION,
        limits,
        |order, mut manager| {
            let steady = |index: usize| Cases {
                values: vec![(Value::Int(instance.variable(VarId(index))), Bdd::TRUE)],
                fails: Bdd::FALSE,
            };
            let mut variables = Vec::from_iter((0..instance.slots.len()).map(steady));
            for (level, mode) in (0..).zip(order).filter(|pair| can_fail(pair.1)) {
                let values =
                    [0, 1].map(|value| (Value::Int(value), manager.code(&[level], value as u64)));
                variables[mode.0].values = values.into();
            }
            let mut translator = Translator::new(manager, variables);
            let truth = translator.truth(hazard)?;
            let sets = translator.manager.minimal_solutions(truth.holds, max_order)?;
            let item = |level: Level| positions[&order[level as usize]];
            Ok((truth.fails == Bdd::FALSE).then(|| Family::of(&translator.manager, sets, item)))
        },
    );
    found.ok()?
}

/// Lets the modes of a set fail one after another.
pub(crate) struct Sequencer {
    declared: Vec<(VarId, i64)>,
    /// By mode, whether it can fail at the start, and what that or its later failure changes.
    onsets: HashMap<VarId, (bool, Vec<(VarId, i64)>)>,
}

impl Sequencer {
    pub fn new(instance: &Instance) -> Sequencer {
        let of_module = |module: &Module| {
            let trial = onset(module)?;
            let changes = trial.failure.assignments.iter().map(|step| (step.variable, 1));
            Some((module.failure_mode?, (trial.action == ActionId::START, changes.collect())))
        };
        let slots = (0..).map(VarId).zip(&instance.slots);
        let declared =
            slots.filter_map(|(variable, slot)| Some((variable, slot.as_ref()?.init))).collect();
        let onsets = instance.modules.iter().filter_map(of_module).collect();
        Sequencer { declared, onsets }
    }

    pub fn trace(&self, set: &[VarId]) -> Trace {
        let entry = |changes: &Vec<(VarId, i64)>| Entry {
            changes: changes.clone(),
            action: ActionId::UNNAMED,
            time: None,
        };
        let mut entries = vec![entry(&self.declared)];
        for (is_at_start, changes) in set.iter().map(|mode| &self.onsets[mode]) {
            entries.extend((!is_at_start).then(|| entry(changes)));
            for &(variable, value) in changes.iter().filter(|_| *is_at_start) {
                let position = self.declared.partition_point(|pair| pair.0 < variable);
                entries[0].changes[position].1 = value;
            }
        }
        Trace { entries, repeats: None }
    }
}
