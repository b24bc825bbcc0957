//! The spread of a property as text and CSV.

use super::histogram::{Histogram, Spacing};
use super::layout::{count, indented, percent, table};
use crate::analysis::uncertainty::{Percentile, Spread};
use crate::ir::Names;
use crate::number::circuit::LANES;
use crate::number::{round_to_digits, rounded_outwards, show};

const BINS: usize = 12;
const LONGEST_BAR: usize = 40;

pub(super) fn extremes(samples: impl Iterator<Item = f64>) -> (f64, f64) {
    samples.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, greatest), sample| {
        (least.min(sample), greatest.max(sample))
    })
}

/// Enough digits to show how the samples differ, also when all are close to 1.
fn digits(spread: &Spread) -> usize {
    let hidden = (spread.mean.abs() / spread.deviation).log10();
    if hidden.is_finite() { (hidden.max(0.0) as usize + 4).clamp(5, 15) } else { 6 }
}

fn histogram(spread: &Spread) -> String {
    let Some(Histogram { spacing, mut bins }) = Histogram::of(&spread.samples, BINS) else {
        return String::new();
    };
    let (least, greatest) = extremes(spread.samples.iter().copied());
    bins[0][0] = least;
    let tallest = bins.iter().map(|bin| bin[2]).fold(0.0, f64::max);
    let requirement = spread.requirement.as_ref();
    let within = requirement
        .filter(|requirement| requirement.nearest <= greatest)
        .and_then(|requirement| bins.iter().rposition(|bin| bin[0] <= requirement.nearest));
    let row = |(index, &[from, _, share]): (usize, &[f64; 3])| {
        let bar = "█".repeat((share / tallest * LONGEST_BAR as f64 - 1e-9).ceil() as usize);
        let mark = requirement
            .filter(|_| within == Some(index))
            .map(|requirement| format!("◄ requirement {requirement}"));
        let from = show(round_to_digits(from, digits(spread) - 1));
        vec![from, format!("{:5.1}%", 100.0 * share), bar, mark.unwrap_or_default()]
    };
    let scale = match spacing {
        Spacing::Even => "",
        Spacing::Logarithmic => "  The bins are even on a logarithmic scale.\n",
        Spacing::ShortOfOne => "  The bins are even on a logarithmic scale of 1 - value.\n",
    };
    let outside = requirement.filter(|_| within.is_none()).map(|requirement| {
        format!(
            "  The limit of the requirement {requirement} lies {} all samples.\n",
            if requirement.nearest < least { "below" } else { "above" }
        )
    });
    let bins = table(&["from", " share", "", ""], bins.iter().enumerate().map(row));
    format!("\n{bins}{scale}{}", outside.unwrap_or_default())
}

/// One line for each.
pub(super) fn percentiles(spread: &Spread, level: f64) -> Vec<String> {
    let line = |percentile: &Percentile| {
        let [low, high] =
            rounded_outwards(percentile.bounds.low, percentile.bounds.high, digits(spread));
        let value = show(round_to_digits(percentile.value, digits(spread)));
        let level = percent(level);
        format!(
            "percentile {} = {value}  (with {level} confidence between {low} and {high})",
            percentile.percent
        )
    };
    spread.all_percentiles().into_iter().map(line).collect()
}

/// How likely the property's threshold is met, if it has one.
pub(super) fn holding(spread: &Spread, level: f64) -> Option<String> {
    let (share, bounds) = spread.holds?;
    let [low, high] = rounded_outwards(bounds.low, bounds.high, 4);
    let (share, level) = (show(round_to_digits(share, 4)), percent(level));
    Some(format!(
        "holds with probability {share}  (with {level} confidence between {low} and {high})"
    ))
}

pub(super) fn moments(spread: &Spread) -> [String; 2] {
    let short = |number: f64| show(round_to_digits(number, digits(spread)));
    let (least, greatest) = extremes(spread.samples.iter().copied());
    let deviation = show(round_to_digits(spread.deviation, 3));
    let outcome = if spread.converged { "converged" } else { "not converged" };
    [
        format!(
            "mean {}, standard deviation {deviation}, from {} to {}",
            short(spread.mean),
            short(least),
            short(greatest)
        ),
        format!("{} by {}; {outcome}", count(spread.samples.len() as u64, "sample"), spread.method),
    ]
}

pub fn as_text(spread: &Spread, property: &str, level: f64, names: &Names) -> String {
    let lines =
        percentiles(spread, level).into_iter().chain(holding(spread, level)).chain(moments(spread));
    let page =
        format!("{property}\n{}{}", indented(&Vec::from_iter(lines).join("\n")), histogram(spread));
    let ranked = spread.variance_shares.iter().take(10).filter(|(_, share)| *share >= 0.005);
    let rows: Vec<_> = ranked
        .map(|(id, share)| vec![names.constants[id.0].clone(), format!("{:.0}%", 100.0 * share)])
        .collect();
    if rows.is_empty() {
        page
    } else {
        page + "\n" + &table(&["constant", "share of the variance"], rows.into_iter())
    }
}

/// One row for each sample: its draws, and the value. Names are identifiers, so nothing needs
/// quoting.
pub fn write_csv(
    spread: &Spread,
    names: &Names,
    out: &mut dyn std::io::Write,
) -> std::io::Result<()> {
    let constants = spread.draws.constants.iter();
    let columns = constants.map(|id| format!("{},", names.constants[id.0])).collect::<String>();
    writeln!(out, "{columns}value")?;
    for (block, values) in spread.samples.chunks(LANES).enumerate() {
        let drawn = spread.draws.block(block);
        for (lane, value) in values.iter().enumerate() {
            drawn.iter().try_for_each(|draws| write!(out, "{},", show(draws[lane])))?;
            writeln!(out, "{}", show(*value))?;
        }
    }
    Ok(())
}
