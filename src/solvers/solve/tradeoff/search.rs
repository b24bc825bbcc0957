//! The best mixture of strategies under constraints, by column generation (Dantzig and Wolfe, 1960).
//!
//! The best mixture of the strategies so far is attained. Its prices weigh the totals, and the best
//! strategy for those weights either improves the mixture or proves that none can.

use super::simplex::best_mixture;
use super::weighted::{Attained, Weighted, imprecise};
use super::{dot, unit};
use crate::ir::Direction;
use crate::number::{Rational, Real, Scalar};
use crate::source::Fallible;
use num_traits::Signed;

/// A total that must be at most, or at least, a limit: whichever way it is to go.
pub struct Constraint {
    pub total: usize,
    pub limit: Rational,
    pub is_strict: bool,
}

/// Strategies, of which one is drawn at the start.
#[derive(Clone)]
pub struct Blend {
    /// The probability of each, and the weights for which [`Weighted::best_for`] gives it.
    pub parts: Vec<(Rational, Vec<Rational>)>,
    /// By total.
    pub values: Vec<Real>,
    /// Each is at least the true cost.
    pub(super) costs: Vec<Rational>,
}

/// The weighted cost must be at most `limit` plus z times `slack`, for a z that is to be small.
struct Row {
    weights: Vec<Rational>,
    limit: Rational,
    slack: Rational,
}

/// Bounds on the least z. The blend attains the upper one.
pub(super) struct Minimum {
    pub lower: Option<Rational>,
    pub upper: Rational,
    pub blend: Blend,
}

pub struct Search<'a, F> {
    pub(super) model: &'a Weighted<'a, F>,
    constraints: &'a [Constraint],
    /// The strategies so far, each with its weights.
    found: Vec<(Vec<Rational>, Attained)>,
}

impl<'a, F: Scalar> Search<'a, F> {
    pub fn new(model: &'a Weighted<'a, F>, constraints: &'a [Constraint]) -> Self {
        Search { model, constraints, found: Vec::new() }
    }

    /// A blend that meets the constraints and keeps every total finite, or `None` if there is none.
    /// The outer `None` is for bounds that cannot tell. This comes before every other question.
    pub fn feasible(&mut self) -> Fallible<Option<Option<Blend>>> {
        if self.add_best_for(vec![Rational::one(); self.model.totals.len()])?.is_none() {
            return Ok(Some(None));
        }
        let mut blend = self.blend(&[Rational::one()]);
        // Strict limits come second, since the others may be met only exactly.
        for is_strict in [false, true] {
            if !self.constraints.iter().any(|constraint| constraint.is_strict || !is_strict) {
                break;
            }
            let rows = self.rows(|constraint| constraint.is_strict || !is_strict);
            let is_met = |slack: &Rational| {
                if is_strict { slack.is_negative() } else { !slack.is_positive() }
            };
            let is_decided = |lower: Option<&Rational>, upper: &Rational| {
                is_met(upper) || lower.is_some_and(|number| !is_met(number))
            };
            let least = self.minimise(&rows, None, is_decided)?;
            if !is_met(&least.upper) {
                return Ok(is_decided(least.lower.as_ref(), &least.upper).then_some(None));
            }
            blend = least.blend;
        }
        Ok(Some(Some(blend)))
    }

    /// The best that one total can be under the constraints, and a blend that comes within its bounds.
    pub fn optimum(&mut self, total: usize) -> Fallible<(Real, Blend)> {
        let least = self.least(unit(total, self.model.totals.len()), &Rational::zero())?;
        let mut ends = [least.lower.ok_or_else(imprecise)?, least.upper];
        if self.model.totals[total].direction == Direction::Max {
            ends = [-&ends[1], -&ends[0]];
        }
        if self.model.totals[total].is_probability {
            ends[1] = Rational::one().min(ends[1].clone());
        }
        let [lower, upper] = ends.map(Real::Exact);
        Ok((if lower == upper { lower } else { lower.reaching_to(&upper) }, least.blend))
    }

    /// The least weighted cost under the constraints, within the tolerance of its size plus `scale`.
    pub(super) fn least(&mut self, weights: Vec<Rational>, scale: &Rational) -> Fallible<Minimum> {
        let mut weighed =
            self.model.totals.iter().zip(&weights).filter(|(_, weight)| weight.is_positive());
        let floor =
            weighed.all(|(total, _)| total.direction == Direction::Min).then(Rational::zero);
        let mut rows = self.rows(|_| false);
        rows.push(Row { weights, limit: Rational::zero(), slack: Rational::one() });
        let tolerance = Rational::from_f64(0.5 * self.model.task.tolerance);
        self.minimise(&rows, floor, |lower, upper| {
            lower.is_some_and(|lower| {
                upper.minus(lower) <= tolerance.times(&upper.abs().plus(scale))
            })
        })
    }

    fn rows(&self, is_elastic: impl Fn(&Constraint) -> bool) -> Vec<Row> {
        let totals = self.model.totals;
        let row = |constraint: &Constraint| Row {
            weights: unit(constraint.total, totals.len()),
            limit: if totals[constraint.total].direction == Direction::Max {
                -&constraint.limit
            } else {
                constraint.limit.clone()
            },
            slack: match () {
                _ if !is_elastic(constraint) => Rational::zero(),
                _ if constraint.limit.is_positive() => constraint.limit.clone(),
                _ => Rational::one(),
            },
        };
        self.constraints.iter().map(row).collect()
    }

    /// Ends when the bounds are enough, or when this arithmetic brings them no closer.
    fn minimise(
        &mut self,
        rows: &[Row],
        mut lower: Option<Rational>,
        is_enough: impl Fn(Option<&Rational>, &Rational) -> bool,
    ) -> Fallible<Minimum> {
        let slack: Vec<Rational> = rows.iter().map(|row| row.slack.clone()).collect();
        let limits: Vec<Rational> = rows.iter().map(|row| row.limit.clone()).collect();
        let excess = |attained: &Attained| {
            rows.iter().map(|row| dot(&row.weights, &attained.costs).minus(&row.limit)).collect()
        };
        let mut has_stalled = false;
        loop {
            let done = self.found.len() as u64;
            self.model.task.limits.report("weighing the objectives", done, None)?;
            let points: Vec<Vec<Rational>> =
                self.found.iter().map(|(_, attained)| excess(attained)).collect();
            let best = best_mixture(&points, &slack).ok_or_else(imprecise)?;
            if has_stalled || is_enough(lower.as_ref(), &best.value) {
                return Ok(Minimum { lower, upper: best.value, blend: self.blend(&best.shares) });
            }
            let weight = |total: usize| {
                let priced = rows.iter().zip(&best.prices);
                priced.map(|(row, price)| row.weights[total].times(price)).sum()
            };
            let weights: Vec<Rational> = (0..self.model.totals.len()).map(weight).collect();
            let [bound, attained] = self
                .add_best_for(weights)?
                .ok_or_else(imprecise)?
                .map(|number| number.minus(&dot(&best.prices, &limits)));
            has_stalled = best.value.minus(&attained) <= attained.minus(&bound);
            lower = lower.max(Some(bound));
        }
    }

    /// Returns a bound below the weighted cost of every strategy, and one above that of the new one.
    fn add_best_for(&mut self, weights: Vec<Rational>) -> Fallible<Option<[Rational; 2]>> {
        let Some((bound, chosen)) = self.model.best_for(&weights)? else { return Ok(None) };
        let attained = self.model.attained_by(&chosen)?;
        let cost = dot(&weights, &attained.costs);
        if self.found.iter().all(|(_, known)| known.costs != attained.costs) {
            self.found.push((weights, attained));
        }
        Ok(Some([bound, cost]))
    }

    fn blend(&self, shares: &[Rational]) -> Blend {
        let used = || shares.iter().zip(&self.found).filter(|(share, _)| share.is_positive());
        let value = |total: usize| {
            let mut terms = used().map(|(share, (_, attained))| {
                attained.values[total].times(&Real::Exact(share.clone()))
            });
            terms.try_fold(Real::integer(0), |sum, term| sum.plus(&term?)).unwrap_or(Real::INFINITY)
        };
        let cost = |total: usize| {
            used().map(|(share, (_, attained))| attained.costs[total].times(share)).sum()
        };
        let totals = 0..self.model.totals.len();
        Blend {
            parts: used().map(|(share, (weights, _))| (share.clone(), weights.clone())).collect(),
            values: totals.clone().map(value).collect(),
            costs: totals.map(cost).collect(),
        }
    }
}
