//! A model with tests as a plain one, whose states also tell the time.
//!
//! In discrete time that is the step within the timeline, and the result has the same
//! probabilities. In continuous time it is the phase, and the result has only the same paths.

use super::Tests;
use crate::explore::{StateSpace, Trace};
use crate::ir::ModelType;
use crate::limits::Limits;
use crate::model::rows::{INTERMEDIATE, Rows};
use crate::model::{Edge, Set};
use crate::source::{Code, Fallible};
use indexmap::IndexSet;
use num_traits::ToPrimitive;
use std::sync::Arc;

const MOST_NODES: usize = 100_000_000;
/// For the path in a message, which is not worth more.
const MOST_FOR_A_MESSAGE: usize = 2_000_000;

/// A node, a phase, and the steps that have been taken in it.
type Timed = (u32, u32, u64);

struct Unroller<'a> {
    space: &'a StateSpace,
    tests: &'a Tests,
    /// The states, and the intermediate nodes.
    nodes: [IndexSet<Timed, hashbrown::DefaultHashBuilder>; 2],
    rows: Rows,
}

impl Unroller<'_> {
    fn link(&mut self, target: Timed, edge: &Edge) {
        let kind = usize::from(target.0 as usize >= self.space.graph.states);
        let number = self.nodes[kind].insert_full(target).0 as u32;
        self.rows.edges.push(Edge { target: number | (kind as u32 * INTERMEDIATE), ..*edge });
    }

    fn expand(&mut self, number: u32, (node, phase, steps): Timed) {
        let (graph, Tests { timeline, jumps, .. }) = (&self.space.graph, self.tests);
        let is_continuous = self.space.model_type == ModelType::Ctmc;
        let current = &timeline.phases[phase as usize];
        let tested = |state: u32| jumps[current.round].row(state as usize);
        let next = timeline.after(phase as usize) as u32;
        let is_due = current.length.to_u64() == Some(steps + 1);
        for choice in graph.choices(node as usize) {
            for edge in graph.row(choice) {
                match edge.target {
                    target if is_continuous && target == node => {}
                    target if is_continuous || target as usize >= graph.states => {
                        self.link((target, phase, steps), edge)
                    }
                    target if is_due => self.link((tested(target)[0].target, next, 0), edge),
                    target => self.link((target, phase, steps + 1), edge),
                }
            }
            if is_continuous {
                tested(node).iter().for_each(|edge| self.link((edge.target, next, 0), edge));
            }
            self.rows.end_choice(number);
        }
        self.rows.end_node(number);
    }
}

impl StateSpace {
    /// `None` if it has no tests.
    pub fn unrolled(&self, limits: &Limits) -> Fallible<Option<StateSpace>> {
        let unroll = |tests: &Tests| Ok(self.unroll(tests, |_| false, limits)?.0);
        self.tests.as_deref().map(unroll).transpose()
    }

    /// Breadth first, up to the first state that `is_end`. Also gives what each state was.
    fn unroll(
        &self,
        tests: &Tests,
        is_end: impl Fn(usize) -> bool,
        limits: &Limits,
    ) -> Fallible<(StateSpace, Vec<usize>)> {
        let mut unroller =
            Unroller { space: self, tests, nodes: Default::default(), rows: Rows::default() };
        unroller.nodes[0].extend((0..self.initial as u32).map(|state| (state, 0, 0)));
        let most = limits.max_states.unwrap_or(MOST_NODES).min(MOST_NODES);
        let mut done = [0, 0];
        while let Some(kind) = (0..2).rfind(|&kind| done[kind] < unroller.nodes[kind].len()) {
            let node = unroller.nodes[kind][done[kind]];
            if kind == 0 && is_end(node.0 as usize) {
                break;
            }
            unroller.expand(done[kind] as u32 | (kind as u32 * INTERMEDIATE), node);
            done[kind] += 1;
            if done[0] > most || done[1] > MOST_NODES {
                let message = format!(
                    "this needs the time since each test, which makes more than {most} states"
                );
                let help = "ask one query with a time bound, or use `time_step := continuous;`";
                return Err(Code::StateLimit.error(message).help(help).into());
            }
            if done[kind].is_multiple_of(4096) {
                limits.report("unrolling the tests", done[0] as u64, None)?;
            }
        }
        let [states, inner] = &unroller.nodes;
        let origins: Vec<usize> = states.iter().map(|&(state, ..)| state as usize).collect();
        let packed = origins.iter().flat_map(|&state| self.state(state).packed());
        let space = StateSpace {
            graph: Arc::new(unroller.rows.finish(states.len(), inner.len())),
            packed: Arc::new(packed.copied().collect()),
            open_distributions: self.open_distributions.clone(),
            tests: None,
            ..self.with_weights(self.weights.clone())
        };
        Ok((space, origins))
    }

    /// The states of a run to one of the `ends` that has its tests at their times, if one is found.
    pub(in crate::explore) fn timed_path(&self, tests: &Tests, ends: &Set) -> Option<Vec<usize>> {
        let limits = &Limits::default().with_at_most_states(MOST_FOR_A_MESSAGE);
        let (unrolled, origins) = self.unroll(tests, |state| ends.contains(state), limits).ok()?;
        let end = origins.iter().position(|&state| ends.contains(state))?;
        let path = unrolled.graph.shortest_path(self.initial, end);
        Some(path.into_iter().map(|state| origins[state]).collect())
    }

    /// A shortest run to one of the `ends`.
    pub fn trace_to(&self, ends: &Set) -> Option<Trace> {
        let path = match &self.tests {
            Some(tests) => self.timed_path(tests, ends)?,
            None => self.graph.shortest_path(self.initial, ends.minimum()?),
        };
        Some(self.trace(&path, None))
    }
}
