//! The best long-run average in an end component with choices (Puterman, "Markov Decision
//! Processes").
//!
//! Any vector of biases gives bounds: the best average lies between the least and the greatest gain
//! that one more step brings a state. Relative value iteration and policy iteration find biases
//! that make them meet.

use crate::ir::Direction;
use crate::model::Components;
use crate::number::{Bounds, Scalar};
use crate::solve::linear::elimination::{Budget, Factors, Stop};
use crate::solve::linear::policy::route;
use crate::solve::linear::renewal;
use crate::solve::linear::system::System;

pub(super) struct MeanPayoff<'a, T> {
    system: &'a System<T>,
    /// By choice.
    pub rewards: Vec<T>,
    pub timed: &'a [bool],
    direction: Direction,
    /// Each after those that it leads to.
    intermediates: Vec<u32>,
    /// How many roundings one step can put into a gain, in units of the largest bias or reward.
    roundings: f64,
}

pub(super) struct Policy<T> {
    /// By node, as are the biases.
    pub choices: Vec<u32>,
    pub gain: T,
    biases: Vec<T>,
}

fn magnitude<T: Scalar>(number: &T) -> T {
    if *number < T::zero() { T::zero().minus(number) } else { number.clone() }
}

fn extreme<T: Scalar>(numbers: impl Iterator<Item = T>, direction: Direction) -> T {
    numbers
        .reduce(|best, other| if direction.prefers(&other, &best) { other } else { best })
        .unwrap_or_else(T::zero)
}

impl<'a, T: Scalar> MeanPayoff<'a, T> {
    pub fn new(
        system: &'a System<T>,
        rewards: Vec<T>,
        timed: &'a [bool],
        direction: Direction,
    ) -> Self {
        let graph = &system.graph;
        let intermediates = Components::of(graph, |node| !timed[graph.choices(node).start]).order;
        let mut depths = vec![0_u32; graph.nodes()];
        for &node in &intermediates {
            depths[node as usize] =
                1 + graph.successors(node as usize).map(|target| depths[target]).max().unwrap_or(0);
        }
        let layers = f64::from(depths.into_iter().max().unwrap_or(0)) + 1.0;
        let roundings = layers * (4.0 * system.longest_row() + 12.0);
        MeanPayoff { system, rewards, timed, direction, intermediates, roundings }
    }

    /// The choice's reward, plus the bias that it gains.
    fn yield_of(&self, node: usize, choice: usize, biases: &[T]) -> T {
        let add = |sum: T, (target, weight): (usize, &T)| {
            sum.plus(&weight.times(&biases[target].minus(&biases[node])))
        };
        self.system.row(choice).fold(self.rewards[choice].clone(), add)
    }

    /// The bounds that the biases prove. Then moves the biases one damped step towards the best.
    pub fn step(&self, biases: &mut [T], unit: &T) -> Bounds<T> {
        let graph = &self.system.graph;
        for &node in &self.intermediates {
            let choice = graph.choices(node as usize).start;
            biases[node as usize] =
                self.system.weigh(choice, &T::zero(), biases).over(&self.system.total(choice));
        }
        let states = || (0..graph.nodes()).filter(|&node| self.timed[graph.choices(node).start]);
        let best = |node: usize| {
            let yields = graph.choices(node).map(|choice| self.yield_of(node, choice, biases));
            extreme(yields, self.direction)
        };
        let gains: Vec<T> = states().map(best).collect();
        let largest = extreme(biases.iter().chain(&self.rewards).map(magnitude), Direction::Max);
        let error = largest.times(unit).times(&T::from_f64(self.roundings));
        let least = extreme(gains.iter().cloned(), Direction::Min);
        let greatest = extreme(gains.iter().cloned(), Direction::Max);
        // Damping makes periodic models converge, and taking off one state's gain keeps the biases
        // small.
        let damping = T::from_f64(0.75);
        states().zip(&gains).for_each(|(node, gain)| {
            biases[node] = biases[node].plus(&gain.minus(&gains[0]).times(&damping))
        });
        Bounds {
            lower: extreme([least.minus(&error), T::zero()].into_iter(), Direction::Max),
            upper: greatest.plus(&error),
        }
    }

    pub fn enclose(
        &self,
        unit: &T,
        tolerance: f64,
        budget: &mut Budget<'_>,
    ) -> Result<Bounds<T>, Stop> {
        let mut biases = self.optimise(unit, budget)?.biases;
        Some(self.step(&mut biases, unit))
            .filter(|bounds| bounds.relative_width() <= tolerance)
            .ok_or(Stop::Inaccurate)
    }

    /// Policy iteration, until no choice gains more than roundings of the size `unit` could feign.
    pub fn optimise(&self, unit: &T, budget: &mut Budget<'_>) -> Result<Policy<T>, Stop> {
        let margin = &unit.times(&T::from_f64(8.0 * self.roundings));
        let graph = &self.system.graph;
        let mut choices: Vec<u32> =
            (0..graph.nodes()).map(|node| graph.choices(node).start as u32).collect();
        let mut switched = vec![true; graph.nodes()];
        let mut pivot = 0;
        for _ in 0..if T::EXACT { usize::MAX } else { 100 + graph.nodes() } {
            pivot = self.keep_one_recurrent_class(&mut choices, &switched, pivot);
            let cut = renewal::cut(self.system, |node| choices[node] as usize, pivot).0;
            let factors = Factors::new(&cut, |node| node, budget)?;
            let rewards = factors.solve(
                choices.iter().map(|&choice| self.rewards[choice as usize].clone()).collect(),
                budget,
            )?;
            let durations =
                choices.iter().map(|&choice| T::from_f64(f64::from(self.timed[choice as usize])));
            let times = factors.solve(durations.collect(), budget)?;
            let gain = rewards[pivot].over(&times[pivot]);
            let pairs = rewards.iter().zip(&times);
            let mut biases: Vec<T> =
                pairs.map(|(reward, time)| reward.minus(&gain.times(time))).collect();
            biases[pivot] = T::zero();
            let costs = times.iter().map(|time| gain.times(time));
            let scale = extreme(rewards.into_iter().chain(costs), Direction::Max).times(margin);
            let is_max = self.direction == Direction::Max;
            let to_beat = if is_max { gain.plus(&scale) } else { gain.minus(&scale) };
            budget.spend::<T>(2 * self.system.size())?;
            for node in (0..graph.nodes()).filter(|&node| graph.choices(node).len() > 1) {
                let old = choices[node];
                let mut best = to_beat.clone();
                for choice in graph.choices(node) {
                    let offered = self.yield_of(node, choice, &biases);
                    if self.direction.prefers(&offered, &best) {
                        choices[node] = choice as u32;
                        best = offered;
                    }
                }
                switched[node] = choices[node] != old;
            }
            (0..graph.nodes())
                .filter(|&node| graph.choices(node).len() == 1)
                .for_each(|node| switched[node] = false);
            if !switched.contains(&true) {
                return Ok(Policy { choices, gain, biases });
            }
        }
        Err(Stop::Inaccurate)
    }

    /// Leads every node into one recurrent class of the policy, and returns a node of it. A class
    /// with a switched node has a strictly better gain than the last one, so it is preferred.
    fn keep_one_recurrent_class(
        &self,
        choices: &mut [u32],
        switched: &[bool],
        old_pivot: usize,
    ) -> usize {
        let chain = self.system.graph.skeleton(|node, choice| choices[node] as usize == choice);
        let components = Components::of(&chain, |_| true);
        let Some(class) = components
            .closed(&chain)
            .find(|members| members.iter().any(|&node| switched[node as usize]))
        else {
            return old_pivot;
        };
        route(&self.system.graph, choices, class.iter().map(|&node| node as usize).collect());
        class[0] as usize
    }
}
