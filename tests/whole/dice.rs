//! The random choices that a case is made from.
//!
//! A case is a function of some lists of bytes, and a byte of 0 always picks the plainest option.
//! So proptest shrinks a case by dropping lists and zeroing bytes, and what is left is still a case
//! (MacIver and Donaldson, "Test-Case Reduction via Test-Case Generation", 2020).

use proptest::collection::vec;
use proptest::prelude::*;

#[derive(Clone, Debug)]
pub struct Dice {
    rolls: Vec<u8>,
    used: usize,
}

/// Each part and each question has dice of its own, so dropping one leaves the others as they are.
#[derive(Clone, Debug)]
pub struct Seed {
    pub whole: Dice,
    pub parts: Vec<Dice>,
    pub questions: Vec<Dice>,
}

pub fn seeds() -> impl Strategy<Value = Seed> {
    let roll = || prop_oneof![1 => Just(0), 255 => any::<u8>().no_shrink()];
    let dice = move || vec(roll(), 96).prop_map(|rolls| Dice { rolls, used: 0 });
    (vec(dice(), 1..=4), vec(dice(), 1..=6), dice()).prop_map(|(questions, parts, whole)| Seed {
        whole,
        parts,
        questions,
    })
}

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        let roll = self.rolls.get(self.used).copied().unwrap_or(0);
        self.used += 1;
        usize::from(roll) * count / 256
    }

    /// Both ends are included.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as usize) as i64
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    /// So many of the options, or all if they are fewer. None comes twice.
    pub fn several<T: Clone>(&mut self, options: &[T], count: usize) -> Vec<T> {
        let mut left = options.to_vec();
        (0..count.min(options.len())).map(|_| left.remove(self.below(left.len()))).collect()
    }
}
