//! Confidence intervals as text.

use super::layout::{count, percent};
use super::numbers::verdict;
use crate::analysis::confidence::{Advice, Confidence};
use crate::ir::Model;
use crate::number::{representative, round_to_digits, rounded_outwards, show};

pub(super) fn advice(advice: &Advice, model: &Model) -> String {
    let group = &model.groups[advice.group];
    let remedy = match (advice.more, advice.factor) {
        _ if group.is_unobserved() => "It has never been observed.".to_owned(),
        (Some(more), _) if group.exposure.is_some() => format!(
            "At the same rate, about {}{} more of operating time would decide.",
            show(round_to_digits(more as f64, 2)),
            if model.time_step.is_some() { " h" } else { "" }
        ),
        (Some(more), _) => format!(
            "At the same frequencies, about {} of it would decide.",
            count(round_to_digits(more as f64, 2) as u64, "more observation")
        ),
        (_, Some(factor)) => format!(
            "It cannot decide alone; about {} times as many observations of every group would.",
            show(round_to_digits(factor, 2))
        ),
        _ => "The estimate is so close to the threshold that no feasible number of \
             observations would decide."
            .to_owned(),
    };
    format!("    `{}` causes {:.0}% of the width. {remedy}\n", group.name, 100.0 * advice.share)
}

pub fn as_text(results: &[Confidence], property: &str, model: &Model) -> String {
    let mut page = format!("{property}\n");
    if let Some(value) = results.first().and_then(|result| result.value.as_ref()) {
        page += &format!(
            "  = {}  (at the observed frequencies)\n",
            show(round_to_digits(representative(value), 6))
        );
    }
    for result in results {
        let [low, high] = rounded_outwards(result.bounds.low, result.bounds.high, 6);
        let verdict = verdict(result.requirement.as_ref(), result.bounds);
        let verdict = verdict.map(|verdict| format!(": {verdict}")).unwrap_or_default();
        page += &format!(
            "  with {} confidence between {low} and {high}{verdict}\n",
            percent(result.level)
        );
        page.extend(result.advice.as_ref().map(|given| advice(given, model)));
    }
    if results.iter().any(|result| result.relaxed) {
        page += "  These bounds come from a relaxation. They are sound, but may be wider than \
         the data require.\n";
    }
    page
}
