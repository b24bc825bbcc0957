//! `fdep` and `pdep`.
//!
//! Where no gate minds the order, a dependent has failed if it or a trigger has, which is a formula
//! and keeps the events independent. Elsewhere a module fails the dependents one by one, after
//! their triggers, as Storm does.

use super::text::{all, any, enclosed, not, spell};
use super::{Memory, Writer};
use crate::source::Code;
use crate::tree::element::{Id, Kind, refused};
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

/// The most formulas that are spent on unrolling one cycle.
const MOST_UNROLLED: usize = 20_000;

#[derive(Default)]
pub(super) struct Plan {
    /// By dependent, its dependencies.
    causes: IndexMap<Id, Vec<usize>>,
    /// By element, whether the order of its failure matters.
    is_ordered: Vec<bool>,
    /// By element, a number that those share whose order is seen together.
    groups: Vec<usize>,
    /// Elements that all lead to each other through dependencies, and are formulas.
    cycles: Vec<IndexSet<Id>>,
}

impl Writer<'_> {
    /// Also gives each dependent the name of its whole failure.
    pub(super) fn plan_dependencies(&mut self) -> Plan {
        let (tree, shape) = (self.tree, self.shape);
        let mut plan = Plan::default();
        if tree.dependencies.is_empty() {
            return plan;
        }
        for (index, dependency) in tree.dependencies.iter().enumerate() {
            dependency
                .dependents
                .iter()
                .for_each(|&dependent| plan.causes.entry(dependent).or_default().push(index));
        }
        for &id in plan.causes.keys() {
            self.failed[id] = self.fresh(&[&self.names[id].clone(), "failed"]);
        }
        let sources = |id: Id| {
            let triggers = plan.causes.get(&id).into_iter().flatten();
            shape.inputs[id]
                .iter()
                .copied()
                .chain(triggers.map(|&trigger| tree.dependencies[trigger].trigger))
        };
        let count = tree.elements.len();
        let mut graph = DiGraph::<(), ()>::new();
        (0..count).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(
            (0..count).flat_map(|id| sources(id).map(move |from| (id as u32, from as u32))),
        );
        let is_cycle = |members: &Vec<NodeIndex>| members.len() > 1;
        let cycles = kosaraju_scc(&graph).into_iter().filter(is_cycle);
        let cycles: Vec<IndexSet<Id>> =
            cycles.map(|cycle| cycle.iter().map(|node| node.index()).collect()).collect();

        let mut pending = self.order_seekers();
        let is_long = |cycle: &&IndexSet<Id>| {
            (self.triggers_in(cycle, &plan).len() + 1) * cycle.len() > MOST_UNROLLED
        };
        pending.extend(cycles.iter().filter(is_long).map(|cycle| (cycle[0], cycle[0])));
        let mut is_ordered = vec![false; count];
        let mut groups = UnionFind::new(count);
        while let Some((seeker, id)) = pending.pop() {
            groups.union(seeker, id);
            if !std::mem::replace(&mut is_ordered[id], true) {
                pending.extend(sources(id).map(|from| (id, from)));
            }
        }
        let (remembered, cycles): (Vec<_>, _) =
            cycles.into_iter().partition(|cycle| is_ordered[cycle[0]]);
        for cycle in remembered {
            let what = "a cycle of dependencies below a dynamic gate";
            self.refuse_repairs(&Vec::from_iter(cycle), &plan, what);
        }
        Plan { is_ordered, groups: groups.into_labeling(), cycles, ..plan }
    }

    /// Each element whose order is looked at, after one that it is seen together with.
    fn order_seekers(&self) -> Vec<(Id, Id)> {
        let (tree, shape) = (self.tree, self.shape);
        let is_shared = |input: &Id| shape.claimants(tree, *input).count() > 1;
        let minds = |id: &Id| match &tree.elements[*id].kind {
            Kind::Priority(_) => true,
            Kind::Spare(inputs) => inputs.iter().any(is_shared),
            _ => false,
        };
        let gates = (0..tree.elements.len()).filter(minds).map(|gate| (gate, gate));
        let restricted = tree.restrictions.iter().flat_map(|restriction| {
            restriction.inputs.iter().map(|&input| (restriction.inputs[0], input))
        });
        gates.chain(restricted).collect()
    }

    /// Those whose dependents lie in the cycle too.
    fn triggers_in(&self, cycle: &IndexSet<Id>, plan: &Plan) -> IndexSet<Id> {
        let causes = cycle.iter().filter_map(|id| plan.causes.get(id)).flatten();
        let triggers = causes.map(|&cause| self.tree.dependencies[cause].trigger);
        triggers.filter(|trigger| cycle.contains(trigger)).collect()
    }

    /// A memory that a repair would have to undo.
    fn refuse_repairs(&mut self, roots: &[Id], plan: &Plan, what: &str) {
        let tree = self.tree;
        let mut causes = self.shape.below(roots.iter().copied());
        let mut position = 0;
        while let Some(&id) = causes.get_index(position) {
            let triggers = plan.causes.get(&id).into_iter().flatten();
            causes.extend(
                self.shape.below(triggers.map(|&trigger| tree.dependencies[trigger].trigger)),
            );
            position += 1;
        }
        let mut elements = causes.iter().map(|&cause| &tree.elements[cause]);
        if let Some(repaired) =
            elements.find(|element| element.event().is_some_and(|event| event.is_repaired()))
        {
            let refusal =
                refused::<()>(&format!("repairs in {what}"), repaired.span, "this is repaired");
            self.diagnostics.extend(refusal.err().map(|error| *error));
        }
    }

    pub(super) fn dependencies(&mut self, plan: &Plan) {
        let tree = self.tree;
        // By dependency, the condition that it works at all.
        let mut coins = Vec::new();
        for dependency in &tree.dependencies {
            coins.push(dependency.probability.as_ref().map_or("true".to_owned(), |chance| {
                self.refuse_repairs(&[dependency.trigger], plan, "the trigger of a `pdep`");
                self.coin(&dependency.heading.name, "spreads", &chance.term, chance.span)
            }));
        }
        let mut forced = self.one_by_one(plan, &coins);
        let mut in_cycle: HashMap<Id, HashMap<Id, String>> = HashMap::new();
        for cycle in &plan.cycles {
            let last = self.unroll(cycle, plan, &coins);
            in_cycle.extend(cycle.iter().filter(|event| plan.causes.contains_key(*event)).map(
                |&event| {
                    let triggers =
                        plan.causes[&event].iter().map(|&cause| tree.dependencies[cause].trigger);
                    let known =
                        triggers.filter_map(|trigger| Some((trigger, last.get(&trigger)?.clone())));
                    (event, known.collect())
                },
            ));
        }
        for &id in plan.causes.keys() {
            let condition = match forced.remove(&id) {
                Some(memories) => any([self.names[id].clone()].into_iter().chain(memories)),
                None => self.at_once(id, plan, &coins, &in_cycle.remove(&id).unwrap_or_default()),
            };
            self.define(&self.failed[id].clone(), &condition, tree.elements[id].span);
        }
    }

    /// That a dependent or one of its triggers has failed. `earlier` stands in for some triggers.
    fn at_once(
        &self,
        id: Id,
        plan: &Plan,
        coins: &[String],
        earlier: &HashMap<Id, String>,
    ) -> String {
        let by = |&cause: &usize| {
            let trigger = self.tree.dependencies[cause].trigger;
            match earlier.get(&trigger).unwrap_or(&self.failed[trigger]) {
                never if never == "false" => never.clone(),
                fires => enclosed(&all([fires.clone(), coins[cause].clone()])),
            }
        };
        any([self.names[id].clone()].into_iter().chain(plan.causes[&id].iter().map(by)))
    }

    /// The least fixed point of a cycle, by Kleene's iteration. Each round in which anything changes
    /// fails another trigger, so there is one round for each. Gives the triggers after the last.
    fn unroll(
        &mut self,
        cycle: &IndexSet<Id>,
        plan: &Plan,
        coins: &[String],
    ) -> HashMap<Id, String> {
        let (tree, shape) = (self.tree, self.shape);
        let triggers = self.triggers_in(cycle, plan);
        let members =
            Vec::from_iter(shape.upwards.iter().copied().filter(|upward| cycle.contains(upward)));
        let mut earlier =
            HashMap::from_iter(triggers.iter().map(|&trigger| (trigger, "false".to_owned())));
        for round in 1..=triggers.len() {
            if self.watch.has_fired() {
                break;
            }
            let mut now: HashMap<Id, String> = HashMap::new();
            for &id in &members {
                let input = |source: Id| now.get(&source).unwrap_or(&self.failed[source]).clone();
                let condition = match &tree.elements[id].kind {
                    Kind::Static(formula) => spell(formula, &self.constants, &input),
                    Kind::Spare(inputs) => all(inputs.iter().copied().map(input)),
                    _ => self.at_once(id, plan, coins, &earlier),
                };
                let words = [&self.names[id].clone(), &format!("round{round}")[..]];
                now.insert(id, self.short(&words, condition, tree.elements[id].span));
            }
            earlier = now;
        }
        earlier
    }

    /// By dependent, the variables that say that a dependency has failed it.
    fn one_by_one(&mut self, plan: &Plan, coins: &[String]) -> HashMap<Id, Vec<String>> {
        let tree = self.tree;
        let mut queues: IndexMap<usize, Vec<(usize, Id)>> = IndexMap::new();
        for (index, dependency) in tree.dependencies.iter().enumerate() {
            for &id in dependency.dependents.iter().filter(|&&dependent| plan.is_ordered[dependent])
            {
                queues.entry(plan.groups[id]).or_default().push((index, id));
            }
        }
        let mut forced: HashMap<Id, Vec<String>> = HashMap::new();
        for queue in queues.values() {
            let first = &tree.dependencies[queue[0].0].heading;
            let mut memories: Vec<Memory> = Vec::new();
            let mut is_its_turn = "true".to_owned();
            for &(index, id) in queue {
                let dependency = &tree.dependencies[index];
                let (name, span) = (self.names[id].clone(), dependency.heading.span);
                let fires = all([self.failed[dependency.trigger].clone(), coins[index].clone()]);
                let is_turn = self.short(&[&name, "turn"], is_its_turn, span);
                let done = self.fresh(&[&name, "by", &dependency.heading.name]);
                // A dependent that a restriction holds back fails once that allows it.
                let is_allowed = all(self.enabling[id].clone());
                let may_act = all([is_turn.clone(), is_allowed.clone()]);
                let is_now =
                    if may_act == "true" { may_act } else { format!("({done} | {may_act})") };
                memories.push((done.clone(), all([fires.clone(), is_now])));
                is_its_turn = all([is_turn, not(&all([fires, not(&done), is_allowed]))]);
                forced.entry(id).or_default().push(done);
            }
            self.remember(&[&first.name, "spread"], &memories, first.span);
            if queue.len() > 1 {
                let message = "the order in which dependent events fail may matter here";
                let warning = Code::Ambiguous
                    .warning(message)
                    .at(
                        first.span,
                        "they fail after their trigger, one by one, as they are written",
                    )
                    .note(
                        "that is the order of Storm's `--firstdep`; another may give another value",
                    );
                self.diagnostics.push(warning);
            }
        }
        forced
    }
}
