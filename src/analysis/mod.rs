//! What users ask for. Each analysis gets a [`Run`], and leaves its warnings there so that they
//! survive a failure.

mod check;
pub(crate) mod confidence;
mod coverage;
pub(crate) mod dcca;
mod demands;
pub(crate) mod design;
pub(crate) mod export;
pub(crate) mod fault_tree;
pub(crate) mod fmea;
pub(crate) mod integrity;
pub(crate) mod optimize;
pub(crate) mod param;
mod pctl;
mod proof;
mod run;
pub(crate) mod safety;
pub(crate) mod simulate;
pub(crate) mod sweep;
mod threshold;
pub(crate) mod uncertainty;

pub(crate) use check::check;
pub(crate) use pctl::{Checked, Inquiry, pctl};
pub(crate) use run::{Findings, Run, Summary};
pub(crate) use threshold::Requirement;

pub(crate) use coverage::COVERAGE_HORIZON;
