//! All findings about the hazards of a system.

use super::causes::{CausesRecord, FmeaRecord};
use super::estimates::SpreadRecord;
use super::scalars::Bounded;
use crate::analysis::dcca::Causes;
use crate::analysis::safety::{Assessed, Assessment, Brief, LEVEL};
use crate::ir::Names;
use serde::Serialize;

#[derive(Serialize)]
pub struct SafetyRecord {
    hazards: Vec<HazardRecord>,
    fmea: FmeaRecord,
}

#[derive(Serialize)]
struct HazardRecord {
    hazard: String,
    per_hour: Option<Bounded>,
    sil: Option<u8>,
    uncertainty: Option<SpreadRecord>,
    #[serde(flatten)]
    causes: CausesRecord,
}

impl SafetyRecord {
    pub fn new(brief: &Brief, assessment: &Assessment, names: &Names) -> Self {
        let record = |((hazard, causes), assessed): ((&String, &Causes), &Assessed)| HazardRecord {
            hazard: hazard.clone(),
            per_hour: assessed.per_hour.as_ref().map(Bounded::of),
            sil: assessed.band.map(|band| band.level),
            uncertainty: assessed
                .spread
                .as_ref()
                .map(|spread| SpreadRecord::new(spread, hazard, LEVEL, names)),
            causes: CausesRecord::new(causes, names),
        };
        let hazards = brief.hazards.iter().zip(&assessment.fmea.causes).zip(&assessment.hazards);
        let fmea = FmeaRecord::new(&assessment.fmea, &brief.hazards, names);
        SafetyRecord { hazards: hazards.map(record).collect(), fmea }
    }
}
