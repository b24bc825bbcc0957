//! One step of a bounded query, laid out for speed.
//!
//! Rows are sorted into layers by how many coins remain, and within a layer into runs with the same
//! weights. A run keeps its weights in registers and stores four bytes per edge, which is why this
//! is not an `sprs` matrix.

use crate::ir::Direction;
use crate::model::{Edge, Graph, Table, WeightId};
use crate::number::Scalar;
use crate::solve::Class;
use hashbrown::HashMap;

/// Longer runs are cut, so that threads can share them.
const RUN_EDGES: usize = 1 << 13;

struct Run<F> {
    weights: Vec<F>,
    /// Row by row, the slot that each weight applies to.
    sources: Vec<u32>,
    first_slot: usize,
}

/// Values live in slots: first the states, then the rows of each layer.
pub struct StepMatrix<F> {
    layers: Vec<Vec<Run<F>>>,
    pub states: usize,
    pub slots: usize,
    /// By state, where its choices start in `options`. Empty if each has one.
    first_option: Vec<u32>,
    /// By choice of a state, the slot of its value.
    options: Vec<u32>,
    direction: Direction,
    /// How many roundings one step adds.
    pub roundings: f64,
    pub size: u64,
}

impl<F: Scalar> StepMatrix<F> {
    pub fn new(graph: &Graph, table: &Table<F>, direction: Direction) -> Self {
        let mut depths = vec![0_u32; graph.nodes()];
        let mut by_layer: Vec<Vec<u32>> = Vec::new();
        for node in graph.intermediate_order() {
            depths[node as usize] =
                1 + graph.successors(node as usize).map(|target| depths[target]).max().unwrap_or(0);
        }
        for (node, &depth) in depths.iter().enumerate().skip(graph.states) {
            by_layer.resize_with(by_layer.len().max(depth as usize), Vec::new);
            by_layer[depth as usize - 1].push(graph.choices(node).start as u32);
        }
        let state_choices = graph.state_choices();
        let has_several_edges = |&choice: &u32| graph.row(choice as usize).len() > 1;
        by_layer.push((0..state_choices as u32).filter(has_several_edges).collect());

        let is_chain = state_choices == graph.states;
        let first_option =
            if is_chain { Vec::new() } else { graph.first_choice[..=graph.states].to_vec() };
        let states = graph.states;
        let size = (graph.edges.len() + state_choices) as u64;
        let mut matrix = StepMatrix {
            layers: Vec::new(),
            states,
            slots: states,
            first_option,
            options: Vec::new(),
            direction,
            roundings: 0.0,
            size,
        };
        let mut slot_of_choice = depths;
        slot_of_choice.resize(graph.choice_count(), 0);
        let slot_of = |slots: &[u32], node: u32| {
            let is_state = (node as usize) < states;
            if is_state { node } else { slots[node as usize - states + state_choices] }
        };
        for choices in by_layer {
            let mut layer = Vec::new();
            for (weights, rows) in by_weights(graph, &choices) {
                for part in rows.chunks(RUN_EDGES.div_ceil(weights.len())) {
                    let mut sources = Vec::with_capacity(part.len() * weights.len());
                    let slot = |edge: &Edge| slot_of(&slot_of_choice, edge.target);
                    part.iter().for_each(|&choice| {
                        sources.extend(graph.row(choice as usize).iter().map(slot))
                    });
                    (matrix.slots as u32..)
                        .zip(part)
                        .for_each(|(slot, &choice)| slot_of_choice[choice as usize] = slot);
                    let weights = weights.iter().map(|&id| table[id].clone()).collect();
                    layer.push(Run { weights, sources, first_slot: matrix.slots });
                    matrix.slots += part.len();
                }
            }
            matrix.roundings += table.roundings
                + layer.iter().map(|run| run.weights.len()).max().unwrap_or(0) as f64;
            matrix.layers.push(layer);
        }
        let option = |choice: usize| match graph.row(choice) {
            [only] => slot_of(&slot_of_choice, only.target),
            _ => slot_of_choice[choice],
        };
        matrix.options = (0..state_choices).map(option).collect();
        matrix
    }

    pub fn is_chain(&self) -> bool {
        self.first_option.is_empty()
    }

    /// From the values of the states in the first slots, computes their values one step earlier
    /// into `next`. `earned` is by choice, or empty.
    pub fn step(&self, slots: &mut [F], earned: &[F], next: &mut [F]) {
        for layer in self.layers.iter().filter(|layer| !layer.is_empty()) {
            let (known, rest) = slots.split_at_mut(layer[0].first_slot);
            weigh_runs(layer, known, rest);
        }
        if earned.is_empty() {
            let value = |choice: usize| slots[self.options[choice] as usize].clone();
            self.choose(next, value, |a, b| self.direction.prefers(a, b));
        } else {
            let value = |choice: usize| slots[self.options[choice] as usize].plus(&earned[choice]);
            self.choose(next, value, |a, b| self.direction.prefers(a, b));
        }
    }

    /// The same step on classes.
    pub fn step_classes(&self, slots: &mut [Class], earned: &[F], next: &mut [Class]) {
        for run in self.layers.iter().flatten() {
            for (slot, row) in (run.first_slot..).zip(run.sources.chunks_exact(run.weights.len())) {
                slots[slot] =
                    row.iter().fold(Class::OPEN, |class, &source| class | slots[source as usize]);
            }
        }
        let earns = |choice: usize| {
            let earns = earned.get(choice).is_some_and(|amount| !amount.is_zero());
            if earns { Class::BETWEEN } else { Class::OPEN }
        };
        let class = |choice: usize| slots[self.options[choice] as usize] | earns(choice);
        self.choose(next, class, |a, b| self.direction.prefers(&a.rank(), &b.rank()));
    }

    #[inline(always)]
    fn choose<T>(
        &self,
        next: &mut [T],
        value: impl Fn(usize) -> T,
        is_better: impl Fn(&T, &T) -> bool,
    ) {
        if self.is_chain() {
            return next.iter_mut().enumerate().for_each(|(state, next)| *next = value(state));
        }
        for (next, options) in next.iter_mut().zip(self.first_option.windows(2)) {
            let others = (options[0] as usize + 1..options[1] as usize).map(&value);
            *next = others.fold(value(options[0] as usize), |best, other| {
                if is_better(&other, &best) { other } else { best }
            });
        }
    }
}

/// Groups choices by their list of weights, in the order of first appearance.
fn by_weights(graph: &Graph, choices: &[u32]) -> Vec<(Vec<WeightId>, Vec<u32>)> {
    let mut groups = Vec::<(Vec<WeightId>, Vec<u32>)>::new();
    let mut known = HashMap::<Vec<WeightId>, usize>::new();
    let mut weights = Vec::new();
    for &choice in choices {
        weights.clear();
        weights.extend(graph.row(choice as usize).iter().map(|edge| edge.weight));
        let group = *known.entry_ref(&weights[..]).or_insert(groups.len());
        if group == groups.len() {
            groups.push((weights.clone(), Vec::new()));
        }
        groups[group].1.push(choice);
    }
    groups
}

/// `results` starts at the first run's first slot.
fn weigh_runs<F: Scalar>(runs: &[Run<F>], known: &[F], results: &mut [F]) {
    let rows = runs[runs.len() - 1].first_slot - runs[0].first_slot;
    if rows > RUN_EDGES / 2 {
        let (left, right) = runs.split_at(runs.len() / 2);
        let (first, second) = results.split_at_mut(right[0].first_slot - left[0].first_slot);
        rayon::join(|| weigh_runs(left, known, first), || weigh_runs(right, known, second));
        return;
    }
    for run in runs {
        let results = &mut results[run.first_slot - runs[0].first_slot..];
        match &run.weights[..] {
            [a, b] => weigh_rows(&[a.clone(), b.clone()], &run.sources, known, results),
            [a, b, c, d] => weigh_rows(
                &[a.clone(), b.clone(), c.clone(), d.clone()],
                &run.sources,
                known,
                results,
            ),
            weights => weigh_rows(weights, &run.sources, known, results),
        }
    }
}

#[inline(always)]
fn weigh_rows<F: Scalar>(weights: &[F], sources: &[u32], known: &[F], results: &mut [F]) {
    for (result, row) in results.iter_mut().zip(sources.chunks_exact(weights.len())) {
        let term = |index: usize| weights[index].times(&known[row[index] as usize]);
        *result = (1..weights.len()).fold(term(0), |sum, index| sum.plus(&term(index)));
    }
}
