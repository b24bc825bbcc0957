//! The initial states.

use crate::explore::layout::Layout;
use crate::ir::{Instance, Range, SearchEnd, search, shaved};
use crate::source::{Code, Failure, Fallible};

/// Calls `visit` on each, and `poll` now and then while none turns up.
pub fn for_each(
    instance: &Instance,
    layout: &Layout,
    poll: impl Fn() -> Fallible<()>,
    mut visit: impl FnMut(&[u64]) -> Fallible<()>,
) -> Fallible<()> {
    let pack = |values: &mut dyn Iterator<Item = i64>| {
        let mut state = vec![0; layout.words];
        layout.fields.iter().zip(values).for_each(|(field, value)| field.write(&mut state, value));
        state
    };
    let Some(condition) = &instance.init else {
        return visit(&pack(
            &mut instance.slots.iter().map(|slot| slot.map_or(0, |slot| slot.init)),
        ));
    };
    let mut found = false;
    let ranges = shaved(condition, &layout.ranges);
    let searched = search(condition, &ranges, |ranges: &[Range], holds| -> Fallible<()> {
        if !holds {
            return poll();
        }
        found = true;
        let mut state = pack(&mut ranges.iter().map(|range| range.low));
        loop {
            visit(&state)?;
            let advanced = layout.fields.iter().zip(ranges).rev().any(|(field, range)| {
                let value = field.read(&state);
                field.write(&mut state, if value < range.high { value + 1 } else { range.low });
                value < range.high
            });
            if !advanced {
                return Ok(());
            }
        }
    });
    match searched {
        Ok(()) if found => Ok(()),
        Ok(()) => Err(Code::BadInit
            .error("the model has no initial state")
            .at(condition.span, "this never holds")
            .into()),
        Err(SearchEnd::Stopped(failure)) => Err(failure),
        Err(SearchEnd::Failed(error, values)) => {
            let state = layout.view(&pack(&mut values.into_iter())).describe(None);
            Err(Failure::from(
                error.diagnostic(&layout.names).note(format!("in the state ({state})")),
            ))
        }
    }
}
