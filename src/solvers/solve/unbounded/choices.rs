//! Which choices attain the values of a solved problem, as far as their bounds tell.

use super::Unbounded;
use crate::model::{EndComponent, Set};
use crate::number::{Bounds, Scalar};
use crate::solve::linear::system::{Equations, NO_EXIT, Target};
use crate::solve::long_run::recurrence::Recurrence;
use crate::solve::{Class, Known, RewardVector, Solution};
use crate::source::Fallible;

pub struct Ranking {
    /// By node, the choice that looks best. Taking all of these may go round in a cycle.
    pub best: Vec<usize>,
    /// Those choices, and all others that may be as good.
    pub may_be_best: Set,
}

impl<F: Scalar> Known<F> {
    fn may_equal(&self, other: &Known<F>) -> bool {
        let overlaps =
            self.bounds.upper >= other.bounds.lower && self.bounds.lower <= other.bounds.upper;
        self.class == other.class && (self.class != Class::BETWEEN || overlaps)
    }
}

impl<F: Scalar> Unbounded<'_, F> {
    pub fn ranking(&self, solution: &Solution<F>) -> Fallible<Ranking> {
        let mut ranking = Ranking {
            best: Vec::new(),
            may_be_best: Set::with_capacity(self.graph.choice_count()),
        };
        for node in 0..self.graph.nodes() {
            let choices = self.graph.choices(node);
            let mut best = (choices.start, None);
            for choice in choices.clone().filter(|_| choices.len() > 1) {
                let worth = self.worth(choice, solution)?;
                ranking.may_be_best.set(choice, worth.may_equal(&solution.known(node)));
                let score = (worth.class.rank(), worth.bounds.lower);
                if best.1.as_ref().is_none_or(|known| self.task.direction.prefers(&score, known)) {
                    best = (choice, Some(score));
                }
            }
            ranking.may_be_best.insert(best.0);
            ranking.best.push(best.0);
        }
        Ok(ranking)
    }

    /// The value of taking a choice once, and going on at best.
    fn worth(&self, choice: usize, solution: &Solution<F>) -> Fallible<Known<F>> {
        let row = self.graph.row(choice);
        let earned = self.earned(choice);
        let gain = if earned.is_some() { Class::BETWEEN } else { Class::OPEN };
        let class =
            row.iter().fold(gain, |class, edge| class | solution.classes[edge.target as usize]);
        let bounds = match self.nature {
            _ if class != Class::BETWEEN => class.bounds(),
            Some(nature) => nature.enclose(row, earned, self.roundings(), &solution.bounds)?,
            None => {
                let mut sum =
                    earned.map_or_else(Bounds::zero, |amount| Bounds::point(amount.clone()));
                row.iter().for_each(|edge| {
                    sum.add_scaled(&self.table[edge.weight], &solution.bounds[edge.target as usize])
                });
                sum.widened(self.roundings() + row.len() as f64 + 1.0)
            }
        };
        Ok(Known { class, bounds })
    }

    /// For long-run averages: in each end component that is not worth leaving, the nodes with their
    /// best choices. `None` if this arithmetic cannot find them.
    pub fn best_stays(
        &self,
        rewards: &RewardVector<'_, F>,
        is_probability: bool,
        solution: &Solution<F>,
    ) -> Fallible<Option<Vec<(usize, usize)>>> {
        let graph = self.graph;
        let mut equations = Equations::new(self.table, graph.choice_count(), graph.edges.len());
        for node in 0..graph.nodes() {
            for choice in graph.choices(node) {
                equations.push(NO_EXIT, graph.row(choice), |target| Target::Node(target as u32));
            }
            equations.end_node();
        }
        let components = EndComponent::all(graph, |_| true);
        let mut staying = Set::with_capacity(graph.choice_count());
        let choices = components.iter().flat_map(|component| &component.choices);
        staying.extend(choices.map(|&choice| choice as usize));
        let mut stays = Vec::new();
        for EndComponent { nodes, choices } in components {
            let recurrence = Recurrence::new(&equations, &nodes, &staying, |_, choice| {
                rewards.earned.get(choice).copied()
            });
            let average = recurrence.average(&rewards.amounts, is_probability, self.task)?;
            if average.may_equal(&solution.known(nodes[0] as usize)) {
                let Some(best) = recurrence.best_choices(&rewards.amounts, self.task)? else {
                    return Ok(None);
                };
                let picked = nodes.iter().zip(best);
                stays.extend(
                    picked
                        .map(|(&node, offset)| (node as usize, choices[offset as usize] as usize)),
                );
            }
        }
        Ok(Some(stays))
    }
}
