//! Reads CSV as spreadsheets save it: with commas, semicolons or tabs, quotes, and empty rows.

use super::{Code, Diagnostic, FileId, Sources, Span};

pub struct Row {
    /// Trimmed, and without empty cells at the end.
    pub cells: Vec<String>,
    pub span: Span,
    /// Whether commas separate the cells, so that a point in a number is a decimal point.
    has_decimal_points: bool,
}

pub type Read<T> = Result<T, Box<Diagnostic>>;

const AMBIGUOUS: &str = "it could mean thousands or decimals; write it without a separator";

impl Row {
    /// Empty beyond its end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn error(&self, message: impl Into<String>, label: &str) -> Diagnostic {
        Code::BadObservations.error(message).at(self.span, label)
    }

    /// Whether a cell is meant as a number, be it a valid one or not.
    pub fn has_number_in(&self, column: usize) -> bool {
        self.cell(column).starts_with(|first: char| first.is_ascii_digit() || first == '-')
    }

    pub fn count(&self, column: usize) -> Read<u64> {
        let cell = self.cell(column);
        if cell.is_empty() {
            let message = format!("the count in column {} is missing", column + 1);
            let help = "write 0 if there was none, or remove the row if it is not known";
            return Err(self.error(message, "in this row").help(help).into());
        }
        let count = match cell.split_once('.') {
            Some((_, decimals)) if self.has_decimal_points && is_group(decimals) => Err(AMBIGUOUS),
            _ => whole_number(cell),
        };
        count.map_err(|reason| self.error(format!("`{cell}` is not a count"), reason).into())
    }

    /// A time from 0, as a decimal number with a point.
    pub fn time(&self, column: usize) -> Read<String> {
        let cell = self.cell(column);
        let time = match decimal(cell) {
            Some(Decimal::Plain(text)) => Ok(text),
            Some(Decimal::Ambiguous { decimals, .. })
                if self.has_decimal_points && cell.contains('.') =>
            {
                Ok(decimals)
            }
            Some(Decimal::Ambiguous { .. }) => Err(AMBIGUOUS),
            None => Err("a time is a number from 0"),
        };
        time.map_err(|reason| self.error(format!("`{cell}` is not a time"), reason).into())
    }

    /// A row that is longer than its header has slipped, as when a number holds the separator.
    pub fn check_fits(&self, header: &Row) -> Read<()> {
        if self.cells.len() <= header.cells.len() {
            return Ok(());
        }
        let error = self.error("this row has more cells than the header", "here");
        Err(error.at(header.span, "the header").help("give each column a heading").into())
    }
}

pub fn is_word_for_total(cell: &str) -> bool {
    let word = cell.trim_end_matches(':').to_lowercase();
    matches!(&*word, "total" | "totals" | "subtotal" | "sum" | "grand total")
}

/// Whether a row only sums up the others.
pub fn is_total(row: &Row) -> bool {
    row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_word_for_total(cell))
}

/// The rows and columns that hold anything, comments with `#` aside.
pub fn rows(sources: &Sources, file: FileId) -> Vec<Row> {
    let text = &sources.file(file).text;
    let unquoted = |line: &str| line.split('"').step_by(2).collect::<String>();
    let lines: Vec<String> =
        text.lines().filter(|line| !line.trim().is_empty()).take(200).map(unquoted).collect();
    // A comma may be a decimal comma, so the other separators come first.
    let delimiter = ['\t', ';', '|'].into_iter().find(|&separator| {
        2 * lines.iter().filter(|line| line.contains(separator)).count() >= lines.len()
    });
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(delimiter.unwrap_or(',') as u8);
    let mut reader = reader.has_headers(false).flexible(true).from_reader(text.as_bytes());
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
        let start = (line_end - line.rsplit('\n').next().map_or(0, str::len)) as u32;
        let span = Span { file, start, end: line_end as u32 };
        if cells.first().is_some_and(|first| !first.starts_with("sep=") && !is_comment(first)) {
            rows.push(Row { cells, span, has_decimal_points: delimiter.is_none() });
        }
    }
    drop_empty_columns(&mut rows);
    rows
}

fn drop_empty_columns(rows: &mut [Row]) {
    let mut is_filled: Vec<bool> = Vec::new();
    for row in rows.iter() {
        is_filled.resize(is_filled.len().max(row.cells.len()), false);
        is_filled.iter_mut().zip(&row.cells).for_each(|(filled, cell)| *filled |= !cell.is_empty());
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

/// A number from 0, written with a decimal point and without thousands separators.
enum Decimal {
    Plain(String),
    /// Such as `123.456`, with both of its readings.
    Ambiguous {
        thousands: String,
        decimals: String,
    },
}

fn is_group(digits: &str) -> bool {
    digits.len() == 3 && digits.bytes().all(|digit| digit.is_ascii_digit())
}

/// The digits, if one and the same mark parts them into thousands.
fn without_thousands_marks(text: &str) -> Option<String> {
    let mark = text.chars().find(|c| ",. \u{a0}\u{202f}'_".contains(*c))?;
    let (first, rest) = text.split_once(mark)?;
    let is_first =
        is_group(&format!("{first:0>3}")) && !first.is_empty() && !first.starts_with('0');
    (is_first && rest.split(mark).all(is_group)).then(|| text.replace(mark, ""))
}

fn decimal(cell: &str) -> Option<Decimal> {
    let decimals = match cell.rfind([',', '.']).map(|mark| cell.split_at(mark)) {
        Some((whole, fraction)) if !whole.contains(&fraction[..1]) => {
            let whole = without_thousands_marks(whole).unwrap_or_else(|| whole.to_owned());
            format!("{whole}.{}", &fraction[1..])
        }
        _ => cell.to_owned(),
    };
    let is_valid = decimals.starts_with(|first: char| first.is_ascii_digit())
        && decimals.parse().is_ok_and(|number: f64| number < 1e100);
    match (without_thousands_marks(cell), is_valid) {
        (Some(thousands), true) => Some(Decimal::Ambiguous { thousands, decimals }),
        (Some(thousands), false) => Some(Decimal::Plain(thousands)),
        (None, true) => Some(Decimal::Plain(decimals)),
        (None, false) => None,
    }
}

/// A count, perhaps with thousands separators or a fraction of zeros. The error says why it is
/// none.
pub fn whole_number(cell: &str) -> Result<u64, &'static str> {
    let text = match decimal(cell) {
        Some(Decimal::Ambiguous { thousands, .. }) if thousands.ends_with("000") => {
            return Err(AMBIGUOUS);
        }
        // As decimals it would be no count.
        Some(Decimal::Ambiguous { thousands: text, .. } | Decimal::Plain(text)) => text,
        None => String::new(),
    };
    let number = text.parse::<f64>().ok().filter(|number| number.fract() == 0.0);
    let number = number.ok_or("a count is a whole number from 0")?;
    if number <= 1e12 { Ok(number as u64) } else { Err("a count may be at most 1e12") }
}
