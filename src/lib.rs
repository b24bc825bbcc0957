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

mod analysis;
mod api;
#[doc(hidden)]
pub mod cli;
mod explore;
mod ir;
mod limits;
mod lower;
mod lsp;
mod model;
mod number;
mod output;
mod passes;
mod solve;
mod source;
mod syntax;

pub use api::{Answer, Design, Diagnostic, Error, Front, Model, Objective, Options, Point, Search, Summary};

pub use source::Severity;
