//! The partial engine for timed models: builds down to a cutoff, and solves what it has.
//!
//! All that is left out leads to one state. A run that never gets there is the same as in the whole
//! model. So the value is off by at most the chance of getting there, times the most that a run can
//! be worth. Each round lowers the cutoff and builds anew.

use super::question::{greatest_reward, reward_items};
use crate::check::{Accuracy, Answer, Verdict};
use crate::explicit::Explicit;
use crate::explore::{Cutoff, Request};
use crate::ir::{
    ActionId, Expr, Instance, Mean, Measure, Memo, Path, Query, Type, VarId, Window, magnitude,
};
use crate::limits::{Limits, Progress, locked};
use crate::number::{Real, Scalar};
use crate::passes::{Bindings, Demand, Reduction, duration};
use crate::queries::{self, Refusal, check_start, plain_queries, value_of};
use crate::remarks::describe;
use crate::settings::{EngineKind, Settings};
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible};
use crate::{Engine, Group, Size};
use std::sync::{Arc, Mutex};

const FIRST_CUTOFF: f64 = 1e-6;
const LEAST_CUTOFF: f64 = 1e-100;
/// More than this would take minutes a round.
const MOST_STATES: usize = 4_000_000;

pub struct TimedPartial {
    /// With one more variable, which is true in the state for what is left out.
    instance: Arc<Instance>,
    lost: VarId,
    reduction: Reduction,
    settings: Settings,
    size: Mutex<Size>,
}

/// The most that one run can be worth to a query.
fn greatest(query: &Query, at: &Expr, instance: &Instance) -> Result<f64, Refusal> {
    let time = query
        .window()
        .and_then(|window| duration(window, &instance.names).ok()?)
        .map(|number| number.to_f64());
    match (&query.measure, time) {
        (Measure::Probability(Path::Until { .. }), _)
        | (Measure::Mean(Mean { frequency: None, .. }), Some(_)) => Ok(1.0),
        (Measure::Mean(Mean { frequency: Some(scale), .. }), Some(time)) => {
            let scale = scale.as_real().ok_or("its bound is not valid")?.to_f64();
            Ok(1.001
                * scale
                * greatest_event_rate(instance, time).ok_or("it finds no limit on the rates")?)
        }
        (Measure::Reward { .. }, Some(time)) => {
            let most = greatest_reward(&reward_items(query, instance, at), instance);
            let is_instant = query.window().is_some_and(|window| window.from.is_some());
            Ok(most.ok_or("it finds no limit on what a state can earn")?
                * if is_instant { 1.0 } else { time })
        }
        _ => Err(
            "with tests, continuous time or a random start, it takes `P` with `U`, and queries with a time bound",
        ),
    }
}

/// The changes of state that a run may expect for each unit of a time, one of them at once.
fn greatest_event_rate(instance: &Instance, time: f64) -> Option<f64> {
    if !instance.settles {
        return Some(1.0);
    }
    let ranges = instance.ranges();
    let commands = instance.commands();
    let events = commands
        .filter(|command| command.action == ActionId::EVENT)
        .flat_map(|command| command.branches());
    let rates: f64 = events
        .map(|branch| magnitude(&branch.weight, &ranges, &mut Memo::default()))
        .sum::<Option<_>>()?;
    let periods = instance.schedules().into_iter().map(|schedule| schedule.period.to_f64());
    let tests: f64 = periods.map(|period| period.recip() + time.recip()).sum();
    Some(rates + tests + time.recip())
}

impl TimedPartial {
    pub fn new(group: &Group) -> Result<TimedPartial, Refusal> {
        let mut instance = Instance::clone(&group.instance);
        check_start(&instance, &group.properties)?;
        if instance.has_intervals() {
            return Err("the model has intervals");
        }
        for query in
            group.properties.iter().map(plain_queries).collect::<Result<Vec<_>, _>>()?.concat()
        {
            let Some(asked) = query.as_query() else { continue };
            let is_open =
                instance.is_open() && asked.window().is_some_and(|window| window.to.is_some());
            greatest(asked, &query, &instance)
                .or_else(|reason| if is_open { Ok(0.0) } else { Err(reason) })?;
        }
        Ok(TimedPartial {
            lost: instance.add_flag("left out".to_owned(), group.properties[0].span),
            instance: Arc::new(instance),
            reduction: group.reduction.clone(),
            settings: group.settings,
            size: Mutex::new(Size::none(EngineKind::Partial)),
        })
    }

    /// Bounds on each query, from a build with a cutoff.
    fn round(
        &self,
        queries: &[Expr],
        flow: f64,
        precision: f64,
        limits: &Limits,
    ) -> Fallible<(Vec<Real>, bool)> {
        let instance = &self.instance;
        let time = |query: &Expr| duration(query.as_query()?.window()?, &instance.names).ok()?;
        let horizon = queries
            .iter()
            .map(|query| time(query).map_or(f64::INFINITY, |time| time.to_f64()))
            .fold(1e-50, f64::max);
        let Demand { settled, horizon: steps, .. } = Demand::of(queries, instance);
        let cutoff = Some(Cutoff { flow, horizon, lost: self.lost });
        let reduction = self.reduction.clone();
        let request = Request { settled, horizon: steps, reduction, cutoff, ..Request::default() };
        let built = Explicit::explore(instance, request, self.settings, limits)?;
        *locked(&self.size) = Size { engine: EngineKind::Partial, ..built.size() };
        let is_lost = Expr::variable(self.lost, Type::Bool, queries[0].span);
        let is_whole = built.space.satisfying(&is_lost)?.is_clear();
        let ask = |query: Query, span, precision: f64| {
            let number = Query { threshold: None, ..query }.into_expr(span);
            built.answer(&number, Accuracy::Relative(precision), limits)?.number(span)
        };
        let mut bounds = Vec::new();
        for (expr, query) in queries.iter().filter_map(|query| Some((query, query.as_query()?))) {
            let value = ask(query.clone(), expr.span, precision / 4.0)?;
            let to = query.window().and_then(|window| window.to.clone());
            let window =
                Window { from: None, to, is_continuous: instance.settles, span: expr.span };
            let losing = Expr::worst_case(Expr::boolean(true, expr.span), is_lost.clone(), window);
            let losing = losing.as_query().filter(|_| !is_whole);
            let lost = losing.map(|query| ask(query.clone(), expr.span, 0.01)).transpose()?;
            let most = greatest(query, expr, instance).map_err(super::refusal)?;
            bounds.push(match lost.filter(|number| !number.is_zero()) {
                None => value,
                Some(lost) => {
                    let error = (lost.float_bounds().1 * most).raised(2.0);
                    let (low, high) = value.float_bounds();
                    let ceiling = if query.measure.is_probability() { 1.0 } else { f64::MAX };
                    f64::enclosing(
                        &(low - error).max(0.0).lowered(1.0),
                        &(high + error).raised(1.0).min(ceiling),
                    )
                }
            });
        }
        Ok((bounds, is_whole))
    }

    /// Lowers the cutoff until the property is precise, or a build has `most` states.
    pub fn attempt(
        &self,
        property: &Expr,
        precision: f64,
        most: usize,
        limits: &Limits,
    ) -> Fallible<Answer> {
        let queries = plain_queries(property).map_err(super::refusal)?;
        let watched = &limits.with_at_most_states(most);
        let mut verdict = Verdict::Undecided;
        let mut flow = FIRST_CUTOFF;
        let shortfall = loop {
            let round = if queries.is_empty() {
                Ok((Vec::new(), true))
            } else {
                self.round(&queries, flow, precision, watched)
            };
            let (bounds, is_whole) = match round {
                Err(failure) if failure.cause() == Cause::Fault => return Err(failure),
                Err(failure)
                    if failure.has(Code::StateLimit)
                        && flow == FIRST_CUTOFF
                        && verdict == Verdict::Undecided =>
                {
                    return Err(failure);
                }
                Err(failure) => break failure,
                Ok(round) => round,
            };
            let mut values = Vec::new();
            for (expr, number) in queries.iter().zip(&bounds) {
                let value = expr
                    .as_query()
                    .map(|query| value_of(query, number.clone(), &self.instance.names))
                    .transpose()?;
                values.extend(value.flatten().map(|value| (expr, value)));
            }
            if values.len() == queries.len() {
                verdict = queries::verdict(property, &self.instance, &values)?;
            }
            if verdict != Verdict::Undecided
                && !matches!(&verdict, Verdict::Number(number) if !number.is_within(precision))
            {
                return Ok(Answer::from(verdict));
            }
            if is_whole || flow < LEAST_CUTOFF {
                let message =
                    format!("the bounds could not be brought within a relative {precision:e}");
                break Failure::from(Code::Precision.error(message));
            }
            let shown = verdict.bounds().map(|(low, high)| [low, high]);
            let done = self.size().states as u64;
            let activity = "exploring likely states";
            let progress = Progress { activity, done, total: None, bounds: shown };
            if let Err(failure) = limits.tell(progress) {
                break failure;
            }
            // The gap falls about as the cutoff does.
            let wanted = |number: &Real| {
                let (low, high) = number.float_bounds();
                if high > low { precision * low / (high - low) } else { 1.0 }
            };
            flow *= bounds.iter().map(wanted).fold(1.0, f64::min).clamp(1e-3, 0.2);
        };
        let explained = |diagnostic: Diagnostic| {
            diagnostic.at(property.span, "the bounds that are given still hold")
        };
        let verdict = if let Verdict::Number(bounds) = verdict {
            Verdict::Unfinished(bounds)
        } else {
            verdict
        };
        let shortfall = shortfall.0.into_iter().map(explained).collect();
        Ok(Answer { verdict, listed: Vec::new(), shortfall })
    }
}

impl Engine for TimedPartial {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        match accuracy {
            Accuracy::Relative(precision) => {
                self.attempt(property, precision, limits.max_states.unwrap_or(MOST_STATES), limits)
            }
            Accuracy::Exact => Err(super::refusal("a fraction needs every state").into()),
        }
    }

    fn size(&self) -> Size {
        *locked(&self.size)
    }

    fn is_anytime(&self) -> bool {
        true
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        Some(Box::new(TimedPartial {
            instance: Arc::new(bindings.close(&self.instance)),
            lost: self.lost,
            settings: self.settings,
            reduction: self.reduction.clone(),
            size: Mutex::new(Size::none(EngineKind::Partial)),
        }))
    }

    fn remarks(&self) -> Vec<String> {
        let mut remarks = describe(&self.reduction, &self.instance.names);
        remarks.push("the bounds allow for the chance of leaving them".into());
        remarks
    }
}
