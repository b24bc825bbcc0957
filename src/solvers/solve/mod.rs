//! Values with guaranteed bounds, in any `Scalar`. Only graphs and numbers come here, no variables
//! and no properties.
//!
//! `docs/solvers.md` gives the arguments for the guarantees.

pub mod bounded;
mod class;
pub mod epochs;
pub mod interval;
mod linear;
pub mod long_run;
pub mod parametric;
mod task;
pub mod tradeoff;
pub mod unbounded;

pub use class::{Class, Known, Solution};
pub use task::{RewardVector, Task};
