//! The best choice in each state, for a query without a bound.
//!
//! Choices that look best within the bounds can still lose everything, by going round in a cycle.
//! So they are solved again as a chain, and are given out only if that confirms them.

use crate::check::evaluator::Evaluator;
use crate::check::measures::earnings;
use crate::ir::{Accumulation, Direction, Expr, Measure, Path, Query};
use crate::model::{EndComponent, Predecessors, Rewards, Set, WeightId, set_of, without};
use crate::number::{Rational, Scalar, Wide};
use crate::solve::unbounded::{Forever, Ranking, Unbounded};
use crate::solve::{Class, Solution};
use crate::source::{Code, Diagnostic, Fallible};

/// By state: which of its choices to take, unless the query is decided there, and its value.
type Memoryless = Vec<(Option<usize>, f64)>;

pub(super) fn unconfirmed() -> Diagnostic {
    Code::Precision.error("no strategy could be confirmed to attain the value")
}

/// Tries ever more precise arithmetic.
pub(super) fn confirmed(
    evaluator: &Evaluator<'_, f64>,
    query: &Query,
    precision: f64,
) -> Fallible<Memoryless> {
    let mut found = attempt(evaluator, query, precision)?;
    if found.is_none() {
        found = attempt(&evaluator.in_numbers::<Wide>(1e-25)?, query, precision)?;
    }
    if let (None, Ok(exact)) = (&found, evaluator.in_numbers::<Rational>(0.0)) {
        found = attempt(&exact, query, precision)?;
    }
    Ok(found.ok_or_else(unconfirmed)?)
}

/// `None` if this arithmetic cannot tell the best choices apart.
fn attempt<F: Scalar>(
    evaluator: &Evaluator<'_, F>,
    query: &Query,
    precision: f64,
) -> Fallible<Option<Memoryless>> {
    let space = evaluator.space;
    let all = evaluator.all_states();
    let optimum = evaluator.measure(query, false, &all)?;
    let Some((chosen, open)) = choices(evaluator, query, &optimum)? else { return Ok(None) };
    let mut chain = space.graph.skeleton(|node, choice| chosen[node] == choice);
    chain.states = space.graph.states;
    let chain = space.with_choices(chain, space.weights.clone(), &chosen[..space.graph.states]);
    let attained = evaluator.on(&chain, evaluator.tolerance).measure(query, false, &all)?;
    let is_confirmed = all.ones().all(|state| {
        let mut both = attained.bounds[state].clone();
        both.include(optimum.bounds[state].clone());
        attained.classes[state] == optimum.classes[state]
            && (optimum.classes[state] != Class::BETWEEN || both.relative_width() <= precision)
    });
    let entry = |state: usize| {
        let offset = open.contains(state).then(|| chosen[state] - space.graph.choices(state).start);
        (offset, optimum.bounds[state].lower.to_f64())
    };
    Ok(is_confirmed.then(|| all.ones().map(entry).collect()))
}

/// A choice for each node, and the states in which it matters.
fn choices<F: Scalar>(
    evaluator: &Evaluator<'_, F>,
    query: &Query,
    optimum: &Solution<F>,
) -> Fallible<Option<(Vec<usize>, Set)>> {
    let task = evaluator.task(query, false);
    let nature = evaluator.nature(query);
    let earned = match &query.measure {
        Measure::Reward { structure, accumulation } => {
            evaluator.earned(structure.as_ref(), accumulation)?
        }
        Measure::LongRun(formula) => evaluator
            .holds(formula)
            .map(|holds| evaluator.per_step(|state| holds.contains(state)))?,
        Measure::Mean(mean) => evaluator.towards(mean, &evaluator.holds(&mean.formula)?),
        _ => evaluator.per_step(|_| false),
    };
    let rewards = &earnings(&earned, task)?;
    let predecessors = &Predecessors::of(&evaluator.space.graph);
    if query.measure.is_long_run() {
        // A frequency is scaled, so its values are found again as they are earned.
        let is_probability = query.measure.is_probability();
        let problem = evaluator.unbounded(Forever::Average { rewards, is_probability }, task, None);
        let averages = problem.solve(Vec::new())?;
        let Ranking { mut best, may_be_best } = problem.ranking(&averages)?;
        let Some(stays) = problem.best_stays(rewards, is_probability, &averages)? else {
            return Ok(None);
        };
        stays.iter().for_each(|&(node, choice)| best[node] = choice);
        predecessors.attract(stays.iter().map(|stay| stay.0).collect(), &mut best, |_, choice| {
            may_be_best.contains(choice)
        });
        return Ok(Some((best, evaluator.all_states())));
    }
    let problem = Unbounded {
        rewards: Some(rewards),
        ..evaluator.unbounded(Forever::Total, task, nature.as_ref())
    };
    let mut chooser =
        Chooser { evaluator, query, optimum, predecessors, ranking: problem.ranking(optimum)? };
    let maximises = task.direction == Direction::Max;
    let open = match &query.measure {
        Measure::Probability(Path::Until { hold, goal, negated, .. }) => {
            chooser.until(hold, goal, *negated != maximises)?
        }
        Measure::Reward { accumulation: Accumulation::Until { hold, goal }, .. } => {
            chooser.until(hold, goal, !maximises)?
        }
        // For the least total, the choices that look best are best.
        _ => {
            maximises.then(|| chooser.greatest_total(&earned));
            evaluator.all_states()
        }
    };
    Ok(Some((chooser.ranking.best, open)))
}

/// Mends the choices that look best, so that they get where they must.
struct Chooser<'a, 'e, F> {
    evaluator: &'a Evaluator<'e, F>,
    query: &'a Query,
    optimum: &'a Solution<F>,
    predecessors: &'a Predecessors,
    ranking: Ranking,
}

impl<F: Scalar> Chooser<'_, '_, F> {
    /// Returns the states in which the until is undecided.
    fn until(&mut self, hold: &Expr, goal: &Expr, must_arrive: bool) -> Fallible<Set> {
        let graph = &self.evaluator.space.graph;
        let goals = self.evaluator.holds(goal)?;
        let open = without(&self.evaluator.holds(hold)?, &goals);
        let is_open = |node: usize| node >= graph.states || open.contains(node);
        let Ranking { best, may_be_best } = &mut self.ranking;
        if must_arrive {
            self.predecessors
                .attract(goals, best, |node, choice| is_open(node) && may_be_best.contains(choice));
        } else if self.optimum.classes.contains(&Class::INFINITE) {
            // The greatest reward is infinite where the goal can be missed: head for where it can be
            // avoided for good.
            let path = Path::until(hold.clone(), goal.clone(), true);
            let query = Query { measure: Measure::Probability(path), ..self.query.clone() };
            let avoiding = self.evaluator.measure(&query, true, &self.evaluator.all_states())?;
            let is_safe = |node: usize| avoiding.classes[node] == Class::ONE;
            let safe = set_of(graph.states, is_safe);
            for state in safe.ones() {
                let stays_safe = |&choice: &usize| {
                    graph.row(choice).iter().all(|edge| is_safe(edge.target as usize))
                };
                best[state] = graph.choices(state).find(stays_safe).unwrap_or(best[state]);
            }
            self.predecessors.attract(safe, best, |node, _| is_open(node));
        }
        Ok(open)
    }

    /// An infinite total heads for an end component that earns, and any other for where nothing is left.
    fn greatest_total(&mut self, rewards: &Rewards) {
        let graph = &self.evaluator.space.graph;
        let Ranking { best, may_be_best } = &mut self.ranking;
        let classes = &self.optimum.classes;
        let exhausted = set_of(graph.nodes(), |node| classes[node] == Class::ZERO);
        self.predecessors.attract(exhausted, best, |node, choice| {
            classes[node] != Class::INFINITE && may_be_best.contains(choice)
        });

        let earns =
            |choice: &usize| rewards.earned.get(*choice).is_some_and(|&id| id != WeightId::ZERO);
        let mut earning = Set::with_capacity(graph.nodes());
        let mut inside = Set::with_capacity(graph.nodes());
        let mut staying = Set::with_capacity(graph.choice_count());
        for EndComponent { nodes, choices } in EndComponent::all(graph, |_| true) {
            let choices = choices.iter().map(|&choice| choice as usize);
            let Some(choice) = choices.clone().find(earns) else { continue };
            best[self.predecessors.owner(choice)] = choice;
            earning.insert(self.predecessors.owner(choice));
            inside.extend(nodes.iter().map(|&node| node as usize));
            staying.extend(choices);
        }
        self.predecessors.attract(earning, best, |node, choice| {
            !inside.contains(node) || staying.contains(choice)
        });
    }
}
