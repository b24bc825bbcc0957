//! Results that hold at a confidence level.

use super::{Diagnostic, Error, Model, Options, Remarks, property};
use crate::analysis::Requirement;
use crate::analysis::confidence::Question;
use crate::analysis::simulate::Trials;
use crate::analysis::uncertainty::{Experiment, Percentile};
use crate::driver::requests;
use crate::number::{Interval, representative};
use crate::source::Code;

impl Model {
    /// A confidence interval for a property, from the observed counts.
    pub fn confidence(&self, text: &str, options: &Options) -> Result<Estimate, Error> {
        let (mut results, mut remarks) = self.ask(options, |session, program| {
            Ok(requests::Confidence {
                property: property(session, program, text)?,
                question: Question::at_level(options.level),
            })
        })?;
        // The record is a list with one result for each level.
        remarks.json = remarks.json[1..remarks.json.len() - 1].to_owned();
        let found = results.remove(0);
        let value = found.value.as_ref().map(representative);
        Ok(Estimate { value, bounds: found.bounds, requirement: found.requirement, remarks })
    }

    /// Estimates a bounded property from so many random runs.
    pub fn simulate(&self, text: &str, runs: u64, options: &Options) -> Result<Estimate, Error> {
        let (found, remarks) = self.ask(options, |session, program| {
            let trials = Trials { runs: runs.max(1), level: options.level, seed: options.seed };
            Ok(requests::Simulate { property: property(session, program, text)?, trials })
        })?;
        let value = Some(found.value);
        Ok(Estimate { value, bounds: found.bounds, requirement: found.requirement, remarks })
    }

    /// Percentiles of a property under the uncertain constants, each between 0 and 100. Without a
    /// number of `samples`, it draws until each is known within the tolerance.
    pub fn uncertainty(
        &self,
        text: &str,
        percents: &[f64],
        samples: Option<usize>,
        options: &Options,
    ) -> Result<Spread, Error> {
        let (found, remarks) = self.ask(options, |session, program| {
            if !percents.iter().all(|percent| *percent > 0.0 && *percent < 100.0) {
                return Err(Code::Usage.error("a percentile lies between 0 and 100").into());
            }
            let experiment = Experiment {
                precision: options.asked_precision,
                tolerance: options.tolerance,
                samples: samples.map(|samples| samples.clamp(1, 1 << 29)),
                ..Experiment::new(percents.to_vec(), options.level, options.seed)
            };
            Ok(requests::Uncertainty { property: property(session, program, text)?, experiment })
        })?;
        Ok(Spread { samples: found.samples, percentiles: found.percentiles, remarks })
    }
}

/// What [`Model::confidence`] or [`Model::simulate`] found.
#[derive(Clone, Debug)]
pub struct Estimate {
    value: Option<f64>,
    bounds: Interval,
    requirement: Option<Requirement>,
    remarks: Remarks,
}

impl Estimate {
    /// The value at the observed frequencies, or the mean of the runs.
    pub fn value(&self) -> Option<f64> {
        self.value
    }

    /// The interval that holds the true value at the level of the options.
    pub fn interval(&self) -> (f64, f64) {
        (self.bounds.low, self.bounds.high)
    }

    /// Whether the property's threshold is met throughout the interval, or missed throughout it.
    pub fn holds(&self) -> Option<bool> {
        self.requirement.as_ref()?.verdict(self.bounds)
    }
}

/// What [`Model::uncertainty`] found.
#[derive(Clone, Debug)]
pub struct Spread {
    samples: Vec<f64>,
    percentiles: Vec<Percentile>,
    remarks: Remarks,
}

impl Spread {
    /// The values, in the order of drawing.
    pub fn samples(&self) -> &[f64] {
        &self.samples
    }

    /// In the order of asking: each percentile's estimate, and its confidence interval.
    pub fn percentiles(&self) -> impl Iterator<Item = (f64, (f64, f64))> {
        self.percentiles.iter().map(|found| (found.value, (found.bounds.low, found.bounds.high)))
    }
}

with_remarks!(Estimate, Spread);
