//! Makes genes, each between 0 and 1: at random, and from parents.

use crate::design::{Space, Variable};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

/// The greater these are, the closer children stay to their parents.
const CROSSOVER_INDEX: f64 = 10.0;
const MUTATION_INDEX: f64 = 10.0;

pub(super) struct Breeder<'a> {
    space: &'a Space,
    pub rng: Xoshiro256PlusPlus,
}

/// A discrete variable's gene sits in the middle of its value's share.
fn centred(variable: &Variable, gene: f64) -> f64 {
    let gene = gene.clamp(0.0, 1.0);
    variable
        .index_of(gene)
        .zip(variable.count())
        .map_or(gene, |(index, count)| (index as f64 + 0.5) / count as f64)
}

impl<'a> Breeder<'a> {
    pub fn new(space: &'a Space, seed: u64) -> Self {
        Breeder { space, rng: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    pub fn latin_hypercube(&mut self, count: usize) -> Vec<Vec<f64>> {
        let mut all = vec![Vec::new(); count];
        for variable in &self.space.variables {
            let mut strata: Vec<usize> = (0..count).collect();
            strata.shuffle(&mut self.rng);
            for (genes, stratum) in all.iter_mut().zip(strata) {
                genes.push(centred(
                    variable,
                    (stratum as f64 + self.rng.random::<f64>()) / count as f64,
                ));
            }
        }
        all
    }

    /// Simulated binary crossover, and then polynomial mutation of each gene with the given
    /// probability.
    pub fn child(&mut self, mother: &[f64], father: &[f64], mutation_rate: f64) -> Vec<f64> {
        let rng = &mut self.rng;
        let gene = |(variable, (&first, &other)): (&Variable, (&f64, &f64))| {
            let crosses = rng.random::<bool>();
            let mutates = rng.random_bool(mutation_rate);
            let sign = if rng.random() { 1.0 } else { -1.0 };
            if !variable.is_ordered() {
                let inherited = if crosses { other } else { first };
                return centred(variable, if mutates { rng.random() } else { inherited });
            }
            let spread = rng
                .random::<f64>()
                .max(1e-9)
                .powf(if rng.random() { 1.0 } else { -1.0 } / (CROSSOVER_INDEX + 1.0));
            let blend = (first + other + sign * spread * (first - other)) / 2.0;
            let crossed = if crosses { blend } else { first };
            // A mutation of a discrete variable moves it by one value at least.
            let least = variable.count().map_or(0.0, |count| 1.0 / count as f64);
            let shift = (1.0 - rng.random::<f64>().powf(1.0 / (MUTATION_INDEX + 1.0))).max(least);
            let mut shifted = || if rng.random() { crossed + shift } else { crossed - shift };
            centred(variable, if mutates { shifted() } else { crossed })
        };
        self.space.variables.iter().zip(mother.iter().zip(father)).map(gene).collect()
    }
}
