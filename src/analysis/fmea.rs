//! Failure modes and effects analysis: what each failure mode does to each of several hazards.

use super::dcca::{Causes, Question, dcca};
use super::run::Run;
use crate::ir::{Expr, FailureLaw, FailureMode, VarId};
use crate::number::Real;
use crate::passes::Bindings;
use crate::source::Fallible;

const SECONDS_PER_HOUR: f64 = 3600.0;

/// How often a mode occurs. A number is `None` if it depends on the state.
#[derive(Clone, Copy)]
pub enum Occurrence {
    PerHour(Option<f64>),
    PerDemand(Option<f64>),
    AtStart(Option<f64>),
}

/// What a mode does to one hazard.
pub struct Effect {
    /// The size of the smallest minimal critical set that has it.
    pub order: Option<usize>,
    /// The share of the risk that goes without it, if the modes were ranked and it does not rise.
    pub share: Option<f64>,
    /// Whether the risk is higher without it.
    pub prevents: bool,
}

pub struct Row {
    pub mode: VarId,
    pub occurrence: Occurrence,
    /// By hazard.
    pub effects: Vec<Effect>,
}

pub struct Fmea {
    /// Single points of failure first, and within an order the greatest share.
    pub rows: Vec<Row>,
    /// By hazard.
    pub causes: Vec<Causes>,
}

impl Occurrence {
    /// The number, and what it is counted per.
    pub fn parts(self) -> (Option<f64>, &'static str) {
        match self {
            Occurrence::PerHour(rate) => (rate, "hour"),
            Occurrence::PerDemand(probability) => (probability, "demand"),
            Occurrence::AtStart(probability) => (probability, "mission"),
        }
    }
}

impl Row {
    pub fn order(&self) -> Option<usize> {
        self.effects.iter().filter_map(|effect| effect.order).min()
    }

    fn greatest_share(&self) -> f64 {
        self.effects.iter().filter_map(|effect| effect.share).fold(0.0, f64::max)
    }
}

fn occurrence(mode: &FailureMode, bindings: &Bindings) -> Option<Occurrence> {
    let value = |expr: &Expr| bindings.apply(expr).as_real().as_ref().map(Real::to_f64);
    Some(match &mode.law {
        FailureLaw::PerTime { rate, share, .. } => {
            let share = share.as_ref().map_or(Some(1.0), |(_, share)| value(share));
            let per_second = value(rate).zip(share).map(|(rate, share)| rate * share);
            Occurrence::PerHour(per_second.map(|rate| rate * SECONDS_PER_HOUR))
        }
        FailureLaw::PerDemand { probability, .. } => Occurrence::PerDemand(value(probability)),
        FailureLaw::AtStart { probability } => Occurrence::AtStart(value(probability)),
        FailureLaw::Never => return None,
    })
}

fn effect(mode: VarId, causes: &Causes) -> Effect {
    let share = causes.ranking.as_ref().and_then(|ranking| {
        let (_, without) = ranking.without.iter().find(|pair| pair.0 == mode)?;
        Some(ranking.reduction(without))
    });
    let prevents = share.is_some_and(|share| share < 0.0);
    let order = causes.least_orders.get(&mode).copied();
    Effect { order, share: share.filter(|_| !prevents), prevents }
}

/// There is one question for each hazard.
pub fn fmea(run: &mut Run<'_>, questions: &[Question]) -> Fallible<Fmea> {
    let mut causes = Vec::new();
    for question in questions {
        causes.push(dcca(run, &Question { top: Some(0), ..question.clone() })?);
    }
    tabulate(run, causes)
}

/// From the causes of each hazard.
pub(super) fn tabulate(run: &mut Run<'_>, causes: Vec<Causes>) -> Fallible<Fmea> {
    let bindings = run.allowing_the_unseen(|run| run.bind(&[], |_| false))?.bindings;
    // Each hazard has bound the same constants.
    let mut said = Vec::new();
    run.findings.diagnostics.retain(|diagnostic| {
        let is_new = diagnostic.is_error() || !said.contains(&diagnostic.message);
        said.push(diagnostic.message.clone());
        is_new
    });
    let row = |mode: &FailureMode| {
        let effects = causes.iter().map(|causes| effect(mode.variable, causes)).collect();
        Some(Row { mode: mode.variable, occurrence: occurrence(mode, &bindings)?, effects })
    };
    let mut rows: Vec<Row> = run.model.failure_modes.iter().filter_map(row).collect();
    // Modes that are alike stay in the order of their declaration.
    rows.sort_by_key(|row| {
        (row.order().unwrap_or(usize::MAX), (-1e5 * row.greatest_share()).round() as i64)
    });
    Ok(Fmea { rows, causes })
}
