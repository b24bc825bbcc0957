//! Reads SAML, PRISM's language, JANI and fault trees into the IR. It knows nothing of states.

mod jani;
pub mod lower;
pub mod syntax;
pub mod tree;

use samlc_base::{ir, number, source};
