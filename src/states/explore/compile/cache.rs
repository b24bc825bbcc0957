//! Remembers the results of compiled code by the variables that it reads.
//!
//! Each piece of code has a direct-mapped region that starts tiny and doubles while it keeps
//! missing, so a model with very many commands pays only for those that are busy. Each thread has
//! its own cache.

use super::closures::{Compiled, Compiler};
use crate::explore::layout::{Width, mix};
use crate::ir::{Expr, Type};

/// A region stops growing at this many words, to stay within the processor's caches.
const LARGEST_REGION: usize = 1 << 15;

/// Describes one region. Its number must be unique among those used with one [`Cache`].
pub struct Memo {
    region: usize,
    reads: Box<[u64]>,
    payload: usize,
}

impl Memo {
    pub fn reads(&self) -> &[u64] {
        &self.reads
    }
}

/// Hands out region numbers.
#[derive(Default)]
pub struct Memos(usize);

impl Memos {
    /// For results of `payload` words, the first of which is never zero.
    pub fn add(&mut self, reads: Box<[u64]>, payload: usize) -> Memo {
        self.0 += 1;
        Memo { region: self.0 - 1, reads, payload }
    }
}

#[derive(Clone, Copy, Default)]
struct Region {
    start: usize,
    /// Zero before the first use.
    slots: usize,
    misses: usize,
}

pub struct Cache {
    regions: Vec<Region>,
    pub words: Vec<u64>,
}

impl Cache {
    pub fn new(memos: &Memos) -> Self {
        Cache { regions: vec![Region::default(); memos.0], words: Vec::new() }
    }

    /// Where in `words` the result for this state is (`Ok`), or is to be written (`Err`). It stays
    /// there until the same memo is asked about another state.
    #[inline(always)]
    pub fn find(&mut self, width: impl Width, memo: &Memo, state: &[u64]) -> Result<usize, usize> {
        let words = width.words();
        let reads = &memo.reads[..words];
        let state = &state[..words];
        let hash = (0..words).fold(0, |hash, word| mix(hash, state[word] & reads[word])) >> 40;
        let region = self.regions[memo.region];
        if region.slots > 0 {
            let start =
                region.start + (hash as usize & (region.slots - 1)) * (words + memo.payload);
            let slot = &self.words[start..=start + words];
            if slot[words] != 0 && (0..words).all(|word| slot[word] == state[word] & reads[word]) {
                return Ok(start + words);
            }
        }
        Err(self.claim(memo, state, hash as usize))
    }

    #[inline(never)]
    fn claim(&mut self, memo: &Memo, state: &[u64], hash: usize) -> usize {
        let stride = state.len() + memo.payload;
        let region = &mut self.regions[memo.region];
        region.misses += 1;
        if region.slots == 0
            || (region.misses > region.slots && 2 * region.slots * stride <= LARGEST_REGION)
        {
            *region =
                Region { start: self.words.len(), slots: (2 * region.slots).max(1), misses: 1 };
            self.words.resize(region.start + region.slots * stride, 0);
        }
        let start = region.start + (hash & (region.slots - 1)) * stride;
        for (word, (value, read)) in state.iter().zip(&memo.reads).enumerate() {
            self.words[start + word] = value & read;
        }
        self.words[start + state.len()] = 0;
        start + state.len()
    }
}

/// A compiled condition, remembered if it is costly.
pub struct Predicate {
    code: Compiled,
    memo: Option<Memo>,
}

impl Predicate {
    pub fn new(condition: &Expr, compiler: &mut Compiler, memos: &mut Memos) -> Self {
        let mut costly = condition.size > 10;
        condition.walk(&mut |part| {
            costly |= part.ty == Type::Double;
            !costly
        });
        let memo = costly.then(|| memos.add(compiler.layout.mask(condition.variables()), 1));
        Predicate { code: compiler.compile(condition), memo }
    }

    /// `None` if the evaluation fails.
    #[inline]
    pub fn holds(&self, width: impl Width, cache: &mut Cache, state: &[u64]) -> Option<bool> {
        match self.memo.as_ref().map(|memo| cache.find(width, memo, state)) {
            None => Some((self.code)(state)? != 0),
            Some(Ok(at)) => Some(cache.words[at] == 2),
            Some(Err(at)) => {
                let holds = (self.code)(state)? != 0;
                cache.words[at] = 1 + u64::from(holds);
                Some(holds)
            }
        }
    }
}
