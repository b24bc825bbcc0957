//! What the planner knows of a model and its properties. All of it is read off the text.

use crate::Group;
use crate::ir::Instance;
use crate::symbolic::Reachable;

#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// The bits of one state.
    pub bits: usize,
    /// The number of failure modes.
    pub modes: usize,
    /// Whether it has proof tests, a random start or SAML's continuous time.
    pub is_timed: bool,
    pub has_tests_between_steps: bool,
    /// Whether a weight or a reward holds an open constant.
    pub is_open: bool,
    pub has_unbounded_integer: bool,
    /// Whether each query is `E [F φ]` or `A [G φ]`.
    pub asks_only_reachability: bool,
}

impl Features {
    pub fn of(instance: &Instance) -> Features {
        let mut slots = instance.slots.iter().flatten();
        Features {
            bits: instance.bits() as usize,
            modes: instance.modes().count(),
            is_timed: instance.is_timed(),
            has_tests_between_steps: !instance.settles && !instance.schedules().is_empty(),
            is_open: instance.is_open(),
            has_unbounded_integer: slots.any(|slot| slot.range.span() >= u32::MAX.into()),
            asks_only_reachability: false,
        }
    }

    pub(super) fn of_group(group: &Group) -> Features {
        let asks_only_reachability =
            Reachable::queries(group).is_ok_and(|queries| !queries.is_empty());
        Features { asks_only_reachability, ..Features::of(&group.instance) }
    }
}
