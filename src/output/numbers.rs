//! Decimal forms of numbers that are known within bounds.

use crate::analysis::Requirement;
use crate::check::Accuracy;
use crate::number::{Interval, Real, representative, round_to_digits, rounded_outwards, show};

/// For a number beyond the range of floats, itself as a mantissa and a power of ten.
pub fn beyond_floats(number: &Real) -> Option<(Real, i64)> {
    let estimate = number.to_f64().abs();
    if (1e-300..1e300).contains(&estimate) || matches!(number, Real::Infinite { .. }) {
        return None;
    }
    let exponent = (number.abs().ln().ok()?.to_f64() / std::f64::consts::LN_10).floor() as i64;
    Some((number.times(&Real::integer(10).pow(&Real::integer(-exponent)).ok()?).ok()?, exponent))
}

/// Bounds that miss the precision still stand for a value, with fewer digits, while they are this
/// close.
const LOOSEST_PRECISION: f64 = 1e-3;

/// The relative precision to which the middle of the bounds can be given. `None` if it is no value
/// at all.
pub(super) fn shown_precision(number: &Real, accuracy: Accuracy) -> Option<f64> {
    let asked = match accuracy {
        Accuracy::Relative(precision) => precision,
        Accuracy::Exact => 1e-12,
    };
    let looser = std::iter::successors(Some(LOOSEST_PRECISION), |precision| Some(precision / 10.0));
    let met =
        looser.take_while(|&precision| precision > asked && number.is_within(precision)).last();
    if number.is_within(asked) { Some(asked) } else { met }
}

/// Each end on its own, since one may lie beyond the floats where the other does not.
pub(super) fn ends(number: &Real) -> [String; 2] {
    let Real::Between(lower, upper) = number else { return [(); 2].map(|()| number.to_string()) };
    let [_, low, _] = with_bounds(&Real::Between(lower.clone(), lower.clone()), 6);
    let [_, _, high] = with_bounds(&Real::Between(upper.clone(), upper.clone()), 6);
    [low, if upper.magnitude() >= Real::MAX_MAGNITUDE { "inf".to_owned() } else { high }]
}

/// How many significant digits show a number of this relative precision.
pub(super) fn digits_for(precision: f64) -> usize {
    ((-precision.log10()).ceil() as usize + 1).clamp(3, 15)
}

/// A number and its bounds, to so many significant digits. The bounds are rounded outwards.
pub fn with_bounds(number: &Real, digits: usize) -> [String; 3] {
    if let Some((mantissa, exponent)) = beyond_floats(number) {
        return with_bounds(&mantissa, digits).map(|mantissa| format!("{mantissa}e{exponent}"));
    }
    let (lower, upper) = number.float_bounds();
    let [lower, upper] = rounded_outwards(lower, upper, digits + 1);
    [show(round_to_digits(representative(number), digits)), lower, upper]
}

/// What an interval says of a requirement.
pub(super) fn verdict(requirement: Option<&Requirement>, bounds: Interval) -> Option<&'static str> {
    requirement.map(|requirement| {
        requirement
            .verdict(bounds)
            .map_or("undecided", |holds| if holds { "satisfied" } else { "violated" })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Scalar;

    #[test]
    fn printed_bounds_are_rounded_outwards() {
        assert_eq!(
            with_bounds(&f64::enclosing(&0.123456, &0.123458), 4),
            ["0.1235", "0.12345", "0.12346"]
        );
        assert_eq!(
            with_bounds(&f64::enclosing(&-2.5e-9, &-2.4999999e-9), 3),
            ["-2.5e-9", "-2.501e-9", "-2.499e-9"]
        );
    }

    #[test]
    fn a_number_beyond_the_floats_keeps_its_digits() {
        assert_eq!(with_bounds(&Real::parse_decimal("3.25e-900").unwrap(), 7)[0], "3.25e-900");
    }
}
