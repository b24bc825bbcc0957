//! Evaluates a circuit in doubles at many points per pass, with the widest vector instructions that
//! the processor has.
//!
//! Each value carries a bound on its absolute error, by running error analysis (Higham, "Accuracy
//! and Stability of Numerical Algorithms", section 3.3). So cancellation, underflow and overflow
//! all show as a large bound, or as NaN.

use super::{Binary, Circuit, Gate, Unary, Wire};
use crate::number::Interval;

/// Points per pass. Enough to hide the cost of decoding a gate.
pub const LANES: usize = 32;

pub type Lanes = [f64; LANES];

/// Twice the error of one rounding. The other half covers the roundings of the bounds themselves.
const ROUNDING: f64 = f64::EPSILON;
/// More than any underflow loses, and large enough not to slow the processor down.
const UNDERFLOW: f64 = 1e-290;

/// A wire's value at each point, and how far off that may be.
#[derive(Clone, Copy)]
pub struct Estimates {
    pub values: Lanes,
    pub errors: Lanes,
}

#[derive(Clone, Copy)]
enum Step {
    /// A value and its error.
    Constant(f64, f64),
    Parameter(usize),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
}

/// A circuit's steps on registers, which are reused so that they stay in cache.
pub struct Batch {
    steps: Vec<(Step, u32)>,
    registers: usize,
    outputs: Vec<u32>,
}

impl Batch {
    pub fn new(circuit: &Circuit, outputs: &[Wire]) -> Batch {
        let cone = circuit.cone(outputs);
        let mut last_use = vec![None; circuit.size()];
        cone.iter().for_each(|&wire| {
            circuit.gate(wire).inputs().for_each(|input| last_use[input.index()] = Some(wire))
        });
        outputs.iter().for_each(|output| last_use[output.index()] = None);
        let mut register_of = vec![0; circuit.size()];
        let mut free = Vec::new();
        let mut batch =
            Batch { steps: Vec::with_capacity(cone.len()), registers: 0, outputs: Vec::new() };
        for wire in cone {
            let step = match circuit.gate(wire) {
                Gate::Constant(index) => {
                    let constant = &circuit.constants[index as usize];
                    let (low, high) = constant.float_bounds();
                    Step::Constant(constant.to_f64(), if low == high { 0.0 } else { high - low })
                }
                Gate::Parameter(number) => Step::Parameter(number),
                Gate::Unary(op, a) => Step::Unary(op, register_of[a.index()]),
                Gate::Binary(op, a, b) => {
                    Step::Binary(op, register_of[a.index()], register_of[b.index()])
                }
            };
            for input in circuit.gate(wire).inputs() {
                let is_last = last_use[input.index()].take_if(|last| *last == wire);
                free.extend(is_last.map(|_| register_of[input.index()]));
            }
            register_of[wire.index()] = free.pop().unwrap_or(batch.registers as u32);
            batch.registers = batch.registers.max(register_of[wire.index()] as usize + 1);
            batch.steps.push((step, register_of[wire.index()]));
        }
        batch.outputs = outputs.iter().map(|output| register_of[output.index()]).collect();
        batch
    }

    /// By output. A parameter may be off by one rounding. No operation is fused, so every processor
    /// gives the same digits.
    pub fn run(&self, parameter: impl Fn(usize) -> Lanes) -> Vec<Estimates> {
        let mut registers =
            vec![Estimates { values: [0.0; LANES], errors: [0.0; LANES] }; self.registers];
        take_steps(&self.steps, &parameter, &mut registers);
        self.outputs.iter().map(|&output| registers[output as usize]).collect()
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn take_steps(
    steps: &[(Step, u32)],
    parameter: &dyn Fn(usize) -> Lanes,
    registers: &mut [Estimates],
) {
    for &(step, target) in steps {
        registers[target as usize] = match step {
            Step::Constant(value, error) => {
                Estimates { values: [value; LANES], errors: [error; LANES] }
            }
            Step::Parameter(number) => {
                let values = parameter(number);
                Estimates { values, errors: values.map(|value| ROUNDING * value.abs() + UNDERFLOW) }
            }
            Step::Unary(op, a) => unary(op, &registers[a as usize]),
            Step::Binary(op, a, b) => binary(op, &registers[a as usize], &registers[b as usize]),
        };
    }
}

/// `error` gets both operands, each with its error, and the result.
#[inline(always)]
fn zip(
    a: &Estimates,
    b: &Estimates,
    value: impl Fn(f64, f64) -> f64,
    error: impl Fn([f64; 2], [f64; 2], f64) -> f64,
) -> Estimates {
    let mut result = Estimates { values: [0.0; LANES], errors: [0.0; LANES] };
    for lane in 0..LANES {
        result.values[lane] = value(a.values[lane], b.values[lane]);
        result.errors[lane] = error(
            [a.values[lane], a.errors[lane]],
            [b.values[lane], b.errors[lane]],
            result.values[lane],
        );
    }
    result
}

fn enclosure([value, error]: [f64; 2]) -> Interval {
    match error {
        0.0 => Interval::point(value),
        _ => Interval { low: (value - error).next_down(), high: (value + error).next_up() },
    }
}

#[inline(always)]
fn unary(op: Unary, a: &Estimates) -> Estimates {
    // exp(x + e) - exp(x) is at most exp(x) e (1 + e), for e up to 1. The system's functions are
    // allowed four units.
    let exponential = |[_, error]: [f64; 2], slope: f64, result: f64| match error <= 1.0 {
        true => slope * error * (1.0 + error) + 4.0 * ROUNDING * result.abs() + UNDERFLOW,
        false => f64::INFINITY,
    };
    let by_interval = |a: [f64; 2], _, _| {
        if a[0] >= a[1] { enclosure(a).unary(op).width() } else { f64::INFINITY }
    };
    match op {
        Unary::Negate => zip(a, a, |a, _| -a, |a, _, _| a[1]),
        Unary::Abs => zip(a, a, |a, _| a.abs(), |a, _, _| a[1]),
        Unary::Exp => zip(a, a, |a, _| a.exp(), |a, _, result| exponential(a, result, result)),
        Unary::ExpM1 => zip(
            a,
            a,
            |a, _| a.exp_m1(),
            |a, _, result| exponential(a, result + 1.0 + ROUNDING, result),
        ),
        Unary::Ln => zip(a, a, |a, _| a.ln(), by_interval),
        Unary::Sqrt => zip(a, a, |a, _| a.sqrt(), by_interval),
    }
}

#[inline(always)]
fn binary(op: Binary, a: &Estimates, b: &Estimates) -> Estimates {
    let of_sum = |a: [f64; 2], b: [f64; 2], sum: f64| a[1] + b[1] + ROUNDING * sum.abs();
    let of_product = |a: [f64; 2], b: [f64; 2], product: f64| {
        (a[0].abs() + a[1]) * b[1] + b[0].abs() * a[1] + (ROUNDING * product.abs() + UNDERFLOW)
    };
    let of_quotient = |a: [f64; 2], b: [f64; 2], quotient: f64| {
        let least_divisor = if b[0].abs() > b[1] { b[0].abs() - b[1] } else { 0.0 };
        (a[1] + quotient.abs() * b[1]) / least_divisor + (ROUNDING * quotient.abs() + UNDERFLOW)
    };
    let of_power = |a: [f64; 2], b: [f64; 2], _| enclosure(a).binary(op, enclosure(b)).width();
    match op {
        Binary::Add => zip(a, b, |a, b| a + b, of_sum),
        Binary::Subtract => zip(a, b, |a, b| a - b, of_sum),
        Binary::Multiply => zip(a, b, |a, b| a * b, of_product),
        Binary::Divide => zip(a, b, |a, b| a / b, of_quotient),
        Binary::Power => zip(a, b, f64::powf, of_power),
        Binary::Min => zip(a, b, f64::min, of_sum),
        Binary::Max => zip(a, b, f64::max, of_sum),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_gets_its_own_point() {
        let mut circuit = Circuit::default();
        let x = circuit.parameter(0);
        let y = circuit.parameter(7);
        let square = circuit.multiply(x, x);
        let growth = circuit.unary(Unary::Exp, y);
        let difference = circuit.binary(Binary::Subtract, square, growth);
        let quotient = circuit.divide(difference, x);
        let point = |number: usize| std::array::from_fn(|lane| (1 + lane + number) as f64 / 8.0);
        let results = Batch::new(&circuit, &[quotient, square]).run(point);
        for (lane, (x, y)) in point(0).into_iter().zip(point(7)).enumerate() {
            assert_eq!(
                (results[0].values[lane], results[1].values[lane]),
                ((x * x - y.exp()) / x, x * x)
            );
        }
    }

    #[test]
    fn the_errors_of_random_circuits_are_within_their_bounds() {
        use crate::number::{Real, Scalar};
        use Binary::{Add, Divide, Max, Min, Multiply, Power, Subtract};
        use rand::prelude::*;
        let mut tight = 0;
        for seed in 0..60 {
            let mut rng = StdRng::seed_from_u64(seed);
            let mut circuit = Circuit::default();
            let mut wires = vec![
                Wire::ONE,
                circuit.constant(Real::ratio(1, 3)),
                circuit.parameter(0),
                circuit.parameter(1),
            ];
            for _ in 0..12 {
                let [a, b] = [(); 2].map(|()| *wires.choose(&mut rng).unwrap());
                let unary =
                    [Unary::Exp, Unary::ExpM1, Unary::Ln, Unary::Sqrt, Unary::Abs].choose(&mut rng);
                let binary = [Add, Subtract, Subtract, Multiply, Multiply, Divide, Power, Min, Max]
                    .choose(&mut rng);
                wires.push(match rng.random_bool(0.25) {
                    true => circuit.unary(*unary.unwrap(), a),
                    false => circuit.binary(*binary.unwrap(), a, b),
                });
            }
            let points: [Lanes; 2] = [(); 2].map(|()| {
                std::array::from_fn(|lane| 0.03_f64.powi(lane as i32) * rng.random::<f64>())
            });
            let estimates = Batch::new(&circuit, &wires).run(|number| points[number]);
            let exactly = |number: f64| f64::enclosing(&number, &number);
            for lane in (0..LANES).step_by(3) {
                let truths = circuit.evaluate(&wires, |number| exactly(points[number][lane]));
                for (truth, Estimates { values, errors }) in truths.into_iter().zip(&estimates) {
                    let (Ok(truth), true) = (truth, (values[lane] + errors[lane]).is_finite())
                    else {
                        continue;
                    };
                    let distance = truth.minus(&exactly(values[lane])).unwrap().abs();
                    assert!(
                        distance.orderings(&exactly(errors[lane])).0.is_le(),
                        "seed {seed}, lane {lane}"
                    );
                    tight += usize::from(errors[lane] <= 1e-12 * values[lane].abs());
                }
            }
        }
        assert!(tight > 5000, "only {tight} bounds are of use");
    }
}
