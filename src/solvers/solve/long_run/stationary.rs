//! The stationary distribution of each closed class of a chain. With it, a long-run value is one
//! sum.
//!
//! It comes from elimination, or from Gauss-Seidel on the balance equations with an error bound
//! found afterwards. Suppose that the flow into each node is within a relative δ of the flow out.
//! Fix one node, the pivot. The error at any other node is then at most δ times the flow there,
//! weighted by the number of jumps since the pivot. That number is a mean hitting time in the
//! time-reversed chain, which the ordinary solvers bound.

use crate::model::{Components, Edge, Graph, Table, WeightId};
use crate::number::{Bounds, Scalar};
use crate::solve::linear::anderson::Anderson;
use crate::solve::linear::elimination::{Budget, Factors, Stop};
use crate::solve::linear::system::{Equations, NO_EXIT, System, Target};
use crate::solve::linear::{portfolio, renewal};
use crate::solve::{Class, Known, RewardVector, Task};
use crate::source::Fallible;
use sprs::CsMat;

/// Flows below this could lose their relative accuracy in a product.
const LEAST_FLOW: f64 = 1e-250;
const SWEEPS_PER_STEP: u64 = 4;

pub struct Stationary {
    classes: Vec<ClosedClass>,
}

struct ClosedClass {
    members: Vec<u32>,
    /// The members that are states, each with a multiple of its stationary probability.
    shares: Vec<(u32, Bounds<f64>)>,
}

impl Stationary {
    /// `None` if doubles do not give it within the tolerance at a fair cost.
    pub fn of(graph: &Graph, table: &Table<f64>, task: Task<'_>) -> Fallible<Option<Stationary>> {
        let components = Components::of(graph, |_| true);
        let mut positions = vec![0; graph.nodes()];
        let mut classes = Vec::new();
        for members in components.closed(graph) {
            (0..).zip(members).for_each(|(position, &node)| positions[node as usize] = position);
            let mut equations = Equations::new(table, members.len(), 0);
            for &node in members {
                let row = graph.row(graph.choices(node as usize).start);
                equations.push(NO_EXIT, row, |target| Target::Node(positions[target]));
                equations.end_node();
            }
            let Some(times) = sojourn_times(&equations.system, task)? else { return Ok(None) };
            let shares = members.iter().copied().zip(times);
            let shares = shares.filter(|&(node, _)| (node as usize) < graph.states);
            classes.push(ClosedClass { members: members.to_vec(), shares: shares.collect() });
        }
        Ok(Some(Stationary { classes }))
    }

    /// The nodes of each closed class, and what they earn in the long run.
    pub fn averages<F: Scalar>(
        &self,
        rewards: &RewardVector<'_, F>,
        is_probability: bool,
    ) -> impl Iterator<Item = (&[u32], Known<F>)> {
        self.classes.iter().map(move |ClosedClass { members, shares }| {
            let always_earns = |amount: WeightId| {
                shares.iter().all(|&(state, _)| rewards.id(state as usize) == amount)
            };
            if always_earns(WeightId::ZERO) || (is_probability && always_earns(WeightId::ONE)) {
                return (&members[..], Known::of(Class::of(!always_earns(WeightId::ZERO))));
            }
            let mut earned = Bounds::<F>::zero();
            let mut elapsed = Bounds::zero();
            for (state, share) in shares {
                let share =
                    Bounds { lower: F::from_f64(share.lower), upper: F::from_f64(share.upper) };
                rewards
                    .of(*state as usize)
                    .into_iter()
                    .for_each(|amount| earned.add_scaled(amount, &share));
                elapsed.add_scaled(&F::one(), &share);
            }
            let roundings = shares.len() as f64 + rewards.amounts.roundings + 1.0;
            let bounds = earned.widened(roundings).ratio(&elapsed.widened(roundings));
            (&members[..], Known { class: Class::BETWEEN, bounds })
        })
    }
}

/// By node of an irreducible chain, a multiple of the time that it spends there. The two methods
/// take turns.
fn sojourn_times(system: &System<f64>, task: Task<'_>) -> Fallible<Option<Vec<Bounds<f64>>>> {
    if system.graph.nodes() == 1 {
        return Ok(Some(vec![Bounds::point(1.0)]));
    }
    let cut = renewal::cut(system, |node| node, 0).0;
    let inflows = renewal::inflows(system);
    let mut balance = Balance { system, inflows, flows: vec![1.0; system.graph.nodes()] };
    for sweeps in [0, 1000, 4000, 16_000] {
        if let Some(times) = balance.solve(sweeps, task)? {
            return Ok(Some(times));
        }
        let budget = &mut Budget::new((sweeps * system.size() / 4).max(500_000), task.limits);
        let eliminated = Factors::new(&cut, |node| node, budget)
            .and_then(|factors| Ok((factors.occupation(0)?, factors.roundings)));
        match eliminated {
            Ok((times, roundings)) => {
                let roundings = 2.0 * roundings + cut.sensitivity();
                return Ok(Some(
                    times.iter().map(|time| Bounds::around(time, roundings)).collect(),
                ));
            }
            Err(Stop::Limit(failure)) => return Err(failure),
            Err(Stop::Inaccurate) => break,
            Err(Stop::OverBudget) => {}
        }
    }
    Ok(None)
}

struct Balance<'a> {
    system: &'a System<f64>,
    inflows: CsMat<f64>,
    /// By node, an estimate of how often the chain jumps there.
    flows: Vec<f64>,
}

impl Balance<'_> {
    fn inflow(&self, node: usize, flows: &[f64]) -> f64 {
        self.inflows.outer_view(node).map_or(0.0, |column| {
            column.iter().map(|(source, chance)| chance * flows[source]).sum()
        })
    }

    fn solve(&mut self, sweeps: u64, task: Task<'_>) -> Fallible<Option<Vec<Bounds<f64>>>> {
        let mut anderson = Anderson::default();
        let mut target = (1e-5 * task.tolerance).max(1e-14);
        for step in 0..sweeps / SWEEPS_PER_STEP {
            task.limits.report("iterating", step * SWEEPS_PER_STEP, None)?;
            let image = self.image();
            let pairs = image.iter().zip(&self.flows);
            let change = pairs.map(|(new, old)| (new - old).abs() / new).fold(0.0, f64::max);
            if change > 0.1 || change <= target {
                self.flows = image;
                anderson = Anderson::default();
            } else {
                anderson.advance(&mut self.flows, &image);
            }
            if change <= target {
                if let Some(times) = self.verified(task)? {
                    return Ok(Some(times));
                }
                target /= 100.0;
            }
        }
        Ok(None)
    }

    /// The flows after a few sweeps. Keeping a little of the old ones ends any oscillation.
    fn image(&self) -> Vec<f64> {
        let mut image = self.flows.clone();
        for _ in 0..SWEEPS_PER_STEP {
            // Edges mostly lead to earlier nodes, so going backwards carries the flow furthest.
            (0..image.len()).rev().for_each(|node| image[node] = self.inflow(node, &image));
        }
        let total: f64 = image.iter().sum();
        let damped =
            |(new, old): (&f64, &f64)| (new / total + 0.05 * old.min(2.0 * new / total)) / 1.05;
        image.iter().zip(&self.flows).map(damped).collect()
    }

    /// Bounds around the estimate, if they are within the tolerance.
    fn verified(&self, task: Task<'_>) -> Fallible<Option<Vec<Bounds<f64>>>> {
        let flows = &self.flows;
        let chances = self.inflows.data().iter();
        if !flows.iter().all(|&flow| flow >= LEAST_FLOW)
            || chances.copied().any(|chance| chance < 1e-50)
        {
            return Ok(None);
        }
        let pivot = (0..flows.len()).max_by(|&a, &b| flows[a].total_cmp(&flows[b])).unwrap_or(0);
        let noise = 2.0 * (self.system.weights.roundings + self.system.longest_row()) + 8.0;
        let imbalance = |(node, column): (usize, sprs::CsVecView<'_, f64>)| {
            (self.inflow(node, flows) / flows[node] - 1.0).abs()
                + (noise + column.nnz() as f64) * f64::EPSILON
        };
        let others = self.inflows.outer_iterator().enumerate().filter(|(node, _)| *node != pivot);
        let imbalance = others.map(imbalance).fold(0.0, f64::max);
        let ages = self.jumps_since(pivot, task)?;
        // The reversed chain's rows sum to 1 only within the imbalance. Doubling the hitting times
        // covers that.
        let error = |node: usize| 2.1 * imbalance * ages[flows.len() - 1 - node].upper;
        let enclose = |node: usize| {
            let time = flows[node] / self.system.total(node);
            Bounds { lower: time * (1.0 - error(node)), upper: time * (1.0 + error(node)) }
                .widened(noise)
        };
        let is_tight = (0..flows.len()).all(|node| error(node) <= task.tolerance / 5.0);
        Ok(is_tight.then(|| (0..flows.len()).map(enclose).collect()))
    }

    /// Rough bounds on the mean jumps to the pivot in the reversed chain, whose nodes are in
    /// reverse order.
    fn jumps_since(&self, pivot: usize, task: Task<'_>) -> Fallible<Vec<Bounds<f64>>> {
        let last = self.flows.len() - 1;
        let mut graph = Graph::new();
        let mut weights = Vec::new();
        let mut leaving = Vec::new();
        for (node, column) in self.inflows.outer_iterator().enumerate().rev() {
            leaving.push(if node == pivot { 1.0 } else { 0.0 });
            for (source, chance) in column.iter().filter(|_| node != pivot) {
                let weight = chance * self.flows[source] / self.flows[node];
                if source == pivot {
                    leaving[last - node] = weight;
                } else {
                    graph.edges.push(Edge {
                        target: (last - source) as u32,
                        weight: WeightId(weights.len() as u32),
                    });
                    weights.push(weight);
                }
            }
            graph.end_choice();
            graph.end_node();
        }
        let weights = Table { values: weights.into(), roundings: 2.0 };
        let reversed = System { graph, weights, exits: (0..=last as u32).collect(), leaving };
        let ones = vec![Bounds::point(1.0); last + 1];
        portfolio::solve(&reversed, &ones, Task { tolerance: 0.02, ..task }, 0.1)
    }
}
