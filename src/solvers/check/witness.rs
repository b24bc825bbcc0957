//! Finds a path that satisfies a path formula.

use super::evaluator::Evaluator;
use crate::explore::Trace;
use crate::ir::Path;
use crate::model::{Graph, Quantifier, Set, complement, without};
use crate::passes::Steps;
use crate::source::{Code, Fallible};
use indexmap::IndexSet;

/// A path that must have more steps than this is of no use to a reader.
const MOST_FORCED_STEPS: u64 = 100_000;

/// By step, the states reached, each with the position of a predecessor in the step before.
struct Layers<'a> {
    graph: &'a Graph,
    layers: Vec<Vec<(u32, u32)>>,
    seen: Set,
}

impl Layers<'_> {
    /// Takes a step from the states that `may_leave`. Unless it `revisits`, it passes over those
    /// reached before.
    fn advance(&mut self, may_leave: &Set, revisits: bool) -> bool {
        let last = &self.layers[self.layers.len() - 1];
        let mut next = Vec::new();
        let seen = &mut self.seen;
        if revisits {
            seen.clear();
        }
        for (position, &(state, _)) in
            (0..).zip(last).filter(|(_, (state, _))| may_leave.contains(*state as usize))
        {
            let visit = &mut |state| next.push((state as u32, position));
            self.graph.for_each_next_state(state as usize, &mut |node| !seen.put(node), visit);
        }
        self.layers.push(next);
        !self.layers[self.layers.len() - 1].is_empty()
    }

    fn path_to(&self, ends: &Set) -> Option<Vec<usize>> {
        let mut position =
            self.layers.last()?.iter().position(|&(state, _)| ends.contains(state as usize))?;
        let back = |layer: &Vec<(u32, u32)>| {
            let (state, earlier) = layer[position];
            position = earlier as usize;
            state as usize
        };
        let mut path: Vec<usize> = self.layers.iter().rev().map(back).collect();
        path.reverse();
        Some(path)
    }
}

impl Evaluator<'_, f64> {
    /// A shortest one, unless it has to go on for ever.
    pub fn witness(&self, formula: &Path) -> Fallible<Option<Trace>> {
        let graph = &*self.space.graph;
        let all = self.all_states();
        let start = (0..self.space.initial as u32).map(|state| (state, 0)).collect();
        let mut search =
            Layers { graph, layers: vec![start], seen: Set::with_capacity(graph.nodes()) };
        let finite = |path: Option<Vec<usize>>| Ok(path.map(|path| self.space.trace(&path, None)));
        let (hold, goal, window, negated) = match formula {
            Path::Formula(formula, span) => return self.path_satisfying(formula, *span),
            Path::Next(goal) => {
                search.advance(&all, true);
                return finite(search.path_to(&self.holds(goal)?));
            }
            Path::Until { hold, goal, window, negated } => {
                (self.holds(hold)?, self.holds(goal)?, window, *negated)
            }
        };
        // In continuous time, any path can be taken within any window that starts at 0.
        let Steps { from, to } =
            if window.is_continuous { Steps::FOR_EVER } else { self.steps(window)? };
        let blocked = complement(&hold);
        let open = without(&hold, &goal);
        let ends = if negated { without(&blocked, &goal) } else { goal.clone() };
        for step in 0.. {
            if step.min(if negated { to.unwrap_or(from) } else { from }) > MOST_FORCED_STEPS {
                let message = format!(
                    "there is no trace, because it would take more than {MOST_FORCED_STEPS} steps"
                );
                return Err(Code::Skipped.remark(message).into());
            }
            self.limits.report("looking for a trace", step, None)?;
            let path = match step {
                _ if step < from => search.path_to(&blocked).filter(|_| negated),
                _ if negated && Some(step) == to => search.path_to(&complement(&goal)),
                _ => search.path_to(&ends),
            };
            if path.is_some() || Some(step) == to {
                return finite(path);
            }
            if step == from {
                search.seen.clear();
            }
            if !search.advance(
                if step < from { &hold } else { &open },
                step < from || (negated && to.is_some()),
            ) {
                break;
            }
        }
        search.layers.truncate(from as usize + 1);
        if negated && to.is_none() { self.lasso(&search, &open) } else { Ok(None) }
    }

    /// Goes on from the last layer for ever, within `open`.
    fn lasso(&self, search: &Layers<'_>, open: &Set) -> Fallible<Option<Trace>> {
        let quantifier = Quantifier::All;
        let ctl = super::ctl::Ctl { graph: search.graph, quantifier, limits: self.limits };
        let lasting = complement(&ctl.until(open, &complement(open), Steps::FOR_EVER)?);
        let Some(mut path) = search.path_to(&lasting) else { return Ok(None) };
        let prefix = path.len() - 1;
        let mut visited = IndexSet::new();
        while visited.insert(path[path.len() - 1]) {
            let mut seen = hashbrown::HashSet::new();
            let mut options = Vec::new();
            let last = path[path.len() - 1];
            search.graph.for_each_next_state(last, &mut |node| seen.insert(node), &mut |next| {
                options.push(next)
            });
            let options = options.into_iter().filter(|&next| lasting.contains(next));
            path.extend(options.min_by_key(|next| (!visited.contains(next), *next)));
        }
        Ok(Some(self.space.trace(
            &path,
            visited.get_index_of(&path[path.len() - 1]).map(|position| prefix + position),
        )))
    }
}
