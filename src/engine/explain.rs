//! Words for the choice of an engine, and for what a reduction does.

use super::{Engine, Group};
use crate::ir::{Instance, Names, VarId};
use crate::passes::Reduction;
use crate::source::{Cause, Code, Diagnostic, Failure, quoted};
use indexmap::IndexSet;

const MOST_ORBITS_NAMED: usize = 3;

pub(super) fn describe(
    Reduction { resets, orbits, classes }: &Reduction,
    names: &Names,
) -> Vec<String> {
    let name = |variable: &VarId| &names.variables[variable.0].name;
    let mut remarks = Vec::new();
    remarks.extend(
        classes.as_ref().map(|_| "one state stands for each class that behaves alike".into()),
    );
    for orbit in orbits.iter().rev().take(MOST_ORBITS_NAMED) {
        let members = quoted(orbit.blocks.iter().map(|block| name(&block[0])), "and");
        let count = orbit.blocks.len();
        remarks.push(format!("{count} parts are interchangeable: those of {members}"));
    }
    let others = orbits.len().saturating_sub(MOST_ORBITS_NAMED);
    remarks.extend((others > 0).then(|| format!("so are those of {others} more sets")));
    let dead: IndexSet<&String> = resets.iter().map(|reset| name(&reset.variable)).collect();
    if !dead.is_empty() {
        remarks.push(format!("once they no longer matter, it resets {}", quoted(dead, "and")));
    }
    remarks
}

/// Adds to the errors of a limit why another engine could not step in.
pub(super) fn noting(mut failure: Failure, note: Option<&str>) -> Failure {
    for error in failure.0.iter_mut().filter(|error| error.code.cause() == Cause::Limit) {
        error.notes.extend(note.map(str::to_owned));
    }
    failure
}

pub(super) fn explanation(
    group: &Group,
    whole: &Instance,
    engine: &dyn Engine,
    reason: &str,
) -> Diagnostic {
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
