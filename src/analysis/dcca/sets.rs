//! Finds the critical sets by the method that suits the model, and weighs and explains each.

use super::flags::{with_avoidable_modes, with_flags};
use super::selection::{self, Sets};
use super::symbolic::{self, Tracer};
use super::variants::Variants;
use super::{CriticalSet, MANY_MODES, search, sequence};
use crate::analysis::Summary;
use crate::engine::{FULL_EFFORT, HOPELESS, RIVAL_EFFORT, Size, least_states, refusal};
use crate::explore::{Request, explore};
use crate::ir::{Instance, Module, VarId};
use crate::limits::{EngineKind, Limits};
use crate::source::{Cause, Code, Diagnostic, Fallible};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

impl Variants<'_> {
    /// With what finds their traces, if the sets were found on sets of states.
    pub fn search(
        &self,
        max_order: Option<usize>,
        limits: &Limits,
        summary: &mut Summary,
    ) -> Fallible<(Sets, Option<Tracer>)> {
        let instance = &with_avoidable_modes(self.instance);
        let is_forced = limits.engine == Some(EngineKind::Symbolic);
        let mut note = None;
        // A build would count the steps between tests.
        let is_large = self.modes.len() >= MANY_MODES
            || (!instance.settles && !instance.schedules().is_empty());
        if is_forced || (is_large && limits.engine != Some(EngineKind::Explicit)) {
            let is_only_way =
                is_forced || (max_order.is_none() && least_states(instance, limits)? > HOPELESS);
            let effort = if is_only_way { FULL_EFFORT } else { RIVAL_EFFORT };
            match symbolic::search(instance, self.hazard, self.modes, max_order, effort, limits) {
                Ok(Ok((family, tracer))) => return Ok((Sets::Diagram(family), Some(tracer))),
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
    ) -> Fallible<Vec<Vec<VarId>>> {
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
        let sets =
            search::minimal_sets(&space, &space.satisfying(self.hazard)?, marks, most, limits)?;
        Ok(sets.into_iter().map(|positions| self.modes_at(positions)).collect())
    }

    /// Adds what the failures of a set bear on, and in which order they must come.
    pub fn explain(&self, set: &mut CriticalSet, limits: &Limits) {
        let (variant, hazard) = self.apart(|mode| set.modes.binary_search(&mode).is_ok());
        set.relevant = Some(variant.modules.iter().flat_map(Module::written).collect());
        let is_alone = |module: &Module| {
            let mut read = module.expressions().flat_map(|expr| expr.variables());
            module.failure_mode.is_some() && read.all(|own| module.written().contains(&own))
        };
        // Modes that read nothing can fail in any order.
        let is_free = set.modes.len() < 2 || variant.modules.iter().all(is_alone);
        set.order = match is_free {
            true => Some(Vec::new()),
            false => sequence::required_order(&variant, &hazard, limits),
        };
    }

    /// Keeps the `top` likeliest.
    pub fn weigh_all(
        &self,
        sets: Vec<Vec<VarId>>,
        top: usize,
        tracer: Option<&Tracer>,
        limits: &Limits,
    ) -> Fallible<Vec<CriticalSet>> {
        let done = AtomicU64::new(0);
        let total = sets.len() as u64;
        let quiet = &limits.quiet();
        let weigh = |modes: Vec<VarId>| {
            limits.report(
                "weighing the sets",
                done.fetch_add(1, Ordering::Relaxed),
                Some(total),
            )?;
            let (probability, trace) = self.weigh(&modes, tracer, quiet)?;
            Ok(CriticalSet { modes, probability, trace, relevant: None, order: None })
        };
        let sets: Vec<Fallible<CriticalSet>> = sets.into_par_iter().map(weigh).collect();
        let mut sets = sets.into_iter().collect::<Fallible<Vec<_>>>()?;
        let by_size = |a: &CriticalSet, b: &CriticalSet| {
            (a.modes.len(), &a.modes).cmp(&(b.modes.len(), &b.modes))
        };
        sets.sort_by(by_size);
        if sets.len() > top {
            sets.sort_by_cached_key(|set| selection::rank_of(&set.probability));
            sets.truncate(top);
            sets.sort_by(by_size);
        }
        Ok(sets)
    }
}
