//! Values after so many steps, or after some time.

mod against_nature;
mod bisimulation;
pub(crate) mod flow;
pub(crate) mod forward;
mod fox_glynn;
mod jump_matrix;
pub(crate) mod matrix;
mod rate_intervals;
mod squaring;
mod step_matrix;
mod stepping;
mod tiles;
mod truncated;
mod uniformization;

pub(crate) use fox_glynn::Moment;
pub(crate) use rate_intervals::RateIntervals;
pub(crate) use stepping::Stepping;
pub(crate) use uniformization::{Tiling, Uniformized, most_steps};

pub(crate) use truncated::{Pair, TruncatedSteps};
