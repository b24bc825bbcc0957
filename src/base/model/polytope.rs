//! The distributions that lie within some intervals, and the corners of that set.

use crate::number::Real;

/// The corner that gives as much as it can to the first interval, then to the second, and so on.
pub fn vertex(ends: &[&[Real; 2]]) -> Option<Vec<Real>> {
    let mut spare =
        ends.iter().try_fold(Real::integer(1), |spare, [low, _]| spare.minus(low)).ok()?;
    let mut give = |[low, high]: &[Real; 2]| {
        let wanted = low.plus(&spare).ok()?;
        spare = wanted.minus(high).ok()?.max(&Real::integer(0));
        Some(wanted.min(high).max(low))
    };
    ends.iter().map(|ends| give(ends)).collect()
}

/// Beyond so many intervals that are not single points, a distribution has too many corners to
/// list.
pub const MOST_FREE_INTERVALS: usize = 10;

/// Every corner, once. `None` if there are too many intervals.
pub fn vertices(ends: &[&[Real; 2]]) -> Option<Vec<Vec<Real>>> {
    let free: Vec<usize> =
        (0..ends.len()).filter(|&index| ends[index][0] != ends[index][1]).collect();
    if free.len() > MOST_FREE_INTERVALS {
        return None;
    }
    // At a corner, at most one probability lies strictly within its interval.
    let mut corners = indexmap::IndexMap::new();
    for (raised, &pivot) in
        (0..1_usize << free.len()).flat_map(|raised| free.iter().map(move |pivot| (raised, pivot)))
    {
        let mut corner: Vec<Real> = ends.iter().map(|[low, _]| low.clone()).collect();
        free.iter()
            .enumerate()
            .filter(|(bit, _)| raised >> bit & 1 == 1)
            .for_each(|(_, &index)| corner[index] = ends[index][1].clone());
        corner[pivot] = Real::integer(0);
        let rest =
            corner.iter().try_fold(Real::integer(1), |rest, weight| rest.minus(weight)).ok()?;
        if rest.orderings(&ends[pivot][0]).1.is_ge() && rest.orderings(&ends[pivot][1]).0.is_le() {
            corner[pivot] = rest.max(&ends[pivot][0]).min(&ends[pivot][1]);
            corners.insert(corner.iter().map(Real::fingerprint).collect::<Vec<_>>(), corner);
        }
    }
    Some(if corners.is_empty() { vec![vertex(ends)?] } else { corners.into_values().collect() })
}
