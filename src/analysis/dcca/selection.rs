//! Counts the critical sets, and picks those that are worth weighing.

use super::variants::Variants;
use super::weighing::Weighing;
use crate::diagram::Family;
use crate::ir::{ActionId, Expr, Module, VarId};
use crate::number::{Real, Scalar};
use num_bigint::BigUint;
use num_traits::ToPrimitive;
use std::collections::BTreeMap;

/// Up to so many sets are all weighed and listed. Of more, the list has the likeliest so many.
const MOST_LISTED: usize = 100_000;
const DEFAULT_TOP: usize = 1000;

/// Each has positions among the modes.
pub(crate) enum Sets {
    Listed(Vec<Vec<usize>>),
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

    /// For each mode that is in a set, the size of the smallest one.
    pub fn least_orders(&self, modes: &[VarId]) -> BTreeMap<VarId, usize> {
        match self {
            Sets::Diagram(family) => {
                family.least_orders().into_iter().map(|(item, size)| (modes[item], size)).collect()
            }
            Sets::Listed(sets) => {
                let mut least: BTreeMap<VarId, usize> = BTreeMap::new();
                for (set, mode) in sets
                    .iter()
                    .flat_map(|set| set.iter().map(move |&position| (set, modes[position])))
                {
                    let known = least.entry(mode).or_insert(usize::MAX);
                    *known = set.len().min(*known);
                }
                least
            }
        }
    }

    /// The sets to weigh, each sorted, and how many of them to list.
    pub(super) fn candidates(
        self,
        orders: &BTreeMap<usize, BigUint>,
        top: Option<usize>,
        variants: &Variants<'_>,
    ) -> (Vec<Vec<VarId>>, usize) {
        let are_few = orders.values().sum::<BigUint>() <= MOST_LISTED.into();
        let top = top.unwrap_or(if are_few { MOST_LISTED } else { DEFAULT_TOP });
        let sets = match self {
            _ if top == 0 => Vec::new(),
            Sets::Listed(sets) => sets,
            Sets::Diagram(family) if are_few => family.sets(),
            Sets::Diagram(family) => {
                let modules =
                    variants.instance.modules.iter().filter(|module| module.failure_mode.is_some());
                let chances: Vec<f64> =
                    modules.map(|module| own_chance(module, variants)).collect();
                // With behaviour a product is only an estimate, so more are weighed than listed.
                family.heaviest(top.saturating_mul(2).max(DEFAULT_TOP), |mode| chances[mode])
            }
        };
        (sets.into_iter().map(|set| variants.modes_at(set)).collect(), top)
    }
}

/// About how likely a mode is to count: for as long as it can gather if it is always tried, and
/// otherwise on one demand.
fn own_chance(module: &Module, variants: &Variants<'_>) -> f64 {
    let instance = &**variants.instance;
    let value = |expr: &Expr| Some(expr.real_in(instance).ok()?.to_f64());
    let Some(trial) = module.trials().next() else { return 0.0 };
    let chance = value(&trial.failure.weight).unwrap_or(1.0);
    let is_always_tried = trial.action != ActionId::START && module.is_unconditional(trial);
    if !is_always_tried && trial.action != ActionId::EVENT {
        return chance;
    }
    let mut time = variants.mission.to.as_ref().and_then(|limit| value(&limit.steps));
    if variants.weighing != Weighing::Ever && !module.stays_failed() {
        let period =
            module.schedule.as_ref().and_then(|schedule| ToPrimitive::to_f64(&schedule.period));
        let hidden = period.map(|period| period / 2.0);
        let repair = module.repair_weight().and_then(value).map(f64::recip);
        time = [time, hidden.or(repair)].into_iter().flatten().reduce(f64::min);
    }
    let rate = if trial.action == ActionId::EVENT { chance } else { -(-chance).ln_1p() };
    -(-rate * time.unwrap_or(1.0)).exp_m1()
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
