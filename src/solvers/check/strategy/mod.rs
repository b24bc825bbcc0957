//! The choices that attain the value of a query.

mod memoryless;
mod steps;

use super::Accuracy;
use super::corners::expanded;
use super::evaluator::{Checker, Evaluator};
use super::paths::Reduced;
use super::rules::{Plan, Rule, with_memory};
use super::tradeoff::Tradeoff;
use crate::ir::{Expr, Measure, Query};
use crate::limits::Limits;
use crate::number::{Rational, Scalar, Wide};
use crate::source::{Cause, Code, Fallible, Span};

/// For a property that is one query. States without a choice that matters, and those that the strategy
/// never reaches, have no rule.
pub fn strategy(
    checker: Checker<'_>,
    property: &Expr,
    accuracy: Accuracy,
    limits: &Limits,
) -> Fallible<Vec<Rule>> {
    let (space, span) = (checker.space, property.span);
    if space.tests.is_some() && !space.graph.is_chain() {
        let error = Code::Unsupported.error("a model with tests has no strategy");
        return Err(error.at(span, "the best choice depends on the time since each test").into());
    }
    let Some(query) = property.as_query().filter(|_| !space.graph.is_chain()) else {
        return Ok(Vec::new());
    };
    if let Some(corners) = expanded(space, property)? {
        let mut rules = strategy(checker.on(&corners.space), &corners.property, accuracy, limits)?;
        for Rule { state, choice, .. } in &mut rules {
            let choices = space.graph.choices(*state);
            let origin = |corner: usize| {
                corners.origins[corners.space.graph.choices(*state).start + corner] - choices.start
            };
            *choice = choice.filter(|_| choices.len() > 1).map(origin);
        }
        rules.retain(|rule| rule.choice.is_some() || rule.memory.is_some());
        rules.dedup();
        return Ok(rules);
    }
    let precision = if let Accuracy::Relative(precision) = accuracy { precision } else { 0.0 };
    let evaluator = &Evaluator::new(checker.on(space), 1e-10, limits)?;
    match &query.measure {
        Measure::Exists(_) | Measure::Conditional { .. } => {
            let error = Code::Unsupported
                .error("a strategy for `A`, `E` or a conditional value is not supported");
            Err(error.at(span, "this query").into())
        }
        Measure::Tradeoff(objectives) => for_tradeoff(evaluator, objectives, span, accuracy),
        measure if measure.needs_automaton() => for_formula(evaluator, query, span, precision),
        _ => steps::rules(evaluator, query, precision),
    }
}

fn for_formula(
    evaluator: &Evaluator<'_, f64>,
    query: &Query,
    span: Span,
    precision: f64,
) -> Fallible<Vec<Rule>> {
    let Reduced { product, query, homes } =
        evaluator.reduced(query, &evaluator.initial_states(), span)?;
    let graph = &product.space.graph;
    let on_product = evaluator.on(&product.space, evaluator.tolerance);
    let found = memoryless::confirmed(&on_product, &query, precision)?;
    let mut options: Vec<Vec<usize>> =
        found.into_iter().map(|(choice, _)| vec![choice.unwrap_or(0)]).collect();
    for home in &homes {
        for state in
            home.nodes.iter().map(|&node| node as usize).filter(|&node| node < graph.states)
        {
            options[state] = home
                .choices_of(graph, state)
                .map(|choice| choice - graph.choices(state).start)
                .collect();
        }
    }
    Ok(with_memory(evaluator.space, &product, Plan { point: 0, number: 0, share: 1.0 }, |state| {
        options[state].clone()
    }))
}

/// It takes the same turns of arithmetic as the answer did, so that their points are the same.
fn for_tradeoff(
    evaluator: &Evaluator<'_, f64>,
    objectives: &[Expr],
    span: Span,
    accuracy: Accuracy,
) -> Fallible<Vec<Rule>> {
    fn attempt<F: Scalar>(
        like: &Evaluator<'_, f64>,
        asked: Tradeoff<'_>,
        tolerance: f64,
        precision: f64,
    ) -> Fallible<Option<Vec<Rule>>> {
        match like.in_numbers::<F>(tolerance).and_then(|evaluator| evaluator.tradeoff(asked)) {
            Ok((verdict, rules)) if verdict.numbers().all(|number| number.is_within(precision)) => {
                Ok(Some(rules))
            }
            Err(failure) if failure.cause() < Cause::Tie => Err(failure),
            _ => Ok(None),
        }
    }
    let space = evaluator.space;
    if space.initial > 1 && space.start.is_none() {
        let error =
            Code::Unsupported.error("a trade-off has a strategy for one initial state only");
        return Err(error.at(span, format!("the model has {}", space.initial)).into());
    }
    let asked = Tradeoff { objectives, span, start: &space.start_row(), wants_strategy: true };
    let mut found = None;
    if let Accuracy::Relative(precision) = accuracy {
        for tolerance in super::refinement::tolerances(precision) {
            found = found.map_or_else(
                || attempt::<f64>(evaluator, asked, tolerance, precision),
                |rules| Ok(Some(rules)),
            )?;
        }
        found = found.map_or_else(
            || attempt::<Wide>(evaluator, asked, 1e-25, precision),
            |rules| Ok(Some(rules)),
        )?;
    }
    let found = found
        .map_or_else(|| attempt::<Rational>(evaluator, asked, 0.0, 0.0), |rules| Ok(Some(rules)))?;
    Ok(found.ok_or_else(memoryless::unconfirmed)?)
}
