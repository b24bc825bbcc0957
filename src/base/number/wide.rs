//! Binary floats of any precision whose exponent never under- or overflows.

use super::Rational;
use dashu_float::FBig;
use dashu_float::round::mode;
use dashu_int::{IBig, UBig};
use num_bigint::{BigInt, Sign};

/// An operation rounds to the larger precision of its operands, and errs by less than one unit in
/// the last place.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Wide(pub(super) FBig<mode::Zero, 2>);

impl Wide {
    /// The least precision that any `Wide` has.
    pub const BITS: usize = 192;

    /// `mantissa` times two to the `exponent`.
    pub fn scaled(mantissa: i64, exponent: isize) -> Wide {
        Wide(FBig::from_parts(IBig::from(mantissa), exponent)).with_bits(Wide::BITS)
    }

    /// Exact for every finite float.
    pub fn from_float(number: f64) -> Wide {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(number);
        Wide::scaled(mantissa as i64 * i64::from(sign), isize::from(exponent))
    }

    /// Errs by at most three roundings.
    pub fn from_rational(number: &Rational) -> Wide {
        let convert = |integer: &BigInt| {
            let magnitude = IBig::from(UBig::from_le_bytes(&integer.magnitude().to_bytes_le()));
            let signed = if integer.sign() == Sign::Minus { -magnitude } else { magnitude };
            Wide(FBig::from_parts(signed, 0)).with_bits(Wide::BITS).0
        };
        Wide(convert(number.numer()) / convert(number.denom()))
    }

    pub fn with_bits(self, bits: usize) -> Wide {
        Wide(self.0.with_precision(bits).value())
    }

    /// Exact, so the exponent must be modest.
    pub fn to_rational(&self) -> Rational {
        let repr = self.0.repr();
        let mantissa = BigInt::from_signed_bytes_le(&repr.significand().to_le_bytes());
        match usize::try_from(repr.exponent()) {
            Ok(shift) => Rational::from_integer(mantissa << shift),
            Err(_) => Rational::new(mantissa, BigInt::from(1) << repr.exponent().unsigned_abs()),
        }
    }

    /// The magnitude lies below two to this power, and is at least half of that. Zero gives 0.
    pub fn magnitude(&self) -> isize {
        self.0.repr().exponent() + self.0.repr().digits() as isize
    }

    /// The nearest float.
    pub fn to_float(&self) -> f64 {
        let sign = if self.is_negative() { -1.0 } else { 1.0 };
        match self.magnitude() {
            ..-1080 => 0.0,
            1030.. => sign * f64::INFINITY,
            _ => self.0.repr().to_f64().value(),
        }
    }

    pub fn float_below(&self) -> f64 {
        let nearest = self.to_float().min(f64::MAX);
        let is_above = nearest.is_finite() && Wide::from_float(nearest) > *self;
        if is_above { nearest.next_down() } else { nearest }
    }

    pub fn float_above(&self) -> f64 {
        0.0 - self.negated().float_below()
    }

    pub fn is_negative(&self) -> bool {
        *self.0.repr().significand() < IBig::ZERO
    }

    pub fn negated(&self) -> Wide {
        if self.0.repr().significand().is_zero() { self.clone() } else { Wide(-self.0.clone()) }
    }

    pub fn abs(&self) -> Wide {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    /// The number times two to the `power`, exactly.
    pub fn shifted(&self, power: isize) -> Wide {
        Wide(self.0.clone() << power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_survive_the_round_trip() {
        for number in [0.0, 1.0, -0.1, 1e-310, 5e-324, f64::MAX, -3e200] {
            let wide = Wide::from_float(number);
            assert_eq!(
                (wide.float_below(), wide.to_float(), wide.float_above()),
                (number, number, number)
            );
            assert_eq!(Some(wide.to_rational()), Rational::from_float(number));
        }
    }

    #[test]
    fn numbers_beyond_the_floats_are_still_enclosed() {
        let tiny = Wide::scaled(1, -5000);
        let huge = Wide::scaled(1, 5000);
        assert_eq!((tiny.float_below(), tiny.float_above()), (0.0, 5e-324));
        assert_eq!((huge.float_below(), huge.float_above()), (f64::MAX, f64::INFINITY));
    }
}
