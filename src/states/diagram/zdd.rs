//! Families of sets as zero-suppressed diagrams (Minato, 1993), and the minimal solutions of a
//! function as in Rauzy, "New Algorithms for Fault Trees Analysis" (1993).

use super::bdd::Bdd;

use super::table::{BOTTOM, Level, Made, Manager, Node, Tag};

/// Within one manager, equal families are equal values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Zdd(pub(super) u32);

/// The family without any set, and the one with just the empty set.
pub(super) const NO_SET: u32 = 0;
pub(super) const EMPTY_SET: u32 = 1;

impl Manager {
    /// The minimal sets of variables that make the function true when all others are false. It need
    /// not be monotone.
    pub fn minimal_solutions(&mut self, function: Bdd, most_members: Option<usize>) -> Made<Zdd> {
        let all = self.minimal(function.0)?;
        let most = most_members.map(|most| u32::try_from(most).unwrap_or(u32::MAX));
        most.map_or(Ok(all), |most| self.at_most(all, most)).map(Zdd)
    }

    /// That the true ones of some variables all belong to one of the sets. `levels` is ascending,
    /// and the same in each call.
    pub fn subsets(&mut self, family: Zdd, levels: &[Level]) -> Made<Bdd> {
        let Some((&level, later)) = levels.split_first().filter(|_| family.0 != NO_SET) else {
            return Ok(Bdd::constant(family.0 != NO_SET));
        };
        let expand = |manager: &mut Manager| {
            let node = manager.node(family.0);
            let [lacking, having] =
                if node.level == level { [node.low, node.high] } else { [family.0, NO_SET] };
            let high = manager.subsets(Zdd(having), later)?;
            let lacking = manager.subsets(Zdd(lacking), later)?;
            let low = manager.or(lacking, high)?;
            Ok(manager.branch(level, low, high).0)
        };
        self.cached([family.0, level, Tag::Subsets as u32], expand).map(Bdd)
    }

    pub(super) fn sets(&mut self, node: Node) -> u32 {
        if node.high == NO_SET { node.low } else { self.intern(node) }
    }

    fn minimal(&mut self, function: u32) -> Made<u32> {
        let Node { level, low, high } = self.node(function);
        if level == BOTTOM {
            return Ok(function);
        }
        self.cached([function, 0, Tag::Minimal as u32], |manager| {
            let low = manager.minimal(low)?;
            let high = manager.minimal(high)?;
            let high = manager.without(high, low)?;
            Ok(manager.sets(Node { level, low, high }))
        })
    }

    /// The sets that have no subset among the `smaller`. In neither family does one set hold
    /// another.
    fn without(&mut self, family: u32, mut smaller: u32) -> Made<u32> {
        let Node { level, low, high } = self.node(family);
        while family != NO_SET && self.node(smaller).level < level {
            smaller = self.node(smaller).low;
        }
        if family == NO_SET || smaller == EMPTY_SET || family == smaller {
            return Ok(NO_SET);
        }
        if smaller == NO_SET {
            return Ok(family);
        }
        self.cached([family, smaller, Tag::Without as u32], |manager| {
            let other = manager.node(smaller);
            let (lacking, having) =
                if other.level == level { (other.low, other.high) } else { (smaller, NO_SET) };
            let low = manager.without(low, lacking)?;
            let high = manager.without(high, having)?;
            let high = manager.without(high, lacking)?;
            Ok(manager.sets(Node { level, low, high }))
        })
    }

    fn at_most(&mut self, family: u32, members: u32) -> Made<u32> {
        let Node { level, low, high } = self.node(family);
        if level == BOTTOM {
            return Ok(family);
        }
        self.cached([family, members, Tag::AtMost as u32], |manager| {
            let low = manager.at_most(low, members)?;
            let high = if members == 0 { NO_SET } else { manager.at_most(high, members - 1)? };
            Ok(manager.sets(Node { level, low, high }))
        })
    }
}
