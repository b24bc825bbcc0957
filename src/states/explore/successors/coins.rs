//! Keeps a synchronous product factored.
//!
//! A coin is what remains of one module's distribution once its certain effects are applied.
//! Instead of multiplying all coins out, a step tosses a few at a time. The coins still to fall
//! form a chain, and a partly updated state with a chain is an intermediate node, which many states
//! can share.

use super::OpenDistribution;
use crate::ir::{ActionId, Expr};
use crate::limits::locked;
use crate::model::{WeightId, Weights};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Span};
use hashbrown::HashMap;
use indexmap::IndexSet;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

/// For each outcome, its weight's id and then the bits that it sets.
type Coin = Arc<[u64]>;

/// A coin's id, and how many outcomes it has.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CoinId {
    pub index: u32,
    pub outcomes: u32,
}

/// Coins that are still to fall.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Chain(pub u32);

impl Chain {
    pub const EMPTY: Chain = Chain(0);
}

/// A step with no more outcomes than this is smaller flat.
const FLAT_OUTCOMES: u64 = 8;
/// In a larger step, coins are merged up to this many outcomes. Two two-way coins have as many
/// edges merged as apart, and half the nodes.
const STAGE_OUTCOMES: u64 = 4;

/// What all threads share. The ids depend on which thread came first, so nothing may be ordered by
/// them.
#[derive(Default)]
pub struct Registry {
    pub weights: Weights,
    coins: IndexSet<Coin>,
    chains: IndexSet<(CoinId, Chain)>,
    /// The actions that states of a chain take.
    pub mixtures: IndexSet<Vec<ActionId>>,
    /// Distributions that sum only nearly to 1.
    pub rescaled: BTreeSet<Span>,
    pub open_distributions: HashMap<(Span, Vec<WeightId>), OpenDistribution>,
}

impl Registry {
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |&span: &Span| {
            Code::Rescaled
                .warning("these probabilities sum only nearly to 1")
                .at(span, "they are divided by their sum")
                .help("write fractions such as `1/3`, which are exact")
        };
        self.rescaled.iter().take(5).map(warning).collect()
    }
}

/// One thread's view of the registry, which spares it the lock for anything that it has met before.
pub struct Interner<'a> {
    registry: &'a Mutex<Registry>,
    stride: usize,
    coin_ids: HashMap<Coin, CoinId>,
    coins: Vec<Option<Coin>>,
    merges: HashMap<(u32, u32), CoinId>,
    chain_ids: HashMap<(u32, Chain), Chain>,
    chains: Vec<Option<(CoinId, Chain)>>,
    /// By chain.
    pending: Vec<Option<Box<[u64]>>>,
    shares: HashMap<(WeightId, u32), WeightId>,
    sums: HashMap<(WeightId, WeightId), WeightId>,
    mixtures: HashMap<Vec<ActionId>, usize>,
}

fn entry<T>(known: &mut Vec<Option<T>>, index: u32) -> &mut Option<T> {
    if known.len() <= index as usize {
        known.resize_with(index as usize + 1, || None);
    }
    &mut known[index as usize]
}

impl<'a> Interner<'a> {
    pub fn new(registry: &'a Mutex<Registry>, words: usize) -> Self {
        Interner {
            registry,
            stride: 1 + words,
            coin_ids: HashMap::new(),
            coins: Vec::new(),
            merges: HashMap::new(),
            chain_ids: HashMap::new(),
            chains: Vec::new(),
            pending: Vec::new(),
            shares: HashMap::new(),
            sums: HashMap::new(),
            mixtures: HashMap::new(),
        }
    }

    pub fn distribution(
        &mut self,
        probabilities: Vec<Real>,
        rescaled: Option<Span>,
    ) -> Vec<WeightId> {
        let mut registry = locked(self.registry);
        registry.rescaled.extend(rescaled);
        probabilities.into_iter().map(|probability| registry.weights.number(probability)).collect()
    }

    pub fn intervals(&mut self, ends: Vec<[Real; 2]>) -> Vec<WeightId> {
        let weights = &mut locked(self.registry).weights;
        ends.into_iter().map(|ends| weights.interval(ends)).collect()
    }

    pub fn open_distribution(
        &mut self,
        probabilities: Vec<Expr>,
        written: OpenDistribution,
    ) -> Vec<WeightId> {
        let registry = &mut *locked(self.registry);
        let mut intern = |term: Expr| {
            term.as_real()
                .map(|number| registry.weights.number(number))
                .unwrap_or_else(|| registry.weights.open(term))
        };
        let ids: Vec<WeightId> = probabilities.into_iter().map(&mut intern).collect();
        registry.open_distributions.entry((written.span, ids.clone())).or_insert(written);
        ids
    }

    pub fn sum(&mut self, a: WeightId, b: WeightId) -> WeightId {
        *self.sums.entry((a, b)).or_insert_with(|| locked(self.registry).weights.sum(a, b))
    }

    /// One of `parts` equal shares of a weight.
    pub fn share(&mut self, weight: WeightId, parts: u32) -> WeightId {
        *self.shares.entry((weight, parts)).or_insert_with(|| {
            let weights = &mut locked(self.registry).weights;
            let fraction = weights.number(Real::ratio(1, parts.into()));
            weights.product(weight, fraction)
        })
    }

    pub fn mixture(&mut self, actions: &[ActionId]) -> usize {
        *self
            .mixtures
            .entry_ref(actions)
            .or_insert_with(|| locked(self.registry).mixtures.insert_full(actions.to_vec()).0)
    }

    pub fn coin_id(&mut self, outcomes: &[u64]) -> CoinId {
        if let Some(&known) = self.coin_ids.get(outcomes) {
            return known;
        }
        let coin = Coin::from(outcomes);
        let index = locked(self.registry).coins.insert_full(coin.clone()).0 as u32;
        let id = CoinId { index, outcomes: (outcomes.len() / self.stride) as u32 };
        self.coin_ids.insert(coin, id);
        id
    }

    #[inline]
    pub fn coin(&mut self, id: CoinId) -> &Coin {
        entry(&mut self.coins, id.index)
            .get_or_insert_with(|| locked(self.registry).coins[id.index as usize].clone())
    }

    /// The first coin of a chain that is not empty, and the rest.
    #[inline]
    pub fn split(&mut self, chain: Chain) -> (CoinId, Chain) {
        *entry(&mut self.chains, chain.0)
            .get_or_insert_with(|| locked(self.registry).chains[chain.0 as usize - 1])
    }

    /// The bits that the coins of a chain may set. `None` if it is empty.
    #[inline]
    pub fn pending_bits(&mut self, chain: Chain) -> Option<&[u64]> {
        if chain == Chain::EMPTY {
            return None;
        }
        if entry(&mut self.pending, chain.0).is_none() {
            let stride = self.stride;
            let (coin, rest) = self.split(chain);
            let mut bits = self.pending_bits(rest).map_or_else(|| vec![0; stride - 1], Vec::from);
            for outcome in self.coin(coin).chunks_exact(stride) {
                bits.iter_mut().zip(&outcome[1..]).for_each(|(all, word)| *all |= word);
            }
            self.pending[chain.0 as usize] = Some(bits.into());
        }
        self.pending[chain.0 as usize].as_deref()
    }

    /// The coin to toss first, and the chain of the others. Coins are paired from the last, so that
    /// steps which differ in their first coins still share the nodes for the rest.
    pub fn plan(&mut self, coins: &[CoinId], flat: bool) -> (CoinId, Chain) {
        let outcomes =
            coins.iter().fold(1_u64, |product, coin| product.saturating_mul(coin.outcomes.into()));
        let largest = if outcomes <= FLAT_OUTCOMES || flat { outcomes } else { STAGE_OUTCOMES };
        let mut stage = coins[coins.len() - 1];
        let mut rest = Chain::EMPTY;
        for &coin in coins[..coins.len() - 1].iter().rev() {
            if u64::from(coin.outcomes) * u64::from(stage.outcomes) <= largest {
                stage = self.merged(coin, stage);
            } else {
                let link =
                    || Chain(locked(self.registry).chains.insert_full((stage, rest)).0 as u32 + 1);
                rest = *self.chain_ids.entry((stage.index, rest)).or_insert_with(link);
                stage = coin;
            }
        }
        (stage, rest)
    }

    fn merged(&mut self, first: CoinId, second: CoinId) -> CoinId {
        if let Some(&known) = self.merges.get(&(first.index, second.index)) {
            return known;
        }
        let left = self.coin(first).clone();
        let right = self.coin(second).clone();
        let mut outcomes = Vec::new();
        for a in left.chunks_exact(self.stride) {
            for b in right.chunks_exact(self.stride) {
                let [first, second] = [WeightId(a[0] as u32), WeightId(b[0] as u32)];
                outcomes.push(locked(self.registry).weights.product(first, second).0.into());
                outcomes.extend(a[1..].iter().zip(&b[1..]).map(|(a, b)| a | b));
            }
        }
        let id = self.coin_id(&outcomes);
        self.merges.insert((first.index, second.index), id);
        id
    }
}
