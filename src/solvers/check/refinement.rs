//! Tries ever more precise arithmetic until an answer is as good as was asked for, and says so if
//! it never is.

use super::corners::Corners;
use super::evaluator::{Checker, Evaluator};
use super::{Answer, Verdict};
use crate::ir::Expr;
use crate::limits::Limits;
use crate::number::{Rational, Real, Scalar, Wide};
use crate::source::{Cause, Code, Fallible};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// The value may differ from the true one by this share of it.
    Relative(f64),
    Exact,
}

/// A refinement may run this long, or ten times as long as the first attempt.
const PATIENCE: Duration = Duration::from_secs(30);

struct Question<'a> {
    checker: Checker<'a>,
    property: &'a Expr,
}

#[derive(Clone, Copy)]
enum Arithmetic {
    Floats(f64),
    WideFloats,
    Fractions,
}

/// Those that doubles are tried with, in turn.
pub(super) fn tolerances(precision: f64) -> impl Iterator<Item = f64> {
    let finer = [1e-3, 1e-6].map(|factor| precision * factor);
    [precision].into_iter().chain(finer.into_iter().filter(|&tolerance| tolerance >= 1e-13))
}

impl Checker<'_> {
    pub fn answer(self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        if let Some(space) = &super::scheduled::unrolled_for(self.space, property, limits)? {
            return self.on(space).answer(property, accuracy, limits);
        }
        let corners = super::corners::expanded(self.space, property)?;
        let question = match &corners {
            Some(Corners { space, property, .. }) => Question { checker: self.on(space), property },
            None => Question { checker: self, property },
        };
        match accuracy {
            Accuracy::Relative(precision) => question.within(precision, limits),
            Accuracy::Exact => question.exactly(limits),
        }
    }
}

impl Question<'_> {
    fn exactly(&self, limits: &Limits) -> Fallible<Answer> {
        let (mut answer, reason) = match self.attempt(Arithmetic::Fractions, limits) {
            Ok(answer)
                if answer.verdict.numbers().all(|number| !matches!(number, Real::Between(..))) =>
            {
                return Ok(answer);
            }
            Ok(answer) => {
                let error =
                    Code::NotExact.error("the value has no exact fraction that samlc can find");
                (answer, vec![error.at(self.property.span, "its bounds are given instead")])
            }
            Err(failure) if failure.cause() == Cause::Tie => (Answer::undecided(), failure.0),
            Err(failure) if failure.cause() == Cause::Irrational => {
                let answer = self.within(1e-12, limits)?;
                // A verdict that the graph or the bounds settle is exact all the same.
                let settled =
                    answer.verdict.numbers().all(|number| !matches!(number, Real::Between(..)));
                (answer, if settled { Vec::new() } else { failure.0 })
            }
            Err(failure) => return Err(failure),
        };
        answer.shortfall.extend(reason);
        Ok(answer)
    }

    fn within(&self, precision: f64, limits: &Limits) -> Fallible<Answer> {
        let floats = tolerances(precision).map(Arithmetic::Floats);
        let mut best = None;
        let mut doubts = Vec::new();
        let mut patience = None;
        for arithmetic in floats.chain([Arithmetic::WideFloats, Arithmetic::Fractions]) {
            let started = Instant::now();
            match self.attempt(
                arithmetic,
                &patience.map_or_else(|| limits.clone(), |patience| limits.at_most(patience)),
            ) {
                Ok(answer)
                    if answer.verdict.numbers().all(|number| number.is_within(precision)) =>
                {
                    return Ok(answer);
                }
                Ok(answer) => best = Some(answer),
                Err(failure) if failure.cause() == Cause::Tie => doubts = failure.0,
                Err(failure) if failure.cause() == Cause::Irrational => continue,
                Err(failure) if failure.cause() == Cause::Imprecision => {
                    // A tie says more about the question than the precision that then ran out.
                    if !doubts.iter().any(|doubt| doubt.code.cause() == Cause::Tie) {
                        doubts = failure.0;
                    }
                    continue;
                }
                Err(failure) if failure.cause() == Cause::Interruption && patience.is_some() => {
                    break;
                }
                Err(failure) => return Err(failure),
            }
            patience.get_or_insert(PATIENCE.max(10 * started.elapsed()));
        }
        if best.is_some() {
            let error = Code::Precision
                .error(format!("the bounds could not be brought within a relative {precision:e}"));
            let error = error.at(self.property.span, "the bounds that are given still hold");
            doubts.insert(0, error.help("ask for less with `--precision`"));
        }
        Ok(Answer { shortfall: doubts, ..best.unwrap_or_else(Answer::undecided) })
    }

    fn attempt(&self, arithmetic: Arithmetic, limits: &Limits) -> Fallible<Answer> {
        match arithmetic {
            Arithmetic::Floats(tolerance) => self.evaluate::<f64>(tolerance, limits),
            Arithmetic::WideFloats => self.evaluate::<Wide>(1e-25, limits),
            Arithmetic::Fractions => self.evaluate::<Rational>(0.0, limits),
        }
    }

    fn evaluate<F: Scalar>(&self, tolerance: f64, limits: &Limits) -> Fallible<Answer> {
        Evaluator::<F>::new(self.checker, tolerance, limits)?.answer(self.property)
    }
}

impl Answer {
    fn undecided() -> Answer {
        Answer::from(Verdict::Undecided)
    }
}

impl Verdict {
    pub(super) fn numbers(&self) -> impl Iterator<Item = &Real> {
        match self {
            Verdict::Number(number) => vec![number],
            Verdict::Range(least, greatest) => vec![least, greatest],
            Verdict::Front(front) => front.points.iter().flatten().collect(),
            _ => Vec::new(),
        }
        .into_iter()
    }
}
