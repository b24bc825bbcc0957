//! The one route from texts and requests to results, for the command line, the language server and
//! the Rust API.
//!
//! A client makes a [`Session`], loads a model through a [`Loader`], and asks it typed
//! [`Analysis`]s. Each outcome has a record that can be serialised.

pub(crate) mod export;
pub(crate) mod files;
mod journal;
mod loader;
mod pipe;
mod protocol;
pub(crate) mod requests;
mod session;
mod study;
mod workers;

pub(crate) use journal::is_journal;
pub(crate) use loader::{Files, Loader};
pub(crate) use protocol::serve_evaluations;
pub(crate) use session::{Analysis, Session};
pub(crate) use study::{Evaluation, Study};
pub(crate) use workers::on_workers;
