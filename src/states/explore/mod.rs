//! From an instance to states and transitions.

mod action;
mod build;
mod compile;
mod flaw;
mod labelling;
mod layout;
pub mod partial;
mod reducer;
mod replay;
mod request;
mod space;
mod store;
mod successors;
pub mod symbolic;
#[cfg(test)]
mod tests;
mod timed;
mod trace;

pub use build::explore;
pub use flaw::deadlock_warning;
pub use labelling::EdgeRewards;
pub use layout::{Layout, State};
pub use request::{Cutoff, Request};
pub use space::StateSpace;
pub use successors::stepper::{Chooser, Condition, Decision, Step, Stepper};
pub use successors::{Explorer, OpenDistribution};
pub use timed::{Clock, Dynamics, Simulator, Tests, Untimed, Walker};
pub use trace::{Entry, Trace};
