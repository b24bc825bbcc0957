//! The explicit engine: builds every state that the properties can see, and solves on the whole
//! graph.

use super::curve::{Curve, curve};
use super::evidence::{self, Evidence, Strategy};
use super::explain::describe;
use super::refill::refilled;
use super::{Engine, Group, Size};
use crate::check::closed_form::{Alpha, ClosedForm, closed_form};
use crate::check::witness;
use crate::check::{Accuracy, Answer, Checker, SharedWork, Verdict, has_long_run};
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{Expr, Instance, Rewards};
use crate::limits::{EngineKind, Limits};
use crate::passes::{Bindings, Demand, Reduction, rewards_of};
use crate::source::Fallible;
use std::sync::Arc;

pub struct Explicit {
    /// The one that was explored.
    pub instance: Arc<Instance>,
    pub space: StateSpace,
    pub reduction: Arc<Reduction>,
    /// The instance's, with any values that came later.
    rewards: Vec<Rewards>,
    /// `None` unless several properties would gain by it.
    shared: Option<SharedWork>,
}

impl Explicit {
    pub fn build(group: &Group, limits: &Limits) -> Fallible<Explicit> {
        let Group { instance, properties, .. } = group;
        let Demand { settled, horizon, .. } = Demand::of(properties, instance);
        let labels = rewards_of(properties, instance)
            .flat_map(|rewards| &rewards.items)
            .any(|item| item.action.is_some());
        let reduction = group.reduction.clone();
        let request = Request { settled, horizon, labels, reduction, ..Request::default() };
        let long_runs = properties.iter().filter(|property| has_long_run(property)).count();
        Explicit::explore(instance, request, long_runs > 1, limits)
    }

    /// If it `shares`, long-run queries share one stationary distribution.
    pub fn explore(
        instance: &Arc<Instance>,
        request: Request,
        shares: bool,
        limits: &Limits,
    ) -> Fallible<Explicit> {
        Ok(Explicit {
            instance: instance.clone(),
            space: explore(instance, &request, limits)?,
            reduction: Arc::new(request.reduction),
            rewards: instance.rewards.clone(),
            shared: shares.then(SharedWork::default),
        })
    }

    pub fn checker(&self) -> Checker<'_> {
        Checker { space: &self.space, rewards: &self.rewards, shared: self.shared.as_ref() }
    }

    pub fn trace(&self, property: &Expr, verdict: &Verdict, limits: &Limits) -> Fallible<Evidence> {
        // The merged states of a timed model cannot be replayed.
        if self.instance.is_timed() && !self.reduction.is_empty() {
            return super::symbolic::trace_without_states(
                &self.instance,
                property,
                verdict,
                limits,
            );
        }
        let rewards = &self.instance.rewards;
        evidence::trace(property, verdict, |path| witness(&self.space, rewards, path, limits))
    }

    pub fn strategy(
        &self,
        property: &Expr,
        accuracy: Accuracy,
        limits: &Limits,
    ) -> Fallible<Strategy> {
        evidence::strategy(&self.space, &self.instance, property, accuracy, limits)
    }

    pub fn curve(&self, property: &Expr, limits: &Limits) -> Option<Curve> {
        curve(&self.space, &self.rewards, property, limits)
    }
}

impl Engine for Explicit {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        self.checker().answer(property, accuracy, limits)
    }

    fn size(&self) -> Size {
        Size { engine: self.kind(), ..Size::of(&self.space) }
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        let space = self.space.with_weights(refilled(
            &self.space.weights,
            &self.space.open_distributions,
            bindings,
        )?);
        let mut rewards = self.rewards.clone();
        for item in rewards.iter_mut().flat_map(|rewards| &mut rewards.items) {
            item.value = bindings.apply(&item.value);
        }
        let shared = self.shared.as_ref().map(|_| SharedWork::default());
        Some(Box::new(Explicit {
            instance: self.instance.clone(),
            space,
            reduction: self.reduction.clone(),
            rewards,
            shared,
        }))
    }

    fn closed_form(
        &self,
        property: &Expr,
        alpha: Alpha,
        most_gates: usize,
        limits: &Limits,
    ) -> Fallible<ClosedForm> {
        closed_form(&self.space, &self.rewards, property, alpha, most_gates, limits)
    }

    fn remarks(&self) -> Vec<String> {
        describe(&self.reduction, &self.instance.names)
    }

    fn kind(&self) -> EngineKind {
        if self.reduction.classes.is_some() { EngineKind::Symbolic } else { EngineKind::Explicit }
    }

    fn as_explicit(&self) -> Option<&Explicit> {
        Some(self)
    }
}
