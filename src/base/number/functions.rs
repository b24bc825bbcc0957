//! Powers, roots and logarithms of [`Real`]s: exact when the result is a fraction, enclosed
//! otherwise.

use super::real::{Computed, MAX_EXACT_BITS, length};
use super::{Fault, Rational, Real, Scalar, Wide};
use num_traits::{Pow, Signed, ToPrimitive};
use std::cmp::Ordering;

/// Extra precision for the library's functions, so that their error vanishes in the enclosure's
/// margin.
const GUARD_BITS: usize = 32;

impl Real {
    fn increasing(&self, function: impl Fn(&Wide) -> Wide) -> Computed {
        let (lower, upper) = self.ends()?;
        let apply =
            |end: Wide| function(&end.with_bits(Wide::BITS + GUARD_BITS)).with_bits(Wide::BITS);
        let is_point = upper.minus(&lower).is_zero();
        if is_point { Real::hull([apply(lower)]) } else { Real::hull([apply(lower), apply(upper)]) }
    }

    fn check_exponent(&self) -> Result<(), Fault> {
        let (lower, upper) = self.ends()?;
        if lower.magnitude().max(upper.magnitude()) > 29 { Err(Fault::Overflow) } else { Ok(()) }
    }

    pub fn exp(&self) -> Computed {
        match self {
            Real::Infinite { negative: true } => Ok(Real::integer(0)),
            Real::Infinite { negative: false } => Ok(Real::INFINITY),
            _ if self.is_zero() => Ok(Real::integer(1)),
            _ => self.check_exponent().and_then(|()| self.increasing(|end| Wide(end.0.exp()))),
        }
    }

    /// `exp(self) - 1`, without the cancellation near zero.
    pub fn exp_m1(&self) -> Computed {
        if self.is_zero() {
            return Ok(Real::integer(0));
        }
        self.check_exponent()?;
        if self.to_f64() < -1.0 {
            return self.exp()?.minus(&Real::integer(1));
        }
        self.increasing(|end| Wide(end.0.exp_m1()))
    }

    pub fn ln(&self) -> Computed {
        match self.sign()? {
            Ordering::Greater if self.is_one() => Ok(Real::integer(0)),
            Ordering::Greater if *self == Real::INFINITY => Ok(Real::INFINITY),
            Ordering::Greater => self.increasing(|end| Wide(end.0.ln())),
            _ => Err(Fault::Undefined("only positive numbers have a logarithm")),
        }
    }

    pub fn log(&self, base: &Real) -> Computed {
        if base.is_one() {
            return Err(Fault::Undefined("1 is no base for a logarithm"));
        }
        let enclosure = self.ln()?.over(&base.ln()?)?;
        // `floor(log(1000, 10))` must be 3, which no enclosure can tell.
        let estimate = enclosure.to_f64();
        let fraction = (1..=12).map(|denominator| (estimate * denominator as f64, denominator));
        let candidate = fraction
            .filter(|(numerator, _)| {
                numerator.abs() < 1e5 && (numerator - numerator.round()).abs() < 1e-9
            })
            .map(|(numerator, denominator)| Real::ratio(numerator.round() as i64, denominator))
            .next();
        let is_exact =
            |candidate: &Real| self.exact().is_some() && base.pow(candidate).as_ref() == Ok(self);
        Ok(candidate.filter(is_exact).unwrap_or(enclosure))
    }

    pub fn sqrt(&self) -> Computed {
        match self.sign()? {
            Ordering::Less => Err(Fault::Undefined("a negative number has no square root")),
            _ => self.pow(&Real::ratio(1, 2)),
        }
    }

    pub fn pow(&self, exponent: &Real) -> Computed {
        if exponent.is_zero() || self.is_one() {
            return Ok(Real::integer(1));
        }
        let whole = exponent.exact().filter(|exact| exact.is_integer()).map(Rational::numer);
        if let (Real::Between(..), Some(small @ 1..=4)) = (self, whole.and_then(ToPrimitive::to_u8))
        {
            return (1..small).try_fold(self.clone(), |product, _| product.times(self));
        }
        match (self.sign()?, whole) {
            (Ordering::Equal, _) if exponent.sign()? == Ordering::Less => {
                Err(Fault::DivisionByZero)
            }
            (Ordering::Equal, _) => Ok(Real::integer(0)),
            (Ordering::Less, Some(whole)) => {
                let magnitude = self.negated().pow(exponent)?;
                Ok(if whole.bit(0) { magnitude.negated() } else { magnitude })
            }
            (Ordering::Less, None) => {
                Err(Fault::Undefined("a negative number has no fractional power"))
            }
            (Ordering::Greater, _) => {
                match self
                    .exact()
                    .zip(exponent.exact())
                    .and_then(|(base, exponent)| exact_power(base, exponent))
                {
                    Some(exact) => Ok(Real::Exact(exact)),
                    None => self.ln()?.times(exponent)?.exp(),
                }
            }
        }
    }
}

/// The power of a positive base, if it is a fraction of manageable length.
fn exact_power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    let power = exponent.numer().abs().to_u32()?;
    let degree = exponent.denom().to_u32()?;
    if u64::from(degree) > length(base)
        || length(base) * u64::from(power) > MAX_EXACT_BITS * u64::from(degree)
    {
        return None;
    }
    let root = Rational::new_raw(base.numer().nth_root(degree), base.denom().nth_root(degree));
    if Pow::pow(&root, degree) != *base {
        return None;
    }
    let result = Pow::pow(&root, power);
    Some(if exponent.is_negative() { result.recip() } else { result })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_encloses(number: Computed, digits: &str) {
        let number = number.unwrap();
        let reference = Real::parse_decimal(digits).unwrap();
        let error = number.minus(&reference).unwrap().over(&reference).unwrap().abs();
        assert!(error.float_bounds().1 < 1e-38, "{number} is not {digits}");
    }

    #[test]
    fn irrational_results_match_the_known_digits() {
        assert_encloses(Real::integer(1).exp(), "2.7182818284590452353602874713526624977572");
        assert_encloses(Real::integer(2).ln(), "0.6931471805599453094172321214581765680755");
        assert_encloses(Real::integer(2).sqrt(), "1.4142135623730950488016887242096980785697");
        assert_encloses(Real::parse_decimal("1e-60").unwrap().exp_m1(), "1e-60");
    }

    #[test]
    fn rational_results_stay_exact() {
        assert_eq!(Real::ratio(1, 4).pow(&Real::ratio(-3, 2)), Ok(Real::integer(8)));
        assert_eq!(Real::integer(1000).log(&Real::integer(10)), Ok(Real::integer(3)));
        assert_eq!(Real::integer(2).log(&Real::integer(8)), Ok(Real::ratio(1, 3)));
        assert_eq!(Real::integer(-2).pow(&Real::integer(-3)), Ok(Real::ratio(-1, 8)));
    }

    #[test]
    fn a_huge_power_is_enclosed_instead() {
        let power = Real::ratio(999_999, 1_000_000).pow(&Real::integer(1_000_000)).unwrap();
        assert!((power.to_f64() - (1e6 * (-1e-6_f64).ln_1p()).exp()).abs() < 1e-15);
    }
}
