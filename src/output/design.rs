//! Fronts and sweeps as text and CSV.

use super::layout::{count, table};
use super::numbers::digits_for;
use crate::analysis::design::{Goal, Outcome, Space, Trial, spelled};
use crate::analysis::optimize::Optimum;
use crate::number::{round_to_digits, show};

/// What the rows of a table are about.
pub struct Columns<'a> {
    pub space: &'a Space,
    pub goals: &'a [Goal],
    pub precision: f64,
    /// The samples behind each percentile.
    pub draws: usize,
}

impl Columns<'_> {
    /// The headings first. There is a column of reasons only if some design has one.
    pub(super) fn rows(&self, trials: &[&Trial], digits: usize) -> Vec<Vec<String>> {
        let has_reasons = trials.iter().any(|trial| trial.outcome.reason().is_some());
        let variables = self.space.variables.iter().map(|variable| &variable.name);
        let names = variables.chain(self.goals.iter().map(|goal| &goal.name));
        let headings = names.cloned().chain(has_reasons.then(|| "error".to_owned())).collect();
        let row = |trial: &&Trial| {
            let cell = |(index, goal): (usize, &Goal)| {
                let figure = trial.outcome.values()?[index];
                let rounded =
                    if digits < 17 { round_to_digits(figure.value, digits) } else { figure.value };
                Some(if goal.is_boolean() {
                    let holds = figure.value != 0.0;
                    holds.to_string()
                } else {
                    show(rounded)
                })
            };
            let values = self.goals.iter().enumerate().map(|goal| cell(goal).unwrap_or_default());
            let reason = has_reasons.then(|| trial.outcome.reason().unwrap_or_default().to_owned());
            trial.design.values().map(spelled).chain(values).chain(reason).collect()
        };
        std::iter::once(headings).chain(trials.iter().map(row)).collect()
    }

    pub fn as_text(&self, trials: &[&Trial]) -> String {
        let mut rows = self.rows(trials, digits_for(self.precision));
        let headings = rows.remove(0);
        let page =
            table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), rows.into_iter());
        page + "\n" + &self.guarantee(trials)
    }

    pub(super) fn guarantee(&self, trials: &[&Trial]) -> String {
        let mut page = format!("Queries are answered within a relative {:e}.\n", self.precision);
        if trials.iter().any(|trial| match &trial.outcome {
            Outcome::Feasible { percentiles, .. } => !percentiles.is_empty(),
            _ => false,
        }) {
            page += &format!(
                "Percentiles are estimates from the same {}; `--json` has their \
                 confidence intervals.\n",
                count(self.draws as u64, "sample")
            );
        }
        page
    }

    pub fn write_csv(
        &self,
        trials: &[&Trial],
        out: &mut dyn std::io::Write,
    ) -> std::io::Result<()> {
        super::csv::write(self.rows(trials, 17), out)
    }
}

pub fn summary(optimum: &Optimum) -> String {
    let method = match (optimum.is_estimated, optimum.is_genetic) {
        (true, _) => "NSGA-II with the estimator",
        (false, true) => "NSGA-II",
        (false, false) => "exhaustive search",
    };
    let outcomes = optimum.trials.iter().map(|trial| &trial.outcome);
    let infeasible = outcomes
        .filter(|outcome| matches!(outcome, Outcome::Rejected { .. } | Outcome::IllFormed { .. }))
        .count();
    let mut page = format!(
        "The front has {}, from {} by {method}{}.\n",
        count(optimum.front.len() as u64, "design"),
        count(optimum.trials.len() as u64, "evaluation"),
        if infeasible > 0 { format!("; {infeasible} infeasible") } else { String::new() }
    );
    if !optimum.is_complete {
        page += "A design that was not evaluated may be better.\n";
    }
    if optimum.is_genetic {
        let every = optimum.progress.len().div_ceil(6).max(1);
        let shown = optimum.progress.iter().enumerate().rev().step_by(every).rev();
        let steps = shown.map(|(generation, (_, volume))| {
            format!("{} ({})", show(round_to_digits(*volume, 3)), generation + 1)
        });
        page += &format!("Hypervolume (by generation): {}\n", steps.collect::<Vec<_>>().join(", "));
    }
    page
}
