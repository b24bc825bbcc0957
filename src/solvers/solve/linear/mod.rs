//! Bellman equations that have exactly one solution, and the methods that enclose it. `portfolio`
//! picks among them.

pub(super) mod anderson;
pub(super) mod direct;
pub(super) mod elimination;
mod gauss_seidel;
mod iteration;
pub(super) mod krylov;
mod newton;
pub(super) mod policy;
pub(super) mod portfolio;
pub(super) mod renewal;
pub(super) mod system;
