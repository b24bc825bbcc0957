//! Which columns of a file of observations hold what.

use crate::source::headings::{RateColumns, columns_among, is_count, the_only};
use crate::source::table::{Read, Row, is_total, is_word_for_total, rows};
use crate::source::{Code, Fallible, FileId, Sources};

/// As far as a header says.
#[derive(Default)]
pub(super) struct Columns {
    pub count: Option<usize>,
    pub outcome: Option<usize>,
    pub rate: Option<RateColumns>,
}

fn counts_in(header: &Row) -> Vec<usize> {
    // Among the many columns of a log, a `total` may be that of anything.
    let is_vague = |heading: &str| header.cells.len() > 3 && is_word_for_total(heading);
    let counts = |heading: &str| is_count(heading) && !is_vague(heading);
    (0..header.cells.len()).filter(|&column| counts(header.cell(column))).collect()
}

impl Columns {
    pub fn of(header: &Row) -> Read<Columns> {
        let counts = counts_in(header);
        let mut outcomes = columns_among(header, &["outcome", "index"]);
        outcomes.retain(|column| !counts.contains(column));
        // Headings such as `outcome 1` and `outcome 2` stand over counts.
        outcomes.retain(|&column| !header.cell(column).ends_with(char::is_numeric));
        Ok(Columns {
            count: counts.first().copied().filter(|_| counts.len() == 1),
            outcome: the_only(header, &outcomes, "the outcome")?,
            rate: RateColumns::of(header)?,
        })
    }
}

/// The text of a log with only the columns of the group and the outcome, or of the outcome alone.
/// Each row stays on its line.
pub fn with_columns(sources: &Sources, file: FileId, names: &[String]) -> Fallible<String> {
    let headings = match names.len() {
        1 => "outcome",
        2 => "group,outcome",
        _ => {
            let error = Code::Usage.error("`--columns` takes one or two names");
            return Err(error.help("name that of the group, and then that of the outcome").into());
        }
    };
    let rows = rows(sources, file);
    let position =
        |row: &Row, name: &str| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let header = rows.iter().position(|row| names.iter().any(|name| position(row, name).is_some()));
    let Some((header, rows)) = rows[header.unwrap_or(0)..].split_first() else {
        return Ok(String::new());
    };
    let column = |name: &String| {
        let fits = |column: &usize| header.cell(*column).eq_ignore_ascii_case(name);
        let fitting = Vec::from_iter((0..header.cells.len()).filter(fits));
        the_only(header, &fitting, "meant")?.ok_or_else(|| {
            let error = Code::BadObservations
                .error(format!("there is no column `{name}`"))
                .at(header.span, "in this header");
            error.suggest(name, header.cells.iter().map(String::as_str)).into()
        })
    };
    let mut columns = names.iter().map(column).collect::<Fallible<Vec<usize>>>()?;
    let mut counts = counts_in(header);
    counts.retain(|column| columns_among(header, &["count", "counts"]).contains(column));
    let count = the_only(header, &counts, "the count")?;
    columns.extend(count);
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
            text += if count.is_some() { ",count" } else { "," };
        } else if !is_total(row) {
            text.extend(columns.iter().map(|&column| quoted(row.cell(column))));
        }
    }
    Ok(text + "\n")
}
