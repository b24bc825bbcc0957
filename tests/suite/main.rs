//! All integration tests, as one binary so that the library is linked once.
#![allow(clippy::unwrap_used)]

mod api;
mod closed_forms;
mod command_line;
mod confidence;
mod continuous;
mod critical_sets;
mod designs;
mod diagnostics;
mod differential;
mod editor;
mod evidence;
mod examples;
mod export;
mod family;
mod files;
mod format;
mod intervals;
mod journal;
mod language;
mod language_server;
mod layers;
mod limits;
mod mutations;
mod oracle;
mod product;
mod properties;
mod reports;
mod sharing;
mod simulation;
mod solvers;
mod soundness;
mod stiff;
mod support;
mod templates;
mod uncertainty;
