//! Picks an engine for each group of properties.

use super::grouping::groups;
use super::{Engine, Explicit, Group, Size};
use crate::explore::{Request, explore};
use crate::ir::{Expr, Instance};
use crate::limits::Limits;
use crate::passes::Bindings;
use crate::source::{Cause, Diagnostic, Fallible};
use std::sync::Arc;

/// How many states of the whole model are validated even when the properties need fewer.
const ALWAYS_VALIDATED: usize = 10_000;

pub(crate) struct Planner<'a> {
    whole: &'a Arc<Instance>,
    limits: &'a Limits,
    /// Once the whole model has been looked at: whether it was small enough to validate entirely.
    is_small: Option<bool>,
    /// About the model.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Planner<'a> {
    pub fn new(whole: &'a Arc<Instance>, limits: &'a Limits) -> Self {
        Planner { whole, limits, is_small: None, warnings: Vec::new() }
    }

    /// For a part of a model that has been validated, whose warnings are therefore known.
    pub fn trusting(whole: &'a Arc<Instance>, limits: &'a Limits) -> Self {
        Planner { is_small: Some(true), ..Planner::new(whole, limits) }
    }

    pub fn groups(&self, properties: &[Expr]) -> Vec<Group> {
        groups(self.whole, properties)
    }

    pub fn engine(&mut self, group: &Group) -> Fallible<Box<dyn Engine>> {
        Ok(Box::new(self.explicit(group)?))
    }

    pub fn engine_for(&mut self, property: &Expr) -> Fallible<Box<dyn Engine>> {
        self.engine(&self.groups(std::slice::from_ref(property))[0])
    }

    /// An engine for each of some properties, all kept at once.
    pub fn engines(&mut self, properties: &[Expr]) -> Fallible<Engines> {
        let mut engines = Engines { engines: Vec::new(), by_property: vec![0; properties.len()] };
        for group in self.groups(properties) {
            group
                .members
                .iter()
                .for_each(|&member| engines.by_property[member] = engines.engines.len());
            engines.engines.push(self.engine(&group)?);
        }
        Ok(engines)
    }

    /// For an analysis that needs every state.
    pub fn explicit_for(&mut self, property: &Expr) -> Fallible<Explicit> {
        self.explicit(&self.groups(std::slice::from_ref(property))[0])
    }

    pub fn explicit(&mut self, group: &Group) -> Fallible<Explicit> {
        let built = Explicit::build(group, self.limits);
        if group.is_sliced || built.as_ref().is_ok_and(|explicit| explicit.space.pruned) {
            self.validate_nearest()?;
        }
        let explicit = built?;
        for warning in explicit.space.warnings.iter().filter(|_| self.is_small != Some(true)) {
            if self
                .warnings
                .iter()
                .all(|known| (known.code, known.span()) != (warning.code, warning.span()))
            {
                self.warnings.push(warning.clone());
            }
        }
        Ok(explicit)
    }

    /// A small broken model should not get an answer just because the question avoids its fault.
    pub fn validate_nearest(&mut self) -> Fallible<()> {
        if self.is_small.is_some() {
            return Ok(());
        }
        let built = explore(
            self.whole,
            &Request::default(),
            &self.limits.with_at_most_states(ALWAYS_VALIDATED),
        );
        self.is_small = Some(built.is_ok());
        match built {
            Ok(whole) => self.warnings = whole.warnings,
            Err(failure) if failure.cause() == Cause::Limit => {}
            Err(failure) => return Err(failure),
        }
        Ok(())
    }
}

pub(crate) struct Engines {
    engines: Vec<Box<dyn Engine>>,
    by_property: Vec<usize>,
}

impl Engines {
    /// That of the property at a position.
    pub fn of(&self, property: usize) -> &dyn Engine {
        &*self.engines[self.by_property[property]]
    }

    pub fn sizes(&self) -> impl Iterator<Item = Size> {
        self.engines.iter().map(|engine| engine.size())
    }

    /// As [`Engine::with_values`].
    pub fn with_values(&self, bindings: &Bindings) -> Option<Engines> {
        let engines = self
            .engines
            .iter()
            .map(|engine| engine.with_values(bindings))
            .collect::<Option<_>>()?;
        Some(Engines { engines, by_property: self.by_property.clone() })
    }
}
