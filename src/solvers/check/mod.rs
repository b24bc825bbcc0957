//! Answers properties on a built model, from their innermost queries outwards, as in Hansson and
//! Jonsson, "A Logic for Reasoning about Time and Reliability" (1994).

pub mod closed_form;
mod continuous;
mod corners;
mod ctl;
mod evaluator;
mod filters;
mod means;
mod measures;
mod paths;
mod periodic;
mod refinement;
mod rules;
mod scheduled;
mod series;
mod shared;
mod start;
mod strategy;
mod tradeoff;
pub mod truncated;
mod witness;

pub use corners::has_long_run;
pub use evaluator::Checker;
pub use refinement::Accuracy;
pub use rules::Memory;
pub use series::series;
pub use shared::SharedWork;
pub use strategy::strategy;

use crate::explore::Trace;
use crate::ir::{Path, Query};
use crate::limits::Limits;
use crate::number::Real;
use crate::source::{Code, Diagnostic, Failure, Fallible, Span};
use evaluator::Evaluator;

/// A path from an initial state that satisfies the formula, if there is one.
pub fn witness(checker: Checker<'_>, formula: &Path, limits: &Limits) -> Fallible<Option<Trace>> {
    let unrolled = checker.space.unrolled(limits)?;
    let checker = checker.on(unrolled.as_ref().unwrap_or(checker.space));
    let without_numbers = |_| Evaluator::for_graph(checker.space, checker.rewards, limits);
    Evaluator::new(checker, 1e-10, limits).unwrap_or_else(without_numbers).witness(formula)
}

/// For a CTMC whose rates lie within intervals: bounds on a query for all of them.
pub fn over_rates(checker: Checker<'_>, query: &Query, limits: &Limits) -> Fallible<Real> {
    let space = checker.space;
    let evaluator = Evaluator::<f64>::new(checker, 1e-9, limits)?;
    let mut solution = evaluator.measure(query, false, &evaluator.initial_states())?;
    if space.start.is_some() {
        evaluator.mix(&mut solution, None)?;
    }
    let values = (0..space.initial).map(|state| solution.real(state));
    Ok(values.reduce(|a, b| a.min(&b).reaching_to(&a.max(&b))).unwrap_or(Real::integer(0)))
}

/// What a property comes to in the initial states.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Bool(bool),
    Int(i64),
    Symbol(String),
    Number(Real),
    /// Bounds from work that a limit cut short. Their middle is no value.
    Unfinished(Real),
    /// The least and the greatest of several values.
    Range(Real, Real),
    Front(Front),
    /// No strategy meets the thresholds of a trade-off.
    Infeasible,
    /// The bounds are too close to a threshold to tell.
    Undecided,
}

/// The corners of a Pareto curve. A strategy attains each.
#[derive(Clone, Debug, PartialEq)]
pub struct Front {
    /// Each has a value for every objective without a threshold.
    pub points: Vec<Vec<Real>>,
    /// No strategy beats all their mixtures by more than this share.
    pub gap: f64,
}

impl Verdict {
    /// For a trade-off that stands where a number is needed.
    fn no_single_value(&self, span: Span) -> Diagnostic {
        let label = match self {
            Verdict::Front(_) => "it has several objectives with `=?`, and so a whole curve",
            _ => "no strategy meets its thresholds",
        };
        Code::Undefined.error("this trade-off has no single value").at(span, label)
    }

    /// Floats that enclose the number in every initial state.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        match self {
            Verdict::Int(integer) => Some(Real::integer(*integer).float_bounds()),
            Verdict::Number(number) | Verdict::Unfinished(number) => Some(number.float_bounds()),
            Verdict::Range(least, greatest) => {
                Some((least.float_bounds().0, greatest.float_bounds().1))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub verdict: Verdict,
    /// The states that a `print` filter lists, with their values.
    pub listed: Vec<(String, Verdict)>,
    /// Why the verdict is less than was asked for.
    pub shortfall: Vec<Diagnostic>,
}

impl From<Verdict> for Answer {
    fn from(verdict: Verdict) -> Answer {
        Answer { verdict, listed: Vec::new(), shortfall: Vec::new() }
    }
}

impl Answer {
    /// The one number that the property at `span` comes to, as precise as was asked for.
    pub fn number(self, span: Span) -> Fallible<Real> {
        match self.verdict {
            _ if !self.shortfall.is_empty() => Err(Failure(self.shortfall)),
            Verdict::Number(number) => Ok(number),
            Verdict::Int(integer) => Ok(Real::integer(integer)),
            Verdict::Bool(holds) => Ok(Real::integer(holds.into())),
            Verdict::Front(_) | Verdict::Infeasible => {
                Err(self.verdict.no_single_value(span).into())
            }
            _ => {
                let error = Code::BadQuery.error("the initial states disagree on the value");
                Err(error.at(span, "put a `filter` around it").into())
            }
        }
    }
}
