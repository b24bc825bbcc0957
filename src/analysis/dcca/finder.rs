//! Finds the minimal critical sets, by the method that suits the model.

use super::combinational::{self, Sequencer};
use super::flags::{with_avoidable_modes, with_flags};
use super::selection::Sets;
use super::tracer::Tracer;
use super::{MANY_MODES, search, symbolic};
use crate::Summary;
use crate::engine::{FULL_EFFORT, HOPELESS, RIVAL_EFFORT, Size, least_states, refusal};
use crate::explore::{Request, explore};
use crate::ir::{Expr, Instance, VarId};
use crate::limits::{EngineKind, Limits};
use crate::source::{Cause, Code, Diagnostic, Fallible};

pub(crate) struct Finder<'a> {
    pub instance: &'a Instance,
    pub hazard: &'a Expr,
    /// Those of the instance. A set holds positions among them.
    pub modes: &'a [VarId],
}

impl Finder<'_> {
    /// With what finds their traces, if the sets were found on sets of states.
    pub fn search(
        &self,
        max_order: Option<usize>,
        limits: &Limits,
        summary: &mut Summary,
    ) -> Fallible<(Sets, Option<Tracer>)> {
        let is_free = limits.engine.is_none_or(|own| own == EngineKind::Modular);
        if is_free
            && let Some(family) =
                combinational::search(self.instance, self.hazard, self.modes, max_order, limits)
        {
            return Ok((
                Sets::Diagram(family),
                Some(Tracer::Combinational(Sequencer::new(self.instance))),
            ));
        }
        let instance = &with_avoidable_modes(self.instance);
        let is_forced = limits.engine == Some(EngineKind::Symbolic);
        let mut note = None;
        // A build would count the steps between tests.
        let is_large = self.modes.len() >= limits.large_from(MANY_MODES)
            || (!instance.settles && !instance.schedules().is_empty());
        if is_forced || (is_large && limits.engine != Some(EngineKind::Explicit)) {
            let is_only_way =
                is_forced || (max_order.is_none() && least_states(instance, limits)? > HOPELESS);
            let effort = if is_only_way { FULL_EFFORT } else { RIVAL_EFFORT };
            match symbolic::search(instance, self.hazard, self.modes, max_order, effort, limits) {
                Ok(Ok((family, tracer))) => {
                    return Ok((Sets::Diagram(family), Some(Tracer::Symbolic(Box::new(tracer)))));
                }
                Ok(Err(reason)) if is_forced => {
                    return Err(refusal(EngineKind::Symbolic, reason).into());
                }
                Ok(Err(reason)) => {
                    note = Some(format!("the symbolic engine cannot help: {reason}"))
                }
                // A fault that takes more failures is outside the question.
                Err(failure) if failure.cause() == Cause::Fault && max_order.is_some() => {}
                Err(failure) => return Err(failure),
            }
            if is_only_way {
                let error = Diagnostic::error(
                    Code::StateLimit,
                    "the model is too large to search for every critical set",
                );
                let error =
                    note.into_iter().fold(error.at(self.hazard.span, "of this"), Diagnostic::note);
                return Err(error
                    .help("`--max-order N` searches the sets of up to N modes")
                    .into());
            }
        }
        Ok((Sets::Listed(self.search_states(instance, max_order, limits, summary)?), None))
    }

    fn search_states(
        &self,
        instance: &Instance,
        max_order: Option<usize>,
        limits: &Limits,
        summary: &mut Summary,
    ) -> Fallible<Vec<Vec<usize>>> {
        // In a timed model, a mode can come and go between two states.
        let flagged = instance.is_timed().then(|| with_flags(instance));
        let (instance, marks) =
            flagged.as_ref().map_or((instance, self.modes), |(flagged, flags)| (flagged, flags));
        let most_true = max_order.map(|order| (marks.to_vec(), order as u32));
        // A test may undo a hazard before it is seen.
        let settled = instance.schedules().is_empty().then(|| self.hazard.clone());
        let space =
            explore(instance, &Request { most_true, settled, ..Request::default() }, limits)?;
        summary.size = Some(Size::of(&space));
        let space = space.unrolled(limits)?.unwrap_or(space);
        let most = max_order.unwrap_or(marks.len()) as u32;
        search::minimal_sets(&space, &space.satisfying(self.hazard)?, marks, most, limits)
    }
}
