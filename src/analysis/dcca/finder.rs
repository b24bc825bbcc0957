//! Finds the minimal critical sets, by the methods that the planner picks.

use super::combinational::{self, Sequencer};
use super::flags::{with_avoidable_modes, with_flags};
use super::selection::Sets;
use super::tracer::Tracer;
use super::{search, symbolic};
use crate::Findings;
use crate::engine::planner::{
    Attempt, Features, INTRACTABLE, Method, Methods, Outcome, Task, execute, plan,
};
use crate::engine::{Size, least_states};
use crate::explore::{Request, explore};
use crate::ir::{Expr, Instance, VarId};
use crate::limits::Limits;
use crate::settings::{EngineKind, Settings};
use crate::source::{Cause, Code, Fallible};
use std::sync::Arc;

/// A set holds positions among the instance's modes. If the sets were found without building
/// states, they come with what finds their traces.
pub(crate) fn find_sets(
    instance: &Arc<Instance>,
    hazard: &Expr,
    max_order: Option<usize>,
    settings: Settings,
    limits: &Limits,
    findings: &mut Findings,
) -> Fallible<(Sets, Option<Tracer>)> {
    let task = Task::CriticalSets { of_every_order: max_order.is_none() };
    let plan = plan(task, &Features::of(instance), settings);
    let modes = instance.modes().collect();
    let finder =
        Finder { instance: instance.clone(), hazard: hazard.clone(), modes, max_order, settings };
    let execution = execute(plan, finder, limits)?;
    let explanation = || execution.explanation().at(hazard.span, "for its critical sets");
    findings.diagnostics.extend(settings.explain.then(explanation));
    let (sets, tracer, size) = execution.output;
    findings.summary.size = size.or(findings.summary.size);
    Ok((sets, tracer))
}

struct Finder {
    instance: Arc<Instance>,
    hazard: Expr,
    modes: Vec<VarId>,
    max_order: Option<usize>,
    settings: Settings,
}

impl Methods for Finder {
    type Output = (Sets, Option<Tracer>, Option<Size>);

    fn least_states(&self, _: Method, limits: &Limits) -> Fallible<f64> {
        least_states(&with_avoidable_modes(&self.instance), self.settings, limits)
    }

    fn run(&self, attempt: &Attempt, limits: &Limits) -> Fallible<Outcome<Self::Output>> {
        let Finder { instance, hazard, modes, max_order, .. } = self;
        let on_diagram = |family, tracer| (Sets::Diagram(family), Some(tracer), None);
        Ok(match attempt.method {
            Method::Combinational => {
                combinational::search(instance, hazard, modes, *max_order, limits)
                    .map(|family| {
                        on_diagram(family, Tracer::Combinational(Sequencer::new(instance)))
                    })
                    .into()
            }
            Method::Search => {
                let instance = &with_avoidable_modes(instance);
                match symbolic::search(
                    instance,
                    hazard,
                    modes,
                    *max_order,
                    attempt.effort(),
                    limits,
                ) {
                    // A fault that takes more failures is outside the question.
                    Err(failure) if failure.cause() == Cause::Fault && max_order.is_some() => {
                        Outcome::Declined("the model has a fault, perhaps only beyond that order")
                    }
                    found => found?
                        .map(|(family, tracer)| on_diagram(family, Tracer::Symbolic(tracer.into())))
                        .into(),
                }
            }
            Method::Build => {
                self.refuse_if_intractable(limits)?;
                let (sets, size) = self.search_states(&with_avoidable_modes(instance), limits)?;
                Outcome::Done((Sets::Listed(sets), None, Some(size)))
            }
            _ => Outcome::Unsuited,
        })
    }
}

impl Finder {
    fn refuse_if_intractable(&self, limits: &Limits) -> Fallible<()> {
        let may_refuse =
            self.max_order.is_none() && self.settings.engine != Some(EngineKind::Explicit);
        if may_refuse && self.least_states(Method::Build, limits)? > INTRACTABLE as f64 {
            let message = "the model is too large to search for every critical set";
            let error = Code::StateLimit.error(message).at(self.hazard.span, "of this");
            return Err(error.help("`--max-order N` searches the sets of up to N modes").into());
        }
        Ok(())
    }

    fn search_states(
        &self,
        instance: &Instance,
        limits: &Limits,
    ) -> Fallible<(Vec<Vec<usize>>, Size)> {
        let max_order = self.max_order;
        // In a timed model, a mode can come and go between two states.
        let flagged = instance.is_timed().then(|| with_flags(instance));
        let (instance, marks) =
            flagged.as_ref().map_or((instance, &self.modes), |(flagged, flags)| (flagged, flags));
        let most_true = max_order.map(|order| (marks.to_vec(), order as u32));
        // A test may undo a hazard before it is seen.
        let settled = instance.schedules().is_empty().then(|| self.hazard.clone());
        let space =
            explore(instance, &Request { most_true, settled, ..Request::default() }, limits)?;
        let size = Size::of(&space);
        let space = space.unrolled(limits)?.unwrap_or(space);
        let most = max_order.unwrap_or(marks.len()) as u32;
        Ok((
            search::minimal_sets(&space, &space.satisfying(&self.hazard)?, marks, most, limits)?,
            size,
        ))
    }
}
