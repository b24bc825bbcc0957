//! What `optimize` and `sweep` put into a report.

use super::axis::Scale;
use super::chart::{Chart, MOST_SERIES, Mark, Point};
use super::html::{Section, short};
use super::{Headline, NO_REQUIREMENT, Report, Subject};
use crate::analysis::design::{Goal, Trial, described, spelled};
use crate::analysis::optimize::Optimum;
use crate::design::{Columns, summary};
use crate::ir::{Expr, Sense};
use crate::layout::count;
use crate::number::Real;
use crate::numbers::digits_for;
use crate::source::listing;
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

/// The name of a goal, and which way is better.
fn directed(goal: &Goal) -> String {
    let better = if goal.sense == Sense::Minimize { "less" } else { "more" };
    format!("{} ({better} is better)", goal.name)
}

/// For each goal, from where to where it runs.
fn ranges(trials: &[&Trial], goals: &[Goal]) -> Vec<String> {
    let range = |(index, goal): (usize, &Goal)| {
        let values = || trials.iter().filter_map(|trial| value(trial, index));
        Some(match [values().reduce(f64::min)?, values().reduce(f64::max)?].map(short) {
            _ if goal.is_boolean() => format!(
                "{} holds in {} of {}",
                goal.name,
                values().sum::<f64>(),
                count(trials.len() as u64, "row")
            ),
            [least, greatest] if least == greatest => format!("{} is {least}", goal.name),
            [least, greatest] => format!("{} from {least} to {greatest}", goal.name),
        })
    };
    goals.iter().enumerate().filter_map(range).collect()
}

/// Numbered, so that a table that is too wide for a page can be read in parts.
fn table(heading: &str, trials: &[&Trial], columns: &Columns<'_>) -> Section {
    let mut rows = (0..)
        .zip(columns.rows(trials, digits_for(columns.precision)))
        .map(|(number, row): (u32, _)| [vec![number.to_string()], row].concat());
    let mut headings = rows.next().unwrap_or_default();
    headings[0] = "no.".to_owned();
    Section::table(heading, &headings, rows)
}

/// One pair of objectives. Without `x` it shows the only one in the order of the evaluations.
fn pair_chart(optimum: &Optimum, columns: &Columns<'_>, x: Option<usize>, y: usize) -> Chart {
    let goals = columns.goals;
    let at = |number: usize| {
        let trial = &optimum.trials[number];
        Some((x.map_or(Some(number as f64 + 1.0), |x| value(trial, x))?, value(trial, y)?))
    };
    let members = optimum.front.iter().filter_map(|&member| {
        Some(Point { at: at(member)?, tip: tip(&optimum.trials[member], columns) })
    });
    let members: Vec<Point> = members.collect();
    let cost = |goal: Option<usize>, value: f64| {
        goal.map_or(0.0, |index| if goals[index].sense == Sense::Minimize { value } else { -value })
    };
    let costs = |point: &Point| (cost(x, point.at.0), cost(Some(y), point.at.1));
    let all: Vec<(f64, f64)> = members.iter().map(costs).collect();
    let is_best = |point: &Point| {
        let cost = costs(point);
        !all.iter().any(|other| other.0 <= cost.0 && other.1 <= cost.1 && *other != cost)
    };
    let (best, others) = members.into_iter().partition(is_best);
    Chart {
        title: x.map_or(goals[y].name.clone(), |x| {
            format!("{} against {}", goals[y].name, goals[x].name)
        }),
        x: x.map_or(("evaluation".to_owned(), Scale::Linear), |x| {
            (directed(&goals[x]), Scale::Fitting)
        }),
        y: (directed(&goals[y]), Scale::Fitting),
        marks: vec![
            Mark::Cloud((0..optimum.trials.len()).filter_map(at).collect()),
            Mark::Rings(others),
            Mark::Dots(best),
        ],
    }
}

impl Report {
    /// Returns the mission time.
    fn describe_goals(
        &mut self,
        subject: &Subject<'_>,
        goals: &[Goal],
        requirements: &[Expr],
    ) -> String {
        let questions: Vec<&Expr> =
            goals.iter().flat_map(|goal| &goal.value).chain(requirements).collect();
        self.inputs.describe(subject, &questions);
        if goals.iter().any(|goal| goal.value.is_none()) {
            self.assumptions.insert("The objectives that the model does not define are taken as their programs gave them.".to_owned());
        }
        subject.mission(&questions)
    }

    pub fn add_front(
        &mut self,
        subject: &Subject<'_>,
        optimum: &Optimum,
        columns: &Columns<'_>,
        requirements: &[Expr],
    ) {
        let front: Vec<&Trial> =
            optimum.front.iter().map(|&member| &optimum.trials[member]).collect();
        let goals = columns.goals;
        self.title = "Best designs";
        self.method.insert(format!(
            "The front holds the evaluated designs that no other evaluated one beats in every objective. Values within each other's \
             bounds count as equal. {}",
            columns.guarantee(&front).replace('\n', " ")
        ));
        let demands: String = requirements
            .iter()
            .map(|requirement| format!("\nRequired: {}", subject.text(requirement.span)))
            .collect();
        let verdict = match (front.is_empty(), optimum.is_complete) {
            (true, true) => "No design meets the requirements.",
            (true, false) => "No evaluated design meets the requirements.",
            (false, true) => "Every design was evaluated, so none is better than these.",
            (false, false) => "A design that was not evaluated may be better.",
        };
        let found = summary(optimum).lines().next().unwrap_or_default().to_owned();
        let precision = format!("Queries are within a relative {:e}.", columns.precision);
        let headline = Headline {
            question: format!(
                "Which designs are best in {}?{demands}",
                listing(goals.iter().map(directed), "and")
            ),
            answer: [vec![found], ranges(&front, goals), vec![precision]].concat().join("\n"),
            verdict: verdict.to_owned(),
            mission: self.describe_goals(subject, goals, requirements),
        };
        self.headlines.push(headline);
        let pairs = (0..goals.len()).flat_map(|y| (y + 1..goals.len()).map(move |x| (Some(x), y)));
        let caption = match goals.len() {
            1 | 2 => "Dots are the front, and the other feasible designs are grey.",
            _ => {
                "Dots are the designs of the front that are best in this pair, and rings its others. The other feasible designs are grey."
            }
        };
        for (x, y) in pairs
            .chain((goals.len() == 1).then_some((None, 0)))
            .take(10)
            .filter(|_| !front.is_empty())
        {
            self.pictures.push(pair_chart(optimum, columns, x, y).picture(caption));
        }
        self.tables.push(table("The front, best in the first objective first", &front, columns));
    }

    pub fn add_sweep(&mut self, subject: &Subject<'_>, trials: &[&Trial], columns: &Columns<'_>) {
        self.title = "Sweep";
        self.method.insert(format!(
            "Each row was solved on its own, and the lines only join the points. {}",
            columns.guarantee(trials).replace('\n', " ")
        ));
        let goals = columns.goals;
        let varied =
            listing(columns.space.variables.iter().map(|variable| variable.name.clone()), "and");
        let is_met = |index: usize| trials.iter().all(|trial| value(trial, index) == Some(1.0));
        let verdict =
            match Vec::from_iter((0..goals.len()).filter(|&index| goals[index].is_boolean())) {
                required if required.is_empty() => NO_REQUIREMENT,
                required if required.iter().all(|&index| is_met(index)) => {
                    "Every row meets the requirements."
                }
                _ => "Not every row meets the requirements.",
            };
        let rows = count(trials.len() as u64, "row");
        let rows = format!("{rows}, with queries within a relative {:e}.", columns.precision);
        let headline = Headline {
            question: format!(
                "{}, over {varied}",
                listing(goals.iter().map(|goal| goal.name.clone()), "and")
            ),
            answer: [ranges(trials, goals), vec![rows]].concat().join("\n"),
            verdict: verdict.to_owned(),
            mission: self.describe_goals(subject, goals, &[]),
        };
        self.headlines.push(headline);
        let number = |trial: &Trial, name: &str| {
            Real::parse_signed(&spelled(&trial.design[name])).map(|number| number.to_f64())
        };
        let count_values = |name: &str| {
            let values = trials.iter().map(|trial| Some(number(trial, name)?.to_bits()));
            Some(values.collect::<Option<IndexSet<u64>>>()?.len())
        };
        let names = columns.space.variables.iter().rev();
        let counted =
            names.filter_map(|variable| Some((count_values(&variable.name)?, &variable.name)));
        let along = counted.max_by_key(|(count, _)| *count);
        for (index, goal) in columns.goals.iter().enumerate() {
            let Some((_, along)) = along else {
                let bars = trials
                    .iter()
                    .filter_map(|trial| {
                        Some((described(&trial.design).replace(',', ", "), value(trial, index)?))
                    })
                    .collect();
                let quantity = if goal.is_probability { "probability" } else { "value" };
                self.pictures.push(Chart::bars(&goal.name, quantity, bars).picture(""));
                continue;
            };
            let mut series: IndexMap<String, Vec<Point>> = IndexMap::new();
            for (trial, at) in trials
                .iter()
                .filter_map(|trial| Some((trial, (number(trial, along)?, value(trial, index)?))))
            {
                let others = trial.design.iter().filter(|(name, _)| *name != along);
                let others = others.map(|(name, value)| (name.clone(), value.clone())).collect();
                series
                    .entry(described(&others).replace(',', ", "))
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
            let drawn = series.into_iter().enumerate().filter(|(position, _)| is_drawn(*position));
            let marks = drawn.map(|(_, (name, points))| Mark::Line(name, points)).collect();
            let y = (
                (if goal.is_probability { "probability" } else { "value" }).to_owned(),
                Scale::Fitting,
            );
            let has_zero = trials.iter().any(|trial| number(trial, along) == Some(0.0));
            let x = (along.clone(), if has_zero { Scale::Linear } else { Scale::Fitting });
            self.pictures.push(Chart { title, x, y, marks }.picture(""));
        }
        self.tables.push(table("All rows", trials, columns));
    }
}
