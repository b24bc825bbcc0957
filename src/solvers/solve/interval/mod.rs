//! Interval probabilities. Nature picks a distribution within the intervals anew at every visit.

mod nature;
mod policy_iteration;

pub use nature::Nature;
pub(super) use policy_iteration::{NatureIteration, Surroundings};
