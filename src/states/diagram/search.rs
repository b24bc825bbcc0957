//! Finds values that satisfy several diagrams at once. It makes no nodes, so threads can share it.

use super::bdd::Bdd;
use super::table::{BOTTOM, Manager};
use hashbrown::HashSet;

/// By level. `None` leaves a variable free.
pub type Assignment = Vec<Option<bool>>;

struct Search<'a> {
    manager: &'a Manager,
    values: &'a mut [Option<bool>],
    width: usize,
    /// What is left of the functions, after each variable on the way down.
    stack: Vec<Bdd>,
    /// Whether functions can be satisfied does not depend on the way to them.
    failed: HashSet<Box<[Bdd]>>,
}

impl Manager {
    /// Fills in free variables so that all the functions hold, if that can be done. It tries false
    /// first. Variables that stay free do not matter.
    pub fn satisfy(&self, functions: &[Bdd], values: &mut [Option<bool>]) -> bool {
        let width = functions.len();
        Search { manager: self, values, width, stack: functions.to_vec(), failed: HashSet::new() }
            .descend()
    }
}

impl Search<'_> {
    /// The functions at the top of the stack, each moved on to its first free variable.
    fn descend(&mut self) -> bool {
        let manager = self.manager;
        let start = self.stack.len() - self.width;
        let mut level = BOTTOM;
        for function in &mut self.stack[start..] {
            let mut node = manager.node(function.0);
            while let Some(&Some(value)) = self.values.get(node.level as usize) {
                *function = Bdd(if value { node.high } else { node.low });
                node = manager.node(function.0);
            }
            if *function == Bdd::FALSE {
                return false;
            }
            level = level.min(node.level);
        }
        if level == BOTTOM {
            return true;
        }
        if !self.failed.is_empty() && self.failed.contains(&self.stack[start..]) {
            return false;
        }
        for value in [false, true] {
            self.values[level as usize] = Some(value);
            self.stack.extend_from_within(start..);
            if self.descend() {
                return true;
            }
            self.stack.truncate(start + self.width);
        }
        self.values[level as usize] = None;
        self.failed.insert(self.stack[start..].into());
        false
    }
}
