//! Results that hold at a confidence level.

use super::scalars::{Bounded, Number};
use crate::analysis::confidence::Confidence;
use crate::analysis::simulate::Estimate;
use crate::analysis::uncertainty::{Percentile, Spread};
use crate::ir::{Model, Names};
use crate::number::representative;
use crate::numbers::verdict;
use crate::uncertainty::extremes;
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
pub struct ConfidenceRecord {
    property: String,
    value: Option<Number>,
    lower: Number,
    upper: Number,
    level: f64,
    verdict: Option<&'static str>,
    relaxation: bool,
    groups: Vec<GroupRecord>,
    advice: Option<AdviceRecord>,
}

#[derive(Serialize)]
struct GroupRecord {
    name: String,
    counts: Vec<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exposure: Option<f64>,
    level: f64,
}

#[derive(Serialize)]
struct AdviceRecord {
    group: String,
    share: f64,
    more_observations: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    more_exposure: Option<u64>,
    factor_for_all: Option<f64>,
}

impl ConfidenceRecord {
    pub fn new(result: &Confidence, property: &str, model: &Model) -> Self {
        let is_rate = |group: usize| model.groups[group].exposure.is_some();
        let group = |&(group, level): &(usize, f64)| GroupRecord {
            name: model.groups[group].name.clone(),
            counts: model.groups[group].counts.clone(),
            exposure: model.groups[group].exposure.as_ref().map(|time| time.to_f64()),
            level,
        };
        ConfidenceRecord {
            property: property.to_owned(),
            value: result.value.as_ref().map(|value| Number(representative(value))),
            lower: Number(result.bounds.low),
            upper: Number(result.bounds.high),
            level: result.level,
            verdict: verdict(result.requirement.as_ref(), result.bounds),
            relaxation: result.relaxed,
            groups: result.levels.iter().map(group).collect(),
            advice: result.advice.as_ref().map(|advice| AdviceRecord {
                group: model.groups[advice.group].name.clone(),
                share: advice.share,
                more_observations: advice.more.filter(|_| !is_rate(advice.group)),
                more_exposure: advice.more.filter(|_| is_rate(advice.group)),
                factor_for_all: advice.factor,
            }),
        }
    }
}

#[derive(Serialize)]
pub struct SpreadRecord {
    property: String,
    samples: usize,
    mean: Number,
    converged: bool,
    percentiles: Vec<PercentileRecord>,
    level: f64,
    deviation: Number,
    min: Number,
    max: Number,
    holds: Option<HoldsRecord>,
    variance_shares: IndexMap<String, f64>,
    method: &'static str,
    precision: f64,
}

#[derive(Serialize)]
struct PercentileRecord {
    percentile: f64,
    #[serde(flatten)]
    estimate: Bounded,
}

#[derive(Serialize)]
struct HoldsRecord {
    probability: f64,
    lower: f64,
    upper: f64,
}

impl SpreadRecord {
    pub fn new(spread: &Spread, property: &str, level: f64, names: &Names) -> Self {
        let (least, greatest) = extremes(spread.samples.iter().copied());
        let percentile = |found: &Percentile| PercentileRecord {
            percentile: found.percent,
            estimate: Bounded::around(found.value, found.bounds),
        };
        SpreadRecord {
            property: property.to_owned(),
            samples: spread.samples.len(),
            mean: Number(spread.mean),
            converged: spread.converged,
            percentiles: spread.percentiles.iter().map(percentile).collect(),
            level,
            deviation: Number(spread.deviation),
            min: Number(least),
            max: Number(greatest),
            holds: spread.holds.map(|(probability, bounds)| HoldsRecord {
                probability,
                lower: bounds.low,
                upper: bounds.high,
            }),
            variance_shares: spread
                .variance_shares
                .iter()
                .map(|&(id, share)| (names.constants[id.0].clone(), share))
                .collect(),
            method: spread.method,
            precision: spread.precision,
        }
    }
}

#[derive(Serialize)]
pub struct EstimateRecord {
    property: String,
    #[serde(flatten)]
    estimate: Bounded,
    level: f64,
    runs: u64,
    verdict: Option<&'static str>,
}

impl EstimateRecord {
    pub fn new(estimate: &Estimate, property: &str, level: f64) -> Self {
        EstimateRecord {
            property: property.to_owned(),
            estimate: Bounded::around(estimate.value, estimate.bounds),
            level,
            runs: estimate.runs,
            verdict: verdict(estimate.requirement.as_ref(), estimate.bounds),
        }
    }
}
