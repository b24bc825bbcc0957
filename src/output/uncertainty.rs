//! The spread of a property as text and CSV.

use super::layout::{count, percent, table};
use super::numbers::is_wide;
use crate::analysis::uncertainty::Spread;
use crate::ir::Names;
use crate::number::circuit::LANES;
use crate::number::{round_to_digits, rounded_outwards, show};
use std::fmt::Write;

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

/// The ends and the share of each of so many bins, which are even on a logarithmic scale if the
/// samples span much.
pub(super) fn bins(spread: &Spread, count: usize) -> Vec<[f64; 3]> {
    let finite = || spread.samples.iter().copied().filter(|sample| sample.is_finite());
    let (least, greatest) = extremes(finite());
    if least >= greatest {
        return Vec::new();
    }
    let is_logarithmic = is_wide(least, greatest);
    let along = |value: f64| if is_logarithmic { value.ln() } else { value };
    let step = (along(greatest) - along(least)) / count as f64;
    let mut heights = vec![0_usize; count];
    finite().for_each(|sample| {
        heights[(((along(sample) - along(least)) / step) as usize).min(count - 1)] += 1
    });
    let back = |along: f64| if is_logarithmic { along.exp() } else { along };
    let edge = |bin: usize| back(along(least) + bin as f64 * step);
    (0..count)
        .map(|bin| [edge(bin), edge(bin + 1), heights[bin] as f64 / spread.samples.len() as f64])
        .collect()
}

fn histogram(spread: &Spread) -> String {
    let bins = bins(spread, BINS);
    let Some(tallest) = bins.iter().map(|bin| bin[2]).reduce(f64::max) else {
        return String::new();
    };
    let row = |&[from, _, share]: &[f64; 3]| {
        let bar = "█".repeat((share / tallest * LONGEST_BAR as f64 - 1e-9).ceil() as usize);
        vec![
            show(round_to_digits(from, digits(spread) - 1)),
            format!("{:5.1}%", 100.0 * share),
            bar,
        ]
    };
    format!("\n{}", table(&["from", " share", ""], bins.iter().map(row)))
}

pub(super) fn figures(spread: &Spread, property: &str, level: f64) -> String {
    let short = |number: f64| show(round_to_digits(number, digits(spread)));
    let mut page = format!("{property}\n");
    for percentile in &spread.percentiles {
        let [low, high] =
            rounded_outwards(percentile.bounds.low, percentile.bounds.high, digits(spread));
        let _ = writeln!(
            page,
            "  percentile {} = {}  (with {} confidence between {low} and {high})",
            percentile.percent,
            short(percentile.value),
            percent(level)
        );
    }
    if let Some((share, bounds)) = spread.holds {
        let [low, high] = rounded_outwards(bounds.low, bounds.high, 4);
        let _ = writeln!(
            page,
            "  holds with probability {}  (with {} confidence between {low} and {high})",
            show(round_to_digits(share, 4)),
            percent(level)
        );
    }
    let (least, greatest) = extremes(spread.samples.iter().copied());
    let _ = writeln!(
        page,
        "  mean {}, standard deviation {}, from {} to {}",
        short(spread.mean),
        show(round_to_digits(spread.deviation, 3)),
        short(least),
        short(greatest)
    );
    let outcome = if spread.converged { "converged" } else { "not converged" };
    let _ = writeln!(
        page,
        "  {} by {}; {outcome}",
        count(spread.samples.len() as u64, "sample"),
        spread.method
    );
    page
}

pub(crate) fn as_text(spread: &Spread, property: &str, level: f64, names: &Names) -> String {
    let page = figures(spread, property, level) + &histogram(spread);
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
pub(crate) fn write_csv(
    spread: &Spread,
    names: &Names,
    out: &mut dyn std::io::Write,
) -> std::io::Result<()> {
    writeln!(
        out,
        "{}value",
        spread
            .draws
            .constants
            .iter()
            .map(|id| format!("{},", names.constants[id.0]))
            .collect::<String>()
    )?;
    for (block, values) in spread.samples.chunks(LANES).enumerate() {
        let drawn = spread.draws.block(block);
        for (lane, value) in values.iter().enumerate() {
            drawn.iter().try_for_each(|draws| write!(out, "{},", show(draws[lane])))?;
            writeln!(out, "{}", show(*value))?;
        }
    }
    Ok(())
}
