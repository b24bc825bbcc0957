//! The probabilities and rates that the observations leave plausible.

use crate::ir::Model;
use crate::number::circuit::Binary;
use crate::number::{Interval, binomial, poisson};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Exact intervals that hold together at their level
    ClopperPearson,
    /// Equation 12 of the FACT paper, whose intervals hold together less often than their level
    /// says
    Fact,
}

#[derive(Clone)]
pub(super) struct Region<'a> {
    pub model: &'a Model,
    pub method: Method,
    /// Those that the result depends on.
    pub groups: Vec<usize>,
    /// By group of the model, a factor on its counts, for asking what more observations would do.
    pub scales: Vec<f64>,
}

/// No group's share of the doubt falls below this part of an equal one.
const LEAST_SHARE: f64 = 0.01;

/// By constant. Counts are nudged off zero, so that the point lies where closed forms hold.
pub(super) fn estimate(model: &Model) -> Vec<Interval> {
    let mut point = vec![Interval::point(0.0); model.constants.len()];
    for group in &model.groups {
        let counts = || group.counts.iter().map(|&count| (count as f64).max(0.5));
        let time = group.exposure.as_ref().map(|time| time.to_f64()).filter(|&time| time > 0.0);
        group.outcomes.iter().zip(counts()).for_each(|(outcome, count)| {
            point[outcome.0] = Interval::point(count / time.unwrap_or_else(|| counts().sum()))
        });
    }
    point
}

impl Region<'_> {
    /// Shares sum to 1, and a group with the share s has the level to the power s.
    pub fn equal_shares(&self) -> Vec<f64> {
        vec![1.0 / self.groups.len() as f64; self.groups.len()]
    }

    /// By outcome, intervals that hold together with at least the given probability.
    fn intervals(&self, group: usize, level: f64, share: f64) -> Vec<Interval> {
        let scaled = |&count: &u64| (count as f64 * self.scales[group]).round() as u64;
        let counts: Vec<u64> = self.model.groups[group].counts.iter().map(scaled).collect();
        let trials = counts.iter().sum();
        let alpha = -(level.ln() * share).exp_m1();
        if let Some(time) = &self.model.groups[group].exposure {
            let (low, high) = time.float_bounds();
            let time = Interval { low, high }
                .binary(Binary::Multiply, Interval::point(self.scales[group]));
            let rate = poisson::garwood(counts[0], alpha).binary(Binary::Divide, time);
            return vec![rate.meet(Interval { low: 0.0, high: f64::INFINITY })];
        }
        let interval = |&count: &u64| match self.method {
            Method::Fact => binomial::wilson(count, trials, alpha),
            // The two intervals of two outcomes say the same thing.
            Method::ClopperPearson => binomial::clopper_pearson(
                count,
                trials,
                if counts.len() == 2 { alpha } else { alpha / counts.len() as f64 },
            ),
        };
        counts.iter().map(interval).collect()
    }

    /// By constant. A group that the result does not depend on stays at its estimate.
    pub fn ranges(&self, level: f64, shares: &[f64]) -> Vec<Interval> {
        let mut ranges = estimate(self.model);
        for (&group, &share) in self.groups.iter().zip(shares) {
            let pairs =
                self.model.groups[group].outcomes.iter().zip(self.intervals(group, level, share));
            pairs.for_each(|(outcome, range)| ranges[outcome.0] = range);
        }
        ranges
    }

    /// How far a linear function with these slopes, by constant, moves within a group's intervals.
    fn linear_width(&self, group: usize, level: f64, share: f64, slopes: &[f64]) -> f64 {
        let slopes = self.model.groups[group].outcomes.iter().map(|outcome| slopes[outcome.0]);
        let mut outcomes = Vec::from_iter(slopes.zip(self.intervals(group, level, share)));
        if let [(slope, rate)] = outcomes[..] {
            return slope.abs() * rate.width();
        }
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let spare = 1.0 - outcomes.iter().map(|(_, range)| range.low).sum::<f64>();
        let fill = |(spare, value): (f64, f64), (slope, range): &(f64, Interval)| {
            (spare - range.width().min(spare), value + slope * range.width().min(spare))
        };
        outcomes.iter().rev().fold((spare, 0.0), fill).1
            - outcomes.iter().fold((spare, 0.0), fill).1
    }

    /// At the narrowest interval, each group's share is proportional to what halving it would cost.
    pub fn tightened_shares(&self, level: f64, slopes: &[f64]) -> Vec<f64> {
        let mut shares = self.equal_shares();
        for _ in 0..3 {
            let cost = |(&group, &share): (&usize, &f64)| {
                self.linear_width(group, level, share / 2.0, slopes)
                    - self.linear_width(group, level, share, slopes)
            };
            let costs: Vec<f64> = self.groups.iter().zip(&shares).map(cost).collect();
            let floor = LEAST_SHARE * costs.iter().sum::<f64>() / costs.len() as f64;
            if !(floor > 0.0 && floor.is_finite()) {
                break;
            }
            let total: f64 = costs.iter().map(|cost| cost.max(floor)).sum();
            shares = costs.iter().map(|cost| cost.max(floor) / total).collect();
        }
        shares
    }
}
