//! Evaluates a circuit in doubles at many points per pass, with the widest vector instructions that the processor has.

use super::{Binary, Circuit, Gate, Unary, Wire};

/// Points per pass. Enough to hide the cost of decoding a gate.
pub(crate) const LANES: usize = 32;

type Lanes = [f64; LANES];

#[derive(Clone, Copy)]
enum Step {
    Constant(f64),
    Parameter(usize),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
}

/// A circuit's steps on registers, which are reused so that they stay in cache.
pub(crate) struct Batch {
    steps: Vec<(Step, u32)>,
    registers: usize,
    outputs: Vec<u32>,
}

impl Batch {
    pub fn new(circuit: &Circuit, outputs: &[Wire]) -> Batch {
        let cone = circuit.cone(outputs);
        let mut last_use = vec![None; circuit.size()];
        cone.iter()
            .for_each(|&wire| circuit.gate(wire).inputs().for_each(|input| last_use[input.index()] = Some(wire)));
        outputs.iter().for_each(|output| last_use[output.index()] = None);
        let (mut register_of, mut free) = (vec![0; circuit.size()], Vec::new());
        let mut batch = Batch { steps: Vec::with_capacity(cone.len()), registers: 0, outputs: Vec::new() };
        for wire in cone {
            let step = match circuit.gate(wire) {
                Gate::Constant(index) => Step::Constant(circuit.constants[index as usize].to_f64()),
                Gate::Parameter(number) => Step::Parameter(number),
                Gate::Unary(op, a) => Step::Unary(op, register_of[a.index()]),
                Gate::Binary(op, a, b) => Step::Binary(op, register_of[a.index()], register_of[b.index()]),
            };
            for input in circuit.gate(wire).inputs() {
                free.extend(last_use[input.index()].take_if(|last| *last == wire).map(|_| register_of[input.index()]));
            }
            register_of[wire.index()] = free.pop().unwrap_or(batch.registers as u32);
            batch.registers = batch.registers.max(register_of[wire.index()] as usize + 1);
            batch.steps.push((step, register_of[wire.index()]));
        }
        batch.outputs = outputs.iter().map(|output| register_of[output.index()]).collect();
        batch
    }

    /// By output, its value at each point. No operation is fused, so every processor gives the same digits.
    pub fn run(&self, parameter: impl Fn(usize) -> Lanes) -> Vec<Lanes> {
        let mut registers = vec![[0.0; LANES]; self.registers];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for &(step, target) in &self.steps {
                    registers[target as usize] = match step {
                        Step::Constant(value) => [value; LANES],
                        Step::Parameter(number) => parameter(number),
                        Step::Unary(op, a) => unary(op, &registers[a as usize]),
                        Step::Binary(op, a, b) => binary(op, &registers[a as usize], &registers[b as usize]),
                    };
                }
            },
        );
        self.outputs.iter().map(|&output| registers[output as usize]).collect()
    }
}

#[inline(always)]
fn zip(a: &Lanes, b: &Lanes, function: impl Fn(f64, f64) -> f64) -> Lanes {
    let mut result = [0.0; LANES];
    for ((result, a), b) in result.iter_mut().zip(a).zip(b) {
        *result = function(*a, *b);
    }
    result
}

#[inline(always)]
fn unary(op: Unary, a: &Lanes) -> Lanes {
    match op {
        Unary::Negate => zip(a, a, |a, _| -a),
        Unary::Exp => a.map(f64::exp),
        Unary::ExpM1 => a.map(f64::exp_m1),
        Unary::Ln => a.map(f64::ln),
        Unary::Sqrt => zip(a, a, |a, _| a.sqrt()),
        Unary::Abs => zip(a, a, |a, _| a.abs()),
    }
}

#[inline(always)]
fn binary(op: Binary, a: &Lanes, b: &Lanes) -> Lanes {
    match op {
        Binary::Add => zip(a, b, |a, b| a + b),
        Binary::Subtract => zip(a, b, |a, b| a - b),
        Binary::Multiply => zip(a, b, |a, b| a * b),
        Binary::Divide => zip(a, b, |a, b| a / b),
        Binary::Power => zip(a, b, f64::powf),
        Binary::Min => zip(a, b, f64::min),
        Binary::Max => zip(a, b, f64::max),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_gets_its_own_point() {
        let mut circuit = Circuit::default();
        let (x, y) = (circuit.parameter(0), circuit.parameter(7));
        let (square, growth) = (circuit.multiply(x, x), circuit.unary(Unary::Exp, y));
        let difference = circuit.binary(Binary::Subtract, square, growth);
        let quotient = circuit.divide(difference, x);
        let point = |number: usize| std::array::from_fn(|lane| (1 + lane + number) as f64 / 8.0);
        let results = Batch::new(&circuit, &[quotient, square]).run(point);
        for (lane, (x, y)) in point(0).into_iter().zip(point(7)).enumerate() {
            assert_eq!((results[0][lane], results[1][lane]), ((x * x - y.exp()) / x, x * x));
        }
    }
}
