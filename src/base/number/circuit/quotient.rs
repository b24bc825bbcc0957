//! A small circuit as one reduced rational function.

use super::polynomial::{Allowance, Polynomial};
use super::{Binary, Circuit, Gate, Unary, Wire};
use crate::number::{Rational, Real, Scalar};
use hashbrown::HashMap;
use num_traits::ToPrimitive;

/// Beyond these, the quotient would be neither quick to find nor easier to read than the equations.
const MOST_GATES: usize = 200;
const MOST_TERMS: usize = 40;
const WORK: usize = 3000;

/// In lowest terms. The denominator's first coefficient is 1.
#[derive(Clone)]
pub struct Quotient {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl Quotient {
    /// Exponents are by position in `parameters`. `None` if the function is not rational, or not
    /// small.
    pub fn of(circuit: &Circuit, output: Wire, parameters: &[usize]) -> Option<Quotient> {
        Quotient::over_atoms(circuit, output, |gate| match gate {
            Gate::Parameter(number) => parameters.iter().position(|&known| known == number),
            _ => None,
        })
    }

    /// `atom` numbers the gates that are no rational operation, each of which becomes an unknown.
    fn over_atoms(
        circuit: &Circuit,
        output: Wire,
        mut atom: impl FnMut(Gate) -> Option<usize>,
    ) -> Option<Quotient> {
        let cone = Some(circuit.cone(&[output])).filter(|cone| cone.len() <= MOST_GATES)?;
        let allowance = &mut Allowance(WORK);
        let exact = |wire: Wire| circuit.as_constant(wire)?.exact();
        let exponent = |wire: Wire| exact(wire).filter(|exponent| exponent.is_integer())?.to_u8();
        let whole = |numerator: Polynomial| Quotient {
            numerator,
            denominator: Polynomial::constant(Rational::one()),
        };
        let mut values: HashMap<Wire, Quotient> = HashMap::new();
        for wire in cone {
            let value = match circuit.gate(wire) {
                Gate::Constant(_) if exact(wire).is_some() => {
                    whole(Polynomial::constant(exact(wire)?.clone()))
                }
                Gate::Unary(Unary::ExpM1, a) => {
                    let exponential =
                        whole(Polynomial::power(atom(Gate::Unary(Unary::Exp, a))?, 1));
                    exponential.plus(&whole(Polynomial::constant(-Rational::one())), allowance)?
                }
                Gate::Unary(Unary::Negate, a) => values[&a].negated(),
                Gate::Binary(Binary::Add, a, b) => values[&a].plus(&values[&b], allowance)?,
                Gate::Binary(Binary::Subtract, a, b) => {
                    values[&a].plus(&values[&b].negated(), allowance)?
                }
                Gate::Binary(Binary::Multiply, a, b) => {
                    values[&a].times(&values[&b].numerator, &values[&b].denominator, allowance)?
                }
                Gate::Binary(Binary::Divide, a, b) => {
                    values[&a].times(&values[&b].denominator, &values[&b].numerator, allowance)?
                }
                Gate::Binary(Binary::Power, a, b) if exponent(b).is_some() => {
                    let base = &values[&a];
                    let one = whole(Polynomial::constant(Rational::one()));
                    (0..exponent(b)?).try_fold(one, |power, _| {
                        power.times(&base.numerator, &base.denominator, allowance)
                    })?
                }
                other => whole(Polynomial::power(atom(other)?, 1)),
            };
            let terms = value.numerator.0.len() + value.denominator.0.len();
            values.insert(wire, (terms <= MOST_TERMS).then_some(value)?);
        }
        values.remove(&output)
    }

    fn negated(&self) -> Quotient {
        Quotient { numerator: self.numerator.negated(), denominator: self.denominator.clone() }
    }

    fn plus(&self, other: &Quotient, allowance: &mut Allowance) -> Option<Quotient> {
        let first = self.numerator.times(&other.denominator, allowance)?;
        let numerator = first.plus_product(&other.numerator, &self.denominator, allowance)?;
        let denominator = self.denominator.times(&other.denominator, allowance)?;
        Quotient::reduced(&numerator, &denominator, allowance)
    }

    fn times(
        &self,
        numerator: &Polynomial,
        denominator: &Polynomial,
        allowance: &mut Allowance,
    ) -> Option<Quotient> {
        let top = self.numerator.times(numerator, allowance)?;
        Quotient::reduced(&top, &self.denominator.times(denominator, allowance)?, allowance)
    }

    fn reduced(
        numerator: &Polynomial,
        denominator: &Polynomial,
        allowance: &mut Allowance,
    ) -> Option<Quotient> {
        if *denominator == Polynomial::constant(Rational::one()) {
            return Some(Quotient {
                numerator: numerator.clone(),
                denominator: denominator.clone(),
            });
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

impl Circuit {
    /// The output's value, if algebra proves it the same for all parameters.
    pub fn constant_value(&self, output: Wire) -> Option<Real> {
        if let Some(value) = self.as_constant(output) {
            return Some(value.clone());
        }
        let mut atoms = indexmap::IndexSet::new();
        let quotient = Quotient::over_atoms(self, output, |gate| Some(atoms.insert_full(gate).0))?;
        let value = quotient.numerator.0.values().next().cloned().unwrap_or_default();
        (quotient.numerator.is_constant() && quotient.denominator.is_constant())
            .then_some(Real::Exact(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_true_identity_is_constant() {
        let mut circuit = Circuit::default();
        let x = circuit.parameter(0);
        let [exponential, less_one] = [Unary::Exp, Unary::ExpM1].map(|op| circuit.unary(op, x));
        let one = circuit.binary(Binary::Subtract, exponential, less_one);
        assert_eq!(circuit.constant_value(one), Some(Real::integer(1)));
        // Between 0.05 and 0.95, no double tells this from 1.
        let exponent = circuit.constant(Real::integer(2000));
        let faint = circuit.binary(Binary::Power, x, exponent);
        let nearly_one = circuit.add(one, faint);
        assert_eq!(circuit.constant_value(nearly_one), None);
    }
}
