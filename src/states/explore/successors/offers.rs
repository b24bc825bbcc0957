//! What the modules offer in a state, in two halves: which distributions, and their numbers.
//!
//! Guards hold no open constants. So the first half is the same for all values of those, and a
//! sweep or a sampling finds it only once.

use super::batch::hash_of;
use super::coins::{Chain, Registry};
use super::outcomes::Outcomes;
use super::program::Program;
use crate::explore::flaw::Flaw;
use crate::explore::layout::Width;
use crate::explore::store::Store;
use crate::ir::ActionId;
use crate::limits::locked;
use crate::model::WeightId;
use crate::source::Code;
use indexmap::IndexSet;
use std::ops::Range;
use std::sync::Mutex;

/// Where a single weight must lie for its products to be accurate.
const WEIGHTS: Range<f64> = 1e-60..1e60;
/// Beyond so many offers, or so many entries in steps, remembering costs too much memory.
const MOST_OFFERS: usize = 1 << 19;
const MOST_ENTRIES: usize = 1 << 24;

/// The half without numbers. What it holds changes no result, only the time.
pub struct Recall {
    /// By distribution, the bits that it reads.
    reads: Vec<Box<[u64]>>,
    /// An offer is the bits that a distribution reads, followed by the distribution's number.
    offers: IndexSet<Box<[u64]>>,
    /// States with just one way to move. For each, the action and then the offers.
    states: Store,
    steps: Vec<Range<u32>>,
    entries: Vec<u32>,
}

/// Those that no thread is using. Instances that differ only in their numbers may share them.
pub type Recalls = Mutex<Vec<Recall>>;

impl Recall {
    pub fn new(program: &Program<'_>) -> Recall {
        Recall {
            reads: program
                .distributions
                .iter()
                .map(|distribution| distribution.reads().into())
                .collect(),
            offers: IndexSet::new(),
            states: Store::new(),
            steps: Vec::new(),
            entries: Vec::new(),
        }
    }

    /// Folding a constant can change what a weight reads, and then the offers differ.
    pub fn take(recalls: &Recalls, program: &Program<'_>) -> Option<Recall> {
        let reads = || program.distributions.iter().map(|distribution| distribution.reads());
        locked(recalls).pop().filter(|recall| recall.reads.iter().map(|read| &**read).eq(reads()))
    }

    pub fn is_full(&self) -> bool {
        self.offers.len() > MOST_OFFERS
    }

    pub fn offer(&mut self, distribution: usize, state: &[u64]) -> u32 {
        let read = state.iter().zip(&self.reads[distribution]).map(|(word, reads)| word & reads);
        self.offers.insert_full(read.chain([distribution as u64]).collect()).0 as u32
    }

    /// The offer's distribution, and a state in which it is that offer.
    pub fn example(&self, offer: u32) -> (usize, &[u64]) {
        let key = &self.offers[offer as usize];
        (key[key.len() - 1] as usize, &key[..key.len() - 1])
    }

    #[inline]
    pub fn step(&self, state: &[u64]) -> Option<(ActionId, &[u32])> {
        let known = self.states.find(state, hash_of(state.iter().copied(), Chain::EMPTY))?;
        let Range { start, end } = self.steps[known as usize];
        let (&action, offers) = self.entries[start as usize..end as usize].split_first()?;
        Some((ActionId(action as usize), offers))
    }

    /// For a state that has no [`Recall::step`] yet.
    pub fn remember(&mut self, state: &[u64], action: ActionId, offers: &[u32]) {
        if self.entries.len() < MOST_ENTRIES {
            self.states.reserve(1);
            self.states.insert(state, None, hash_of(state.iter().copied(), Chain::EMPTY));
            let start = self.entries.len() as u32;
            self.entries.push(action.0 as u32);
            self.entries.extend(offers);
            self.steps.push(start..self.entries.len() as u32);
        }
    }
}

/// An offer as a usual outcome and deviations from it.
#[derive(Clone, Copy, Default)]
pub(super) struct Toss {
    /// The usual outcome's. 0 for an offer that has not been weighed.
    pub weight: f64,
    /// That of all outcomes.
    pub total: f64,
    /// The greatest and the sum of the deviations' ratios to the usual outcome.
    pub greatest: f64,
    pub excess: f64,
    pub deviations: u32,
    /// Where its bits start: those that the usual outcome keeps, those that it sets, and for each
    /// deviation its ratio and the bits that it flips.
    pub start: u32,
}

/// The half with the numbers, by offer.
#[derive(Default)]
pub(super) struct Tosses {
    pub tosses: Vec<Toss>,
    pub bits: Vec<u64>,
    /// By weight. 0 if not yet converted.
    floats: Vec<f64>,
}

pub(super) fn out_of_range() -> Flaw {
    let message = "a probability or a rate is too large or too small for the partial engine";
    Box::new(Code::Precision.error(message).note("it takes those from 1e-60 to 1e60"))
}

impl Tosses {
    #[inline(always)]
    pub fn has(&self, offer: u32) -> bool {
        self.tosses.get(offer as usize).is_some_and(|toss| toss.weight > 0.0)
    }

    fn float(&mut self, id: usize, registry: &Mutex<Registry>) -> Result<f64, Flaw> {
        self.floats.resize(self.floats.len().max(id + 1), 0.0);
        if self.floats[id] == 0.0 {
            let float = locked(registry).weights.float(WeightId(id as u32));
            self.floats[id] =
                float.filter(|float| WEIGHTS.contains(float)).ok_or_else(out_of_range)?;
        }
        Ok(self.floats[id])
    }

    /// The offer has at least one outcome. Of several likeliest, the first is the usual one.
    pub fn weigh(
        &mut self,
        offer: u32,
        outcomes: Outcomes<'_, impl Width>,
        words: usize,
        registry: &Mutex<Registry>,
    ) -> Result<(), Flaw> {
        let branches: Vec<&[u64]> = outcomes.branches().chunks_exact(1 + words).collect();
        let weights = branches.iter().map(|branch| self.float(branch[0] as usize, registry));
        let weights = weights.collect::<Result<Vec<f64>, Flaw>>()?;
        let likelier =
            |best: usize, other: usize| if weights[other] > weights[best] { other } else { best };
        let usual = (1..weights.len()).fold(0, likelier);
        let mut toss = Toss {
            weight: weights[usual],
            total: weights.iter().sum(),
            deviations: weights.len() as u32 - 1,
            start: self.bits.len() as u32,
            ..Toss::default()
        };
        let (kept, set) = outcomes.common();
        self.bits.extend(kept);
        self.bits.extend(set.iter().zip(&branches[usual][1..]).map(|(set, word)| set | word));
        for index in (0..weights.len()).filter(|&index| index != usual) {
            let ratio = weights[index] / toss.weight;
            toss.greatest = toss.greatest.max(ratio);
            toss.excess += ratio;
            self.bits.push(ratio.to_bits());
            let words = branches[index][1..].iter().zip(&branches[usual][1..]);
            self.bits.extend(words.map(|(word, usual)| word ^ usual));
        }
        self.tosses.resize(self.tosses.len().max(offer as usize + 1), Toss::default());
        self.tosses[offer as usize] = toss;
        Ok(())
    }
}
