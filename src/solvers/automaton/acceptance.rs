//! Finds an end component in which a run can stay and be accepted.
//!
//! A run that takes all choices of an end component sees all its priorities again and again. If that
//! is not accepted, some part must avoid its least priority, which leaves smaller end components
//! (Baier et al., "Generic Emptiness Check for Fun and Profit", 2019).

use super::Automaton;
use crate::limits::Limits;
use crate::model::{EndComponent, Graph};
use crate::source::Fallible;
use hashbrown::HashSet;

/// Which parts of an automaton must accept.
#[derive(Clone, Debug)]
pub enum Condition {
    Part { part: usize, accepts: bool },
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn negated_if(&self, negates: bool) -> Condition {
        let opposites = |operands: &[Condition]| {
            operands.iter().map(|condition| condition.negated_if(true)).collect()
        };
        match self {
            _ if !negates => self.clone(),
            &Condition::Part { part, accepts } => Condition::Part { part, accepts: !accepts },
            Condition::All(operands) => Condition::Any(opposites(operands)),
            Condition::Any(operands) => Condition::All(opposites(operands)),
        }
    }

    /// In three-valued logic, where `None` is unknown.
    pub(super) fn verdict(&self, of_part: &impl Fn(usize) -> Option<bool>) -> Option<bool> {
        let (operands, decisive) = match self {
            &Condition::Part { part, accepts } => {
                return of_part(part).map(|verdict| verdict == accepts);
            }
            Condition::All(operands) => (operands, false),
            Condition::Any(operands) => (operands, true),
        };
        let mut is_known = true;
        for operand in operands {
            match operand.verdict(of_part) {
                Some(holds) if holds == decisive => return Some(decisive),
                verdict => is_known &= verdict.is_some(),
            }
        }
        is_known.then_some(!decisive)
    }

    /// Also says whether the part is to accept.
    pub(super) fn for_each_part(&self, visit: &mut impl FnMut(usize, bool)) {
        match self {
            &Condition::Part { part, accepts } => visit(part, accepts),
            Condition::All(operands) | Condition::Any(operands) => {
                operands.iter().for_each(|condition| condition.for_each_part(visit))
            }
        }
    }
}

/// The product of a model and an automaton.
pub struct Acceptance<'a> {
    pub graph: &'a Graph,
    pub automaton: &'a Automaton,
    /// By node, the state of the automaton.
    pub memories: &'a [u32],
    pub limits: &'a Limits,
}

/// The priorities of one part within an end component.
#[derive(Clone, Copy)]
struct Seen {
    least: u32,
    has_both_parities: bool,
}

impl Seen {
    fn accepts(self) -> bool {
        self.least.is_multiple_of(2)
    }
}

impl Acceptance<'_> {
    /// An end component within `whole` that meets the condition when all its choices are taken.
    pub fn within(
        &self,
        whole: &EndComponent,
        condition: &Condition,
    ) -> Fallible<Option<EndComponent>> {
        let mut pending = vec![whole.clone()];
        let mut tried = HashSet::new();
        while let Some(component) = pending.pop() {
            let seen = self.seen_in(&component);
            if condition.verdict(&|part| Some(seen[part].accepts())) == Some(true) {
                return Ok(Some(component));
            }
            for part in obstacles(condition, &seen) {
                self.limits.poll()?;
                let is_allowed = |node: usize| self.priority(node, part) != Some(seen[part].least);
                let smaller = component.within(self.graph, is_allowed).into_iter();
                pending.extend(smaller.filter(|part| tried.insert(part.nodes.clone())));
            }
        }
        Ok(None)
    }

    /// For each part, a state of the component that has its least priority.
    pub fn decisive_states(&self, component: &EndComponent) -> Vec<usize> {
        let first = |(part, seen): (usize, Seen)| {
            let mut nodes = component.nodes.iter().map(|&node| node as usize);
            nodes.find(|&node| self.priority(node, part) == Some(seen.least))
        };
        self.seen_in(component).into_iter().enumerate().filter_map(first).collect()
    }

    fn priority(&self, node: usize, part: usize) -> Option<u32> {
        self.automaton.priorities(self.memories[node]).nth(part)
    }

    /// By part.
    fn seen_in(&self, component: &EndComponent) -> Vec<Seen> {
        let priorities = |node: &u32| self.automaton.priorities(self.memories[*node as usize]);
        let first = priorities(&component.nodes[0]);
        let mut seen: Vec<Seen> =
            first.map(|least| Seen { least, has_both_parities: false }).collect();
        for node in &component.nodes[1..] {
            for (seen, priority) in seen.iter_mut().zip(priorities(node)) {
                seen.has_both_parities |= priority % 2 != seen.least % 2;
                seen.least = seen.least.min(priority);
            }
        }
        seen
    }
}

/// The parts of which one must change for the condition to be met.
fn obstacles(condition: &Condition, seen: &[Seen]) -> Vec<usize> {
    let is_hopeless_unless_changed = |unchanged: Option<usize>| {
        let is_fixed = |part: usize| !seen[part].has_both_parities || Some(part) == unchanged;
        condition.verdict(&|part| is_fixed(part).then(|| seen[part].accepts())) == Some(false)
    };
    let mut parts = Vec::new();
    if !is_hopeless_unless_changed(None) {
        condition.for_each_part(&mut |part, accepts| {
            parts.extend(
                (seen[part].has_both_parities && seen[part].accepts() != accepts).then_some(part),
            )
        });
    }
    parts
        .iter()
        .find(|&&part| is_hopeless_unless_changed(Some(part)))
        .map_or(parts.clone(), |&part| vec![part])
}
