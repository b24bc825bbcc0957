//! Critical sets, and the ranking of the failure modes.

use super::layout::{count, indented, large_count, table};
use super::numbers::{digits_for, with_bounds};
use super::runs::trace_as_text;
use crate::analysis::dcca::{Causes, CriticalSet, Importance, Weighing};
use crate::ir::{Names, VarId};
use crate::number::{Real, round_to_digits, rounded_outwards, show};
use crate::source::quoted;
use std::io::Write;

pub const SET_HEADINGS: [&str; 4] = ["critical set", "probability", "share", "steps"];
pub const IMPORTANCE_HEADINGS: [&str; 5] =
    ["mode", "Birnbaum", "Fussell-Vesely", "risk achievement", "risk reduction"];
pub const RANKING_HEADINGS: [&str; 3] = ["without", "probability", "lower by"];

pub(super) fn short(number: &Real, precision: f64) -> String {
    let [value, ..] = with_bounds(number, digits_for(precision) - 1);
    value
}

pub(super) fn members<'a>(modes: &[VarId], names: &'a Names) -> Vec<&'a str> {
    modes.iter().map(|mode| names.variables[mode.0].name.as_str()).collect()
}

pub fn title(set: &CriticalSet, names: &Names) -> String {
    format!("{{{}}}", members(&set.modes, names).join(", "))
}

pub(super) fn percentage(share: Option<f64>) -> String {
    share.map_or("-".to_owned(), |share| format!("{}%", show(round_to_digits(100.0 * share, 3))))
}

pub fn likeliest_first(causes: &Causes) -> impl Iterator<Item = &CriticalSet> {
    causes.by_weight().into_iter().map(|position| &causes.sets[position])
}

pub fn set_rows(causes: &Causes, names: &Names) -> Vec<Vec<String>> {
    let row = |set: &CriticalSet| {
        let steps = set.trace.as_ref().map(|trace| (trace.entries.len() - 1).to_string());
        let probability = short(&set.probability, causes.precision);
        vec![
            title(set, names),
            probability,
            percentage(causes.share(set)),
            steps.unwrap_or("-".to_owned()),
        ]
    };
    likeliest_first(causes).map(row).collect()
}

/// Empty if the failures may come in any order, or that is not known.
pub(super) fn order(set: &CriticalSet, names: &Names) -> String {
    let pairs = set.order.as_deref().unwrap_or_default();
    let worded = |&[first, second]: &[VarId; 2]| match pairs.contains(&[second, first]) {
        true => (first < second).then(|| members(&[first, second], names).join(" together with ")),
        false => Some(members(&[first, second], names).join(" no later than ")),
    };
    Vec::from_iter(pairs.iter().filter_map(worded)).join(", ")
}

/// One for each set whose failures must come in some order.
pub fn orders(causes: &Causes, names: &Names) -> Vec<String> {
    let ordered =
        likeliest_first(causes).filter(|set| set.order.iter().any(|pairs| !pairs.is_empty()));
    ordered.map(|set| format!("{} needs {}.", title(set, names), order(set, names))).collect()
}

/// Those of the likeliest sets, each under its heading, with only the variables that bear on it.
pub fn traces(causes: &Causes, most: usize, names: &Names) -> Vec<[String; 2]> {
    let shown = |set: &CriticalSet| {
        let mut trace = set.trace.clone()?;
        for entry in &mut trace.entries {
            entry
                .changes
                .retain(|(variable, _)| set.relevant.iter().all(|all| all.contains(variable)));
        }
        Some([
            format!("A shortest trace with {}:", title(set, names)),
            trace_as_text(&trace, names),
        ])
    };
    likeliest_first(causes).take(most).filter_map(shown).collect()
}

/// Four digits, or its bounds if a difference has left fewer.
fn measure(number: &Option<Real>) -> String {
    match number {
        None => "-".to_owned(),
        Some(number @ (Real::Exact(_) | Real::Infinite { .. })) => short(number, 1e-3),
        Some(number) if number.is_within(1e-3) => with_bounds(number, 4)[0].clone(),
        Some(number) => with_bounds(number, 2)[1..].join(" to "),
    }
}

fn measures(importance: &Importance) -> [&Option<Real>; 4] {
    let Importance { birnbaum, fussell_vesely, achievement, reduction, .. } = importance;
    [birnbaum, fussell_vesely, achievement, reduction]
}

pub fn importance_rows(importance: &[Importance], names: &Names) -> Vec<Vec<String>> {
    let row = |importance: &Importance| {
        let name = names.variables[importance.mode.0].name.clone();
        std::iter::once(name).chain(measures(importance).map(measure)).collect()
    };
    importance.iter().map(row).collect()
}

/// The sets, the likeliest first.
pub fn write_csv(causes: &Causes, names: &Names, out: &mut dyn Write) -> std::io::Result<()> {
    let headings = ["modes", "size", "probability", "lower", "upper", "share", "order"];
    let row = |set: &CriticalSet| {
        let mut row = vec![members(&set.modes, names).join(" "), set.modes.len().to_string()];
        row.extend(with_bounds(&set.probability, digits_for(causes.precision)));
        row.push(
            causes.share(set).map(|share| show(round_to_digits(share, 6))).unwrap_or_default(),
        );
        row.push(order(set, names));
        row
    };
    let headings = headings.map(str::to_owned).to_vec();
    super::csv::write(std::iter::once(headings).chain(likeliest_first(causes).map(row)), out)
}

/// What a probability is the worst case of. `within` is the mission, as it was written.
pub fn horizon(weighing: Weighing, within: Option<&str>, is_continuous: bool) -> String {
    let unit = if is_continuous { "h" } else { "steps" };
    let mission = within.map(|time| match time.parse::<f64>() {
        Ok(_) => format!("{time} {unit}"),
        Err(_) => time.to_owned(),
    });
    match (weighing, mission) {
        (Weighing::Ever, None) => "ever occurring".to_owned(),
        (Weighing::Ever, Some(mission)) => format!("within {mission}"),
        (Weighing::End, Some(mission)) => format!("holding after {mission}"),
        (Weighing::Average, Some(mission)) => format!("holding, on average over {mission}"),
        (_, None) => "holding, on average in the long run".to_owned(),
    }
}

pub fn ranking_rows(causes: &Causes, names: &Names) -> Vec<Vec<String>> {
    let rows = causes.ranking.iter().flat_map(|ranking| {
        ranking.without.iter().map(move |(mode, risk)| {
            vec![
                names.variables[mode.0].name.clone(),
                short(risk, ranking.precision),
                match ranking.reduction(risk) {
                    ..0.0 => "it is higher".to_owned(),
                    share => {
                        let digits = 4.min(digits_for(ranking.precision) - 1);
                        format!("{}%", show(round_to_digits(100.0 * share, digits)))
                    }
                },
            ]
        })
    });
    rows.collect()
}

pub const ORDER_HEADINGS: [&str; 2] = ["modes in a set", "sets"];

/// Empty if the list of sets shows it anyway.
pub fn order_rows(causes: &Causes) -> Vec<Vec<String>> {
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
pub fn finding(causes: &Causes) -> String {
    let up_to = |order| count(order as u64, "mode");
    let limit = causes.limited_to.map_or(String::new(), |order| {
        format!(" of up to {}. Larger sets were not searched", up_to(order))
    });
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

/// Names the modes whose failure keeps the hazard away, if there are any.
pub fn prevention(causes: &Causes, names: &Names) -> Option<String> {
    let preventing = &causes.ranking.as_ref()?.preventing;
    let modes = quoted(preventing.iter().map(|(mode, _)| &names.variables[mode.0].name), "or");
    (!preventing.is_empty()).then(|| {
        format!(
            "A failure of {modes} can prevent the hazard, which is likelier without it. A set's \
             probability assumes that no other mode occurs, so it may exceed the total."
        )
    })
}

pub fn beyond(causes: &Causes) -> Option<String> {
    let [_, most] = rounded_outwards(0.0, causes.beyond?, 2);
    Some(format!("All larger sets together add at most {most} to what the listed ones cause."))
}

pub fn guarantee(causes: &Causes) -> String {
    let ranked = causes.ranking.as_ref().map(|ranking| ranking.precision);
    let ranked = ranked.filter(|&rough| rough != causes.precision);
    let exception =
        ranked.map(|precision| format!(", and those without a mode within {precision:e}"));
    format!("within a relative {:e}{}", causes.precision, exception.unwrap_or_default())
}

/// `horizon` words the time that the probabilities are about.
pub fn as_text(causes: &Causes, horizon: &str, traces: usize, names: &Names) -> String {
    let mut page = finding(causes) + "\n";
    if causes.sets.is_empty() && causes.limited_to.is_none() {
        return page;
    }
    if !causes.lists_all() {
        page += &format!("\n{}", table(&ORDER_HEADINGS, order_rows(causes).into_iter()));
    }
    if !causes.sets.is_empty() {
        page += &format!("\n{}", table(&SET_HEADINGS, set_rows(causes, names).into_iter()));
    }
    let orders = orders(causes, names);
    if !orders.is_empty() {
        page += &format!("\nThe order of the failures matters:\n{}", indented(&orders.join("\n")));
    }
    for [heading, trace] in self::traces(causes, traces, names) {
        page += &format!("\n  {heading}\n{}", indented(&trace));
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
        page.extend(prevention(causes, names).map(|sentences| sentences + "\n"));
        page += "\n";
        page += &table(&RANKING_HEADINGS, ranking_rows(causes, names).into_iter());
    }
    if let Some(importance) = &causes.importance {
        page += &format!(
            "\n{}",
            table(&IMPORTANCE_HEADINGS, importance_rows(importance, names).into_iter())
        );
    }
    page += &format!(
        "\nEach probability is the worst case of the hazard {horizon}, {}.\n",
        guarantee(causes)
    );
    if causes.ranking.as_ref().is_some_and(|ranking| ranking.risk.is_one())
        && causes.weighing == Weighing::Ever
    {
        page +=
            "Given enough time the hazard is certain, so `--within` a mission time tells more.\n";
    }
    page
}
