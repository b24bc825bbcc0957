//! What the headings of a table of observations say of their columns, and the note that tells the
//! user how each column was read.

use super::table::{Read, Row};
use super::{Code, Diagnostic, listing, quoted};
use std::collections::BTreeMap;

const FAILURES: &[&str] = &["failures", "events"];
const TIMES: &[&str] = &["hours", "exposure"];
/// These head a time only in a table that is no log.
const OTHER_TIMES: &[&str] = &["hrs", "years", "months", "weeks", "days", "minutes", "seconds"];
const COUNTS: &[&str] = &[
    "count",
    "counts",
    "n",
    "observations",
    "observed",
    "frequency",
    "times",
    "number",
    "occurrences",
    "quantity",
    "total",
    "sum",
];
/// What may stand beside one of `COUNTS`. A `retry count` or a `serial number` counts no outcome.
const COUNTED: &[&str] = &[
    "of",
    "outcome",
    "outcomes",
    "event",
    "events",
    "request",
    "requests",
    "call",
    "calls",
    "case",
    "cases",
    "run",
    "runs",
    "observation",
    "seen",
];
/// The numbers under these tell rows apart or measure something.
const LABELS: &[&str] = &[
    "time",
    "timestamp",
    "date",
    "year",
    "month",
    "week",
    "day",
    "hour",
    "id",
    "row",
    "line",
    "seq",
    "step",
    "batch",
    "serial",
    "duration",
    "latency",
    "ms",
];
const TOTALS: &[&str] = &["total", "sum", "all", "n", "trials", "demands", "tests", "attempts"];
const RATIOS: &[&str] = &[
    "fit",
    "fits",
    "per",
    "rate",
    "ratio",
    "percent",
    "percentage",
    "pct",
    "ppm",
    "fpmh",
    "share",
    "fraction",
    "probability",
    "mean",
    "average",
    "avg",
    "cumulative",
    "running",
    "between",
];
/// Factors that have no one meaning, or that are rare.
const VAGUE_FACTORS: &[&str] =
    &["m", "mm", "mn", "mln", "bn", "billion", "billions", "kilo", "mega", "hundreds", "tsd"];
/// Words that do not change what a time means.
const PLAIN_TIME: &[&str] =
    &["exposure", "time", "operating", "operation", "service", "total", "field", "in", "of", "x"];

pub fn words(heading: &str) -> Vec<String> {
    let words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn has_one_of(heading: &str, wanted: &[&str]) -> bool {
    words(heading).iter().any(|word| wanted.contains(&word.as_str()))
}

/// The columns whose heading holds one of some words.
pub fn columns_among(header: &Row, wanted: &[&str]) -> Vec<usize> {
    (0..header.cells.len()).filter(|&column| has_one_of(header.cell(column), wanted)).collect()
}

/// It is an error if more than one of `columns` could be `what`.
pub fn the_only(header: &Row, columns: &[usize], what: &str) -> Read<Option<usize>> {
    if columns.len() < 2 {
        return Ok(columns.first().copied());
    }
    let headings = quoted(columns.iter().map(|&column| header.cell(column)), "and");
    let error =
        header.error(format!("the columns {headings} could each be {what}"), "in this header");
    Err(error.help("keep one of them, and remove or rename the others").into())
}

pub fn is_count(heading: &str) -> bool {
    let is_plain = |word: &String| COUNTS.contains(&&**word) || COUNTED.contains(&&**word);
    has_one_of(heading, COUNTS) && words(heading).iter().all(is_plain) && !heading.contains('%')
}

/// Whether its numbers are surely no counts of an outcome.
pub fn is_label(heading: &str) -> bool {
    has_one_of(heading, LABELS)
}

/// Whether it counts all outcomes together.
pub fn is_total(heading: &str) -> bool {
    let is_plain = |word: &String| {
        [TOTALS, COUNTS, COUNTED].iter().any(|known| known.contains(&word.as_str()))
    };
    has_one_of(heading, TOTALS) && words(heading).iter().all(is_plain)
}

fn factor(word: &str) -> Option<u64> {
    match word {
        "thousand" | "thousands" | "k" => Some(1_000),
        "million" | "millions" | "mio" => Some(1_000_000),
        _ => None,
    }
}

/// Whether a word may scale a column in a way that samlc cannot be sure of, as `x1000` or `1e6`.
fn is_vague_factor(word: &str) -> bool {
    let is_year = word.parse().is_ok_and(|year: u32| (1901..2100).contains(&year) && year != 2000);
    let number = word.trim_start_matches(['x', 'e']);
    VAGUE_FACTORS.contains(&word) || (number.starts_with(char::is_numeric) && !is_year)
}

/// Refuses a column of counts whose heading says that it holds shares, rates or thousands.
pub fn check_counts(header: &Row, column: usize) -> Read<()> {
    let heading = header.cell(column);
    let is_scaled = |word: &String| factor(word).is_some() || is_vague_factor(word);
    let is_ratio = has_one_of(heading, RATIOS) || heading.contains(['%', '‰', '/']);
    // A small number may only number the outcome.
    if is_ratio || words(heading).iter().filter(|word| word.parse::<u8>().is_err()).any(is_scaled) {
        let message = format!("the heading `{heading}` says that its column holds no plain counts");
        let help = "give how often it happened, on which the confidence depends";
        return Err(header.error(message, "in this header").help(help).into());
    }
    Ok(())
}

/// The seconds in a unit of time. A year has 365 days, as in models.
fn seconds_in(word: &str) -> Option<u64> {
    Some(match word {
        "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3_600,
        "d" | "day" | "days" => 86_400,
        "week" | "weeks" => 604_800,
        "y" | "yr" | "yrs" | "year" | "years" => 31_536_000,
        _ => return None,
    })
}

/// The seconds that a 1 in a column of times stands for. `None` if the heading leaves a doubt.
fn unit_of(heading: &str) -> Option<u64> {
    let all = words(heading);
    let units = Vec::from_iter(all.iter().filter_map(|word| seconds_in(word)));
    let factors = Vec::from_iter(all.iter().filter_map(|word| factor(word)));
    let is_known = |word: &String| {
        PLAIN_TIME.contains(&word.as_str()) || seconds_in(word).or(factor(word)).is_some()
    };
    // Beside a unit, a word outside brackets only says whose time it is, as in `pump hours`.
    let qualifiers = match units[..] {
        [] => all.clone(),
        _ => words(heading.find(['(', '[']).map_or("", |start| &heading[start..])),
    };
    let is_clear = qualifiers.iter().all(is_known)
        && units.iter().all(|&unit| unit == units[0])
        && factors.len() <= 1
        && !all.iter().any(|word| is_vague_factor(word))
        && !heading.contains(['/', '%'])
        && !has_one_of(heading, RATIOS);
    is_clear.then(|| units.first().unwrap_or(&3_600) * factors.first().unwrap_or(&1))
}

/// The columns from which a rate is estimated.
#[derive(Clone, Copy)]
pub struct RateColumns {
    pub failures: usize,
    pub time: usize,
    /// The unit of the times.
    pub seconds: u64,
}

impl RateColumns {
    /// `None` if the header is not one for rates.
    pub fn of(header: &Row) -> Read<Option<RateColumns>> {
        let is_log = !columns_among(header, &["outcome"]).is_empty();
        let times = if is_log { TIMES.to_vec() } else { [TIMES, OTHER_TIMES].concat() };
        let (failures, times) = (columns_among(header, FAILURES), columns_among(header, &times));
        if failures.is_empty() || times.is_empty() {
            return Ok(None);
        }
        failures.iter().try_for_each(|&column| check_counts(header, column))?;
        let failures = the_only(header, &failures, "the failures")?;
        let Some((failures, time)) = failures.zip(the_only(header, &times, "the operating time")?)
        else {
            return Ok(None);
        };
        let heading = header.cell(time);
        let seconds = unit_of(heading).filter(|_| time != failures).ok_or_else(|| {
            header
                .error(format!("the unit of the column `{heading}` is not clear"), "in this header")
                .help("call it `hours`, `days`, `years`, `thousand hours` or `million hours`")
        })?;
        Ok(Some(RateColumns { failures, time, seconds }))
    }

    /// The failures of a row, and its time in the column's unit.
    pub fn read(&self, row: &Row, used: &mut Used) -> Read<(u64, String)> {
        let is_other_unit = |cell: &&String| {
            cell.len() > 1
                && seconds_in(&cell.to_lowercase()).is_some_and(|unit| unit != self.seconds)
        };
        if let Some(unit) = row.cells.iter().find(is_other_unit) {
            let error = row.error(format!("`{unit}` is not the unit of the header"), "in this row");
            return Err(error
                .help("give all times in one unit, and name it in their heading")
                .into());
        }
        used.note(self.failures, || "the failures".to_owned());
        used.note(self.time, || match self.seconds {
            3_600 => "the operating time in hours".to_owned(),
            seconds if seconds < 3_600 => format!("the operating time in units of {seconds} s"),
            seconds => format!("the operating time in units of {} h", seconds as f64 / 3_600.0),
        });
        Ok((row.count(self.failures)?, row.time(self.time)?))
    }
}

/// What each column of one file was taken for.
#[derive(Default)]
pub struct Used {
    roles: BTreeMap<usize, String>,
    pub is_log: bool,
    pub skipped_totals: usize,
}

impl Used {
    pub fn note(&mut self, column: usize, role: impl FnOnce() -> String) {
        self.roles.entry(column).or_insert_with(role);
    }

    pub fn has(&self, column: usize) -> bool {
        self.roles.contains_key(&column)
    }

    pub fn remark(&self, file: &str, header: Option<&Row>) -> Diagnostic {
        let name = |column: usize| match header.map_or("", |header| header.cell(column)) {
            "" => format!("column {}", column + 1),
            heading => format!("column `{heading}`"),
        };
        let roles = self.roles.iter().map(|(&column, role)| format!("{} as {role}", name(column)));
        let mut message = format!("`{file}` is read with {}", listing(roles, "and"));
        if self.is_log {
            message += "; each row is one observation";
        }
        let width = header.map_or(0, |header| header.cells.len());
        let unused = Vec::from_iter((0..width).filter(|&column| !self.has(column)).map(name));
        if !unused.is_empty() {
            message += &format!("; not used: {}", listing(unused, "and"));
        }
        if self.skipped_totals > 0 {
            message += "; rows of totals are skipped";
        }
        Code::ColumnsRead.remark(message)
    }
}
