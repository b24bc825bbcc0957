//! From an instance and a property to guaranteed bounds. Every analysis that wants a number asks a
//! [`Planner`] for an [`Engine`], and does not care which it gets.

mod curve;
mod evidence;
mod explicit;
mod grouping;
mod partial;
mod planner;
mod race;
mod refill;

pub(crate) use curve::{CURVE_PRECISION, Coverage, Curve};
pub(crate) use evidence::{Evidence, Strategy};
pub(crate) use explicit::Explicit;
pub(crate) use grouping::Group;
pub(crate) use partial::{Budget, Partial};
pub(crate) use planner::{Engines, Planner};
pub(crate) use race::{HOPELESS, least_states};

use crate::check::{Accuracy, Answer};
use crate::explore::StateSpace;
use crate::ir::Expr;
use crate::limits::{EngineKind, Limits};
use crate::passes::Bindings;
use crate::source::Fallible;

/// One way to answer properties, set up for a [`Group`] of them.
pub(crate) trait Engine: Send + Sync {
    /// For a property of its group, or one that asks for no more than they do, such as one without
    /// its threshold.
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer>;

    /// What it has built so far.
    fn size(&self) -> Size;

    /// For an engine whose weights or rewards hold open constants: one with their values, which
    /// reuses its work. `None` if these values change the model's structure.
    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>>;

    /// Traces, strategies, curves and closed forms need every state.
    fn as_explicit(&self) -> Option<&Explicit>;

    fn kind(&self) -> EngineKind;
}

/// The size of a built model, as its flat product would have it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub engine: EngineKind,
    pub states: usize,
    pub choices: usize,
    pub transitions: u64,
}

impl Size {
    pub fn of(space: &StateSpace) -> Size {
        Size {
            engine: EngineKind::Explicit,
            states: space.graph.states,
            choices: space.graph.state_choices(),
            transitions: space.transitions(),
        }
    }
}
