//! Values with guaranteed bounds, in any `Scalar`. Only graphs and numbers come here, no variables
//! and no properties.
//!
//! `docs/solvers.md` gives the arguments for the guarantees.

pub(crate) mod bounded;
mod class;
pub(crate) mod epochs;
pub(crate) mod interval;
mod linear;
pub(crate) mod long_run;
pub(crate) mod parametric;
mod task;
pub(crate) mod tradeoff;
pub(crate) mod unbounded;

pub(crate) use class::{Class, Known, Solution};
pub(crate) use task::{RewardVector, Task};
