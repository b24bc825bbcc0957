//! Intervals of doubles, rounded outwards. They are for optimisation, which evaluates a circuit
//! very many times.

use super::circuit::{Binary, Circuit, Gate, Unary, Wire};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ANY: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Interval {
        Interval { low: value, high: value }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    /// What lies in both.
    pub fn meet(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// Around candidates that may each be off by so many units in the last place.
    fn around<const N: usize>(candidates: [f64; N], ulps: f64) -> Interval {
        if candidates.iter().any(|candidate| candidate.is_nan()) {
            return Interval::ANY;
        }
        let low = candidates.into_iter().fold(f64::MAX, f64::min);
        let high = candidates.into_iter().fold(f64::MIN, f64::max);
        let margin = |end: f64| end.abs() * ulps * f64::EPSILON + 1e-300;
        Interval { low: low - margin(low), high: high + margin(high) }
    }

    pub fn unary(self, op: Unary) -> Interval {
        // The system's functions are allowed four units.
        let increasing = |function: fn(f64) -> f64, least: f64| {
            Interval::around([function(self.low.max(least)), function(self.high.max(least))], 4.0)
        };
        match op {
            Unary::Negate => Interval { low: -self.high, high: -self.low },
            Unary::Abs => {
                Interval { low: self.low.max(-self.high).max(0.0), high: self.high.max(-self.low) }
            }
            Unary::Exp => increasing(f64::exp, f64::NEG_INFINITY),
            Unary::ExpM1 => increasing(f64::exp_m1, f64::NEG_INFINITY),
            Unary::Ln => increasing(f64::ln, 0.0),
            Unary::Sqrt => increasing(f64::sqrt, 0.0),
        }
    }

    pub fn binary(self, op: Binary, other: Interval) -> Interval {
        let corners = |function: fn(f64, f64) -> f64| {
            let (Interval { low: a, high: b }, Interval { low: c, high: d }) = (self, other);
            [function(a, c), function(a, d), function(b, c), function(b, d)]
        };
        match op {
            Binary::Add => Interval::around([self.low + other.low, self.high + other.high], 1.0),
            Binary::Subtract => {
                Interval::around([self.low - other.high, self.high - other.low], 1.0)
            }
            Binary::Multiply => Interval::around(corners(|a, b| a * b), 1.0),
            Binary::Divide if other.low > 0.0 || other.high < 0.0 => {
                Interval::around(corners(|a, b| a / b), 1.0)
            }
            Binary::Power if self.low > 0.0 || (self.high < 0.0 && other.width() == 0.0) => {
                Interval::around(corners(f64::powf), 4.0)
            }
            Binary::Power if other.low >= 0.0 && other.width() == 0.0 => {
                let least = if other.low.fract() == 0.0 { self.low } else { 0.0 };
                Interval::around([least, 0.0, self.high].map(|base| base.powf(other.low)), 4.0)
            }
            Binary::Divide | Binary::Power => Interval::ANY,
            Binary::Min => {
                Interval { low: self.low.min(other.low), high: self.high.min(other.high) }
            }
            Binary::Max => {
                Interval { low: self.low.max(other.low), high: self.high.max(other.high) }
            }
        }
    }
}

/// A circuit's cone, ready to be evaluated on intervals.
pub struct Enclosure {
    steps: Vec<(Wire, Gate)>,
    /// By wire. Constants are filled in once.
    values: Vec<Interval>,
}

impl Enclosure {
    pub fn new(circuit: &Circuit, outputs: &[Wire]) -> Self {
        let mut values = vec![Interval::ANY; circuit.size()];
        let mut steps = Vec::new();
        for wire in circuit.cone(outputs) {
            match circuit.as_constant(wire).map(super::Real::float_bounds) {
                Some((low, high)) => values[wire.index()] = Interval { low, high },
                None => steps.push((wire, circuit.gate(wire))),
            }
        }
        Enclosure { steps, values }
    }

    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// `parameters` is by their number.
    pub fn evaluate(&mut self, parameters: &[Interval]) {
        for &(wire, gate) in &self.steps {
            self.values[wire.index()] = match gate {
                Gate::Parameter(number) => parameters[number],
                Gate::Unary(op, a) => self.values[a.index()].unary(op),
                Gate::Binary(op, a, b) => self.values[a.index()].binary(op, self.values[b.index()]),
                Gate::Constant(_) => continue,
            };
        }
    }

    pub fn of(&self, wire: Wire) -> Interval {
        self.values[wire.index()]
    }
}
