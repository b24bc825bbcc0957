//! How a question is to be answered. No setting changes what the right answer is.
//!
//! Every client fills the same [`Settings`]: the command line from its flags, and Rust and Python by
//! the fields' names. The evaluator protocol carries them, so those names are a stored format.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The only engine that may be used.
    pub engine: Option<EngineKind>,
    /// The reductions to apply, whatever the size of the model.
    pub reduce: Option<Reductions>,
    /// The numerical method to use wherever it applies.
    pub solver: Option<Solver>,
    /// How far a Pareto curve may lie from the true one.
    pub gap: Option<f64>,
    /// Whether each plan is given as a note.
    pub explain: bool,
    /// Whether a small model takes the paths that are meant for large ones.
    pub assume_large: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EngineKind {
    Explicit,
    Partial,
    Modular,
    Symbolic,
}

/// The ways to let one state stand for several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reductions {
    All,
    Symmetry,
    DeadVariables,
    None,
}

/// The numerical methods that samlc otherwise picks by the size and shape of a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    Squaring,
    Steps,
    Tiles,
    #[serde(alias = "levelling")]
    Biases,
    Excursions,
    Elimination,
    Product,
}

impl EngineKind {
    pub fn name(self) -> &'static str {
        match self {
            EngineKind::Explicit => "explicit",
            EngineKind::Partial => "partial",
            EngineKind::Modular => "modular",
            EngineKind::Symbolic => "symbolic",
        }
    }
}

impl Settings {
    pub fn forces(self, solver: Solver) -> bool {
        self.solver == Some(solver)
    }

    /// The same, but free to choose if they force this engine.
    pub fn not_forcing(self, engine: EngineKind) -> Settings {
        Settings { engine: self.engine.filter(|&forced| forced != engine), ..self }
    }

    /// The size from which a model counts as large for some purpose. `assume_large` puts the
    /// logarithm in place of the `usual` size, which is near zero and keeps the thresholds in order.
    pub fn large_from(self, usual: usize) -> usize {
        if self.assume_large { usual.ilog2() as usize } else { usual }
    }
}
