//! The fault tree of a hazard, from its minimal critical sets.

use super::dcca::{Sets, check_hazard, find_sets};
use super::{Findings, Run};
use crate::diagram::{Factored, Family, Input};
use crate::ir::{
    Expr, FailureLaw, FailureMode, Instance, Memo, Module, Op, VarId, is_monotone, magnitude,
};
use crate::number::Real;
use crate::passes::{Bindings, check_queries, instantiate, open_constants, slice};
use crate::source::{Code, Fallible};
use num_bigint::BigUint;
use std::collections::BTreeMap;
use std::sync::Arc;

const SECONDS_PER_HOUR: i64 = 3600;

pub struct FaultTree {
    /// As it was written.
    pub hazard: String,
    pub logic: Factored,
    /// By item of the logic.
    pub events: BTreeMap<usize, BasicEvent>,
    pub sets: BigUint,
    /// Where the tree says less than the model.
    pub caveats: Vec<Caveat>,
}

pub struct BasicEvent {
    pub name: String,
    /// `None` if a number is open, or has no bound.
    pub law: Option<Law>,
}

/// Times are in hours.
pub enum Law {
    Probability(f64),
    Rate {
        rate: f64,
        repair: Option<f64>,
        tests: Option<[f64; 2]>,
        initially: Option<f64>,
    },
    /// This share of another law's probability at each time.
    Share(f64, Box<Law>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Caveat {
    /// The order or the timing of failures may matter.
    Behaviour,
    /// A failure may also avert the hazard.
    Negation,
    /// A mode has a trial for each demand.
    Demands,
    /// A mode is tested, and may have failed before the start.
    TestedAfterStart,
    Steps,
    UpToOrder(usize),
    MissingLaws,
}

pub struct Question {
    pub hazard: Expr,
    pub text: String,
    pub max_order: Option<usize>,
}

pub fn fault_tree(run: &mut Run<'_>, question: &Question) -> Fallible<FaultTree> {
    run.allowing_the_unseen(|run| from_critical_sets(run, question))
}

fn from_critical_sets(run: &mut Run<'_>, question: &Question) -> Fallible<FaultTree> {
    let model = run.model;
    check_hazard(&question.hazard)?;
    let bound = run.bind(std::slice::from_ref(&question.hazard), |_| false)?;
    let hazard = &bound.properties[0];
    let whole = Arc::new(instantiate(model, &bound.bindings, |_| open_constants([hazard]))?);
    check_queries(&bound.properties, &whole, false)?;
    run.with(run.constants, &mut Findings::default()).plan(&whole, |planner| planner.validate())?;
    let instance = &slice(&whole, [hazard]).map_or(whole.clone(), Arc::new);
    let modes = Vec::from_iter(instance.modes());
    let max_order = question.max_order.filter(|&order| order < modes.len());
    let family =
        match find_sets(instance, hazard, max_order, run.settings, run.limits, run.findings)?.0 {
            Sets::Diagram(family) => family,
            Sets::Listed(sets) => Family::of_sets(&sets, run.limits)
                .map_err(|refusal| Code::StateLimit.error(refusal.reason()))?,
        };
    let logic = Factored::of(&family, run.limits);
    run.limits.poll()?;

    let has_behaviour =
        !instance.modules.iter().all(|module| is_plain(module, &model.failure_modes))
            || hazard.variables().iter().any(|variable| {
                instance.modules.iter().any(|module| {
                    module.failure_mode != Some(*variable) && module.written().contains(variable)
                })
            });
    let laws = Laws { bindings: &bound.bindings, instance, has_behaviour };
    let by_variable: BTreeMap<VarId, &FailureMode> =
        model.failure_modes.iter().map(|mode| (mode.variable, mode)).collect();
    let mut events = BTreeMap::new();
    let mut trials = Vec::new();
    for input in logic.gates.iter().flat_map(|gate| &gate.inputs) {
        if let Input::Item(item) = *input
            && !events.contains_key(&item)
        {
            let law = &by_variable[&modes[item]].law;
            let name = model.names.variables[modes[item].0].name.clone();
            events.insert(item, BasicEvent { name, law: laws.of(law) });
            trials.push(law);
        }
    }
    let is_repaired = |failure_law: &&FailureLaw| {
        matches!(failure_law, FailureLaw::PerTime { repair_rate: Some(_), .. })
    };
    let is_tested_late = |basic_event: &BasicEvent| {
        matches!(basic_event.law, Some(Law::Rate { tests: Some(_), initially: Some(_), .. }))
    };
    let caveats = [
        has_behaviour.then_some(Caveat::Behaviour),
        (!has_behaviour && !is_monotone(hazard)).then_some(Caveat::Negation),
        trials
            .iter()
            .any(|failure_law| matches!(failure_law, FailureLaw::PerDemand { .. }))
            .then_some(Caveat::Demands),
        events.values().any(is_tested_late).then_some(Caveat::TestedAfterStart),
        (!has_behaviour && !instance.settles && trials.iter().any(is_repaired))
            .then_some(Caveat::Steps),
        max_order.map(Caveat::UpToOrder),
        events.values().any(|basic_event| basic_event.law.is_none()).then_some(Caveat::MissingLaws),
    ];
    Ok(FaultTree {
        hazard: question.text.clone(),
        sets: family.orders().values().sum(),
        logic,
        events,
        caveats: caveats.into_iter().flatten().collect(),
    })
}

/// Whether it is a failure mode that a basic event can follow exactly.
fn is_plain(module: &Module, modes: &[FailureMode]) -> bool {
    let mode = modes.iter().find(|mode| Some(mode.variable) == module.failure_mode);
    mode.is_some_and(|mode| {
        let has_memory = matches!(
            mode.law,
            FailureLaw::PerDemand { .. } | FailureLaw::PerTime { phases: Some(_), .. }
        );
        mode.persistent
            && !has_memory
            && mode.law.expressions().iter().all(|expression| !expression.has_variables)
    })
}

struct Laws<'a> {
    bindings: &'a Bindings,
    instance: &'a Instance,
    /// An event then says that its mode has occurred, whatever came of that.
    has_behaviour: bool,
}

impl Laws<'_> {
    /// The greatest value in any state, times a fraction.
    fn greatest(&self, expr: &Expr, (numerator, denominator): (i64, i64)) -> Option<f64> {
        let scale = Expr::real(Real::ratio(numerator, denominator), expr.span);
        let scaled = self.bindings.apply(&expr.with(Op::Product, &scale));
        magnitude(&scaled, &self.instance.ranges(), &mut Memo::default())
    }

    fn of(&self, law: &FailureLaw) -> Option<Law> {
        let number = |expr: &Expr| self.greatest(expr, (1, 1));
        let per_hour = |expr: &Expr| self.greatest(expr, (SECONDS_PER_HOUR, 1));
        let hours = |expr: &Expr| self.greatest(expr, (1, SECONDS_PER_HOUR));
        let optional =
            |outer: Option<Option<f64>>| outer.map_or(Some(None), |inner| inner.map(Some));
        match law {
            FailureLaw::AtStart { probability } | FailureLaw::PerDemand { probability, .. } => {
                Some(Law::Probability(number(probability)?.min(1.0)))
            }
            FailureLaw::PerTime { rate, repair_rate, tests, latent, initially, share, .. } => {
                let share = optional(share.as_ref().map(|(_, share)| number(share)))?;
                // Counted once and for good, failures with an effect come at no more than their
                // share of the rate.
                let rate = per_hour(rate)? * share.filter(|_| self.has_behaviour).unwrap_or(1.0);
                let unchecked = latent.as_ref().map(|time| Some(-(-rate * hours(time)?).exp_m1()));
                let tests = match tests.as_ref().filter(|_| !self.has_behaviour) {
                    Some([period, first]) => Some([hours(period)?, hours(first)?]),
                    None => None,
                };
                let law = Law::Rate {
                    rate,
                    repair: optional(
                        repair_rate.as_ref().filter(|_| !self.has_behaviour).map(per_hour),
                    )?,
                    tests,
                    initially: optional(unchecked.or(initially.as_ref().map(number)))?,
                };
                Some(match share.filter(|_| !self.has_behaviour) {
                    Some(share) => Law::Share(share, Box::new(law)),
                    None => law,
                })
            }
            FailureLaw::Never => None,
        }
    }
}
