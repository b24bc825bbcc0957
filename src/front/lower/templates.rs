//! Replaces each array by its members, and each `instance` by the declarations of its template.
//!
//! The template's text is parsed again for each, as a source of its own. Every later error then
//! knows its instance.

use super::arguments::bind;
use super::arrays::fill_in;
use super::scope::{Expansion, duplicate};
use crate::source::{Code, Diagnostic, FileId, Sources, Span};
use crate::syntax::ast::{Argument, Data, Index, Instance, Item, Name, Parameter, Template};
use crate::syntax::{self, Locals, Qualifier};
use indexmap::IndexMap;
use samlc_stdlib::STANDARD_LIBRARY;

const MOST_NESTING: usize = 64;
const MOST_INSTANCES: usize = 100_000;
const MOST_EXPANDED_BYTES: usize = 64 << 20;
/// What a member of an array counts for, besides its name.
const MEMBER_BYTES: usize = 64;

type Templates = IndexMap<Box<str>, (Template, Locals)>;

struct Expander<'a> {
    sources: &'a mut Sources,
    templates: &'a Templates,
    errors: &'a mut Vec<Diagnostic>,
    expansion: Expansion,
    bytes: usize,
    items: Vec<Item>,
}

/// With `probe`, a template without an instance gets one without arguments, so that an editor
/// learns its names.
pub(super) fn expand(
    items: Vec<Item>,
    sources: &mut Sources,
    probe: bool,
    errors: &mut Vec<Diagnostic>,
) -> (Vec<Item>, Expansion) {
    let mut templates = Templates::new();
    let mut others = Vec::with_capacity(items.len());
    for item in items {
        let Item::Template(template) = item else {
            others.push(item);
            continue;
        };
        let name = template.name.clone();
        let locals = locals_of(&template, errors);
        if let Some((first, _)) = templates.insert(name.text.clone(), (*template, locals)) {
            errors.push(duplicate("the template", &name, first.name.span));
        }
    }
    let expansion = Expansion {
        templates: templates.values().map(|(template, _)| template.name.clone()).collect(),
        ..Expansion::default()
    };
    let mut expander =
        Expander { sources, templates: &templates, errors, expansion, bytes: 0, items: Vec::new() };
    let mut expanded = expander.add(others, &mut Vec::new());
    for (template, locals) in templates.values().filter(|_| probe) {
        if expanded.is_ok()
            && expander.expansion.instances.values().all(|[.., used]| *used != template.name.span)
        {
            let name =
                Name { text: format!("<{}>", template.name.text).into(), span: template.name.span };
            expanded = expander.copy(template, locals, &name, Vec::new(), &mut Vec::new());
        }
    }
    expander.errors.extend(expanded.err().map(|error| *error));
    let Expander { mut items, mut expansion, .. } = expander;
    expansion.arrays.spell_out(&mut items, &sources.watch, errors);
    (items, expansion)
}

impl<'a> Expander<'a> {
    /// Fails only where going on would repeat the error without end. `chain` names the templates
    /// that led here.
    fn add(&mut self, items: Vec<Item>, chain: &mut Vec<&'a str>) -> Result<(), Box<Diagnostic>> {
        items.iter().for_each(|item| self.expansion.arrays.integers.learn(item));
        for item in items {
            match item {
                Item::Instance(mut instance) => match instance.index.take() {
                    Some(index) => self.add_members(&Item::Instance(instance), &index, chain)?,
                    None => self.instantiate(&instance, chain)?,
                },
                Item::Failure(mut mode) => match mode.index.take() {
                    Some(index) => self.add_members(&Item::Failure(mode), &index, chain)?,
                    None => self.items.push(Item::Failure(mode)),
                },
                item if !chain.is_empty() && misplaced(&item).is_some() => {}
                item => self.items.push(item),
            }
        }
        Ok(())
    }

    /// Each member of an array has its name in a source of its own.
    fn add_members(
        &mut self,
        pattern: &Item,
        index: &Index,
        chain: &mut Vec<&'a str>,
    ) -> Result<(), Box<Diagnostic>> {
        let mut pattern = pattern.clone();
        let name = name_of(&mut pattern).clone();
        let members = self.expansion.arrays.declare(&name, index);
        let known_errors = self.errors.len();
        for (value, condition) in
            members.map_err(|error| self.errors.push(*error)).unwrap_or_default()
        {
            self.bytes += name.text.len() + MEMBER_BYTES;
            self.check_size(&name, chain)?;
            let file = self.source_within(self.sources.original(name.span).file, name.span);
            self.expansion.arrays.conditions.entry(file).or_default().extend(condition);
            let mut member = pattern.clone();
            *name_of(&mut member) = Name {
                text: format!("{}[{value}]", name.text).into(),
                span: Span { file, ..name.span },
            };
            member.for_each_expr_mut(|expr| fill_in(expr, &index.name, value));
            self.add(vec![member], chain)?;
            // The other members would only repeat it.
            if self.errors.len() > known_errors {
                break;
            }
        }
        Ok(())
    }

    /// A copy of a text, which exists where its user does.
    fn source_within(&mut self, text: FileId, used_at: Span) -> FileId {
        let file = self.sources.add_instance(text, used_at);
        let conditions = &mut self.expansion.arrays.conditions;
        let inherited = conditions.get(&used_at.file).cloned();
        conditions.extend(inherited.map(|inherited| (file, inherited)));
        file
    }

    fn instantiate(
        &mut self,
        instance: &Instance,
        chain: &mut Vec<&'a str>,
    ) -> Result<(), Box<Diagnostic>> {
        let Instance { name, template: wanted, .. } = instance;
        let Some((template, locals)) = self.templates.get(&wanted.text) else {
            self.errors.push(unknown_template(wanted, self.templates));
            return Ok(());
        };
        if let Some(start) = chain.iter().position(|outer| **outer == *wanted.text) {
            let error =
                Code::Cycle.error(format!("the template `{}` contains itself", wanted.text));
            let cycle = format!("the cycle is {} -> {}", chain[start..].join(" -> "), wanted.text);
            return Err(error.at(wanted.span, "the cycle closes here").note(cycle).into());
        }
        if let Some([first, ..]) = self
            .expansion
            .instances
            .insert(name.text.clone(), [name.span, wanted.span, template.name.span])
        {
            self.errors.push(duplicate("the instance", name, first));
            return Ok(());
        }
        match bind(instance, template) {
            Ok(arguments) => self.copy(template, locals, name, arguments, chain)?,
            Err(error) => self.errors.push(*error),
        }
        Ok(())
    }

    fn check_size(&mut self, name: &Name, chain: &[&str]) -> Result<(), Box<Diagnostic>> {
        self.sources.watch.poll()?;
        let excess = match () {
            _ if chain.len() >= MOST_NESTING => {
                Some(format!("instances are nested more than {MOST_NESTING} deep"))
            }
            _ if self.expansion.instances.len() > MOST_INSTANCES => {
                Some(format!("there are more than {MOST_INSTANCES} instances"))
            }
            _ if self.bytes > MOST_EXPANDED_BYTES => Some(format!(
                "the instances come to more than {} MiB of text",
                MOST_EXPANDED_BYTES >> 20
            )),
            _ => None,
        };
        if let Some(excess) = excess {
            self.items.clear();
            return Err(Code::TooLarge
                .error(excess)
                .at(name.span, "the limit is passed here")
                .into());
        }
        Ok(())
    }

    /// `arguments` has the values of each parameter.
    fn copy(
        &mut self,
        template: &'a Template,
        locals: &Locals,
        name: &Name,
        arguments: Vec<Vec<syntax::ast::Expr>>,
        chain: &mut Vec<&'a str>,
    ) -> Result<(), Box<Diagnostic>> {
        self.bytes += template.body.range().len() + name.text.len() * (locals.names.len() + 1);
        self.check_size(name, chain)?;
        let file = self.source_within(template.body.file, name.span);
        let mut arguments = arguments.into_iter();
        self.expansion.prefixes.insert(file, format!("{}.", name.text));
        for parameter in &template.parameters {
            let name = Name {
                text: format!("{}.{}", name.text, parameter.name.text).into(),
                span: Span { file, ..parameter.name.span },
            };
            let argument = Item::Argument(Box::new(Argument {
                parameter: Parameter { name, default: None, ..*parameter },
                values: arguments.next().unwrap_or_default(),
            }));
            self.expansion.arrays.integers.learn(&argument);
            self.items.push(argument);
        }
        let qualifier = Qualifier { prefix: &name.text, locals };
        let items =
            syntax::parse_instance(self.sources, Span { file, ..template.body }, &qualifier);
        chain.push(&template.name.text);
        self.add(items, chain)?;
        chain.pop();
        Ok(())
    }
}

/// Of what can be an array.
fn name_of(item: &mut Item) -> &mut Name {
    match item {
        Item::Instance(instance) => &mut instance.name,
        Item::Failure(mode) => &mut mode.name,
        _ => unreachable!("only instances and failure modes have an index"),
    }
}

fn unknown_template(name: &Name, templates: &Templates) -> Diagnostic {
    let error = Code::UnknownName
        .error(format!("unknown template `{}`", name.text))
        .at(name.span, "not declared");
    match STANDARD_LIBRARY.iter().find(|(part, _)| part.strip_prefix("std.") == Some(&name.text)) {
        Some((part, _)) => error.help(format!("add `import {part};`")),
        None => error.suggest(&name.text, templates.keys().map(|key| &**key)),
    }
}

/// What an item is and where, if it belongs to a whole model.
fn misplaced(item: &Item) -> Option<(&'static str, Span)> {
    match item {
        Item::Import(import) => Some(("an import", import.name.span)),
        Item::Template(template) => Some(("another template", template.name.span)),
        Item::TimeStep(time_step) => Some(("the time step", time_step.1.span)),
        Item::Observed(observed) if matches!(observed.data, Data::File(_)) => {
            Some(("a file of counts", observed.name.span))
        }
        Item::Architecture(architecture) => Some(("an architecture", architecture.name.span)),
        _ => None,
    }
}

/// The values of enumerations and the alternatives of a `param module` are the same in every
/// instance.
fn locals_of(template: &Template, errors: &mut Vec<Diagnostic>) -> Locals {
    let mut locals = Locals::default();
    let mut names: Vec<&Name> =
        template.parameters.iter().map(|parameter| &parameter.name).collect();
    for list in template.parameters.iter().rev().skip(1).filter(|parameter| parameter.is_list) {
        let error = Code::BadTemplate.error("only the last parameter can be a list");
        errors.push(error.at(list.name.span, "more follow this"));
    }
    for item in &template.items {
        if let Some((what, span)) = misplaced(item) {
            let error = Code::BadTemplate.error(format!("{what} cannot stand in a template"));
            errors.push(error.at(span, "move it outside"));
        }
        match item {
            Item::Constant(constant) => names.push(&constant.name),
            Item::Formula(formula) => names.push(&formula.name),
            Item::Objective(objective) => names.push(&objective.definition.name),
            Item::FailureMode(mode) => names.push(&mode.name),
            Item::Failure(mode) => names.push(&mode.name),
            Item::Instance(instance) => names.push(&instance.name),
            Item::Module(module) => names.extend(
                module.variables.iter().map(|variable| &variable.name).chain([&module.name]),
            ),
            Item::Alternatives(group) => {
                let variables = group.modules.iter().flat_map(|module| &module.variables);
                names.extend(variables.map(|variable| &variable.name).chain([&group.name]));
            }
            Item::Renaming(copy) => {
                let renamed =
                    copy.pairs.iter().filter(|(old, _)| declares_variable(template, &old.text));
                names.extend(renamed.map(|(_, new)| new).chain([&copy.name]));
            }
            Item::Observed(observed) => {
                names.push(&observed.name);
                let outcomes =
                    if let Data::Counts(counts) = &observed.data { counts.len() } else { 0 };
                let numbered = |outcome| format!("{}{outcome}", observed.name.text).into();
                locals.names.extend((1..=outcomes).map(numbered));
            }
            Item::Label(label) => _ = locals.labels.insert(label.name.text.clone()),
            Item::Rewards(rewards) => {
                locals.labels.extend(rewards.name.iter().map(|name| name.text.clone()))
            }
            _ => {}
        }
    }
    locals.names.extend(names.into_iter().map(|name| name.text.clone()));
    locals
}

fn declares_variable(template: &Template, name: &str) -> bool {
    template.items.iter().any(|item| match item {
        Item::Module(module) => {
            module.variables.iter().any(|variable| *variable.name.text == *name)
        }
        _ => false,
    })
}
