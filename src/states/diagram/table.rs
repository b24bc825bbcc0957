//! The nodes that all diagrams of one job share, and the cache of results, after Brace, Rudell and
//! Bryant, "Efficient Implementation of a BDD Package" (1990).
//!
//! Nothing is collected. A job gets a budget of steps, and its nodes go when it ends.

use crate::limits::Limits;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

/// The place of a Boolean variable in the order. The root has the least.
pub type Level = u32;

/// That of the two terminal nodes.
pub(super) const BOTTOM: Level = Level::MAX;

/// Why a diagram was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The budget is spent, or the work was interrupted.
    TooLarge,
    /// A variable or an expression takes too many values to list.
    ManyValues,
    /// An open constant matters, or the model has intervals or several initial states.
    NoFixedValue,
    /// The model has a timeline.
    Timed,
}

impl Refusal {
    /// As the end of a sentence.
    pub fn reason(self) -> &'static str {
        match self {
            Refusal::TooLarge => "its decision diagram grows too large",
            Refusal::ManyValues => "a variable or an expression takes too many values",
            Refusal::NoFixedValue => {
                "it takes no intervals, no `init ... endinit`, and no open constant beside a variable"
            }
            Refusal::Timed => {
                "it gives no numbers for a model with tests, a random start or SAML's continuous time"
            }
        }
    }
}

pub(super) type Made<T> = Result<T, Refusal>;

/// Its children come before it, and have greater levels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Node {
    pub level: Level,
    pub low: u32,
    pub high: u32,
}

/// Two operands, and a third one or a [`Tag`].
pub(super) type Key = [u32; 3];

/// The operations that have no third operand. No node has such a number.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Tag {
    And = u32::MAX - 16,
    Or,
    Difference,
    Lift,
    Lower,
    Minimal,
    Without,
    AtMost,
    Subsets,
    Union,
    Join,
    Quotient,
    After,
}

const FIRST_SLOTS: usize = 1 << 8;
const MOST_CACHED: usize = 1 << 23;
/// About 1.5 GB.
const MOST_NODES: usize = 1 << 26;
const STEPS_BETWEEN_POLLS: u64 = 1 << 16;

pub struct Manager {
    pub(super) nodes: Vec<Node>,
    /// Open addressing. 0 is an empty slot, since terminals are never looked up.
    unique: Vec<u32>,
    /// Direct-mapped. No operation looks up two false operands, so zeros are an empty slot.
    cache: Vec<(Key, u32)>,
    steps_left: u64,
    /// The conditions that have been translated. It outlives the job.
    pub(super) progress: Arc<AtomicUsize>,
    limits: Limits,
}

#[inline(always)]
fn hash([a, b, c]: Key) -> usize {
    let mixed = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 32).wrapping_add(c.into());
    (mixed.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as usize
}

impl Manager {
    pub fn new(steps: u64, limits: &Limits) -> Manager {
        Manager {
            nodes: [0, 1].map(|leaf| Node { level: BOTTOM, low: leaf, high: leaf }).to_vec(),
            unique: vec![0; FIRST_SLOTS],
            cache: vec![([0; 3], 0); FIRST_SLOTS / 2],
            steps_left: steps,
            progress: Arc::default(),
            limits: limits.clone(),
        }
    }

    /// Takes one step from the budget.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Made<()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(Refusal::TooLarge)?;
        if self.steps_left.is_multiple_of(STEPS_BETWEEN_POLLS) { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&self) -> Made<()> {
        let nodes = self.nodes.len();
        let fits = self.limits.memory.is_none_or(|memory| 64 * (nodes as u64) < memory.most);
        let goes_on = self.limits.report("building a decision diagram", nodes as u64, None).is_ok();
        if fits && goes_on && nodes < MOST_NODES { Ok(()) } else { Err(Refusal::TooLarge) }
    }

    #[inline(always)]
    pub(super) fn node(&self, id: u32) -> Node {
        self.nodes[id as usize]
    }

    /// The one node with these contents. The caller applies its own rule of reduction.
    #[inline]
    pub(super) fn intern(&mut self, node: Node) -> u32 {
        let mask = self.unique.len() - 1;
        let mut slot = hash([node.low, node.high, node.level]) & mask;
        while self.unique[slot] != 0 {
            if self.node(self.unique[slot]) == node {
                return self.unique[slot];
            }
            slot = (slot + 1) & mask;
        }
        let id = self.nodes.len() as u32;
        self.unique[slot] = id;
        self.nodes.push(node);
        if 2 * self.nodes.len() > self.unique.len() {
            self.grow();
        }
        id
    }

    #[cold]
    fn grow(&mut self) {
        let mask = 2 * self.unique.len() - 1;
        self.unique = vec![0; mask + 1];
        for (id, node) in (0..).zip(&self.nodes).skip(2) {
            let mut slot = hash([node.low, node.high, node.level]) & mask;
            while self.unique[slot] != 0 {
                slot = (slot + 1) & mask;
            }
            self.unique[slot] = id;
        }
        // An entry's slot in a cache of twice the size is its old one, in either half.
        if self.cache.len() < MOST_CACHED {
            self.cache.extend_from_within(..);
        }
    }

    /// The cached result, or else the computed one.
    #[inline(always)]
    pub(super) fn cached(
        &mut self,
        key: Key,
        compute: impl FnOnce(&mut Manager) -> Made<u32>,
    ) -> Made<u32> {
        let hash = hash(key);
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == key {
            return Ok(result);
        }
        self.step()?;
        let result = compute(self)?;
        let slot = hash & (self.cache.len() - 1);
        self.cache[slot] = (key, result);
        Ok(result)
    }

    /// The inner nodes below some roots, each after its children.
    pub(super) fn below(&self, roots: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut seen = hashbrown::HashSet::new();
        let mut pending = Vec::from_iter(roots);
        let mut found = Vec::new();
        while let Some(id) = pending.pop() {
            if id > 1 && seen.insert(id) {
                found.push(id);
                pending.extend([self.node(id).low, self.node(id).high]);
            }
        }
        found.sort_unstable();
        found
    }
}
