//! Objectives that something other than the model computes.

use super::space::value_of;
use super::{Backend, Design, Figure, Outcome, Report};
use crate::passes::ConstantValue;
use crate::source::Fallible;

/// The objective's value, or why the design is infeasible. A failure ends the search.
pub type Extension<'a> = Box<dyn Fn(&Design) -> Fallible<Result<f64, String>> + Sync + 'a>;

/// Appends more values to those of each feasible design.
pub struct Extended<'a> {
    pub inner: &'a dyn Backend,
    /// The extensions see these as part of every design.
    pub constants: &'a [ConstantValue],
    pub extensions: Vec<Extension<'a>>,
}

impl Backend for Extended<'_> {
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()> {
        self.inner.evaluate(designs, &|index, mut outcome| {
            for extension in &self.extensions {
                let Outcome::Feasible { values, .. } = &mut outcome else { break };
                let fixed =
                    self.constants.iter().map(|given| (given.name.clone(), value_of(&given.value)));
                match extension(&designs[index].clone().into_iter().chain(fixed).collect())? {
                    Ok(value) if value.is_nan() => {
                        outcome =
                            Outcome::IllFormed { reason: "an objective is not a number".to_owned() }
                    }
                    Ok(value) => values.push(Figure::point(value)),
                    Err(reason) => outcome = Outcome::Rejected { reason, violation: 1.0 },
                }
            }
            report(index, outcome)
        })
    }
}
