//! Comparisons of sums, such as votes.
//!
//! Listing the values of `count(...)` over n channels takes n³ steps. A comparison with k needs
//! only n·k nodes, since all partial sums that have already decided it are the same to it.

use super::bdd::Bdd;
use super::table::{Made, Manager};
use crate::ir::Comparison;
use crate::number::Rational;
use hashbrown::HashMap;
use num_integer::Integer;
use num_traits::ToPrimitive;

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

impl Manager {
    /// Where a sum compares so with 0. Each term has its values with their places, which cover
    /// everything. `None` if a value is no modest fraction.
    pub(super) fn threshold(
        &mut self,
        comparison: Comparison,
        terms: &[Vec<(Rational, Bdd)>],
    ) -> Made<Option<Bdd>> {
        let denominators = terms.iter().flatten().map(|(value, _)| value.denom());
        let scale = denominators.fold(1.into(), |common, big_int| big_int.lcm(&common));
        let whole = |(value, place): &(Rational, Bdd)| {
            let whole = (value * &scale).to_integer().to_i64()?;
            (-LARGEST..=LARGEST).contains(&whole).then_some((whole, *place))
        };
        let terms = terms.iter().map(|cases| cases.iter().map(whole).collect::<Option<Vec<_>>>());
        let Some(mut terms) =
            terms.collect::<Option<Vec<_>>>().filter(|all| all.len() < MOST_TERMS)
        else {
            return Ok(None);
        };
        // Constants come first, and the others from the top of the order down.
        let level = |&(_, place): &(i64, Bdd)| self.level(place).wrapping_add(1);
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
    fn from(&mut self, first: usize, sum: i64, manager: &mut Manager) -> Made<Bdd> {
        let (least, greatest) = self.rest[first];
        let orderings = ((sum + least).cmp(&0), (sum + greatest).cmp(&0));
        if let Some(verdict) = self.comparison.decide(orderings) {
            return Ok(Bdd::constant(verdict));
        }
        if let Some(&known) = self.known.get(&(first, sum)) {
            return Ok(known);
        }
        manager.step()?;
        let mut result = Bdd::FALSE;
        for index in 0..self.terms[first].len() {
            let (value, place) = self.terms[first][index];
            let later = self.from(first + 1, sum + value, manager)?;
            result = if index == 0 { later } else { manager.if_then_else(place, later, result)? };
        }
        self.known.insert((first, sum), result);
        Ok(result)
    }
}
