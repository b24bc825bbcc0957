//! The rows that the generator makes of some nodes, before their targets have numbers.

use super::coins::Chain;
use crate::explore::action::ChoiceAction;
use crate::explore::flaw::Flaw;
use crate::explore::layout::{Width, mix};
use crate::model::WeightId;

/// An edge whose target has no number yet.
#[derive(Clone, Copy)]
pub struct Link {
    pub weight: WeightId,
    /// Empty if the target is a state.
    pub chain: Chain,
    pub hash: u32,
}

/// The rows of some consecutive nodes.
#[derive(Default)]
pub struct Batch {
    /// By node, the end of its choices.
    pub choice_ends: Vec<u32>,
    /// By choice, the end of its links.
    pub link_ends: Vec<u32>,
    /// By choice, if they are asked for.
    pub labels: Vec<ChoiceAction>,
    pub links: Vec<Link>,
    /// The packed target of each link.
    pub targets: Vec<u64>,
    pub findings: Findings,
    /// What is wrong with the node after the last one.
    pub flaw: Option<Flaw>,
}

/// States count from the start of their batch.
#[derive(Default)]
pub struct Findings {
    pub deadlocks: Vec<usize>,
    /// The commands that the generator had not taken before.
    pub taken: Vec<usize>,
    /// Whether a state was left unexpanded.
    pub pruned: bool,
    /// Whether a state of a chain had several moves.
    pub mixed: bool,
    /// The first state where two of those moves use different commands of one module, and the
    /// commands.
    pub ambiguity: Option<(usize, [usize; 2])>,
}

#[inline(always)]
pub fn hash_of(words: impl Iterator<Item = u64>, chain: Chain) -> u32 {
    (words.fold(u64::from(chain.0).wrapping_mul(0xA076_1D64_78BD_642F), mix) >> 32) as u32
}

impl Batch {
    pub fn clear(&mut self) {
        self.choice_ends.clear();
        self.link_ends.clear();
        self.labels.clear();
        self.links.clear();
        self.targets.clear();
        (self.findings, self.flaw) = Default::default();
    }

    #[inline(always)]
    pub fn link(
        &mut self,
        weight: WeightId,
        chain: Chain,
        target: impl Iterator<Item = u64> + Clone,
    ) {
        self.links.push(Link { weight, chain, hash: hash_of(target.clone(), chain) });
        self.targets.extend(target);
    }

    /// Drops the links whose target has more than `most` of some bits.
    pub fn limit(&mut self, bits: &[u64], most: u32) {
        let words = bits.len();
        let mut kept = 0;
        let mut link = 0;
        for end in &mut self.link_ends {
            while link < *end as usize {
                let target = &self.targets[link * words..][..words];
                if target
                    .iter()
                    .zip(bits)
                    .map(|(word, bits)| (word & bits).count_ones())
                    .sum::<u32>()
                    <= most
                {
                    self.links[kept] = self.links[link];
                    self.targets.copy_within(link * words..(link + 1) * words, kept * words);
                    kept += 1;
                }
                link += 1;
            }
            *end = kept as u32;
        }
        self.links.truncate(kept);
    }

    /// One link for each outcome of a coin.
    #[inline(always)]
    pub fn toss(&mut self, width: impl Width, base: &[u64], coin: &[u64], rest: Chain) {
        let words = width.words();
        for outcome in coin.chunks_exact(1 + words) {
            let bits = (0..words).map(|word| base[word] | outcome[1 + word]);
            self.link(WeightId(outcome[0] as u32), rest, bits);
        }
    }
}
