//! A fault tree, whichever format it came in. Times are in hours.

pub(super) use super::term::Id;
use super::term::{Term, Value};
pub(super) use crate::source::{Checked, refused};
use crate::source::{Code, Diagnostic, Span};

/// More would only bury the first.
pub(super) const MOST_DIAGNOSTICS: usize = 50;

#[derive(Default)]
pub(super) struct Tree {
    pub elements: Vec<Element>,
    pub parameters: Vec<Parameter>,
    pub dependencies: Vec<Dependency>,
    pub restrictions: Vec<Restriction>,
    pub top: Option<Id>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What a file says of anything that has a name.
#[derive(Clone)]
pub(super) struct Heading {
    pub name: String,
    pub span: Span,
    pub description: Option<String>,
    /// Whether samlc has chosen the name.
    pub is_implied: bool,
}

pub(super) struct Element {
    pub heading: Heading,
    pub kind: Kind,
}

pub(super) enum Kind {
    Event(Box<Event>),
    House(bool),
    Static(Term),
    Priority(Priority),
    /// The primary, and then the spares in the order in which they are claimed.
    Spare(Vec<Id>),
}

#[derive(Clone, Default)]
pub(super) struct Event {
    pub rate: Option<Value>,
    /// The other clauses of its failure mode, by their keys.
    pub clauses: Vec<(&'static str, Value)>,
    /// What the rate is multiplied by while it is a spare in waiting.
    pub dormancy: Option<Term>,
}

/// `pand` needs all its inputs from left to right, and `por` the first before any other.
pub(super) struct Priority {
    pub needs_all: bool,
    /// Whether inputs that fail at the same instant are out of order.
    pub is_strict: bool,
    pub inputs: Vec<Id>,
}

/// When the trigger fails, so do the dependents.
pub(super) struct Dependency {
    pub heading: Heading,
    pub trigger: Id,
    pub dependents: Vec<Id>,
    pub probability: Option<Value>,
}

/// `seq` lets its inputs fail only from left to right, and `mutex` lets only one fail.
pub(super) struct Restriction {
    pub heading: Heading,
    pub is_sequence: bool,
    pub inputs: Vec<Id>,
}

pub(super) struct Parameter {
    pub heading: Heading,
    pub definition: Definition,
}

pub(super) enum Definition {
    Open,
    /// It has been replaced by its definition wherever it is read.
    Unused,
    Value(Term),
    /// A distribution of SAML, and its arguments.
    Deviate(&'static str, Vec<Term>),
}

impl Heading {
    pub fn new(name: impl Into<String>, span: Span) -> Heading {
        Heading { name: name.into(), span, description: None, is_implied: false }
    }

    pub fn implied(name: String, span: Span) -> Heading {
        Heading { is_implied: true, ..Heading::new(name, span) }
    }
}

impl std::ops::Deref for Element {
    type Target = Heading;

    fn deref(&self) -> &Heading {
        &self.heading
    }
}

impl Element {
    pub fn event(&self) -> Option<&Event> {
        if let Kind::Event(event) = &self.kind { Some(event) } else { None }
    }

    pub fn is_gate(&self) -> bool {
        !matches!(self.kind, Kind::Event(_) | Kind::House(_))
    }

    pub fn inputs(&self) -> Vec<Id> {
        match &self.kind {
            Kind::Event(_) | Kind::House(_) => Vec::new(),
            Kind::Priority(Priority { inputs, .. }) | Kind::Spare(inputs) => inputs.clone(),
            Kind::Static(formula) => {
                let mut inputs = Vec::new();
                formula.for_each_element(&mut |input| inputs.push(input));
                inputs
            }
        }
    }
}

impl Event {
    pub fn with_probability(probability: Value) -> Event {
        Event { clauses: vec![("probability", probability)], ..Event::default() }
    }

    pub fn has(&self, key: &str) -> bool {
        self.clauses.iter().any(|(known, _)| *known == key)
    }

    pub fn may_start_failed(&self) -> bool {
        ["probability", "initially", "latent"].into_iter().any(|key| self.has(key))
    }

    pub fn is_repaired(&self) -> bool {
        self.has("repair_rate")
    }
}

impl Tree {
    pub fn add_parameter(&mut self, heading: Heading, definition: Definition) -> Term {
        self.parameters.push(Parameter { heading, definition });
        Term::Parameter(self.parameters.len() - 1)
    }

    /// Keeps the value, or else the error.
    pub fn noted<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|error| self.report(*error)).ok()
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        let alike = self.diagnostics.iter().filter(|known| known.severity == diagnostic.severity);
        if alike.count() < MOST_DIAGNOSTICS {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Each input once. A repetition is a warning if it changes nothing, and otherwise an error.
    pub fn distinct(&mut self, inputs: Vec<Value>, gate: &str, is_harmless: bool) -> Vec<Term> {
        let mut seen = hashbrown::HashMap::with_capacity(inputs.len());
        let mut distinct = Vec::with_capacity(inputs.len());
        for Value { term, span } in inputs {
            let Term::Element(id) = term else {
                distinct.push(term);
                continue;
            };
            let Some(first) = seen.insert(id, span) else {
                distinct.push(term);
                continue;
            };
            let message =
                format!("`{}` is an input of this `{gate}` twice", self.elements[id].name);
            let (report, label) = match is_harmless {
                true => (Code::Duplicate.warning(message), "this changes nothing"),
                false => (Code::Duplicate.error(message), "remove this, or rename it"),
            };
            self.report(report.at(span, label).at(first, "the first time"));
        }
        distinct
    }
}

pub(super) fn bad<T>(
    message: impl Into<String>,
    span: Span,
    label: impl Into<String>,
) -> Checked<T> {
    Err(Box::new(Code::BadTree.error(message).at(span, label)))
}

pub(super) fn defined_twice(again: &Heading, first: Span) -> Diagnostic {
    Code::Duplicate
        .error(format!("`{}` is defined twice", again.name))
        .at(again.span, "the second time")
        .at(first, "the first time")
}
