//! All integration tests, as one binary so that the library is linked once.
#![allow(clippy::unwrap_used)]

mod closed_forms;
mod command_line;
mod confidence;
mod designs;
mod diagnostics;
mod examples;
mod intervals;
mod journal;
mod language;
mod oracle;
mod product;
mod properties;
mod solvers;
mod stiff;
mod support;
mod uncertainty;
