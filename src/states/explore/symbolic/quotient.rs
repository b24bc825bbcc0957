//! Finds, on diagrams, classes of reachable states that behave alike.
//!
//! Two states are alike if the properties see the same in them, the same commands are enabled with
//! the same weights, and each branch leads to states that are alike. That is Moore's minimisation of
//! an automaton (1956). It is finer than bisimulation, but needs no arithmetic.

use super::encoding::Encoding;
use super::relation::Builder;
use super::search::{Scope, Symbolic};
use crate::diagram::{Bdd, Fork, Level, Manager, Partition, Refusal};
use crate::ir::{Command, Expr, Instance, Part, VarId};
use crate::limits::Limits;
use crate::passes::{Classes, Decision};
use hashbrown::HashMap;

type Made<T> = Result<T, Refusal>;

/// The most combinations of branches in one move.
const MOST_STEPS: usize = 1 << 14;

/// Nothing counts after a state where `settled` holds. `Ok(None)` if the model has a fault.
pub fn classes(
    instance: &Instance,
    observed: &[Expr],
    settled: Option<&Expr>,
    effort: u64,
    limits: &Limits,
) -> Made<Option<Classes>> {
    let mut model =
        Symbolic::new(instance, &controls_first(instance), Manager::new(effort, limits))?;
    let open = settled.map_or(Ok(Bdd::TRUE), |expr| model.holds(&expr.not()))?;
    let reached = model.search(Scope { open, ..Scope::WHOLE })?.reached();
    let expanded = model.manager().and(reached, open)?;
    let flawed = model.bad_states(expanded, &[])?;
    if flawed != Bdd::FALSE {
        return Ok(None);
    }
    let partition = Partition::of(reached, model.manager())?;
    let builder =
        Builder { instance, encoding: &model.encoding, translator: &mut model.translator };
    let mut refiner = Refiner { builder, partition };
    refiner.separate(expanded)?;
    for expr in observed {
        refiner.observe(expr, reached)?;
    }
    let mut steps = Vec::new();
    for sync in &instance.syncs {
        steps.extend(refiner.steps(&sync.parts, expanded)?);
    }
    refiner.stabilise(&steps)?;
    let partition = refiner.partition;
    Ok(Some(with_examples(partition.forks(&model.translator.manager), &model.encoding)))
}

/// The variables that many guards read come first. A step then touches little of a diagram.
fn controls_first(instance: &Instance) -> Vec<VarId> {
    let mut readers = vec![0_usize; instance.slots.len()];
    for command in instance.commands() {
        command.guard.variables().iter().for_each(|variable| readers[variable.0] += 1);
    }
    let most = readers.iter().copied().max().unwrap_or(0);
    let mut order = Vec::from_iter((0..readers.len()).map(VarId));
    order.sort_by_key(|variable| 4 * readers[variable.0] < most);
    order
}

struct Refiner<'a> {
    builder: Builder<'a>,
    partition: Partition,
}

/// One branch for each module so far: where they are taken, and what they write.
#[derive(Clone, Copy)]
struct Step {
    sources: Bdd,
    update: Bdd,
}

impl Refiner<'_> {
    fn manager(&mut self) -> &mut Manager {
        &mut self.builder.translator.manager
    }

    fn separate(&mut self, states: Bdd) -> Made<()> {
        self.partition.separate(states, &mut self.builder.translator.manager)
    }

    /// Parts some states by the value of an expression, and gives those where that is not 0. Each
    /// state where it has no value would have to stay alone.
    fn observe(&mut self, expr: &Expr, states: Bdd) -> Made<Bdd> {
        let cases = self.builder.translator.cases(expr)?;
        if self.manager().and(cases.fails, states)? != Bdd::FALSE {
            return Err(Refusal::NoFixedValue);
        }
        for (_, place) in cases.values.iter().skip(1) {
            let place = self.manager().and(*place, states)?;
            self.separate(place)?;
        }
        let place = cases.place(|case| !case.clone().into_real().is_zero(), self.manager())?;
        self.manager().and(place, states)
    }

    /// The commands of a part, each with where it is enabled.
    fn guards<'a>(&mut self, instance: &'a Instance, part: Part) -> Made<Vec<(&'a Command, Bdd)>> {
        let commands = instance.modules[part.module].commands.iter();
        let (fallbacks, guarded): (Vec<_>, Vec<_>) = commands
            .filter(|command| command.action == part.action)
            .partition(|command| command.fallback);
        let holds = |command: &'a Command| {
            Ok((command, self.builder.translator.truth(&command.guard)?.holds))
        };
        let mut guards: Vec<_> = guarded.into_iter().map(holds).collect::<Made<_>>()?;
        let some = self.manager().any(guards.iter().map(|guard| guard.1).collect())?;
        let none = self.manager().not(some)?;
        guards.extend(fallbacks.into_iter().map(|command| (command, none)));
        Ok(guards)
    }

    /// The relation of each combination of branches in a move. States get parted by which of them
    /// they take, and with what weights.
    fn steps(&mut self, parts: &[Part], expanded: Bdd) -> Made<Vec<Bdd>> {
        let instance = self.builder.instance;
        let guards: Vec<_> =
            parts.iter().map(|&part| self.guards(instance, part)).collect::<Made<_>>()?;
        let mut enabled = expanded;
        for guard in &guards {
            let some = self.manager().any(guard.iter().map(|pair| pair.1).collect())?;
            enabled = self.manager().and(enabled, some)?;
        }
        let mut steps = vec![Step { sources: enabled, update: Bdd::TRUE }];
        for guard in guards {
            let branches = self.branches(&guard, enabled)?;
            for earlier in std::mem::take(&mut steps) {
                for branch in &branches {
                    let sources = self.manager().and(earlier.sources, branch.sources)?;
                    if sources != Bdd::FALSE {
                        let update = self.manager().and(earlier.update, branch.update)?;
                        steps.push(Step { sources, update });
                    }
                }
                if steps.len() > MOST_STEPS {
                    return Err(Refusal::TooLarge);
                }
            }
        }
        steps.iter().map(|step| self.manager().and(step.sources, step.update)).collect()
    }

    fn branches(&mut self, guards: &[(&Command, Bdd)], enabled: Bdd) -> Made<Vec<Step>> {
        let mut branches = Vec::new();
        for &(command, guard) in guards {
            let taken = self.manager().and(guard, enabled)?;
            self.separate(taken)?;
            for branch in command.branches().filter(|_| taken != Bdd::FALSE) {
                let sources = self.observe(&branch.weight, taken)?;
                let written = Vec::from_iter(branch.assignments.iter().map(|step| step.variable));
                branches.push(Step { sources, update: self.builder.update(branch, &written)?[0] });
            }
        }
        Ok(branches)
    }

    /// Splits until each step leads all states of a class into one class.
    fn stabilise(&mut self, steps: &[Bdd]) -> Made<()> {
        let manager = &mut self.builder.translator.manager;
        let mut last_keys = vec![Bdd::FALSE; steps.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            // Commands tend to be written in the order in which they run.
            for (&step, last) in steps.iter().zip(&mut last_keys).rev() {
                let keys = manager.after(step, self.partition.diagram)?;
                if std::mem::replace(last, keys) != keys {
                    has_changed |= self.partition.split(keys, manager)?;
                }
            }
        }
        Ok(())
    }
}

/// The example of a class lies on one path to it, with every other bit 0.
fn with_examples(forks: Vec<Fork>, encoding: &Encoding) -> Classes {
    let mut places: HashMap<Level, (usize, u32)> = HashMap::new();
    for &variable in &encoding.order {
        let field = encoding.layout.fields[variable.0];
        let shifts = (field.shift..).map(|shift| (field.word, shift));
        places.extend(encoding.levels(variable).iter().rev().copied().zip(shifts));
    }
    let mut parents: Vec<Option<(usize, Level, bool)>> = vec![None; forks.len()];
    for (position, fork) in forks.iter().enumerate() {
        if let Fork::Test { level, children } = fork {
            parents[children[0] as usize] = Some((position, *level, false));
            parents[children[1] as usize] = Some((position, *level, true));
        }
    }
    let decision = |(position, fork): (usize, &Fork)| match *fork {
        Fork::Outside => Decision::Outside,
        Fork::Test { level, children } => {
            Decision::Test { word: places[&level].0, shift: places[&level].1, children }
        }
        Fork::Class => {
            let mut values = vec![None; 2 * places.len()];
            let path = std::iter::successors(parents[position], |parent| parents[parent.0]);
            path.for_each(|(_, level, bit)| values[level as usize] = Some(bit));
            Decision::Class(encoding.pack(&values).into())
        }
    };
    Classes(forks.iter().enumerate().map(decision).collect())
}
