//! The facets of all that lies above the mixtures of some points, by the double description method
//! (Fukuda and Prodon, 1996).
//!
//! The facets are the extreme rays of a cone: that of the weights, and levels, for which every point
//! weighs at least the level.

use super::{dot, unit};
use crate::number::{Rational, Scalar};
use num_traits::Signed;
use std::collections::BTreeSet;

pub(super) struct Facet {
    /// They sum to 1, but for the one ray that has none.
    pub weights: Vec<Rational>,
    pub level: Rational,
    /// For the caller.
    pub is_settled: bool,
    /// The cone's inequalities that it meets exactly: one for each weight, then one for each point.
    tight: BTreeSet<usize>,
}

pub(super) struct Hull {
    pub facets: Vec<Facet>,
    dimensions: usize,
    inequalities: usize,
}

impl Hull {
    pub fn of(point: &[Rational]) -> Hull {
        let dimensions = point.len();
        let facet = |index: usize| Facet {
            weights: unit(index, dimensions),
            level: point.get(index).cloned().unwrap_or(-Rational::one()),
            is_settled: index == dimensions,
            tight: (0..=dimensions).filter(|&other| other != index).collect(),
        };
        let facets = (0..=dimensions).map(facet).collect();
        Hull { facets, dimensions, inequalities: dimensions + 1 }
    }

    pub fn add(&mut self, point: &[Rational]) {
        let new = self.inequalities;
        self.inequalities += 1;
        let margin = |facet: &Facet| dot(&facet.weights, point).minus(&facet.level);
        let margins: Vec<Rational> = self.facets.iter().map(margin).collect();
        let with_margin = |has: fn(&Rational) -> bool| {
            self.facets.iter().zip(&margins).filter(move |pair| has(pair.1))
        };
        let mut between = Vec::new();
        for (cut, below) in with_margin(Signed::is_negative) {
            for (kept, above) in with_margin(Signed::is_positive) {
                let mut tight = &cut.tight & &kept.tight;
                let sharing = self.facets.iter().filter(|facet| facet.tight.is_superset(&tight));
                if tight.len() + 1 < self.dimensions || sharing.count() > 2 {
                    continue;
                }
                tight.insert(new);
                let mixed = |(cut, kept): (&Rational, &Rational)| {
                    cut.times(above).minus(&kept.times(below))
                };
                let weights: Vec<Rational> =
                    cut.weights.iter().zip(&kept.weights).map(mixed).collect();
                let sum: Rational = weights.iter().sum();
                let weights: Vec<Rational> =
                    weights.iter().map(|weight| weight.over(&sum)).collect();
                let level = dot(&weights, point);
                between.push(Facet { level, weights, is_settled: false, tight });
            }
        }
        for (mut facet, margin) in std::mem::take(&mut self.facets).into_iter().zip(margins) {
            facet.tight.extend(Scalar::is_zero(&margin).then_some(new));
            self.facets.extend((!margin.is_negative()).then_some(facet));
        }
        self.facets.append(&mut between);
    }

    /// Whether the point with this number is a corner: no other inequality is tight wherever its own is.
    pub fn is_corner(&self, point: usize) -> bool {
        let index = self.dimensions + point;
        let touching =
            self.facets.iter().map(|facet| &facet.tight).filter(|tight| tight.contains(&index));
        touching.cloned().reduce(|all, other| &all & &other).is_some_and(|shared| shared.len() == 1)
    }
}
