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
pub(crate) mod laws;
mod paths;
mod queries;
mod reduction;
mod slice;
mod symmetry;
#[cfg(test)]
pub(crate) mod tests;
mod time_step;

pub(crate) use bindings::{Bindings, Setting};
pub(crate) use classes::{Classes, Decision};
pub(crate) use demand::Demand;
pub(crate) use escape::least_chance_of;
pub(crate) use extract::{Extract, Extractor};
pub(crate) use fold::{fold_unwritten, specialize};
pub(crate) use instantiate::{
    OpenConstants, instantiate, instantiate_open, missing_values, open_constants,
};
pub(crate) use paths::without_operator;
pub(crate) use queries::{Steps, Times, check_queries, duration, observed_by, rewards_of};
pub(crate) use reduction::{Reduction, operands_of};
pub(crate) use slice::{Cone, Slicer, influencing_modules, slice};

pub(crate) use time_step::{
    bounds_on_tests, coarse_against_tests, coarse_step, is_coarse_against_tests, rounded_bounds,
};
