//! Lowers an `architecture` to two modules: one walks through the components and calls, and one
//! notes any failure.

use super::Lowerer;
use super::scope::{Meaning, duplicate};
use crate::ir::{
    self, ActionId, Assignment, Branch, Command, Comparison, Declaration, Distribution, Expr, Kind,
    Op, Premise, RewardItem, Type, VarId,
};
use crate::source::{Code, Span};
use crate::syntax::ast::{self, Element, Name};
use indexmap::IndexMap;

/// What is declared before any expression is lowered.
pub(super) struct Outline<'a> {
    written: &'a ast::Architecture,
    /// The symbol of each.
    hosts: IndexMap<&'a str, i64>,
    components: IndexMap<&'a str, i64>,
    /// The variables that say where the run is, and whether anything has failed.
    place: VarId,
    failed: VarId,
    start: i64,
    done: i64,
    /// In the order of the calls.
    calls: Vec<i64>,
    first_rewards: usize,
}

/// A component or a call: a place where time passes and something can fail.
struct Stop {
    symbol: i64,
    span: Span,
    seconds: Expr,
    /// Per second.
    rate: Expr,
    /// Weights, and where they lead.
    onward: Vec<(Expr, i64)>,
}

impl Lowerer<'_> {
    fn add_symbol(&mut self, name: String) -> i64 {
        self.model.names.symbols.push(name);
        self.model.names.symbols.len() as i64 - 1
    }

    fn is_at(&self, outline: &Outline<'_>, symbol: i64, span: Span) -> Expr {
        Expr::new(Kind::Variable(outline.place), Type::Symbol, span)
            .with(Op::Compare(Comparison::Equal), &Expr::new(Kind::Int(symbol), Type::Symbol, span))
    }

    pub(super) fn declare_architecture<'a>(
        &mut self,
        written: &'a ast::Architecture,
    ) -> Outline<'a> {
        let name = &written.name;
        self.only_in_saml(name.span, "an architecture", "write its chain as a module");
        self.declare_module(name);
        let mut hosts = IndexMap::new();
        let mut components = IndexMap::new();
        let mut calls = Vec::new();
        let start = self.add_symbol("start".to_owned());
        let mut counted = indexmap::IndexSet::new();
        for element in &written.elements {
            if let Element::Host { name, .. } | Element::Component { name, .. } = element {
                let symbol = self.add_symbol(name.text.to_string());
                self.declare(name, Meaning::Symbol(symbol));
                let is_host = matches!(element, Element::Host { .. });
                let symbols = if is_host { &mut hosts } else { &mut components };
                symbols.insert(&*name.text, symbol);
            }
            if let Element::Call { from, to, .. } = element {
                calls.push(self.add_symbol(format!("{}->{}", from.text, to.text)));
            }
            counted.extend(counted_name(element));
        }
        let done = self.add_symbol("done".to_owned());
        let mut variable = |name: Name, ty: Type, symbols: Vec<i64>| {
            let id = VarId(self.model.names.variables.len());
            self.declare(&name, Meaning::Variable(id));
            let variable =
                ir::Variable { name: name.text.to_string(), ty, symbols, span: name.span };
            self.model.names.variables.push(variable);
            id
        };
        let symbols = [start, done].into_iter().chain(components.values().chain(&calls).copied());
        let place = variable(name.clone(), Type::Symbol, symbols.collect());
        let flag = Name { text: format!("{}_failed", name.text).into(), span: name.span };
        let failed = variable(flag, Type::Bool, Vec::new());
        let outline = Outline {
            written,
            hosts,
            components,
            place,
            failed,
            start,
            done,
            calls,
            first_rewards: self.model.rewards.len(),
        };

        let is_done = self.is_at(&outline, done, name.span);
        let succeeded =
            is_done.with(Op::And, &Expr::new(Kind::Variable(failed), Type::Bool, name.span).not());
        for (label, value) in [("done", is_done), ("success", succeeded)] {
            if self.declare_label(&Name { text: label.into(), span: name.span }) {
                self.scope.labels[label].meaning = Meaning::Formula(Some(value));
            }
        }
        let structures = ["time".to_owned(), "exposure".to_owned()].into_iter().chain(counted);
        self.model
            .rewards
            .extend(structures.map(|name| ir::Rewards { name: Some(name), items: Vec::new() }));
        outline
    }

    /// A constant that must not be negative, or must be positive.
    fn quantity(&mut self, written: &ast::Expr, role: &str, least: Comparison) -> Expr {
        let value = self.constant(written, Type::Double, role);
        let rule = if least == Comparison::Greater { "positive" } else { "0 or more" };
        let error = Code::BadArchitecture
            .error(format!("{role} must be {rule}"))
            .at(written.span, "this is not");
        self.model.premises.push(Premise {
            holds: value.with(Op::Compare(least), &Expr::integer(0, written.span)),
            error,
        });
        value
    }

    fn failure_rate(&mut self, (rate, unit): &(ast::Expr, Name)) -> Expr {
        self.quantity(rate, "a failure rate", Comparison::GreaterEqual)
            .with(Op::Divide, &self.time_unit(unit))
    }

    fn find(&mut self, among: &IndexMap<&str, i64>, name: &Name, what: &str) -> Option<usize> {
        self.mention(name, &[super::scope::Sort::Variable]);
        among.get_index_of(&*name.text).or_else(|| {
            let error = Code::UnknownName
                .error(format!("unknown {what} `{}`", name.text))
                .at(name.span, "not declared in this architecture");
            self.errors.push(error.suggest(&name.text, among.keys().copied()));
            None
        })
    }

    /// The hosts that a component may be on, each with the condition for that.
    fn deployment(&mut self, outline: &Outline<'_>, on: &Name) -> Vec<(usize, Expr)> {
        let Some(&Meaning::Constant(id)) =
            self.scope.names.get(&on.text).map(|binding| &binding.meaning)
        else {
            let host = self.find(&outline.hosts, on, "host");
            return host.map(|host| (host, Expr::boolean(true, on.span))).into_iter().collect();
        };
        let variable = self.resolve(&on.text, on.span);
        let mut options = Vec::new();
        if let ir::Definition::Design(ir::Domain::Values(values)) =
            &self.model.constants[id.0].definition
        {
            let host = |value: &Expr| {
                let symbol = value.as_integer().filter(|_| value.ty == Type::Symbol)?;
                outline.hosts.values().position(|&host| host == symbol)
            };
            let is = |value: &Expr| variable.with(Op::Compare(Comparison::Equal), value);
            let hosts = values.iter().map(|value| Some((host(value)?, is(value))));
            options = hosts.collect::<Option<_>>().unwrap_or_default();
        }
        if options.is_empty() {
            let error = Code::TypeMismatch.error(format!("`{}` is no host", on.text));
            self.errors.push(error.at(
                on.span,
                "expected a host, or a `param constant host` over this architecture's hosts",
            ));
        }
        options
    }

    pub(super) fn lower_architecture(&mut self, outline: &Outline<'_>) {
        let elements = &outline.written.elements;
        let span = outline.written.name.span;
        let mut hosts = Vec::new();
        let mut buses = Vec::<(&Name, Vec<usize>, Expr, Expr)>::new();
        for element in elements {
            match element {
                Element::Host { speed, rate, .. } => hosts.push((
                    self.quantity(speed, "a speed", Comparison::Greater),
                    self.failure_rate(rate),
                )),
                Element::Bus { name, hosts, data_rate, rate } => {
                    let earlier = buses.iter().find(|bus| bus.0.text == name.text);
                    self.errors
                        .extend(earlier.map(|first| duplicate("the bus", name, first.0.span)));
                    let connected = hosts
                        .iter()
                        .filter_map(|host| self.find(&outline.hosts, host, "host"))
                        .collect();
                    let data_rate = self.quantity(data_rate, "a data rate", Comparison::Greater);
                    buses.push((name, connected, data_rate, self.failure_rate(rate)));
                }
                _ => {}
            }
        }
        let mut stops = Vec::new();
        let mut deployments = Vec::new();
        let mut starts = Vec::new();
        for element in elements {
            let Element::Component { name, on, workload, start } = element else { continue };
            let deployment = self.deployment(outline, on);
            let of_host = |part: fn(&(Expr, Expr)) -> &Expr| {
                let cases = deployment
                    .iter()
                    .map(|(host, holds)| (holds.clone(), part(&hosts[*host]).clone()));
                first_that_holds(cases, None, on.span)
            };
            let seconds = self
                .quantity(workload, "a workload", Comparison::GreaterEqual)
                .with(Op::Divide, &of_host(|host| &host.0));
            let symbol = outline.components[&*name.text];
            let rate = of_host(|host| &host.1);
            stops.push(Stop { symbol, span: name.span, seconds, rate, onward: Vec::new() });
            starts.extend(start.as_ref().map(|weight| {
                (self.quantity(weight, "a start weight", Comparison::GreaterEqual), symbol)
            }));
            deployments.push(deployment);
        }
        let mut call_symbols = outline.calls.iter().copied();
        let mut visits = Vec::new();
        for element in elements {
            let (from, weight, target) = match element {
                Element::Exit { from, weight } => (from, weight, outline.done),
                Element::Call { from, weight, .. } => {
                    (from, weight, call_symbols.next().unwrap_or_default())
                }
                Element::Component { name, .. } => {
                    visits.push((
                        counted_name(element),
                        self.is_at(outline, outline.components[&*name.text], name.span),
                    ));
                    continue;
                }
                _ => continue,
            };
            let (weight, Some(source)) = (
                self.quantity(weight, "a weight", Comparison::GreaterEqual),
                self.find(&outline.components, from, "component"),
            ) else {
                continue;
            };
            stops[source].onward.push((weight, target));
            let Element::Call { to, data, .. } = element else { continue };
            let Some(callee) = self.find(&outline.components, to, "component") else { continue };
            let place = from.span.to(to.span);
            let data = data.as_ref().map_or(Expr::integer(0, to.span), |data| {
                self.quantity(data, "an amount of data", Comparison::GreaterEqual)
            });
            visits.push((counted_name(element), self.is_at(outline, target, place)));
            let mut routes = Vec::new();
            for ((a, here), (b, there)) in deployments[source]
                .iter()
                .flat_map(|a| deployments[callee].iter().map(move |b| (a, b)))
                .filter(|(a, b)| a.0 != b.0)
            {
                let applies = here.with(Op::And, there);
                match buses.iter().find(|bus| bus.1.contains(a) && bus.1.contains(b)) {
                    Some(bus) => {
                        visits.push((
                            Some(format!("visits {}", bus.0.text)),
                            applies.with(Op::And, &self.is_at(outline, target, place)),
                        ));
                        routes.push((applies, bus));
                    }
                    None => {
                        let [a, b] = [a, b].map(|&host| {
                            outline.hosts.get_index(host).map_or("", |(name, _)| name)
                        });
                        let error = Code::BadArchitecture
                            .error(format!("no bus connects the hosts `{a}` and `{b}`"))
                            .at(place, "this call goes between them");
                        self.model.premises.push(Premise { holds: applies.not(), error });
                    }
                }
            }
            let local = Some(Expr::integer(0, place));
            let cases = routes
                .iter()
                .map(|(applies, bus)| (applies.clone(), data.with(Op::Divide, &bus.2)));
            let seconds = first_that_holds(cases, local.clone(), place);
            let rates = routes.iter().map(|(applies, bus)| (applies.clone(), bus.3.clone()));
            let rate = first_that_holds(rates, local, place);
            let onward = vec![(Expr::integer(1, place), stops[callee].symbol)];
            stops.push(Stop { symbol: target, span: place, seconds, rate, onward });
        }
        if starts.is_empty() {
            let error = Code::BadArchitecture.error("no component has a start weight");
            self.errors.push(error.at(span, "add `start 1` to the one where a run begins"));
        }
        let structures: hashbrown::HashMap<_, _> = (outline.first_rewards
            ..self.model.rewards.len())
            .rev()
            .map(|index| (self.model.rewards[index].name.clone(), index))
            .collect();
        for (name, guard) in visits {
            let item = RewardItem { action: None, value: Expr::integer(1, guard.span), guard };
            self.model.rewards[structures[&name]].items.push(item);
        }
        self.add_modules(outline, stops, starts);
    }

    fn add_modules(&mut self, outline: &Outline<'_>, stops: Vec<Stop>, starts: Vec<(Expr, i64)>) {
        let name = &outline.written.name.text;
        let span = outline.written.name.span;
        let branch = |weight: Expr, variable: VarId, value: Expr| Branch {
            upper: None,
            assignments: vec![Assignment { variable, value, span: weight.span }],
            weight,
        };
        let command = |guard: Expr, branches: Vec<Branch>, weighted: bool| {
            let choices = vec![Distribution { branches, weighted, span: guard.span }];
            Command {
                fallback: guard.is_literal(),
                ..Command::new(ActionId::UNNAMED, guard, choices)
            }
        };
        let go = |(weight, symbol): &(Expr, i64)| {
            branch(weight.clone(), outline.place, Expr::new(Kind::Int(*symbol), Type::Symbol, span))
        };
        let stay = Branch { weight: Expr::integer(1, span), upper: None, assignments: Vec::new() };
        let idle = command(Expr::boolean(true, span), vec![stay], false);
        let at_start = self.is_at(outline, outline.start, span);
        let mut walk = vec![command(at_start, starts.iter().map(go).collect(), true)];
        let mut watch = Vec::new();
        let mut routes = vec![ir::Route { symbol: outline.start, span, onward: starts }];
        for Stop { symbol, span, seconds, rate, mut onward } in stops {
            let here = self.is_at(outline, symbol, span);
            let exposure = rate.with(Op::Product, &seconds);
            onward.extend(onward.is_empty().then(|| (Expr::integer(1, span), outline.done)));
            walk.push(command(here.clone(), onward.iter().map(go).collect(), true));
            let intact = here
                .with(Op::And, &Expr::new(Kind::Variable(outline.failed), Type::Bool, span).not());
            let outcomes = exposure.chances_of_an_event().into_iter().zip([true, false]);
            let noted = |fails| Expr::boolean(fails, span);
            let branches =
                outcomes.map(|(chance, fails)| branch(chance, outline.failed, noted(fails)));
            watch.push(command(intact, branches.collect(), false));
            for (structure, value) in [seconds, exposure].into_iter().enumerate() {
                let item = RewardItem { action: None, guard: here.clone(), value };
                self.model.rewards[outline.first_rewards + structure].items.push(item);
            }
            routes.push(ir::Route { symbol, span, onward });
        }
        self.model.routes.push(routes);
        for (name, mut commands, variable, ty, ends) in [
            (name.to_string(), walk, outline.place, Type::Symbol, [outline.start, outline.done]),
            (format!("{name}_failed"), watch, outline.failed, Type::Bool, [0, 1]),
        ] {
            let [low, high] = ends.map(|end| Expr::new(Kind::Int(end), ty, span));
            let declaration =
                Declaration { variable, init: low.clone(), low, high, alternative: None };
            self.model.declarations.push(declaration);
            commands.push(idle.clone());
            self.model.modules.push(ir::Module::new(name, span, commands));
        }
    }
}

/// The name of the reward structure that counts an element's visits.
fn counted_name(element: &Element) -> Option<String> {
    match element {
        Element::Component { name, .. } | Element::Bus { name, .. } => {
            Some(format!("visits {}", name.text))
        }
        Element::Call { from, to, .. } => Some(format!("visits {}->{}", from.text, to.text)),
        Element::Host { .. } | Element::Exit { .. } => None,
    }
}

/// The value of the first case whose condition holds. Without `otherwise`, the last case needs no
/// condition.
fn first_that_holds(
    cases: impl DoubleEndedIterator<Item = (Expr, Expr)>,
    otherwise: Option<Expr>,
    span: Span,
) -> Expr {
    let chosen =
        cases.rev().fold(otherwise, |rest, (holds, value)| {
            Some(rest.map_or(value.clone(), |rest| {
                Expr::apply(Op::Conditional, [holds, value, rest], span)
            }))
        });
    chosen.unwrap_or_else(|| Expr::invalid(span))
}
