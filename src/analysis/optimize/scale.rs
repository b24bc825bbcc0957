//! Puts objectives on one scale, from 0 for the best value seen to 1 for the worst.

use crate::design::{Goal, Trial};
use crate::ir::Sense;

pub(super) struct Scale {
    is_probability: bool,
    /// The finite values seen, or those inside 0 to 1.
    least: f64,
    greatest: f64,
    sense: Sense,
}

impl Scale {
    /// By goal.
    pub fn all(trials: &[Trial], goals: &[Goal]) -> Vec<Scale> {
        let scale = |(index, goal): (usize, &Goal)| {
            let values =
                || trials.iter().filter_map(|trial| Some(trial.outcome.values()?[index].value));
            let is_probability =
                goal.is_probability && values().all(|value| (0.0..=1.0).contains(&value));
            let inside = values().filter(|&value| {
                if is_probability { value > 0.0 && value < 1.0 } else { value.is_finite() }
            });
            let (least, greatest) = inside
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, greatest), value| {
                    (least.min(value), greatest.max(value))
                });
            Scale { is_probability, least, greatest, sense: goal.sense }
        };
        goals.iter().enumerate().map(scale).collect()
    }

    /// Probabilities count by their orders of magnitude, near 0 and near 1. What is off the scale
    /// lies just outside it.
    pub fn place(&self, value: f64) -> f64 {
        let stretched =
            |value: f64| if self.is_probability { value.ln() - (-value).ln_1p() } else { value };
        let share = match (stretched(value) - stretched(self.least))
            / (stretched(self.greatest) - stretched(self.least))
        {
            share if share.is_finite() => share,
            _ if value < self.least => -0.05,
            _ if value > self.greatest => 1.05,
            _ => 0.5,
        };
        if self.sense == Sense::Maximize { 1.0 - share } else { share }
    }
}

/// `None` for an infeasible design.
pub(super) fn placed(trial: &Trial, scales: &[Scale]) -> Option<Vec<f64>> {
    let figures = trial.outcome.values()?.iter();
    Some(figures.zip(scales).map(|(figure, scale)| scale.place(figure.value)).collect())
}
