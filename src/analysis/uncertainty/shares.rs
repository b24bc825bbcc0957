//! The share of the variance that knowing one constant would remove: its first-order Sobol index.
//!
//! Samples with nearly the same draw of the constant form a bin, and the variance within the bins
//! is what the constant leaves unexplained (Pearson's correlation ratio). A skewed result has most
//! of its variance in the outermost draws, which have no close neighbours. So bins shrink towards
//! the ends, and each outermost draw gets a bin of its own: it is evaluated again with the other
//! constants drawn anew.

use super::sampler::Sampler;
use super::statistics::moments;
use crate::number::circuit::{LANES, Lanes};
use rayon::prelude::*;

/// More samples than this make the shares no more useful.
const MOST_SAMPLES: usize = 1 << 14;
/// How often an outermost draw is evaluated again.
const REPEATS: usize = 7;
/// The repeats take their other draws from blocks that no sample has.
const SPARE_BLOCKS: usize = usize::MAX / 2;

/// A draw of one constant, and the value of its sample.
type Pair = (f64, f64);

/// Two parts of the variance, summed over samples.
#[derive(Default)]
struct Squares {
    total: f64,
    unexplained: f64,
}

impl Squares {
    /// Adds a bin of values around 0, which stands for so many samples.
    fn add(&mut self, values: &[f64], samples: usize) {
        if values.len() > 1 {
            self.total += samples as f64 * values.iter().map(|value| value * value).sum::<f64>()
                / values.len() as f64;
            self.unexplained += samples as f64 * moments(values).1.powi(2);
        }
    }
}

/// By uncertain constant.
pub(super) fn variance_shares(sampler: &Sampler<'_>, samples: &[f64]) -> Vec<f64> {
    let samples = &samples[..samples.len().min(MOST_SAMPLES)];
    let count = samples.len();
    let (mean, deviation) = moments(samples);
    let standard = |value: f64| (value - mean) / deviation;
    let blocks: Vec<_> = (0..count.div_ceil(LANES))
        .into_par_iter()
        .map(|block| sampler.draws.block(block))
        .collect();
    let share = |constant: usize| {
        let draws = blocks.iter().flat_map(|block| block[constant]);
        let mut pairs: Vec<Pair> = draws.zip(samples.iter().copied().map(standard)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut squares = Squares::default();
        let mut inner = &pairs[..];
        let at_each_end = (count / 32).min(LANES / 2);
        let outermost = [&pairs[..at_each_end], &pairs[count - at_each_end..]].concat();
        // The repeats are worth their time only where these few samples hold much of the variance.
        let held: f64 = outermost.iter().map(|pair| pair.1 * pair.1).sum();
        let matters = held > (0.02 * count as f64).max(3.0 * outermost.len() as f64);
        if let Some(bins) =
            matters.then(|| repeated(sampler, constant, &outermost, standard)).flatten()
        {
            bins.iter().for_each(|bin| squares.add(bin, 1));
            inner = &pairs[at_each_end..count - at_each_end];
        }
        bins(inner, (count - inner.len()) / 2).iter().for_each(|bin| squares.add(bin, bin.len()));
        let share = 1.0 - squares.unexplained / squares.total * (count as f64 - 1.0) / count as f64;
        if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }
    };
    (0..sampler.draws.constants.len()).into_par_iter().map(share).collect()
}

/// For each pair, its value and those of its repeats. `None` if some repeat has no value.
fn repeated(
    sampler: &Sampler<'_>,
    constant: usize,
    pairs: &[Pair],
    standard: impl Fn(f64) -> f64,
) -> Option<Vec<Vec<f64>>> {
    let kept: Lanes = std::array::from_fn(|lane| pairs[lane % pairs.len()].0);
    let mut bins: Vec<Vec<f64>> = pairs.iter().map(|pair| vec![pair.1]).collect();
    for repeat in 0..REPEATS {
        let mut drawn = sampler.draws.block(SPARE_BLOCKS + repeat);
        drawn[constant] = kept;
        let samples =
            sampler.evaluate(&drawn, 0..pairs.len(), 0, sampler.rough_precision()).ok()?;
        bins.iter_mut().zip(samples).for_each(|(bin, sample)| bin.push(standard(sample.value)));
    }
    Some(bins)
}

/// The values of sorted pairs, of which `skipped` have been taken from each end. Equal draws stay
/// together.
fn bins(pairs: &[Pair], skipped: usize) -> Vec<Vec<f64>> {
    let largest = pairs.len().isqrt().max(2);
    let mut bins = vec![Vec::new()];
    let mut rank = 0;
    for equal in pairs.chunk_by(|a, b| a.0 == b.0) {
        let size = ((skipped + rank.min(pairs.len() - rank)) / 8).clamp(2, largest);
        if equal.len() >= size || bins.last().is_some_and(|bin| bin.len() >= size) {
            bins.push(Vec::new());
        }
        bins.last_mut().into_iter().for_each(|bin| bin.extend(equal.iter().map(|pair| pair.1)));
        rank += equal.len();
    }
    bins
}
