//! Turns expressions into code that runs on packed states.

pub(super) mod cache;
pub(super) mod closures;
pub(super) mod dispatch;
