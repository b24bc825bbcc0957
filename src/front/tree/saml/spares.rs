//! Spare gates. Each uses the first of its inputs that works, and that no other gate has claimed.
//! A gate claims even while it is dormant itself, as in Storm.

use super::text::{all, any, enclosed, not};
use super::{Memory, Writer};
use crate::source::Code;
use crate::tree::element::{Id, Kind};
use hashbrown::HashMap;

/// One gate's claim on an input that others can claim too.
struct Claim {
    /// The variable that says that it had the input before the present step.
    held: String,
    /// The formula that says that it has the input now.
    uses: String,
}

/// By gate and input.
type Claims = HashMap<(Id, Id), Claim>;

/// Whether an element ages at its full rate.
#[derive(Clone, PartialEq)]
enum Activity {
    /// It lies below neither the top event nor a spare gate.
    Unreached,
    Always,
    WhenAny(Vec<String>),
}

impl Writer<'_> {
    /// By element, the condition that it has failed, if it is a spare gate.
    pub(super) fn spare_gates(&mut self) -> Vec<Option<String>> {
        let (tree, shape) = (self.tree, self.shape);
        let mut formulas = vec![None; tree.elements.len()];
        let is_spare = |id: &Id| matches!(tree.elements[*id].kind, Kind::Spare(_));
        let gates = Vec::from_iter(shape.upwards.iter().copied().filter(is_spare));
        if gates.is_empty() {
            return formulas;
        }
        let mut claims = Claims::new();
        let mut rivals: HashMap<Id, Vec<Id>> = HashMap::new();
        for &gate in &gates {
            for &input in
                shape.inputs[gate].iter().filter(|&&id| shape.claimants(tree, id).count() > 1)
            {
                let [user, used] = [gate, input].map(|id| self.names[id].clone());
                let [held, uses] = ["held", "uses"].map(|verb| self.fresh(&[&user, verb, &used]));
                claims.insert((gate, input), Claim { held, uses });
                rivals.entry(input).or_default().push(gate);
            }
        }
        let mut wanted = HashMap::new();
        for &gate in &gates {
            formulas[gate] = Some(self.spare_gate(gate, &claims, &rivals, &mut wanted));
        }
        self.activate(&claims, &wanted);
        self.warn_of_ties(&gates, &rivals);
        formulas
    }

    /// `wanted` gets, by gate and input, the condition that no earlier input is left.
    fn spare_gate(
        &mut self,
        gate: Id,
        claims: &Claims,
        rivals: &HashMap<Id, Vec<Id>>,
        wanted: &mut HashMap<(Id, Id), String>,
    ) -> String {
        let name = self.names[gate].clone();
        let span = self.tree.elements[gate].span;
        let mut memories: Vec<Memory> = Vec::new();
        let mut is_lacking = "true".to_owned();
        for &input in &self.shape.inputs[gate] {
            let is_wanted =
                self.short(&[&name, "needs", &self.names[input].clone()], is_lacking, span);
            let mut is_lost = self.failed[input].clone();
            if let Some(Claim { held, uses }) = claims.get(&(gate, input)) {
                // Of gates that claim at the same instant, the first has it.
                let (earlier, later) = rivals[&input]
                    .split_at(rivals[&input].iter().take_while(|&&other| other != gate).count());
                let taken = earlier.iter().map(|&other| &claims[&(other, input)].uses);
                let kept = later[1..].iter().map(|&other| &claims[&(other, input)].held);
                let is_free = taken.chain(kept).map(|claim| not(claim));
                let condition = all([is_wanted.clone(), not(&is_lost)].into_iter().chain(is_free));
                self.define(uses, &condition, span);
                memories.push((held.clone(), uses.clone()));
                is_lost = not(uses);
            }
            is_lacking = all([is_wanted.clone(), is_lost]);
            wanted.insert((gate, input), is_wanted);
        }
        self.remember(&[&name, "claims"], &memories, span);
        is_lacking
    }

    /// Finds when each event with a dormancy is in use, from the top down.
    fn activate(&mut self, claims: &Claims, wanted: &HashMap<(Id, Id), String>) {
        let (tree, shape) = (self.tree, self.shape);
        let mut may_rest = vec![false; tree.elements.len()];
        for &id in &shape.upwards {
            let dormancy = tree.elements[id].event().and_then(|event| event.dormancy.as_ref());
            may_rest[id] = dormancy.is_some_and(|term| !term.is(1.0))
                || shape.inputs[id].iter().any(|&child| may_rest[child]);
        }
        let mut activities = vec![Activity::Unreached; tree.elements.len()];
        tree.top.into_iter().for_each(|top| activities[top] = Activity::Always);
        for &id in shape.upwards.iter().rev().filter(|&&id| may_rest[id]) {
            let is_spare = matches!(tree.elements[id].kind, Kind::Spare(_));
            let is_active = match std::mem::replace(&mut activities[id], Activity::Always) {
                Activity::Unreached if !is_spare => continue,
                Activity::WhenAny(ways) if tree.elements[id].is_gate() => self.short(
                    &[&self.names[id].clone(), "active"],
                    any(ways),
                    tree.elements[id].span,
                ),
                Activity::WhenAny(ways) => {
                    self.active[id] = Some(any(ways));
                    continue;
                }
                _ => "true".to_owned(),
            };
            for &input in shape.inputs[id].iter().filter(|&&child| may_rest[child]) {
                let mut way = is_active.clone();
                if is_spare {
                    let is_used =
                        claims.get(&(id, input)).map_or(&wanted[&(id, input)], |claim| &claim.uses);
                    way = self.lasting(id, input, all([way, is_used.clone()]));
                }
                match &mut activities[input] {
                    activity if way == "true" => *activity = Activity::Always,
                    Activity::WhenAny(ways) => ways.push(way),
                    activity @ Activity::Unreached => *activity = Activity::WhenAny(vec![way]),
                    Activity::Always => {}
                }
            }
        }
    }

    /// What is left of a failed spare goes on as it was. That needs a memory only if something
    /// outside the spare can tell.
    fn lasting(&mut self, gate: Id, spare: Id, is_used: String) -> String {
        let (tree, shape) = (self.tree, self.shape);
        let members = shape.below([spare]);
        let is_seen = |id: &Id| {
            shape.parents[*id].iter().any(|parent| !members.contains(parent))
                || tree.dependencies.iter().any(|dependency| dependency.trigger == *id)
                || tree.restrictions.iter().any(|restriction| restriction.inputs.contains(id))
        };
        if is_used == "true" || !members.iter().skip(1).any(is_seen) {
            return is_used;
        }
        let [user, used] = [gate, spare].map(|id| self.names[id].clone());
        let started = self.fresh(&[&user, "started", &used]);
        let next = format!("{started} | {}", enclosed(&all([is_used, not(&self.failed[spare])])));
        self.remember(&[&user, "start"], &[(started.clone(), next)], tree.elements[gate].span);
        started
    }

    /// Two gates can claim at once only if one failure can leave both in need.
    fn warn_of_ties(&mut self, gates: &[Id], rivals: &HashMap<Id, Vec<Id>>) {
        let (tree, shape) = (self.tree, self.shape);
        let mut first_users: HashMap<(Id, Id), Id> = HashMap::new();
        for &gate in gates {
            let inputs = &shape.inputs[gate];
            for (position, spare) in
                inputs.iter().enumerate().filter(|pair| rivals.contains_key(pair.1))
            {
                let earlier =
                    inputs[..position].iter().copied().filter(|id| !rivals.contains_key(id));
                let causes = shape.below(earlier).into_iter();
                let mut others =
                    causes.map(|cause| *first_users.entry((*spare, cause)).or_insert(gate));
                if let Some(winner) = others.find(|&other| other != gate) {
                    let [first, second, spare] =
                        [winner, gate, *spare].map(|id| &tree.elements[id]);
                    let message =
                        format!("two gates may claim `{}` at the same instant", spare.name);
                    let warning = Code::Ambiguous
                        .warning(message)
                        .at(first.span, "this one then has it")
                        .at(second.span, "and not this")
                        .note(
                            "the gate that is nearer to the events goes first, as in Storm, or \
                            else the one that is written first",
                        );
                    return self.diagnostics.push(warning);
                }
            }
        }
    }
}
