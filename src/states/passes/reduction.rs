//! Which states of an instance may stand for others, because no property can tell them apart.

use super::classes::Classes;
use super::dead_variables::{self, Reset};
use super::dont_care;
use super::queries::rewards_of;
use super::symmetry::{self, Orbit};
use crate::ir::{Expr, Instance, Label, Rewards, Terms, VarId};
use crate::settings::Reductions;
use hashbrown::HashMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Reduction {
    pub resets: Vec<Reset>,
    pub orbits: Vec<Orbit>,
    /// These come alone.
    pub classes: Option<Arc<Classes>>,
}

impl Reduction {
    /// The properties neither count nor list states.
    pub fn of(instance: &Instance, properties: &[Expr], wanted: Reductions) -> Reduction {
        if instance.init.is_some() || instance.has_intervals() || wanted == Reductions::None {
            return Reduction::default();
        }
        let mut operands = operands_of(properties);
        let rewards: Vec<&Rewards> = rewards_of(properties, instance).collect();
        let mut reduction = Reduction::default();
        if wanted != Reductions::DeadVariables && has_like_variables(instance) {
            reduction.orbits =
                symmetry::orbits(instance, &structure(instance, &operands, &rewards));
        }
        if wanted != Reductions::Symmetry {
            operands.extend(rewards.iter().flat_map(|rewards| rewards.expressions()).cloned());
            reduction.resets = match () {
                _ if instance.settles => dont_care::resets(instance, &operands),
                _ if instance.is_timed() => Vec::new(),
                _ => dead_variables::resets(instance, &operands),
            };
        }
        reduction
    }

    pub fn is_empty(&self) -> bool {
        self.resets.is_empty() && self.orbits.is_empty() && self.classes.is_none()
    }

    /// Puts the modules of each block side by side in every move. A step then tosses the coins of
    /// one block after another, and can sort the finished blocks before it ends.
    pub fn arrange(&self, instance: &mut Instance) {
        // By variable, the first variable of each block that holds it, from the outermost.
        let mut places: HashMap<VarId, Vec<VarId>> = HashMap::new();
        for block in self.orbits.iter().rev().flat_map(|orbit| &orbit.blocks) {
            block.iter().for_each(|&variable| places.entry(variable).or_default().push(block[0]));
        }
        for sync in &mut instance.syncs {
            sync.parts.sort_by_cached_key(|part| {
                let written = instance.modules[part.module].written();
                written.iter().find_map(|variable| places.get(variable))
            });
        }
    }
}

/// Each operand of a query must keep its own value. That `P[F a] + P[F b]` is symmetric says nothing
/// of its terms.
pub fn operands_of(properties: &[Expr]) -> Vec<Expr> {
    let mut operands = Vec::new();
    for property in properties {
        property.walk(&mut |part| {
            operands.extend((!part.needs_model).then(|| part.clone()));
            part.needs_model
        });
    }
    operands
}

fn has_like_variables(instance: &Instance) -> bool {
    let mut seen = hashbrown::HashSet::new();
    let mut slots = instance.slots.iter().flatten();
    slots.any(|slot| !seen.insert((slot.range.low, slot.range.high, slot.init)))
}

/// Its last term holds the moves and all that is observed.
fn structure(instance: &Instance, operands: &[Expr], rewards: &[&Rewards]) -> Terms {
    let mut terms = Terms::merging_equations();
    let mut items = rewards.iter().flat_map(|rewards| &rewards.items);
    let mut whole = vec![terms.of_moves(instance, items.any(|item| item.action.is_some()))];
    whole.extend(operands.iter().map(|operand| terms.of(operand)));
    for rewards in rewards {
        let mut items = Vec::new();
        for item in &rewards.items {
            let children = vec![terms.of(&item.guard), terms.of(&item.value)];
            items.push(
                terms.add(Label::List(item.action.map_or(0, |action| action.0 + 1)), children),
            );
        }
        whole.push(terms.add(Label::Multiset(0), items));
    }
    terms.add(Label::List(usize::MAX), whole);
    terms
}
