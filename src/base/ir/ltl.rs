//! Path formulas with several temporal operators, or with bounds on rewards.

use super::{Expr, Window};

#[derive(Clone, Debug)]
pub enum Ltl {
    State(Expr),
    Not(Box<Ltl>),
    All(Vec<Ltl>),
    Any(Vec<Ltl>),
    Iff(Box<[Ltl; 2]>),
    Next(Box<Ltl>),
    Until(Box<LtlUntil>),
}

/// `F`, `G` and `R` are untils too, the last two with negations.
#[derive(Clone, Debug)]
pub struct LtlUntil {
    pub hold: Ltl,
    pub goal: Ltl,
    /// `W`, which is `!(!goal U (!hold & !goal))` with the same bounds.
    pub is_weak: bool,
    pub window: Window,
    pub budgets: Vec<Budget>,
}

/// The amounts of a reward, earned since an operator began, at which its goal counts.
#[derive(Clone, Debug)]
pub struct Budget {
    /// It counts from 1.
    pub structure: Expr,
    pub window: Window,
}

impl Ltl {
    pub fn until(hold: Ltl, goal: Ltl, window: Window) -> Ltl {
        Ltl::Until(Box::new(LtlUntil { hold, goal, is_weak: false, window, budgets: Vec::new() }))
    }

    pub fn negated_if(self, negates: bool) -> Ltl {
        match self {
            _ if !negates => self,
            Ltl::State(condition) => Ltl::State(condition.not()),
            Ltl::Not(operand) => *operand,
            _ => Ltl::Not(Box::new(self)),
        }
    }

    pub fn parts(&self) -> Vec<&Ltl> {
        match self {
            Ltl::State(_) => Vec::new(),
            Ltl::Not(operand) | Ltl::Next(operand) => vec![operand],
            Ltl::All(operands) | Ltl::Any(operands) => operands.iter().collect(),
            Ltl::Iff(operands) => operands.iter().collect(),
            Ltl::Until(until) => vec![&until.hold, &until.goal],
        }
    }

    /// Itself and all that is within it, from the top.
    pub fn all_parts(&self) -> Vec<&Ltl> {
        let mut all = vec![self];
        let mut visited = 0;
        while let Some(&part) = all.get(visited) {
            all.extend(part.parts());
            visited += 1;
        }
        all
    }

    pub fn untils(&self) -> impl Iterator<Item = &LtlUntil> {
        self.all_parts()
            .into_iter()
            .filter_map(|part| if let Ltl::Until(until) = part { Some(&**until) } else { None })
    }

    /// If it is one until between state formulas whose bounds start at 0: that until, its `hold` and
    /// `goal`, and whether it is negated.
    pub fn as_plain_until(&self) -> Option<(&LtlUntil, [&Expr; 2], bool)> {
        match self {
            Ltl::Not(inner) => {
                inner.as_plain_until().map(|(until, sides, negated)| (until, sides, !negated))
            }
            Ltl::Until(until) if !until.is_weak => {
                let (Ltl::State(hold), Ltl::State(goal)) = (&until.hold, &until.goal) else {
                    return None;
                };
                let mut windows =
                    until.budgets.iter().map(|budget| &budget.window).chain([&until.window]);
                windows.all(|window| window.from.is_none()).then_some((until, [hold, goal], false))
            }
            _ => None,
        }
    }

    pub fn has_next(&self) -> bool {
        self.all_parts().iter().any(|part| matches!(part, Ltl::Next(_)))
    }

    /// Whether every path that satisfies it has a prefix that shows so, as far as its form tells.
    pub fn is_cosafe(&self) -> bool {
        self.is_finitely_decided()[1]
    }

    /// The same for its negation, and for itself.
    fn is_finitely_decided(&self) -> [bool; 2] {
        let parts: Vec<[bool; 2]> =
            self.parts().into_iter().map(Ltl::is_finitely_decided).collect();
        let [refuted, proved] = [0, 1].map(|side| parts.iter().all(|part| part[side]));
        match self {
            Ltl::Not(_) => [proved, refuted],
            Ltl::Iff(_) => [proved && refuted; 2],
            Ltl::Until(until) if until.window.to.is_none() => {
                [refuted && until.is_weak, proved && !until.is_weak]
            }
            _ => [refuted, proved],
        }
    }

    pub(super) fn gather_operands<'a>(&'a mut self, operands: &mut Vec<&'a mut Expr>) {
        match self {
            Ltl::State(condition) => operands.push(condition),
            Ltl::Not(part) | Ltl::Next(part) => part.gather_operands(operands),
            Ltl::All(parts) | Ltl::Any(parts) => {
                parts.iter_mut().for_each(|formula| formula.gather_operands(operands))
            }
            Ltl::Iff(parts) => {
                parts.iter_mut().for_each(|formula| formula.gather_operands(operands))
            }
            Ltl::Until(until) => {
                let LtlUntil { hold, goal, window, budgets, .. } = &mut **until;
                hold.gather_operands(operands);
                goal.gather_operands(operands);
                operands.extend(window.operands_mut());
                for Budget { structure, window } in budgets {
                    operands.push(structure);
                    operands.extend(window.operands_mut());
                }
            }
        }
    }

    /// Text that tells it from every other formula with the same operands.
    pub(super) fn form(&self) -> String {
        let operator = match self {
            Ltl::State(_) => "a",
            Ltl::Not(_) => "!",
            Ltl::All(_) => "&",
            Ltl::Any(_) => "|",
            Ltl::Iff(_) => "=",
            Ltl::Next(_) => "X",
            Ltl::Until(until) => {
                let budgets: String =
                    until.budgets.iter().map(|budget| budget.window.form()).collect();
                &format!(
                    "{}{}{budgets}",
                    if until.is_weak { "W" } else { "U" },
                    until.window.form()
                )
            }
        };
        format!("{operator}({})", self.parts().into_iter().map(Ltl::form).collect::<String>())
    }
}
