//! The one typed, name-resolved form of models and properties. Nothing here knows the dialect it
//! came from.

mod counter;
mod evaluate;
mod expr;
mod failure_law;
mod instance;
mod linear;
mod ltl;
mod mode_module;
mod model;
mod monotone;
mod print;
mod query;
mod range;
mod schedule;
mod search;
mod terms;
mod typing;
mod uncertainty;

pub use counter::Counter;
pub use evaluate::{EvalError, NoVariables, Valuation, Value, integer_operation};
pub use expr::{
    Builtin, Comparison, ConstId, Expr, Kind, Memo, Op, Rewriter, SMALL_TREE, Type, VarId,
};
pub use failure_law::{FailureLaw, FailureMode, Transition};
pub use instance::{Instance, Slot};
pub use linear::Linear;
pub use ltl::{Budget, Ltl, LtlUntil};
pub use mode_module::Trial;
pub use model::*;
pub use monotone::{is_monotone, moves};
pub use query::*;
pub use range::{Range, estimate, magnitude};
pub use schedule::{MOST_PHASES, Schedule, Timeline, common_period, test_times};
pub use search::{SearchEnd, is_never_true, search, shaved};
pub use terms::{Label, TermId, Terms};
pub use typing::{Mismatch, result_type};
pub use uncertainty::{Family, Statistic, StatisticKind, Uncertainty};
