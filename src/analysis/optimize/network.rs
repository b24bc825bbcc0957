//! The paper's estimator: a small feed-forward network for each quantity, trained with iRPROP.

use super::screening::Estimator;
use hashbrown::HashMap;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const HIDDEN: usize = 16;
/// In each generation, on top of what was learnt before.
const EPOCHS: usize = 200;

type Layer = [f64; HIDDEN];

pub(super) struct Networks {
    rng: Xoshiro256PlusPlus,
    /// By quantity: the weights of the output, the biases of the hidden layer, and its weights for
    /// each input.
    weights: HashMap<usize, Vec<Layer>>,
}

impl Networks {
    pub fn new(seed: u64) -> Networks {
        Networks { rng: Xoshiro256PlusPlus::seed_from_u64(!seed), weights: HashMap::new() }
    }
}

/// The hidden layer and the output. The activation is `x / (1 + |x|)`, which gives the same digits
/// on every system.
fn forward(weights: &[Layer], inputs: &[f64]) -> (Layer, f64) {
    let mut sums = weights[1];
    for (layer, input) in weights[2..].iter().zip(inputs) {
        sums.iter_mut().zip(layer).for_each(|(sum, weight)| *sum += weight * (2.0 * input - 1.0));
    }
    let hidden = sums.map(|sum| sum / (1.0 + sum.abs()));
    (hidden, 0.5 + hidden.iter().zip(&weights[0]).map(|(unit, weight)| unit * weight).sum::<f64>())
}

/// Of the squared error.
fn gradient(weights: &[Layer], examples: &[(Vec<f64>, f64)]) -> Vec<Layer> {
    let mut gradient = vec![[0.0; HIDDEN]; weights.len()];
    for (inputs, value) in examples {
        let (hidden, output) = forward(weights, inputs);
        let error = output - value;
        let back: Layer = std::array::from_fn(|unit| {
            error * weights[0][unit] * (1.0 - hidden[unit].abs()).powi(2)
        });
        let parts = [(&hidden, error), (&back, 1.0)]
            .into_iter()
            .chain(inputs.iter().map(|input| (&back, 2.0 * input - 1.0)));
        for (layer, (part, factor)) in gradient.iter_mut().zip(parts) {
            layer.iter_mut().zip(part).for_each(|(slope, part)| *slope += factor * part);
        }
    }
    gradient
}

fn train(weights: &mut [Layer], examples: &[(Vec<f64>, f64)]) {
    // By weight, its step and its last slope.
    let mut memory = vec![(0.01_f64, 0.0); weights.len() * HIDDEN];
    for _ in 0..EPOCHS {
        let slopes = gradient(weights, examples);
        for ((weight, &slope), (step, last)) in
            weights.as_flattened_mut().iter_mut().zip(slopes.as_flattened()).zip(&mut memory)
        {
            let agreement: f64 = slope * *last;
            let factor = if agreement > 0.0 { 1.2 } else { 1.0 };
            let factor = if agreement < 0.0 { 0.5 } else { factor };
            *step = (*step * factor).clamp(1e-6, 0.1);
            *last = if agreement < 0.0 { 0.0 } else { slope };
            *weight -= if *last == 0.0 { 0.0 } else { step.copysign(slope) };
        }
    }
}

impl Estimator for Networks {
    fn estimate(
        &mut self,
        quantity: usize,
        examples: &[(Vec<f64>, f64)],
        inputs: &[Vec<f64>],
    ) -> Vec<f64> {
        let Some((example, _)) = examples.first() else { return vec![0.5; inputs.len()] };
        let layer = |index: usize| {
            std::array::from_fn(|_| {
                self.rng.random_range(-1.0..1.0) * if index == 0 { 0.1 } else { 1.0 }
            })
        };
        let weights = self
            .weights
            .entry(quantity)
            .or_insert_with(|| (0..example.len() + 2).map(layer).collect());
        train(weights, examples);
        inputs.iter().map(|inputs| forward(weights, inputs).1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_a_curved_surface() {
        let surface = |inputs: &[f64]| inputs[0] * inputs[1] + (inputs[0] - 0.5).powi(2);
        let examples: Vec<_> = (0..100)
            .map(|n| vec![f64::from(n / 10) / 9.0, f64::from(n % 10) / 9.0])
            .map(|at| (at.clone(), surface(&at)))
            .collect();
        let asked = [vec![0.15, 0.85], vec![0.5, 0.5], vec![0.93, 0.4]];
        for (estimate, at) in
            Networks::new(1).estimate(0, &examples, &asked).into_iter().zip(&asked)
        {
            assert!((estimate - surface(at)).abs() < 0.04, "{estimate} at {at:?}");
        }
    }
}
