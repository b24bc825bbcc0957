//! Picks an engine for each group of properties.

use super::grouping::groups;
use super::partial::{Partial, refusal};
use super::race::{HOPELESS, Race, giving_up_if_hopeless, least_states};
use super::{Engine, Explicit, Group, Size};
use crate::check::Accuracy;
use crate::explore::{Request, explore};
use crate::ir::{Expr, Instance};
use crate::limits::{EngineKind, Limits};
use crate::number::round_to_digits;
use crate::passes::Bindings;
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible};
use std::sync::Arc;

/// How many states of the whole model are validated even when the properties need fewer.
const ALWAYS_VALIDATED: usize = 10_000;

pub(crate) struct Planner<'a> {
    whole: &'a Arc<Instance>,
    limits: &'a Limits,
    /// Once the whole model has been looked at: whether it was small enough to validate entirely.
    is_small: Option<bool>,
    /// How closely the properties will be asked for. The partial engine is tried at that precision.
    pub accuracy: Accuracy,
    /// Whether the explicit engine is wanted wherever it has a chance, for what only it can give.
    pub prefers_every_state: bool,
    /// About the model, and the reasons for each choice if they are asked for.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Planner<'a> {
    pub fn new(whole: &'a Arc<Instance>, limits: &'a Limits) -> Self {
        Planner {
            whole,
            limits,
            is_small: None,
            accuracy: Accuracy::Relative(1e-6),
            prefers_every_state: false,
            warnings: Vec::new(),
        }
    }

    /// For a part of a model that has been validated, whose warnings are therefore known.
    pub fn trusting(whole: &'a Arc<Instance>, limits: &'a Limits) -> Self {
        Planner { is_small: Some(true), ..Planner::new(whole, limits) }
    }

    pub fn groups(&self, properties: &[Expr]) -> Vec<Group> {
        let groups = groups(self.whole, properties).into_iter();
        groups.flat_map(|group| self.apart_if_large(group)).collect()
    }

    /// In a large model, a property that needs every state must not keep the others from their
    /// answers.
    fn apart_if_large(&self, group: Group) -> Vec<Group> {
        let alone = |(&member, property): (&usize, &Expr)| Group {
            members: vec![member],
            is_sliced: group.is_sliced,
            ..Group::alone(&group.instance, property)
        };
        let is_large =
            || least_states(&group.instance, self.limits).is_ok_and(|least| least > HOPELESS);
        match group.members.len() > 1 && Partial::new(&group).is_err() && is_large() {
            true => group.members.iter().zip(&group.properties).map(alone).collect(),
            false => vec![group],
        }
    }

    pub fn engine(&mut self, group: &Group) -> Fallible<Box<dyn Engine>> {
        let (engine, reason) = self.choose(group)?;
        if engine.kind() != EngineKind::Explicit && self.limits.poll().is_ok() {
            self.validate_nearest()?;
        }
        if self.limits.explains {
            self.warnings.push(explanation(group, self.whole, &*engine, &reason));
        }
        Ok(engine)
    }

    /// An engine, and the reason for it as the end of a sentence.
    fn choose(&mut self, group: &Group) -> Fallible<(Box<dyn Engine>, String)> {
        let limits = self.limits;
        let partial = match self.accuracy {
            Accuracy::Relative(precision) => {
                Partial::new(group).map(|partial| (partial, precision))
            }
            Accuracy::Exact => Err("a fraction needs every state"),
        };
        let forced = || "`--engine` asks for it".to_owned();
        let (partial, precision) = match (limits.engine, partial) {
            (Some(EngineKind::Explicit), _) => {
                return Ok((Box::new(self.explicit(group)?), forced()));
            }
            (Some(EngineKind::Partial), partial) => {
                return Ok((Box::new(partial.map_err(refusal)?.0), forced()));
            }
            (None, Ok(partial)) => partial,
            (None, Err(reason)) => {
                let reason = format!("the partial engine cannot help: {reason}");
                let with_reason = |mut failure: Failure| {
                    failure
                        .0
                        .iter_mut()
                        .filter(|error| error.code.cause() == Cause::Limit)
                        .for_each(|error| error.notes.push(reason.clone()));
                    failure
                };
                return Ok((Box::new(self.explicit(group).map_err(with_reason)?), reason));
            }
        };
        let least = least_states(&group.instance, limits)?;
        if least > HOPELESS {
            let reason =
                format!("the first step alone has {:e} outcomes", round_to_digits(least, 2));
            return Ok((Box::new(partial), reason));
        }
        if self.prefers_every_state {
            return Ok((
                Box::new(self.explicit(group)?),
                "a trace, a strategy or a curve needs every state".to_owned(),
            ));
        }
        let race = Race::new(partial, group, precision, least, limits);
        match race.run(|watched| self.build(group, watched)) {
            Ok(explicit) => {
                Ok((Box::new(explicit), "the model is small enough to build".to_owned()))
            }
            Err(failure) => {
                let (partial, reason) = race.into_partial(failure.cause()).ok_or(failure)?;
                Ok((Box::new(partial), reason))
            }
        }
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
        self.build(group, &giving_up_if_hopeless(group, self.limits))
    }

    fn build(&mut self, group: &Group, limits: &Limits) -> Fallible<Explicit> {
        let built = Explicit::build(group, limits);
        let is_interrupted =
            built.as_ref().is_err_and(|failure| failure.cause() == Cause::Interruption);
        if !is_interrupted
            && (group.is_sliced || built.as_ref().is_ok_and(|explicit| explicit.space.pruned))
        {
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
            Ok(whole) => {
                // Those of the whole include those of every part.
                self.warnings.retain(|known| known.code == Code::Plan);
                self.warnings.extend(whole.warnings);
            }
            Err(failure) if failure.cause() == Cause::Limit => {}
            Err(failure) => return Err(failure),
        }
        Ok(())
    }
}

fn explanation(group: &Group, whole: &Instance, engine: &dyn Engine, reason: &str) -> Diagnostic {
    let kind = engine.kind();
    let note = Diagnostic::remark(
        Code::Plan,
        format!("the {} engine is used, because {reason}", kind.name()),
    );
    let note =
        group.properties.iter().fold(note, |note, property| note.at(property.span, "for this"));
    let variables = |instance: &Instance| instance.slots.iter().flatten().count();
    note.note(format!(
        "{} of the model's {} variables bear on it",
        variables(&group.instance),
        variables(whole)
    ))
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
