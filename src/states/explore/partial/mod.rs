//! Explores the states that matter to one query, the likeliest first.
//!
//! Every state has an estimated *inflow*: how often a run enters it. An outcome of its step is kept
//! if the flow along it reaches a threshold, and all others go to a sink. The estimates only steer.
//! However bad they are, each row's weights add up, so the bounds that follow from them hold.

mod closure;
mod growth;
mod inflow;
mod source;
mod truncation;

pub use truncation::{Focus, Truncation};

pub use super::successors::rewards::RewardReader;
pub use source::Source;

pub use super::successors::offers::Recalls;
