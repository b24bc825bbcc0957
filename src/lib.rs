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

mod analysis;
mod api;
mod automaton;
mod check;
#[cfg(feature = "cli")]
pub mod cli;
mod diagram;
mod driver;
mod engine;
mod explore;
mod ir;
mod jani;
mod limits;
mod lower;
#[cfg(feature = "cli")]
mod lsp;
mod model;
mod number;
mod output;
mod passes;
mod solve;
mod source;
mod syntax;
mod tree;

pub use api::{
    Answer, Assessment, CriticalSets, Design, Diagnostic, Engine, Error, Estimate, Evaluator,
    Format, Formula, Front, Loader, Model, Objective, Options, Point, Progress, Search, Spread,
    Summary, Table, Weighing,
};

pub use source::Severity;
