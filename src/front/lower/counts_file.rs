//! Reads the file of `param double y = "counts.csv";`, which also declares the outcomes.

use super::imports::Importer;
use crate::source::headings::{self, RateColumns, Used, check_counts, is_count, is_label, words};
use crate::source::table::{Read, Row, is_word_for_total, rows};
use crate::source::{Code, Diagnostic, Span};
use crate::syntax::ast::{BinaryOp, Chain, Data, Expr, ExprKind, Item, Name};
use crate::syntax::is_free_name;
use indexmap::IndexMap;

/// Puts the contents of each file in its place. Returns notes on how they were read.
pub(super) fn read_files(items: &mut [Item], importer: &mut Importer<'_, '_>) -> Vec<Diagnostic> {
    let mut notes = Vec::new();
    for item in items {
        let Item::Observed(observed) = item else { continue };
        let Data::File(file) = &observed.data else { continue };
        let path = importer.sources.file(file.span.file).folder.join(&*file.text);
        let shown = importer.shown(&path);
        let added = (importer.fetch)(&path).and_then(|text| importer.sources.add(&shown, text));
        let read = added.map_err(|mut failure| failure.0.remove(0).into()).and_then(|added| {
            let rows = rows(importer.sources, added);
            let mut table = Table::of(&rows, &observed.name, file.span)?;
            let data = table.contents()?;
            notes.push(table.used.remark(&shown, table.header));
            Read::Ok(data)
        });
        match read {
            Ok(data) => observed.data = data,
            Err(error) => importer.errors.push((*error).at(file.span, "named here")),
        }
    }
    notes
}

struct Table<'a> {
    header: Option<&'a Row>,
    /// Those with data for the group. There is at least one.
    rows: Vec<&'a Row>,
    group: &'a Name,
    /// Where the model names the file.
    span: Span,
    used: Used,
}

impl<'a> Table<'a> {
    fn of(rows: &'a [Row], group: &'a Name, span: Span) -> Read<Self> {
        let has_number = |row: &Row| {
            (0..row.cells.len()).any(|column| row.time(column).is_ok() || row.count(column).is_ok())
        };
        let Some(first) = rows.iter().position(has_number) else {
            let error = Code::BadObservations.error("this file holds no count");
            let help = "for a log, name the outcomes in the model and use `--observations`";
            return Err(error.help(help).into());
        };
        // A single cell over several columns is a title.
        let is_header = |row: &&Row| row.cells.len() > 1 || rows[first].cells.len() == 1;
        let header = rows[..first].iter().find(is_header);
        let start = header.and_then(|header| rows.iter().position(|row| row.span == header.span));
        let mut rows = Vec::from_iter(&rows[start.map_or(first, |header| header + 1)..]);
        let mut used = Used::default();
        let is_detail = |row: &&Row| !row.cells.iter().any(|cell| is_word_for_total(cell));
        if rows.iter().any(is_detail) {
            used.skipped_totals = rows.iter().filter(|row| !is_detail(row)).count();
            rows.retain(is_detail);
        }
        // A file may serve several groups.
        let name_column = |row: &&Row| row.cells.iter().position(|cell| **cell == *group.text);
        if let Some(column) = rows.iter().find_map(name_column) {
            rows.retain(|row| row.cell(column) == &*group.text);
            used.note(column, || format!("the name, of which only `{}` counts", group.text));
        }
        if let Some(header) = header {
            rows.iter().try_for_each(|row| row.check_fits(header))?;
        }
        Ok(Table { header, rows, group, span, used })
    }

    fn heading(&self, column: usize) -> &'a str {
        self.header.map_or("", |header| header.cell(column))
    }

    fn sum(&self, column: usize) -> Read<u64> {
        self.rows.iter().try_fold(0_u64, |sum, row| Ok(sum.saturating_add(row.count(column)?)))
    }

    /// The file has a column for each outcome, a row for each, or failures and hours. Rows add up.
    fn contents(&mut self) -> Read<Data> {
        if let Some(columns) = self.header.map_or(Ok(None), RateColumns::of)? {
            return self.rate(columns);
        }
        let width =
            self.header.iter().chain(&self.rows).map(|row| row.cells.len()).max().unwrap_or(0);
        let has_data = |&column: &usize| !self.used.has(column) && !is_label(self.heading(column));
        let has_words = |&column: &usize| {
            let is_word = |row: &&Row| row.cell(column).starts_with(char::is_alphabetic);
            self.rows.iter().all(is_word)
        };
        let (names, mut numbers): (Vec<usize>, Vec<usize>) =
            (0..width).filter(has_data).partition(has_words);
        if numbers.len() > 1 {
            numbers.retain(|&column| !headings::is_total(self.heading(column)));
        }
        if let Some(header) = self.header {
            numbers.iter().try_for_each(|&column| check_counts(header, column))?;
        }
        match (&names[..], &numbers[..]) {
            (&[name], &[count]) if name < count || self.header.is_some() => {
                self.by_row(name, count)
            }
            ([], &[only]) if width == 1 || is_count(self.heading(only)) => {
                self.used.note(only, || "the count of one outcome in each row".to_owned());
                let counts = self.rows.iter().map(|row| Ok((None, row.count(only)?)));
                Ok(Data::Counts(counts.collect::<Read<_>>()?))
            }
            (names, [first, _, ..]) if names.iter().all(|name| name < first) => {
                self.by_column(&numbers)
            }
            _ => {
                let error = self.rows[0]
                    .error("it is not clear which columns hold the counts", "in this row");
                Err(error
                    .help("give each outcome a column, or a row with its name and its count")
                    .into())
            }
        }
    }

    fn rate(&mut self, columns: RateColumns) -> Read<Data> {
        let span = self.span;
        let literal = |kind: ExprKind| Expr { kind, span, depth: 0 };
        let chain = |first: Expr, rest: Vec<(BinaryOp, Expr)>| Expr {
            depth: first.depth + 1,
            kind: ExprKind::Chain(Box::new(Chain { first, rest })),
            span,
        };
        let mut failures = 0_u64;
        let mut times = Vec::new();
        for row in &self.rows {
            let (count, time) = columns.read(row, &mut self.used)?;
            failures = failures.saturating_add(count);
            times.push((BinaryOp::Add, literal(ExprKind::Decimal(time.into()))));
        }
        let number = |value: u64| literal(ExprKind::Decimal(value.to_string().into()));
        let in_hours =
            vec![(BinaryOp::Multiply, number(columns.seconds)), (BinaryOp::Divide, number(3_600))];
        Ok(Data::Exposure(failures, chain(chain(number(0), times), in_hours)))
    }

    fn by_row(&mut self, name: usize, count: usize) -> Read<Data> {
        self.used.note(name, || "the outcome".to_owned());
        self.used.note(count, || "the count".to_owned());
        let mut counts = IndexMap::new();
        for &row in &self.rows {
            let (sum, _) = counts.entry(row.cell(name)).or_insert((0_u64, row));
            *sum = sum.saturating_add(row.count(count)?);
        }
        self.declared(counts)
    }

    fn by_column(&mut self, columns: &[usize]) -> Read<Data> {
        let Some(header) = self.header else {
            for (number, &column) in (1..).zip(columns) {
                self.used.note(column, || format!("the count of outcome {number}"));
            }
            let counts = columns.iter().map(|&column| Ok((None, self.sum(column)?)));
            return Ok(Data::Counts(counts.collect::<Read<_>>()?));
        };
        let mut counts = IndexMap::new();
        for &column in columns {
            let heading = header.cell(column);
            let is_twin = |other: &&usize| words(header.cell(**other)) == words(heading);
            if heading == "outcome" || columns.iter().filter(is_twin).count() > 1 {
                let message =
                    format!("`{heading}` does not tell the outcome that its column counts");
                return Err(header.error(message, "in this header").into());
            }
            self.used.note(column, || "the count of that outcome".to_owned());
            counts.insert(heading, (self.sum(column)?, header));
        }
        self.declared(counts)
    }

    /// Outcomes such as `y1` and `y2` go by their numbers, and others by their names.
    fn declared(&self, counts: IndexMap<&str, (u64, &Row)>) -> Read<Data> {
        let numbered = |number: usize| counts.get(&*format!("{}{number}", self.group.text));
        if let Some(all) =
            (1..=counts.len()).map(|number| Some((None, numbered(number)?.0))).collect()
        {
            return Ok(Data::Counts(all));
        }
        let named = counts.into_iter().map(|(text, (count, row))| match is_free_name(text) {
            true => Ok((Some(Name { text: text.into(), span: self.span }), count)),
            false => {
                let message = format!("`{text}` cannot be the name of an outcome");
                Err(row.error(message, "use letters, digits and `_`").into())
            }
        });
        Ok(Data::Counts(named.collect::<Read<_>>()?))
    }
}
