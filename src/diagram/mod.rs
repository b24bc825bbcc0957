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

pub(crate) use bdd::Bdd;
pub(crate) use factoring::{Factored, Gate, Input};
pub(crate) use family::Family;
pub(crate) use mdd::Mdd;
pub(crate) use order::{Effort, in_some_order};
pub(crate) use partition::{Fork, Partition};
pub(crate) use search::Assignment;
pub(crate) use table::{Level, Manager, Refusal};
pub(crate) use translate::{Cases, Translator};
pub(crate) use zdd::Zdd;
