//! How the value of a query changes with its bound, for a picture.

use crate::check::{Accuracy, Checker, Verdict, series};
use crate::ir::{
    Accumulation, Expr, Kind, Limit, Measure, ModelType, Path, Query, Window, test_times,
};
use crate::limits::Limits;
use crate::number::{Real, Scalar, round_to_digits, show};
use crate::passes::{Steps, Times};
use crate::source::{Code, Diagnostic, Span};
use std::time::Duration;

pub const CURVE_PRECISION: f64 = 1e-3;
/// How many points stand for a monotone curve.
pub(super) const POINTS: u32 = 20;
/// A longer series is cut into so many stretches, and each gives its least and its greatest value.
const STRETCHES: f64 = 360.0;
/// A monotone curve is computed at every step only if that visits fewer edges than this.
const MOST_WORK: f64 = 2e9;
/// A picture is not worth a longer wait. It then stops early, and says so.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);
/// More than the patience allows for.
const MOST_TESTS: usize = 100_000;

/// Why nothing hides between two points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sampling {
    EveryStep,
    FineGrid,
    Monotone,
    /// Something may.
    Samples,
}

pub struct Curve {
    /// Steps or times, and the values there.
    pub points: Vec<(f64, f64)>,
    pub sampling: Sampling,
    /// Whether it reaches the query's bound, or without one comes near the query's value.
    pub is_whole: bool,
    pub threshold: Option<f64>,
    pub is_probability: bool,
    pub is_continuous: bool,
    /// The bounds double from point to point, until the value is near that without one.
    pub is_open_ended: bool,
}

impl Curve {
    pub fn warning(&self, span: Span) -> Option<Diagnostic> {
        let end = self.points.last().filter(|_| !self.is_whole)?.0;
        let unit = if self.is_continuous { "time" } else { "step" };
        let warning = Code::Skipped
            .warning(format!("the curve stops at {unit} {}", show(round_to_digits(end, 6))));
        Some(warning.at(span, "the rest would take too long to compute"))
    }
}

pub(super) fn window_of(query: &mut Query) -> Option<&mut Window> {
    match &mut query.measure {
        Measure::Probability(Path::Until { window, hold, .. }) => {
            let at_one_time = hold.as_integer() == Some(1) && window.is_instant();
            (window.from.is_none() || at_one_time).then_some(window)
        }
        Measure::Reward {
            accumulation: Accumulation::Cumulative(window) | Accumulation::Instantaneous(window),
            ..
        } => window.to.is_some().then_some(window),
        _ => None,
    }
}

/// The times that show the teeth of a curve with tests: each test, the instant before it, and some
/// times after it that lie ever further apart, since a repair makes the value fall only then.
pub(super) fn around_tests(tests: &[f64], end: f64, is_continuous: bool) -> Vec<f64> {
    let instant = if is_continuous { 1e-9 * end } else { 1.0 };
    let next_tests = tests.iter().skip(1).chain([&end]);
    let around = |(&test, &next): (&f64, &f64)| {
        let later = [256.0, 32.0, 4.0].map(|parts| test + (next - test) / parts);
        [test - instant, test].into_iter().chain(later)
    };
    tests.iter().zip(next_tests).flat_map(around).collect()
}

/// The same query at another time.
pub(super) fn with_bound(query: &Query, bound: f64, is_continuous: bool) -> Option<Query> {
    let mut query = query.clone();
    let window = window_of(&mut query)?;
    window.to = Some(Limit {
        steps: Expr::real(Real::parse_signed(&show(bound))?, window.span),
        strict: false,
    });
    window.from = window.from.take().and(window.to.clone());
    window.is_continuous = is_continuous;
    Some(query)
}

/// `None` unless the property is one query with a bound to vary.
pub fn curve(checker: Checker<'_>, property: &Expr, limits: &Limits) -> Option<Curve> {
    let space = checker.space;
    let Kind::Query(asked) = &property.kind else { return None };
    let mut query =
        Query { threshold: None, nature: asked.nature(space.model_type), ..(**asked).clone() };
    let window = window_of(&mut query)?.clone();
    let is_continuous = space.model_type == ModelType::Ctmc;
    let plotter = Plotter { checker, query, span: property.span, limits: limits.at_most(PATIENCE) };
    let end = match is_continuous {
        true => Times::of(&window, &space.layout.names).ok()?.to.map(|time| time.to_f64()),
        false => Steps::of(&window, &space.layout.names).ok()?.to.map(|steps| steps as f64),
    };
    let is_cheap = |end: f64| !is_continuous && end * space.graph.edges.len() as f64 <= MOST_WORK;
    let (sampling, (points, is_whole)) = match end {
        Some(end) if !end.is_finite() => return None,
        Some(end) if space.is_timed() && window.from.is_some() => {
            (Sampling::Samples, plotter.between_tests(end))
        }
        Some(end) if space.is_timed() => (Sampling::Monotone, plotter.evenly_spaced(end)),
        Some(end) if window.from.is_some() && is_continuous => {
            (Sampling::FineGrid, plotter.envelope(end))
        }
        Some(end) if window.from.is_some() || is_cheap(end) => {
            (Sampling::EveryStep, plotter.envelope(end))
        }
        Some(end) => (Sampling::Monotone, plotter.evenly_spaced(end)),
        None => (Sampling::Monotone, plotter.doubling()?),
    };
    (!points.is_empty()).then(|| Curve {
        points,
        sampling,
        is_whole,
        threshold: asked.threshold.as_ref().and_then(|(_, limit)| Some(limit.as_real()?.to_f64())),
        is_probability: matches!(asked.measure, Measure::Probability(_)),
        is_continuous,
        is_open_ended: end.is_none(),
    })
}

/// The points, and whether they are all that were wanted.
type Plotted = (Vec<(f64, f64)>, bool);

struct Plotter<'a> {
    checker: Checker<'a>,
    query: Query,
    span: Span,
    limits: Limits,
}

impl Plotter<'_> {
    fn property(&self, query: Query) -> Expr {
        query.into_expr(self.span)
    }

    fn envelope(&self, end: f64) -> Plotted {
        // By stretch: its number, its least point and its greatest.
        let mut stretches: Vec<(u32, [(f64, f64); 2])> = Vec::new();
        let mut last = None;
        let mut record = |bound: f64, value: f64| {
            let number = (bound / end * STRETCHES) as u32;
            last = Some((bound, value));
            match stretches.last_mut().filter(|(known, _)| *known == number) {
                Some((_, [least, _])) if value < least.1 => *least = (bound, value),
                Some((_, [_, greatest])) if value > greatest.1 => *greatest = (bound, value),
                Some(_) => {}
                None => stretches.push((number, [(bound, value); 2])),
            }
        };
        let property = self.property(self.query.clone());
        let is_whole = series(self.checker, &property, end, &self.limits, &mut record).is_ok();
        let mut points: Vec<(f64, f64)> =
            stretches.into_iter().flat_map(|(_, extremes)| extremes).chain(last).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        (points, is_whole)
    }

    fn value(&self, query: Query) -> Option<f64> {
        let accuracy = Accuracy::Relative(CURVE_PRECISION);
        let answered = self.checker.answer(&self.property(query), accuracy, &self.limits).ok()?;
        let Verdict::Number(value) = answered.verdict else { return None };
        answered.shortfall.is_empty().then(|| value.to_f64())
    }

    fn point(&self, bound: f64) -> Option<(f64, f64)> {
        let query =
            with_bound(&self.query, bound, self.checker.space.model_type == ModelType::Ctmc)?;
        Some((bound, self.value(query)?))
    }

    fn evenly_spaced(&self, end: f64) -> Plotted {
        self.at_times(end, Vec::new())
    }

    fn between_tests(&self, end: f64) -> Plotted {
        let schedules =
            self.checker.space.tests.iter().flat_map(|tests| &tests.timeline.rounds).flatten();
        let schedules = Vec::from_iter(indexmap::IndexSet::<_>::from_iter(schedules.cloned()));
        let times = test_times(&schedules).map(|(time, _)| Scalar::to_f64(&time));
        let tests = Vec::from_iter(times.take_while(|&time| time <= end).take(MOST_TESTS));
        self.at_times(
            end,
            around_tests(&tests, end, self.checker.space.model_type == ModelType::Ctmc),
        )
    }

    /// On an even grid, and at some `others`.
    fn at_times(&self, end: f64, others: Vec<f64>) -> Plotted {
        let tidy = |bound: f64| {
            let is_continuous = self.checker.space.model_type == ModelType::Ctmc;
            if is_continuous { round_to_digits(bound, 12) } else { bound.round() }
        };
        let mut bounds: Vec<f64> =
            (0..=POINTS).map(|point| tidy(end * f64::from(point) / f64::from(POINTS))).collect();
        bounds.extend(others.into_iter().map(tidy));
        bounds.sort_by(f64::total_cmp);
        bounds.dedup();
        let points: Vec<_> = bounds.iter().map_while(|&bound| self.point(bound)).collect();
        let is_whole = points.len() == bounds.len();
        (points, is_whole)
    }

    fn doubling(&self) -> Option<Plotted> {
        let limit = self.value(self.query.clone())?;
        let first_power = if self.checker.space.model_type == ModelType::Ctmc { -20 } else { 0 };
        let mut points = Vec::new();
        let mut is_near = false;
        for point in (first_power..50).map_while(|power| self.point(2_f64.powi(power))) {
            points.push(point);
            is_near = (point.1 - limit).abs() <= 0.01 * limit.max(1e-3 * points[0].1);
            if is_near && points.len() >= 4 {
                break;
            }
        }
        points.drain(..points.len().saturating_sub(POINTS as usize));
        Some((points, is_near))
    }
}
