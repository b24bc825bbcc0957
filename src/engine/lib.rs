//! From an instance and a property to guaranteed bounds. Every analysis that wants a number asks a
//! [`Planner`] for an [`Engine`], and does not care which it gets.

mod certainty;
mod curve;
mod engines;
mod evidence;
mod explicit;
mod few_modules;
mod grouping;
mod least_states;
mod modular;
mod partial;
pub mod planner;
mod queries;
mod quotient;
mod refill;
mod remarks;
mod samples;
mod symbolic;

pub use curve::{CURVE_PRECISION, Curve, Sampling};
pub use engines::Engines;
pub use evidence::{Evidence, Strategy};
pub use grouping::Group;
pub use least_states::least_states;
pub use modular::{Restrictor, independent_parts};
pub use partial::likely_states;
pub use planner::{Planner, Task, engine_for_valid};
pub use samples::curve_by_samples;
pub use symbolic::shortest_trace;

use samlc_base::{ir, limits, model, number, settings, source};
use samlc_solvers::{check, solve};
use samlc_states::{diagram, explore, passes};

use check::closed_form::{Alpha, ClosedForm};
use check::{Accuracy, Answer, Checker, Verdict};
use explore::StateSpace;
use ir::{Expr, Instance};
use limits::Limits;
use passes::Bindings;
use settings::EngineKind;
use source::{Code, Diagnostic, Fallible};

/// One way to answer properties, set up for a [`Group`] of them. An engine must give bounds and its
/// size. All else it may offer, and the defaults say what becomes of a request if it does not.
pub trait Engine: Send + Sync {
    /// For a property of its group, or one that asks for no more than they do, such as one without
    /// its threshold.
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer>;

    /// What it has built so far.
    fn size(&self) -> Size;

    /// Whether each further digit costs it several times the work, so that callers should ask for few.
    fn is_anytime(&self) -> bool {
        false
    }

    /// Whether it has looked for faults in every reachable state. If not, the planner does.
    fn has_seen_every_state(&self) -> bool {
        false
    }

    /// The one graph that it solves on, if it has built that whole.
    fn graph(&self) -> Option<Checker<'_>> {
        None
    }

    /// All that it has built whole, of the model or of its parts.
    fn spaces(&self) -> Vec<&StateSpace> {
        Vec::from_iter(self.graph().map(|graph| graph.space))
    }

    /// About the model.
    fn warnings(&self) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// For `--explain`, what it did besides building states.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    /// For an engine whose weights or rewards hold open constants: one with their values, which
    /// reuses its work. `None` if the model must be planned anew.
    fn with_values(&self, _bindings: &Bindings) -> Option<Box<dyn Engine>> {
        None
    }

    /// The same for an instance that differs only in its weights, of which some may be 0.
    fn with_weights_of(&self, _instance: Instance) -> Option<Box<dyn Engine>> {
        None
    }

    /// Answers its one query with other failure modes removed, without a new build.
    fn restrictor<'a>(
        &'a self,
        _accuracy: Accuracy,
        _limits: &'a Limits,
    ) -> Option<Restrictor<'a>> {
        None
    }

    fn closed_form(
        &self,
        property: &Expr,
        alpha: Alpha,
        most_gates: usize,
        limits: &Limits,
    ) -> Fallible<ClosedForm> {
        let error = Code::FormulaLimit.error("a closed form needs every state");
        let graph = self
            .graph()
            .ok_or(error.at(property.span, "only the likely states were built for this"))?;
        let (space, rewards) = (graph.space, graph.rewards);
        check::closed_form::closed_form(space, rewards, property, alpha, most_gates, limits)
    }

    /// A witness or a counterexample for a property of its `group`.
    fn trace(
        &self,
        group: &Group,
        property: &Expr,
        verdict: &Verdict,
        limits: &Limits,
    ) -> Fallible<Evidence> {
        symbolic::trace_without_states(&group.instance, property, verdict, limits)
    }

    fn strategy(
        &self,
        property: &Expr,
        _accuracy: Accuracy,
        _limits: &Limits,
    ) -> Fallible<Strategy> {
        let error = Code::StateLimit.error("there is no strategy, because that needs every state");
        Err(error.at(property.span, "not every state was built for this").into())
    }

    /// The value of a property of its `group` by its bound, if it has one to vary.
    fn curve(&self, group: &Group, property: &Expr, limits: &Limits) -> Option<Curve> {
        match self.graph() {
            Some(graph) => curve::curve(graph, property, limits),
            None => curve_by_samples(&group.instance, property, group.settings, limits),
        }
    }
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
        let (states, choices) = (space.graph.states, space.graph.state_choices());
        Size { engine: EngineKind::Explicit, states, choices, transitions: space.transitions() }
    }
}
