//! Values after so many steps, or after some time.

mod against_nature;
mod bisimulation;
pub mod flow;
pub mod forward;
mod fox_glynn;
mod jump_matrix;
mod many_steps;
pub mod matrix;
mod rate_intervals;
mod squaring;
mod step_matrix;
mod stepping;
mod tiles;
mod truncated;
mod uniformization;

pub use fox_glynn::Moment;
pub use rate_intervals::RateIntervals;
pub use stepping::Stepping;
pub use uniformization::{Tiling, Uniformized, most_steps};

pub use truncated::{Pair, TruncatedSteps};
