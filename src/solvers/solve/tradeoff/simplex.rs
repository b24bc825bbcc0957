//! The best mixture of some points, by the simplex method in fractions, with Bland's rule.
//!
//! In go the points and the constraints. Out come the shares of the points, and the prices of the
//! constraints. All of it is exact.

use crate::number::{Rational, Scalar};
use num_traits::Signed;

/// The least z for which a mixture of the points is at most z times `slack` in every coordinate.
pub(super) struct Optimum {
    pub value: Rational,
    /// By point.
    pub shares: Vec<Rational>,
    /// By coordinate. They weigh `slack` to 1, and no point to less than the value.
    pub prices: Vec<Rational>,
}

/// Each row says what its basic variable is, in terms of the others. The last is the objective.
struct Dictionary {
    /// A coefficient for each column, and then the constant.
    rows: Vec<Vec<Rational>>,
    basic: Vec<usize>,
    columns: Vec<usize>,
}

/// `None` if there is no such z, or no least one.
///
/// It solves the dual program, which has 0 as a solution to start from: the greatest m for which
/// some prices weigh every point to at least m.
pub(super) fn best_mixture(points: &[Vec<Rational>], slack: &[Rational]) -> Option<Optimum> {
    // The shift makes the optimum positive, so that the prices use up their weight.
    let elastic = slack.iter().position(Signed::is_positive)?;
    let shift = Rational::one()
        .minus(&points.iter().map(|point| point[elastic].over(&slack[elastic])).min()?);
    let row = |prices: Vec<Rational>, least: i32, constant: i32| {
        [prices, [least, constant].map(|value| Rational::from_integer(value.into())).into()]
            .concat()
    };
    let shifted = |point: &Vec<Rational>| {
        point.iter().zip(slack).map(|(number, slack)| number.plus(&shift.times(slack))).collect()
    };
    let mut rows: Vec<Vec<Rational>> =
        points.iter().map(|point| row(shifted(point), -1, 0)).collect();
    rows.push(row(slack.iter().map(|number| -number).collect(), 0, 1));
    rows.push(row(vec![Rational::zero(); slack.len()], 1, 0));

    // The variables are the prices, m, and then what each row has to spare.
    let unknowns = slack.len() + 1;
    let basic = (unknowns..unknowns + rows.len() - 1).collect();
    let mut dictionary = Dictionary { rows, basic, columns: (0..unknowns).collect() };
    dictionary.maximise()?;
    let Dictionary { rows, basic, columns } = dictionary;
    let objective = rows.last()?;
    let price = |variable: usize| {
        basic.iter().position(|&known| known == variable).map(|row| rows[row][unknowns].clone())
    };
    let share = |variable: usize| {
        columns.iter().position(|&column| column == variable).map(|column| -&objective[column])
    };
    Some(Optimum {
        value: objective[unknowns].minus(&shift),
        shares: (0..points.len())
            .map(|point| share(unknowns + point).unwrap_or_default())
            .collect(),
        prices: (0..slack.len()).map(|variable| price(variable).unwrap_or_default()).collect(),
    })
}

impl Dictionary {
    /// `None` if the objective is unbounded.
    fn maximise(&mut self) -> Option<()> {
        let constant = self.columns.len();
        loop {
            let objective = self.rows.last()?;
            let improving = (0..constant).filter(|&column| objective[column].is_positive());
            let Some(column) = improving.min_by_key(|&column| self.columns[column]) else {
                return Some(());
            };
            let limiting =
                (0..self.basic.len()).filter(|&row| self.rows[row][column].is_negative());
            let room = |row: usize| -self.rows[row][constant].over(&self.rows[row][column]);
            let row = limiting.min_by_key(|&row| (room(row), self.basic[row]))?;
            self.pivot(row, column);
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let divisor = -std::mem::replace(&mut self.rows[row][column], -Rational::one());
        let solved: Vec<Rational> =
            self.rows[row].iter().map(|number| number.over(&divisor)).collect();
        for other in &mut self.rows {
            let factor = std::mem::take(&mut other[column]);
            other
                .iter_mut()
                .zip(&solved)
                .for_each(|(number, term)| *number = number.plus(&factor.times(term)));
        }
        self.rows[row] = solved;
        std::mem::swap(&mut self.basic[row], &mut self.columns[column]);
    }
}
