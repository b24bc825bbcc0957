//! Small polynomials in several parameters. Everything here gives up, with `None`, when its
//! allowance runs out.

use crate::number::{Rational, Scalar};
use std::collections::BTreeMap;

/// The exponent of each parameter, without trailing zeros. The order of vectors is then the
/// lexicographic term order.
pub type Monomial = Vec<u32>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial(pub BTreeMap<Monomial, Rational>);

/// How many more products of terms may be formed.
pub(super) struct Allowance(pub usize);

fn combined(
    a: &Monomial,
    b: &Monomial,
    combine: impl Fn(u32, u32) -> Option<u32>,
) -> Option<Monomial> {
    let exponent = |monomial: &Monomial, index: usize| monomial.get(index).copied().unwrap_or(0);
    let mut result: Monomial = (0..a.len().max(b.len()))
        .map(|index| combine(exponent(a, index), exponent(b, index)))
        .collect::<Option<_>>()?;
    result.truncate(result.iter().rposition(|&exponent| exponent > 0).map_or(0, |last| last + 1));
    Some(result)
}

impl Polynomial {
    pub(super) fn term(monomial: Monomial, coefficient: Rational) -> Self {
        Polynomial(
            (!coefficient.is_zero()).then_some((monomial, coefficient)).into_iter().collect(),
        )
    }

    pub(super) fn constant(value: Rational) -> Self {
        Polynomial::term(Vec::new(), value)
    }

    pub(super) fn power(parameter: usize, exponent: u32) -> Self {
        let monomial =
            if exponent == 0 { Vec::new() } else { [vec![0; parameter], vec![exponent]].concat() };
        Polynomial::term(monomial, Rational::one())
    }

    pub fn is_constant(&self) -> bool {
        self.0.keys().all(Vec::is_empty)
    }

    pub(super) fn negated(&self) -> Self {
        Polynomial(
            self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect(),
        )
    }

    /// This plus the product of the two others.
    pub(super) fn plus_product(
        mut self,
        a: &Self,
        b: &Self,
        allowance: &mut Allowance,
    ) -> Option<Self> {
        for ((first, left), (second, right)) in
            a.0.iter().flat_map(|left| b.0.iter().map(move |right| (left, right)))
        {
            let monomial = combined(first, second, u32::checked_add)?;
            let product = left.times(right);
            allowance.0 =
                allowance.0.checked_sub(1 + crate::number::real::length(&product) as usize / 64)?;
            let sum = self.0.remove(&monomial).map_or(product.clone(), |old| old.plus(&product));
            self.0.extend((!sum.is_zero()).then_some((monomial, sum)));
        }
        Some(self)
    }

    pub(super) fn times(&self, other: &Self, allowance: &mut Allowance) -> Option<Self> {
        Polynomial::default().plus_product(self, other, allowance)
    }

    /// The divisor must divide this.
    pub(super) fn over(&self, divisor: &Self, allowance: &mut Allowance) -> Option<Self> {
        let (leading, coefficient) = divisor.0.last_key_value()?;
        let mut quotient = Polynomial::default();
        let mut remainder = self.clone();
        while let Some((monomial, value)) = remainder.0.last_key_value() {
            let term = Polynomial::term(
                combined(monomial, leading, u32::checked_sub)?,
                value.over(coefficient),
            );
            remainder = remainder.plus_product(&term.negated(), divisor, allowance)?;
            quotient.0.extend(term.0);
        }
        Some(quotient)
    }

    /// The coefficient of each power of the last parameter that may occur.
    fn by_powers(&self, parameter: usize) -> BTreeMap<u32, Polynomial> {
        let mut powers: BTreeMap<u32, Polynomial> = BTreeMap::new();
        for (monomial, coefficient) in &self.0 {
            let earlier = monomial[..parameter.min(monomial.len())].to_vec();
            let rest = combined(&earlier, &Vec::new(), u32::checked_add).unwrap_or_default();
            let power = monomial.get(parameter).copied().unwrap_or(0);
            powers.entry(power).or_default().0.insert(rest, coefficient.clone());
        }
        powers
    }

    /// The common divisor of the coefficients of a parameter's powers, and what remains without it.
    fn split_content(&self, parameter: usize, allowance: &mut Allowance) -> Option<(Self, Self)> {
        let content = self
            .by_powers(parameter)
            .values()
            .try_fold(Polynomial::default(), |content, next| content.gcd(next, allowance))?;
        let scale = Polynomial::constant(self.0.last_key_value()?.1.clone());
        Some((content.clone(), self.over(&content.times(&scale, allowance)?, allowance)?))
    }

    /// A greatest common divisor, by Euclid's algorithm on primitive parts, one parameter at a
    /// time.
    pub(super) fn gcd(&self, other: &Self, allowance: &mut Allowance) -> Option<Self> {
        if self.0.is_empty() || other.0.is_empty() {
            return Some(if self.0.is_empty() { other } else { self }.clone());
        }
        if self.is_constant() || other.is_constant() {
            return Some(Polynomial::constant(Rational::one()));
        }
        let parameter = self.0.keys().chain(other.0.keys()).map(Vec::len).max()? - 1;
        let (own_content, mut a) = self.split_content(parameter, allowance)?;
        let (other_content, mut b) = other.split_content(parameter, allowance)?;
        loop {
            let (degree, leading) = b.by_powers(parameter).pop_last()?;
            while let Some((own_degree, own_leading)) =
                a.by_powers(parameter).pop_last().filter(|(power, _)| *power >= degree)
            {
                let factor = own_leading
                    .times(&Polynomial::power(parameter, own_degree - degree), allowance)?
                    .negated();
                a = a.times(&leading, allowance)?.plus_product(&factor, &b, allowance)?;
            }
            if a.0.is_empty() {
                return b.times(&own_content.gcd(&other_content, allowance)?, allowance);
            }
            (a, b) = (b, a.split_content(parameter, allowance)?.1);
        }
    }
}
