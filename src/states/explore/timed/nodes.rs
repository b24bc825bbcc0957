//! Numbers the nodes of a timed model, and gives each its row when it is first needed.

use super::Kinds;
use super::mover::{Mover, Outcome};
use super::settle::Settler;
use crate::explore::flaw::Flaw;
use crate::explore::reducer::{Reducer, Scratch};
use crate::explore::store::Store;
use crate::explore::successors::batch::hash_of;
use crate::explore::successors::coins::Chain;
use crate::explore::{Condition, Request};
use crate::ir::Valuation;
use crate::limits::locked;
use crate::model::rows::{INTERMEDIATE, Rows, place};
use crate::model::{Edge, WeightId};
use crate::source::Code;
use indexmap::IndexMap;

const MOST_NODES: usize = 1 << 30;
const MOST_EDGES: usize = 4_000_000_000;

pub(super) struct Nodes<'a> {
    pub movers: Kinds<Mover<'a>>,
    pub settler: Settler<'a>,
    pub request: &'a Request,
    pub reducer: Option<Reducer>,
    pub settled: Option<Condition>,
    /// The values that the variables are declared with.
    pub declared: Vec<u64>,
    /// Whether the modules have any steps to take.
    pub has_steps: bool,
    /// The states, and the intermediate nodes.
    pub stores: [Store; 2],
    pub rows: Rows,
    /// By round.
    pub jumps: Vec<Rows>,
    /// By node of each kind, about how often a run gets there. Only a cutoff needs them.
    pub flows: [Vec<f64>; 2],
    pub scratch: Scratch,
    pub pruned: bool,
}

fn hash(state: &[u64]) -> u32 {
    hash_of(state.iter().copied(), Chain::EMPTY)
}

impl Nodes<'_> {
    fn packed(&self, node: u32) -> Vec<u64> {
        let (kind, index) = place(node);
        let length = self.declared.len() + kind;
        self.stores[kind].entries[index * length..][..length].to_vec()
    }

    fn least_flow(&self) -> f64 {
        self.request.cutoff.as_ref().map_or(0.0, |cutoff| cutoff.flow)
    }

    fn flow(&self, node: u32) -> f64 {
        self.flows[place(node).0].get(place(node).1).copied().unwrap_or(0.0)
    }

    fn receive(&mut self, node: u32, flow: f64) -> u32 {
        if self.request.cutoff.is_some() {
            let (kind, index) = place(node);
            self.flows[kind].resize(self.stores[kind].count, 0.0);
            self.flows[kind][index] += flow;
        }
        node
    }

    fn number(&mut self, state: &[u64]) -> u32 {
        self.stores[0].reserve(1);
        self.stores[0].insert(state, None, hash(state))
    }

    /// The state that stands for all that is left out.
    fn lost(&mut self) -> u32 {
        let mut state = self.declared.clone();
        let flag =
            self.request.cutoff.iter().map(|cutoff| self.settler.layout.fields[cutoff.lost.0]);
        flag.for_each(|field| field.write(&mut state, 1));
        self.number(&state)
    }

    /// Whether a state is not to be left.
    pub fn is_final(&mut self, state: u32) -> bool {
        let packed = self.packed(state);
        let view = self.settler.layout.view(&packed);
        let is_final = self.request.cutoff.iter().any(|cutoff| view.variable(cutoff.lost) == 1)
            || self.settled.iter().any(|condition| condition.holds(&packed).unwrap_or(false));
        self.pruned |= is_final;
        is_final
    }

    /// `None` if the request leaves the state out.
    fn admit(&mut self, state: &mut [u64], flow: f64) -> Option<u32> {
        let view = self.settler.layout.view(state);
        if let Some((modes, most)) = &self.request.most_true
            && modes.iter().filter(|&&mode| view.variable(mode) == 1).count() > *most as usize
        {
            return None;
        }
        self.reducer.iter().for_each(|reducer| reducer.reduce(state, None, &mut self.scratch));
        let node = match self.stores[0].find(state, hash(state)) {
            Some(known) => known,
            None if flow < self.least_flow() => self.lost(),
            None => self.number(state),
        };
        Some(self.receive(node, flow))
    }

    /// Adds the edges to where the modules settle from a state.
    fn arrive(
        &mut self,
        (mut state, weight): Outcome,
        flow: f64,
        edges: &mut Vec<Edge>,
    ) -> Result<(), Flaw> {
        self.reducer.iter().for_each(|reducer| reducer.reduce(&mut state, None, &mut self.scratch));
        let is_known = |packed: &[u64]| self.stores[0].find(packed, hash(packed)).is_some();
        if self.movers.events.is_none()
            || !self.has_steps
            || flow < self.least_flow()
            || is_known(&state)
        {
            edges.extend(self.admit(&mut state, flow).map(|target| Edge { target, weight }));
            return Ok(());
        }
        for (mut settled, chance) in self.settler.settle(&mut self.movers.step, &state, is_known)? {
            let flow = if flow > 0.0 { flow * self.movers.step.float(chance) } else { 0.0 };
            let weight = locked(self.settler.registry).weights.product(weight, chance);
            edges.extend(self.admit(&mut settled, flow).map(|target| Edge { target, weight }));
        }
        Ok(())
    }

    /// By initial state, its probability.
    pub fn start(&mut self) -> Result<Vec<WeightId>, Flaw> {
        let mut lost = Vec::new();
        let least = self.least_flow();
        let outcomes =
            self.movers.start.outcomes(&self.declared, least, &mut lost, self.settler.limits)?;
        let mut edges = Vec::new();
        for outcome in outcomes {
            let chance = self.movers.start.float(outcome.1);
            self.arrive(outcome, chance, &mut edges)?;
        }
        edges.extend(lost.into_iter().map(|weight| Edge { target: self.lost(), weight }));
        if edges.is_empty() {
            let message = "every run starts with more failure modes than `--max-order` allows";
            return Err(Code::Usage.error(message).into());
        }
        let weights = &mut locked(self.settler.registry).weights;
        let mut chances: IndexMap<u32, WeightId> = IndexMap::new();
        for Edge { target, weight } in edges {
            let sum = chances.entry(target).or_insert(WeightId::ZERO);
            *sum = weights.sum(*sum, weight);
        }
        chances.sort_keys();
        Ok(chances.into_values().collect())
    }

    /// Gives a node its row, unless it has one.
    pub fn expand(&mut self, node: u32) -> Result<(), Flaw> {
        if self.rows.has(node) {
            return Ok(());
        }
        match self.movers.events.is_some() {
            true => self.race(node)?,
            false => self.step(node)?,
        }
        self.rows.end_node(node);
        self.check_size()
    }

    /// How long one visit of a state counts, if it is left at this rate.
    fn dwell(&self, leaving: f64) -> f64 {
        let horizon = self.request.cutoff.as_ref().map_or(1.0, |cutoff| cutoff.horizon);
        (leaving + horizon.recip()).max(1e-100).recip()
    }

    fn race(&mut self, node: u32) -> Result<(), Flaw> {
        let state = self.packed(node);
        let Some(events) = &mut self.movers.events else { return Ok(()) };
        let outcomes = events.outcomes(&state, 0.0, &mut Vec::new(), self.settler.limits)?;
        let rates: Vec<f64> = outcomes.iter().map(|(_, weight)| events.float(*weight)).collect();
        let time = self.flow(node) * self.dwell(rates.iter().sum());
        let mut edges = Vec::new();
        for (outcome, rate) in outcomes.into_iter().zip(rates) {
            self.arrive(outcome, time * rate, &mut edges)?;
        }
        self.rows.edges.append(&mut edges);
        self.rows.end_choice(node);
        Ok(())
    }

    fn step(&mut self, node: u32) -> Result<(), Flaw> {
        let packed = self.packed(node);
        let words = self.declared.len();
        let mut visits = self.flow(node);
        if let Some(&chain) = packed.get(words) {
            self.movers.step.toss(&packed[..words], Chain(chain as u32));
        } else {
            if self.request.cutoff.is_some() {
                let leaving = self.movers.step.chance_of_leaving(&packed)?;
                visits *= self.dwell(leaving).max(1.0);
            }
            self.movers.step.expand(&packed)?;
        }
        let mut batch = std::mem::take(&mut self.movers.step.batch);
        let mut links = batch.links.iter().zip(batch.targets.chunks_exact_mut(words));
        let mut first = 0;
        for &end in &batch.link_ends {
            for (link, target) in links.by_ref().take((end - first) as usize) {
                let flow =
                    if visits > 0.0 { visits * self.movers.step.float(link.weight) } else { 0.0 };
                let target = match link.chain {
                    Chain::EMPTY => self.admit(target, flow),
                    _ if flow < self.least_flow() => Some(self.lost()),
                    Chain(chain) => {
                        self.stores[1].reserve(1);
                        let inner = self.stores[1].insert(target, Some(chain.into()), link.hash);
                        Some(self.receive(INTERMEDIATE | inner, flow))
                    }
                };
                self.rows.edges.extend(target.map(|target| Edge { target, weight: link.weight }));
            }
            // All of an intermediate node's outcomes may be left out, and it must not loop.
            self.rows.end_choice(if place(node).0 == 0 { node } else { 0 });
            first = end;
        }
        self.movers.step.batch = batch;
        Ok(())
    }

    /// Gives a state its row for a round of tests, unless it has one.
    pub fn test(&mut self, round: usize, node: u32) -> Result<(), Flaw> {
        if self.jumps[round].has(node) {
            return Ok(());
        }
        let state = self.packed(node);
        let mut cutoffs = self.request.cutoff.iter();
        let is_lost =
            cutoffs.any(|cutoff| self.settler.layout.view(&state).variable(cutoff.lost) == 1);
        let mover = &mut self.movers.rounds[round];
        let outcomes = mover.outcomes(&state, 0.0, &mut Vec::new(), self.settler.limits)?;
        let mut edges = Vec::new();
        for outcome in outcomes.into_iter().filter(|_| !is_lost) {
            self.arrive(outcome, self.flow(node), &mut edges)?;
        }
        let rows = &mut self.jumps[round];
        rows.edges.append(&mut edges);
        rows.end_choice(node);
        rows.end_node(node);
        self.check_size()
    }

    fn check_size(&self) -> Result<(), Flaw> {
        let limits = self.settler.limits;
        let [states, intermediates] = self.stores.each_ref().map(|store| store.count);
        let most = limits.max_states.unwrap_or(MOST_NODES).min(MOST_NODES);
        if states > most
            || intermediates > (16 * (most + 10_000)).min(MOST_NODES)
            || self.rows.edges.len() > MOST_EDGES
        {
            let error = Code::StateLimit.error(format!("the model has more than {most} states"));
            return Err(error.help("raise `--max-states`, or make the model smaller").into());
        }
        limits
            .report("exploring states", states as u64, None)
            .map_err(|mut failure| failure.0.remove(0).into())
    }
}
