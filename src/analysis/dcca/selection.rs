//! Counts the critical sets, and picks those that are worth weighing.

use super::variants::Variants;
use crate::diagram::Family;
use crate::ir::{Module, VarId};
use crate::number::{Real, Scalar};
use crate::passes::Steps;
use num_bigint::BigUint;
use std::collections::BTreeMap;

/// Up to so many sets are all weighed and listed. Of more, the list has the likeliest so many.
const MOST_LISTED: usize = 100_000;
const DEFAULT_TOP: usize = 1000;

pub(super) enum Sets {
    Listed(Vec<Vec<VarId>>),
    /// Its items are positions among the modes.
    Diagram(Family),
}

impl Sets {
    /// By size, how many there are.
    pub fn orders(&self) -> BTreeMap<usize, BigUint> {
        match self {
            Sets::Diagram(family) => family.orders(),
            Sets::Listed(sets) => {
                let mut orders: BTreeMap<usize, BigUint> = BTreeMap::new();
                sets.iter().for_each(|set| *orders.entry(set.len()).or_default() += 1_u8);
                orders
            }
        }
    }

    /// The sets to weigh, each sorted, and how many of them to list.
    pub fn candidates(
        self,
        orders: &BTreeMap<usize, BigUint>,
        top: Option<usize>,
        variants: &Variants<'_>,
    ) -> (Vec<Vec<VarId>>, usize) {
        let are_few = orders.values().sum::<BigUint>() <= MOST_LISTED.into();
        let top = top.unwrap_or(if are_few { MOST_LISTED } else { DEFAULT_TOP });
        let sets = match self {
            Sets::Listed(sets) => return (sets, top),
            Sets::Diagram(family) if are_few => family.sets(),
            Sets::Diagram(family) => {
                let modules =
                    variants.instance.modules.iter().filter(|own| own.failure_mode.is_some());
                let chances: Vec<f64> =
                    modules.map(|module| own_chance(module, variants)).collect();
                // With behaviour a product is only an estimate, so more are weighed than listed.
                family.heaviest(top.saturating_mul(2).max(DEFAULT_TOP), |mode| chances[mode])
            }
        };
        let modes = |set: Vec<usize>| {
            let mut modes: Vec<VarId> = set.into_iter().map(|own| variants.modes[own]).collect();
            modes.sort_unstable();
            modes
        };
        (sets.into_iter().map(modes).collect(), top)
    }
}

/// About how likely a mode is within the mission: in each step if it is always tried, and
/// otherwise on one demand.
fn own_chance(module: &Module, variants: &Variants<'_>) -> f64 {
    let trial = &module.commands[0];
    let chance = trial.choices[0].branches[0].weight.real_in(variants.instance);
    let chance = chance.map_or(1.0, |chance| chance.to_f64());
    let window = variants.risk.as_query().and_then(|query| query.window());
    let steps = window.and_then(|window| Steps::of(window, &variants.instance.names).ok()?.to);
    let is_always_tried =
        trial.guard.variables().iter().all(|&own| Some(own) == module.failure_mode);
    let trials = steps.filter(|_| is_always_tried).unwrap_or(1);
    -(trials as f64 * (-chance).ln_1p()).exp_m1()
}

/// Less for a greater probability, also far below the floats. The last digits do not count.
pub(super) fn rank_of(probability: &Real) -> i64 {
    let middle = match probability {
        Real::Between(_, upper) => upper.clone(),
        Real::Exact(exact) if !probability.is_zero() => exact.to_wide(),
        _ => return i64::MAX,
    };
    let magnitude = middle.magnitude();
    (-1e9 * (magnitude as f64 + middle.shifted(-magnitude).to_float().log2())) as i64
}
