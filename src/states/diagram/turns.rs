//! Where a function turns true as its variables change, as a diagram over pairs of values.

use super::mdd::{Mdd, NodeId};
use hashbrown::HashMap;

const MOST_NODES: usize = 1 << 23;

struct Pairing<'a> {
    whole: &'a Mdd,
    is_single: bool,
    known: HashMap<(NodeId, NodeId, bool), NodeId>,
    result: Mdd,
}

impl Mdd {
    /// That the first function is false before and true after. Of a variable with k values, going
    /// from a to b is the value a·k + b. If it `is_single`, just one variable changes, and the
    /// diagram is then linear in the weights of the changes. `None` if it would be too large.
    pub fn turning_true(&self, is_single: bool) -> Option<Mdd> {
        let mut pairing =
            Pairing { whole: self, is_single, known: HashMap::new(), result: Mdd::empty() };
        pairing.result.roots = vec![pairing.of(self.roots[0], self.roots[0], true)?];
        Some(pairing.result)
    }
}

impl Pairing<'_> {
    fn of(&mut self, before: NodeId, after: NodeId, may_change: bool) -> Option<NodeId> {
        if before == 1 || after == 0 || (before == after && !may_change) {
            return Some(0);
        }
        let Some((variable, values)) = self.whole.topmost([before, after]) else { return Some(1) };
        if let Some(&known) = self.known.get(&(before, after, may_change)) {
            return Some(known);
        }
        let mut children = Vec::with_capacity(values * values);
        for (from, to) in (0..values).flat_map(|from| (0..values).map(move |to| (from, to))) {
            let [before, after] = [(before, from), (after, to)]
                .map(|(node, value)| self.whole.child(node, variable, value));
            children.push(match from == to {
                true => self.of(before, after, may_change)?,
                false if may_change => self.of(before, after, !self.is_single)?,
                false => 0,
            });
        }
        let node = self.result.push(variable, &children);
        self.known.insert((before, after, may_change), node);
        (self.known.len() < MOST_NODES).then_some(node)
    }
}
