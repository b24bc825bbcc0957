//! Numbers and other single values.

use crate::check::{Accuracy, Verdict};
use crate::number::{Interval, Real, representative};
use crate::numbers::shown_precision;
use num_bigint::BigUint;
use serde::{Serialize, Serializer};

/// JSON has no infinity, so that is the string `"inf"`.
#[derive(Clone, Copy)]
pub(super) struct Number(pub f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() { to.serialize_f64(self.0) } else { to.collect_str(&self.0) }
    }
}

impl Number {
    /// `None` where the bounds are too far apart to stand for a value.
    pub fn middle(real: &Real, accuracy: Accuracy) -> Option<Number> {
        shown_precision(real, accuracy).map(|_| Number(representative(real)))
    }
}

/// Beyond 2^53, where many readers of JSON would round it, a count is a string.
pub(super) struct Count(pub BigUint);

impl Serialize for Count {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match u64::try_from(&self.0) {
            Ok(count) if count <= 1 << 53 => to.serialize_u64(count),
            _ => to.collect_str(&self.0),
        }
    }
}

#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(super) enum Single {
    Bool(bool),
    Int(i64),
    Number(Number),
    Text(String),
}

impl Single {
    pub fn of(verdict: &Verdict, accuracy: Accuracy) -> Option<Single> {
        match verdict {
            Verdict::Bool(holds) => Some(Single::Bool(*holds)),
            Verdict::Int(integer) => Some(Single::Int(*integer)),
            Verdict::Symbol(name) => Some(Single::Text(name.clone())),
            Verdict::Number(real) => Number::middle(real, accuracy).map(Single::Number),
            Verdict::Range(..)
            | Verdict::Unfinished(_)
            | Verdict::Front(_)
            | Verdict::Infeasible
            | Verdict::Undecided => None,
        }
    }
}

/// A value between its bounds.
#[derive(Serialize)]
pub(super) struct Bounded {
    value: Number,
    lower: Number,
    upper: Number,
}

impl Bounded {
    pub fn of(real: &Real) -> Bounded {
        let (low, high) = real.float_bounds();
        Bounded::around(representative(real), Interval { low, high })
    }

    pub fn around(value: f64, bounds: Interval) -> Bounded {
        Bounded { value: Number(value), lower: Number(bounds.low), upper: Number(bounds.high) }
    }
}

/// Such as `1/6` or `inf`. `None` for an enclosure.
pub(super) fn fraction(real: &Real) -> Option<String> {
    match real {
        Real::Between(..) => None,
        Real::Exact(exact) => Some(exact.to_string()),
        Real::Infinite { .. } => Some(real.to_f64().to_string()),
    }
}
