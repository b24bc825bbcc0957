//! One independent part, built on its own, with its states sorted into classes by what is read of
//! them.

use super::question::{Moment, Question};
use crate::check::Accuracy;
use crate::explicit::Explicit;
use crate::explore::{Request, StateSpace};
use crate::ir::{
    Comparison, Expr, Instance, Kind, Limit, Measure, ModelType, Module, Op, Path, Query, Type,
    Valuation, Value, VarId, Window, is_never_true,
};
use crate::least_states::least_states;
use crate::limits::Limits;
use crate::model::Set;
use crate::passes::{Bindings, Reduction};
use crate::queries::Refusal;
use crate::settings::{Reductions, Settings};
use crate::source::{Cause, Fallible};
use crate::symbolic::stays_true;
use crate::{Engine, Group};
use hashbrown::HashMap;
use indexmap::IndexSet;
use std::any::Any;
use std::sync::{Arc, Mutex};

/// Sets up whichever engine suits a part.
pub type Delegate = fn(&Group, Accuracy, &Limits) -> Fallible<Box<dyn Engine>>;

/// A larger part goes to the planner, which may leave out its unlikely states.
const MOST_LISTED: usize = 300_000;
const MOST_CLASSES: usize = 1024;

/// What building a part depends on, besides the part.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub question: &'a Question,
    pub delegate: Delegate,
    pub accuracy: Accuracy,
    pub settings: Settings,
    pub limits: &'a Limits,
}

/// A part as written.
#[derive(Clone)]
pub(super) struct Blueprint {
    /// If it has inputs, each has a module that may turn it true in any step, as its second choice.
    pub instance: Arc<Instance>,
    pub atoms: Vec<Expr>,
    pub inputs: Vec<VarId>,
    /// Whether its one atom counts as true from the first time that it holds within the window.
    pub is_latched: bool,
}

/// Each state in which an input is false, with the same state in which it is true.
pub(super) type Twins = Vec<(usize, Option<usize>)>;

/// What no probability changes.
pub(super) struct Shape {
    pub blueprint: Blueprint,
    /// By class, the values of the atoms.
    pub classes: Vec<Vec<Value>>,
    /// The pairs of classes between which some step leads.
    pub changes: Vec<(usize, usize)>,
    /// Those between which a test leads, each the other way round.
    pub untested: Vec<(usize, usize)>,
    /// By state. Empty unless the states are listed.
    pub class_of: Vec<u32>,
    /// The class of every state, if they have the same.
    pub only_class: Option<usize>,
    /// By input.
    pub twins: Vec<Twins>,
    pub has_choices: bool,
    /// Whether its distribution may fail to converge.
    pub may_oscillate: bool,
}

/// A result, and what it was computed for.
type Kept = ([u64; 2], Arc<dyn Any + Send + Sync>);

pub(super) struct Part {
    pub shape: Arc<Shape>,
    pub engine: Box<dyn Engine>,
    /// Like parts are one part, so this has each of their results once.
    pub results: Mutex<Vec<Kept>>,
}

const FAULT: Refusal = "a part has a fault, which only the whole model can confirm";
const BLOCKS: Refusal = "a part may come to a deadlock, which would stop all others";
const TOO_LARGE: Refusal = "a part is too large";

impl Part {
    /// `classes` are those that it must have, if it is a variant of another part.
    pub fn new(
        blueprint: Blueprint,
        classes: Option<&[Vec<Value>]>,
        context: Context<'_>,
    ) -> Result<Part, Refusal> {
        let is_small = !blueprint.is_latched
            && least_states(&blueprint.instance, context.settings, context.limits)
                .or(Err(FAULT))?
                <= context.settings.large_from(MOST_LISTED) as f64;
        match is_small.then(|| explore(&blueprint, context)) {
            Some(Ok(explicit)) => {
                let shape = Shape::listed(blueprint, &explicit.space, classes, context.question)?;
                let (shape, engine) = (Arc::new(shape), Box::new(explicit));
                Ok(Part { shape, engine, results: Mutex::default() })
            }
            Some(Err(failure)) if failure.cause() != Cause::Limit => Err(FAULT),
            _ => {
                let shape = Shape::unlisted(blueprint, context.limits)?;
                let query = shape.query(shape.changes[0].1, false, context.question);
                let settings = Settings { engine: None, ..context.settings };
                let group = Group::alone(&shape.blueprint.instance, &query, settings);
                let engine = (context.delegate)(&group, context.accuracy, &context.limits.quiet());
                let engine = engine.map_err(|failure| {
                    if failure.cause() == Cause::Fault { FAULT } else { TOO_LARGE }
                })?;
                Ok(Part { shape: Arc::new(shape), engine, results: Mutex::default() })
            }
        }
    }

    /// Its states, if they are all listed and sorted into classes.
    pub fn space(&self) -> Option<&StateSpace> {
        self.engine.graph().filter(|_| !self.shape.class_of.is_empty()).map(|graph| graph.space)
    }

    pub fn with_values(&self, bindings: &Bindings) -> Option<Part> {
        let engine = self.engine.with_values(bindings)?;
        Some(Part { shape: self.shape.clone(), engine, results: Mutex::default() })
    }
}

fn explore(
    blueprint: &Blueprint,
    Context { question, settings, limits, .. }: Context<'_>,
) -> Fallible<Explicit> {
    // A state and its twin must differ in nothing but the input.
    let wanted = match blueprint.inputs.is_empty() {
        true => settings.reduce.unwrap_or(Reductions::All),
        false => Reductions::None,
    };
    let reduction = Reduction::of(&blueprint.instance, &blueprint.atoms, wanted);
    let mut instance = blueprint.instance.clone();
    if !reduction.orbits.is_empty() {
        reduction.arrange(Arc::make_mut(&mut instance));
    }
    let request = Request { horizon: question.moment.horizon(), reduction, ..Request::default() };
    let limits = limits.quiet().with_at_most_states(settings.large_from(MOST_LISTED));
    Explicit::explore(&instance, request, settings, &limits)
}

/// Whether each module offers a command for the move in every valuation. Its commands with other
/// actions are blocked, and do not count.
fn never_blocks(instance: &Instance) -> bool {
    let ranges = instance.ranges();
    instance.syncs.iter().flat_map(|sync| &sync.parts).all(|part| {
        let module = &instance.modules[part.module];
        let offered = module.commands.iter().filter(|command| command.action == part.action);
        let guards = offered.map(|command| command.guard.clone());
        let guards = Vec::from_iter(guards.chain([Expr::boolean(false, module.span)]));
        module.one_guard || is_never_true(&Expr::apply(Op::Or, guards, module.span).not(), &ranges)
    })
}

impl Shape {
    fn listed(
        blueprint: Blueprint,
        space: &StateSpace,
        given: Option<&[Vec<Value>]>,
        question: &Question,
    ) -> Result<Shape, Refusal> {
        let graph = &space.graph;
        let has_rates = space.model_type == ModelType::Ctmc;
        if !has_rates && !space.deadlocks.is_empty() {
            return Err(BLOCKS);
        }
        let mut classes = given.unwrap_or_default().to_vec();
        let mut class_of = Vec::with_capacity(graph.states);
        for state in 0..graph.states {
            let values = blueprint.atoms.iter().map(|atom| atom.evaluate(&space.state(state)));
            let values: Vec<Value> = values.collect::<Result<_, _>>().or(Err(FAULT))?;
            let class = classes.iter().position(|class| *class == values).unwrap_or(classes.len());
            if class == classes.len() {
                if given.is_some() || class == MOST_CLASSES {
                    return Err("too much is read of one part");
                }
                classes.push(values);
            }
            class_of.push(class as u32);
        }
        let mut changes = Vec::new();
        for class in 0..classes.len() {
            let mut seen = Set::with_capacity(graph.nodes());
            let mut follows = Set::with_capacity(classes.len());
            for state in (0..graph.states).filter(|&state| class_of[state] as usize == class) {
                let visit = &mut |next: usize| follows.insert(class_of[next] as usize);
                graph.for_each_next_state(state, &mut |node| !seen.put(node), visit);
            }
            changes.extend(follows.ones().filter(|&next| next != class).map(|next| (class, next)));
        }
        let mut untested = IndexSet::new();
        for jumps in space.tests.iter().flat_map(|tests| &tests.jumps) {
            let pairs = (0..graph.states)
                .flat_map(|state| jumps.successors(state).map(move |next| (next, state)));
            let of = |state: usize| class_of[state] as usize;
            let moves = pairs.map(|(next, state)| (of(next), of(state)));
            untested.extend(moves.filter(|(to, from)| to != from));
        }
        let by_tests = untested.iter().map(|&(to, from)| (from, to));
        let changes = Vec::from_iter(IndexSet::<_>::from_iter(changes.into_iter().chain(by_tests)));
        let of_inputs = 1 << blueprint.inputs.len();
        let has_choices = (0..graph.states).any(|state| graph.choices(state).len() > of_inputs);
        let converges = !matches!(question.moment, Moment::Limit) || has_rates || changes.len() < 2;
        Ok(Shape {
            twins: twins(space, &blueprint.inputs),
            only_class: class_of
                .iter()
                .all(|&class| class == class_of[0])
                .then_some(class_of[0] as usize),
            untested: untested.into_iter().collect(),
            may_oscillate: !converges && graph.is_periodic(),
            blueprint,
            classes,
            changes,
            class_of,
            has_choices,
        })
    }

    /// Without its states, a part can have just one atom, a condition.
    fn unlisted(blueprint: Blueprint, limits: &Limits) -> Result<Shape, Refusal> {
        let instance = &blueprint.instance;
        let ([atom], []) = (&blueprint.atoms[..], &blueprint.inputs[..]) else {
            return Err(TOO_LARGE);
        };
        if atom.ty != Type::Bool {
            return Err(TOO_LARGE);
        }
        let has_rates = instance.model_type == ModelType::Ctmc;
        if !has_rates && !never_blocks(instance) {
            return Err(BLOCKS);
        }
        let changes = match () {
            _ if blueprint.is_latched || stays_true(atom, instance, limits) => vec![(0, 1)],
            _ if stays_true(&atom.not(), instance, limits) => vec![(1, 0)],
            _ => vec![(0, 1), (1, 0)],
        };
        let may_choose = |module: &Module| {
            !module.one_guard || module.commands.iter().any(|command| command.choices.len() > 1)
        };
        Ok(Shape {
            classes: vec![vec![Value::Int(0)], vec![Value::Int(1)]],
            class_of: Vec::new(),
            only_class: None,
            untested: Vec::new(),
            twins: Vec::new(),
            has_choices: instance.model_type == ModelType::Mdp
                && instance.modules.iter().any(may_choose),
            may_oscillate: !has_rates && changes.len() > 1,
            changes,
            blueprint,
        })
    }

    /// The class that it ends in, if it has two and changes only one way.
    pub fn last_class(&self) -> Option<usize> {
        let [(_, last)] = self.changes[..] else { return None };
        (self.classes.len() == 2).then_some(last)
    }

    fn condition(&self, class: usize, question: &Question) -> Expr {
        let equals = |(atom, value): (&Expr, &Value)| match (atom.ty, value) {
            (Type::Bool, Value::Int(0)) => atom.not(),
            (Type::Bool, _) => atom.clone(),
            _ => {
                let value = Expr::literal(value.clone(), atom.ty, atom.span);
                let sides =
                    Kind::Apply(Op::Compare(Comparison::Equal), [atom.clone(), value].into());
                Expr::new(sides, Type::Bool, atom.span)
            }
        };
        let equations: Vec<Expr> =
            self.blueprint.atoms.iter().zip(&self.classes[class]).map(equals).collect();
        if let [only] = &equations[..] {
            only.clone()
        } else {
            Expr::apply(Op::And, equations, question.span)
        }
    }

    /// The query for the chance of a class. A part with choices has two, and they serve the
    /// question's direction for the second, unless it `flips`.
    pub fn query(&self, class: usize, flips: bool, question: &Question) -> Expr {
        let span = question.span;
        let end = match &question.moment {
            Moment::Step(step) | Moment::StepsBefore(step) => Some(Limit::at_step(*step, span)),
            Moment::Time(time) => {
                Some(Limit { steps: Expr::real(time.clone(), span), strict: false })
            }
            Moment::TimeBefore(_) | Moment::Limit => None,
        };
        let is_continuous = self.blueprint.instance.model_type == ModelType::Ctmc;
        let by_then = Window { from: None, to: end.clone(), is_continuous, span };
        let reaching = |goal: usize, window: Window| {
            let hold = Expr::boolean(true, span);
            let negated = goal != class;
            let goal = self.condition(goal, question);
            Measure::Probability(Path::Until { hold, goal, window, negated })
        };
        let measure = match (self.last_class(), &question.ever) {
            (Some(last), Some(window)) if self.blueprint.is_latched => {
                reaching(last, window.clone())
            }
            (Some(last), _) => reaching(last, by_then),
            (None, _) if end.is_some() => reaching(class, Window { from: end, ..by_then }),
            (None, _) => Measure::LongRun(self.condition(class, question)),
        };
        let direction = Some(question.direction.flipped_if(flips != (class == 0)));
        let query = Query { measure, direction, nature: None, threshold: None };
        query.into_expr(span)
    }
}

fn twins(space: &StateSpace, inputs: &[VarId]) -> Vec<Twins> {
    let states = 0..if inputs.is_empty() { 0 } else { space.graph.states };
    let numbers: HashMap<Vec<i64>, usize> =
        states.clone().map(|state| (space.state(state).values().collect(), state)).collect();
    let of_input = |&input: &VarId| {
        let twin = |state: usize| {
            let mut values: Vec<i64> = space.state(state).values().collect();
            values[input.0] = 1;
            (state, numbers.get(&values).copied())
        };
        states.clone().filter(|&state| space.state(state).variable(input) == 0).map(twin).collect()
    };
    inputs.iter().map(of_input).collect()
}
