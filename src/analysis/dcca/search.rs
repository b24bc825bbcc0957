//! Finds all minimal critical sets in one graph.
//!
//! A path needs the modes that are true anywhere on it. Sets are taken smallest first, and each
//! spreads over the nodes that it suffices for and that no subset of it has reached.

use crate::explore::StateSpace;
use crate::ir::{Valuation, VarId};
use crate::limits::Limits;
use crate::model::Set;
use crate::source::Fallible;
use std::collections::BTreeMap;

/// One bit for each mode.
type Modes = Box<[u64]>;

fn is_within(set: &[u64], other: &[u64]) -> bool {
    set.iter().zip(other).all(|(word, other)| word & !other == 0)
}

/// For each node in so many words, the modes that are true in it, or in every state that it leads
/// to.
fn needs(space: &StateSpace, modes: &[VarId], words: usize) -> Vec<u64> {
    let mut needs = vec![0; words * space.graph.nodes()];
    for (state, needed) in needs.chunks_exact_mut(words).enumerate().take(space.graph.states) {
        let state = space.state(state);
        for (bit, &mode) in modes.iter().enumerate() {
            needed[bit / 64] |= (state.variable(mode) as u64) << (bit % 64);
        }
    }
    for node in space.graph.intermediate_order().into_iter().map(|node| node as usize) {
        for word in 0..words {
            let onward = space.graph.successors(node).map(|target| needs[target * words + word]);
            needs[node * words + word] = onward.reduce(|a, b| a & b).unwrap_or_default();
        }
    }
    needs
}

/// Each set has positions among the `modes`.
pub(super) fn minimal_sets(
    space: &StateSpace,
    hazard: &Set,
    modes: &[VarId],
    most: u32,
    limits: &Limits,
) -> Fallible<Vec<Vec<usize>>> {
    let words = modes.len().div_ceil(64).max(1);
    let needs = needs(space, modes, words);
    let mut pending: BTreeMap<(u32, Modes), Vec<u32>> = BTreeMap::new();
    for (state, needed) in (0..space.initial as u32).zip(needs.chunks_exact(words)) {
        let size: u32 = needed.iter().copied().map(u64::count_ones).sum();
        if size <= most {
            pending.entry((size, needed.into())).or_default().push(state);
        }
    }
    // For each node, a list through `arrivals` of the sets that have reached it.
    let mut latest = vec![u32::MAX; space.graph.nodes()];
    let mut arrivals = Vec::<(u32, u32)>::new();
    let mut tried = Vec::<Modes>::new();
    let mut critical = Vec::<Modes>::new();
    while let Some(((_, set), mut nodes)) = pending.pop_first() {
        if critical.iter().any(|smaller| is_within(smaller, &set)) {
            continue;
        }
        limits.report("trying sets of failure modes", tried.len() as u64, None)?;
        tried.push(set.clone());
        while let Some(node) = nodes.pop().map(|node| node as usize) {
            let mut earlier =
                std::iter::successors(arrivals.get(latest[node] as usize), |&&(_, next)| {
                    arrivals.get(next as usize)
                });
            if earlier.any(|&(other, _)| is_within(&tried[other as usize], &set)) {
                continue;
            }
            if hazard.contains(node) {
                critical.push(set);
                break;
            }
            arrivals.push((tried.len() as u32 - 1, latest[node]));
            latest[node] = arrivals.len() as u32 - 1;
            for target in space.graph.successors(node) {
                let needed = &needs[target * words..][..words];
                let larger = || set.iter().zip(needed).map(|(word, needed)| word | needed);
                let size: u32 = larger().map(u64::count_ones).sum();
                if is_within(needed, &set) {
                    nodes.push(target as u32);
                } else if size <= most {
                    pending.entry((size, larger().collect())).or_default().push(target as u32);
                }
            }
        }
    }
    let members =
        |set: &Modes| (0..modes.len()).filter(|bit| set[bit / 64] >> (bit % 64) & 1 == 1).collect();
    Ok(critical.iter().map(members).collect())
}
