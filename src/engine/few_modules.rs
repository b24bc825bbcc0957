//! Shows that a goal can be reached for certain, by letting only a few modules move.
//!
//! A scheduler of an MDP may ignore a module for ever. So the greatest probability in a model with
//! fewer moves is a lower bound, and if that is 1, nothing else need be built.

use super::explicit::Explicit;
use super::{Engine, Group, Size};
use crate::check::{Accuracy, Answer, Verdict};
use crate::ir::{Direction, Expr, Instance, Kind, Measure, ModelType, Path};
use crate::limits::Limits;
use crate::settings::EngineKind;
use crate::source::{Cause, Fallible};
use std::sync::Arc;

const MOST_STATES: usize = 200_000;

pub(super) struct FewModules {
    explicit: Explicit,
    /// How many may move.
    modules: usize,
}

/// The goal of `Pmax=? [φ U ψ]`, where both conditions mean the same in a model with fewer moves.
fn goal_of(property: &Expr) -> Option<&Expr> {
    let Kind::Query(query) = &property.kind else { return None };
    let Measure::Probability(Path::Until { hold, goal, window, negated: false }) = &query.measure
    else {
        return None;
    };
    let is_plain = !hold.needs_model && !goal.needs_model && window.from.is_none();
    (is_plain && query.direction == Some(Direction::Max) && query.threshold.is_none())
        .then_some(goal)
}

impl FewModules {
    /// Tries 1, 2, 4 and more modules, first those that the goal reads.
    pub fn new(group: &Group, limits: &Limits) -> Fallible<Option<FewModules>> {
        let whole = &group.instance;
        let [property] = &group.properties[..] else { return Ok(None) };
        let suits = whole.model_type == ModelType::Mdp
            && !whole.is_timed()
            && !whole.is_open()
            && !whole.has_intervals();
        let Some(goal) = goal_of(property).filter(|_| suits) else { return Ok(None) };
        let read = goal.variables();
        let mut order = Vec::from_iter(0..whole.modules.len());
        order.sort_by_cached_key(|&index| {
            !whole.modules[index].written().iter().any(|variable| read.contains(variable))
        });
        let limits = &limits.with_at_most_states(MOST_STATES);
        for modules in (0..).map(|power| 1 << power).take_while(|&count| count < order.len()) {
            let mut few = Instance::clone(whole);
            few.syncs.retain(|sync| {
                sync.parts.iter().any(|part| order[..modules].contains(&part.module))
            });
            if few.syncs.len() == whole.syncs.len() {
                break;
            }
            let explicit = match Explicit::build(
                &Group::alone(&Arc::new(few), property, group.settings),
                limits,
            ) {
                Err(failure) if failure.cause() == Cause::Limit => break,
                built => built?,
            };
            let verdict = explicit.answer(property, Accuracy::Relative(0.1), limits)?.verdict;
            if matches!(verdict, Verdict::Number(value) if value.is_one()) {
                return Ok(Some(FewModules { explicit, modules }));
            }
        }
        Ok(None)
    }
}

impl Engine for FewModules {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        self.explicit.answer(property, accuracy, limits)
    }

    fn size(&self) -> Size {
        Size { engine: EngineKind::Partial, ..self.explicit.size() }
    }

    fn remarks(&self) -> Vec<String> {
        vec![format!("the goal is certain with the moves of only {} of the modules", self.modules)]
    }
}
