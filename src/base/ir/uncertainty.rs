//! The distribution of an uncertain constant, and a statistic of a property, as written.

use super::Expr;
use crate::number::Real;
use crate::source::Span;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Uncertainty {
    pub family: Family,
    pub arguments: Vec<Expr>,
    pub window: Option<[Expr; 2]>,
    /// The file of an `EMPIRICAL` distribution, and its numbers once they have been read.
    pub file: Option<String>,
    pub samples: Option<Arc<[Real]>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Normal,
    Beta,
    ShiftedBeta,
    Exponential,
    Uniform,
    Gamma,
    Weibull,
    Discrete,
    LogNormal,
    Triangular,
    Empirical,
}

impl Family {
    pub const NAMED: [(&str, Family); 12] = [
        ("NORMAL", Family::Normal),
        ("BETA", Family::Beta),
        ("BETA_SHD", Family::ShiftedBeta),
        ("BETA_SFT", Family::ShiftedBeta),
        ("EXP", Family::Exponential),
        ("UNIFORM", Family::Uniform),
        ("GAMMA", Family::Gamma),
        ("WEIBULL", Family::Weibull),
        ("DISCRETE", Family::Discrete),
        ("LOGNORMAL", Family::LogNormal),
        ("TRIANGULAR", Family::Triangular),
        ("EMPIRICAL", Family::Empirical),
    ];

    pub fn name(self) -> &'static str {
        Family::NAMED.iter().find(|(_, family)| *family == self).map_or("", |(name, _)| name)
    }

    /// What each argument is. A `scale` may be left out.
    pub fn arguments(self) -> &'static [&'static str] {
        match self {
            Family::Normal | Family::LogNormal => &["mean", "variance"],
            Family::Beta => &["first shape", "second shape"],
            Family::ShiftedBeta => &["low", "high", "first shape", "second shape"],
            Family::Exponential => &["rate"],
            Family::Uniform => &["low", "high"],
            Family::Gamma | Family::Weibull => &["shape", "scale"],
            Family::Discrete => &["value", "probability", "..."],
            Family::Triangular => &["low", "mode", "high"],
            Family::Empirical => &["\"file\""],
        }
    }
}

#[derive(Clone, Debug)]
pub struct Statistic {
    pub kind: StatisticKind,
    /// The percent, or the confidence level.
    pub level: Expr,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatisticKind {
    Percentile,
    LowerBound,
    UpperBound,
}
