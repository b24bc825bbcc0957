//! Estimates how often a run enters each explored state.
//!
//! In a chain the flows add up, and a few Gauss-Seidel sweeps pass them on. With choices a state
//! gets the flow of its likeliest path. A horizon becomes a constant rate at which runs end, so one
//! number for each state serves all steps.

use super::Truncation;
use crate::ir::ModelType;
use crate::model::truncated::{INITIAL, Link, is_sink};

/// Flow round a cycle needs many more, but changes little in which states matter most.
const MOST_SWEEPS: usize = 12;
/// A state passes new flow on once that is so large a share of its flow.
const WORTH_PASSING: f64 = 0.05;

/// Takes the flow along one link into account.
#[inline(always)]
pub(super) fn receive(inflow: &mut f64, flow: f64, is_chain: bool) {
    *inflow = if is_chain { *inflow + flow } else { inflow.max(flow) };
}

impl Truncation<'_> {
    /// A run that ends at this rate has as many rare events as one that ends at the horizon, where
    /// about four are what matters.
    pub(super) fn discount(&self) -> f64 {
        2.0 / self.focus.horizon
    }

    pub fn estimate_inflows(&mut self) {
        let rows = self.model.rows.len();
        let is_chain = self.model.is_chain;
        let mut inflows = vec![0.0_f64; rows];
        let mut passed = vec![0.0_f64; rows];
        inflows[INITIAL as usize] = 1.0;
        for _ in 0..MOST_SWEEPS {
            let mut has_changed = false;
            for node in 0..rows {
                let fresh = inflows[node] - passed[node];
                if fresh <= WORTH_PASSING * passed[node] {
                    continue;
                }
                has_changed = true;
                passed[node] = inflows[node];
                let entering = if is_chain { fresh } else { inflows[node] };
                for (links, _) in self.model.choices(node) {
                    let leaving = || links.iter().filter(|link| link.target as usize != node);
                    let rate: f64 = leaving().map(|link| link.weight).sum();
                    let stay = entering / (rate + self.discount());
                    for &Link { target, weight } in leaving() {
                        receive(&mut inflows[target as usize], stay * weight, is_chain);
                    }
                }
            }
            if !has_changed {
                break;
            }
        }
        for (node, (prospect, inflow)) in (0..).zip(self.prospects.iter_mut().zip(inflows)) {
            prospect.inflow = if is_sink(node) { 0.0 } else { inflow };
        }
        // A state that seems too deep to matter may have a shorter path by now.
        if (0..rows).any(|node| self.is_too_deep(node)) {
            let depths = self.model.depths();
            self.prospects
                .iter_mut()
                .zip(depths)
                .for_each(|(prospect, depth)| prospect.depth = depth);
        }
    }

    /// Whether the steps run out before a move from the node could count.
    pub(super) fn is_too_deep(&self, node: usize) -> bool {
        self.source.explorer.0.instance.model_type != ModelType::Ctmc
            && f64::from(self.prospects[node].depth) >= self.focus.horizon
    }

    /// The flow along the likeliest outcome that the node's row lacks.
    pub(super) fn missing_flow(&self, node: usize) -> f64 {
        let prospect = &self.prospects[node];
        if self.is_too_deep(node) { 0.0 } else { prospect.inflow * prospect.next_share }
    }

    /// The greatest threshold at which [`Truncation::grow`] does anything.
    pub fn greatest_missing_flow(&self) -> f64 {
        (0..self.prospects.len()).map(|node| self.missing_flow(node)).fold(0.0, f64::max)
    }
}
