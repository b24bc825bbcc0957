//! Decision diagrams: conditions on very many variables, and very large families of sets.

mod algebra;
mod bdd;
mod conditionals;
mod factoring;
mod family;
mod influence;
mod mdd;
mod order;
mod partition;
mod polynomial;
mod search;
mod table;
#[cfg(test)]
mod tests;
mod threshold;
mod translate;
mod turns;
mod zdd;

pub use bdd::Bdd;
pub use factoring::{Factored, Gate, Input};
pub use family::Family;
pub use mdd::Mdd;
pub use order::{Effort, in_some_order};
pub use partition::{Fork, Partition};
pub use search::Assignment;
pub use table::{Level, Manager, Refusal};
pub use translate::{Cases, Translator};
pub use zdd::Zdd;
