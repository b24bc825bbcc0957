//! Decision diagrams: conditions on very many variables, and very large families of sets.

mod bdd;
mod family;

mod mdd;
mod order;
mod search;
mod table;
#[cfg(test)]
mod tests;
mod threshold;
mod translate;
mod turns;
mod zdd;

pub(crate) use bdd::Bdd;
pub(crate) use family::Family;

pub(crate) use mdd::Mdd;
pub(crate) use order::{Effort, in_some_order};
pub(crate) use search::Assignment;
pub(crate) use table::{Level, Manager, Refusal};
pub(crate) use translate::{Cases, Translator};
pub(crate) use zdd::Zdd;
