//! Constants that come from counts: the probabilities of outcomes, and rates.

use super::Lowerer;
use super::imports::Importer;
use super::scope::Meaning;
use super::units::{RATE, TIME};
use crate::ir::{self, NoVariables, Type};
use crate::number::Real;
use crate::source::table::{FAILURES, HOURS, Row, column_among, is_total, rows, whole_number};
use crate::source::{Code, Diagnostic, Span};
use crate::syntax::ast::{self, Data, ExprKind, Item, Name};
use crate::syntax::is_free_name;
use indexmap::IndexMap;

const MOST_COUNT: u64 = 1_000_000_000_000;

fn bad(span: Span, message: String, label: &str) -> Diagnostic {
    Diagnostic::error(Code::BadObservations, message).at(span, label)
}

impl Lowerer<'_> {
    pub(super) fn declare_group(&mut self, ast::Observed { name, data }: &ast::Observed) {
        let named = |text: String, span: Span| Name { text: text.into(), span };
        let (outcomes, exposure): (Vec<(Name, u64)>, _) = match data {
            // Its error has been reported.
            Data::File(_) => return,
            Data::Exposure(failures, time) => {
                self.scope.dimensions.insert(name.text.clone(), RATE);
                (vec![(name.clone(), *failures)], Some(self.exposure(time)))
            }
            Data::Counts(counts) => {
                let outcome = |(index, (own, count)): (usize, &(Option<Name>, u64))| match own {
                    Some(own) => (named(format!("{}.{}", name.text, own.text), own.span), *count),
                    None => (named(format!("{}{}", name.text, index + 1), name.span), *count),
                };
                (counts.iter().enumerate().map(outcome).collect(), None)
            }
        };
        let counts: Vec<u64> = outcomes.iter().map(|(_, count)| *count).collect();
        if (counts.len() < 2 && exposure.is_none())
            || counts.iter().any(|&count| count > MOST_COUNT)
        {
            let message = format!(
                "`{}` needs the counts of two outcomes or more, each at most 1e12",
                name.text
            );
            self.errors.push(bad(name.span, message, "as in `param double y = 95 5;`"));
        }
        let group = self.model.groups.len();
        let mut declare = |(outcome, (own, _)): (usize, &(Name, u64))| {
            let id = self.add_constant(own, Type::Double);
            self.declare(own, Meaning::Constant(id));
            self.model.constants[id.0].definition = ir::Definition::Observed { group, outcome };
            self.model.constant_order.push(id);
            id
        };
        let outcomes = outcomes.iter().enumerate().map(&mut declare).collect();
        let text = name.text.to_string();
        self.model.groups.push(ir::Group {
            name: text,
            outcomes,
            counts,
            exposure,
            span: name.span,
        });
    }

    /// In hours, or without a unit as it is.
    fn exposure(&mut self, time: &ast::Expr) -> Real {
        let mut has_names = false;
        let mut pending = vec![time];
        while let Some(part) = pending.pop() {
            has_names |= matches!(part.kind, ExprKind::Name(_) | ExprKind::Label(_));
            part.for_each_child(|child| pending.push(child));
        }
        let is_time = !has_names && [0, TIME].contains(&self.dimension(time));
        let value = is_time.then(|| self.constant(time, Type::Double, "an operating time"));
        let value = value.and_then(|own| own.real_in(&NoVariables).ok());
        value.filter(|own| (0.0..1e100).contains(&own.to_f64())).unwrap_or_else(|| {
            let message = "an operating time is a number from 0, perhaps with a unit".to_owned();
            self.errors.push(bad(
                time.span,
                message,
                "as in `param double lambda = 3 in 1.2e6 h;`",
            ));
            Real::integer(1)
        })
    }
}

/// Puts the contents of each `param double x = "file.csv";` in its place.
pub(super) fn read_files(items: &mut [Item], importer: &mut Importer<'_, '_>) {
    for item in items {
        let Item::Observed(observed) = item else { continue };
        let Data::File(file) = &observed.data else { continue };
        let path = importer.sources.file(file.span.file).folder.join(&*file.text);
        let shown = importer.shown(&path);
        let added = (importer.fetch)(&path).and_then(|text| importer.sources.add(&shown, text));
        let data = match added {
            Ok(added) => contents(&rows(importer.sources, added), &observed.name, file.span),
            Err(mut failure) => Err(failure.0.remove(0).into()),
        };
        match data {
            Ok(data) => observed.data = data,
            Err(error) => importer.errors.push((*error).at(file.span, "named here")),
        }
    }
}

/// The file has a column for each outcome, a row for each, a row for each observation, or failures
/// and hours. Rows add up.
fn contents(rows: &[Row], group: &Name, span: Span) -> Result<Data, Box<Diagnostic>> {
    let is_number = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let rows: Vec<&Row> = rows.iter().filter(|row| !is_total(row)).collect();
    let first = rows.iter().position(|row| row.cells.iter().any(is_number));
    let Some(first) = first else {
        let error = Diagnostic::error(Code::BadObservations, "this file holds no count");
        return Err(error
            .help("for a log, name the outcomes in the model and use `--observations`")
            .into());
    };
    let header = first.checked_sub(1).map(|above| rows[above]);
    let rows = &rows[first..];
    let count = |row: &Row, column: usize| {
        let cell = row.cell(column);
        whole_number(cell)
            .map_err(|reason| Box::new(bad(row.span, format!("`{cell}` is not a count"), reason)))
    };
    let total = |column: usize| {
        rows.iter()
            .try_fold(0_u64, |sum, row| count(row, column).map(|own| sum.saturating_add(own)))
    };
    let column = |words: &[&str]| column_among(header?, words).first().copied();
    if let (Some(failures), Some(hours)) = (column(FAILURES), column(HOURS)) {
        let time = |row: &&Row| {
            let text = row.hours(hours).map_err(|reason| {
                bad(row.span, format!("`{}` is not a time", row.cell(hours)), reason)
            })?;
            Ok((
                ast::BinaryOp::Add,
                ast::Expr { kind: ExprKind::Decimal(text.into()), span, depth: 0 },
            ))
        };
        let first = ast::Expr { kind: ExprKind::Integer(0), span, depth: 0 };
        let rest = rows.iter().map(time).collect::<Result<_, Box<Diagnostic>>>()?;
        let sum = ast::Expr {
            kind: ExprKind::Chain(Box::new(ast::Chain { first, rest })),
            span,
            depth: 1,
        };
        return Ok(Data::Exposure(total(failures)?, sum));
    }
    let filled = |row: &Row| {
        (0..row.cells.len()).filter(|&own| !row.cell(own).is_empty()).collect::<Vec<_>>()
    };
    let columns = filled(rows[0]);
    if let Some(row) = rows.iter().find(|row| filled(row) != columns) {
        return Err(bad(
            row.span,
            "the rows do not have the same columns".into(),
            "this differs from the first",
        )
        .into());
    }
    let mut counts: IndexMap<&str, (u64, Span)> = IndexMap::new();
    match columns[..] {
        [label, number] if !is_number(&rows[0].cells[label]) => {
            for row in rows {
                let (sum, _) = counts.entry(row.cell(label)).or_insert((0, row.span));
                *sum = sum.saturating_add(count(row, number)?);
            }
        }
        [only] => {
            return Ok(Data::Counts(
                rows.iter()
                    .map(|row| Ok((None, count(row, only)?)))
                    .collect::<Result<_, Box<Diagnostic>>>()?,
            ));
        }
        _ => {
            let Some(header) = header.filter(|own| filled(own) == columns) else {
                return Ok(Data::Counts(
                    columns
                        .iter()
                        .map(|&own| Ok((None, total(own)?)))
                        .collect::<Result<_, Box<Diagnostic>>>()?,
                ));
            };
            for &own in &columns {
                if counts.insert(header.cell(own), (total(own)?, header.span)).is_some() {
                    return Err(bad(
                        header.span,
                        format!("two columns are called `{}`", header.cell(own)),
                        "in this row",
                    )
                    .into());
                }
            }
        }
    }
    let numbered = |outcome: usize| counts.get(&*format!("{}{outcome}", group.text));
    if let Some(numbered) = (1..=counts.len()).map(|own| Some((None, numbered(own)?.0))).collect() {
        return Ok(Data::Counts(numbered));
    }
    let named = counts.into_iter().map(|(text, (count, row))| match is_free_name(text) {
        true => Ok((Some(Name { text: text.into(), span }), count)),
        false => Err(Box::new(bad(
            row,
            format!("`{text}` cannot be the name of an outcome"),
            "use letters, digits and `_`",
        ))),
    });
    Ok(Data::Counts(named.collect::<Result<_, _>>()?))
}
