//! The automata of the system, each with its own variables and its location.

use super::edges::{Edge, Update};
use super::expressions::{Function, Scope, all, equals};
use super::json::{Checked, Object, bad, refused};
use super::locations::Locations;
use super::{Reader, by_name};
use crate::ir::{Expr, Op, Type, VarId};
use crate::source::Span;
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};

pub(super) struct Automaton {
    pub name: String,
    pub span: Span,
    /// By action. The silent one has no name.
    pub edges: IndexMap<Option<String>, Vec<Edge>>,
}

impl<'a> Reader<'a> {
    /// One for each element of the system.
    pub(super) fn automata(
        &mut self,
        root: &Object<'a>,
        system: &Object<'a>,
    ) -> Checked<Vec<Automaton>> {
        let declared = by_name(root, "automata")?;
        let mut elements = Vec::new();
        for element in system.objects("elements")? {
            if let Some(action) = element.list("input-enable")?.first() {
                return refused("`input-enable`", action.span());
            }
            let name = element.get("automaton")?;
            let Some(found) = declared.get_key_value(&name.string()?) else {
                return bad("unknown automaton", name.span(), "not declared");
            };
            elements.push(found);
        }
        let mut local_names = Vec::from_iter(self.global.values.keys().cloned());
        for (_, automaton) in &elements {
            let variables = automaton.objects("variables")?;
            local_names.extend(variables.iter().filter_map(|object| object.string("name").ok()));
        }
        local_names.sort_unstable();
        let is_shared = |name: &String| {
            local_names.get(local_names.partition_point(|known| known < name) + 1) == Some(name)
        };
        let mut automata = Vec::new();
        let mut locals = Vec::new();
        for (position, (name, automaton)) in elements.iter().enumerate() {
            let is_repeated = elements.iter().filter(|element| element.0 == *name).count() > 1;
            let name =
                if is_repeated { format!("{name}_{}", position + 1) } else { (*name).clone() };
            self.local = Scope { functions: Function::all_of(automaton)?, ..Scope::default() };
            for variable in automaton.objects("variables")? {
                let is_shared = is_shared(&variable.string("name")?);
                let (declared, value) =
                    self.declare_variable(&variable, is_shared.then_some(&name))?;
                locals.extend((!is_shared).then(|| (declared.clone(), value.clone())));
                self.local.declare(declared, value, variable.span)?;
            }
            automata.push(self.automaton(name, automaton)?);
            // The same call may read other variables in another automaton.
            self.calls.clear();
        }
        // Tools let a property read a local variable that has a name of its own.
        self.local = Scope { values: locals.into_iter().collect(), ..Scope::default() };
        Ok(automata)
    }

    fn automaton(&mut self, name: String, automaton: &Object<'a>) -> Checked<Automaton> {
        let keys = [
            "name",
            "variables",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
            "functions",
        ];
        automaton.check_keys(&keys)?;
        let locations = self.locations(&name, automaton)?;
        self.restrict(automaton)?;
        let mut edges: IndexMap<Option<String>, Vec<Edge>> = IndexMap::new();
        for edge in automaton.objects("edges")? {
            let action = edge.optional("action").map(|name| self.action(name)).transpose()?;
            edges.entry(action).or_default().push(self.edge(&edge, &locations)?);
        }
        Ok(Automaton { name, span: automaton.span, edges })
    }

    fn locations(&mut self, owner: &str, automaton: &Object<'a>) -> Checked<Locations> {
        let span = automaton.span;
        let written = automaton.objects("locations")?;
        let names: IndexSet<String> =
            written.iter().map(|object| object.string("name")).collect::<Checked<_>>()?;
        let starts = automaton.list("initial-locations")?;
        if names.len() < written.len() || starts.is_empty() {
            let message = "an automaton has locations with names of their own, and starts in one";
            return bad(message, span, "not so here");
        }
        let mut locations = Locations { names, variable: None };
        let first = locations.number(starts[0])?;
        if written.len() > 1 {
            let ends = [0, written.len() as i64 - 1].map(|end| Some(Expr::integer(end, span)));
            let initial = (starts.len() == 1).then_some(first);
            let name = format!("{owner}.location");
            locations.variable = Some(self.add_variable(name, Type::Int, ends, initial, span));
        }
        if starts.len() > 1 {
            let each =
                starts.iter().map(|start| locations.is_at(*start)).collect::<Checked<Vec<_>>>()?;
            self.initially.push(Expr::apply(Op::Or, each, span));
        }
        // By transient variable, when the automata before this one give it a value, and which.
        let mut earlier: HashMap<VarId, Option<[Expr; 2]>> = HashMap::new();
        for location in &written {
            location.check_keys(&["name", "transient-values"])?;
            let is_there = locations.is_at(location.get("name")?)?;
            let updates = self.updates(&location.objects("transient-values")?)?;
            for (position, update) in updates.iter().enumerate() {
                let is_rival =
                    |other: &Update| other.variable == update.variable && other.condition.is_none();
                if update.condition.is_none() && updates[..position].iter().any(is_rival) {
                    let message = "a location gives a variable one value";
                    return bad(message, update.span, "this is a second");
                }
                self.set_in_location(update, &is_there, &mut earlier)?;
            }
        }
        Ok(locations)
    }

    fn set_in_location(
        &mut self,
        update: &Update,
        is_there: &Expr,
        earlier: &mut HashMap<VarId, Option<[Expr; 2]>>,
    ) -> Checked<()> {
        let Update { variable, span, .. } = *update;
        let Some(transient) = self.transients.get(&variable) else {
            let message = "a location gives values only to transient variables";
            return bad(message, span, "this is none");
        };
        let value = self.in_state(&update.value);
        let is_the_element = update.condition.iter().map(|condition| self.in_state(condition));
        let applies = all([is_there.clone()].into_iter().chain(is_the_element), span);
        let rival = earlier.entry(variable).or_insert_with(|| {
            let is_set = Expr::apply(Op::Or, &transient.settings[..], span);
            (!transient.settings.is_empty()).then(|| [is_set, transient.in_state.clone()])
        });
        let fault =
            format!("the locations of two automata give `{}` different values", transient.name);
        let checked = rival.as_ref().map(|[is_set, other]| {
            self.demand(is_set.not().with(Op::Or, &equals(other, &value)), span, fault)
        });
        let condition = all([applies.clone()].into_iter().chain(checked), span);
        let transient = &mut self.transients[&variable];
        transient.settings.push(applies);
        transient.in_state = match condition.is_literal() {
            true => value,
            false => {
                Expr::apply(Op::Conditional, [condition, value, transient.in_state.clone()], span)
            }
        };
        Ok(())
    }
}
