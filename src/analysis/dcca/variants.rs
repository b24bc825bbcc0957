//! The model with some of its failure modes.

use super::tracer::Tracer;
use super::weighing::Weighing;
use crate::check::{Accuracy, Answer, Verdict};
use crate::engine::{Engine, Group, Restrictor, engine_for_valid, shortest_trace};
use crate::explore::{Request, Trace, explore};
use crate::ir::{Expr, Instance, Module, VarId, Window};
use crate::limits::Limits;
use crate::number::Real;
use crate::passes::{Extract, Extractor, fold_unwritten, slice};
use crate::settings::{EngineKind, Settings};
use crate::source::{Failure, Fallible};
use std::sync::Arc;

pub(super) struct Variants<'a> {
    pub instance: &'a Arc<Instance>,
    pub hazard: &'a Expr,
    pub risk: &'a Expr,
    pub weighing: Weighing,
    pub mission: Window,
    /// Those that can influence the hazard.
    pub modes: &'a [VarId],
    pub precision: f64,
    pub settings: Settings,
    /// Answers without a new build, for a model that falls into parts.
    pub restrictor: Option<Restrictor<'a>>,
}

/// The worst case over the initial states.
pub(super) fn worst(answer: Answer) -> Fallible<Real> {
    match answer.verdict {
        Verdict::Number(worst) | Verdict::Range(_, worst) if answer.shortfall.is_empty() => {
            Ok(worst)
        }
        _ => Err(Failure(answer.shortfall)),
    }
}

pub(super) fn answer(
    instance: Instance,
    query: &Expr,
    precision: f64,
    settings: Settings,
    limits: &Limits,
) -> Fallible<(Box<dyn Engine>, Answer)> {
    // Few modes may well leave no parts.
    let group = Group::alone(&Arc::new(instance), query, settings.not_forcing(EngineKind::Modular));
    let engine = engine_for_valid(&group, Accuracy::Relative(precision), limits)?;
    let answer = engine.answer(query, Accuracy::Relative(precision), limits)?;
    Ok((engine, answer))
}

impl Variants<'_> {
    fn with(&self, allows: impl Fn(VarId) -> bool) -> Instance {
        self.instance.with_modules(|_, module| module.failure_mode.is_none_or(&allows))
    }

    /// Sorted.
    pub fn modes_at(&self, positions: Vec<usize>) -> Vec<VarId> {
        let mut modes: Vec<VarId> =
            positions.into_iter().map(|position| self.modes[position]).collect();
        modes.sort_unstable();
        modes
    }

    /// The risk if a mode is failed from the start, and stays so.
    pub fn given(&self, failed: VarId, precision: f64, limits: &Limits) -> Fallible<Real> {
        if let Some(answer) =
            self.restrictor.as_ref().and_then(|restrictor| restrictor.given(failed))
        {
            return worst(answer);
        }
        worst(
            answer(self.instance.with_failed(failed), self.risk, precision, self.settings, limits)?
                .1,
        )
    }

    /// The risk without one mode. `whole` has answered it with all.
    pub fn without(
        &self,
        removed: VarId,
        whole: Option<&dyn Engine>,
        precision: f64,
        settings: Settings,
        limits: &Limits,
    ) -> Fallible<Real> {
        if let Some(answer) =
            self.restrictor.as_ref().and_then(|restrictor| restrictor.without(removed))
        {
            return worst(answer);
        }
        let sibling = whole.and_then(|whole| {
            let mut instance = Instance::clone(self.instance);
            let module =
                instance.modules.iter_mut().find(|module| module.failure_mode == Some(removed))?;
            module.prevent_failure();
            whole.with_weights_of(instance)
        });
        match sibling {
            Some(engine) => {
                worst(engine.answer(self.risk, Accuracy::Relative(precision), limits)?)
            }
            None => worst(
                answer(self.with(|mode| mode != removed), self.risk, precision, settings, limits)?
                    .1,
            ),
        }
    }

    /// The risk with only the modes of a sorted set, and a shortest trace.
    pub fn weigh(
        &self,
        set: &[VarId],
        tracer: Option<&Tracer>,
        limits: &Limits,
    ) -> Fallible<(Real, Option<Trace>)> {
        let allows = |mode: VarId| set.binary_search(&mode).is_ok();
        // The search lets every trial pass, which a trace may not.
        let is_sure =
            |module: &Module| module.failure_mode.is_some_and(allows) && module.may_fail_surely();
        let is_free = || self.restrictor.is_some() || !self.instance.modules.iter().any(is_sure);
        let restricted =
            self.restrictor.as_ref().and_then(|restrictor| restrictor.with_only(set)).map(worst);
        if let Some(tracer) = tracer.filter(|_| is_free()) {
            let risk = restricted.unwrap_or_else(|| self.solve_apart(allows, limits))?;
            return Ok((risk, tracer.trace(set, self.instance)));
        }
        if self.instance.is_timed() {
            let risk = restricted.unwrap_or_else(|| self.solve_apart(allows, limits))?;
            return Ok((risk, self.timed_trace(&self.with(allows), limits)?));
        }
        let (engine, answer) =
            answer(self.with(allows), self.risk, self.precision, self.settings, limits)?;
        let risk = worst(answer)?;
        let mut trace = None;
        if let Some(space) = engine.graph().map(|graph| graph.space) {
            let nearest = space.satisfying(self.hazard)?.minimum();
            trace = nearest
                .map(|goal| space.trace(&space.graph.shortest_path(space.initial, goal), None));
        }
        // The build ends with the mission, and the hazard may take longer.
        if trace.is_none() {
            trace = shortest_trace(&self.with(allows), self.hazard, limits)?;
        }
        Ok((restricted.unwrap_or(Ok(risk))?, trace))
    }

    fn timed_trace(&self, variant: &Instance, limits: &Limits) -> Fallible<Option<Trace>> {
        // Counting the steps between tests is the last resort.
        if !variant.settles
            && let Some(trace) = shortest_trace(variant, self.hazard, limits)?
        {
            return Ok(Some(trace));
        }
        let space = explore(variant, &Request::default(), limits)?;
        Ok(space.trace_to(&space.satisfying(self.hazard)?))
    }

    /// The model and the hazard, with only what the allowed modes can touch.
    pub fn apart(&self, allows: impl Fn(VarId) -> bool) -> (Instance, Expr) {
        let mut variant = self.with(allows);
        let mut hazard = [self.hazard.clone()];
        fold_unwritten(&mut variant, &mut hazard);
        let variant = slice(&variant, &hazard).unwrap_or(variant);
        let [hazard] = hazard;
        (variant, hazard)
    }

    fn solve_apart(&self, allows: impl Fn(VarId) -> bool, limits: &Limits) -> Fallible<Real> {
        let (variant, hazard) = self.apart(allows);
        if variant.modules.is_empty() {
            let risk = self.weighing.risk(&hazard, &self.mission);
            return worst(answer(variant, &risk, self.precision, self.settings, limits)?.1);
        }
        let modules = Vec::from_iter(0..variant.modules.len());
        let Extract { instance, observed, .. } =
            Extractor::new(&variant).extract(&modules, &[hazard]);
        let risk = self.weighing.risk(&observed[0], &self.mission);
        worst(answer(instance, &risk, self.precision, self.settings, limits)?.1)
    }
}
