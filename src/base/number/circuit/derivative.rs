//! Derivatives in reverse mode, as further gates of the same circuit.

use super::{Binary, Circuit, Gate, Unary, Wire};
use crate::number::Real;

impl Circuit {
    /// The derivative by each parameter that the output depends on, in ascending order of the
    /// parameters.
    pub fn gradient(&mut self, output: Wire) -> Vec<(usize, Wire)> {
        let mut adjoints = vec![Wire::ZERO; output.index() + 1];
        adjoints[output.index()] = Wire::ONE;
        let mut gradient = Vec::new();
        for wire in self.cone(&[output]).into_iter().rev() {
            let gate = self.gate(wire);
            let adjoint = adjoints[wire.index()];
            if let Gate::Parameter(number) = gate {
                gradient.push((number, adjoint));
            }
            for (position, input) in gate.inputs().enumerate() {
                if self.as_constant(input).is_none() {
                    let slope = self.slope(wire, position == 0);
                    let flow = self.multiply(adjoint, slope);
                    adjoints[input.index()] = self.add(adjoints[input.index()], flow);
                }
            }
        }
        gradient.sort_unstable();
        gradient
    }

    /// How a gate's output changes with its first input, or its second. At a kink this divides by
    /// zero.
    fn slope(&mut self, wire: Wire, first: bool) -> Wire {
        let minus_one = self.constant(Real::integer(-1));
        let half = self.constant(Real::ratio(1, 2));
        match (self.gate(wire), first) {
            (Gate::Binary(Binary::Add, ..), _) | (Gate::Binary(Binary::Subtract, ..), true) => {
                Wire::ONE
            }
            (Gate::Binary(Binary::Subtract, ..), false) | (Gate::Unary(Unary::Negate, _), _) => {
                minus_one
            }
            (Gate::Binary(Binary::Multiply, _, other), true)
            | (Gate::Binary(Binary::Multiply, other, _), false) => other,
            (Gate::Binary(Binary::Divide, _, divisor), true)
            | (Gate::Unary(Unary::Ln, divisor), _) => self.divide(Wire::ONE, divisor),
            (Gate::Binary(Binary::Divide, _, divisor), false) => {
                let quotient = self.divide(wire, divisor);
                self.unary(Unary::Negate, quotient)
            }
            (Gate::Binary(Binary::Power, base, exponent), true) => {
                let lowered = self.add(exponent, minus_one);
                let power = self.binary(Binary::Power, base, lowered);
                self.multiply(exponent, power)
            }
            (Gate::Binary(Binary::Power, base, _), false) => {
                let logarithm = self.unary(Unary::Ln, base);
                self.multiply(wire, logarithm)
            }
            // 1 if this input is the one that was taken, and 0 if the other is.
            (Gate::Binary(Binary::Min | Binary::Max, a, b), _) => {
                let (this, other) = if first { (a, b) } else { (b, a) };
                let taken = self.binary(Binary::Subtract, wire, other);
                let apart = self.binary(Binary::Subtract, this, other);
                self.divide(taken, apart)
            }
            (Gate::Unary(Unary::Exp, _), _) => wire,
            (Gate::Unary(Unary::ExpM1, input), _) => self.unary(Unary::Exp, input),
            (Gate::Unary(Unary::Sqrt, _), _) => self.divide(half, wire),
            (Gate::Unary(Unary::Abs, input), _) => self.divide(wire, input),
            (Gate::Constant(_) | Gate::Parameter(_), _) => Wire::ZERO,
        }
    }
}
