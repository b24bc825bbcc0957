//! A strategy that needs no memory but the number of steps, by backward induction (Bellman, 1957).

use super::memoryless::confirmed;
use crate::check::evaluator::{Evaluator, unrepresentable};
use crate::check::rules;
use crate::ir::{Accumulation, Direction, Measure, Path, Query};
use crate::model::{Rewards, Set, Table, complement};
use crate::passes::Steps;
use crate::solve::interval::Nature;
use crate::source::Fallible;

#[derive(Clone, Copy)]
struct Rule {
    state: usize,
    from: u64,
    choice: usize,
}

/// Sorted by state and step.
pub(super) fn rules(
    evaluator: &Evaluator<'_, f64>,
    query: &Query,
    precision: f64,
) -> Fallible<Vec<rules::Rule>> {
    let space = evaluator.space;
    let direction = query.direction.unwrap_or(Direction::Max);
    let mut induction = Induction {
        evaluator,
        direction,
        nature: evaluator.nature(query),
        rules: Vec::new(),
        current: vec![None; space.graph.states],
    };
    let none = Set::with_capacity(space.graph.states);
    let indicator =
        |set: &Set| (0..set.len()).map(|state| f64::from(set.contains(state))).collect::<Vec<_>>();
    let by_choice = |rewards: Rewards| {
        let amounts: Table<f64> =
            rewards.amounts.fill().ok_or_else(|| unrepresentable::<f64>("a reward"))?;
        Fallible::Ok(Vec::from_iter(rewards.earned.iter().map(|&id| amounts[id])))
    };
    match &query.measure {
        Measure::Probability(Path::Next(goal)) => {
            _ = induction.backwards(indicator(&evaluator.holds(goal)?), 0..1, &none, None)?
        }
        Measure::Probability(Path::Until { hold, goal, window, negated }) => {
            let Steps { from, to } = evaluator.steps(window)?;
            let goals = evaluator.holds(goal)?;
            let blocked = complement(&evaluator.holds(hold)?);
            let mut values = match to {
                Some(to) => induction.backwards(
                    indicator(&if *negated { complement(&goals) } else { goals.clone() }),
                    from..to,
                    &(&goals | &blocked),
                    None,
                )?,
                None => {
                    let path = Path::until(hold.clone(), goal.clone(), *negated);
                    let unbounded = Query { measure: Measure::Probability(path), ..query.clone() };
                    induction.for_ever(&unbounded, from, precision)?
                }
            };
            // `hold` is needed in every step before the window, but not in its first.
            for steps in [from.saturating_sub(1)..from, 0..from.saturating_sub(1)] {
                let stopped = if steps.end == from { &none } else { &blocked };
                values = induction.backwards(values, steps.clone(), stopped, None)?;
                blocked.ones().for_each(|state| values[state] = f64::from(*negated));
            }
        }
        Measure::Mean(mean) if mean.window.to.is_some() => {
            let earned = by_choice(evaluator.towards(mean, &evaluator.holds(&mean.formula)?))?;
            let steps = evaluator.steps(&mean.window)?.to.unwrap_or(0);
            induction.backwards(indicator(&none), 0..steps, &none, Some(&earned))?;
        }
        Measure::Reward {
            structure,
            accumulation:
                accumulation @ (Accumulation::Cumulative(window) | Accumulation::Instantaneous(window)),
        } if window.to.is_some() => {
            let by_choice = by_choice(evaluator.earned(structure.as_ref(), accumulation)?)?;
            let steps = evaluator.steps(window)?.to.unwrap_or(0);
            match accumulation {
                Accumulation::Cumulative(_) => {
                    induction.backwards(indicator(&none), 0..steps, &none, Some(&by_choice))?
                }
                _ => induction.backwards(
                    (0..none.len())
                        .map(|state| by_choice[space.graph.choices(state).start])
                        .collect(),
                    0..steps,
                    &none,
                    None,
                )?,
            };
        }
        _ => _ = induction.for_ever(query, 0, precision)?,
    }
    let published = |Rule { state, from, choice }| rules::Rule {
        state,
        from,
        choice: Some(choice),
        memory: None,
    };
    Ok(induction.finish().into_iter().map(published).collect())
}

/// Rules are made from the last step backwards.
struct Induction<'a> {
    evaluator: &'a Evaluator<'a, f64>,
    direction: Direction,
    nature: Option<Nature<f64>>,
    rules: Vec<Rule>,
    /// By state, its earliest rule so far.
    current: Vec<Option<usize>>,
}

impl Induction<'_> {
    fn add(&mut self, rule: Rule) {
        match self.current[rule.state].filter(|&known| self.rules[known].choice == rule.choice) {
            Some(known) => self.rules[known].from = rule.from,
            None => {
                self.current[rule.state] = Some(self.rules.len());
                self.rules.push(rule);
            }
        }
    }

    /// From the values of the states after some steps, finds the choices in those steps and the
    /// values before them.
    fn backwards(
        &mut self,
        mut values: Vec<f64>,
        steps: std::ops::Range<u64>,
        frozen: &Set,
        earned: Option<&[f64]>,
    ) -> Fallible<Vec<f64>> {
        let Evaluator { space, table, limits, .. } = self.evaluator;
        let graph = &space.graph;
        let intermediates = space.graph.intermediate_order();
        let nature = self.nature.take();
        let weigh = |choice: usize, values: &[f64]| match &nature {
            Some(nature) => nature.average(graph.row(choice), None, |target| &values[target]),
            None => Ok(graph
                .row(choice)
                .iter()
                .map(|edge| table[edge.weight] * values[edge.target as usize])
                .sum()),
        };
        values.resize(graph.nodes(), 0.0);
        let mut earlier = values.clone();
        for step in steps.clone().rev() {
            let total = Some(steps.end - steps.start);
            limits.report("finding the strategy", steps.end - step, total)?;
            for node in intermediates.iter().map(|&node| node as usize) {
                values[node] = weigh(graph.choices(node).start, &values)?;
            }
            for state in frozen.zeroes() {
                let choices = graph.choices(state);
                let worth = |choice: usize| {
                    weigh(choice, &values)
                        .map(|value| value + earned.map_or(0.0, |earned| earned[choice]))
                };
                let mut best =
                    choices.start + self.current[state].map_or(0, |rule| self.rules[rule].choice);
                earlier[state] = worth(best)?;
                for choice in choices.clone().filter(|_| choices.len() > 1) {
                    let value = worth(choice)?;
                    // A gain of a few roundings is no reason for one more rule.
                    if self.direction.prefers(&value, &earlier[state])
                        && (value - earlier[state]).abs() > 1e-15 * value
                    {
                        best = choice;
                        earlier[state] = value;
                    }
                }
                if choices.len() > 1 {
                    self.add(Rule { state, from: step, choice: best - choices.start });
                }
            }
            std::mem::swap(&mut values, &mut earlier);
        }
        self.nature = nature;
        Ok(values)
    }

    /// The choices from a step on, and the values there.
    fn for_ever(&mut self, query: &Query, from: u64, precision: f64) -> Fallible<Vec<f64>> {
        let space = self.evaluator.space;
        let found = confirmed(self.evaluator, query, precision)?;
        for (state, &(choice, _)) in
            found.iter().enumerate().filter(|&(state, _)| space.graph.choices(state).len() > 1)
        {
            choice.into_iter().for_each(|choice| self.add(Rule { state, from, choice }));
        }
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }

    fn finish(mut self) -> Vec<Rule> {
        let space = self.evaluator.space;
        self.current.iter().flatten().for_each(|&first| self.rules[first].from = 0);
        self.rules.sort_unstable_by_key(|rule| (rule.state, rule.from));
        let mut reached = Set::with_capacity(space.graph.nodes());
        let mut pending = Vec::from_iter(0..space.initial);
        reached.insert_range(..space.initial);
        while let Some(node) = pending.pop() {
            let take_while = self.rules[self.rules.partition_point(|rule| rule.state < node)..]
                .iter()
                .take_while(|rule| rule.state == node);
            let choices = space.graph.choices(node);
            for choice in take_while
                .map(|rule| choices.start + rule.choice)
                .chain((choices.len() == 1).then_some(choices.start))
            {
                pending.extend(space.graph.targets(choice).filter(|&target| !reached.put(target)));
            }
        }
        self.rules.retain(|rule| reached.contains(rule.state));
        self.rules
    }
}
