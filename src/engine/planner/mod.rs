//! Picks an engine for each group of properties, and validates the model whichever it is.
//!
//! `plan.rs` decides what to try, `executor.rs` tries it, and `methods.rs` sets up the engines.

mod executor;
mod explain;
mod features;
mod methods;
mod plan;

pub use executor::{Execution, Methods, Outcome, execute};
pub use features::Features;
pub use plan::{Attempt, INTRACTABLE, LARGE, MOST_TIMED_STATES, Method, Task, When, plan};

use crate::check::Accuracy;
use crate::engines::Engines;
use crate::explore::{Request, explore};
use crate::grouping::groups;
use crate::ir::{Expr, Instance};
use crate::least_states::least_states;
use crate::limits::Limits;
use crate::modular::{finds_parts, independent_parts};
use crate::settings::Settings;
use crate::source::{Cause, Code, Diagnostic, Fallible};
use crate::{Engine, Group};
use methods::EngineMethods;
use std::sync::Arc;

/// How many states of the whole model are validated even when the properties need fewer.
const ALWAYS_VALIDATED: usize = 10_000;

pub struct Planner<'a> {
    whole: &'a Arc<Instance>,
    settings: Settings,
    limits: &'a Limits,
    /// Once the whole model has been looked at: whether it was small enough to validate entirely.
    is_small: Option<bool>,
    pub task: Task,
    /// How closely the properties will be asked for. The partial engine is tried at that precision.
    pub accuracy: Accuracy,
    /// About the model, and each plan if the settings ask for it.
    pub warnings: Vec<Diagnostic>,
}

/// An engine for a part or a variant of a model that has been validated, whose warnings are known.
pub fn engine_for_valid(
    group: &Group,
    accuracy: Accuracy,
    limits: &Limits,
) -> Fallible<Box<dyn Engine>> {
    let settings = Settings { explain: false, ..group.settings };
    Planner { accuracy, ..Planner::trusting(&group.instance, settings, limits) }.engine(group)
}

impl<'a> Planner<'a> {
    pub fn new(whole: &'a Arc<Instance>, settings: Settings, limits: &'a Limits) -> Self {
        let (task, accuracy) = (Task::Values, Accuracy::Relative(1e-6));
        Planner { whole, settings, limits, is_small: None, task, accuracy, warnings: Vec::new() }
    }

    /// For a model that is known to be valid.
    pub fn trusting(whole: &'a Arc<Instance>, settings: Settings, limits: &'a Limits) -> Self {
        Planner { is_small: Some(true), ..Planner::new(whole, settings, limits) }
    }

    pub fn engine(&mut self, group: &Group) -> Fallible<Box<dyn Engine>> {
        let plan = plan(self.task, &Features::of_group(group), group.settings);
        let methods = EngineMethods::new(group, self.task, self.accuracy, engine_for_valid);
        let execution = execute(plan, methods, self.limits);
        let needs_validation = match &execution {
            // With the time up, validation would only lose the bounds that there are.
            Ok(execution) if execution.is_unfinished() => false,
            Ok(execution) => group.is_sliced || !execution.output.has_seen_every_state(),
            // A fault is best shown with all of the model's variables.
            Err(failure) => group.is_sliced && failure.cause() != Cause::Interruption,
        };
        if needs_validation {
            self.validate()?;
        }
        let execution = execution?;
        self.warn(execution.output.warnings());
        self.limits.note_engine(execution.attempt.method.engine());
        if self.settings.explain {
            self.warnings.push(self.about(group, execution.explanation()));
        }
        Ok(execution.output)
    }

    pub fn engine_for(&mut self, property: &Expr) -> Fallible<Box<dyn Engine>> {
        self.engine(&self.groups(std::slice::from_ref(property))[0])
    }

    /// An engine for each of some properties, all kept at once.
    pub fn engines(&mut self, properties: &[Expr]) -> Fallible<Engines> {
        let mut engines = Engines::default();
        for group in self.groups(properties) {
            engines.add(self.engine(&group)?, &group.members);
        }
        Ok(engines)
    }

    pub fn groups(&self, properties: &[Expr]) -> Vec<Group> {
        let groups = groups(self.whole, properties, self.settings).into_iter();
        groups.flat_map(|group| self.apart_if_large(group)).collect()
    }

    /// In a large model each property may need another engine, and must not keep the others from
    /// theirs.
    fn apart_if_large(&self, group: Group) -> Vec<Group> {
        let instance = &group.instance;
        let intractable = self.settings.large_from(INTRACTABLE);
        let is_intractable = || {
            least_states(instance, self.settings, self.limits)
                .is_ok_and(|least| least > intractable as f64)
        };
        let may_be_large = group.members.len() > 1 && instance.bits() > intractable.ilog2();
        if !(may_be_large && (finds_parts(instance) || is_intractable())) {
            return vec![group];
        }
        let alone = |(&member, property): (&usize, &Expr)| Group {
            members: vec![member],
            properties: vec![property.clone()],
            ..group.clone()
        };
        group.members.iter().zip(&group.properties).map(alone).collect()
    }

    fn about(&self, group: &Group, note: Diagnostic) -> Diagnostic {
        let note =
            group.properties.iter().fold(note, |note, property| note.at(property.span, "for this"));
        let [read, all] =
            [&group.instance, self.whole].map(|instance| instance.slots.iter().flatten().count());
        note.note(format!("{read} of the model's {all} variables bear on it"))
    }

    fn warn(&mut self, warnings: Vec<Diagnostic>) {
        for warning in warnings.into_iter().filter(|_| self.is_small != Some(true)) {
            let place = |diagnostic: &Diagnostic| (diagnostic.code, diagnostic.span());
            if self.warnings.iter().all(|known| place(known) != place(&warning)) {
                self.warnings.push(warning);
            }
        }
    }

    /// Looks for faults in the states nearest to the start, once. A broken model should not get an
    /// answer just because the question or the engine avoids its fault.
    pub fn validate(&mut self) -> Fallible<()> {
        if self.is_small.is_some() {
            return Ok(());
        }
        let limits = &self.limits.with_at_most_states(ALWAYS_VALIDATED);
        let built = explore(self.whole, &Request::default(), limits);
        self.is_small = Some(built.is_ok());
        match built {
            Ok(whole) => {
                // The warnings of the whole include those of every part.
                self.warnings.retain(|known| known.code == Code::Plan);
                self.warnings.extend(whole.warnings);
                Ok(())
            }
            Err(failure) if failure.cause() == Cause::Limit => self.validate_parts(),
            Err(failure) => Err(failure),
        }
    }

    /// The nearest states of a product lie only a few steps deep, and those of its parts far deeper.
    /// SAML's modules never hold each other up, so a fault of a part is one of the whole.
    fn validate_parts(&self) -> Fallible<()> {
        let modules = &self.whole.modules;
        if !modules.iter().all(|module| module.one_guard) {
            return Ok(());
        }
        let has_behaviour = |part: &Instance| part.modes().count() < part.modules.len();
        let is_worth_it =
            |part: &Instance| part.modules.len() < modules.len() && has_behaviour(part);
        let mut budget = ALWAYS_VALIDATED;
        for part in independent_parts(self.whole).into_iter().filter(is_worth_it) {
            match explore(&part, &Request::default(), &self.limits.with_at_most_states(budget)) {
                Ok(space) => budget = budget.saturating_sub(space.graph.states),
                Err(failure) if failure.cause() == Cause::Limit => break,
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}
