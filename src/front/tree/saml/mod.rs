//! Writes a tree as a SAML model in continuous time.
//!
//! Events are failure modes, and gates are formulas. A dynamic gate's formula tells at once what
//! the gate makes of the present state, and a module only remembers the past. So one step carries
//! a failure all the way up, before any dependency acts.

mod dependencies;
mod priority;
mod restrictions;
mod spares;
mod text;

use super::HAZARD;
use super::element::{Definition, Event, Heading, Id, Kind, Tree};
use super::shape::Shape;
use super::term::Term;
use crate::source::{Code, Diagnostic, Span, Watch};
use text::{Namer, Text, all, enclosed, spell};

pub(super) struct Written {
    pub text: String,
    pub origins: Vec<(u32, Span)>,
    pub renamed: Vec<(String, String)>,
    pub settable: Vec<String>,
    pub dormancies: Vec<String>,
    pub diagnostics: Vec<Diagnostic>,
}

struct Writer<'a> {
    tree: &'a Tree,
    shape: &'a Shape,
    watch: &'a Watch,
    namer: Namer,
    /// By element.
    names: Vec<String>,
    /// By element, the name of the condition that it has failed, for whatever cause.
    failed: Vec<String>,
    /// By event, the conditions without which it has no rate.
    enabling: Vec<Vec<String>>,
    /// By event, the condition that it is in use, if it may not be.
    active: Vec<Option<String>>,
    /// By parameter.
    constants: Vec<String>,
    /// The constants that hold a dormancy factor.
    dormancies: Vec<String>,
    has_repairs: bool,
    /// All that stands between the events and the gates.
    behaviour: Text,
    diagnostics: Vec<Diagnostic>,
}

/// A Boolean variable, and its value after each step.
type Memory = (String, String);

pub(super) fn write(tree: &Tree, shape: &Shape, file: &str, watch: &Watch) -> Written {
    let mut writer = Writer::new(tree, shape, watch);
    let dependencies = writer.plan_dependencies();
    writer.restrictions();
    writer.dependencies(&dependencies);
    let mut gates = writer.spare_gates();
    for (id, element) in tree.elements.iter().enumerate() {
        match &element.kind {
            Kind::Static(formula) => gates[id] = Some(writer.spelt(formula)),
            Kind::Priority(gate) if !watch.has_fired() => {
                gates[id] = Some(writer.priority_gate(id, gate))
            }
            _ => {}
        }
    }
    writer.finish(file, gates)
}

impl<'a> Writer<'a> {
    fn new(tree: &'a Tree, shape: &'a Shape, watch: &'a Watch) -> Self {
        let mut namer = Namer::default();
        let mut diagnostics = Vec::new();
        if let Some(top) = tree.top.filter(|&top| tree.elements[top].name != HAZARD) {
            namer.exactly(HAZARD);
            diagnostics.extend(tree.elements.iter().find(|element| element.name == HAZARD).map(
                |other| {
                    Code::Ambiguous
                        .warning("`hazard` means the top event")
                        .at(other.span, "write `\"hazard\"` for this")
                        .at(tree.elements[top].span, "the top event")
                },
            ));
        }
        // A name that needs no change goes before any that is changed into it.
        let parameters = tree.parameters.iter().map(|parameter| &parameter.heading);
        let headings =
            Vec::from_iter(tree.elements.iter().map(|element| &element.heading).chain(parameters));
        let kept = |heading: &&Heading| {
            if heading.is_implied { None } else { namer.exactly(&heading.name) }
        };
        let kept = Vec::from_iter(headings.iter().map(kept));
        let named = kept.into_iter().zip(headings);
        let mut names = Vec::from_iter(
            named.map(|(kept, heading)| kept.unwrap_or_else(|| namer.near(&heading.name))),
        );
        let constants = names.split_off(tree.elements.len());
        Writer {
            tree,
            shape,
            watch,
            namer,
            failed: names.clone(),
            enabling: vec![Vec::new(); names.len()],
            active: vec![None; names.len()],
            names,
            constants,
            dormancies: Vec::new(),
            has_repairs: tree
                .elements
                .iter()
                .filter_map(|element| element.event())
                .any(Event::is_repaired),
            behaviour: Text::default(),
            diagnostics,
        }
    }

    fn spelt(&self, term: &Term) -> String {
        spell(term, &self.constants, &|id| self.failed[id].clone())
    }

    /// A new name, made of some words.
    fn fresh(&mut self, words: &[&str]) -> String {
        self.namer.near(&words.join("_"))
    }

    fn define(&mut self, name: &str, value: &str, origin: Span) {
        self.behaviour.from(origin).line(&format!("formula {name} := {value};"));
    }

    /// The condition itself if it is short, and otherwise the name of a new formula for it.
    fn short(&mut self, words: &[&str], condition: String, origin: Span) -> String {
        if !condition.contains(' ') {
            return condition;
        }
        let name = self.fresh(words);
        self.define(&name, &condition, origin);
        name
    }

    fn module(&mut self, name: &str, variables: &[&str], commands: &[String], origin: Span) {
        let text = &mut self.behaviour;
        text.paragraph();
        text.from(origin).line(&format!("module {name}"));
        variables.iter().for_each(|variable| text.line(&format!("  {variable} : bool;")));
        commands.iter().for_each(|command| text.line(&format!("  {command};")));
        text.line("endmodule");
        text.paragraph();
    }

    fn remember(&mut self, words: &[&str], memories: &[Memory], origin: Span) {
        if !memories.is_empty() {
            let updates = all(memories.iter().map(|(name, value)| format!("({name}'={value})")));
            let variables = Vec::from_iter(memories.iter().map(|memory| &*memory.0));
            let name = self.fresh(words);
            self.module(&name, &variables, &[format!("true -> {updates}")], origin);
        }
    }

    /// A variable that turns true at the start, with some probability.
    fn coin(&mut self, owner: &str, outcome: &str, probability: &Term, origin: Span) -> String {
        let [module, tossed, heads] =
            ["coin", "tossed", outcome].map(|role| self.fresh(&[owner, role]));
        let chance = enclosed(&self.spelt(probability));
        let toss = format!(
            "!{tossed} -> {chance}:({tossed}'=true) & ({heads}'=true) + 1 - {chance}:({tossed}'=true)"
        );
        self.module(&module, &[&tossed, &heads], &[toss, "else -> true".to_owned()], origin);
        heads
    }

    fn finish(mut self, file: &str, gates: Vec<Option<String>>) -> Written {
        let tree = self.tree;
        let text = &mut Text::default();
        let file = std::path::Path::new(file).file_name().unwrap_or_default().to_string_lossy();
        text.whole_line(&format!("// Translated from the fault tree {file}."));
        text.from(tree.elements[0].span).line("time_step := continuous;");
        text.paragraph();
        let settable = self.constants(text);
        text.paragraph();
        for (id, element) in tree.elements.iter().enumerate() {
            element.event().into_iter().for_each(|event| self.event(id, event, text));
        }
        if tree.elements.iter().all(|element| element.event().is_none()) {
            // A model needs a module, even if all of its gates are constant.
            let name = self.fresh(&["idle"]);
            self.module(&name, &[], &["true -> true".to_owned()], tree.elements[0].span);
        }
        text.paragraph();
        text.append(std::mem::take(&mut self.behaviour));
        text.paragraph();
        for ((element, name), formula) in tree.elements.iter().zip(&self.names).zip(gates) {
            if let Some(formula) = formula {
                introduce(element, text).line(&format!("formula {name} := {formula};"));
            }
        }
        if let Some(top) = tree.top.filter(|&top| self.names[top] != HAZARD) {
            let line = format!("formula {HAZARD} := {};", self.failed[top]);
            text.from(tree.elements[top].span).line(&line);
        }
        text.paragraph();
        let mut renamed = Vec::new();
        for (id, element) in tree.elements.iter().enumerate() {
            let is_changed = element.name != self.names[id] && !element.is_implied;
            if is_changed
                && !element.name.contains(|letter: char| letter == '"' || letter.is_control())
            {
                let line = format!("label \"{}\" := {};", element.name, self.failed[id]);
                text.from(element.span).whole_line(&line);
                renamed.push((self.names[id].clone(), element.name.clone()));
            }
        }
        let Text { mut written, origins, .. } = std::mem::take(text);
        written.truncate(written.trim_end().len() + 1);
        let Writer { dormancies, diagnostics, .. } = self;
        Written { text: written, origins, renamed, settable, dormancies, diagnostics }
    }

    /// Gives the names of those that the tree has named.
    fn constants(&self, text: &mut Text) -> Vec<String> {
        let mut named = Vec::new();
        for (parameter, name) in self.tree.parameters.iter().zip(&self.constants) {
            let definition = match &parameter.definition {
                Definition::Unused => continue,
                Definition::Open => String::new(),
                Definition::Value(value) => format!(" := {}", self.spelt(value)),
                Definition::Deviate(family, arguments) => {
                    format!(" ~ {}", self.spelt(&Term::Call(family, arguments.clone())))
                }
            };
            introduce(&parameter.heading, text)
                .line(&format!("constant double {name}{definition};"));
            named.extend((!parameter.heading.is_implied).then(|| name.clone()));
        }
        for (element, name) in self.tree.elements.iter().zip(&self.names) {
            if let Kind::House(value) = element.kind {
                introduce(element, text).line(&format!("constant bool {name} := {value};"));
                named.push(name.clone());
            }
        }
        named
    }

    fn event(&mut self, id: Id, event: &Event, text: &mut Text) {
        let element = &self.tree.elements[id];
        let name = self.names[id].clone();
        // A parameter gets its value later, so only then can the range be checked.
        if let Some(dormancy) = event.dormancy.as_ref().filter(|term| term.literal().is_none()) {
            let constant = self.fresh(&[&name, "dormancy"]);
            let line = format!("constant double {constant} := {};", self.spelt(dormancy));
            text.from(element.span).line(&line);
            self.dormancies.push(constant);
        }
        introduce(element, text).push("failure ").push(&name);
        if let Some(rate) = &event.rate {
            let mut value = enclosed(&self.spelt(&rate.term));
            if let Some((active, dormancy)) = self.active[id].as_ref().zip(event.dormancy.as_ref())
            {
                let dormant = dormancy.clone().with("*", rate.term.clone());
                let dormant = if dormancy.is(0.0) { "0".to_owned() } else { self.spelt(&dormant) };
                value = format!("({active} ? {value} : {dormant})");
            }
            if !self.enabling[id].is_empty() {
                value = format!("({} ? {value} : 0)", all(self.enabling[id].clone()));
            }
            text.from(rate.span).push(&format!(" rate {value} per h"));
        }
        for (key, value) in &event.clauses {
            let unit = match *key {
                "repair_rate" => " per h",
                "tested every" | "first" | "latent" => " h",
                _ => "",
            };
            let spelt = self.spelt(&value.term);
            let spelt =
                if spelt.starts_with('-') { format!("({spelt})") } else { enclosed(&spelt) };
            text.from(value.span).push(&format!(" {key} {spelt}{unit}"));
        }
        text.line(";");
    }
}

fn introduce<'t>(heading: &Heading, text: &'t mut Text) -> &'t mut Text {
    heading.description.iter().for_each(|line| text.whole_line(&format!("// {line}")));
    text.from(heading.span)
}
