//! An expression as a sum of terms with constant factors.

use super::{Expr, Kind, Op, SMALL_TREE};
use crate::number::{Rational, Scalar};
use hashbrown::HashSet;

#[derive(Default)]
pub struct Linear {
    pub terms: Vec<(Rational, Expr)>,
    /// A large sum that comes again stays one term, lest sharing take exponential time.
    opened: HashSet<usize>,
}

impl Linear {
    pub fn of(sum: &Expr) -> Linear {
        let mut linear = Linear::default();
        linear.add(Rational::one(), sum);
        linear
    }

    pub fn difference(left: &Expr, right: &Expr) -> Linear {
        let mut linear = Linear::of(left);
        linear.add(-Rational::one(), right);
        linear
    }

    fn add(&mut self, factor: Rational, expr: &Expr) {
        let fraction = |operand: &Expr| operand.as_real()?.exact().cloned();
        let is_new = expr.size <= SMALL_TREE || self.opened.insert(expr.address());
        match &expr.kind {
            Kind::Apply(Op::Sum, terms) if is_new => {
                return terms.iter().for_each(|term| self.add(factor.clone(), term));
            }
            Kind::Apply(Op::Negate, operands) => return self.add(-factor, &operands[0]),
            Kind::Apply(Op::Divide, operands) => {
                if let Some(divisor) = fraction(&operands[1]).filter(|number| !number.is_zero()) {
                    return self.add(factor / divisor, &operands[0]);
                }
            }
            Kind::Apply(Op::Product, factors) => {
                let others = factors.iter().filter(|factor| fraction(factor).is_none());
                if let [only] = others.collect::<Vec<_>>()[..] {
                    let fixed: Rational = factors.iter().filter_map(fraction).product();
                    return self.add(factor * fixed, only);
                }
            }
            _ => {}
        }
        self.terms.push((factor, expr.clone()));
    }
}
