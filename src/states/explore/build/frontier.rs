//! Breadth-first exploration on all threads.
//!
//! Threads generate the rows of consecutive chunks of nodes, and one of them appends the chunks in
//! order. States are therefore numbered just as a single thread would number them.

use super::assembly::{Assembly, NodeKind};
use crate::explore::flaw::Flaw;
use crate::explore::layout::Width;
use crate::explore::successors::batch::Batch;
use crate::explore::successors::coins::Registry;
use crate::explore::successors::generator::Generator;
use crate::explore::successors::program::Program;
use crate::limits::{Limits, locked};
use crate::source::Failure;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Chunks are small enough for their rows to stay in cache, and large enough to be worth handing
/// over.
const CHUNK_SIZES: (usize, usize) = (48, 512);
/// How many chunks may wait to be appended.
const WINDOW: usize = 32;

pub enum Interruption {
    Flawed { state: usize, flaw: Flaw },
    Limit(Failure),
}

pub struct Frontier<'a, W> {
    width: W,
    limits: &'a Limits,
    generators: Vec<Generator<'a, W>>,
    batches: Vec<Mutex<Batch>>,
    /// A copy of the nodes being expanded, since their store grows meanwhile.
    window: Vec<u64>,
    horizon: Option<u64>,
}

impl<'a, W: Width> Frontier<'a, W> {
    pub fn new(
        program: &'a Program<'a>,
        registry: &'a Mutex<Registry>,
        width: W,
        prune: bool,
        limits: &'a Limits,
    ) -> Self {
        let generators = (0..rayon::current_num_threads().min(WINDOW))
            .map(|_| Generator::new(program, registry, width, prune))
            .collect();
        let batches = (0..WINDOW).map(|_| Mutex::default()).collect();
        let horizon = program.request.horizon.filter(|_| prune);
        Frontier { width, limits, generators, batches, window: Vec::new(), horizon }
    }

    pub fn run(&mut self, assembly: &mut Assembly<W>) -> Result<(), Interruption> {
        let mut depth = 0;
        let mut next_report = 0;
        while assembly.expanded(NodeKind::State) < assembly.states.count {
            // A whole level of states, then all that lies between them and the next level.
            let level_end = assembly.states.count;
            let halt = self.horizon == Some(depth);
            loop {
                let (kind, end) = match () {
                    _ if assembly.expanded(NodeKind::State) < level_end => {
                        (NodeKind::State, level_end)
                    }
                    _ if assembly.expanded(NodeKind::Intermediate)
                        < assembly.intermediates.count =>
                    {
                        (NodeKind::Intermediate, assembly.intermediates.count)
                    }
                    _ => break,
                };
                self.expand_window(assembly, kind, end, halt)?;
                let work =
                    assembly.expanded(NodeKind::State) + assembly.expanded(NodeKind::Intermediate);
                if work >= next_report {
                    next_report = work + 256;
                    self.limits
                        .report("exploring states", assembly.states.count as u64, None)
                        .map_err(Interruption::Limit)?;
                }
            }
            depth += 1;
        }
        Ok(())
    }

    fn expand_window(
        &mut self,
        assembly: &mut Assembly<W>,
        kind: NodeKind,
        end: usize,
        halt: bool,
    ) -> Result<(), Interruption> {
        let start = assembly.expanded(kind);
        let chunk_size =
            ((end - start) / (8 * self.generators.len())).clamp(CHUNK_SIZES.0, CHUNK_SIZES.1);
        let end = end.min(start + chunk_size * WINDOW);
        let (store, length) = match kind {
            NodeKind::State => (&assembly.states, self.width.words()),
            NodeKind::Intermediate => (&assembly.intermediates, self.width.words() + 1),
        };
        self.window.clear();
        self.window.extend_from_slice(&store.entries[start * length..end * length]);

        let window = &self.window;
        let batches = &self.batches;
        let limits = self.limits;
        let chunks = (end - start).div_ceil(chunk_size);
        let claimed = AtomicUsize::new(0);
        let ready = [const { AtomicBool::new(false) }; WINDOW];
        let generate_next = |generator: &mut Generator<'a, W>| {
            let chunk = claimed.fetch_add(1, Ordering::Relaxed);
            let Some(nodes) = window.chunks(chunk_size * length).nth(chunk) else { return false };
            let mut batch = locked(&batches[chunk]);
            match kind {
                NodeKind::State => generator.expand_states(nodes, halt, &mut batch),
                NodeKind::Intermediate => generator.expand_intermediates(nodes, &mut batch),
            }
            ready[chunk].store(true, Ordering::Release);
            true
        };
        let (first, helpers) = self.generators.split_at_mut(1);
        let mut append_all = || {
            for chunk in 0..chunks {
                while !ready[chunk].load(Ordering::Acquire) && !batches[chunk].is_poisoned() {
                    if !generate_next(&mut first[0]) {
                        std::thread::yield_now();
                    }
                }
                let mut batch = locked(&batches[chunk]);
                assembly.append(kind, &mut batch);
                if let Some(flaw) = batch.flaw.take() {
                    return Err(Interruption::Flawed {
                        state: assembly.expanded(NodeKind::State),
                        flaw,
                    });
                }
                assembly.check_size(limits).map_err(Interruption::Limit)?;
            }
            Ok(())
        };
        if chunks < 3 {
            return append_all();
        }
        rayon::in_place_scope(|scope| {
            for helper in helpers.iter_mut().take(chunks - 1) {
                scope.spawn(|_| while generate_next(helper) {});
            }
            append_all()
        })
    }
}
