//! PRISM's process algebra: which modules move together, and under which action.

use crate::generate::model::{Module, Move};
use std::collections::BTreeSet;

pub struct Process {
    pub moves: Vec<Move>,
    /// An action stays here even if it is blocked.
    pub actions: BTreeSet<&'static str>,
}

impl Process {
    pub fn of_module(index: usize, module: &Module) -> Process {
        let mut actions = BTreeSet::from_iter(module.commands.iter().map(|step| step.action));
        let moves = actions.iter().map(|&action| Move { action, parts: vec![(index, action)] });
        let moves = moves.collect();
        actions.remove("");
        Process { moves, actions }
    }

    /// The `shared` actions need both sides, and all others one.
    pub fn beside(self, other: Process, shared: &[&str]) -> Process {
        let is_shared = |step: &&Move| shared.contains(&step.action);
        let alone = self.moves.iter().chain(&other.moves).filter(|step| !is_shared(step));
        let mut moves = Vec::from_iter(alone.cloned());
        for left in self.moves.iter().filter(is_shared) {
            for right in other.moves.iter().filter(|right| right.action == left.action) {
                let parts = [&left.parts[..], &right.parts].concat();
                moves.push(Move { action: left.action, parts });
            }
        }
        Process { moves, actions: &self.actions | &other.actions }
    }

    /// An empty name hides the action.
    pub fn renamed(mut self, from: &str, to: &'static str) -> Process {
        self.moves.iter_mut().filter(|step| step.action == from).for_each(|step| step.action = to);
        self.actions.remove(from);
        self.actions.extend((!to.is_empty()).then_some(to));
        self
    }
}
