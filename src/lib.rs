//! Checks probabilistic safety and reliability models, written in SAML or in PRISM's language.
//!
//! ```
//! use samlc::{Model, Options};
//!
//! let model = Model::parse(
//!     "valve.saml",
//!     "constant double p;
//!      module valve
//!        stuck : bool init false;
//!        !stuck -> p:(stuck'=true) + 1-p:(stuck'=false);
//!        else   -> true;
//!      endmodule",
//! )?;
//! let answer = model.query("P=? [F<=2 stuck]", &Options::new().constant("p", 0.1))?;
//! let (lower, upper) = answer.bounds().expect("a probability is a number");
//! assert!(lower <= 0.19 && 0.19 <= upper);
//! # Ok::<(), samlc::Error>(())
//! ```

// Text, tables and much else serve only the command line and the language server.
#![cfg_attr(not(feature = "cli"), allow(unused))]
#![warn(missing_docs)]

mod api;
#[cfg(feature = "cli")]
pub mod cli;
mod driver;
#[cfg(feature = "cli")]
mod lsp;

use samlc_analysis as analysis;
use samlc_base::{ir, limits, model, number, settings, source};
use samlc_engine as engine;
use samlc_front::{lower, syntax, tree};
use samlc_output as output;
use samlc_solvers::check;
use samlc_states::{explore, passes};

pub use api::{
    Answer, Assessment, CriticalSets, Design, Diagnostic, Engine, Error, Estimate, Evaluator,
    Format, Formula, Front, Loader, Model, Objective, Options, Point, Progress, Search, Spread,
    Summary, Table, Weighing,
};

pub use source::Severity;
