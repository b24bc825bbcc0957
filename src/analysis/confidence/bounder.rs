//! Outer bounds on a property over ranges of the observed probabilities and rates.

use super::coherent::Coherent;
use super::region::estimate;
use super::relaxation::Relaxation;
use super::support::{Support, has_horizon};
use crate::Run;
use crate::check::Checker;
use crate::check::closed_form::{Alpha, ClosedForm};
use crate::engine::{Engine, Task};
use crate::ir::{Definition, Expr, Instance, Kind, Model, Op, Type};
use crate::limits::Limits;
use crate::number::{Enclosure, Interval};
use crate::passes::open_constants;
use crate::run::{Bound, Directions};
use crate::settings::EngineKind;
use crate::solve::parametric::BranchAndBound;
use crate::source::{Code, Failure, Fallible};
use std::sync::Arc;

/// Branch and bound stops when each bound is within this share of the interval's width of the true
/// extreme.
const GAP: f64 = 1e-4;
/// Or else, when each side has evaluated so many gates.
const EFFORT: usize = 60_000_000;

pub(super) struct Found {
    pub bounds: Interval,
    pub relaxed: bool,
}

pub(super) struct Bounder<'a> {
    way: Way<'a>,
    limits: &'a Limits,
    /// Those that the result depends on.
    pub groups: Vec<usize>,
}

enum Way<'a> {
    Coherent(Box<Coherent>),
    General(Box<General<'a>>),
}

impl<'a> Bounder<'a> {
    pub fn new(run: &mut Run<'a>, bound: &Bound, most_gates: usize) -> Fallible<Self> {
        let (model, limits) = (run.model, run.limits);
        let property = &bound.properties[0];
        let instance = run.parametric(bound, Definition::is_observed, Directions::Needed)?;
        if run.settings.engine != Some(EngineKind::Explicit)
            && let Some(coherent) = Coherent::new(&instance, property, model, run.settings)?
        {
            let groups = groups_among(&coherent.read, model);
            return Ok(Bounder { way: Way::Coherent(coherent.into()), limits, groups });
        }
        let general = General::new(run, &instance, property, most_gates)?;
        Ok(Bounder { groups: general.groups.clone(), way: Way::General(general.into()), limits })
    }

    pub fn slopes(&mut self, point: &[Interval]) -> Option<Vec<f64>> {
        let Way::General(general) = &mut self.way else { return None };
        general.optimiser.as_mut().ok().map(|optimiser| optimiser.slopes_at(point))
    }

    pub fn bounds(&mut self, ranges: &[Interval]) -> Fallible<Found> {
        match &mut self.way {
            Way::General(general) => general.bounds(ranges),
            Way::Coherent(coherent) => Ok(Found {
                bounds: coherent.bounds(ranges, self.limits)?,
                relaxed: !coherent.is_attained,
            }),
        }
    }
}

fn groups_among(constants: &[usize], model: &Model) -> Vec<usize> {
    let is_read = |&group: &usize| {
        model.groups[group].outcomes.iter().any(|outcome| constants.contains(&outcome.0))
    };
    (0..model.groups.len()).filter(is_read).collect()
}

/// By the closed form where there is one that holds, and otherwise by a relaxation.
struct General<'a> {
    instance: Arc<Instance>,
    engine: Box<dyn Engine>,
    property: Expr,
    limits: &'a Limits,
    groups: Vec<usize>,
    /// `None` for a model that is solved in parts, whose formula holds everywhere.
    support: Option<Support>,
    /// The closed form, or why there is none.
    optimiser: Result<BranchAndBound, Failure>,
    /// Whether the closed form holds wherever the true probabilities can lie. If not, each region
    /// is looked at.
    holds_everywhere: bool,
    has_infinite_query: bool,
}

impl<'a> General<'a> {
    fn new(
        run: &mut Run<'a>,
        instance: &Arc<Instance>,
        property: &Expr,
        most_gates: usize,
    ) -> Fallible<Self> {
        let (model, limits) = (run.model, run.limits);
        let mut engine = run.engine_for(Task::Formula, instance, property)?;
        let mut form = derive(&*engine, property, model, most_gates, limits)?;
        // Without a formula that holds everywhere, the bounds come from the graph.
        if engine.graph().is_none()
            && !(form.is_ok() && parts_keep_formula(&*engine, property, model)?)
        {
            engine = run.engine_for(Task::Graph, instance, property)?;
            form = derive(&*engine, property, model, most_gates, limits)?;
        }
        run.findings.add_build(engine.size());
        let space = engine.graph().map(|graph| graph.space);
        let support = space.map(|space| Support::new(model, &space.weights)).transpose()?;
        let has_infinite_query = form.as_ref().is_ok_and(|form| form.has_infinite_query);
        let keeps_formula = |(support, space): (&Support, _)| {
            support.keeps_formula(space, property, has_infinite_query, None, limits)
        };
        let holds_everywhere =
            form.is_ok() && support.as_ref().zip(space).map_or(Ok(true), keeps_formula)?;
        // A group counts if the formula reads it. Where the formula may not hold, so does every
        // group in the model.
        let mut read =
            form.as_ref().map_or(Vec::new(), |form| form.circuit.parameters(&[form.output]));
        if let Some(space) = space.filter(|_| !holds_everywhere) {
            read.extend(open_constants(space.weights.open_terms()).keys().map(|id| id.0));
        }
        let outcomes =
            |&group: &usize| model.groups[group].outcomes.iter().map(|outcome| outcome.0);
        let groups = groups_among(&read, model);
        let simplices = groups.iter().map(|group| outcomes(group).collect()).collect();
        let optimiser = form.map(|mut form| {
            BranchAndBound::new(&mut form.circuit, form.output, model.constants.len(), simplices)
        });
        let property = property.clone();
        Ok(General {
            instance: instance.clone(),
            engine,
            property,
            limits,
            groups,
            support,
            optimiser,
            holds_everywhere,
            has_infinite_query,
        })
    }

    fn bounds(&mut self, ranges: &[Interval]) -> Fallible<Found> {
        let natural = match &self.property.kind {
            Kind::Query(query) => Interval {
                low: 0.0,
                high: if query.measure.is_probability() { 1.0 } else { f64::INFINITY },
            },
            _ => Interval::ANY,
        };
        let within = Interval::meet;
        let holds = match self.graph() {
            Some((graph, support)) if !self.holds_everywhere && self.optimiser.is_ok() => {
                let (property, is_infinite) = (&self.property, self.has_infinite_query);
                let space = graph.space;
                support.keeps_formula(space, property, is_infinite, Some(ranges), self.limits)?
            }
            _ => self.holds_everywhere,
        };
        // A rate that has never been observed has no end.
        let holds = holds && ranges.iter().all(|range| range.high.is_finite());
        let (Ok(optimiser), true) = (&mut self.optimiser, holds) else {
            return Ok(Found { bounds: within(self.relax(ranges)?, natural), relaxed: true });
        };
        let inner = optimiser.inner_bounds(ranges);
        let allowed = if inner.width().is_finite() { GAP * inner.width().max(0.0) } else { 0.0 };
        let (mut bounds, mut is_tight) =
            optimiser.bounds(ranges, allowed, EFFORT / 100, self.limits)?;
        if !is_tight {
            // Where each group belongs to one state, the relaxation loses nothing, and meets values
            // that are attained.
            bounds = within(bounds, self.relax(ranges).unwrap_or(Interval::ANY));
            is_tight = inner.low - bounds.low <= allowed && bounds.high - inner.high <= allowed;
        }
        if let (Ok(optimiser), false) = (&mut self.optimiser, is_tight) {
            let thorough = optimiser.bounds(ranges, allowed, EFFORT, self.limits)?;
            bounds = within(bounds, thorough.0);
            is_tight = thorough.1;
        }
        Ok(Found { bounds: within(bounds, natural), relaxed: !is_tight })
    }

    fn graph(&self) -> Option<(Checker<'_>, &Support)> {
        self.engine.graph().zip(self.support.as_ref())
    }

    fn relax(&self, ranges: &[Interval]) -> Fallible<Interval> {
        let Some((graph, support)) = self.graph() else { return Ok(Interval::ANY) };
        let (instance, property) = (&self.instance, &self.property);
        let relaxation = Relaxation { instance, graph, property, limits: self.limits };
        relaxation.bounds(&support.weight_ranges(ranges)).map_err(|mut failure| {
            let reasons = self.optimiser.as_ref().err().into_iter().flat_map(|failure| &failure.0);
            if let Some(refusal) =
                failure.0.iter_mut().find(|error| error.code == Code::NoClosedForm)
            {
                refusal.notes.extend(reasons.map(|reason| reason.message.clone()));
            }
            failure
        })
    }
}

/// The closed form, or why there is none.
fn derive(
    engine: &dyn Engine,
    property: &Expr,
    model: &Model,
    most_gates: usize,
    limits: &Limits,
) -> Fallible<Fallible<ClosedForm>> {
    let derive =
        |property: &Expr| engine.closed_form(property, Alpha::Unfragmented, most_gates, limits);
    // Near 1 the slopes of a formula nearly cancel, which their enclosures cannot see. Those of its
    // complement are small.
    let form = derive(property).and_then(|form| match by_complement(property) {
        Some(other) if is_likely(&form, model) => derive(&other).or(Ok(form)),
        _ => Ok(form),
    });
    match form {
        Err(failure) if !failure.has(Code::NoClosedForm) && !failure.has(Code::FormulaLimit) => {
            Err(failure)
        }
        form => Ok(form),
    }
}

/// A formula over a number of steps is a polynomial, and stays right where an edge vanishes.
fn parts_keep_formula(engine: &dyn Engine, property: &Expr, model: &Model) -> Fallible<bool> {
    let mut is_bounded = true;
    property.for_each_query(|query, _| is_bounded &= has_horizon(query));
    for space in engine.spaces().into_iter().filter(|_| !is_bounded) {
        if !Support::new(model, &space.weights)?.is_certain() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The same probability, as 1 less that of the other paths.
fn by_complement(property: &Expr) -> Option<Expr> {
    let opposite = property.opposite()?;
    Some(
        Expr::new(Kind::Int(1), Type::Int, property.span)
            .with(Op::Sum, &Expr::apply(Op::Negate, [opposite], property.span)),
    )
}

fn is_likely(form: &ClosedForm, model: &Model) -> bool {
    let mut enclosure = Enclosure::new(&form.circuit, &[form.output]);
    enclosure.evaluate(&estimate(model));
    enclosure.of(form.output).low > 0.5
}
