//! Sums and products of long fractions.
//!
//! `num-rational` reduces each result with a binary GCD, which takes one pass over both numbers for
//! every bit. That is nearly all the time of an exact solution, so these use Lehmer's GCD, on
//! operands that are as short as possible.

use super::Rational;
use dashu_int::UBig;
use dashu_int::ops::Gcd;
use num_bigint::{BigInt, BigUint};
use num_traits::{One, ToPrimitive, Zero};

/// Neither may be zero.
fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    if let (Some(a), Some(b)) = (a.magnitude().to_u64(), b.magnitude().to_u64()) {
        return a.gcd(b).into();
    }
    let convert = |number: &BigInt| UBig::from_le_bytes(&number.magnitude().to_bytes_le());
    BigUint::from_bytes_le(&convert(a).gcd(convert(b)).to_le_bytes()).into()
}

pub(super) fn sum(a: &Rational, b: &Rational) -> Rational {
    if a.is_zero() || b.is_zero() {
        return if a.is_zero() { b } else { a }.clone();
    }
    let common = gcd(a.denom(), b.denom());
    let big_int = a.denom() / &common;
    let numerator = a.numer() * (b.denom() / &common) + b.numer() * &big_int;
    if numerator.is_zero() {
        return Rational::zero();
    }
    let shared = gcd(&numerator, &common);
    Rational::new_raw(numerator / &shared, big_int * (b.denom() / &shared))
}

pub(super) fn product(a: &Rational, b: &Rational) -> Rational {
    if a.is_zero() || b.is_one() {
        return a.clone();
    }
    if b.is_zero() || a.is_one() {
        return b.clone();
    }
    let first = gcd(a.numer(), b.denom());
    let second = gcd(b.numer(), a.denom());
    Rational::new_raw(
        (a.numer() / &first) * (b.numer() / &second),
        (a.denom() / &second) * (b.denom() / &first),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_those_of_the_library_in_lowest_terms() {
        let long = |seed: i32| BigInt::from(seed).pow(45) * 6;
        let numbers: Vec<Rational> = (-3..5)
            .flat_map(|top| {
                (1..5).map(move |bottom| Rational::new(long(top), long(bottom) + top % 2))
            })
            .collect();
        for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
            assert_eq!(sum(a, b).into_raw(), (a + b).into_raw());
            assert_eq!(product(a, b).into_raw(), (a * b).into_raw());
        }
    }
}
