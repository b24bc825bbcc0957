//! Deductive cause-consequence analysis: which sets of failure modes can cause a hazard, and how
//! much each matters.

mod ranking;
mod search;
mod variants;

pub(crate) use ranking::Ranking;

use super::run::Directions;
use super::{Findings, Run, Summary};
use crate::engine::Size;
use crate::explore::{Request, StateSpace, Trace, explore};
use crate::ir::{Assignment, Branch, Expr, Instance, Type, VarId, Window};
use crate::limits::Limits;
use crate::number::Real;
use crate::passes::slice;
use crate::source::{Code, Diagnostic, Fallible};
use ranking::Ranker;
use rayon::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use variants::Variants;

pub(crate) const DEFAULT_PRECISION: f64 = 1e-6;

pub(crate) struct Question {
    pub hazard: Expr,
    pub within: Window,
    pub max_order: Option<usize>,
    pub precision: Option<f64>,
}

pub(crate) struct CriticalSet {
    pub modes: Vec<VarId>,
    /// The worst case, with only these modes.
    pub probability: Real,
    /// `None` if the hazard needs a trial to pass that is certain to fail.
    pub trace: Option<Trace>,
}

pub(crate) struct Causes {
    pub sets: Vec<CriticalSet>,
    /// The order that the search stopped at, if larger sets are possible.
    pub limited_to: Option<usize>,
    pub ranking: Option<Ranking>,
    /// If larger sets are possible, at most how likely the hazard is without any of the listed
    /// ones.
    pub beyond: Option<f64>,
    /// Of the sets' probabilities, and of that with all modes.
    pub precision: f64,
}

pub(crate) fn dcca(run: &mut Run<'_>, question: &Question) -> Fallible<Causes> {
    let model = run.model;
    let limits = run.limits;
    let (whole, properties) =
        run.prepare(&[worst_case(question)?, question.hazard.clone()], Directions::Needed)?;
    let risk = &properties[0];
    let hazard = &properties[1];
    run.plan(&whole, |planner| planner.validate_nearest())?;
    let Findings { summary, diagnostics } = &mut *run.findings;
    if model.failure_modes.is_empty() {
        let warning = Diagnostic::warning(
            Code::Skipped,
            "the model has no failure modes, so only the empty set can be critical",
        );
        diagnostics.push(
            warning.help("a failure mode is a SAML module such as `pt_persistent_failure_module`"),
        );
    }
    let instance = slice(&whole, [hazard]).map_or(whole, Arc::new);
    let modes: Vec<VarId> =
        instance.modules.iter().filter_map(|module| module.failure_mode).collect();
    if modes.len() > search::MOST_MODES {
        let message = format!(
            "{} failure modes bear on the hazard, and the limit is {}",
            modes.len(),
            search::MOST_MODES
        );
        return Err(Diagnostic::error(Code::StateLimit, message).into());
    }

    let limited_to = question.max_order.filter(|&order| order < modes.len());
    let precision = question.precision.unwrap_or(DEFAULT_PRECISION);
    let variants = Variants { instance: &instance, hazard, risk, modes: &modes, precision };
    let ranker = Ranker {
        variants: &variants,
        model,
        asked: question.precision,
        is_hasty: limited_to.is_some(),
    };
    let (sets, ranking) =
        rayon::join(|| variants.critical_sets(limited_to, limits, summary), || ranker.rank(limits));
    let sets = sets?;
    let ranking = ranking.map_err(|failure| diagnostics.extend(failure.0)).ok();
    let beyond = match (&ranking, limited_to) {
        (Some(ranking), Some(_)) => {
            let listed: Vec<&[VarId]> = sets.iter().map(|set| &set.modes[..]).collect();
            ranker
                .beyond(&listed, ranking, limits)
                .map_err(|failure| diagnostics.extend(failure.0))
                .ok()
        }
        _ => None,
    };
    Ok(Causes { sets, limited_to, ranking, beyond, precision })
}

/// `Pmax=? [F<=within hazard]`.
fn worst_case(Question { hazard, within, .. }: &Question) -> Fallible<Expr> {
    if hazard.ty != Type::Bool || hazard.needs_model {
        let error = Diagnostic::error(
            Code::BadQuery,
            "a hazard is a condition on one state, without queries",
        );
        return Err(error
            .at(hazard.span, "expected something like `hazard` or `level = 3`")
            .into());
    }
    Ok(Expr::worst_case(Expr::boolean(true, hazard.span), hazard.clone(), within.clone()))
}

/// Lets every trial pass, even one that is certain to fail, so that the graph holds the paths
/// without each mode.
fn with_avoidable_modes(instance: &Instance) -> Instance {
    let mut instance = instance.clone();
    for module in &mut instance.modules {
        let Some(variable) = module.failure_mode else { continue };
        let trial = &mut module.commands[0].choices[0];
        let span = module.span;
        let assignments = vec![Assignment { variable, value: Expr::boolean(false, span), span }];
        trial.branches.push(Branch { weight: Expr::integer(1, span), upper: None, assignments });
        trial.weighted = true;
    }
    instance
}

impl Variants<'_> {
    fn critical_sets(
        &self,
        max_order: Option<usize>,
        limits: &Limits,
        summary: &mut Summary,
    ) -> Fallible<Vec<CriticalSet>> {
        let most_true = max_order.map(|order| (self.modes.to_vec(), order as u32));
        let space = explore(
            &with_avoidable_modes(self.instance),
            &Request { most_true, settled: Some(self.hazard.clone()), ..Request::default() },
            limits,
        )?;
        summary.size = Some(Size::of(&space));
        let sets = search::minimal_sets(
            &space,
            &space.satisfying(self.hazard)?,
            self.modes,
            max_order.unwrap_or(self.modes.len()) as u32,
            limits,
        )?;
        drop(space);

        let done = AtomicU64::new(0);
        let total = sets.len() as u64;
        let weigh = |modes: Vec<VarId>| {
            limits.report(
                "weighing the sets",
                done.fetch_add(1, Ordering::Relaxed),
                Some(total),
            )?;
            let (engine, probability) =
                self.solve(|mode| modes.contains(&mode), self.precision, &limits.quiet())?;
            let trace = engine
                .as_explicit()
                .map(|explicit| self.shortest_trace(&explicit.space))
                .transpose()?
                .flatten();
            Ok(CriticalSet { modes, probability, trace })
        };
        sets.into_par_iter().map(weigh).collect::<Vec<_>>().into_iter().collect()
    }

    fn shortest_trace(&self, space: &StateSpace) -> Fallible<Option<Trace>> {
        let nearest = space.satisfying(self.hazard)?.minimum();
        Ok(nearest.map(|state| space.trace(&space.graph.shortest_path(space.initial, state), None)))
    }
}
