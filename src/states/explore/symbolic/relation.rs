//! The moves of a model as relations between a state and the next, and the states that have a flaw.
//!
//! A move is a conjunction over its modules. Where that would be large it stays in clusters, and an
//! image quantifies each bit as early as it can (Burch, Clarke and Long, "Symbolic Model Checking
//! with Partitioned Transition Relations", 1991).

use super::encoding::Encoding;
use crate::diagram::{Bdd, Level, Manager, Refusal, Translator};
use crate::explore::successors::SUM_TOLERANCE;
use crate::ir::{Branch, Command, Distribution, Expr, Instance, ModelType, Op, Part, Value, VarId};
use crate::number::Real;
use crate::source::Span;
use hashbrown::HashMap;
use std::cmp::Ordering;

type Made<T> = Result<T, Refusal>;

/// A cluster may have this many times the nodes of its modules apart, or else that many.
const CLUSTER_GROWTH: usize = 32;
const SMALL_CLUSTER: usize = 4000;

pub(super) struct Move {
    pub clusters: Vec<Bdd>,
    /// By cluster, the written bits that no later cluster reads.
    cubes: Vec<Bdd>,
    /// Ascending. Every other bit stays as it is.
    pub written: Vec<Level>,
}

impl Move {
    fn image(&self, mut states: Bdd, manager: &mut Manager) -> Made<Bdd> {
        for (&cluster, &cube) in self.clusters.iter().zip(&self.cubes) {
            states = manager.and_exists(states, cluster, cube)?;
        }
        manager.lift(states)
    }

    /// The `sources` from which it can lead to one of the `targets`.
    pub fn preimage(&self, sources: Bdd, targets: Bdd, manager: &mut Manager) -> Made<Bdd> {
        let bits = |shift: Level| self.written.iter().map(move |level| (level + shift, true));
        let [current, next] = [0, 1].map(|shift| manager.cube(bits(shift)));
        let mut steps = manager.lower(targets, current)?;
        for &cluster in &self.clusters[1..] {
            steps = manager.and(steps, cluster)?;
        }
        let found = manager.and_exists(steps, self.clusters[0], next)?;
        manager.and(found, sources)
    }

    fn new(parts: Vec<Bdd>, mut written: Vec<Level>, manager: &mut Manager) -> Made<Move> {
        written.sort_unstable();
        let clusters = clustered(parts, manager)?;
        let mut last_reader = HashMap::new();
        for (index, &cluster) in clusters.iter().enumerate().skip(1) {
            last_reader.extend(manager.support(cluster).into_iter().map(|level| (level, index)));
        }
        let mut freed = vec![Vec::new(); clusters.len()];
        written.iter().for_each(|level| freed[*last_reader.get(level).unwrap_or(&0)].push(*level));
        let cube = |levels: Vec<Level>| manager.cube(levels.into_iter().map(|level| (level, true)));
        Ok(Move { clusters, cubes: freed.into_iter().map(cube).collect(), written })
    }
}

/// Joins neighbours, round after round. There is at least one cluster.
fn clustered(mut parts: Vec<Bdd>, manager: &mut Manager) -> Made<Vec<Bdd>> {
    parts.push(Bdd::TRUE);
    parts.sort_by_cached_key(|&part| manager.support(part).last().copied());
    // Each with the nodes of its modules apart.
    let mut open: Vec<(Bdd, usize)> =
        parts.iter().map(|&part| (part, manager.size(part))).collect();
    let mut finished = Vec::new();
    while open.len() > 1 {
        for pair in std::mem::take(&mut open).chunks(2) {
            let joined = manager.all(pair.iter().map(|(part, _)| *part).collect())?;
            let apart = pair.iter().map(|(_, nodes)| nodes).sum::<usize>();
            match manager.size(joined) <= SMALL_CLUSTER.max(CLUSTER_GROWTH * apart) {
                true => open.push((joined, apart)),
                false => finished.extend(pair.iter().map(|(part, _)| *part)),
            }
        }
    }
    finished.extend(open.iter().map(|(part, _)| *part));
    finished.sort_by_key(|&cluster| manager.level(cluster));
    Ok(finished)
}

pub(super) struct Relation {
    pub moves: Vec<Move>,
    /// Where the successor generator finds a flaw. What follows such a state has no meaning.
    pub flawed: Bdd,
    /// Where some move can be made.
    pub live: Bdd,
    /// The place of each guard, with two sets of states in both of which its command is taken.
    pub guards: Vec<(Span, [Bdd; 2])>,
}

/// The commands of one module that carry one action.
#[derive(Clone)]
struct Group {
    steps: Bdd,
    written: Vec<VarId>,
    guards: Vec<(Span, Bdd)>,
    enabled: Bdd,
    /// Where some enabled branch has a weight.
    possible: Bdd,
    /// Where the guards have a flaw, and where the updates of an enabled command have one.
    bad_guards: Bdd,
    bad_updates: Bdd,
}

pub(super) struct Builder<'a> {
    pub instance: &'a Instance,
    pub encoding: &'a Encoding,
    pub translator: &'a mut Translator,
}

impl Relation {
    pub fn image(&self, states: Bdd, manager: &mut Manager) -> Made<Bdd> {
        let images =
            self.moves.iter().map(|step| step.image(states, manager)).collect::<Made<_>>()?;
        manager.any(images)
    }

    pub fn new(
        instance: &Instance,
        encoding: &Encoding,
        translator: &mut Translator,
    ) -> Made<Self> {
        let mut builder = Builder { instance, encoding, translator };
        let mut groups: HashMap<Part, Group> = HashMap::new();
        let mut moves = Vec::new();
        let mut guards = Vec::new();
        let mut flawed = Vec::new();
        let mut live = Vec::new();
        for sync in &instance.syncs {
            for &part in &sync.parts {
                if !groups.contains_key(&part) {
                    groups.insert(part, builder.group(part)?);
                }
            }
            let manager = &mut builder.translator.manager;
            let parts = || sync.parts.iter().map(|part| &groups[part]);
            let each = |field: fn(&Group) -> Bdd| parts().map(field).collect::<Vec<Bdd>>();
            let enabled = manager.all(each(|group| group.enabled))?;
            let bad_updates = manager.any(each(|group| group.bad_updates))?;
            flawed.push(manager.and(enabled, bad_updates)?);
            flawed.extend(each(|group| group.bad_guards));
            live.push(manager.all(each(|group| group.possible))?);
            let flat_map = parts().flat_map(|group| &group.guards);
            guards.extend(flat_map.map(|&(span, guard)| (span, [guard, enabled])));
            let written = parts().flat_map(|group| &group.written);
            let written = written.flat_map(|&variable| encoding.levels(variable)).copied();
            moves.push(Move::new(each(|group| group.steps), written.collect(), manager)?);
        }
        let manager = &mut builder.translator.manager;
        Ok(Relation { moves, flawed: manager.any(flawed)?, live: manager.any(live)?, guards })
    }
}

impl Builder<'_> {
    fn group(&mut self, part: Part) -> Made<Group> {
        let module = &self.instance.modules[part.module];
        let commands: Vec<&Command> =
            module.commands.iter().filter(|command| command.action == part.action).collect();
        let assignments = commands.iter().flat_map(|command| command.assignments());
        let mut written: Vec<VarId> = assignments.map(|step| step.variable).collect();
        written.sort_unstable();
        written.dedup();

        let mut bad_guards = Vec::new();
        let mut some_guard = Bdd::FALSE;
        for command in commands.iter().filter(|command| !command.fallback) {
            let guard = self.translator.truth(&command.guard)?;
            let manager = &mut self.translator.manager;
            bad_guards.push(guard.fails);
            if module.one_guard {
                bad_guards.push(manager.and(some_guard, guard.holds)?);
            }
            some_guard = manager.or(some_guard, guard.holds)?;
        }
        let no_guard = self.translator.manager.not(some_guard)?;
        if module.one_guard && !commands.iter().any(|command| command.fallback) {
            bad_guards.push(no_guard);
        }

        let mut guards = Vec::new();
        let [mut steps, mut possible, mut bad_updates] = [(); 3].map(|()| Vec::new());
        for command in commands {
            let guard = if command.fallback {
                no_guard
            } else {
                self.translator.truth(&command.guard)?.holds
            };
            guards.push((command.guard.span, guard));
            for choice in command.choices.iter().filter(|_| guard != Bdd::FALSE) {
                let bad_weights = self.bad_weights(choice)?;
                bad_updates.push(self.translator.manager.and(guard, bad_weights)?);
                for branch in &choice.branches {
                    let has_weight =
                        self.place(&branch.weight, |weight| !weight.is_zero(), true)?;
                    let [update, bad_update] = self.update(branch, &written)?;
                    let manager = &mut self.translator.manager;
                    let taken = manager.and(guard, has_weight)?;
                    possible.push(taken);
                    steps.push(manager.and(taken, update)?);
                    bad_updates.push(manager.and(taken, bad_update)?);
                }
            }
        }
        let manager = &mut self.translator.manager;
        Ok(Group {
            steps: manager.any(steps)?,
            written,
            guards,
            enabled: if module.one_guard { Bdd::TRUE } else { some_guard },
            possible: if module.one_guard { Bdd::TRUE } else { manager.any(possible)? },
            bad_guards: manager.any(bad_guards)?,
            bad_updates: manager.any(bad_updates)?,
        })
    }

    /// Where a number passes a test, or has no value. One that is open does so `if_open`.
    fn place(&mut self, number: &Expr, test: impl Fn(&Real) -> bool, if_open: bool) -> Made<Bdd> {
        if number.has_constants && !number.has_variables {
            return Ok(Bdd::constant(if_open));
        }
        let cases = self.translator.cases(number)?;
        let manager = &mut self.translator.manager;
        let passing = cases.place(|value| test(&value.clone().into_real()), manager)?;
        manager.or(passing, cases.fails)
    }

    fn bad_weights(
        &mut self,
        Distribution { branches, weighted, span }: &Distribution,
    ) -> Made<Bdd> {
        let has_rates = self.instance.model_type == ModelType::Ctmc;
        let greatest = if has_rates || *weighted { f64::MAX } else { 1.0 + SUM_TOLERANCE };
        let is_bad =
            |number: &Real| !number.sign().is_ok_and(Ordering::is_ge) || number.to_f64() > greatest;
        let weights: Vec<Expr> = branches.iter().map(|branch| branch.weight.clone()).collect();
        let mut bad: Vec<Bdd> =
            weights.iter().map(|weight| self.place(weight, is_bad, false)).collect::<Made<_>>()?;
        if !has_rates {
            let is_bad = |total: &Real| match weighted {
                true => total.is_zero(),
                false => (total.to_f64() - 1.0).abs() > SUM_TOLERANCE * (1.0 + 1e-9),
            };
            bad.push(self.place(&Expr::apply(Op::Sum, weights, *span), is_bad, false)?);
        }
        self.translator.manager.any(bad)
    }

    /// The next values of the written variables, and where one of them has none in its range.
    pub fn update(&mut self, branch: &Branch, written: &[VarId]) -> Made<[Bdd; 2]> {
        let mut next = Vec::new();
        let mut bad = Vec::new();
        for &variable in written {
            let Some(step) = branch.assignments.iter().find(|step| step.variable == variable)
            else {
                next.push(self.encoding.stays(variable, &mut self.translator.manager));
                continue;
            };
            let cases = self.translator.cases(&step.value)?;
            let manager = &mut self.translator.manager;
            let mut options = Vec::new();
            for (value, place) in &cases.values {
                let Value::Int(value) = value else { return Err(Refusal::NoFixedValue) };
                match self.encoding.becomes(variable, *value, manager) {
                    Some(becomes) => options.push(manager.and(*place, becomes)?),
                    None => bad.push(*place),
                }
            }
            bad.push(cases.fails);
            next.push(manager.any(options)?);
        }
        let manager = &mut self.translator.manager;
        Ok([manager.all(next)?, manager.any(bad)?])
    }
}
