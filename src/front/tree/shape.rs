//! The graph of a tree's gates.

use super::element::{Id, Kind, Tree};
use crate::source::{Code, Diagnostic, Fallible, quoted};
use indexmap::IndexSet;

pub(super) struct Shape {
    /// By element.
    pub inputs: Vec<Vec<Id>>,
    pub parents: Vec<Vec<Id>>,
    /// Each element after its inputs: by height, and then as written.
    pub upwards: Vec<Id>,
}

impl Shape {
    /// A gate that depends on itself is an error.
    pub fn of(tree: &Tree) -> Fallible<Shape> {
        let inputs: Vec<Vec<Id>> = tree.elements.iter().map(|element| element.inputs()).collect();
        let mut parents = vec![Vec::new(); inputs.len()];
        for (gate, children) in inputs.iter().enumerate() {
            children.iter().for_each(|&input| parents[input].push(gate));
        }
        // Kahn's algorithm, one height at a time.
        let mut waiting: Vec<usize> = inputs.iter().map(Vec::len).collect();
        let mut upwards: Vec<Id> = (0..inputs.len()).filter(|&id| waiting[id] == 0).collect();
        let mut start = 0;
        while start < upwards.len() {
            let end = upwards.len();
            for position in start..end {
                for &parent in &parents[upwards[position]] {
                    waiting[parent] -= 1;
                    upwards.extend((waiting[parent] == 0).then_some(parent));
                }
            }
            upwards[end..].sort_unstable();
            start = end;
        }
        let is_stuck = |id: &Id| waiting[*id] > 0;
        let mut path = IndexSet::new();
        let mut next = (0..inputs.len()).find(is_stuck);
        while let Some(gate) = next {
            if let (first, false) = path.insert_full(gate) {
                return Err(cycle(tree, &Vec::from_iter(path)[first..]).into());
            }
            next = inputs[gate].iter().copied().find(is_stuck);
        }
        Ok(Shape { inputs, parents, upwards })
    }

    /// The gates that are no input.
    pub fn tops(&self, tree: &Tree) -> Vec<Id> {
        let is_top = |&id: &Id| {
            let is_member = || self.inputs[id].iter().all(|&child| tree.elements[child].is_implied);
            let is_constant = self.inputs[id].is_empty();
            tree.elements[id].is_gate()
                && self.parents[id].is_empty()
                && (is_constant || !is_member())
        };
        (0..self.inputs.len()).filter(is_top).collect()
    }

    /// Some elements, and all that lies below them.
    pub fn below(&self, roots: impl IntoIterator<Item = Id>) -> IndexSet<Id> {
        let mut found = IndexSet::from_iter(roots);
        let mut position = 0;
        while let Some(&id) = found.get_index(position) {
            found.extend(&self.inputs[id]);
            position += 1;
        }
        found
    }

    /// The spare gates that can claim an element.
    pub fn claimants<'a>(&'a self, tree: &'a Tree, id: Id) -> impl Iterator<Item = Id> + 'a {
        let parents = self.parents[id].iter().copied();
        parents.filter(|&parent| matches!(tree.elements[parent].kind, Kind::Spare(_)))
    }

    /// A warning of what has no part in the tree.
    pub fn unused(&self, tree: &Tree, tops: &[Id]) -> Option<Diagnostic> {
        let mut is_used: Vec<bool> = self.parents.iter().map(|parent| !parent.is_empty()).collect();
        let triggers = tree.dependencies.iter().map(|dependency| &dependency.trigger);
        let restricted = tree.restrictions.iter().flat_map(|restriction| &restriction.inputs);
        triggers.chain(restricted).chain(tops).for_each(|&id| is_used[id] = true);
        let unused: Vec<_> =
            tree.elements.iter().zip(is_used).filter(|pair| !pair.1).map(|pair| pair.0).collect();
        let names = quoted(unused.iter().map(|element| &element.name), "and");
        let verb = if unused.len() == 1 { "has" } else { "have" };
        let warning = Code::Unused.warning(format!("{names} {verb} no part in the tree"));
        Some(warning.at(unused.first()?.span, "no gate has this as an input"))
    }
}

fn cycle(tree: &Tree, gates: &[Id]) -> Diagnostic {
    let first = &tree.elements[gates[0]];
    let names: Vec<&str> = gates.iter().take(20).map(|&id| &*tree.elements[id].name).collect();
    let skipped = if gates.len() > names.len() { " -> ..." } else { "" };
    Code::Cycle
        .error(format!("the gate `{}` depends on itself", first.name))
        .at(first.span, "defined here")
        .note(format!("the cycle is {}{skipped} -> {}", names.join(" -> "), first.name))
}
