//! Puts results and diagnostics into text and JSON. Nothing here writes anywhere.

pub(crate) mod diagnostics;
pub(crate) mod json;
pub(crate) mod numbers;
pub(crate) mod text;
