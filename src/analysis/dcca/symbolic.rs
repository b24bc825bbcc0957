//! Finds all minimal critical sets on sets of states, without listing them.
//!
//! Each mode has a flag that says whether it has ever been true. The flags of the reachable states
//! with the hazard are the critical sets, and their minimal solutions the minimal ones.

use super::flags::with_flags;
use crate::diagram::{Bdd, Effort, Family};
use crate::explore::symbolic::{Scope, Search, Symbolic};
use crate::explore::{Trace, Untimed};
use crate::ir::{Expr, Instance, VarId};
use crate::limits::Limits;
use crate::source::{Cause, Fallible};

/// Finds a shortest trace for any minimal set.
pub(crate) struct Tracer {
    model: Symbolic,
    search: Search,
    hazard: Bdd,
    /// Each mode with its flag.
    flags: Vec<(VarId, VarId)>,
    /// Those of the model itself come before the added flags.
    variables: usize,
    /// What was searched in place of a timed model.
    untimed: Option<Untimed>,
}

/// What a search found, or why it has given up.
type Found = Result<(Family, Tracer), &'static str>;

/// The items of the family are positions among the `modes`. A fault of the model is an error.
pub(super) fn search(
    instance: &Instance,
    hazard: &Expr,
    modes: &[VarId],
    max_order: Option<usize>,
    effort: Effort,
    limits: &Limits,
) -> Fallible<Found> {
    let (flagged, flags) = &with_flags(instance);
    let variables = instance.slots.len();
    let searcher = Searcher { modes, flags, variables, max_order, effort, limits };
    if !instance.is_timed() {
        return searcher.search(flagged, hazard, None);
    }
    let search = |untimed: &Untimed| {
        match searcher.search(&untimed.instance, &untimed.observed(hazard), untimed.horizon) {
            // What is found without the timeline may not be so with it.
            Err(failure) if failure.cause() == Cause::Fault => {
                Ok(Err("the model may have a fault"))
            }
            found => found,
        }
    };
    let (least, most) = Untimed::pair(flagged, hazard.span);
    let (family, tracer) = match search(&least)? {
        Ok(found) => found,
        refused => return Ok(refused),
    };
    // Each set of the one is critical in the other, so equal counts mean equal sets.
    Ok(match most.as_ref().map(search).transpose()? {
        Some(Err(reason)) => Err(reason),
        Some(Ok((wider, _))) if wider.orders() != family.orders() => {
            Err("the sets depend on when the tests come")
        }
        _ => Ok((family, Tracer { untimed: Some(least), ..tracer })),
    })
}

struct Searcher<'a> {
    modes: &'a [VarId],
    flags: &'a [VarId],
    variables: usize,
    max_order: Option<usize>,
    effort: Effort,
    limits: &'a Limits,
}

impl Searcher<'_> {
    fn search(
        &self,
        flagged: &Instance,
        hazard: &Expr,
        most_steps: Option<u64>,
    ) -> Fallible<Found> {
        let Searcher { modes, flags, variables, max_order, effort, limits } = *self;
        let whole = || Scope { most_steps, ..Scope::WHOLE };
        let observed = std::slice::from_ref(hazard);
        let found = Symbolic::run(flagged, observed, effort, limits, |mut model| {
            let holds = model.holds(hazard)?;
            let minimal = |model: &mut Symbolic, states: Bdd| {
                model.minimal_sets([states, holds], flags, max_order)
            };
            // The sets that an invariant allows hold the true ones. So they are the true ones if a
            // search that stays within them reaches each.
            let mut confirmed = None;
            if let Some(invariant) = model.invariant(flagged, observed)? {
                let allowed = minimal(&mut model, invariant)?;
                let within = model.within_some(allowed, flags)?;
                let search = model.search(Scope { within, ..whole() })?;
                confirmed = (minimal(&mut model, search.reached())? == allowed).then_some(search);
            }
            // Going on past the hazard adds only supersets, and keeps independent parts independent.
            // But a fault there is none.
            let mut search = confirmed.map_or_else(|| model.search(whole()), Ok)?;
            if model.fault(flagged, &search, observed)?.is_some() {
                let open = model.manager().not(holds)?;
                search = model.search(Scope { open, ..whole() })?;
                if let Some(fault) = model.fault(flagged, &search, observed)? {
                    return Ok(Err(fault));
                }
            }
            let sets = minimal(&mut model, search.reached())?;
            let family = model.family(sets, flags);
            let flags = modes.iter().copied().zip(flags.iter().copied()).collect();
            Ok(Ok((
                family,
                Tracer { model, search, hazard: holds, flags, variables, untimed: None },
            )))
        });
        limits.poll()?;
        Ok(match found {
            Ok(found) => Ok(found?),
            Err(refusal) => Err(refusal.reason()),
        })
    }
}

impl Tracer {
    /// The set is minimal and sorted.
    pub fn trace(&self, set: &[VarId]) -> Option<Trace> {
        let flags = self.flags.iter().map(|(mode, flag)| (*flag, set.binary_search(mode).is_ok()));
        let mut trace = self.model.trace(&self.search, self.hazard, flags)?;
        if let Some(untimed) = &self.untimed {
            trace = untimed.timed_trace(trace);
        }
        for entry in &mut trace.entries {
            entry.changes.retain(|(variable, _)| variable.0 < self.variables);
        }
        Some(trace)
    }
}
