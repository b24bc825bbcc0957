//! The one typed, name-resolved form of models and properties. Nothing here knows the dialect it
//! came from.

mod counter;
mod evaluate;
mod expr;
mod instance;
mod linear;
mod ltl;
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

pub(crate) use counter::Counter;
pub(crate) use evaluate::{EvalError, NoVariables, Valuation, Value, integer_operation};
pub(crate) use expr::{
    Builtin, Comparison, ConstId, Expr, Kind, Memo, Op, Rewriter, SMALL_TREE, Type, VarId,
};
pub(crate) use instance::{Instance, Slot};
pub(crate) use linear::Linear;
pub(crate) use ltl::{Budget, Ltl, LtlUntil};
pub(crate) use model::*;
pub(crate) use monotone::{is_monotone, moves};
pub(crate) use query::*;
pub(crate) use range::{Range, estimate, magnitude};
pub(crate) use schedule::{MOST_PHASES, Schedule, Timeline, common_period, test_times};
pub(crate) use search::{SearchEnd, is_never_true, search, shaved};
pub(crate) use terms::{Label, TermId, Terms};
pub(crate) use typing::{Mismatch, result_type};
pub(crate) use uncertainty::{Family, Statistic, StatisticKind, Uncertainty};
