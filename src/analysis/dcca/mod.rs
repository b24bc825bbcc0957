//! Deductive cause-consequence analysis: which sets of failure modes can cause a hazard, and how
//! much each matters.

mod combinational;
mod finder;
mod flags;
mod importance;
mod ranking;
mod search;
mod selection;
mod sequence;
mod sets;
mod symbolic;
mod tracer;
mod variants;
mod weighing;

pub(super) use finder::find_sets;
pub use importance::Importance;
pub use ranking::Ranking;
pub(super) use selection::Sets;
pub use weighing::Weighing;

use super::run::{Directions, Findings, Run};
use crate::check::Accuracy;
use crate::engine::{Engine, Group, Planner, Size, Task};
use crate::explore::Trace;
use crate::ir::{Expr, Type, VarId, Window};
use crate::number::Real;
use crate::passes::slice;
use crate::settings::EngineKind;
use crate::source::{Code, Fallible};
use num_bigint::BigUint;
use ranking::Ranker;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use variants::Variants;

pub const DEFAULT_PRECISION: f64 = 1e-6;

/// A share may be too high by this part of it.
const TOLERATED_OVERSTATEMENT: f64 = 0.01;

/// So many of the likeliest sets are explained.
const MOST_EXPLAINED: usize = 100;

#[derive(Clone)]
pub struct Question {
    pub hazard: Expr,
    pub within: Window,
    pub max_order: Option<usize>,
    /// How many sets to list, if the user says.
    pub top: Option<usize>,
    pub precision: Option<f64>,
    pub weighing: Weighing,
    pub wants_importance: bool,
}

impl Question {
    pub fn about(hazard: Expr, within: Window) -> Question {
        Question {
            hazard,
            within,
            max_order: None,
            top: None,
            precision: None,
            weighing: Weighing::Ever,
            wants_importance: false,
        }
    }
}

pub struct CriticalSet {
    pub modes: Vec<VarId>,
    /// The worst case, with only these modes.
    pub probability: Real,
    /// `None` if the hazard needs a trial to pass that is certain to fail.
    pub trace: Option<Trace>,
    /// The variables that bear on the hazard with only these modes, if the set is explained.
    pub relevant: Option<BTreeSet<VarId>>,
    /// Pairs of a mode and one that must not fail before it, if that was found out.
    pub order: Option<Vec<[VarId; 2]>>,
}

pub struct Causes {
    /// Smallest first, and then in the order of declaration.
    pub sets: Vec<CriticalSet>,
    /// By size, the number of sets, listed or not.
    pub orders: BTreeMap<usize, BigUint>,
    /// For each mode that is in a set, listed or not, the size of the smallest one.
    pub least_orders: BTreeMap<VarId, usize>,
    pub weighing: Weighing,
    /// Whether some sets were passed over without being weighed.
    pub was_preselected: bool,
    /// The engine that found the sets.
    pub search: EngineKind,
    /// The order that the search stopped at, if larger sets are possible.
    pub limited_to: Option<usize>,
    pub ranking: Option<Ranking>,
    pub importance: Option<Vec<Importance>>,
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

    /// The positions of the sets, the likeliest first.
    pub fn by_weight(&self) -> Vec<usize> {
        let mut positions = Vec::from_iter(0..self.sets.len());
        positions
            .sort_by_cached_key(|&position| selection::rank_of(&self.sets[position].probability));
        positions
    }

    /// The weight of a set over that with all modes. Sets overlap, so the shares may sum to more
    /// than 1. A set is weighed as if no other mode occurred, so it has no share if others prevent
    /// the hazard to any extent.
    pub fn share(&self, set: &CriticalSet) -> Option<f64> {
        let Ranking { risk, preventing, .. } = self.ranking.as_ref()?;
        let share = match [&set.probability, risk].map(Real::to_f64) {
            [alone, all] if alone.is_normal() && all.is_normal() => alone / all,
            _ => set.probability.over(risk).ok()?.to_f64(),
        };
        let others = preventing.iter().filter(|(mode, _)| !set.modes.contains(mode));
        let overstated = others.map(|(_, rise)| rise).sum::<f64>().max(share - 1.0);
        (share.is_finite() && overstated <= TOLERATED_OVERSTATEMENT).then_some(share.min(1.0))
    }

    pub fn lists_all(&self) -> bool {
        self.total() == self.sets.len().into()
    }
}

pub fn dcca(run: &mut Run<'_>, question: &Question) -> Fallible<Causes> {
    run.allowing_the_unseen(|run| causes(run, question))
}

fn causes(run: &mut Run<'_>, question: &Question) -> Fallible<Causes> {
    let model = run.model;
    let (whole, properties) =
        run.prepare(&[risk_of(question)?, question.hazard.clone()], Directions::Needed)?;
    let risk = &properties[0];
    let hazard = &properties[1];
    let instance = slice(&whole, [hazard]).map_or(whole.clone(), Arc::new);
    let modes: Vec<VarId> = instance.modes().collect();
    run.plan(&whole, |planner| planner.validate())?;
    if model.failure_modes.is_empty() {
        let warning = Code::Skipped
            .warning("the model has no failure modes, so only the empty set can be critical");
        run.findings.add(warning.help("declare one in SAML, as in `failure leak rate 250 FIT;`"));
    }
    // The symbolic engine gives no numbers, so forcing it leaves those to the planner.
    let settings = run.settings.not_forcing(EngineKind::Symbolic);
    let limits = run.limits;
    let limited_to = question.max_order.filter(|&order| order < modes.len());
    let precision = question.precision.unwrap_or(DEFAULT_PRECISION);

    let mut planner = Planner::trusting(&instance, settings, limits);
    (planner.task, planner.accuracy) = (Task::Restrictions, Accuracy::Relative(precision));
    // Where no engine can restrict the model, each variant is planned on its own.
    let shared = planner.engine(&Group::alone(&instance, risk, settings)).ok();
    limits.poll()?;
    run.findings.diagnostics.append(&mut planner.warnings);
    let quiet = &limits.quiet();
    let restrictor = shared.as_ref().and_then(|engine| engine.restrictor(planner.accuracy, quiet));
    let weighing = question.weighing;
    let mission = risk.as_query().and_then(|query| query.window()).cloned();
    let mission = Window { from: None, ..mission.unwrap_or_default() };
    let variants = Variants {
        instance: &instance,
        hazard,
        risk,
        weighing,
        mission,
        modes: &modes,
        precision,
        settings,
        restrictor,
    };
    let ranker = Ranker {
        variants: &variants,
        shared: shared.as_deref(),
        model,
        asked: question.precision,
        is_hasty: limited_to.is_some(),
    };
    let find = || {
        let (sets, tracer) =
            find_sets(&instance, hazard, limited_to, run.settings, limits, run.findings)?;
        let orders = sets.orders();
        let least_orders = sets.least_orders(&modes);
        let (candidates, top) = sets.candidates(&orders, question.top, &variants);
        let was_preselected = orders.values().sum::<BigUint>() > candidates.len().into();
        let sets = variants.weigh_all(candidates, top, tracer.as_ref(), limits)?;
        let search = if tracer.is_some() { EngineKind::Symbolic } else { EngineKind::Explicit };
        let mut causes = Causes {
            sets,
            orders,
            least_orders,
            weighing,
            importance: None,
            was_preselected,
            search,
            limited_to,
            ranking: None,
            beyond: None,
            precision,
        };
        let likeliest = BTreeSet::from_iter(causes.by_weight().into_iter().take(MOST_EXPLAINED));
        let explained =
            causes.sets.iter_mut().enumerate().filter(|pair| likeliest.contains(&pair.0));
        Vec::from_iter(explained).into_par_iter().for_each(|(_, set)| variants.explain(set, quiet));
        limits.poll()?;
        Fallible::Ok(causes)
    };
    let (causes, ranking) = rayon::join(find, || ranker.rank(limits));
    let mut causes = causes?;
    let Findings { summary, diagnostics } = &mut *run.findings;
    causes.ranking = ranking.map_err(|failure| diagnostics.extend(failure.0)).ok();
    diagnostics.extend(causes.ranking.iter_mut().flat_map(|ranking| ranking.plan.take()));
    let built =
        causes.ranking.as_ref().map(|ranking| ranking.size).or(shared.as_deref().map(Engine::size));
    summary.size = summary.size.or(built).or(Some(Size::none(EngineKind::Symbolic)));
    if let (Some(ranking), Some(_)) = (&causes.ranking, limited_to)
        && question.top != Some(0)
    {
        let listed: Vec<&[VarId]> = causes.sets.iter().map(|set| &set.modes[..]).collect();
        let beyond = ranker.beyond(&listed, ranking, limits);
        causes.beyond = beyond.map_err(|failure| diagnostics.extend(failure.0)).ok();
    }
    if let Some(ranking) = causes.ranking.as_ref().filter(|_| question.wants_importance) {
        let measured = importance::measure(&variants, ranking, limits);
        causes.importance = measured.map_err(|failure| diagnostics.extend(failure.0)).ok();
    }
    if !causes.lists_all() && question.top.is_none() {
        let message =
            format!("only the likeliest {} of the critical sets are listed", causes.sets.len());
        diagnostics.push(Code::Skipped.remark(message).help("`--top N` lists more"));
    }
    Ok(causes)
}

pub(super) fn check_hazard(hazard: &Expr) -> Fallible<()> {
    if hazard.ty != Type::Bool || hazard.needs_model {
        let error = Code::BadQuery.error("a hazard is a condition on one state, without queries");
        return Err(error
            .at(hazard.span, "expected something like `hazard` or `level = 3`")
            .into());
    }
    Ok(())
}

fn risk_of(Question { hazard, within, weighing, .. }: &Question) -> Fallible<Expr> {
    check_hazard(hazard)?;
    if *weighing == Weighing::End && within.to.is_none() {
        let error = Code::Usage.error("a mission without a length has no end");
        return Err(error.help("give `--within`, or `--weigh average` for the long run").into());
    }
    Ok(weighing.risk(hazard, within))
}
