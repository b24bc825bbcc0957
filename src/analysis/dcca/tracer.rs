//! The trace of a set that was found without listing states.

use super::combinational::Sequencer;
use super::symbolic;
use crate::explore::Trace;
use crate::ir::{Instance, Valuation, VarId};

/// Finds a shortest trace for any minimal set.
pub(crate) enum Tracer {
    Symbolic(Box<symbolic::Tracer>),
    Combinational(Sequencer),
}

/// With more variables than this, a trace leaves out those that stay as they are declared.
const MOST_STEADY_VARIABLES: usize = 64;

impl Tracer {
    /// The set is minimal and sorted.
    pub fn trace(&self, set: &[VarId], instance: &Instance) -> Option<Trace> {
        let mut trace = match self {
            Tracer::Symbolic(tracer) => tracer.trace(set)?,
            Tracer::Combinational(sequencer) => sequencer.trace(set),
        };
        let (first, later) = trace.entries.split_first_mut()?;
        if first.changes.len() > MOST_STEADY_VARIABLES {
            let mut changes = vec![false; instance.slots.len()];
            later
                .iter()
                .flat_map(|entry| &entry.changes)
                .for_each(|(variable, _)| changes[variable.0] = true);
            first.changes.retain(|&(variable, value)| {
                changes[variable.0] || value != instance.variable(variable)
            });
            first.changes.shrink_to_fit();
        }
        Some(trace)
    }
}
