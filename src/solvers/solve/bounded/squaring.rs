//! Very many steps of a small or thin chain, by squaring its matrix.
//!
//! Nothing is subtracted. So the error of k steps is at most k times that of the first, with one
//! rounding more for each state.

use crate::limits::Limits;
use crate::model::set_of;
use crate::number::Scalar;
use crate::source::Fallible;

/// The entries that are not 0, with their rows.
type Column<F> = Vec<(u32, F)>;

/// What some steps do to the values of the states.
pub(super) struct Leap<F> {
    columns: Vec<Column<F>>,
    /// By state, what is earned on the way.
    income: Vec<F>,
}

impl<F: Scalar> Leap<F> {
    /// `moved` takes the steps on some values, and earns nothing. A state that can reach neither an
    /// income nor one of the `last` values stays at 0, and gets no column.
    pub fn new(
        income: Vec<F>,
        last: &[F],
        moved: impl Fn(Vec<F>) -> Fallible<Vec<F>>,
    ) -> Fallible<Self> {
        let states = income.len();
        let mut columns = vec![Column::new(); states];
        let mut matters = set_of(states, |own| !income[own].is_zero() || !last[own].is_zero());
        let mut pending = Vec::from_iter(matters.ones());
        while let Some(state) = pending.pop() {
            let mut unit = vec![F::zero(); states];
            unit[state] = F::one();
            columns[state] = (0..).zip(moved(unit)?).filter(|(_, own)| !own.is_zero()).collect();
            let rows = columns[state].iter().map(|(row, _)| *row as usize);
            pending.extend(rows.filter(|&row| !matters.put(row)));
        }
        Ok(Leap { columns, income })
    }

    /// The values so many leaps earlier. `None` if a squaring would take more than `most_work`
    /// products.
    pub fn repeated(
        mut self,
        mut leaps: u64,
        mut values: Vec<F>,
        most_work: f64,
        limits: &Limits,
    ) -> Fallible<Option<Vec<F>>> {
        loop {
            if leaps % 2 == 1 {
                values = self.before(&values);
            }
            leaps /= 2;
            if leaps == 0 {
                return Ok(Some(values));
            }
            let entries = self.columns.iter().flatten();
            let work: usize = entries.map(|(row, _)| self.columns[*row as usize].len()).sum();
            if work as f64 > most_work {
                return Ok(None);
            }
            self = self.doubled(limits)?;
        }
    }

    fn before(&self, values: &[F]) -> Vec<F> {
        let mut earlier = self.income.clone();
        for (column, value) in self.columns.iter().zip(values) {
            for (row, entry) in column {
                earlier[*row as usize] = earlier[*row as usize].plus(&entry.times(value));
            }
        }
        earlier
    }

    fn doubled(&self, limits: &Limits) -> Fallible<Self> {
        let mut sums = vec![F::zero(); self.columns.len()];
        let mut touched = Vec::new();
        let square = |column: &Column<F>| {
            limits.report("squaring the matrix", 0, None)?;
            for (middle, factor) in column {
                for (row, entry) in &self.columns[*middle as usize] {
                    let sum = &mut sums[*row as usize];
                    touched.extend(sum.is_zero().then_some(*row));
                    *sum = sum.plus(&entry.times(factor));
                }
            }
            let take = |row: u32| (row, std::mem::replace(&mut sums[row as usize], F::zero()));
            Ok(touched.drain(..).map(take).filter(|(_, entry)| !entry.is_zero()).collect())
        };
        let columns = self.columns.iter().map(square).collect::<Fallible<_>>()?;
        Ok(Leap { columns, income: self.before(&self.income) })
    }
}
