//! Lists the outcomes of one kind of move, with all its coins fallen.

use crate::explore::Explorer;
use crate::explore::flaw::Flaw;
use crate::explore::successors::batch::Batch;
use crate::explore::successors::coins::{Chain, Registry};
use crate::explore::successors::generator::Generator;
use crate::limits::{Limits, locked};
use crate::model::WeightId;
use crate::source::Code;
use std::sync::Mutex;

const MOST_OUTCOMES: usize = 1 << 24;

/// A packed state, and the weight of getting there.
pub(super) type Outcome = (Box<[u64]>, WeightId);

pub(super) struct Mover<'a> {
    pub generator: Generator<'a, usize>,
    pub batch: Batch,
    registry: &'a Mutex<Registry>,
    /// The commands that were taken so far, if that is asked for.
    pub taken: Vec<usize>,
    /// By weight.
    floats: Vec<f64>,
}

impl<'a> Mover<'a> {
    pub fn new(explorer: &'a Explorer<'a>, registry: &'a Mutex<Registry>) -> Self {
        let generator = Generator::new(&explorer.0, registry, explorer.0.layout.words, false);
        Mover {
            generator,
            batch: Batch::default(),
            registry,
            taken: Vec::new(),
            floats: Vec::new(),
        }
    }

    /// Fills the batch with the row of a state. It is empty if nothing can happen.
    pub fn expand(&mut self, state: &[u64]) -> Result<(), Flaw> {
        self.generator.expand_states(state, false, &mut self.batch);
        self.taken.append(&mut self.batch.findings.taken);
        if !self.batch.findings.deadlocks.is_empty() {
            self.batch.clear();
        }
        self.batch.flaw.take().map_or(Ok(()), Err)
    }

    /// Fills the batch with the row of an intermediate node.
    pub fn toss(&mut self, state: &[u64], chain: Chain) {
        let node = [state, &[chain.0.into()]].concat();
        self.generator.expand_intermediates(&node, &mut self.batch);
    }

    /// Near the weight, for steering only. One that is open counts as likely.
    pub fn float(&mut self, weight: WeightId) -> f64 {
        if self.floats.len() <= weight.0 as usize {
            let weights = &locked(self.registry).weights;
            let new =
                (self.floats.len() as u32..=weight.0).map(|id| weights.approximate(WeightId(id)));
            self.floats.extend(new.map(|value| if value.is_nan() { 1.0 } else { value }));
        }
        self.floats[weight.0 as usize]
    }

    /// Those that are less likely than `least` are not listed, but weigh in `lost`.
    pub fn outcomes(
        &mut self,
        state: &[u64],
        least: f64,
        lost: &mut Vec<WeightId>,
        limits: &Limits,
    ) -> Result<Vec<Outcome>, Flaw> {
        let most = limits.max_states.unwrap_or(usize::MAX).min(MOST_OUTCOMES);
        let mut outcomes = Vec::new();
        let mut pending: Vec<(Outcome, Chain, f64)> = Vec::new();
        let (mut so_far, mut chance) = (WeightId::ONE, 1.0);
        self.expand(state)?;
        loop {
            for index in 0..self.batch.links.len() {
                let link = self.batch.links[index];
                let chance = if least > 0.0 { chance * self.float(link.weight) } else { 0.0 };
                let weight = match so_far {
                    WeightId::ONE => link.weight,
                    _ => locked(self.registry).weights.product(so_far, link.weight),
                };
                let target = self.batch.targets[index * state.len()..][..state.len()].into();
                match link.chain {
                    _ if chance < least => lost.push(weight),
                    Chain::EMPTY => outcomes.push((target, weight)),
                    chain => pending.push(((target, weight), chain, chance)),
                }
            }
            let Some(((node, weight), chain, flow)) = pending.pop() else { return Ok(outcomes) };
            if outcomes.len() > most {
                let message = format!("the coins of one instant have more than {most} outcomes");
                return Err(Code::StateLimit.error(message).into());
            }
            limits.poll()?;
            (so_far, chance) = (weight, flow);
            self.toss(&node, chain);
        }
    }

    /// The chance that a step leaves a state, roughly: from its likeliest outcome.
    pub fn chance_of_leaving(&mut self, state: &[u64]) -> Result<f64, Flaw> {
        let mut staying = 1.0;
        self.expand(state)?;
        loop {
            let weights: Vec<WeightId> = self.batch.links.iter().map(|link| link.weight).collect();
            let chances = weights.into_iter().map(|weight| self.float(weight)).enumerate();
            let Some((index, chance)) = chances.max_by(|a, b| a.1.total_cmp(&b.1)) else {
                return Ok(0.0);
            };
            staying *= chance;
            let target = self.batch.targets[index * state.len()..][..state.len()].to_vec();
            match self.batch.links[index].chain {
                Chain::EMPTY => return Ok(if target == state { 1.0 - staying } else { 1.0 }),
                chain => self.toss(&target, chain),
            }
        }
    }
}
