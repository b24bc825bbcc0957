//! Closed forms of properties, for models whose probabilities and rewards hold open constants.

mod conditions;
mod measures;
mod paths;
mod translate;
mod two_states;

pub use conditions::{Condition, ROUNDED_SUM, Rule, conditions};
pub use translate::{Wires, expression};

use super::evaluator::Evaluator;
use crate::explore::StateSpace;
use crate::ir::{self, Accumulation, Expr, Kind, Measure, Memo, ModelType, Query, Type, Valuation};
use crate::limits::Limits;
use crate::model::Graph;
use crate::number::Real;
use crate::number::circuit::{Circuit, Wire};
use crate::passes::specialize;
use crate::solve::parametric::Decomposition;
use crate::solve::parametric::chain::CircuitBuilder;
use crate::source::{Code, Diagnostic, Failure, Fallible, Span};
use hashbrown::HashMap;
use measures::Deriver;
use rayon::prelude::*;

/// The soft limit on the size of fragments.
#[derive(Clone, Copy, Debug)]
pub enum Alpha {
    /// Whichever gives the smallest formula. That may be none at all.
    Automatic,
    Fixed(usize),
    /// For callers that never show the formula.
    Unfragmented,
}

pub const DEFAULT_MOST_GATES: usize = 10_000_000;

/// What an automatic choice tries, unless the formula has more gates than is worth the time.
const CANDIDATES: [usize; 4] = [4, 8, 16, 64];
const MOST_GATES_TO_RETRY: usize = 200_000;

pub struct ClosedForm {
    /// Its parameters are numbered as the model's constants are.
    pub circuit: Circuit,
    pub output: Wire,
    pub conditions: Vec<Condition>,
    pub decomposition: Decomposition,
    pub alpha: Option<usize>,
    /// Whether the graph alone makes some query infinite.
    pub has_infinite_query: bool,
}

pub fn closed_form(
    space: &StateSpace,
    rewards: &[ir::Rewards],
    property: &Expr,
    alpha: Alpha,
    most_gates: usize,
    limits: &Limits,
) -> Fallible<ClosedForm> {
    let unrolled =
        if space.model_type == ModelType::Ctmc { None } else { space.unrolled(limits)? };
    let space = unrolled.as_ref().unwrap_or(space);
    if space.initial > 1 && (space.start.is_none() || property.reads_first_state()) {
        let message = "there is a formula for each initial state";
        let error =
            no_closed_form(message, property.span, &format!("the model has {}", space.initial));
        return Err(error.help("narrow `init ... endinit` to one state").into());
    }
    let property = &specialize_outside_queries(property, &space.state(0), &mut Memo::default());
    let queries = top_queries(property)?;
    if space.weights.has_intervals() {
        let message = "the model has intervals, so there is no single formula";
        let error = no_closed_form(message, property.span, "use `samlc pctl` with `min` or `max`");
        return Err(error.into());
    }
    let facts = &Evaluator::for_graph(space, rewards, limits);
    let mut open_rewards = Vec::new();
    for (query, _) in &queries {
        let has_formula = two_states::applies(space, query);
        if space.tests.is_some() && !has_formula {
            let message = "with tests in continuous time, this has no closed form";
            let error =
                no_closed_form(message, property.span, "its value is made of matrix exponentials");
            return Err(error.help("tabulate it with `samlc sweep`").into());
        }
        if let Some(window) =
            query.windows().iter().find(|window| window.is_continuous && !has_formula)
        {
            let message = "a time bound in continuous time has no closed form";
            let error = no_closed_form(
                message,
                window.span,
                "its value is a matrix exponential of the rates",
            );
            return Err(error
                .help("ask without the bound, or tabulate it with `samlc sweep`")
                .into());
        }
        let mut earned = None;
        for budget in query.measure.budgets() {
            let costs = facts.earned(Some(&budget.structure), &Accumulation::LongRun)?;
            refuse_choices(space, &costs.earned, property.span)?;
        }
        if let Measure::Reward { structure, accumulation } = &query.measure {
            // A reward that could be zero could turn an infinite total into a finite one.
            let is_total =
                matches!(accumulation, Accumulation::Cumulative(window) if window.to.is_none());
            let rule = if is_total { Rule::Positive } else { Rule::NotNegative };
            let table = earned.insert(facts.earned(structure.as_ref(), accumulation)?);
            open_rewards.extend(table.amounts.open_terms().map(|term| (term.clone(), rule)));
        }
        let by_choice: &[_] = earned.as_ref().map_or(&[], |rewards| &rewards.earned);
        refuse_choices(space, by_choice, property.span)?;
    }
    let names = &space.layout.names;
    let derive = |alpha: Option<usize>, most_gates: usize| {
        let builder = CircuitBuilder { circuit: Circuit::default(), most_gates, limits };
        let mut deriver = Deriver {
            graph_facts: &Evaluator::for_graph(space, rewards, limits),
            builder,
            probabilities: Wires::new(&space.weights, names),
            alpha,
            record: Decomposition::default(),
        };
        let wires = queries
            .iter()
            .map(|(query, address)| Ok((*address, deriver.derive(query)?)))
            .collect::<Fallible<HashMap<_, _>>>()?;
        let mut circuit = deriver.builder.circuit;
        let has_infinite_query =
            wires.values().any(|&wire| circuit.as_constant(wire) == Some(&Real::INFINITY));
        let output = expression(property, &wires, names, &mut circuit)?;
        Fallible::Ok(ClosedForm {
            circuit,
            output,
            conditions: Vec::new(),
            decomposition: deriver.record,
            alpha,
            has_infinite_query,
        })
    };
    let mut best =
        derive(if let Alpha::Fixed(alpha) = alpha { Some(alpha) } else { None }, most_gates)?;
    let gates = best.circuit.size();
    let has_chain = !best.decomposition.transitions.is_empty();
    let may_retry = matches!(alpha, Alpha::Automatic) && has_chain && gates <= MOST_GATES_TO_RETRY;
    let candidates = if may_retry { &CANDIDATES[..] } else { &[] };
    for derived in candidates
        .par_iter()
        .map(|&candidate| derive(Some(candidate), most_gates.min(4 * gates + 100)))
        .collect::<Vec<_>>()
    {
        // Fragments are preferred at the same cost, because they give the equations their names.
        let cost = |form: &ClosedForm| {
            (form.circuit.operations(form.output), form.decomposition.fragments.is_empty())
        };
        match derived {
            Ok(form) if cost(&form) < cost(&best) => best = form,
            Err(failure) if !failure.has(Code::FormulaLimit) => return Err(failure),
            _ => {}
        }
    }
    best.conditions =
        conditions(&space.open_distributions, open_rewards, names, &mut best.circuit)?;
    Ok(best)
}

fn no_closed_form(message: &str, span: Span, label: &str) -> Diagnostic {
    Code::NoClosedForm.error(message).at(span, label)
}

/// Outside its queries, a property reads the initial state.
pub fn specialize_outside_queries(
    property: &Expr,
    initial: &dyn Valuation,
    memo: &mut Memo<Expr>,
) -> Expr {
    match &property.kind {
        _ if !property.needs_model => specialize(property, initial),
        Kind::Apply(op, operands) => {
            let operands = operands.iter().map(|operand| {
                memo.of(operand, |memo| specialize_outside_queries(operand, initial, memo))
            });
            Expr::new(Kind::Apply(*op, operands.collect()), property.ty, property.span)
        }
        _ => property.clone(),
    }
}

/// The queries that the property computes with, and their addresses.
pub fn top_queries(property: &Expr) -> Fallible<Vec<(Query, usize)>> {
    if !property.ty.is_number() {
        let error =
            no_closed_form("only a number has a closed form", property.span, "this is no number");
        return Err(error.help("ask for the value with `=?`").into());
    }
    let mut queries = Vec::new();
    let mut errors = Vec::new();
    property.walk(&mut |part| match &part.kind {
        Kind::Query(query) if part.ty == Type::Double => {
            for operand in query.operands() {
                operand.for_each_query(|inner, span| {
                    let limit = inner.threshold.as_ref().and_then(|(_, limit)| limit.as_real());
                    let is_probability = inner.measure.is_probability();
                    if !matches!(inner.measure, Measure::Exists(_))
                        && !limit.is_some_and(|limit| {
                            is_probability && (limit.is_zero() || limit.is_one())
                        })
                    {
                        errors.push(no_closed_form(
                            "where a nested query holds depends on the parameters",
                            span,
                            "only CTL and the thresholds 0 and 1 can be nested",
                        ));
                    }
                });
            }
            queries.push(((**query).clone(), part.address()));
            false
        }
        Kind::Apply(..) => true,
        _ => {
            let message = "a closed form is made of queries with `=?`";
            errors.extend(
                part.needs_model.then(|| no_closed_form(message, part.span, "this is none")),
            );
            false
        }
    });
    Failure::unless_clean(errors).map(|()| queries)
}

/// The first state whose choices differ. `earned` is by choice, or empty.
pub fn first_real_choice(graph: &Graph, earned: &[crate::model::WeightId]) -> Option<usize> {
    let spelled = |choice: usize| {
        let edges = graph.row(choice).iter().map(|edge| (edge.target, edge.weight));
        edges.chain(earned.get(choice).map(|&id| (0, id)))
    };
    (0..graph.states).find(|&state| {
        graph.choices(state).skip(1).any(|choice| !spelled(choice).eq(spelled(choice - 1)))
    })
}

fn refuse_choices(
    space: &StateSpace,
    earned: &[crate::model::WeightId],
    span: Span,
) -> Fallible<()> {
    let Some(state) = first_real_choice(&space.graph, earned) else { return Ok(()) };
    let error = no_closed_form(
        "the model has choices, so there is no single formula",
        span,
        "the best choice differs with the parameters",
    )
    .help(
        "give the parameters values and use `samlc pctl` with `min` or `max`, or \
         replace each choice by a distribution",
    );
    Err(space.locate(error, state).into())
}
