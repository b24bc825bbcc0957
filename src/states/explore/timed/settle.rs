//! Where the modules come to rest after an event, and how likely each such state is.
//!
//! A state is settled if no outcome of a step changes it. The others take no time, and are
//! eliminated like the vanishing markings of a stochastic Petri net (Ajmone Marsan, Conte and Balbo,
//! 1984). A loop is divided by the weight of its exits, so nothing is subtracted.

use super::mover::{Mover, Outcome};
use crate::explore::Layout;
use crate::explore::flaw::Flaw;
use crate::explore::successors::coins::Registry;
use crate::limits::{Limits, locked};
use crate::model::{WeightId, Weights};
use crate::source::{Code, Diagnostic};
use indexmap::{IndexMap, IndexSet};
use std::sync::Mutex;

/// The modules may pass through so many states after one event.
const MOST_STATES: usize = 1 << 22;
const MOST_SHOWN: usize = 12;

/// By target.
type Row = IndexMap<usize, WeightId>;

pub(super) struct Settler<'a> {
    pub registry: &'a Mutex<Registry>,
    pub layout: &'a Layout,
    pub limits: &'a Limits,
}

/// The states that are passed through. One that is settled has no row.
#[derive(Default)]
struct VanishingGraph {
    states: IndexSet<Box<[u64]>, hashbrown::DefaultHashBuilder>,
    rows: Vec<Option<Row>>,
}

impl Settler<'_> {
    /// `is_settled` may say so of states that it knows.
    pub fn settle(
        &self,
        step: &mut Mover<'_>,
        state: &[u64],
        is_settled: impl Fn(&[u64]) -> bool,
    ) -> Result<Vec<Outcome>, Flaw> {
        let mut vanishing = VanishingGraph::default();
        vanishing.states.insert(state.into());
        while let Some(current) = vanishing.states.get_index(vanishing.rows.len()).cloned() {
            let outcomes = match is_settled(&current) {
                true => Vec::new(),
                false => {
                    step.outcomes(&current, 0.0, &mut Vec::new(), self.limits).map_err(|flaw| {
                        let state = self.layout.view(&current).describe(None);
                        flaw.note(format!("while the modules settle, at ({state})"))
                    })?
                }
            };
            let moves = outcomes.iter().any(|(target, _)| *target != current);
            let row = outcomes
                .into_iter()
                .map(|(target, weight)| (vanishing.states.insert_full(target).0, weight));
            let row = moves.then(|| row.collect());
            vanishing.rows.push(row);
            self.check_size(vanishing.states.len())?;
        }
        let row = match vanishing.rows[0] {
            None => Row::from([(0, WeightId::ONE)]),
            Some(_) => eliminate(&vanishing.rows, &mut locked(self.registry).weights)
                .map_err(|stuck| self.never_settles(&vanishing, stuck))?,
        };
        Ok(row
            .into_iter()
            .map(|(target, weight)| (vanishing.states[target].clone(), weight))
            .collect())
    }

    fn check_size(&self, states: usize) -> Result<(), Flaw> {
        self.limits.poll()?;
        let message =
            || format!("the modules pass through more than {MOST_STATES} states at one instant");
        match states > MOST_STATES {
            true => Err(Code::StateLimit.error(message()).into()),
            false => Ok(()),
        }
    }

    fn never_settles(&self, vanishing: &VanishingGraph, stuck: usize) -> Flaw {
        let mut path = IndexSet::new();
        let mut state = stuck;
        while path.insert(state) {
            let mut targets = vanishing.rows[state].iter().flat_map(Row::keys);
            state = *targets.find(|&&target| target != state).unwrap_or(&state);
        }
        let cycle = path.iter().skip_while(|&&index| index != state).chain([&state]);
        Box::new(never_settles(
            &Vec::from_iter(cycle.map(|&index| &*vanishing.states[index])),
            self.layout,
        ))
    }
}

/// The error for a run of steps that ends where it began.
pub(super) fn never_settles(cycle: &[&[u64]], layout: &Layout) -> Diagnostic {
    let [first, second] = [cycle[0], cycle[1]].map(|packed| layout.view(packed));
    let mut lines = vec![format!("from ({}) they go round:", first.describe(None))];
    for pair in cycle.windows(2).take(MOST_SHOWN) {
        lines.push(format!("  {}", layout.view(pair[1]).describe(Some(&layout.view(pair[0])))));
    }
    lines.extend((cycle.len() > MOST_SHOWN + 1).then(|| "  ...".to_owned()));
    let changing = second
        .differences(Some(&first))
        .take(3)
        .map(|difference| layout.names.variables[difference.0].span);
    let error = Code::NeverSettles.error("the modules never settle");
    changing
        .fold(error, |error, span| error.at(span, "this keeps changing"))
        .note(lines.join("\n"))
        .help("in continuous time, steps take no time and must come to an end; a timer needs a finite `time_step`")
}

/// The row of the first state, over settled ones. The error is a state that leads to none.
fn eliminate(rows: &[Option<Row>], weights: &mut Weights) -> Result<Row, usize> {
    // Going from the last state to the first, each row comes to name only earlier and settled ones.
    let mut reduced: Vec<Option<Row>> = vec![None; rows.len()];
    for (state, row) in rows.iter().enumerate().rev() {
        let Some(mut row) = row.clone() else { continue };
        let is_reduced = |target: &usize| reduced[*target].is_some();
        while let Some(later) = row.keys().copied().filter(is_reduced).max() {
            let chance = row.swap_remove(&later).unwrap_or(WeightId::ZERO);
            for (&target, &weight) in reduced[later].iter().flatten() {
                let flow = weights.product(chance, weight);
                let sum = row.entry(target).or_insert(WeightId::ZERO);
                *sum = weights.sum(*sum, flow);
            }
        }
        if row.swap_remove(&state).is_some() && row.len() > 1 {
            let exits = row.values().fold(WeightId::ZERO, |sum, &weight| weights.sum(sum, weight));
            row.values_mut().for_each(|weight| *weight = weights.quotient(*weight, exits));
        }
        match row.len() {
            0 => return Err(state),
            1 => row[0] = WeightId::ONE,
            _ => {}
        }
        reduced[state] = Some(row);
    }
    Ok(reduced.swap_remove(0).unwrap_or_default())
}
