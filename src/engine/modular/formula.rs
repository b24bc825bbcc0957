//! A plan as a closed form: the parts' steps and the decision diagram become one circuit.

use super::domain::Pass;
use super::plan::Plan;
use crate::check::Accuracy;
use crate::check::closed_form::{
    ClosedForm, Rule, conditions, expression, specialize_outside_queries, top_queries,
};
use crate::explore::StateSpace;
use crate::ir::{Expr, Instance, Memo};
use crate::limits::Limits;
use crate::number::circuit::Circuit;
use crate::queries::plain_queries;
use crate::solve::parametric::chain::CircuitBuilder;
use crate::source::Fallible;
use hashbrown::HashMap;
use std::borrow::Cow;

/// `spaces` are those of all parts.
pub(super) fn closed_form<'a>(
    instance: &Instance,
    property: &Expr,
    spaces: &[&StateSpace],
    plan_of: impl Fn(&Expr) -> Fallible<Cow<'a, Plan>>,
    most_gates: usize,
    limits: &Limits,
) -> Fallible<ClosedForm> {
    let names = &instance.names;
    let property = &specialize_outside_queries(property, instance, &mut Memo::default());
    top_queries(property)?;
    let queries = plain_queries(property).unwrap_or_default();
    let plans: Vec<Cow<Plan>> = queries.iter().map(plan_of).collect::<Fallible<_>>()?;

    // The conditions come first, since the work on each grows with the gates before it.
    let mut circuit = Circuit::default();
    let factors = plans.iter().flat_map(|plan| plan.question.factors.iter().flatten());
    let rewards = factors
        .filter(|factor| factor.has_constants)
        .map(|factor| (factor.clone(), Rule::NotNegative));
    let distributions = spaces.iter().flat_map(|space| &space.open_distributions);
    let conditions = conditions(distributions, rewards.collect(), names, &mut circuit)?;

    let builder = CircuitBuilder { circuit, most_gates, limits };
    let mut pass = Pass::new(builder, Accuracy::Exact, f64::INFINITY, limits);
    let mut wires = HashMap::new();
    for (query, plan) in queries.iter().zip(&plans) {
        wires.insert(query.address(), plan.evaluate(&mut pass, names)?.value);
    }
    pass.domain.check(0)?;
    let mut circuit = pass.domain.circuit;
    Ok(ClosedForm {
        output: expression(property, &wires, names, &mut circuit)?,
        circuit,
        conditions,
        decomposition: Default::default(),
        alpha: None,
        has_infinite_query: false,
    })
}
