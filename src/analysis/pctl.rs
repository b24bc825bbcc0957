//! Answers properties with guaranteed bounds.

use super::curve::{Curve, curve};
use super::evidence::{self, Evidence, Strategy};
use super::subject::{build_sliced, closed_instance, remarks};
use super::{Size, Summary};
use crate::ir::{Expr, Model, Property, Type};
use crate::limits::Limits;
use crate::passes::{Bindings, Setting, check_queries};
use crate::solve::{Accuracy, Answer, Verdict, answer};
use crate::source::{Code, Diagnostic, Fallible};

pub(crate) struct Checked {
    pub property: Property,
    /// `None` if an error kept it from being answered.
    pub answer: Option<Answer>,
    pub evidence: Option<Evidence>,
    pub strategy: Option<Strategy>,
    pub curve: Option<Curve>,
}

/// How precise the answers are to be, and what is wanted with them.
#[derive(Clone, Copy)]
pub(crate) struct Inquiry {
    pub accuracy: Accuracy,
    pub trace: bool,
    pub strategy: bool,
    pub curve: bool,
}

impl From<Accuracy> for Inquiry {
    fn from(accuracy: Accuracy) -> Self {
        Inquiry { accuracy, trace: false, strategy: false, curve: false }
    }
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
    inquiry: impl Into<Inquiry>,
    limits: &Limits,
    summary: &mut Summary,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<Vec<Checked>> {
    let inquiry: Inquiry = inquiry.into();
    let bindings = Bindings::new(model, settings)?;

    let values: Vec<Expr> = properties.iter().map(|property| bindings.apply(&property.value)).collect();
    diagnostics.extend(remarks(model, &bindings, settings, &values));
    let instance = closed_instance(model, &bindings, &values)?;
    summary.model_type = Some(instance.model_type);
    check_queries(&values, &instance, true)?;
    let (space, sliced) = build_sliced(&values, &instance, false, limits, diagnostics)?;
    let precision = if let Accuracy::Relative(precision) = inquiry.accuracy { precision } else { 0.0 };

    let mut check = |(property, value): (Property, &Expr)| {
        let mut checked = Checked { property, answer: None, evidence: None, strategy: None, curve: None };
        if diagnostics.iter().any(|diagnostic| diagnostic.code == Code::TimeLimit) {
            return checked;
        }
        checked.answer = noted(answer(&space, &instance.rewards, value, inquiry.accuracy, limits), diagnostics);
        if let Some(answer) = &mut checked.answer {
            diagnostics.append(&mut answer.shortfall);
            if inquiry.trace {
                checked.evidence =
                    noted(evidence::trace(&space, &instance, value, &answer.verdict, limits), diagnostics);
            }
            if inquiry.curve {
                checked.curve = curve(&space, &instance.rewards, value, limits);
                diagnostics.extend(checked.curve.as_ref().and_then(|curve| curve.warning(value.span)));
            }
            if inquiry.strategy {
                checked.strategy = noted(
                    evidence::strategy(&space, sliced.as_ref().unwrap_or(&instance), value, precision, limits),
                    diagnostics,
                );
            }
        }
        checked
    };
    let (results, size) =
        rayon::join(|| properties.into_iter().zip(&values).map(&mut check).collect(), || Size::of(&space));
    summary.size = Some(size);
    Ok(results)
}

fn noted<T>(result: Fallible<T>, diagnostics: &mut Vec<Diagnostic>) -> Option<T> {
    result.map_err(|failure| diagnostics.extend(failure.0)).ok()
}
