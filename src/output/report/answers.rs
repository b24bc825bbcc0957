//! What `pctl` and `param` put into a report.

use super::axis::Scale;
use super::chart::{Chart, Mark, Point};
use super::html::{Section, short};
use super::{Headline, NO_REQUIREMENT, Report, Subject};
use crate::analysis::Checked;
use crate::analysis::param::{self, Derivation, Evaluation};
use crate::check::{Accuracy, Front, Verdict};
use crate::engine::{CURVE_PRECISION, Curve, Sampling};
use crate::ir::Property;
use crate::number::Real;
use crate::numbers::shown_precision;
use crate::passes::ConstantValue;
use crate::runs::trace_as_text;
use crate::syntax::ast::TimeUnit;
use crate::{formula, text};

pub(super) fn caption(curve: &Curve) -> String {
    let sampling = match curve.sampling {
        Sampling::EveryStep => {
            "Every step was computed. Where steps crowd, the least and the greatest are drawn."
        }
        Sampling::FineGrid => {
            "The times are spaced well within the quickest change that the rates \
             allow. Where they crowd, the least and the greatest are drawn."
        }
        Sampling::Samples => {
            "The value was computed at the marked times, and the line only joins them."
        }
        Sampling::Monotone => {
            "The value moves in one direction only, so between two points it lies between theirs."
        }
    };
    let cut = " The curve stops early, because the rest would take too long. Later values may be \
     higher or lower.";
    format!(
        "{sampling} Each point is within a relative {CURVE_PRECISION:e}.{}",
        if curve.is_whole { "" } else { cut }
    )
}

/// `time_step` is in seconds.
pub(super) fn over_time(property: &str, curve: &Curve, time_step: Option<f64>) -> Chart {
    let end = curve.points.last().map_or(1.0, |point| point.0);
    let in_units = time_step.map(|step| {
        let (unit, milliseconds) = TimeUnit::ALL
            .into_iter()
            .filter(|(unit, _)| *unit != "d")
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
        let marks = line.into_iter().chain([Mark::Dots(points())]).collect();
        Chart { title: "Pareto curve".to_owned(), x, y, marks }
    })
}

pub(super) fn question(property: &Property) -> String {
    match property.name.as_ref().filter(|&name| *name != property.text) {
        Some(name) => format!("{name}: {}", property.text),
        None => property.text.clone(),
    }
}

fn headline(checked: &Checked, accuracy: Accuracy, subject: &Subject<'_>) -> Headline {
    let found = checked.answer.as_ref().map(|answer| &answer.verdict);
    let answer = match (checked.compared.as_ref().or(found), &checked.error) {
        (Some(verdict), _) => text::verdict(verdict, accuracy),
        (None, Some(error)) => format!("None: {}.", error.message),
        (None, None) => "None.".to_owned(),
    };
    let verdict = match (found, checked.band) {
        (_, Some(band)) => text::band(band),
        (Some(Verdict::Bool(true)), _) => "The requirement is met.".to_owned(),
        (Some(Verdict::Bool(false) | Verdict::Infeasible), _) => {
            "The requirement is not met.".to_owned()
        }
        _ if checked.is_unproven() => "The requirement is not known to be met.".to_owned(),
        _ => NO_REQUIREMENT.to_owned(),
    };
    let mission = if checked.property.errors.is_empty() {
        subject.mission(&[&checked.property.value])
    } else {
        "unknown".to_owned()
    };
    Headline { question: question(&checked.property), answer, verdict, mission }
}

impl Report {
    pub fn add_answers(&mut self, subject: &Subject<'_>, results: &[Checked], accuracy: Accuracy) {
        self.title = "Properties";
        self.method.insert(match accuracy {
            Accuracy::Exact => "The equations were solved in fractions. A value marked as exact has no error.".to_owned(),
            Accuracy::Relative(precision) => format!(
                "Every rounding is accounted for, so each true value lies between its bounds. Unless a diagnostic says \
                 otherwise, the value given is within a relative {precision:e} of it."
            ),
        });
        self.inputs.describe(
            subject,
            &Vec::from_iter(results.iter().map(|checked| &checked.property.value)),
        );
        let mut others = Vec::new();
        for checked in results {
            let property = &checked.property.text;
            self.headlines.push(headline(checked, accuracy, subject));
            self.engines.extend(checked.size.map(|size| size.engine));
            let Some(answer) = &checked.answer else { continue };
            match (&checked.curve, &answer.verdict) {
                (Some(curve), _) => self
                    .pictures
                    .push(over_time(property, curve, subject.time_step()).picture(caption(curve))),
                (None, Verdict::Front(front)) => {
                    self.add_pareto(front, &checked.property, accuracy)
                }
                (None, Verdict::Number(value))
                    if value.to_f64().is_finite() && shown_precision(value, accuracy).is_some() =>
                {
                    others.push((property.clone(), value.to_f64()))
                }
                _ => {}
            }
            let listed = answer
                .listed
                .iter()
                .map(|(state, value)| vec![state.clone(), text::verdict(value, accuracy)]);
            self.tables.push(Section::table(property, &["state", "value"], listed));
            if let Some(evidence) = &checked.evidence {
                let heading = format!("A {} for {property}", evidence.kind());
                self.tables.push(Section::text(
                    &heading,
                    trace_as_text(&evidence.trace, &subject.model.names),
                ));
            }
        }
        self.pictures.extend(
            (!others.is_empty()).then(|| {
                Chart::bars("Values without a curve over time", "value", others).picture("")
            }),
        );
    }

    fn add_pareto(&mut self, front: &Front, property: &Property, accuracy: Accuracy) {
        let caption =
            "A strategy attains each point, and tossing a coin between them attains each mixture.";
        self.pictures
            .extend(pareto_charts(front, &property.objectives).map(|chart| chart.picture(caption)));
        let headings: Vec<&str> =
            ["point"].into_iter().chain(property.objectives.iter().map(String::as_str)).collect();
        let rows = text::front_rows(front, accuracy);
        self.tables.push(Section::table("The points of the Pareto curve", &headings, rows));
    }

    pub fn add_formula(
        &mut self,
        subject: &Subject<'_>,
        property: &Property,
        derivation: &Derivation,
        point: &[ConstantValue],
        evaluation: Option<&Evaluation>,
    ) {
        self.title = "Closed form";
        self.method.insert(
            "The states were eliminated symbolically, so the formula is exact wherever its conditions hold. A parameter's \
             influence is the change of the value, in percent, when the parameter rises by one percent. It comes from the \
             formula's derivative at the given point."
                .to_owned(),
        );
        self.engines.push(derivation.engine.size().engine);
        self.inputs.describe(subject, &[&property.value]);
        for row in &mut self.inputs.constants {
            if let Some(ConstantValue { name, value }) =
                point.iter().find(|given| given.name == row[0])
            {
                *row = vec![name.clone(), value.clone(), "the point".to_owned()];
            }
        }
        let accuracy = Accuracy::Relative(param::PRECISION);
        let form = &derivation.form;
        let whole = format!(
            "A formula of {} operations, given below.",
            form.circuit.operations(form.output)
        );
        let value = evaluation.map(|evaluation| {
            format!("{} at the point\n", text::number(&evaluation.value, accuracy))
        });
        self.headlines.push(Headline {
            question: question(property),
            answer: value.unwrap_or_default() + &whole,
            verdict: NO_REQUIREMENT.to_owned(),
            mission: subject.mission(&[&property.value]),
        });
        let gradient =
            evaluation.and_then(|evaluation| evaluation.gradient.as_deref()).unwrap_or_default();
        let name = |influence: &param::Influence| {
            subject.model.names.constants[influence.parameter].clone()
        };
        let bars: Vec<(String, f64)> =
            gradient.iter().map(|influence| (name(influence), influence.elasticity)).collect();
        self.pictures.extend(
            (!bars.is_empty())
                .then(|| Chart::bars("Influence of each parameter", "% per 1%", bars).picture("")),
        );
        let rows = gradient.iter().map(|influence| {
            vec![name(influence), short(influence.elasticity), short(influence.derivative.to_f64())]
        });
        let columns = ["parameter", "% per 1%", "derivative"];
        self.tables.push(Section::table("Influence of each parameter", &columns, rows));
        let hint = if evaluation.is_none() {
            "With a point given by --at, this page also shows the influence of each parameter."
        } else {
            ""
        };
        let formula = formula::as_text(derivation, &property.text, None, accuracy);
        self.tables.push(Section::text("The formula", formula).remarking(hint));
    }
}
