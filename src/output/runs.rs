//! Traces, strategies and estimates from random runs.

use super::layout::{count, percent, table};
use super::numbers::verdict;
use crate::analysis::simulate::Estimate;
use crate::check::Memory;
use crate::engine::Strategy;
use crate::explore::{Entry, Trace};
use crate::ir::{ActionId, Names, VarId};
use crate::number::{round_to_digits, rounded_outwards, show};
use crate::source::Sources;
use std::collections::BTreeSet;

/// A table with a column for each variable that changes. A cell is empty where its value stays.
pub fn trace_as_text(trace: &Trace, names: &Names) -> String {
    let entries = &trace.entries;
    let changes = entries.iter().skip(1).flat_map(|entry| &entry.changes);
    let changing: BTreeSet<VarId> = changes.map(|&(variable, _)| variable).collect();
    let shown =
        |&(variable, value): &(VarId, i64)| names.value(names.variables[variable.0].ty, value);
    let name = |variable: &VarId| names.variables[variable.0].name.as_str();
    let has_times = entries[0].time.is_some();
    let has_actions = entries.iter().any(|entry| entry.action != ActionId::UNNAMED);
    let leading = [Some("step"), has_times.then_some("time"), has_actions.then_some("action")];
    let headings: Vec<&str> =
        leading.into_iter().flatten().chain(changing.iter().map(name)).collect();
    let row = |(step, entry): (usize, &Entry)| {
        let time = entry.time.map(|time| show(round_to_digits(time, 6)));
        let leading = [
            Some(step.to_string()),
            time,
            has_actions.then(|| names.actions[entry.action.0].clone()),
        ];
        let cell = |variable: &VarId| {
            entry.changes.iter().find(|change| change.0 == *variable).map(shown).unwrap_or_default()
        };
        leading.into_iter().flatten().chain(changing.iter().map(cell)).collect()
    };
    let matters = |(step, entry): &(usize, &Entry)| {
        !entry.changes.is_empty() || entry.action != ActionId::UNNAMED || step + 1 == entries.len()
    };
    let mut text = table(&headings, entries.iter().enumerate().filter(matters).map(row));
    let steady = entries[0].changes.iter().filter(|change| !changing.contains(&change.0));
    let steady: Vec<String> =
        steady.map(|change| format!("{}={}", name(&change.0), shown(change))).collect();
    text.extend((!steady.is_empty()).then(|| format!("  throughout: {}\n", steady.join(", "))));
    text.extend(trace.repeats.map(|step| format!("  and so on for ever, as from step {step}\n")));
    text
}

pub fn write_strategy(
    strategy: &Strategy,
    names: &Names,
    sources: &Sources,
    out: &mut dyn std::io::Write,
) -> std::io::Result<()> {
    let declared = || strategy.variables.iter().map(|variable| &names.variables[variable.0]);
    // These hold a space, so no variable can have their names.
    let headings = declared()
        .map(|variable| variable.name.clone())
        .chain(["from step", "take action", "take choice", "at line:column"].map(str::to_owned));
    let has_memory = strategy.rules.iter().any(|rule| rule.memory.is_some());
    let further = ["for point", "in plan", "plan's chance", "with memory", "next memory"];
    let headings = headings.chain(further.into_iter().filter(|_| has_memory).map(str::to_owned));
    let mut places = hashbrown::HashMap::new();
    let rows = strategy.rules.iter().map(|rule| {
        let values =
            declared().zip(&rule.values).map(|(variable, &value)| names.value(variable.ty, value));
        let mut place = |span| {
            let (line, column) = *places.entry(span).or_insert_with(|| sources.position(span));
            format!("{line}:{column}")
        };
        let picked = rule.choice.iter().flat_map(|choice| &choice.1);
        let (picks, places): (Vec<&str>, Vec<String>) =
            picked.map(|(pick, span)| (pick.as_str(), place(*span))).unzip();
        values
            .chain([
                rule.from.to_string(),
                rule.choice
                    .as_ref()
                    .map(|choice| names.actions[choice.0.0].clone())
                    .unwrap_or_default(),
                picks.join("; "),
                places.join("; "),
            ])
            .chain(rule.memory.into_iter().flat_map(|Memory { plan, before, after }| {
                let [point, number, before, after] =
                    [plan.point + 1, plan.number + 1, before, after]
                        .map(|number| number.to_string());
                [point, number, show(plan.share), before, after]
            }))
            .collect()
    });
    super::csv::write(std::iter::once(headings.collect()).chain(rows), out)
}

pub fn estimate_as_text(estimate: &Estimate, property: &str, level: f64) -> String {
    let [low, high] = rounded_outwards(estimate.bounds.low, estimate.bounds.high, 4);
    let verdict = verdict(estimate.requirement.as_ref(), estimate.bounds)
        .map(|verdict| format!(": {verdict}"))
        .unwrap_or_default();
    let value = show(round_to_digits(estimate.value, 4));
    let runs = count(estimate.runs, "run");
    format!(
        "{property}\n  ≈ {value}  (from {runs})\n  with {} confidence between {low} \
         and {high}{verdict}\n",
        percent(level)
    )
}
