//! Deterministic automata for LTL, whose states are made when a run first needs them.
//!
//! A formula is split into a Boolean combination of parts. A part that a finite prefix can prove, or
//! can refute, only keeps what is still due. Any other part is determinised. The automaton is the
//! product of the parts, and so its acceptance condition is a Boolean combination of parity
//! conditions (Emerson and Lei, 1987).

mod acceptance;
mod formula;
mod part;
mod safra;
mod unfolding;

pub use acceptance::{Acceptance, Condition};
pub use formula::{Clock, Elapsed, Formula, Formulas, Range};

use crate::model::Set;
use crate::source::{Code, Diagnostic, Fallible, Span};
use formula::Node;
use hashbrown::HashMap;
use indexmap::IndexSet;
use part::Part;
use unfolding::Unfolder;

const MOST_STATES: usize = 250_000;

/// What the automaton reads on entering a state of the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    /// An index into [`Alphabet::clock_updates`].
    pub clock_update: u32,
    /// An index into [`Alphabet::letters`].
    pub letter: u32,
}

pub struct Alphabet {
    /// Each is the set of the atoms that hold.
    pub letters: IndexSet<Set>,
    /// What a move can use up. The first is nothing.
    pub clock_updates: IndexSet<Elapsed>,
}

pub struct Automaton {
    unfolder: Unfolder,
    parts: Vec<Part>,
    /// By root.
    conditions: Vec<Condition>,
    /// Each has the state of every part.
    states: IndexSet<Box<[u32]>>,
    moves: HashMap<(u32, Symbol), u32>,
}

impl Automaton {
    /// The state before anything has been read.
    pub const START: u32 = 0;

    /// `span` is that of the formulas, for errors.
    pub fn new(
        formulas: Formulas,
        roots: &[Formula],
        alphabet: Alphabet,
        span: Span,
    ) -> Fallible<Self> {
        let mut automaton = Automaton {
            unfolder: Unfolder::new(formulas, alphabet, span),
            parts: Vec::new(),
            conditions: Vec::new(),
            states: IndexSet::new(),
            moves: HashMap::new(),
        };
        for &root in roots {
            let condition = automaton.split(root)?;
            automaton.conditions.push(condition);
        }
        automaton.states.insert(vec![Part::START; automaton.parts.len()].into());
        Ok(automaton)
    }

    fn split(&mut self, root: Formula) -> Fallible<Condition> {
        self.unfolder.spend(1000)?;
        let formulas = &self.unfolder.formulas;
        let is_simple = formulas.is_safe(root) || formulas.is_cosafe(root);
        let node = formulas.node(root).clone();
        let mut both = |operands: [Formula; 2]| {
            let conditions = operands.into_iter().map(|formula| self.split(formula));
            conditions.collect::<Fallible<Vec<_>>>()
        };
        Ok(match node {
            Node::And(operands) if !is_simple => Condition::All(both(operands)?),
            Node::Or(operands) if !is_simple => Condition::Any(both(operands)?),
            _ => {
                self.parts.push(Part::new(root, &mut self.unfolder)?);
                Condition::Part { part: self.parts.len() - 1, accepts: true }
            }
        })
    }

    pub fn next(&mut self, state: u32, symbol: Symbol) -> Fallible<u32> {
        if let Some(&known) = self.moves.get(&(state, symbol)) {
            return Ok(known);
        }
        let mut next = self.states[state as usize].clone();
        for (part, current) in self.parts.iter_mut().zip(&mut next) {
            *current = part.next(*current, symbol, &mut self.unfolder)?;
        }
        self.conditions.iter().for_each(|condition| retire(condition, &mut next));
        let next = self.states.insert_full(next).0;
        if next >= MOST_STATES {
            return Err(too_large(self.unfolder.span).into());
        }
        self.moves.insert((state, symbol), next as u32);
        Ok(next as u32)
    }

    /// Under which a run satisfies a root.
    pub fn condition(&self, root: usize) -> &Condition {
        &self.conditions[root]
    }

    /// Whether the root holds, if what has been read settles that.
    pub fn verdict(&self, state: u32, root: usize) -> Option<bool> {
        let parts = &self.states[state as usize];
        self.conditions[root].verdict(&|part| Part::verdict(parts[part]))
    }

    /// Whether every root is settled.
    pub fn is_final(&self, state: u32) -> bool {
        self.states[state as usize].iter().all(|&current| Part::verdict(current).is_some())
    }

    /// By part. A part accepts a run if the least priority that recurs is even.
    pub fn priorities(&self, state: u32) -> impl Iterator<Item = u32> {
        let parts = self.parts.iter().zip(&self.states[state as usize]);
        parts.map(|(part, &current)| part.priority(current))
    }
}

/// Stops the parts that can no longer change a verdict, lest they multiply the states.
fn retire(condition: &Condition, states: &mut [u32]) {
    match (condition.verdict(&|part| Part::verdict(states[part])), condition) {
        (Some(holds), _) => {
            condition.for_each_part(&mut |part, _| states[part] = Part::settled(holds))
        }
        (None, Condition::All(operands) | Condition::Any(operands)) => {
            operands.iter().for_each(|operand| retire(operand, states))
        }
        (None, Condition::Part { .. }) => {}
    }
}

fn too_large(span: Span) -> Diagnostic {
    Code::StateLimit
        .error("the automaton for this formula grows too large")
        .at(span, format!("the limit is {MOST_STATES} states, or the work that they take"))
        .help("shorten its bounds, or ask for its parts on their own")
}
