//! What can be wrong in a reachable state, and how that is put to the user.

use super::layout::State;
use crate::ir::{Assignment, Command, EvalError, Expr, Module, Names, Range};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Span};

/// Lacks only the state, which [`StateSpace::locate`] adds.
pub(super) type Flaw = Box<Diagnostic>;

pub(super) fn evaluation(error: &EvalError, names: &Names) -> Flaw {
    Box::new(error.diagnostic(names))
}

/// Why compiled code for the expression has failed.
pub(super) fn explain(expr: &Expr, state: &State<'_>, names: &Names) -> Flaw {
    match expr.evaluate(state) {
        Err(error) => evaluation(&error, names),
        Ok(_) => unreachable!("compiled code fails only where the reference evaluator does"),
    }
}

pub(super) fn overlap(module: &Module, enabled: &[&Command], names: &Names) -> Flaw {
    let message = format!("{} guards of module `{}` hold at once", enabled.len(), module.name);
    let mut error = Code::GuardOverlap.error(message);
    for command in enabled.iter().take(5) {
        error = error.at(command.guard.span, format!("`{}` holds", names.excerpt(&command.guard)));
    }
    Box::new(error.help(
        "make the guards exclusive, or offer the updates as `choice (...) + choice \
         (...)` under one guard",
    ))
}

pub(super) fn gap(module: &Module, names: &Names) -> Flaw {
    let mut error = Code::GuardGap
        .error(format!("no guard of module `{}` holds", module.name))
        .at(module.span, "exactly one must, in every reachable state");
    for command in module.commands.iter().take(5) {
        error =
            error.at(command.guard.span, format!("`{}` is false", names.excerpt(&command.guard)));
    }
    Box::new(error.help("widen a guard, or add `else -> true;` to stay put"))
}

pub(super) fn out_of_range(
    assignment: &Assignment,
    value: i64,
    range: Range,
    names: &Names,
) -> Flaw {
    let variable = &names.variables[assignment.variable.0];
    let message = format!(
        "`{}` would become {value}, outside its range {}..{}",
        variable.name, range.low, range.high
    );
    let limit = if value > range.high {
        format!("min(..., {})", range.high)
    } else {
        format!("max(..., {})", range.low)
    };
    let error = Code::OutOfRange.error(message).at(assignment.span, format!("this gives {value}"));
    let help = format!("tighten the guard, widen the range, or write `{limit}`");
    Box::new(error.at(variable.span, "declared here").help(help))
}

pub(super) fn bad_weight(span: Span, value: &Real, weighted: bool) -> Flaw {
    let (noun, rule) = if weighted {
        ("weight", "a weight is 0 or more")
    } else {
        ("probability", "a probability lies between 0 and 1")
    };
    Box::new(Code::BadProbability.error(format!("a {noun} is {value}")).at(span, rule))
}

pub(super) fn bad_rate(span: Span, value: &Real) -> Flaw {
    let error = Code::BadRate.error(format!("a rate is {value}"));
    Box::new(error.at(span, "a rate is 0 or more, and finite"))
}

pub(super) fn bad_sum(span: Span, weights: &[Real], total: &Real, weighted: bool) -> Flaw {
    if weighted {
        let error = Code::ProbabilitySum.error("all the weights are 0");
        return Box::new(error.at(span, "at least one must be positive"));
    }
    let terms = crate::source::listing(weights.iter().map(Real::to_string), "and");
    let error = Code::ProbabilitySum.error(format!("the probabilities sum to {total}, not 1"));
    Box::new(error.at(span, format!("here they are {terms}")))
}

pub fn deadlock_warning(states: impl ToString) -> Diagnostic {
    let message = match states.to_string().as_str() {
        "1" => "1 state is a deadlock, and gets a self-loop".to_owned(),
        count => format!("{count} states are deadlocks, and get self-loops"),
    };
    Code::Deadlock.warning(message).help("the label \"deadlock\" holds there")
}
