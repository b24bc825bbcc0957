//! The designs that no other dominates, and how much room they dominate.

use super::scale::{Scale, placed};
use crate::design::{Figure, Goal, Trial};
use crate::ir::Sense;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// So many lines through the box measure the hypervolume, with a standard error below 0.004.
const PROBES: usize = 1 << 14;
/// The box reaches a little beyond the worst values, so that extreme designs count too.
const CORNER: f64 = 1.1;

/// Values within each other's bounds are equal.
fn dominates(a: &[Figure], b: &[Figure], goals: &[Goal]) -> bool {
    let beats = |a: &[Figure], b: &[Figure]| {
        (0..goals.len()).any(|goal| {
            let (a, b) = (&a[goal], &b[goal]);
            if goals[goal].sense == Sense::Minimize { a.upper < b.lower } else { a.lower > b.upper }
        })
    };
    beats(a, b) && !beats(b, a)
}

/// Adds a trial to a front unless it is dominated, and says whether it did.
pub(super) fn admit(
    front: &mut Vec<usize>,
    newcomer: usize,
    trials: &[Trial],
    goals: &[Goal],
) -> bool {
    let values = |trial: usize| trials[trial].outcome.values().unwrap_or_default();
    if values(newcomer).is_empty()
        || front.iter().any(|&member| dominates(values(member), values(newcomer), goals))
    {
        return false;
    }
    front.retain(|&member| !dominates(values(newcomer), values(member), goals));
    front.push(newcomer);
    true
}

/// The front of all trials, and the share of the box that was dominated at the end of each
/// generation.
pub(super) fn front_and_progress(
    trials: &[Trial],
    goals: &[Goal],
    generations: &[usize],
) -> (Vec<usize>, Vec<(usize, f64)>) {
    let scales = Scale::all(trials, goals);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    // Each probe is a line along the first objective, and holds where that line starts to be
    // dominated.
    let mut probes = vec![CORNER; PROBES * goals.len()];
    probes
        .chunks_mut(goals.len())
        .flat_map(|probe| &mut probe[1..])
        .for_each(|place| *place *= rng.random::<f64>());
    let mut front = Vec::new();
    let mut progress = Vec::new();
    let mut start = 0;
    for &end in generations {
        (start..end).for_each(|trial| _ = admit(&mut front, trial, trials, goals));
        for point in front
            .iter()
            .filter(|&&member| member >= start)
            .filter_map(|&member| placed(&trials[member], &scales))
        {
            for probe in probes
                .chunks_mut(goals.len())
                .filter(|probe| point.iter().zip(&**probe).all(|(cost, place)| cost <= place))
            {
                probe[0] = point[0].max(0.0);
            }
        }
        let volumes = probes.chunks(goals.len()).map(|probe| 1.0 - probe[0] / CORNER);
        progress.push((end, volumes.sum::<f64>() / PROBES as f64));
        start = end;
    }
    front.sort_by(|&a, &b| {
        placed(&trials[a], &scales).partial_cmp(&placed(&trials[b], &scales)).unwrap_or(a.cmp(&b))
    });
    (front, progress)
}
