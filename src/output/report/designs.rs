//! What `optimize` and `sweep` put into a report.

use super::axis::Scale;
use super::chart::{Chart, MOST_SERIES, Mark, Point};
use super::{Block, Report, short};
use crate::analysis::design::{Trial, described, spelled};
use crate::analysis::optimize::Optimum;
use crate::number::Real;
use crate::output::design::{Columns, summary};
use crate::output::numbers::digits_for;
use indexmap::{IndexMap, IndexSet};

fn value(trial: &Trial, goal: usize) -> Option<f64> {
    Some(trial.outcome.values()?[goal].value)
}

fn tip(trial: &Trial, columns: &Columns<'_>) -> String {
    let values = columns.goals.iter().enumerate().filter_map(|(index, goal)| {
        Some(format!("\n{} = {}", goal.name, short(value(trial, index)?)))
    });
    values.fold(described(&trial.design).replace(',', ", "), |tip, line| tip + &line)
}

impl Report {
    pub fn add_front(&mut self, optimum: &Optimum, columns: &Columns<'_>) {
        let (front, goals): (Vec<&Trial>, _) =
            (optimum.front.iter().map(|&member| &optimum.trials[member]).collect(), columns.goals);
        self.title = "Best designs";
        self.method = "The front holds the evaluated designs that no other evaluated one beats in \
         every objective. Values within each other's bounds count as equal. "
            .to_owned();
        self.method += if optimum.is_complete {
            "Every design was evaluated. "
        } else {
            "A design that was not evaluated may be better. "
        };
        self.method += &columns.guarantee(&front);
        self.blocks.push(Block::Verbatim(summary(optimum)));
        if front.is_empty() {
            return;
        }
        let axis = |goal: Option<usize>| {
            goal.map_or(("evaluation".to_owned(), Scale::Linear), |goal| {
                (goals[goal].name.clone(), Scale::Fitting)
            })
        };
        let pairs = (0..goals.len())
            .flat_map(|y| (y + 1..goals.len()).map(move |x| (Some(x), y)))
            .chain((goals.len() == 1).then_some((None, 0)));
        for (x, y) in pairs.take(6) {
            let at = |number: usize| {
                Some((
                    x.map_or(Some(number as f64 + 1.0), |x| value(&optimum.trials[number], x))?,
                    value(&optimum.trials[number], y)?,
                ))
            };
            let members = optimum.front.iter().filter_map(|&member| {
                Some(Point { at: at(member)?, tip: tip(&optimum.trials[member], columns) })
            });
            let marks = vec![
                Mark::Cloud((0..optimum.trials.len()).filter_map(at).collect()),
                Mark::Dots(members.collect()),
            ];
            self.blocks.push(Block::Chart(Chart {
                title: "The front, and in grey the other feasible designs".to_owned(),
                x: axis(x),
                y: axis(Some(y)),
                marks,
            }));
        }
        self.blocks.push(Block::Table(columns.rows(&front, digits_for(columns.precision))));
    }

    pub fn add_sweep(&mut self, trials: &[&Trial], columns: &Columns<'_>) {
        self.title = "Sweep";
        self.method = format!(
            "Each row was solved on its own, and the lines only join the points. {}",
            columns.guarantee(trials)
        );
        let number = |trial: &Trial, name: &str| {
            Real::parse_signed(&spelled(&trial.design[name])).map(|number| number.to_f64())
        };
        let count_values = |name: &str| {
            Some(
                trials
                    .iter()
                    .map(|trial| Some(number(trial, name)?.to_bits()))
                    .collect::<Option<IndexSet<u64>>>()?
                    .len(),
            )
        };
        let along = columns
            .space
            .variables
            .iter()
            .rev()
            .filter_map(|variable| Some((count_values(&variable.name)?, &variable.name)))
            .max_by_key(|(count, _)| *count);
        for (index, goal) in columns.goals.iter().enumerate() {
            let Some((_, along)) = along else {
                let bars = trials
                    .iter()
                    .filter_map(|trial| Some((described(&trial.design), value(trial, index)?)))
                    .collect();
                self.blocks.push(Block::Chart(Chart::bars(
                    &goal.name,
                    if goal.is_probability { "probability" } else { "value" },
                    bars,
                )));
                continue;
            };
            let mut series: IndexMap<String, Vec<Point>> = IndexMap::new();
            for (trial, at) in trials
                .iter()
                .filter_map(|trial| Some((trial, (number(trial, along)?, value(trial, index)?))))
            {
                let others = trial
                    .design
                    .iter()
                    .filter(|(name, _)| *name != along)
                    .map(|(name, value)| (name.clone(), value.clone()))
                    .collect();
                series
                    .entry(described(&others))
                    .or_default()
                    .push(Point { at, tip: tip(trial, columns) });
            }
            series.values_mut().for_each(|points| points.sort_by(|a, b| a.at.0.total_cmp(&b.at.0)));
            let title = if series.len() > MOST_SERIES {
                format!("{} ({MOST_SERIES} of {} curves)", goal.name, series.len())
            } else {
                goal.name.clone()
            };
            let count = series.len();
            let is_drawn = |position: usize| {
                count <= MOST_SERIES
                    || (0..MOST_SERIES)
                        .any(|drawn| drawn * (count - 1) / (MOST_SERIES - 1) == position)
            };
            let marks = series
                .into_iter()
                .enumerate()
                .filter(|(position, _)| is_drawn(*position))
                .map(|(_, (name, points))| Mark::Line(name, points))
                .collect();
            let y = (
                (if goal.is_probability { "probability" } else { "value" }).to_owned(),
                Scale::Fitting,
            );
            let x = (
                along.clone(),
                if trials.iter().any(|trial| number(trial, along) == Some(0.0)) {
                    Scale::Linear
                } else {
                    Scale::Fitting
                },
            );
            self.blocks.push(Block::Chart(Chart { title, x, y, marks }));
        }
        self.blocks.push(Block::Table(columns.rows(trials, digits_for(columns.precision))));
    }
}
