//! Evaluates the plans of a property ever more closely, until its verdict is as good as was asked.

use super::domain::{Numeric, Pass};
use super::evaluation::Outcome;
use super::plan::Plan;
use crate::check::{Accuracy, Answer, Verdict};
use crate::ir::{Expr, Instance, Type, Value};
use crate::limits::Limits;
use crate::number::{Floats, Real, Reals};
use crate::queries::{value_of, verdict};
use crate::source::{Cause, Code, Diagnostic, Fallible};
use std::borrow::Cow;
use std::time::Duration;

/// How long a pass in software arithmetic may take.
const PATIENCE: Duration = Duration::from_secs(30);
/// Closer than this, the parts' engines work in software arithmetic anyway.
const FINEST_IN_FLOATS: f64 = 1e-13;

pub(super) struct Refinement<'a> {
    pub instance: &'a Instance,
    pub property: &'a Expr,
    /// Each query of the property, with its plan.
    pub plans: Vec<(&'a Expr, Cow<'a, Plan>)>,
    /// The operations that conditioning may take in one pass.
    pub budget: f64,
    pub limits: &'a Limits,
}

impl Refinement<'_> {
    pub fn exactly(&self) -> Fallible<Answer> {
        let mut answer = self.pass(Reals, Accuracy::Exact, self.limits)?;
        answer.shortfall.truncate(1);
        let error = match answer.verdict {
            Verdict::Number(Real::Between(..)) => {
                let message = "the value has no exact fraction that samlc can find";
                Code::NotExact.error(message).at(self.property.span, "its bounds are given instead")
            }
            Verdict::Undecided => self.tie(),
            _ => return Ok(Answer { shortfall: Vec::new(), ..answer }),
        };
        answer.shortfall.extend(answer.shortfall.is_empty().then_some(error));
        Ok(answer)
    }

    /// Unless it `is_patient`, it stays with doubles.
    pub fn within(&self, precision: f64, is_patient: bool) -> Fallible<Answer> {
        let is_good = |answer: &Answer| match &answer.verdict {
            Verdict::Number(number) => number.is_within(precision),
            verdict => *verdict != Verdict::Undecided,
        };
        // A threshold is often decided by rough bounds. The errors of parts add up, so they may
        // need to be far closer than the whole.
        let rough = (self.property.ty == Type::Bool && precision < 0.01).then_some(0.1);
        let finer = [2.0, 16.0, 1e3, 1e6].map(|factor| (precision / factor).max(FINEST_IN_FLOATS));
        let mut best: Option<Answer> = None;
        let precisions = rough.into_iter().chain(finer).map(Accuracy::Relative);
        let mut passes = Vec::from_iter(precisions.map(|accuracy| (false, accuracy)));
        if is_patient {
            passes.push((true, Accuracy::Relative(FINEST_IN_FLOATS.min(precision / 1e3))));
            passes.extend((self.property.ty == Type::Bool).then_some((true, Accuracy::Exact)));
        }
        for (is_long, accuracy) in passes {
            let answer = match is_long {
                true => self.pass(Reals, accuracy, &self.limits.at_most(PATIENCE)),
                false => self.pass(Floats, accuracy, self.limits),
            };
            match (answer, &mut best) {
                (Ok(answer), _) if is_good(&answer) => {
                    return Ok(Answer { shortfall: Vec::new(), ..answer });
                }
                (Ok(answer), _) if answer.shortfall.is_empty() => best = Some(answer),
                (Err(failure), None) => return Err(failure),
                (Err(failure), _) if failure.cause() == Cause::Fault => return Err(failure),
                _ if is_long && self.limits.poll().is_ok() => break,
                (Ok(answer), _) => return Ok(unfinished(answer)),
                (Err(failure), Some(best)) => {
                    return Ok(unfinished(Answer { shortfall: failure.0, ..best.clone() }));
                }
            }
        }
        let verdict = best.map_or(Verdict::Undecided, |answer| answer.verdict);
        let message = format!("the bounds could not be brought within a relative {precision:e}");
        let error = match verdict {
            Verdict::Undecided => self.tie(),
            _ => Code::Precision
                .error(message)
                .at(self.property.span, "the bounds that are given still hold")
                .help("ask for less with `--precision`"),
        };
        Ok(Answer { verdict, listed: Vec::new(), shortfall: vec![error] })
    }

    fn tie(&self) -> Diagnostic {
        Code::Undecided
            .error("the value is too close to the threshold to decide")
            .at(self.property.span, "neither true nor false for certain")
    }

    fn pass<A: Numeric>(
        &self,
        arithmetic: A,
        accuracy: Accuracy,
        limits: &Limits,
    ) -> Fallible<Answer> {
        let names = &self.instance.names;
        let pass = &mut Pass::new(arithmetic, accuracy, self.budget, limits);
        let mut values = Vec::new();
        for &(expr, ref plan) in &self.plans {
            let Some(query) = expr.as_query() else { continue };
            let Outcome { value, complement } = plan.evaluate(pass, names)?;
            let mut value = A::to_real(&value);
            let mut decided = None;
            if let Some(complement) = complement {
                let one = Real::integer(1);
                value = if A::is_zero(&complement) { one } else { value.min(&one) };
                // No number of digits shows that a value is below 1, but its complement does.
                if let Some((comparison, limit)) = &query.threshold
                    && limit.as_real().is_some_and(|limit| limit.is_one())
                {
                    let orderings = Real::integer(0).orderings(&A::to_real(&complement));
                    decided = comparison.decide(orderings).map(|holds| Value::Int(holds.into()));
                }
            }
            values.extend(decided.or(value_of(query, value, names)?).map(|value| (expr, value)));
        }
        let verdict = match values.len() == self.plans.len() {
            true => verdict(self.property, self.instance, &values)?,
            false => Verdict::Undecided,
        };
        Ok(Answer { verdict, listed: Vec::new(), shortfall: std::mem::take(&mut pass.shortfall) })
    }
}

fn unfinished(mut answer: Answer) -> Answer {
    answer.shortfall.truncate(1);
    if let Verdict::Number(bounds) = answer.verdict {
        answer.verdict = Verdict::Unfinished(bounds);
    }
    answer
}
