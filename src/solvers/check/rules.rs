//! The rules of a strategy. One on a product becomes a Mealy machine, whose memory is the automaton.

use super::paths::Product;
use crate::automaton::Automaton;
use crate::explore::StateSpace;
use hashbrown::HashSet;
use indexmap::IndexSet;

/// From step `from` on, and until the state's next rule, take this one of its choices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    pub state: usize,
    pub from: u64,
    /// `None` if the rule only changes the memory.
    pub choice: Option<usize>,
    pub memory: Option<Memory>,
}

/// Of a rule that holds only with some memory. Several with the same are equally likely.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Memory {
    pub plan: Plan,
    /// A run starts with 0.
    pub before: usize,
    pub after: usize,
}

/// The strategy for a point of a trade-off draws one of its plans at the start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub point: usize,
    pub number: usize,
    pub share: f64,
}

/// `options` gives for a state of the product which of its choices to take. A state that has one choice,
/// and leaves the memory as it is, gets no rule.
pub(super) fn with_memory(
    model: &StateSpace,
    product: &Product,
    plan: Plan,
    options: impl Fn(usize) -> Vec<usize>,
) -> Vec<Rule> {
    let graph = &product.space.graph;
    // A memory is a state of the automaton, and what the last move has cost.
    let mut memories = IndexSet::from([(Automaton::START, 0)]);
    let mut arrivals: IndexSet<(usize, usize)> =
        (0..product.space.initial).map(|state| (state, 0)).collect();
    let mut rules = Vec::new();
    let mut visited = 0;
    while let Some(&(copy, before)) = arrivals.get_index(visited) {
        visited += 1;
        let state = product.origins[copy] as usize;
        let choices = model.graph.choices(state);
        let taken = if product.is_cut(copy) {
            vec![None]
        } else {
            options(copy).into_iter().map(Some).collect()
        };
        for choice in taken {
            let edge = |offset: usize| model.graph.first_edge[choices.start + offset] as usize;
            let cost = choice.map_or(0, |offset| product.monitor.clock_update(edge(offset)));
            let after = memories.insert_full((product.memories[copy], cost)).0;
            let memory = Some(Memory { plan, before, after });
            let matters = choice.filter(|_| choices.len() > 1);
            let rule = Rule { state, from: 0, choice: matters, memory };
            rules.extend((matters.is_some() || after != before).then_some(rule));

            let mut seen = HashSet::new();
            let mut arrive = |next: usize| _ = arrivals.insert((next, after));
            for edge in
                choice.into_iter().flat_map(|offset| graph.row(graph.choices(copy).start + offset))
            {
                match edge.target as usize {
                    next if next < graph.states => arrive(next),
                    node => {
                        graph.for_each_next_state(node, &mut |next| seen.insert(next), &mut arrive)
                    }
                }
            }
        }
    }
    rules
}
