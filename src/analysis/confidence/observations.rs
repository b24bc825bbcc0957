//! Reads observations from a file: a table of counts, of failures and hours, or a log with one
//! outcome in each row.

use super::columns::Columns;
use crate::ir::{ConstId, Constant, Definition, Group, Model, Type};
use crate::number::Real;
use crate::source::table::{Row, is_total, rows, whole_number};
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources};
use indexmap::{IndexMap, IndexSet};

/// What a cell can name.
#[derive(Clone, Copy)]
enum Named {
    Group(usize),
    Outcome(usize, usize),
}

/// By candidate, with what has been read of it.
type Totals = IndexMap<usize, Group>;

fn bad(row: &Row, message: String, label: &str) -> Diagnostic {
    Diagnostic::error(Code::BadObservations, message).at(row.span, label)
}

fn count(row: &Row, column: usize) -> Fallible<u64> {
    let cell = row.cell(column);
    whole_number(cell).map_err(|reason| bad(row, format!("`{cell}` is not a count"), reason).into())
}

/// Gives the groups that the files mention the sum of their counts, in place of any that the model
/// has. Returns notes on what was passed over.
pub(crate) fn observe(
    model: &mut Model,
    sources: &Sources,
    files: &[FileId],
) -> Fallible<Vec<Diagnostic>> {
    let (candidates, names) = &candidates(model);
    let mut totals = Totals::new();
    let mut notes = Vec::new();
    for &file in files {
        let mut reader = Reader {
            candidates,
            names,
            totals: &mut totals,
            columns: Columns::default(),
            by_outcome: Vec::new(),
            whole_rows: Vec::new(),
            has_data: false,
        };
        notes.extend(reader.read(&rows(sources, file))?);
        if !reader.has_data {
            let message = format!("`{}` holds no observation", sources.file(file).name);
            return Err(Diagnostic::error(Code::BadObservations, message).into());
        }
    }
    totals.into_values().for_each(|group| install(model, group));
    Ok(notes)
}

/// For one file.
struct Reader<'a> {
    candidates: &'a [Group],
    names: &'a IndexMap<String, Named>,
    totals: &'a mut Totals,
    columns: Columns,
    /// The outcome of each column, where the header names them.
    by_outcome: Vec<Option<Named>>,
    /// The groups that have had a row with all of their counts.
    whole_rows: Vec<usize>,
    has_data: bool,
}

impl Reader<'_> {
    fn named_in(&self, row: &Row) -> Vec<(usize, Named)> {
        let cells = row.cells.iter().enumerate();
        cells.filter_map(|(column, cell)| Some((column, *self.names.get(cell)?))).collect()
    }

    /// The outcome that a group declares under a name of its own.
    fn outcome_of(&self, group: usize, name: &str) -> Option<Named> {
        self.names.get(&format!("{}.{name}", self.candidates[group].name)).copied()
    }

    fn outcome_names(&self, group: usize) -> Vec<&str> {
        let stem = format!("{}.", self.candidates[group].name);
        let own =
            self.names.iter().filter(|own| matches!(own.1, Named::Outcome(of, _) if *of == group));
        own.filter_map(|(name, _)| name.strip_prefix(&stem)).collect()
    }

    fn read(&mut self, rows: &[Row]) -> Fallible<Option<Diagnostic>> {
        // A log of a whole system has rows about other things, in the column where ours are.
        let group_column = rows.iter().find_map(|row| match self.named_in(row)[..] {
            [(column, Named::Group(group))] if !self.outcome_names(group).is_empty() => {
                Some(column)
            }
            _ => None,
        });
        let mut others: IndexSet<&str> = IndexSet::new();
        for row in rows {
            let named = self.named_in(row);
            let is_log = self.columns.outcome.is_some() && self.columns.rate.is_none();
            match (&named[..], group_column.filter(|_| is_log)) {
                ([], _) if is_total(row) && self.has_data => {}
                ([], _) if !self.by_outcome.is_empty() => {
                    self.read_by_column(row, &self.by_outcome.clone())?
                }
                ([], Some(column)) if self.stranger(row, row.cell(column)).help.is_none() => {
                    others.insert(row.cell(column));
                }
                ([], Some(column)) => return Err(self.stranger(row, row.cell(column)).into()),
                ([], None) => self.read_header(row)?,
                ([(_, Named::Outcome(..)), (_, Named::Outcome(..)), ..], _) if !self.has_data => {
                    self.by_outcome =
                        row.cells.iter().map(|cell| self.names.get(cell).copied()).collect();
                }
                ([.., (column, outcome @ Named::Outcome(..))], _) => {
                    self.read_outcome(row, *outcome, *column)?
                }
                ([.., (column, Named::Group(group))], _) => {
                    self.read_group(row, *group, *column)?
                }
            }
        }
        let listed =
            Vec::from_iter(others.iter().take(10).map(|own| format!("`{own}`"))).join(", ");
        let more = if others.len() > 10 { " and others" } else { "" };
        let message = format!("the model has no group for the rows of {listed}{more}");
        Ok((!others.is_empty()).then(|| Diagnostic::remark(Code::Ignored, message)))
    }

    fn stranger(&self, row: &Row, cell: &str) -> Diagnostic {
        bad(row, format!("`{cell}` is no outcome or group of the model"), "in this row")
            .suggest(cell, self.names.keys().map(String::as_str))
    }

    /// A row that names nothing can only be a title or a header.
    fn read_header(&mut self, row: &Row) -> Fallible<()> {
        let is_word =
            |cell: &&String| !cell.is_empty() && !cell.starts_with(|c: char| c.is_ascii_digit());
        let error = self.stranger(row, row.cells.iter().find(is_word).unwrap_or(&row.cells[0]));
        let looks_like_data = match row.cells.len() {
            1 => error.help.is_some(),
            _ => row.cells.iter().any(|cell| whole_number(cell).is_ok()),
        };
        if self.has_data || looks_like_data {
            return Err(error.into());
        }
        if row.cells.len() > 1 {
            self.columns = Columns::of(row);
        }
        Ok(())
    }

    fn numbers_after(&self, row: &Row, first: usize) -> Vec<usize> {
        let is_numeric = |column: &usize| {
            row.cell(*column).starts_with(|c: char| c.is_ascii_digit() || c == '-')
                && !self.columns.other.contains(column)
        };
        (first + 1..row.cells.len()).filter(is_numeric).collect()
    }

    /// `time` is given just for a rate.
    fn total(&mut self, row: &Row, group: usize, time: Option<Real>) -> Fallible<&mut Group> {
        let candidate = &self.candidates[group];
        let is_rate = time.is_some();
        let total = self.totals.entry(group).or_insert_with(|| Group {
            counts: vec![0; candidate.outcomes.len().max(if is_rate { 1 } else { 2 })],
            exposure: is_rate.then(|| Real::integer(0)),
            ..candidate.clone()
        });
        let was_rate = candidate.exposure.is_some() || total.exposure.is_some();
        if was_rate != is_rate || (is_rate && candidate.outcomes.len() > 1) {
            let message = match is_rate {
                true => format!("`{}` has outcomes, and is no rate", candidate.name),
                false => format!(
                    "the rate `{}` needs its failures and its operating time",
                    candidate.name
                ),
            };
            let error = bad(row, message, "in this row");
            return Err(error.help("a file for rates has the header `name,failures,hours`").into());
        }
        total.exposure =
            total.exposure.iter().zip(time).find_map(|(sum, time)| sum.plus(&time).ok());
        self.has_data = true;
        Ok(total)
    }

    fn add(&mut self, row: &Row, named: Named, count: u64) -> Fallible<()> {
        if let Named::Outcome(group, outcome) = named {
            self.total(row, group, None)?.counts[outcome] += count;
        }
        Ok(())
    }

    fn read_by_column(&mut self, row: &Row, outcomes: &[Option<Named>]) -> Fallible<()> {
        for (column, outcome) in outcomes.iter().enumerate() {
            if let Some(outcome) = outcome.filter(|_| !row.cell(column).is_empty()) {
                self.add(row, outcome, count(row, column)?)?;
            }
        }
        Ok(())
    }

    fn read_outcome(&mut self, row: &Row, outcome: Named, column: usize) -> Fallible<()> {
        match (self.columns.count, &self.numbers_after(row, column)[..]) {
            (Some(column), _) | (None, &[column]) => self.add(row, outcome, count(row, column)?),
            (None, []) => self.add(row, outcome, 1),
            (None, _) => Err(unclear(row).into()),
        }
    }

    fn read_rate(
        &mut self,
        row: &Row,
        group: usize,
        (failures, hours): (usize, usize),
    ) -> Fallible<()> {
        let no_time =
            |reason: &str| bad(row, format!("`{}` is not a time", row.cell(hours)), reason);
        let time = Real::parse_decimal(&row.hours(hours).map_err(no_time)?);
        let time = time.ok_or_else(|| no_time("a time is a number from 0"))?;
        self.total(row, group, Some(time))?.counts[0] += count(row, failures)?;
        Ok(())
    }

    fn read_group(&mut self, row: &Row, group: usize, column: usize) -> Fallible<()> {
        if let Some(columns) = self.columns.rate {
            return self.read_rate(row, group, columns);
        }
        let has_header = !self.columns.headings.is_empty();
        let by_heading =
            Vec::from_iter(self.columns.headings.iter().map(|own| self.outcome_of(group, own)));
        if by_heading.iter().any(Option::is_some) {
            return self.read_by_column(row, &by_heading);
        }
        let mut cells =
            (0..row.cells.len()).filter(|&own| self.columns.outcome.is_none_or(|only| only == own));
        if let Some((at, outcome)) =
            cells.find_map(|own| Some((own, self.outcome_of(group, row.cell(own))?)))
        {
            // A log has many numbers, and one that no heading calls a count may be anything.
            if has_header && self.columns.count.is_none() && !self.numbers_after(row, at).is_empty()
            {
                return Err(unclear(row).into());
            }
            return self.read_outcome(row, outcome, at);
        }
        let numbers = self.numbers_after(row, column);
        let position = match numbers[..] {
            [only] if !has_header => Some(only),
            _ => None,
        };
        match self.columns.outcome.or(position) {
            Some(at) => self.read_numbered(row, group, at),
            None => self.read_whole(row, group, &numbers),
        }
    }

    fn read_numbered(&mut self, row: &Row, group: usize, column: usize) -> Fallible<()> {
        let Group { name, outcomes, .. } = &self.candidates[group];
        let cell = row.cell(column);
        let known = self.outcome_names(group);
        if whole_number(cell).is_err() && cell.starts_with(char::is_alphabetic) {
            let error = bad(row, format!("`{cell}` is no outcome of `{name}`"), "in this row");
            let help = match known.is_empty() {
                true => {
                    format!("name the outcomes, as in `param double {name} = {cell}: 0, other: 0;`")
                }
                false => format!("it has `{}`", known.join("`, `")),
            };
            return Err(error.help(help).into());
        }
        let size = outcomes.len().max(2);
        let outcome = (count(row, column)? as usize).checked_sub(1).filter(|&own| own < size);
        let none =
            || bad(row, format!("`{name}` has the outcomes 1 to {size}"), "this is none of them");
        let times = self.columns.count.map_or(Ok(1), |own| count(row, own))?;
        self.add(row, Named::Outcome(group, outcome.ok_or_else(none)?), times)
    }

    fn read_whole(&mut self, row: &Row, group: usize, numbers: &[usize]) -> Fallible<()> {
        let Group { name, outcomes, .. } = &self.candidates[group];
        let size = outcomes.len().max(2);
        if numbers.len() != size
            || (self.columns.headings.is_empty() && self.whole_rows.contains(&group))
        {
            let error =
                bad(row, format!("`{name}` needs one row with {size} counts"), "this does not fit");
            let help =
                "for a row per outcome, start the file with the header `group,outcome,count`";
            return Err(error.help(help).into());
        }
        self.whole_rows.push(group);
        for (outcome, &column) in numbers.iter().enumerate() {
            self.add(row, Named::Outcome(group, outcome), count(row, column)?)?;
        }
        Ok(())
    }
}

fn unclear(row: &Row) -> Diagnostic {
    let message = "it is not clear which number is the count".to_owned();
    bad(row, message, "name its column `count` in a header")
        .help("if each row is one observation, pick the columns with `--columns GROUP,OUTCOME`")
}

/// The model's groups, and those that its open constants could form: `y1`, `y2`, ... together, and
/// any other alone.
fn candidates(model: &Model) -> (Vec<Group>, IndexMap<String, Named>) {
    let is_open = |index: &usize| {
        let constant = &model.constants[*index];
        (matches!(constant.definition, Definition::Open) || constant.is_default)
            && constant.ty == Type::Double
    };
    let open: IndexMap<&str, usize> = (0..model.constants.len())
        .filter(is_open)
        .map(|index| (model.names.constants[index].as_str(), index))
        .collect();
    let group = |name: &str, outcomes: Vec<ConstId>| Group {
        name: name.to_owned(),
        span: model.constants[outcomes[0].0].span,
        outcomes,
        counts: Vec::new(),
        exposure: None,
    };
    let mut groups = model.groups.clone();
    for stem in open.keys().filter_map(|name| name.strip_suffix('1')) {
        let outcomes: Vec<ConstId> = (1..)
            .map_while(|number| open.get(format!("{stem}{number}").as_str()))
            .map(|&index| ConstId(index))
            .collect();
        groups.extend((outcomes.len() > 1).then(|| group(stem, outcomes)));
    }
    let mut names = IndexMap::new();
    for (index, group) in groups.iter().enumerate() {
        names.insert(group.name.clone(), Named::Group(index));
        // A rate is its own only outcome.
        let outcomes = group.outcomes.iter().filter(|_| group.exposure.is_none());
        outcomes.enumerate().for_each(|(position, outcome)| {
            _ = names
                .insert(model.names.constants[outcome.0].clone(), Named::Outcome(index, position))
        });
    }
    for (name, &index) in
        open.iter().filter(|(name, _)| !names.contains_key(**name)).collect::<Vec<_>>()
    {
        names.insert((*name).to_owned(), Named::Group(groups.len()));
        groups.push(group(name, vec![ConstId(index)]));
    }
    (groups, names)
}

fn install(model: &mut Model, mut group: Group) {
    if group.outcomes.len() == 1 && group.exposure.is_none() {
        group.outcomes.push(ConstId(model.constants.len()));
        model.constant_order.push(ConstId(model.constants.len()));
        model.constants.push(Constant {
            ty: Type::Double,
            definition: Definition::Open,
            is_default: false,
            span: group.span,
        });
        model.names.constants.push(format!("1 - {}", group.name));
    }
    let index = model
        .groups
        .iter()
        .position(|known| known.name == group.name)
        .unwrap_or(model.groups.len());
    for (outcome, id) in group.outcomes.iter().enumerate() {
        model.constants[id.0].definition = Definition::Observed { group: index, outcome };
    }
    model.groups.splice(index..(index + 1).min(model.groups.len()), [group]);
}
