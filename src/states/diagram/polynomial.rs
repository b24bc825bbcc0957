//! A family of sets as a polynomial that can be evaluated, with its derivatives.

use super::table::{Level, Manager, Node};
use indexmap::IndexMap;
use num_traits::{One, Zero};
use petgraph::unionfind::UnionFind;

/// A family with its items and nodes numbered densely. The terminals are the nodes 0 and 1, and are
/// not listed.
pub(super) struct Polynomial {
    /// By item, ascending.
    pub levels: Vec<Level>,
    /// Each has its item, and the nodes without and with it. The root is the last.
    pub nodes: Vec<[usize; 3]>,
}

impl Polynomial {
    pub fn of(manager: &Manager, ids: &[u32]) -> Polynomial {
        let mut levels = Vec::from_iter(ids.iter().map(|&id| manager.node(id).level));
        levels.sort_unstable();
        levels.dedup();
        let position = |id: u32| ids.binary_search(&id).map_or(id as usize, |index| index + 2);
        let node = |&id: &u32| {
            let Node { level, low, high } = manager.node(id);
            [levels.partition_point(|&known| known < level), position(low), position(high)]
        };
        Polynomial { nodes: ids.iter().map(node).collect(), levels }
    }

    /// Its value, and its derivative by each item.
    pub fn at<N>(&self, point: &[N]) -> (N, Vec<N>)
    where
        N: Copy + Zero + One,
    {
        let mut below = vec![N::zero(), N::one()];
        for &[item, without, with] in &self.nodes {
            below.push(below[without] + point[item] * below[with]);
        }
        let mut above = vec![N::zero(); below.len()];
        above[below.len() - 1] = N::one();
        let mut slopes = vec![N::zero(); point.len()];
        for (index, &[item, without, with]) in self.nodes.iter().enumerate().rev() {
            let weight = above[index + 2];
            above[without] = above[without] + weight;
            above[with] = above[with] + weight * point[item];
            slopes[item] = slopes[item] + weight * below[with];
        }
        (below[below.len() - 1], slopes)
    }

    /// The levels of the items with each key, ascending.
    pub fn classes(&self, mut key: impl FnMut(usize) -> u64) -> Vec<Vec<Level>> {
        let mut classes: IndexMap<u64, Vec<Level>> = IndexMap::new();
        for (item, &level) in self.levels.iter().enumerate() {
            classes.entry(key(item)).or_default().push(level);
        }
        classes.into_values().collect()
    }

    /// Items belong together if they share a set.
    pub fn components(&self) -> UnionFind<usize> {
        let mut components = UnionFind::new(self.levels.len());
        let mut follows_an_item = vec![false; self.nodes.len() + 2];
        for (index, &[item, without, with]) in self.nodes.iter().enumerate().rev() {
            let tied = [Some(with), follows_an_item[index + 2].then_some(without)];
            for child in tied.into_iter().flatten().filter(|&id| id > 1) {
                follows_an_item[child] = true;
                components.union(item, self.nodes[child - 2][0]);
            }
        }
        components
    }

    pub fn size_of_one_set(&self) -> usize {
        let onward = |node: &&[usize; 3]| node[2].checked_sub(2).map(|next| &self.nodes[next]);
        std::iter::successors(self.nodes.last(), onward).count()
    }
}
