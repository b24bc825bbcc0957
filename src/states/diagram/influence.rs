//! Orders variables by dynamic weight assignment (Minato, Ishiura and Yajima, 1990).
//!
//! The root's weight is shared equally among the operands, all the way down. The heaviest variable
//! comes next and is taken out, so that its neighbours gain.

use crate::ir::{Expr, Kind, Op, VarId};
use hashbrown::HashMap;

/// Of the variables times the operands.
const MOST_WORK: usize = 1 << 27;

/// Each node comes after its operands.
#[derive(Default)]
struct Circuit {
    operands: Vec<Vec<usize>>,
    variables: Vec<(usize, VarId)>,
    by_address: HashMap<usize, usize>,
    by_variable: HashMap<VarId, usize>,
}

impl Circuit {
    fn add(&mut self, expr: &Expr) -> usize {
        let next = self.operands.len();
        match (&expr.kind, self.by_address.get(&expr.address())) {
            (_, Some(&known)) => known,
            (Kind::Variable(variable), _) => {
                *self.by_variable.entry(*variable).or_insert_with(|| {
                    self.variables.push((next, *variable));
                    self.operands.push(Vec::new());
                    next
                })
            }
            (Kind::Apply(Op::Not, operands), _) => self.add(&operands[0]),
            _ => {
                let mut operands = Vec::new();
                expr.kind.for_each_child(|expr| {
                    operands.extend(expr.has_variables.then(|| self.add(expr)))
                });
                self.operands.push(operands);
                self.by_address.insert(expr.address(), self.operands.len() - 1);
                self.operands.len() - 1
            }
        }
    }
}

/// `None` if that would take long.
pub(super) fn by_influence(roots: &[Expr]) -> Option<Vec<VarId>> {
    let mut circuit = Circuit::default();
    let roots = Vec::from_iter(
        roots.iter().filter(|root| root.has_variables).map(|root| circuit.add(root)),
    );
    let Circuit { mut operands, mut variables, .. } = circuit;
    operands.push(roots);
    if variables.len() * operands.iter().map(Vec::len).sum::<usize>() > MOST_WORK {
        return None;
    }
    let mut is_left = vec![true; operands.len()];
    let mut order = Vec::new();
    while !variables.is_empty() {
        let mut weights = vec![0.0; operands.len()];
        weights[operands.len() - 1] = 1.0;
        for (node, children) in operands.iter().enumerate().rev() {
            let share = weights[node] / children.len() as f64;
            children.iter().for_each(|&operand| weights[operand] += share);
        }
        let weight = |position: &usize| -> f64 { weights[variables[*position].0] };
        let heaviest = (0..variables.len()).rev().max_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        let (taken, variable) = variables.remove(heaviest);
        order.push(variable);
        is_left[taken] = false;
        for (node, children) in
            operands.iter_mut().enumerate().skip(taken).filter(|pair| !pair.1.is_empty())
        {
            children.retain(|&operand| is_left[operand]);
            is_left[node] = !children.is_empty();
        }
    }
    Some(order)
}
