//! Finds all minimal critical sets on sets of states, without listing them.
//!
//! Each mode has a flag that says whether it has ever been true. The flags of the reachable states
//! with the hazard are the critical sets, and their minimal solutions the minimal ones.

use crate::diagram::{Bdd, Effort, Family};
use crate::explore::Trace;
use crate::explore::symbolic::{Scope, Search, Symbolic};
use crate::ir::{Assignment, Expr, Instance, VarId};
use crate::limits::Limits;
use crate::source::Fallible;

/// With more variables than this, a trace leaves out those that it never changes.
const MOST_STEADY_VARIABLES: usize = 64;

/// Finds a shortest trace for any minimal set.
pub(super) struct Tracer {
    model: Symbolic,
    search: Search,
    hazard: Bdd,
    /// Each mode with its flag.
    flags: Vec<(VarId, VarId)>,
    /// Those of the model itself come before the added flags.
    variables: usize,
}

/// The items of the family are positions among the `modes`. A fault of the model is an error, and
/// the inner error says why the search has given up.
pub(super) fn search(
    instance: &Instance,
    hazard: &Expr,
    modes: &[VarId],
    max_order: Option<usize>,
    effort: Effort,
    limits: &Limits,
) -> Fallible<Result<(Family, Tracer), &'static str>> {
    let variables = instance.slots.len();
    let (flagged, flags) = &with_flags(instance);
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
            let search = model.search(Scope { within, ..Scope::WHOLE })?;
            confirmed = (minimal(&mut model, search.reached())? == allowed).then_some(search);
        }
        // Going on past the hazard adds only supersets, and keeps independent parts independent.
        // But a fault there is none.
        let mut search = confirmed.map_or_else(|| model.search(Scope::WHOLE), Ok)?;
        if model.fault(flagged, &search, observed)?.is_some() {
            let open = model.manager().not(holds)?;
            search = model.search(Scope { open, ..Scope::WHOLE })?;
            if let Some(fault) = model.fault(flagged, &search, observed)? {
                return Ok(Err(fault));
            }
        }
        let sets = minimal(&mut model, search.reached())?;
        let family = model.family(sets, flags);
        let flags = modes.iter().copied().zip(flags.iter().copied()).collect();
        Ok(Ok((family, Tracer { model, search, hazard: holds, flags, variables })))
    });
    limits.poll()?;
    Ok(match found {
        Ok(found) => Ok(found?),
        Err(refusal) => Err(refusal.reason()),
    })
}

/// By mode, its flag. A mode that stays failed is its own.
fn with_flags(instance: &Instance) -> (Instance, Vec<VarId>) {
    let mut flagged = instance.clone();
    let mut flags = Vec::new();
    for (index, module) in instance.modules.iter().enumerate() {
        let Some(mode) = module.failure_mode else { continue };
        if module.stays_failed() {
            flags.push(mode);
            continue;
        }
        let span = module.span;
        let flag = flagged.add_flag(format!("{} has failed", module.name), span);
        let failure = &mut flagged.modules[index].commands[0].choices[0].branches[0];
        failure.assignments.push(Assignment {
            variable: flag,
            value: Expr::boolean(true, span),
            span,
        });
        flags.push(flag);
    }
    (flagged, flags)
}

impl Tracer {
    /// The set is minimal and sorted.
    pub fn trace(&self, set: &[VarId]) -> Option<Trace> {
        let flags = self.flags.iter().map(|(mode, flag)| (*flag, set.binary_search(mode).is_ok()));
        let mut trace = self.model.trace(&self.search, self.hazard, flags)?;
        for entry in &mut trace.entries {
            entry.changes.retain(|(variable, _)| variable.0 < self.variables);
        }
        let (first, later) = trace.entries.split_first_mut()?;
        if first.changes.len() > MOST_STEADY_VARIABLES {
            let mut changes = vec![false; self.variables];
            later
                .iter()
                .flat_map(|entry| &entry.changes)
                .for_each(|(own, _)| changes[own.0] = true);
            first.changes.retain(|(variable, _)| changes[variable.0]);
            first.changes.shrink_to_fit();
        }
        Some(trace)
    }
}
