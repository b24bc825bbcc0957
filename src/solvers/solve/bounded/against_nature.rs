//! Steps backwards in an interval model: robust value iteration (Nilim and El Ghaoui, 2005).
//!
//! In go bounds on the last values, and a number of steps. In each step, `interval/nature.rs`
//! encloses nature's best pick. A step is monotone in the later values, so it takes bounds to
//! bounds.

use super::Stepping;
use crate::number::{Bounds, Scalar};
use crate::solve::interval::Nature;
use crate::solve::{Class, Known, Solution, Task};
use crate::source::Fallible;

impl<F: Scalar> Stepping<'_, F> {
    pub(super) fn advance_against(
        &self,
        nature: &Nature<F>,
        start: Solution<F>,
        steps: u64,
    ) -> Fallible<Solution<F>> {
        let graph_only =
            Stepping { nature: None, task: Task { qualitative: true, ..self.task }, ..*self };
        let mut solution = graph_only.advance(start.clone(), steps)?;
        let graph = self.graph;
        let intermediates = self.graph.intermediate_order();
        let mut values = start.bounds;
        let roundings = self.rewards.map_or(0.0, |rewards| rewards.amounts.roundings);
        let best = |node: usize, values: &[Bounds<F>]| {
            let value = |choice: usize| {
                let earned = self.rewards.and_then(|rewards| rewards.of(choice));
                nature.enclose(graph.row(choice), earned, roundings, values)
            };
            let known = graph
                .choices(node)
                .map(|choice| Ok(Known { class: Class::BETWEEN, bounds: value(choice)? }));
            known
                .reduce(|a: Fallible<Known<F>>, b| Ok(a?.or(b?, self.task.direction)))
                .map_or(Ok(Bounds::zero()), |best| Ok(best?.bounds))
        };
        for step in 0..steps {
            self.task.limits.report("taking steps", step, Some(steps))?;
            values.resize(graph.nodes(), Bounds::zero());
            for &node in &intermediates {
                values[node as usize] = best(node as usize, &values)?;
            }
            let next = |state: usize| {
                let is_frozen = self.frozen.is_some_and(|frozen| frozen.contains(state));
                if is_frozen { Ok(values[state].clone()) } else { best(state, &values) }
            };
            values = (0..graph.states).map(next).collect::<Fallible<_>>()?;
        }
        for (state, bounds) in values
            .into_iter()
            .enumerate()
            .filter(|(state, _)| solution.classes[*state] == Class::BETWEEN)
        {
            solution.bounds[state] = bounds;
        }
        Ok(solution)
    }
}
