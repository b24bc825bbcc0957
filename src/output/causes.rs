//! Critical sets, and the ranking of the failure modes.

use super::layout::{count, indented, large_count, table};
use super::numbers::{digits_for, with_bounds};
use super::runs::trace_as_text;
use crate::analysis::dcca::{Causes, CriticalSet};
use crate::ir::{Names, VarId};
use crate::number::{Real, round_to_digits, rounded_outwards, show};

pub(crate) const SET_HEADINGS: [&str; 3] = ["critical set", "probability", "steps"];
pub(crate) const RANKING_HEADINGS: [&str; 3] = ["without", "probability", "lower by"];

fn short(number: &Real, precision: f64) -> String {
    let [value, ..] = with_bounds(number, digits_for(precision) - 1);
    value
}

pub(super) fn members<'a>(modes: &[VarId], names: &'a Names) -> Vec<&'a str> {
    modes.iter().map(|mode| names.variables[mode.0].name.as_str()).collect()
}

pub(crate) fn set_row(set: &CriticalSet, precision: f64, names: &Names) -> Vec<String> {
    let steps =
        set.trace.as_ref().map_or("-".to_owned(), |trace| (trace.entries.len() - 1).to_string());
    vec![
        format!("{{{}}}", members(&set.modes, names).join(", ")),
        short(&set.probability, precision),
        steps,
    ]
}

pub(crate) fn ranking_rows(causes: &Causes, names: &Names) -> Vec<Vec<String>> {
    let rows = causes.ranking.iter().flat_map(|ranking| {
        ranking.without.iter().map(move |(mode, risk)| {
            vec![
                names.variables[mode.0].name.clone(),
                short(risk, ranking.precision),
                format!(
                    "{}%",
                    show(round_to_digits(
                        100.0 * ranking.reduction(risk),
                        4.min(digits_for(ranking.precision) - 1)
                    ))
                ),
            ]
        })
    });
    rows.collect()
}

pub(crate) const ORDER_HEADINGS: [&str; 2] = ["modes in a set", "sets"];

/// Empty if the list of sets shows it anyway.
pub(crate) fn order_rows(causes: &Causes) -> Vec<Vec<String>> {
    let orders = causes.orders.iter().filter(|_| !causes.lists_all());
    orders.map(|(size, count)| vec![size.to_string(), count.to_string()]).collect()
}

fn selection(causes: &Causes) -> String {
    let listed = count(causes.sets.len() as u64, "set");
    match causes.was_preselected {
        true => format!(" The list has the likeliest {listed} of those whose modes are likeliest."),
        false => format!(" The list has the likeliest {listed}."),
    }
}

/// What was found, in a sentence or two.
pub(crate) fn finding(causes: &Causes) -> String {
    let limit = causes
        .limited_to
        .map(|order| {
            format!(" of up to {}. Larger sets were not searched", count(order as u64, "mode"))
        })
        .unwrap_or_default();
    match &causes.sets[..] {
        [only] if only.modes.is_empty() => {
            "This is a design fault: the hazard can occur without any failure.".to_owned()
        }
        [] if limit.is_empty() => {
            "There is no critical set: the hazard cannot occur, whatever fails.".to_owned()
        }
        [] => format!("There is no critical set{limit}."),
        _ => format!(
            "There {} {}{limit}.{}",
            if causes.total() == 1_u8.into() { "is" } else { "are" },
            large_count(&causes.total(), "minimal critical set"),
            if causes.lists_all() { String::new() } else { selection(causes) },
        ),
    }
}

pub(crate) fn beyond(causes: &Causes) -> Option<String> {
    let [_, most] = rounded_outwards(0.0, causes.beyond?, 2);
    Some(format!("All larger sets together add at most {most} to what the listed ones cause."))
}

pub(crate) fn guarantee(causes: &Causes) -> String {
    let ranked = causes
        .ranking
        .as_ref()
        .map(|ranking| ranking.precision)
        .filter(|&own| own != causes.precision);
    let exception =
        ranked.map(|precision| format!(", and those without a mode within {precision:e}"));
    format!("within a relative {:e}{}", causes.precision, exception.unwrap_or_default())
}

/// `horizon` words the time that the probabilities are about.
pub(crate) fn as_text(causes: &Causes, horizon: &str, traces: usize, names: &Names) -> String {
    let mut page = finding(causes) + "\n";
    if causes.sets.is_empty() && causes.limited_to.is_none() {
        return page;
    }
    if !causes.lists_all() {
        page += &format!("\n{}", table(&ORDER_HEADINGS, order_rows(causes).into_iter()));
    }
    if !causes.sets.is_empty() {
        page += &format!(
            "\n{}",
            table(
                &SET_HEADINGS,
                causes.sets.iter().map(|set| set_row(set, causes.precision, names))
            )
        );
    }
    for (set, trace) in
        causes.sets.iter().take(traces).filter_map(|set| Some((set, set.trace.as_ref()?)))
    {
        page += &format!(
            "\n  A shortest trace with {}:\n{}",
            set_row(set, causes.precision, names)[0],
            indented(&trace_as_text(trace, names))
        );
    }
    if causes.sets.len() > traces && traces > 0 {
        page += "\n  `--traces N` shows more traces.\n";
    }
    if let Some(ranking) = causes.ranking.as_ref().filter(|ranking| !ranking.without.is_empty()) {
        page += &format!(
            "\nWith all failure modes, the probability is {}.\n",
            short(&ranking.risk, causes.precision)
        );
        page += &beyond(causes).map(|sentence| sentence + "\n").unwrap_or_default();
        page += "\n";
        page += &table(&RANKING_HEADINGS, ranking_rows(causes, names).into_iter());
    }
    page += &format!(
        "\nEach probability is the worst case of the hazard {horizon}, {}.\n",
        guarantee(causes)
    );
    if causes.ranking.as_ref().is_some_and(|ranking| ranking.risk.is_one()) {
        page +=
            "Given enough time the hazard is certain, so `--within` a mission time tells more.\n";
    }
    page
}
