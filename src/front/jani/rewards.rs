//! Rewards, which in JANI are expressions over transient variables.

use super::Reader;
use super::edges::product;
use super::expressions::{equals, provided, substituted};
use super::json::{Checked, Json, Object, bad, refused};
use crate::ir::{
    ActionId, Assignment, Counter, Declaration, Expr, Label, NoVariables, Op, Part, RewardItem,
    Rewards, TermId, Terms, Type, VarId,
};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;

/// The values that one outcome gives to transient variables, and to others that a reward on steps
/// reads.
pub(super) type Paid = BTreeMap<VarId, Expr>;

/// The outcomes of a move, each with its probability. It is empty if none assigns anything.
#[derive(Clone, Default)]
pub(super) struct Profile(Vec<(Expr, Paid)>);

#[derive(Default)]
pub(super) struct Payments {
    pub by_move: IndexMap<ActionId, Profile>,
    /// Each with its module, its command and its branch.
    pub by_branch: Vec<([usize; 3], Paid)>,
    /// The variables that rewards on steps read, which see them as the step leaves them.
    pub read_after_steps: IndexSet<VarId>,
}

/// When a reward is earned.
#[derive(Clone, Copy, Default)]
pub(super) struct Occasions {
    pub steps: bool,
    pub time: bool,
    pub exit: bool,
}

impl Profile {
    /// With a key that only equal profiles share.
    pub fn of(mut outcomes: Vec<(Expr, Paid)>, terms: &mut Terms) -> (Vec<TermId>, Profile) {
        let mut key_of = |paid: &Paid| {
            let each = paid.iter().flat_map(|(variable, value)| {
                [terms.add(Label::List(variable.0), Vec::new()), terms.of(value)]
            });
            let each = each.collect();
            terms.add(Label::List(0), each)
        };
        let mut keys = Vec::from_iter(outcomes.iter().map(|outcome| key_of(&outcome.1)));
        if keys.iter().all(|key| *key == keys[0]) {
            keys.truncate(1);
            outcomes.truncate(usize::from(!outcomes[0].1.is_empty()));
            outcomes.iter_mut().for_each(|outcome| outcome.0 = Expr::integer(1, outcome.0.span));
        }
        keys.extend(outcomes.iter().map(|outcome| terms.of(&outcome.0)));
        (keys, Profile(outcomes))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn with(&self, other: &Profile) -> Profile {
        if self.is_empty() || other.is_empty() {
            return Profile([&self.0[..], &other.0].concat());
        }
        let both = |a: &(Expr, Paid), b: &(Expr, Paid)| {
            (product(&a.0, &b.0), a.1.clone().into_iter().chain(b.1.clone()).collect())
        };
        Profile(self.0.iter().flat_map(|a| other.0.iter().map(move |b| both(a, b))).collect())
    }
}

impl Occasions {
    pub fn of(owner: &Object<'_>) -> Checked<Occasions> {
        let mut occasions = Occasions::default();
        for word in owner.list("accumulate")? {
            match &*word.string()? {
                "steps" => occasions.steps = true,
                "time" => occasions.time = true,
                "exit" => occasions.exit = true,
                _ => return bad("expected `steps`, `time` or `exit`", word.span(), "not this"),
            }
        }
        Ok(occasions)
    }

    pub fn is_any(self) -> bool {
        self.steps || self.time || self.exit
    }
}

fn is_zero(expr: &Expr) -> bool {
    expr.is_static()
        && !expr.has_constants
        && expr.real_in(&NoVariables).is_ok_and(|number| number.is_zero())
}

impl<'a> Reader<'a> {
    /// Finds the rewards on steps within a property, before the moves are made for them. Its errors
    /// come up again when it is read.
    pub(super) fn note_step_rewards(&mut self, property: Json<'a>) {
        let mut pending = vec![property];
        while let Some(json) = pending.pop() {
            if !json.text.contains("\"steps\"") || self.watch.has_fired() {
                continue;
            }
            let items = json.text.starts_with('[').then(|| json.array().ok()).flatten();
            pending.extend(items.into_iter().flatten());
            let Ok(object) = json.object() else { continue };
            pending.extend(object.values());
            if Occasions::of(&object).is_ok_and(|occasions| occasions.steps)
                && let Ok(reward) = object.get("exp").and_then(|reward| self.scalar(reward))
            {
                self.payments.read_after_steps.extend(reward.variables());
            }
        }
    }

    /// Whether all outcomes of each move earn the same.
    pub(super) fn is_earned_by_moves(&mut self, reward: &Expr) -> bool {
        let moves = self.payments.by_move.values();
        let amounts = |Profile(outcomes): &Profile| {
            Vec::from_iter(outcomes.iter().map(|(_, paid)| self.during(reward, paid)))
        };
        Vec::from_iter(moves.map(amounts)).iter().all(|amounts| {
            amounts.windows(2).all(|pair| self.terms.of(&pair[0]) == self.terms.of(&pair[1]))
        })
    }

    /// What an expression comes to once the assignments of a step are made.
    fn during(&self, expr: &Expr, paid: &Paid) -> Expr {
        let initial = |variable| self.transients.get(&variable).map(|transient| &transient.initial);
        substituted(expr, |variable| paid.get(&variable).or(initial(variable)).cloned())
    }

    /// Its number, from 1.
    pub(super) fn add_rewards(
        &mut self,
        name: Option<String>,
        expr: &Expr,
        occasions: Occasions,
    ) -> Expr {
        let span = expr.span;
        let item = |action, value| RewardItem { action, guard: Expr::boolean(true, span), value };
        let on_leaving = occasions.exit && self.has_rates();
        let mut items = Vec::new();
        items.extend(
            (occasions.time || (occasions.exit && !on_leaving))
                .then(|| item(None, self.in_state(expr))),
        );
        for (&action, Profile(outcomes)) in &self.payments.by_move {
            items.extend(on_leaving.then(|| item(Some(action), self.in_state(expr))));
            let unpaid = [(Expr::integer(1, span), Paid::new())];
            let outcomes = if outcomes.is_empty() { &unpaid[..] } else { outcomes };
            let earned = outcomes
                .iter()
                .filter(|_| occasions.steps)
                .map(|(chance, paid)| (chance, self.during(expr, paid)));
            let earned = earned.filter(|pair| !is_zero(&pair.1));
            items.extend(earned.map(|(chance, value)| item(Some(action), product(chance, &value))));
        }
        items.retain(|item| !is_zero(&item.value));
        self.model.rewards.push(Rewards { name, items });
        Expr::integer(self.model.rewards.len() as i64, span)
    }

    /// So that `R{"name"}` has the values that a transient number takes in states and on edges.
    pub(super) fn name_rewards(&mut self) {
        let numbers =
            self.transients.iter().filter(|(_, transient)| transient.initial.ty.is_number());
        let numbers = Vec::from_iter(numbers.map(|(&id, transient)| {
            (transient.name.clone(), Expr::variable(id, Type::Double, transient.span))
        }));
        for (name, expr) in numbers {
            self.add_rewards(Some(name), &expr, Occasions { steps: true, time: true, exit: false });
        }
    }

    /// A variable that tells the sum of a reward over the steps, as far as `most`.
    pub(super) fn counter(&mut self, reward: &Expr, most: &Expr) -> Checked<Expr> {
        let span = reward.span;
        if !is_zero(&self.during(reward, &Paid::new())) {
            return refused("a bound on a reward that edges earn without assigning it", span);
        }
        let counter = format!("reward so far {}", self.model.names.variables.len());
        let variable = self.name_variable(counter, Type::Int, span);
        let sum = Expr::variable(variable, Type::Int, span);
        let [zero, one] = [0, 1].map(|value| Expr::integer(value, span));
        let high =
            Expr::apply(Op::Floor, [most.clone()], span).with(Op::Sum, &one).with(Op::Max, &zero);
        let mut updates = Vec::new();
        let mut payers = IndexSet::new();
        let read = reward.variables();
        for (place @ [module, command, _], paid) in &self.payments.by_branch {
            let amount = self.during(reward, paid);
            let payer = (*module, self.model.modules[*module].commands[*command].action);
            // A product of two variables is 0 for each automaton alone.
            if read.len() > 1 && read.iter().any(|variable| paid.contains_key(variable)) {
                payers.insert(payer);
            }
            if is_zero(&amount) {
                continue;
            }
            // A fraction or a loss would make the sum wrong, so it is an error where it is earned.
            let whole = Expr::apply(Op::Floor, [amount.clone()], amount.span);
            let is_count = equals(&whole.with(Op::Max, &zero), &amount);
            let value = sum.with(Op::Sum, &provided(is_count, whole)).with(Op::Min, &high);
            updates.push((*place, Assignment { variable, value, span }));
            payers.insert(payer);
        }
        let pays = |part: &&Part| payers.contains(&(part.module, part.action));
        if self.model.syncs.iter().any(|sync| sync.parts.iter().filter(pays).count() > 1) {
            return refused("a bound on a reward that two automata earn in one step", span);
        }
        let declaration =
            Declaration { variable, low: zero.clone(), high, init: zero, alternative: None };
        self.counters.push(Counter { declaration, updates, switch: None });
        Ok(sum)
    }
}
