//! What can no longer matter once a variable has turned true for good, in continuous time. For fault
//! trees this is don't-care propagation (Volk, Junges and Katoen, "Fast Dynamic Fault Tree Analysis by
//! Model Checking Techniques", 2018).
//!
//! Given such a variable, the cone of influence may be smaller. A module outside it is set to where
//! it would end anyway, so that it has no further event and takes no further step.

use super::dead_variables::{EFFORT, Reset, for_each_read, may_hold};
use crate::ir::{Expr, Instance, Module, Range, Valuation, VarId, estimate};

/// Of a Boolean control.
const WHEN_TRUE: u64 = 0b10;

/// As many as can be found quickly.
pub(super) fn resets(instance: &Instance, observed: &[Expr]) -> Vec<Reset> {
    let modules = &instance.modules;
    if modules.len() < 2 {
        return Vec::new();
    }
    let expressions = modules.iter().flat_map(Module::expressions).chain(observed);
    let cost = |expr: &Expr| u64::from(expr.graph_size()) * u64::from(1 + expr.depth / 4);
    let cost: u64 = expressions.map(cost).sum();
    let ranges = &mut instance.ranges();
    let mut writers = vec![None; ranges.len()];
    let mut controls = Vec::new();
    let mut ends = Vec::new();
    for (index, module) in modules.iter().enumerate() {
        let written = module.written();
        written.iter().for_each(|variable| writers[variable.0] = Some(index));
        let lasting = Vec::from_iter(
            written.iter().copied().filter(|&variable| stays_true(variable, module, ranges)),
        );
        ends.push(end_of(module, &lasting, instance));
        controls.extend(lasting);
    }
    let mut resets = Vec::new();
    for control in controls.into_iter().take((EFFORT / cost.max(1)) as usize) {
        ranges[control.0] = Range::point(1);
        // A module without an end goes on, and so does all that it reads.
        let mut matters = Vec::from_iter(ends.iter().map(Option::is_none));
        let mut pending = Vec::from_iter(observed);
        let enabled = |index: usize| {
            let commands =
                modules[index].commands.iter().filter(|command| may_hold(&command.guard, ranges));
            commands.flat_map(|command| command.expressions())
        };
        pending.extend((0..modules.len()).filter(|&index| matters[index]).flat_map(enabled));
        while let Some(expr) = pending.pop() {
            for_each_read(expr, ranges, |variable| {
                let writer = writers[variable.0]
                    .filter(|&index| !std::mem::replace(&mut matters[index], true));
                pending.extend(writer.into_iter().flat_map(enabled));
            });
        }
        let idle =
            ends.iter().zip(matters).filter(|pair| !pair.1).filter_map(|pair| pair.0.as_ref());
        let others = idle.flatten().filter(|pair| pair.0 != control);
        let reset = |variable, value| Reset { control, dead_at: WHEN_TRUE, variable, value };
        resets.extend(others.map(|&(variable, value)| reset(variable, value)));
        ranges[control.0] = Range::BOOL;
    }
    resets
}

fn stays_true(variable: VarId, writer: &Module, ranges: &mut [Range]) -> bool {
    if ranges[variable.0] != Range::BOOL {
        return false;
    }
    ranges[variable.0] = Range::point(1);
    let enabled = writer.commands.iter().filter(|command| may_hold(&command.guard, ranges));
    let mut assignments =
        enabled.flat_map(|command| command.assignments()).filter(|step| step.variable == variable);
    let stays = assignments.all(|step| estimate(&step.value, ranges) == Some(Range::point(1)));
    ranges[variable.0] = Range::BOOL;
    stays
}

/// Values in which the module rests, and can have no fault, whatever the others do. `lasting` are its
/// variables that stay true.
fn end_of(module: &Module, lasting: &[VarId], instance: &Instance) -> Option<Vec<(VarId, i64)>> {
    let written = module.written();
    let has_end = match (module.failure_mode, &module.commands[..]) {
        (Some(mode), commands) => {
            lasting.contains(&mode) && commands.iter().all(|command| command.action.is_timed())
        }
        (None, [only]) => {
            only.guard.as_integer() == Some(1)
                && only.branches().count() == 1
                && only
                    .branches()
                    .all(|branch| branch.weight.as_real().is_some_and(|number| number.is_one()))
                && lasting.len() == written.len()
        }
        _ => false,
    };
    let value = |variable: VarId| {
        (variable, if lasting.contains(&variable) { 1 } else { instance.variable(variable) })
    };
    has_end.then(|| written.into_iter().map(value).collect())
}
