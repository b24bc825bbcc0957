//! Very many steps backwards in a small or thin chain, by squaring the matrix of one.
//!
//! A step takes the values v to Pv + r, where r is what it earns. With one more state, whose value
//! stays 1 and whose column is r, that is a single matrix. `squaring.rs` bounds the error of its power.

use super::squaring::Matrix;
use crate::limits::Limits;
use crate::model::set_of;
use crate::number::{Rounded, Scalar};
use crate::source::Fallible;

/// The values so many steps before the `last` ones. `step` takes one on any values, and earns
/// nothing. `None` if a squaring would take more than `most_work` multiplications.
pub(super) fn by_squaring<F: Scalar>(
    step: &dyn Fn(Vec<F>) -> Fallible<Vec<F>>,
    steps: u64,
    [earned, last]: [Vec<F>; 2],
    most_work: f64,
    limits: &Limits,
) -> Fallible<Option<Vec<F>>> {
    let states = last.len();
    // A state that can reach neither a reward nor one of the last values stays at 0.
    let mut matters = set_of(states, |state| !earned[state].is_zero() || !last[state].is_zero());
    let mut pending = Vec::from_iter(matters.ones());
    let with_the_constant = |values: Vec<F>| values.into_iter().chain([F::one()]).collect();
    // The values are a row vector here, so each row is a column of P.
    let mut transposed = Matrix::<Rounded<F>>::of(
        vec![Vec::new(); states].into_iter().chain([with_the_constant(earned)]),
    );
    while let Some(state) = pending.pop() {
        let mut unit = vec![F::zero(); states];
        unit[state] = F::one();
        transposed.0[state] = Matrix::<Rounded<F>>::of([step(unit)?]).0.remove(0);
        pending.extend(
            transposed.0[state].iter().map(|entry| entry.0).filter(|&row| !matters.put(row)),
        );
    }
    let observer = &mut |_: &Rounded<F>, _: &mut [F], work: usize| match work as f64 > most_work {
        true => Err(None),
        false => limits.report("squaring the matrix", 0, None).map_err(Some),
    };
    match Matrix::of([with_the_constant(last)]).times_power(
        &transposed,
        steps,
        &mut Rounded::default(),
        observer,
    ) {
        Ok(first) => Ok(Some(first.dense_row(0, states + 1).into_iter().take(states).collect())),
        Err(failure) => failure.map_or(Ok(None), Err),
    }
}
