//! Queries that need an automaton. On the product of model and automaton, each is an until.
//!
//! Almost every run ends in an end component, so a formula holds with the probability of reaching one
//! that accepts it (Baier and Katoen, "Principles of Model Checking", section 10.6.4).

mod conditional;
mod costs;
mod lasso;
mod monitor;
mod product;

pub(super) use monitor::Followed;
pub(super) use product::Product;

use super::continuous::Stretch;
use super::evaluator::Evaluator;
use crate::ir::{Accumulation, Direction, Expr, Ltl, Measure, Path, Query, Window};
use crate::model::{Attractor, EndComponent, Predecessors, Quantifier, Set, set_of};
use crate::number::{Real, Scalar};
use crate::solve::interval::Nature;
use crate::solve::{Class, Solution, Task};
use crate::source::{Fallible, Span};

/// A query as a plain one.
pub(super) struct Reduced {
    pub product: Product,
    pub query: Query,
    /// The end components that it aims at, in which a strategy takes every choice in turn.
    pub homes: Vec<EndComponent>,
}

impl<F: Scalar> Evaluator<'_, F> {
    /// For a formula, or a reward until one is satisfied. The `starts` become the initial states.
    pub(super) fn reduced(&self, query: &Query, starts: &Set, span: Span) -> Fallible<Reduced> {
        let is_reward = matches!(query.measure, Measure::Reward { .. });
        let formulas = query.measure.formulas();
        let followed = Followed { formula: &formulas[0], ends_a_reward: is_reward };
        let mut product = self.product(&[followed], starts, true, span)?;
        let hold = Expr::boolean(true, span);
        let mut homes = Vec::new();
        let measure = if let Measure::Reward { structure, .. } = &query.measure {
            let goal = product.mark(product.satisfying(0));
            Measure::Reward {
                structure: structure.clone(),
                accumulation: Accumulation::Until { hold, goal },
            }
        } else {
            // Choices can only seek an end component, so the least probability seeks one that rejects.
            let negated =
                self.direction_of(query) == Direction::Min && !product.space.graph.is_chain();
            let condition = product.condition(0).negated_if(negated);
            homes = product.homes(&product.space.graph, &condition, self.limits)?;
            let goal = product.mark(product.states_of(&homes));
            Measure::Probability(Path::Until { hold, goal, window: Window::default(), negated })
        };
        Ok(Reduced { product, query: query.about(measure, self.space.model_type), homes })
    }

    pub(super) fn by_automaton(
        &self,
        query: &Query,
        span: Span,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
        wanted: &Set,
    ) -> Fallible<Solution<F>> {
        if let Measure::Probability(Path::Formula(formula, _)) = &query.measure
            && let Some(solution) = self.by_epochs(formula, task, nature)?
        {
            return Ok(solution);
        }
        let Reduced { product, query, .. } = self.reduced(query, wanted, span)?;
        let moments = &product.monitor.moments;
        let task = task.scaled(1.0 / (moments.len() + 1) as f64);
        let inner = self.on(&product.space, task.tolerance);
        let [all, initial] = [inner.all_states(), inner.initial_states()];
        let mut solution = inner.measure(&query, task.qualitative, &initial)?;

        // Time bounds cut the time into stretches, between which the automaton is told so.
        for (index, moment) in moments.iter().enumerate().rev() {
            let later = solution.clone();
            (0..)
                .zip(&product.ticked)
                .for_each(|(state, &ticked)| solution.set(state, later.known(ticked as usize)));
            solution.classes.truncate(all.len());
            let earlier =
                index.checked_sub(1).map_or(Real::integer(0), |last| moments[last].clone());
            let length = if *moment == earlier {
                Real::integer(0)
            } else {
                moment.minus(&earlier).unwrap_or(Real::INFINITY)
            };
            let wanted = if index == 0 { &initial } else { &all };
            solution =
                inner.after(solution, &Stretch { length, span, moving: &all, wanted, task })?;
        }
        Ok(self.at_starts(wanted, &solution))
    }

    /// Gives the `starts` of a product the values of its initial states.
    fn at_starts(&self, starts: &Set, inner: &Solution<F>) -> Solution<F> {
        let mut solution = Solution::of(self.by_state(|_| Class::OPEN));
        starts.ones().enumerate().for_each(|(copy, state)| solution.set(state, inner.known(copy)));
        solution
    }

    /// Those of the `wanted` states from which some path satisfies a formula.
    pub(super) fn some_path(&self, formula: &Ltl, span: Span, wanted: &Set) -> Fallible<Set> {
        let product =
            self.product(&[Followed { formula, ends_a_reward: false }], wanted, true, span)?;
        let graph = &product.space.graph.by_edges();
        let mut homes =
            product.states_of(&product.homes(graph, product.condition(0), self.limits)?);
        homes.grow(graph.nodes());
        let predecessors = &Predecessors::of(graph);
        let attractor =
            Attractor { graph, predecessors, choices: Quantifier::Some, edges: Quantifier::Some };
        let reaching = attractor.grow(homes, |_| false, |_| true);
        let mut satisfying = set_of(wanted.len(), |_| false);
        wanted
            .ones()
            .enumerate()
            .for_each(|(copy, state)| satisfying.set(state, reaching.contains(copy)));
        Ok(satisfying)
    }
}
