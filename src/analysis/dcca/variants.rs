//! The model with some of its failure modes.

use crate::check::{Accuracy, Answer, Verdict};
use crate::engine::{Engine, Group, Planner};
use crate::ir::{Expr, Instance, VarId};
use crate::limits::Limits;
use crate::number::Real;
use crate::source::{Failure, Fallible};
use std::sync::Arc;

pub(super) struct Variants<'a> {
    pub instance: &'a Instance,
    pub hazard: &'a Expr,
    pub risk: &'a Expr,
    /// Those that can influence the hazard.
    pub modes: &'a [VarId],
    pub precision: f64,
}

impl Variants<'_> {
    pub fn answer(
        &self,
        allows: impl Fn(VarId) -> bool,
        query: &Expr,
        precision: f64,
        limits: &Limits,
    ) -> Fallible<(Box<dyn Engine>, Answer)> {
        let instance = Arc::new(
            self.instance.with_modules(|_, module| module.failure_mode.is_none_or(&allows)),
        );
        let mut planner = Planner::trusting(&instance, limits);
        planner.accuracy = Accuracy::Relative(precision);
        let engine = planner.engine(&Group::alone(&instance, query))?;
        let answer = engine.answer(query, planner.accuracy, limits)?;
        Ok((engine, answer))
    }

    /// The risk with only the modes that are allowed.
    pub fn solve(
        &self,
        allows: impl Fn(VarId) -> bool,
        precision: f64,
        limits: &Limits,
    ) -> Fallible<(Box<dyn Engine>, Real)> {
        let (engine, answer) = self.answer(allows, self.risk, precision, limits)?;
        match answer.verdict {
            Verdict::Number(worst) | Verdict::Range(_, worst) if answer.shortfall.is_empty() => {
                Ok((engine, worst))
            }
            _ => Err(Failure(answer.shortfall)),
        }
    }
}
