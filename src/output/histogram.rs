//! Bins that show the shape of some samples, also where these are skewed.

/// What the bins are even in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spacing {
    Even,
    Logarithmic,
    /// The logarithm of 1 minus the value, as suits a reliability.
    ShortOfOne,
}

pub(super) struct Histogram {
    pub spacing: Spacing,
    /// The ends and the share of each. The outer ones also hold what the logarithm has no place for.
    pub bins: Vec<[f64; 3]>,
}

/// The least and the greatest of the positive ones, if even bins would lump most of them together.
fn skewed(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let mut positive: Vec<f64> = values.filter(|&value| value > 0.0).collect();
    let middle = positive.len().checked_sub(1)? / 2;
    let median = *positive.select_nth_unstable_by(middle, f64::total_cmp).1;
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| positive.iter().copied().fold(median, pick));
    (greatest > 10.0 * least && greatest - median > 4.0 * (median - least))
        .then_some([least, greatest])
}

impl Histogram {
    /// `None` unless the finite samples differ.
    pub fn of(samples: &[f64], count: usize) -> Option<Histogram> {
        let finite = || samples.iter().copied().filter(|sample| sample.is_finite());
        let [least, greatest] = [finite().reduce(f64::min)?, finite().reduce(f64::max)?];
        let large =
            skewed(finite()).filter(|_| least >= 0.0).map(|ends| (Spacing::Logarithmic, ends));
        let small = || {
            skewed(finite().map(|value| 1.0 - value)).filter(|_| least >= 0.0 && greatest <= 1.0)
        };
        let near_one = || small().map(|[near, far]| (Spacing::ShortOfOne, [1.0 - far, 1.0 - near]));
        let (spacing, ends) = large.or_else(near_one).unwrap_or((Spacing::Even, [least, greatest]));
        let along = |value: f64| match spacing {
            Spacing::Even => value,
            Spacing::Logarithmic => value.ln(),
            Spacing::ShortOfOne => -(1.0 - value).ln(),
        };
        let back = |along: f64| match spacing {
            Spacing::Even => along,
            Spacing::Logarithmic => along.exp(),
            Spacing::ShortOfOne => 1.0 - (-along).exp(),
        };
        let [first, last] = ends.map(along);
        let step = (last - first) / count as f64;
        let mut heights = vec![0_usize; count];
        finite().for_each(|sample| {
            heights[(((along(sample) - first) / step) as usize).min(count - 1)] += 1
        });
        let edge = |bin: usize| back(first + bin as f64 * step);
        let bins = (0..count)
            .map(|bin| [edge(bin), edge(bin + 1), heights[bin] as f64 / samples.len() as f64]);
        (least < greatest).then(|| Histogram { spacing, bins: bins.collect() })
    }
}
