//! Deductive cause-consequence analysis: which sets of failure modes can cause a hazard, and how
//! much each matters.

mod ranking;
mod search;
mod selection;
mod symbolic;
mod variants;

pub(crate) use ranking::Ranking;

use super::run::{Directions, Findings, Run, Summary};
use crate::check::Accuracy;
use crate::engine::{
    Engine, FULL_EFFORT, Group, HOPELESS, Planner, RIVAL_EFFORT, Restrictor, Size, least_states,
    refusal,
};
use crate::explore::{Request, Trace, explore};
use crate::ir::{Assignment, Branch, Expr, Instance, Type, VarId, Window};
use crate::limits::{EngineKind, Limits};
use crate::number::Real;
use crate::passes::slice;
use crate::source::{Cause, Code, Diagnostic, Fallible};
use num_bigint::BigUint;
use ranking::Ranker;
use rayon::prelude::*;
use selection::Sets;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use symbolic::Tracer;
use variants::Variants;

pub(crate) const DEFAULT_PRECISION: f64 = 1e-6;

/// From so many modes, the search on sets of states goes first.
const MANY_MODES: usize = 10;

pub(crate) struct Question {
    pub hazard: Expr,
    pub within: Window,
    pub max_order: Option<usize>,
    /// How many sets to list, if the user says.
    pub top: Option<usize>,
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
    /// Smallest first, and then in the order of declaration.
    pub sets: Vec<CriticalSet>,
    /// By size, the number of sets, listed or not.
    pub orders: BTreeMap<usize, BigUint>,
    /// Whether some sets were passed over without being weighed.
    pub was_preselected: bool,
    /// The engine that found the sets.
    pub search: EngineKind,
    /// The order that the search stopped at, if larger sets are possible.
    pub limited_to: Option<usize>,
    pub ranking: Option<Ranking>,
    /// If larger sets are possible, at most how likely the hazard is without any of the listed
    /// ones.
    pub beyond: Option<f64>,
    /// Of the sets' probabilities, and of that with all modes.
    pub precision: f64,
}

impl Causes {
    pub fn total(&self) -> BigUint {
        self.orders.values().sum()
    }

    pub fn lists_all(&self) -> bool {
        self.total() == self.sets.len().into()
    }
}

pub(crate) fn dcca(run: &mut Run<'_>, question: &Question) -> Fallible<Causes> {
    let model = run.model;
    let (whole, properties) =
        run.prepare(&[worst_case(question)?, question.hazard.clone()], Directions::Needed)?;
    let risk = &properties[0];
    let hazard = &properties[1];
    let instance = slice(&whole, [hazard]).map_or(whole.clone(), Arc::new);
    let modes: Vec<VarId> =
        instance.modules.iter().filter_map(|module| module.failure_mode).collect();
    // The search validates all that bears on the hazard.
    if modes.len() < MANY_MODES || !Arc::ptr_eq(&instance, &whole) {
        run.plan(&whole, |planner| planner.validate_nearest())?;
    }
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
    // The symbolic engine gives no numbers, so forcing it leaves those to the planner.
    let mut limits = run.limits.clone();
    limits.engine.take_if(|engine| *engine == EngineKind::Symbolic);
    let limits = &limits;
    let limited_to = question.max_order.filter(|&order| order < modes.len());
    let precision = question.precision.unwrap_or(DEFAULT_PRECISION);

    let mut planner = Planner::trusting(&instance, limits);
    planner.accuracy = Accuracy::Relative(precision);
    let modular = planner.modular_for(&Group::alone(&instance, risk))?;
    let quiet = &limits.quiet();
    let restrictor = modular.as_ref().and_then(|own| Restrictor::new(own, planner.accuracy, quiet));
    let variants =
        Variants { instance: &instance, hazard, risk, modes: &modes, precision, restrictor };
    let ranker = Ranker {
        variants: &variants,
        modular: modular.as_ref(),
        model,
        asked: question.precision,
        is_hasty: limited_to.is_some(),
    };
    let find = || {
        let (sets, tracer) = variants.search(limited_to, run.limits, summary)?;
        let orders = sets.orders();
        let (candidates, top) = sets.candidates(&orders, question.top, &variants);
        let was_preselected = orders.values().sum::<BigUint>() > candidates.len().into();
        let sets = variants.weigh_all(candidates, top, tracer.as_ref(), limits)?;
        let search = if tracer.is_some() { EngineKind::Symbolic } else { EngineKind::Explicit };
        Fallible::Ok(Causes {
            sets,
            orders,
            was_preselected,
            search,
            limited_to,
            ranking: None,
            beyond: None,
            precision,
        })
    };
    let (causes, ranking) = rayon::join(find, || ranker.rank(limits));
    let mut causes = causes?;
    causes.ranking = ranking.map_err(|failure| diagnostics.extend(failure.0)).ok();
    let built =
        causes.ranking.as_ref().map(|ranking| ranking.size).or(modular.as_ref().map(Engine::size));
    summary.size = summary.size.or(built).or(Some(Size::none(EngineKind::Symbolic)));
    if let (Some(ranking), Some(_)) = (&causes.ranking, limited_to) {
        let listed: Vec<&[VarId]> = causes.sets.iter().map(|set| &set.modes[..]).collect();
        let beyond = ranker.beyond(&listed, ranking, limits);
        causes.beyond = beyond.map_err(|failure| diagnostics.extend(failure.0)).ok();
    }
    if !causes.lists_all() && question.top.is_none() {
        let message =
            format!("only the likeliest {} of the critical sets are listed", causes.sets.len());
        diagnostics.push(Diagnostic::remark(Code::Skipped, message).help("`--top N` lists more"));
    }
    Ok(causes)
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
    for module in instance.modules.iter_mut().filter(|module| module.may_fail_surely()) {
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
    /// With what finds their traces, if the sets were found on sets of states.
    fn search(
        &self,
        max_order: Option<usize>,
        limits: &Limits,
        summary: &mut Summary,
    ) -> Fallible<(Sets, Option<Tracer>)> {
        let instance = &with_avoidable_modes(self.instance);
        let is_forced = limits.engine == Some(EngineKind::Symbolic);
        let mut note = None;
        if is_forced
            || (self.modes.len() >= MANY_MODES && limits.engine != Some(EngineKind::Explicit))
        {
            let is_only_way =
                is_forced || (max_order.is_none() && least_states(instance, limits)? > HOPELESS);
            let effort = if is_only_way { FULL_EFFORT } else { RIVAL_EFFORT };
            match symbolic::search(instance, self.hazard, self.modes, max_order, effort, limits) {
                Ok(Ok((family, tracer))) => return Ok((Sets::Diagram(family), Some(tracer))),
                Ok(Err(reason)) if is_forced => {
                    return Err(refusal(EngineKind::Symbolic, reason).into());
                }
                Ok(Err(reason)) => {
                    note = Some(format!("the symbolic engine cannot help: {reason}"))
                }
                // A fault that takes more failures is outside the question.
                Err(failure) if failure.cause() == Cause::Fault && max_order.is_some() => {}
                Err(failure) => return Err(failure),
            }
            if is_only_way {
                let error = Diagnostic::error(
                    Code::StateLimit,
                    "the model is too large to search for every critical set",
                );
                let error =
                    note.into_iter().fold(error.at(self.hazard.span, "of this"), Diagnostic::note);
                return Err(error
                    .help("`--max-order N` searches the sets of up to N modes")
                    .into());
            }
        }
        let most_true = max_order.map(|order| (self.modes.to_vec(), order as u32));
        let request =
            Request { most_true, settled: Some(self.hazard.clone()), ..Request::default() };
        let space = explore(instance, &request, limits)?;
        summary.size = Some(Size::of(&space));
        let most = max_order.unwrap_or(self.modes.len()) as u32;
        let sets = search::minimal_sets(
            &space,
            &space.satisfying(self.hazard)?,
            self.modes,
            most,
            limits,
        )?;
        Ok((Sets::Listed(sets), None))
    }

    /// Keeps the `top` likeliest.
    fn weigh_all(
        &self,
        sets: Vec<Vec<VarId>>,
        top: usize,
        tracer: Option<&Tracer>,
        limits: &Limits,
    ) -> Fallible<Vec<CriticalSet>> {
        let done = AtomicU64::new(0);
        let total = sets.len() as u64;
        let quiet = &limits.quiet();
        let weigh = |modes: Vec<VarId>| {
            limits.report(
                "weighing the sets",
                done.fetch_add(1, Ordering::Relaxed),
                Some(total),
            )?;
            let (probability, trace) = self.weigh(&modes, tracer, quiet)?;
            Ok(CriticalSet { modes, probability, trace })
        };
        let sets: Vec<Fallible<CriticalSet>> = sets.into_par_iter().map(weigh).collect();
        let mut sets = sets.into_iter().collect::<Fallible<Vec<_>>>()?;
        let by_size = |a: &CriticalSet, b: &CriticalSet| {
            (a.modes.len(), &a.modes).cmp(&(b.modes.len(), &b.modes))
        };
        sets.sort_by(by_size);
        if sets.len() > top {
            sets.sort_by_cached_key(|set| selection::rank_of(&set.probability));
            sets.truncate(top);
            sets.sort_by(by_size);
        }
        Ok(sets)
    }
}
