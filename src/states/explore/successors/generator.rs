//! The one successor generator: from packed states to their choices and edges.

use super::batch::{Batch, hash_of};
use super::coins::{Chain, CoinId, Interner, Registry};
use super::outcomes::Outcomes;
use super::program::{Move, Program};
use crate::explore::action::ChoiceAction;
use crate::explore::compile::cache::{Cache, Predicate};
use crate::explore::flaw::{self, Flaw};
use crate::explore::layout::Width;
use crate::explore::reducer::{Reducer, Scratch};
use crate::ir::{ActionId, ModelType};
use crate::model::WeightId;
use crate::source::Code;
use std::sync::Mutex;

/// One state's choices are refused beyond this number, before they fill the memory.
const MOST_CHOICES: u64 = 1 << 24;

pub struct Generator<'a, W> {
    program: &'a Program<'a>,
    width: W,
    settled: Option<&'a Predicate>,
    reducer: Option<&'a Reducer>,
    scratch: Scratch,
    cache: Cache,
    interner: Interner<'a>,
    enabled: Vec<u32>,
    /// By group, where its commands lie in `enabled`.
    spans: Vec<(u32, u32)>,
    /// The cached outcomes that the parts of a move can choose from, and by part the first, current
    /// and end of its own.
    options: Vec<usize>,
    cursors: Vec<[usize; 3]>,
    tossed: Vec<usize>,
    coins: Vec<CoinId>,
    base: Vec<u64>,
    /// By command. Empty unless coverage is asked for.
    untaken: Vec<bool>,
    /// The moves of the current state, each with its number of choices, or in a CTMC of edges.
    fired: Vec<(&'a Move, u64)>,
}

impl<'a, W: Width> Generator<'a, W> {
    pub fn new(
        program: &'a Program<'a>,
        registry: &'a Mutex<Registry>,
        width: W,
        prune: bool,
    ) -> Self {
        Generator {
            settled: program.settled.as_ref().filter(|_| prune),
            reducer: program.reducer.as_ref(),
            scratch: Scratch::default(),
            program,
            width,
            cache: Cache::new(&program.memos),
            interner: Interner::new(registry, width.words()),
            enabled: Vec::new(),
            spans: vec![(0, 0); program.groups.len()],
            options: Vec::new(),
            cursors: Vec::new(),
            tossed: Vec::new(),
            coins: Vec::new(),
            base: vec![0; width.words()],
            untaken: vec![true; if program.request.coverage { program.commands.len() } else { 0 }],
            fired: Vec::new(),
        }
    }

    /// With `halt`, every state gets a self-loop instead of its moves.
    pub fn expand_states(&mut self, states: &[u64], halt: bool, batch: &mut Batch) {
        batch.clear();
        for state in states.chunks_exact(self.width.words()) {
            let settled =
                self.settled.and_then(|settled| settled.holds(self.width, &mut self.cache, state));
            if halt || settled == Some(true) {
                batch.findings.pruned = true;
                self.stay(state, batch);
            } else if let Err(flaw) = self.expand(state, batch) {
                batch.flaw = Some(flaw);
                return self.reduce(batch);
            }
            batch.choice_ends.push(batch.link_ends.len() as u32);
        }
        self.reduce(batch);
    }

    /// Each node is a packed state followed by its chain.
    pub fn expand_intermediates(&mut self, nodes: &[u64], batch: &mut Batch) {
        batch.clear();
        let words = self.width.words();
        for node in nodes.chunks_exact(words + 1) {
            let (coin, rest) = self.interner.split(Chain(node[words] as u32));
            batch.toss(self.width, node, self.interner.coin(coin), rest);
            batch.link_ends.push(batch.links.len() as u32);
        }
        self.reduce(batch);
    }

    /// From now on, no successor stands for another.
    pub fn keep_states_apart(&mut self) {
        self.reducer = None;
    }

    /// The bits that the coins of a chain may set.
    pub fn pending_bits(&mut self, chain: Chain) -> Option<&[u64]> {
        self.interner.pending_bits(chain)
    }

    /// Leaves out the targets that the request does not want, and merges those that it lets.
    fn reduce(&mut self, batch: &mut Batch) {
        self.program.most_true.iter().for_each(|(bits, most)| batch.limit(bits, *most));
        let Some(reducer) = self.reducer else { return };
        let targets = batch.targets.chunks_exact_mut(self.width.words());
        for (link, target) in batch.links.iter_mut().zip(targets) {
            reducer.reduce(target, self.interner.pending_bits(link.chain), &mut self.scratch);
            link.hash = hash_of(target.iter().copied(), link.chain);
        }
    }

    fn stay(&self, state: &[u64], batch: &mut Batch) {
        batch.link(WeightId::ONE, Chain::EMPTY, state.iter().copied());
        self.end_choice(ChoiceAction::NONE, batch);
    }

    #[inline(always)]
    fn end_choice(&self, label: ChoiceAction, batch: &mut Batch) {
        batch.link_ends.push(batch.links.len() as u32);
        if self.program.request.labels {
            batch.labels.push(label);
        }
    }

    #[inline(always)]
    fn expand(&mut self, state: &[u64], batch: &mut Batch) -> Result<(), Flaw> {
        let program = self.program;
        self.fired.clear();
        let first_link = batch.links.len();
        self.for_each_move(state, |generator, enabled| generator.fire(enabled, state, batch))?;
        match self.fired[..] {
            [] => {
                batch.findings.deadlocks.push(batch.choice_ends.len());
                self.stay(state, batch);
            }
            _ if program.instance.model_type == ModelType::Mdp => {}
            _ if program.has_rates => self.race(batch),
            [(only, 1)] => self.end_choice(ChoiceAction::action(only.action), batch),
            _ => self.mix_moves(first_link, batch),
        }
        Ok(())
    }

    #[inline(always)]
    pub fn for_each_move(
        &mut self,
        state: &[u64],
        mut visit: impl FnMut(&mut Self, &'a Move) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        let program = self.program;
        self.find_enabled(state)?;
        let mut position = 0;
        while let Some(&command) = self.enabled.get(position) {
            let group = program.commands[command as usize].group;
            position = self.spans[group].1 as usize;
            for candidate in &program.groups[group].leads {
                if candidate.groups[1..].iter().all(|&other| self.spans[other].1 > 0) {
                    visit(self, candidate)?;
                }
            }
        }
        program.idle_moves.iter().try_for_each(|idle| visit(self, idle))
    }

    /// Visits what a part of the current move can choose from: a command, one of its distributions,
    /// and where the outcomes of that are cached.
    #[inline(always)]
    pub fn for_each_option(
        &mut self,
        group: usize,
        state: &[u64],
        mut visit: impl FnMut(&mut Self, usize, usize, usize),
    ) -> Result<(), Flaw> {
        let program = self.program;
        for position in self.spans[group].0..self.spans[group].1 {
            let command = self.enabled[position as usize] as usize;
            for (choice, distribution) in program.distributions
                [program.commands[command].distributions.clone()]
            .iter()
            .enumerate()
            {
                let (cache, interner) = (&mut self.cache, &mut self.interner);
                let start =
                    distribution.resolve(self.width, state, &program.layout, cache, interner)?;
                visit(self, command, choice, start);
            }
        }
        Ok(())
    }

    pub fn outcomes(&self, start: usize) -> Outcomes<'_, W> {
        Outcomes::at(&self.cache, start, self.width)
    }

    /// Where the outcomes of one distribution are cached.
    pub fn resolve(&mut self, distribution: usize, state: &[u64]) -> Result<usize, Flaw> {
        let program = self.program;
        let (cache, interner) = (&mut self.cache, &mut self.interner);
        program.distributions[distribution].resolve(
            self.width,
            state,
            &program.layout,
            cache,
            interner,
        )
    }

    /// A number that stays with cached outcomes. Building a whole model keeps their coin there.
    #[inline(always)]
    pub fn tag(&mut self, start: usize, new: impl FnOnce() -> u32) -> u32 {
        let header = &mut self.cache.words[start];
        if *header >> 32 == 0 {
            *header |= u64::from(new() + 1) << 32;
        }
        (*header >> 32) as u32 - 1
    }

    /// Fills `enabled` and `spans`, and enforces the one-guard rule.
    #[inline(always)]
    fn find_enabled(&mut self, state: &[u64]) -> Result<(), Flaw> {
        let program = self.program;
        let layout = &program.layout;
        let commands = &program.commands;
        self.enabled
            .drain(..)
            .for_each(|command| self.spans[commands[command as usize].group] = (0, 0));
        if let Err(command) =
            program.dispatch.enabled(self.width, &mut self.cache, state, &mut self.enabled)
        {
            let guard = &commands[command].source.guard;
            return Err(flaw::explain(guard, &layout.view(state), &layout.names));
        }
        for (position, &command) in (0..).zip(&self.enabled) {
            let span = &mut self.spans[commands[command as usize].group];
            *span = (if span.1 == 0 { position } else { span.0 }, position + 1);
        }
        for &group in &program.strict_groups {
            let (start, end) = self.spans[group];
            let module = || &program.instance.modules[program.groups[group].module];
            match (end - start, program.groups[group].fallback) {
                (1, _) => {}
                (0, Some(fallback)) => {
                    self.enabled.push(fallback);
                    self.spans[group] = (self.enabled.len() as u32 - 1, self.enabled.len() as u32);
                }
                (0, None) => return Err(flaw::gap(module(), &layout.names)),
                _ => {
                    let enabled = self.enabled_in(group).iter();
                    let enabled: Vec<_> =
                        enabled.map(|&command| commands[command as usize].source).collect();
                    return Err(flaw::overlap(module(), &enabled, &layout.names));
                }
            }
        }
        Ok(())
    }

    fn enabled_in(&self, group: usize) -> &[u32] {
        &self.enabled[self.spans[group].0 as usize..self.spans[group].1 as usize]
    }

    /// Adds a distribution for each way in which the parts of a move can choose.
    #[inline(always)]
    fn fire(&mut self, fired: &'a Move, state: &[u64], batch: &mut Batch) -> Result<(), Flaw> {
        let program = self.program;
        self.options.clear();
        self.cursors.clear();
        let mut ways = 1_u64;
        let mut flat_outcomes = 1_u64;
        for &group in &fired.groups {
            let first = self.options.len();
            self.for_each_option(group, state, |generator, command, _, start| {
                generator.options.push(start);
                if generator.untaken.get_mut(command).is_some_and(std::mem::take) {
                    batch.findings.taken.push(command);
                }
            })?;
            self.cursors.push([first, first, self.options.len()]);
            ways = ways.saturating_mul((self.options.len() - first) as u64);
            if program.flat {
                let most = self.options[first..]
                    .iter()
                    .map(|&start| Outcomes::at(&self.cache, start, self.width).count())
                    .max();
                flat_outcomes = flat_outcomes.saturating_mul(most.unwrap_or(1) as u64);
            }
        }
        if ways.saturating_mul(flat_outcomes) > MOST_CHOICES {
            return Err(Box::new(
                Code::StateLimit
                    .error(format!("one state has more than {MOST_CHOICES} choices or outcomes")),
            ));
        }
        let first_link = batch.links.len();
        for _ in 0..ways {
            self.combine(state, batch);
            if program.instance.model_type == ModelType::Mdp {
                self.end_choice(ChoiceAction::action(fired.action), batch);
            }
            for [first, current, end] in self.cursors.iter_mut().rev().filter(|_| ways > 1) {
                *current = if *current + 1 < *end { *current + 1 } else { *first };
                if current != first {
                    break;
                }
            }
        }
        match batch.links.len() - first_link {
            // A move whose rate is 0 does not exist.
            0 => {}
            links => self.fired.push((fired, if program.has_rates { links as u64 } else { ways })),
        }
        Ok(())
    }

    /// Links to the product of the distributions that the cursors point at.
    #[inline(always)]
    fn combine(&mut self, state: &[u64], batch: &mut Batch) {
        let width = self.width;
        let words = self.width.words();
        let base = &mut self.base[..words];
        base.copy_from_slice(&state[..words]);
        self.tossed.clear();
        for &[_, current, _] in &self.cursors {
            let outcomes = Outcomes::at(&self.cache, self.options[current], width);
            outcomes.apply_common(base);
            if outcomes.count() == 0 {
                return;
            }
            if !outcomes.is_certain(self.program.has_unnormalised_weights) {
                self.tossed.push(self.options[current]);
            }
        }
        match self.tossed[..] {
            [] => batch.link(WeightId::ONE, Chain::EMPTY, base.iter().copied()),
            [only] => batch.toss(
                width,
                base,
                Outcomes::at(&self.cache, only, width).branches(),
                Chain::EMPTY,
            ),
            _ => {
                self.coins.clear();
                for &start in &self.tossed {
                    // The upper half of the header keeps the coin's number, counted from 1.
                    if self.cache.words[start] >> 32 == 0 {
                        let coin = self
                            .interner
                            .coin_id(Outcomes::at(&self.cache, start, width).branches());
                        self.cache.words[start] |= u64::from(coin.index + 1) << 32;
                    }
                    let header = self.cache.words[start];
                    self.coins
                        .push(CoinId { index: (header >> 32) as u32 - 1, outcomes: header as u32 });
                }
                let (coin, rest) = self.interner.plan(&self.coins, self.program.flat);
                batch.toss(width, base, self.interner.coin(coin), rest);
            }
        }
    }

    /// Makes one choice of all the enabled moves.
    fn race(&mut self, batch: &mut Batch) {
        let mut label = ChoiceAction::NONE;
        if self.program.request.labels {
            let fired = self.fired.iter();
            let actions: Vec<ActionId> =
                fired.flat_map(|&(fired, ways)| (0..ways).map(|_| fired.action)).collect();
            label = ChoiceAction::mixture(self.interner.mixture(&actions));
        }
        self.end_choice(label, batch);
        batch.findings.mixed = true;
    }

    /// A DTMC takes each of its enabled moves with the same probability.
    fn mix_moves(&mut self, first_link: usize, batch: &mut Batch) {
        let ways: u64 = self.fired.iter().map(|(_, ways)| ways).sum();
        batch.links[first_link..]
            .iter_mut()
            .for_each(|link| link.weight = self.interner.share(link.weight, ways as u32));
        self.race(batch);
        if batch.findings.ambiguity.is_none() {
            batch.findings.ambiguity =
                self.rival_commands().map(|commands| (batch.choice_ends.len(), commands));
        }
    }

    /// Two commands of one module that can both be taken.
    fn rival_commands(&self) -> Option<[usize; 2]> {
        let taken =
            |group: usize| self.fired.iter().any(|(fired, _)| fired.groups.contains(&group));
        let group_of = |command: usize| self.program.commands[command].group;
        let enabled = self.enabled.iter().map(|&command| command as usize);
        let mut commands = enabled.filter(|&command| taken(group_of(command)));
        let mut previous = commands.next()?;
        commands.map(|command| [std::mem::replace(&mut previous, command), command]).find(|pair| {
            let [first, second] = pair.map(|command| self.program.groups[group_of(command)].module);
            first == second
        })
    }
}
