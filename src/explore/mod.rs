//! Builds the reachable states of an instance, and validates each on the way.

mod assembly;
mod batch;
mod cache;
mod coins;
mod compile;
mod dispatch;
mod flaw;
mod frontier;
mod generator;
mod initial;
mod intervals;
mod labelling;
mod layout;
mod outcomes;
mod program;
mod stepper;
mod store;
mod trace;

pub(crate) use layout::{Layout, State};
pub(crate) use stepper::{Chooser, Condition, Decision, Step, Stepper};
pub(crate) use trace::{Entry, Trace};

use crate::ir::{ActionId, Expr, Instance, ModelType, VarId};
use crate::limits::Limits;
use crate::model::{Graph, Weights};
use crate::source::{Code, Diagnostic, Fallible, Span};
use assembly::Assembly;
use frontier::{Frontier, Interruption};
use indexmap::IndexSet;
use layout::{Fixed, Width};
use program::Program;
use std::borrow::Cow;
use std::sync::{Arc, Mutex};

/// What to build. By default that is every reachable state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// States where this holds get a self-loop instead of their moves.
    pub settled: Option<Expr>,
    /// So do states that take this many steps to reach.
    pub horizon: Option<u64>,
    /// Whether to record the action of each choice, which transition rewards need.
    pub labels: bool,
    /// Whether to do without intermediate nodes.
    pub flat: bool,
    /// Whether to note which commands are ever taken.
    pub coverage: bool,
    /// Steps that would make more than so many of these Boolean variables true are left out.
    pub most_true: Option<(Vec<VarId>, u32)>,
}

/// The action of a choice, the mixture of actions that a state of a chain takes, or nothing for an added self-loop.
#[derive(Clone, Copy, Debug)]
struct Label(u32);

impl Label {
    const NONE: Label = Label(u32::MAX);
    const MIXTURE: u32 = 1 << 31;

    fn action(action: ActionId) -> Label {
        Label(action.0 as u32)
    }

    fn mixture(index: usize) -> Label {
        Label(Label::MIXTURE | index as u32)
    }

    /// In a DTMC each is equally likely. In a CTMC there is one for each edge.
    fn actions(self, mixtures: &IndexSet<Vec<ActionId>>) -> Cow<'_, [ActionId]> {
        match self.0 {
            u32::MAX => Cow::Borrowed(&[]),
            action @ ..Label::MIXTURE => Cow::Owned(vec![ActionId(action as usize)]),
            mixture => Cow::Borrowed(&mixtures[(mixture - Label::MIXTURE) as usize]),
        }
    }
}

/// A distribution with open constants, as it stands in some state. It could not be validated.
#[derive(Clone, Debug)]
pub(crate) struct OpenDistribution {
    pub terms: Vec<Expr>,
    /// The sum of weights or rates, which need not be 1.
    pub total: Option<Expr>,
    pub span: Span,
}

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
    packed: Arc<Vec<u64>>,
    labels: Arc<Vec<Label>>,
    mixtures: IndexSet<Vec<ActionId>>,
    /// Whether two edges of one choice may lead to the same state.
    overlapping: bool,
}

pub(crate) fn explore(instance: &Instance, request: &Request, limits: &Limits) -> Fallible<StateSpace> {
    Explorer::new(instance, request).build(true, limits)
}

/// A compiled instance, which can be explored more than once.
pub(crate) struct Explorer<'a>(Program<'a>);

impl<'a> Explorer<'a> {
    pub fn new(instance: &'a Instance, request: &'a Request) -> Self {
        Explorer(Program::new(instance, request))
    }

    /// Unless it may `prune`, it builds every reachable state, whatever the request.
    pub fn build(&self, prune: bool, limits: &Limits) -> Fallible<StateSpace> {
        match self.0.layout.words {
            1 => build(&self.0, Fixed::<1>, prune, limits),
            2 => build(&self.0, Fixed::<2>, prune, limits),
            words => build(&self.0, words, prune, limits),
        }
    }
}

fn build(program: &Program<'_>, width: impl Width, prune: bool, limits: &Limits) -> Fallible<StateSpace> {
    let model_type = program.instance.model_type;
    let mut assembly = Assembly::new(width, model_type == ModelType::Mdp);
    initial::for_each(
        program.instance,
        &program.layout,
        || limits.poll(),
        |state| {
            assembly.add_initial(state);
            assembly.check_size(limits)?;
            if assembly.states.count.is_multiple_of(4096) {
                limits.report("listing initial states", assembly.states.count as u64, None)
            } else {
                Ok(())
            }
        },
    )?;
    let initial = assembly.states.count;
    let registry = Mutex::default();
    let flawed = match Frontier::new(program, &registry, width, prune, limits).run(&mut assembly) {
        Ok(()) => None,
        Err(Interruption::Flawed { state, flaw }) => Some((state, flaw)),
        Err(Interruption::Limit(failure)) => return Err(failure),
    };
    let registry = std::mem::take(&mut *coins::lock(&registry));
    let (findings, labels) = (std::mem::take(&mut assembly.findings), std::mem::take(&mut assembly.labels));
    let (graph, packed) = assembly.finish();
    let mut space = StateSpace {
        model_type,
        graph: Arc::new(graph),
        weights: registry.weights,
        open_distributions: registry.open_distributions.into_values().collect(),
        initial,
        deadlocks: findings.deadlocks,
        pruned: findings.pruned,
        warnings: Vec::new(),
        taken: findings.taken.iter().map(|&command| program.commands[command].source.guard.span).collect(),
        layout: program.layout.clone(),
        packed: Arc::new(packed),
        labels: Arc::new(labels),
        mixtures: registry.mixtures,
        overlapping: findings.mixed,
    };
    if let Some((state, flaw)) = flawed {
        return Err(space.locate(*flaw, state).into());
    }
    space.warnings.extend(space.deadlock_warning());
    if let Some((state, commands)) = findings.ambiguity {
        let [first, second] = commands.map(|command| &program.commands[command]);
        let module = &program.instance.modules[program.groups[first.group].module].name;
        let warning = Diagnostic::warning(
            Code::UniformChoice,
            format!("several commands of module `{module}` are enabled at once"),
        )
        .at(first.source.guard.span, "this holds")
        .at(second.source.guard.span, "and so does this")
        .help(
            "a DTMC takes each with the same probability; if the choice is meant to be open, make the model an `mdp`",
        );
        space.warnings.push(space.locate(warning, state));
    }
    space.warnings.extend(registry.rescaled.into_iter().take(5).map(|span| {
        Diagnostic::warning(Code::Rescaled, "these probabilities sum only nearly to 1")
            .at(span, "they are divided by their sum")
            .help("write fractions such as `1/3`, which are exact")
    }));
    Ok(space)
}

impl StateSpace {
    pub fn state(&self, state: usize) -> State<'_> {
        self.layout.view(&self.packed[state * self.layout.words..][..self.layout.words])
    }

    /// The actions that a choice takes, if they were recorded.
    pub fn actions(&self, choice: usize) -> Cow<'_, [ActionId]> {
        self.labels.get(choice).unwrap_or(&Label::NONE).actions(&self.mixtures)
    }

    /// The same states with other choices. `origins` gives for each the old choice whose action it has.
    pub fn with_choices(&self, graph: Graph, weights: Weights, origins: &[usize]) -> StateSpace {
        let labels = origins.iter().filter_map(|&origin| self.labels.get(origin).copied()).collect();
        StateSpace { graph: Arc::new(graph), labels: Arc::new(labels), ..self.with_weights(weights) }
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

    fn deadlock_warning(&self) -> Option<Diagnostic> {
        let message = match self.deadlocks.len() {
            1 => "1 state is a deadlock, and gets a self-loop".to_owned(),
            count => format!("{count} states are deadlocks, and get self-loops"),
        };
        let warning = Diagnostic::warning(Code::Deadlock, message).help("the label \"deadlock\" holds there");
        Some(self.locate(warning, *self.deadlocks.first()?))
    }
}
