//! Bounds a query about a coherent system by two solutions (Barlow and Proschan, "Statistical Theory
//! of Reliability and Life Testing", 1975).
//!
//! If the modes are independent and a failure never makes the condition false, faster failures and
//! slower repairs can only raise the value: two copies of a mode can be run so that the worse one is
//! failed whenever the other is.

use super::support::Support;
use crate::check::Accuracy;
use crate::engine::{Group, engine_for_valid};
use crate::ir::{
    ActionId, Direction, Expr, Instance, Kind, Mean, Measure, Model, Path, is_monotone, moves,
};
use crate::limits::Limits;
use crate::model::{WeightId, Weights};
use crate::number::{Interval, Real, Scalar};
use crate::passes::{open_constants, slice};
use crate::settings::Settings;
use crate::source::{Failure, Fallible};
use std::sync::Arc;

const PRECISION: f64 = 1e-6;

/// The first branch of a command, whose weight is open.
struct Place {
    module: usize,
    command: usize,
    weight: WeightId,
    is_failure: bool,
}

pub(super) struct Coherent {
    instance: Instance,
    property: Expr,
    settings: Settings,
    places: Vec<Place>,
    support: Support,
    /// The constants that the weights read.
    pub read: Vec<usize>,
    /// Whether one choice of the constants gives each of the two solutions.
    pub is_attained: bool,
}

fn rises_with_failures(property: &Expr) -> bool {
    let condition = match property.as_query().map(|query| &query.measure) {
        Some(Measure::Probability(Path::Until { hold, goal, negated: false, .. }))
            if hold.as_integer() == Some(1) =>
        {
            goal
        }
        Some(Measure::LongRun(formula) | Measure::Mean(Mean { formula, frequency: None, .. })) => {
            formula
        }
        _ => return false,
    };
    is_monotone(condition)
}

impl Coherent {
    /// `None` unless the model is in continuous time, and is seen to be coherent.
    pub fn new(
        whole: &Instance,
        property: &Expr,
        model: &Model,
        settings: Settings,
    ) -> Fallible<Option<Coherent>> {
        if !whole.settles || !rises_with_failures(property) {
            return Ok(None);
        }
        let instance = slice(whole, [property]).unwrap_or_else(|| whole.clone());
        if !instance
            .modules
            .iter()
            .all(|module| module.is_autonomous() && module.written().len() == 1)
        {
            return Ok(None);
        }
        let mut weights = Weights::default();
        let mut places = Vec::new();
        // Those that repairs read, and those that failures do.
        let mut read: [Vec<usize>; 2] = Default::default();
        let mut is_attained = true;
        let is_rate = |leaf: &Expr| {
            let mut rates = model.groups.iter().filter(|group| group.exposure.is_some());
            matches!(leaf.kind, Kind::Constant(id) if rates.any(|group| group.outcomes == [id]))
        };
        for (module, body) in instance.modules.iter().enumerate() {
            for (command, spelled) in body.commands.iter().enumerate() {
                let weight = &spelled.outcome().weight;
                if weight.has_constants {
                    let is_failure = spelled.is_failure();
                    read[usize::from(is_failure)]
                        .extend(open_constants([weight]).keys().map(|id| id.0));
                    is_attained &= moves(weight, Direction::Max, &is_rate);
                    let weight = weights.open(weight.clone());
                    places.push(Place { module, command, weight, is_failure });
                }
            }
        }
        is_attained &= read[0].iter().all(|id| !read[1].contains(id));
        let support = Support::new(model, &weights)?;
        let property = property.clone();
        Ok(Some(Coherent {
            instance,
            property,
            places,
            support,
            read: read.concat(),
            is_attained,
            settings,
        }))
    }

    /// `None` if a rate has no end on that side.
    fn at_corner(&self, weights: &[Interval], side: Direction) -> Option<Instance> {
        let mut instance = self.instance.clone();
        for place in &self.places {
            let Interval { low, high } = weights[place.weight.0 as usize];
            let command = &mut instance.modules[place.module].commands[place.command];
            let end = if place.is_failure == (side == Direction::Max) { high } else { low };
            let most = if command.action == ActionId::START { 1.0 } else { f64::INFINITY };
            let end = Some(end.clamp(0.0, most)).filter(|end| end.is_finite())?;
            let end = Real::Exact(Scalar::from_f64(end));
            let rest = Real::integer(1).minus(&end).ok()?;
            let span = command.outcome().weight.span;
            command.set_weights([end, rest].map(|weight| Expr::real(weight, span)));
        }
        Some(instance)
    }

    pub fn bounds(&self, ranges: &[Interval], limits: &Limits) -> Fallible<Interval> {
        let weights = self.support.weight_ranges(ranges);
        let solve = |side: Direction| {
            let Some(instance) = self.at_corner(&weights, side).map(Arc::new) else {
                return Ok((0.0, 1.0));
            };
            let group = Group::alone(&instance, &self.property, self.settings);
            let accuracy = Accuracy::Relative(PRECISION);
            let engine = engine_for_valid(&group, accuracy, limits)?;
            let answer = engine.answer(&self.property, accuracy, limits)?;
            limits.poll()?;
            answer.verdict.bounds().ok_or(Failure(answer.shortfall))
        };
        Ok(Interval { low: solve(Direction::Min)?.0, high: solve(Direction::Max)?.1 })
    }
}
