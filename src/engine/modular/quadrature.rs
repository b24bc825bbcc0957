//! Integrates a function of the parts' distributions over time, with a guaranteed error.
//!
//! The rule is Newton and Cotes's on seven points. Its error is 9/1400 · h^9 times the eighth
//! derivative somewhere in the panel. Each part bounds its own derivatives there, and the decision
//! diagram multiplies these bounds as power series (Cauchy's majorants). A panel is halved until its
//! error is small, so the panels are short just after a test and long once the repairs have settled.

use super::time_average::TimeAverage;
use crate::number::{Arithmetic, Floats, Rational, Scalar, Scaled};
use crate::solve::bounded::flow::{enclosed, whole};
use crate::source::Fallible;

const ORDERS: usize = 9;
/// The weights of the points, in 140ths of the distance between two.
const WEIGHTS: [usize; 7] = [41, 216, 27, 272, 27, 216, 41];
/// 9/1400 · 8!, rounded up.
const ERROR_FACTOR: usize = 260;
const DEEPEST: u32 = 60;

/// Computes with bounds on the first Taylor coefficients of functions.
struct Majorants;

impl Arithmetic for Majorants {
    type Number = [Scaled; ORDERS];

    fn zero() -> Self::Number {
        [Floats::zero(); ORDERS]
    }

    fn one() -> Self::Number {
        std::array::from_fn(|order| if order == 0 { Floats::one() } else { Floats::zero() })
    }

    fn is_zero(series: &Self::Number) -> bool {
        series.iter().all(Floats::is_zero)
    }

    fn magnitude(series: &Self::Number) -> f64 {
        Floats::magnitude(&series[0])
    }

    fn plus(&mut self, a: &Self::Number, b: &Self::Number) -> Self::Number {
        std::array::from_fn(|order| Floats.plus(&a[order], &b[order]))
    }

    fn times(&mut self, a: &Self::Number, b: &Self::Number) -> Self::Number {
        let mut product = Self::zero();
        for (order, number) in a.iter().enumerate() {
            product[order..]
                .iter_mut()
                .zip(b)
                .for_each(|(sum, other)| Floats.add_product(sum, number, other));
        }
        product
    }

    fn difference(&mut self, [[a, b], _]: [[&Self::Number; 2]; 2]) -> Self::Number {
        self.plus(a, b)
    }
}

impl TimeAverage<'_> {
    /// Adds the integrals over some time without a test. `mean` is about the value of the integrand
    /// so far.
    pub(super) fn integrate(&mut self, length: &Rational, mean: f64) -> Fallible<()> {
        let step = length / Rational::from_f64(6.0);
        let before: Vec<_> =
            self.transients.iter().map(|transient| transient.distribution.clone()).collect();
        let rough = Floats::magnitude(&self.panel(&step)[1]) / length.to_f64();
        self.transients
            .iter_mut()
            .zip(before)
            .for_each(|(transient, earlier)| transient.distribution = earlier);
        self.refine(&step, rough.max(mean), DEEPEST)
    }

    /// An error counts against the value here, or against a `typical` one.
    fn refine(&mut self, step: &Rational, typical: f64, depth: u32) -> Fallible<()> {
        self.spend()?;
        let errors = self.errors(step);
        let allowed = |value: f64| self.tolerance * 6.0 * step.to_f64() * value;
        let error = Floats::magnitude(&errors[1]);
        if depth > 0
            && error > allowed(typical)
            && error > allowed(Floats::magnitude(&self.integrand()[1]))
        {
            let half = &(step / Rational::from_f64(2.0));
            return (0..2).try_for_each(|_| self.refine(half, typical, depth - 1));
        }
        let sums = self.panel(step);
        self.add(&sums);
        self.errors = [0, 1].map(|side| Floats.plus(&self.errors[side], &errors[side]));
        Ok(())
    }

    /// Applies the rule, and moves on to the panel's end.
    fn panel(&mut self, step: &Rational) -> [Scaled; 2] {
        let unit = enclosed(step).over(whole(140));
        let mut sums = [Floats::zero(); 2];
        for (point, weight) in WEIGHTS.into_iter().enumerate() {
            self.transients
                .iter_mut()
                .filter(|_| point > 0)
                .for_each(|transient| transient.pass(step));
            let weight = Floats.times(&unit, &whole(weight));
            sums.iter_mut()
                .zip(self.integrand())
                .for_each(|(sum, number)| Floats.add_product(sum, &number, &weight));
        }
        sums
    }

    /// Of the panel that starts now.
    fn errors(&mut self, step: &Rational) -> [Scaled; 2] {
        let steps = whole(6);
        let mut series: Vec<Vec<[Scaled; ORDERS]>> = Vec::new();
        for transient in 0..self.transients.len() {
            let by_order = self.transients[transient]
                .coefficients::<ORDERS>(step)
                .map(|masses| self.read(transient, &masses));
            let now = self.read(transient, &self.transients[transient].distribution);
            let of_value = |(value, now): (usize, Scaled)| {
                let mut series = by_order.each_ref().map(|order| order[value]);
                // A loose bound on the value itself would compound over many parts.
                let by_slope = Floats.plus(&now, &Floats.times(&steps, &series[1]));
                series[0] = if series[0].exceeds(by_slope) { by_slope } else { series[0] };
                series
            };
            series.push(now.into_iter().enumerate().map(of_value).collect());
        }
        let mut nodes = Vec::new();
        let of_member = |member: usize| &series[self.transient_of[member]][..];
        self.diagram().evaluate(&mut Majorants, of_member, &mut nodes);
        let factor = Floats.times(&enclosed(step), &whole(ERROR_FACTOR));
        self.weighed(self.diagram(), |root, side| nodes[root][side][ORDERS - 1])
            .map(|number| Floats.times(&number, &factor))
    }
}
