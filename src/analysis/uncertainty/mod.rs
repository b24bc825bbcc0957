//! Percentiles of a property under uncertain constants, by Monte Carlo (after Meedeniya et al.,
//! "Architecture-Based Reliability Evaluation under Uncertainty").

mod draws;
mod sampler;
mod shares;
mod statistics;

pub use draws::Draws;
pub use statistics::Percentile;

use super::{Requirement, Run};
use crate::ir::{ConstId, Expr};
use crate::limits::Limits;
use crate::number::{Interval, binomial};
use crate::source::{Cause, Code, Fallible};
use sampler::Sampler;
use statrs::distribution::{ContinuousCDF, Normal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoppingRule {
    /// When every percentile's confidence interval is within the tolerance
    OrderStatistic,
    /// When the last ten estimates have hardly moved, as in the paper; this stops far too early
    SlidingWindow,
}

pub struct Experiment {
    pub percents: Vec<f64>,
    /// These are only shown. The sampling does not wait for them.
    pub further: Vec<f64>,
    pub level: f64,
    pub tolerance: f64,
    pub rule: StoppingRule,
    /// Of each sample, if the user gives one.
    pub precision: Option<f64>,
    /// Exactly so many, whatever the rule.
    pub samples: Option<usize>,
    pub most_samples: usize,
    pub seed: u64,
    pub wants_shares: bool,
}

pub const DEFAULT_TOLERANCE: f64 = 0.005;
pub const DEFAULT_MOST_SAMPLES: usize = 1 << 24;

impl Experiment {
    pub fn new(percents: Vec<f64>, level: f64, seed: u64) -> Experiment {
        Experiment {
            percents,
            further: Vec::new(),
            level,
            tolerance: DEFAULT_TOLERANCE,
            rule: StoppingRule::OrderStatistic,
            precision: None,
            samples: None,
            most_samples: DEFAULT_MOST_SAMPLES,
            seed,
            wants_shares: true,
        }
    }
}

pub struct Spread {
    /// In the order of drawing.
    pub samples: Vec<f64>,
    pub draws: Draws,
    pub percentiles: Vec<Percentile>,
    further: Vec<Percentile>,
    pub requirement: Option<Requirement>,
    pub converged: bool,
    pub mean: f64,
    pub deviation: f64,
    /// For a property with a threshold, the share of the samples that meet it, and its confidence
    /// interval.
    pub holds: Option<(f64, Interval)>,
    /// The greatest first.
    pub variance_shares: Vec<(ConstId, f64)>,
    pub method: &'static str,
    /// Of each sample.
    pub precision: f64,
}

impl Spread {
    /// With the further ones.
    pub fn all_percentiles(&self) -> Vec<&Percentile> {
        self.percentiles.iter().chain(&self.further).collect()
    }

    /// A percentile as the first so many samples gave it, for counts that double.
    pub fn history(&self, percent: f64, level: f64) -> Vec<(usize, Percentile)> {
        let mut counts: Vec<usize> = std::iter::successors(Some(self.samples.len()), |count| {
            (*count >= 32).then_some(count / 2)
        })
        .collect();
        counts.reverse();
        counts
            .into_iter()
            .map(|count| {
                let samples = &mut self.samples[..count].to_vec();
                (count, Percentile::of(samples, percent, 1.0 - level))
            })
            .collect()
    }
}

/// The first look comes after so many samples, and each later one after twice as many as the last.
const FIRST_LOOK: usize = 128;
/// The paper's k.
const WINDOW: usize = 10;

pub fn uncertainty(
    run: &mut Run<'_>,
    property: &Expr,
    experiment: &Experiment,
) -> Fallible<Spread> {
    let model = run.model;
    let limits = run.limits;
    let bound = run.bind(std::slice::from_ref(property), |id| {
        model.constants[id.0].definition.is_uncertain()
    })?;
    let sampler = Sampler::new(run, &bound, experiment.seed, experiment.precision)?;
    let diagnostics = &mut run.findings.diagnostics;

    let mut sampling = Sampling {
        sampler: &sampler,
        experiment,
        limits,
        samples: Vec::new(),
        holding: 0,
        alpha: 1.0 - experiment.level,
    };
    let settled = match (experiment.samples, experiment.rule) {
        (Some(count), _) => sampling.draw_up_to(count).map(|()| sampling.is_within_tolerance()),
        (None, StoppingRule::OrderStatistic) => sampling.until_the_intervals_are_narrow(),
        (None, StoppingRule::SlidingWindow) => {
            let warning = Code::WeakMethod
                .warning("`--stop sliding-window` usually stops long before the tolerance is met");
            diagnostics
                .push(warning.help("leave `--stop` out, or trust only the confidence intervals"));
            sampling.until_the_estimates_rest()
        }
    };
    let converged = match settled {
        Err(failure) if failure.cause() == Cause::Interruption && !sampling.samples.is_empty() => {
            diagnostics.extend(failure.0);
            false
        }
        settled => settled?,
    };
    if !converged {
        let message = format!(
            "the percentiles did not converge to a relative {} in {} samples",
            experiment.tolerance,
            sampling.samples.len()
        );
        let report = if experiment.samples.is_some() { Code::warning } else { Code::error };
        diagnostics.push(report(Code::NotConverged, message).help(
            "their confidence intervals still hold; allow more samples, or raise `--tolerance`",
        ));
    }
    let [percentiles, further] =
        [&experiment.percents, &experiment.further].map(|percents| sampling.percentiles(percents));
    let Sampling { samples, holding, alpha, .. } = sampling;
    let holds = sampler.requirement.as_ref().map(|_| {
        let bounds = binomial::clopper_pearson(holding, samples.len() as u64, alpha);
        (holding as f64 / samples.len() as f64, bounds)
    });
    let shares = if experiment.wants_shares {
        shares::variance_shares(&sampler, &samples)
    } else {
        Vec::new()
    };
    let mut variance_shares: Vec<(ConstId, f64)> =
        sampler.draws.constants.iter().copied().zip(shares).collect();
    variance_shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    sampler.size().into_iter().for_each(|size| run.findings.add_build(size));
    let (mean, deviation) = statistics::moments(&samples);
    let method = sampler.method();
    Ok(Spread {
        samples,
        precision: sampler.precision,
        draws: sampler.draws,
        percentiles,
        further,
        requirement: sampler.requirement,
        converged,
        mean,
        deviation,
        holds,
        variance_shares,
        method,
    })
}

struct Sampling<'a> {
    sampler: &'a Sampler<'a>,
    experiment: &'a Experiment,
    limits: &'a Limits,
    samples: Vec<f64>,
    /// How many of them meet the threshold.
    holding: u64,
    /// How likely an interval may be to miss, at one look.
    alpha: f64,
}

impl Sampling<'_> {
    fn draw_up_to(&mut self, count: usize) -> Fallible<()> {
        while self.samples.len() < count {
            self.limits.report("sampling", self.samples.len() as u64, Some(count as u64))?;
            let end = count.min(self.samples.len() + self.sampler.stride());
            let drawn = self.sampler.samples(self.samples.len()..end)?;
            self.holding += drawn.iter().filter(|sample| sample.holds).count() as u64;
            self.samples.extend(drawn.iter().map(|sample| sample.value));
        }
        Ok(())
    }

    fn percentiles(&self, percents: &[f64]) -> Vec<Percentile> {
        let mut scratch = self.samples.clone();
        let error = self.sampler.error();
        let percentile = |&percent| Percentile::of(&mut scratch, percent, self.alpha);
        percents.iter().map(percentile).map(|found| found.widened(error)).collect()
    }

    fn is_within_tolerance(&self) -> bool {
        self.percentiles(&self.experiment.percents)
            .iter()
            .all(|percentile| percentile.is_within(self.experiment.tolerance))
    }

    /// Stopping at a narrow interval would bias it, so the doubt is spread over all possible looks,
    /// and one more for a time limit.
    fn until_the_intervals_are_narrow(&mut self) -> Fallible<bool> {
        let most = self.experiment.most_samples;
        let looks: Vec<usize> = std::iter::successors(Some(FIRST_LOOK.min(most)), |&look| {
            (look < most).then(|| most.min(2 * look))
        })
        .collect();
        self.alpha /= looks.len() as f64 + 1.0;
        for look in looks {
            self.draw_up_to(look)?;
            if self.is_within_tolerance() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The paper's Algorithm 1.
    fn until_the_estimates_rest(&mut self) -> Fallible<bool> {
        let z = -Normal::standard().inverse_cdf(self.alpha / 2.0);
        let percents = &self.experiment.percents;
        let mut sorted = Vec::new();
        let mut estimates = vec![Vec::new(); percents.len()];
        for count in 1..=self.experiment.most_samples {
            self.draw_up_to(count)?;
            sorted.insert(
                sorted.partition_point(|&known| known < self.samples[count - 1]),
                self.samples[count - 1],
            );
            for (estimates, &percent) in
                estimates.iter_mut().zip(percents).filter(|_| count >= WINDOW)
            {
                estimates.push(sorted[statistics::rank(percent, count) - 1]);
            }
            let rests = |window: &[f64; WINDOW]| {
                let (mean, deviation) = statistics::moments(window);
                let population_deviation = deviation * (1.0 - 1.0 / WINDOW as f64).sqrt();
                2.0 * z / (WINDOW as f64).sqrt() * population_deviation
                    <= self.experiment.tolerance * mean.abs()
            };
            if estimates.iter().all(|estimates| estimates.last_chunk().is_some_and(rests)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
