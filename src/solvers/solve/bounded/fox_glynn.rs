//! What each step of a uniformised chain counts for: the Poisson weights, and sums over those still
//! to come.
//!
//! As in Fox and Glynn ("Computing Poisson Probabilities", 1988), the weights grow outwards from
//! the mode by their ratios, so that none underflows, and are normalised at the end.

use crate::number::{Scalar, Wide};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// Step k counts with the chance of exactly k events.
    AtTheEnd,
    /// Step k counts with the chance of more than k.
    Throughout,
}

/// They are found from the mode outwards, and then divided by their sum, so nothing underflows
/// early or cancels.
pub struct Poisson<F> {
    /// What each step before `first` counts for.
    plateau: F,
    first: u64,
    weights: Vec<F>,
}

impl<F: Scalar> Poisson<F> {
    /// Weights below this share of the greatest are left out.
    pub fn cutoff() -> F {
        F::from_wide(&Wide::scaled(1, if F::HARDWARE { -963 } else { -3000 }))
    }

    pub fn new(mean: &F, moment: Moment) -> Self {
        let mode = mean.to_f64() as u64;
        let cutoff = Self::cutoff();
        let count = |events: u64| F::from_f64(events as f64);
        let mut weights = vec![F::one()];
        let mut first = mode;
        while first > 0 && weights[weights.len() - 1] > cutoff {
            weights.push(weights[weights.len() - 1].times(&count(first)).over(mean));
            first -= 1;
        }
        weights.reverse();
        while weights[weights.len() - 1] > cutoff {
            weights.push(
                weights[weights.len() - 1].times(mean).over(&count(first + weights.len() as u64)),
            );
        }
        let total = weights.iter().fold(F::zero(), |sum, weight| sum.plus(weight));
        let mut later = F::zero();
        for weight in weights.iter_mut().rev() {
            let chance = weight.over(&total);
            *weight = if moment == Moment::AtTheEnd { chance.clone() } else { later.clone() };
            later = later.plus(&chance);
        }
        let plateau = if moment == Moment::AtTheEnd { F::zero() } else { F::one() };
        Poisson { plateau, first, weights }
    }

    /// The first step that counts for nothing any more.
    pub fn end(&self) -> u64 {
        self.first + self.weights.len() as u64
    }

    pub fn width(&self) -> u64 {
        self.weights.len() as u64
    }

    pub fn of(&self, step: u64) -> &F {
        step.checked_sub(self.first).map_or(&self.plateau, |offset| &self.weights[offset as usize])
    }

    /// What the steps from this one on come to, if the first has the value 1 and each `factor`
    /// times the last.
    pub fn remainder(&self, step: u64, factor: &F) -> F {
        let listed = self.weights.iter().skip(step.saturating_sub(self.first) as usize);
        let listed = listed.rev().fold(F::zero(), |sum, weight| sum.times(factor).plus(weight));
        // A geometric sum by doubling, since the closed form would cancel.
        let gap = self.first.saturating_sub(step);
        let mut power = F::one();
        let mut sum = F::zero();
        for bit in (0..u64::BITS - gap.leading_zeros()).rev() {
            sum = sum.plus(&sum.times(&power));
            power = power.times(&power);
            if gap >> bit & 1 == 1 {
                sum = sum.plus(&power);
                power = power.times(factor);
            }
            if power < Self::cutoff() {
                power = F::zero();
            }
        }
        sum.times(&self.plateau).plus(&power.times(&listed))
    }
}
