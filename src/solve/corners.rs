//! Turns an interval model into an MDP, whose choices are the corners of each set of distributions.
//!
//! That is needed where an interval starts at 0, so that the pick decides which edges exist, and for long-run values.

use crate::explore::StateSpace;
use crate::ir::{Accumulation, Expr, Measure, ModelType};
use crate::model::{Edge, Graph, MOST_FREE_INTERVALS, WeightId, Weights, vertices};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Fallible};
use hashbrown::HashMap;

pub(crate) fn has_long_run(property: &Expr) -> bool {
    let mut found = false;
    property.for_each_query(|query, _| {
        found |=
            matches!(query.measure, Measure::LongRun(_) | Measure::Reward { accumulation: Accumulation::LongRun, .. })
    });
    found
}

/// `None` if the property can be answered on the intervals as they are. The model must have no intermediate nodes.
pub(super) fn expanded(space: &StateSpace, property: &Expr) -> Fallible<Option<StateSpace>> {
    let Some(ends) = space.weights.has_intervals().then(|| space.weights.ends()).flatten() else { return Ok(None) };
    let may_vanish = |edge: &Edge| ends[edge.weight.0 as usize][0].orderings(&Real::integer(0)).0.is_le();
    if !has_long_run(property) && !space.graph.edges.iter().any(may_vanish) {
        return Ok(None);
    }
    let refuse = |what: String, help: &str| {
        let error = Diagnostic::error(
            Code::Unsupported,
            format!("with an interval that starts at 0, or a long-run query, {what} are not supported"),
        );
        error.at(property.span, "in this property").help(help)
    };
    let mut opposed = false;
    property.for_each_query(|query, _| {
        opposed |= space.model_type == ModelType::Mdp && query.nature(space.model_type) != query.direction
    });
    if opposed && !space.graph.is_chain() {
        return Err(refuse(
            "choices and intervals that pull in opposite directions".to_owned(),
            "use `minmin` or `maxmax`",
        )
        .into());
    }

    let (mut graph, mut weights, mut origins) = (Graph::new(), Weights::default(), Vec::new());
    let mut known: HashMap<Vec<WeightId>, Vec<Vec<WeightId>>> = HashMap::new();
    for state in 0..space.graph.states {
        for choice in space.graph.choices(state) {
            let row = space.graph.row(choice);
            let key: Vec<WeightId> = row.iter().map(|edge| edge.weight).collect();
            if !known.contains_key(&key) {
                let corners =
                    vertices(&key.iter().map(|id| &ends[id.0 as usize]).collect::<Vec<_>>()).ok_or_else(|| {
                        space.locate(
                            refuse(
                                format!("more than {MOST_FREE_INTERVALS} intervals in one step"),
                                "split the step into several",
                            ),
                            state,
                        )
                    })?;
                known.insert(
                    key.clone(),
                    corners
                        .into_iter()
                        .map(|corner| corner.into_iter().map(|weight| weights.number(weight)).collect())
                        .collect(),
                );
            }
            for corner in &known[&key] {
                graph.edges.extend(
                    row.iter()
                        .zip(corner)
                        .filter(|(_, weight)| **weight != WeightId::ZERO)
                        .map(|(edge, &weight)| Edge { weight, ..*edge }),
                );
                graph.end_choice();
                origins.push(choice);
            }
        }
        graph.end_node();
    }
    Ok(Some(space.with_choices(graph, weights, &origins)))
}
