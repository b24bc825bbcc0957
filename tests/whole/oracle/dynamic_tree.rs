//! What a Galileo tree does, as `docs/fault-trees.md` says.
//!
//! A state has three numbers for each element, then one for each dependency: whether it spreads.

use super::space::{Future, Space, State, Unbuilt, edge};
use crate::generate::galileo::{Gate, SPARE, SPREADS, Tree};

/// Where an element's numbers lie in a state: whether it has failed for any cause, the phases of its
/// own life that have ended, and what a gate remembers.
fn failed(element: usize) -> usize {
    3 * element
}
fn age(element: usize) -> usize {
    3 * element + 1
}
fn memory(element: usize) -> usize {
    3 * element + 2
}

/// With the states in which the top has failed.
pub fn space(tree: &Tree) -> Result<(Space, Vec<bool>), Unbuilt> {
    let elements = tree.events.len() + tree.gates.len();
    let events =
        tree.events.iter().enumerate().map(|(index, event)| (age(index), event.starts_failed));
    let spreads = |gate: &Gate| if gate.kind == "fdep" { 1.0 } else { SPREADS };
    let dependencies = (3 * elements..).zip(tree.dependencies.iter().map(spreads));
    let mut start = vec![edge(vec![0; 3 * elements + tree.dependencies.len()], 1.0)];
    for (position, chance) in events.chain(dependencies) {
        let mut heads = start.clone();
        heads
            .iter_mut()
            .for_each(|edge| (edge.target[position], edge.weight) = (1, edge.weight * chance));
        start.iter_mut().for_each(|edge| edge.weight *= 1.0 - chance);
        start.extend(heads);
        start.retain(|edge| edge.weight > 0.0);
    }
    start.iter_mut().for_each(|edge| propagate(tree, &mut edge.target));
    let space = Space::explore(true, start, |state| {
        let mut edges = Vec::new();
        for (index, event) in tree.events.iter().enumerate() {
            let mut next = state.clone();
            let rate = if state[age(index)] == event.phases {
                // Only static trees have repairs, so all failures can be worked out anew.
                next[age(index)] = 0;
                (0..elements).for_each(|element| next[failed(element)] = 0);
                event.repair_rate
            } else {
                next[age(index)] += 1;
                let is_used = (tree.events.len()..elements)
                    .any(|gate| used(tree, state, gate) == Some(index));
                let share = event.dormancy.filter(|_| !is_used).unwrap_or(1.0);
                event.rate * share * f64::from(may_fail(tree, state, index))
            };
            propagate(tree, &mut next);
            edges.push(edge(next, rate));
        }
        Ok(Future { choices: vec![edges], ..Future::default() })
    })?;
    let top_has_failed = space.by_state(|state| space.states[state][failed(elements - 1)] == 1);
    Ok((space, top_has_failed))
}

/// The input that a spare gate is using.
fn used(tree: &Tree, state: &State, element: usize) -> Option<usize> {
    let gate = &tree.gates[element - tree.events.len()];
    gate.inputs.get(state[memory(element)] as usize).copied().filter(|_| SPARE.contains(&gate.kind))
}

fn may_fail(tree: &Tree, state: &State, event: usize) -> bool {
    tree.restrictions.iter().all(|Gate { kind, inputs }| {
        let has_failed = |input: usize| state[failed(inputs[input])] == 1;
        match (*kind, inputs.iter().position(|&input| input == event)) {
            ("seq", Some(1)) => has_failed(0),
            ("mutex", Some(position)) => !has_failed(1 - position),
            _ => true,
        }
    })
}

/// A failure goes through all gates, and then its dependents fail one by one as they are written.
fn propagate(tree: &Tree, state: &mut State) {
    for (index, event) in tree.events.iter().enumerate() {
        state[failed(index)] |= i64::from(state[age(index)] == event.phases);
    }
    let coins = state.len() - tree.dependencies.len();
    loop {
        (0..tree.gates.len()).for_each(|gate| update(tree, state, gate));
        let fired = tree.dependencies.iter().enumerate();
        let fired =
            fired.filter(|(index, gate)| state[coins + index] * state[failed(gate.inputs[0])] == 1);
        let mut dependents = fired.flat_map(|(_, gate)| &gate.inputs[1..]);
        match dependents.find(|&&event| state[failed(event)] == 0 && may_fail(tree, state, event)) {
            Some(&event) => state[failed(event)] = 1,
            None => return,
        }
    }
}

fn update(tree: &Tree, state: &mut State, index: usize) {
    let Gate { kind, inputs } = &tree.gates[index];
    let element = tree.events.len() + index;
    let down = Vec::from_iter(inputs.iter().map(|&input| state[failed(input)] == 1));
    let count = down.iter().filter(|&&is_down| is_down).count();
    let in_order = down.iter().take_while(|&&is_down| is_down).count();
    // A priority gate remembers how many inputs have failed, or -1 once it can no longer fail.
    let earlier = state[memory(element)];
    let fails = match *kind {
        "and" => count == inputs.len(),
        "or" => count > 0,
        "2of3" | "vot2" => count >= 2,
        _ if state[failed(element)] == 1 => true,
        _ if SPARE.contains(kind) => {
            let is_taken = |input: usize| {
                let mut others =
                    (tree.events.len()..).take(tree.gates.len()).filter(|&other| other != element);
                others.any(|other| used(tree, state, other) == Some(input))
            };
            let next = (0..inputs.len()).find(|&input| !down[input] && !is_taken(inputs[input]));
            state[memory(element)] = next.unwrap_or(inputs.len()) as i64;
            next.is_none()
        }
        _ => {
            let is_tied = kind.ends_with("excl") && count as i64 > earlier + 1;
            let needs_all = kind.starts_with("pand");
            let is_spoilt = earlier < 0
                || is_tied
                || if needs_all { count > in_order } else { count > 0 && in_order == 0 };
            state[memory(element)] = if is_spoilt { -1 } else { count as i64 };
            !is_spoilt && if needs_all { count == inputs.len() } else { count > 0 }
        }
    };
    state[failed(element)] = fails.into();
}
