//! From synchronisation vectors to modules and moves.
//!
//! An automaton is a module. Only where one's assignments see another's, or two write one variable,
//! do their edges become a module of products.

use super::Reader;
use super::automata::Automaton;
use super::edges::{Edge, Update, product};
use super::expressions::{all, equals, provided, substituted};
use super::json::{Checked, Json, Object, bad};
use super::rewards::{Paid, Profile};
use crate::ir::{
    ActionId, Assignment, Branch, Command, Distribution, Expr, Module, Op, Part, Sync, TermId,
    Type, VarId,
};
use crate::source::{Code, Span};
use hashbrown::HashMap;
use indexmap::IndexMap;

/// The most edges or moves that one vector may be multiplied out into.
const MOST_PRODUCTS: usize = 1 << 18;

/// Each automaton that takes part, with its action.
type Participants = Vec<(usize, Option<String>)>;

/// Commands that give the transient variables the same values, with what those are.
type Groups = Vec<(Part, Profile)>;

fn check_size(factors: impl Iterator<Item = usize>, span: Span) -> Checked<()> {
    let message = format!("this synchronisation can happen in more than {MOST_PRODUCTS} ways");
    match factors.fold(1, usize::saturating_mul) <= MOST_PRODUCTS {
        true => Ok(()),
        false => Err(Code::TooLarge.error(message).at(span, "too many").into()),
    }
}

/// Whether the assignments of some participants cannot be made apart.
fn are_entangled(participants: &[&[Edge]]) -> bool {
    // By variable, who writes it and how early.
    let mut writers: HashMap<VarId, (usize, i64)> = HashMap::new();
    let updates = || {
        (0..).zip(participants).flat_map(|(index, edges)| {
            edges.iter().flat_map(Edge::updates).map(move |update| (index, update))
        })
    };
    for (index, update) in updates() {
        let (writer, earliest) = writers.entry(update.variable).or_insert((index, update.index));
        if *writer != index {
            return true;
        }
        *earliest = update.index.min(*earliest);
    }
    updates().any(|(index, update)| {
        let mut read = update.condition.iter().chain([&update.value]).flat_map(Expr::variables);
        read.any(|variable| {
            writers
                .get(&variable)
                .is_some_and(|&(writer, earliest)| writer != index && earliest < update.index)
        })
    })
}

impl Reader<'_> {
    pub(super) fn compose(&mut self, automata: &[Automaton], system: &Object<'_>) -> Checked<()> {
        automata
            .iter()
            .for_each(|automaton| _ = self.add_module(automaton.name.clone(), automaton.span));
        let mut known: HashMap<(usize, Option<String>), Groups> = HashMap::new();
        for (participants, result, span) in self.vectors(automata, system)? {
            self.poll()?;
            let edges = participants
                .iter()
                .map(|(index, action)| automata[*index].edges.get(action).map(Vec::as_slice));
            let Some(edges) = edges.collect::<Option<Vec<_>>>().filter(|edges| !edges.is_empty())
            else {
                continue;
            };
            let mut sides = Vec::new();
            if edges.len() > 1 && are_entangled(&edges) {
                let outcomes = |edge: &Edge| edge.destinations.len();
                check_size(edges.iter().map(|offered| offered.iter().map(outcomes).sum()), span)?;
                let products = edges[1..].iter().fold(edges[0].to_vec(), |all, next| {
                    all.iter().flat_map(|a| next.iter().map(|b| a.with(b))).collect()
                });
                let names = Vec::from_iter(
                    participants.iter().map(|participant| &*automata[participant.0].name),
                );
                let module = self.add_module(names.join("_"), span);
                sides.push(self.add_commands(module, &products, &result));
            } else {
                for (key, edges) in participants.into_iter().zip(edges) {
                    let (module, action) = (key.0, key.1.clone().unwrap_or_default());
                    let add = || self.add_commands(module, edges, &action);
                    sides.push(known.entry(key).or_insert_with(add).clone());
                }
            }
            check_size(sides.iter().map(Vec::len), span)?;
            self.add_moves(&sides, &result);
        }
        Ok(())
    }

    fn add_module(&mut self, name: String, span: Span) -> usize {
        let commands = Vec::new();
        self.model.modules.push(Module { one_guard: false, ..Module::new(name, span, commands) });
        self.model.modules.len() - 1
    }

    /// `is_plain` lets a silent action be the unnamed one.
    fn add_action(&mut self, name: &str, is_plain: bool) -> ActionId {
        if name.is_empty() && is_plain {
            return ActionId::UNNAMED;
        }
        self.model.names.actions.push(name.to_owned());
        ActionId(self.model.names.actions.len() - 1)
    }

    /// One move for each way to take a group from every side.
    fn add_moves(&mut self, sides: &[Groups], name: &str) {
        let start = vec![(Vec::new(), Profile::default())];
        let ways = sides.iter().fold(start, |ways: Vec<(Vec<Part>, Profile)>, side| {
            let extended =
                |(parts, profile): &(Vec<Part>, Profile)| {
                    Vec::from_iter(side.iter().map(|(part, added)| {
                        ([&parts[..], &[*part]].concat(), profile.with(added))
                    }))
                };
            ways.iter().flat_map(extended).collect()
        });
        for (parts, profile) in ways {
            let action = self.add_action(name, profile.is_empty());
            self.payments.by_move.insert(action, profile);
            self.model.syncs.push(Sync { action, parts });
        }
    }

    fn add_commands(&mut self, module: usize, edges: &[Edge], action: &str) -> Groups {
        let mut groups: IndexMap<Vec<TermId>, (Part, Profile)> = IndexMap::new();
        for edge in edges {
            let mut branches = Vec::new();
            let mut outcomes = Vec::new();
            for destination in &edge.destinations {
                let probability = self.in_state(&destination.probability);
                let (paid, assignments) = self.effects(&destination.updates);
                let weight = product(&self.in_state(&edge.rate), &probability);
                let place = [module, self.model.modules[module].commands.len(), branches.len()];
                self.payments.by_branch.extend((!paid.is_empty()).then(|| (place, paid.clone())));
                branches.push(Branch { weight, upper: None, assignments });
                outcomes.push((probability, paid));
            }
            let (key, profile) = Profile::of(outcomes, &mut self.terms);
            let is_plain = profile.is_empty();
            let new = || (Part { module, action: self.add_action(action, is_plain) }, profile);
            let action = groups.entry(key).or_insert_with(new).0.action;
            let choices = vec![Distribution { branches, weighted: false, span: edge.span }];
            let guard = self.in_state(&edge.guard);
            self.model.modules[module].commands.push(Command::new(action, guard, choices));
        }
        groups.into_values().collect()
    }

    /// What the transient variables and the others become, in terms of the state before.
    fn effects(&self, updates: &[Update]) -> (Paid, Vec<Assignment>) {
        let mut updates = Vec::from_iter(updates);
        updates.sort_by_key(|update| update.index);
        let mut values: IndexMap<VarId, Assignment> = IndexMap::new();
        for level in updates.chunk_by(|a, b| a.index == b.index) {
            let before = values.clone();
            let known = |variable: VarId| {
                let initial = self.transients.get(&variable).map(|transient| &transient.initial);
                before.get(&variable).map(|step| &step.value).or(initial).cloned()
            };
            // By variable, where this level has written it.
            let mut written: HashMap<VarId, Expr> = HashMap::new();
            for &&Update { variable, ref value, ref condition, span, .. } in level {
                let mut value = substituted(value, known);
                let mut applies = condition
                    .as_ref()
                    .map_or(Expr::boolean(true, span), |expr| substituted(expr, known));
                if let Some(earlier) = written.insert(variable, applies.clone()) {
                    // Two values for one variable at once are an error.
                    written.insert(variable, earlier.with(Op::Or, &applies));
                    let sound = provided(
                        all([earlier, applies.clone()], span).not(),
                        Expr::integer(1, span),
                    );
                    applies = all([equals(&sound, &Expr::integer(1, span)), applies], span);
                }
                if !applies.is_literal() {
                    let declared = self.model.names.variables.get(variable.0);
                    let ty = declared.map_or(Type::Double, |variable| variable.ty);
                    let kept =
                        values.get(&variable).map(|step| step.value.clone()).or(known(variable));
                    let otherwise = kept.unwrap_or(Expr::variable(variable, ty, span));
                    value = Expr::apply(Op::Conditional, [applies, value, otherwise], span);
                }
                values.insert(variable, Assignment { variable, value, span });
            }
        }
        let is_transient = |update: &Assignment| self.transients.contains_key(&update.variable);
        let is_paid = |update: &&Assignment| {
            is_transient(update) || self.payments.read_after_steps.contains(&update.variable)
        };
        let paid = values.values().filter(is_paid);
        let paid = paid.map(|update| (update.variable, update.value.clone())).collect();
        (paid, values.into_values().filter(|update| !is_transient(update)).collect())
    }

    /// Each way for automata to move, with the name of its action. A silent edge is taken alone, and
    /// any other only through a vector.
    fn vectors(
        &mut self,
        automata: &[Automaton],
        system: &Object<'_>,
    ) -> Checked<Vec<(Participants, String, Span)>> {
        system.check_keys(&["elements", "syncs"])?;
        let written = system.objects("syncs")?;
        let silent = automata.iter().enumerate();
        let silent =
            silent.map(|(index, automaton)| (vec![(index, None)], String::new(), automaton.span));
        let mut vectors = Vec::from_iter(silent);
        let mut labelled = automata.iter().flat_map(|automaton| &automaton.edges);
        if let Some((_, edges)) =
            labelled.find(|(action, _)| action.is_some() && written.is_empty())
        {
            let warning = Code::NeverEnabled
                .warning("no edge with an action is ever taken")
                .at(edges[0].span, "this edge has one")
                .help("list each action in the system's `syncs`");
            self.warnings.push(warning);
        }
        for vector in written {
            vector.check_keys(&["synchronise", "result"])?;
            let actions = vector.get("synchronise")?;
            let entries = actions.array()?;
            if entries.len() != automata.len() {
                let message = "a vector has one entry for each element of the system";
                return bad(message, actions.span(), format!("expected {}", automata.len()));
            }
            let named = entries.into_iter().enumerate().filter(|(_, entry)| entry.text != "null");
            let participants = named.map(|(index, entry)| Ok((index, Some(self.action(entry)?))));
            let participants = participants.collect::<Checked<Participants>>()?;
            if participants.is_empty() {
                return bad("a vector names at least one action", actions.span(), "this has none");
            }
            let result = vector.optional("result").map(Json::string).transpose()?;
            vectors.push((participants, result.unwrap_or_default(), actions.span()));
        }
        Ok(vectors)
    }
}
