//! No one method suits every system: iteration stalls on stiff ones, and elimination fills dense
//! ones. So they take turns with growing budgets, and the first to finish wins. Budgets count
//! operations, so runs repeat exactly.

use super::elimination::Budget;
use super::iteration::Iteration;
use super::system::System;
use super::{direct, renewal};
use crate::number::{Bounds, Scalar};
use crate::settings::Solver;
use crate::solve::Task;
use crate::source::Fallible;

/// From this size on, it pays to look at a chain before choosing how to start.
const LARGE: u64 = 50_000;

/// The one solution of a system. `share` is how much of the whole query it is.
pub fn solve<F: Scalar>(
    system: &System<F>,
    gains: &[Bounds<F>],
    task: Task<'_>,
    share: f64,
) -> Fallible<Vec<Bounds<F>>> {
    let nodes = system.graph.nodes();
    if F::HARDWARE && gains.iter().any(|gain| gain.upper.to_f64() > 1e300) {
        return Ok(vec![Bounds { lower: F::zero(), upper: F::from_f64(f64::INFINITY) }; nodes]);
    }
    if let Some(hull) = common_value(system, gains, task.tolerance) {
        return Ok(vec![hull; nodes]);
    }
    let directly = |operations: u64| {
        direct::solve(system, gains, task, &mut Budget::new(operations, task.limits))
    };
    // Where it costs next to nothing, the direct answer is preferred for its many more digits.
    let tiny = system.graph.is_chain() && nodes <= 8;
    let is_bound_to = !F::HARDWARE || tiny || task.settings.forces(Solver::Elimination);
    if let Some(bounds) = directly(if is_bound_to { u64::MAX } else { (share * 5e5) as u64 })? {
        return Ok(bounds);
    }
    let mut effort = 400 * system.size();
    if system.is_banded()
        && let Some(bounds) = directly(effort)?
    {
        return Ok(bounds);
    }
    if system.graph.is_chain()
        && system.size() > LARGE
        && let Some(pivot) = renewal::obvious_pivot(system)
        && let Some(bounds) = renewal::solve(system, gains, task, pivot, effort)?
    {
        return Ok(bounds);
    }
    let mut iteration = Iteration::new(system, gains, task);
    let mut give_up_at = u64::MAX;
    loop {
        if let Some(bounds) = iteration.run(effort)? {
            return Ok(bounds);
        }
        // The longer iteration fails, the likelier it is that the system is stiff.
        let is_stiff = effort > 20_000 * system.size();
        if let Some(bounds) = directly(if is_stiff { effort } else { effort / 8 })? {
            return Ok(bounds);
        }
        if system.graph.is_chain()
            && let pivot = renewal::busiest(system, effort / system.size() / 8)
            && let Some(bounds) = renewal::solve(system, gains, task, pivot, 3 * effort)?
        {
            return Ok(bounds);
        }
        // Rounding may keep iteration from the tolerance. Its looser bounds are better than waiting
        // for ever.
        if let Some(bounds) = iteration.loose_bounds() {
            give_up_at = give_up_at.min(effort.saturating_mul(16).max(20_000_000_000));
            if effort >= give_up_at {
                return Ok(bounds);
            }
        }
        effort = effort.saturating_mul(3);
    }
}

/// Without rewards, every value is an average of those outside. If they all agree, there is nothing
/// to solve.
fn common_value<F: Scalar>(
    system: &System<F>,
    gains: &[Bounds<F>],
    tolerance: f64,
) -> Option<Bounds<F>> {
    let mut hull: Option<(Bounds<F>, f64)> = None;
    for exit in system.exits.iter().map(|&exit| exit as usize) {
        let gain = &gains[exit];
        let leaving = &system.leaving[exit];
        match (leaving.is_zero(), gain.upper.is_zero()) {
            (true, true) => continue,
            (false, false) => {}
            _ => return None,
        }
        let value = gain.over(leaving, system.weights.roundings);
        let (hull, widest) = hull.get_or_insert_with(|| (value.clone(), 0.0));
        *widest = widest.max(value.relative_width());
        hull.include(value);
        if hull.relative_width() > *widest + tolerance.min(1e-13) {
            return None;
        }
    }
    hull.map(|(hull, _)| hull).filter(|hull| !hull.lower.is_zero())
}
