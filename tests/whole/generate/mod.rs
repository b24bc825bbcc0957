//! Writes models, properties, trees and logs as a user would. It knows nothing of the engines.
//!
//! It leans towards what engines exploit and what nearly fits: independent parts with one odd link,
//! copies that differ in one number, a mode that is read both ways, and a fault in one far state.

pub mod architecture;
mod behaviour;
pub mod expr;
mod failure_modes;
pub mod galileo;
pub mod jani;
pub mod logs;
pub mod model;
pub mod open_psa;
pub mod paths;
pub mod prism;
pub mod properties;
pub mod saml;

use crate::dice::Dice;
use expr::{Expr, apply, joined};
use model::{Model, Rewards};

/// What can be changed in a case while all its random choices stay.
#[derive(Clone, Copy)]
pub struct Variation {
    /// The value of the constant `q`, which stands in probabilities and rates.
    pub q: f64,
    /// Picks the units that times and rates are written in.
    pub units: usize,
    /// Whether the model may have too many states for the oracle.
    pub is_large: bool,
}

impl Variation {
    pub const USUAL: Variation = Variation { q: 0.25, units: 0, is_large: false };

    pub fn q(self) -> Expr {
        Expr::Real(self.q).called("q")
    }

    /// A probability between 0 and 1, or a rate.
    pub fn chance(self, dice: &mut Dice) -> Expr {
        match dice.below(8) {
            6 => self.q(),
            7 => self.q().with("/", Expr::Int(2)),
            plain => Expr::Real([0.5, 0.1, 0.2, 0.3, 0.05, 0.7][plain]),
        }
    }
}

/// Joins the conditions under which each part is down, as a fault tree would.
fn hazard_of(model: &Model, down: &[Expr], dice: &mut Dice) -> Expr {
    let count = 5 - dice.below(4);
    let some = dice.several(down, count);
    let (first, rest) = some.split_at(some.len() / 2);
    match dice.below(9) {
        _ if some.len() == 1 => some[0].clone(),
        0 | 1 => joined("|", some),
        2 => joined("&", some),
        3 => apply("count", some).with(">=", Expr::Int(2)),
        4 | 5 => joined("&", rest.to_vec()).with("|", joined("&", first.to_vec())),
        6 => joined("|", rest.to_vec()).with("&", joined("|", first.to_vec())),
        _ => joined("|", some).with(dice.pick(&["&", "|"]), model.readable.condition(dice)),
    }
}

fn state_rewards(model: &Model, dice: &mut Dice) -> Rewards {
    let item = |_| match dice.below(4) {
        0 => (model.readable.literal(dice), Expr::Int(dice.between(1, 4))),
        1 => (Expr::Bool(true), model.readable.integer(dice)),
        2 => (Expr::Bool(true), Expr::Real(0.5)),
        _ => (model.readable.condition(dice), model.readable.integer(dice)),
    };
    Rewards { in_states: (0..2).map(item).collect(), ..Rewards::default() }
}
