//! Real numbers as expressions compute them: exact fractions, or tight enclosures where no fraction
//! will do.

use super::{Rational, Scalar, Wide, round_to_digits, show};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq)]
pub enum Real {
    Exact(Rational),
    Between(Wide, Wide),
    /// Only a query can be infinite; arithmetic never makes it from finite numbers.
    Infinite {
        negative: bool,
    },
}

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Overflow,
    DivisionByZero,
    NegativePower,
    /// Not a number, for the given reason.
    Undefined(&'static str),
    /// The answer depends on where in its enclosure a number lies.
    Undecided,
}

pub(super) type Computed = Result<Real, Fault>;

/// Fractions longer than this take seconds to reduce, so products and powers give way to
/// enclosures.
pub(super) const MAX_EXACT_BITS: u64 = 1 << 16;

impl Real {
    /// No number reaches two to this power.
    pub const MAX_MAGNITUDE: isize = 1 << 30;
    pub const INFINITY: Real = Real::Infinite { negative: false };

    pub fn integer(number: i64) -> Real {
        Real::Exact(Rational::from_integer(number.into()))
    }

    pub fn ratio(numerator: i64, denominator: i64) -> Real {
        Real::Exact(Rational::new(numerator.into(), denominator.into()))
    }

    /// The exact value of an unsigned decimal literal, or `None` if it is malformed or absurdly
    /// long.
    pub fn parse_decimal(text: &str) -> Option<Real> {
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let exponent = exponent.parse::<i64>().ok()?.checked_sub(fraction.len() as i64)?;
        let only_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !only_digits || digits.len() > 5000 || exponent.unsigned_abs() > 5000 {
            return None;
        }
        let mantissa: BigInt = format!("{whole}{fraction}").parse().ok()?;
        let scale = BigInt::from(10).pow(exponent.unsigned_abs() as u32);
        Some(Real::Exact(if exponent < 0 {
            Rational::new(mantissa, scale)
        } else {
            (mantissa * scale).into()
        }))
    }

    /// A number as people type it on a command line: signed, and perhaps a fraction.
    pub fn parse_signed(text: &str) -> Option<Real> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (numerator, denominator) = unsigned.split_once('/').unwrap_or((unsigned, "1"));
        let magnitude =
            Real::parse_decimal(numerator)?.over(&Real::parse_decimal(denominator)?).ok()?;
        Some(if text.starts_with('-') { magnitude.negated() } else { magnitude })
    }

    pub fn exact(&self) -> Option<&Rational> {
        match self {
            Real::Exact(exact) => Some(exact),
            _ => None,
        }
    }

    /// Text that is the same only for the same number, or the same enclosure.
    pub fn fingerprint(&self) -> String {
        let digits =
            |end: &Wide| format!("{:x}p{}", end.0.repr().significand(), end.0.repr().exponent());
        match self {
            Real::Exact(exact) => exact.to_string(),
            Real::Between(lower, upper) => format!("{}..{}", digits(lower), digits(upper)),
            Real::Infinite { .. } => self.to_string(),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.exact().is_some_and(Scalar::is_zero)
    }

    pub fn is_one(&self) -> bool {
        self.exact().is_some_and(num_traits::One::is_one)
    }

    /// Encloses candidates for the extremes of a result, each of which may be off by a few
    /// roundings.
    pub(super) fn hull<const N: usize>(candidates: [Wide; N]) -> Computed {
        let mut lower = &candidates[0];
        let mut upper = &candidates[0];
        for candidate in &candidates {
            if candidate.magnitude().abs() > Real::MAX_MAGNITUDE {
                return Err(Fault::Overflow);
            }
            lower = if candidate < lower { candidate } else { lower };
            upper = if candidate > upper { candidate } else { upper };
        }
        let margin = |end: &Wide| end.abs().shifted(8 - Wide::BITS as isize);
        Ok(Real::Between(lower.minus(&margin(lower)), upper.plus(&margin(upper))))
    }

    pub(super) fn ends(&self) -> Result<(Wide, Wide), Fault> {
        match self {
            Real::Exact(exact)
                if exact.denom().magnitude().count_ones() == 1 && exact.numer().bits() < 128 =>
            {
                Ok((exact.to_wide(), exact.to_wide()))
            }
            Real::Exact(exact) => Real::hull([exact.to_wide()])?.ends(),
            Real::Between(lower, upper) => Ok((lower.clone(), upper.clone())),
            Real::Infinite { .. } => Err(Fault::Undefined("an operand is infinite")),
        }
    }

    /// The number as an enclosure, with which arithmetic takes the same time however much of it is
    /// done.
    pub fn enclosed(&self) -> Real {
        self.ends().map_or_else(|_| self.clone(), |(lower, upper)| Real::Between(lower, upper))
    }

    /// A point of the enclosure, if the whole of it lies within that relative distance.
    pub(super) fn tight(&self, tolerance: f64) -> Option<Wide> {
        if let Real::Exact(exact) = self {
            return Some(exact.to_wide());
        }
        let (lower, upper) = self.ends().ok()?;
        (upper.minus(&lower) <= lower.abs().times(&Wide::from_float(tolerance))).then_some(lower)
    }

    /// Floats that enclose the number.
    pub fn float_bounds(&self) -> (f64, f64) {
        match self {
            Real::Exact(exact) => {
                let nearest = Scalar::to_f64(exact).clamp(f64::MIN, f64::MAX);
                match Rational::from_f64(nearest).cmp(exact) {
                    Ordering::Less => (nearest, nearest.next_up()),
                    Ordering::Equal => (nearest, nearest),
                    Ordering::Greater => (nearest.next_down(), nearest),
                }
            }
            Real::Between(lower, upper) => (lower.float_below(), upper.float_above()),
            Real::Infinite { .. } => (self.to_f64(), self.to_f64()),
        }
    }

    /// The float that best stands for the number.
    pub fn to_f64(&self) -> f64 {
        match self {
            Real::Exact(exact) => Scalar::to_f64(exact),
            Real::Between(lower, upper) => lower.plus(upper).shifted(-1).to_float(),
            Real::Infinite { negative: true } => f64::NEG_INFINITY,
            Real::Infinite { negative: false } => f64::INFINITY,
        }
    }

    /// Whether the middle of the enclosure is within a relative `precision` of all of it.
    pub fn is_within(&self, precision: f64) -> bool {
        !matches!(self, Real::Between(..)) || self.tight(2.0 * precision).is_some()
    }

    /// The least and the greatest ordering that the two numbers may have.
    pub fn orderings(&self, other: &Real) -> (Ordering, Ordering) {
        let rank = |number: &Real| match number {
            Real::Infinite { negative } => 1 - 2 * i8::from(*negative),
            _ => 0,
        };
        let order = |a: &Wide, b: &Wide| a.partial_cmp(b).unwrap_or(Ordering::Equal);
        if let (Real::Exact(a), Real::Exact(b)) = (self, other) {
            let ordering = a.cmp(b);
            return (ordering, ordering);
        }
        match (self.ends(), other.ends()) {
            (Ok(a), Ok(b)) => (order(&a.0, &b.1), order(&a.1, &b.0)),
            _ => (rank(self).cmp(&rank(other)), rank(self).cmp(&rank(other))),
        }
    }

    pub fn compare(&self, other: &Real) -> Result<Ordering, Fault> {
        let (least, greatest) = self.orderings(other);
        if least == greatest { Ok(least) } else { Err(Fault::Undecided) }
    }

    pub fn sign(&self) -> Result<Ordering, Fault> {
        match self {
            Real::Exact(exact) => Ok(exact.numer().sign().cmp(&num_bigint::Sign::NoSign)),
            _ => self.compare(&Real::integer(0)),
        }
    }

    pub fn negated(&self) -> Real {
        match self {
            Real::Exact(exact) => Real::Exact(-exact),
            Real::Between(lower, upper) => Real::Between(upper.negated(), lower.negated()),
            Real::Infinite { negative } => Real::Infinite { negative: !negative },
        }
    }

    pub fn plus(&self, other: &Real) -> Computed {
        match (self, other) {
            (Real::Exact(a), Real::Exact(b)) => Ok(Real::Exact(a.plus(b))),
            (Real::Infinite { .. }, Real::Infinite { .. }) if self != other => {
                Err(Fault::Undefined("infinity minus infinity has no value"))
            }
            (infinite @ Real::Infinite { .. }, _) | (_, infinite @ Real::Infinite { .. }) => {
                Ok(infinite.clone())
            }
            _ => {
                let a = self.ends()?;
                let b = other.ends()?;
                Real::hull([a.0.plus(&b.0), a.1.plus(&b.1)])
            }
        }
    }

    pub fn minus(&self, other: &Real) -> Computed {
        self.plus(&other.negated())
    }

    pub fn times(&self, other: &Real) -> Computed {
        match (self, other) {
            (Real::Exact(a), Real::Exact(b)) if length(a).min(length(b)) < MAX_EXACT_BITS => {
                Ok(Real::Exact(a.times(b)))
            }
            (Real::Infinite { .. }, _) | (_, Real::Infinite { .. }) => {
                match (self.sign()?, other.sign()?) {
                    (Ordering::Equal, _) | (_, Ordering::Equal) => {
                        Err(Fault::Undefined("zero times infinity has no value"))
                    }
                    (a, b) => Ok(Real::Infinite { negative: a != b }),
                }
            }
            _ if self.is_zero() || other.is_zero() => Ok(Real::integer(0)),
            _ => {
                let a = self.ends()?;
                let b = other.ends()?;
                Real::hull([a.0.times(&b.0), a.0.times(&b.1), a.1.times(&b.0), a.1.times(&b.1)])
            }
        }
    }

    pub fn over(&self, divisor: &Real) -> Computed {
        if divisor.sign()? == Ordering::Equal {
            return Err(Fault::DivisionByZero);
        }
        let reciprocal = match divisor {
            Real::Exact(exact) => Real::Exact(exact.recip()),
            Real::Between(lower, upper) => {
                Real::hull([Wide::one().over(lower), Wide::one().over(upper)])?
            }
            Real::Infinite { .. } => Real::integer(0),
        };
        self.times(&reciprocal)
    }

    pub fn min(&self, other: &Real) -> Real {
        self.negated().max(&other.negated()).negated()
    }

    pub fn max(&self, other: &Real) -> Real {
        let larger = |a: Wide, b: Wide| if a > b { a } else { b };
        match self.orderings(other) {
            (Ordering::Equal | Ordering::Greater, _) => self.clone(),
            (_, Ordering::Equal | Ordering::Less) => other.clone(),
            _ => match (self.ends(), other.ends()) {
                (Ok(a), Ok(b)) => Real::Between(larger(a.0, b.0), larger(a.1, b.1)),
                _ => unreachable!("an infinite number is ordered against every other"),
            },
        }
    }

    /// An enclosure from this number's lower end to the other's upper end.
    pub fn reaching_to(&self, other: &Real) -> Real {
        match (self.ends(), other.ends()) {
            (Ok(ends), Ok(other_ends)) if self != other => Real::Between(ends.0, other_ends.1),
            _ => self.clone(),
        }
    }

    pub fn abs(&self) -> Real {
        self.max(&self.negated()).max(&Real::integer(0))
    }

    pub fn floor(&self) -> Result<i64, Fault> {
        let floor = |exact: &Rational| exact.floor().to_integer().to_i64().ok_or(Fault::Overflow);
        let floor_wide = |end: &Wide| match end.magnitude() {
            ..0 => Ok(-i64::from(end.is_negative())),
            65.. => Err(Fault::Overflow),
            _ => floor(&end.to_rational()),
        };
        match self {
            Real::Exact(exact) => floor(exact),
            Real::Between(lower, upper) => {
                let least = floor_wide(lower)?;
                if least == floor_wide(upper)? { Ok(least) } else { Err(Fault::Undecided) }
            }
            Real::Infinite { .. } => Err(Fault::Overflow),
        }
    }
}

/// How many bits it takes to write a fraction down.
pub(super) fn length(exact: &Rational) -> u64 {
    exact.numer().bits() + exact.denom().bits()
}

impl std::fmt::Display for Real {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Real::Exact(exact) if exact.is_integer() && exact.numer().abs().bits() < 64 => {
                write!(formatter, "{exact}")
            }
            _ => formatter.write_str(&show(round_to_digits(self.to_f64(), 15))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_literals_are_exact() {
        let number = |text| Real::parse_decimal(text).unwrap();
        assert_eq!(number("0.1").plus(&number(".2")), Ok(number("3e-1")));
        assert_eq!(number("1.5e+3"), Real::integer(1500));
        assert_eq!(Real::parse_decimal("1e99999999"), None);
    }

    #[test]
    fn overlapping_enclosures_are_not_ordered() {
        let around_one = f64::enclosing(&0.9, &1.1);
        assert_eq!(around_one.compare(&Real::integer(1)), Err(Fault::Undecided));
        assert_eq!(around_one.compare(&Real::integer(2)), Ok(Ordering::Less));
        assert_eq!(around_one.compare(&Real::INFINITY), Ok(Ordering::Less));
        assert_eq!(around_one.floor(), Err(Fault::Undecided));
        assert_eq!(
            Real::integer(1).over(&around_one.minus(&Real::integer(1)).unwrap()),
            Err(Fault::Undecided)
        );
    }

    #[test]
    fn float_bounds_enclose_a_third() {
        let (lower, upper) = Real::ratio(1, 3).float_bounds();
        assert_eq!((lower, upper), (1.0 / 3.0, (1.0_f64 / 3.0).next_up()));
    }
}
