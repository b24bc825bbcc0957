//! Reduced ordered binary decision diagrams (Bryant, "Graph-Based Algorithms for Boolean Function
//! Manipulation", 1986).

use super::table::{BOTTOM, Level, Made, Manager, Node, Tag};
use hashbrown::HashMap;
use num_bigint::BigUint;
use std::cmp::Reverse;

/// A Boolean function. Within one manager, equal functions are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bdd(pub(super) u32);

impl Bdd {
    pub const FALSE: Bdd = Bdd(0);
    pub const TRUE: Bdd = Bdd(1);

    pub fn constant(value: bool) -> Bdd {
        Bdd(value.into())
    }
}

/// Marks the cube in the key of a relational product, which `if_then_else` has no room for.
const CUBE: u32 = 1 << 31;

impl Manager {
    /// `high` where the variable is true, and `low` elsewhere. Both lie below it.
    #[inline]
    pub fn branch(&mut self, level: Level, low: Bdd, high: Bdd) -> Bdd {
        if low == high { low } else { Bdd(self.intern(Node { level, low: low.0, high: high.0 })) }
    }

    #[inline(always)]
    pub fn level(&self, function: Bdd) -> Level {
        self.node(function.0).level
    }

    /// The function with a variable, which is at or above its root, false and true.
    #[inline(always)]
    pub(super) fn cofactors(&self, function: Bdd, level: Level) -> [Bdd; 2] {
        let node = self.node(function.0);
        if node.level == level { [Bdd(node.low), Bdd(node.high)] } else { [function; 2] }
    }

    pub fn and(&mut self, a: Bdd, b: Bdd) -> Made<Bdd> {
        match (a.0.min(b.0), a.0.max(b.0)) {
            (0, _) => Ok(Bdd::FALSE),
            (first, second) if first == 1 || first == second => Ok(Bdd(second)),
            (first, second) => self.apply(Tag::And, Bdd(first), Bdd(second), Manager::and),
        }
    }

    pub fn or(&mut self, a: Bdd, b: Bdd) -> Made<Bdd> {
        match (a.0.min(b.0), a.0.max(b.0)) {
            (first, second) if first == 0 || first == second => Ok(Bdd(second)),
            (1, _) => Ok(Bdd::TRUE),
            (first, second) => self.apply(Tag::Or, Bdd(first), Bdd(second), Manager::or),
        }
    }

    /// `a & !b`.
    pub fn difference(&mut self, a: Bdd, b: Bdd) -> Made<Bdd> {
        match (a, b) {
            _ if a == b || a == Bdd::FALSE || b == Bdd::TRUE => Ok(Bdd::FALSE),
            (_, Bdd::FALSE) => Ok(a),
            _ => self.apply(Tag::Difference, a, b, Manager::difference),
        }
    }

    pub fn not(&mut self, function: Bdd) -> Made<Bdd> {
        self.difference(Bdd::TRUE, function)
    }

    /// Shannon's expansion at the upper root.
    #[inline(always)]
    fn apply(
        &mut self,
        tag: Tag,
        a: Bdd,
        b: Bdd,
        operation: impl Fn(&mut Manager, Bdd, Bdd) -> Made<Bdd>,
    ) -> Made<Bdd> {
        let expand = |manager: &mut Manager| {
            let level = manager.level(a).min(manager.level(b));
            let [a, b] = [a, b].map(|operand| manager.cofactors(operand, level));
            let low = operation(manager, a[0], b[0])?;
            let high = operation(manager, a[1], b[1])?;
            Ok(manager.branch(level, low, high).0)
        };
        self.cached([a.0, b.0, tag as u32], expand).map(Bdd)
    }

    pub fn if_then_else(&mut self, condition: Bdd, then: Bdd, otherwise: Bdd) -> Made<Bdd> {
        let expand = |manager: &mut Manager| {
            let level =
                manager.level(condition).min(manager.level(then)).min(manager.level(otherwise));
            let [a, b, c] = [condition, then, otherwise].map(|part| manager.cofactors(part, level));
            let low = manager.if_then_else(a[0], b[0], c[0])?;
            let high = manager.if_then_else(a[1], b[1], c[1])?;
            Ok(manager.branch(level, low, high).0)
        };
        match (condition, then, otherwise) {
            (Bdd::TRUE, ..) => Ok(then),
            _ if condition == Bdd::FALSE || then == otherwise => Ok(otherwise),
            (_, Bdd::TRUE, _) => self.or(condition, otherwise),
            (.., Bdd::FALSE) => self.and(condition, then),
            _ => self.cached([condition.0, then.0, otherwise.0], expand).map(Bdd),
        }
    }

    pub fn all(&mut self, operands: Vec<Bdd>) -> Made<Bdd> {
        self.fold(operands, Bdd::TRUE, Manager::and)
    }

    pub fn any(&mut self, operands: Vec<Bdd>) -> Made<Bdd> {
        self.fold(operands, Bdd::FALSE, Manager::or)
    }

    /// From the bottom up, so that no operand has to be carried through all earlier ones.
    fn fold(
        &mut self,
        mut operands: Vec<Bdd>,
        neutral: Bdd,
        operation: fn(&mut Manager, Bdd, Bdd) -> Made<Bdd>,
    ) -> Made<Bdd> {
        operands.sort_by_key(|&operand| Reverse(self.level(operand)));
        operands.into_iter().try_fold(neutral, |result, operand| operation(self, operand, result))
    }

    /// That some variables, in ascending order, have these values.
    pub fn cube(&mut self, literals: impl DoubleEndedIterator<Item = (Level, bool)>) -> Bdd {
        literals.rfold(Bdd::TRUE, |rest, (level, value)| match value {
            true => self.branch(level, Bdd::FALSE, rest),
            false => self.branch(level, rest, Bdd::FALSE),
        })
    }

    /// That some variables spell a number, with its most significant bit first.
    pub fn code(&mut self, levels: &[Level], number: u64) -> Bdd {
        let bit = |index: usize| number >> (levels.len() - 1 - index) & 1 == 1;
        self.cube(levels.iter().enumerate().map(|(index, &level)| (level, bit(index))))
    }

    /// The relational product: whether `a & b` holds for some values of the cube's variables.
    pub fn and_exists(&mut self, a: Bdd, b: Bdd, mut cube: Bdd) -> Made<Bdd> {
        let level = self.level(a).min(self.level(b));
        if a == Bdd::FALSE || b == Bdd::FALSE || level == BOTTOM {
            return self.and(a, b);
        }
        while self.level(cube) < level {
            cube = Bdd(self.node(cube.0).high);
        }
        if cube == Bdd::TRUE {
            return self.and(a, b);
        }
        let expand = |manager: &mut Manager| {
            let [a, b] = [a, b].map(|operand| manager.cofactors(operand, level));
            let is_bound = manager.level(cube) == level;
            let low = manager.and_exists(a[0], b[0], cube)?;
            if is_bound && low == Bdd::TRUE {
                return Ok(low.0);
            }
            let high = manager.and_exists(a[1], b[1], cube)?;
            Ok(if is_bound { manager.or(low, high)? } else { manager.branch(level, low, high) }.0)
        };
        self.cached([a.0.min(b.0), a.0.max(b.0), cube.0 | CUBE], expand).map(Bdd)
    }

    /// Renames each variable at an odd level to the one above it, which the function must not read.
    pub fn lift(&mut self, function: Bdd) -> Made<Bdd> {
        let Node { level, low, high } = self.node(function.0);
        if level == BOTTOM {
            return Ok(function);
        }
        let expand = |manager: &mut Manager| {
            let low = manager.lift(Bdd(low))?;
            let high = manager.lift(Bdd(high))?;
            Ok(manager.branch(level & !1, low, high).0)
        };
        self.cached([function.0, 0, Tag::Lift as u32], expand).map(Bdd)
    }

    /// Renames each of a cube's variables to the one below it, which the function must not read.
    pub fn lower(&mut self, function: Bdd, mut cube: Bdd) -> Made<Bdd> {
        let Node { level, low, high } = self.node(function.0);
        while self.level(cube) < level {
            cube = Bdd(self.node(cube.0).high);
        }
        if cube == Bdd::TRUE {
            return Ok(function);
        }
        let expand = |manager: &mut Manager| {
            let low = manager.lower(Bdd(low), cube)?;
            let high = manager.lower(Bdd(high), cube)?;
            Ok(manager.branch(level + Level::from(manager.level(cube) == level), low, high).0)
        };
        self.cached([function.0, cube.0, Tag::Lower as u32], expand).map(Bdd)
    }

    pub fn size(&self, function: Bdd) -> usize {
        self.below([function.0]).len()
    }

    /// The variables that it reads, in ascending order.
    pub fn support(&self, function: Bdd) -> Vec<Level> {
        let nodes = self.below([function.0]).into_iter();
        let mut levels: Vec<Level> = nodes.map(|id| self.node(id).level).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    /// How many values of some variables satisfy it. They are ascending, and hold its support.
    pub fn count(&self, function: Bdd, levels: &[Level]) -> BigUint {
        let rank = |id: u32| levels.partition_point(|&level| level < self.node(id).level);
        let mut counts: HashMap<u32, BigUint> = [(0, BigUint::ZERO), (1, 1_u8.into())].into();
        for id in self.below([function.0]) {
            let through = |child: u32| &counts[&child] << (rank(child) - rank(id) - 1);
            counts.insert(id, through(self.node(id).low) + through(self.node(id).high));
        }
        &counts[&function.0] << rank(function.0)
    }
}
