//! Reads Galileo's format for dynamic fault trees, with the extensions that Storm has.

mod events;
mod words;

use super::element::{
    Checked, Definition, Dependency, Element, Heading, Id, Kind, Priority, Restriction, Tree, bad,
    defined_twice, refused,
};
use super::term::{Term, Value};
use crate::source::{Code, Failure, Fallible, FileId, Span};
use hashbrown::HashMap;
use words::{Word, missing_semicolon, statements};

const GATES: [&str; 11] =
    ["and", "or", "pand", "por", "wsp", "csp", "hsp", "spare", "seq", "mutex", "fdep"];
const CONSTRAINTS: [&str; 4] = ["fdep", "pdep", "seq", "mutex"];

#[derive(Default)]
struct Reader<'a> {
    tree: Tree,
    /// A dependency or a restriction is no element.
    names: HashMap<&'a str, (Span, Option<Id>)>,
    parameters: HashMap<&'a str, Term>,
    /// Each spare gate, with the word for its kind.
    spares: Vec<(Id, Word<'a>)>,
}

pub(super) fn read(text: &str, file: FileId) -> Fallible<Tree> {
    let statements = statements(text, file).map_err(|error| *error)?;
    let mut reader = Reader::default();
    for statement in &statements {
        let declared = reader.declare(statement);
        reader.tree.noted(declared);
    }
    Failure::unless_clean(reader.tree.diagnostics.clone())?;
    for statement in &statements {
        let defined = reader.define(statement);
        reader.tree.noted(defined);
    }
    reader.settle_dormancies();
    reader.check_dependents();
    Failure::unless_clean(reader.tree.diagnostics.clone())?;
    Ok(reader.tree)
}

fn heading(name: &Word<'_>) -> Heading {
    Heading::new(name.text, name.span)
}

impl<'a> Reader<'a> {
    fn declare(&mut self, statement: &[Word<'a>]) -> Checked<()> {
        let is_header = statement[0].is("toplevel") || statement[0].is("param");
        match statement {
            [only] => bad("this says nothing", only.span, "expected more before the `;`"),
            [_, name, _, ..] if is_header => Err(missing_semicolon(name)),
            [keyword, _] if keyword.is("toplevel") => Ok(()),
            [_, name] if is_header => {
                let parameter = self.tree.add_parameter(heading(name), Definition::Open);
                match self.parameters.insert(name.text, parameter) {
                    Some(Term::Parameter(first)) => {
                        let first = self.tree.parameters[first].heading.span;
                        Err(defined_twice(&heading(name), first).into())
                    }
                    _ => Ok(()),
                }
            }
            [name, kind, ..] => {
                let is_element = !CONSTRAINTS.iter().any(|known| kind.is(known));
                let id = is_element.then_some(self.tree.elements.len());
                let placeholder = Element { heading: heading(name), kind: Kind::House(false) };
                self.tree.elements.extend(is_element.then_some(placeholder));
                match self.names.insert(name.text, (name.span, id)) {
                    Some((first, _)) => Err(defined_twice(&heading(name), first).into()),
                    None => Ok(()),
                }
            }
            [] => Ok(()),
        }
    }

    fn define(&mut self, statement: &[Word<'a>]) -> Checked<()> {
        let [name, kind, rest @ ..] = statement else { return Ok(()) };
        if name.is("param") {
            return Ok(());
        }
        if name.is("toplevel") {
            return match self.tree.top.replace(self.element(kind)?) {
                Some(_) => bad("the tree has a `toplevel` already", name.span, "remove this"),
                None => Ok(()),
            };
        }
        let has_equals = rest.first().is_some_and(|word| word.is("="));
        // The sign of `pand<=` ends no attribute.
        let is_event = has_equals && !kind.is("pdep") && !kind.text.ends_with('<');
        let Some(id) = self.names[name.text].1 else { return self.constraint(name, kind, rest) };
        self.tree.elements[id].kind = match is_event {
            true => Kind::Event(Box::new(self.event(name, &statement[1..])?)),
            false => self.gate(id, kind, has_equals, &rest[usize::from(has_equals)..])?,
        };
        Ok(())
    }

    fn element(&self, name: &Word<'_>) -> Checked<Id> {
        match self.names.get(name.text) {
            Some((_, Some(id))) => Ok(*id),
            Some(_) => bad(
                format!("`{}` is a dependency or a restriction, and never fails", name.text),
                name.span,
                "expected a gate or an event",
            ),
            None => {
                let message = format!("`{}` is not defined", name.text);
                let known = self.tree.elements.iter().map(|element| &*element.name);
                let error = Code::UnknownName.error(message);
                Err(error.at(name.span, "no gate or event").suggest(name.text, known).into())
            }
        }
    }

    /// In an `or`, a dependency or a restriction only shows where it belongs.
    fn inputs(&mut self, kind: &Word<'_>, words: &[Word<'_>]) -> Checked<Vec<Id>> {
        let starts_statement = |three: &[Word<'_>]| {
            let is_kind = GATES.iter().any(|gate| three[2].is(gate)) || three[2].is("lambda");
            three[1].starts_line && is_kind && !self.names.contains_key(three[2].text)
        };
        if let Some(three) = words.windows(3).find(|three| starts_statement(three)) {
            return Err(missing_semicolon(&three[0]));
        }
        let is_input = |word: &&Word<'_>| {
            !kind.is("or") || self.names.get(word.text).is_none_or(|(_, id)| id.is_some())
        };
        let input = |word: &Word<'_>| Ok(Term::Element(self.element(word)?).at(word.span));
        let inputs: Vec<Value> =
            words.iter().filter(is_input).map(input).collect::<Checked<_>>()?;
        if inputs.is_empty() {
            let message = format!("this `{}` has no input", kind.text);
            return bad(message, kind.span, "name one after it");
        }
        let is_harmless = kind.is("and") || kind.is("or");
        let mut ids = Vec::new();
        for term in self.tree.distinct(inputs, kind.text, is_harmless) {
            term.for_each_element(&mut |id| ids.push(id));
        }
        Ok(ids)
    }

    fn gate(
        &mut self,
        id: Id,
        kind: &Word<'a>,
        has_equals: bool,
        words: &[Word<'_>],
    ) -> Checked<Kind> {
        let word = kind.text.to_lowercase() + if has_equals { "=" } else { "" };
        let (stem, suffix) = word.split_at(word.find(['-', '<']).unwrap_or(word.len()));
        let vote = vote(&word);
        let is_priority =
            matches!(stem, "pand" | "por") && matches!(suffix, "" | "-incl" | "<=" | "-excl" | "<");
        if kind.is_quoted || !(is_priority || vote.is_some() || GATES.contains(&&*word)) {
            return unknown_gate(kind);
        }
        let inputs = self.inputs(kind, words)?;
        let terms = || inputs.iter().copied().map(Term::Element).collect();
        Ok(match (stem, vote) {
            (_, Some((least, count))) => {
                check_vote(kind, least, count, inputs.len())?;
                Kind::Static(Term::at_least(least, terms()))
            }
            ("and", _) => Kind::Static(Term::joined("&", terms())),
            ("or", _) => Kind::Static(Term::joined("|", terms())),
            _ if inputs.len() == 1 && is_priority => Kind::Static(Term::Element(inputs[0])),
            _ if is_priority => Kind::Priority(Priority {
                needs_all: stem == "pand",
                is_strict: matches!(suffix, "-excl" | "<"),
                inputs,
            }),
            _ => {
                self.spares.push((id, *kind));
                Kind::Spare(inputs)
            }
        })
    }

    fn constraint(&mut self, name: &Word<'_>, kind: &Word<'_>, words: &[Word<'_>]) -> Checked<()> {
        let (probability, words) = match words {
            [equals, value, rest @ ..] if kind.is("pdep") && equals.is("=") => {
                (Some(self.value(value)?), rest)
            }
            _ if kind.is("pdep") => {
                return bad("`pdep` needs a probability", kind.span, "as in `pdep=0.3`");
            }
            _ => (None, words),
        };
        let inputs = self.inputs(kind, words)?;
        let heading = heading(name);
        if inputs.len() < 2 {
            return bad(format!("`{}` needs two inputs", kind.text), kind.span, "this has one");
        }
        if kind.is("seq") || kind.is("mutex") {
            let is_sequence = kind.is("seq");
            self.tree.restrictions.push(Restriction { heading, is_sequence, inputs });
        } else {
            let (trigger, dependents) = (inputs[0], inputs[1..].to_vec());
            self.tree.dependencies.push(Dependency { heading, trigger, dependents, probability });
        }
        Ok(())
    }

    fn check_dependents(&mut self) {
        let Tree { dependencies, elements, .. } = &self.tree;
        let gates = dependencies.iter().filter_map(|dependency| {
            let gate = dependency.dependents.iter().find(|&&id| elements[id].is_gate())?;
            let label = format!("`{}` is a gate; name its events", elements[*gate].name);
            refused::<()>("dependencies that make a gate fail", dependency.heading.span, &label)
                .err()
        });
        Vec::from_iter(gates).into_iter().for_each(|error| self.tree.report(*error));
    }

    /// An event's own `dorm` decides, as in Storm. Without one, the kind of its gate does.
    fn settle_dormancies(&mut self) {
        for (gate, kind) in std::mem::take(&mut self.spares) {
            let implied = [("csp", 0), ("hsp", 1)].into_iter().find(|entry| kind.is(entry.0));
            let mut below = indexmap::IndexSet::<Id>::from_iter(self.tree.elements[gate].inputs());
            below.shift_remove_index(0);
            let mut position = 0;
            while let Some(&id) = below.get_index(position) {
                below.extend(self.tree.elements[id].inputs());
                position += 1;
                let Element { heading, kind: Kind::Event(event) } = &mut self.tree.elements[id]
                else {
                    continue;
                };
                let (name, word) = (&heading.name, kind.text);
                let message = match (&event.dormancy, implied) {
                    _ if event.rate.is_none() => continue,
                    (None, None) => format!("the spare `{name}` has no `dorm`, and so is hot"),
                    (Some(term), Some((_, usual))) if !term.is(usual.into()) => {
                        format!("the `dorm` of `{name}` holds, though its gate is a `{word}`")
                    }
                    (None, Some((_, usual))) => {
                        event.dormancy = Some(Term::number(usual));
                        continue;
                    }
                    _ => continue,
                };
                let warning = Code::Ambiguous
                    .warning(message)
                    .at(heading.span, "Storm reads this so too")
                    .at(kind.span, "its gate");
                self.tree.report(warning);
            }
        }
    }
}

/// Of `2of3` or `vot2`: how many must fail, and of how many.
fn vote(word: &str) -> Option<(usize, Option<usize>)> {
    match (word.strip_prefix("vot"), word.split_once("of")) {
        (Some(least), _) => Some((least.parse().ok()?, None)),
        (_, Some((least, count))) => Some((least.parse().ok()?, Some(count.parse().ok()?))),
        _ => None,
    }
}

fn check_vote(kind: &Word<'_>, least: usize, count: Option<usize>, inputs: usize) -> Checked<()> {
    match (1..=inputs).contains(&least) && count.is_none_or(|count| count == inputs) {
        true => Ok(()),
        false => bad(
            format!("`{}` does not fit its inputs", kind.text),
            kind.span,
            format!("this gate has {inputs}"),
        ),
    }
}

fn unknown_gate<T>(kind: &Word<'_>) -> Checked<T> {
    if kind.text.contains("insp") {
        return refused("inspections", kind.span, "SAML has proof tests: `tested every`");
    }
    let error = Code::BadTree.error(format!("`{}` is no kind of gate", kind.text));
    let error = error.at(kind.span, "expected such as `or`, `2of3`, `wsp` or `lambda=1e-6`");
    Err(error.suggest(kind.text, GATES).into())
}
