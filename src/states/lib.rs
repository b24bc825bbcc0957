//! From a model in the IR to its states: the passes that pick and simplify an instance, and the
//! ways to explore it, state by state or on decision diagrams. It solves nothing.

pub mod diagram;
pub mod explore;
pub mod passes;

use samlc_base::{ir, limits, model, number, settings, source};
