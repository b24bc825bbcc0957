//! How the value of a query grows with its bound, for a picture.

use crate::explore::StateSpace;
use crate::ir::{Accumulation, Expr, Kind, Limit, Measure, NoVariables, Path, Query, Rewards, Type, Window};
use crate::limits::Limits;
use crate::number::{Real, round_to_digits, show};
use crate::solve::{Accuracy, Verdict, answer};
use std::time::Duration;

pub(crate) const CURVE_PRECISION: f64 = 1e-3;
const POINTS: u32 = 20;
/// A picture is not worth a longer wait. It then has fewer points.
const PATIENCE: Duration = Duration::from_secs(20);

pub(crate) struct Curve {
    /// Steps or times, and the values there.
    pub points: Vec<(f64, f64)>,
    pub threshold: Option<f64>,
    pub is_probability: bool,
    pub is_continuous: bool,
    /// The bounds double from point to point, until the value is near that without one.
    pub is_open_ended: bool,
}

fn window_of(query: &mut Query) -> Option<&mut Window> {
    match &mut query.measure {
        Measure::Probability(Path::Until { window, .. }) => window.from.is_none().then_some(window),
        Measure::Reward {
            accumulation: Accumulation::Cumulative(window) | Accumulation::Instantaneous(window),
            ..
        } => window.to.is_some().then_some(window),
        _ => None,
    }
}

/// `None` unless the property is one query with a bound to vary.
pub(super) fn curve(space: &StateSpace, rewards: &[Rewards], property: &Expr, limits: &Limits) -> Option<Curve> {
    let Kind::Query(asked) = &property.kind else { return None };
    let mut query = Query { threshold: None, nature: asked.nature(space.model_type), ..(**asked).clone() };
    let (window, limits) = (window_of(&mut query)?.clone(), limits.at_most(PATIENCE));
    let is_continuous = space.model_type == crate::ir::ModelType::Ctmc;
    let value_of = |query: Query| {
        let property = Expr::new(Kind::Query(Box::new(query)), Type::Double, property.span);
        match answer(space, rewards, &property, Accuracy::Relative(CURVE_PRECISION), &limits).ok()? {
            crate::solve::Answer { verdict: Verdict::Number(value), shortfall, .. } if shortfall.is_empty() => {
                Some(value.to_f64())
            }
            _ => None,
        }
    };
    let at = |bound: f64| {
        let (mut query, steps) = (query.clone(), Expr::real(Real::parse_signed(&show(bound))?, window.span));
        let limit = Some(Limit { steps, strict: false });
        *window_of(&mut query)? =
            Window { from: window.from.as_ref().and(limit.clone()), to: limit, is_continuous, span: window.span };
        Some((bound, value_of(query)?))
    };
    let mut points: Vec<(f64, f64)> = Vec::new();
    if let Some(limit) = &window.to {
        let end = limit.steps.real_in(&NoVariables).ok()?.to_f64();
        let end = if is_continuous {
            end
        } else if limit.strict {
            end.ceil() - 1.0
        } else {
            end.floor()
        };
        let bounds = (0..=POINTS).map(|point| end * f64::from(point) / f64::from(POINTS));
        let mut bounds: Vec<f64> =
            bounds.map(|bound| if is_continuous { round_to_digits(bound, 12) } else { bound.round() }).collect();
        bounds.dedup();
        points.extend(bounds.into_iter().map_while(at));
    } else {
        let limit = value_of(query.clone())?;
        for point in (if is_continuous { -20 } else { 0 }..50).map(|power| 2_f64.powi(power)).map_while(at) {
            points.push(point);
            if (point.1 - limit).abs() <= 0.01 * limit.max(1e-3 * points[0].1) && points.len() >= 4 {
                break;
            }
        }
        points.drain(..points.len().saturating_sub(POINTS as usize));
    }
    let threshold = asked.threshold.as_ref().and_then(|(_, limit)| Some(limit.as_real()?.to_f64()));
    let is_probability = matches!(asked.measure, Measure::Probability(_));
    (!points.is_empty()).then_some(Curve {
        points,
        threshold,
        is_probability,
        is_continuous,
        is_open_ended: window.to.is_none(),
    })
}
