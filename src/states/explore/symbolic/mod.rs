//! Sets of states as decision diagrams, and breadth-first search on them (Burch, Clarke, McMillan,
//! Dill and Hwang, "Symbolic Model Checking: 10^20 States and Beyond", 1992).
//!
//! It finds what can happen, and which states behave alike, but not how likely anything is.

mod cones;
mod encoding;
mod quotient;
mod relation;
mod search;

pub use quotient::classes;
pub use search::{Scope, Search, Symbolic};
