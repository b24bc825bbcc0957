//! Words for what a reduction does.

use crate::ir::{Names, VarId};
use crate::passes::Reduction;
use crate::source::quoted;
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
