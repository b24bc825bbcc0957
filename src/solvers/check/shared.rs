//! What several properties of one model would each compute.

use crate::explore::StateSpace;
use crate::solve::Task;
use crate::solve::long_run::Stationary;
use crate::source::Fallible;
use std::sync::OnceLock;

#[derive(Default)]
pub struct SharedWork {
    /// With the tolerance that it was found for. `None` if it could not be.
    stationary: OnceLock<Option<(Stationary, f64)>>,
}

impl SharedWork {
    /// Of a chain with plain numbers. The first query pays for it, and so sets its tolerance.
    pub(super) fn stationary(
        &self,
        space: &StateSpace,
        task: Task<'_>,
    ) -> Fallible<Option<&Stationary>> {
        if self.stationary.get().is_none() {
            let table = space.weights.fill();
            let found =
                table.map(|table| Stationary::of(&space.graph, &table, task)).transpose()?;
            let _ =
                self.stationary.set(found.flatten().map(|stationary| (stationary, task.tolerance)));
        }
        let known = self.stationary.get().and_then(Option::as_ref);
        Ok(known
            .filter(|(_, tolerance)| *tolerance <= task.tolerance)
            .map(|(stationary, _)| stationary))
    }
}
