//! Sums and products of non-negative numbers, so that one algorithm can give bounds, a fraction or
//! a formula.

use super::{Real, Scalar, Wide};
use std::marker::PhantomData;

pub trait Arithmetic {
    type Number: Clone + Send + Sync + 'static;

    fn zero() -> Self::Number;
    fn one() -> Self::Number;
    /// Whether it is surely 0.
    fn is_zero(number: &Self::Number) -> bool;
    /// Not below the number, but for rounding. It only steers the work.
    fn magnitude(number: &Self::Number) -> f64;

    fn plus(&mut self, a: &Self::Number, b: &Self::Number) -> Self::Number;
    fn times(&mut self, a: &Self::Number, b: &Self::Number) -> Self::Number;
    /// A number that is both `a - b` and `c - d`, in whichever way cancels less.
    fn difference(&mut self, ways: [[&Self::Number; 2]; 2]) -> Self::Number;

    #[inline(always)]
    fn add_product(&mut self, sum: &mut Self::Number, a: &Self::Number, b: &Self::Number) {
        if !Self::is_zero(a) && !Self::is_zero(b) {
            let product = self.times(a, b);
            *sum = if Self::is_zero(sum) { product } else { self.plus(sum, &product) };
        }
    }
}

/// The operations of a [`Scalar`], whose roundings the caller counts.
pub struct Rounded<F>(PhantomData<F>);

impl<F> Default for Rounded<F> {
    fn default() -> Self {
        Rounded(PhantomData)
    }
}

impl<F: Scalar> Arithmetic for Rounded<F> {
    type Number = F;

    fn zero() -> F {
        F::zero()
    }

    fn one() -> F {
        F::one()
    }

    fn is_zero(number: &F) -> bool {
        number.is_zero()
    }

    fn magnitude(number: &F) -> f64 {
        number.to_f64()
    }

    fn plus(&mut self, a: &F, b: &F) -> F {
        a.plus(b)
    }

    fn times(&mut self, a: &F, b: &F) -> F {
        a.times(b)
    }

    fn difference(&mut self, [[a, b], _]: [[&F; 2]; 2]) -> F {
        a.minus(b)
    }
}

/// Fractions, or enclosures in wide floats.
pub struct Reals;

/// Probabilities cannot overflow, so a product that has no result is smaller than this.
fn negligible() -> Real {
    Real::Between(Wide::zero(), Wide::scaled(1, -Real::MAX_MAGNITUDE / 4))
}

impl Arithmetic for Reals {
    type Number = Real;

    fn zero() -> Real {
        Real::integer(0)
    }

    fn one() -> Real {
        Real::integer(1)
    }

    fn is_zero(number: &Real) -> bool {
        number.is_zero()
    }

    fn magnitude(number: &Real) -> f64 {
        number.float_bounds().1
    }

    fn plus(&mut self, a: &Real, b: &Real) -> Real {
        a.plus(b).unwrap_or_else(|_| negligible())
    }

    fn times(&mut self, a: &Real, b: &Real) -> Real {
        a.times(b).unwrap_or_else(|_| negligible())
    }

    fn difference(&mut self, ways: [[&Real; 2]; 2]) -> Real {
        let [a, b] = ways[usize::from(ways[1][0].to_f64() < ways[0][0].to_f64())];
        a.minus(b).unwrap_or_else(|_| negligible()).max(&Real::integer(0))
    }
}
