//! From an instance and a property to guaranteed bounds. Every analysis that wants a number asks a
//! [`Planner`] for an [`Engine`], and does not care which it gets.

mod certainty;
mod curve;
mod engines;
mod evidence;
mod explain;
mod explicit;
mod few_modules;
mod grouping;
mod modular;
mod partial;
mod planner;
mod queries;
mod quotient;
mod race;
mod refill;
mod samples;
mod symbolic;

pub use curve::{CURVE_PRECISION, Coverage, Curve};
pub use engines::Engines;
pub use evidence::{Evidence, Strategy};
pub use explicit::Explicit;
pub use grouping::Group;
pub use modular::{Modular, Restrictor};
pub use partial::{Budget, Partial, TimedPartial};
pub use planner::Planner;
pub use queries::refusal;
pub use race::{BROAD, FIRST_CHECKPOINT, HOPELESS, least_states, unless_outrun};
pub use samples::curve_by_any_engine;
pub use symbolic::{FULL_EFFORT, RIVAL_EFFORT, shortest_trace, trace_without_states};

use samlc_base::{ir, limits, model, number, source};
use samlc_solvers::{check, solve};
use samlc_states::{diagram, explore, passes};

use check::closed_form::{Alpha, ClosedForm};
use check::{Accuracy, Answer};
use explore::StateSpace;
use ir::{Expr, Instance};
use limits::{EngineKind, Limits};
use passes::Bindings;
use source::{Code, Diagnostic, Fallible};

/// One way to answer properties, set up for a [`Group`] of them.
pub trait Engine: Send + Sync {
    /// For a property of its group, or one that asks for no more than they do, such as one without
    /// its threshold.
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer>;

    /// What it has built so far.
    fn size(&self) -> Size;

    /// For an engine whose weights or rewards hold open constants: one with their values, which
    /// reuses its work. `None` if these values change the model's structure.
    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>>;

    /// For an instance that differs from its own only in its weights, of which some may be 0: an
    /// engine that reuses its work.
    fn with_weights_of(&self, _instance: Instance) -> Option<Box<dyn Engine>> {
        None
    }

    /// Strategies and curves need every state.
    fn as_explicit(&self) -> Option<&Explicit> {
        None
    }

    fn as_modular(&self) -> Option<&Modular> {
        None
    }

    fn closed_form(
        &self,
        property: &Expr,
        _alpha: Alpha,
        _most_gates: usize,
        _limits: &Limits,
    ) -> Fallible<ClosedForm> {
        let error = Diagnostic::error(Code::FormulaLimit, "a closed form needs every state");
        Err(error.at(property.span, "only the likely states were built for this").into())
    }

    /// For `--explain`, what it did besides building states.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    fn kind(&self) -> EngineKind;
}

/// The size of a built model, as its flat product would have it.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub engine: EngineKind,
    pub states: usize,
    pub choices: usize,
    pub transitions: u64,
}

impl Size {
    pub fn none(engine: EngineKind) -> Size {
        Size { engine, states: 0, choices: 0, transitions: 0 }
    }
    pub fn of(space: &StateSpace) -> Size {
        Size {
            engine: EngineKind::Explicit,
            states: space.graph.states,
            choices: space.graph.state_choices(),
            transitions: space.transitions(),
        }
    }
}
