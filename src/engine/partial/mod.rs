//! The partial engine: builds the states that matter most to a query, and gives all that it leaves
//! out its worst and its best value.
//!
//! The idea is that of cores (Křetínský and Meggendorfer, "Of Cores", 2020) and of probabilistic
//! state-space truncation (Neupane et al., "STAMINA", 2019). Here it also reaches inside a step,
//! whose outcomes may be too many to list. It is an anytime method: every round ends with bounds.
//!
//! In go a model and queries about its initial state. Out come bounds that close as states are
//! added. Suppose that the listed states reach the goal with the probability 3e-6, and lose 1e-9 to
//! what is left out. The value then lies from 3e-6 to 3.001e-6, whatever the lost runs do.

mod question;
mod random_start;
mod refinement;
mod shortfall;
mod timed;

pub use random_start::RandomStart;
pub use refinement::Budget;
pub use timed::TimedPartial;

use super::queries::{self, Refusal, plain_queries, value_of};
use super::remarks::describe;
use super::{Engine, Group, Size};
use crate::check::{Accuracy, Answer, Verdict};
use crate::explore::Request;
use crate::explore::partial::{Recalls, Source};
use crate::ir::{Expr, Instance, NoVariables};
use crate::limits::{Limits, locked};
use crate::model::truncated::{END, LOST};
use crate::number::{Interval, Real, Scalar};
use crate::passes::Bindings;
use crate::settings::{EngineKind, Settings};
use crate::source::{Code, Diagnostic, Fallible};
use question::Question;
use refinement::Refinement;
use std::sync::{Arc, Mutex, MutexGuard};

/// More than this would take minutes a round.
const FULL_BUDGET: Budget = Budget { links: 150_000_000, patience: 8_000_000 };

pub struct Partial {
    instance: Arc<Instance>,
    request: Request,
    work: Mutex<Work>,
    /// Shared among all that came from one engine by giving it values.
    recalls: Arc<Recalls>,
    settings: Settings,
}

#[derive(Default)]
struct Work {
    /// That of the largest truncation.
    size: Option<Size>,
    /// The latest answer to each property, with the precision that was asked.
    answers: Vec<(Expr, f64, Answer)>,
}

impl Partial {
    pub fn new(group: &Group) -> Result<Partial, Refusal> {
        question::check_model(&group.instance)?;
        let check = |property| question::check_property(property, &group.instance);
        group.properties.iter().try_for_each(check)?;
        Ok(Partial {
            instance: group.instance.clone(),
            request: Request { reduction: group.reduction.clone(), ..Request::default() },
            work: Mutex::default(),
            recalls: Arc::default(),
            settings: group.settings,
        })
    }

    fn sibling(&self, instance: Instance) -> Box<dyn Engine> {
        Box::new(Partial {
            instance: Arc::new(instance),
            request: self.request.clone(),
            work: Mutex::default(),
            recalls: self.recalls.clone(),
            settings: self.settings,
        })
    }

    fn work(&self) -> MutexGuard<'_, Work> {
        locked(&self.work)
    }

    fn earlier_answer(&self, property: &Expr, precision: f64) -> Option<Answer> {
        let is_same = |(known, asked, _): &&(Expr, f64, Answer)| {
            known.address() == property.address() && *asked == precision
        };
        self.work().answers.iter().rfind(is_same).map(|(.., answer)| answer.clone())
    }

    /// Refines the widest query of the property, until the whole is precise or nothing more helps.
    pub fn attempt(
        &self,
        property: &Expr,
        precision: f64,
        budget: Budget,
        limits: &Limits,
    ) -> Fallible<Answer> {
        let earlier = self.earlier_answer(property, precision);
        if let Some(answer) = earlier.as_ref().filter(|answer| answer.shortfall.is_empty()) {
            return Ok(answer.clone());
        }
        if let (Some(answer), Err(interruption)) = (earlier, limits.poll()) {
            return Ok(Answer { shortfall: interruption.0, ..answer });
        }
        let instance = &*self.instance;
        let declined = |reason| refusal(reason).at(property.span, "in this property");
        question::check_property(property, instance).map_err(declined)?;
        let queries = plain_queries(property).map_err(declined)?;

        let recalls = (Arc::strong_count(&self.recalls) > 1).then_some(&*self.recalls);
        let source = Source::new(instance, &self.request, recalls, limits)?;
        let questions: Vec<Question> =
            queries.iter().filter_map(|query| Question::new(query, instance, &source)).collect();
        let parts =
            questions.iter().map(|question| Refinement::new(question, &source, self.settings));
        let mut parts = parts.collect::<Fallible<Vec<_>>>()?;
        // Arithmetic on queries, or a near threshold, may need each of them closer than the whole.
        let mut each = precision;
        let answer = loop {
            let verdict = verdict(property, instance, &parts)?;
            let is_done = match &verdict {
                Verdict::Number(number) => number.is_within(precision),
                verdict => *verdict != Verdict::Undecided,
            };
            if is_done {
                break Answer::from(verdict);
            }
            let may_go_on = !parts.iter().any(Refinement::is_interrupted);
            let open = parts
                .iter_mut()
                .filter(|part| may_go_on && part.stop.is_none() && part.gap() > 0.0);
            let Some(part) = open.max_by(|a, b| a.relative_gap().total_cmp(&b.relative_gap()))
            else {
                break unfinished(verdict, &parts, property, precision);
            };
            while part.relative_gap() <= each && each > 1e-15 {
                each /= 4.0;
            }
            part.refine(target(part, each), each, budget, limits)?;
        };
        let mut work = self.work();
        work.size = parts.iter().map(size_of).chain(work.size).max_by_key(|size| size.states);
        work.answers.push((property.clone(), precision, answer.clone()));
        Ok(answer)
    }
}

/// Builds the likely states for about two seconds, and gives bounds on the one property of a group.
pub fn likely_states(group: &Group, limits: &Limits) -> Fallible<Result<(Answer, Size), Refusal>> {
    let property = &group.properties[0];
    if group.instance.is_timed() {
        let attempt = |engine: TimedPartial| {
            Ok((engine.attempt(property, 1e-3, 100_000, limits)?, engine.size()))
        };
        return TimedPartial::new(group)
            .map_or_else(|reason| Ok(Err(reason)), |engine| attempt(engine).map(Ok));
    }
    let budget = Budget { links: 4_000_000, patience: usize::MAX };
    let attempt =
        |engine: Partial| Ok((engine.attempt(property, 1e-3, budget, limits)?, engine.size()));
    Partial::new(group).map_or_else(|reason| Ok(Err(reason)), |engine| attempt(engine).map(Ok))
}

fn refusal(reason: Refusal) -> Diagnostic {
    queries::refusal(EngineKind::Partial, reason)
}

/// What a property comes to, given the bounds on its queries so far.
fn verdict(property: &Expr, instance: &Instance, parts: &[Refinement<'_>]) -> Fallible<Verdict> {
    let mut values = Vec::new();
    for Refinement { question, bounds: Interval { low, high }, .. } in parts {
        let number = if low.is_finite() { f64::enclosing(low, high) } else { Real::INFINITY };
        // An enclosure holds only finite numbers, so arithmetic would miss that this may be
        // infinite.
        let is_operand =
            question.query.threshold.is_none() && question.expr.address() != property.address();
        let is_unusable = is_operand && low.is_finite() && high.is_infinite();
        match value_of(question.query, number, &instance.names)? {
            Some(value) if !is_unusable => values.push((question.expr, value)),
            _ => return Ok(Verdict::Undecided),
        }
    }
    queries::verdict(property, instance, &values)
}

/// The widest gap that might do.
fn target(part: &Refinement<'_>, precision: f64) -> f64 {
    let Interval { low, high } = part.bounds;
    let for_the_value = 2.0 * precision * if low > 0.0 { low } else { high.min(1.0) };
    let threshold = part.question.query.threshold.as_ref();
    let limit = threshold.and_then(|(_, limit)| limit.real_in(&NoVariables).ok());
    // Most of what is lost never reaches the goal, so the value tends to be near its lower bound.
    limit
        .map_or(for_the_value, |limit| for_the_value.max(limit.to_f64() - low))
        .min(0.9 * part.gap())
}

fn size_of(part: &Refinement<'_>) -> Size {
    let links = || part.truncation.model.rows.iter().flatten();
    let choices = links().filter(|link| link.target == END).count();
    let states = part.truncation.states();
    Size {
        engine: EngineKind::Partial,
        states,
        choices: if part.truncation.model.is_chain { states } else { choices },
        transitions: links().filter(|link| ![END, LOST].contains(&{ link.target })).count() as u64,
    }
}

fn unfinished(
    verdict: Verdict,
    parts: &[Refinement<'_>],
    property: &Expr,
    precision: f64,
) -> Answer {
    let stopped = parts.iter().filter(|part| part.stop.is_some());
    let mut shortfall: Vec<Diagnostic> =
        stopped.map(|part| shortfall::shortfall(part, precision)).collect();
    if shortfall.is_empty() {
        let error = Code::Precision.error("the bounds on the queries do not settle this property");
        shortfall.push(error.at(property.span, "ask for the queries on their own"));
    }
    let verdict =
        if let Verdict::Number(bounds) = verdict { Verdict::Unfinished(bounds) } else { verdict };
    Answer { verdict, listed: Vec::new(), shortfall }
}

impl Engine for Partial {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        match accuracy {
            Accuracy::Relative(precision) => self.attempt(property, precision, FULL_BUDGET, limits),
            Accuracy::Exact => Err(refusal("a fraction needs every state").into()),
        }
    }

    fn size(&self) -> Size {
        self.work().size.unwrap_or(Size::none(EngineKind::Partial))
    }

    fn is_anytime(&self) -> bool {
        true
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        Some(self.sibling(bindings.close(&self.instance)))
    }

    /// Other weights may break a symmetry.
    fn with_weights_of(&self, instance: Instance) -> Option<Box<dyn Engine>> {
        self.request.reduction.orbits.is_empty().then(|| self.sibling(instance))
    }

    fn remarks(&self) -> Vec<String> {
        let mut remarks = describe(&self.request.reduction, &self.instance.names);
        remarks.push("the bounds give all other outcomes their worst and their best value".into());
        remarks
    }
}
