//! A run of a model, as the values that change from step to step.

use super::{State, StateSpace};
use crate::ir::{ActionId, Valuation, VarId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    pub entries: Vec<Entry>,
    /// If the run goes on for ever, the earlier step whose state the last one repeats.
    pub repeats: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Every variable, in the first entry.
    pub changes: Vec<(VarId, i64)>,
    /// What led here, and in continuous time when.
    pub action: ActionId,
    pub time: Option<f64>,
}

impl Entry {
    pub fn of(state: &State<'_>, earlier: Option<&State<'_>>) -> Entry {
        let changes = state
            .differences(earlier)
            .map(|variable| (variable, state.variable(variable)))
            .collect();
        Entry { changes, action: ActionId::UNNAMED, time: None }
    }
}

impl StateSpace {
    pub fn trace(&self, path: &[usize], repeats: Option<usize>) -> Trace {
        let entry = |step: usize| {
            Entry::of(
                &self.state(path[step]),
                step.checked_sub(1).map(|last| self.state(path[last])).as_ref(),
            )
        };
        Trace { entries: (0..path.len()).map(entry).collect(), repeats }
    }
}
