//! Says why the bounds stayed apart, how far the work got, and what would help.

use super::refinement::{Refinement, Stop};
use crate::check::truncated::Quantity;
use crate::ir::Query;
use crate::number::{Interval, round_to_digits, rounded_outwards, show};
use crate::source::{Cause, Code, Diagnostic};

/// The first of 1, 2 and 5 times a power of ten that the bounds meet, if that is below 1/2.
fn attained_precision(Interval { low, high }: Interval) -> Option<f64> {
    let needed = (high - low) / (2.0 * low);
    let round = (-15..0).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)));
    round.take_while(|&precision| precision < 0.5).find(|&precision| precision >= 1.05 * needed)
}

fn advice(refinement: &Refinement<'_>) -> String {
    let query: &Query = refinement.question.query;
    let is_bounded = query.window().is_some_and(|window| window.to.is_some());
    let can_be_simulated = refinement.truncation.model.is_chain && refinement.bounds.high > 1e-3;
    match (attained_precision(refinement.bounds), &refinement.quantity) {
        _ if query.threshold.is_some() && refinement.relative_gap() < 1e-6 => {
            "the value is very near the threshold; ask for it with `=?`".to_owned()
        }
        (Some(precision), _) if query.threshold.is_none() => {
            format!("`--precision {}` would do", show(round_to_digits(precision, 1)))
        }
        (_, Quantity::Expected { .. }) => {
            "ask for the probability within a mission time instead, as in `P=? \
             [F<=1000 ...]`"
                .to_owned()
        }
        _ if !is_bounded => {
            "in time any number of failures becomes likely; ask about a mission time, as \
         in `F<=1000`"
                .to_owned()
        }
        _ if can_be_simulated => {
            "ask about a shorter time, or estimate with `samlc simulate`".to_owned()
        }
        _ => "ask about a shorter time, or about a part of the model".to_owned(),
    }
}

pub(super) fn shortfall(refinement: &Refinement<'_>, precision: f64) -> Diagnostic {
    let aim = match refinement.question.query.threshold {
        Some(_) => "a decision on the threshold".to_owned(),
        None => format!("a relative precision of {precision:e}"),
    };
    let limit = |code: Code, message: String, flag: &str| {
        code.error(message).note(format!("`{flag}` sets this limit"))
    };
    let error = match &refinement.stop {
        Some(Stop::Failed(failure)) if failure.cause() == Cause::Interruption => {
            failure.0[0].code.error(&failure.0[0].message)
        }
        Some(Stop::Failed(failure)) => return failure.0[0].clone(),
        Some(Stop::States(most)) => {
            limit(Code::StateLimit, format!("{aim} needs more than {most} states"), "--max-states")
        }
        Some(Stop::Memory(most)) => {
            let message = format!("{aim} needs more than {} MB of memory", most >> 20);
            limit(Code::MemoryLimit, message, "--max-memory")
        }
        _ => Code::Precision.error(format!("{aim} is out of reach")),
    };
    let [low, high] = rounded_outwards(refinement.bounds.low, refinement.bounds.high, 4);
    let reach = format!(
        "the {} likeliest states put this between {low} and {high}",
        refinement.truncation.states()
    );
    let error = error.at(refinement.question.expr.span, reach);
    let is_expectation = matches!(refinement.quantity, Quantity::Expected { .. });
    let error = match is_expectation && refinement.bounds.high.is_infinite() {
        true => error.note(
            "there is no upper bound, because a run that leaves those states might never end",
        ),
        false => error,
    };
    error.help(advice(refinement))
}
