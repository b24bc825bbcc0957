//! Builds the reachable states breadth first, and validates each on the way.

mod assembly;
mod frontier;

use super::layout::{Fixed, Width};
use super::successors::{Explorer, initial};
use super::{Request, StateSpace};
use crate::ir::{Instance, ModelType};
use crate::limits::{Limits, locked};
use crate::source::{Code, Fallible};
use assembly::Assembly;
use frontier::{Frontier, Interruption};
use std::sync::{Arc, Mutex};

pub fn explore(instance: &Instance, request: &Request, limits: &Limits) -> Fallible<StateSpace> {
    if instance.is_timed() {
        return super::timed::build(instance, request, limits);
    }
    Explorer::new(instance, request).build(true, limits)
}

impl Explorer<'_> {
    /// Unless it may `prune`, it builds every reachable state, whatever the request.
    pub fn build(&self, prune: bool, limits: &Limits) -> Fallible<StateSpace> {
        match self.0.layout.words {
            1 => build(self, Fixed::<1>, prune, limits),
            2 => build(self, Fixed::<2>, prune, limits),
            words => build(self, words, prune, limits),
        }
    }
}

fn build(
    explorer: &Explorer<'_>,
    width: impl Width,
    prune: bool,
    limits: &Limits,
) -> Fallible<StateSpace> {
    let program = &explorer.0;
    let model_type = program.instance.model_type;
    let mut assembly = Assembly::new(width, model_type == ModelType::Mdp);
    initial::for_each(
        program.instance,
        &program.layout,
        || limits.poll(),
        |state| {
            assembly.add_initial(state);
            assembly.check_size(limits)?;
            let listed = assembly.states.count as u64;
            let is_due = listed.is_multiple_of(4096);
            if is_due { limits.report("listing initial states", listed, None) } else { Ok(()) }
        },
    )?;
    let initial = assembly.states.count;
    let registry = Mutex::default();
    let flawed = match Frontier::new(program, &registry, width, prune, limits).run(&mut assembly) {
        Ok(()) => None,
        Err(Interruption::Flawed { state, flaw }) => Some((state, flaw)),
        Err(Interruption::Limit(failure)) => return Err(failure),
    };
    let registry = std::mem::take(&mut *locked(&registry));
    let rescaled = registry.warnings();
    let findings = std::mem::take(&mut assembly.findings);
    let labels = std::mem::take(&mut assembly.labels);
    let (graph, packed) = assembly.finish();
    let mut space = StateSpace {
        model_type,
        graph: Arc::new(graph),
        weights: registry.weights,
        open_distributions: registry.open_distributions.into_values().collect(),
        initial,
        start: None,
        tests: None,
        marked: Arc::default(),
        deadlocks: findings.deadlocks,
        pruned: findings.pruned,
        warnings: Vec::new(),
        taken: findings
            .taken
            .iter()
            .map(|&command| program.commands[command].source.guard.span)
            .collect(),
        layout: program.layout.clone(),
        packed: Arc::new(packed),
        labels: Arc::new(labels),
        mixtures: registry.mixtures,
        overlapping: findings.mixed,
        replay: explorer.replay(),
    };
    if let Some((state, flaw)) = flawed {
        return Err(explorer.located(*flaw, &space, state));
    }
    space.warnings.extend(space.deadlock_warning());
    // Where states stand for others, a variable may hold a value that no run gives it.
    if space.replay.is_none() {
        space.warnings.extend(space.division_warnings(program.instance));
    }
    if let Some((state, commands)) = findings.ambiguity {
        let [first, second] = commands.map(|command| &program.commands[command]);
        let module = &program.instance.modules[program.groups[first.group].module].name;
        let warning = Code::UniformChoice
            .warning(format!("several commands of module `{module}` are enabled at once"))
            .at(first.source.guard.span, "this holds")
            .at(second.source.guard.span, "and so does this")
            .help(
                "a DTMC takes each with the same probability; if the choice is meant to be \
             open, make the model an `mdp`",
            );
        space.warnings.push(space.locate(warning, state));
    }
    space.warnings.extend(rescaled);
    Ok(space)
}
