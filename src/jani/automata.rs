//! The automata of the system, each with its own variables and its location.

use super::Reader;
use super::edges::Edge;
use super::expressions::{Function, Scope};
use super::json::{Checked, Json, Object, bad, refused};
use super::locations::Locations;
use crate::ir::{Expr, Op, Type};
use crate::source::Span;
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
        let declared =
            root.objects("automata")?.into_iter().map(|own| Ok((own.string("name")?, own)));
        let declared: IndexMap<String, Object<'a>> = declared.collect::<Checked<_>>()?;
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
            local_names.extend(
                automaton.objects("variables")?.iter().filter_map(|own| own.string("name").ok()),
            );
        }
        local_names.sort_unstable();
        let is_shared = |name: &String| {
            local_names.get(local_names.partition_point(|own| own < name) + 1) == Some(name)
        };
        let mut automata = Vec::new();
        let mut locals = Vec::new();
        for (position, (name, automaton)) in elements.iter().enumerate() {
            let is_repeated = elements.iter().filter(|own| own.0 == *name).count() > 1;
            let name =
                if is_repeated { format!("{name}_{}", position + 1) } else { (*name).clone() };
            self.local = Scope { functions: Function::all_of(automaton)?, ..Scope::default() };
            for variable in automaton.objects("variables")? {
                let is_shared = is_shared(&variable.string("name")?);
                let (own, value) = self.declare_variable(&variable, is_shared.then_some(&name))?;
                locals.extend((!is_shared).then(|| (own.clone(), value.clone())));
                self.local.declare(own, value, variable.span)?;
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
        automaton.check_keys(&[
            "name",
            "variables",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
            "functions",
        ])?;
        let locations = self.locations(&name, automaton)?;
        self.restrict(automaton)?;
        let mut edges: IndexMap<Option<String>, Vec<Edge>> = IndexMap::new();
        for edge in automaton.objects("edges")? {
            let action = edge.optional("action").map(Json::string).transpose()?;
            edges.entry(action).or_default().push(self.edge(&edge, &locations)?);
        }
        Ok(Automaton { name, span: automaton.span, edges })
    }

    fn locations(&mut self, owner: &str, automaton: &Object<'a>) -> Checked<Locations> {
        let span = automaton.span;
        let written = automaton.objects("locations")?;
        let names: IndexSet<String> =
            written.iter().map(|own| own.string("name")).collect::<Checked<_>>()?;
        let starts = automaton.list("initial-locations")?;
        if names.len() < written.len() || starts.is_empty() {
            return bad(
                "an automaton has locations with names of their own, and starts in one",
                span,
                "not so here",
            );
        }
        let mut locations = Locations { names, variable: None };
        let first = locations.number(starts[0])?;
        if written.len() > 1 {
            let ends = [0, written.len() as i64 - 1].map(|own| Some(Expr::integer(own, span)));
            let initial = (starts.len() == 1).then_some(first);
            locations.variable = Some(self.add_variable(
                format!("{owner}.location"),
                Type::Int,
                ends,
                initial,
                span,
            ));
        }
        if starts.len() > 1 {
            let each =
                starts.iter().map(|own| locations.is_at(*own)).collect::<Checked<Vec<_>>>()?;
            self.initially.push(Expr::apply(Op::Or, each, span));
        }
        for location in &written {
            location.check_keys(&["name", "transient-values"])?;
            let is_there = locations.is_at(location.get("name")?)?;
            for update in self.updates(&location.objects("transient-values")?)? {
                let value = self.in_state(&update.value);
                let Some(transient) = self.transients.get_mut(&update.variable) else {
                    return bad(
                        "a location gives values only to transient variables",
                        update.span,
                        "this is none",
                    );
                };
                transient.in_state = match is_there.is_literal() {
                    true => value,
                    false => Expr::apply(
                        Op::Conditional,
                        [is_there.clone(), value, transient.in_state.clone()],
                        update.span,
                    ),
                };
            }
        }
        Ok(locations)
    }
}
