//! What all other crates of samlc share: source texts and diagnostics, limits, numbers, the typed
//! form of a model (the IR), and the graph of a built one.

pub mod ir;
pub mod limits;
pub mod model;
pub mod number;
pub mod settings;
pub mod source;
