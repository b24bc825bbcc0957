//! Reads one file of observations: a table of counts, of failures and hours, or a log with one
//! outcome in each row. Whatever could be read in two ways is refused.

use super::columns::Columns;
use crate::ir::Group;
use crate::number::Real;
use crate::source::headings::{self, RateColumns, Used, check_counts, is_label, the_only, words};
use crate::source::table::{Read, Row, is_total, is_word_for_total, whole_number};
use crate::source::{Code, Diagnostic, closest, quoted};
use indexmap::{IndexMap, IndexSet};

/// What a cell can name. Groups and their outcomes go by their positions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Named {
    Group(usize),
    Outcome(usize, usize),
}

impl Named {
    fn group(self) -> usize {
        let (Named::Group(group) | Named::Outcome(group, _)) = self;
        group
    }
}

pub(super) struct Reader<'a> {
    groups: &'a [Group],
    names: &'a IndexMap<String, Named>,
    /// The groups with what has been read of them, also from earlier files.
    totals: &'a mut IndexMap<usize, Group>,
    header: Option<&'a Row>,
    columns: Columns,
    /// The groups whose outcomes the header names in full, as in `y1,y2`.
    groups_in_header: IndexSet<usize>,
    /// For each group that has been met, the column of each outcome, if the header names them.
    outcome_columns: IndexMap<usize, Option<Vec<usize>>>,
    /// The groups that have had a row with all of their counts.
    whole_rows: IndexSet<usize>,
    /// Whether the rows that name one outcome have had a count.
    has_counts: Option<bool>,
    has_data: bool,
    used: Used,
}

impl<'a> Reader<'a> {
    pub fn new(
        groups: &'a [Group],
        names: &'a IndexMap<String, Named>,
        totals: &'a mut IndexMap<usize, Group>,
    ) -> Self {
        Reader {
            groups,
            names,
            totals,
            header: None,
            columns: Columns::default(),
            groups_in_header: IndexSet::new(),
            outcome_columns: IndexMap::new(),
            whole_rows: IndexSet::new(),
            has_counts: None,
            has_data: false,
            used: Used::default(),
        }
    }

    /// Adds to the totals, and says how the file was read.
    pub fn read(mut self, file: &str, rows: &'a [Row]) -> Read<Vec<Diagnostic>> {
        // A log of a whole system has rows about other things, in the column where ours are.
        let group_column = rows.iter().find_map(|row| match self.named_in(row)[..] {
            [(column, Named::Group(group))] if !self.outcome_names(group).is_empty() => {
                Some(column)
            }
            _ => None,
        });
        let details = rows.iter().filter(|row| !self.sums_up(row));
        let detailed: IndexSet<Named> =
            details.flat_map(|row| self.named_in(row)).map(|(_, named)| named).collect();
        let mut strangers: IndexSet<&str> = IndexSet::new();
        for row in rows {
            let named = self.named_in(row);
            let is_log = self.columns.outcome.is_some() && self.columns.rate.is_none();
            match (&named[..], group_column.filter(|_| is_log)) {
                ([], _) if is_total(row) && self.has_data => self.used.skipped_totals += 1,
                ([], _) if !self.groups_in_header.is_empty() => self.read_under_outcomes(row)?,
                ([], Some(column)) => {
                    let error = self.stranger(row, row.cell(column));
                    if error.help.is_some() || row.cell(column).is_empty() {
                        return Err(error.into());
                    }
                    strangers.insert(row.cell(column));
                }
                ([], None) => self.read_header(row)?,
                ([(_, Named::Outcome(..)), (_, Named::Outcome(..)), ..], _) if !self.has_data => {
                    self.header = Some(row);
                    self.groups_in_header = named.iter().map(|(_, named)| named.group()).collect();
                }
                ([.., (_, last)], _) if self.sums_up(row) && detailed.contains(last) => {
                    self.used.skipped_totals += 1;
                }
                _ => self.read_named(row, &named)?,
            }
        }
        if !self.has_data {
            let message = format!("`{file}` holds no observation");
            return Err(Code::BadObservations.error(message).into());
        }
        let mut notes = vec![self.used.remark(file, self.header)];
        notes.extend(self.unused_counts(rows));
        if !strangers.is_empty() {
            let message =
                format!("the model has no group for the rows of {}", quoted(strangers, "and"));
            notes.push(Code::Ignored.remark(message));
        }
        Ok(notes)
    }

    fn named_in(&self, row: &Row) -> Vec<(usize, Named)> {
        let cells = row.cells.iter().enumerate();
        cells.filter_map(|(column, cell)| Some((column, *self.names.get(cell)?))).collect()
    }

    fn sums_up(&self, row: &Row) -> bool {
        let is_declared =
            |cell: &str| self.names.keys().any(|name| name.rsplit('.').next() == Some(cell));
        row.cells.iter().any(|cell| is_word_for_total(cell) && !is_declared(cell))
    }

    /// The position of the outcome that a group declares under a name.
    fn outcome_of(&self, group: usize, name: &str) -> Option<usize> {
        match self.names.get(&format!("{}.{name}", self.groups[group].name))? {
            Named::Outcome(_, outcome) => Some(*outcome),
            Named::Group(_) => None,
        }
    }

    /// Such as `upload.ok` or `y1`, in the order of the model.
    fn full_names(&self, group: usize) -> Vec<&'a str> {
        let is_wanted = |named: &Named| matches!(named, Named::Outcome(of, _) if *of == group);
        self.names.iter().filter(|(_, named)| is_wanted(named)).map(|(name, _)| &**name).collect()
    }

    /// Such as `ok`. Empty where the outcomes only have numbers.
    fn outcome_names(&self, group: usize) -> Vec<&'a str> {
        let stem = format!("{}.", self.groups[group].name);
        self.full_names(group).into_iter().filter_map(|name| name.strip_prefix(&stem)).collect()
    }

    fn heading(&self, column: usize) -> &'a str {
        self.header.map_or("", |header| header.cell(column))
    }

    fn stranger(&self, row: &Row, cell: &str) -> Diagnostic {
        row.error(format!("`{cell}` is no outcome or group of the model"), "in this row")
            .suggest(cell, self.names.keys().map(String::as_str))
    }

    /// A row that names nothing can only be a title or a header.
    fn read_header(&mut self, row: &'a Row) -> Read<()> {
        let is_word = |cell: &&String| !cell.is_empty() && !cell.starts_with(char::is_numeric);
        let error = self.stranger(row, row.cells.iter().find(is_word).unwrap_or(&row.cells[0]));
        let looks_like_data = match row.cells.len() {
            1 => error.help.is_some(),
            _ => (0..row.cells.len())
                .any(|column| row.time(column).is_ok() || row.count(column).is_ok()),
        };
        if self.has_data || looks_like_data {
            return Err(error.into());
        }
        if row.cells.len() > 1 {
            self.columns = Columns::of(row)?;
            self.header = Some(row);
        }
        Ok(())
    }

    /// The columns of a row that could hold a count. One of them may name the outcome instead.
    fn numbers(&self, row: &Row, name_column: usize) -> Vec<usize> {
        let could_count = |&column: &usize| match column < name_column {
            true => whole_number(row.cell(column)).is_ok(),
            false => column > name_column && row.has_number_in(column),
        };
        let columns = (0..row.cells.len()).filter(could_count);
        columns.filter(|&column| !is_label(self.heading(column))).collect()
    }

    /// `time` is given just for a rate.
    fn total(&mut self, row: &Row, group: usize, time: Option<Real>) -> Read<&mut Group> {
        let candidate = &self.groups[group];
        let is_rate = time.is_some();
        let total = self.totals.entry(group).or_insert_with(|| Group {
            counts: vec![0; candidate.outcomes.len().max(if is_rate { 1 } else { 2 })],
            exposure: is_rate.then(|| Real::integer(0)),
            ..candidate.clone()
        });
        let was_rate = candidate.exposure.is_some() || total.exposure.is_some();
        if was_rate != is_rate || (is_rate && candidate.outcomes.len() > 1) {
            let name = &candidate.name;
            let message = match is_rate {
                true => format!("`{name}` has outcomes, and is no rate"),
                false => format!("the rate `{name}` needs its failures and its operating time"),
            };
            let error = row.error(message, "in this row");
            return Err(error.help("a file for rates has the header `name,failures,hours`").into());
        }
        total.exposure =
            total.exposure.iter().zip(time).find_map(|(sum, time)| sum.plus(&time).ok());
        self.has_data = true;
        Ok(total)
    }

    fn add(&mut self, row: &Row, group: usize, outcome: usize, count: u64) -> Read<()> {
        let total = &mut self.total(row, group, None)?.counts[outcome];
        *total = total.saturating_add(count);
        Ok(())
    }

    /// A row that names a group or one of its outcomes.
    fn read_named(&mut self, row: &Row, named: &[(usize, Named)]) -> Read<()> {
        let outcomes =
            Vec::from_iter(named.iter().filter(|(_, named)| matches!(named, Named::Outcome(..))));
        let (column, subject) = *outcomes.first().copied().unwrap_or(&named[0]);
        let is_other = |&(other_column, other): &(usize, Named)| {
            let is_outcome_too = self.outcome_of(subject.group(), row.cell(other_column)).is_some();
            other != subject && other != Named::Group(subject.group()) && !is_outcome_too
        };
        if named.iter().any(is_other) {
            let names = quoted(named.iter().map(|&(column, _)| row.cell(column)), "and");
            let error =
                row.error(format!("this row names {names}"), "it is not clear which it counts");
            return Err(error.help("pick the columns with `--columns GROUP,OUTCOME`").into());
        }
        // A log may end in free text.
        let is_log = self.columns.outcome.is_some() && self.columns.count.is_none();
        self.header.filter(|_| !is_log).map_or(Ok(()), |header| row.check_fits(header))?;
        match subject {
            Named::Outcome(group, outcome) => self.read_outcome(row, group, outcome, column),
            Named::Group(group) => self.read_group(row, group, column),
        }
    }

    fn read_group(&mut self, row: &Row, group: usize, column: usize) -> Read<()> {
        self.used.note(column, || "the name in the model".to_owned());
        if let Some(columns) = self.columns.rate {
            return self.read_rate(row, group, columns);
        }
        if let Some(columns) = self.columns_of_outcomes(group)? {
            return self.read_columns(row, group, &columns);
        }
        let may_name = |column: &usize| self.columns.outcome.is_none_or(|only| only == *column);
        let named = |column: usize| Some((column, self.outcome_of(group, row.cell(column))?));
        match Vec::from_iter((0..row.cells.len()).filter(may_name).filter_map(named))[..] {
            [] => {}
            [(column, outcome)] => return self.read_outcome(row, group, outcome, column),
            _ => return Err(unclear(row, "which cell is the outcome").into()),
        }
        let mut numbers = self.numbers(row, column);
        numbers.retain(|&number| number > column);
        let only = numbers.first().copied().filter(|_| numbers.len() == 1 && self.header.is_none());
        match self.columns.outcome.or(only) {
            Some(column) => self.read_numbered(row, group, column),
            None => self.read_by_position(row, group, numbers),
        }
    }

    fn read_rate(&mut self, row: &Row, group: usize, columns: RateColumns) -> Read<()> {
        let (failures, time) = columns.read(row, &mut self.used)?;
        let unit = Real::integer(columns.seconds as i64).over(&Real::integer(3_600)).ok();
        let hours =
            Real::parse_decimal(&time).zip(unit).and_then(|(time, unit)| time.times(&unit).ok());
        let no_time = || row.error(format!("`{time}` is not a time"), "a time is a number from 0");
        let total = &mut self.total(row, group, Some(hours.ok_or_else(no_time)?))?.counts[0];
        *total = total.saturating_add(failures);
        Ok(())
    }

    /// `None` if the header names no outcome of the group. It must otherwise name each one once.
    fn columns_of_outcomes(&mut self, group: usize) -> Read<Option<Vec<usize>>> {
        let Some(header) = self.header else { return Ok(None) };
        if let Some(known) = self.outcome_columns.get(&group) {
            return Ok(known.clone());
        }
        let names = self.full_names(group);
        let all = || 0..header.cells.len();
        let short = |name: &'a str| name.rsplit('.').next().unwrap_or(name);
        let headed = |name: &'a str| {
            let fitting = |fits: &dyn Fn(&str, &str) -> bool| {
                let either = |heading: &str| fits(heading, name) || fits(heading, short(name));
                Vec::from_iter(all().filter(|&column| either(header.cell(column))))
            };
            // Case matters only where it alone tells two outcomes apart.
            let has_twin =
                names.iter().any(|other| *other != name && other.eq_ignore_ascii_case(name));
            fitting(if has_twin {
                &|heading, name| heading == name
            } else {
                &str::eq_ignore_ascii_case
            })
        };
        let found = Vec::from_iter(names.iter().map(|name| headed(name)));
        if found.iter().all(Vec::is_empty) {
            self.outcome_columns.insert(group, None);
            return Ok(None);
        }
        let others = Vec::from_iter(
            all().filter(|column| !found.iter().flatten().any(|used| used == column)),
        );
        let mut columns = Vec::new();
        for (name, found) in names.iter().zip(&found) {
            let what = format!("the count of `{name}`");
            let resembles = |&column: &usize| {
                let heading = header.cell(column);
                let is_named =
                    self.names.keys().any(|name| name == heading || short(name) == heading);
                let is_near = words(heading).contains(&short(name).to_lowercase())
                    || closest(heading, [short(name)]).is_some();
                is_near && !is_named && !is_label(heading) && check_counts(header, column).is_ok()
            };
            let rivals = others.iter().copied().filter(resembles).filter(|_| !found.is_empty());
            let fitting = Vec::from_iter(found.iter().copied().chain(rivals));
            columns.push(the_only(header, &fitting, &what)?.ok_or_else(|| {
                let error = header.error(format!("no column holds {what}"), "in this header");
                match closest(short(name), others.iter().map(|&column| header.cell(column))) {
                    Some(heading) => {
                        error.help(format!("is `{heading}` meant to be `{}`?", short(name)))
                    }
                    None => error.help("each outcome needs a column, even if its counts are 0"),
                }
            })?);
        }
        self.outcome_columns.insert(group, Some(columns.clone()));
        Ok(Some(columns))
    }

    /// A row of numbers under a header such as `y1,y2,y3`.
    fn read_under_outcomes(&mut self, row: &Row) -> Read<()> {
        self.header.map_or(Ok(()), |header| row.check_fits(header))?;
        for group in self.groups_in_header.clone() {
            let columns = self.columns_of_outcomes(group)?.unwrap_or_default();
            self.read_columns(row, group, &columns)?;
        }
        Ok(())
    }

    /// Takes the count of each outcome from its column. A row may be silent on a whole group.
    fn read_columns(&mut self, row: &Row, group: usize, columns: &[usize]) -> Read<()> {
        if columns.iter().all(|&column| row.cell(column).is_empty()) {
            return Ok(());
        }
        let names = self.outcome_names(group);
        for (outcome, &column) in columns.iter().enumerate() {
            self.used.note(column, || match names.get(outcome) {
                Some(name) => format!("the count of `{name}`"),
                None => format!("the count of outcome {}", outcome + 1),
            });
            self.add(row, group, outcome, row.count(column)?)?;
        }
        Ok(())
    }

    /// A row about the one outcome that `column` names. Without a count it is one observation.
    fn read_outcome(&mut self, row: &Row, group: usize, outcome: usize, column: usize) -> Read<()> {
        self.used.note(column, || "the outcome".to_owned());
        let count_column = match (self.columns.count, &self.numbers(row, column)[..]) {
            (Some(count), _) => Some(count),
            (None, []) => None,
            (None, &[only]) if only > column && self.header.is_none() => Some(only),
            (None, _) => return Err(unclear(row, "which number is the count").into()),
        };
        if *self.has_counts.get_or_insert(count_column.is_some()) != count_column.is_some() {
            let error = row.error("some rows have a count, and others have none", "this differs");
            return Err(error.help("give every row its count").into());
        }
        self.used.is_log |= count_column.is_none();
        count_column
            .into_iter()
            .for_each(|column| self.used.note(column, || "the count".to_owned()));
        self.add(row, group, outcome, count_column.map_or(Ok(1), |column| row.count(column))?)
    }

    /// A row that gives its outcome by number.
    fn read_numbered(&mut self, row: &Row, group: usize, column: usize) -> Read<()> {
        let Group { name, outcomes, .. } = &self.groups[group];
        let cell = row.cell(column);
        if !row.has_number_in(column) {
            let error = row.error(format!("`{cell}` is no outcome of `{name}`"), "in this row");
            let help = match &self.outcome_names(group)[..] {
                [] => {
                    format!("name the outcomes, as in `param double {name} = {cell}: 0, other: 0;`")
                }
                known => format!("it has {}", quoted(known, "and")),
            };
            return Err(error.help(help).into());
        }
        let size = outcomes.len().max(2);
        let outcome =
            (row.count(column)? as usize).checked_sub(1).filter(|&outcome| outcome < size);
        let none =
            || row.error(format!("`{name}` has the outcomes 1 to {size}"), "this is none of them");
        self.read_outcome(row, group, outcome.ok_or_else(none)?, column)
    }

    /// A row with the counts of all outcomes, in the order of the model.
    fn read_by_position(&mut self, row: &Row, group: usize, mut numbers: Vec<usize>) -> Read<()> {
        let Group { name, outcomes, exposure, .. } = &self.groups[group];
        if exposure.is_some() {
            return self.total(row, group, None).map(drop);
        }
        let size = outcomes.len().max(2);
        if numbers.len() > size {
            // After a column for each outcome, one may sum them up.
            numbers.retain(|&column| !headings::is_total(self.heading(column)));
        }
        let has_gap = numbers.windows(2).any(|pair| pair[1] != pair[0] + 1);
        let is_repeated = !self.whole_rows.insert(group) && self.header.is_none();
        if numbers.len() != size || is_repeated || (has_gap && self.header.is_none()) {
            let error = row
                .error(format!("`{name}` needs one row with {size} counts"), "this does not fit");
            let help =
                "for a row per outcome, start the file with the header `group,outcome,count`";
            return Err(error.help(help).into());
        }
        if let Some(header) = self.header {
            self.check_positions(header, group, &numbers)?;
        }
        self.read_columns(row, group, &numbers)
    }

    /// Headings that name no outcome must at least not contradict the order of the model.
    fn check_positions(&self, header: &Row, group: usize, columns: &[usize]) -> Read<()> {
        let name = &self.groups[group].name;
        let names = self.outcome_names(group);
        if !names.is_empty() {
            let error =
                header.error(format!("no heading names an outcome of `{name}`"), "in this header");
            return Err(error.help(format!("call the columns {}", quoted(names, "and"))).into());
        }
        for (number, &column) in (1..).zip(columns) {
            check_counts(header, column)?;
            let heading = header.cell(column);
            let own_number =
                heading.trim_start_matches(|c: char| !c.is_ascii_digit()).parse::<usize>();
            let is_misplaced = own_number
                .is_ok_and(|stated| stated != number && (1..=columns.len()).contains(&stated));
            let starts_at_zero = header.cell(columns[0]).ends_with('0');
            if headings::is_total(heading) || (is_misplaced && !starts_at_zero) {
                let message =
                    format!("the column `{heading}` would be read as outcome {number} of `{name}`");
                let help = "give a column for each outcome, in the order of the model";
                return Err(header.error(message, "in this header").help(help).into());
            }
        }
        Ok(())
    }

    /// Warns of numbers beside those of the outcomes, which may count one that the model lacks.
    fn unused_counts(&self, rows: &[Row]) -> Option<Diagnostic> {
        let header = self.header.filter(|_| self.outcome_columns.values().any(Option::is_some))?;
        let is_unused = |&column: &usize| {
            let heading = header.cell(column);
            let is_explained =
                is_label(heading) || headings::is_total(heading) || self.used.has(column);
            let has_count = |row: &Row| whole_number(row.cell(column)).is_ok_and(|count| count > 0);
            !is_explained && check_counts(header, column).is_ok() && rows.iter().any(has_count)
        };
        let unused = Vec::from_iter(
            (0..header.cells.len()).filter(is_unused).map(|column| header.cell(column)),
        );
        let message =
            format!("the numbers under {} count no outcome of the model", quoted(&unused, "and"));
        let warning = Code::Ignored.warning(message).at(header.span, "they are left out");
        (!unused.is_empty()).then_some(warning)
    }
}

fn unclear(row: &Row, what: &str) -> Diagnostic {
    row.error(
        format!("it is not clear {what}"),
        "name the columns `outcome` and `count` in a header",
    )
    .help("if each row is one observation, pick the columns with `--columns GROUP,OUTCOME`")
}
