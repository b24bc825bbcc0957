//! What all truncations of one instance share.

use crate::explore::successors::coins::Registry;
use crate::explore::successors::pruned::pruner;
use crate::explore::successors::rewards::RewardReader;
use crate::explore::{Explorer, Request};
use crate::ir::{Instance, RewardItem};
use crate::limits::Limits;
use crate::source::Fallible;
use std::sync::Mutex;

/// A compiled instance with one initial state, from which truncations grow.
pub(crate) struct Source<'a> {
    pub(super) explorer: Explorer<'a>,
    pub(super) registry: Mutex<Registry>,
    pub(super) initial: Vec<u64>,
}

impl<'a> Source<'a> {
    pub fn new(instance: &'a Instance, request: &'a Request, limits: &Limits) -> Fallible<Self> {
        let explorer = Explorer::new(instance, request);
        let initial = explorer.initial_states(limits)?.swap_remove(0);
        Ok(Source { explorer, registry: Mutex::default(), initial })
    }

    /// The model has at least so many states: the outcomes of one way to take the first step.
    pub fn least_states(&self) -> f64 {
        pruner(&self.explorer.0, &self.registry, None).breadth(&self.initial).unwrap_or(1.0)
    }

    pub fn reader(&self, items: &[RewardItem]) -> RewardReader {
        RewardReader::new(items, self.explorer.layout())
    }
}
