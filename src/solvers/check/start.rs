//! Where coins decide the first state, a property is about all runs together.

use super::evaluator::{Evaluator, Values, unrepresentable};
use crate::ir::{Direction, Expr, Kind, Measure, Memo, Query, Value};
use crate::model::Edge;
use crate::number::{Bounds, Scalar};
use crate::solve::interval::Nature;
use crate::solve::{Class, Known, Solution};
use crate::source::Fallible;

/// Where the runs of a query begin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// In each of the states that it is asked about.
    Given,
    /// In an initial state that coins decide. All of those get the one value.
    Drawn,
}

/// Takes the expected value over one distribution.
pub(super) struct Averager<'a, 'e, F> {
    evaluator: &'a Evaluator<'e, F>,
    /// With intervals, what picks the probabilities for the lower bound and for the upper.
    natures: Option<[Nature<F>; 2]>,
}

impl<F: Scalar> Averager<'_, '_, F> {
    pub fn over(&self, row: &[Edge], solution: &Solution<F>) -> Fallible<Known<F>> {
        if let [only] = row {
            return Ok(solution.known(only.target as usize));
        }
        let class =
            row.iter().fold(Class::OPEN, |all, edge| all | solution.classes[edge.target as usize]);
        let table = &self.evaluator.table;
        let bounds = match &self.natures {
            _ if class != Class::BETWEEN => return Ok(Known::of(class)),
            Some([least, most]) => Bounds {
                lower: least.enclose(row, None, 0.0, &solution.bounds)?.lower,
                upper: most.enclose(row, None, 0.0, &solution.bounds)?.upper,
            },
            None => {
                let mut sum = Bounds::zero();
                row.iter().for_each(|edge| {
                    sum.add_scaled(&table[edge.weight], &solution.bounds[edge.target as usize])
                });
                sum.widened(table.roundings + row.len() as f64 + 1.0)
            }
        };
        Ok(Known { class, bounds })
    }
}

impl<'e, F: Scalar> Evaluator<'e, F> {
    /// Without a `direction`, the bounds hold for all probabilities within any intervals.
    pub(super) fn averager(&self, direction: Option<Direction>) -> Fallible<Averager<'_, 'e, F>> {
        let weights = &self.space.weights;
        let ends = || weights.ends().ok_or_else(|| unrepresentable::<F>("a probability"));
        let natures = weights.has_intervals().then(ends).transpose()?.map(|ends| {
            [Direction::Min, Direction::Max]
                .map(|usual| Nature::new(direction.unwrap_or(usual), ends.clone()))
        });
        Ok(Averager { evaluator: self, natures })
    }

    /// Gives every initial state the value of the start.
    pub(super) fn mix(
        &self,
        solution: &mut Solution<F>,
        nature: Option<Direction>,
    ) -> Fallible<()> {
        let value = self.averager(nature)?.over(&self.space.start_row(), solution)?;

        (0..self.space.initial).for_each(|state| solution.set(state, value.clone()));
        Ok(())
    }

    pub(super) fn started(
        &self,
        start: Start,
        query: &Query,
        qualitative: bool,
        mut solution: Solution<F>,
    ) -> Fallible<Solution<F>> {
        match start {
            Start::Given => {}
            Start::Drawn if qualitative => {
                let all = solution.classes[..self.space.initial]
                    .iter()
                    .fold(Class::OPEN, |all, &class| all | class);
                (0..self.space.initial).for_each(|state| solution.pin(state, all));
            }
            Start::Drawn => self.mix(&mut solution, query.nature(self.space.model_type))?,
        }
        Ok(solution)
    }

    /// The property with a value in place of each query that stands outside all others.
    pub(super) fn at_start(
        &self,
        property: &Expr,
        memo: &mut Memo<Fallible<Expr>>,
    ) -> Fallible<Expr> {
        match &property.kind {
            Kind::Query(query) => {
                Ok(Expr::literal(self.start_value(query, property)?, property.ty, property.span))
            }
            Kind::Apply(op, operands) if property.needs_model => {
                let operands = operands
                    .iter()
                    .map(|operand| memo.of(operand, |memo| self.at_start(operand, memo)));
                let kind = Kind::Apply(*op, operands.collect::<Fallible<_>>()?);
                Ok(Expr::new(kind, property.ty, property.span))
            }
            _ => Ok(property.clone()),
        }
    }

    fn start_value(&self, query: &Query, written: &Expr) -> Fallible<Value> {
        if let Measure::Tradeoff(_) = query.measure {
            return self.tradeoff_value(query, written.span, &self.space.start_row());
        }
        let initial = self.initial_states();
        let measure =
            |qualitative: bool| self.measure_from(Start::Drawn, query, qualitative, &initial);
        Ok(match self.answer_with(query, written.span, &initial, measure)? {
            Values::Holds(set) if matches!(query.measure, Measure::Exists(_)) => {
                Value::Int((!set.is_disjoint(&initial)).into())
            }
            Values::Holds(set) => Value::Int(set.contains(0).into()),
            Values::Numbers(solution) => Value::Real(solution.real(0)),
            Values::Everywhere(_) | Values::Listed(_) => {
                unreachable!("only a filter has such values")
            }
        })
    }
}
