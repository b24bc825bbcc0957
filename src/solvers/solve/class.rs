//! What the graph alone says about a value. Rounding can never change that.
//!
//! This takes the place of Prob0 and Prob1 (Hansson and Jonsson, 1994): a node's class follows from
//! those of its successors, so each component finds its zeros, ones and infinities when it is
//! solved.

use crate::ir::Direction;
use crate::number::{Bounds, Real, Scalar};
use std::ops::{BitOr, BitOrAssign};

/// The bits are chosen so that the class of a weighted sum is the union of the classes of its
/// terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class(u8);

impl Class {
    /// Not solved yet; also the class of an empty sum.
    pub const OPEN: Class = Class(0);
    pub const ZERO: Class = Class(0b010);
    /// Of a probability only.
    pub const ONE: Class = Class(0b001);
    /// Positive and finite, and below 1 if it is a probability.
    pub const BETWEEN: Class = Class(0b011);
    pub const INFINITE: Class = Class(0b111);

    pub fn of(certain: bool) -> Class {
        if certain { Class::ONE } else { Class::ZERO }
    }

    pub fn is_positive(self) -> bool {
        self.0 & 0b001 != 0
    }

    pub fn is_not_one(self) -> bool {
        self.0 & 0b010 != 0
    }

    /// Orders the classes by value.
    #[inline]
    pub fn rank(self) -> u8 {
        [0, 2, 0, 1, 3, 3, 3, 3][usize::from(self.0 & 7)]
    }

    /// Bounds for a class that fixes the value. Those of an infinite value are never read.
    #[inline]
    pub fn bounds<F: Scalar>(self) -> Bounds<F> {
        Bounds::point(if self == Class::ONE { F::one() } else { F::zero() })
    }
}

impl BitOr for Class {
    type Output = Class;

    #[inline]
    fn bitor(self, other: Class) -> Class {
        Class(self.0 | other.0)
    }
}

impl BitOrAssign for Class {
    #[inline]
    fn bitor_assign(&mut self, other: Class) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Debug)]
pub struct Known<F> {
    pub class: Class,
    pub bounds: Bounds<F>,
}

impl<F: Scalar> Known<F> {
    #[inline]
    pub fn of(class: Class) -> Self {
        Known { class, bounds: class.bounds() }
    }

    /// The value of choosing between this and another.
    #[inline]
    pub fn or(self, other: Self, direction: Direction) -> Self {
        if self.class != other.class {
            let is_better = direction.prefers(&other.class.rank(), &self.class.rank());
            return if is_better { other } else { self };
        }
        let better = |a: F, b: F| if direction.prefers(&b, &a) { b } else { a };
        let ours = self.bounds;
        let theirs = other.bounds;
        let lower = better(ours.lower, theirs.lower);
        let upper = better(ours.upper, theirs.upper);
        Known { class: self.class, bounds: Bounds { lower, upper } }
    }
}

/// A value for each state, and perhaps for each intermediate node.
#[derive(Clone, Debug)]
pub struct Solution<F> {
    pub classes: Vec<Class>,
    pub bounds: Vec<Bounds<F>>,
}

impl<F: Scalar> Solution<F> {
    pub fn of(classes: Vec<Class>) -> Self {
        Solution { bounds: classes.iter().map(|class| class.bounds()).collect(), classes }
    }

    #[inline]
    pub fn set(&mut self, node: usize, value: Known<F>) {
        self.classes[node] = value.class;
        self.bounds[node] = value.bounds;
    }

    #[inline]
    pub fn known(&self, node: usize) -> Known<F> {
        Known { class: self.classes[node], bounds: self.bounds[node].clone() }
    }

    pub fn pin(&mut self, node: usize, class: Class) {
        self.set(node, Known::of(class));
    }

    pub fn real(&self, state: usize) -> Real {
        match self.classes[state] {
            Class::ZERO => Real::integer(0),
            Class::ONE => Real::integer(1),
            Class::INFINITE => Real::INFINITY,
            _ => self.bounds[state].to_real(),
        }
    }
}
