//! How much each failure mode matters, by the measures of NUREG/CR-3385 (Vesely and others, 1983).

use super::ranking::Ranking;
use super::variants::Variants;
use crate::ir::VarId;
use crate::limits::Limits;
use crate::number::Real;
use crate::source::Fallible;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// With R the risk, R0 that without the mode, and R1 that if it is failed throughout. A ratio is
/// `None` if its divisor may be 0.
pub struct Importance {
    pub mode: VarId,
    /// R1 - R0.
    pub birnbaum: Option<Real>,
    /// (R - R0) / R.
    pub fussell_vesely: Option<Real>,
    /// R1 / R.
    pub achievement: Option<Real>,
    /// R / R0.
    pub reduction: Option<Real>,
}

fn ratio(dividend: &Real, divisor: &Real) -> Option<Real> {
    match dividend.over(divisor) {
        _ if divisor.is_zero() => dividend
            .sign()
            .is_ok_and(|sign| sign.is_gt())
            .then_some(Real::Infinite { negative: false }),
        quotient => quotient.ok(),
    }
}

impl Importance {
    fn new(mode: VarId, risk: &Real, without: &Real, failed: &Real) -> Importance {
        let kept = ratio(without, risk).filter(|_| !risk.is_zero());
        Importance {
            mode,
            birnbaum: failed.minus(without).ok(),
            fussell_vesely: kept.and_then(|kept| Real::integer(1).minus(&kept).ok()),
            achievement: ratio(failed, risk),
            reduction: ratio(risk, without),
        }
    }

    /// Of a mode that cannot influence the hazard.
    fn none(mode: VarId) -> Importance {
        let one = Real::integer(1);
        Importance::new(mode, &one, &one, &one)
    }
}

/// In the order of the ranking.
pub(super) fn measure(
    variants: &Variants<'_>,
    ranking: &Ranking,
    limits: &Limits,
) -> Fallible<Vec<Importance>> {
    let done = AtomicU64::new(0);
    let total = Some(ranking.without.len() as u64);
    let quiet = &limits.quiet();
    let of_mode = |(mode, without): &(VarId, Real)| {
        limits.report("measuring importance", done.fetch_add(1, Ordering::Relaxed), total)?;
        if !variants.modes.contains(mode) {
            return Ok(Importance::none(*mode));
        }
        let failed = variants.given(*mode, ranking.precision, quiet)?;
        Ok(Importance::new(*mode, &ranking.risk, without, &failed))
    };
    let all: Vec<Fallible<Importance>> = ranking.without.par_iter().map(of_mode).collect();
    all.into_iter().collect()
}
