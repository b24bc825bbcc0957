//! A run of a model, as the values that change from step to step.

use super::{Layout, State, StateSpace};
use crate::ir::{ActionId, Valuation, VarId};

#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub entries: Vec<Entry>,
    /// If the run goes on for ever, the earlier step whose state the last one repeats.
    pub repeats: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// Every variable, in the first entry.
    pub changes: Vec<(VarId, i64)>,
    /// What led here, and in continuous time when.
    pub action: ActionId,
    pub time: Option<f64>,
}

impl Entry {
    pub fn of(state: &State<'_>, earlier: Option<&State<'_>>) -> Entry {
        let changes = state
            .differences(earlier)
            .map(|variable| (variable, state.variable(variable)))
            .collect();
        Entry { changes, action: ActionId::UNNAMED, time: None }
    }
}

impl Trace {
    pub(super) fn of(run: &[Vec<u64>], repeats: Option<usize>, layout: &Layout) -> Trace {
        let entry = |step: usize| {
            let earlier = step.checked_sub(1).map(|last| layout.view(&run[last]));
            Entry::of(&layout.view(&run[step]), earlier.as_ref())
        };
        Trace { entries: (0..run.len()).map(entry).collect(), repeats }
    }
}

impl StateSpace {
    /// The last state of the path is the one at `repeats` again, if the run goes on for ever.
    pub fn trace(&self, path: &[usize], mut repeats: Option<usize>) -> Trace {
        let mut run = vec![self.state(path[0]).packed().to_vec()];
        self.extend_run(&mut run, &path[1..]);
        if let Some(first) = repeats {
            // One lap may only swap interchangeable modules, so the real run may need several.
            let lap = &path[first + 1..];
            loop {
                let last = run.len() - 1;
                repeats = (first..last).step_by(lap.len()).find(|&step| run[step] == run[last]);
                if repeats.is_some() {
                    break;
                }
                self.extend_run(&mut run, lap);
            }
        }
        Trace::of(&run, repeats, &self.layout)
    }
}
