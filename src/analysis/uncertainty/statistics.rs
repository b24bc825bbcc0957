//! What a set of samples says.

use crate::number::{Interval, binomial};

#[derive(Clone, Copy, Debug)]
pub struct Percentile {
    pub percent: f64,
    pub value: f64,
    /// An end is infinite where there are too few samples to have one.
    pub bounds: Interval,
}

/// From 1, the first sample in order whose cumulative share reaches the percentage.
pub(super) fn rank(percent: f64, samples: usize) -> usize {
    ((percent * samples as f64 / 100.0 * (1.0 - 1e-14)).ceil() as usize).clamp(1, samples)
}

impl Percentile {
    /// For samples that may each be off by a relative `error`, as each order statistic then may.
    pub(super) fn widened(self, error: f64) -> Percentile {
        let moved = |end: f64, sign: f64| {
            if end.is_finite() { end + sign * end.abs() * error / (1.0 - error) } else { end }
        };
        let bounds =
            Interval { low: moved(self.bounds.low, -1.0), high: moved(self.bounds.high, 1.0) };
        Percentile { bounds, ..self }
    }
    /// The interval between two order statistics misses the true percentile with a probability of
    /// at most `alpha`, whatever the distribution. The samples are left in another order.
    pub(super) fn of(samples: &mut [f64], percent: f64, alpha: f64) -> Percentile {
        let count = samples.len() as u64;
        // The least number of samples on one side of the percentile that is too unlikely.
        let too_many = |chance: f64| {
            let mut likely = 0;
            let mut unlikely = count + 1;
            while unlikely - likely > 1 {
                let middle = (likely + unlikely) / 2;
                let is_unlikely = binomial::at_least(middle, count, chance) <= alpha / 2.0;
                *(if is_unlikely { &mut unlikely } else { &mut likely }) = middle;
            }
            unlikely as usize
        };
        let first = samples.len() + 1 - too_many(1.0 - percent / 100.0);
        let last = too_many(percent / 100.0);
        let middle = rank(percent, samples.len());
        let (below, &mut value, above) = samples.select_nth_unstable_by(middle - 1, f64::total_cmp);
        let low = match first {
            0 => f64::NEG_INFINITY,
            _ if first >= middle => value,
            _ => *below.select_nth_unstable_by(first - 1, f64::total_cmp).1,
        };
        let high = match last.checked_sub(middle + 1) {
            None => value,
            Some(offset) if offset < above.len() => {
                *above.select_nth_unstable_by(offset, f64::total_cmp).1
            }
            Some(_) => f64::INFINITY,
        };
        Percentile { percent, value, bounds: Interval { low, high } }
    }

    pub fn is_within(&self, tolerance: f64) -> bool {
        self.bounds.low == self.bounds.high
            || (self.value.is_finite()
                && (self.value - self.bounds.low).max(self.bounds.high - self.value)
                    <= tolerance * self.value.abs())
    }
}

/// The mean and the standard deviation.
pub(super) fn moments(samples: &[f64]) -> (f64, f64) {
    let count = samples.len() as f64;
    let base = samples.iter().copied().find(|sample| sample.is_finite()).unwrap_or(0.0);
    let mean = base + samples.iter().map(|sample| sample - base).sum::<f64>() / count;
    let deviation = (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>()
        / (count - 1.0).max(1.0))
    .sqrt();
    (mean, if mean.is_finite() { deviation } else { f64::INFINITY })
}
