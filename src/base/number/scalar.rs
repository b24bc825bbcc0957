//! The arithmetic that solvers are generic over.

use super::{Rational, Real, Wide, fraction};
use num_traits::{One, ToPrimitive, Zero};

/// A number type with a known rounding error.
pub trait Scalar: Clone + PartialOrd + std::fmt::Debug + Send + Sync + 'static {
    /// A bound on the relative error of one operation.
    const UNIT: f64;
    const EXACT: bool = Self::UNIT == 0.0;
    /// Whether operations are cheap enough for iterative methods.
    const HARDWARE: bool = false;

    fn zero() -> Self;
    fn one() -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;

    fn is_zero(&self) -> bool {
        *self == Self::zero()
    }

    /// Exact.
    fn from_f64(number: f64) -> Self;
    /// The nearest float.
    fn to_f64(&self) -> f64;
    fn to_wide(&self) -> Wide;
    /// Within one rounding, if the type's range allows.
    fn from_wide(number: &Wide) -> Self;

    /// The number within [`Scalar::UNIT`], or `None` if this type cannot hold it so closely.
    fn from_real(number: &Real) -> Option<Self>;
    /// The number between two bounds.
    fn enclosing(lower: &Self, upper: &Self) -> Real;

    /// A bound below a non-negative result that has passed through so many roundings.
    fn lowered(&self, roundings: f64) -> Self;
    /// A bound above a positive result that has passed through so many roundings.
    fn raised(&self, roundings: f64) -> Self;

    /// Whether a positive result is so small or large that it may have lost its relative accuracy.
    fn left_range(&self) -> bool {
        false
    }
}

/// Far enough above the subnormal floats that the underflows of any sum stay below it.
const FLOAT_FLOOR: f64 = 1e-295;

/// The relative error of so many roundings, and of applying the correction itself.
fn slack(roundings: f64, unit: f64) -> f64 {
    let first_order = (roundings + 3.0) * unit;
    if first_order < 0.5 { first_order * (1.0 + 2.0 * first_order) } else { f64::INFINITY }
}

impl Scalar for f64 {
    /// Slightly over half an ulp, so that it also covers conversions from a tight enclosure.
    const UNIT: f64 = 1.001 * f64::EPSILON / 2.0;
    const HARDWARE: bool = true;

    fn zero() -> f64 {
        0.0
    }
    fn one() -> f64 {
        1.0
    }
    fn plus(&self, other: &f64) -> f64 {
        self + other
    }
    fn minus(&self, other: &f64) -> f64 {
        self - other
    }
    fn times(&self, other: &f64) -> f64 {
        self * other
    }
    fn over(&self, other: &f64) -> f64 {
        self / other
    }
    fn from_f64(number: f64) -> f64 {
        number
    }
    fn to_f64(&self) -> f64 {
        *self
    }
    fn to_wide(&self) -> Wide {
        Wide::from_float(*self)
    }
    fn from_wide(number: &Wide) -> f64 {
        number.to_float()
    }

    fn from_real(number: &Real) -> Option<f64> {
        let nearest = match number {
            Real::Exact(exact) if Zero::is_zero(exact) => return Some(0.0),
            Real::Exact(exact) => ToPrimitive::to_f64(exact)?,
            _ => number.tight(1e-20)?.to_float(),
        };
        (1e-250..1e250).contains(&nearest.abs()).then_some(nearest)
    }

    fn enclosing(lower: &f64, upper: &f64) -> Real {
        match Rational::from_float(*lower) {
            Some(exact) if lower == upper => Real::Exact(exact),
            _ if upper.is_finite() => Real::Between(lower.to_wide(), upper.to_wide()),
            // Anything that a model can express lies below this.
            _ => Real::Between(lower.to_wide(), Wide::scaled(1, Real::MAX_MAGNITUDE)),
        }
    }

    #[inline]
    fn lowered(&self, roundings: f64) -> f64 {
        (self.min(f64::MAX) * (1.0 - slack(roundings, Self::UNIT)).max(0.0) - FLOAT_FLOOR).max(0.0)
    }

    #[inline]
    fn raised(&self, roundings: f64) -> f64 {
        (self + FLOAT_FLOOR) * (1.0 + slack(roundings, Self::UNIT))
    }

    fn left_range(&self) -> bool {
        !(FLOAT_FLOOR..1e300).contains(self)
    }
}

impl Scalar for Wide {
    /// Far above the true 2^-191, to leave room for conversions from enclosures that have been
    /// through arithmetic.
    const UNIT: f64 = 1e-40;

    fn zero() -> Wide {
        Wide::scaled(0, 0)
    }
    fn one() -> Wide {
        Wide::scaled(1, 0)
    }
    fn plus(&self, other: &Wide) -> Wide {
        Wide(&self.0 + &other.0)
    }
    fn minus(&self, other: &Wide) -> Wide {
        Wide(&self.0 - &other.0)
    }
    fn times(&self, other: &Wide) -> Wide {
        Wide(&self.0 * &other.0)
    }
    fn over(&self, other: &Wide) -> Wide {
        Wide(&self.0 / &other.0)
    }
    fn is_zero(&self) -> bool {
        self.0.repr().significand().is_zero()
    }
    fn from_f64(number: f64) -> Wide {
        Wide::from_float(number)
    }
    fn to_f64(&self) -> f64 {
        self.to_float()
    }
    fn to_wide(&self) -> Wide {
        self.clone()
    }
    fn from_wide(number: &Wide) -> Wide {
        number.clone().with_bits(Wide::BITS)
    }

    fn from_real(number: &Real) -> Option<Wide> {
        number.tight(Self::UNIT)
    }

    fn enclosing(lower: &Wide, upper: &Wide) -> Real {
        if lower == upper && lower.magnitude().abs() < 1100 {
            Real::Exact(lower.to_rational())
        } else {
            Real::Between(lower.clone(), upper.clone())
        }
    }

    fn lowered(&self, roundings: f64) -> Wide {
        self.minus(&self.times(&Wide::from_float(slack(roundings, Self::UNIT).min(1.0))))
    }

    fn raised(&self, roundings: f64) -> Wide {
        self.plus(&self.times(&Wide::from_float(slack(roundings, Self::UNIT).min(f64::MAX))))
    }
}

impl Scalar for Rational {
    const UNIT: f64 = 0.0;

    fn zero() -> Rational {
        Zero::zero()
    }
    fn one() -> Rational {
        One::one()
    }
    fn plus(&self, other: &Rational) -> Rational {
        fraction::sum(self, other)
    }
    fn minus(&self, other: &Rational) -> Rational {
        fraction::sum(self, &-other)
    }
    fn times(&self, other: &Rational) -> Rational {
        fraction::product(self, other)
    }
    fn over(&self, other: &Rational) -> Rational {
        fraction::product(self, &other.recip())
    }
    fn is_zero(&self) -> bool {
        Zero::is_zero(self)
    }
    fn from_f64(number: f64) -> Rational {
        Rational::from_float(number).unwrap_or_default()
    }
    fn to_f64(&self) -> f64 {
        ToPrimitive::to_f64(self).unwrap_or(f64::NAN)
    }
    fn to_wide(&self) -> Wide {
        Wide::from_rational(self)
    }
    fn from_wide(number: &Wide) -> Rational {
        number.to_rational()
    }
    fn from_real(number: &Real) -> Option<Rational> {
        number.exact().cloned()
    }
    fn enclosing(lower: &Rational, upper: &Rational) -> Real {
        debug_assert_eq!(lower, upper);
        Real::Exact(lower.clone())
    }
    fn lowered(&self, _: f64) -> Rational {
        self.clone()
    }
    fn raised(&self, _: f64) -> Rational {
        self.clone()
    }
}
