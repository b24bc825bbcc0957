//! A finished multi-valued decision diagram: Boolean functions of variables with several values.
//!
//! If the variables are independent, the probability of a node is the sum over its children, each
//! weighted by the probability of its value. That takes no subtraction, so nothing cancels.

use super::bdd::Bdd;
use super::table::{Level, Manager};
use crate::number::Arithmetic;
use hashbrown::{HashMap, HashSet};
use std::ops::Range;

/// 0 is false and 1 is true. Every other node comes after its children.
pub type NodeId = u32;

#[derive(Clone)]
struct Branch {
    variable: u32,
    /// Where its children lie, one for each value.
    children: Range<u32>,
}

pub struct Mdd {
    branches: Vec<Branch>,
    children: Vec<NodeId>,
    pub roots: Vec<NodeId>,
}

/// How many pairs of nodes a proof may compare, besides so many for each node.
const PAIRS: usize = 1 << 22;
const PAIRS_PER_NODE: usize = 16;

impl Mdd {
    pub(super) fn empty() -> Mdd {
        let terminal = Branch { variable: u32::MAX, children: 0..0 };
        Mdd { branches: vec![terminal; 2], children: Vec::new(), roots: Vec::new() }
    }

    /// `variables` has for each its levels, which are consecutive and ascending, and its number of
    /// values. A value is coded as in [`Manager::code`].
    pub fn new(manager: &Manager, roots: &[Bdd], variables: &[(Range<Level>, usize)]) -> Mdd {
        let mut mdd = Mdd::empty();
        let mut ids = vec![NodeId::MAX; manager.nodes.len()];
        ids[..2].copy_from_slice(&[0, 1]);
        mdd.roots =
            roots.iter().map(|&root| mdd.copy(manager, root, variables, &mut ids)).collect();
        mdd
    }

    fn copy(
        &mut self,
        manager: &Manager,
        function: Bdd,
        variables: &[(Range<Level>, usize)],
        ids: &mut [NodeId],
    ) -> NodeId {
        if ids[function.0 as usize] == NodeId::MAX {
            let variable =
                variables.partition_point(|variable| variable.0.end <= manager.level(function));
            let (levels, values) = &variables[variable];
            let child = |value: usize| {
                let child = levels.clone().fold(function, |rest, level| {
                    manager.cofactors(rest, level)[value >> (levels.end - 1 - level) & 1]
                });
                self.copy(manager, child, variables, ids)
            };
            let children: Vec<NodeId> = (0..*values).map(child).collect();
            ids[function.0 as usize] = self.push(variable as u32, &children);
        }
        ids[function.0 as usize]
    }

    pub(super) fn push(&mut self, variable: u32, children: &[NodeId]) -> NodeId {
        if children.iter().all(|&child| child == children[0]) {
            return children[0];
        }
        let start = self.children.len() as u32;
        self.children.extend(children);
        self.branches.push(Branch { variable, children: start..self.children.len() as u32 });
        self.branches.len() as NodeId - 1
    }

    fn children(&self, branch: &Branch) -> &[NodeId] {
        &self.children[branch.children.start as usize..branch.children.end as usize]
    }

    /// The first variable that two nodes read, and its number of values.
    pub(super) fn topmost(&self, nodes: [NodeId; 2]) -> Option<(u32, usize)> {
        let inner =
            nodes.into_iter().filter(|&node| node > 1).map(|node| &self.branches[node as usize]);
        inner.map(|branch| (branch.variable, branch.children.len())).min()
    }

    /// The variable is not below the node's own.
    pub(super) fn child(&self, node: NodeId, variable: u32, value: usize) -> NodeId {
        let branch = &self.branches[node as usize];
        if branch.variable == variable { self.children(branch)[value] } else { node }
    }

    /// Its inner nodes.
    pub fn size(&self) -> usize {
        self.branches.len() - 2
    }

    /// Numbers the variables that it reads from 0, in their order. Gives their old numbers.
    pub fn drop_unread_variables(&mut self) -> Vec<usize> {
        let inner = &mut self.branches[2..];
        let mut read: Vec<usize> = inner.iter().map(|branch| branch.variable as usize).collect();
        read.sort_unstable();
        read.dedup();
        for branch in inner {
            branch.variable =
                read.partition_point(|&known| known < branch.variable as usize) as u32;
        }
        read
    }

    /// The functions with some variables fixed. `fixed` is by variable.
    pub fn restricted(&self, fixed: &[Option<usize>]) -> Mdd {
        let mut restriction = Restriction {
            whole: self,
            fixed,
            known: HashMap::new(),
            pending: Vec::new(),
            result: Mdd::empty(),
        };
        restriction.result.roots = self.roots.iter().map(|&root| restriction.of(root)).collect();
        restriction.result
    }

    /// Whether it is proved that no function turns false when a variable changes from one value to
    /// another. `changes` has such pairs for each variable.
    pub fn survives<'a>(&self, changes: impl Fn(usize) -> &'a [(usize, usize)]) -> bool {
        let proved = &mut HashSet::new();
        self.branches[2..].iter().all(|branch| {
            let children = self.children(branch);
            let mut changes = changes(branch.variable as usize).iter();
            changes.all(|&(from, to)| self.implies(children[from], children[to], proved))
        })
    }

    fn implies(&self, a: NodeId, b: NodeId, proved: &mut HashSet<(NodeId, NodeId)>) -> bool {
        // One counterexample ends the whole proof, so a pair may count as proved in advance.
        if a == 0 || b == 1 || a == b || !proved.insert((a, b)) {
            return true;
        }
        if (a, b) == (1, 0) || proved.len() > PAIRS + PAIRS_PER_NODE * self.size() {
            return false;
        }
        self.topmost([a, b]).is_some_and(|(variable, values)| {
            (0..values).all(|value| {
                self.implies(self.child(a, variable, value), self.child(b, variable, value), proved)
            })
        })
    }

    /// Fills `chances`: by node, the probabilities that it is false and that it is true.
    /// `distribution` gives a variable's probabilities by value.
    pub fn evaluate<'a, A: Arithmetic>(
        &self,
        arithmetic: &mut A,
        distribution: impl Fn(usize) -> &'a [A::Number],
        chances: &mut Vec<[A::Number; 2]>,
    ) {
        chances.clear();
        chances.extend([[A::one(), A::zero()], [A::zero(), A::one()]]);
        for branch in &self.branches[2..] {
            let mut sums = [A::zero(), A::zero()];
            let weights = distribution(branch.variable as usize);
            for (weight, &child) in weights.iter().zip(self.children(branch)) {
                for (sum, chance) in sums.iter_mut().zip(&chances[child as usize]) {
                    arithmetic.add_product(sum, weight, chance);
                }
            }
            chances.push(sums);
        }
    }
}

struct Restriction<'a> {
    whole: &'a Mdd,
    fixed: &'a [Option<usize>],
    known: HashMap<NodeId, NodeId>,
    /// The new children of the nodes that are being restricted.
    pending: Vec<NodeId>,
    result: Mdd,
}

/// On a way through fixed variables, nodes whose numbers are multiples of this are remembered. Ways
/// that have merged then soon end, and most steps cost no look-up.
const LANDMARKS: NodeId = 16;

impl Restriction<'_> {
    fn of(&mut self, mut node: NodeId) -> NodeId {
        let whole = self.whole;
        let (branch, value) = loop {
            if node < 2 {
                return node;
            }
            let branch = &whole.branches[node as usize];
            match self.fixed[branch.variable as usize] {
                Some(value) if !node.is_multiple_of(LANDMARKS) => {
                    node = whole.children(branch)[value]
                }
                value => break (branch, value),
            }
        };
        if let Some(&known) = self.known.get(&node) {
            return known;
        }
        let first = self.pending.len();
        let children = whole.children(branch);
        for &child in value.map_or(children, |value| &children[value..=value]) {
            let restricted = self.of(child);
            self.pending.push(restricted);
        }
        let id = self.result.push(branch.variable, &self.pending[first..]);
        self.pending.truncate(first);
        self.known.insert(node, id);
        id
    }
}
