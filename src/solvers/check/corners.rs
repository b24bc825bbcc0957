//! Turns an interval model into an MDP, whose choices are the corners of each set of distributions.
//!
//! That is needed where an interval starts at 0, so that the pick decides which edges exist, and
//! for long-run values. A value is linear in each distribution, so its extremes lie at corners
//! (Sen, Viswanathan and Agha, "Model-Checking Markov Chains in the Presence of Uncertainties",
//! 2006).

use crate::explore::StateSpace;
use crate::ir::{Expr, Kind, ModelType, Query, Rewriter};
use crate::model::{Edge, Graph, MOST_FREE_INTERVALS, WeightId, Weights, vertices};
use crate::number::Real;
use crate::source::{Code, Fallible};
use hashbrown::{HashMap, HashSet};
use indexmap::IndexSet;

/// The most edges that the corners of one factored step may have together.
const MOST_EDGES_PER_STEP: usize = 1 << 20;

pub fn has_long_run(property: &Expr) -> bool {
    let mut found = false;
    property.for_each_query(|query, _| found |= query.measure.is_long_run());
    found
}

pub(super) struct Corners {
    pub space: StateSpace,
    /// What to ask of it.
    pub property: Expr,
    /// By choice, the one that it is a corner of.
    pub origins: Vec<usize>,
}

/// `None` if the intervals will do as they are.
pub(super) fn expanded(space: &StateSpace, property: &Expr) -> Fallible<Option<Corners>> {
    let Some(ends) = space.weights.has_intervals().then(|| space.weights.ends()).flatten() else {
        return Ok(None);
    };
    let may_vanish =
        |edge: &Edge| ends[edge.weight.0 as usize][0].orderings(&Real::integer(0)).0.is_le();
    if !has_long_run(property) && !space.graph.edges.iter().any(may_vanish) {
        return Ok(None);
    }
    let refuse = |what: String, help: &str| {
        let message = format!(
            "with an interval that starts at 0, or a long-run query, {what} are not supported"
        );
        Code::Unsupported.error(message).at(property.span, "in this property").help(help)
    };
    let mut is_opposed = false;
    property.for_each_query(|query, _| {
        is_opposed |=
            space.model_type == ModelType::Mdp && query.nature(space.model_type) != query.direction
    });
    if is_opposed && !space.graph.is_chain() {
        let what = "choices and intervals that pull in opposite directions".to_owned();
        return Err(refuse(what, "use `minmin` or `maxmax`").into());
    }
    let mut expansion = Expansion {
        original: &space.graph,
        ends: &ends,
        corners: HashMap::new(),
        graph: Graph::new(),
        weights: Weights::default(),
    };
    let mut origins = Vec::new();
    for state in 0..space.graph.states {
        for choice in space.graph.choices(state) {
            expansion.add_corners_of(choice).ok_or_else(|| {
                let what = format!("more than {MOST_FREE_INTERVALS} intervals in one step");
                space.locate(refuse(what, "split the step into several"), state)
            })?;
            origins.resize(expansion.graph.choice_count(), choice);
        }
        expansion.graph.end_node();
    }
    // The corners have their own table of weights, so those of the start need new ids.
    let renumbered = |id: &WeightId| expansion.weights.interval(ends[id.0 as usize].clone());
    let start = space.start.as_ref().map(|start| start.iter().map(renumbered).collect());
    if expansion.weights.has_intervals() {
        let what = "intervals for the chances of the first state".to_owned();
        return Err(refuse(what, "give those a single value").into());
    }
    let mut corners = space.with_choices(expansion.graph, expansion.weights, &origins);
    corners.start = start;
    let property = chosen_by_nature(property, space.model_type);
    Ok(Some(Corners { space: corners, property, origins }))
}

/// The property with every choice made in nature's direction. The model's own choices agree with
/// that, if it has any.
fn chosen_by_nature(property: &Expr, model_type: ModelType) -> Expr {
    let redirect = |old: &Expr, changed: Option<Kind>| {
        let kind = match changed.unwrap_or_else(|| old.kind.clone()) {
            Kind::Query(query) => {
                Kind::Query(Box::new(Query { direction: query.nature(model_type), ..*query }))
            }
            other => other,
        };
        Expr::new(kind, old.ty, old.span)
    };
    Rewriter::new(|part| part.needs_model, redirect).rewrite(property)
}

/// The weights of a row, which name its set of distributions.
type Intervals = Vec<WeightId>;

struct Expansion<'a> {
    original: &'a Graph,
    /// By weight of the original.
    ends: &'a [[Real; 2]],
    corners: HashMap<Intervals, Vec<Vec<WeightId>>>,
    graph: Graph,
    weights: Weights,
}

impl Expansion<'_> {
    fn intervals_of(&self, choice: usize) -> Intervals {
        self.original.row(choice).iter().map(|edge| edge.weight).collect()
    }

    /// Adds one flat choice for each corner. `None` if there are too many.
    ///
    /// Only a relaxed parametric model has intermediate nodes. Rows with the same weights are then
    /// the same function of the parameters, so within a step they take the same corner.
    fn add_corners_of(&mut self, choice: usize) -> Option<()> {
        let rows = self.distinct_rows(choice);
        for row in &rows {
            if !self.corners.contains_key(row) {
                let ends: Vec<_> = row.iter().map(|id| &self.ends[id.0 as usize]).collect();
                let intern = |corner: Vec<Real>| {
                    corner.into_iter().map(|weight| self.weights.number(weight)).collect()
                };
                let corners = vertices(&ends)?.into_iter().map(intern).collect();
                self.corners.insert(row.clone(), corners);
            }
        }
        let counts: Vec<usize> = rows.iter().map(|row| self.corners[row].len()).collect();
        let combinations =
            counts.iter().try_fold(1_usize, |product, &count| product.checked_mul(count))?;
        let most_edges = self.graph.edges.len() + MOST_EDGES_PER_STEP;
        for mut combination in 0..combinations {
            let mut picked = HashMap::new();
            for (row, count) in rows.iter().zip(&counts) {
                picked.insert(row, self.corners[row][combination % count].clone());
                combination /= count;
            }
            self.add_edges(choice, WeightId::ONE, &picked, most_edges)?;
            self.graph.end_choice();
        }
        Some(())
    }

    /// Those of a choice, and of the intermediate nodes behind it.
    fn distinct_rows(&self, choice: usize) -> IndexSet<Intervals> {
        let mut rows = IndexSet::new();
        let mut seen = HashSet::new();
        let mut pending = vec![choice];
        while let Some(choice) = pending.pop() {
            rows.insert(self.intervals_of(choice));
            let targets = self.original.targets(choice);
            let intermediates =
                targets.filter(|&node| node >= self.original.states && seen.insert(node));
            pending.extend(intermediates.map(|node| self.original.choices(node).start));
        }
        rows
    }

    fn add_edges(
        &mut self,
        choice: usize,
        so_far: WeightId,
        picked: &HashMap<&Intervals, Vec<WeightId>>,
        most_edges: usize,
    ) -> Option<()> {
        let original = self.original;
        for (edge, &weight) in original.row(choice).iter().zip(&picked[&self.intervals_of(choice)])
        {
            let weight = self.weights.product(so_far, weight);
            match edge.target as usize {
                _ if weight == WeightId::ZERO => {}
                node if node >= original.states => {
                    self.add_edges(original.choices(node).start, weight, picked, most_edges)?
                }
                _ => self.graph.edges.push(Edge { weight, ..*edge }),
            }
        }
        (self.graph.edges.len() <= most_edges).then_some(())
    }
}
