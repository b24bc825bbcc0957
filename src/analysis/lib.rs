//! What users ask for. Each analysis gets a [`Run`], and leaves its warnings there so that they
//! survive a failure.

pub mod confidence;
mod coverage;
pub mod dcca;
mod demands;
pub mod design;
pub mod export;
pub mod fault_tree;
pub mod fmea;
pub mod integrity;
pub mod optimize;
pub mod param;
mod pctl;
mod proof;
mod run;
pub mod safety;
pub mod simulate;
pub mod sweep;
mod threshold;
pub mod uncertainty;
mod validation;

pub use coverage::COVERAGE_HORIZON;
pub use pctl::{Checked, Inquiry, pctl};
pub use run::{Findings, Run, Summary};
pub use threshold::Requirement;
pub use validation::check;

use samlc_base::{ir, limits, model, number, settings, source};
use samlc_engine as engine;
use samlc_front::{lower, syntax, tree};
use samlc_solvers::{check, solve};
use samlc_states::{diagram, explore, passes};
