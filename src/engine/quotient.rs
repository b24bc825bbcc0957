//! Numbers for a huge, regular model: its classes are found on diagrams, and only one state of each
//! is built.

use super::Group;
use super::queries::Refusal;
use crate::explore::symbolic::classes;
use crate::limits::Limits;
use crate::passes::{Demand, Reduction, operands_of, rewards_of};
use crate::source::Fallible;
use std::sync::Arc;

/// The same group, with the classes as its reduction.
pub(super) fn by_classes(
    group: &Group,
    steps: u64,
    limits: &Limits,
) -> Fallible<Result<Group, Refusal>> {
    let Group { instance, properties, .. } = group;
    let Demand { settled, may_slice, .. } = Demand::of(properties, instance);
    if !may_slice || instance.is_open() {
        return Ok(Err("it takes no open constants, and no property that counts or names states"));
    }
    let mut observed = operands_of(properties);
    observed.extend(
        rewards_of(properties, instance).flat_map(|rewards| rewards.expressions()).cloned(),
    );
    observed.retain(|expr| expr.has_variables);
    let found = classes(instance, &observed, settled.as_ref(), steps, limits);
    limits.poll()?;
    Ok(match found {
        Ok(Some(classes)) => {
            let reduction = Reduction { classes: Some(Arc::new(classes)), ..Reduction::default() };
            Ok(Group { reduction, ..group.clone() })
        }
        Ok(None) => Err("the model has a fault, which `samlc check` shows"),
        Err(refusal) => Err(refusal.reason()),
    })
}
