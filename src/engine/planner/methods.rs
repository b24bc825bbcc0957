//! How each method of a plan sets up an engine for a group of properties.

use super::executor::{Methods, Outcome};
use super::plan::{Attempt, INTRACTABLE, LARGE, Method, SMALL_BITS, Task};
use crate::certainty::if_certain;
use crate::check::Accuracy;
use crate::explicit::Explicit;
use crate::few_modules::FewModules;
use crate::least_states::{least_merged_states, least_states, refusing_intractable};
use crate::limits::Limits;
use crate::modular::{Delegate, Modular};
use crate::partial::{Budget, Partial, RandomStart, TimedPartial};
use crate::quotient::by_classes;
use crate::settings::Reductions;
use crate::source::Fallible;
use crate::symbolic::Reachable;
use crate::{Engine, Group};
use std::sync::OnceLock;

/// The most states that are built apart, where symmetry could merge them, so that all can be shown.
const MOST_SHOWN: f64 = 1e8;

type SetUp = Fallible<Outcome<Box<dyn Engine>>>;

pub(super) struct EngineMethods {
    group: Group,
    task: Task,
    accuracy: Accuracy,
    delegate: Delegate,
    /// These are found only if some attempt needs them.
    reduced: OnceLock<Group>,
    least: OnceLock<Fallible<f64>>,
    least_merged: OnceLock<Fallible<f64>>,
}

fn boxed(engine: impl Engine + 'static) -> Box<dyn Engine> {
    Box::new(engine)
}

impl Methods for EngineMethods {
    type Output = Box<dyn Engine>;

    fn least_states(&self, method: Method, limits: &Limits) -> Fallible<f64> {
        let Group { instance, settings, .. } = &self.group;
        match method {
            Method::Build | Method::LikelyStates => self
                .least_merged
                .get_or_init(|| least_merged_states(self.reduced(), limits))
                .clone(),
            _ => self.least.get_or_init(|| least_states(instance, *settings, limits)).clone(),
        }
    }

    fn run(&self, attempt: &Attempt, limits: &Limits) -> SetUp {
        let group = &self.group;
        Ok(match attempt.method {
            Method::Build => Outcome::Done(boxed(self.build(limits)?)),
            Method::Parts => self.parts(attempt.budget, limits)?,
            Method::LikelyStates => self.likely_states(attempt.budget, limits),
            Method::FewModules => FewModules::new(group, limits)?.map(boxed).into(),
            Method::Search => Reachable::new(group, attempt.effort(), limits)?.map(boxed).into(),
            Method::ZeroOrOne => if_certain(group, attempt.effort(), limits)?.map(boxed).into(),
            Method::Quotient => match by_classes(group, attempt.effort().most, limits)? {
                Ok(quotient) => Outcome::Done(boxed(Explicit::build(&quotient, limits)?)),
                Err(reason) => Outcome::Declined(reason),
            },
            Method::Count | Method::Combinational => Outcome::Unsuited,
        })
    }
}

impl EngineMethods {
    pub fn new(group: &Group, task: Task, accuracy: Accuracy, delegate: Delegate) -> Self {
        let (reduced, least, least_merged) = Default::default();
        EngineMethods {
            group: group.clone(),
            task,
            accuracy,
            delegate,
            reduced,
            least,
            least_merged,
        }
    }

    fn reduced(&self) -> &Group {
        self.reduced.get_or_init(|| self.reduce(&self.group))
    }

    fn reduce(&self, group: &Group) -> Group {
        let is_large = group.instance.bits() as usize > group.settings.large_from(SMALL_BITS);
        let by_size = if is_large { Reductions::All } else { Reductions::None };
        // A variable that is reset may have a value that no run gives it.
        group.reduced(match (group.settings.reduce.unwrap_or(by_size), self.task.shows_states()) {
            (Reductions::All, true) => Reductions::Symmetry,
            (Reductions::DeadVariables, true) => Reductions::None,
            (wanted, _) => wanted,
        })
    }

    /// Where states are shown, none stands for others unless there would be too many.
    fn build(&self, limits: &Limits) -> Fallible<Explicit> {
        let reduced = self.reduced();
        let explicit = Explicit::build(reduced, &refusing_intractable(reduced, limits)?)?;
        let may_unfold = self.task.shows_states()
            && !reduced.reduction.is_empty()
            && reduced.settings.reduce.is_none();
        if may_unfold && explicit.space.unreduced_states(&reduced.reduction) <= MOST_SHOWN {
            return Explicit::build(&self.group, limits);
        }
        Ok(explicit)
    }

    /// With a budget, it is taken only where it beats the other engines.
    fn parts(&self, budget: Option<u64>, limits: &Limits) -> SetUp {
        let Group { instance, properties, settings, .. } = &self.group;
        let modular = match Modular::new(&self.group, self.accuracy, self.delegate, limits) {
            Ok(modular) => modular,
            Err(reason) => return Ok(Outcome::Declined(reason)),
        };
        let Some(budget) = budget else { return Ok(Outcome::Done(boxed(modular))) };
        if modular.is_needless() || (self.task == Task::Formula && !modular.has_formulas()) {
            return Ok(Outcome::Unsuited);
        }
        // With open constants there are no numbers yet, with which conditioning could be tried.
        let too_many = settings.large_from(if instance.is_open() { LARGE } else { INTRACTABLE });
        let is_quick = |property| {
            let answer = modular.attempt(property, self.accuracy, budget as f64, limits);
            answer.is_ok_and(|answer| answer.shortfall.is_empty())
        };
        let is_best = !modular.has_signals()
            || self.least_states(Method::Parts, limits)? > too_many as f64
            || (!instance.is_open() && properties.iter().all(is_quick));
        Ok(is_best.then(|| boxed(modular)).ok_or("conditioning would be slow").into())
    }

    /// With a budget, it must answer every property within that.
    fn likely_states(&self, budget: Option<u64>, limits: &Limits) -> Outcome<Box<dyn Engine>> {
        let Accuracy::Relative(precision) = self.accuracy else {
            return Outcome::Declined("a fraction needs every state");
        };
        let group = self.reduced();
        if group.instance.is_timed() {
            let in_steps = RandomStart::new(group, |plain| self.reduce(plain)).map(boxed);
            return in_steps.map_or_else(|| TimedPartial::new(group).map(boxed), Ok).into();
        }
        let (partial, budget) = match (Partial::new(group), budget) {
            (Ok(partial), Some(transitions)) => (partial, Budget::of(transitions as usize)),
            (partial, _) => return partial.map(boxed).into(),
        };
        let is_answered = |property| {
            let answer = partial.attempt(property, precision, budget, limits);
            answer.is_ok_and(|answer| answer.shortfall.is_empty())
        };
        match group.properties.iter().all(is_answered) {
            true => Outcome::Done(boxed(partial)),
            false => Outcome::Unfinished(boxed(partial)),
        }
    }
}
