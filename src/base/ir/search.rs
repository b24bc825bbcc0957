//! Finds the valuations that satisfy a condition without trying each one: it halves the variables'
//! ranges, and drops every box in which the condition cannot hold.

use super::{EvalError, Expr, Range, Valuation, VarId, estimate};

/// Why a search ended early.
pub enum SearchEnd<T> {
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
pub fn search<T>(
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

/// The ranges without those ends at which the condition surely is false. This is known as shaving,
/// and lets a late variable prune the earlier ones.
pub fn shaved(condition: &Expr, ranges: &[Range]) -> Vec<Range> {
    const ROUNDS: usize = 4;
    let variables = condition.variables();
    let mut ranges = ranges.to_vec();
    for _ in 0..ROUNDS {
        let before = ranges.clone();
        // Halving finds all that shaving would in a short range.
        for variable in
            variables.iter().map(|variable| variable.0).filter(|&index| before[index].span() > 3)
        {
            for is_low in [true, false] {
                let mut slice = ranges[variable].span().div_ceil(2).min(i64::MAX as u64) as i64;
                while slice > 0 {
                    let Range { low, high } = ranges[variable];
                    let (end, rest) = match is_low {
                        true => (low..=low + (slice - 1), low + slice..=high),
                        false => (high - (slice - 1)..=high, low..=high - slice),
                    };
                    ranges[variable] = Range { low: *end.start(), high: *end.end() };
                    let is_false = estimate(condition, &ranges) == Some(Range::point(0));
                    let kept = if is_false { rest } else { low..=high };
                    ranges[variable] = Range { low: *kept.start(), high: *kept.end() };
                    slice = if slice == 1 { 0 } else { slice - slice / 2 };
                    slice = (slice as u64).min(ranges[variable].span()) as i64;
                }
            }
        }
        if ranges == before {
            break;
        }
    }
    ranges
}

/// Whether a short search proves that the condition is false, and never fails, within the ranges.
pub fn is_never_true(condition: &Expr, ranges: &[Range]) -> bool {
    const EFFORT: u32 = 100_000;
    let mut boxes_left = (EFFORT / condition.graph_size()).max(1);
    let refuted = search(condition, ranges, |_, holds| {
        boxes_left = boxes_left.checked_sub(1).filter(|_| !holds).ok_or(())?;
        Ok::<(), ()>(())
    });
    refuted.is_ok()
}
