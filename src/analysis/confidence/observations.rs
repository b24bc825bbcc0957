//! Reads observations from a file: a table of counts, or a log with one outcome in each row.

use crate::ir::{ConstId, Constant, Definition, Group, Model, Type};
use crate::source::table::{Row, rows, whole_number};
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources};
use indexmap::IndexMap;

/// What a cell can name.
#[derive(Clone, Copy)]
enum Named {
    Group(usize),
    Outcome(usize, usize),
}

/// Which columns hold what, as far as a header says.
#[derive(Default)]
struct Columns {
    has_header: bool,
    count: Option<usize>,
    outcome: Option<usize>,
    /// Columns whose numbers are no counts.
    other: Vec<usize>,
    /// The outcome of each column, where the header names them.
    by_outcome: Vec<Option<Named>>,
}

fn bad(row: &Row, message: String, label: &str) -> Diagnostic {
    Diagnostic::error(Code::BadObservations, message).at(row.span, label)
}

/// Gives the groups that the files mention the sum of their counts, in place of any that the model
/// has.
pub(crate) fn observe(model: &mut Model, sources: &Sources, files: &[FileId]) -> Fallible<()> {
    let (candidates, names) = candidates(model);
    let mut totals: IndexMap<usize, Vec<u64>> = IndexMap::new();
    for &file in files {
        for (group, counts) in read(sources, file, &candidates, &names)? {
            totals
                .entry(group)
                .or_insert_with(|| vec![0; counts.len()])
                .iter_mut()
                .zip(counts)
                .for_each(|(total, count)| *total += count);
        }
    }
    totals
        .into_iter()
        .for_each(|(group, counts)| install(model, Group { counts, ..candidates[group].clone() }));
    Ok(())
}

/// The counts in one file, by candidate.
fn read(
    sources: &Sources,
    file: FileId,
    candidates: &[Group],
    names: &IndexMap<String, Named>,
) -> Fallible<IndexMap<usize, Vec<u64>>> {
    let mut counts: IndexMap<usize, Vec<u64>> = IndexMap::new();
    let mut columns = Columns::default();
    let mut whole_rows = Vec::new();
    for row in &rows(sources, file) {
        let count = |column: usize| {
            let cell = row.cells.get(column).map_or("", String::as_str);
            whole_number(cell)
                .map_err(|reason| bad(row, format!("`{cell}` is not a count"), reason))
        };
        let named: Vec<(usize, Named)> = row
            .cells
            .iter()
            .enumerate()
            .filter_map(|(column, cell)| Some((column, *names.get(cell)?)))
            .collect();
        let is_numeric = |column: &usize| {
            row.cells[*column].starts_with(|c: char| c.is_ascii_digit() || c == '-')
                && !columns.other.contains(column)
        };
        let numbers_after =
            |first: usize| (first + 1..row.cells.len()).filter(is_numeric).collect::<Vec<_>>();
        let entries: Vec<(Named, u64)> = match (&named[..], columns.outcome) {
            ([], _) if !columns.by_outcome.is_empty() => {
                let filled = columns.by_outcome.iter().enumerate().filter(|(column, _)| {
                    row.cells.get(*column).is_some_and(|cell| !cell.is_empty())
                });
                filled
                    .filter_map(|(column, outcome)| {
                        outcome.map(|outcome| Ok((outcome, count(column)?)))
                    })
                    .collect::<Fallible<_>>()?
            }
            ([], _) => {
                let stranger = row
                    .cells
                    .iter()
                    .find(|cell| !cell.starts_with(|c: char| c.is_ascii_digit()))
                    .unwrap_or(&row.cells[0]);
                let error = bad(
                    row,
                    format!("`{stranger}` is no outcome or group of the model"),
                    "in this row",
                )
                .suggest(stranger, names.keys().map(String::as_str));
                let looks_like_data = (row.cells.len() > 1
                    && row.cells.iter().any(|cell| whole_number(cell).is_ok()))
                    || (row.cells.len() == 1 && error.help.is_some());
                if !counts.is_empty() || looks_like_data {
                    return Err(error.into());
                }
                columns = if row.cells.len() > 1 { Columns::of(row) } else { columns };
                continue;
            }
            ([(_, Named::Outcome(..)), (_, Named::Outcome(..)), ..], _) if counts.is_empty() => {
                columns.by_outcome =
                    row.cells.iter().map(|cell| names.get(cell).copied()).collect();
                continue;
            }
            ([.., (column, outcome @ Named::Outcome(..))], _) => {
                match (columns.count, &numbers_after(*column)[..]) {
                    (Some(column), _) | (None, &[column]) => vec![(*outcome, count(column)?)],
                    (None, []) => vec![(*outcome, 1)],
                    (None, _) => {
                        return Err(bad(
                            row,
                            "it is not clear which number is the count".to_owned(),
                            "name its column `count` in a header",
                        )
                        .into());
                    }
                }
            }
            ([.., (column, Named::Group(group))], outcome_column) => {
                let size = candidates[*group].outcomes.len().max(2);
                let numbers = numbers_after(*column);
                match (outcome_column, &numbers[..]) {
                    (Some(column), _) | (None, &[column])
                        if outcome_column.is_some() || !columns.has_header =>
                    {
                        let outcome = (count(column)? as usize)
                            .checked_sub(1)
                            .filter(|&outcome| outcome < size);
                        let outcome = outcome.ok_or_else(|| {
                            bad(
                                row,
                                format!(
                                    "`{}` has the outcomes 1 to {size}",
                                    candidates[*group].name
                                ),
                                "this is none of them",
                            )
                        })?;
                        vec![(Named::Outcome(*group, outcome), columns.count.map_or(Ok(1), count)?)]
                    }
                    _ if numbers.len() != size
                        || (!columns.has_header && whole_rows.contains(group)) =>
                    {
                        let error = bad(
                            row,
                            format!(
                                "`{}` needs one row with {size} counts",
                                candidates[*group].name
                            ),
                            "this does not fit",
                        );
                        return Err(error
                            .help(
                                "for a row per outcome, start the file with the header \
                             `group,outcome,count`",
                            )
                            .into());
                    }
                    _ => {
                        whole_rows.push(*group);
                        numbers
                            .iter()
                            .enumerate()
                            .map(|(outcome, &column)| {
                                Ok((Named::Outcome(*group, outcome), count(column)?))
                            })
                            .collect::<Fallible<_>>()?
                    }
                }
            }
        };
        for (named, count) in entries {
            if let Named::Outcome(group, outcome) = named {
                counts
                    .entry(group)
                    .or_insert_with(|| vec![0; candidates[group].outcomes.len().max(2)])
                    [outcome] += count;
            }
        }
    }
    if counts.is_empty() {
        return Err(Diagnostic::error(
            Code::BadObservations,
            format!("`{}` holds no observation", sources.file(file).name),
        )
        .into());
    }
    Ok(counts)
}

impl Columns {
    fn of(header: &Row) -> Columns {
        let matching = |words: &[&str]| {
            let is_among = |cell: &String| {
                cell.to_lowercase()
                    .split(|c: char| !c.is_alphanumeric())
                    .any(|word| words.contains(&word))
            };
            (0..header.cells.len())
                .filter(|&column| is_among(&header.cells[column]))
                .collect::<Vec<_>>()
        };
        let counts = matching(&[
            "count",
            "counts",
            "n",
            "observations",
            "observed",
            "frequency",
            "times",
            "number",
        ]);
        let count = counts.first().copied().filter(|_| counts.len() == 1);
        let outcome = matching(&["outcome", "index"]).first().copied();
        Columns {
            has_header: true,
            count,
            outcome,
            other: matching(&["time", "timestamp", "date", "id", "duration", "latency"]),
            by_outcome: Vec::new(),
        }
    }
}

/// The model's groups, and those that its open constants could form: `y1`, `y2`, ... together, and
/// any other alone.
fn candidates(model: &Model) -> (Vec<Group>, IndexMap<String, Named>) {
    let is_open = |index: &usize| {
        matches!(model.constants[*index].definition, Definition::Open)
            && model.constants[*index].ty == Type::Double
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
        group.outcomes.iter().enumerate().for_each(|(position, outcome)| {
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
    if group.outcomes.len() == 1 {
        group.outcomes.push(ConstId(model.constants.len()));
        model.constant_order.push(ConstId(model.constants.len()));
        model.constants.push(Constant {
            ty: Type::Double,
            definition: Definition::Open,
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
