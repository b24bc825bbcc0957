//! What is left of a formula once a state has been read, by the expansion laws of LTL.
//!
//! This is the tableau of Couvreur ("On-the-fly Verification of Linear Temporal Logic", 1999), for
//! one letter at a time.

use super::formula::{Formula, Formulas, Node, Temporal};
use super::{Alphabet, Symbol, too_large};
use crate::source::{Fallible, Span};
use hashbrown::HashMap;

/// In comparisons of two obligations. It takes about a second.
const MOST_WORK: u64 = 300_000_000;
/// About what making a term costs, in the same unit.
const WORK_OF_A_TERM: u64 = 30;

/// Obligations that must all be met. They are sorted, and none implies another.
pub(super) type Clause = Vec<Formula>;

/// One way to go on.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Term {
    pub due: Clause,
    /// The unbounded untils whose goal it puts off. Sorted.
    pub postponed: Vec<Formula>,
}

pub(super) struct Unfolder {
    pub formulas: Formulas,
    pub alphabet: Alphabet,
    pub span: Span,
    /// By formula and letter.
    known: HashMap<(Formula, u32), Vec<Term>>,
    work: u64,
}

impl Unfolder {
    pub fn new(formulas: Formulas, alphabet: Alphabet, span: Span) -> Self {
        Unfolder { formulas, alphabet, span, known: HashMap::new(), work: 0 }
    }

    /// Counts the making of so many terms, or work of the like.
    pub fn spend(&mut self, terms: usize) -> Fallible<()> {
        self.work += terms as u64 * WORK_OF_A_TERM;
        if self.work > MOST_WORK { Err(too_large(self.span).into()) } else { Ok(()) }
    }

    /// The ways to meet some obligations after a symbol.
    pub fn successors(&mut self, clause: &[Formula], symbol: Symbol) -> Fallible<Vec<Term>> {
        let mut terms = vec![Term::default()];
        for &obligation in clause {
            let formula = self
                .formulas
                .after(obligation, &self.alphabet.clock_updates[symbol.clock_update as usize]);
            let unfolded = self.unfold(formula, symbol.letter)?;
            terms = self.both(&terms, &unfolded)?;
        }
        Ok(terms)
    }

    fn unfold(&mut self, formula: Formula, letter: u32) -> Fallible<Vec<Term>> {
        if let Some(known) = self.known.get(&(formula, letter)) {
            return Ok(known.clone());
        }
        self.spend(4)?;
        let constant = |holds: bool| Vec::from_iter(holds.then(Term::default));
        let terms = match self.formulas.node(formula).clone() {
            Node::Constant(holds) => constant(holds),
            Node::Atom { atom, holds } => {
                constant(self.alphabet.letters[letter as usize].contains(atom) == holds)
            }
            Node::And([a, b]) => {
                let [a, b] = [self.unfold(a, letter)?, self.unfold(b, letter)?];
                self.both(&a, &b)?
            }
            Node::Or([a, b]) => {
                let either = [self.unfold(a, letter)?, self.unfold(b, letter)?];
                self.weakest(either.concat())?
            }
            Node::Next(operand) => {
                vec![Term { due: vec![self.formulas.owed(operand)], postponed: Vec::new() }]
            }
            Node::Temporal(temporal) => self.unfold_temporal(formula, &temporal, letter)?,
        };
        self.known.insert((formula, letter), terms.clone());
        Ok(terms)
    }

    /// `a U b` is `b | (a & X (a U b))`, and `a R b` is `b & (a | X (a R b))`.
    fn unfold_temporal(
        &mut self,
        formula: Formula,
        temporal: &Temporal,
        letter: u32,
    ) -> Fallible<Vec<Term>> {
        let neutral = Formula::constant(!temporal.is_until);
        let left = self.unfold(temporal.left, letter)?;
        let right =
            self.unfold(if temporal.has_begun() { temporal.right } else { neutral }, letter)?;
        let is_promise = temporal.is_until && temporal.ranges.is_empty();
        let later = match temporal.ends_with_this_step() {
            true => self.unfold(neutral, letter)?,
            false => vec![Term {
                due: vec![formula],
                postponed: Vec::from_iter(is_promise.then_some(formula)),
            }],
        };
        if temporal.is_until {
            let waiting = self.both(&left, &later)?;
            self.weakest([right, waiting].concat())
        } else {
            let released = self.weakest([left, later].concat())?;
            self.both(&right, &released)
        }
    }

    fn both(&mut self, first: &[Term], second: &[Term]) -> Fallible<Vec<Term>> {
        self.spend(first.len() * second.len())?;
        let union = |a: &[Formula], b: &[Formula]| {
            let mut all = [a, b].concat();
            all.sort_unstable();
            all.dedup();
            all
        };
        let mut terms = Vec::new();
        for (a, b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
            let due = union(&a.due, &b.due);
            let is_needed = |formula: &Formula| {
                !due.iter().any(|other| other != formula && self.formulas.implies(*other, *formula))
            };
            self.work += (due.len() * due.len()) as u64;
            terms.push(Term {
                due: due.iter().copied().filter(is_needed).collect(),
                postponed: union(&a.postponed, &b.postponed),
            });
        }
        self.weakest(terms)
    }

    /// Sorted, and without the terms that demand more than another.
    pub fn weakest(&mut self, mut terms: Vec<Term>) -> Fallible<Vec<Term>> {
        terms.sort_unstable();
        terms.dedup();
        let size: usize = terms.iter().map(|term| 1 + term.due.len()).sum();
        self.work += (size * terms.len()) as u64;
        self.spend(1)?;
        let demands_more = |term: &Term, other: &Term| {
            let is_implied = |weak: &Formula| {
                term.due.iter().any(|strong| self.formulas.implies(*strong, *weak))
            };
            other.postponed.iter().all(|formula| term.postponed.contains(formula))
                && other.due.iter().all(is_implied)
        };
        let is_needed =
            |term: &&Term| !terms.iter().any(|other| other != *term && demands_more(term, other));
        Ok(terms.iter().filter(is_needed).cloned().collect())
    }
}
