//! The safety integrity levels of IEC 61508-1, tables 2 and 3.

use crate::check::Verdict;
use crate::ir::{Mean, Measure, Model, Property};
use crate::number::Real;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demand {
    /// Judged by the mean probability of failure on demand.
    Low,
    /// Judged by the frequency of failure per hour.
    High,
}

#[derive(Clone, Copy)]
pub(crate) struct Band {
    pub demand: Demand,
    /// What the upper bound reaches, from 1 to 4, or else 0.
    pub level: u8,
    /// Whether the lower bound reaches a higher one.
    pub is_on_the_edge: bool,
}

impl Demand {
    /// A value reaches a level if it is below 10 to the minus this.
    pub fn decade(self, level: u8) -> u8 {
        level + if self == Demand::High { 4 } else { 0 }
    }
}

impl Band {
    /// `None` unless the property is a mean share of time, or a frequency per hour.
    pub fn of(property: &Property, verdict: &Verdict, model: &Model) -> Option<Band> {
        let demand = match &property.value.as_query()?.measure {
            Measure::LongRun(_) | Measure::Mean(Mean { frequency: None, .. }) => Demand::Low,
            Measure::Mean(_) if model.time_step.is_some() => Demand::High,
            _ => return None,
        };
        let (Verdict::Number(worst) | Verdict::Unfinished(worst) | Verdict::Range(_, worst)) =
            verdict
        else {
            return None;
        };
        Some(Band::reached(demand, worst))
    }

    pub fn reached(demand: Demand, worst: &Real) -> Band {
        let against =
            |level: u8| worst.orderings(&Real::ratio(1, 10_i64.pow(demand.decade(level).into())));
        let level = (1..=4).rfind(|&level| against(level).1.is_lt()).unwrap_or(0);
        Band { demand, level, is_on_the_edge: level < 4 && against(level + 1).0.is_lt() }
    }
}
