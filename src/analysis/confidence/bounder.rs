//! Outer bounds on a property over ranges of the observed probabilities.

use super::super::param::parametric_instance;
use super::super::subject::{build_for, rewards_of};
use super::super::{Size, Summary};
use super::region::estimate;
use super::{Question, resolved};
use crate::explore::StateSpace;
use crate::ir::{ConstId, Direction, Expr, Instance, Kind, Measure, Model, Op, Path, Rewards, Type};
use crate::limits::Limits;
use crate::model::{Components, Weight, WeightId};
use crate::number::circuit::{Circuit, Wire};
use crate::number::{Enclosure, Interval, Real, Scalar};
use crate::passes::{Bindings, check_queries, missing_values, open_constants};
use crate::solve::parametric::{Alpha, ClosedForm, Wires, closed_form};
use crate::solve::{Accuracy, Landscape, Verdict, answer, has_long_run};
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
    /// The closed form, if there is one that holds on the whole region, or why not.
    landscape: Result<Landscape, Option<Failure>>,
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
        let appears = |open: &crate::passes::OpenConstants, group: usize| {
            model.groups[group].outcomes.iter().any(|outcome| open.contains_key(outcome))
        };
        let mentioned: Vec<usize> = (0..model.groups.len()).filter(|&group| appears(&open, group)).collect();
        open.retain(|id, _| !model.constants[id.0].definition.is_observed());
        if !open.is_empty() {
            return Err(missing_values(model, &open).into());
        }
        let unseen: Vec<ConstId> = mentioned
            .iter()
            .flat_map(|&group| model.groups[group].outcomes.iter().zip(&model.groups[group].counts))
            .filter(|(_, count)| **count == 0)
            .map(|(&outcome, _)| outcome)
            .collect();
        let space =
            build_for(properties, &instance, !unseen.is_empty() || has_long_run(property), limits, diagnostics)?;
        summary.size = Some(Size::of(&space));
        let built = open_constants(space.weights.open_terms());
        let groups = mentioned.iter().copied().filter(|&group| appears(&built, group)).collect();
        let mut bounder = Bounder { instance, space, property: property.clone(), limits, groups, landscape: Err(None) };
        let derive = |property: &Expr| {
            closed_form(
                &bounder.space,
                &bounder.instance.rewards,
                property,
                Alpha::Unfragmented,
                question.most_gates,
                limits,
            )
        };
        // Near 1 the slopes of a formula nearly cancel, which their enclosures cannot see. Those of its complement are small.
        let form = derive(property).and_then(|form| match by_complement(property) {
            Some(other) if is_likely(&form, model) => derive(&other).or(Ok(form)),
            _ => Ok(form),
        });
        match form {
            Ok(mut form) if bounder.holds_on_the_boundary(&form, model, &mentioned)? => {
                bounder.groups = mentioned.into_iter().filter(|&group| depends_on(&form, model, group)).collect();
                let groups = bounder
                    .groups
                    .iter()
                    .map(|&group| model.groups[group].outcomes.iter().map(|outcome| outcome.0).collect())
                    .collect();
                bounder.landscape = Ok(Landscape::new(&mut form.circuit, form.output, model.constants.len(), groups));
            }
            Ok(_) => {}
            Err(failure) if failure.has(Code::NoClosedForm) || failure.has(Code::FormulaLimit) => {
                bounder.landscape = Err(Some(failure))
            }
            Err(failure) => return Err(failure),
        }
        Ok(bounder)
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
        let within = |a: Interval, b: Interval| Interval { low: a.low.max(b.low), high: a.high.min(b.high) };
        let Ok(landscape) = &mut self.landscape else {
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

    /// The range of every weight of the model.
    fn weight_ranges(&self, ranges: &[Interval]) -> Fallible<Vec<Interval>> {
        let (mut circuit, mut wires) = (Circuit::default(), Wires::new(&self.space.weights, &self.space.layout.names));
        let outputs: Vec<Wire> =
            self.space.weights.ids().map(|id| wires.of(id, &mut circuit)).collect::<Fallible<_>>()?;
        let mut enclosure = Enclosure::new(&circuit, &outputs);
        enclosure.evaluate(ranges);
        Ok(outputs.into_iter().map(|wire| enclosure.of(wire)).collect())
    }

    /// Lets every visit of a state have its own probabilities within the ranges.
    fn relax(&self, ranges: &[Interval]) -> Fallible<Interval> {
        let has_open_rewards = rewards_of(std::slice::from_ref(&self.property), &self.instance)
            .flat_map(Rewards::expressions)
            .any(|expr| expr.has_constants);
        let (Kind::Query(query), false) = (&self.property.kind, has_open_rewards) else {
            let error = Diagnostic::error(
                Code::NoClosedForm,
                "without a closed form, the property must be one query, with no observed constant in its rewards",
            );
            let reasons = self.landscape.as_ref().err().into_iter().flatten().flat_map(|failure| &failure.0);
            return Err(reasons
                .fold(error.at(self.property.span, "this is more"), |error, reason| error.note(&reason.message))
                .into());
        };
        let ends = self.weight_ranges(ranges)?;
        let exact = |end: f64| Real::Exact(Scalar::from_f64(if end < 1e-200 { 0.0 } else { end.min(1.0) }));
        let weights = self
            .space
            .weights
            .with_intervals(|id| [exact(ends[id.0 as usize].low), exact(ends[id.0 as usize].high.max(1e-200))]);
        let space = self.space.with_weights(weights);
        let side = |nature: Direction| {
            let ask = |query| {
                answer(
                    &space,
                    &self.instance.rewards,
                    &Expr::new(Kind::Query(Box::new(query)), self.property.ty, self.property.span),
                    Accuracy::Relative(1e-7),
                    self.limits,
                )
            };
            // If the choices cannot be set against the intervals, letting them help is still sound.
            let answered = ask(resolved(query, nature)).or_else(|failure| match failure.has(Code::Unsupported) {
                true => ask(crate::ir::Query { direction: Some(nature), ..resolved(query, nature) }),
                false => Err(failure),
            })?;
            match answered.verdict {
                Verdict::Number(number) => Ok(number.float_bounds()),
                Verdict::Range(least, greatest) => Ok((least.float_bounds().0, greatest.float_bounds().1)),
                _ => Err(Failure(answered.shortfall)),
            }
        };
        Ok(Interval { low: side(Direction::Min)?.0, high: side(Direction::Max)?.1 })
    }

    /// An outcome that was never seen may have the probability 0. The closed form still holds there, unless the edges
    /// that vanish can trap a path which would otherwise end.
    fn holds_on_the_boundary(&self, form: &ClosedForm, model: &Model, groups: &[usize]) -> Fallible<bool> {
        let mut is_bounded = true;
        self.property.for_each_query(|query, _| {
            is_bounded &= match &query.measure {
                Measure::Probability(Path::Next(_)) => true,
                Measure::Probability(Path::Until { window, .. }) => window.to.is_some(),
                Measure::Reward {
                    accumulation:
                        crate::ir::Accumulation::Cumulative(window) | crate::ir::Accumulation::Instantaneous(window),
                    ..
                } => window.to.is_some(),
                _ => false,
            };
        });
        let unseen = |id: ConstId| {
            groups.iter().any(|&group| {
                model.groups[group]
                    .outcomes
                    .iter()
                    .zip(&model.groups[group].counts)
                    .any(|(&own, &count)| own == id && count == 0)
            })
        };
        let group_has_unseen = |id: ConstId| {
            model
                .groups
                .iter()
                .any(|group| group.outcomes.contains(&id) && group.outcomes.iter().any(|&outcome| unseen(outcome)))
        };
        let (graph, weights) = (&self.space.graph, &self.space.weights);
        let mut optional: Vec<bool> = Vec::new();
        for id in weights.ids() {
            let of = |id: &WeightId| optional[id.0 as usize];
            optional.push(match weights.get(id) {
                Weight::Open(expr) => match expr.kind {
                    Kind::Constant(outcome) => unseen(outcome),
                    _ => open_constants([expr]).into_keys().any(group_has_unseen),
                },
                Weight::Product(a, b) => of(a) || of(b),
                Weight::Sum(a, b) => of(a) && of(b),
                Weight::Number(_) | Weight::Interval(_) => false,
            });
        }
        if is_bounded || !optional.contains(&true) {
            return Ok(true);
        }
        let components = Components::of(graph, |_| true);
        let labels = components.labels(graph.nodes());
        let only_long_run = matches!(&self.property.kind, Kind::Query(_)) && has_long_run(&self.property);
        let is_end = |members: &&[u32]| {
            (members.len() == 1 || only_long_run)
                && members
                    .iter()
                    .all(|&node| graph.successors(node as usize).all(|target| labels[target] == labels[node as usize]))
        };
        let mut arrives = vec![false; graph.nodes()];
        components
            .iter()
            .filter(is_end)
            .filter_map(|members| members.iter().min())
            .for_each(|&end| arrives[end as usize] = true);
        let mut grew = true;
        while std::mem::take(&mut grew) {
            self.limits.poll()?;
            for node in components.order.iter().map(|&node| node as usize) {
                let row = graph.row(graph.choices(node).start);
                let surely = row.iter().any(|edge| arrives[edge.target as usize] && !optional[edge.weight.0 as usize])
                    || row.iter().all(|edge| arrives[edge.target as usize]);
                grew |= surely && !arrives[node];
                arrives[node] |= surely;
            }
        }
        Ok(!arrives.contains(&false) && form.circuit.as_constant(form.output) != Some(&Real::INFINITY))
    }
}

/// Whether moving a group's probabilities changes the value, at scattered points and to fifty digits.
fn depends_on(form: &ClosedForm, model: &Model, moved: usize) -> bool {
    let value = |shift: i64| {
        let mut point = vec![Real::integer(0); model.constants.len()];
        for (index, group) in model.groups.iter().enumerate() {
            let weight = |outcome: &ConstId| {
                1009 + (outcome.0 as i64 * 7919
                    + if index == moved { shift * (outcome.0 as i64 + 1).pow(2) } else { 0 })
                    % 997
            };
            group.outcomes.iter().for_each(|outcome| {
                point[outcome.0] = Real::ratio(weight(outcome), group.outcomes.iter().map(weight).sum()).enclosed()
            });
        }
        form.circuit
            .evaluate(&[form.output], |number| point[number].clone())
            .remove(0)
            .ok()
            .filter(|value| value.is_within(1e-45))
    };
    let mentioned = form
        .circuit
        .parameters(&[form.output])
        .iter()
        .any(|&number| model.groups[moved].outcomes.contains(&ConstId(number)));
    mentioned
        && [131, 577].into_iter().any(|shift| {
            value(0).zip(value(shift)).is_none_or(|(a, b)| a.compare(&b).is_ok_and(std::cmp::Ordering::is_ne))
        })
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
