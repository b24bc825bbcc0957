//! Chains whose probabilities are formulas: eliminating their states, and bounding the formula that
//! results.

mod branch_and_bound;
pub mod chain;
mod fragments;
pub mod reduction;

pub use branch_and_bound::BranchAndBound;
pub use chain::Sink;
pub use reduction::{Decomposition, Place};
