//! How much of a model to explore, and what to record on the way.

use crate::ir::{Expr, VarId};
use crate::passes::Reduction;

/// What to build. By default that is every reachable state.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// States where this holds get a self-loop instead of their moves.
    pub settled: Option<Expr>,
    /// So do states that take this many steps to reach.
    pub horizon: Option<u64>,
    /// Whether to record the action of each choice, which transition rewards need.
    pub labels: bool,
    /// Whether to do without intermediate nodes.
    pub flat: bool,
    /// Whether to note which commands are ever taken.
    pub coverage: bool,
    /// Steps that would make more than so many of these Boolean variables true are left out.
    pub most_true: Option<(Vec<VarId>, u32)>,
    /// Which states stand for others.
    pub reduction: Reduction,
    /// Only a timed model takes one.
    pub cutoff: Option<Cutoff>,
}

/// What is less likely than this leads to one state, which is never left.
#[derive(Clone, Debug)]
pub struct Cutoff {
    /// About how often a run takes an edge.
    pub flow: f64,
    /// The steps, or the time, that count.
    pub horizon: f64,
    /// A flag that is true in that state alone.
    pub lost: VarId,
}
