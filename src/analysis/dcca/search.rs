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

pub(super) const MOST_MODES: usize = 256;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Modes([u64; MOST_MODES / 64]);

impl Modes {
    fn with(self, other: Modes, combine: fn(u64, u64) -> u64) -> Modes {
        Modes(std::array::from_fn(|word| combine(self.0[word], other.0[word])))
    }

    fn is_within(&self, other: &Modes) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own & !other == 0)
    }

    fn size(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }
}

/// By node, the modes that are true in it, or in every state that it leads to.
fn needs(space: &StateSpace, modes: &[VarId]) -> Vec<Modes> {
    let mut needs = vec![Modes::default(); space.graph.nodes()];
    for (state, needed) in needs.iter_mut().enumerate().take(space.graph.states) {
        let state = space.state(state);
        modes.iter().enumerate().for_each(|(bit, &mode)| {
            needed.0[bit / 64] |= (state.variable(mode) as u64) << (bit % 64)
        });
    }
    for node in space.graph.intermediate_order() {
        let onward = space.graph.successors(node as usize).map(|target| needs[target]);
        needs[node as usize] = onward.reduce(|a, b| a.with(b, |a, b| a & b)).unwrap_or_default();
    }
    needs
}

/// Smallest first, and then in the order of declaration.
pub(super) fn minimal_sets(
    space: &StateSpace,
    hazard: &Set,
    modes: &[VarId],
    most: u32,
    limits: &Limits,
) -> Fallible<Vec<Vec<VarId>>> {
    let needs = needs(space, modes);
    let mut pending =
        BTreeMap::from([((0, Modes::default()), Vec::from_iter(0..space.initial as u32))]);
    // For each node, a list through `arrivals` of the sets that have reached it.
    let mut latest = vec![u32::MAX; needs.len()];
    let mut arrivals = Vec::<(u32, u32)>::new();
    let mut tried = Vec::<Modes>::new();
    let mut critical = Vec::<Modes>::new();
    while let Some(((_, set), mut nodes)) = pending.pop_first() {
        if critical.iter().any(|smaller| smaller.is_within(&set)) {
            continue;
        }
        limits.report("trying sets of failure modes", tried.len() as u64, None)?;
        tried.push(set);
        while let Some(node) = nodes.pop().map(|node| node as usize) {
            let mut earlier =
                std::iter::successors(arrivals.get(latest[node] as usize), |&&(_, next)| {
                    arrivals.get(next as usize)
                });
            if earlier.any(|&(other, _)| tried[other as usize].is_within(&set)) {
                continue;
            }
            if hazard.contains(node) {
                critical.push(set);
                break;
            }
            arrivals.push((tried.len() as u32 - 1, latest[node]));
            latest[node] = arrivals.len() as u32 - 1;
            for target in space.graph.successors(node) {
                match set.with(needs[target], |a, b| a | b) {
                    same if same == set => nodes.push(target as u32),
                    larger if larger.size() <= most => {
                        pending.entry((larger.size(), larger)).or_default().push(target as u32)
                    }
                    _ => {}
                }
            }
        }
    }
    let members = |set: &Modes| {
        (0..modes.len())
            .filter(|bit| set.0[bit / 64] >> (bit % 64) & 1 == 1)
            .map(|bit| modes[bit])
            .collect()
    };
    let mut sets: Vec<Vec<VarId>> = critical.iter().map(members).collect();
    sets.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    Ok(sets)
}
