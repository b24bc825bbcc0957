//! Co-safe LTL by progression: after each state, what is still due from the next one on (Bacchus
//! and Kabanza, 2000). `X` always waits for the next state, as it does in PRISM's rewards.

use super::space::Space;
use std::collections::BTreeSet;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ltl {
    /// By state, whether it holds.
    State(Vec<bool>),
    And(Box<[Ltl; 2]>),
    Or(Box<[Ltl; 2]>),
    Next(Box<Ltl>),
    Until(Box<[Ltl; 2]>),
}

/// All formulas of one of the sets must hold.
type Due<'a> = BTreeSet<BTreeSet<&'a Ltl>>;

fn satisfied<'a>() -> Due<'a> {
    Due::from([BTreeSet::new()])
}

fn both<'a>(left: &Due<'a>, right: &Due<'a>) -> Due<'a> {
    left.iter().flat_map(|a| right.iter().map(move |b| a | b)).collect()
}

fn progress(formula: &Ltl, state: usize) -> Due<'_> {
    let later = |formula| Due::from([BTreeSet::from([formula])]);
    match formula {
        Ltl::State(holds) if holds[state] => satisfied(),
        Ltl::State(_) => Due::new(),
        Ltl::And(sides) => both(&progress(&sides[0], state), &progress(&sides[1], state)),
        Ltl::Or(sides) => &progress(&sides[0], state) | &progress(&sides[1], state),
        Ltl::Next(operand) => later(&**operand),
        Ltl::Until(sides) => {
            &progress(&sides[1], state) | &both(&progress(&sides[0], state), &later(formula))
        }
    }
}

/// The product, whose first states are the model's, and where in it the formula is satisfied.
pub fn product(space: &Space, formula: &Ltl) -> Option<(Space, Vec<bool>)> {
    let mut memories = vec![satisfied()];
    let first = space.by_state(|state| number(&mut memories, progress(formula, state)));
    let product = space.product(
        |state| first[state],
        |memory, _, edge| {
            let clauses = memories[memory as usize].iter().map(|clause| {
                let each = clause.iter().map(|formula| progress(formula, edge.target));
                each.fold(satisfied(), |all, due| both(&all, &due))
            });
            let due = clauses.flatten().collect();
            number(&mut memories, due)
        },
    )?;
    let is_satisfied = product.states.iter().map(|pair| pair[1] == 0).collect();
    Some((product, is_satisfied))
}

/// 0 once nothing is due.
fn number<'a>(memories: &mut Vec<Due<'a>>, due: Due<'a>) -> i64 {
    let due = if due.contains(&BTreeSet::new()) { satisfied() } else { due };
    let known = memories.iter().position(|known| *known == due);
    known.unwrap_or_else(|| {
        memories.push(due);
        memories.len() - 1
    }) as i64
}
