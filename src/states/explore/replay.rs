//! Turns a path of states that stand for others into a run of the model itself.

use super::reducer::Scratch;
use super::request::Request;
use super::space::{Replay, StateSpace};
use super::successors::Explorer;
use super::successors::batch::Batch;
use super::successors::coins::Chain;
use super::successors::generator::Generator;
use crate::source::{Diagnostic, Failure};
use hashbrown::HashSet;
use std::sync::{Arc, Mutex};

impl Explorer<'_> {
    /// What a built model needs to show real runs. `None` if its states are real anyway.
    pub fn replay(&self) -> Option<Replay> {
        self.0.reducer.as_ref()?;
        let instance = self.0.instance.clone();
        let request = Request { reduction: self.0.request.reduction.clone(), ..Request::default() };
        Some(Arc::new(move |start, path| Explorer::new(&instance, &request).follow(start, path)))
    }

    /// The states after `start` of a run that goes through what the `path` stands for.
    fn follow(&self, start: &[u64], path: &[&[u64]]) -> Option<Vec<Vec<u64>>> {
        let registry = Mutex::default();
        let mut generator = Generator::new(&self.0, &registry, self.0.layout.words, false);
        generator.keep_states_apart();
        let mut run: Vec<Vec<u64>> = Vec::new();
        for goal in path {
            let state = run.last().map_or(start, Vec::as_slice);
            run.push(self.successor(&mut generator, state, goal)?);
        }
        Some(run)
    }

    /// Searches the outcomes of a step, and of those that stand for each other only one.
    fn successor(
        &self,
        generator: &mut Generator<'_, usize>,
        state: &[u64],
        goal: &[u64],
    ) -> Option<Vec<u64>> {
        let reducer = self.0.reducer.as_ref()?;
        let scratch = &mut Scratch::default();
        let mut batch = Batch::default();
        let mut seen = HashSet::new();
        generator.expand_states(state, false, &mut batch);
        while !batch.links.is_empty() {
            let mut unfinished = Vec::new();
            for (link, target) in batch.links.iter().zip(batch.targets.chunks_exact(state.len())) {
                let mut reduced = target.to_vec();
                reducer.reduce(&mut reduced, generator.pending_bits(link.chain), scratch);
                if link.chain == Chain::EMPTY && reduced == goal {
                    return Some(target.to_vec());
                }
                if link.chain != Chain::EMPTY && seen.insert((reduced, link.chain)) {
                    unfinished.extend(target.iter().copied().chain([link.chain.0.into()]));
                }
            }
            generator.expand_intermediates(&unfinished, &mut batch);
        }
        None
    }

    /// What is wrong with the moves of a state.
    pub fn flaw_in(&self, state: &[u64]) -> Option<Diagnostic> {
        let registry = Mutex::default();
        let mut generator = Generator::new(&self.0, &registry, self.0.layout.words, false);
        let resolve = |generator: &mut Generator<'_, usize>, group: &usize| {
            generator.for_each_option(*group, state, |_, _, _, _| {})
        };
        let resolved = generator.for_each_move(state, |generator, enabled| {
            enabled.groups.iter().try_for_each(|group| resolve(generator, group))
        });
        resolved.err().map(|flaw| *flaw)
    }

    /// Adds a path to a flaw of a built state. If that stands for others, the flaw is the one at
    /// the end of the real run, which may lie in another of the interchangeable modules.
    pub fn located(&self, flaw: Diagnostic, space: &StateSpace, state: usize) -> Failure {
        let run = space.run_to(state);
        let real = self.0.reducer.as_ref().and_then(|_| self.flaw_in(run.last()?));
        space.layout.locate(real.unwrap_or(flaw), &run).into()
    }
}
