//! Families of sets as zero-suppressed diagrams (Minato, 1993), and the minimal solutions of a
//! function as in Rauzy, "New Algorithms for Fault Trees Analysis" (1993).

use super::bdd::Bdd;
use super::family::Family;
use super::table::{BOTTOM, Level, Made, Manager, Node, Tag};

/// The family without any set, and the one with just the empty set.
pub(super) const NO_SET: u32 = 0;
pub(super) const EMPTY_SET: u32 = 1;

impl Manager {
    /// The minimal sets of variables that make the function true when all others are false. It need
    /// not be monotone. `item` numbers the variables in the result.
    pub fn minimal_solutions(
        &mut self,
        function: Bdd,
        most_members: Option<usize>,
        item: impl Fn(Level) -> usize,
    ) -> Made<Family> {
        let mut root = self.minimal(function.0)?;
        if let Some(most) = most_members {
            root = self.at_most(root, u32::try_from(most).unwrap_or(u32::MAX))?;
        }
        Ok(Family::of(self, root, item))
    }

    fn sets(&mut self, node: Node) -> u32 {
        if node.high == NO_SET { node.low } else { self.intern(node) }
    }

    fn minimal(&mut self, function: u32) -> Made<u32> {
        let Node { level, low, high } = self.node(function);
        if level == BOTTOM {
            return Ok(function);
        }
        self.cached([function, 0, Tag::Minimal as u32], |own| {
            let low = own.minimal(low)?;
            let high = own.minimal(high)?;
            let high = own.without(high, low)?;
            Ok(own.sets(Node { level, low, high }))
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
        self.cached([family, smaller, Tag::Without as u32], |own| {
            let other = own.node(smaller);
            let (lacking, having) =
                if other.level == level { (other.low, other.high) } else { (smaller, NO_SET) };
            let low = own.without(low, lacking)?;
            let high = own.without(high, having)?;
            let high = own.without(high, lacking)?;
            Ok(own.sets(Node { level, low, high }))
        })
    }

    fn at_most(&mut self, family: u32, members: u32) -> Made<u32> {
        let Node { level, low, high } = self.node(family);
        if level == BOTTOM {
            return Ok(family);
        }
        self.cached([family, members, Tag::AtMost as u32], |own| {
            let low = own.at_most(low, members)?;
            let high = if members == 0 { NO_SET } else { own.at_most(high, members - 1)? };
            Ok(own.sets(Node { level, low, high }))
        })
    }
}
