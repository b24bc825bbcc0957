//! Bounds on rewards, in whole units.

use crate::check::evaluator::Evaluator;
use crate::explore::EdgeRewards;
use crate::ir::{Budget, Limit, Ltl, Window};
use crate::model::WeightId;
use crate::number::{Rational, Real, Scalar};
use crate::passes::Steps;
use crate::settings::Solver;
use crate::solve::epochs::Epochs;
use crate::solve::interval::Nature;
use crate::solve::unbounded::Forever;
use crate::solve::{Class, Solution, Task};
use crate::source::{Code, Fallible};
use indexmap::IndexSet;
use num_integer::Integer;
use num_traits::ToPrimitive;

pub(super) struct Costs {
    /// For the edges of states, in units. It includes the reward of the state.
    pub by_edge: Vec<u64>,
    /// The greatest amount of which every cost is a multiple.
    unit: Real,
}

impl Costs {
    /// The numbers of units that lie within a window. There may be none.
    pub fn units(&self, window: &Window) -> Fallible<Steps> {
        let whole = |limit: &Limit, inward: i64| {
            let units = limit.steps.as_real()?.over(&self.unit).ok()?;
            let rounds_down = (inward > 0) == limit.strict;
            let rounded =
                if rounds_down { units.floor().ok()? } else { -units.negated().floor().ok()? };
            u64::try_from(rounded.checked_add(if limit.strict { inward } else { 0 })?).ok()
        };
        let end = |limit: &Option<Limit>, inward: i64| {
            let error = || {
                Code::BadBound
                    .error("this bound cannot be counted in 64 bits")
                    .at(window.span, format!("each unit of the reward is {}", self.unit))
            };
            let failure = || crate::source::Failure::from(error());
            limit.as_ref().map(|limit| whole(limit, inward).ok_or_else(failure)).transpose()
        };
        Ok(Steps { from: end(&window.from, 1)?.unwrap_or(0), to: end(&window.to, -1)? })
    }
}

impl<F: Scalar> Evaluator<'_, F> {
    pub(super) fn costs(&self, budget: &Budget) -> Fallible<Costs> {
        let refusal = |message: &str| {
            Code::Unsupported.error(message).at(budget.window.span, "for this bound")
        };
        let structure = &self.rewards[budget.structure.as_integer().unwrap_or(1) as usize - 1];
        let EdgeRewards { in_state, on_edge, mut amounts } =
            self.space.rewards_by_edge(structure)?;
        if self.has_rates() && in_state.iter().any(|&weight| weight != WeightId::ZERO) {
            let error = refusal("in continuous time, a bound on a state reward is not supported");
            return Err(error.help("bound the rewards of transitions, or the time").into());
        }
        let mut distinct: IndexSet<WeightId, hashbrown::DefaultHashBuilder> = IndexSet::default();
        let mut by_edge = Vec::with_capacity(on_edge.len());
        for (state, &weight) in in_state.iter().enumerate() {
            let edges = &on_edge[self.space.graph.edge_range(state)];
            by_edge.extend(
                edges.iter().map(|&edge| distinct.insert_full(amounts.sum(weight, edge)).0 as u64),
            );
        }
        let ends = amounts.ends().unwrap_or_default();
        let exact = distinct
            .iter()
            .map(|id| ends.get(id.0 as usize)?[0].exact())
            .collect::<Option<Vec<&Rational>>>();
        let exact =
            exact.ok_or_else(|| refusal("a reward that is bounded must be a known fraction"))?;
        let common = |unit: Rational, number: &&Rational| {
            Rational::new(unit.numer().gcd(number.numer()), unit.denom().lcm(number.denom()))
        };
        let unit = Some(exact.iter().fold(Rational::zero(), common))
            .filter(|unit| !unit.is_zero())
            .unwrap_or_else(Rational::one);
        let units: Vec<u64> = exact
            .iter()
            .map(|number| number.over(&unit).to_integer().to_u64().unwrap_or(u64::MAX))
            .collect();
        by_edge.iter_mut().for_each(|cost| *cost = units[*cost as usize]);
        Ok(Costs { by_edge, unit: Real::Exact(unit) })
    }

    /// For one until with one upper bound on a reward, which needs no product. `None` for all else.
    pub(super) fn by_epochs(
        &self,
        formula: &Ltl,
        task: Task<'_>,
        nature: Option<&Nature<F>>,
    ) -> Fallible<Option<Solution<F>>> {
        let plain = formula
            .as_plain_until()
            .filter(|(until, ..)| until.budgets.len() == 1 && !until.window.is_bounded());
        let Some((until, [hold, goal], negated)) =
            plain.filter(|_| !self.settings.forces(Solver::Product))
        else {
            return Ok(None);
        };
        let costs = self.costs(&until.budgets[0])?;
        let Some(budget) = costs.units(&until.budgets[0].window)?.to else { return Ok(None) };
        let epochs = Epochs::new(&self.space.graph, &costs.by_edge, budget);
        if !epochs.is_affordable() {
            return Ok(None);
        }
        let [hold, goal] = [self.holds(hold)?, self.holds(goal)?];
        let failure = Class::of(negated);
        let class = |state: usize| match () {
            _ if goal.contains(state) => Class::of(!negated),
            _ if hold.contains(state) => Class::OPEN,
            _ => failure,
        };
        let solver = self.unbounded(Forever::Worth(failure), task, nature);
        epochs.solve(solver, self.by_state(class), failure).map(Some)
    }
}
