//! `S` with a bound, and `Freq`: rewards for each step or unit of time, divided by the time.

use super::evaluator::{Evaluator, unrepresentable};
use crate::ir::{Mean, NoVariables};
use crate::model::{Graph, Rewards, Set, WeightId, complement};
use crate::number::{Bounds, Real, Scalar};
use crate::passes::duration;
use crate::solve::interval::Nature;
use crate::solve::{Class, Solution, Task};
use crate::source::Fallible;

impl<F: Scalar> Evaluator<'_, F> {
    /// For each choice of a state outside a set, its chance or its rate of going `into` another.
    pub fn entries(&self, graph: &Graph, inside: &Set, into: &Set) -> Rewards {
        let mut amounts = self.space.weights.clone();
        let is_goal = |node: usize| node < graph.states && into.contains(node);
        let mut chances: Vec<WeightId> =
            (0..graph.nodes()).map(|node| WeightId(is_goal(node).into())).collect();
        let mut of_choice = |choice: usize, chances: &[WeightId]| {
            graph.row(choice).iter().fold(WeightId::ZERO, |sum, edge| {
                let flow = amounts.product(edge.weight, chances[edge.target as usize]);
                amounts.sum(sum, flow)
            })
        };
        for node in graph.intermediate_order() {
            chances[node as usize] = of_choice(graph.choices(node as usize).start, &chances);
        }
        let mut earned = Vec::new();
        for state in 0..graph.states {
            let counts = !inside.contains(state);
            earned.extend(
                graph.choices(state).map(|choice| {
                    if counts { of_choice(choice, &chances) } else { WeightId::ZERO }
                }),
            );
        }
        Rewards { earned, amounts }
    }

    /// What each choice earns towards a mean, if the formula `holds` in these states.
    pub fn towards(&self, mean: &Mean, holds: &Set) -> Rewards {
        match mean.frequency {
            Some(_) => self.entries(&self.space.graph, holds, holds),
            None => self.per_step(|state| holds.contains(state)),
        }
    }

    /// What its rewards are multiplied by.
    pub fn factor(&self, mean: &Mean) -> Fallible<Real> {
        let names = &self.space.layout.names;
        let scale = mean.frequency.as_ref().map(|expr| expr.real_in(&NoVariables)).transpose();
        let scale = scale.map_err(|error| error.diagnostic(names))?.unwrap_or(Real::integer(1));
        let time = duration(&mean.window, names)?.unwrap_or(Real::integer(1));
        Ok(scale.over(&time).map_err(|_| unrepresentable::<F>("a time"))?)
    }

    pub fn mean(
        &self,
        mean: &Mean,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        let total = |holds: &Set, task: Task<'_>| match self.follows_timeline() {
            true => self.scheduled_mean(mean, holds, task),
            false => self.accumulated(
                &self.towards(mean, holds),
                &mean.accumulation(),
                task,
                nature,
                wanted,
            ),
        };
        let holds = self.holds(&mean.formula)?;
        let mut solution = total(&holds, task)?;
        let factor =
            F::from_real(&self.factor(mean)?).ok_or_else(|| unrepresentable::<F>("a time"))?;
        for (_, bounds) in solution
            .classes
            .iter()
            .zip(&mut solution.bounds)
            .filter(|(class, _)| **class == Class::BETWEEN)
        {
            *bounds =
                Bounds { lower: bounds.lower.times(&factor), upper: bounds.upper.times(&factor) }
                    .widened(2.0);
        }
        if mean.frequency.is_none() {
            // No number of digits shows that a share is 1, but the rest being 0 does.
            let rest =
                Task { qualitative: true, direction: task.direction.flipped_if(true), ..task };
            let rest = total(&complement(&holds), rest)?;
            wanted
                .ones()
                .filter(|&state| rest.classes[state] == Class::ZERO)
                .for_each(|state| solution.pin(state, Class::ONE));
        }
        Ok(solution)
    }
}
