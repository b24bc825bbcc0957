//! The explicit engine: builds every state that the properties can see, and solves on the whole
//! graph.

use super::evidence::{self, Evidence, Strategy};
use super::refill::refilled;
use super::remarks::describe;
use super::symbolic::trace_without_states;
use super::{Engine, Group, Size};
use crate::check::{Accuracy, Answer, Checker, SharedWork, Verdict, has_long_run, witness};
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{Expr, Instance, Rewards};
use crate::limits::Limits;
use crate::passes::{Bindings, Demand, Reduction, rewards_of};
use crate::settings::{EngineKind, Settings};
use crate::source::{Code, Diagnostic, Fallible};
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
    settings: Settings,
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
        let built = Explicit::explore(instance, request, group.settings, limits)?;
        // Several long-run queries share one stationary distribution.
        Ok(Explicit { shared: (long_runs > 1).then(SharedWork::default), ..built })
    }

    pub fn explore(
        instance: &Arc<Instance>,
        request: Request,
        settings: Settings,
        limits: &Limits,
    ) -> Fallible<Explicit> {
        Ok(Explicit {
            instance: instance.clone(),
            space: explore(instance, &request, limits)?,
            reduction: Arc::new(request.reduction),
            rewards: instance.rewards.clone(),
            shared: None,
            settings,
        })
    }

    fn checker(&self) -> Checker<'_> {
        let Explicit { space, rewards, shared, settings, .. } = self;
        Checker { space, rewards, shared: shared.as_ref(), settings: *settings }
    }
}

impl Engine for Explicit {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        self.checker().answer(property, accuracy, limits)
    }

    fn size(&self) -> Size {
        match self.reduction.classes {
            Some(_) => Size { engine: EngineKind::Symbolic, ..Size::of(&self.space) },
            None => Size::of(&self.space),
        }
    }

    fn has_seen_every_state(&self) -> bool {
        !self.space.pruned && self.reduction.classes.is_none()
    }

    fn graph(&self) -> Option<Checker<'_>> {
        Some(self.checker())
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.space.warnings.clone()
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        let weights = refilled(&self.space.weights, &self.space.open_distributions, bindings)?;
        let space = self.space.with_weights(weights);
        let mut rewards = self.rewards.clone();
        for item in rewards.iter_mut().flat_map(|rewards| &mut rewards.items) {
            item.value = bindings.apply(&item.value);
        }
        let shared = self.shared.as_ref().map(|_| SharedWork::default());
        let (instance, reduction) = (self.instance.clone(), self.reduction.clone());
        Some(Box::new(Explicit { instance, space, reduction, rewards, shared, ..*self }))
    }

    fn remarks(&self) -> Vec<String> {
        describe(&self.reduction, &self.instance.names)
    }

    fn trace(
        &self,
        _: &Group,
        property: &Expr,
        verdict: &Verdict,
        limits: &Limits,
    ) -> Fallible<Evidence> {
        // The merged states of a timed model cannot be replayed.
        if self.instance.is_timed() && !self.reduction.is_empty() {
            return trace_without_states(&self.instance, property, verdict, limits);
        }
        evidence::trace(property, verdict, |path| witness(self.checker(), path, limits))
    }

    fn strategy(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Strategy> {
        let strategy =
            evidence::strategy(self.checker(), &self.instance, property, accuracy, limits)?;
        let message = "the strategy lists interchangeable parts in one order only";
        let note = Code::Skipped
            .remark(message)
            .help("in any other state, take the choice of the part with the same values");
        let note = self.remarks().into_iter().fold(note, Diagnostic::note);
        Ok(Strategy { caveat: (!self.reduction.is_empty()).then_some(note), ..strategy })
    }
}
