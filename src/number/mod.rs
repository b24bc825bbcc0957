//! The kinds of number that samlc computes with.
//!
//! [`Real`] is the value of an expression: exact where it can be. Solvers work in a [`Scalar`], and
//! carry [`Bounds`] that account for every rounding.

pub(crate) mod binomial;
mod bounds;
pub(crate) mod circuit;
mod fraction;
mod functions;
mod interval;
pub(crate) mod law;
mod real;
mod scalar;
mod wide;

pub(crate) use bounds::Bounds;
pub(crate) use interval::{Enclosure, Interval};
pub(crate) use real::{Fault, Real};
pub(crate) use scalar::Scalar;
pub(crate) use wide::Wide;

pub(crate) type Rational = num_rational::BigRational;

/// Plain notation for everyday sizes and scientific notation beyond, with the digits that identify
/// the float.
pub(crate) fn show(number: f64) -> String {
    if number == 0.0 || !number.is_finite() || (1e-4..1e15).contains(&number.abs()) {
        format!("{number}")
    } else {
        format!("{number:e}")
    }
}

/// The float nearest to `number` rounded to so many significant digits.
pub(crate) fn round_to_digits(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// The float that stands for a number: the middle of its bounds, without the noise of the last
/// digits.
pub(crate) fn representative(number: &Real) -> f64 {
    let (lower, upper) = number.float_bounds();
    let middle = number.to_f64();
    let tidy = [12, 15].map(|digits| round_to_digits(middle, digits));
    let is_fair = |tidy: &f64| {
        lower <= *tidy && *tidy <= upper && (tidy - middle).abs() <= 1e-14 * middle.abs()
    };
    tidy.into_iter().find(is_fair).filter(|_| number.exact().is_none()).unwrap_or(middle)
}
