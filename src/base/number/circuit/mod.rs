//! Closed forms as arithmetic circuits. Equal parts are stored once and nothing is multiplied out,
//! so a formula that would have millions of terms as a rational function stays small.

mod batch;
mod derivative;
mod polynomial;
mod quotient;

pub use batch::{Batch, Estimates, LANES, Lanes};
pub use polynomial::Polynomial;
pub use quotient::Quotient;

use super::real::length;
use super::{Fault, Real};
use hashbrown::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Wire(u32);

impl Wire {
    pub const ZERO: Wire = Wire(0);
    pub const ONE: Wire = Wire(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Exp,
    ExpM1,
    Ln,
    Sqrt,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// An index into the circuit's constants.
    Constant(u32),
    /// Whatever number its maker knows the parameter by.
    Parameter(usize),
    Unary(Unary, Wire),
    Binary(Binary, Wire, Wire),
}

impl Gate {
    pub fn inputs(self) -> impl Iterator<Item = Wire> {
        let (first, second) = match self {
            Gate::Unary(_, a) => (Some(a), None),
            Gate::Binary(_, a, b) => (Some(a), Some(b)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// Whether it is one of `+ - * /`, which are what a formula's size counts.
    pub fn is_operation(self) -> bool {
        matches!(
            self,
            Gate::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..)
        )
    }
}

/// Every gate comes after its inputs.
#[derive(Clone, Debug)]
pub struct Circuit {
    gates: Vec<Gate>,
    constants: Vec<Real>,
    known: HashMap<Gate, Wire>,
    known_constants: HashMap<String, Wire>,
}

/// Constants longer than this many bits are left as gates, because folding them would take longer
/// than it saves.
const LONGEST_FOLDED: u64 = 2048;

impl Default for Circuit {
    fn default() -> Self {
        let mut circuit = Circuit {
            gates: Vec::new(),
            constants: Vec::new(),
            known: HashMap::new(),
            known_constants: HashMap::new(),
        };
        circuit.constant(Real::integer(0));
        circuit.constant(Real::integer(1));
        circuit
    }
}

impl Circuit {
    pub fn size(&self) -> usize {
        self.gates.len()
    }

    pub fn gate(&self, wire: Wire) -> Gate {
        self.gates[wire.index()]
    }

    pub fn as_constant(&self, wire: Wire) -> Option<&Real> {
        let Gate::Constant(index) = self.gate(wire) else { return None };
        Some(&self.constants[index as usize])
    }

    fn push(&mut self, gate: Gate) -> Wire {
        *self.known.entry(gate).or_insert_with(|| {
            self.gates.push(gate);
            Wire(self.gates.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, value: Real) -> Wire {
        *self.known_constants.entry(value.fingerprint()).or_insert_with(|| {
            self.gates.push(Gate::Constant(self.constants.len() as u32));
            self.constants.push(value);
            Wire(self.gates.len() as u32 - 1)
        })
    }

    pub fn parameter(&mut self, number: usize) -> Wire {
        self.push(Gate::Parameter(number))
    }

    pub fn unary(&mut self, op: Unary, a: Wire) -> Wire {
        match (op, self.gate(a), self.as_constant(a).map(|a| op.apply(a))) {
            (.., Some(Ok(folded))) => self.constant(folded),
            (Unary::Negate, Gate::Unary(Unary::Negate, inner), _) => inner,
            _ => self.push(Gate::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Wire, b: Wire) -> Wire {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        match (op, a, b) {
            (Add, Wire::ZERO, other) | (Multiply, Wire::ONE, other) => return other,
            (Add | Subtract, other, Wire::ZERO) | (Multiply | Divide | Power, other, Wire::ONE) => {
                return other;
            }
            _ => {}
        }
        let short = |wire| {
            self.as_constant(wire)
                .filter(|value| value.exact().is_none_or(|exact| length(exact) < LONGEST_FOLDED))
        };
        if let Some(Ok(folded)) = short(a).zip(short(b)).map(|(a, b)| op.apply(a, b)) {
            return self.constant(folded);
        }
        match (op, self.gate(a), self.gate(b)) {
            (Multiply | Divide, ..) if a == Wire::ZERO => Wire::ZERO,
            (Multiply, ..) if b == Wire::ZERO => Wire::ZERO,
            (Divide, ..) if a == b => Wire::ONE,
            // `1 - exp(x)` would lose all its digits for a tiny x.
            (Subtract, _, Gate::Unary(Unary::Exp, exponent)) if a == Wire::ONE => {
                let growth = self.unary(Unary::ExpM1, exponent);
                self.unary(Unary::Negate, growth)
            }
            (Add, _, Gate::Unary(Unary::Negate, negated)) => self.binary(Subtract, a, negated),
            (Add, Gate::Binary(Subtract, whole, part), _) if part == b => whole,
            (Add, _, Gate::Binary(Subtract, whole, part)) if part == a => whole,
            (Add | Multiply, ..) => self.push(Gate::Binary(op, a.min(b), a.max(b))),
            _ => self.push(Gate::Binary(op, a, b)),
        }
    }

    pub fn add(&mut self, a: Wire, b: Wire) -> Wire {
        self.binary(Binary::Add, a, b)
    }

    pub fn multiply(&mut self, a: Wire, b: Wire) -> Wire {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Wire, b: Wire) -> Wire {
        self.binary(Binary::Divide, a, b)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Wire>) -> Wire {
        terms.into_iter().fold(Wire::ZERO, |sum, term| self.add(sum, term))
    }

    /// Equal factors are multiplied first and constants last, so that products share their powers.
    pub fn product(&mut self, mut factors: Vec<Wire>) -> Wire {
        factors.sort_by_key(|&factor| (self.as_constant(factor).is_some(), factor));
        factors.chunk_by(|a, b| a == b).fold(Wire::ONE, |product, equal| {
            let power = equal.iter().fold(Wire::ONE, |power, &factor| self.multiply(power, factor));
            self.multiply(product, power)
        })
    }

    /// Copies what a wire of another circuit depends on.
    pub fn import(&mut self, other: &Circuit, output: Wire) -> Wire {
        let mut copies = vec![Wire::ZERO; output.index() + 1];
        for wire in other.cone(&[output]) {
            copies[wire.index()] = match other.gate(wire) {
                Gate::Constant(index) => self.constant(other.constants[index as usize].clone()),
                Gate::Parameter(number) => self.parameter(number),
                Gate::Unary(op, a) => self.unary(op, copies[a.index()]),
                Gate::Binary(op, a, b) => self.binary(op, copies[a.index()], copies[b.index()]),
            };
        }
        copies[output.index()]
    }

    /// The wires that the outputs depend on, themselves included, in ascending order.
    pub fn cone(&self, outputs: &[Wire]) -> Vec<Wire> {
        let mut live = vec![false; outputs.iter().max().map_or(0, |last| last.index() + 1)];
        outputs.iter().for_each(|output| live[output.index()] = true);
        for index in (0..live.len()).rev() {
            if live[index] {
                self.gates[index].inputs().for_each(|input| live[input.index()] = true);
            }
        }
        (0..live.len()).filter(|&index| live[index]).map(|index| Wire(index as u32)).collect()
    }

    pub fn operations(&self, output: Wire) -> usize {
        self.cone(&[output]).into_iter().filter(|&wire| self.gate(wire).is_operation()).count()
    }

    /// In ascending order.
    pub fn parameters(&self, outputs: &[Wire]) -> Vec<usize> {
        let number =
            |wire| if let Gate::Parameter(number) = self.gate(wire) { Some(number) } else { None };
        let mut numbers: Vec<usize> = self.cone(outputs).into_iter().filter_map(number).collect();
        numbers.sort_unstable();
        numbers
    }

    /// Exact as far as the parameters and the functions allow, and enclosed otherwise.
    pub fn evaluate(
        &self,
        outputs: &[Wire],
        parameter: impl Fn(usize) -> Real,
    ) -> Vec<Result<Real, Fault>> {
        let mut values: Vec<Result<Real, Fault>> =
            vec![Err(Fault::Undecided); outputs.iter().max().map_or(0, |last| last.index() + 1)];
        for wire in self.cone(outputs) {
            let input = |wire: Wire| values[wire.index()].as_ref().map_err(|fault| *fault);
            values[wire.index()] = match self.gate(wire) {
                Gate::Constant(index) => Ok(self.constants[index as usize].clone()),
                Gate::Parameter(number) => Ok(parameter(number)),
                Gate::Unary(op, a) => input(a).and_then(|a| op.apply(a)),
                Gate::Binary(op, a, b) => input(a).and_then(|a| op.apply(a, input(b)?)),
            };
        }
        outputs.iter().map(|output| values[output.index()].clone()).collect()
    }
}

impl Unary {
    fn apply(self, a: &Real) -> Result<Real, Fault> {
        match self {
            Unary::Negate => Ok(a.negated()),
            Unary::Exp => a.exp(),
            Unary::ExpM1 => a.exp_m1(),
            Unary::Ln => a.ln(),
            Unary::Sqrt => a.sqrt(),
            Unary::Abs => Ok(a.abs()),
        }
    }
}

impl Binary {
    fn apply(self, a: &Real, b: &Real) -> Result<Real, Fault> {
        match self {
            Binary::Add => a.plus(b),
            Binary::Subtract => a.minus(b),
            Binary::Multiply => a.times(b),
            Binary::Divide => a.over(b),
            Binary::Power => a.pow(b),
            Binary::Min => Ok(a.min(b)),
            Binary::Max => Ok(a.max(b)),
        }
    }
}
