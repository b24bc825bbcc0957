//! A small circuit as one reduced rational function.

use super::polynomial::{Allowance, Polynomial};
use super::{Binary, Circuit, Gate, Unary, Wire};
use crate::number::{Rational, Scalar};
use hashbrown::HashMap;
use num_traits::ToPrimitive;

/// Beyond these, the quotient would be neither quick to find nor easier to read than the equations.
const MOST_GATES: usize = 200;
const MOST_TERMS: usize = 40;
const WORK: usize = 3000;

/// In lowest terms. The denominator's first coefficient is 1.
#[derive(Clone)]
pub(crate) struct Quotient {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl Quotient {
    /// Exponents are by position in `parameters`. `None` if the function is not rational, or not small.
    pub fn of(circuit: &Circuit, output: Wire, parameters: &[usize]) -> Option<Quotient> {
        let (cone, allowance) =
            (Some(circuit.cone(&[output])).filter(|cone| cone.len() <= MOST_GATES)?, &mut Allowance(WORK));
        let whole = |numerator: Polynomial| Quotient { numerator, denominator: Polynomial::constant(Rational::one()) };
        let mut values: HashMap<Wire, Quotient> = HashMap::new();
        for wire in cone {
            let value = match circuit.gate(wire) {
                Gate::Constant(_) => whole(Polynomial::constant(circuit.as_constant(wire)?.exact()?.clone())),
                Gate::Parameter(number) => {
                    whole(Polynomial::power(parameters.iter().position(|&known| known == number)?, 1))
                }
                Gate::Unary(Unary::Negate, a) => values[&a].negated(),
                Gate::Binary(Binary::Add, a, b) => values[&a].plus(&values[&b], allowance)?,
                Gate::Binary(Binary::Subtract, a, b) => values[&a].plus(&values[&b].negated(), allowance)?,
                Gate::Binary(Binary::Multiply, a, b) => {
                    values[&a].times(&values[&b].numerator, &values[&b].denominator, allowance)?
                }
                Gate::Binary(Binary::Divide, a, b) => {
                    values[&a].times(&values[&b].denominator, &values[&b].numerator, allowance)?
                }
                Gate::Binary(Binary::Power, a, b) => {
                    let exponent = circuit.as_constant(b)?.exact().filter(|exponent| exponent.is_integer())?.to_u8()?;
                    let (one, base) = (whole(Polynomial::constant(Rational::one())), &values[&a]);
                    (0..exponent)
                        .try_fold(one, |power, _| power.times(&base.numerator, &base.denominator, allowance))?
                }
                _ => return None,
            };
            values.insert(
                wire,
                Some(value).filter(|value| value.numerator.0.len() + value.denominator.0.len() <= MOST_TERMS)?,
            );
        }
        values.remove(&output)
    }

    fn negated(&self) -> Quotient {
        Quotient { numerator: self.numerator.negated(), denominator: self.denominator.clone() }
    }

    fn plus(&self, other: &Quotient, allowance: &mut Allowance) -> Option<Quotient> {
        let numerator = self.numerator.times(&other.denominator, allowance)?.plus_product(
            &other.numerator,
            &self.denominator,
            allowance,
        )?;
        Quotient::reduced(&numerator, &self.denominator.times(&other.denominator, allowance)?, allowance)
    }

    fn times(&self, numerator: &Polynomial, denominator: &Polynomial, allowance: &mut Allowance) -> Option<Quotient> {
        Quotient::reduced(
            &self.numerator.times(numerator, allowance)?,
            &self.denominator.times(denominator, allowance)?,
            allowance,
        )
    }

    fn reduced(numerator: &Polynomial, denominator: &Polynomial, allowance: &mut Allowance) -> Option<Quotient> {
        if *denominator == Polynomial::constant(Rational::one()) {
            return Some(Quotient { numerator: numerator.clone(), denominator: denominator.clone() });
        }
        let common = numerator.gcd(denominator, allowance)?;
        let scale = Polynomial::constant(denominator.over(&common, allowance)?.0.pop_first()?.1);
        let divisor = common.times(&scale, allowance)?;
        Some(Quotient {
            numerator: numerator.over(&divisor, allowance)?,
            denominator: denominator.over(&divisor, allowance)?,
        })
    }
}
