//! Finds the valuations that satisfy a condition without trying each one: it halves the variables'
//! ranges, and drops every box in which the condition cannot hold.

use super::{EvalError, Expr, Range, Valuation, VarId, estimate};

/// Why a search ended early.
pub(crate) enum SearchEnd<T> {
    /// The condition cannot be evaluated at these values.
    Failed(EvalError, Vec<i64>),
    Stopped(T),
}

struct Corner<'a>(&'a [Range]);

impl Valuation for Corner<'_> {
    fn variable(&self, variable: VarId) -> i64 {
        self.0[variable.0].low
    }
}

/// Calls `visit` on every box that it looks at, saying whether the condition holds throughout it.
/// The boxes where it does are disjoint, and cover all solutions.
pub(crate) fn search<T>(
    condition: &Expr,
    ranges: &[Range],
    mut visit: impl FnMut(&[Range], bool) -> Result<(), T>,
) -> Result<(), SearchEnd<T>> {
    let variables = condition.variables();
    let mut current = ranges.to_vec();
    // The halves still to be searched: the position of the halved variable, and its range.
    let mut pending: Vec<(usize, Range)> = Vec::new();
    let mut position = 0;
    loop {
        while variables.get(position).is_some_and(|variable| current[variable.0].span() == 0) {
            position += 1;
        }
        let verdict = match (estimate(condition, &current), variables.get(position)) {
            (Some(range), _) if range.span() == 0 => Some(range.low != 0),
            (_, Some(_)) => None,
            (_, None) => Some(condition.holds_in(&Corner(&current)).map_err(|error| {
                SearchEnd::Failed(error, current.iter().map(|range| range.low).collect())
            })?),
        };
        visit(&current, verdict == Some(true)).map_err(SearchEnd::Stopped)?;
        if verdict.is_none() {
            let range = &mut current[variables[position].0];
            let middle = range.low + (range.span() / 2) as i64;
            pending.push((position, Range { low: middle + 1, high: range.high }));
            range.high = middle;
            continue;
        }
        let Some((halved, range)) = pending.pop() else { return Ok(()) };
        for later in variables.iter().take(position + 1).skip(halved + 1) {
            current[later.0] = ranges[later.0];
        }
        current[variables[halved].0] = range;
        position = halved;
    }
}

/// Whether a short search proves that the condition is false, and never fails, within the ranges.
pub(crate) fn is_never_true(condition: &Expr, ranges: &[Range]) -> bool {
    const EFFORT: u32 = 100_000;
    let mut boxes_left = (EFFORT / condition.graph_size()).max(1);
    let refuted = search(condition, ranges, |_, holds| {
        boxes_left = boxes_left.checked_sub(1).filter(|_| !holds).ok_or(())?;
        Ok::<(), ()>(())
    });
    refuted.is_ok()
}
