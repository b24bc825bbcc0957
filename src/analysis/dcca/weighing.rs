//! The number by which causes are weighed.

use crate::ir::{Direction, Expr, Mean, Measure, Query, Window};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Weighing {
    /// The probability that the hazard is reached: unreliability.
    #[default]
    Ever,
    /// The probability that it holds at the end of the mission: unavailability.
    End,
    /// The share of the time in which it holds: mean unavailability.
    Average,
}

impl Weighing {
    pub fn name(self) -> &'static str {
        match self {
            Weighing::Ever => "ever",
            Weighing::End => "end",
            Weighing::Average => "average",
        }
    }

    /// The worst case of a hazard in a mission.
    pub fn risk(self, hazard: &Expr, mission: &Window) -> Expr {
        let reached = |window: Window| {
            Expr::worst_case(Expr::boolean(true, hazard.span), hazard.clone(), window)
        };
        let measure = match self {
            Weighing::Ever => return reached(mission.clone()),
            Weighing::End => {
                return reached(Window { from: mission.to.clone(), ..mission.clone() });
            }
            Weighing::Average if mission.to.is_none() => Measure::LongRun(hazard.clone()),
            Weighing::Average => Measure::Mean(Mean {
                formula: hazard.clone(),
                window: mission.clone(),
                frequency: None,
            }),
        };
        let worst = Some(Direction::Max);
        let query = Query { measure, direction: worst, nature: worst, threshold: None };
        query.into_expr(hazard.span)
    }
}
