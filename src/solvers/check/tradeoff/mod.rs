//! `multi`: whether one strategy meets several thresholds, the best value under them, or the Pareto curve.

mod stops;

use super::evaluator::Evaluator;
use super::rules::{Plan, Rule, with_memory};
use super::{Front, Verdict};
use crate::ir::{Comparison, Direction, Expr, Measure, Query, Value};
use crate::model::Edge;
use crate::number::{Real, Scalar};
use crate::solve::Task;
use crate::solve::tradeoff::{Blend, Constraint, Search, Weighted};
use crate::source::{Code, Fallible, Span};
use stops::Objective;

/// The default for how far a Pareto curve may lie from the true one.
const GAP: f64 = 1e-4;

/// The objectives of a trade-off, where runs begin, and what is wanted.
#[derive(Clone, Copy)]
pub(super) struct Tradeoff<'a> {
    pub objectives: &'a [Expr],
    pub span: Span,
    pub start: &'a [Edge],
    pub wants_strategy: bool,
}

impl<F: Scalar> Evaluator<'_, F> {
    /// `None` unless the property is a trade-off, and all runs start alike.
    pub(super) fn whole_tradeoff(&self, property: &Expr) -> Fallible<Option<Verdict>> {
        let query =
            property.as_query().filter(|_| self.space.initial == 1 || self.space.start.is_some());
        let Some(Query { measure: Measure::Tradeoff(objectives), .. }) = query else {
            return Ok(None);
        };
        let start = &self.space.start_row();
        let asked = Tradeoff { objectives, span: property.span, start, wants_strategy: false };
        Ok(Some(self.tradeoff(asked)?.0))
    }

    /// For one that an expression computes with.
    pub(super) fn tradeoff_value(
        &self,
        query: &Query,
        span: Span,
        start: &[Edge],
    ) -> Fallible<Value> {
        let objectives = &query.operands();
        match self.tradeoff(Tradeoff { objectives, span, start, wants_strategy: false })?.0 {
            Verdict::Bool(holds) => Ok(Value::Int(holds.into())),
            Verdict::Number(number) => Ok(Value::Real(number)),
            other => {
                Err(self.space.locate(other.no_single_value(span), start[0].target as usize).into())
            }
        }
    }

    /// With the rules of a strategy for each of its points, if they are wanted.
    pub(super) fn tradeoff(&self, asked: Tradeoff<'_>) -> Fallible<(Verdict, Vec<Rule>)> {
        let (objectives, constraints) = read(asked.objectives)?;
        let is_open =
            |total: &usize| constraints.iter().all(|constraint| constraint.total != *total);
        let open: Vec<usize> = (0..objectives.len()).filter(is_open).collect();
        let stops = self.stops(&objectives, asked.start, asked.span)?;
        let gap =
            if F::EXACT { 0.0 } else { self.settings.gap.map_or(GAP, |gap| gap.clamp(1e-12, 0.5)) };
        let tolerance =
            if open.len() > 1 { self.tolerance.min(0.01 * gap) } else { self.tolerance };
        let task = Task::new(Direction::Min, tolerance, self.settings, self.limits);
        let tidy = |chosen: &mut [usize]| stops.tidy(chosen);
        let model =
            Weighted::new(&stops.graph, &self.table, stops.ends, &stops.totals, task, &tidy)?;
        let mut search = Search::new(&model, &constraints);

        let feasible = search.feasible()?.ok_or_else(|| {
            let error = Code::Undecided
                .error("the thresholds are too close to what can be attained to decide");
            error.at(asked.span, "neither true nor false for certain")
        })?;
        let (verdict, blends) = match (feasible, &open[..]) {
            (feasible, []) => (Verdict::Bool(feasible.is_some()), Vec::from_iter(feasible)),
            (None, &[only]) => {
                (self.without_finite_optimum(asked, &objectives[only], only)?, Vec::new())
            }
            (None, _) => (Verdict::Infeasible, Vec::new()),
            (Some(_), &[only]) => {
                search.optimum(only).map(|(value, blend)| (Verdict::Number(value), vec![blend]))?
            }
            (Some(_), _) => {
                let blends = search.front(&open, gap)?;
                let point =
                    |blend: &Blend| open.iter().map(|&total| blend.values[total].clone()).collect();
                (Verdict::Front(Front { points: blends.iter().map(point).collect(), gap }), blends)
            }
        };

        let mut rules = Vec::new();
        for (point, blend) in blends.iter().enumerate().filter(|_| asked.wants_strategy) {
            for (number, (share, weights)) in blend.parts.iter().enumerate() {
                let (_, chosen) = model.best_for(weights)?.unwrap_or_default();
                let plan = Plan { point, number, share: Scalar::to_f64(share) };
                rules.extend(with_memory(self.space, &stops.product, plan, |state| {
                    stops.options(state, &chosen)
                }));
            }
        }
        Ok((verdict, rules))
    }

    /// No strategy meets the thresholds with every reward finite. One may still do so with the open
    /// one infinite.
    fn without_finite_optimum(
        &self,
        asked: Tradeoff<'_>,
        open: &Objective<'_>,
        position: usize,
    ) -> Fallible<Verdict> {
        if open.measure.is_probability() || open.direction == Direction::Max {
            return Ok(Verdict::Infeasible);
        }
        let mut others = asked.objectives.to_vec();
        others.remove(position);
        let (is_met, _) =
            self.tradeoff(Tradeoff { objectives: &others, wants_strategy: false, ..asked })?;
        let is_feasible = is_met == Verdict::Bool(true);
        Ok(if is_feasible { Verdict::Number(Real::INFINITY) } else { Verdict::Infeasible })
    }
}

/// A threshold is one that some strategy is to meet, so `>=` seeks a large value.
fn read(written: &[Expr]) -> Fallible<(Vec<Objective<'_>>, Vec<Constraint>)> {
    let mut objectives = Vec::new();
    let mut constraints = Vec::new();
    for (query, span) in written.iter().filter_map(|expr| Some((expr.as_query()?, expr.span))) {
        let mut direction = query.direction;
        if let Some((comparison, limit)) = &query.threshold {
            direction = Direction::against(*comparison).map(|worst| worst.flipped_if(true));
            let error = || {
                Code::BadBound
                    .error("a threshold in `multi` must be a fraction")
                    .at(limit.span, "this is none")
            };
            let exact =
                limit.as_real().and_then(|number| number.exact().cloned()).ok_or_else(error)?;
            let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
            constraints.push(Constraint { total: objectives.len(), limit: exact, is_strict });
        }
        let direction = direction.unwrap_or(Direction::Max);
        objectives.push(Objective { measure: &query.measure, direction, span });
    }
    Ok((objectives, constraints))
}
