//! What a query asks of the joint distribution of independent parts.

use crate::ir::{
    Accumulation, Direction, Expr, Instance, Linear, Mean, Measure, ModelType, Op, Path, Query,
    Rewards, Window,
};
use crate::number::{Rational, Real, Scalar};
use crate::passes::{Steps, Times, duration};
use crate::queries::Refusal;
use crate::source::Span;

/// When the parts are looked at.
#[derive(Clone)]
pub(super) enum Moment {
    Step(u64),
    /// Each step before this one, summed.
    StepsBefore(u64),
    /// In continuous time.
    Time(Real),
    /// All the time up to this, integrated.
    TimeBefore(Rational),
    /// In the long run.
    Limit,
}

#[derive(Clone)]
pub(super) struct Question {
    pub moment: Moment,
    /// The value is the sum of their expectations, each times its factor. A probability has one, a
    /// condition, and no factors.
    pub terms: Vec<Expr>,
    pub factors: Option<Vec<Expr>>,
    /// The window of a query that asks whether the condition ever holds. The last moment tells that
    /// only if the condition stays true.
    pub ever: Option<Window>,
    /// Whether the query is about the other paths.
    pub is_negated: bool,
    /// For the chance that the condition holds.
    pub direction: Direction,
    /// Whether it counts how often the condition turns true.
    pub is_frequency: bool,
    /// What the value of a mean is multiplied by.
    pub scale: Option<Expr>,
    /// Whether all parts must go through time together.
    pub is_followed: bool,
    pub model_type: ModelType,
    pub span: Span,
}

const BAD_BOUND: Refusal = "its bound is not valid";

impl Moment {
    fn end_of(window: &Window, instance: &Instance) -> Result<Moment, Refusal> {
        let names = &instance.names;
        Ok(match window.is_continuous {
            true => {
                Times::of(window, names).or(Err(BAD_BOUND))?.to.map_or(Moment::Limit, Moment::Time)
            }
            false => {
                Steps::of(window, names).or(Err(BAD_BOUND))?.to.map_or(Moment::Limit, Moment::Step)
            }
        })
    }

    fn and_before(self) -> Result<Moment, Refusal> {
        Ok(match self {
            Moment::Step(steps) => Moment::StepsBefore(steps),
            Moment::Time(time) => Moment::TimeBefore(time.exact().ok_or(BAD_BOUND)?.clone()),
            other => other,
        })
    }

    /// The steps that matter, in discrete time.
    pub fn horizon(&self) -> Option<u64> {
        let (Moment::Step(steps) | Moment::StepsBefore(steps)) = *self else { return None };
        Some(steps)
    }
}

impl Question {
    pub fn new(query: &Query, span: Span, instance: &Instance) -> Result<Question, Refusal> {
        let question = Question::plain(query, span, instance)?;
        let is_followed = match question.moment {
            Moment::TimeBefore(_) => true,
            Moment::StepsBefore(_) => instance.is_timed(),
            Moment::Limit => question.ever.is_none() && !instance.schedules().is_empty(),
            Moment::Step(_) | Moment::Time(_) => false,
        };
        let ends_early =
            |window: &Window| window.is_continuous && window.to.iter().any(|limit| limit.strict);
        if question.ever.as_ref().is_some_and(ends_early) && !instance.schedules().is_empty() {
            return Err("it cannot stop just before a test");
        }
        Ok(Question { is_followed: is_followed || question.is_frequency, ..question })
    }

    fn plain(query: &Query, span: Span, instance: &Instance) -> Result<Question, Refusal> {
        let has_rates = instance.model_type == ModelType::Ctmc;
        let direction = query.direction.unwrap_or(Direction::Max);
        let about = |condition: &Expr, moment: Moment| Question {
            moment,
            terms: vec![condition.clone()],
            factors: None,
            ever: None,
            is_negated: false,
            direction,
            is_frequency: false,
            scale: None,
            is_followed: false,
            model_type: instance.model_type,
            span,
        };
        match &query.measure {
            Measure::Probability(Path::Next(goal)) if !has_rates => {
                Ok(about(goal, Moment::Step(1)))
            }
            Measure::Probability(Path::Until { hold, goal, window, negated })
                if hold.as_integer() == Some(1) =>
            {
                Ok(Question {
                    ever: (!window.is_instant()).then(|| window.clone()),
                    is_negated: *negated,
                    direction: direction.flipped_if(*negated),
                    ..about(goal, Moment::end_of(window, instance)?)
                })
            }
            Measure::LongRun(condition) => Ok(about(condition, Moment::Limit)),
            Measure::Mean(Mean { formula, window, frequency }) => {
                let time = duration(window, &instance.names)
                    .or(Err(BAD_BOUND))?
                    .unwrap_or(Real::integer(1));
                let scale = frequency.as_ref().map_or(Some(Real::integer(1)), Expr::as_real);
                let scale = scale.and_then(|number| number.over(&time).ok()).ok_or(BAD_BOUND)?;
                Ok(Question {
                    is_frequency: frequency.is_some(),
                    scale: Some(Expr::real(scale, span)),
                    ..about(formula, Moment::end_of(window, instance)?.and_before()?)
                })
            }
            Measure::Reward { structure: Some(number), accumulation } => {
                let moment = match (
                    accumulation,
                    query.window().map(|window| Moment::end_of(window, instance)),
                ) {
                    (Accumulation::LongRun, _) => Moment::Limit,
                    (Accumulation::Instantaneous(_), Some(moment)) => moment?,
                    (Accumulation::Cumulative(window), Some(moment)) if window.to.is_some() => {
                        moment?.and_before()?
                    }
                    _ => return Err("it sums rewards only up to a bound"),
                };
                let counts_moves = !matches!(accumulation, Accumulation::Instantaneous(_));
                let rewards =
                    number.as_integer().and_then(|index| instance.rewards.get(index as usize - 1));
                let (factors, terms) = terms_of(rewards.ok_or(BAD_BOUND)?, counts_moves, instance)?;
                Ok(Question { terms, factors: Some(factors), ..about(number, moment) })
            }
            _ => Err("it takes only queries that the distribution at one time answers"),
        }
    }
}

/// Factors and terms. The terms of a sum come apart, which keeps each diagram small.
fn terms_of(
    rewards: &Rewards,
    counts_moves: bool,
    instance: &Instance,
) -> Result<(Vec<Expr>, Vec<Expr>), Refusal> {
    let mut terms = Vec::new();
    for item in &rewards.items {
        match item.action {
            Some(_) if !counts_moves => continue,
            Some(_) if instance.model_type == ModelType::Ctmc => {
                return Err("it takes no rewards on the moves of a CTMC");
            }
            // In discrete time there is just one move.
            Some(action) if instance.syncs.iter().all(|sync| sync.action != action) => continue,
            _ => {}
        }
        let span = item.value.span;
        if item.value.is_static() {
            terms.push((item.value.clone(), item.guard.clone()));
            continue;
        }
        let mut summands = Linear::of(&item.value).terms;
        let is_negative = |(factor, term): &(_, Expr)| {
            *factor < Scalar::zero() || term.as_real().is_some_and(|number| number.to_f64() < 0.0)
        };
        if summands.iter().any(is_negative) {
            summands = vec![(Scalar::one(), item.value.clone())];
        }
        for (factor, term) in summands {
            let guarded = [item.guard.clone(), term, Expr::integer(0, span)];
            terms.push((
                Expr::real(Real::Exact(factor), span),
                Expr::apply(Op::Conditional, guarded, span),
            ));
        }
    }
    let is_negative = |factor: &Expr| factor.as_real().is_some_and(|number| number.to_f64() < 0.0);
    match terms.iter().any(|(factor, _)| is_negative(factor)) {
        true => Err("a part of a reward is negative"),
        false => Ok(terms.into_iter().unzip()),
    }
}
