//! The one CTMC whose value at a time has a short formula: two states, such as one failure mode.

use super::measures::Deriver;
use crate::explore::StateSpace;
use crate::ir::{Measure, ModelType, Path, Query};
use crate::model::Edge;
use crate::number::circuit::{Unary, Wire};
use crate::number::{Rational, Real, Scalar};
use crate::passes::Times;
use crate::source::Fallible;

/// The time of `F<=t` or `F=t`, or of their negations.
fn time(space: &StateSpace, query: &Query) -> Option<Rational> {
    let Measure::Probability(Path::Until { hold, window, .. }) = &query.measure else {
        return None;
    };
    let is_plain = hold.as_integer() == Some(1)
        && (window.from.is_none() || window.is_instant())
        && window.to.as_ref().is_some_and(|limit| !limit.strict);
    let has_two = space.model_type == ModelType::Ctmc && space.graph.states <= 2;
    let to = Times::of(window, &space.layout.names).ok().filter(|_| is_plain && has_two)?.to?;
    to.exact().cloned()
}

pub(super) fn applies(space: &StateSpace, query: &Query) -> bool {
    time(space, query).is_some()
}

impl Deriver<'_> {
    /// `None` unless the formula applies.
    pub(super) fn of_two_states(&mut self, query: &Query) -> Fallible<Option<Wire>> {
        let space = self.graph_facts.space;
        let (Some(time), Measure::Probability(Path::Until { goal, window, negated, .. })) =
            (time(space, query), &query.measure)
        else {
            return Ok(None);
        };
        let goal = self.graph_facts.holds(goal)?;
        let moves = |state: usize| {
            state < space.graph.states && (window.from.is_some() || !goal.contains(state))
        };
        let mut rates = [Wire::ZERO; 2];
        for state in (0..2).filter(|&state| moves(state)) {
            rates[state] = self.weights_into(space.graph.row(state))?[1 - state];
        }
        let mut chances = self.weights_into(&space.start_row())?;
        let mut untested = std::iter::once((time.clone(), None));
        let zero = Rational::zero();
        let mut tested = space.tests.as_ref().map(|arc| arc.timeline.between(&zero, &time));
        let stretches: &mut dyn Iterator<Item = _> =
            if let Some(from_fn) = &mut tested { from_fn } else { &mut untested };
        for (count, (length, round)) in stretches.enumerate() {
            self.builder.check(count)?;
            let rows = self.rows_after(rates, length);
            chances = self.times(chances, rows);
            if let Some((tests, round)) = space.tests.as_ref().zip(round) {
                let mut rows = [[Wire::ONE, Wire::ZERO], [Wire::ZERO, Wire::ONE]];
                for state in (0..2).filter(|&state| moves(state)) {
                    rows[state] = self.weights_into(tests.jumps[round].row(state))?;
                }
                chances = self.times(chances, rows);
                // A test that mends surely leaves one state, whose chance is then 1 as it stands.
                if let Some(impossible) = chances.iter().position(|&wire| wire == Wire::ZERO) {
                    chances[1 - impossible] = Wire::ONE;
                }
            }
        }
        let counted = (0..space.graph.states).filter(|&state| goal.contains(state) != *negated);
        Ok(Some(self.builder.circuit.sum(counted.map(|state| chances[state]))))
    }

    fn weights_into(&mut self, row: &[Edge]) -> Fallible<[Wire; 2]> {
        let mut sums = [Wire::ZERO; 2];
        for edge in row {
            let weight = self.probabilities.of(edge.weight, &mut self.builder.circuit)?;
            sums[edge.target as usize] =
                self.builder.circuit.add(sums[edge.target as usize], weight);
        }
        Ok(sums)
    }

    /// The matrix of a stretch of time, without subtraction.
    fn rows_after(&mut self, rates: [Wire; 2], length: Rational) -> [[Wire; 2]; 2] {
        let circuit = &mut self.builder.circuit;
        let total = circuit.add(rates[0], rates[1]);
        let length = circuit.constant(Real::Exact(-length));
        let exponent = circuit.multiply(total, length);
        let remembered = circuit.unary(Unary::Exp, exponent);
        let forgotten = circuit.unary(Unary::ExpM1, exponent);
        let forgotten = circuit.unary(Unary::Negate, forgotten);
        let shares = rates.map(|rate| match rate {
            Wire::ZERO => Wire::ZERO,
            _ if rate == total => Wire::ONE,
            _ => circuit.divide(rate, total),
        });
        [0, 1].map(|state| {
            if shares[state] == Wire::ZERO {
                return [0, 1].map(|target| if target == state { Wire::ONE } else { Wire::ZERO });
            }
            let leaves = circuit.multiply(shares[state], forgotten);
            let stays = circuit.multiply(shares[state], remembered);
            let stays = circuit.add(stays, shares[1 - state]);
            if state == 0 { [stays, leaves] } else { [leaves, stays] }
        })
    }

    fn times(&mut self, chances: [Wire; 2], rows: [[Wire; 2]; 2]) -> [Wire; 2] {
        let circuit = &mut self.builder.circuit;
        [0, 1].map(|target| {
            let terms = [0, 1].map(|state| circuit.multiply(chances[state], rows[state][target]));
            circuit.add(terms[0], terms[1])
        })
    }
}
