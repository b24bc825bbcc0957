//! Fronts and sweeps as text, JSON and CSV.

use super::json::number;
use super::numbers::digits_for;
use super::text::{count, table};
use crate::analysis::design::{Figure, Goal, Outcome, Space, Trial, spelled};
use crate::analysis::optimize::Optimum;
use crate::ir::Type;
use crate::number::{round_to_digits, show};
use serde_json::{Map, Value, json};

/// What the rows of a table are about.
pub(crate) struct Columns<'a> {
    pub space: &'a Space,
    pub goals: &'a [Goal],
    pub precision: f64,
    /// The samples behind each percentile.
    pub draws: usize,
}

fn value(goal: &Goal, figure: &Figure) -> Value {
    if goal.value.as_ref().is_some_and(|value| value.ty == Type::Bool) {
        (figure.value != 0.0).into()
    } else {
        number(figure.value)
    }
}

impl Columns<'_> {
    /// The headings first. There is a column of reasons only if some design has one.
    pub(super) fn rows(&self, trials: &[&Trial], digits: usize) -> Vec<Vec<String>> {
        let has_reasons = trials.iter().any(|trial| trial.outcome.reason().is_some());
        let names =
            self.space.variables.iter().map(|variable| &variable.name).chain(self.goals.iter().map(|goal| &goal.name));
        let headings = names.cloned().chain(has_reasons.then(|| "error".to_owned())).collect();
        let row = |trial: &&Trial| {
            let cell = |(index, goal): (usize, &Goal)| {
                let figure = trial.outcome.values()?[index];
                Some(spelled(&value(
                    goal,
                    &Figure::point(if digits < 17 { round_to_digits(figure.value, digits) } else { figure.value }),
                )))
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
        let page = table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), rows.into_iter());
        page + "\n" + &self.guarantee(trials)
    }

    pub(super) fn guarantee(&self, trials: &[&Trial]) -> String {
        let mut page = format!("Queries are answered within a relative {:e}.\n", self.precision);
        if trials
            .iter()
            .any(|trial| matches!(&trial.outcome, Outcome::Feasible { percentiles, .. } if !percentiles.is_empty()))
        {
            page += &format!(
                "Percentiles are estimates from the same {}; `--json` has their confidence intervals.\n",
                count(self.draws as u64, "sample")
            );
        }
        page
    }

    pub fn write_csv(&self, trials: &[&Trial], out: &mut dyn std::io::Write) -> std::io::Result<()> {
        super::csv::write(self.rows(trials, 17), out)
    }

    /// `key` names the values.
    pub fn as_json(&self, trial: &Trial, key: &str) -> Value {
        let mut row = json!({"design": trial.design});
        if let Outcome::Feasible { values, percentiles } = &trial.outcome {
            let by_goal = |entry: &dyn Fn(&Goal, &Figure) -> Value| {
                self.goals
                    .iter()
                    .zip(values)
                    .map(|(goal, figure)| (goal.name.clone(), entry(goal, figure)))
                    .collect::<Map<_, _>>()
            };
            row[key] = by_goal(&value).into();
            row["bounds"] = by_goal(&|_, figure| json!([number(figure.lower), number(figure.upper)])).into();
            if !percentiles.is_empty() {
                row["percentiles"] = json!(percentiles);
            }
        }
        trial.outcome.reason().into_iter().for_each(|reason| row["reason"] = reason.into());
        row
    }
}

pub(crate) fn summary(optimum: &Optimum) -> String {
    let method = if optimum.is_estimated {
        "NSGA-II with the estimator"
    } else if optimum.is_genetic {
        "NSGA-II"
    } else {
        "exhaustive search"
    };
    let infeasible = optimum
        .trials
        .iter()
        .filter(|trial| matches!(trial.outcome, Outcome::Rejected { .. } | Outcome::IllFormed { .. }))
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
        let steps = shown
            .map(|(generation, (_, volume))| format!("{} ({})", show(round_to_digits(*volume, 3)), generation + 1));
        page += &format!("Hypervolume (by generation): {}\n", steps.collect::<Vec<_>>().join(", "));
    }
    page
}

pub(crate) fn optimum_as_json(optimum: &Optimum, columns: &Columns<'_>) -> [(&'static str, Value); 7] {
    let infeasible = optimum.trials.iter().filter(|trial| trial.outcome.values().is_none());
    [
        ("algorithm", if optimum.is_genetic { "nsga2" } else { "exhaustive" }.into()),
        ("estimator", if optimum.is_estimated { "ann" } else { "none" }.into()),
        ("evaluations", optimum.trials.len().into()),
        ("complete", optimum.is_complete.into()),
        ("front", optimum.front.iter().map(|&member| columns.as_json(&optimum.trials[member], "objectives")).collect()),
        (
            "hypervolume",
            optimum
                .progress
                .iter()
                .map(|(evaluations, volume)| json!({"evaluations": evaluations, "value": volume}))
                .collect(),
        ),
        ("infeasible", infeasible.map(|trial| columns.as_json(trial, "objectives")).collect()),
    ]
}
