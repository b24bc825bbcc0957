//! Works out which modules move together.

use super::Lowerer;
use super::scope::Sort;
use crate::ir::{ActionId, Part, Sync, VarId};
use crate::source::{Code, Diagnostic, Span};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, Item, Name, ProcessStep};
use hashbrown::HashMap;
use indexmap::IndexMap;

/// For each action of a process, the sets of parts that can perform it.
type Moves = IndexMap<ActionId, Vec<Vec<Part>>>;

/// Alternating `|||` and `||` can multiply the ways to move without end.
const MAX_MOVES: usize = 1_000_000;

impl Lowerer<'_> {
    pub(super) fn compose(&mut self, items: &[Item]) {
        let systems: Vec<&ast::System> = items
            .iter()
            .filter_map(|item| if let Item::System(system) = item { Some(&**system) } else { None })
            .collect();
        for system in &systems {
            self.only_in_prism(system.span, "`system`", "all SAML modules step together");
        }
        for step in systems.iter().flat_map(|system| &system.process) {
            match step {
                ProcessStep::Module(name) => self.mention(name, &[Sort::Module]),
                ProcessStep::Hide(names) | ProcessStep::SynchronizeOn(names) => {
                    names.iter().for_each(|name| self.mention(name, &[Sort::Action]))
                }
                ProcessStep::Rename(pairs) => pairs
                    .iter()
                    .flat_map(|(old, new)| [old, new])
                    .for_each(|name| self.mention(name, &[Sort::Action])),
                _ => {}
            }
        }
        let modules = 0..self.model.modules.len();
        if self.dialect == Dialect::Saml {
            let parts = modules.map(|module| Part { module, action: ActionId::UNNAMED }).collect();
            self.model.syncs = vec![Sync { action: ActionId::UNNAMED, parts }];
            return;
        }
        let moves = match systems.is_empty() {
            true => modules.fold(Moves::new(), |moves, module| {
                parallel(moves, self.moves_of(module), |_| true)
            }),
            false => self.system_moves(&systems).unwrap_or_else(|error| {
                self.errors.push(*error);
                Moves::new()
            }),
        };
        for (action, ways) in moves {
            self.model.syncs.extend(ways.into_iter().map(|parts| Sync { action, parts }));
        }
        self.check_shared_writes();
    }

    fn moves_of(&self, module: usize) -> Moves {
        let actions = self.model.modules[module].commands.iter().map(|command| command.action);
        actions.map(|action| (action, vec![vec![Part { module, action }]])).collect()
    }

    /// The system without a name is the model; failing that, the first.
    fn system_moves(&mut self, systems: &[&ast::System]) -> Result<Moves, Box<Diagnostic>> {
        let bad = |span: Span, message: String| {
            Box::new(Code::BadSystem.error(message).at(span, "in this system"))
        };
        let mut unnamed = systems.iter().filter(|system| system.name.is_none());
        let main = unnamed.next().unwrap_or(&systems[0]);
        if let Some(second) = unnamed.next() {
            return Err(bad(second.span, "only one system may go without a name".to_owned()));
        }
        let modules = self.model.modules.iter().enumerate();
        let mut unused: IndexMap<String, usize> =
            modules.map(|(index, module)| (module.name.clone(), index)).collect();
        let mut entered = vec![main.span];
        let mut steps: Vec<&ProcessStep> = main.process.iter().rev().collect();
        let mut stack: Vec<Moves> = Vec::new();
        while let Some(step) = steps.pop() {
            let moves = match step {
                ProcessStep::Module(name) => match unused.swap_remove(&*name.text) {
                    Some(module) => self.moves_of(module),
                    None if self.scope.modules.contains_key(&name.text) => {
                        return Err(bad(
                            name.span,
                            format!("module `{}` appears twice in the system", name.text),
                        ));
                    }
                    None => {
                        let error =
                            Code::UnknownName.error(format!("unknown module `{}`", name.text));
                        let known = self.scope.modules.keys().map(|key| &**key);
                        return Err(Box::new(
                            error.at(name.span, "not declared").suggest(&name.text, known),
                        ));
                    }
                },
                ProcessStep::System(name) => {
                    let named = systems.iter().find(|system| {
                        system.name.as_ref().is_some_and(|known| known.text == name.text)
                    });
                    let system = named.ok_or_else(|| {
                        bad(name.span, format!("no system is named \"{}\"", name.text))
                    })?;
                    if entered.contains(&system.span) {
                        return Err(bad(
                            name.span,
                            format!("the system \"{}\" is used twice, or within itself", name.text),
                        ));
                    }
                    entered.push(system.span);
                    steps.extend(system.process.iter().rev());
                    continue;
                }
                ProcessStep::Hide(names) => {
                    let hidden =
                        names.iter().map(|name| Ok((self.known_action(name)?, ActionId::UNNAMED)));
                    relabel(
                        stack.pop().unwrap_or_default(),
                        &hidden.collect::<Result<_, Box<Diagnostic>>>()?,
                    )
                }
                ProcessStep::Rename(pairs) => {
                    let renamed = pairs
                        .iter()
                        .map(|(old, new)| Ok((self.known_action(old)?, self.action(&new.text))));
                    relabel(
                        stack.pop().unwrap_or_default(),
                        &renamed.collect::<Result<_, Box<Diagnostic>>>()?,
                    )
                }
                ProcessStep::Synchronize
                | ProcessStep::Interleave
                | ProcessStep::SynchronizeOn(_) => {
                    let mut right = stack.pop().unwrap_or_default();
                    let mut left = stack.pop().unwrap_or_default();
                    let count = |moves: &Moves| moves.values().map(Vec::len).max().unwrap_or(0);
                    if count(&left).saturating_mul(count(&right)) > MAX_MOVES {
                        return Err(bad(
                            main.span,
                            format!("an action can synchronise in more than {MAX_MOVES} ways"),
                        ));
                    }
                    let mut listed = Vec::new();
                    if let ProcessStep::SynchronizeOn(names) = step {
                        listed = names
                            .iter()
                            .map(|name| self.known_action(name))
                            .collect::<Result<_, _>>()?;
                    }
                    // A listed action that one side lacks is blocked, where `||` would let the
                    // other side take it alone. One that both lack stays free for later modules.
                    listed.retain(|action| left.contains_key(action) || right.contains_key(action));
                    for &action in &listed {
                        left.entry(action).or_default();
                        right.entry(action).or_default();
                    }
                    parallel(left, right, |action| {
                        matches!(step, ProcessStep::Synchronize) || listed.contains(&action)
                    })
                }
            };
            stack.push(moves);
        }
        match unused.first() {
            Some((name, _)) => {
                Err(bad(main.span, format!("module `{name}` is missing from the system")))
            }
            None => Ok(stack.pop().unwrap_or_default()),
        }
    }

    fn known_action(&self, name: &Name) -> Result<ActionId, Box<Diagnostic>> {
        self.scope.actions.get(&name.text).copied().ok_or_else(|| {
            let error =
                Code::UnknownName.error(format!("no command has the action `{}`", name.text));
            let actions = self.scope.actions.keys().map(|key| &**key);
            Box::new(error.at(name.span, "unknown action").suggest(&name.text, actions))
        })
    }

    /// Of the modules that move together, only one may write any given global.
    fn check_shared_writes(&mut self) {
        let mut writes: HashMap<Part, IndexMap<VarId, Span>> = HashMap::new();
        for (module, body) in self.model.modules.iter().enumerate() {
            for command in
                body.commands.iter().filter(|command| command.action != ActionId::UNNAMED)
            {
                let written = writes.entry(Part { module, action: command.action }).or_default();
                written.extend(
                    command.assignments().map(|assignment| (assignment.variable, assignment.span)),
                );
            }
        }
        for sync in self.model.syncs.iter().filter(|sync| sync.parts.len() > 1) {
            let mut writers: HashMap<VarId, (usize, Span)> = HashMap::new();
            for part in &sync.parts {
                for (&variable, &span) in writes.get(part).into_iter().flatten() {
                    let Some((other, first)) = writers.insert(variable, (part.module, span)) else {
                        continue;
                    };
                    let names = &self.model.names;
                    let modules = &self.model.modules;
                    let selectors = [other, part.module]
                        .map(|index| Some(modules[index].alternative?.selector));
                    if selectors[0].is_some() && selectors[0] == selectors[1] {
                        continue;
                    }
                    let message = format!(
                        "modules `{}` and `{}` both write `{}` when they synchronise on `{}`",
                        modules[other].name,
                        modules[part.module].name,
                        names.variables[variable.0].name,
                        names.actions[part.action.0]
                    );
                    let error = Code::ConflictingWrites.error(message).at(span, "written here");
                    self.errors.push(if first == span {
                        error
                    } else {
                        error.at(first, "and here, in the same step")
                    });
                }
            }
        }
    }
}

/// Actions that both sides have move together where `synchronises` says so; everything else
/// interleaves.
fn parallel(mut left: Moves, right: Moves, synchronises: impl Fn(ActionId) -> bool) -> Moves {
    for (action, right_ways) in right {
        match (left.get_mut(&action), &right_ways[..]) {
            (Some(ways), [only]) if action != ActionId::UNNAMED && synchronises(action) => {
                ways.iter_mut().for_each(|way| way.extend(only));
            }
            (Some(ways), _) if action != ActionId::UNNAMED && synchronises(action) => {
                *ways = ways
                    .iter()
                    .flat_map(|way| right_ways.iter().map(move |other| [&way[..], other].concat()))
                    .collect();
            }
            _ => left.entry(action).or_default().extend(right_ways),
        }
    }
    left
}

fn relabel(moves: Moves, new_names: &HashMap<ActionId, ActionId>) -> Moves {
    let mut relabelled = Moves::new();
    for (action, ways) in moves {
        relabelled.entry(*new_names.get(&action).unwrap_or(&action)).or_default().extend(ways);
    }
    relabelled
}
