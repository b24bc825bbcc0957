//! CTL's `E`, on the graph alone, by the fixed points of Clarke, Emerson and Sistla (1986).

use crate::limits::Limits;
use crate::model::{Attractor, Graph, Predecessors, Quantifier, Set, complement, iterate, set_of};
use crate::passes::Steps;
use crate::source::Fallible;

pub struct Ctl<'a> {
    pub graph: &'a Graph,
    /// Over the paths from a state.
    pub quantifier: Quantifier,
    pub limits: &'a Limits,
}

impl Ctl<'_> {
    /// The states from which some, or all, paths satisfy `hold U goal` within the steps.
    pub fn until(&self, hold: &Set, goal: &Set, steps: Steps) -> Fallible<Set> {
        let from_first_step = match steps.to {
            Some(last) if last - steps.from < self.graph.states as u64 => {
                self.repeat(goal.clone(), last - steps.from, hold, Some(goal))?
            }
            _ => self.unbounded(hold, goal),
        };
        self.repeat(from_first_step, steps.from, hold, None)
    }

    pub fn next(&self, states: &Set) -> Fallible<Set> {
        self.repeat(states.clone(), 1, &complement(&Set::with_capacity(self.graph.states)), None)
    }

    fn unbounded(&self, hold: &Set, goal: &Set) -> Set {
        let graph = self.graph;
        let predecessors = &Predecessors::of(self.graph);
        let mut reached = goal.clone();
        reached.grow(graph.nodes());
        let may_pass = |choice: usize| {
            predecessors.owner(choice) >= graph.states || hold.contains(predecessors.owner(choice))
        };
        let reached =
            Attractor { graph, predecessors, choices: self.quantifier, edges: self.quantifier }
                .grow(reached, |_| false, may_pass);
        set_of(graph.states, |state| reached.contains(state))
    }

    /// Takes steps backwards through `hold`.
    fn repeat(&self, states: Set, steps: u64, hold: &Set, goal: Option<&Set>) -> Fallible<Set> {
        let intermediates = if steps > 0 { self.graph.intermediate_order() } else { Vec::new() };
        iterate(states, steps, |later, taken| {
            let mut states = later.clone();
            self.limits.report("taking steps", taken, Some(steps))?;
            states.grow(self.graph.nodes());
            let leads_in = |nodes: &Set, node: usize| match self.quantifier {
                Quantifier::Some => {
                    self.graph.successors(node).any(|target| nodes.contains(target))
                }
                Quantifier::All => self.graph.successors(node).all(|target| nodes.contains(target)),
            };
            intermediates
                .iter()
                .for_each(|&node| states.set(node as usize, leads_in(&states, node as usize)));
            Ok(set_of(self.graph.states, |state| {
                goal.is_some_and(|goal| goal.contains(state))
                    || (hold.contains(state) && leads_in(&states, state))
            }))
        })
    }
}
