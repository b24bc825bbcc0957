//! The successors of a state. Building a whole model and taking single steps both get them from
//! `generator`.

pub(super) mod batch;
pub(super) mod coins;
pub(super) mod generator;
pub(super) mod initial;
mod intervals;
pub(super) mod offers;
mod outcomes;
mod product;
pub(super) mod program;
pub(super) mod pruned;

pub(super) mod rewards;
pub(super) mod stepper;

use super::Request;
use crate::ir::{Expr, Instance};
use crate::source::Span;
use program::Program;

/// How far from 1 the probabilities of a distribution may sum, as in PRISM.
pub(super) const SUM_TOLERANCE: f64 = 1e-5;

/// A distribution with open constants, as it stands in some state. It could not be validated.
#[derive(Clone, Debug)]
pub struct OpenDistribution {
    pub terms: Vec<Expr>,
    /// The sum of weights or rates, which need not be 1.
    pub total: Option<Expr>,
    pub span: Span,
}

/// A compiled instance, which can be explored more than once.
pub struct Explorer<'a>(pub(super) Program<'a>);

impl<'a> Explorer<'a> {
    pub fn new(instance: &'a Instance, request: &'a Request) -> Self {
        Explorer(Program::new(instance, request))
    }
}
