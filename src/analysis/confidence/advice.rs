//! What to observe next, when the verdict is undecided.

use super::bounder::Bounder;
use super::region::Region;
use crate::Requirement;
use crate::ir::Group;
use crate::number::Real;
use crate::source::Fallible;

pub struct Advice {
    /// The group that widens the interval most.
    pub group: usize,
    /// Its part of the width that the groups cause one by one.
    pub share: f64,
    /// How many more observations of it would decide the matter, if its frequencies stayed as they
    /// are. For a rate, how much more operating time.
    pub more: Option<u64>,
    /// Failing that, how many times as many observations of every group.
    pub factor: Option<f64>,
}

/// Nobody will observe a million times as much.
const LARGEST_FACTOR: f64 = 1e6;

pub(super) fn advise(
    bounder: &mut Bounder<'_>,
    region: &Region<'_>,
    level: f64,
    shares: &[f64],
    requirement: &Requirement,
) -> Fallible<Option<Advice>> {
    let alone = |(&group, &share): (&usize, &f64)| {
        let ranges = Region { groups: vec![group], ..region.clone() }.ranges(level, &[share]);
        Ok(bounder.bounds(&ranges)?.bounds.width().min(1e100))
    };
    let widths: Vec<f64> = region.groups.iter().zip(shares).map(alone).collect::<Fallible<_>>()?;
    let Some((&group, width)) = region.groups.iter().zip(&widths).max_by(|a, b| a.1.total_cmp(b.1))
    else {
        return Ok(None);
    };
    let Group { counts, exposure, .. } = &region.model.groups[group];
    let observed = exposure.as_ref().map_or(counts.iter().sum::<u64>() as f64, Real::to_f64);
    let mut least_factor = |scaled: &dyn Fn(usize) -> bool| {
        let mut decides = |factor: f64| {
            let scales = (0..region.scales.len())
                .map(|group| if scaled(group) { factor } else { 1.0 })
                .collect();
            let ranges = Region { scales, ..region.clone() }.ranges(level, shares);
            Fallible::Ok(requirement.verdict(bounder.bounds(&ranges)?.bounds).is_some())
        };
        let total = |&group: &usize| region.model.groups[group].counts.iter().sum::<u64>();
        let most = region.groups.iter().map(total).max().unwrap_or(1);
        let mut too_few = 1.0;
        let mut enough = LARGEST_FACTOR.min(1e10 / most as f64);
        if enough <= 1.0 || !decides(enough)? {
            return Fallible::Ok(None);
        }
        while enough > 1.03 * too_few {
            let middle = f64::sqrt(too_few * enough);
            *(if decides(middle)? { &mut enough } else { &mut too_few }) = middle;
        }
        Ok(Some(enough))
    };
    let more = least_factor(&|other| other == group)?
        .map(|factor| ((factor - 1.0) * observed).ceil() as u64);
    let factor = if more.is_none() { least_factor(&|_| true)? } else { None };
    let share = width / widths.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(Some(Advice { group, share, more, factor }))
}
