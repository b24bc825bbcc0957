//! What can be checked of an architecture only when its constants have values.

use super::Bindings;
use crate::ir::{Expr, Model, Route};
use crate::source::{Code, Diagnostic};
use hashbrown::HashMap;
use indexmap::IndexSet;

/// A weight that is still open counts as positive.
pub(super) fn check(model: &Model, bindings: &Bindings) -> Vec<Diagnostic> {
    let broken = model
        .premises
        .iter()
        .filter(|premise| bindings.apply(&premise.holds).as_integer() == Some(0));
    let errors: Vec<Diagnostic> = broken.map(|premise| premise.error.clone()).collect();
    if errors.is_empty() {
        model.routes.iter().filter_map(|routes| endless_cycle(routes, model, bindings)).collect()
    } else {
        errors
    }
}

/// The first route is the start. A place without a route is the exit.
fn endless_cycle(routes: &[Route], model: &Model, bindings: &Bindings) -> Option<Diagnostic> {
    let is_zero =
        |weight: &Expr| bindings.apply(weight).as_real().is_some_and(|real| real.is_zero());
    let possible = |route: &Route| {
        route.onward.iter().filter(|(weight, _)| !is_zero(weight)).map(|&(_, to)| to).collect()
    };
    let next: HashMap<i64, Vec<i64>> =
        routes.iter().map(|route| (route.symbol, possible(route))).collect();
    let closure = |seeds: IndexSet<i64>, edges: &HashMap<i64, Vec<i64>>| {
        let mut found = seeds;
        let mut position = 0;
        while let Some(place) = found.get_index(position).copied() {
            found.extend(edges.get(&place).into_iter().flatten());
            position += 1;
        }
        found
    };
    let mut previous: HashMap<i64, Vec<i64>> = HashMap::new();
    next.iter().for_each(|(&from, targets)| {
        targets.iter().for_each(|&to| previous.entry(to).or_default().push(from))
    });
    let reached = closure(IndexSet::from([routes[0].symbol]), &next);
    // A place whose weights are all zero gets its own error when it is explored.
    let ending = closure(
        reached.iter().copied().filter(|place| next.get(place).is_none_or(Vec::is_empty)).collect(),
        &previous,
    );
    let mut place = *reached.iter().find(|place| !ending.contains(*place))?;
    let mut path = IndexSet::new();
    while path.insert(place) {
        place = next[&place][0];
    }
    let name = |place: &i64| model.names.symbols[*place as usize].as_str();
    let from_there = path.into_iter().skip_while(|&earlier| earlier != place);
    let mut cycle: Vec<i64> = from_there.filter(|place| !name(place).contains("->")).collect();
    cycle.push(cycle[0]);
    let error = Code::BadArchitecture.error(format!(
        "a run that enters the cycle {} never exits",
        cycle.iter().map(name).collect::<Vec<_>>().join(" -> ")
    ));
    let span = routes.iter().find(|route| route.symbol == cycle[0])?.span;
    let help = format!("add one, as in `exit {} weight 1;`", name(&cycle[0]));
    Some(error.at(span, "no exit can be reached from here").help(help))
}
