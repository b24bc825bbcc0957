//! What a choice is called.

use crate::ir::ActionId;
use indexmap::IndexSet;
use std::borrow::Cow;

/// The action of a choice, the mixture of actions that a state of a chain takes, or nothing for an
/// added self-loop.
#[derive(Clone, Copy, Debug)]
pub struct ChoiceAction(pub u32);

impl ChoiceAction {
    pub const NONE: ChoiceAction = ChoiceAction(u32::MAX);
    const MIXTURE: u32 = 1 << 31;

    pub fn action(action: ActionId) -> ChoiceAction {
        ChoiceAction(action.0 as u32)
    }

    pub fn mixture(index: usize) -> ChoiceAction {
        ChoiceAction(ChoiceAction::MIXTURE | index as u32)
    }

    /// In a DTMC each is equally likely. In a CTMC there is one for each edge.
    pub fn actions(self, mixtures: &IndexSet<Vec<ActionId>>) -> Cow<'_, [ActionId]> {
        match self.0 {
            u32::MAX => Cow::Borrowed(&[]),
            action @ ..ChoiceAction::MIXTURE => Cow::Owned(vec![ActionId(action as usize)]),
            mixture => Cow::Borrowed(&mixtures[(mixture - ChoiceAction::MIXTURE) as usize]),
        }
    }
}
