//! IR to IR: from a model as written to the smallest instance that answers a question.

mod architecture;
mod bindings;
mod classes;
mod dead_variables;
mod demand;
mod dont_care;
mod escape;
mod extract;
mod failure_modes;
mod fold;
mod instantiate;
pub mod laws;
mod paths;
mod queries;
mod reduction;
mod slice;
mod symmetry;
#[cfg(test)]
pub mod tests;
mod time_step;

pub use bindings::{Bindings, ConstantValue};
pub use classes::{Classes, Decision};
pub use demand::Demand;
pub use escape::least_chance_of;
pub use extract::{Extract, Extractor};
pub use fold::{fold_unwritten, specialize};
pub use instantiate::{
    OpenConstants, instantiate, instantiate_open, missing_values, open_constants,
};
pub use paths::without_operator;
pub use queries::{Steps, Times, check_queries, duration, observed_by, rewards_of};
pub use reduction::{Reduction, operands_of};
pub use slice::{Cone, Slicer, influencing_modules, slice};

pub use time_step::{
    bounds_on_tests, coarse_against_tests, coarse_step, is_coarse_against_tests, rounded_bounds,
};
