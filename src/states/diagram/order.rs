//! The order of the variables, which decides whether a diagram is small or astronomical.
//!
//! No heuristic suits every model. So several take turns, with a budget that grows each round, and
//! the half that got less far drops out. Most are depth-first walks.

use super::influence::by_influence;
use super::table::{Made, Manager, Refusal};
use crate::ir::{Expr, Kind, Module, VarId};
use crate::limits::Limits;
use hashbrown::HashSet;
use indexmap::IndexSet;
use std::cmp::Reverse;
use std::sync::atomic::Ordering;

/// The steps that one order gets in the first round, and in the last.
#[derive(Clone, Copy)]
pub struct Effort {
    pub first: u64,
    pub most: u64,
}

impl Effort {
    pub const FOR_A_CONDITION: Effort = Effort { first: 1 << 17, most: 1 << 27 };
    /// For a search of states where nothing else can help, and where a build probably can.
    pub const FULL: Effort = Effort { first: 1 << 22, most: 1 << 27 };
    pub const QUICK: Effort = Effort { first: 1 << 22, most: 1 << 22 };
}

const GROWTH: u64 = 8;
/// At least so many orders get the last round.
const FINALISTS: usize = 4;

/// Does a job with the first order in which it fits into its budget. The order has the variables
/// that the roots or the modules read, and those that the modules write.
pub fn in_some_order<T>(
    roots: &[Expr],
    modules: &[Module],
    effort: Effort,
    limits: &Limits,
    mut job: impl FnMut(&[VarId], Manager) -> Made<T>,
) -> Made<T> {
    let mut steps = effort.first.min(effort.most);
    // The error is how far the job got.
    let mut attempt = |order: &[VarId], steps: u64| {
        let manager = Manager::new(steps, limits);
        let progress = manager.progress.clone();
        match job(order, manager) {
            Err(Refusal::TooLarge) if limits.poll().is_ok() => {
                Err(progress.load(Ordering::Relaxed))
            }
            result => Ok(result),
        }
    };
    let first = Walk::order(roots, modules, Precedence::Deepest);
    let mut rivals = match attempt(&first, steps) {
        Ok(result) => return result,
        Err(progress) => Vec::from_iter(
            rivals(&first, roots, modules)
                .into_iter()
                .map(|order| ((order == first).then_some(progress), order)),
        ),
    };
    let mut running = rivals.len();
    loop {
        for (progress, order) in rivals[..running].iter_mut().filter(|entry| entry.0.is_none()) {
            match attempt(order, steps) {
                Ok(result) => return result,
                Err(reached) => *progress = Some(reached),
            }
        }
        if steps == effort.most {
            return Err(Refusal::TooLarge);
        }
        rivals[..running].sort_by_key(|entry| Reverse(entry.0));
        let middle = rivals[(running - 1) / 2].0;
        running = rivals[..running].partition_point(|entry| entry.0 >= middle);
        steps *= GROWTH;
        if 2 * steps >= effort.most {
            (steps, running) = (effort.most, running.max(rivals.len().min(FINALISTS)));
        }
        rivals.iter_mut().for_each(|rival| rival.0 = None);
    }
}

/// Each once, and the likeliest to do well first.
fn rivals(first: &[VarId], roots: &[Expr], modules: &[Module]) -> IndexSet<Vec<VarId>> {
    let walk = |precedence: Precedence| Walk::order(roots, modules, precedence);
    let mut declared = first.to_vec();
    declared.sort_unstable();
    let mut orders = IndexSet::new();
    if modules.is_empty() {
        orders.extend(by_influence(roots));
        orders.extend([first.to_vec(), walk(Precedence::Smallest), walk(Precedence::Largest)]);
    }
    let reversed = first.iter().rev().copied().collect();
    orders.extend([first.to_vec(), reversed, walk(Precedence::Written), declared]);
    orders
}

/// Which operand a walk takes first.
#[derive(Clone, Copy)]
enum Precedence {
    Deepest,
    Written,
    Smallest,
    Largest,
}

/// From each variable it goes on to what the variable's modules write and read.
struct Walk<'a> {
    modules: &'a [Module],
    /// Each variable with a module that writes it, sorted.
    writers: Vec<(VarId, usize)>,
    is_visited: Vec<bool>,
    seen: HashSet<usize>,
    precedence: Precedence,
    order: IndexSet<VarId>,
}

impl Walk<'_> {
    fn order(roots: &[Expr], modules: &[Module], precedence: Precedence) -> Vec<VarId> {
        let written = |(index, module): (usize, &Module)| {
            module.written().into_iter().map(move |variable| (variable, index))
        };
        let mut walk = Walk {
            modules,
            writers: modules.iter().enumerate().flat_map(written).collect(),
            is_visited: vec![false; modules.len()],
            seen: HashSet::new(),
            precedence,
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
            let deepest = operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
            operands.sort_by_key(|operand| match self.precedence {
                // Operands of about the same depth keep the order in which they were written.
                Precedence::Deepest => -i64::from(2 * operand.depth + 2 > deepest),
                Precedence::Written => 0,
                Precedence::Smallest => i64::from(operand.size),
                Precedence::Largest => -i64::from(operand.size),
            });
            operands.iter().for_each(|operand| self.expression(operand));
        }
    }

    fn variable(&mut self, variable: VarId) {
        if !self.order.insert(variable) {
            return;
        }
        let mut position = self.writers.partition_point(|&(written, _)| written < variable);
        while let Some(&(_, module)) =
            self.writers.get(position).filter(|writer| writer.0 == variable)
        {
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
