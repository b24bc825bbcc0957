//! Chains whose probabilities are formulas: eliminating their states, and bounding the formula that
//! results.

mod branch_and_bound;
pub(crate) mod chain;
mod fragments;
pub(crate) mod reduction;

pub(crate) use branch_and_bound::BranchAndBound;
pub(crate) use chain::Sink;
pub(crate) use reduction::{Decomposition, Place};
