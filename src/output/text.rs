//! Results as people read them.

use super::layout::{count, indented, large_count, percent, table};
use super::numbers::{digits_for, ends, shown_precision, with_bounds};
use super::runs::trace_as_text;
use crate::analysis::integrity::{Band, Basis, Demand};
use crate::analysis::{Checked, Summary};
use crate::check::{Accuracy, Front, Verdict};
use crate::ir::{Mean, Measure, Model, Names};
use crate::number::{Real, rounded_outwards};
use std::fmt::Write;

pub fn model(summary: &Summary) -> String {
    let kind = summary
        .model_type
        .map_or("model".to_owned(), |model_type| model_type.keyword().to_uppercase());
    match summary.size {
        None => match &summary.reachable {
            Some(states) => format!("{kind} with {}", large_count(states, "state")),
            None => kind,
        },
        Some(size) if size.choices == size.states => {
            let states = count(size.states as u64, "state");
            format!("{kind} with {states} and {}", count(size.transitions, "transition"))
        }
        Some(size) => {
            let states = count(size.states as u64, "state");
            let choices = count(size.choices as u64, "choice");
            format!("{kind} with {states}, {choices} and {}", count(size.transitions, "transition"))
        }
    }
}

fn only_bounds(real: &Real) -> String {
    let [lower, upper] = ends(real);
    format!("unknown  (guaranteed between {lower} and {upper})")
}

pub fn number(real: &Real, accuracy: Accuracy) -> String {
    let Some(precision) = shown_precision(real, accuracy) else { return only_bounds(real) };
    let [value, lower, upper] = with_bounds(real, digits_for(precision));
    match (real, accuracy) {
        (Real::Infinite { .. }, _) => value,
        (Real::Exact(exact), _) if exact.is_integer() => format!("{exact}  (exact)"),
        (Real::Exact(exact), Accuracy::Exact) => format!("{exact}  (exact; about {value})"),
        _ if Real::parse_signed(&value).as_ref() == Some(real) => format!("{value}  (exact)"),
        _ => format!("{value}  (guaranteed between {lower} and {upper})"),
    }
}

pub(super) fn verdict(verdict: &Verdict, accuracy: Accuracy) -> String {
    match verdict {
        Verdict::Bool(holds) => holds.to_string(),
        Verdict::Int(integer) => integer.to_string(),
        Verdict::Symbol(name) => name.clone(),
        Verdict::Number(real) => number(real, accuracy),
        Verdict::Range(least, greatest) => {
            format!("from {}\n    to {}", number(least, accuracy), number(greatest, accuracy))
        }
        Verdict::Unfinished(real) => only_bounds(real),
        Verdict::Front(front) if front.gap == 0.0 => {
            format!("a Pareto curve through {}  (exact)", count(front.points.len() as u64, "point"))
        }
        Verdict::Front(front) => format!(
            "a Pareto curve through {}  (no strategy beats it by more than {})",
            count(front.points.len() as u64, "point"),
            percent(front.gap)
        ),
        Verdict::Infeasible => "infeasible  (no strategy meets the thresholds)".to_owned(),
        Verdict::Undecided => "undecided".to_owned(),
    }
}

/// The number of each point, and its values.
pub(super) fn front_rows(front: &Front, accuracy: Accuracy) -> Vec<Vec<String>> {
    let cell = |value: &Real| match (value, accuracy) {
        (Real::Exact(exact), Accuracy::Exact) => exact.to_string(),
        _ => with_bounds(value, digits_for(shown_precision(value, accuracy).unwrap_or(1.0)))[0]
            .clone(),
    };
    let row = |(number, point): (u32, &Vec<Real>)| {
        [number.to_string()].into_iter().chain(point.iter().map(cell)).collect()
    };
    (1..).zip(&front.points).map(row).collect()
}

pub(super) fn band(band: Band) -> String {
    let (mode, measure) = match band.demand {
        Demand::Low => ("low demand", "PFDavg"),
        Demand::High => ("high demand", "PFH"),
    };
    let limit = band.demand.decade(band.level.max(1));
    let finding = match band.level {
        0 => format!("no SIL in {mode}, which needs a {measure} below 1e-{limit}"),
        level => format!("SIL {level} in {mode}: the {measure} is below 1e-{limit}"),
    };
    let most = match band.measure.is_finite() {
        true => format!("at most {}", rounded_outwards(0.0, band.measure, 3)[1]),
        false => "infinite".to_owned(),
    };
    let basis = match band.basis {
        Basis::AsShown => String::new(),
        Basis::HoursAtRisk => format!("; per hour without the hazard, it is {most}"),
        Basis::Percentile => {
            format!(
                "; at the 95th percentile of the uncertain constants, it is estimated as {most}"
            )
        }
        Basis::Confidence => format!("; with 95% confidence in the observations, it is {most}"),
    };
    let edge = if band.is_on_the_edge { "; the bounds also reach into the next band" } else { "" };
    finding + &basis + edge
}

/// Says the units that the properties do not.
pub fn units(results: &[Checked], model: &Model) -> &'static str {
    let is_frequency = |checked: &Checked| {
        let measure = checked.property.value.as_query().map(|query| &query.measure);
        matches!(measure, Some(Measure::Mean(Mean { frequency: Some(_), .. })))
    };
    match model.time_step {
        _ if model.is_continuous() => "Times are in hours, and frequencies per hour.\n",
        Some(_) if results.iter().any(is_frequency) => "Frequencies are per hour.\n",
        _ => "",
    }
}

pub fn result(checked: &Checked, accuracy: Accuracy, names: &Names) -> String {
    let name = checked.property.name.as_ref().filter(|&name| *name != checked.property.text);
    let name = name.map(|name| format!("\"{name}\": ")).unwrap_or_default();
    let mut text = format!("{name}{}\n", checked.property.text);
    let Some(answer) = &checked.answer else { return text + "  no answer\n" };
    for (state, value) in &answer.listed {
        let _ = writeln!(text, "  ({state}): {}", verdict(value, accuracy));
    }
    let _ = writeln!(text, "  = {}", verdict(&answer.verdict, accuracy));
    if let Verdict::Front(front) = &answer.verdict {
        let headings: Vec<&str> = ["point"]
            .into_iter()
            .chain(checked.property.objectives.iter().map(String::as_str))
            .collect();
        text += &indented(&table(&headings, front_rows(front, accuracy).into_iter()));
    }
    text.extend(checked.band.map(|earned| format!("  {}\n", band(earned))));
    if let Some(evidence) = &checked.evidence {
        let trace = indented(&trace_as_text(&evidence.trace, names));
        let _ = write!(text, "  {}:\n{trace}", evidence.kind());
    }
    text
}
