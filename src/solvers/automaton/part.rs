//! The deterministic parity automaton of one part of a formula.

use super::Symbol;
use super::formula::{Clock, Formula};
use super::safra::{Tree, UNEVENTFUL};
use super::unfolding::{Clause, Term, Unfolder};
use crate::source::{Code, Fallible};
use hashbrown::HashMap;
use indexmap::IndexSet;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Progress {
    Settled(bool),
    /// Of a safe or co-safe formula: one of these clauses is still to be met.
    Waiting(Vec<Clause>),
    /// Of any other, with the priority of the last step.
    Tracking(Tree, u32),
}

pub(super) struct Part {
    states: IndexSet<Progress>,
    moves: HashMap<(u32, Symbol), u32>,
    /// Whether a run that waits for ever is accepted.
    is_safe: bool,
    buchi: Buchi,
}

/// The tableau, with a counter that turns its many acceptance sets into one.
#[derive(Default)]
struct Buchi {
    /// The untils that no run may put off for ever.
    promises: Vec<Formula>,
    /// What is due, and how many promises have been kept in turn. With all, the state is accepting.
    states: IndexSet<(Clause, usize)>,
}

impl Part {
    pub const START: u32 = 2;

    pub fn settled(holds: bool) -> u32 {
        holds.into()
    }

    pub fn verdict(state: u32) -> Option<bool> {
        (state < Part::START).then_some(state == Part::settled(true))
    }

    pub fn new(formula: Formula, unfolder: &mut Unfolder) -> Fallible<Part> {
        let formulas = &mut unfolder.formulas;
        let is_cosafe = formulas.is_cosafe(formula);
        let is_safe = formulas.is_safe(formula) && !is_cosafe;
        let first = vec![formulas.owed(formula)];
        let mut buchi = Buchi::default();
        let start = if is_safe || is_cosafe {
            Progress::Waiting(vec![first])
        } else {
            buchi.promises = promises(formula, unfolder)?;
            buchi.states.insert((first, 0));
            Progress::Tracking(Tree::of(0), UNEVENTFUL)
        };
        let states = [Progress::Settled(false), Progress::Settled(true), start].into();
        Ok(Part { states, moves: HashMap::new(), is_safe, buchi })
    }

    pub fn priority(&self, state: u32) -> u32 {
        match self.states[state as usize] {
            Progress::Settled(holds) => (!holds).into(),
            Progress::Waiting(_) => (!self.is_safe).into(),
            Progress::Tracking(_, priority) => priority,
        }
    }

    pub fn next(&mut self, state: u32, symbol: Symbol, unfolder: &mut Unfolder) -> Fallible<u32> {
        if let Some(&known) = self.moves.get(&(state, symbol)) {
            return Ok(known);
        }
        let progress = match &self.states[state as usize] {
            Progress::Settled(_) => return Ok(state),
            Progress::Waiting(clauses) => derivative(clauses, symbol, unfolder)?,
            Progress::Tracking(tree, _) => self.buchi.track(tree, symbol, unfolder)?,
        };
        let next = self.states.insert_full(progress).0 as u32;
        self.moves.insert((state, symbol), next);
        Ok(next)
    }
}

fn derivative(clauses: &[Clause], symbol: Symbol, unfolder: &mut Unfolder) -> Fallible<Progress> {
    let mut terms = Vec::new();
    for clause in clauses {
        let successors = unfolder.successors(clause, symbol)?;
        terms.extend(successors.into_iter().map(|term| Term { postponed: Vec::new(), ..term }));
    }
    let clauses: Vec<Clause> = unfolder.weakest(terms)?.into_iter().map(|term| term.due).collect();
    Ok(match clauses.first() {
        None => Progress::Settled(false),
        Some(first) if first.is_empty() => Progress::Settled(true),
        Some(_) => Progress::Waiting(clauses),
    })
}

fn promises(formula: Formula, unfolder: &mut Unfolder) -> Fallible<Vec<Formula>> {
    let operators = unfolder.formulas.operators(formula);
    if operators
        .iter()
        .flat_map(|temporal| &temporal.ranges)
        .any(|range| range.clock != Clock::Steps)
    {
        let message =
            "a bound on a reward or on continuous time is not supported within this formula";
        let error = Code::Unsupported
            .error(message)
            .at(unfolder.span, "no finite run proves it, and none refutes it")
            .help("`F` and `U` may be nested in each other, and so may `G`, `W` and `R`");
        return Err(error.into());
    }
    let untils =
        operators.into_iter().filter(|temporal| temporal.is_until && temporal.is_endless());
    let promises: IndexSet<Formula> = untils
        .map(|temporal| unfolder.formulas.until(temporal.left, temporal.right, Vec::new()))
        .collect();
    Ok(promises.into_iter().collect())
}

impl Buchi {
    fn track(
        &mut self,
        tree: &Tree,
        symbol: Symbol,
        unfolder: &mut Unfolder,
    ) -> Fallible<Progress> {
        let mut successors = Vec::new();
        for &state in tree.states() {
            let (clause, kept) = &self.states[state as usize];
            let kept = if *kept == self.promises.len() { 0 } else { *kept };
            let terms = unfolder.successors(clause, symbol)?;
            if terms.iter().any(|term| term.due.is_empty()) {
                return Ok(Progress::Settled(true));
            }
            let number = |term: Term| {
                let is_kept = |promise: &&Formula| !term.postponed.contains(promise);
                let kept = kept + self.promises[kept..].iter().take_while(is_kept).count();
                self.states.insert_full((term.due, kept)).0 as u32
            };
            successors.push(terms.into_iter().map(number).collect());
        }
        unfolder.spend(tree.size())?;
        let (tree, priority) =
            tree.step(&successors, |state| self.states[state as usize].1 == self.promises.len());
        let is_dead = tree.states().is_empty();
        Ok(if is_dead { Progress::Settled(false) } else { Progress::Tracking(tree, priority) })
    }
}
