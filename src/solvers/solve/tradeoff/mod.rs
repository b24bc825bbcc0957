//! Several expected totals at once, for one strategy.
//!
//! What strategies can attain is a convex set, whose corners are the strategies that are best for
//! some weighted sum. So weighted sums find it from within, and their bounds enclose it from
//! without (Forejt, Kwiatkowska and Parker, "Pareto Curves for Probabilistic Model Checking", 2012).
//! The geometry is done in fractions.

mod front;
mod hull;
mod search;
mod simplex;
mod weighted;

pub use search::{Blend, Constraint, Search};
pub use weighted::{Total, Weighted};

use crate::number::{Rational, Scalar};

fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter().zip(b).fold(Rational::zero(), |sum, (a, b)| sum.plus(&a.times(b)))
}

fn unit(index: usize, dimensions: usize) -> Vec<Rational> {
    (0..dimensions)
        .map(|axis| if axis == index { Rational::one() } else { Rational::zero() })
        .collect()
}
