//! A non-negative number known to lie between two scalars.

use super::{Real, Scalar, Wide};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<F> {
    pub lower: F,
    pub upper: F,
}

impl<F: Scalar> Bounds<F> {
    pub fn point(number: F) -> Self {
        Bounds { lower: number.clone(), upper: number }
    }

    pub fn zero() -> Self {
        Bounds::point(F::zero())
    }

    /// Around a positive result that has passed through so many roundings.
    pub fn around(number: &F, roundings: f64) -> Self {
        Bounds { lower: number.lowered(roundings), upper: number.raised(roundings) }
    }

    /// Around a positive number that was computed in wider floats.
    pub fn narrowed(wide: &Bounds<Wide>) -> Self {
        Bounds { lower: F::from_wide(&wide.lower), upper: F::from_wide(&wide.upper) }.widened(1.0)
    }

    /// Adds `weight` times `other`, leaving the two roundings for [`Bounds::widened`] to account
    /// for.
    #[inline]
    pub fn add_scaled(&mut self, weight: &F, other: &Self) {
        self.lower = self.lower.plus(&weight.times(&other.lower));
        self.upper = if F::EXACT {
            self.lower.clone()
        } else {
            self.upper.plus(&weight.times(&other.upper))
        };
    }

    /// Allows for so many roundings in a positive result.
    #[inline]
    pub fn widened(&self, roundings: f64) -> Self {
        Bounds { lower: self.lower.lowered(roundings), upper: self.upper.raised(roundings) }
    }

    /// The quotient by a positive number that has passed through so many roundings.
    pub fn over(&self, divisor: &F, roundings: f64) -> Self {
        Bounds { lower: self.lower.over(divisor), upper: self.upper.over(divisor) }
            .widened(roundings + 1.0)
    }

    /// The quotient by a positive number.
    pub fn ratio(&self, divisor: &Self) -> Self {
        Bounds { lower: self.lower.over(&divisor.upper), upper: self.upper.over(&divisor.lower) }
            .widened(1.0)
    }

    /// Widens the bounds to hold the other's too.
    pub fn include(&mut self, other: Self) {
        if other.lower < self.lower {
            self.lower = other.lower;
        }
        if other.upper > self.upper {
            self.upper = other.upper;
        }
    }

    /// The distance between the bounds as a share of the lower one.
    pub fn relative_width(&self) -> f64 {
        match (self.lower == self.upper, self.lower.is_zero()) {
            (true, _) => 0.0,
            (false, true) => f64::INFINITY,
            (false, false) => self.upper.minus(&self.lower).over(&self.lower).to_f64(),
        }
    }

    pub fn to_real(&self) -> Real {
        F::enclosing(&self.lower, &self.upper)
    }
}
