//! Puts results and diagnostics into text, JSON, pictures and other languages. Nothing here writes
//! anywhere.

pub mod causes;
pub mod confidence;
mod csv;
pub mod design;
pub mod diagnostics;
pub mod dot;
pub mod emit;
mod equations;
pub mod export;
pub mod fmea;
pub mod formula;
mod histogram;
pub mod json;
mod layout;
pub mod numbers;
pub mod report;
pub mod runs;
pub mod safety;
pub mod text;
pub mod uncertainty;

use samlc_analysis as analysis;
use samlc_base::{ir, model, number, settings, source};
use samlc_engine as engine;
use samlc_front::syntax;
use samlc_solvers::{check, solve};
use samlc_states::{diagram, explore, passes};
