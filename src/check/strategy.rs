//! The choices that attain the value of a query.

use super::evaluator::Evaluator;
use super::evaluator::unrepresentable;
use super::memoryless::memoryless;
use crate::explore::StateSpace;
use crate::ir::{self, Accumulation, Direction, Measure, Path, Query, Window};
use crate::limits::Limits;
use crate::model::{Set, Table, complement};
use crate::number::{Rational, Wide};
use crate::passes::Steps;
use crate::source::{Code, Diagnostic, Fallible, Span};

/// From step `from` on, and until the state's next rule, take this one of its choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub state: usize,
    pub from: u64,
    pub choice: usize,
}

/// Sorted. States without a choice that matters, and those that the strategy never reaches, have no
/// rule.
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
    if space.tests.is_some() && !space.graph.is_chain() {
        let error = Diagnostic::error(Code::Unsupported, "a model with tests has no strategy");
        return Err(error.at(span, "the best choice depends on the time since each test").into());
    }
    if space.weights.has_intervals() {
        return refuse("against intervals");
    }
    let evaluator = &Evaluator::new(space, rewards, 1e-10, limits)?;
    let direction = query.direction.unwrap_or(Direction::Max);
    let mut plan =
        Plan { evaluator, direction, rules: Vec::new(), current: vec![None; space.graph.states] };
    let none = Set::with_capacity(space.graph.states);
    let indicator =
        |set: &Set| (0..set.len()).map(|state| f64::from(set.contains(state))).collect::<Vec<_>>();
    if space.graph.is_chain() {
        return Ok(Vec::new());
    }
    match &query.measure {
        Measure::Probability(Path::Next(goal)) => {
            _ = plan.backwards(indicator(&evaluator.holds(goal)?), 0..1, &none, None)?
        }
        Measure::Probability(Path::Until { hold, goal, window, negated }) => {
            let Steps { from, to } = evaluator.steps(window)?;
            let goals = evaluator.holds(goal)?;
            let blocked = complement(&evaluator.holds(hold)?);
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
                    plan.for_ever(
                        &Query { measure: Measure::Probability(path), ..query.clone() },
                        from,
                        precision,
                    )?
                }
            };
            // `hold` is needed in every step before the window, but not in its first.
            for steps in [from.saturating_sub(1)..from, 0..from.saturating_sub(1)] {
                values = plan.backwards(
                    values,
                    steps.clone(),
                    if steps.end == from { &none } else { &blocked },
                    None,
                )?;
                blocked.ones().for_each(|state| values[state] = f64::from(*negated));
            }
        }
        Measure::Reward { accumulation: Accumulation::Until { .. }, .. } => {
            _ = plan.for_ever(query, 0, precision)?
        }
        Measure::Reward {
            structure,
            accumulation:
                accumulation @ (Accumulation::Cumulative(window) | Accumulation::Instantaneous(window)),
        } if window.to.is_some() => {
            let earned = evaluator.earned(structure.as_ref(), accumulation)?;
            let steps = evaluator.steps(window)?.to.unwrap_or(0);
            let amounts: Table<f64> =
                earned.amounts.fill().ok_or_else(|| unrepresentable::<f64>("a reward"))?;
            let by_choice: Vec<f64> = earned.earned.iter().map(|&id| amounts[id]).collect();
            match accumulation {
                Accumulation::Cumulative(_) => {
                    plan.backwards(indicator(&none), 0..steps, &none, Some(&by_choice))?
                }
                _ => plan.backwards(
                    (0..none.len())
                        .map(|state| by_choice[space.graph.choices(state).start])
                        .collect(),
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
        let weigh = |choice: usize, values: &[f64]| {
            graph
                .row(choice)
                .iter()
                .map(|edge| table[edge.weight] * values[edge.target as usize])
                .sum::<f64>()
        };
        values.resize(graph.nodes(), 0.0);
        let mut earlier = values.clone();
        for step in steps.clone().rev() {
            limits.report(
                "finding the strategy",
                steps.end - step,
                Some(steps.end - steps.start),
            )?;
            intermediates.iter().for_each(|&node| {
                values[node as usize] = weigh(graph.choices(node as usize).start, &values)
            });
            for state in frozen.zeroes() {
                let choices = graph.choices(state);
                let worth = |choice: usize| {
                    weigh(choice, &values) + earned.map_or(0.0, |earned| earned[choice])
                };
                let mut best =
                    choices.start + self.current[state].map_or(0, |rule| self.rules[rule].choice);
                earlier[state] = worth(best);
                for (choice, value) in choices
                    .clone()
                    .filter(|_| choices.len() > 1)
                    .map(|choice| (choice, worth(choice)))
                {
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
        Ok(values)
    }

    /// The choices from a step on, and the values there.
    fn for_ever(&mut self, query: &Query, from: u64, precision: f64) -> Fallible<Vec<f64>> {
        let Evaluator { space, rewards, limits, .. } = *self.evaluator;
        let mut found = memoryless(self.evaluator, query, precision)?;
        if found.is_none() {
            found = memoryless(
                &Evaluator::<Wide>::new(space, rewards, 1e-25, limits)?,
                query,
                precision,
            )?;
        }
        if let (None, Ok(exact)) = (&found, Evaluator::<Rational>::new(space, rewards, 0.0, limits))
        {
            found = memoryless(&exact, query, precision)?;
        }
        let found = found.ok_or_else(|| {
            Diagnostic::error(Code::Precision, "no strategy could be confirmed to attain the value")
        })?;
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
            let own = self.rules[self.rules.partition_point(|rule| rule.state < node)..]
                .iter()
                .take_while(|rule| rule.state == node);
            let choices = space.graph.choices(node);
            for choice in own
                .map(|rule| choices.start + rule.choice)
                .chain((choices.len() == 1).then_some(choices.start))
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
