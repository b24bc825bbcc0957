//! From built states to bounds: the numerical solvers, and the checking of properties with them.

mod automaton;
pub mod check;
pub mod solve;

use samlc_base::{ir, limits, model, number, settings, source};
use samlc_states::{explore, passes};
