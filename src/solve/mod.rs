//! Answers properties on a built model.

mod continuous;
mod corners;
mod ctl;
mod evaluator;
mod extremum;
mod filters;
mod measures;
mod numeric;
pub(crate) mod parametric;
mod refinement;
mod series;
mod stationary;
mod strategy;
mod witness;

pub(crate) use corners::has_long_run;
pub(crate) use extremum::Landscape;
pub(crate) use refinement::{Accuracy, answer};
pub(crate) use series::series;
pub(crate) use strategy::strategy;

use crate::explore::{StateSpace, Trace};
use crate::ir::{Path, Rewards};
use crate::limits::Limits;
use crate::number::Real;
use crate::source::{Diagnostic, Fallible};

/// A path from an initial state that satisfies the formula, if there is one.
pub(crate) fn witness(
    space: &StateSpace,
    rewards: &[Rewards],
    formula: &Path,
    limits: &Limits,
) -> Fallible<Option<Trace>> {
    let evaluator = evaluator::Evaluator::new(space, rewards, 1e-10, limits);
    evaluator.unwrap_or_else(|_| evaluator::Evaluator::for_graph(space, rewards, limits)).witness(formula)
}

/// What a property comes to in the initial states.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    Bool(bool),
    Int(i64),
    Symbol(String),
    Number(Real),
    /// The least and the greatest of several values.
    Range(Real, Real),
    /// The bounds are too close to a threshold to tell.
    Undecided,
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub verdict: Verdict,
    /// The states that a `print` filter lists, with their values.
    pub listed: Vec<(String, Verdict)>,
    /// Why the verdict is less than was asked for.
    pub shortfall: Vec<Diagnostic>,
}
