//! The reachable states, and single runs through them.

use super::cones::overlapping_cones;
use super::encoding::Encoding;
use super::relation::Relation;
use crate::diagram::{
    Assignment, Bdd, Effort, Family, Level, Manager, Refusal, Translator, Zdd, in_some_order,
};
use crate::explore::request::Request;
use crate::explore::successors::Explorer;
use crate::explore::trace::Trace;
use crate::ir::{Expr, Instance, Module, VarId};
use crate::limits::Limits;
use crate::source::{Diagnostic, Span};
use num_bigint::BigUint;

type Made<T> = Result<T, Refusal>;

pub struct Symbolic {
    pub(super) encoding: Encoding,
    pub(super) translator: Translator,
    relation: Relation,
}

#[derive(Clone, Copy)]
pub struct Scope {
    /// The states that a search may go on from, and those that it may come to.
    pub open: Bdd,
    pub within: Bdd,
    pub goal: Bdd,
    pub most_steps: Option<u64>,
}

impl Scope {
    pub const WHOLE: Scope =
        Scope { open: Bdd::TRUE, within: Bdd::TRUE, goal: Bdd::FALSE, most_steps: None };
}

pub struct Search {
    /// For each number of steps, the states within so many.
    rings: Vec<Bdd>,
    /// The states that it may go on from.
    open: Bdd,
    /// Those of them that it came to in time.
    expanded: Bdd,
}

impl Search {
    pub fn reached(&self) -> Bdd {
        self.rings[self.rings.len() - 1]
    }
}

impl Symbolic {
    /// Does a job on the model, and again with the bits in another order if it grows too large.
    /// `observed` is what the job is about.
    pub fn run<T>(
        instance: &Instance,
        observed: &[Expr],
        effort: Effort,
        limits: &Limits,
        mut job: impl FnMut(Symbolic) -> Made<T>,
    ) -> Made<T> {
        in_some_order(observed, &instance.modules, effort, limits, |order, manager| {
            job(Symbolic::new(instance, order, manager)?)
        })
    }

    pub(super) fn new(instance: &Instance, order: &[VarId], mut manager: Manager) -> Made<Self> {
        if instance.is_timed() {
            return Err(Refusal::Timed);
        }
        if instance.init.is_some() || instance.has_intervals() {
            return Err(Refusal::NoFixedValue);
        }
        let encoding = Encoding::new(instance, order)?;
        let variables = encoding.variables(&mut manager);
        let mut translator = Translator::new(manager, variables);
        let relation = Relation::new(instance, &encoding, &mut translator)?;
        Ok(Symbolic { encoding, translator, relation })
    }

    pub fn manager(&mut self) -> &mut Manager {
        &mut self.translator.manager
    }

    pub fn holds(&mut self, condition: &Expr) -> Made<Bdd> {
        Ok(self.translator.truth(condition)?.holds)
    }

    /// A set that holds every reachable state, and in which no move has a flaw and each of some
    /// conditions a value. `None` unless pieces of the model give one.
    pub fn invariant(&mut self, instance: &Instance, observed: &[Expr]) -> Made<Option<Bdd>> {
        let Some(cones) = overlapping_cones(instance) else { return Ok(None) };
        let mut pieces = vec![self.valuations()?];
        for cone in cones {
            let piece = instance.with_modules(|index, _| cone.binary_search(&index).is_ok());
            let relation = Relation::new(&piece, &self.encoding, &mut self.translator)?;
            let written: Vec<VarId> = piece.modules.iter().flat_map(Module::written).collect();
            let mut bits: Vec<(Level, bool)> = written
                .iter()
                .flat_map(|&variable| self.encoding.bits_of(variable, &self.encoding.initial))
                .collect();
            bits.sort_unstable();
            bits.dedup();
            let manager = &mut self.translator.manager;
            let mut reached = Bdd::FALSE;
            let mut next = manager.cube(bits.into_iter());
            while next != reached {
                reached = next;
                next = relation
                    .image(reached, manager)
                    .and_then(|image| manager.or(reached, image))?;
            }
            pieces.push(reached);
        }
        let invariant = self.manager().all(pieces)?;
        let bad = self.bad_states(Bdd::TRUE, observed)?;
        Ok((self.manager().and(invariant, bad)? == Bdd::FALSE).then_some(invariant))
    }

    /// Goes on until it meets a goal, has taken all its steps, or finds nothing new.
    pub fn search(&mut self, Scope { open, within, goal, most_steps }: Scope) -> Made<Search> {
        let initial = self.translator.manager.cube(self.encoding.bits(&self.encoding.initial));
        let mut search = Search { rings: vec![initial], open, expanded: Bdd::FALSE };
        while most_steps.is_none_or(|most| search.rings.len() as u64 <= most)
            && self.manager().and(search.reached(), goal)? == Bdd::FALSE
        {
            search.expanded = self.manager().and(search.reached(), open)?;
            let next = self.relation.image(search.expanded, &mut self.translator.manager)?;
            let next = self.manager().and(next, within)?;
            let reached = self.manager().or(search.reached(), next)?;
            if reached == search.reached() {
                break;
            }
            search.rings.push(reached);
        }
        Ok(search)
    }

    /// The targets, and the `sources` that can reach one through others of them.
    pub fn leading_to(&mut self, targets: Bdd, sources: Bdd) -> Made<Bdd> {
        let manager = &mut self.translator.manager;
        let mut known = Bdd::FALSE;
        let mut found = targets;
        while found != known {
            known = found;
            for step in &self.relation.moves {
                let more = step.preimage(sources, found, manager)?;
                found = manager.or(found, more)?;
            }
        }
        Ok(found)
    }

    /// Where the bits of every variable spell a value of its range.
    fn valuations(&mut self) -> Made<Bdd> {
        let mut within_ranges = Vec::new();
        for variable in self.encoding.order.clone() {
            within_ranges.push(self.translator.variable(variable).place(|_| true, self.manager())?);
        }
        self.manager().all(within_ranges)
    }

    /// Whether no move makes a condition false, from any valuation at all.
    pub fn is_inductive(&mut self, condition: Bdd) -> Made<bool> {
        let next = self.successors(condition)?;
        Ok(self.manager().difference(next, condition)? == Bdd::FALSE)
    }

    /// Where one step leads from the valuations in a set.
    pub fn successors(&mut self, states: Bdd) -> Made<Bdd> {
        let valuations = self.valuations()?;
        let sources = self.manager().and(valuations, states)?;
        self.relation.image(sources, &mut self.translator.manager)
    }

    pub fn count(&self, states: Bdd) -> BigUint {
        self.translator.manager.count(states, &Vec::from_iter(self.encoding.all_levels()))
    }

    fn free(&self) -> Assignment {
        vec![None; self.encoding.all_levels().next_back().map_or(0, |last| last as usize + 2)]
    }

    /// The packed states of a shortest run to a target, in which some Boolean variables have these
    /// values.
    fn run_to(
        &self,
        search: &Search,
        target: Bdd,
        flags: impl Iterator<Item = (VarId, bool)>,
    ) -> Option<Vec<Vec<u64>>> {
        let manager = &self.translator.manager;
        let mut values = self.free();
        for (flag, value) in flags {
            self.encoding
                .levels(flag)
                .iter()
                .for_each(|&level| values[level as usize] = Some(value));
        }
        let steps =
            search.rings.iter().position(|&ring| manager.satisfy(&[ring, target], &mut values))?;
        let mut run = vec![self.encoding.pack(&values)];
        for &ring in search.rings[..steps].iter().rev() {
            if ring == search.rings[0] {
                run.push(self.encoding.initial.clone());
                break;
            }
            let next = &run[run.len() - 1];
            self.relation.moves.iter().find(|step| {
                values.fill(None);
                let mut written = step.written.iter().peekable();
                for (level, bit) in self.encoding.bits(next) {
                    let is_written = written.next_if_eq(&&level).is_some();
                    values[(level + Level::from(is_written)) as usize] = Some(bit);
                }
                manager.satisfy(&[&[ring, search.open], &step.clusters[..]].concat(), &mut values)
            })?;
            run.push(self.encoding.pack(&values));
        }
        run.reverse();
        Some(run)
    }

    /// A shortest one to a target, in which some Boolean variables have these values.
    pub fn trace(
        &self,
        search: &Search,
        target: Bdd,
        flags: impl Iterator<Item = (VarId, bool)>,
    ) -> Option<Trace> {
        Some(Trace::of(&self.run_to(search, target, flags)?, None, &self.encoding.layout))
    }

    /// Adds a target state to a diagnostic, with a shortest path. `None` if none was reached.
    pub fn locate(&self, report: Diagnostic, search: &Search, target: Bdd) -> Option<Diagnostic> {
        let run = self.run_to(search, target, std::iter::empty())?;
        Some(self.encoding.layout.locate(report, &run))
    }

    pub(super) fn bad_states(&mut self, expanded: Bdd, observed: &[Expr]) -> Made<Bdd> {
        let mut bad = vec![self.translator.manager.and(self.relation.flawed, expanded)?];
        for expr in observed {
            bad.push(self.translator.truth(expr)?.fails);
        }
        self.manager().any(bad)
    }

    /// The nearest flaw in the moves of an expanded state, or in some expressions. The diagram only
    /// finds the state: the successor generator and the evaluator say what is wrong there.
    pub fn fault(
        &mut self,
        instance: &Instance,
        search: &Search,
        observed: &[Expr],
    ) -> Made<Option<Diagnostic>> {
        let bad = self.bad_states(search.expanded, observed)?;
        let Some(run) = self.run_to(search, bad, std::iter::empty()) else { return Ok(None) };
        let layout = &self.encoding.layout;
        let state = layout.view(&run[run.len() - 1]);
        let failed = observed.iter().find_map(|expr| expr.evaluate(&state).err());
        let flaw = failed
            .map(|error| error.diagnostic(&layout.names))
            .or_else(|| Explorer::new(instance, &Request::default()).flaw_in(state.packed()));
        Ok(Some(layout.locate(flaw.ok_or(Refusal::NoFixedValue)?, &run)))
    }

    pub fn deadlocks(&mut self, states: Bdd) -> Made<Bdd> {
        self.translator.manager.difference(states, self.relation.live)
    }

    /// The guards of the commands that some of the states can take. Of those with the same
    /// `origin`, one is enough.
    pub fn taken(&self, states: Bdd, origin: impl Fn(Span) -> Span) -> Vec<Span> {
        let mut taken = indexmap::IndexMap::new();
        for &(span, [guard, enabled]) in &self.relation.guards {
            if !taken.contains_key(&origin(span))
                && self.translator.manager.satisfy(&[states, guard, enabled], &mut self.free())
            {
                taken.insert(origin(span), span);
            }
        }
        taken.into_values().collect()
    }

    /// The minimal sets of some Boolean variables that are true in a state of both sets.
    pub fn minimal_sets(
        &mut self,
        [a, b]: [Bdd; 2],
        flags: &[VarId],
        most_members: Option<usize>,
    ) -> Made<Zdd> {
        let positions = self.positions(flags);
        let manager = &mut self.translator.manager;
        let others =
            self.encoding.all_levels().filter(|&level| positions[level as usize].is_none());
        let others = manager.cube(others.map(|level| (level, true)));
        let sets = manager.and_exists(a, b, others)?;
        manager.minimal_solutions(sets, most_members)
    }

    /// The states in which the true `flags` all belong to one of the sets.
    pub fn within_some(&mut self, sets: Zdd, flags: &[VarId]) -> Made<Bdd> {
        let mut levels: Vec<Level> =
            flags.iter().flat_map(|&flag| self.encoding.levels(flag)).copied().collect();
        levels.sort_unstable();
        self.manager().subsets(sets, &levels)
    }

    /// Its items are positions among the `flags`.
    pub fn family(&self, sets: Zdd, flags: &[VarId]) -> Family {
        let positions = self.positions(flags);
        Family::of(&self.translator.manager, sets, |level| positions[level as usize].unwrap_or(0))
    }

    /// By level.
    fn positions(&self, flags: &[VarId]) -> Vec<Option<usize>> {
        let mut positions = vec![None; self.free().len()];
        for (position, &flag) in flags.iter().enumerate() {
            let levels = self.encoding.levels(flag).iter();
            levels.for_each(|&level| positions[level as usize] = Some(position));
        }
        positions
    }
}
