//! Direct solution: elimination for a chain, policy iteration around it otherwise. Where the number
//! type runs out of range or precision, the work is repeated in wider floats.

use super::elimination::{Budget, Factors, Stop};
use super::policy::Policy;
use super::system::System;
use crate::number::{Bounds, Scalar, Wide};
use crate::solve::Task;
use crate::source::{Code, Fallible};

/// Enough for systems that take 1e4000 steps to leave.
pub const PRECISIONS: [usize; 4] = [Wide::BITS, 768, 3072, 16384];

/// `None` if the budget does not suffice.
pub fn solve<F: Scalar>(
    system: &System<F>,
    gains: &[Bounds<F>],
    task: Task<'_>,
    budget: &mut Budget<'_>,
) -> Fallible<Option<Vec<Bounds<F>>>> {
    let mut result = attempt(system, gains, &F::from_f64(F::UNIT), task, budget);
    for bits in PRECISIONS {
        if !matches!(result, Err(Stop::Inaccurate)) {
            break;
        }
        let widen = |number: &F| number.to_wide().with_bits(bits);
        let gains: Vec<_> = gains
            .iter()
            .map(|gain| Bounds { lower: widen(&gain.lower), upper: widen(&gain.upper) })
            .collect();
        result = attempt(&system.converted(widen), &gains, &unit_of(bits), task, budget)
            .map(|wide| wide.iter().map(Bounds::narrowed).collect());
    }
    let allow_for_weights = |bounds: Bounds<F>| {
        if bounds.upper.is_zero() { bounds } else { bounds.widened(system.sensitivity()) }
    };
    conclude(result.map(|all| all.into_iter().map(allow_for_weights).collect()))
}

/// The relative error of one operation at a precision.
pub fn unit_of(bits: usize) -> Wide {
    Wide::scaled(1, 2 - bits as isize).with_bits(bits)
}

pub fn conclude<T>(result: Result<T, Stop>) -> Fallible<Option<T>> {
    match result {
        Ok(answer) => Ok(Some(answer)),
        Err(Stop::OverBudget) => Ok(None),
        Err(Stop::Limit(failure)) => Err(failure),
        Err(Stop::Inaccurate) => Err(Code::Precision
            .error("the model is too stiff for any precision that samlc has")
            .into()),
    }
}

/// Bounds on the solution, taking the weights as exact.
fn attempt<T: Scalar>(
    system: &System<T>,
    gains: &[Bounds<T>],
    unit: &T,
    task: Task<'_>,
    budget: &mut Budget<'_>,
) -> Result<Vec<Bounds<T>>, Stop> {
    budget.spend::<T>(system.size())?;
    budget.check_affordable::<T>(
        if system.graph.is_chain() { 1 } else { 8 }
            * (60 * system.graph.nodes() as u64 + system.size()),
    )?;
    let ends = system.exits.iter().map(|&exit| &gains[exit as usize]);
    let (lower, upper): (Vec<T>, Vec<T>) =
        ends.map(|gain| (gain.lower.clone(), gain.upper.clone())).unzip();
    if !system.graph.is_chain() {
        let policy = Policy::new(system, &upper, task.direction, budget)?;
        return policy.enclose(&lower, &upper, unit, task.tolerance, budget);
    }
    let factors = Factors::new(system, |node| node, budget)?;
    let upper = factors.solve(upper, budget)?;
    let lower = if T::EXACT { upper.clone() } else { factors.solve(lower, budget)? };
    let pairs = lower.into_iter().zip(upper).map(|(lower, upper)| Bounds { lower, upper });
    Ok(pairs
        .map(
            |bounds| {
                if bounds.upper.is_zero() { bounds } else { bounds.widened(factors.roundings) }
            },
        )
        .collect())
}
