//! CSV that is safe to open in a spreadsheet.

pub(super) fn write(
    rows: impl IntoIterator<Item = Vec<String>>,
    out: &mut dyn std::io::Write,
) -> std::io::Result<()> {
    // A spreadsheet would run a cell that starts like a formula.
    let inert = |cell: String| {
        let is_formula =
            cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
        if is_formula { format!("'{cell}") } else { cell }
    };
    let mut writer = ::csv::Writer::from_writer(out);
    rows.into_iter().try_for_each(|row| writer.write_record(row.into_iter().map(inert)))?;
    writer.flush()
}
