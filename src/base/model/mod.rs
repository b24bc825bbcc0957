//! Explicit Markov models, and the algorithms that need only their graph.

mod attractor;
mod components;
mod end_components;
mod graph;
mod periodic;
mod polytope;
pub mod rows;
#[cfg(test)]
mod tests;
pub mod truncated;
mod weights;

pub use attractor::{Attractor, Predecessors, Quantifier};
pub use components::Components;
pub use end_components::{EndComponent, EndComponents, NO_BLOCK};
pub use graph::{Edge, Graph};
pub use periodic::iterate;
pub use polytope::{MOST_FREE_INTERVALS, vertex, vertices};
pub use weights::{Table, Weight, WeightId, Weights};

/// A set of states, nodes or choices.
pub type Set = fixedbitset::FixedBitSet;

pub fn set_of(size: usize, contains: impl Fn(usize) -> bool) -> Set {
    let mut set = Set::with_capacity(size);
    (0..size).filter(|&index| contains(index)).for_each(|index| set.insert(index));
    set
}

pub fn complement(set: &Set) -> Set {
    let mut complement = set.clone();
    complement.toggle_range(..);
    complement
}

pub fn without(set: &Set, removed: &Set) -> Set {
    set & &complement(removed)
}

/// What each choice of a state earns.
pub struct Rewards {
    /// By choice, for the choices of states. Intermediate nodes earn nothing.
    pub earned: Vec<WeightId>,
    pub amounts: Weights,
}
