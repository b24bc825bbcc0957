//! Bounds a query by an interval model, in which every visit of a state may have its own
//! probabilities (after Quatmann et al., "Parameter Synthesis for Markov Models: Faster Than Ever",
//! 2016).

use crate::check::{Accuracy, Checker, Verdict, over_rates};
use crate::explore::StateSpace;
use crate::ir::{
    Accumulation, Direction, Expr, Instance, Kind, Mean, Measure, ModelType, Op, Path, Query,
    Rewards,
};
use crate::limits::Limits;
use crate::number::{Interval, Real, Scalar};
use crate::passes::rewards_of;
use crate::source::{Code, Failure, Fallible};

/// A probability below this counts as one that may be 0.
const NEGLIGIBLE: f64 = 1e-200;

pub(super) struct Relaxation<'a> {
    pub instance: &'a Instance,
    pub graph: Checker<'a>,
    pub property: &'a Expr,
    pub limits: &'a Limits,
}

impl Relaxation<'_> {
    /// `weights` has the range of each.
    pub fn bounds(&self, weights: &[Interval]) -> Fallible<Interval> {
        let rewards = rewards_of(std::slice::from_ref(self.property), self.instance);
        let has_open_rewards =
            rewards.flat_map(Rewards::expressions).any(|expr| expr.has_constants);
        if has_open_rewards || !matches!(self.property.kind, Kind::Query(_)) {
            let message = "without a closed form, the property must be one query, with no observed \
             constant in its rewards";
            return Err(Code::NoClosedForm
                .error(message)
                .at(self.property.span, "this is more")
                .into());
        }
        let has_rates = self.graph.space.model_type == ModelType::Ctmc;
        let most = if has_rates { f64::MAX } else { 1.0 };
        let exact = |end: f64| {
            Real::Exact(Scalar::from_f64(if end < NEGLIGIBLE { 0.0 } else { end.min(most) }))
        };
        let ends = |range: Interval| [exact(range.low), exact(range.high.max(NEGLIGIBLE))];
        let space = self.graph.space.with_weights(
            self.graph.space.weights.with_intervals(|id| ends(weights[id.0 as usize])),
        );
        if has_rates {
            let is_finite = weights.iter().all(|range| range.high.is_finite());
            return if is_finite { self.over_rates(&space) } else { Ok(Interval::ANY) };
        }
        let has_fixed_graph =
            space.graph.edges.iter().all(|edge| weights[edge.weight.0 as usize].low >= NEGLIGIBLE);
        let bound = |side: Direction| {
            let ask = |choices_help: bool| {
                let property =
                    Bias { choices_help, has_fixed_graph }.towards(self.property, side)?;
                self.graph.on(&space).answer(&property, Accuracy::Relative(1e-7), self.limits)
            };
            // If the choices cannot be set against the intervals, letting them help is still
            // sound.
            let answered = match ask(false) {
                Err(failure) if failure.has(Code::Unsupported) => ask(true),
                answered => answered,
            }?;
            match answered.verdict {
                Verdict::Number(number) => Ok(number.float_bounds()),
                Verdict::Range(least, greatest) => {
                    Ok((least.float_bounds().0, greatest.float_bounds().1))
                }
                _ => Err(Failure(answered.shortfall)),
            }
        };
        Ok(Interval { low: bound(Direction::Min)?.0, high: bound(Direction::Max)?.1 })
    }

    fn over_rates(&self, space: &StateSpace) -> Fallible<Interval> {
        let is_plain = |query: &&Query| {
            query.window().is_some_and(|window| window.to.is_some())
                && query.operands().iter().all(|operand| !operand.needs_model)
        };
        let Some(query) = self.property.as_query().filter(is_plain) else {
            let message = "without a closed form, a property over observed rates needs a time bound, \
                 and no nested query";
            let error = Code::NoClosedForm.error(message);
            return Err(error.at(self.property.span, "this is more").into());
        };
        let (low, high) = over_rates(self.graph.on(space), query, self.limits)?.float_bounds();
        Ok(Interval { low, high })
    }
}

fn unbounded(nested: &Expr) -> Failure {
    let error =
        Code::NoClosedForm.error("without a closed form, this nested query cannot be bounded");
    error.at(nested.span, "where it holds depends on the observed probabilities").into()
}

/// Rewrites a property so that its value in the interval model errs to one side of the true one. A
/// condition errs upwards by holding in more states. Every operator that is allowed here is
/// monotone in each operand.
#[derive(Clone, Copy)]
struct Bias {
    choices_help: bool,
    has_fixed_graph: bool,
}

impl Bias {
    fn towards(self, expr: &Expr, side: Direction) -> Fallible<Expr> {
        let refusal = || unbounded(expr);
        let kind = match &expr.kind {
            _ if !expr.needs_model => return Ok(expr.clone()),
            // A shared part may be needed with either bias, so the result is a tree.
            _ if expr.size > 1_000_000
                && expr.graph_size() < expr.size / 100
                && !matches!(expr.kind, Kind::Query(_)) =>
            {
                return Err(refusal());
            }
            Kind::Builtin(_) => return Ok(expr.clone()),
            // Its rewards would be intervals.
            Kind::Query(query)
                if matches!(query.measure, Measure::Mean(Mean { frequency: Some(_), .. })) =>
            {
                let error = Code::NoClosedForm
                    .error("without a closed form, a frequency in steps cannot be bounded");
                return Err(error
                    .at(expr.span, "this one")
                    .help("use `time_step := continuous;`")
                    .into());
            }
            Kind::Query(query)
                if self.has_fixed_graph || !matches!(query.measure, Measure::Exists(_)) =>
            {
                let side = match &query.threshold {
                    None => side,
                    Some((comparison, _)) => side.flipped_if(
                        Direction::against(*comparison).ok_or_else(refusal)? == Direction::Max,
                    ),
                };
                Kind::Query(Box::new(self.query(query, side)?))
            }
            Kind::Apply(op, operands) => {
                let falls_with = |position: usize| match op {
                    Op::And | Op::Or | Op::Sum | Op::Min | Op::Max => Some(false),
                    Op::Not | Op::Negate => Some(true),
                    Op::Implies => Some(position == 0),
                    Op::Compare(comparison) => Some(
                        (Direction::against(*comparison)? == Direction::Max) == (position == 0),
                    ),
                    _ => None,
                };
                let biased = |(position, operand)| {
                    let falls = falls_with(position).ok_or_else(refusal)?;
                    self.towards(operand, side.flipped_if(falls))
                };
                Kind::Apply(*op, operands.iter().enumerate().map(biased).collect::<Fallible<_>>()?)
            }
            _ => return Err(refusal()),
        };
        Ok(Expr::new(kind, expr.ty, expr.span))
    }

    fn query(self, query: &Query, side: Direction) -> Fallible<Query> {
        let mut biased = query.clone();
        if !matches!(query.measure, Measure::Exists(_)) {
            biased.nature = Some(side);
            biased.direction = query.direction.filter(|_| !self.choices_help).or(Some(side));
        }
        if let Some(nested) = query
            .operands()
            .iter()
            .find(|operand| operand.needs_model && query.measure.needs_automaton())
        {
            return Err(unbounded(nested));
        }
        let (formulas, falls) = match &mut biased.measure {
            Measure::Probability(Path::Next(goal))
            | Measure::Exists(Path::Next(goal))
            | Measure::LongRun(goal)
            | Measure::Mean(Mean { formula: goal, .. }) => (vec![goal], false),
            Measure::Probability(Path::Until { hold, goal, negated, .. })
            | Measure::Exists(Path::Until { hold, goal, negated, .. }) => {
                (vec![hold, goal], *negated)
            }
            // The easier the goal is to reach, the less is earned on the way.
            Measure::Reward { accumulation: Accumulation::Until { hold, goal }, .. } => {
                (vec![hold, goal], true)
            }
            _ => (Vec::new(), false),
        };
        for formula in formulas {
            *formula = self.towards(formula, side.flipped_if(falls))?;
        }
        Ok(biased)
    }
}
