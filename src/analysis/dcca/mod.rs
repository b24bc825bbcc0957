//! Deductive cause-consequence analysis: which sets of failure modes can cause a hazard, and how
//! much each matters.

mod search;

use super::run::Directions;
use super::{Findings, Run, Summary};
use crate::check::{Accuracy, Verdict};
use crate::engine::{Engine, Group, Planner, Size};
use crate::explore::{Request, StateSpace, Trace, explore};
use crate::ir::{
    Assignment, Branch, Direction, Expr, Instance, Kind, Measure, Model, Path, Query, Type, VarId,
    Window,
};
use crate::limits::Limits;
use crate::number::Real;
use crate::passes::slice;
use crate::source::{Code, Diagnostic, Failure, Fallible};
use rayon::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) const ACCURACY: Accuracy = Accuracy::Relative(1e-6);
/// Whoever limits the order may have a model too large to build, and should not wait for the
/// ranking to find that out.
const MOST_STATES_UNASKED: usize = 250_000;

pub(crate) struct Question {
    pub hazard: Expr,
    pub within: Window,
    pub max_order: Option<usize>,
}

pub(crate) struct CriticalSet {
    pub modes: Vec<VarId>,
    /// The worst case, with only these modes.
    pub probability: Real,
    /// `None` if the hazard needs a trial to pass that is certain to fail.
    pub trace: Option<Trace>,
}

pub(crate) struct Ranking {
    /// With all modes.
    pub risk: Real,
    /// Each mode and the risk without it, the lowest first.
    pub without: Vec<(VarId, Real)>,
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

pub(crate) struct Causes {
    pub sets: Vec<CriticalSet>,
    /// The order that the search stopped at, if larger sets are possible.
    pub limited_to: Option<usize>,
    pub ranking: Option<Ranking>,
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
    let variants = Variants { instance: &instance, hazard, risk, modes: &modes };
    let is_cautious = limited_to.is_some() && limits.max_states.is_none();
    let for_ranking =
        if is_cautious { limits.with_at_most_states(MOST_STATES_UNASKED) } else { limits.clone() }
            .quiet();
    let (sets, ranking) = rayon::join(
        || variants.critical_sets(limited_to, limits, summary),
        || variants.rank(model, &for_ranking),
    );
    let sets = sets?;
    let ranking = match ranking {
        Err(failure) if failure.has(Code::StateLimit) => {
            let note = Diagnostic::remark(
                Code::Skipped,
                "the modes are not ranked, because that needs the whole model, which is large",
            );
            diagnostics.push(note.help("allow more states with `--max-states`"));
            None
        }
        ranking => ranking.map_err(|failure| diagnostics.extend(failure.0)).ok(),
    };
    Ok(Causes { sets, limited_to, ranking })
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
    let path = Path::Until {
        hold: Expr::boolean(true, hazard.span),
        goal: hazard.clone(),
        window: within.clone(),
        negated: false,
    };
    let query = Query {
        measure: Measure::Probability(path),
        direction: Some(Direction::Max),
        nature: Some(Direction::Max),
        threshold: None,
    };
    Ok(Expr::new(Kind::Query(Box::new(query)), Type::Double, hazard.span))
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

/// The model with some of its failure modes.
struct Variants<'a> {
    instance: &'a Instance,
    hazard: &'a Expr,
    risk: &'a Expr,
    /// Those that can influence the hazard.
    modes: &'a [VarId],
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
                self.solve(|mode| modes.contains(&mode), &limits.quiet())?;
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

    fn solve(
        &self,
        allows: impl Fn(VarId) -> bool,
        limits: &Limits,
    ) -> Fallible<(Box<dyn Engine>, Real)> {
        let instance = Arc::new(
            self.instance.with_modules(|_, module| module.failure_mode.is_none_or(&allows)),
        );
        let group = Group {
            members: vec![0],
            properties: vec![self.risk.clone()],
            instance: instance.clone(),
            is_sliced: false,
        };
        let engine = Planner::trusting(&instance, limits).engine(&group)?;
        let answer = engine.answer(self.risk, ACCURACY, limits)?;
        match answer.verdict {
            Verdict::Number(worst) | Verdict::Range(_, worst) if answer.shortfall.is_empty() => {
                Ok((engine, worst))
            }
            _ => Err(Failure(answer.shortfall)),
        }
    }

    fn rank(&self, model: &Model, limits: &Limits) -> Fallible<Ranking> {
        let risk = self.solve(|_| true, limits)?.1;
        let risk_without = |removed: VarId| {
            Ok((
                removed,
                if self.modes.contains(&removed) {
                    self.solve(|mode| mode != removed, limits)?.1
                } else {
                    risk.clone()
                },
            ))
        };
        let without = model
            .failure_modes
            .par_iter()
            .map(|mode| risk_without(mode.variable))
            .collect::<Vec<_>>();
        let ranking = Ranking { risk, without: Vec::new() };
        let mut without = without.into_iter().collect::<Fallible<Vec<_>>>()?;
        // Modes that are alike stay in the order of their declaration.
        without.sort_by_key(|(_, risk)| (-1e6 * ranking.reduction(risk)).round() as i64);
        Ok(Ranking { without, ..ranking })
    }
}
