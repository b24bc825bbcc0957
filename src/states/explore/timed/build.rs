//! Builds the states of a timed model that some run can reach, with the tests at their true times.
//!
//! The time is no part of a state. Only the search follows the timeline, with a set of states for
//! each phase, and every state gets its rows once.

use super::mover::Mover;
use super::nodes::Nodes;
use super::settle::Settler;
use super::{Dynamics, Tests};
use crate::explore::flaw::Flaw;
use crate::explore::reducer::Reducer;
use crate::explore::store::Store;
use crate::explore::{Request, StateSpace};
use crate::ir::{Instance, Timeline};
use crate::limits::{Limits, locked};
use crate::model::rows::{Rows, place};
use crate::model::{Set, WeightId, iterate};
use crate::passes::Reduction;
use crate::source::{Cause, Fallible};
use num_traits::ToPrimitive;
use std::sync::{Arc, Mutex};

/// A fault among merged states is looked for again among at most so many real ones.
const MOST_RETRIED: usize = 1_000_000;

/// With the node that was being expanded, if any was.
type Flawed = (Flaw, Option<u32>);

pub(in crate::explore) fn build(
    instance: &Instance,
    request: &Request,
    limits: &Limits,
) -> Fallible<StateSpace> {
    match attempt(instance, request, limits) {
        Err(merged) if merged.cause() == Cause::Fault && !request.reduction.is_empty() => {
            let plain = Request { reduction: Reduction::default(), ..request.clone() };
            let real = attempt(instance, &plain, &limits.with_at_most_states(MOST_RETRIED)).err();
            Err(real.filter(|failure| failure.cause() == Cause::Fault).unwrap_or(merged))
        }
        built => built,
    }
}

fn attempt(instance: &Instance, request: &Request, limits: &Limits) -> Fallible<StateSpace> {
    let mut for_steps =
        Request { coverage: request.coverage, flat: request.flat, ..Request::default() };
    if !instance.settles {
        for_steps.reduction = request.reduction.clone();
        for_steps.most_true = request.most_true.clone();
    }
    let dynamics = Dynamics::new(instance, for_steps)?;
    let explorers = dynamics.explorers();
    let layout = explorers.step.layout();
    let registry = Mutex::default();
    let mut nodes = Nodes {
        movers: explorers.map(|explorer| Mover::new(explorer, &registry)),
        settler: Settler { registry: &registry, layout, limits },
        request,
        reducer: Reducer::new(&request.reduction, layout),
        settled: request.settled.as_ref().map(|expr| explorers.step.condition(expr)),
        declared: explorers.step.initial_states(limits)?.swap_remove(0),
        has_steps: !explorers.step.0.instance.modules.is_empty(),
        stores: [Store::new(), Store::new()],
        rows: Rows::default(),
        jumps: explorers.rounds.iter().map(|_| Rows::default()).collect(),
        flows: Default::default(),
        scratch: Default::default(),
        pruned: false,
    };
    let start = nodes.start().map_err(|flaw| flaw.note("at the start"))?;
    let initial = Vec::from_iter(0..start.len() as u32);
    let mut at_cycle = Vec::new();
    let searched = match &dynamics.timeline {
        Some(timeline) => nodes.follow(timeline, initial, &mut at_cycle),
        None => nodes.close(initial, request.horizon, &mut Set::new()).map(drop),
    };
    if let Err((flaw, _)) = &searched
        && flaw.code.is_limit()
    {
        return Err((**flaw).clone().into());
    }
    let [states, intermediates] = nodes.stores.each_ref().map(|store| store.count);
    let jumps = nodes.jumps.iter().map(|rows| rows.finish(states, 0)).collect();
    let commands = &explorers.step.0.commands;
    let registry = std::mem::take(&mut *locked(&registry));
    let space = StateSpace {
        model_type: instance.model_type,
        graph: Arc::new(nodes.rows.finish(states, intermediates)),
        warnings: registry.warnings(),
        weights: registry.weights,
        open_distributions: registry.open_distributions.into_values().collect(),
        initial: start.len(),
        start: (start.len() > 1).then(|| Arc::<[WeightId]>::from(start)),
        tests: dynamics
            .timeline
            .clone()
            .map(|timeline| Arc::new(Tests { timeline, jumps, at_cycle })),
        marked: Default::default(),
        deadlocks: Vec::new(),
        pruned: nodes.pruned,
        taken: nodes
            .movers
            .step
            .taken
            .iter()
            .map(|&index| commands[index].source.guard.span)
            .collect(),
        layout: layout.clone(),
        packed: Arc::new(std::mem::take(&mut nodes.stores[0].entries)),
        labels: Arc::default(),
        mixtures: Default::default(),
        overlapping: true,
        replay: None,
    };
    match searched {
        Ok(()) => Ok(space),
        Err((flaw, Some(state))) => Err(space.locate(*flaw, state as usize).into()),
        Err((flaw, None)) => Err((*flaw).into()),
    }
}

/// Whether it was not there before.
fn insert(set: &mut Set, member: u32) -> bool {
    if set.len() <= member as usize {
        set.grow(2 * member as usize + 64);
    }
    !set.put(member as usize)
}

impl Nodes<'_> {
    /// The states one step or one event after some, as far as they are not `seen`.
    fn image(&mut self, states: &[u32], seen: &mut Set) -> Result<Vec<u32>, Flawed> {
        let mut pending = states.to_vec();
        pending.retain(|&state| !self.is_final(state));
        let mut passed = Set::new();
        let mut next = Vec::new();
        let mut position = 0;
        while let Some(&node) = pending.get(position) {
            position += 1;
            self.expand(node).map_err(|flaw| (flaw, (place(node).0 == 0).then_some(node)))?;
            for edge in &self.rows.edges[self.rows.edge_range(node)] {
                match place(edge.target) {
                    (0, _) => next.extend(insert(seen, edge.target).then_some(edge.target)),
                    (_, inner) => {
                        pending.extend(insert(&mut passed, inner as u32).then_some(edge.target))
                    }
                }
            }
        }
        Ok(next)
    }

    /// All that can follow some states within a horizon, as far as it is not `seen`.
    fn close(
        &mut self,
        mut level: Vec<u32>,
        horizon: Option<u64>,
        seen: &mut Set,
    ) -> Result<Vec<u32>, Flawed> {
        level.retain(|&state| insert(seen, state));
        let mut all = Vec::new();
        for depth in 0.. {
            all.extend(&level);
            if level.is_empty() || horizon == Some(depth) {
                break;
            }
            level = self.image(&level, seen)?;
        }
        self.pruned |= !level.is_empty();
        Ok(all)
    }

    /// The states after exactly so many steps.
    fn advance(&mut self, states: Vec<u32>, steps: u64) -> Result<Vec<u32>, Flawed> {
        iterate(states, steps, |states, _| {
            self.settler.limits.poll().map_err(|failure| (failure.into(), None))?;
            let mut next = self.image(states, &mut Set::new())?;
            next.sort_unstable();
            Ok(next)
        })
    }

    /// Goes round the timeline until no phase is entered in a new state.
    fn follow(
        &mut self,
        timeline: &Timeline,
        mut states: Vec<u32>,
        at_cycle: &mut Vec<usize>,
    ) -> Result<(), Flawed> {
        let mut entered = vec![Set::new(); timeline.phases.len()];
        let mut seen = entered.clone();
        let mut phase = 0;
        loop {
            states.retain(|&state| insert(&mut entered[phase], state));
            if states.is_empty() {
                at_cycle.extend(entered[timeline.cycle].ones());
                return Ok(());
            }
            let current = &timeline.phases[phase];
            let due = match self.movers.events.is_some() {
                true => {
                    let mut all = self.close(states, None, &mut seen[phase])?;
                    all.retain(|&state| !self.is_final(state));
                    all
                }
                false => self.advance(states, current.length.to_u64().unwrap_or(u64::MAX))?,
            };
            states = Vec::new();
            for state in due {
                self.test(current.round, state).map_err(|flaw| (flaw, Some(state)))?;
                let rows = &self.jumps[current.round];
                states.extend(rows.edges[rows.edge_range(state)].iter().map(|edge| edge.target));
            }
            phase = timeline.after(phase);
        }
    }
}
