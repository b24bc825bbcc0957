//! Averages over an endless run.

mod biases;
mod mean_payoff;
pub(super) mod recurrence;
mod stationary;

pub use stationary::Stationary;
