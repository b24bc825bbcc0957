//! The random values of the uncertain constants.

use crate::ir::{ConstId, Definition, Expr, Model};
use crate::number::circuit::Lanes;
use crate::number::show;
use crate::passes::laws::{self, Resolved};
use crate::passes::{Bindings, missing_values, open_constants};
use crate::source::{Code, Fallible};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

/// The uncertain constants of a model, and the seed that fixes all their draws.
pub struct Draws {
    /// In ascending order.
    pub constants: Vec<ConstId>,
    laws: Vec<Resolved>,
    seed: u64,
}

impl Draws {
    /// Of the uncertain constants that have no value in `bindings`.
    pub(super) fn new(model: &Model, bindings: &Bindings, seed: u64) -> Fallible<Draws> {
        let mut draws = Draws { constants: Vec::new(), laws: Vec::new(), seed };
        for id in (0..model.constants.len()).map(ConstId).filter(|&id| bindings.get(id).is_none()) {
            let Definition::Uncertain(written) = &model.constants[id.0].definition else {
                continue;
            };
            let Some(resolved) =
                laws::resolve(written, bindings, &model.names).map_err(|error| *error)?
            else {
                let arguments = written.arguments.iter().chain(written.window.iter().flatten());
                let arguments: Vec<Expr> =
                    arguments.map(|argument| bindings.apply(argument)).collect();
                let open = open_constants(&arguments);
                let nested =
                    open.iter().find(|(id, _)| model.constants[id.0].definition.is_uncertain());
                let error = Code::BadDistribution
                    .error("an argument of a distribution cannot be uncertain itself");
                let missing = || missing_values(model, &open);
                return Err(nested
                    .map_or_else(missing, |(_, &span)| error.at(span, "this is"))
                    .into());
            };
            draws.constants.push(id);
            draws.laws.push(resolved);
        }
        if draws.constants.is_empty() {
            let error = Code::BadDistribution.error("no constant is uncertain");
            return Err(error
                .help("give one a distribution, as in `constant double p ~ BETA(2, 98);`")
                .into());
        }
        Ok(draws)
    }

    /// By uncertain constant, its values in one block of samples. They depend on nothing but the
    /// seed and the block.
    pub fn block(&self, block: usize) -> Vec<Lanes> {
        let seed = self.seed.wrapping_mul(0xD6E8_FEB8_6659_FD93)
            ^ (block as u64).wrapping_mul(0xA076_1D64_78BD_642F);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        self.laws.iter().map(|resolved| resolved.law.draws(&mut rng)).collect()
    }

    /// Where a constant stands in a block.
    pub(super) fn position(&self, constant: ConstId) -> usize {
        self.constants.partition_point(|&id| id < constant)
    }

    /// The exact number that a draw stands for: its shortest decimal, or the fraction that the
    /// model wrote.
    pub(super) fn spelled(&self, position: usize, drawn: f64) -> String {
        let fraction =
            self.laws[position].fractions.iter().find(|fraction| fraction.to_f64() == drawn);
        fraction
            .and_then(|fraction| fraction.exact())
            .map_or_else(|| show(drawn), ToString::to_string)
    }
}
