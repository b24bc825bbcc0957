//! The value of a bounded query for every bound up to its own, in one pass.
//!
//! The k-th step backwards gives the value for the bound k, so all bounds together cost what the
//! last one does.

use super::evaluator::{Checker, Evaluator, unrepresentable};
use crate::ir::{Accumulation, Expr, Kind, Measure, Path};
use crate::limits::Limits;
use crate::model::complement;
use crate::number::Bounds;
use crate::solve::bounded::{Stepping, Uniformized};
use crate::solve::interval::Nature;
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::Fallible;

/// Calls `visit` with each bound up to `end` and the value there in each initial state, in
/// ascending order.
///
/// The property must be `F<=k`, `F=k`, `C<=k`, `I=k` or the like; in continuous time, `F=t` or
/// `I=t`. The values are sums and products of non-negative doubles, so they are far more accurate
/// than a picture.
pub fn series(
    checker: Checker<'_>,
    property: &Expr,
    end: f64,
    limits: &Limits,
    visit: &mut dyn FnMut(f64, f64),
) -> Fallible<()> {
    let corners = super::corners::expanded(checker.space, property)?;
    let (space, property) = corners
        .as_ref()
        .map_or((checker.space, property), |corners| (&corners.space, &corners.property));
    let Kind::Query(query) = &property.kind else { return Ok(()) };
    let evaluator = &Evaluator::<f64>::new(checker.on(space), 1e-9, limits)?;
    let mut frozen = None;
    let mut earned = None;
    let mut start = Solution::of(evaluator.by_state(|_| Class::ZERO));
    match &query.measure {
        Measure::Probability(Path::Until { hold, goal, window, negated }) => {
            let goal = evaluator.holds(goal)?;
            start = Solution::of(
                evaluator.by_state(|state| Class::of(goal.contains(state) != *negated)),
            );
            frozen = Some(&goal | &complement(&evaluator.holds(hold)?))
                .filter(|_| window.from.is_none());
        }
        Measure::Reward { structure, accumulation } => {
            let rewards = evaluator.earned(structure.as_ref(), accumulation)?;
            let amounts =
                rewards.amounts.fill::<f64>().ok_or_else(|| unrepresentable::<f64>("a reward"))?;
            if let Accumulation::Instantaneous(_) = accumulation {
                start.bounds = evaluator.by_state(|state| {
                    Bounds::point(amounts[rewards.earned[space.graph.choices(state).start]])
                });
                start.classes = evaluator.by_state(|_| Class::BETWEEN);
            } else {
                earned = Some((rewards.earned, amounts));
            }
        }
        _ => return Ok(()),
    }
    if evaluator.has_rates() {
        let values = start.bounds.iter().map(|bounds| bounds.upper).collect();
        let (graph, table) = (&space.graph, &evaluator.table);
        return Uniformized::series(graph, table, values, space.initial, end, limits, visit);
    }
    let direction = evaluator.direction_of(query);
    let ends = space.weights.has_intervals().then(|| space.weights.ends()).flatten();
    let nature =
        ends.map(|ends| Nature::new(query.nature(space.model_type).unwrap_or(direction), ends));
    let earnings =
        earned.as_ref().map(|(earned, amounts)| RewardVector { earned, amounts: amounts.clone() });
    let stepping = Stepping {
        graph: &space.graph,
        table: &evaluator.table,
        rewards: earnings.as_ref(),
        nature: nature.as_ref(),
        frozen: frozen.as_ref(),
        wanted: &evaluator.initial_states(),
        is_probability: false,
        task: Task::new(direction, evaluator.tolerance, checker.settings, limits),
    };
    stepping.series(start, end as u64, visit)
}
