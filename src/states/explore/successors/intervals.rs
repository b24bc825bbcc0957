//! Validates a distribution with interval probabilities.

use super::SUM_TOLERANCE;
use crate::explore::flaw::{self, Flaw};
use crate::explore::layout::State;
use crate::ir::{Distribution, Expr, Names};
use crate::number::Real;
use crate::source::Code;

/// The ends of each branch's probability in a state. Some distribution lies within them.
pub fn validated(
    distribution: &Distribution,
    state: &State<'_>,
    names: &Names,
) -> Result<Vec<[Real; 2]>, Flaw> {
    let mut ends = Vec::new();
    for branch in &distribution.branches {
        let lower = &branch.weight;
        let upper = branch.upper.as_ref().unwrap_or(&branch.weight);
        let value =
            |end: &Expr| end.real_in(state).map_err(|error| flaw::evaluation(&error, names));
        let low = value(lower)?;
        let high = value(upper)?;
        if low.to_f64() < 0.0 || low.to_f64() > 1.0 + SUM_TOLERANCE {
            return Err(flaw::bad_weight(lower.span, &low, false));
        }
        if low.orderings(&high).0.is_gt() {
            let error =
                Code::BadProbability.error(format!("the interval [{low}, {high}] is empty"));
            return Err(Box::new(error.at(lower.span.to(upper.span), "the lower end comes first")));
        }
        ends.push([low, high]);
    }
    for (side, name) in [(0, "lower"), (1, "upper")] {
        let total = ends
            .iter()
            .try_fold(Real::integer(0), |total, ends| total.plus(&ends[side]))
            .unwrap_or(Real::INFINITY);
        let (least, greatest) = total.orderings(&Real::integer(1));
        if if side == 0 { least.is_le() } else { greatest.is_ge() } {
            continue;
        }
        if (total.to_f64() - 1.0).abs() > SUM_TOLERANCE {
            let error = Code::ProbabilitySum.error(format!(
                "the {name} ends sum to {total}, so no distribution lies within the intervals"
            ));
            return Err(Box::new(
                error.at(distribution.span, "the probabilities must be able to sum to 1"),
            ));
        }
        // Only these ends come near a distribution, so they are scaled as plain probabilities would
        // be.
        let weights = ends.iter().map(|ends| ends[side].over(&total).unwrap_or(Real::INFINITY));
        return Ok(weights.map(|weight| [weight.clone(), weight]).collect());
    }
    Ok(ends)
}
