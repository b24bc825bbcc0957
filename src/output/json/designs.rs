//! Fronts and sweeps.

use super::scalars::{Number, Single};
use crate::analysis::design::{Design, Figure, Goal, Outcome, Trial};
use crate::analysis::optimize::Optimum;
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
struct TrialRecord {
    design: Design,
    /// A front calls its values objectives.
    #[serde(skip_serializing_if = "Option::is_none")]
    objectives: Option<IndexMap<String, Single>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<IndexMap<String, Single>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bounds: Option<IndexMap<String, [Number; 2]>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    percentiles: Vec<Figure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl TrialRecord {
    fn new(Trial { design, outcome }: &Trial, goals: &[Goal]) -> Self {
        let value = |(goal, figure): (&Goal, &Figure)| {
            let value = if goal.is_boolean() {
                Single::Bool(figure.value != 0.0)
            } else {
                Single::Number(Number(figure.value))
            };
            (goal.name.clone(), value)
        };
        let bounds = |(goal, figure): (&Goal, &Figure)| {
            (goal.name.clone(), [figure.lower, figure.upper].map(Number))
        };
        TrialRecord {
            design: design.clone(),
            objectives: None,
            values: outcome.values().map(|figures| goals.iter().zip(figures).map(value).collect()),
            bounds: outcome.values().map(|figures| goals.iter().zip(figures).map(bounds).collect()),
            percentiles: if let Outcome::Feasible { percentiles, .. } = outcome {
                percentiles.clone()
            } else {
                Vec::new()
            },
            reason: outcome.reason().map(str::to_owned),
        }
    }
}

#[derive(Serialize)]
pub struct RowsRecord {
    rows: Vec<TrialRecord>,
}

impl RowsRecord {
    pub fn new(trials: &[Trial], goals: &[Goal]) -> Self {
        RowsRecord { rows: trials.iter().map(|trial| TrialRecord::new(trial, goals)).collect() }
    }
}

#[derive(Serialize)]
pub struct FrontRecord {
    algorithm: &'static str,
    estimator: &'static str,
    evaluations: usize,
    complete: bool,
    front: Vec<TrialRecord>,
    hypervolume: Vec<VolumeRecord>,
    infeasible: Vec<TrialRecord>,
}

#[derive(Serialize)]
struct VolumeRecord {
    evaluations: usize,
    value: f64,
}

impl FrontRecord {
    pub fn new(optimum: &Optimum, goals: &[Goal]) -> Self {
        let record = |trial: &Trial| {
            let mut record = TrialRecord::new(trial, goals);
            record.objectives = record.values.take();
            record
        };
        FrontRecord {
            algorithm: if optimum.is_genetic { "nsga2" } else { "exhaustive" },
            estimator: if optimum.is_estimated { "ann" } else { "none" },
            evaluations: optimum.trials.len(),
            complete: optimum.is_complete,
            front: optimum.front.iter().map(|&member| record(&optimum.trials[member])).collect(),
            hypervolume: optimum
                .progress
                .iter()
                .map(|&(evaluations, value)| VolumeRecord { evaluations, value })
                .collect(),
            infeasible: optimum
                .trials
                .iter()
                .filter(|trial| trial.outcome.values().is_none())
                .map(record)
                .collect(),
        }
    }
}
