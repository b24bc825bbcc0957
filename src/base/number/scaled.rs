//! Bounds in doubles that share an exponent of their own. They never underflow, as the chance of a
//! hundred failures at once would, and only what is surely 0 has an upper bound of 0.

use super::arithmetic::Arithmetic;
use super::{Real, Scalar, Wide};

/// A non-negative number between `lower` and `upper`, times 2 to the power of `BITS * scale`.
///
/// `upper` is 0, or between `SMALL` and `LARGE`. `lower` is 0, or at least `FLOOR`. So every
/// product of two is a normal double.
#[derive(Clone, Copy, Debug)]
pub struct Scaled {
    lower: f64,
    upper: f64,
    scale: i32,
}

const BITS: isize = 200;
const LARGE: f64 = f64::from_bits((1023 + BITS as u64) << 52);
const SMALL: f64 = 1.0 / LARGE;
const FLOOR: f64 = SMALL * SMALL;
/// Anything smaller is only known to lie between 0 and this.
const LEAST_SCALE: i32 = -(1 << 20);

/// They cover two roundings, and their own.
const DOWN: f64 = 1.0 - 2.0 * f64::EPSILON;
const UP: f64 = 1.0 + 2.0 * f64::EPSILON;

impl Scaled {
    const ZERO: Scaled = Scaled { lower: 0.0, upper: 0.0, scale: 0 };

    /// Around the results of a sum, a product, or both.
    #[inline(always)]
    fn rounded(lower: f64, upper: f64, scale: i32) -> Scaled {
        let result = Scaled { lower: lower * DOWN, upper: upper * UP, scale };
        let is_normal = result.lower >= SMALL && result.upper <= LARGE && scale >= LEAST_SCALE;
        if is_normal { result } else { result.normalised() }
    }

    #[cold]
    fn normalised(self) -> Scaled {
        let Scaled { mut lower, mut upper, mut scale } = self;
        if upper <= 0.0 {
            return Scaled::ZERO;
        }
        while !(SMALL..=LARGE).contains(&upper) {
            let (factor, change) = if upper < SMALL { (LARGE, -1) } else { (SMALL, 1) };
            lower *= factor;
            upper *= factor;
            scale += change;
        }
        let is_lost = lower < FLOOR || scale < LEAST_SCALE;
        Scaled { lower: if is_lost { 0.0 } else { lower }, upper, scale: scale.max(LEAST_SCALE) }
    }

    /// The bounds at a scale that is not below its own, unless it is 0.
    #[inline(always)]
    fn at(self, scale: i32) -> [f64; 2] {
        match scale - self.scale {
            _ if scale == self.scale || self.upper == 0.0 => [self.lower, self.upper],
            1 => [self.lower * SMALL, self.upper * SMALL],
            2 => [self.lower * FLOOR, self.upper * FLOOR],
            _ => [0.0, FLOOR],
        }
    }

    #[inline(always)]
    fn common_scale(self, other: Scaled) -> i32 {
        match () {
            _ if self.upper == 0.0 => other.scale,
            _ if other.upper == 0.0 => self.scale,
            _ => self.scale.max(other.scale),
        }
    }

    /// `None` unless the number is finite. What lies below 0 in its enclosure is left out.
    pub fn of(number: &Real) -> Option<Scaled> {
        let (lower, upper) = number.float_bounds();
        if number.is_zero() || (lower >= SMALL && upper <= LARGE) {
            return Some(Scaled { lower, upper, scale: 0 });
        }
        let (lower, upper) = number.ends().ok()?;
        let scale = upper.magnitude() / BITS;
        let [lower, upper] = [lower, upper].map(|end| end.shifted(-BITS * scale));
        let scale = i32::try_from(scale).ok()?;
        Some(Scaled { lower: lower.float_below(), upper: upper.float_above(), scale }.normalised())
    }

    /// The divisor's lower bound must be positive, or the result has no upper bound to speak of.
    pub fn over(self, divisor: Scaled) -> Scaled {
        match divisor.lower {
            _ if self.upper == 0.0 => self,
            0.0 => Scaled { lower: 0.0, upper: 1.0, scale: -LEAST_SCALE / 2 },
            least => Scaled::rounded(
                self.lower / divisor.upper,
                self.upper / least,
                self.scale - divisor.scale,
            ),
        }
    }

    /// Whether its upper bound is above the other's.
    pub fn exceeds(self, other: Scaled) -> bool {
        let scale = self.common_scale(other);
        self.at(scale)[1] > other.at(scale)[1]
    }

    /// The distance between the bounds, as a share of the upper one.
    pub fn width(self) -> f64 {
        if self.upper == 0.0 { 0.0 } else { 1.0 - self.lower / self.upper }
    }

    /// Anything from 0 up to it.
    pub fn or_less(self) -> Scaled {
        Scaled { lower: 0.0, ..self }
    }

    /// Anything within the `error` of it.
    pub fn give_or_take(self, error: Scaled) -> Scaled {
        let scale = self.common_scale(error);
        let [ends, [_, error]] = [self.at(scale), error.at(scale)];
        Scaled::rounded(ends[0] - error, ends[1] + error, scale)
    }

    pub fn to_real(self) -> Real {
        if self.upper == 0.0 || (self.lower == self.upper && self.scale == 0) {
            return f64::enclosing(&self.lower, &self.upper);
        }
        let end = |end: f64| Wide::from_float(end).shifted(BITS * self.scale as isize);
        Real::Between(end(self.lower), end(self.upper))
    }
}

/// Computes with [`Scaled`] numbers.
pub struct Floats;

impl Arithmetic for Floats {
    type Number = Scaled;

    #[inline(always)]
    fn zero() -> Scaled {
        Scaled::ZERO
    }

    #[inline(always)]
    fn one() -> Scaled {
        Scaled { lower: 1.0, upper: 1.0, scale: 0 }
    }

    #[inline(always)]
    fn is_zero(number: &Scaled) -> bool {
        number.upper == 0.0
    }

    #[inline]
    fn magnitude(number: &Scaled) -> f64 {
        if number.scale == 0 { number.upper } else { number.upper * LARGE.powi(number.scale) }
    }

    #[inline(always)]
    fn plus(&mut self, a: &Scaled, b: &Scaled) -> Scaled {
        let scale = if a.scale == b.scale { a.scale } else { a.common_scale(*b) };
        let [a, b] = [a.at(scale), b.at(scale)];
        Scaled::rounded(a[0] + b[0], a[1] + b[1], scale)
    }

    #[inline(always)]
    fn times(&mut self, a: &Scaled, b: &Scaled) -> Scaled {
        Scaled::rounded(a.lower * b.lower, a.upper * b.upper, a.scale + b.scale)
    }

    #[inline(always)]
    fn add_product(&mut self, sum: &mut Scaled, a: &Scaled, b: &Scaled) {
        if a.upper == 0.0 || b.upper == 0.0 {
            return;
        }
        *sum = match a.scale + b.scale == sum.scale {
            true => Scaled::rounded(
                sum.lower + a.lower * b.lower,
                sum.upper + a.upper * b.upper,
                sum.scale,
            ),
            false => {
                let product = self.times(a, b);
                self.plus(sum, &product)
            }
        };
    }

    #[inline]
    fn difference(&mut self, ways: [[&Scaled; 2]; 2]) -> Scaled {
        let [a, b] = ways[usize::from(Self::magnitude(ways[1][0]) < Self::magnitude(ways[0][0]))];
        let scale = a.common_scale(*b);
        let [a, b] = [a.at(scale), b.at(scale)];
        Scaled::rounded(a[0] - b[1], a[1] - b[0], scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Rational;
    use rand::prelude::*;

    #[test]
    fn random_operations_far_below_the_floats_enclose_their_fractions() {
        let mut tight = 0;
        for seed in 0..40 {
            let rng = &mut StdRng::seed_from_u64(seed);
            let mut numbers = vec![(Rational::zero(), Floats::zero())];
            for _ in 0..6 {
                let text = format!("{}e-{}", rng.random_range(1..99), rng.random_range(0..200));
                let real = Real::parse_decimal(&text).unwrap();
                numbers.push((real.exact().unwrap().clone(), Scaled::of(&real).unwrap()));
            }
            for _ in 0..12 {
                let [(a, x), (b, y)] = [(); 2].map(|()| numbers.choose(rng).unwrap().clone());
                let (exact, bounds) = match rng.random_range(0..3) {
                    0 if a >= b => (a - b, Floats.difference([[&x, &y]; 2])),
                    1 if rng.random() => (a * b, Floats.times(&x, &y)),
                    1 => {
                        let mut sum = x;
                        Floats.add_product(&mut sum, &x, &y);
                        (&a + &a * b, sum)
                    }
                    _ => (a + b, Floats.plus(&x, &y)),
                };
                let (lower, upper) = bounds.to_real().ends().unwrap();
                assert!(lower.to_rational() <= exact && exact <= upper.to_rational(), "{seed}");
                tight += usize::from(bounds.to_real().is_within(1e-13));
                numbers.push((exact, bounds));
            }
        }
        assert!(tight > 400, "only {tight} bounds are of use");
    }
}
