//! The kinds of number that samlc computes with.
//!
//! [`Real`] is the value of an expression: exact where it can be. Solvers work in a [`Scalar`], and
//! carry [`Bounds`] that account for every rounding.

mod arithmetic;
pub mod binomial;
mod bounds;
pub mod circuit;
mod fraction;
mod functions;
mod interval;
pub mod law;
pub mod poisson;
mod real;
mod scalar;
mod scaled;
mod sum;
mod wide;

pub use arithmetic::{Arithmetic, Reals, Rounded};
pub use bounds::Bounds;
pub use interval::{Enclosure, Interval};
pub use real::{Fault, Real};
pub use scalar::Scalar;
pub use scaled::{Floats, Scaled};
pub use sum::Sum;
pub use wide::Wide;

pub type Rational = num_rational::BigRational;

/// Plain notation for everyday sizes and scientific notation beyond, with the digits that identify
/// the float.
pub fn show(number: f64) -> String {
    let is_plain = number == 0.0 || !number.is_finite() || (1e-4..1e15).contains(&number.abs());
    if is_plain { format!("{number}") } else { format!("{number:e}") }
}

/// The float nearest to `number` rounded to so many significant digits.
pub fn round_to_digits(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// The float that stands for a number: the middle of its bounds, without the noise of the last
/// digits.
pub fn representative(number: &Real) -> f64 {
    let (lower, upper) = number.float_bounds();
    let middle = number.to_f64();
    let tidy = [12, 15].map(|digits| round_to_digits(middle, digits));
    let is_fair = |tidy: &f64| {
        lower <= *tidy && *tidy <= upper && (tidy - middle).abs() <= 1e-14 * middle.abs()
    };
    tidy.into_iter().find(is_fair).filter(|_| number.exact().is_none()).unwrap_or(middle)
}

pub fn rounded_outwards(lower: f64, upper: f64, digits: usize) -> [String; 2] {
    [-rounded_up(-lower, digits) + 0.0, rounded_up(upper, digits)].map(show)
}

/// A decimal of so many digits that is no less than the float.
fn rounded_up(number: f64, digits: usize) -> f64 {
    if !number.is_finite() || (number.fract() == 0.0 && number.abs() < 1e7) {
        return number;
    }
    let digits = digits.min(15);
    let nearest = round_to_digits(number, digits);
    // A decimal that reads back as this very float may still lie just below it.
    let last_place = 10_f64.powf(number.abs().log10().floor() + 1.0 - digits as f64);
    if nearest > number { nearest } else { round_to_digits(nearest + last_place, digits) }
}
