//! One strongly connected component of an unbounded query. The graph settles what it can, end
//! components are collapsed, and what remains has exactly one solution, which the portfolio finds.
//!
//! The graph's part is Prob0 and Prob1. Collapsing follows Haddad and Monmege, "Interval Iteration
//! Algorithm for MDPs and IMDPs" (2018): within an end component a scheduler reaches every node for
//! free, so all have one value.

use super::{Forever, Unbounded};
use crate::ir::Direction;
use crate::model::{Attractor, EndComponents, NO_BLOCK, Predecessors, Quantifier, Set, complement};
use crate::number::{Bounds, Scalar};
use crate::solve::interval::{NatureIteration, Surroundings};
use crate::solve::linear::portfolio;
use crate::solve::linear::system::{Equations, NO_EXIT, Target};
use crate::solve::long_run::recurrence::Recurrence;
use crate::solve::{Class, Known, Solution};
use crate::source::Fallible;
use std::borrow::Cow;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

impl<F: Scalar> Unbounded<'_, F> {
    /// `share` is the component's part of the tolerance. `positions` is scratch space by node, of
    /// which only the members' entries are touched.
    pub fn solve_component(
        &self,
        members: &[u32],
        share: f64,
        positions: &[AtomicU32],
        solution: &Solution<F>,
    ) -> Fallible<Vec<(u32, Known<F>)>> {
        if let Some(class) = self.foregone(members, solution) {
            return Ok(members.iter().map(|&node| (node, Known::of(class))).collect());
        }
        let members = &*self.in_sweep_order(members, positions, solution);
        let (equations, blocks) =
            self.collapse(self.extract(members, positions, solution), members)?;
        let classes = self.classify(&equations);
        let mut bounds = Vec::new();
        if let Some(nature) = self.nature.filter(|_| classes.contains(&Class::BETWEEN)) {
            let numbers = unknown_numbers(&classes);
            let slot = |node: usize| {
                let position = positions[node].load(Relaxed) as usize;
                match (
                    solution.classes[node],
                    blocks.get(position).map_or(position, |&block| block as usize),
                ) {
                    (Class::OPEN, block) if classes[block] == Class::BETWEEN => {
                        Target::Node(numbers[block])
                    }
                    (Class::OPEN, block) => Target::Known(Known::of(classes[block])),
                    _ => Target::Known(solution.known(node)),
                }
            };
            let (graph, rewards, task) = (self.graph, self.rewards, self.task);
            let around = Surroundings { graph, rewards, roundings: self.roundings(), task };
            let open = classes.iter().filter(|&&class| class == Class::BETWEEN).count();
            bounds = NatureIteration::new(around, nature, members, open, slot).solve(share)?;
        } else if classes.contains(&Class::BETWEEN) && !self.task.qualitative {
            let remaining = restrict(equations, &classes);
            let task = self.task.scaled(if matches!(self.forever, Forever::Average { .. }) {
                share / 2.0
            } else {
                share
            });
            bounds = portfolio::solve(&remaining.system, &remaining.gains, task, share)?;
        }
        let mut bounds = bounds.into_iter();
        let values = classes.into_iter().map(|class| match class {
            Class::BETWEEN => Known { class, bounds: bounds.next().unwrap_or_else(Bounds::zero) },
            _ => Known::of(class),
        });
        if blocks.is_empty() {
            return Ok(members.iter().copied().zip(values).collect());
        }
        let values: Vec<Known<F>> = values.collect();
        let nodes = members.iter().zip(blocks);
        Ok(nodes.map(|(&node, block)| (node, values[block as usize].clone())).collect())
    }

    /// Puts each intermediate node before the first state that leads to it, so that one sweep takes
    /// a whole step.
    fn in_sweep_order<'m>(
        &self,
        members: &'m [u32],
        listed: &[AtomicU32],
        solution: &Solution<F>,
    ) -> Cow<'m, [u32]> {
        let is_state = |node: u32| (node as usize) < self.graph.states;
        if members.iter().copied().all(is_state) {
            return Cow::Borrowed(members);
        }
        members
            .iter()
            .for_each(|&node| listed[node as usize].store(is_state(node).into(), Relaxed));
        let mut order = Vec::with_capacity(members.len());
        let mut path = Vec::new();
        for &state in members.iter().filter(|&&node| is_state(node)) {
            path.push((state, self.graph.successors(state as usize)));
            while let Some((node, targets)) = path.last_mut() {
                match targets.find(|&target| {
                    solution.classes[target] == Class::OPEN && listed[target].load(Relaxed) == 0
                }) {
                    Some(target) => {
                        listed[target].store(1, Relaxed);
                        path.push((target as u32, self.graph.successors(target)));
                    }
                    None => {
                        order.push(*node);
                        path.pop();
                    }
                }
            }
        }
        Cow::Owned(order)
    }

    /// The class of all members, if staying and every way out are worth the same 0 or 1.
    fn foregone(&self, members: &[u32], solution: &Solution<F>) -> Option<Class> {
        let (Forever::Worth(class @ (Class::ZERO | Class::ONE)), None) =
            (&self.forever, self.rewards)
        else {
            return None;
        };
        let mut targets = members.iter().flat_map(|&node| self.graph.successors(node as usize));
        targets.all(|target| solution.classes[target] | *class == *class).then_some(*class)
    }

    /// The component's equations, with the members in their order and all their choices.
    fn extract(
        &self,
        members: &[u32],
        positions: &[AtomicU32],
        solution: &Solution<F>,
    ) -> Equations<F> {
        let mut choices = 0;
        let mut edges = 0;
        for (position, &node) in (0..).zip(members) {
            positions[node as usize].store(position, Relaxed);
            choices += self.graph.choices(node as usize).len();
            edges += self.graph.edge_range(node as usize).len();
        }
        let translate = |target: usize| match solution.classes[target] {
            Class::OPEN => Target::Node(positions[target].load(Relaxed)),
            _ => Target::Known(solution.known(target)),
        };
        let mut equations = Equations::new(self.table, choices, edges);
        let mut exit_of_reward = hashbrown::HashMap::new();
        for &node in members {
            for choice in self.graph.choices(node as usize) {
                let exit =
                    self.rewards.zip(self.earned(choice)).map_or(NO_EXIT, |(rewards, amount)| {
                        let reward = || Known {
                            class: Class::BETWEEN,
                            bounds: Bounds::around(amount, self.roundings()),
                        };
                        *exit_of_reward
                            .entry(rewards.id(choice))
                            .or_insert_with(|| equations.add_exit(F::zero(), reward()))
                    });
                equations.push(exit, self.graph.row(choice), translate);
            }
            equations.end_node();
        }
        equations
    }

    /// Whether cycles that earn something remain after [`Self::collapse`]. A minimiser shuns them
    /// on its own.
    fn keeps_costly_cycles(&self) -> bool {
        self.task.direction == Direction::Min
            && matches!(self.forever, Forever::Total | Forever::Worth(Class::INFINITE))
    }

    /// Makes each end component one node, with its ways out and the choice of staying for ever.
    /// Also returns each old node's new number, unless nothing has changed.
    fn collapse(
        &self,
        equations: Equations<F>,
        originals: &[u32],
    ) -> Fallible<(Equations<F>, Vec<u32>)> {
        let graph = &equations.system.graph;
        let may_stay = |choice: usize| {
            !equations.system.leaves(choice)
                && (!self.keeps_costly_cycles() || equations.class(choice) == Class::OPEN)
        };
        if graph.is_chain() && (0..graph.nodes()).any(|choice| !may_stay(choice)) {
            return Ok((equations, Vec::new()));
        }
        let ends = EndComponents::of(graph, &Predecessors::of(graph), may_stay);
        if ends.members.is_empty() {
            return Ok((equations, Vec::new()));
        }
        let mut end_of = vec![NO_BLOCK; graph.nodes()];
        (0..).zip(&ends.members).for_each(|(end, members)| {
            members.iter().for_each(|&node| end_of[node as usize] = end)
        });
        let leader = |node: usize| {
            ends.members.get(end_of[node] as usize).map_or(node, |members| members[0] as usize)
        };
        let mut blocks = vec![0; graph.nodes()];
        let mut count = 0;
        for node in 0..graph.nodes() {
            blocks[node] = if leader(node) == node { count } else { blocks[leader(node)] };
            count += u32::from(leader(node) == node);
        }

        let mut collapsed = equations.emptied();
        for node in (0..graph.nodes()).filter(|&node| leader(node) == node) {
            let earlier_choices = collapsed.system.graph.choice_count();
            let alone = [node as u32];
            let end = ends.members.get(end_of[node] as usize);
            for choice in end
                .map_or(&alone[..], Vec::as_slice)
                .iter()
                .flat_map(|&member| graph.choices(member as usize))
            {
                if equations.system.leaves(choice)
                    || graph
                        .row(choice)
                        .iter()
                        .any(|edge| blocks[edge.target as usize] != blocks[node])
                {
                    collapsed.copy(&equations, choice, |target| Target::Node(blocks[target]));
                }
            }
            if let Some(members) = end {
                let staying = self.staying_in(&equations, members, &ends.staying, originals)?;
                // Any way out is as good as staying for nothing.
                let is_dominated = self.task.direction == Direction::Max
                    && staying.class == Class::ZERO
                    && collapsed.system.graph.choice_count() > earlier_choices;
                if !is_dominated {
                    let exit = collapsed.add_exit(F::one(), staying);
                    collapsed.push(exit, &[], |target| Target::Node(blocks[target]));
                }
            }
            collapsed.end_node();
        }
        Ok((collapsed, blocks))
    }

    fn staying_in(
        &self,
        equations: &Equations<F>,
        members: &[u32],
        staying: &Set,
        originals: &[u32],
    ) -> Fallible<Known<F>> {
        let graph = &equations.system.graph;
        let mut choices = members
            .iter()
            .flat_map(|&node| graph.choices(node as usize))
            .filter(|&choice| staying.contains(choice));
        match self.forever {
            Forever::Worth(class) => Ok(Known::of(class)),
            Forever::Total if choices.any(|choice| equations.class(choice).is_positive()) => {
                Ok(Known::of(Class::INFINITE))
            }
            Forever::Total => Ok(Known::of(Class::ZERO)),
            Forever::Average { rewards, is_probability } => {
                let earned = |node: usize, choice: usize| {
                    let original = self.graph.choices(originals[node] as usize).start + choice
                        - graph.choices(node).start;
                    rewards.earned.get(original).copied()
                };
                let recurrence = Recurrence::new(equations, members, staying, earned);
                recurrence.average(&rewards.amounts, is_probability, self.task.scaled(0.5))
            }
        }
    }

    /// The class of each node of strongly connected, collapsed equations.
    fn classify(&self, equations: &Equations<F>) -> Vec<Class> {
        let graph = &equations.system.graph;
        let union = (0..graph.choice_count())
            .fold(Class::OPEN, |union, choice| union | equations.class(choice));
        let leaves = (0..graph.choice_count()).any(|choice| equations.system.leaves(choice));
        let maximises = self.task.direction == Direction::Max;
        let has_one_choice_each = (0..graph.nodes()).all(|node| graph.choices(node).len() == 1);
        match union {
            _ if !leaves => return vec![Class::INFINITE; graph.nodes()],
            Class::ZERO | Class::ONE => return vec![union; graph.nodes()],
            _ if has_one_choice_each || (maximises && union == Class::INFINITE) => {
                return vec![union; graph.nodes()];
            }
            _ => {}
        }
        let predecessors = &Predecessors::of(graph);
        let none = || Set::with_capacity(graph.nodes());
        let unavoidable =
            Attractor { graph, predecessors, choices: Quantifier::All, edges: Quantifier::Some };
        if maximises {
            let below_one =
                unavoidable.grow(none(), |choice| equations.class(choice).is_not_one(), |_| true);
            return (0..graph.nodes())
                .map(|node| if below_one.contains(node) { Class::BETWEEN } else { Class::ONE })
                .collect();
        }
        let mut infinite = none();
        let is_infinite = |choice: usize| equations.class(choice) == Class::INFINITE;
        let mut settled = union != Class::INFINITE;
        while !settled {
            // A finite value needs a way out that never risks an infinite one.
            infinite = unavoidable.grow(infinite, is_infinite, |_| true);
            let is_safe = |choice: usize| {
                !is_infinite(choice)
                    && graph.row(choice).iter().all(|edge| !infinite.contains(edge.target as usize))
            };
            let possible = Attractor { choices: Quantifier::Some, ..unavoidable };
            let finite = possible.grow(none(), |choice| equations.system.leaves(choice), is_safe);
            settled = std::mem::replace(&mut infinite, complement(&finite)) == infinite;
        }
        let is_positive = |choice| equations.class(choice).is_positive();
        let positive = unavoidable.grow(infinite.clone(), is_positive, |_| true);
        let class = |node: usize| match (infinite.contains(node), positive.contains(node)) {
            (true, _) => Class::INFINITE,
            (_, true) => Class::BETWEEN,
            _ => Class::ZERO,
        };
        (0..graph.nodes()).map(class).collect()
    }
}

/// By node, how many before it have a value that is still to be found.
fn unknown_numbers(classes: &[Class]) -> Vec<u32> {
    let are_open = classes.iter().map(|&class| u32::from(class == Class::BETWEEN));
    are_open.scan(0, |count, one| Some(std::mem::replace(count, *count + one))).collect()
}

/// Only the nodes whose value is still to be found, without the choices that are infinite.
fn restrict<F: Scalar>(equations: Equations<F>, classes: &[Class]) -> Equations<F> {
    let graph = &equations.system.graph;
    let is_finite = |&choice: &usize| {
        let row = graph.row(choice);
        let class = equations.class(choice);
        let moves_on = equations.system.leaves(choice) || !row.is_empty();
        moves_on
            && class != Class::INFINITE
            && row.iter().all(|edge| classes[edge.target as usize] != Class::INFINITE)
    };
    if classes.iter().all(|&class| class == Class::BETWEEN)
        && (0..graph.choice_count()).all(|choice| is_finite(&choice))
    {
        return equations;
    }
    let numbers = unknown_numbers(classes);
    let translate = |target: usize| match classes[target] {
        Class::BETWEEN => Target::Node(numbers[target]),
        class => Target::Known(Known::of(class)),
    };
    let mut remaining = equations.emptied();
    for node in (0..graph.nodes()).filter(|&node| classes[node] == Class::BETWEEN) {
        graph
            .choices(node)
            .filter(is_finite)
            .for_each(|choice| remaining.copy(&equations, choice, translate));
        remaining.end_node();
    }
    remaining
}
