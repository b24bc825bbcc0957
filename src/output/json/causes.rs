//! Critical sets, the importance of failure modes, and their effects.

use super::answers::TraceRecord;
use super::scalars::{Bounded, Count};
use crate::analysis::dcca::{Causes, CriticalSet, Importance};
use crate::analysis::fmea::{Effect, Fmea, Occurrence, Row};
use crate::causes::members;
use crate::ir::{Names, VarId};
use crate::number::Real;
use indexmap::IndexMap;
use num_bigint::BigUint;
use rayon::prelude::*;
use serde::Serialize;

#[derive(Serialize)]
pub struct CausesRecord {
    sets: Vec<SetRecord>,
    /// By size, the number of sets.
    orders: IndexMap<String, Count>,
    total: Count,
    all_listed: bool,
    search: &'static str,
    complete: bool,
    design_fault: bool,
    probability: Option<Bounded>,
    larger_sets_at_most: Option<f64>,
    ranking: Option<Vec<RankRecord>>,
    weighing: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    importance: Option<Vec<ImportanceRecord>>,
}

#[derive(Serialize)]
struct SetRecord {
    modes: Vec<String>,
    probability: Bounded,
    trace: Option<TraceRecord>,
    share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<Vec<[String; 2]>>,
}

#[derive(Serialize)]
struct RankRecord {
    mode: String,
    without: Bounded,
    reduction: f64,
}

impl CausesRecord {
    pub fn new(causes: &Causes, names: &Names) -> Self {
        let set = |set: &CriticalSet| SetRecord {
            modes: members(&set.modes, names).into_iter().map(str::to_owned).collect(),
            probability: Bounded::of(&set.probability),
            trace: set.trace.as_ref().map(|trace| TraceRecord::new(trace, names)),
            share: causes.share(set),
            order: set.order.as_ref().map(|pairs| {
                pairs
                    .iter()
                    .map(|pair| pair.map(|mode| names.variables[mode.0].name.clone()))
                    .collect()
            }),
        };
        let ranking = causes.ranking.as_ref().map(|ranking| {
            let rank = |(mode, risk): &(VarId, Real)| RankRecord {
                mode: names.variables[mode.0].name.clone(),
                without: Bounded::of(risk),
                reduction: ranking.reduction(risk),
            };
            ranking.without.iter().map(rank).collect()
        });
        let order = |(size, count): (&usize, &BigUint)| (size.to_string(), Count(count.clone()));
        CausesRecord {
            orders: causes.orders.iter().map(order).collect(),
            total: Count(causes.total()),
            all_listed: causes.lists_all(),
            search: causes.search.name(),
            larger_sets_at_most: causes.beyond,
            weighing: causes.weighing.name(),
            importance: causes.importance.as_ref().map(|all| {
                all.iter().map(|importance| ImportanceRecord::new(importance, names)).collect()
            }),
            sets: causes.sets.par_iter().map(set).collect(),
            complete: causes.limited_to.is_none(),
            design_fault: causes.sets.first().is_some_and(|set| set.modes.is_empty()),
            probability: causes.ranking.as_ref().map(|ranking| Bounded::of(&ranking.risk)),
            ranking,
        }
    }
}

#[derive(Serialize)]
struct ImportanceRecord {
    mode: String,
    birnbaum: Option<Bounded>,
    fussell_vesely: Option<Bounded>,
    risk_achievement: Option<Bounded>,
    risk_reduction: Option<Bounded>,
}

impl ImportanceRecord {
    fn new(importance: &Importance, names: &Names) -> Self {
        ImportanceRecord {
            mode: names.variables[importance.mode.0].name.clone(),
            birnbaum: importance.birnbaum.as_ref().map(Bounded::of),
            fussell_vesely: importance.fussell_vesely.as_ref().map(Bounded::of),
            risk_achievement: importance.achievement.as_ref().map(Bounded::of),
            risk_reduction: importance.reduction.as_ref().map(Bounded::of),
        }
    }
}

#[derive(Serialize)]
pub struct FmeaRecord {
    hazards: Vec<HazardRecord>,
    modes: Vec<RowRecord>,
}

#[derive(Serialize)]
struct HazardRecord {
    hazard: String,
    weighing: &'static str,
    probability: Option<Bounded>,
    complete: bool,
    design_fault: bool,
}

#[derive(Serialize)]
struct RowRecord {
    mode: String,
    rate: Option<f64>,
    per: &'static str,
    order: Option<usize>,
    /// By hazard.
    effects: Vec<EffectRecord>,
}

#[derive(Serialize)]
struct EffectRecord {
    alone: bool,
    order: Option<usize>,
    share: Option<f64>,
    prevents: bool,
}

impl FmeaRecord {
    pub fn new(fmea: &Fmea, hazards: &[String], names: &Names) -> Self {
        let hazard = |(hazard, causes): (&String, &Causes)| HazardRecord {
            hazard: hazard.clone(),
            weighing: causes.weighing.name(),
            probability: causes.ranking.as_ref().map(|ranking| Bounded::of(&ranking.risk)),
            complete: causes.limited_to.is_none(),
            design_fault: causes.orders.contains_key(&0),
        };
        let effect = |&Effect { order, share, prevents }: &Effect| EffectRecord {
            prevents,
            alone: order == Some(1),
            order,
            share,
        };
        let row = |row: &Row| {
            let (rate, per) = Occurrence::parts(row.occurrence);
            RowRecord {
                mode: names.variables[row.mode.0].name.clone(),
                rate,
                per,
                order: row.order(),
                effects: row.effects.iter().map(effect).collect(),
            }
        };
        FmeaRecord {
            hazards: hazards.iter().zip(&fmea.causes).map(hazard).collect(),
            modes: fmea.rows.iter().map(row).collect(),
        }
    }
}
