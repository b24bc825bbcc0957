//! Designs, and what becomes of them: the part that `optimize` and `sweep` share.

mod evaluator;
mod extension;
mod job;
mod sharing;
mod space;

pub use evaluator::Evaluator;
pub use extension::{Extended, Extension};
pub use job::{Goal, Job, Problem, Text};
pub use space::{Space, Variable, separate_ranges};

use crate::limits::locked;
use crate::passes::ConstantValue;
use crate::source::Fallible;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::sync::Mutex;

/// The value of each variable: a number, a Boolean, a name, or a fraction such as `"1/3"`.
pub type Design = serde_json::Map<String, Value>;

pub fn spelled(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => {
            crate::number::show(number.as_f64().unwrap_or(f64::NAN))
        }
        other => other.to_string(),
    }
}

/// As `--const` takes it.
pub fn described(design: &Design) -> String {
    let pairs = design.iter().map(|(name, value)| format!("{name}={}", spelled(value)));
    pairs.collect::<Vec<_>>().join(",")
}

fn constants_of(design: &Design) -> impl Iterator<Item = ConstantValue> {
    design.iter().map(|(name, value)| ConstantValue { name: name.clone(), value: spelled(value) })
}

/// A number and its bounds. A Boolean is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    #[serde(with = "extended_float")]
    pub value: f64,
    #[serde(with = "extended_float")]
    pub lower: f64,
    #[serde(with = "extended_float")]
    pub upper: f64,
}

impl Figure {
    pub fn point(value: f64) -> Figure {
        Figure { value, lower: value, upper: value }
    }
}

/// JSON has no infinity, so that is the string `"inf"`.
mod extended_float {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};
    use serde_json::Value;

    pub fn serialize<S: Serializer>(number: &f64, to: S) -> Result<S::Ok, S::Error> {
        if number.is_finite() {
            to.serialize_f64(*number)
        } else {
            to.serialize_str(&number.to_string())
        }
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<f64, D::Error> {
        let written = Value::deserialize(from)?;
        let number = written.as_f64().or_else(|| written.as_str()?.parse().ok());
        number
            .filter(|number: &f64| !number.is_nan())
            .ok_or_else(|| Error::custom("expected a number"))
    }
}

/// Journals and the evaluator protocol hold this, so its fields are a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub enum Outcome {
    /// One value for each goal, and the confidence interval of each percentile that went into them.
    Feasible {
        values: Vec<Figure>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        percentiles: Vec<Figure>,
    },
    /// Each requirement that is missed adds up to 1 to the violation.
    Rejected {
        reason: String,
        violation: f64,
    },
    IllFormed {
        reason: String,
    },
    /// A limit on states or precision left it unknown.
    Unanswered {
        reason: String,
    },
}

impl Outcome {
    pub fn values(&self) -> Option<&[Figure]> {
        if let Outcome::Feasible { values, .. } = self { Some(values) } else { None }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Outcome::Feasible { .. } => None,
            Outcome::Rejected { reason, .. }
            | Outcome::IllFormed { reason }
            | Outcome::Unanswered { reason } => Some(reason),
        }
    }

    pub fn violation(&self) -> f64 {
        match self {
            Outcome::Feasible { .. } => 0.0,
            Outcome::Rejected { violation, .. } => violation.max(f64::MIN_POSITIVE),
            _ => f64::INFINITY,
        }
    }
}

/// Takes the position of a design in its batch, and its outcome.
pub type Report<'a> = dyn Fn(usize, Outcome) -> Fallible<()> + Sync + 'a;

/// Whatever evaluates designs: this process, another one, or a wrapper around either.
pub trait Backend: Sync {
    /// Reports each design as soon as it is done, in any order.
    fn evaluate(&self, designs: &[Design], report: &Report<'_>) -> Fallible<()>;
}

pub struct Trial {
    pub design: Design,
    pub outcome: Outcome,
}

/// Designs go to a backend so many at a time.
pub const BATCH: usize = 4096;

/// Appends to `trials` in the order of the designs. What was finished is kept even if the rest
/// fails.
pub fn try_out(
    backend: &dyn Backend,
    designs: Vec<Design>,
    trials: &mut Vec<Trial>,
) -> Fallible<()> {
    let outcomes = Mutex::new(vec![None; designs.len()]);
    let ended = backend.evaluate(&designs, &|index, outcome| {
        locked(&outcomes)[index] = Some(outcome);
        Ok(())
    });
    let outcomes = std::mem::take(&mut *locked(&outcomes));
    let evaluated = designs.into_iter().zip(outcomes);
    trials.extend(
        evaluated.filter_map(|(design, outcome)| Some(Trial { design, outcome: outcome? })),
    );
    ended
}
