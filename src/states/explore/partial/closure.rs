//! Lists every valuation outside the goal, reachable or not, if there are few.
//!
//! An expected time has no upper bound while a lost outcome could lead just anywhere. Once all such
//! valuations are nodes, it leads to the goal or to one of them.

use super::Truncation;
use super::truncation::hash;
use crate::explore::Layout;
use crate::ir::{Expr, Range, VarId, estimate};
use crate::model::truncated::BLOCKED;

const MOST_VALUATIONS: usize = 100_000;
const MOST_ESTIMATES: usize = 2_000_000;

/// Fixes one variable after another, and turns back where the goal is sure whatever the others are.
struct Search<'a> {
    goal: &'a Expr,
    layout: &'a Layout,
    ranges: Vec<Range>,
    state: Vec<u64>,
    found: Vec<Vec<u64>>,
    estimates_left: usize,
}

impl Search<'_> {
    /// `None` if there are too many. Unless `may_be_goal`, the goal is known to be false.
    fn visit(&mut self, variables: &[VarId], mut may_be_goal: bool) -> Option<()> {
        if may_be_goal {
            self.estimates_left = self.estimates_left.checked_sub(1)?;
            match estimate(self.goal, &self.ranges) {
                Some(range) if range.low == 1 => return Some(()),
                range => may_be_goal = range.is_none_or(|range| range.high == 1),
            }
        }
        let Some((variable, others)) = variables.split_first() else {
            self.found.push(self.state.clone());
            return (self.found.len() <= MOST_VALUATIONS).then_some(());
        };
        let field = self.layout.fields[variable.0];
        for value in field.range.low..=field.range.high {
            self.ranges[variable.0] = Range::point(value);
            field.write(&mut self.state, value);
            self.visit(others, may_be_goal)?;
        }
        self.ranges[variable.0] = field.range;
        Some(())
    }
}

impl Truncation<'_> {
    /// Sets `is_closed`, if it can.
    pub fn close(&mut self) {
        let layout = self.layout().clone();
        let read = self.focus.goal.variables();
        let mut variables = layout.variables.clone();
        variables.sort_by_key(|variable| !read.contains(variable));
        let mut search = Search {
            goal: &self.focus.goal,
            layout: &layout,
            ranges: layout.ranges.clone(),
            state: vec![0; layout.words],
            found: Vec::new(),
            estimates_left: MOST_ESTIMATES,
        };
        if search.visit(&variables, true).is_none() {
            return;
        }
        self.store.reserve(search.found.len());
        for state in &search.found {
            self.store.insert(state, None, hash(state));
        }
        // From a state where a condition has no value, or that is blocked, no time is finite.
        self.is_closed = self.classify().is_none() && !self.nodes.contains(&BLOCKED);
    }

    /// Every node of a closed truncation needs a row, since the worst of them bounds what is lost.
    pub fn raise_inflows_to(&mut self, least: f64) {
        self.prospects.iter_mut().for_each(|prospect| prospect.inflow = prospect.inflow.max(least));
    }
}
