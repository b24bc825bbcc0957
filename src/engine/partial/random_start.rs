//! The partial engine for a model with steps whose only timed part is a random start.
//!
//! The coins of the start become a step of their own, and every bound moves on by that step.

use super::Partial;
use crate::check::{Accuracy, Answer};
use crate::explore::Untimed;
use crate::ir::{Expr, Instance, Measure, Op, Path};
use crate::limits::Limits;
use crate::passes::Bindings;
use crate::source::Fallible;
use crate::{Engine, Group, Size};
use std::sync::Arc;

pub struct RandomStart {
    inner: Box<dyn Engine>,
    has_started: Expr,
}

/// `None` unless it is one query about an until.
fn one_step_later(property: &Expr, has_started: &Expr) -> Option<Expr> {
    let mut query = property.as_query()?.clone();
    let Measure::Probability(Path::Until { hold, goal, window, .. }) = &mut query.measure else {
        return None;
    };
    if hold.as_integer() != Some(1) {
        *hold = has_started.not().with(Op::Or, hold);
    }
    *goal = has_started.with(Op::And, goal);
    for limit in window.from.iter_mut().chain(&mut window.to) {
        limit.steps = limit.steps.with(Op::Sum, &Expr::integer(1, window.span));
    }
    Some(query.into_expr(property.span))
}

impl RandomStart {
    /// `None` if it does not suit the group.
    pub fn new(group: &Group, reduce: impl Fn(&Group) -> Group) -> Option<RandomStart> {
        if group.instance.settles || !group.instance.schedules().is_empty() {
            return None;
        }
        let (Untimed { instance, is_real, .. }, _) =
            Untimed::pair(&group.instance, group.properties[0].span);
        let properties = group.properties.iter().map(|property| one_step_later(property, &is_real));
        let (properties, instance) = (properties.collect::<Option<_>>()?, Arc::new(instance));
        let plain = Group { properties, instance, reduction: Default::default(), ..group.clone() };
        Some(RandomStart {
            inner: Box::new(Partial::new(&reduce(&plain)).ok()?),
            has_started: is_real,
        })
    }

    fn around(&self, inner: Box<dyn Engine>) -> Box<dyn Engine> {
        Box::new(RandomStart { inner, has_started: self.has_started.clone() })
    }
}

impl Engine for RandomStart {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        let later = one_step_later(property, &self.has_started);
        let later = later
            .ok_or_else(|| super::refusal("with a random start, it takes one `P` with `U`"))?;
        self.inner.answer(&later, accuracy, limits)
    }

    fn size(&self) -> Size {
        self.inner.size()
    }

    fn is_anytime(&self) -> bool {
        true
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        Some(self.around(self.inner.with_values(bindings)?))
    }

    fn with_weights_of(&self, instance: Instance) -> Option<Box<dyn Engine>> {
        let (plain, _) = Untimed::pair(&instance, self.has_started.span);
        Some(self.around(self.inner.with_weights_of(plain.instance)?))
    }

    fn remarks(&self) -> Vec<String> {
        self.inner.remarks()
    }
}
