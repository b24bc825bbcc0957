//! Picks an engine for each group of properties.

use super::certainty::if_certain;
use super::engines::Engines;
use super::explain::{explanation, noting};
use super::few_modules::FewModules;
use super::grouping::groups;
use super::modular::Modular;
use super::partial::{Partial, Started, TimedPartial};
use super::queries::{Refusal, refusal};
use super::quotient::{RIVAL_STEPS, WORTH_A_TRY, by_classes};
use super::race::{
    BROAD, FIRST_CHECKPOINT, HOPELESS, Race, giving_up_if_hopeless, least_states, least_states_of,
    refuse_if_hopeless, unless_outrun,
};
use super::symbolic::{FULL_EFFORT, RIVAL_EFFORT, Reachable};
use super::{Engine, Explicit, Group};
use crate::check::Accuracy;
use crate::explore::{Request, explore};
use crate::ir::{Expr, Instance};
use crate::limits::{EngineKind, Limits, Reductions};
use crate::number::round_to_digits;

use crate::source::{Cause, Code, Diagnostic, Fallible};
use std::sync::Arc;

/// How many states of the whole model are validated even when the properties need fewer.
const ALWAYS_VALIDATED: usize = 10_000;

/// A model with no more bits than this is built whole, and as it is.
const SMALL_BITS: u32 = 12;
/// The most states that are built apart, where symmetry could merge them, so that all can be shown.
const MOST_SHOWN: f64 = 1e8;

/// From so many states, the unlikely ones of a timed model are left out.
const MANY_TIMED_STATES: usize = 20_000;

const PARTS: &str = "the model falls into independent parts";
const EVERY_STATE: &str = "a trace, a strategy or a curve needs every state";

/// An engine, and the reason for it as the end of a sentence.
type Choice = (Box<dyn Engine>, String);

fn as_built(explicit: Explicit) -> Choice {
    let reason = match explicit.reduction.classes {
        Some(_) => "the model is large, and many of its states behave alike",
        None => "the model is small enough to build",
    };
    (Box::new(explicit), reason.to_owned())
}

/// An engine that proves every value to be 0 or 1, without building the model.
fn if_trivial(group: &Group, limits: &Limits) -> Fallible<Option<Box<dyn Engine>>> {
    if let Some(few) = FewModules::new(group, limits)? {
        return Ok(Some(Box::new(few)));
    }
    Ok(if_certain(group, RIVAL_EFFORT, limits)?.map(|own| Box::new(own) as Box<dyn Engine>))
}

pub struct Planner<'a> {
    whole: &'a Arc<Instance>,
    limits: &'a Limits,
    /// Once the whole model has been looked at: whether it was small enough to validate entirely.
    is_small: Option<bool>,
    /// How closely the properties will be asked for. The partial engine is tried at that precision.
    pub accuracy: Accuracy,
    /// Whether the explicit engine is wanted wherever it has a chance, for what only it can give.
    pub prefers_every_state: bool,
    /// Whether the result names states, as a strategy does.
    pub shows_states: bool,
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
            shows_states: false,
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

    /// In a large model each property may need another engine, and must not keep the others from
    /// theirs.
    fn apart_if_large(&self, group: Group) -> Vec<Group> {
        let alone = |(&member, property): (&usize, &Expr)| Group {
            members: vec![member],
            is_sliced: group.is_sliced,
            ..Group::alone(&group.instance, property)
        };
        let instance = &group.instance;
        let is_large = || {
            let hopeless = self.limits.large_from(HOPELESS);
            2_f64.powi(instance.bits() as i32) > hopeless
                && (Modular::finds_parts(instance)
                    || least_states(instance, self.limits).is_ok_and(|least| least > hopeless))
        };
        match group.members.len() > 1 && is_large() {
            true => group.members.iter().zip(&group.properties).map(alone).collect(),
            false => vec![group],
        }
    }

    pub fn engine(&mut self, group: &Group) -> Fallible<Box<dyn Engine>> {
        let choice = self.choose(group)?;
        self.adopt(group, choice)
    }

    /// Validates what the engine has not, and explains the choice.
    fn adopt(&mut self, group: &Group, (engine, reason): Choice) -> Fallible<Box<dyn Engine>> {
        let modular = engine.as_modular();
        // A small model is looked at whole all the same, since only that gives all its warnings.
        let is_covered = modular.is_some_and(|modular| {
            let is_large = modular.product() > self.limits.large_from(HOPELESS);
            is_large && !group.is_sliced && modular.is_validated()
        });
        if engine.kind() != EngineKind::Explicit && !is_covered && self.limits.poll().is_ok() {
            self.validate_nearest()?;
        }
        self.warn(modular.map_or(Vec::new(), Modular::warnings));
        self.limits.note_engine(engine.kind());
        if self.limits.explains {
            self.warnings.push(explanation(group, self.whole, &*engine, &reason));
        }
        Ok(engine)
    }

    fn choose(&mut self, group: &Group) -> Fallible<Choice> {
        let limits = self.limits;
        let Some(kind) = limits.engine else { return self.best_for(group) };
        let declined =
            |reason: Refusal| limits.poll().err().unwrap_or_else(|| refusal(kind, reason).into());
        let engine: Box<dyn Engine> = match kind {
            EngineKind::Explicit => Box::new(self.explicit(group)?),
            EngineKind::Partial if group.instance.is_timed() => {
                self.timed_partial(&self.reduced(group)).map_err(declined)?
            }
            EngineKind::Partial => match FewModules::new(group, limits)? {
                Some(few) => Box::new(few),
                None => Box::new(self.partial(&self.reduced(group)).map_err(declined)?.0),
            },
            EngineKind::Modular => Box::new(self.modular(group).map_err(declined)?),
            EngineKind::Symbolic if Reachable::queries(group).is_err() && !self.shows_states => {
                match if_certain(group, RIVAL_EFFORT, limits)? {
                    Some(certain) => Box::new(certain),
                    None => {
                        let quotient = by_classes(group, u64::MAX, limits)?.map_err(declined)?;
                        Box::new(self.build(&quotient, limits)?)
                    }
                }
            }
            EngineKind::Symbolic => {
                Box::new(Reachable::new(group, FULL_EFFORT, limits)?.map_err(declined)?)
            }
        };
        Ok((engine, "`--engine` asks for it".to_owned()))
    }

    fn best_for(&mut self, group: &Group) -> Fallible<Choice> {
        if Reachable::queries(group).is_ok_and(|queries| !queries.is_empty()) {
            return self.symbolic_or_explicit(group);
        }
        let modular = match self.promising_modular(group)? {
            Ok(modular) => modular,
            Err(reason) => {
                let note = reason.map(|reason| format!("the modular engine cannot help: {reason}"));
                let (engine, own) =
                    self.partial_or_explicit(group).map_err(|own| noting(own, note.as_deref()))?;
                return Ok((
                    engine,
                    [Some(own), note].into_iter().flatten().collect::<Vec<_>>().join("; "),
                ));
            }
        };
        let reason = PARTS.to_owned();
        if !self.prefers_every_state
            || least_states(&group.instance, self.limits)? > self.limits.large_from(HOPELESS)
        {
            return Ok((Box::new(modular), reason));
        }
        match self.explicit(group) {
            Err(failure) if failure.cause() == Cause::Limit => Ok((Box::new(modular), reason)),
            explicit => Ok((Box::new(explicit?), EVERY_STATE.to_owned())),
        }
    }

    fn modular(&self, group: &Group) -> Result<Modular, Refusal> {
        let delegate = |part: &Group, accuracy: Accuracy, limits: &Limits| {
            let mut limits = limits.quiet();
            limits.engine = None;
            limits.explains = false;
            Planner { accuracy, ..Planner::trusting(&part.instance, &limits) }.engine(part)
        };
        Modular::new(group, self.accuracy, delegate, self.limits)
    }

    /// The modular engine, if it is the one that [`Planner::engine`] would prefer.
    pub fn modular_for(&self, group: &Group) -> Fallible<Option<Modular>> {
        match self.limits.engine {
            Some(EngineKind::Modular) => Ok(self.modular(group).ok()),
            Some(_) => Ok(None),
            None => Ok(self.promising_modular(group)?.ok()),
        }
    }

    /// The error has no reason if the model is too small to be worth splitting.
    fn promising_modular(&self, group: &Group) -> Fallible<Result<Modular, Option<Refusal>>> {
        let small = if group.instance.is_timed() { 1 } else { self.limits.large_from(SMALL_BITS) };
        if group.instance.bits() <= small {
            return Ok(Err(None));
        }
        let modular = self.modular(group);
        self.limits.poll()?;
        Ok(match modular {
            Err(reason) => Err(Some(reason)),
            Ok(modular) if modular.is_needless(self.limits) => Err(None),
            Ok(modular) if !modular.has_signals() => Ok(modular),
            Ok(modular) => {
                let least = least_states(&group.instance, self.limits)?;
                let is_quick =
                    |own: &Expr| modular.answers_quickly(own, self.accuracy, self.limits);
                let is_best = match group.instance.is_open() {
                    true => least > self.limits.large_from(BROAD),
                    false => {
                        least > self.limits.large_from(HOPELESS)
                            || group.properties.iter().all(is_quick)
                    }
                };
                if is_best { Ok(modular) } else { Err(Some("conditioning would be slow")) }
            }
        })
    }

    fn symbolic_or_explicit(&mut self, group: &Group) -> Fallible<Choice> {
        let limits = self.limits;
        let large = || "the model is large, and the properties ask only what can happen".to_owned();
        let least = least_states(&group.instance, limits)?;
        if least > self.limits.large_from(BROAD) {
            let effort =
                if least > self.limits.large_from(HOPELESS) { FULL_EFFORT } else { RIVAL_EFFORT };
            return match Reachable::new(group, effort, limits)? {
                Ok(symbolic) => Ok((Box::new(symbolic), large())),
                Err(reason) => {
                    let note = format!("the symbolic engine cannot help: {reason}");
                    Ok((
                        Box::new(self.explicit(group).map_err(|own| noting(own, Some(&note)))?),
                        note,
                    ))
                }
            };
        }
        let rival = {
            let (group, limits) = (group.clone(), limits.clone());
            move || Ok(Reachable::new(&group, RIVAL_EFFORT, &limits)?.ok())
        };
        let reduced = &self.reduced(group);
        let build = |watched: &Limits| self.build(reduced, watched);
        Ok(match unless_outrun(limits.large_from(FIRST_CHECKPOINT), limits, rival, build)? {
            Ok(explicit) => as_built(explicit),
            Err(symbolic) => (Box::new(symbolic), large()),
        })
    }

    /// With the precision that it is tried at.
    fn partial(&self, group: &Group) -> Result<(Partial, f64), Refusal> {
        match self.accuracy {
            Accuracy::Relative(precision) => Ok((Partial::new(group)?, precision)),
            Accuracy::Exact => Err("a fraction needs every state"),
        }
    }

    fn partial_or_explicit(&mut self, whole: &Group) -> Fallible<Choice> {
        let limits = self.limits;
        let group = &self.reduced(whole);
        if group.instance.is_timed() {
            return self.timed_partial_or_explicit(whole, group);
        }
        let (partial, precision) = match self.partial(group) {
            Ok(partial) => partial,
            Err(reason) => {
                let note = format!("the partial engine cannot help: {reason}");
                let explicit =
                    self.explicit_of(whole, group).map_err(|own| noting(own, Some(&note)))?;
                return Ok((Box::new(explicit), note));
            }
        };
        let least = least_states_of(group, limits)?;
        if least > self.limits.large_from(HOPELESS) {
            let reason =
                format!("the first step alone has {:e} outcomes", round_to_digits(least, 2));
            return Ok((Box::new(partial), reason));
        }
        if self.prefers_every_state {
            return Ok((Box::new(self.explicit_of(whole, group)?), EVERY_STATE.to_owned()));
        }
        let race = Race::new(partial, group, precision, least, limits);
        let trivial = {
            let (whole, limits) = (whole.clone(), limits.clone());
            move || if_trivial(&whole, &limits)
        };
        let build = |watched: &Limits| self.build(group, watched);
        match race.run(|watched| {
            unless_outrun(limits.large_from(FIRST_CHECKPOINT), watched, trivial, build)
        }) {
            Ok(Ok(explicit)) => Ok(as_built(explicit)),
            Ok(Err(trivial)) => Ok((trivial, "the model is large".to_owned())),
            Err(failure) => {
                let (partial, reason) = race.into_partial(failure.cause()).ok_or(failure)?;
                Ok((Box::new(partial), reason))
            }
        }
    }

    fn timed_partial(&self, group: &Group) -> Result<Box<dyn Engine>, Refusal> {
        match self.accuracy {
            Accuracy::Relative(_) => match Started::new(group, |plain| self.reduced(plain)) {
                Some(started) => Ok(Box::new(started)),
                None => Ok(Box::new(TimedPartial::new(group)?)),
            },
            Accuracy::Exact => Err("a fraction needs every state"),
        }
    }

    /// The partial engine ends up building the whole if it must, so a large model is always its.
    fn timed_partial_or_explicit(&mut self, whole: &Group, group: &Group) -> Fallible<Choice> {
        let least = least_states_of(group, self.limits)?;
        let many = self.limits.large_from(MANY_TIMED_STATES);
        let partial = match self.timed_partial(group) {
            Ok(partial) if !self.prefers_every_state || least > many as f64 * 100.0 => partial,
            declined => {
                let note =
                    declined.err().map(|own| format!("the partial engine cannot help: {own}"));
                let explicit =
                    self.explicit_of(whole, group).map_err(|own| noting(own, note.as_deref()))?;
                return Ok((Box::new(explicit), note.unwrap_or(EVERY_STATE.to_owned())));
            }
        };
        let limits = &self.limits.with_at_most_states(many);
        match (least <= many as f64).then(|| self.build(group, limits)) {
            Some(Ok(explicit)) => Ok(as_built(explicit)),
            Some(Err(failure)) if !failure.has(Code::StateLimit) => Err(failure),
            _ => Ok((partial, "the model is large".to_owned())),
        }
    }

    /// Where states are shown, none may have a value that no run gives it.
    fn reduced(&self, group: &Group) -> Group {
        let is_large = group.instance.bits() > self.limits.large_from(SMALL_BITS);
        let by_size = if is_large { Reductions::All } else { Reductions::None };
        group.reduced(match (self.limits.reductions.unwrap_or(by_size), self.shows_states) {
            (Reductions::All, true) => Reductions::Symmetry,
            (Reductions::DeadVariables, true) => Reductions::None,
            (wanted, _) => wanted,
        })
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

    /// For a closed form: the modular engine for a large model that it suits, unless the analysis
    /// `needs_graph`, and otherwise the explicit one.
    pub fn engine_for_formula(
        &mut self,
        property: &Expr,
        needs_graph: bool,
    ) -> Fallible<Box<dyn Engine>> {
        self.shows_states = true;
        let group = &self.groups(std::slice::from_ref(property))[0];
        if self.limits.engine == Some(EngineKind::Modular) && !needs_graph {
            return self.engine(group);
        }
        let modular =
            if needs_graph { None } else { self.modular_for(group)?.filter(Modular::has_formulas) };
        let Some(modular) = modular else { return Ok(Box::new(self.explicit(group)?)) };
        self.adopt(group, (Box::new(modular), PARTS.to_owned()))
    }

    fn explicit(&mut self, group: &Group) -> Fallible<Explicit> {
        self.explicit_of(group, &self.reduced(group))
    }

    /// Where states are shown, each has its own unless there would be too many.
    fn explicit_of(&mut self, whole: &Group, reduced: &Group) -> Fallible<Explicit> {
        if reduced.instance.is_timed() {
            refuse_if_hopeless(reduced, self.limits)?;
        }
        let explicit = self.build(reduced, &giving_up_if_hopeless(reduced, self.limits))?;
        let may_unfold =
            self.shows_states && !reduced.reduction.is_empty() && self.limits.reductions.is_none();
        if may_unfold && explicit.space.unreduced_states(&reduced.reduction) <= MOST_SHOWN {
            return self.build(whole, self.limits);
        }
        Ok(explicit)
    }

    fn build(&mut self, group: &Group, limits: &Limits) -> Fallible<Explicit> {
        let built = self.build_whole_or_classes(group, limits);
        let is_interrupted =
            built.as_ref().is_err_and(|failure| failure.cause() == Cause::Interruption);
        if !is_interrupted
            && (group.is_sliced || built.as_ref().is_ok_and(|explicit| explicit.space.pruned))
        {
            self.validate_nearest()?;
        }
        let explicit = built?;
        self.warn(explicit.space.warnings.clone());
        Ok(explicit)
    }

    fn build_whole_or_classes(&self, group: &Group, limits: &Limits) -> Fallible<Explicit> {
        if self.shows_states || limits.engine.is_some() || limits.reductions.is_some() {
            return Explicit::build(group, limits);
        }
        let rival = {
            let (group, limits) = (group.clone(), self.limits.clone());
            move || Ok(by_classes(&group, RIVAL_STEPS, &limits)?.ok())
        };
        unless_outrun(limits.large_from(WORTH_A_TRY), limits, rival, |watched| {
            Explicit::build(group, watched)
        })?
        .or_else(|quotient| Explicit::build(&quotient, limits))
    }

    fn warn(&mut self, warnings: Vec<Diagnostic>) {
        for warning in warnings.into_iter().filter(|_| self.is_small != Some(true)) {
            let place = |own: &Diagnostic| (own.code, own.span());
            if self.warnings.iter().all(|known| place(known) != place(&warning)) {
                self.warnings.push(warning);
            }
        }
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
            Err(failure) if failure.cause() == Cause::Limit => self.validate_parts()?,
            Err(failure) => return Err(failure),
        }
        Ok(())
    }

    /// The nearest states of a product lie only a few steps deep, and those of its parts far deeper.
    /// SAML's modules never hold each other up, so a fault of a part is one of the whole.
    fn validate_parts(&self) -> Fallible<()> {
        let modules = &self.whole.modules;
        if !modules.iter().all(|module| module.one_guard) {
            return Ok(());
        }
        let is_worth_it = |part: &Instance| {
            part.modules.len() < modules.len()
                && part.modules.iter().any(|module| module.failure_mode.is_none())
        };
        let mut budget = ALWAYS_VALIDATED;
        for part in Modular::independent_parts(self.whole).into_iter().filter(is_worth_it) {
            match explore(&part, &Request::default(), &self.limits.with_at_most_states(budget)) {
                Ok(space) => budget = budget.saturating_sub(space.graph.states),
                Err(failure) if failure.cause() == Cause::Limit => break,
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}
