//! Determinises a Büchi automaton into a parity automaton, with the compact Safra trees of Piterman
//! ("From Nondeterministic Büchi and Streett Automata to Deterministic Parity Automata", 2006).
//!
//! A node of a tree holds states of the Büchi automaton, and its children hold those that have been
//! accepted since it was made. When the children hold all of a node's states, they are removed and
//! the node succeeds. A word is accepted if some node is never removed and succeeds again and
//! again, which the priorities encode.

/// That of a step in which no node goes and none succeeds. It is odd.
pub(super) const UNEVENTFUL: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    /// The root is its own parent.
    parent: usize,
    /// Sorted. Those of siblings are disjoint.
    states: Vec<u32>,
}

/// Its nodes from the oldest to the youngest. It has none once every run has died.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tree(Vec<Node>);

impl Tree {
    pub fn of(state: u32) -> Tree {
        Tree(vec![Node { parent: 0, states: vec![state] }])
    }

    /// Where the runs are.
    pub fn states(&self) -> &[u32] {
        self.0.first().map_or(&[], |root| &root.states)
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(|node| node.states.len()).sum()
    }

    /// The next tree, and the priority of the step. `successors` is in the order of [`Tree::states`].
    pub fn step(&self, successors: &[Vec<u32>], is_accepting: impl Fn(u32) -> bool) -> (Tree, u32) {
        let mut nodes = self.moved(successors);
        for parent in 0..self.0.len() {
            let states =
                nodes[parent].states.iter().copied().filter(|&state| is_accepting(state)).collect();
            nodes.push(Node { parent, states });
        }
        let passed_on = keep_in_oldest(&mut nodes);

        // A node succeeds when all its runs have accepted since it last did. Its descendants then go.
        let mut priority = UNEVENTFUL;
        let mut kept = Vec::new();
        // By node, its new position if its children may stay.
        let mut positions: Vec<Option<usize>> = Vec::new();
        for (index, node) in nodes.into_iter().enumerate() {
            let parent = if index == 0 { Some(0) } else { positions[node.parent] };
            let Some(parent) = parent.filter(|_| !node.states.is_empty()) else {
                if index < self.0.len() {
                    priority = priority.min(2 * index as u32 + 1);
                }
                positions.push(None);
                continue;
            };
            let succeeds = passed_on[index] == node.states.len();
            if succeeds {
                priority = priority.min(2 * index as u32 + 2);
            }
            positions.push((!succeeds).then_some(kept.len()));
            kept.push(Node { parent, ..node });
        }
        (Tree(kept), priority)
    }

    fn moved(&self, successors: &[Vec<u32>]) -> Vec<Node> {
        let of = |state: &u32| &successors[self.states().partition_point(|other| other < state)];
        let moved = |node: &Node| {
            let mut states: Vec<u32> = node.states.iter().flat_map(of).copied().collect();
            states.sort_unstable();
            states.dedup();
            Node { parent: node.parent, states }
        };
        self.0.iter().map(moved).collect()
    }
}

/// Leaves each state to the oldest sibling that has it. Returns by node how many its children have.
fn keep_in_oldest(nodes: &mut [Node]) -> Vec<usize> {
    // By node, its states that no child has claimed.
    let mut unclaimed = vec![nodes[0].states.clone()];
    for node in &mut nodes[1..] {
        let free = &mut unclaimed[node.parent];
        node.states.retain(|state| free.binary_search(state).is_ok());
        free.retain(|state| node.states.binary_search(state).is_err());
        unclaimed.push(node.states.clone());
    }
    nodes.iter().zip(unclaimed).map(|(node, free)| node.states.len() - free.len()).collect()
}
