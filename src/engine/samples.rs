//! A curve for a model that is too large to build: each point is a question of its own.

use super::curve::{
    CURVE_PRECISION, Curve, PATIENCE, POINTS, Sampling, around_tests, window_of, with_bound,
};
use super::planner::Planner;
use crate::check::{Accuracy, Verdict};
use crate::ir::{Expr, Instance, ModelType, Query, test_times};
use crate::limits::Limits;
use crate::number::{Scalar, round_to_digits};
use crate::settings::Settings;
use rayon::prelude::*;
use std::sync::Arc;

/// Each takes several points.
const MOST_TESTS: usize = 250;

/// `None` unless the property is one query with an upper bound to vary.
pub fn curve_by_samples(
    instance: &Arc<Instance>,
    property: &Expr,
    settings: Settings,
    limits: &Limits,
) -> Option<Curve> {
    let asked = property.as_query()?;
    let mut query = Query { threshold: None, ..asked.clone() };
    let window = window_of(&mut query)?.clone();
    let end = window.to.as_ref()?.steps.as_real()?.to_f64();
    let is_continuous = instance.model_type == ModelType::Ctmc;
    let limits = limits.quiet().at_most(PATIENCE);
    let value_at = |bound: f64| {
        let point = with_bound(&query, bound, is_continuous)?.into_expr(property.span);
        let mut planner = Planner::trusting(instance, settings, &limits);
        planner.accuracy = Accuracy::Relative(CURVE_PRECISION);
        let answer =
            planner.engine_for(&point).ok()?.answer(&point, planner.accuracy, &limits).ok()?;
        let Verdict::Number(value) = answer.verdict else { return None };
        answer.shortfall.is_empty().then(|| (bound, value.to_f64()))
    };

    // A test makes the value at an instant jump.
    let is_instant = window.from.is_some();
    let schedules = if is_instant { instance.schedules() } else { Vec::new() };
    let tests = test_times(&schedules)
        .map(|(time, _)| Scalar::to_f64(&time))
        .take_while(|&time| time <= end);
    let tests: Vec<f64> = tests.take(MOST_TESTS + 1).collect();
    let last = tests.get(MOST_TESTS).copied().unwrap_or(end);
    let evenly = if tests.is_empty() { POINTS } else { 4 * POINTS };
    let grid = (0..=evenly).map(|point| last * f64::from(point) / f64::from(evenly));
    let tidy = |bound: f64| if is_continuous { round_to_digits(bound, 12) } else { bound.floor() };
    let mut bounds: Vec<f64> =
        grid.chain(around_tests(&tests, last, is_continuous)).map(tidy).collect();
    bounds.sort_by(f64::total_cmp);
    bounds.dedup();

    let mut points = Vec::new();
    for batch in bounds.chunks(rayon::current_num_threads()) {
        let found: Vec<Option<(f64, f64)>> =
            batch.par_iter().map(|&bound| value_at(bound)).collect();
        points.extend(found.iter().map_while(|&point| point));
        if found.contains(&None) {
            break;
        }
    }
    (!points.is_empty()).then(|| Curve {
        sampling: if is_instant { Sampling::Samples } else { Sampling::Monotone },
        is_whole: points.len() == bounds.len() && last == end,
        threshold: asked.threshold.as_ref().and_then(|(_, limit)| Some(limit.as_real()?.to_f64())),
        is_probability: asked.measure.is_probability(),
        is_continuous,
        is_open_ended: false,
        points,
    })
}
