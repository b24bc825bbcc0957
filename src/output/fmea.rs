//! The table of failure modes and their effects.

use super::causes::{percentage, prevention, short};
use super::layout::{count, table};
use crate::analysis::fmea::{Effect, Fmea, Row};
use crate::ir::Names;
use crate::number::{round_to_digits, show};
use std::io::Write;

fn caused_alone(row: &Row, hazards: &[String]) -> String {
    let alone = hazards.iter().zip(&row.effects).filter(|(_, effect)| effect.order == Some(1));
    Vec::from_iter(alone.map(|(hazard, _)| hazard.as_str())).join(", ")
}

fn headings(leading: &[&str], hazards: &[String]) -> Vec<String> {
    let shares = hazards.iter().map(|hazard| format!("share of {hazard}"));
    leading.iter().map(|&word| word.to_owned()).chain(shares).collect()
}

fn number(value: f64) -> String {
    show(round_to_digits(value, 6))
}

/// With their headings.
pub(super) fn rows(
    fmea: &Fmea,
    hazards: &[String],
    names: &Names,
) -> (Vec<String>, Vec<Vec<String>>) {
    let row = |row: &Row| {
        let (rate, per) = row.occurrence.parts();
        let leading = [
            names.variables[row.mode.0].name.clone(),
            format!("{} per {per}", rate.map_or("varies".to_owned(), number)),
            Some(caused_alone(row, hazards))
                .filter(|text| !text.is_empty())
                .unwrap_or("-".to_owned()),
            row.order().map_or("-".to_owned(), |order| order.to_string()),
        ];
        let share = |effect: &Effect| match effect.prevents {
            true => "prevents it".to_owned(),
            false => percentage(effect.share),
        };
        leading.into_iter().chain(row.effects.iter().map(share)).collect()
    };
    let headings = headings(&["failure mode", "rate", "causes alone", "order"], hazards);
    (headings, fmea.rows.iter().map(row).collect())
}

/// `horizon` words the time that the probabilities are about.
pub fn as_text(fmea: &Fmea, hazards: &[String], horizon: &str, names: &Names) -> String {
    let singles = fmea.rows.iter().filter(|row| row.order() == Some(1)).count();
    let mut page = match singles {
        0 => "There is no single point of failure.\n".to_owned(),
        1 => "There is 1 single point of failure.\n".to_owned(),
        _ => format!("There are {singles} single points of failure.\n"),
    };
    for (hazard, causes) in hazards.iter().zip(&fmea.causes) {
        if causes.orders.contains_key(&0) {
            page += &format!("This is a design fault: {hazard} can occur without any failure.\n");
        }
    }
    let (headings, rows) = rows(fmea, hazards, names);
    let headings = Vec::from_iter(headings.iter().map(String::as_str));
    page += &format!("\n{}\n", table(&headings, rows.into_iter()));
    for (hazard, causes) in hazards.iter().zip(&fmea.causes) {
        if let Some(ranking) = &causes.ranking {
            let risk = short(&ranking.risk, causes.precision);
            page += &format!("The worst case of {hazard} {horizon}: {risk}.\n");
        }
        page.extend(prevention(causes, names).map(|sentences| sentences + "\n"));
    }
    page += "A mode's share is how much that probability would fall if the mode never occurred.\n";
    if let Some(order) = fmea.causes.iter().find_map(|causes| causes.limited_to) {
        page += &format!("Sets of more than {} were not searched.\n", count(order as u64, "mode"));
    }
    page
}

pub fn write_csv(
    fmea: &Fmea,
    hazards: &[String],
    names: &Names,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let row = |row: &Row| {
        let (rate, per) = row.occurrence.parts();
        let leading = [
            names.variables[row.mode.0].name.clone(),
            rate.map(number).unwrap_or_default(),
            per.to_owned(),
            caused_alone(row, hazards),
            row.order().map(|order| order.to_string()).unwrap_or_default(),
        ];
        let shares = row.effects.iter().map(|effect| effect.share.map(number).unwrap_or_default());
        leading.into_iter().chain(shares).collect()
    };
    let headings = headings(&["mode", "rate", "per", "causes alone", "order"], hazards);
    super::csv::write(std::iter::once(headings).chain(fmea.rows.iter().map(row)), out)
}
