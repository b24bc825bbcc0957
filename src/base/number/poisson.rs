//! The exact confidence interval for the mean of a Poisson count (Garwood, "Fiducial Limits for the
//! Poisson Distribution", 1936).

use super::Interval;
use statrs::function::factorial::ln_factorial;

/// The probability of a count, or of any further from the mean. It is rounded up by more than its
/// error.
fn tail(count: u64, mean: f64) -> f64 {
    let events = count as f64;
    let mut term = 1.0;
    let mut sum = 1.0;
    let mut at = events;
    while term >= 1e-20 * sum && at > 0.0 {
        let (next, ratio) =
            if events > mean { (at + 1.0, mean / (at + 1.0)) } else { (at - 1.0, at / mean) };
        term *= ratio;
        sum += term;
        at = next;
    }
    let terms = [events * mean.ln(), -mean, -ln_factorial(count)];
    let error = 1e-10 + 2e-15 * terms.iter().map(|term| term.abs()).sum::<f64>();
    (terms.iter().sum::<f64>() + error).exp() * sum
}

/// Narrows down where the tail has a probability, and keeps to the outer side.
fn end(count: u64, mut outer: f64, probability: f64) -> f64 {
    let mut inner = count as f64;
    while (outer - inner).abs() > 1e-13 * outer.max(inner) && outer.max(inner) > 1e-300 {
        let middle = (outer + inner) / 2.0;
        *(if tail(count, middle) <= probability { &mut outer } else { &mut inner }) = middle;
    }
    outer
}

/// It misses the true mean with a probability of at most `alpha`.
pub fn garwood(count: u64, alpha: f64) -> Interval {
    // By Chernoff's bound, the tail is small enough there.
    let far = 2.0 * (count as f64 - (alpha / 2.0).ln()) + 1.0;
    Interval { low: end(count, 0.0, alpha / 2.0), high: end(count, 2.0 * far, alpha / 2.0) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{ChiSquared, ContinuousCDF};

    #[test]
    fn the_ends_are_quantiles_of_chi_squared() {
        let none = garwood(0, 0.05);
        assert!(none.low == 0.0 && (none.high / -0.025_f64.ln() - 1.0).abs() < 1e-9);
        for (count, alpha) in [(1, 0.05), (3, 0.1), (40, 0.01), (5000, 0.3)] {
            let Interval { low, high } = garwood(count, alpha);
            let below = |freedom: u64, end| ChiSquared::new(freedom as f64).unwrap().cdf(2.0 * end);
            for missed in [below(2 * count, low), 1.0 - below(2 * count + 2, high)] {
                assert!((missed / (alpha / 2.0) - 1.0).abs() < 1e-6, "{count}: {missed}");
            }
        }
    }
}
