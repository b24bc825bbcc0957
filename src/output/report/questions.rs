//! What the commands that ask about one model put into a report.

use super::axis::Scale;
use super::chart::{Chart, Mark, Point};
use super::{Block, Report, headed, short};
use crate::analysis::Checked;
use crate::analysis::confidence::{Confidence, Method};
use crate::analysis::dcca::Causes;
use crate::analysis::param::Evaluation;
use crate::analysis::uncertainty::{Experiment, Spread};
use crate::check::{Accuracy, Front, Verdict};
use crate::engine::{CURVE_PRECISION, Coverage, Curve};
use crate::ir::Names;
use crate::number::{Interval, Real, rounded_outwards};
use crate::output::layout::percent;
use crate::output::numbers::{is_wide, shown_precision};
use crate::output::{causes, text, uncertainty};
use crate::passes::Setting;
use crate::syntax::ast::TimeUnit;

fn between(bounds: Interval) -> String {
    rounded_outwards(bounds.low, bounds.high, 6).join(" to ")
}

fn caption(curve: &Curve) -> String {
    let coverage = match curve.coverage {
        Coverage::EveryStep => {
            "Every step was computed. Where steps crowd, the least and the greatest are drawn."
        }
        Coverage::FineGrid => {
            "The times are spaced well within the quickest change that the rates \
             allow. Where they crowd, the least and the greatest are drawn."
        }
        Coverage::Monotone => {
            "The value moves in one direction only, so between two points it lies between theirs."
        }
    };
    let cut = " The curve stops early, because the rest would take too long. Later values may be \
     higher or lower.";
    format!("{coverage}{}", if curve.is_whole { "" } else { cut })
}

/// `time_step` is in seconds.
fn over_time(property: &str, curve: &Curve, time_step: Option<f64>) -> Chart {
    let end = curve.points.last().map_or(1.0, |point| point.0);
    let in_units = time_step.map(|step| {
        let (unit, milliseconds) = TimeUnit::ALL
            .into_iter()
            .rfind(|&(_, milliseconds)| 1000.0 * step * end >= 3.0 * milliseconds as f64)
            .unwrap_or(TimeUnit::ALL[0]);
        (format!("time in {unit}"), 1000.0 * step / milliseconds as f64)
    });
    let (x, factor) =
        in_units.unwrap_or(((if curve.is_continuous { "time" } else { "steps" }).to_owned(), 1.0));
    let point = |&(bound, value): &(f64, f64)| Point {
        at: (bound * factor, value),
        tip: format!(
            "{x} {}: {}",
            short(bound * factor),
            short(crate::number::round_to_digits(value, 3))
        ),
    };
    let mut marks = vec![Mark::Line(String::new(), curve.points.iter().map(point).collect())];
    marks.extend(curve.threshold.map(|threshold| Mark::AtY(threshold, "threshold".to_owned())));
    let y = if curve.is_probability { "probability" } else { "expected reward" };
    Chart {
        title: if curve.is_whole { property.to_owned() } else { format!("Incomplete: {property}") },
        x: (x, if curve.is_open_ended { Scale::Logarithmic } else { Scale::Linear }),
        y: (y.to_owned(), Scale::Fitting),
        marks,
    }
}

/// One for each pair of objectives. With just two, the line is what mixtures of the points attain.
fn pareto_charts<'a>(
    front: &'a Front,
    objectives: &'a [String],
) -> impl Iterator<Item = Chart> + 'a {
    let pairs = (0..objectives.len()).flat_map(|x| (x + 1..objectives.len()).map(move |y| (x, y)));
    pairs.take(6).map(|(x, y)| {
        let point = |(number, values): (u32, &Vec<Real>)| {
            let at = (values[x].to_f64(), values[y].to_f64());
            Point { at, tip: format!("point {number}: {}, {}", short(at.0), short(at.1)) }
        };
        let points = || (1..).zip(&front.points).map(point).collect();
        let line = (objectives.len() == 2).then(|| Mark::Line(String::new(), points()));
        let [x, y] = [x, y].map(|axis| (objectives[axis].clone(), Scale::Linear));
        Chart {
            title: "Pareto curve".to_owned(),
            x,
            y,
            marks: line.into_iter().chain([Mark::Dots(points())]).collect(),
        }
    })
}

impl Report {
    pub fn add_answers(
        &mut self,
        results: &[Checked],
        accuracy: Accuracy,
        names: &Names,
        time_step: Option<f64>,
    ) {
        self.title = "Properties";
        self.method = match accuracy {
            Accuracy::Exact => {
                "The states that the properties need were built, and the equations were \
             solved in fractions. A value marked as exact has no error."
                    .to_owned()
            }
            Accuracy::Relative(precision) => format!(
                "The states that the properties need were built, and the equations \
                 were solved with every rounding accounted for. Each true value lies between \
                 its bounds. Unless a diagnostic says otherwise, the value given is within a \
                 relative {precision:e} of it."
            ),
        };
        self.method +=
            &format!(" The points of a curve are within a relative {CURVE_PRECISION:e}.");
        let mut others = Vec::new();
        for checked in results {
            self.blocks.push(Block::Verbatim(text::result(checked, accuracy, names)));
            match (&checked.curve, checked.answer.as_ref().map(|answer| &answer.verdict)) {
                (Some(curve), _) => {
                    self.blocks.push(Block::Chart(over_time(
                        &checked.property.text,
                        curve,
                        time_step,
                    )));
                    self.blocks.push(Block::Paragraph(caption(curve)));
                }
                (None, Some(Verdict::Front(front))) => self
                    .blocks
                    .extend(pareto_charts(front, &checked.property.objectives).map(Block::Chart)),
                (None, Some(Verdict::Number(value)))
                    if value.to_f64().is_finite() && shown_precision(value, accuracy).is_some() =>
                {
                    others.push((checked.property.text.clone(), value.to_f64()))
                }
                _ => {}
            }
        }
        self.blocks.extend((!others.is_empty()).then(|| {
            Block::Chart(Chart::bars("Values that have no bound to vary", "value", others))
        }));
    }

    pub fn add_formula(
        &mut self,
        texts: Vec<String>,
        point: &[Setting],
        evaluation: Option<&Evaluation>,
        names: &Names,
    ) {
        self.title = "Closed form";
        self.method =
            "The states were eliminated symbolically, so the formula is exact wherever its \
         conditions hold. A parameter's influence is the \
                       change of the value, in percent, when the parameter rises by one \
         percent. It comes from the formula's derivative at the given point."
                .to_owned();
        for row in &mut self.constants {
            if let Some(Setting { name, value }) =
                point.iter().find(|setting| setting.name == row[0])
            {
                *row = vec![name.clone(), value.clone(), "the point".to_owned()];
            }
        }
        self.blocks.extend(texts.into_iter().map(Block::Verbatim));
        self.blocks.push(
            match evaluation
                .and_then(|evaluation| evaluation.gradient.as_ref())
                .filter(|gradient| !gradient.is_empty())
            {
                Some(gradient) => {
                    let bars = gradient
                        .iter()
                        .map(|row| (names.constants[row.parameter].clone(), row.elasticity))
                        .collect();
                    Block::Chart(Chart::bars("Influence of each parameter", "% per 1%", bars))
                }
                None => Block::Paragraph(
                    "With a point given by --at, this page also shows the influence of \
                     each parameter."
                        .to_owned(),
                ),
            },
        );
    }

    /// `ladder` has the intervals of several levels.
    pub fn add_confidence(
        &mut self,
        text: String,
        property: &str,
        ladder: &[Confidence],
        method: Method,
    ) {
        self.title = "Confidence";
        self.method = match method {
            Method::Fact => {
                "The probabilities were bounded by the intervals of the FACT paper, which \
             hold together less often than their level says. "
            }
            _ => {
                "The probabilities were bounded by Clopper-Pearson intervals, which hold \
             together at least as often as the level says, if the observations are independent. "
            }
        }
        .to_owned();
        self.method += "The property's interval is certified to hold its value for all \
            probabilities within them.";
        let mut ladder: Vec<&Confidence> = ladder.iter().collect();
        ladder.sort_by(|a, b| a.level.total_cmp(&b.level));
        let interval = |(row, result): (usize, &&Confidence)| {
            Mark::Interval(
                [result.bounds.low, result.bounds.high].map(|end| (end, row as f64)),
                between(result.bounds),
            )
        };
        let mut marks: Vec<Mark> = ladder.iter().enumerate().map(interval).collect();
        marks.extend(
            ladder[0]
                .requirement
                .as_ref()
                .map(|requirement| Mark::AtX(requirement.nearest, "requirement".to_owned())),
        );
        let estimates = (0..).zip(&ladder).filter_map(|(row, result)| {
            Some(Point {
                at: (result.value.as_ref()?.to_f64(), f64::from(row)),
                tip: "at the observed frequencies".to_owned(),
            })
        });
        marks.push(Mark::Dots(estimates.collect()));
        let y = (
            "confidence level".to_owned(),
            Scale::Names(ladder.iter().map(|result| percent(result.level)).collect()),
        );
        self.blocks.extend([
            Block::Verbatim(text),
            Block::Chart(Chart {
                title: property.to_owned(),
                x: ("value".to_owned(), Scale::Fitting),
                y,
                marks,
            }),
        ]);
    }

    pub fn add_spread(
        &mut self,
        spread: &Spread,
        property: &str,
        experiment: &Experiment,
        names: &Names,
    ) {
        self.title = "Uncertainty";
        self.method = format!(
            "The uncertain constants were drawn with the seed {}, and the property was \
             evaluated by {}. Each percentile's interval lies between two order \
             statistics, and holds the true percentile with {} confidence, whatever the \
             distribution. The intervals in the picture of convergence hold each on its own.",
            experiment.seed,
            spread.method,
            percent(experiment.level)
        );
        self.blocks.push(Block::Verbatim(uncertainty::figures(spread, property, experiment.level)));
        let bins = uncertainty::bins(spread, 40);
        if let (Some(first), Some(last)) = (bins.first(), bins.last()) {
            let mut marks: Vec<Mark> = bins
                .iter()
                .map(|&[from, to, share]| Mark::Column([from, to, 100.0 * share]))
                .collect();
            marks.extend(
                spread.percentiles.iter().map(|percentile| {
                    Mark::AtX(percentile.value, format!("{}%", percentile.percent))
                }),
            );
            let x = (
                "value".to_owned(),
                if is_wide(first[0], last[1]) { Scale::Logarithmic } else { Scale::Linear },
            );
            self.blocks.push(Block::Chart(Chart {
                title: property.to_owned(),
                x,
                y: ("% of the samples".to_owned(), Scale::FromZero),
                marks,
            }));
        }
        for percentile in &spread.percentiles {
            let history = spread.history(percentile.percent, experiment.level);
            let bounded = history.iter().filter(|(_, then)| then.bounds.width().is_finite());
            let mut marks: Vec<Mark> = bounded
                .map(|(count, then)| {
                    Mark::Interval(
                        [then.bounds.low, then.bounds.high].map(|end| (*count as f64, end)),
                        between(then.bounds),
                    )
                })
                .collect();
            marks.push(Mark::Line(
                String::new(),
                history
                    .iter()
                    .map(|(count, then)| Point {
                        at: (*count as f64, then.value),
                        tip: format!("{count} samples: {}", short(then.value)),
                    })
                    .collect(),
            ));
            let x = ("samples".to_owned(), Scale::Logarithmic);
            let y = ("estimate".to_owned(), Scale::Fitting);
            self.blocks.push(Block::Chart(Chart {
                title: format!("Convergence of percentile {}", percentile.percent),
                x,
                y,
                marks,
            }));
        }
        let shares: Vec<_> = spread
            .variance_shares
            .iter()
            .filter(|(_, share)| *share >= 0.005)
            .map(|(id, share)| (names.constants[id.0].clone(), 100.0 * share))
            .collect();
        self.blocks.extend(
            (shares.len() > 1)
                .then(|| Block::Chart(Chart::bars("Share of the variance", "%", shares))),
        );
    }

    /// `horizon` words the time that the probabilities are about.
    pub fn add_causes(&mut self, found: &Causes, horizon: &str, traces: usize, names: &Names) {
        self.title = "Critical sets";
        self.method = format!(
            "A set of failure modes is critical if the hazard is reachable when no \
             other mode ever occurs. The sets were found on the graph of states, so no rounding \
             affects them. Each probability is the worst case of the hazard {horizon}, with \
             only the named modes allowed or removed, {}.",
            causes::guarantee(found)
        );
        self.blocks.push(Block::Paragraph(causes::finding(found)));
        self.blocks.extend(causes::beyond(found).map(Block::Paragraph));
        if !found.lists_all() {
            self.blocks
                .push(Block::Table(headed(&causes::ORDER_HEADINGS, causes::order_rows(found))));
        }
        if !found.sets.is_empty() {
            let mut bars: Vec<(String, f64)> = found
                .sets
                .iter()
                .map(|set| (causes::title(set, names), set.probability.to_f64()))
                .collect();
            bars.sort_by(|a, b| b.1.total_cmp(&a.1));
            self.blocks.push(Block::Chart(Chart::bars("The likeliest sets", "probability", bars)));
            self.blocks
                .push(Block::Table(headed(&causes::SET_HEADINGS, causes::set_rows(found, names))));
            self.blocks.extend(causes::orders(found, names).into_iter().map(Block::Paragraph));
        }
        if let Some(ranking) = found.ranking.as_ref().filter(|ranking| !ranking.without.is_empty())
        {
            let bars = ranking
                .without
                .iter()
                .map(|(mode, risk)| {
                    (names.variables[mode.0].name.clone(), 100.0 * ranking.reduction(risk))
                })
                .collect();
            self.blocks.push(Block::Paragraph(format!(
                "With all failure modes, the probability is {}.",
                short(ranking.risk.to_f64())
            )));
            self.blocks.push(Block::Chart(Chart::bars(
                "What removing one mode gains",
                "% of the risk",
                bars,
            )));
            self.blocks.push(Block::Table(headed(
                &causes::RANKING_HEADINGS,
                causes::ranking_rows(found, names),
            )));
        }
        if let Some(importance) = &found.importance {
            let rows = causes::importance_rows(importance, names);
            self.blocks.push(Block::Table(headed(&causes::IMPORTANCE_HEADINGS, rows)));
        }
        let traces = causes::traces(found, traces, names).into_iter();
        self.blocks.extend(traces.map(|parts| Block::Verbatim(parts.join("\n"))));
    }
}
