//! Puts results and diagnostics into text, JSON, pictures and other languages. Nothing here writes
//! anywhere.

pub(crate) mod causes;
pub(crate) mod confidence;
mod csv;
pub(crate) mod design;
pub(crate) mod diagnostics;
pub(crate) mod dot;
pub(crate) mod emit;
mod equations;
pub(crate) mod export;
pub(crate) mod fmea;
pub(crate) mod formula;
mod histogram;
pub(crate) mod json;
mod layout;
pub(crate) mod numbers;
pub(crate) mod report;
pub(crate) mod runs;
pub(crate) mod safety;
pub(crate) mod text;
pub(crate) mod uncertainty;
