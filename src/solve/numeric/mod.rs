//! Values with guaranteed bounds, in any [`Scalar`]. `docs/solvers.md` gives the arguments for the guarantees.

mod anderson;
mod class;
mod component;
mod crew;
mod direct;
mod elimination;
mod iteration;
mod long_run;
mod lumping;
mod nature;
mod newton;
mod poisson;
mod policy;
mod portfolio;
mod renewal;
mod stepping;
mod sweep;
mod system;
mod tape;
mod unbounded;
mod uniformization;

pub(crate) use class::{Class, Known, Solution};
pub(crate) use nature::Nature;
pub(crate) use poisson::Moment;
pub(crate) use stepping::Stepping;
pub(crate) use unbounded::{Forever, Unbounded};
pub(crate) use uniformization::Uniformized;

use crate::ir::Direction;
use crate::limits::Limits;
use crate::model::{Table, WeightId};
use crate::number::Scalar;

/// What every solver is told.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub direction: Direction,
    /// The relative width that the solver may add to the bounds.
    pub tolerance: f64,
    /// Only the classes are wanted.
    pub qualitative: bool,
    pub limits: &'a Limits,
}

impl Task<'_> {
    pub fn scaled(self, share: f64) -> Self {
        Task { tolerance: self.tolerance * share, ..self }
    }
}

/// Rewards as numbers.
pub(crate) struct Earnings<'a, F> {
    /// By choice, for the choices of states.
    pub earned: &'a [WeightId],
    pub amounts: Table<F>,
}

impl<F: Scalar> Earnings<'_, F> {
    fn id(&self, choice: usize) -> WeightId {
        self.earned.get(choice).copied().unwrap_or(WeightId::ZERO)
    }

    /// `None` if the choice earns nothing.
    #[inline]
    pub fn of(&self, choice: usize) -> Option<&F> {
        Some(self.id(choice)).filter(|&id| id != WeightId::ZERO).map(|id| &self.amounts[id])
    }
}
