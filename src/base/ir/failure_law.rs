//! How a failure mode comes and goes.
//!
//! A model declares a [`FailureLaw`] for each mode. An instance spells it out as a module, each of
//! whose commands says which [`Transition`] of the law it is. So the passes and the explorer see only
//! commands, and an analysis that cares for the law asks for it by name.

use super::{Expr, VarId};

#[derive(Clone, Debug)]
pub struct FailureMode {
    pub variable: VarId,
    pub persistent: bool,
    pub law: FailureLaw,
    /// Whether a test has found the failure, or in continuous time whether there was a demand in
    /// the last step. Only a mode that needs it has one.
    pub memory: Option<VarId>,
}

/// Times are in seconds, and rates per second.
#[derive(Clone, Debug)]
pub enum FailureLaw {
    PerTime {
        rate: Expr,
        repair_rate: Option<Expr>,
        /// The period of its tests, and the time of the first.
        tests: Option<[Expr; 2]>,
        /// How long it has gone unchecked before the start.
        latent: Option<Expr>,
        /// The probability that it starts failed.
        initially: Option<Expr>,
        /// The variable that counts the phases of its life, and its greatest value.
        phases: Option<(VarId, Expr)>,
        /// The variable that is true after a failure without effect, and the probability that a
        /// failure has one.
        share: Option<(VarId, Expr)>,
    },
    AtStart {
        probability: Expr,
    },
    PerDemand {
        demand: Expr,
        probability: Expr,
    },
    /// The mode has been removed.
    Never,
}

/// What a command of a failure mode's module does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transition {
    /// The mode becomes true: with time, on a demand, or at the start.
    Failure,
    /// One phase of its life ends, and the next begins.
    Ageing,
    /// A failure beyond its `share`, which leaves the mode false.
    MaskedFailure,
    Repair,
    ProofTest,
}

impl FailureLaw {
    /// That of failure, and that of any repair.
    pub fn rates(&self) -> Vec<&Expr> {
        match self {
            FailureLaw::PerTime { rate, repair_rate, .. } => {
                std::iter::once(rate).chain(repair_rate).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            FailureLaw::PerTime { rate, repair_rate, latent, initially, share, .. } => {
                let others = [repair_rate, latent, initially].into_iter().flatten();
                [rate].into_iter().chain(others).chain(share.iter().map(|pair| &pair.1)).collect()
            }
            FailureLaw::AtStart { probability } => vec![probability],
            FailureLaw::PerDemand { demand, probability } => vec![demand, probability],
            FailureLaw::Never => Vec::new(),
        }
    }
}
