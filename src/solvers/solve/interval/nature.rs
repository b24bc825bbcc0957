//! Nature's best distribution for given values of the successors (Givan, Leach and Dean, 2000).
//!
//! Its best pick gives as much as it can to the successors that it likes best. Every lower end is
//! positive here, so the graph does not depend on the pick, and all that the graph settles stays
//! settled.

use crate::ir::Direction;
use crate::model::{Edge, WeightId, vertex};
use crate::number::{Bounds, Real, Scalar};
use crate::source::{Code, Fallible};
use hashbrown::HashMap;
use std::cmp::Ordering;
use std::sync::{Arc, PoisonError, RwLock};

pub struct Nature<F> {
    pub direction: Direction,
    /// By weight.
    ends: Vec<[Real; 2]>,
    /// Picks subtract from 1, so they are worked out exactly, once for each order of weights.
    picks: RwLock<HashMap<Vec<WeightId>, Arc<[F]>>>,
}

impl<F: Scalar> Nature<F> {
    pub fn new(direction: Direction, ends: Vec<[Real; 2]>) -> Self {
        Nature { direction, ends, picks: RwLock::default() }
    }

    /// The row's edges from the best to the worst, and the probability of each.
    pub(super) fn pick<'v>(
        &self,
        row: &[Edge],
        value: impl Fn(usize) -> &'v F,
    ) -> Fallible<(Vec<Edge>, Arc<[F]>)> {
        let mut ranked = row.to_vec();
        let order = |a: &Edge, b: &Edge| {
            value(a.target as usize)
                .partial_cmp(value(b.target as usize))
                .unwrap_or(Ordering::Equal)
        };
        ranked.sort_by(
            |a, b| if self.direction == Direction::Min { order(a, b) } else { order(b, a) },
        );
        let key: Vec<WeightId> = ranked.iter().map(|edge| edge.weight).collect();
        if let Some(known) = self.picks.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok((ranked, known.clone()));
        }
        let exact = vertex(&key.iter().map(|id| &self.ends[id.0 as usize]).collect::<Vec<_>>());
        let weights: Option<Arc<[F]>> =
            exact.and_then(|exact| exact.iter().map(F::from_real).collect());
        let weights = weights.ok_or_else(|| {
            Code::Precision.error("an interval's ends cannot be computed accurately enough")
        })?;
        self.picks.write().unwrap_or_else(PoisonError::into_inner).insert(key, weights.clone());
        Ok((ranked, weights))
    }

    /// The reward plus nature's best average of the values, before any allowance for rounding.
    pub fn average<'v>(
        &self,
        row: &[Edge],
        earned: Option<&F>,
        value: impl Fn(usize) -> &'v F,
    ) -> Fallible<F> {
        let (ranked, weights) = self.pick(row, &value)?;
        Ok(weighed(&ranked, &weights, earned, value))
    }

    /// `roundings` is the error of the reward.
    pub fn enclose(
        &self,
        row: &[Edge],
        earned: Option<&F>,
        roundings: f64,
        bounds: &[Bounds<F>],
    ) -> Fallible<Bounds<F>> {
        let lower = self.average(row, earned, |target| &bounds[target].lower)?;
        let upper = if F::EXACT {
            lower.clone()
        } else {
            self.average(row, earned, |target| &bounds[target].upper)?
        };
        Ok(Bounds { lower, upper }.widened(roundings + row.len() as f64 + 2.0))
    }

    pub(super) fn is_fixed(&self, row: &[Edge]) -> bool {
        row.iter().all(|edge| {
            self.ends[edge.weight.0 as usize][0] == self.ends[edge.weight.0 as usize][1]
        })
    }
}

pub(super) fn weighed<'v, F: Scalar>(
    edges: &[Edge],
    weights: &[F],
    earned: Option<&F>,
    value: impl Fn(usize) -> &'v F,
) -> F {
    let start = earned.cloned().unwrap_or_else(F::zero);
    edges
        .iter()
        .zip(weights)
        .fold(start, |sum, (edge, weight)| sum.plus(&weight.times(value(edge.target as usize))))
}
