//! Reads CSV as spreadsheets save it: with commas, semicolons or tabs, quotes, and empty rows.

use super::{FileId, Sources, Span};

pub(crate) struct Row {
    /// Trimmed, and without empty cells at the end.
    pub cells: Vec<String>,
    pub span: Span,
}

/// Words by which a header names the columns for a rate.
pub(crate) const FAILURES: &[&str] = &["failures", "events"];
pub(crate) const HOURS: &[&str] = &["hours", "exposure"];

impl Row {
    /// Empty beyond its end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// A time from 0, as a decimal number with a point. The error says why the cell is none.
    pub fn hours(&self, column: usize) -> Result<String, &'static str> {
        let cell = self.cell(column);
        if let Ok(whole) = whole_number(cell) {
            return Ok(whole.to_string());
        }
        let decimals = cell.rsplit_once(',').map(|(_, last)| last.len());
        let text = cell.replace(',', ".");
        match text.parse::<f64>() {
            _ if decimals == Some(3) => {
                Err("it could mean thousands or decimals; write it without a separator")
            }
            Ok(hours)
                if (0.0..1e100).contains(&hours)
                    && text.starts_with(|c: char| c.is_ascii_digit()) =>
            {
                Ok(text)
            }
            _ => Err("a time is a number from 0"),
        }
    }
}

/// The columns whose heading holds one of some words.
pub(crate) fn column_among(header: &Row, words: &[&str]) -> Vec<usize> {
    let is_among = |cell: &str| {
        cell.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
    };
    (0..header.cells.len()).filter(|&column| is_among(header.cell(column))).collect()
}

/// Whether a row only sums up the others.
pub(crate) fn is_total(row: &Row) -> bool {
    let first = row.cells.iter().find(|cell| !cell.is_empty());
    let word = first.map(|cell| cell.trim_end_matches(':').to_lowercase());
    matches!(word.as_deref(), Some("total" | "totals" | "sum" | "grand total"))
}

/// The rows and columns that hold anything, comments with `#` aside.
pub(crate) fn rows(sources: &Sources, file: FileId) -> Vec<Row> {
    let text = &sources.file(file).text;
    let unquoted = |line: &str| line.split('"').step_by(2).collect::<String>();
    let lines: Vec<String> =
        text.lines().filter(|line| !line.trim().is_empty()).take(200).map(unquoted).collect();
    // A comma may be a decimal comma, so the other separators come first.
    let delimiter = ['\t', ';', '|'].into_iter().find(|&separator| {
        2 * lines.iter().filter(|line| line.contains(separator)).count() >= lines.len()
    });
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader
        .delimiter(delimiter.unwrap_or(',') as u8)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    while reader.read_record(&mut record).unwrap_or(false) {
        let end = reader.position().byte() as usize;
        let mut cells: Vec<String> =
            record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let line = text[std::mem::replace(&mut start, end)..end].trim_end();
        let line_end = end - (text[..end].len() - text[..end].trim_end().len());
        let span = Span {
            file,
            start: (line_end - line.rsplit('\n').next().map_or(0, str::len)) as u32,
            end: line_end as u32,
        };
        if cells.first().is_some_and(|first| !first.starts_with("sep=") && !is_comment(first)) {
            rows.push(Row { cells, span });
        }
    }
    drop_empty_columns(&mut rows);
    rows
}

fn drop_empty_columns(rows: &mut [Row]) {
    let mut is_filled: Vec<bool> = Vec::new();
    for row in rows.iter() {
        is_filled.resize(is_filled.len().max(row.cells.len()), false);
        is_filled.iter_mut().zip(&row.cells).for_each(|(own, cell)| *own |= !cell.is_empty());
    }
    for row in rows {
        let mut kept = is_filled.iter();
        row.cells.retain(|_| kept.next() == Some(&true));
    }
}

/// A spreadsheet's errors start with `#` too, and their rows must not vanish.
fn is_comment(first_cell: &str) -> bool {
    let is_error = |rest: &str| {
        rest == "N/A"
            || (rest.ends_with(['!', '?']) && !rest.contains(' ') && rest == rest.to_uppercase())
    };
    first_cell.strip_prefix('#').is_some_and(|rest| !is_error(rest))
}

/// A count, perhaps with thousands separators or a fraction of zeros. The error says why it is
/// none.
pub(crate) fn whole_number(cell: &str) -> Result<u64, &'static str> {
    let digits: String =
        cell.chars().filter(|c| !matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\'' | '_')).collect();
    let parts: Vec<&str> = digits.split([',', '.']).collect();
    let last = parts[parts.len() - 1];
    let is_zeros = |part: &str| part.bytes().all(|digit| digit == b'0');
    let is_grouped = |parts: &[&str]| {
        (1..=3).contains(&parts[0].len())
            && !parts[0].starts_with('0')
            && parts[1..].iter().all(|part| part.len() == 3)
    };
    let whole = match &parts[..] {
        [_, "000"] if is_grouped(&parts) => {
            return Err("it could mean thousands or decimals; write it without a separator");
        }
        [_, _, ..] if is_grouped(&parts) => parts.concat(),
        [whole @ .., _]
            if !whole.is_empty() && is_zeros(last) && (whole.len() == 1 || is_grouped(whole)) =>
        {
            whole.concat()
        }
        _ => digits.replace(',', "."),
    };
    let number = whole
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && *number >= 0.0)
        .ok_or("a count is a whole number from 0")?;
    if number <= 1e12 { Ok(number as u64) } else { Err("a count may be at most 1e12") }
}
