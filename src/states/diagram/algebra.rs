//! Families of sets as polynomials: a sum of sets, each the product of its items.

use super::table::{Level, Made, Manager, Node, Tag};
use super::zdd::{EMPTY_SET, NO_SET};
use hashbrown::HashMap;

/// What becomes of an item.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Stays,
    /// It goes from its sets.
    Goes,
    /// Its sets go with it.
    TakesItsSets,
}

impl Manager {
    /// The sets without an item that is at or above the root, and those with it, less the item.
    fn split(&self, family: u32, level: Level) -> [u32; 2] {
        let node = self.node(family);
        if node.level == level { [node.low, node.high] } else { [family, NO_SET] }
    }

    pub(super) fn singleton(&mut self, level: Level) -> u32 {
        self.sets(Node { level, low: NO_SET, high: EMPTY_SET })
    }

    pub(super) fn union(&mut self, a: u32, b: u32) -> Made<u32> {
        if a == NO_SET || b == NO_SET || a == b {
            return Ok(a.max(b));
        }
        self.cached([a.min(b), a.max(b), Tag::Union as u32], |manager| {
            let level = manager.node(a).level.min(manager.node(b).level);
            let [a, b] = [a, b].map(|family| manager.split(family, level));
            let (low, high) = (manager.union(a[0], b[0])?, manager.union(a[1], b[1])?);
            Ok(manager.sets(Node { level, low, high }))
        })
    }

    /// The unions of a set of each.
    pub(super) fn join(&mut self, a: u32, b: u32) -> Made<u32> {
        match (a.min(b), a.max(b)) {
            (NO_SET, _) => Ok(NO_SET),
            (EMPTY_SET, other) => Ok(other),
            (first, second) => self.cached([first, second, Tag::Join as u32], |manager| {
                let level = manager.node(a).level.min(manager.node(b).level);
                let [a, b] = [a, b].map(|family| manager.split(family, level));
                let mut high = NO_SET;
                for (left, right) in [(a[0], b[1]), (a[1], b[0]), (a[1], b[1])] {
                    let joined = manager.join(left, right)?;
                    high = manager.union(high, joined)?;
                }
                let low = manager.join(a[0], b[0])?;
                Ok(manager.sets(Node { level, low, high }))
            }),
        }
    }

    /// The sets that have an item, without it.
    pub(super) fn quotient(&mut self, family: u32, item: Level) -> Made<u32> {
        let Node { level, low, high } = self.node(family);
        if level >= item {
            return Ok(self.split(family, item)[1]);
        }
        self.cached([family, item, Tag::Quotient as u32], |manager| {
            let (low, high) = (manager.quotient(low, item)?, manager.quotient(high, item)?);
            Ok(manager.sets(Node { level, low, high }))
        })
    }

    pub(super) fn project(&mut self, family: u32, fate: impl Fn(Level) -> Fate) -> Made<u32> {
        let mut done: HashMap<u32, u32> = [(NO_SET, NO_SET), (EMPTY_SET, EMPTY_SET)].into();
        for id in self.below([family]) {
            self.step()?;
            let Node { level, low, high } = self.node(id);
            let [low, high] = [low, high].map(|child| done[&child]);
            let result = match fate(level) {
                Fate::Stays => self.sets(Node { level, low, high }),
                Fate::Goes => self.union(low, high)?,
                Fate::TakesItsSets => low,
            };
            done.insert(id, result);
        }
        Ok(done[&family])
    }
}
