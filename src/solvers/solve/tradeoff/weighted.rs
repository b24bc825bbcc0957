//! The strategy that is best for a weighted sum of totals, with a bound for all strategies.
//!
//! Each total is a cost, negated if it is to be large. The solvers need costs of 0 or more. So a
//! total that is to be large is written as its greatest value minus the regrets of the choices that
//! are made (potential-based shaping; Ng, Harada and Russell, 1999).

use crate::ir::Direction;
use crate::model::{Graph, Predecessors, Rewards, Set, Table, WeightId, set_of};
use crate::number::{Rational, Real, Scalar};
use crate::solve::unbounded::{Forever, Ranking, Unbounded};
use crate::solve::{Class, RewardVector, Solution, Task};
use crate::source::{Code, Failure, Fallible};

/// What a run earns on its way to the sink.
pub struct Total {
    pub rewards: Rewards,
    pub direction: Direction,
    /// Whether it is 1 on some choices into the sink, and 0 on all others.
    pub is_probability: bool,
}

/// A total as `offset`, or more, plus the expected sum of `costs`.
struct Shaped<F> {
    offset: Rational,
    /// By choice.
    costs: Vec<F>,
    amounts: Table<F>,
}

/// A model in which a strategy must reach the sink.
pub struct Weighted<'a, F> {
    graph: &'a Graph,
    table: &'a Table<F>,
    /// The node where runs begin, and the sink.
    ends: [usize; 2],
    pub(super) totals: &'a [Total],
    shaped: Vec<Shaped<F>>,
    predecessors: Predecessors,
    pub(super) task: Task<'a>,
    /// Lets the caller change choices into ones that are just as good.
    tidy: &'a dyn Fn(&mut [usize]),
}

/// What one strategy attains, by total.
pub(super) struct Attained {
    pub values: Vec<Real>,
    /// Each is at least the true cost.
    pub costs: Vec<Rational>,
}

pub(super) fn imprecise() -> Failure {
    Code::Precision.error("the trade-off cannot be computed accurately enough").into()
}

fn fraction<F: Scalar>(number: &F) -> Fallible<Rational> {
    F::enclosing(number, number).exact().cloned().ok_or_else(imprecise)
}

impl<'a, F: Scalar> Weighted<'a, F> {
    /// Every total that is to be large must be finite under all strategies.
    pub fn new(
        graph: &'a Graph,
        table: &'a Table<F>,
        ends: [usize; 2],
        totals: &'a [Total],
        task: Task<'a>,
        tidy: &'a dyn Fn(&mut [usize]),
    ) -> Fallible<Self> {
        let predecessors = Predecessors::of(graph);
        let mut weighted =
            Weighted { graph, table, ends, totals, shaped: Vec::new(), predecessors, task, tidy };
        weighted.shaped =
            totals.iter().map(|total| weighted.shape(total)).collect::<Fallible<_>>()?;
        Ok(weighted)
    }

    fn problem<'p>(
        &'p self,
        rewards: &'p RewardVector<'p, F>,
        direction: Direction,
    ) -> Unbounded<'p, F> {
        let is_max = direction == Direction::Max;
        let forever = if is_max { Forever::Total } else { Forever::Worth(Class::INFINITE) };
        // The errors of several solutions add up, and strategies are read off them.
        let tolerance = (0.01 * self.task.tolerance).max(1000.0 * F::UNIT);
        let task = Task { direction, tolerance, ..self.task };
        let (graph, table, rewards) = (self.graph, self.table, Some(rewards));
        Unbounded { graph, table, rewards, nature: None, has_rates: false, forever, task }
    }

    fn until_sink(&self) -> Vec<Class> {
        (0..self.graph.nodes())
            .map(|node| if node == self.ends[1] { Class::ZERO } else { Class::OPEN })
            .collect()
    }

    fn shape(&self, total: &Total) -> Fallible<Shaped<F>> {
        let amounts: Table<F> = total.rewards.amounts.fill().ok_or_else(|| {
            let code = if F::EXACT { Code::NotExact } else { Code::Precision };
            code.error("a reward of the model is no fraction of a usual size")
        })?;
        let rewards = RewardVector { earned: &total.rewards.earned, amounts: amounts.clone() };
        let earned = |choice: usize| rewards.of(choice).cloned().unwrap_or_else(F::zero);
        if total.direction == Direction::Min {
            let costs = (0..self.graph.choice_count()).map(earned).collect();
            return Ok(Shaped { offset: Rational::zero(), costs, amounts });
        }

        // The greatest values are not exact, so a regret may come out negative. Those are summed apart.
        let greatest = self.problem(&rewards, Direction::Max).solve(self.until_sink())?;
        let potential = |node: usize| &greatest.bounds[node].upper;
        let mut costs = Vec::new();
        let mut excesses = Vec::new();
        for node in 0..self.graph.nodes() {
            for choice in self.graph.choices(node) {
                let row = self.graph.row(choice);
                let mut lost = F::zero();
                let mut gained = earned(choice);
                for edge in row {
                    let change = potential(edge.target as usize)
                        .minus(potential(node))
                        .times(&self.table[edge.weight]);
                    if change < F::zero() {
                        lost = lost.minus(&change)
                    } else {
                        gained = gained.plus(&change)
                    }
                }
                let roundings = self.table.roundings + amounts.roundings + row.len() as f64 + 2.0;
                let gained = if gained.is_zero() { gained } else { gained.raised(roundings) };
                let regret = lost.lowered(roundings).minus(&gained);
                let is_negative = regret < F::zero();
                excesses.push(if is_negative { F::zero().minus(&regret) } else { F::zero() });
                costs.push(if is_negative { F::zero() } else { regret });
            }
        }
        let start = self.ends[0];
        let (excess, _) = self.optimise(excesses, 1.0, Direction::Max)?;
        if [&greatest, &excess].iter().any(|solution| solution.classes[start] == Class::INFINITE) {
            return Err(imprecise());
        }
        let most = fraction(potential(start))?.plus(&fraction(&excess.bounds[start].upper)?);
        Ok(Shaped { offset: -most, costs, amounts })
    }

    /// `costs` is by choice, and each may be off by so many `roundings`.
    fn optimise(
        &self,
        costs: Vec<F>,
        roundings: f64,
        direction: Direction,
    ) -> Fallible<(Solution<F>, Ranking)> {
        let id = |(choice, cost): (usize, &F)| {
            if cost.is_zero() { WeightId::ZERO } else { WeightId(choice as u32 + 2) }
        };
        let earned: Vec<WeightId> = costs.iter().enumerate().map(id).collect();
        let values = [F::zero(), F::one()].into_iter().chain(costs).collect();
        let rewards = RewardVector { earned: &earned, amounts: Table { values, roundings } };
        let mut problem = self.problem(&rewards, direction);
        if direction == Direction::Max && !F::EXACT {
            // Only errors are maximised, and their size is enough.
            problem.task.tolerance = 0.1;
        }
        let solution = problem.solve(self.until_sink())?;
        let ranking = problem.ranking(&solution)?;
        Ok((solution, ranking))
    }

    /// A bound below the weighted cost of every strategy, and by node the choices of one that comes
    /// close. `None` if no strategy surely reaches the sink.
    pub fn best_for(&self, weights: &[Rational]) -> Fallible<Option<(Rational, Vec<usize>)>> {
        let greatest = weights.iter().max().filter(|number| !Scalar::is_zero(*number));
        let scale = greatest.cloned().unwrap_or_else(Rational::one);
        // Leaving out what is too small for this arithmetic only lowers the bound.
        let rounded = |weight: &Rational| {
            F::from_real(&Real::Exact(weight.over(&scale))).unwrap_or_else(F::zero)
        };
        let factors: Vec<F> = weights.iter().map(rounded).collect();
        let cost = |choice: usize| {
            let terms = self.shaped.iter().zip(&factors);
            let terms = terms.map(|(shaped, factor)| shaped.costs[choice].times(factor));
            terms
                .filter(|term| !term.left_range() || *term > F::one())
                .fold(F::zero(), |sum, term| sum.plus(&term))
        };
        let roundings = self.shaped.iter().map(|shaped| shaped.amounts.roundings + 4.0).sum();
        let costs = (0..self.graph.choice_count()).map(cost).collect();
        let (solution, Ranking { mut best, may_be_best }) =
            self.optimise(costs, roundings, Direction::Min)?;
        let [start, sink] = self.ends;
        if solution.classes[start] == Class::INFINITE {
            return Ok(None);
        }
        let is_usable = |node: usize, choice: usize| {
            may_be_best.contains(choice) && solution.classes[node] != Class::INFINITE
        };
        self.predecessors.attract(set_of(best.len(), |node| node == sink), &mut best, is_usable);
        (self.tidy)(&mut best);
        let offsets: Vec<Rational> =
            self.shaped.iter().map(|shaped| shaped.offset.clone()).collect();
        let bound = fraction(&solution.bounds[start].lower)?
            .times(&scale)
            .plus(&super::dot(weights, &offsets));
        Ok(Some((bound, best)))
    }

    pub(super) fn attained_by(&self, chosen: &[usize]) -> Fallible<Attained> {
        let [start, sink] = self.ends;
        let chain = &Graph {
            states: self.graph.states,
            ..self.graph.skeleton(|node, choice| chosen[node] == choice)
        };
        let visited: Set = chain.reachable([start]);
        let is_open = |node: usize| visited.contains(node) && node != sink;
        let mut attained = Attained { values: Vec::new(), costs: Vec::new() };
        for (total, shaped) in self.totals.iter().zip(&self.shaped) {
            let earned = |choice: &usize| {
                total.rewards.earned.get(*choice).copied().unwrap_or(WeightId::ZERO)
            };
            let earned: Vec<WeightId> = chosen.iter().map(earned).collect();
            let rewards = RewardVector { earned: &earned, amounts: shaped.amounts.clone() };
            let known = (0..chain.nodes())
                .map(|node| if is_open(node) { Class::OPEN } else { Class::ZERO });
            let mut solution = Unbounded { graph: chain, ..self.problem(&rewards, Direction::Min) }
                .solve(known.collect())?;
            if solution.classes[start] == Class::INFINITE {
                return Err(imprecise());
            }
            let mut last =
                visited.ones().filter(|&node| is_open(node) && chain.successors(node).eq([sink]));
            if total.is_probability && last.all(|node| earned[node] == WeightId::ONE) {
                solution.pin(start, Class::ONE);
            }
            let bounds = &solution.bounds[start];
            attained.values.push(solution.real(start));
            attained.costs.push(match total.direction {
                Direction::Min => fraction(&bounds.upper)?,
                Direction::Max => -fraction(&bounds.lower)?,
            });
        }
        Ok(attained)
    }
}
