//! Weighs and explains each critical set.

use super::tracer::Tracer;
use super::variants::Variants;
use super::{CriticalSet, selection, sequence};
use crate::ir::{Module, VarId};
use crate::limits::Limits;
use crate::source::Fallible;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

impl Variants<'_> {
    /// Adds what the failures of a set bear on, and in which order they must come.
    pub fn explain(&self, set: &mut CriticalSet, limits: &Limits) {
        let (variant, hazard) = self.apart(|mode| set.modes.binary_search(&mode).is_ok());
        set.relevant = Some(variant.modules.iter().flat_map(Module::written).collect());
        let is_alone = |module: &Module| {
            let mut read = module.expressions().flat_map(|expr| expr.variables());
            module.failure_mode.is_some()
                && read.all(|variable| module.written().contains(&variable))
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
            let done = done.fetch_add(1, Ordering::Relaxed);
            limits.report("weighing the sets", done, Some(total))?;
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
