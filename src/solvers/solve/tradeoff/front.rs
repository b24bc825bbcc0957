//! The Pareto curve: each facet of what is attained so far is pushed out until it is proved close.
//!
//! The best strategy for a facet's weights either adds a point beyond the facet, or has a bound
//! which shows that no strategy gets further than the gap.

use super::hull::Hull;
use super::search::{Blend, Search};
use super::weighted::imprecise;
use super::{dot, unit};
use crate::ir::Direction;
use crate::number::{Rational, Scalar};
use crate::source::Fallible;
use num_traits::Signed;

/// The shares of the gap that the facets get, and that goes to dropping points that are nearly beaten.
const FOR_FACETS: f64 = 0.9;
const FOR_DROPPING: f64 = 0.05;

impl<F: Scalar> Search<'_, F> {
    /// The corners for the `open` totals, in the order of the first. Some mixture of them is worse than
    /// any given strategy by at most `gap`: a share of its own value in a total that is to be small,
    /// and of the greatest value in one that is to be large.
    pub fn front(&mut self, open: &[usize], gap: f64) -> Fallible<Vec<Blend>> {
        let totals = self.model.totals;
        let costs = |blend: &Blend| {
            open.iter().map(|&total| blend.costs[total].clone()).collect::<Vec<_>>()
        };
        let extremes = open
            .iter()
            .map(|&total| Ok(self.least(unit(total, totals.len()), &Rational::zero())?.blend));
        let mut blends = extremes.collect::<Fallible<Vec<Blend>>>()?;
        let greatest = |(&total, blend): (&usize, &Blend)| match totals[total].direction {
            Direction::Max => -&blend.costs[total],
            Direction::Min => Rational::zero(),
        };
        let greatest: Vec<Rational> = open.iter().zip(&blends).map(greatest).collect();
        blends.truncate(1);
        let mut hull = Hull::of(&costs(&blends[0]));

        let allowed = Rational::from_f64(FOR_FACETS * gap);
        while let Some(facet) = hull.facets.iter_mut().find(|facet| !facet.is_settled) {
            let mut weights = vec![Rational::zero(); totals.len()];
            open.iter()
                .zip(&facet.weights)
                .for_each(|(&total, weight)| weights[total] = weight.clone());
            let scale = dot(&facet.weights, &greatest);
            let least = self.least(weights, &scale)?;
            let lower = least.lower.ok_or_else(imprecise)?;
            facet.is_settled = facet.level.minus(&lower)
                <= allowed.times(&scale.plus(&lower.clone().max(Rational::zero())));
            if !facet.is_settled {
                if facet.level.minus(&least.upper) <= least.upper.minus(&lower) {
                    return Err(imprecise());
                }
                hull.add(&costs(&least.blend));
                blends.push(least.blend);
            }
        }
        let corners = blends.into_iter().enumerate().filter(|(point, _)| hull.is_corner(*point));
        let mut corners =
            without_near_ties(corners.map(|(_, blend)| blend).collect(), costs, FOR_DROPPING * gap);
        corners
            .sort_by_cached_key(|blend| costs(blend).iter().map(Signed::abs).collect::<Vec<_>>());
        Ok(corners)
    }
}

/// A point may be a corner only by a rounding in one total, while another beats it in the rest.
fn without_near_ties(
    blends: Vec<Blend>,
    costs: impl Fn(&Blend) -> Vec<Rational>,
    margin: f64,
) -> Vec<Blend> {
    let margin = Rational::from_f64(margin);
    let points: Vec<Vec<Rational>> = blends.iter().map(costs).collect();
    let nearly_beats = |a: usize, b: usize| {
        points[a].iter().zip(&points[b]).all(|(a, b)| *a <= b.plus(&margin.times(&b.abs())))
    };
    let mut is_dropped = vec![false; points.len()];
    let mut is_needed = vec![false; points.len()];
    for point in 0..points.len() {
        let rival = (0..points.len())
            .find(|&other| other != point && !is_dropped[other] && nearly_beats(other, point));
        if let Some(rival) = rival.filter(|_| !is_needed[point]) {
            is_dropped[point] = true;
            is_needed[rival] = true;
        }
    }
    let kept = blends.into_iter().zip(is_dropped).filter(|(_, is_dropped)| !is_dropped);
    kept.map(|(blend, _)| blend).collect()
}
