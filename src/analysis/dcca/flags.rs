//! Prepares a model for a search of what its failure modes can cause.

use crate::ir::{Assignment, Expr, Instance, Module, VarId};

/// Lets every trial pass, even one that is certain to fail, so that the graph holds the paths
/// without each mode.
pub(super) fn with_avoidable_modes(instance: &Instance) -> Instance {
    let mut instance = instance.clone();
    let sure = instance.modules.iter_mut().filter(|module| module.may_fail_surely());
    sure.for_each(Module::allow_survival);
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
        let value = Expr::boolean(true, span);
        flagged.modules[index].on_failure(&Assignment { variable, value, span });
        flags.push(variable);
    }
    (flagged, flags)
}
