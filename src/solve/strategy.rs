//! The choices that attain the value of a query.
//!
//! Choices that look best within the bounds can still lose everything, by going round in a cycle. So an unbounded
//! strategy is solved again as a chain, and is given out only if that confirms it.

use super::evaluator::Evaluator;
use super::measures::{Solver, unrepresentable};
use super::numeric::{Class, Known, Solution};
use crate::explore::StateSpace;
use crate::ir::{self, Accumulation, Direction, Measure, Path, Query, Window};
use crate::limits::Limits;
use crate::model::{Predecessors, Rewards, Set, Table, WeightId, complement, without};
use crate::number::{Bounds, Rational, Scalar, Wide};
use crate::passes::Steps;
use crate::source::{Code, Diagnostic, Fallible, Span};
use std::collections::VecDeque;

/// From step `from` on, and until the state's next rule, take this one of its choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub state: usize,
    pub from: u64,
    pub choice: usize,
}

/// Sorted. States without a choice that matters, and those that the strategy never reaches, have no rule.
pub(crate) fn strategy(
    space: &StateSpace,
    rewards: &[ir::Rewards],
    query: &Query,
    span: Span,
    precision: f64,
    limits: &Limits,
) -> Fallible<Vec<Rule>> {
    let refuse = |what: &str| {
        Err(Diagnostic::error(Code::Unsupported, format!("a strategy {what} is not supported"))
            .at(span, "this query")
            .into())
    };
    if space.weights.has_intervals() {
        return refuse("against intervals");
    }
    let evaluator = &Evaluator::new(space, rewards, 1e-10, limits)?;
    let (solver, direction) = (Solver { evaluator, nature: None }, query.direction.unwrap_or(Direction::Max));
    let mut plan = Plan { evaluator, direction, rules: Vec::new(), current: vec![None; space.graph.states] };
    let (none, indicator) = (Set::with_capacity(space.graph.states), |set: &Set| {
        (0..set.len()).map(|state| f64::from(set.contains(state))).collect::<Vec<_>>()
    });
    if space.graph.is_chain() {
        return Ok(Vec::new());
    }
    match &query.measure {
        Measure::Probability(Path::Next(goal)) => {
            _ = plan.backwards(indicator(&evaluator.holds(goal)?), 0..1, &none, None)?
        }
        Measure::Probability(Path::Until { hold, goal, window, negated }) => {
            let (Steps { from, to }, goals, blocked) =
                (evaluator.steps(window)?, evaluator.holds(goal)?, complement(&evaluator.holds(hold)?));
            let mut values = match to {
                Some(to) => plan.backwards(
                    indicator(&if *negated { complement(&goals) } else { goals.clone() }),
                    from..to,
                    &(&goals | &blocked),
                    None,
                )?,
                None => {
                    let path = Path::Until {
                        hold: hold.clone(),
                        goal: goal.clone(),
                        window: Window::default(),
                        negated: *negated,
                    };
                    plan.for_ever(&Query { measure: Measure::Probability(path), ..query.clone() }, from, precision)?
                }
            };
            // `hold` is needed in every step before the window, but not in its first.
            for steps in [from.saturating_sub(1)..from, 0..from.saturating_sub(1)] {
                values =
                    plan.backwards(values, steps.clone(), if steps.end == from { &none } else { &blocked }, None)?;
                blocked.ones().for_each(|state| values[state] = f64::from(*negated));
            }
        }
        Measure::Reward { accumulation: Accumulation::Until { .. }, .. } => _ = plan.for_ever(query, 0, precision)?,
        Measure::Reward {
            structure,
            accumulation: accumulation @ (Accumulation::Cumulative(window) | Accumulation::Instantaneous(window)),
        } if window.to.is_some() => {
            let (earned, steps) =
                (solver.earned(structure.as_ref(), accumulation)?, evaluator.steps(window)?.to.unwrap_or(0));
            let amounts: Table<f64> = earned.amounts.fill().ok_or_else(|| unrepresentable::<f64>("a reward"))?;
            let by_choice: Vec<f64> = earned.earned.iter().map(|&id| amounts[id]).collect();
            match accumulation {
                Accumulation::Cumulative(_) => plan.backwards(indicator(&none), 0..steps, &none, Some(&by_choice))?,
                _ => plan.backwards(
                    (0..none.len()).map(|state| by_choice[space.graph.choices(state).start]).collect(),
                    0..steps,
                    &none,
                    None,
                )?,
            };
        }
        _ => return refuse("for CTL, a long-run value or a total reward"),
    }
    Ok(plan.finish())
}

/// Rules are made from the last step backwards.
struct Plan<'a> {
    evaluator: &'a Evaluator<'a, f64>,
    direction: Direction,
    rules: Vec<Rule>,
    /// By state, its earliest rule so far.
    current: Vec<Option<usize>>,
}

impl Plan<'_> {
    fn add(&mut self, rule: Rule) {
        match self.current[rule.state].filter(|&known| self.rules[known].choice == rule.choice) {
            Some(known) => self.rules[known].from = rule.from,
            None => {
                self.current[rule.state] = Some(self.rules.len());
                self.rules.push(rule);
            }
        }
    }

    /// From the values of the states after some steps, finds the choices in those steps and the values before them.
    fn backwards(
        &mut self,
        mut values: Vec<f64>,
        steps: std::ops::Range<u64>,
        frozen: &Set,
        earned: Option<&[f64]>,
    ) -> Fallible<Vec<f64>> {
        let Evaluator { space, table, limits, .. } = self.evaluator;
        let (graph, intermediates) = (&space.graph, space.graph.intermediate_order());
        let weigh = |choice: usize, values: &[f64]| {
            graph.row(choice).iter().map(|edge| table[edge.weight] * values[edge.target as usize]).sum::<f64>()
        };
        values.resize(graph.nodes(), 0.0);
        let mut earlier = values.clone();
        for step in steps.clone().rev() {
            limits.report("finding the strategy", steps.end - step, Some(steps.end - steps.start))?;
            intermediates
                .iter()
                .for_each(|&node| values[node as usize] = weigh(graph.choices(node as usize).start, &values));
            for state in frozen.zeroes() {
                let (choices, worth) = (graph.choices(state), |choice: usize| {
                    weigh(choice, &values) + earned.map_or(0.0, |earned| earned[choice])
                });
                let mut best = choices.start + self.current[state].map_or(0, |rule| self.rules[rule].choice);
                earlier[state] = worth(best);
                for (choice, value) in
                    choices.clone().filter(|_| choices.len() > 1).map(|choice| (choice, worth(choice)))
                {
                    // A gain of a few roundings is no reason for one more rule.
                    if self.direction.prefers(&value, &earlier[state]) && (value - earlier[state]).abs() > 1e-15 * value
                    {
                        (best, earlier[state]) = (choice, value);
                    }
                }
                if choices.len() > 1 {
                    self.add(Rule { state, from: step, choice: best - choices.start });
                }
            }
            std::mem::swap(&mut values, &mut earlier);
        }
        Ok(values)
    }

    /// The choices from a step on, and the values there.
    fn for_ever(&mut self, query: &Query, from: u64, precision: f64) -> Fallible<Vec<f64>> {
        let Evaluator { space, rewards, limits, .. } = *self.evaluator;
        let mut found = stationary(self.evaluator, query, precision)?;
        if found.is_none() {
            found = stationary(&Evaluator::<Wide>::new(space, rewards, 1e-25, limits)?, query, precision)?;
        }
        if let (None, Ok(exact)) = (&found, Evaluator::<Rational>::new(space, rewards, 0.0, limits)) {
            found = stationary(&exact, query, precision)?;
        }
        let found = found
            .ok_or_else(|| Diagnostic::error(Code::Precision, "no strategy could be confirmed to attain the value"))?;
        for (state, &(choice, _)) in found.iter().enumerate().filter(|&(state, _)| space.graph.choices(state).len() > 1)
        {
            choice.into_iter().for_each(|choice| self.add(Rule { state, from, choice }));
        }
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }

    fn finish(mut self) -> Vec<Rule> {
        let space = self.evaluator.space;
        self.current.iter().flatten().for_each(|&first| self.rules[first].from = 0);
        self.rules.sort_unstable_by_key(|rule| (rule.state, rule.from));
        let (mut reached, mut pending) = (Set::with_capacity(space.graph.nodes()), Vec::from_iter(0..space.initial));
        reached.insert_range(..space.initial);
        while let Some(node) = pending.pop() {
            let own = self.rules[self.rules.partition_point(|rule| rule.state < node)..]
                .iter()
                .take_while(|rule| rule.state == node);
            let choices = space.graph.choices(node);
            for choice in
                own.map(|rule| choices.start + rule.choice).chain((choices.len() == 1).then_some(choices.start))
            {
                pending.extend(
                    space
                        .graph
                        .row(choice)
                        .iter()
                        .map(|edge| edge.target as usize)
                        .filter(|&target| !reached.put(target)),
                );
            }
        }
        self.rules.retain(|rule| reached.contains(rule.state));
        self.rules
    }
}

/// By state: which of its choices to take, unless the query is decided there, and its value.
type Stationary = Vec<(Option<usize>, f64)>;

/// For an unbounded until or a reward until a goal. `None` if this arithmetic cannot tell the best choices apart.
fn stationary<F: Scalar>(evaluator: &Evaluator<'_, F>, query: &Query, precision: f64) -> Fallible<Option<Stationary>> {
    let (space, all, direction) = (evaluator.space, evaluator.all_states(), query.direction.unwrap_or(Direction::Max));
    let solver = Solver { evaluator, nature: None };
    let (hold, goal, earned, must_arrive) = match &query.measure {
        Measure::Probability(Path::Until { hold, goal, negated, .. }) => {
            (hold, goal, solver.per_step(|_| false), *negated == (direction == Direction::Min))
        }
        Measure::Reward { structure, accumulation: accumulation @ Accumulation::Until { hold, goal } } => {
            (hold, goal, solver.earned(structure.as_ref(), accumulation)?, direction == Direction::Min)
        }
        _ => return Ok(None),
    };
    let (holds, goals) = (evaluator.holds(hold)?, evaluator.holds(goal)?);
    let (open, optimum) = (without(&holds, &goals), evaluator.measure(query, false, &all)?);
    let amounts = earned.amounts.fill().ok_or_else(|| unrepresentable::<F>("a reward"))?;
    let worth = |choice: usize, solution: &Solution<F>| worth_of(evaluator, choice, solution, &earned, &amounts);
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
    let mut chosen: Vec<usize> = (0..space.graph.nodes()).map(|node| best_of(node, &optimum)).collect();
    if must_arrive {
        let may_be_best = |node: usize, choice: usize| {
            let (Known { class, bounds }, own) = (worth(choice, &optimum), &optimum.bounds[node]);
            class == optimum.classes[node]
                && (class != Class::BETWEEN || (bounds.upper >= own.lower && bounds.lower <= own.upper))
        };
        let best = chosen.clone();
        attract(space, goals.clone(), &open, &mut chosen, |node, choice| {
            choice == best[node] || may_be_best(node, choice)
        });
    } else if optimum.classes.contains(&Class::INFINITE) {
        // The greatest reward is infinite where the goal can be missed: head for where it can be avoided for good.
        let path = Path::Until { hold: hold.clone(), goal: goal.clone(), window: Window::default(), negated: true };
        let avoiding =
            evaluator.measure(&Query { measure: Measure::Probability(path), ..query.clone() }, true, &all)?;
        let safe = crate::model::set_of(all.len(), |state| avoiding.classes[state] == Class::ONE);
        for state in safe.ones() {
            let stays_safe = |&choice: &usize| {
                space.graph.row(choice).iter().all(|edge| avoiding.classes[edge.target as usize] == Class::ONE)
            };
            chosen[state] = space.graph.choices(state).find(stays_safe).unwrap_or(chosen[state]);
        }
        attract(space, safe, &open, &mut chosen, |_, _| true);
    }
    let mut chain = space.graph.skeleton(|node, choice| chosen[node] == choice);
    chain.states = space.graph.states;
    let chain = space.with_choices(chain, space.weights.clone(), &chosen[..space.graph.states]);
    let attained = Evaluator::<F>::new(&chain, evaluator.rewards, evaluator.tolerance, evaluator.limits)?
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
    let (row, reward) =
        (evaluator.space.graph.row(choice), earned.earned.get(choice).copied().unwrap_or(WeightId::ZERO));
    let mut sum = Known {
        class: if reward == WeightId::ZERO { Class::OPEN } else { Class::BETWEEN },
        bounds: Bounds::point(amounts[reward].clone()),
    };
    for edge in row {
        sum.class |= solution.classes[edge.target as usize];
        sum.bounds.add_scaled(&evaluator.table[edge.weight], &solution.bounds[edge.target as usize]);
    }
    Known { bounds: sum.bounds.widened(evaluator.table.roundings + amounts.roundings + row.len() as f64 + 1.0), ..sum }
}

/// Gives each `open` state that can get there a `usable` choice that brings it nearer to the targets.
fn attract(
    space: &StateSpace,
    mut targets: Set,
    open: &Set,
    chosen: &mut [usize],
    usable: impl Fn(usize, usize) -> bool,
) {
    let (predecessors, mut pending) = (Predecessors::of(&space.graph), VecDeque::from_iter(targets.ones()));
    targets.grow(space.graph.nodes());
    while let Some(target) = pending.pop_front() {
        for choice in predecessors.choices_into(target) {
            let node = predecessors.owner(choice);
            if !targets.contains(node) && (node >= space.graph.states || (open.contains(node) && usable(node, choice)))
            {
                targets.insert(node);
                chosen[node] = choice;
                pending.push_back(node);
            }
        }
    }
}
