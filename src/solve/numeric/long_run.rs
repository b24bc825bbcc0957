//! The long-run average reward within one end component.
//!
//! For a chain it is the reward of one excursion from a node, over its length. With choices, any vector of biases
//! gives bounds: the best average lies between the least and the greatest gain that one more step brings a state.

use super::class::{Class, Known};
use super::direct::{PRECISIONS, conclude, unit_of};
use super::elimination::{Budget, Factors, Stop};
use super::policy::route;
use super::system::{Equations, NO_EXIT, System, Target};
use super::{Task, portfolio, renewal};
use crate::ir::Direction;
use crate::model::{Components, EndComponents, Predecessors, Set, Table, WeightId};
use crate::number::{Bounds, Scalar, Wide};
use crate::source::Fallible;

pub(super) struct Recurrence<F> {
    system: System<F>,
    /// By choice; `None` for that of an intermediate node, which takes no time.
    earned: Vec<Option<WeightId>>,
}

impl<F: Scalar> Recurrence<F> {
    pub fn new(
        equations: &Equations<F>,
        members: &[u32],
        staying: &Set,
        earned: impl Fn(usize, usize) -> Option<WeightId>,
    ) -> Self {
        let (mut inner, mut rewards) = (Equations::new(&equations.system.weights, 0, 0), Vec::new());
        for &node in members {
            for choice in equations.system.graph.choices(node as usize).filter(|&choice| staying.contains(choice)) {
                inner.push(NO_EXIT, equations.system.graph.row(choice), |target| {
                    Target::Node(members.partition_point(|&member| (member as usize) < target) as u32)
                });
                rewards.push(earned(node as usize, choice));
            }
            inner.end_node();
        }
        Recurrence { system: inner.system, earned: rewards }
    }

    pub fn average(&self, amounts: &Table<F>, is_probability: bool, task: Task<'_>) -> Fallible<Known<F>> {
        let class = self.class(is_probability, task.direction);
        if class != Class::BETWEEN || task.qualitative {
            return Ok(Known::of(class));
        }
        let rewards: Vec<F> = self.earned.iter().map(|id| amounts[id.unwrap_or(WeightId::ZERO)].clone()).collect();
        let bounds = if self.system.graph.is_chain() {
            self.by_excursion(&rewards, task)?
        } else {
            self.by_biases(&rewards, task)?
        };
        Ok(Known { class, bounds: bounds.widened(amounts.roundings) })
    }

    fn class(&self, is_probability: bool, direction: Direction) -> Class {
        let graph = &self.system.graph;
        let earns = |choice: usize, amount: WeightId| self.earned[choice].is_none_or(|id| id == amount);
        let must_earn = |amount| (0..graph.choice_count()).all(|choice| earns(choice, amount));
        let can_earn = |amount| {
            !graph.is_chain()
                && !EndComponents::of(graph, &Predecessors::of(graph), |choice| earns(choice, amount))
                    .members
                    .is_empty()
        };
        let always = |amount, sought| must_earn(amount) || (direction == sought && can_earn(amount));
        match () {
            _ if always(WeightId::ZERO, Direction::Min) => Class::ZERO,
            _ if is_probability && always(WeightId::ONE, Direction::Max) => Class::ONE,
            _ => Class::BETWEEN,
        }
    }

    fn by_excursion(&self, rewards: &[F], task: Task<'_>) -> Fallible<Bounds<F>> {
        if let [only] = rewards {
            return Ok(Bounds::point(only.clone()));
        }
        let pivot = if F::HARDWARE && rewards.len() > 50 { renewal::busiest(&self.system, 40) } else { 0 };
        let cut = renewal::cut(&self.system, |node| node, pivot).0;
        let excursion = |gains: Vec<Bounds<F>>| {
            portfolio::solve(&cut, &gains, task.scaled(0.45), 0.1).map(|mut all| all.swap_remove(pivot))
        };
        let reward = excursion(rewards.iter().cloned().map(Bounds::point).collect())?;
        Ok(reward.ratio(&excursion(self.earned.iter().map(|id| Class::of(id.is_some()).bounds()).collect())?))
    }

    fn by_biases(&self, rewards: &[F], task: Task<'_>) -> Fallible<Bounds<F>> {
        let timed: Vec<bool> = self.earned.iter().map(Option::is_some).collect();
        let problem = MeanPayoff::new(&self.system, rewards.to_vec(), &timed, task.direction);
        let unit = F::from_f64(F::UNIT * (1.0 + self.system.weights.roundings));
        let mut biases = vec![F::zero(); self.system.graph.nodes()];
        let mut effort = if F::HARDWARE { (400 * self.system.size()).max(1_000_000) } else { u64::MAX };
        loop {
            let budget = &mut Budget::new(effort, task.limits);
            if F::EXACT {
                let optimum = conclude(problem.optimise(&F::zero(), budget))?;
                return Ok(optimum.map_or_else(Bounds::zero, |(gain, _)| Bounds::point(gain)));
            }
            if let Some(bounds) = conclude(self.by_policies(&problem, &unit, task, budget))? {
                return Ok(bounds);
            }

            for sweep in 0..effort / self.system.size() {
                task.limits.report("iterating", sweep, None)?;
                let bounds = problem.step(&mut biases, &unit);
                if bounds.relative_width() <= task.tolerance {
                    return Ok(bounds);
                }
            }
            effort = effort.saturating_mul(3);
        }
    }

    /// Biases cancel, so a stiff system needs wider floats.
    fn by_policies(
        &self,
        own: &MeanPayoff<'_, F>,
        unit: &F,
        task: Task<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Bounds<F>, Stop> {
        match own.enclose(unit, task.tolerance, budget) {
            Err(Stop::Inaccurate) => {}
            result => return result,
        }
        for bits in PRECISIONS {
            budget.spend::<Wide>(self.system.size())?;
            let widen = |number: &F| number.to_wide().with_bits(bits);
            let system = self.system.converted(widen);
            let problem = MeanPayoff::new(&system, own.rewards.iter().map(widen).collect(), own.timed, task.direction);
            match problem.enclose(&unit_of(bits), task.tolerance.clamp(1e-30, 1e-15), budget) {
                Err(Stop::Inaccurate) => {}
                wide => return wide.map(|wide| Bounds::narrowed(&wide).widened(2.0 * self.system.sensitivity())),
            }
        }
        Err(Stop::Inaccurate)
    }
}

struct MeanPayoff<'a, T> {
    system: &'a System<T>,
    /// By choice.
    rewards: Vec<T>,
    timed: &'a [bool],
    direction: Direction,
    /// Each after those that it leads to.
    intermediates: Vec<u32>,
    /// How many roundings one step can put into a gain, in units of the largest bias or reward.
    roundings: f64,
}

fn magnitude<T: Scalar>(number: &T) -> T {
    if *number < T::zero() { T::zero().minus(number) } else { number.clone() }
}

fn extreme<T: Scalar>(numbers: impl Iterator<Item = T>, direction: Direction) -> T {
    numbers.reduce(|best, other| if direction.prefers(&other, &best) { other } else { best }).unwrap_or_else(T::zero)
}

impl<'a, T: Scalar> MeanPayoff<'a, T> {
    fn new(system: &'a System<T>, rewards: Vec<T>, timed: &'a [bool], direction: Direction) -> Self {
        let graph = &system.graph;
        let intermediates = Components::of(graph, |node| !timed[graph.choices(node).start]).order;
        let mut depths = vec![0_u32; graph.nodes()];
        for &node in &intermediates {
            depths[node as usize] = 1 + graph.successors(node as usize).map(|target| depths[target]).max().unwrap_or(0);
        }
        let layers = f64::from(depths.into_iter().max().unwrap_or(0)) + 1.0;
        MeanPayoff {
            system,
            rewards,
            timed,
            direction,
            intermediates,
            roundings: layers * (4.0 * system.longest_row() + 12.0),
        }
    }

    /// The choice's reward, plus the bias that it gains.
    fn yield_of(&self, node: usize, choice: usize, biases: &[T]) -> T {
        let add = |sum: T, (target, weight): (usize, &T)| sum.plus(&weight.times(&biases[target].minus(&biases[node])));
        self.system.row(choice).fold(self.rewards[choice].clone(), add)
    }

    /// The bounds that the biases prove. Then moves the biases one damped step towards the best.
    fn step(&self, biases: &mut [T], unit: &T) -> Bounds<T> {
        let graph = &self.system.graph;
        for &node in &self.intermediates {
            let choice = graph.choices(node as usize).start;
            biases[node as usize] = self.system.weigh(choice, &T::zero(), biases).over(&self.system.total(choice));
        }
        let states = || (0..graph.nodes()).filter(|&node| self.timed[graph.choices(node).start]);
        let best = |node: usize| {
            extreme(graph.choices(node).map(|choice| self.yield_of(node, choice, biases)), self.direction)
        };
        let gains: Vec<T> = states().map(best).collect();
        let largest = extreme(biases.iter().chain(&self.rewards).map(magnitude), Direction::Max);
        let error = largest.times(unit).times(&T::from_f64(self.roundings));
        let (least, greatest) =
            (extreme(gains.iter().cloned(), Direction::Min), extreme(gains.iter().cloned(), Direction::Max));
        // Damping makes periodic models converge, and taking off one state's gain keeps the biases small.
        let damping = T::from_f64(0.75);
        states()
            .zip(&gains)
            .for_each(|(node, gain)| biases[node] = biases[node].plus(&gain.minus(&gains[0]).times(&damping)));
        Bounds {
            lower: extreme([least.minus(&error), T::zero()].into_iter(), Direction::Max),
            upper: greatest.plus(&error),
        }
    }

    fn enclose(&self, unit: &T, tolerance: f64, budget: &mut Budget<'_>) -> Result<Bounds<T>, Stop> {
        let mut biases = self.optimise(&unit.times(&T::from_f64(8.0 * self.roundings)), budget)?.1;
        Some(self.step(&mut biases, unit)).filter(|bounds| bounds.relative_width() <= tolerance).ok_or(Stop::Inaccurate)
    }

    /// Policy iteration: the gain and biases of a policy that no choice improves by more than the relative `margin`.
    fn optimise(&self, margin: &T, budget: &mut Budget<'_>) -> Result<(T, Vec<T>), Stop> {
        let graph = &self.system.graph;
        let mut choices: Vec<u32> = (0..graph.nodes()).map(|node| graph.choices(node).start as u32).collect();
        let (mut switched, mut pivot) = (vec![true; graph.nodes()], 0);
        for _ in 0..if T::EXACT { usize::MAX } else { 100 + graph.nodes() } {
            pivot = self.keep_one_recurrent_class(&mut choices, &switched, pivot);
            let cut = renewal::cut(self.system, |node| choices[node] as usize, pivot).0;
            let factors = Factors::new(&cut, |node| node, budget)?;
            let rewards =
                factors.solve(choices.iter().map(|&choice| self.rewards[choice as usize].clone()).collect(), budget)?;
            let times = factors.solve(
                choices.iter().map(|&choice| T::from_f64(f64::from(self.timed[choice as usize]))).collect(),
                budget,
            )?;
            let gain = rewards[pivot].over(&times[pivot]);
            let mut biases: Vec<T> =
                rewards.iter().zip(&times).map(|(reward, time)| reward.minus(&gain.times(time))).collect();
            biases[pivot] = T::zero();
            let scale = extreme(rewards.into_iter().chain(times.iter().map(|time| gain.times(time))), Direction::Max)
                .times(margin);
            let to_beat = if self.direction == Direction::Max { gain.plus(&scale) } else { gain.minus(&scale) };
            budget.spend::<T>(2 * self.system.size())?;
            for node in (0..graph.nodes()).filter(|&node| graph.choices(node).len() > 1) {
                let (old, mut best) = (choices[node], to_beat.clone());
                for choice in graph.choices(node) {
                    let offered = self.yield_of(node, choice, &biases);
                    if self.direction.prefers(&offered, &best) {
                        (choices[node], best) = (choice as u32, offered);
                    }
                }
                switched[node] = choices[node] != old;
            }
            (0..graph.nodes()).filter(|&node| graph.choices(node).len() == 1).for_each(|node| switched[node] = false);
            if !switched.contains(&true) {
                return Ok((gain, biases));
            }
        }
        Err(Stop::Inaccurate)
    }

    /// Leads every node into one recurrent class of the policy, and returns a node of it. A class with a switched
    /// node has a strictly better gain than the last one, so it is preferred.
    fn keep_one_recurrent_class(&self, choices: &mut [u32], switched: &[bool], old_pivot: usize) -> usize {
        let chain = self.system.graph.skeleton(|node, choice| choices[node] as usize == choice);
        let components = Components::of(&chain, |_| true);
        let labels = components.labels(chain.nodes());
        let is_closed = |members: &&[u32]| {
            members
                .iter()
                .all(|&node| chain.successors(node as usize).all(|target| labels[target] == labels[node as usize]))
        };
        let Some(class) =
            components.iter().filter(is_closed).find(|members| members.iter().any(|&node| switched[node as usize]))
        else {
            return old_pivot;
        };
        route(&self.system.graph, choices, class.iter().map(|&node| node as usize).collect());
        class[0] as usize
    }
}
