//! Outer bounds on a property over ranges of the observed probabilities.

use super::super::param::parametric_instance;
use super::super::subject::{build_for, rewards_of};
use super::super::{Size, Summary};
use super::Question;
use super::region::estimate;
use super::relaxation::Relaxation;
use super::support::Support;
use crate::explore::StateSpace;
use crate::ir::{Expr, Instance, Kind, Measure, Model, Op, Path, Rewards, Type};
use crate::limits::Limits;
use crate::number::{Enclosure, Interval};
use crate::passes::{Bindings, check_queries, missing_values, open_constants};
use crate::solve::Landscape;
use crate::solve::parametric::{Alpha, ClosedForm, closed_form};
use crate::source::{Code, Diagnostic, Failure, Fallible};

/// Branch and bound stops when each bound is within this share of the interval's width of the true extreme.
const GAP: f64 = 1e-4;
/// Or else, when each side has evaluated so many gates.
const EFFORT: usize = 60_000_000;

pub(super) struct Found {
    pub bounds: Interval,
    pub relaxed: bool,
}

pub(super) struct Bounder<'a> {
    instance: Instance,
    space: StateSpace,
    property: Expr,
    limits: &'a Limits,
    groups: Vec<usize>,
    support: Support,
    /// The closed form, or why there is none.
    landscape: Result<Landscape, Failure>,
    /// Whether the closed form holds wherever the true probabilities can lie. If not, each region is looked at.
    holds_everywhere: bool,
    has_infinite_query: bool,
}

impl<'a> Bounder<'a> {
    pub fn new(
        model: &Model,
        bindings: &Bindings,
        property: &Expr,
        question: &Question<'_>,
        limits: &'a Limits,
        summary: &mut Summary,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Fallible<Self> {
        let (instance, properties) = (parametric_instance(model, bindings, property)?, std::slice::from_ref(property));
        summary.model_type = Some(instance.model_type);
        check_queries(properties, &instance, true)?;
        let mut open = open_constants(
            instance
                .weights()
                .chain(rewards_of(properties, &instance).flat_map(Rewards::expressions))
                .chain(properties),
        );
        open.retain(|id, _| !model.constants[id.0].definition.is_observed());
        if !open.is_empty() {
            return Err(missing_values(model, &open).into());
        }
        let space = build_for(properties, &instance, false, limits, diagnostics)?;
        summary.size = Some(Size::of(&space));
        let derive = |property: &Expr| {
            closed_form(&space, &instance.rewards, property, Alpha::Unfragmented, question.most_gates, limits)
        };
        // Near 1 the slopes of a formula nearly cancel, which their enclosures cannot see. Those of its complement are small.
        let form = derive(property).and_then(|form| match by_complement(property) {
            Some(other) if is_likely(&form, model) => derive(&other).or(Ok(form)),
            _ => Ok(form),
        });
        let form = match form {
            Err(failure) if !failure.has(Code::NoClosedForm) && !failure.has(Code::FormulaLimit) => {
                return Err(failure);
            }
            form => form,
        };
        let support = Support::new(model, &space)?;
        let has_infinite_query = form.as_ref().is_ok_and(|form| form.has_infinite_query);
        let holds_everywhere =
            form.is_ok() && support.keeps_formula(&space, property, has_infinite_query, None, limits)?;
        // A group counts if the formula reads it. Where the formula may not hold, so does every group in the model.
        let mut read = form.as_ref().map_or(Vec::new(), |form| form.circuit.parameters(&[form.output]));
        if !holds_everywhere {
            read.extend(open_constants(space.weights.open_terms()).keys().map(|id| id.0));
        }
        let outcomes = |&group: &usize| model.groups[group].outcomes.iter().map(|outcome| outcome.0);
        let groups: Vec<usize> =
            (0..model.groups.len()).filter(|group| outcomes(group).any(|outcome| read.contains(&outcome))).collect();
        let simplices = groups.iter().map(|group| outcomes(group).collect()).collect();
        let landscape =
            form.map(|mut form| Landscape::new(&mut form.circuit, form.output, model.constants.len(), simplices));
        let property = property.clone();
        Ok(Bounder {
            instance,
            space,
            property,
            limits,
            groups,
            support,
            landscape,
            holds_everywhere,
            has_infinite_query,
        })
    }

    /// The groups that the result depends on.
    pub fn groups(&self) -> &[usize] {
        &self.groups
    }

    pub fn slopes(&mut self, point: &[Interval]) -> Option<Vec<f64>> {
        self.landscape.as_mut().ok().map(|landscape| landscape.slopes_at(point))
    }

    pub fn bounds(&mut self, ranges: &[Interval]) -> Fallible<Found> {
        let natural = match &self.property.kind {
            Kind::Query(query) => Interval {
                low: 0.0,
                high: if matches!(query.measure, Measure::Reward { .. }) { f64::INFINITY } else { 1.0 },
            },
            _ => Interval::ANY,
        };
        let within = Interval::meet;
        let holds = self.holds_everywhere
            || (self.landscape.is_ok()
                && self.support.keeps_formula(
                    &self.space,
                    &self.property,
                    self.has_infinite_query,
                    Some(ranges),
                    self.limits,
                )?);
        let (Ok(landscape), true) = (&mut self.landscape, holds) else {
            return Ok(Found { bounds: within(self.relax(ranges)?, natural), relaxed: true });
        };
        let inner = landscape.inner_bounds(ranges);
        let allowed = if inner.width().is_finite() { GAP * inner.width().max(0.0) } else { 0.0 };
        let (mut bounds, mut is_tight) = landscape.bounds(ranges, allowed, EFFORT / 100, self.limits)?;
        if !is_tight {
            // Where each group belongs to one state, the relaxation loses nothing, and meets values that are attained.
            bounds = within(bounds, self.relax(ranges).unwrap_or(Interval::ANY));
            is_tight = inner.low - bounds.low <= allowed && bounds.high - inner.high <= allowed;
        }
        if let (Ok(landscape), false) = (&mut self.landscape, is_tight) {
            let thorough = landscape.bounds(ranges, allowed, EFFORT, self.limits)?;
            (bounds, is_tight) = (within(bounds, thorough.0), thorough.1);
        }
        Ok(Found { bounds: within(bounds, natural), relaxed: !is_tight })
    }

    fn relax(&self, ranges: &[Interval]) -> Fallible<Interval> {
        let relaxation =
            Relaxation { instance: &self.instance, space: &self.space, property: &self.property, limits: self.limits };
        relaxation.bounds(&self.support.weight_ranges(ranges)).map_err(|mut failure| {
            let reasons = self.landscape.as_ref().err().into_iter().flat_map(|failure| &failure.0);
            if let Some(refusal) = failure.0.iter_mut().find(|error| error.code == Code::NoClosedForm) {
                refusal.notes.extend(reasons.map(|reason| reason.message.clone()));
            }
            failure
        })
    }
}

/// The same probability, as 1 less that of the other paths.
fn by_complement(property: &Expr) -> Option<Expr> {
    let Kind::Query(query) = &property.kind else { return None };
    let mut opposite = (**query).clone();
    let Measure::Probability(Path::Until { negated, .. }) = &mut opposite.measure else { return None };
    *negated = !*negated;
    let opposite = Expr::new(Kind::Query(Box::new(opposite)), property.ty, property.span);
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
