//! Grows a truncation down to a threshold, in batches that all threads share.
//!
//! Threads list the outcomes of some states and look their targets up. One thread then numbers the
//! new targets in order. Batches depend only on earlier batches, so no number depends on the
//! threads.

use super::Truncation;
use super::inflow::receive;
use super::truncation::hash;
use crate::explore::flaw::Flaw;
use crate::explore::reducer::Scratch;
use crate::explore::successors::pruned::{Detail, Draft, MOST_OUTCOMES};
use crate::limits::locked;
use crate::model::truncated::{BLOCKED, END, GOAL, LOST, Link, is_sink};
use crate::number::Sum;
use crate::source::Fallible;
use rayon::prelude::*;
use std::collections::VecDeque;

const CHUNKS: usize = 8;
/// A batch aims at so many outcomes, and has at most so many states.
const BATCH_OUTCOMES: usize = 1 << 17;
const BATCH_STATES: usize = 1 << 13;
/// How many look-ups ahead the table's slots are fetched.
const PREFETCH: usize = 12;
const UNKNOWN: u32 = u32::MAX;

/// The expansion of some nodes.
#[derive(Default)]
struct Chunk {
    draft: Draft,
    /// By outcome, the hash of its target and the target's number in the store.
    hashes: Vec<u32>,
    states: Vec<u32>,
    expanded: Vec<Expansion>,
    flawed: Option<(u32, Flaw)>,
}

struct Expansion {
    node: u32,
    choices: std::ops::Range<usize>,
    next_share: f64,
}

impl Chunk {
    fn outcomes(&self, choice: usize) -> std::ops::Range<usize> {
        let choices = &self.draft.choices;
        choice.checked_sub(1).map_or(0, |earlier| choices[earlier].end)..choices[choice].end
    }
}

impl Truncation<'_> {
    /// Adds each outcome whose flow reaches the threshold, for as long as `may_go_on`. Gives
    /// whether it got to the end.
    pub fn grow(
        &mut self,
        threshold: f64,
        mut may_go_on: impl FnMut(&Self) -> Fallible<bool>,
    ) -> Fallible<bool> {
        let known = self.prospects.len();
        let is_due = |truncation: &Self, node: usize| truncation.missing_flow(node) >= threshold;
        let mut queue: VecDeque<u32> =
            (0..known).filter(|&node| is_due(self, node)).map(|node| node as u32).collect();
        // New nodes gather flow until it is their turn.
        let mut waiting = known;
        let mut size = 1;
        loop {
            while queue.len() < size && waiting < self.prospects.len() {
                queue.extend(is_due(self, waiting).then_some(waiting as u32));
                waiting += 1;
            }
            if queue.is_empty() {
                return Ok(true);
            }
            if !may_go_on(self)? {
                return Ok(false);
            }
            let batch: Vec<u32> = queue.drain(..size.min(queue.len())).collect();
            let outcomes = self.expand(&batch, threshold, waiting as u32)?;
            size = (batch.len() * BATCH_OUTCOMES / outcomes.max(1))
                .clamp(CHUNKS, BATCH_STATES)
                .min(4 * size);
        }
    }

    /// Gives the number of outcomes.
    fn expand(&mut self, batch: &[u32], threshold: f64, waiting: u32) -> Fallible<usize> {
        let pieces = batch.par_chunks(batch.len().div_ceil(CHUNKS));
        let mut chunks: Vec<Chunk> = pieces.map(|nodes| self.list(nodes, threshold)).collect();
        chunks.iter_mut().for_each(|chunk| self.number(chunk));
        let unclassified = self.classify();
        let rows: Vec<Vec<Box<[Link]>>> =
            chunks.par_iter_mut().map(|chunk| self.rows(chunk)).collect();
        for (chunk, rows) in chunks.iter().zip(rows) {
            for (expansion, row) in chunk.expanded.iter().zip(rows) {
                self.install(chunk, expansion, row, waiting);
            }
        }
        let outcomes = chunks.iter().map(|chunk| chunk.states.len()).sum();
        for (node, flaw) in chunks.into_iter().filter_map(|chunk| chunk.flawed).chain(unclassified)
        {
            // A fault where no run gets is none. Such a state stays on the frontier.
            if !self.is_closed || self.model.depths()[node as usize] != u32::MAX {
                return Err(self.locate(*flaw, node));
            }
            self.prospects[node as usize].next_share = 0.0;
        }
        Ok(outcomes)
    }

    /// It may leave some nodes for the next round.
    fn list(&self, nodes: &[u32], threshold: f64) -> Chunk {
        let source = self.source;
        let spare = locked(&self.pruners).pop();
        let mut pruner = spare.unwrap_or_else(|| source.pruner(self.focus.rewards));
        let mut chunk = Chunk::default();
        for &node in nodes {
            let prospect = &self.prospects[node as usize];
            // A little less, so that rounding cannot keep out the outcome that made the node due.
            let cutoff = 0.999 * threshold / prospect.inflow;
            let detail = Detail { cutoff, discount: self.discount() };
            let first = chunk.draft.choices.len();
            match pruner.expand(self.packed(prospect.state), detail, &mut chunk.draft) {
                Ok(next_share) => {
                    let choices = first..chunk.draft.choices.len();
                    chunk.expanded.push(Expansion { node, choices, next_share });
                }
                Err(flaw) => {
                    chunk.draft.choices.truncate(first);
                    chunk.flawed = Some((node, flaw));
                }
            }
            if chunk.flawed.is_some() || chunk.draft.weights.len() > MOST_OUTCOMES / 4 {
                break;
            }
        }
        locked(&self.pruners).push(pruner);

        let listed = chunk.draft.choices.last().map_or(0, |choice| choice.end);
        if let Some(reducer) = &source.explorer.0.reducer {
            let scratch = &mut Scratch::default();
            let targets = chunk.draft.targets.chunks_exact_mut(self.layout().words);
            targets.for_each(|target| reducer.reduce(target, None, scratch));
        }
        let targets = || chunk.draft.targets.chunks_exact(self.layout().words).take(listed);
        chunk.hashes = targets().map(hash).collect();
        let find = |(outcome, target): (usize, &[u64])| {
            chunk.hashes.get(outcome + PREFETCH).inspect(|&&later| self.store.prefetch(later));
            self.store.find(target, chunk.hashes[outcome]).unwrap_or(UNKNOWN)
        };
        chunk.states = targets().enumerate().map(find).collect();
        chunk
    }

    fn number(&mut self, chunk: &mut Chunk) {
        let words = self.layout().words;
        let unknown: Vec<usize> =
            (0..chunk.states.len()).filter(|&outcome| chunk.states[outcome] == UNKNOWN).collect();
        self.store.reserve(unknown.len());
        for (position, &outcome) in unknown.iter().enumerate() {
            unknown
                .get(position + PREFETCH)
                .inspect(|&&later| self.store.prefetch(chunk.hashes[later]));
            let target = &chunk.draft.targets[outcome * words..][..words];
            chunk.states[outcome] = self.store.insert(target, None, chunk.hashes[outcome]);
        }
    }

    /// Each sink gets one link from a choice.
    fn rows(&self, chunk: &mut Chunk) -> Vec<Box<[Link]>> {
        let mut links = Vec::new();
        let mut row = |expansion: &Expansion| {
            links.clear();
            for choice in expansion.choices.clone() {
                let [mut goal, mut blocked] = [Sum::default(); 2];
                for outcome in chunk.outcomes(choice) {
                    let weight = chunk.draft.weights[outcome];
                    match self.nodes[chunk.states[outcome] as usize] {
                        GOAL => goal.add(weight),
                        BLOCKED => blocked.add(weight),
                        target => links.push(Link { target, weight }),
                    }
                }
                let draft_choice = &chunk.draft.choices[choice];
                let sinks =
                    [(GOAL, goal.total), (BLOCKED, blocked.total), (LOST, draft_choice.lost)];
                let sinks = sinks.into_iter().filter(|(_, weight)| *weight > 0.0);
                let ending = sinks.chain([(END, draft_choice.earned)]);
                links.extend(ending.map(|(target, weight)| Link { target, weight }));
            }
            Box::from(&links[..])
        };
        chunk.expanded.iter().map(&mut row).collect()
    }

    /// Also passes the flow on to the nodes that are still `waiting`.
    fn install(&mut self, chunk: &Chunk, expansion: &Expansion, row: Box<[Link]>, waiting: u32) {
        let node = expansion.node as usize;
        let prospect = self.prospects[node];
        let mut choice = expansion.choices.start;
        for &Link { target, weight } in &row {
            if target == END {
                choice += 1;
            } else if target >= waiting && !is_sink(target) {
                let flow = prospect.inflow * chunk.draft.choices[choice].dwell * weight;
                let next = &mut self.prospects[target as usize];
                receive(&mut next.inflow, flow, self.model.is_chain);
                next.depth = prospect.depth.saturating_add(1).min(next.depth);
            }
        }
        self.prospects[node].next_share = expansion.next_share;
        self.model.links = self.model.links + row.len() - self.model.rows[node].len();
        self.model.rows[node] = row;
    }
}
