//! Small matrices of enclosed, non-negative numbers, for following a distribution through time.

pub use super::squaring::Matrix;
use crate::number::{Arithmetic, Floats, Scaled};
use std::convert::Infallible;

/// By state, a probability or the like.
pub type Vector = Vec<Scaled>;

pub fn sum<'a>(terms: impl IntoIterator<Item = &'a Scaled>) -> Scaled {
    terms.into_iter().fold(Floats::zero(), |sum, term| Floats.plus(&sum, term))
}

/// For numbers that sum to 1. The greatest is also 1 less the others, and that keeps its bounds from
/// drifting apart over many steps.
pub fn tighten(distribution: &mut [Scaled]) {
    let is_major = |number: &Scaled| Floats::magnitude(number) > 0.5;
    let Some(major) = distribution.iter().position(is_major) else { return };
    let others = sum(distribution[..major].iter().chain(&distribution[major + 1..]));
    let rest = Floats.difference([[&Floats::one(), &others]; 2]);
    if rest.width() < distribution[major].width() && !Floats::is_zero(&rest) {
        distribution[major] = rest;
    }
}

fn tightening(_: &Floats, row: &mut [Scaled], _: usize) -> Result<(), Infallible> {
    tighten(row);
    Ok(())
}

impl Matrix {
    pub fn row(&self, row: usize) -> Vector {
        self.dense_row(row, self.0.len())
    }

    /// The product of a row vector and this.
    pub fn after(&self, vector: &[Scaled]) -> Vector {
        let mut product = vec![Floats::zero(); self.0.len()];
        for (mass, row) in vector.iter().zip(&self.0).filter(|(mass, _)| !Floats::is_zero(mass)) {
            row.iter()
                .for_each(|(column, entry)| Floats.add_product(&mut product[*column], mass, entry));
        }
        product
    }

    /// The same for a distribution and a stochastic matrix.
    pub fn moved(&self, distribution: &[Scaled]) -> Vector {
        let mut next = self.after(distribution);
        tighten(&mut next);
        next
    }

    /// The product of two stochastic matrices.
    pub fn then(&self, next: &Matrix) -> Matrix {
        let Ok(product) = self.times(next, &mut Floats, &mut tightening);
        product
    }

    /// Of a stochastic matrix.
    pub fn power(&self, exponent: u64) -> Matrix {
        let identity = Matrix::identity(self.0.len());
        let Ok(power) = identity.times_power(self, exponent, &mut Floats, &mut tightening);
        power
    }

    /// Where a distribution is on average in the long run, by the elimination of Grassmann, Taksar
    /// and Heyman. The entries are probabilities or rates, and the diagonal does not count. Also
    /// tells whether each closed class that gets any mass has a state with a self-loop, so that the
    /// distribution itself converges.
    pub fn limit(&self, start: &[Scaled]) -> (Vector, bool) {
        let size = self.0.len();
        let mut rows: Vec<Vector> =
            (0..size).map(|row| self.row(row)).chain([start.to_vec()]).collect();
        // Each with the weight of its exits. One state of each closed class is never eliminated.
        let mut eliminated: Vec<(usize, Scaled)> = Vec::new();
        let mut is_left = vec![true; size];
        for state in (0..size).rev() {
            let others = || (0..size).filter(|&other| is_left[other] && other != state);
            let exits = sum(others().map(|other| &rows[state][other]));
            if Floats::is_zero(&exits) {
                continue;
            }
            let shares =
                Vec::from_iter(others().map(|other| (other, rows[state][other].over(exits))));
            for row in others().chain([size]) {
                let entering = rows[row][state];
                shares.iter().for_each(|(other, share)| {
                    Floats.add_product(&mut rows[row][*other], &entering, share)
                });
            }
            is_left[state] = false;
            eliminated.push((state, exits));
        }
        let mut limit = vec![Floats::zero(); size];
        let mut converges = true;
        for root in
            (0..size).filter(|&state| is_left[state] && !Floats::is_zero(&rows[size][state]))
        {
            let mut visits = vec![Floats::zero(); size];
            visits[root] = Floats::one();
            for &(state, exits) in eliminated.iter().rev() {
                let mut entering = Floats::zero();
                (0..size).for_each(|other| {
                    Floats.add_product(&mut entering, &visits[other], &rows[other][state])
                });
                visits[state] = entering.over(exits);
            }
            let loops = |state: usize| {
                !Floats::is_zero(&visits[state])
                    && self.0[state].iter().any(|entry| entry.0 == state)
            };
            converges &= (0..size).any(loops);
            let share = rows[size][root].over(sum(&visits));
            limit
                .iter_mut()
                .zip(&visits)
                .for_each(|(number, visits)| Floats.add_product(number, visits, &share));
        }
        tighten(&mut limit);
        (limit, converges)
    }
}
