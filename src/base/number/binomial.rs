//! Tails of the binomial distribution, and the confidence intervals that come from them.
//!
//! Tails are summed term by term. `statrs` has them as continued fractions of bounded length, which
//! fall short for the millions of trials that logs hold.

use super::Interval;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::factorial::ln_binomial;

/// The probability of at least so many successes, rounded up by more than its error.
pub fn at_least(successes: u64, trials: u64, chance: f64) -> f64 {
    if successes > trials {
        return 0.0;
    }
    if successes as f64 <= trials as f64 * chance {
        // The other tail is the smaller one, and a bound of 1 is good enough for any caller.
        return 1.0;
    }
    let odds = chance / (1.0 - chance);
    let terms = [
        ln_binomial(trials, successes),
        successes as f64 * chance.ln(),
        (trials - successes) as f64 * (-chance).ln_1p(),
    ];
    let mut term = 1.0;
    let mut sum = 1.0;
    for count in successes..trials {
        term *= (trials - count) as f64 / (count + 1) as f64 * odds;
        sum += term;
        if term < 1e-20 * sum {
            break;
        }
    }
    let error = 1e-10 + 2e-15 * trials as f64 * (trials as f64).ln();
    (terms.iter().sum::<f64>() + error).exp() * sum
}

/// The chance at which so many successes or more have the probability `tail`, or a little less.
fn least_chance(successes: u64, trials: u64, tail: f64) -> f64 {
    let mut low = 0.0;
    let mut high = successes as f64 / trials.max(1) as f64;
    while high - low > 1e-13 * high && high > 1e-300 {
        let middle = (low + high) / 2.0;
        *(if at_least(successes, trials, middle) <= tail { &mut low } else { &mut high }) = middle;
    }
    low
}

/// Clopper and Pearson's interval, which misses the true chance with a probability of at most
/// `alpha`.
pub fn clopper_pearson(successes: u64, trials: u64, alpha: f64) -> Interval {
    let failures = trials - successes;
    let high = if failures == 0 {
        1.0
    } else {
        (1.0 - least_chance(failures, trials, alpha / 2.0)).next_up().min(1.0)
    };
    Interval { low: least_chance(successes, trials, alpha / 2.0), high }
}

/// Wilson's score interval.
pub fn wilson(successes: u64, trials: u64, alpha: f64) -> Interval {
    let z = -Normal::standard().inverse_cdf(alpha / 2.0);
    let count = successes as f64;
    let n = trials as f64;
    let radius = z * (count * (n - count) / n.max(1.0) + z * z / 4.0).sqrt();
    let end = |sign: f64| (count + z * z / 2.0 + sign * radius) / (n + z * z);
    Interval {
        low: if successes == 0 { 0.0 } else { end(-1.0) },
        high: if successes == trials { 1.0 } else { end(1.0) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_formulas_and_scipy() {
        let near = |interval: Interval, low: f64, high: f64| {
            assert!(
                interval.low <= low
                    && high <= interval.high
                    && interval.width() <= (high - low) * (1.0 + 1e-5),
                "{interval:?}"
            );
        };
        near(clopper_pearson(0, 50, 0.05), 0.0, 1.0 - 0.025_f64.powf(0.02));
        near(clopper_pearson(0, 0, 0.05), 0.0, 1.0);
        near(clopper_pearson(52, 100, 0.05), 0.41778976540630663, 0.6209945198220415);
        near(
            clopper_pearson(3_000_000, 10_000_000, 0.01),
            0.29962677208543903,
            0.30037341821397157,
        );
    }
}
