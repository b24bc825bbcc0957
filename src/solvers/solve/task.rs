//! What every solver is told, besides its graph.

use crate::ir::Direction;
use crate::limits::Limits;
use crate::model::{Table, WeightId};
use crate::number::Scalar;
use crate::settings::Settings;

/// What every solver is told.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub direction: Direction,
    /// The relative width that the solver may add to the bounds.
    pub tolerance: f64,
    /// Only the classes are wanted.
    pub qualitative: bool,
    pub settings: Settings,
    pub limits: &'a Limits,
}

impl<'a> Task<'a> {
    pub fn new(
        direction: Direction,
        tolerance: f64,
        settings: Settings,
        limits: &'a Limits,
    ) -> Self {
        Task { direction, tolerance, qualitative: false, settings, limits }
    }

    pub fn scaled(self, share: f64) -> Self {
        Task { tolerance: self.tolerance * share, ..self }
    }
}

/// Rewards as numbers.
pub struct RewardVector<'a, F> {
    /// By choice, for the choices of states.
    pub earned: &'a [WeightId],
    pub amounts: Table<F>,
}

impl<F: Scalar> RewardVector<'_, F> {
    pub(super) fn id(&self, choice: usize) -> WeightId {
        self.earned.get(choice).copied().unwrap_or(WeightId::ZERO)
    }

    /// `None` if the choice earns nothing.
    #[inline]
    pub fn of(&self, choice: usize) -> Option<&F> {
        Some(self.id(choice)).filter(|&id| id != WeightId::ZERO).map(|id| &self.amounts[id])
    }
}
