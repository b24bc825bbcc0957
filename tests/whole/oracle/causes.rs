//! Critical sets, importance and safety integrity, straight from their definitions.

use super::measures::{Solver, Window};
use super::semantics;
use super::space::Space;
use crate::generate::model::Model;

/// The model in which only some modes occur, and perhaps one is failed throughout. A set of modes is
/// a bit for each.
pub fn restricted(model: &Model, allowed: usize, failed: Option<usize>) -> Option<Space> {
    let mut variant = model.clone();
    let kept = model.modes.iter().enumerate().filter(|(index, _)| allowed >> index & 1 == 1);
    variant.modes = kept.map(|(_, mode)| mode.clone()).collect();
    if let Some(failed) = failed {
        variant.variables[model.modes[failed].variable].initial = 1;
    }
    semantics::space(&variant).ok()
}

pub fn hazardous(model: &Model, space: &Space) -> Vec<bool> {
    space.by_state(|state| model.hazard().holds(&space.states[state]))
}

/// The worst case of the hazard in a mission, by one of the weighings of `--weigh`.
pub fn risk(model: &Model, space: &Space, weighing: &str, mission: usize) -> Option<f64> {
    let solver = Solver { space, maximises: true };
    let hazard = &hazardous(model, space);
    let from = if weighing == "end" { mission } else { 0 };
    let values = match weighing {
        "average" => solver.share(hazard, Some(mission))?,
        _ => solver.until(&space.by_state(|_| true), hazard, Window { from, to: Some(mission) })?,
    };
    Some(space.at_start(&values))
}

/// Smallest first. `None` if some restriction of the model is beyond the oracle.
pub fn minimal_critical_sets(model: &Model) -> Option<Vec<usize>> {
    let mut candidates = Vec::from_iter(0..1_usize << model.modes.len());
    candidates.sort_by_key(|set| set.count_ones());
    let mut minimal: Vec<usize> = Vec::new();
    for set in candidates {
        if minimal.iter().all(|smaller| smaller & !set != 0) {
            let space = restricted(model, set, None)?;
            minimal.extend(hazardous(model, &space).contains(&true).then_some(set));
        }
    }
    Some(minimal)
}

/// How often the hazard becomes true, a start with it included, over the hours without it.
pub fn pfh(model: &Model, space: &Space, mission: usize, hours: f64) -> Option<f64> {
    let solver = Solver { space, maximises: true };
    let hazard = &hazardous(model, space);
    let length = mission as f64 / if space.is_continuous { 2.0 } else { 1.0 };
    let at_start = space.at_start(&space.by_state(|state| hazard[state].into()));
    let later = length * space.at_start(&solver.frequency(hazard, Some(mission))?);
    let safe = &space.by_state(|state| !hazard[state]);
    let safe_share = space.at_start(&solver.opposed().share(safe, Some(mission))?);
    Some((at_start + later) / (hours * safe_share))
}

/// The band of IEC 61508-1, or 0 for none. SIL 1 lies below `limit`.
pub fn sil(measure: f64, limit: f64) -> u64 {
    (0..4).take_while(|&decade| measure < limit / 10_f64.powi(decade)).count() as u64
}
