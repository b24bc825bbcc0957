//! Counts and tables in plain text.

use crate::number::{round_to_digits, show};
use num_bigint::BigUint;

/// `1,234 states`.
pub fn count(number: u64, noun: &str) -> String {
    let digits = number.to_string();
    let thousands: Vec<_> =
        digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", thousands.join(","), if number == 1 { "" } else { "s" })
}

/// Columns as wide as their contents, each line indented.
pub fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        std::iter::once(headings.iter().map(|heading| (*heading).to_owned()).collect())
            .chain(rows)
            .collect();
    let widths: Vec<usize> = (0..headings.len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

pub fn percent(share: f64) -> String {
    format!("{}%", show(round_to_digits(100.0 * share, 10)))
}

/// As [`count`], and rounded where the digits would be too many to read.
pub fn large_count(number: &BigUint, noun: &str) -> String {
    match u64::try_from(number).ok().filter(|&value| value < 10_u64.pow(15)) {
        Some(number) => count(number, noun),
        None => {
            let digits = number.to_string();
            format!("about {}.{}e{} {noun}s", &digits[..1], &digits[1..3], digits.len() - 1)
        }
    }
}
