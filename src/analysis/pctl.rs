//! Answers properties with guaranteed bounds.

use super::subject::{build_for, rewards_of};
use super::{Size, Summary};
use crate::ir::{Expr, Model, Property, Rewards, Type};
use crate::limits::Limits;
use crate::passes::{Bindings, Setting, check_queries, instantiate, open_constants};
use crate::solve::{Accuracy, Answer, Verdict, answer};
use crate::source::{Code, Diagnostic, Fallible};

pub(crate) struct Checked {
    pub property: Property,
    /// `None` if an error kept it from being answered.
    pub answer: Option<Answer>,
}

impl Checked {
    /// Whether this is a Boolean property that is not known to hold.
    pub fn is_unproven(&self) -> bool {
        self.property.value.ty == Type::Bool
            && self.answer.as_ref().is_none_or(|answer| answer.verdict != Verdict::Bool(true))
    }
}

/// An error in one property goes to `diagnostics`, and the others are still answered.
pub(crate) fn pctl(
    model: &Model,
    properties: Vec<Property>,
    settings: &[Setting],
    accuracy: Accuracy,
    limits: &Limits,
    summary: &mut Summary,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<Vec<Checked>> {
    let bindings = Bindings::new(model, settings)?;
    diagnostics.extend(bindings.notes(model, settings));
    let values: Vec<Expr> = properties.iter().map(|property| bindings.apply(&property.value)).collect();
    let instance = instantiate(model, &bindings, |instance| {
        open_constants(
            values.iter().chain(instance.weights()).chain(rewards_of(&values, instance).flat_map(Rewards::expressions)),
        )
    })?;
    summary.model_type = Some(instance.model_type);
    check_queries(&values, &instance, true)?;
    let space = build_for(&values, &instance, false, limits, diagnostics)?;

    let mut out_of_time = false;
    let mut check = |(property, value): (Property, &Expr)| {
        let answer =
            (!out_of_time).then(|| answer(&space, &instance.rewards, value, accuracy, limits)).and_then(|answered| {
                match answered {
                    Ok(mut answer) => {
                        diagnostics.append(&mut answer.shortfall);
                        Some(answer)
                    }
                    Err(failure) => {
                        out_of_time = failure.has(Code::TimeLimit);
                        diagnostics.extend(failure.0);
                        None
                    }
                }
            });
        Checked { property, answer }
    };
    let (results, size) =
        rayon::join(|| properties.into_iter().zip(&values).map(&mut check).collect(), || Size::of(&space));
    summary.size = Some(size);
    Ok(results)
}
