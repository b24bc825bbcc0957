//! Lists the likely outcomes of a product of coins, and sums the others without listing them.
//!
//! Each coin has a usual outcome, its likeliest, and deviations from that. An outcome of the step
//! is a set of deviations, and its weight is that of the usual step times their ratios to the usual
//! outcomes. With the coins sorted by their greatest ratio, a depth-first search stops at the first
//! coin that is too unlikely, and one product gives the weight of all that it skips.
//!
//! For example, three coins fail with the ratios 1e-2, 1e-3 and 1e-4. Down to 5e-4 the search lists
//! {}, {1} and {2}. Below {1} it skips 1e-2 times (1 + 1e-3)(1 + 1e-4) - 1, and so on. That factor
//! is the *excess* of the skipped coins, and is built up without subtraction.

use crate::number::Sum;

/// Nothing less likely is listed, so that no product of a weight and a ratio underflows.
pub(super) const LEAST_WEIGHT: f64 = 1e-150;

/// The excess of two sets of coins together.
#[inline(always)]
fn joined(first: f64, second: f64) -> f64 {
    first * (1.0 + second) + second
}

/// A coin with a deviation that may be listed.
struct Coin {
    deviations: std::ops::Range<usize>,
    greatest: f64,
    /// Of this coin at first, and then of it and all later ones.
    excess: f64,
}

#[derive(Default)]
pub(super) struct Product {
    coins: Vec<Coin>,
    /// By deviation, its ratio, and the bits that it flips.
    ratios: Vec<f64>,
    flips: Vec<u64>,
}

/// The coins that are too unlikely to deviate at all, as one.
#[derive(Default)]
pub(super) struct Unlikely {
    greatest: f64,
    excess: f64,
}

impl Unlikely {
    #[inline(always)]
    pub fn add(&mut self, greatest: f64, excess: f64) {
        self.excess = joined(self.excess, excess);
        if greatest > self.greatest {
            self.greatest = greatest;
        }
    }
}

/// What a search has found.
pub(super) struct Listing<'a> {
    pub cutoff: f64,
    /// How many more outcomes may be listed.
    pub room: usize,
    pub weights: &'a mut Vec<f64>,
    pub targets: &'a mut Vec<u64>,
    /// The weight of all that was skipped, and of the likeliest outcome of those.
    pub lost: Sum,
    pub likeliest_lost: f64,
}

impl Product {
    pub fn clear(&mut self) {
        self.coins.clear();
        self.ratios.clear();
        self.flips.clear();
    }

    pub fn add_deviation(&mut self, ratio: f64, flips: &[u64]) {
        self.ratios.push(ratio);
        self.flips.extend(flips);
    }

    /// Makes a coin of the deviations since the last.
    pub fn end_coin(&mut self, greatest: f64, excess: f64) {
        let first = self.coins.last().map_or(0, |coin| coin.deviations.end);
        self.coins.push(Coin { deviations: first..self.ratios.len(), greatest, excess });
    }

    /// The usual outcome is always listed.
    pub fn list(
        &mut self,
        usual: &mut [u64],
        weight: f64,
        unlikely: Unlikely,
        listing: &mut Listing<'_>,
    ) {
        self.coins.sort_by(|a, b| b.greatest.total_cmp(&a.greatest));
        let end = Coin { deviations: 0..0, greatest: unlikely.greatest, excess: unlikely.excess };
        let mut later = end.excess;
        for coin in self.coins.iter_mut().rev() {
            coin.excess = joined(coin.excess, later);
            later = coin.excess;
        }
        self.coins.push(end);
        self.search(0, usual, weight, listing);
    }

    /// Lists an outcome, and those that also deviate in some coins from `first` on.
    fn search(&self, first: usize, state: &mut [u64], weight: f64, listing: &mut Listing<'_>) {
        listing.weights.push(weight);
        listing.targets.extend_from_slice(state);
        listing.room = listing.room.saturating_sub(1);
        for (index, coin) in self.coins.iter().enumerate().skip(first) {
            let likeliest = weight * coin.greatest;
            if coin.deviations.is_empty() || likeliest < listing.cutoff || listing.room == 0 {
                return listing.skip(weight * coin.excess, likeliest);
            }
            for deviation in coin.deviations.clone() {
                let scaled = weight * self.ratios[deviation];
                if scaled < listing.cutoff {
                    listing.skip(scaled * (1.0 + self.coins[index + 1].excess), scaled);
                    continue;
                }
                let flips = &self.flips[deviation * state.len()..];
                state.iter_mut().zip(flips).for_each(|(word, flips)| *word ^= flips);
                self.search(index + 1, state, scaled, listing);
                state.iter_mut().zip(flips).for_each(|(word, flips)| *word ^= flips);
            }
        }
    }
}

impl Listing<'_> {
    #[inline(always)]
    pub fn skip(&mut self, weight: f64, likeliest: f64) {
        self.lost.add(weight);
        self.likeliest_lost = self.likeliest_lost.max(likeliest);
    }
}
