//! A built model: its graph, its weights, and the values of the variables in each state.

use super::action::ChoiceAction;
use super::layout::{Layout, State};
use super::successors::OpenDistribution;
use crate::ir::{ActionId, ModelType};
use crate::model::{Graph, Weights};
use crate::source::{Code, Diagnostic, Span};
use indexmap::IndexSet;
use std::borrow::Cow;
use std::sync::Arc;

pub(crate) struct StateSpace {
    pub model_type: ModelType,
    pub graph: Arc<Graph>,
    pub weights: Weights,
    /// In no particular order.
    pub open_distributions: Vec<OpenDistribution>,
    /// The initial states are the first so many.
    pub initial: usize,
    pub deadlocks: Vec<usize>,
    /// Whether the request left some state unexpanded.
    pub pruned: bool,
    pub warnings: Vec<Diagnostic>,
    /// The guards of the commands that some state can take, if they were asked for.
    pub taken: Vec<Span>,
    pub layout: Arc<Layout>,
    pub(super) packed: Arc<Vec<u64>>,
    pub(super) labels: Arc<Vec<ChoiceAction>>,
    pub(super) mixtures: IndexSet<Vec<ActionId>>,
    /// Whether two edges of one choice may lead to the same state.
    pub(super) overlapping: bool,
}

impl StateSpace {
    pub fn state(&self, state: usize) -> State<'_> {
        self.layout.view(&self.packed[state * self.layout.words..][..self.layout.words])
    }

    /// The actions that a choice takes, if they were recorded.
    pub fn actions(&self, choice: usize) -> Cow<'_, [ActionId]> {
        self.labels.get(choice).unwrap_or(&ChoiceAction::NONE).actions(&self.mixtures)
    }

    /// The same states with other choices. `origins` gives for each the old choice whose action it
    /// has.
    pub fn with_choices(&self, graph: Graph, weights: Weights, origins: &[usize]) -> StateSpace {
        let labels =
            origins.iter().filter_map(|&origin| self.labels.get(origin).copied()).collect();
        StateSpace {
            graph: Arc::new(graph),
            labels: Arc::new(labels),
            ..self.with_weights(weights)
        }
    }

    /// The same graph with other numbers.
    pub fn with_weights(&self, weights: Weights) -> StateSpace {
        StateSpace {
            graph: self.graph.clone(),
            weights,
            labels: self.labels.clone(),
            open_distributions: Vec::new(),
            warnings: Vec::new(),
            taken: Vec::new(),
            deadlocks: self.deadlocks.clone(),
            layout: self.layout.clone(),
            packed: self.packed.clone(),
            mixtures: self.mixtures.clone(),
            ..*self
        }
    }

    /// As the flat product would have them.
    pub fn transitions(&self) -> u64 {
        self.graph.flat_transitions(self.overlapping)
    }

    pub(super) fn deadlock_warning(&self) -> Option<Diagnostic> {
        let message = match self.deadlocks.len() {
            1 => "1 state is a deadlock, and gets a self-loop".to_owned(),
            count => format!("{count} states are deadlocks, and get self-loops"),
        };
        let warning =
            Diagnostic::warning(Code::Deadlock, message).help("the label \"deadlock\" holds there");
        Some(self.locate(warning, *self.deadlocks.first()?))
    }

    /// Adds the state to a diagnostic, with a shortest path to it.
    pub fn locate(&self, diagnostic: Diagnostic, state: usize) -> Diagnostic {
        const SHOWN_AT_EACH_END: usize = 15;
        let path = self.graph.shortest_path(self.initial, state);
        let described = self.state(state).describe(None);
        if path.len() == 1 {
            return diagnostic.note(format!("in the initial state ({described})"));
        }
        let steps = path.len() - 1;
        let hidden = SHOWN_AT_EACH_END..path.len().saturating_sub(SHOWN_AT_EACH_END);
        let mut lines = vec![format!(
            "a shortest path there takes {steps} step{}:",
            if steps == 1 { "" } else { "s" }
        )];
        for step in (0..path.len()).filter(|step| !hidden.contains(step)) {
            let resumes = step == hidden.end && !hidden.is_empty();
            if resumes {
                lines.push("  ...".to_owned());
            }
            let earlier = (step > 0 && !resumes).then(|| self.state(path[step - 1]));
            lines.push(format!("  {step}: {}", self.state(path[step]).describe(earlier.as_ref())));
        }
        diagnostic.note(format!("in the state ({described})")).note(lines.join("\n"))
    }
}
