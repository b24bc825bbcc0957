//! How the distribution of a small CTMC moves, and how smoothly.
//!
//! In go the rates, and out comes an enclosure of the transition matrix for any time. Its matrix
//! exponentials come from the uniformised series and squaring, in which nothing is subtracted. A
//! derivative of the distribution moves by the same matrices as the distribution, so its size at
//! one time bounds it for a while.

use super::matrix::{Matrix, Vector, sum, tighten};
use crate::number::{Arithmetic, Floats, Rational, Real, Scalar, Scaled};
use hashbrown::HashMap;
use std::rc::Rc;

/// The series takes so many terms more than any state needs to be reached.
const SPARE_TERMS: usize = 24;

pub struct Flow {
    /// Without self-loops.
    pub rates: Matrix,
    exits: Vector,
    /// Above every exit rate.
    uniform_rate: Scaled,
    known: HashMap<Rational, Rc<TransitionMatrices>>,
}

/// What happens within some time.
pub struct TransitionMatrices {
    pub at_end: Matrix,
    /// No entry is above this at any moment.
    at_most: Matrix,
}

pub fn enclosed(number: &Rational) -> Scaled {
    Scaled::of(&Real::Exact(number.clone())).unwrap_or(Floats::zero())
}

pub fn whole(number: usize) -> Scaled {
    enclosed(&Rational::from_integer(number.into()))
}

fn at_most_one(number: Scaled) -> Scaled {
    if number.exceeds(Floats::one()) { Floats::one() } else { number }
}

impl Flow {
    pub fn new(mut rates: Matrix) -> Flow {
        let rows = rates.0.iter_mut().enumerate();
        rows.for_each(|(state, row)| row.retain(|entry| entry.0 != state));
        let exits: Vector =
            rates.0.iter().map(|row| sum(row.iter().map(|entry| &entry.1))).collect();
        let fastest = exits
            .iter()
            .fold(Floats::zero(), |most, &exit| if exit.exceeds(most) { exit } else { most });
        let uniform_rate = Floats.times(&fastest, &enclosed(&Rational::from_f64(1.125)));
        Flow { rates, exits, uniform_rate, known: HashMap::new() }
    }

    pub fn matrices(&mut self, time: &Rational) -> Rc<TransitionMatrices> {
        if let Some(known) = self.known.get(time) {
            return known.clone();
        }
        let matrices =
            match Floats::magnitude(&Floats.times(&self.uniform_rate, &enclosed(time))) <= 0.5 {
                true => self.by_series(enclosed(time)),
                false => self.matrices(&(time / Rational::from_f64(2.0))).doubled(),
            };
        self.known.entry(time.clone()).or_insert(Rc::new(matrices)).clone()
    }

    /// For a time in which half a jump is expected, or less.
    fn by_series(&self, time: Scaled) -> TransitionMatrices {
        let size = self.exits.len();
        let mut jump: Matrix = Matrix(self.rates.0.clone());
        for (state, row) in jump.0.iter_mut().enumerate() {
            row.push((state, Floats.difference([[&self.uniform_rate, &self.exits[state]]; 2])));
        }
        let steps: Vector = (1..=size + SPARE_TERMS).map(|count| time.over(whole(count))).collect();
        // The later terms sum to less than the last one's row.
        let rest = steps.iter().fold(Floats::one(), |power, step| {
            Floats.times(&Floats.times(&power, step), &self.uniform_rate)
        });
        let series = |state: usize| {
            let mut term = <Matrix>::identity(size).row(state);
            let mut series = term.clone();
            for step in &steps {
                term = jump.after(&term).iter().map(|number| Floats.times(number, step)).collect();
                series
                    .iter_mut()
                    .zip(&term)
                    .for_each(|(sum, number)| Floats.add_product(sum, number, &Floats::one()));
            }
            let reached = series.iter_mut().filter(|sery| !Floats::is_zero(sery));
            reached.for_each(|number| *number = Floats.plus(number, &rest.or_less()));
            series
        };
        let rows: Vec<Vector> = (0..size).map(series).collect();
        let normalised = |row: &Vector| {
            let total = sum(row);
            let mut row: Vector = row.iter().map(|number| number.over(total)).collect();
            tighten(&mut row);
            row
        };
        let at_end = Matrix::of(rows.iter().map(normalised));
        let capped = rows.into_iter().map(|row| row.into_iter().map(at_most_one).collect());
        TransitionMatrices { at_end, at_most: Matrix::of(capped) }
    }

    /// For each order from 0, by state, a bound on the Taylor coefficient of the distribution at any
    /// moment of the next 8 `step`s. Time counts in such steps.
    pub fn coefficients<const ORDERS: usize>(
        &mut self,
        distribution: &[Scaled],
        step: &Rational,
    ) -> [Vector; ORDERS] {
        let matrices = self.matrices(&(step * Rational::from_f64(8.0)));
        let step = enclosed(step);
        // The coefficient is what rises, less what falls.
        let mut rising = distribution.to_vec();
        let mut falling = vec![Floats::zero(); rising.len()];
        let mut order = Floats::zero();
        std::array::from_fn(|_| {
            let greater = |(&a, &b): (&Scaled, &Scaled)| if a.exceeds(b) { a } else { b };
            let size: Vector = rising.iter().zip(&falling).map(greater).collect();
            order = Floats.plus(&order, &Floats::one());
            let factor = step.over(order);
            let [mut up, mut down] = [&rising, &falling].map(|masses| self.rates.after(masses));
            for (state, exit) in self.exits.iter().enumerate() {
                Floats.add_product(&mut up[state], &falling[state], exit);
                Floats.add_product(&mut down[state], &rising[state], exit);
                let net =
                    |a: &Scaled, b: &Scaled| Floats.times(&Floats.difference([[a, b]; 2]), &factor);
                rising[state] = net(&up[state], &down[state]);
                falling[state] = net(&down[state], &up[state]);
            }
            matrices.at_most.after(&size)
        })
    }
}

impl TransitionMatrices {
    fn doubled(&self) -> TransitionMatrices {
        let at_most = |row: usize| {
            let later = self.at_most.after(&self.at_end.row(row));
            let both = later.into_iter().zip(self.at_most.row(row));
            both.map(|(a, b)| at_most_one(if a.exceeds(b) { a } else { b })).collect()
        };
        TransitionMatrices {
            at_end: self.at_end.then(&self.at_end),
            at_most: Matrix::of((0..self.at_end.0.len()).map(at_most)),
        }
    }
}
