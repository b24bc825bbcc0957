//! What single states and their moves earn.

use crate::explore::compile::closures::{Compiled, Compiler};
use crate::explore::flaw::{self, Flaw};
use crate::explore::layout::Layout;
use crate::ir::{ActionId, RewardItem};
use crate::number::{Real, Scalar};
use crate::source::Code;
use std::cmp::Ordering;
use std::sync::Arc;

pub struct RewardReader {
    items: Vec<(RewardItem, Compiled)>,
    layout: Arc<Layout>,
}

impl RewardReader {
    pub fn new(items: &[RewardItem], layout: &Arc<Layout>) -> Self {
        let mut compiler = Compiler::new(layout.clone());
        let compiled = |item: &RewardItem| (item.clone(), compiler.compile(&item.guard));
        RewardReader { items: items.iter().map(compiled).collect(), layout: layout.clone() }
    }

    /// Of an action, or else of the state, within one rounding. Single items may be negative, so
    /// long as their sum is not.
    pub fn amount(&self, state: &[u64], action: Option<ActionId>) -> Result<f64, Flaw> {
        let view = self.layout.view(state);
        let names = &self.layout.names;
        let mut sum: Option<(Real, &RewardItem)> = None;
        for (item, guard) in self.items.iter().filter(|(item, _)| item.action == action) {
            if guard(state).ok_or_else(|| flaw::explain(&item.guard, &view, names))? == 0 {
                continue;
            }
            let number =
                item.value.real_in(&view).map_err(|error| flaw::evaluation(&error, names))?;
            let total = match sum {
                Some((earlier, _)) => earlier.plus(&number).map_err(|_| beyond_floats(item))?,
                None => number,
            };
            sum = Some((total, item));
        }
        let Some((sum, item)) = sum else { return Ok(0.0) };
        if sum.sign() == Ok(Ordering::Less) {
            let message = format!("a reward is negative: {sum}");
            let error = Code::NegativeReward.error(message);
            return Err(Box::new(error.at(item.value.span, "a reward is 0 or more")));
        }
        let is_modest = |amount: &f64| *amount == 0.0 || (1e-100..1e100).contains(amount);
        f64::from_real(&sum).filter(is_modest).ok_or_else(|| beyond_floats(item))
    }
}

fn beyond_floats(item: &RewardItem) -> Flaw {
    let message = "a reward is too large or too small for the partial engine";
    let error = Code::Precision.error(message);
    Box::new(error.at(item.value.span, "it takes rewards from 1e-100 to 1e100"))
}
