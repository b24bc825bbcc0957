//! A chance of reaching a goal in one step that holds in every state, reachable or not.
//!
//! In a synchronous model the modules toss their coins independently. Suppose that some Boolean
//! variables settle the goal once each has left its initial value, as a critical set does. Each has
//! a least chance of doing so in a step, and their product is a least chance of the goal. A run
//! then takes at most its reciprocal in expected steps, whatever the scheduler does.

use crate::ir::{Command, Expr, Instance, Module, Range, VarId, estimate};
use crate::number::Scalar;

/// `None` if no such variables are found.
pub fn least_chance_of(goal: &Expr, instance: &Instance) -> Option<f64> {
    let [only] = &instance.syncs[..] else { return None };
    if only.parts.len() != instance.modules.len()
        || instance.modules.iter().any(|module| !module.one_guard)
    {
        return None;
    }
    let everywhere = instance.ranges();
    let mut writers = vec![0; everywhere.len()];
    let written: Vec<Vec<VarId>> = instance.modules.iter().map(Module::written).collect();
    written.iter().flatten().for_each(|variable| writers[variable.0] += 1);
    let mut ranges = everywhere.clone();
    let mut chances = Vec::new();
    for (module, written) in instance.modules.iter().zip(&written) {
        let &[variable] = &written[..] else { continue };
        let slot = instance.slots[variable.0]
            .filter(|slot| slot.range == Range::BOOL && writers[variable.0] == 1);
        let Some(value) = slot.map(|slot| 1 - slot.init) else { continue };
        let chance = least_chance(module, variable, value, &everywhere);
        if chance > 0.0 {
            ranges[variable.0] = Range::point(value);
            chances.push((variable, chance));
        }
    }
    let is_settled = |ranges: &[Range]| estimate(goal, ranges) == Some(Range::point(1));
    if !is_settled(&ranges) {
        return None;
    }
    // Greedily, do without the least likely first.
    chances.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut product = 1.0;
    for (variable, chance) in chances {
        let fixed = std::mem::replace(&mut ranges[variable.0], Range::BOOL);
        if !is_settled(&ranges) {
            ranges[variable.0] = fixed;
            product = (product * chance).lowered(1.0);
        }
    }
    (product > 0.0).then_some(product)
}

/// That the variable has the value after a step, over all commands that may be enabled.
fn least_chance(module: &Module, variable: VarId, value: i64, everywhere: &[Range]) -> f64 {
    let mut least = 1.0_f64;
    for before in [0, 1] {
        let mut ranges = everywhere.to_vec();
        ranges[variable.0] = Range::point(before);
        let is = |expr: &Expr, value: i64| estimate(expr, &ranges) == Some(Range::point(value));
        let is_covered = module.commands.iter().any(|other| !other.fallback && is(&other.guard, 1));
        let may_be_enabled = |command: &&Command| {
            if command.fallback { !is_covered } else { !is(&command.guard, 0) }
        };
        for choice in
            module.commands.iter().filter(may_be_enabled).flat_map(|command| &command.choices)
        {
            let mut wanted = 0.0;
            let mut total = 0.0;
            for branch in &choice.branches {
                let Some(weight) =
                    branch.weight.as_real().and_then(|weight| f64::from_real(&weight))
                else {
                    return 0.0;
                };
                let has_value = branch
                    .assignments
                    .first()
                    .map_or(before == value, |assignment| is(&assignment.value, value));
                wanted += if has_value { weight } else { 0.0 };
                total += weight;
            }
            let chance = if wanted > 0.0 { wanted / total } else { 0.0 };
            least = least.min(chance.lowered(2.0 * choice.branches.len() as f64 + 1.0));
        }
    }
    least
}
