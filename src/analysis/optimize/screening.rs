//! Picks the candidates that are worth an evaluation, from estimates of what is costly to compute.

use super::Search;
use super::scale::{Scale, placed};
use crate::design::{Design, Space, Trial};
use rayon::prelude::*;

/// Learning from more trials than the latest so many costs more than it saves.
const MOST_EXAMPLES: usize = 600;
/// An unordered variable has one input for each value, up to so many.
const MOST_INPUTS: u64 = 64;

pub(super) trait Estimator {
    /// Learns one quantity from examples of inputs and value, and estimates it for other inputs.
    /// All lie near 0 to 1.
    fn estimate(
        &mut self,
        quantity: usize,
        examples: &[(Vec<f64>, f64)],
        inputs: &[Vec<f64>],
    ) -> Vec<f64>;
}

pub(super) struct Candidate {
    pub design: Design,
    pub genes: Vec<f64>,
}

pub(super) struct History<'a> {
    pub trials: &'a [Trial],
    pub genes: &'a [Vec<f64>],
    pub front: &'a [usize],
}

fn inputs(space: &Space, genes: &[f64]) -> Vec<f64> {
    let mut inputs = Vec::new();
    for (variable, &gene) in space.variables.iter().zip(genes) {
        match variable.count().filter(|&count| !variable.is_ordered() && count <= MOST_INPUTS) {
            Some(count) => inputs
                .extend((0..count).map(|index| f64::from(variable.index_of(gene) == Some(index)))),
            None => inputs.push(gene),
        }
    }
    inputs
}

/// One by one, the candidates that are expected to lie furthest beyond the front and those picked
/// before.
pub(super) fn most_promising(
    search: &Search<'_>,
    estimator: &mut dyn Estimator,
    history: &History<'_>,
    candidates: Vec<Candidate>,
    wanted: usize,
) -> Vec<Candidate> {
    let scales = Scale::all(history.trials, search.goals);
    let goals = search.goals.len();
    let previews: Vec<Option<Vec<Option<f64>>>> =
        candidates.par_iter().map(|candidate| search.local.preview(&candidate.design)).collect();
    let asked: Vec<Vec<f64>> =
        candidates.iter().map(|candidate| inputs(search.space, &candidate.genes)).collect();
    let mut learn =
        |quantity: usize, value: &dyn Fn(&Trial) -> Option<f64>| {
            let known =
                history.trials.iter().zip(history.genes).rev().filter_map(|(trial, genes)| {
                    Some((inputs(search.space, genes), value(trial)?))
                });
            estimator.estimate(quantity, &known.take(MOST_EXAMPLES).collect::<Vec<_>>(), &asked)
        };
    let mut points = vec![Vec::new(); candidates.len()];
    for (goal, scale) in scales.iter().enumerate() {
        let is_costly = previews.iter().flatten().any(|values| values[goal].is_none());
        let estimates = if is_costly {
            learn(goal, &|trial| Some(scale.place(trial.outcome.values()?[goal].value)))
        } else {
            vec![1.0; asked.len()]
        };
        for ((point, preview), estimate) in points.iter_mut().zip(&previews).zip(estimates) {
            let known = preview.as_ref().and_then(|values| values[goal]);
            point.push(known.map_or(estimate, |value| scale.place(value)));
        }
    }
    let is_infeasible = |trial: &Trial| trial.outcome.values().is_none();
    let infeasibility = match history.trials.iter().any(is_infeasible) {
        true => learn(goals, &|trial| {
            let penalty = 0.7 + 0.3 * trial.outcome.violation().min(1.0);
            Some(if is_infeasible(trial) { penalty } else { 0.0 })
        }),
        false => vec![0.0; asked.len()],
    };
    let penalty = |index: usize| {
        if previews[index].is_none() { 10.0 } else { (infeasibility[index] - 0.4).max(0.0) }
    };

    let mut leads = vec![1.0_f64; candidates.len()];
    let pass = |leads: &mut [f64], rival: &[f64]| {
        for (lead, point) in leads.iter_mut().zip(&points) {
            let margins = rival.iter().zip(point).map(|(rival, cost)| rival - cost);
            *lead = lead.min(margins.fold(f64::NEG_INFINITY, f64::max));
        }
    };
    let rivals =
        history.front.iter().filter_map(|&member| placed(&history.trials[member], &scales));
    rivals.for_each(|rival| pass(&mut leads, &rival));
    let mut left: Vec<Option<Candidate>> = candidates.into_iter().map(Some).collect();
    let pick = || {
        let score = |index: usize| leads[index] - penalty(index);
        let best = (0..left.len())
            .filter(|&index| left[index].is_some())
            .max_by(|&a, &b| score(a).total_cmp(&score(b)))?;
        pass(&mut leads, &points[best]);
        left[best].take()
    };
    std::iter::from_fn(pick).take(wanted).collect()
}
