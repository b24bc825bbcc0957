//! Evaluates every design of a space, and says what went wrong with some.

use super::design::{Backend, Outcome, Space, Trial, described, try_out};
use crate::limits::Limits;
use crate::source::{Code, Diagnostic, Fallible};

/// `trials` keeps what was finished, even after a failure.
pub fn sweep(
    space: &Space,
    backend: &dyn Backend,
    limits: &Limits,
    trials: &mut Vec<Trial>,
) -> Fallible<()> {
    space.every_design()?.try_for_each(|designs| {
        limits.report("evaluating designs", trials.len() as u64, space.size())?;
        try_out(backend, designs, trials)
    })
}

/// Ill-formed designs are a warning, unless there are no others. A design that a limit left unknown
/// is an error.
pub fn complaints(trials: &[Trial]) -> Vec<Diagnostic> {
    let complaint = |code: Code, fate: &str, has_fate: fn(&Outcome) -> bool| {
        let affected: Vec<&Trial> =
            trials.iter().filter(|trial| has_fate(&trial.outcome)).collect();
        let first = described(&affected.first()?.design);
        let is_error = code.is_limit() || affected.len() == trials.len();
        let report = if is_error { Code::error } else { Code::warning };
        let mut reasons = indexmap::IndexMap::new();
        affected
            .iter()
            .for_each(|trial| _ = reasons.entry(trial.outcome.reason()).or_insert(&trial.design));
        let notes = reasons.iter().take(3).map(|(reason, design)| {
            format!("with {}: {}", described(design), reason.unwrap_or_default())
        });
        let summary =
            report(code, format!("{} of {} designs {fate}", affected.len(), trials.len()));
        let help = format!("`samlc check` or `samlc pctl` with `--const {first}` shows more");
        Some(notes.fold(summary, Diagnostic::note).help(help))
    };
    let ill_formed = complaint(Code::IllFormedDesign, "give an ill-formed model", |outcome| {
        matches!(outcome, Outcome::IllFormed { .. })
    });
    let unanswered = complaint(Code::UnansweredDesign, "could not be evaluated", |outcome| {
        matches!(outcome, Outcome::Unanswered { .. })
    });
    ill_formed.into_iter().chain(unanswered).collect()
}
