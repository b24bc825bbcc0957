//! A built model: its graph, its weights, and the values of the variables in each state.

use super::action::ChoiceAction;
use super::flaw::deadlock_warning;
use super::layout::{Field, Layout, State};
use super::reducer::Reducer;
use super::successors::OpenDistribution;
use super::timed::Tests;
use crate::ir::{ActionId, Expr, Instance, ModelType};
use crate::model::{Edge, Graph, Set, WeightId, Weights, set_of};
use crate::passes::Reduction;
use crate::source::{Code, Diagnostic, Span};
use hashbrown::HashSet;
use indexmap::IndexSet;
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::Arc;

/// From a real state, and a path of states that stand for others, the real states that follow.
pub type Replay = Arc<dyn Fn(&[u64], &[&[u64]]) -> Option<Vec<Vec<u64>>> + Send + Sync>;

pub struct StateSpace {
    pub model_type: ModelType,
    pub graph: Arc<Graph>,
    pub weights: Weights,
    /// In no particular order.
    pub open_distributions: Vec<OpenDistribution>,
    /// The initial states are the first so many.
    pub initial: usize,
    /// By initial state, its probability, if coins decide between several.
    pub start: Option<Arc<[WeightId]>>,
    pub tests: Option<Arc<Tests>>,
    pub deadlocks: Vec<usize>,
    /// Whether the request left some state unexpanded.
    pub pruned: bool,
    pub warnings: Vec<Diagnostic>,
    /// The guards of the commands that some state can take, if they were asked for.
    pub taken: Vec<Span>,
    /// Where [`crate::ir::Builtin::Marked`] holds.
    pub marked: Arc<Set>,
    pub layout: Arc<Layout>,
    pub(super) packed: Arc<Vec<u64>>,
    pub(super) labels: Arc<Vec<ChoiceAction>>,
    pub(super) mixtures: IndexSet<Vec<ActionId>>,
    /// Whether two edges of one choice may lead to the same state.
    pub(super) overlapping: bool,
    /// `None` unless states stand for others.
    pub(super) replay: Option<Replay>,
}

impl StateSpace {
    pub fn state(&self, state: usize) -> State<'_> {
        self.layout.view(&self.packed[state * self.layout.words..][..self.layout.words])
    }

    /// The states in the order of their variables, of which the one with the most values counts
    /// least.
    pub fn in_grid_order(&self, states: &Set) -> Vec<usize> {
        let mut order = Vec::from_iter(states.ones());
        let packed = |state: usize| self.state(state).packed();
        let sample = || order.iter().step_by(order.len() / 1000 + 1);
        let count = |field: &&Field| {
            HashSet::<u64>::from_iter(sample().map(|&state| field.bits(packed(state)))).len()
        };
        let Some(&finest) = self.layout.fields.iter().max_by_key(count) else { return order };
        let key = |state: usize| {
            let without = move |(word, bits): (usize, &u64)| {
                if word == finest.word { bits & !(finest.mask << finest.shift) } else { *bits }
            };
            packed(state).iter().enumerate().map(without).chain([finest.bits(packed(state))])
        };
        order.par_sort_unstable_by(|&a, &b| key(a).cmp(key(b)));
        order
    }

    /// Whether its graph and its first state are not all there is to it.
    pub fn is_timed(&self) -> bool {
        self.start.is_some() || self.tests.is_some()
    }

    /// The initial states with their probabilities, unless `init ... endinit` gives several.
    pub fn start_row(&self) -> Vec<Edge> {
        let weights = self.start.as_deref().unwrap_or(&[WeightId::ONE]);
        (0..).zip(weights).map(|(target, &weight)| Edge { target, weight }).collect()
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
        let graph = Arc::new(graph);
        let labels = Arc::new(labels);
        StateSpace { graph, labels, ..self.with_weights(weights) }
    }

    /// A model whose states are copies of these, with the same choices unless they are `cut` off. It
    /// keeps a random start if it keeps the initial states.
    pub fn with_copies(
        &self,
        graph: Graph,
        origins: &[u32],
        initial: usize,
        is_cut: impl Fn(usize) -> bool,
    ) -> StateSpace {
        let mut labels = Vec::new();
        for (copy, &origin) in origins.iter().enumerate().filter(|_| !self.labels.is_empty()) {
            match is_cut(copy) {
                true => labels.push(ChoiceAction::NONE),
                false => labels.extend(&self.labels[self.graph.choices(origin as usize)]),
            }
        }
        let packed = origins.iter().flat_map(|&origin| self.state(origin as usize).packed());
        let keeps_start = origins[..initial].iter().copied().eq(0..self.initial as u32);
        StateSpace {
            graph: Arc::new(graph),
            initial,
            start: self.start.clone().filter(|_| keeps_start),
            deadlocks: Vec::new(),
            packed: Arc::new(packed.copied().collect()),
            labels: Arc::new(labels),
            ..self.with_weights(self.weights.clone())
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
            marked: self.marked.clone(),
            layout: self.layout.clone(),
            packed: self.packed.clone(),
            mixtures: self.mixtures.clone(),
            replay: self.replay.clone(),
            start: self.start.clone(),
            tests: self.tests.clone(),
            ..*self
        }
    }

    /// As the flat product would have them.
    pub fn transitions(&self) -> u64 {
        self.graph.flat_transitions(self.overlapping)
    }

    pub(super) fn deadlock_warning(&self) -> Option<Diagnostic> {
        Some(self.locate(deadlock_warning(self.deadlocks.len()), *self.deadlocks.first()?))
    }

    pub(super) fn division_warnings(&self, instance: &Instance) -> Vec<Diagnostic> {
        let is_known = |expr: &&Expr| {
            !expr.has_constants
                && expr.variables().iter().all(|variable| instance.slots[variable.0].is_some())
        };
        let warning = |divides: &Expr| {
            let warning = Code::DivisionByZero
                .warning("a guard divides by zero")
                .at(divides.span, "as in PRISM, the quotient is infinite, and 0/0 equals nothing")
                .help("test the divisor first, as in `n>0 & x/n<1`");
            Some(self.locate(warning, self.satisfying(divides).ok()?.minimum()?))
        };
        let mut places = HashSet::new();
        let warnings = instance.divisions.iter().filter(is_known).filter_map(warning);
        warnings.filter(|diagnostic| places.insert(diagnostic.span())).collect()
    }

    /// Adds the state to a diagnostic, with a shortest path to it.
    pub fn locate(&self, diagnostic: Diagnostic, state: usize) -> Diagnostic {
        let Some(tests) = &self.tests else {
            return self.layout.locate(diagnostic, &self.run_to(state));
        };
        match self.timed_path(tests, &set_of(self.graph.states, |other| other == state)) {
            Some(path) => {
                let run = path.into_iter().map(|other| self.state(other).packed().to_vec());
                self.layout.locate(diagnostic, &Vec::from_iter(run))
            }
            None => diagnostic.note(format!("in the state ({})", self.state(state).describe(None))),
        }
    }

    /// The packed states of a shortest run to a state, or to one that it stands for.
    pub(super) fn run_to(&self, state: usize) -> Vec<Vec<u64>> {
        let path = self.graph.shortest_path(self.initial, state);
        let mut run = vec![self.state(path[0]).packed().to_vec()];
        self.extend_run(&mut run, &path[1..]);
        run
    }

    /// Goes on through some states, or through ones that they stand for.
    pub(super) fn extend_run(&self, run: &mut Vec<Vec<u64>>, path: &[usize]) {
        let path: Vec<&[u64]> = path.iter().map(|&state| self.state(state).packed()).collect();
        let real = self.replay.as_ref().and_then(|replay| replay(run.last()?, &path));
        debug_assert_eq!(real.is_some(), self.replay.is_some(), "merged states are bisimilar");
        run.extend(real.unwrap_or_else(|| path.iter().map(|state| state.to_vec()).collect()));
    }

    /// A lower bound on the number of states that these stand for.
    pub fn unreduced_states(&self, reduction: &Reduction) -> f64 {
        let Some(reducer) = Reducer::new(reduction, &self.layout) else {
            return self.graph.states as f64;
        };
        (0..self.graph.states).map(|state| reducer.multiplicity(self.state(state).packed())).sum()
    }
}
