//! Comparisons of sums, such as votes.
//!
//! Listing the values of `count(...)` over n channels takes n³ steps. A comparison with k needs
//! only n·k nodes, since all partial sums that have already decided it are the same to it.

use super::bdd::Bdd;
use super::table::Made;
use super::translate::Translator;
use crate::ir::{Comparison, Expr, Kind, Op, SMALL_TREE};
use crate::number::{Rational, Scalar};
use hashbrown::{HashMap, HashSet};
use num_integer::Integer;
use num_traits::ToPrimitive;

/// A sum of terms, each with a factor.
#[derive(Default)]
pub(crate) struct Linear {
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

    pub(super) fn difference(left: &Expr, right: &Expr) -> Linear {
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
                if let Some(divisor) = fraction(&operands[1]).filter(|own| !own.is_zero()) {
                    return self.add(factor / divisor, &operands[0]);
                }
            }
            Kind::Apply(Op::Product, factors) => {
                let others = factors.iter().filter(|own| fraction(own).is_none());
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

/// With values and factors up to this size, no sum overflows, here or in the model.
const LARGEST: i64 = 1 << 40;
const MOST_TERMS: usize = 1 << 20;

/// Whether a sum of terms compares with 0 in some way.
struct Threshold {
    comparison: Comparison,
    /// By term, where it has each value.
    terms: Vec<Vec<(i64, Bdd)>>,
    /// By term, the least and the greatest sum of it and all later ones.
    rest: Vec<(i64, i64)>,
    known: HashMap<(usize, i64), Bdd>,
}

impl Translator {
    /// `None` if a term may fail, or has a value that is no modest fraction.
    pub(super) fn compare(&mut self, comparison: Comparison, sum: Linear) -> Made<Option<Bdd>> {
        let mut terms: Vec<Vec<(Rational, Bdd)>> = Vec::new();
        for (factor, term) in &sum.terms {
            let cases = self.cases(term)?;
            let scaled = cases.values.iter().map(|(value, place)| {
                Some((value.clone().into_real().exact()? * factor, *place))
            });
            match scaled.collect() {
                Some(scaled) if cases.fails == Bdd::FALSE => terms.push(scaled),
                _ => return Ok(None),
            }
        }
        let denominators = terms.iter().flatten().map(|(value, _)| value.denom());
        let scale = denominators.fold(1.into(), |common, own| own.lcm(&common));
        let whole = |(value, place): &(Rational, Bdd)| {
            let whole = (value * &scale).to_integer().to_i64()?;
            (-LARGEST..=LARGEST).contains(&whole).then_some((whole, *place))
        };
        let terms = terms.iter().map(|cases| cases.iter().map(whole).collect::<Option<Vec<_>>>());
        let Some(mut terms) = terms.collect::<Option<Vec<_>>>().filter(|all| all.len() < MOST_TERMS)
        else {
            return Ok(None);
        };
        // Constants come first, and the others from the top of the order down.
        let level = |&(_, place): &(i64, Bdd)| self.manager.level(place).wrapping_add(1);
        terms.sort_by_key(|cases| cases.iter().map(level).min());
        let mut rest = vec![(0, 0); terms.len() + 1];
        for (index, cases) in terms.iter().enumerate().rev() {
            let values = || cases.iter().map(|(value, _)| *value);
            let (least, greatest) = rest[index + 1];
            rest[index] =
                (least + values().min().unwrap_or(0), greatest + values().max().unwrap_or(0));
        }
        Threshold { comparison, terms, rest, known: HashMap::new() }.from(0, 0, self).map(Some)
    }
}

impl Threshold {
    /// Where it holds, if the terms before the `first` come to `sum`.
    fn from(&mut self, first: usize, sum: i64, translator: &mut Translator) -> Made<Bdd> {
        let (least, greatest) = self.rest[first];
        let orderings = ((sum + least).cmp(&0), (sum + greatest).cmp(&0));
        if let Some(verdict) = self.comparison.decide(orderings) {
            return Ok(Bdd::constant(verdict));
        }
        if let Some(&known) = self.known.get(&(first, sum)) {
            return Ok(known);
        }
        translator.manager.step()?;
        let mut result = Bdd::FALSE;
        for index in 0..self.terms[first].len() {
            let (value, place) = self.terms[first][index];
            let later = self.from(first + 1, sum + value, translator)?;
            result =
                if index == 0 { later } else { translator.manager.if_then_else(place, later, result)? };
        }
        self.known.insert((first, sum), result);
        Ok(result)
    }
}
