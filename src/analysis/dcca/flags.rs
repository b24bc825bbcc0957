//! Prepares a model for a search of what its failure modes can cause.

use crate::ir::{Assignment, Branch, Expr, Instance, VarId};

/// Lets every trial pass, even one that is certain to fail, so that the graph holds the paths
/// without each mode.
pub(super) fn with_avoidable_modes(instance: &Instance) -> Instance {
    let mut instance = instance.clone();
    for module in instance.modules.iter_mut().filter(|module| module.may_fail_surely()) {
        for trial in module.trials_mut().map(|own| &mut own.choices[0]) {
            let Some(passes) = trial.branches.get(1).cloned() else { continue };
            trial.branches.push(Branch { weight: Expr::integer(1, trial.span), ..passes });
            trial.weighted = true;
        }
    }
    instance
}

/// By mode, a flag that says whether it has ever been true. A mode that stays failed is its own.
pub(super) fn with_flags(instance: &Instance) -> (Instance, Vec<VarId>) {
    let mut flagged = instance.clone();
    let mut flags = Vec::new();
    for (index, module) in instance.modules.iter().enumerate() {
        let Some(mode) = module.failure_mode else { continue };
        if module.stays_failed() {
            flags.push(mode);
            continue;
        }
        let span = module.span;
        let variable = flagged.add_flag(format!("{} has failed", module.name), span);
        for trial in flagged.modules[index].trials_mut() {
            let value = Expr::boolean(true, span);
            trial.choices[0].branches[0].assignments.push(Assignment { variable, value, span });
        }
        flags.push(variable);
    }
    (flagged, flags)
}
