//! Probabilities and rewards over just the paths that satisfy a condition.
//!
//! In a chain that is a quotient. With choices or intervals, a run that misses the condition starts
//! again (Baier, Klein, Klüppelholz and Märcker, "Computing Conditional Probabilities in Markovian
//! Models Efficiently", 2014).

use super::Followed;
use crate::automaton::Condition;
use crate::check::evaluator::{Evaluator, unrepresentable};
use crate::check::measures::Until;
use crate::check::start::Start;
use crate::ir::{Direction, Expr, Ltl, Measure, Path, Query};
use crate::model::{Edge, Set, Table, WeightId};
use crate::number::{Bounds, Scalar};
use crate::passes::Steps;
use crate::solve::interval::Nature;
use crate::solve::unbounded::{Forever, Unbounded};
use crate::solve::{Class, Known, RewardVector, Solution, Task};
use crate::source::{Code, Failure, Fallible};

/// A conditional query, and where it is asked.
#[derive(Clone, Copy)]
struct Conditional<'a> {
    query: &'a Query,
    measure: &'a Measure,
    condition: &'a Path,
    wanted: &'a Set,
    start: Start,
}

impl<F: Scalar> Evaluator<'_, F> {
    pub(in crate::check) fn conditional(
        &self,
        query: &Query,
        (measure, condition): (&Measure, &Path),
        (wanted, start): (&Set, Start),
        task: Task<'_>,
        nature: Option<&Nature<F>>,
    ) -> Fallible<Solution<F>> {
        let asked = Conditional { query, measure, condition, wanted, start };
        let is_fixed = self.space.graph.is_chain() && nature.is_none();
        let formula = &asked.measure.formulas()[0];
        match asked.measure {
            Measure::Probability(path) if is_fixed => {
                self.conditional_probability(path, asked, task)
            }
            Measure::Probability(_) => self.by_restarts(formula, asked, task, nature),
            Measure::Reward { structure, .. } if is_fixed => {
                self.conditional_reward(structure.as_ref(), formula, asked, task)
            }
            _ => {
                let error = Code::Unsupported
                    .error("with choices or intervals, a conditional reward is not supported");
                Err(error.at(asked.condition.span(), "this is the condition").into())
            }
        }
    }

    fn impossible(&self, condition: &Path, state: usize) -> Failure {
        let error = Code::Undefined.error("the condition has the probability 0");
        self.space
            .locate(error.at(condition.span(), "so nothing is defined under it"), state)
            .into()
    }

    fn conditional_probability(
        &self,
        path: &Path,
        asked: Conditional<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let probability = |path: Path, qualitative: bool| {
            let query = asked.query.about(Measure::Probability(path), self.space.model_type);
            let finer = self.on(self.space, 0.4 * task.tolerance);
            finer.measure_from(asked.start, &query, qualitative, asked.wanted)
        };
        let both = probability(path.and(asked.condition), task.qualitative)?;
        let given = probability(asked.condition.clone(), task.qualitative)?;
        let mut quotient = self.quotient(&both, &given, asked)?;
        let rest = probability(path.clone().negated().and(asked.condition), true)?;
        let certain = asked.wanted.ones().filter(|&state| rest.classes[state] == Class::ZERO);
        certain.for_each(|state| quotient.pin(state, Class::ONE));
        Ok(quotient)
    }

    fn quotient(
        &self,
        part: &Solution<F>,
        given: &Solution<F>,
        asked: Conditional<'_>,
    ) -> Fallible<Solution<F>> {
        let mut quotient = part.clone();
        for state in asked.wanted.ones() {
            match (part.classes[state], &given.bounds[state]) {
                _ if given.classes[state] == Class::ZERO => {
                    return Err(self.impossible(asked.condition, state));
                }
                // Only the classes have been found.
                (Class::BETWEEN, given) if given.upper.is_zero() => {}
                (Class::BETWEEN, given) if given.lower.is_zero() => {
                    return Err(unrepresentable::<F>("a probability").into());
                }
                (Class::BETWEEN, given) => quotient.bounds[state] = part.bounds[state].ratio(given),
                _ => {}
            }
        }
        Ok(quotient)
    }

    fn by_restarts(
        &self,
        formula: &Ltl,
        asked: Conditional<'_>,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
    ) -> Fallible<Solution<F>> {
        let condition = &asked.condition.formula();
        let followed =
            [formula, condition].map(|formula| Followed { formula, ends_a_reward: false });
        let product = self.product(&followed, asked.wanted, true, asked.condition.span())?;
        let graph = &product.space.graph;
        let homes = |condition: &Condition| {
            Fallible::Ok(product.states_of(&product.homes(graph, condition, self.limits)?))
        };
        let negated = task.direction == Direction::Min;
        let goals = homes(&Condition::All(vec![
            product.condition(0).negated_if(negated),
            product.condition(1).clone(),
        ]))?;
        let met = homes(product.condition(1))?;
        let missed = homes(&product.condition(1).negated_if(true))?;
        let known: Vec<Class> = (0..graph.states)
            .map(|state| if goals.contains(state) { Class::of(!negated) } else { Class::OPEN })
            .collect();

        let mut solution = Solution::of(self.by_state(|_| Class::OPEN));
        for (copy, state) in asked.wanted.ones().enumerate() {
            if asked.start == Start::Drawn && copy > 0 {
                solution.set(state, solution.known(0));
                continue;
            }
            let is_drawn = asked.start == Start::Drawn;
            let row = if is_drawn { self.space.start_row() } else { vec![Edge::surely(copy)] };
            if graph.reachable(row.iter().map(|edge| edge.target as usize)).is_disjoint(&met) {
                return Err(self.impossible(asked.condition, state));
            }
            let mut restarting = graph.extended(|node, graph| {
                if missed.contains(node) {
                    graph.edges.extend(&row);
                    graph.end_choice();
                }
            });
            let root = restarting.add_node(&row) as usize;
            let problem = Unbounded {
                graph: &restarting,
                ..self.unbounded(Forever::Worth(Class::of(negated)), task, nature)
            };
            solution.set(state, problem.solve(known.clone())?.known(root));
        }
        Ok(solution)
    }

    /// What is earned counts with the probability that the run then meets the condition.
    fn conditional_reward(
        &self,
        structure: Option<&Expr>,
        until: &Ltl,
        asked: Conditional<'_>,
        task: Task<'_>,
    ) -> Fallible<Solution<F>> {
        let condition = &asked.condition.formula();
        let followed = [
            Followed { formula: until, ends_a_reward: true },
            Followed { formula: condition, ends_a_reward: false },
        ];
        let product = self.product(&followed, asked.wanted, true, asked.condition.span())?;
        let task = task.scaled(0.25);
        let inner = self.on(&product.space, task.tolerance);
        let all = &inner.all_states();
        let homes = product.homes(&product.space.graph, product.condition(1), self.limits)?;
        let goal = &product.states_of(&homes);
        let meeting = Until { hold: all, goal, steps: Steps::FOR_EVER, negated: false };
        let chances = inner.until(meeting, Task { qualitative: false, ..task }, None, all)?;

        let incomes = inner.incomes(structure, &chances)?;
        let id = |(state, income): (usize, &Bounds<F>)| {
            if income.upper.is_zero() { WeightId::ZERO } else { WeightId(state as u32 + 2) }
        };
        let earned: Vec<WeightId> = incomes.iter().enumerate().map(id).collect();
        let has_ended = |state: usize| {
            product.verdict(state, 0) == Some(true) || chances.classes[state] == Class::ZERO
        };
        let total = |end: fn(&Bounds<F>) -> &F| {
            let values =
                [F::zero(), F::one()].into_iter().chain(incomes.iter().map(end).cloned()).collect();
            let rewards =
                RewardVector { earned: &earned, amounts: Table { values, roundings: 0.0 } };
            let problem = Unbounded {
                rewards: Some(&rewards),
                ..inner.unbounded(Forever::Worth(Class::INFINITE), task, None)
            };
            problem.solve(
                inner.by_state(|state| if has_ended(state) { Class::ZERO } else { Class::OPEN }),
            )
        };
        let mut part = total(|income| &income.upper)?;
        for (state, least) in total(|income| &income.lower)?.bounds.into_iter().enumerate() {
            let bounds = Bounds { lower: least.lower, upper: part.bounds[state].upper.clone() };
            part.set(state, Known { class: part.classes[state], bounds });
        }
        let mut sides = [&part, &chances].map(|side| self.at_starts(asked.wanted, side));
        for side in sides.iter_mut().filter(|_| asked.start == Start::Drawn) {
            self.mix(side, None)?;
        }
        self.quotient(&sides[0], &sides[1], asked)
    }

    /// By state of a chain, its rewards and those of its edges, each times the chance that follows it.
    fn incomes(&self, structure: Option<&Expr>, chances: &Solution<F>) -> Fallible<Vec<Bounds<F>>> {
        let graph = &self.space.graph;
        let Some(number) = structure.and_then(Expr::as_integer) else {
            return Ok(chances.bounds[..graph.states].to_vec());
        };
        let rewards = self.space.rewards_by_edge(&self.rewards[number as usize - 1])?;
        let amounts: Table<F> =
            rewards.amounts.fill().ok_or_else(|| unrepresentable::<F>("a reward"))?;
        let income = |state: usize| {
            let mut sum = Bounds::zero();
            sum.add_scaled(&amounts[rewards.in_state[state]], &chances.bounds[state]);
            let mut earns =
                rewards.in_state[state] != WeightId::ZERO && chances.classes[state].is_positive();
            for index in graph.edge_range(state) {
                let Edge { target, weight } = graph.edges[index];
                sum.add_scaled(
                    &amounts[rewards.on_edge[index]].times(&self.table[weight]),
                    &chances.bounds[target as usize],
                );
                earns |= rewards.on_edge[index] != WeightId::ZERO
                    && chances.classes[target as usize].is_positive();
            }
            let roundings = amounts.roundings
                + self.table.roundings
                + graph.edge_range(state).len() as f64
                + 3.0;
            if earns { sum.widened(roundings) } else { Bounds::zero() }
        };
        Ok(self.by_state(income))
    }
}
