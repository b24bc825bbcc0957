//! The order of the variables, which decides whether a diagram is small or astronomical.
//!
//! No heuristic suits every model. So several take turns, with a budget that grows each round. Most
//! are depth-first walks, as in Fujita, Fujisawa and Kawato (1988).

use super::table::{Made, Manager, Refusal};
use crate::ir::{Expr, Kind, Module, VarId};
use crate::limits::Limits;
use hashbrown::HashSet;
use indexmap::IndexSet;
use std::cmp::Reverse;

/// The steps that one order gets in the first round, and in the last.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub first: u64,
    pub most: u64,
}

const GROWTH: u64 = 8;

/// Does a job with the first order in which it fits into its budget. The order has the variables
/// that the roots or the modules read, and those that the modules write.
pub(crate) fn in_some_order<T>(
    roots: &[Expr],
    modules: &[Module],
    effort: Effort,
    limits: &Limits,
    mut job: impl FnMut(&[VarId], Manager) -> Made<T>,
) -> Made<T> {
    let deepest_first = Walk::order(roots, modules, true);
    let mut orders = IndexSet::from([deepest_first.clone()]);
    let mut steps = effort.first.min(effort.most);
    let mut turn = 0;
    loop {
        match job(&orders[turn], Manager::new(steps, limits)) {
            Err(Refusal::TooLarge) if limits.poll().is_ok() => turn += 1,
            result => return result,
        }
        if orders.len() == 1 {
            let mut declared = deepest_first.clone();
            declared.sort_unstable();
            let reversed = deepest_first.iter().rev().copied().collect();
            orders.extend([reversed, Walk::order(roots, modules, false), declared]);
        }
        if turn == orders.len() {
            if steps == effort.most {
                return Err(Refusal::TooLarge);
            }
            steps = effort.most.min(steps * GROWTH);
            turn = 0;
        }
    }
}

/// From each variable it goes on to what the variable's modules write and read.
struct Walk<'a> {
    modules: &'a [Module],
    /// Each variable with a module that writes it, sorted.
    writers: Vec<(VarId, usize)>,
    is_visited: Vec<bool>,
    seen: HashSet<usize>,
    takes_deepest_first: bool,
    order: IndexSet<VarId>,
}

impl Walk<'_> {
    fn order(roots: &[Expr], modules: &[Module], takes_deepest_first: bool) -> Vec<VarId> {
        let written = |(index, module): (usize, &Module)| {
            module.written().into_iter().map(move |variable| (variable, index))
        };
        let mut walk = Walk {
            modules,
            writers: modules.iter().enumerate().flat_map(written).collect(),
            is_visited: vec![false; modules.len()],
            seen: HashSet::new(),
            takes_deepest_first,
            order: IndexSet::new(),
        };
        walk.writers.sort_unstable();
        roots.iter().for_each(|root| walk.expression(root));
        (0..modules.len()).for_each(|module| walk.module(module));
        walk.order.into_iter().collect()
    }

    fn expression(&mut self, expr: &Expr) {
        if let Kind::Variable(variable) = expr.kind {
            self.variable(variable);
        } else if expr.has_variables && self.seen.insert(expr.address()) {
            let mut operands = Vec::new();
            expr.kind.for_each_child(|operand| operands.push(operand.clone()));
            if self.takes_deepest_first {
                // Operands of about the same depth keep the order in which they were written.
                let deepest = operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
                operands.sort_by_key(|operand| Reverse(2 * operand.depth + 2 > deepest));
            }
            operands.iter().for_each(|operand| self.expression(operand));
        }
    }

    fn variable(&mut self, variable: VarId) {
        if !self.order.insert(variable) {
            return;
        }
        let mut position = self.writers.partition_point(|&(written, _)| written < variable);
        while let Some(&(_, module)) = self.writers.get(position).filter(|own| own.0 == variable) {
            self.module(module);
            position += 1;
        }
    }

    fn module(&mut self, index: usize) {
        if std::mem::replace(&mut self.is_visited[index], true) {
            return;
        }
        let module = &self.modules[index];
        module.written().into_iter().for_each(|variable| self.variable(variable));
        module.expressions().for_each(|expr| self.expression(expr));
    }
}
