//! A finished family of sets, which can be counted and searched without listing it.

use super::table::{Level, Made, Manager, Node};
use super::zdd::{EMPTY_SET, NO_SET, Zdd};
use crate::limits::Limits;
use num_bigint::BigUint;
use std::collections::{BTreeMap, BinaryHeap};

/// Its sets are those of `without`, and those of `with` with the item added.
#[derive(Clone, Copy, Default)]
struct Fork {
    item: usize,
    level: Level,
    without: usize,
    with: usize,
}

/// A zero-suppressed diagram. Its two terminals come first, and each fork after its children.
pub struct Family {
    forks: Vec<Fork>,
    root: usize,
}

/// Weights in whole units sum without rounding, so that ties are true ties.
const UNITS_PER_ONE: f64 = (1 << 30) as f64;
const LEAST_LOGARITHM: f64 = -1e4;

impl Family {
    /// `item` numbers the variables.
    pub fn of(manager: &Manager, Zdd(root): Zdd, item: impl Fn(Level) -> usize) -> Family {
        let inner = manager.below([root]);
        let position = |id: u32| inner.binary_search(&id).map_or(id as usize, |index| index + 2);
        let fork = |&id: &u32| {
            let node = manager.node(id);
            let [without, with] = [position(node.low), position(node.high)];
            Fork { item: item(node.level), level: node.level, without, with }
        };
        let forks = [Fork::default(); 2].into_iter().chain(inner.iter().map(fork)).collect();
        Family { forks, root: position(root) }
    }

    /// Of some sets, each of which is sorted.
    pub fn of_sets(sets: &[Vec<usize>], limits: &Limits) -> Made<Family> {
        let manager = &mut Manager::new(u64::MAX, limits);
        let mut all = NO_SET;
        for set in sets {
            let chain = |high: u32, item: &usize| {
                manager.sets(Node { level: *item as Level, low: NO_SET, high })
            };
            let single = set.iter().rfold(EMPTY_SET, chain);
            all = manager.union(all, single)?;
        }
        Ok(Family::of(manager, Zdd(all), |level| level as usize))
    }

    /// Its root in another table, and by level its item.
    pub(super) fn copy_into(&self, manager: &mut Manager) -> (u32, BTreeMap<Level, usize>) {
        let mut ids = vec![NO_SET, EMPTY_SET];
        for &Fork { level, without, with, .. } in &self.forks[2..] {
            ids.push(manager.sets(Node { level, low: ids[without], high: ids[with] }));
        }
        (ids[self.root], self.forks[2..].iter().map(|fork| (fork.level, fork.item)).collect())
    }

    /// By size, the number of sets.
    pub fn orders(&self) -> BTreeMap<usize, BigUint> {
        let mut last_use = vec![usize::MAX; self.forks.len()];
        for (index, fork) in self.forks.iter().enumerate().skip(2) {
            last_use[fork.without] = index;
            last_use[fork.with] = index;
        }
        let mut counts = vec![BTreeMap::new(), BTreeMap::from([(0, BigUint::from(1_u8))])];
        for (index, fork) in self.forks.iter().enumerate().skip(2) {
            let mut by_size: BTreeMap<usize, BigUint> = counts[fork.without].clone();
            for (size, count) in &counts[fork.with] {
                *by_size.entry(size + 1).or_default() += count;
            }
            counts.push(by_size);
            for child in [fork.without, fork.with] {
                if last_use[child] == index {
                    counts[child].clear();
                }
            }
        }
        counts.swap_remove(self.root)
    }

    /// For each item that is in a set, the size of the smallest one.
    pub fn least_orders(&self) -> BTreeMap<usize, usize> {
        const NEVER: usize = usize::MAX / 4;
        // By fork, the fewest items on a way down from it, and on a way to it.
        let mut below = vec![NEVER, 0];
        for fork in &self.forks[2..] {
            below.push(below[fork.without].min(below[fork.with] + 1));
        }
        let mut above = vec![NEVER; self.forks.len()];
        above[self.root] = 0;
        let mut least: BTreeMap<usize, usize> = BTreeMap::new();
        for (index, fork) in self.forks.iter().enumerate().skip(2).rev() {
            above[fork.without] = above[fork.without].min(above[index]);
            above[fork.with] = above[fork.with].min(above[index] + 1);
            let known = least.entry(fork.item).or_insert(NEVER);
            *known = (above[index] + 1 + below[fork.with]).min(*known);
        }
        least
    }

    /// Up to `most` sets, those with the greatest product of their items' weights first.
    ///
    /// A best-first search: each fork knows its best set, so the search follows that one to its
    /// end, and keeps the turns that it passed by for later.
    pub fn heaviest(&self, most: usize, weight: impl Fn(usize) -> f64) -> Vec<Vec<usize>> {
        let gain =
            |fork: &Fork| (weight(fork.item).ln().max(LEAST_LOGARITHM) * UNITS_PER_ONE) as i64;
        let mut best = vec![i64::MIN, 0];
        for fork in &self.forks[2..] {
            best.push(best[fork.without].max(best[fork.with] + gain(fork)));
        }
        // Each chosen item, with the position of the one chosen before it.
        let mut chosen: Vec<(usize, Option<usize>)> = Vec::new();
        let mut turns = BinaryHeap::new();
        turns.extend((self.root != NO_SET as usize).then_some((best[self.root], self.root, None)));
        let mut sets = Vec::new();
        while let Some((total, mut at, mut last)) = turns.pop().filter(|_| sets.len() < most) {
            while at != EMPTY_SET as usize {
                let fork = &self.forks[at];
                let so_far = total - best[at];
                chosen.push((fork.item, last));
                let with =
                    (so_far + gain(fork) + best[fork.with], fork.with, Some(chosen.len() - 1));
                let without = (fork.without != NO_SET as usize)
                    .then(|| (so_far + best[fork.without], fork.without, last));
                let (taken, passed) = match without {
                    Some(without) if without.0 > with.0 => (without, Some(with)),
                    _ => (with, without),
                };
                turns.extend(passed);
                (_, at, last) = taken;
            }
            let items = std::iter::successors(last, |&position| chosen[position].1);
            sets.push(items.map(|position| chosen[position].0).collect());
            // No more than `most` turns can still be taken.
            if turns.len() / 4 > most {
                let mut kept = turns.into_vec();
                let surplus = kept.len() - most;
                kept.select_nth_unstable(surplus);
                turns = kept.split_off(surplus).into();
            }
        }
        sets
    }

    pub fn sets(&self) -> Vec<Vec<usize>> {
        let mut sets = Vec::new();
        let mut set = Vec::new();
        // Each with the size of the set on the way there.
        let mut pending = vec![(self.root, 0)];
        while let Some((mut at, size)) = pending.pop() {
            set.truncate(size);
            while at > EMPTY_SET as usize {
                pending.push((self.forks[at].without, set.len()));
                set.push(self.forks[at].item);
                at = self.forks[at].with;
            }
            sets.extend((at == EMPTY_SET as usize).then(|| set.clone()));
        }
        sets
    }
}
