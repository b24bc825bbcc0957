//! The best choice in each state, for a query without a bound.
//!
//! Choices that look best within the bounds can still lose everything, by going round in a cycle.
//! So they are solved again as a chain, and are given out only if that confirms them.

use super::evaluator::Evaluator;
use super::evaluator::unrepresentable;
use crate::explore::StateSpace;
use crate::ir::{Accumulation, Direction, Measure, Path, Query, Window};
use crate::model::{Predecessors, Rewards, Set, Table, WeightId, without};
use crate::number::{Bounds, Scalar};
use crate::solve::{Class, Known, Solution};
use crate::source::Fallible;
use std::collections::VecDeque;

/// By state: which of its choices to take, unless the query is decided there, and its value.
type Memoryless = Vec<(Option<usize>, f64)>;

/// For an unbounded until or a reward until a goal. `None` if this arithmetic cannot tell the best
/// choices apart.
pub(crate) fn memoryless<F: Scalar>(
    evaluator: &Evaluator<'_, F>,
    query: &Query,
    precision: f64,
) -> Fallible<Option<Memoryless>> {
    let space = evaluator.space;
    let all = evaluator.all_states();
    let direction = query.direction.unwrap_or(Direction::Max);

    let (hold, goal, earned, must_arrive) = match &query.measure {
        Measure::Probability(Path::Until { hold, goal, negated, .. }) => {
            (hold, goal, evaluator.per_step(|_| false), *negated == (direction == Direction::Min))
        }
        Measure::Reward {
            structure,
            accumulation: accumulation @ Accumulation::Until { hold, goal },
        } => (
            hold,
            goal,
            evaluator.earned(structure.as_ref(), accumulation)?,
            direction == Direction::Min,
        ),
        _ => return Ok(None),
    };
    let holds = evaluator.holds(hold)?;
    let goals = evaluator.holds(goal)?;
    let open = without(&holds, &goals);
    let optimum = evaluator.measure(query, false, &all)?;
    let amounts = earned.amounts.fill().ok_or_else(|| unrepresentable::<F>("a reward"))?;
    let worth = |choice: usize, solution: &Solution<F>| {
        worth_of(evaluator, choice, solution, &earned, &amounts)
    };
    let best_of = |node: usize, solution: &Solution<F>| {
        let options = space
            .graph
            .choices(node)
            .map(|choice| (choice, worth(choice, solution)))
            .map(|(choice, known)| (choice, (known.class.rank(), known.bounds.lower)));
        options
            .reduce(|best, other| if direction.prefers(&other.1, &best.1) { other } else { best })
            .map_or(0, |best| best.0)
    };
    let mut chosen: Vec<usize> =
        (0..space.graph.nodes()).map(|node| best_of(node, &optimum)).collect();
    if must_arrive {
        let may_be_best = |node: usize, choice: usize| {
            let Known { class, bounds } = worth(choice, &optimum);
            let own = &optimum.bounds[node];
            class == optimum.classes[node]
                && (class != Class::BETWEEN
                    || (bounds.upper >= own.lower && bounds.lower <= own.upper))
        };
        let best = chosen.clone();
        attract(space, goals.clone(), &open, &mut chosen, |node, choice| {
            choice == best[node] || may_be_best(node, choice)
        });
    } else if optimum.classes.contains(&Class::INFINITE) {
        // The greatest reward is infinite where the goal can be missed: head for where it can be
        // avoided for good.
        let path = Path::Until {
            hold: hold.clone(),
            goal: goal.clone(),
            window: Window::default(),
            negated: true,
        };
        let avoiding = evaluator.measure(
            &Query { measure: Measure::Probability(path), ..query.clone() },
            true,
            &all,
        )?;
        let safe = crate::model::set_of(all.len(), |state| avoiding.classes[state] == Class::ONE);
        for state in safe.ones() {
            let stays_safe = |&choice: &usize| {
                space
                    .graph
                    .row(choice)
                    .iter()
                    .all(|edge| avoiding.classes[edge.target as usize] == Class::ONE)
            };
            chosen[state] = space.graph.choices(state).find(stays_safe).unwrap_or(chosen[state]);
        }
        attract(space, safe, &open, &mut chosen, |_, _| true);
    }
    let mut chain = space.graph.skeleton(|node, choice| chosen[node] == choice);
    chain.states = space.graph.states;
    let chain = space.with_choices(chain, space.weights.clone(), &chosen[..space.graph.states]);
    let attained =
        Evaluator::<F>::new(&chain, evaluator.rewards, evaluator.tolerance, evaluator.limits)?
            .measure(query, false, &all)?;
    let is_confirmed = all.ones().all(|state| {
        let mut both = attained.bounds[state].clone();
        both.include(optimum.bounds[state].clone());
        attained.classes[state] == optimum.classes[state]
            && (optimum.classes[state] != Class::BETWEEN || both.relative_width() <= precision)
    });
    let entry = |state: usize| {
        (
            open.contains(state).then(|| chosen[state] - space.graph.choices(state).start),
            optimum.bounds[state].lower.to_f64(),
        )
    };
    Ok(is_confirmed.then(|| all.ones().map(entry).collect()))
}

/// The value of taking a choice once, and going on at best.
fn worth_of<F: Scalar>(
    evaluator: &Evaluator<'_, F>,
    choice: usize,
    solution: &Solution<F>,
    earned: &Rewards,
    amounts: &Table<F>,
) -> Known<F> {
    let row = evaluator.space.graph.row(choice);
    let reward = earned.earned.get(choice).copied().unwrap_or(WeightId::ZERO);
    let mut sum = Known {
        class: if reward == WeightId::ZERO { Class::OPEN } else { Class::BETWEEN },
        bounds: Bounds::point(amounts[reward].clone()),
    };
    for edge in row {
        sum.class |= solution.classes[edge.target as usize];
        sum.bounds
            .add_scaled(&evaluator.table[edge.weight], &solution.bounds[edge.target as usize]);
    }
    Known {
        bounds: sum
            .bounds
            .widened(evaluator.table.roundings + amounts.roundings + row.len() as f64 + 1.0),
        ..sum
    }
}

/// Gives each `open` state that can get there a `usable` choice that brings it nearer to the
/// targets.
fn attract(
    space: &StateSpace,
    mut targets: Set,
    open: &Set,
    chosen: &mut [usize],
    usable: impl Fn(usize, usize) -> bool,
) {
    let predecessors = Predecessors::of(&space.graph);
    let mut pending = VecDeque::from_iter(targets.ones());
    targets.grow(space.graph.nodes());
    while let Some(target) = pending.pop_front() {
        for choice in predecessors.choices_into(target) {
            let node = predecessors.owner(choice);
            if !targets.contains(node)
                && (node >= space.graph.states || (open.contains(node) && usable(node, choice)))
            {
                targets.insert(node);
                chosen[node] = choice;
                pending.push_back(node);
            }
        }
    }
}
