//! Which columns of a file of observations hold what.

use crate::source::table::{FAILURES, HOURS, Row, column_among, rows};
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources};

const COUNTS: &[&str] =
    &["count", "counts", "n", "observations", "observed", "frequency", "times", "number"];
const NO_COUNTS: &[&str] = &["time", "timestamp", "date", "id", "duration", "latency"];

/// As far as a header says.
#[derive(Default)]
pub(super) struct Columns {
    /// Empty without a header.
    pub headings: Vec<String>,
    pub count: Option<usize>,
    pub outcome: Option<usize>,
    /// Those of the failures and of the operating time.
    pub rate: Option<(usize, usize)>,
    /// Columns whose numbers are no counts.
    pub other: Vec<usize>,
}

impl Columns {
    pub fn of(header: &Row) -> Columns {
        let first = |words: &[&str]| column_among(header, words).first().copied();
        let counts = column_among(header, COUNTS);
        let outcome = first(&["outcome", "index"]);
        let mut other = column_among(header, NO_COUNTS);
        // After a column for each outcome, one may sum them up.
        other.extend(first(&["total", "sum"]).filter(|&own| outcome.is_none() && own > 2));
        Columns {
            headings: header.cells.clone(),
            count: counts.first().copied().filter(|_| counts.len() == 1),
            outcome,
            rate: first(FAILURES).zip(first(HOURS)),
            other,
        }
    }
}

/// The text of a log with only the columns of the group and the outcome, or of the outcome alone.
/// Each row stays on its line.
pub(crate) fn with_columns(sources: &Sources, file: FileId, names: &[String]) -> Fallible<String> {
    let headings = match names.len() {
        1 => "outcome,count",
        2 => "group,outcome,count",
        _ => {
            let error = Diagnostic::error(Code::Usage, "`--columns` takes one or two names");
            return Err(error.help("name that of the group, and then that of the outcome").into());
        }
    };
    let rows = rows(sources, file);
    let position =
        |row: &Row, name: &str| row.cells.iter().position(|own| own.eq_ignore_ascii_case(name));
    let header = rows.iter().position(|row| names.iter().any(|name| position(row, name).is_some()));
    let Some((header, rows)) = rows[header.unwrap_or(0)..].split_first() else {
        return Ok(String::new());
    };
    let column = |name: &String| {
        position(header, name).ok_or_else(|| {
            Diagnostic::error(Code::BadObservations, format!("there is no column `{name}`"))
                .at(header.span, "in this header")
                .suggest(name, header.cells.iter().map(String::as_str))
                .into()
        })
    };
    let columns = names.iter().map(column).collect::<Fallible<Vec<usize>>>()?;
    let count = column_among(header, &["count", "counts"]).first().copied();
    let written = &sources.file(file).text;
    let mut text = String::new();
    let mut end = 0;
    for row in std::iter::once(header).chain(rows) {
        let passed = &written[std::mem::replace(&mut end, row.span.end as usize)..end];
        // A file may end its lines with a carriage return alone.
        text += &"\n".repeat(passed.matches('\n').count().max(usize::from(!text.is_empty())));
        let quoted = |cell: &str| match cell.contains([',', '"', '\n', ';', '\t', '|']) {
            true => format!("\"{}\",", cell.replace('"', "\"\"").replace('\n', " ")),
            false => format!("{cell},"),
        };
        if row.span == header.span {
            text += headings;
        } else if !crate::source::table::is_total(row) {
            text.extend(columns.iter().map(|&own| quoted(row.cell(own))));
            text += quoted(count.map_or("1", |own| row.cell(own))).trim_end_matches(',');
        }
    }
    Ok(text + "\n")
}
