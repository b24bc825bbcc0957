//! From an instance to states and transitions.

mod action;
mod build;
mod compile;
mod flaw;
mod labelling;
mod layout;
pub(crate) mod partial;
mod reducer;
mod replay;
mod request;
mod space;
mod store;
mod successors;
pub(crate) mod symbolic;
#[cfg(test)]
mod tests;
mod timed;
mod trace;

pub(crate) use build::explore;
pub(crate) use flaw::deadlock_warning;
pub(crate) use labelling::EdgeRewards;
pub(crate) use layout::{Layout, State};
pub(crate) use request::{Cutoff, Request};
pub(crate) use space::StateSpace;
pub(crate) use successors::stepper::{Chooser, Condition, Decision, Step, Stepper};
pub(crate) use successors::{Explorer, OpenDistribution};
pub(crate) use timed::{Clock, Dynamics, Simulator, Tests, Untimed, Walker};
pub(crate) use trace::{Entry, Trace};
