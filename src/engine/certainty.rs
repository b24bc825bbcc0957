//! Probabilities that are 0 or 1, found on decision diagrams.
//!
//! The probability is 0 if no goal can be reached. It is 1 if a goal can be reached from every
//! state on the way, in a chain and for the best scheduler (Baier and Katoen, "Principles of Model
//! Checking", 2008).

use super::grouping::Group;
use super::queries::{plain_queries, value_of};
use super::symbolic::Reachable;
use crate::diagram::{Bdd, Effort};
use crate::explore::symbolic::{Scope, Symbolic};
use crate::ir::{Direction, Expr, Instance, Measure, ModelType, Path, Query, Value};
use crate::limits::Limits;
use crate::number::Real;
use crate::source::Fallible;

/// An engine for the group, if each of its queries is proved to be 0 or 1.
pub(super) fn if_certain(
    group: &Group,
    effort: Effort,
    limits: &Limits,
) -> Fallible<Option<Reachable>> {
    let instance = &group.instance;
    let queries: Result<Vec<Vec<Expr>>, _> = group.properties.iter().map(plain_queries).collect();
    let (Ok(queries), false) = (queries, instance.is_open()) else { return Ok(None) };
    let mut values = Vec::new();
    for expr in queries.concat() {
        let Some(query) = expr.as_query() else { return Ok(None) };
        let is_one = is_one(query, instance, effort, limits);
        limits.poll()?;
        let Some(is_one) = is_one else { return Ok(None) };
        let number = Real::integer(is_one.into());
        if value_of(query, number.clone(), &instance.names)?.is_none() {
            return Ok(None);
        }
        values.push((expr, Value::Real(number)));
    }
    Ok(Some(Reachable::knowing(instance, values)))
}

/// `None` unless it is proved to be 0 or 1, in a model without a fault.
fn is_one(query: &Query, instance: &Instance, effort: Effort, limits: &Limits) -> Option<bool> {
    let Measure::Probability(Path::Until { hold, goal, window, negated }) = &query.measure else {
        return None;
    };
    if window.from.is_some() || window.to.is_some() {
        return None;
    }
    let seeks_goal = instance.model_type != ModelType::Mdp
        || query.direction.map(|direction| direction.flipped_if(*negated)) == Some(Direction::Max);
    let observed = [goal.clone(), hold.clone()];
    let reaches = Symbolic::run(instance, &observed, effort, limits, |mut model| {
        let goal = model.holds(goal)?;
        let hold = model.holds(hold)?;
        let open = model.manager().difference(hold, goal)?;
        let search = model.search(Scope { open, ..Scope::WHOLE })?;
        let reached = search.reached();
        let goals = model.manager().and(reached, goal)?;
        if model.fault(instance, &search, &observed)?.is_some() {
            return Ok(None);
        }
        if goals == Bdd::FALSE || !seeks_goal {
            return Ok((goals == Bdd::FALSE).then_some(false));
        }
        let on_the_way = model.manager().and(reached, open)?;
        Ok((model.leading_to(goals, on_the_way)? == reached).then_some(true))
    });
    Some(reaches.ok()?? != *negated)
}
