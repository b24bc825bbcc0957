//! Reads the files of `EMPIRICAL` distributions.

use crate::ir::{Definition, Model};
use crate::number::Real;
use crate::source::table::{Row, rows};
use crate::source::{Code, Fallible, FileId, Sources};

/// `open` adds a file to the sources, by its path from the model's folder.
pub fn read_samples(
    model: &mut Model,
    sources: &mut Sources,
    mut open: impl FnMut(&mut Sources, &str) -> Fallible<FileId>,
) -> Fallible<()> {
    for constant in &mut model.constants {
        let Definition::Uncertain(written) = &mut constant.definition else { continue };
        let Some(name) = written.file.as_ref().filter(|_| written.samples.is_none()) else {
            continue;
        };
        let path = sources.file(written.span.file).folder.join(name).display().to_string();
        let file = open(sources, &path)
            .map_err(|mut failure| failure.0.remove(0).at(written.span, "named here"))?;
        let samples = samples(sources, file)?;
        if samples.is_empty() {
            return Err(Code::BadDistribution
                .error(format!("`{name}` holds no sample"))
                .at(written.span, "named here")
                .into());
        }
        written.samples = Some(samples.into());
    }
    Ok(())
}

fn samples(sources: &Sources, file: FileId) -> Fallible<Vec<Real>> {
    // With one column, a comma belongs to the number.
    let text =
        |row: &Row| sources.text(row.span).trim().trim_end_matches([',', ';']).trim_matches('"');
    let refuse = |row: &Row, what: &str, label: &str| {
        Code::BadDistribution.error(format!("`{}` {what}", text(row))).at(row.span, label)
    };
    let rows = rows(sources, file);
    let first_number =
        rows.iter().position(|row| row.cells.iter().any(|cell| decimal(cell).is_some()));
    let (headings, numbers) = rows.split_at(first_number.unwrap_or(rows.len()));
    match headings.last().filter(|_| !numbers.is_empty()) {
        Some(heading) if heading.cells.len() > 1 => {
            return Err(
                refuse(heading, "names several columns", "a file of samples has one").into()
            );
        }
        Some(heading) if text(heading).split_whitespace().any(is_like_a_value) => {
            let help = "if this is a heading, start it with `# `";
            return Err(refuse(heading, "is not a number", help).into());
        }
        _ => {}
    }
    let may_be_thousands = |row: &&Row| {
        text(row).split_once(',').is_some_and(|(whole, rest)| {
            rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
        })
    };
    let mut with_commas = numbers.iter().filter(|row| text(row).contains(','));
    if let Some(first) =
        with_commas.clone().next().filter(|_| with_commas.all(|row| may_be_thousands(&row)))
    {
        let help = "write it with a decimal point, or without a separator";
        return Err(refuse(first, "could mean thousands or decimals", help).into());
    }
    let no_number = |row| refuse(row, "is not a number", "each row holds one sample").into();
    numbers.iter().map(|row| decimal(text(row)).ok_or_else(|| no_number(row))).collect()
}

/// What a damaged sample looks like, which must not pass for a heading.
fn is_like_a_value(word: &str) -> bool {
    let is_placeholder = matches!(
        &*word.trim_start_matches('-').to_lowercase(),
        "nan" | "inf" | "infinity" | "n/a" | "na" | "null"
    );
    is_placeholder
        || word.starts_with('#')
        || word.trim_start_matches(['-', '~', '<', '>']).starts_with(char::is_numeric)
}

/// A number with a decimal point or a decimal comma.
fn decimal(cell: &str) -> Option<Real> {
    Real::parse_signed(&cell.replace(',', ".").replace('−', "-")).filter(|_| !cell.contains('/'))
}
