//! An automaton for some formulas, and what it reads in each state and on each edge of a model.

use super::costs::Costs;
use crate::automaton::{Alphabet, Automaton, Clock, Elapsed, Formula, Formulas, Range, Symbol};
use crate::check::evaluator::Evaluator;
use crate::ir::{Ltl, LtlUntil, Window};
use crate::model::{Set, complement, set_of};
use crate::number::{Real, Scalar};
use crate::passes::{Steps, Times};
use crate::source::{Fallible, Span};
use indexmap::{IndexMap, IndexSet};
use std::cmp::Ordering;

/// The clock update of a move that costs nothing, and that of a moment at which a time bound begins or ends.
pub(super) const FREE: u32 = 0;
pub(super) const TICK: u32 = 1;

pub(in crate::check) struct Followed<'a> {
    pub formula: &'a Ltl,
    /// Whether it ends a reward, so that it matters when it is satisfied. As in PRISM, that is once
    /// each state that it speaks of has been seen, even if the formula there is `true`.
    pub ends_a_reward: bool,
}

pub(in crate::check) struct Monitor {
    pub automaton: Automaton,
    /// By state.
    letters: Vec<u32>,
    /// By edge, for the edges of states. Empty if no reward is bounded.
    clock_updates: Vec<u32>,
    /// The time of each tick.
    pub(super) moments: Vec<Real>,
}

impl Monitor {
    pub fn clock_update(&self, edge: usize) -> u32 {
        self.clock_updates.get(edge).copied().unwrap_or(FREE)
    }

    /// The automaton's state on entering one of the model.
    pub(super) fn enter(&mut self, memory: u32, clock_update: u32, state: usize) -> Fallible<u32> {
        self.automaton.next(memory, Symbol { clock_update, letter: self.letters[state] })
    }
}

/// A time, and whether a window closes there. Windows open before any closes, as `F=t` needs.
type Tick = (Real, bool);

struct Translator<'a, 'e, F> {
    evaluator: &'a Evaluator<'e, F>,
    formulas: Formulas,
    /// Where each holds. None holds in the first state, so that a set and its complement are one atom.
    atoms: IndexSet<Set>,
    ticks: Vec<Tick>,
    /// By the number of the reward structure.
    costs: IndexMap<Option<i64>, Costs>,
    /// Whether a condition that holds everywhere stays an atom, so that `X true` takes a step.
    waits_for_truth: bool,
}

impl<F: Scalar> Evaluator<'_, F> {
    pub(super) fn monitor(&self, followed: &[Followed<'_>], span: Span) -> Fallible<Monitor> {
        let mut ticks = Vec::new();
        for until in followed.iter().flat_map(|followed| followed.formula.untils()) {
            ticks.extend(self.ticks(&until.window)?.into_iter().flatten());
        }
        ticks.sort_by(|a, b| a.0.compare(&b.0).unwrap_or(Ordering::Equal).then(a.1.cmp(&b.1)));
        ticks.dedup();
        let mut translator = Translator {
            evaluator: self,
            formulas: Formulas::default(),
            atoms: IndexSet::new(),
            ticks,
            costs: IndexMap::new(),
            waits_for_truth: false,
        };
        let root = |followed: &Followed<'_>| {
            translator.waits_for_truth = followed.ends_a_reward;
            Ok(translator.translate(followed.formula)?[1])
        };
        let roots = followed.iter().map(root).collect::<Fallible<Vec<Formula>>>()?;

        let Translator { formulas, atoms, ticks, costs, .. } = translator;
        let (letters, distinct) = letters(&atoms, self.space.graph.states);
        let mut alphabet = Alphabet { letters: distinct, clock_updates: IndexSet::new() };
        alphabet.clock_updates.extend(
            [FREE, TICK].map(|ticks| Elapsed { ticks: ticks.into(), costs: vec![0; costs.len()] }),
        );
        let clock_update = |edge: usize| {
            let costs = costs.values().map(|costs| costs.by_edge[edge]).collect();
            alphabet.clock_updates.insert_full(Elapsed { ticks: 0, costs }).0 as u32
        };
        let clock_updates = (0..costs.first().map_or(0, |(_, costs)| costs.by_edge.len()))
            .map(clock_update)
            .collect();
        Ok(Monitor {
            automaton: Automaton::new(formulas, &roots, alphabet, span)?,
            letters,
            clock_updates,
            moments: ticks.into_iter().map(|(time, _)| time).collect(),
        })
    }

    /// Where a window of continuous time opens, and where it closes.
    fn ticks(&self, window: &Window) -> Fallible<[Option<Tick>; 2]> {
        if !window.is_continuous {
            return Ok([None, None]);
        }
        let Times { from, to, starts_late } = Times::of(window, &self.space.layout.names)?;
        Ok([starts_late.then_some((from, false)), to.map(|to| (to, true))])
    }
}

/// By state the number of its letter, and the letters.
fn letters(atoms: &IndexSet<Set>, states: usize) -> (Vec<u32>, IndexSet<Set>) {
    let mut numbers = vec![0_u32; states];
    // A state with each letter.
    let mut examples = vec![0];
    for atom in atoms {
        let mut split: Vec<Option<u32>> = vec![None; 2 * std::mem::take(&mut examples).len()];
        for (state, number) in numbers.iter_mut().enumerate() {
            *number = *split[2 * *number as usize + usize::from(atom.contains(state))]
                .get_or_insert_with(|| {
                    examples.push(state);
                    examples.len() as u32 - 1
                });
        }
    }
    let letter = |state: usize| set_of(atoms.len(), |atom| atoms[atom].contains(state));
    (numbers, examples.into_iter().map(letter).collect())
}

impl<F: Scalar> Translator<'_, '_, F> {
    /// The formula's negation, and itself.
    fn translate(&mut self, formula: &Ltl) -> Fallible<[Formula; 2]> {
        let parts = formula.parts().into_iter().map(|part| self.translate(part));
        let parts = parts.collect::<Fallible<Vec<_>>>()?;
        let formulas = &mut self.formulas;
        Ok(match formula {
            Ltl::State(condition) => self.atom(self.evaluator.holds(condition)?),
            Ltl::Not(_) => negated(parts[0]),
            Ltl::All(_) => all(formulas, parts),
            Ltl::Any(_) => negated(all(formulas, parts.into_iter().map(negated))),
            Ltl::Iff(_) => {
                let both = all(formulas, parts.clone());
                let neither = all(formulas, parts.into_iter().map(negated));
                negated(all(formulas, [both, neither].map(negated)))
            }
            Ltl::Next(_) => parts[0].map(|formula| formulas.next(formula)),
            Ltl::Until(until) if until.is_weak => {
                let neither = all(formulas, parts.iter().copied().map(negated));
                negated(self.until(negated(parts[1]), neither, until)?)
            }
            Ltl::Until(until) => self.until(parts[0], parts[1], until)?,
        })
    }

    fn atom(&mut self, holds: Set) -> [Formula; 2] {
        if holds.contains(0) {
            return negated(self.atom(complement(&holds)));
        }
        let never_holds = holds.is_clear();
        if never_holds && !self.waits_for_truth {
            return [Formula::TRUE, Formula::FALSE];
        }
        let atom = self.atoms.insert_full(holds).0;
        let [negation, itself] = [false, true].map(|holds| self.formulas.atom(atom, holds));
        [negation, if never_holds { Formula::FALSE } else { itself }]
    }

    fn until(
        &mut self,
        hold: [Formula; 2],
        goal: [Formula; 2],
        bounds: &LtlUntil,
    ) -> Fallible<[Formula; 2]> {
        let mut ranges = vec![self.range(&bounds.window)?];
        for budget in &bounds.budgets {
            let entry = self.costs.entry(budget.structure.as_integer());
            let clock = Clock::Cost(entry.index());
            let costs = match entry {
                indexmap::map::Entry::Occupied(known) => known.into_mut(),
                indexmap::map::Entry::Vacant(new) => new.insert(self.evaluator.costs(budget)?),
            };
            let Steps { from, to } = costs.units(&budget.window)?;
            ranges.push(Range { clock, from, to });
        }
        Ok([
            self.formulas.release(hold[0], goal[0], ranges.clone()),
            self.formulas.until(hold[1], goal[1], ranges),
        ])
    }

    fn range(&self, window: &Window) -> Fallible<Range> {
        if !window.is_continuous {
            let Steps { from, to } = self.evaluator.steps(window)?;
            return Ok(Range { clock: Clock::Steps, from, to });
        }
        let earlier_ticks = |tick: Option<Tick>| {
            Some(self.ticks.iter().position(|known| Some(known) == tick.as_ref())? as u64)
        };
        let [opening, closing] = self.evaluator.ticks(window)?.map(earlier_ticks);
        let from = opening.map_or(0, |earlier| earlier + 1);
        Ok(Range { clock: Clock::Ticks, from, to: closing })
    }
}

fn negated([negation, itself]: [Formula; 2]) -> [Formula; 2] {
    [itself, negation]
}

fn all(formulas: &mut Formulas, parts: impl IntoIterator<Item = [Formula; 2]>) -> [Formula; 2] {
    let both =
        |a: [Formula; 2], b: [Formula; 2]| [formulas.or(a[0], b[0]), formulas.and(a[1], b[1])];
    parts.into_iter().fold([Formula::FALSE, Formula::TRUE], both)
}
