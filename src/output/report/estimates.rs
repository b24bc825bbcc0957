//! What `confidence` and `uncertainty` put into a report.

use super::answers::question;
use super::axis::Scale;
use super::chart::{Chart, Mark, Point};
use super::html::{Section, short};
use super::{Headline, NO_REQUIREMENT, Report, Subject};
use crate::analysis::confidence::{self, Confidence, Method, Split};
use crate::analysis::uncertainty::{Experiment, Spread};
use crate::causes::percentage;
use crate::confidence::advice;
use crate::histogram::{Histogram, Spacing};
use crate::ir::{Model, Property};
use crate::layout::percent;
use crate::number::{Interval, rounded_outwards};
use crate::numbers::verdict;
use crate::uncertainty;

fn between(bounds: Interval) -> String {
    rounded_outwards(bounds.low, bounds.high, 6).join(" to ")
}

fn confidence_method(question: &confidence::Question) -> String {
    let intervals = match question.method {
        Method::Fact => {
            "The probabilities were bounded by the intervals of the FACT paper, which hold together less often than their level says."
        }
        Method::ClopperPearson => {
            "Each probability or rate was bounded by an exact interval, after Clopper and Pearson or for a Poisson count."
        }
    };
    let split = match question.split {
        Split::Equal => {
            "The level was split equally among the groups, which is proved to keep the level of their intervals."
        }
        Split::Tightened => {
            "The level was split among the groups after looking at the data. That the intervals then keep their level is tested, \
             not proved; with --split equal it is proved."
        }
    };
    format!(
        "{intervals} {split} The property's interval is certified to hold its value for all probabilities within them."
    )
}

fn ladder(property: &str, results: &[Confidence]) -> Chart {
    let mut ladder: Vec<&Confidence> = results.iter().collect();
    ladder.sort_by(|a, b| a.level.total_cmp(&b.level));
    let mut marks = Vec::new();
    for (row, result) in (0..).map(f64::from).zip(&ladder) {
        marks.push(Mark::Interval(
            [result.bounds.low, result.bounds.high].map(|end| (end, row)),
            between(result.bounds),
        ));
        let estimate = result.value.iter().map(|value| Point {
            at: (value.to_f64(), row),
            tip: "at the observed frequencies".to_owned(),
        });
        marks.push(Mark::Dots(estimate.collect()));
    }
    marks.extend(
        ladder[0].requirement.as_ref().map(|requirement| {
            Mark::AtX(requirement.nearest, format!("requirement {requirement}"))
        }),
    );
    let y = (
        "confidence level".to_owned(),
        Scale::Names(ladder.iter().map(|result| percent(result.level)).collect()),
    );
    Chart { title: property.to_owned(), x: ("value".to_owned(), Scale::Fitting), y, marks }
}

fn observations(result: &Confidence, model: &Model) -> Section {
    let mut levels = result.levels.clone();
    levels.sort_by(|a, b| a.1.total_cmp(&b.1));
    let row = |(group, level): (usize, f64)| {
        let group = &model.groups[group];
        let time = group.exposure.as_ref().map(|time| format!(" in {time}")).unwrap_or_default();
        let counts = Vec::from_iter(group.counts.iter().map(u64::to_string)).join(", ") + &time;
        vec![group.name.clone(), counts, format!("{}%", short(100.0 * level))]
    };
    let remark = format!(
        "At the level {}. The groups with the lowest levels widen the interval most.",
        percent(result.level)
    );
    let columns = ["group", "counts", "level of its intervals"];
    Section::table("Observations", &columns, levels.into_iter().map(row)).remarking(remark)
}

impl Report {
    /// The first so many levels were `asked` for, and the others are only drawn.
    pub fn add_confidence(
        &mut self,
        subject: &Subject<'_>,
        property: &Property,
        question: &confidence::Question,
        results: &[Confidence],
        asked: usize,
    ) {
        self.title = "Confidence";
        self.method.insert(confidence_method(question));
        if results.iter().any(|result| result.relaxed) {
            self.method.insert("The bounds come from a relaxation. They are sound, but may be wider than the data require.".to_owned());
        }
        self.assumptions.insert(
            "The observations are independent, and their probabilities and rates do not change."
                .to_owned(),
        );
        self.inputs.describe(subject, &[&property.value]);
        let value = results[0]
            .value
            .iter()
            .map(|value| format!("{} at the observed frequencies", short(value.to_f64())));
        let intervals = results[..asked].iter().map(|confidence| {
            format!("{} with {} confidence", between(confidence.bounds), percent(confidence.level))
        });
        let judged = |confidence: &Confidence| {
            let advice = confidence
                .advice
                .as_ref()
                .map(|given| format!(" {}", advice(given, subject.model).trim()));
            let advice = advice.unwrap_or_default();
            Some(format!(
                "The requirement is {} with {} confidence.{advice}",
                verdict(confidence.requirement.as_ref(), confidence.bounds)?,
                percent(confidence.level)
            ))
        };
        let verdicts: Option<Vec<String>> = results[..asked].iter().map(judged).collect();
        self.headlines.push(Headline {
            question: self::question(property),
            answer: Vec::from_iter(value.chain(intervals)).join("\n"),
            verdict: verdicts.map_or(NO_REQUIREMENT.to_owned(), |verdict| verdict.join("\n")),
            mission: subject.mission(&[&property.value]),
        });
        self.pictures.push(ladder(&property.text, results).picture("Each line is the interval at one level, and the dot the value at the observed frequencies."));
        self.tables.push(observations(&results[0], subject.model));
    }

    pub fn add_spread(
        &mut self,
        subject: &Subject<'_>,
        property: &Property,
        spread: &Spread,
        experiment: &Experiment,
    ) {
        self.title = "Uncertainty";
        self.inputs.describe(subject, &[&property.value]);
        let holds = uncertainty::holding(spread, experiment.level)
            .map(|text| format!("The requirement {text}."));
        self.headlines.push(Headline {
            question: question(property),
            answer: uncertainty::percentiles(spread, experiment.level).join("\n"),
            verdict: holds.unwrap_or(NO_REQUIREMENT.to_owned()),
            mission: subject.mission(&[&property.value]),
        });
        self.add_samples(subject, &property.text, spread, experiment);
        for percentile in &spread.percentiles {
            let history = spread.history(percentile.percent, experiment.level);
            let bounded = history.iter().filter(|(_, then)| then.bounds.width().is_finite());
            let interval = bounded.map(|(count, then)| {
                Mark::Interval(
                    [then.bounds.low, then.bounds.high].map(|end| (*count as f64, end)),
                    between(then.bounds),
                )
            });
            let points = history.iter().map(|(count, then)| Point {
                at: (*count as f64, then.value),
                tip: format!("{count} samples: {}", short(then.value)),
            });
            let chart = Chart {
                title: format!("Convergence of percentile {}", percentile.percent),
                x: ("samples".to_owned(), Scale::Logarithmic),
                y: ("estimate".to_owned(), Scale::Fitting),
                marks: interval.chain([Mark::Line(String::new(), points.collect())]).collect(),
            };
            self.pictures.push(chart.picture("Each of these intervals holds on its own."));
        }
    }

    /// The histogram and the shares of the variance.
    pub(super) fn add_samples(
        &mut self,
        subject: &Subject<'_>,
        title: &str,
        spread: &Spread,
        experiment: &Experiment,
    ) {
        self.method.insert(format!(
            "The uncertain constants were drawn with the seed {}, and the property was evaluated by {}. Each percentile's interval \
             lies between two order statistics, and holds the true percentile with {} confidence, whatever the distribution.",
            experiment.seed,
            spread.method,
            percent(experiment.level)
        ));
        self.assumptions.insert("The uncertain constants are independent, and each keeps its value for the whole mission.".to_owned());
        if let Some(histogram) = Histogram::of(&spread.samples, 40) {
            let shown = |value: f64| {
                if histogram.spacing == Spacing::ShortOfOne { 1.0 - value } else { value }
            };
            let columns = histogram.bins.iter().map(|&[from, to, share]| {
                let [from, to] = [shown(from), shown(to)];
                Mark::Column([from.min(to), from.max(to), 100.0 * share])
            });
            let percentiles = spread.all_percentiles().into_iter().map(|percentile| {
                Mark::AtX(shown(percentile.value), format!("percentile {}", percentile.percent))
            });
            let requirement = spread.requirement.iter().map(|requirement| {
                Mark::AtX(shown(requirement.nearest), format!("requirement {requirement}"))
            });
            let x = match histogram.spacing {
                Spacing::Even => ("value".to_owned(), Scale::Linear),
                Spacing::Logarithmic => ("value".to_owned(), Scale::Logarithmic),
                Spacing::ShortOfOne => ("1 - value".to_owned(), Scale::Logarithmic),
            };
            let tallest = histogram.bins.iter().map(|bin| 100.0 * bin[2]).fold(0.0, f64::max);
            // An empty column above the others leaves room for the names of the lines.
            let edge = shown(histogram.bins[0][0]);
            let room = Mark::Column([edge, edge, 1.3 * tallest]);
            let marks = columns.chain([room]).chain(percentiles).chain(requirement).collect();
            let y = ("% of the samples".to_owned(), Scale::FromZero);
            let chart = Chart { title: title.to_owned(), x, y, marks };
            self.pictures.push(chart.picture(uncertainty::moments(spread).join("; ") + "."));
        }
        let shares = spread
            .variance_shares
            .iter()
            .map(|(id, share)| (subject.model.names.constants[id.0].clone(), *share));
        let shown = shares.clone().filter(|pair| pair.1 >= 0.005);
        let bars: Vec<(String, f64)> = shown.map(|(name, share)| (name, 100.0 * share)).collect();
        self.pictures.extend(
            (bars.len() > 1).then(|| Chart::bars("Share of the variance", "%", bars).picture("")),
        );
        let rows =
            shares.map(|(name, share)| vec![name, percentage(Some((1e3 * share).round() / 1e3))]);
        let remark = "Each is an estimate from the samples, without a guarantee.";
        let heading = format!("Shares of the variance of {title}");
        self.tables.push(Section::table(&heading, &["constant", "share"], rows).remarking(remark));
    }
}
