//! The risk with all failure modes, without each of them, and from the sets that were not searched.

use super::variants::{Variants, answer, worst};
use super::weighing::Weighing;
use crate::check::Accuracy;
use crate::engine::{Engine, Group, Planner, Size, Task};
use crate::ir::{Expr, Instance, Model, Op, Type, VarId};
use crate::limits::Limits;
use crate::number::Real;
use crate::settings::{EngineKind, Settings};
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible, Severity};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// What is left unexplained may be 0, which no relative precision would ever settle.
const MOST_STATES_BEYOND: usize = 250_000;
/// For one solution for each mode by the partial engine, where each digit costs ten times the work.
const PARTIAL_PRECISION: f64 = 1e-3;
/// For a number of which only the upper bound is shown.
const BOUND_PRECISION: f64 = 0.05;

pub struct Ranking {
    /// With all modes.
    pub risk: Real,
    /// Each mode and the risk without it, the lowest first.
    pub without: Vec<(VarId, Real)>,
    /// Of the risks without a mode.
    pub precision: f64,
    /// Of the build with all modes.
    pub size: Size,
    /// Whether that build has every state.
    is_whole: bool,
    /// How it was planned, if that is to be explained.
    pub plan: Option<Diagnostic>,
    /// The modes without which the risk is surely higher, each with the share by which it is.
    pub preventing: Vec<(VarId, f64)>,
}

impl Ranking {
    /// The share of the risk that goes, or 0 if the bounds show no change.
    pub fn reduction(&self, without: &Real) -> f64 {
        if without.compare(&self.risk).is_ok_and(|order| order.is_ne()) && !self.risk.is_zero() {
            1.0 - without.over(&self.risk).map_or(1.0, |ratio| ratio.to_f64())
        } else {
            0.0
        }
    }
}

pub(super) struct Ranker<'a> {
    pub variants: &'a Variants<'a>,
    /// The engine that all variants share, if there is one.
    pub shared: Option<&'a dyn Engine>,
    pub model: &'a Model,
    /// The precision, if the user gave one.
    pub asked: Option<f64>,
    /// Whether a ranking that would be slow is better left out.
    pub is_hasty: bool,
}

impl Ranker<'_> {
    /// An engine for the model with all modes, whose `plan` is kept if it is to be explained.
    fn engine(&self, plan: &mut Option<Diagnostic>, limits: &Limits) -> Fallible<Box<dyn Engine>> {
        let Variants { instance, risk, precision, settings, .. } = *self.variants;
        let settings = settings.not_forcing(EngineKind::Modular);
        let mut planner = Planner::trusting(instance, settings, limits);
        planner.accuracy = Accuracy::Relative(precision);
        if self.is_hasty && limits.max_states.is_none() {
            planner.task = Task::QuickValues;
        }
        planner
            .engine(&Group::alone(instance, risk, settings))
            .inspect(|_| *plan = planner.warnings.pop())
    }

    /// A model that is too large is no error, since the sets are found all the same.
    pub fn rank(&self, limits: &Limits) -> Fallible<Ranking> {
        self.try_to_rank(limits).map_err(|failure| {
            let is_too_large = [Cause::Limit, Cause::Imprecision].contains(&failure.cause())
                || (self.is_hasty && failure.has(Code::Usage));
            if !is_too_large {
                return failure;
            }
            let reason = failure.0[0].clone();
            let help = match &self.variants.mission.to {
                _ if reason.code == Code::Usage => {
                    "allow more states with `--max-states`".to_owned()
                }
                None => {
                    "give a mission time with `--within`, or allow more states with `--max-states`"
                        .to_owned()
                }
                Some(_) => reason.help.clone().unwrap_or_default(),
            };
            let message = "the modes are not ranked, because the model is large".to_owned();
            let note = Diagnostic {
                severity: Severity::Note,
                code: Code::Skipped,
                message,
                ..reason.clone()
            };
            Failure::from(note.note(reason.message).help(help))
        })
    }

    fn try_to_rank(&self, limits: &Limits) -> Fallible<Ranking> {
        let Variants { precision, mut settings, .. } = *self.variants;
        let quiet = limits.quiet();
        let (mut whole, mut plan) = (None, None);
        let engine = match self.shared {
            Some(shared) => shared,
            None => &**whole.insert(self.engine(&mut plan, &quiet)?),
        };
        let risk =
            worst(engine.answer(self.variants.risk, Accuracy::Relative(precision), &quiet)?)?;
        let (size, is_whole) = (engine.size(), engine.graph().is_some());
        let precision =
            self.asked.unwrap_or(if engine.is_anytime() { PARTIAL_PRECISION } else { precision });
        // A whole graph has no work to share, and is better freed.
        whole.take_if(|_| is_whole);
        if self.is_hasty {
            // What has done for all modes does for fewer.
            settings.engine = Some(size.engine);
        }
        let modes = &self.model.failure_modes;
        let done = AtomicU64::new(0);
        let risk_without = |removed: VarId| {
            let done = done.fetch_add(1, Ordering::Relaxed);
            limits.report("ranking the modes", done, Some(modes.len() as u64))?;
            if !self.variants.modes.contains(&removed) {
                return Ok((removed, risk.clone()));
            }
            Ok((
                removed,
                self.variants.without(removed, whole.as_deref(), precision, settings, &quiet)?,
            ))
        };
        let without: Vec<_> = modes.par_iter().map(|mode| risk_without(mode.variable)).collect();
        let mut without = without.into_iter().collect::<Fallible<Vec<_>>>()?;
        let ranking = Ranking {
            risk,
            without: Vec::new(),
            precision,
            size,
            is_whole,
            plan,
            preventing: Vec::new(),
        };
        // Modes that are alike stay in the order of their declaration.
        without.sort_by_key(|(_, risk)| (-1e6 * ranking.reduction(risk)).round() as i64);
        let rises = without.iter().map(|(mode, risk)| (*mode, -ranking.reduction(risk)));
        let preventing = rises.filter(|&(_, rise)| rise > 0.0).collect();
        Ok(Ranking { without, preventing, ..ranking })
    }

    /// A run that no listed set explains has none of them active when it first meets the hazard.
    /// So the probability of that bounds what all larger sets add.
    pub fn beyond(&self, listed: &[&[VarId]], ranking: &Ranking, limits: &Limits) -> Fallible<f64> {
        let Variants { hazard, weighing, mission, .. } = self.variants;
        let span = hazard.span;
        let all_active = |modes: &&[VarId]| {
            let active = modes.iter().map(|&mode| Expr::variable(mode, Type::Bool, span));
            Expr::all(active, span)
        };
        let sets = listed.iter().map(all_active).chain([Expr::boolean(false, span)]);
        let explained = Expr::apply(Op::Or, sets.collect::<Vec<_>>(), span);
        let unexplained = hazard.with(Op::And, &explained.not());
        let query = match weighing {
            Weighing::Ever => Expr::worst_case(hazard.not(), unexplained, mission.clone()),
            _ => weighing.risk(&unexplained, mission),
        };
        let (engine, limits) = match ranking.is_whole {
            true => (EngineKind::Explicit, limits.quiet()),
            false => (EngineKind::Partial, limits.quiet().with_at_most_states(MOST_STATES_BEYOND)),
        };
        let settings = Settings {
            engine: (*weighing == Weighing::Ever).then_some(engine),
            ..self.variants.settings
        };
        let all = ranking.risk.float_bounds().1;
        let answer = match answer(
            Instance::clone(self.variants.instance),
            &query,
            BOUND_PRECISION,
            settings,
            &limits,
        ) {
            Err(failure) if failure.has(Code::StateLimit) => return Ok(all),
            answered => answered?.1,
        };
        limits.poll()?;
        Ok(answer.verdict.bounds().map_or(all, |(_, upper)| upper.min(all)))
    }
}
