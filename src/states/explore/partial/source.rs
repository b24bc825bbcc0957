//! What all truncations of one instance share.

use crate::explore::successors::coins::Registry;
use crate::explore::successors::generator::Generator;
use crate::explore::successors::offers::Recalls;
use crate::explore::successors::pruned::{Context, Pruner, pruner};
use crate::explore::successors::rewards::RewardReader;
use crate::explore::{Explorer, Request};
use crate::ir::{Instance, RewardItem};
use crate::limits::Limits;
use crate::source::Fallible;
use std::sync::Mutex;

/// A compiled instance with one initial state, from which truncations grow.
pub struct Source<'a> {
    pub(super) explorer: Explorer<'a>,
    registry: Mutex<Registry>,
    recalls: Option<&'a Recalls>,
    pub(super) initial: Vec<u64>,
}

impl<'a> Source<'a> {
    pub fn new(
        instance: &'a Instance,
        request: &'a Request,
        recalls: Option<&'a Recalls>,
        limits: &Limits,
    ) -> Fallible<Self> {
        let explorer = Explorer::new(instance, request);
        let initial = explorer.initial_states(limits)?.swap_remove(0);
        Ok(Source { explorer, registry: Mutex::default(), recalls, initial })
    }

    pub(super) fn pruner<'b>(&'b self, rewards: Option<&'b RewardReader>) -> Box<dyn Pruner + 'b> {
        let program = &self.explorer.0;
        pruner(Context { program, registry: &self.registry, rewards, recalls: self.recalls })
    }

    /// The model has at least so many states: the outcomes of one way to take the first step.
    pub fn least_states(&self) -> f64 {
        let program = &self.explorer.0;
        let mut generator = Generator::new(program, &self.registry, program.layout.words, false);
        let mut most = 1.0_f64;
        // Whoever explores the state finds its flaw again, and reports it.
        let _ = generator.for_each_move(&self.initial, |generator, enabled| {
            let mut outcomes = 1.0;
            for &group in &enabled.groups {
                let mut count = 0;
                generator.for_each_option(group, &self.initial, |generator, _, _, start| {
                    count = generator.outcomes(start).count().max(count)
                })?;
                outcomes *= count as f64;
            }
            most = most.max(outcomes);
            Ok(())
        });
        most
    }

    pub fn reader(&self, items: &[RewardItem]) -> RewardReader {
        RewardReader::new(items, self.explorer.layout())
    }
}
