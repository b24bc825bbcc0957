//! The text of a translation: its names, its expressions, and where each piece comes from.

use crate::source::Span;
use crate::syntax::is_plain_name;
use crate::tree::element::Id;
use crate::tree::term::Term;
use hashbrown::HashSet;

const WIDTH: usize = 100;

/// Hands out names that SAML accepts, each once.
#[derive(Default)]
pub(super) struct Namer(HashSet<String>);

impl Namer {
    /// `None` unless the name can be had as it is.
    pub fn exactly(&mut self, wanted: &str) -> Option<String> {
        (is_plain_name(wanted) && self.0.insert(wanted.to_owned())).then(|| wanted.to_owned())
    }

    pub fn near(&mut self, wanted: &str) -> String {
        let mut stem = wanted.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        if !stem.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_') {
            stem.insert(0, '_');
        }
        // Counting on from the number of names keeps many like names from taking quadratic time.
        let numbers = (2..10).chain(self.0.len()..);
        let mut candidates = numbers.map(|number| format!("{stem}_{number}"));
        let found = self.exactly(&stem).or_else(|| self.exactly(&format!("{stem}_")));
        found
            .or_else(|| candidates.find_map(|candidate| self.exactly(&candidate)))
            .unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct Text {
    pub written: String,
    /// From each offset on, the text comes from this place.
    pub origins: Vec<(u32, Span)>,
    line_start: usize,
}

impl Text {
    pub fn from(&mut self, origin: Span) -> &mut Text {
        self.origins.push((self.written.len() as u32, origin));
        self
    }

    /// A long line is broken before an operator or after a comma.
    pub fn push(&mut self, piece: &str) -> &mut Text {
        let mut rest = piece;
        while self.written.len() - self.line_start + rest.len() > WIDTH {
            let room = WIDTH.saturating_sub(self.written.len() - self.line_start);
            let is_break = |&at: &usize| {
                let bytes = rest.as_bytes();
                at > 0 && (bytes[at - 1] == b',' || matches!(bytes.get(at + 1), Some(b'&' | b'|')))
            };
            let mut breaks =
                rest.match_indices(' ').map(|index| index.0).filter(is_break).peekable();
            let first = breaks.peek().copied();
            let Some(at) = breaks.take_while(|&at| at <= room).last().or(first) else { break };
            self.written += &rest[..at];
            self.end_line();
            self.written += "  ";
            rest = &rest[at + 1..];
        }
        self.written += rest;
        self
    }

    pub fn end_line(&mut self) {
        self.written.push('\n');
        self.line_start = self.written.len();
    }

    pub fn line(&mut self, line: &str) {
        self.push(line).end_line();
    }

    /// As it is, however long.
    pub fn whole_line(&mut self, line: &str) {
        self.written
            .extend(line.chars().map(|letter| if letter.is_control() { ' ' } else { letter }));
        self.end_line();
    }

    pub fn append(&mut self, other: Text) {
        let start = self.written.len() as u32;
        self.origins.extend(other.origins.iter().map(|&(offset, origin)| (start + offset, origin)));
        self.written += &other.written;
        self.line_start = self.written.len();
    }

    pub fn paragraph(&mut self) {
        if !self.written.is_empty() && !self.written.ends_with("\n\n") {
            self.end_line();
        }
    }
}

/// Spells a term. `element` gives the condition that one has failed.
pub(super) fn spell(term: &Term, constants: &[String], element: &dyn Fn(Id) -> String) -> String {
    let whole = |term: &Term| spell(term, constants, element);
    let operand = |term: &Term| match term {
        Term::Infix(..) | Term::Conditional(_) => format!("({})", whole(term)),
        _ => whole(term),
    };
    match term {
        Term::Number(digits) => digits.to_string(),
        Term::Bool(value) => value.to_string(),
        Term::Parameter(index) => constants[*index].clone(),
        Term::Element(id) => element(*id),
        Term::Prefix(operator, inner) => format!("{operator}{}", operand(inner)),
        Term::Infix(operator, operands) => {
            // A negation binds less tightly than a comparison.
            let guarded = |term: &Term| match (term, *operator) {
                (Term::Prefix("!", _), "!=") => format!("({})", whole(term)),
                _ => operand(term),
            };
            let separator = if *operator == "^" { "^".to_owned() } else { format!(" {operator} ") };
            Vec::from_iter(operands.iter().map(guarded)).join(&separator)
        }
        Term::Call(name, arguments) => {
            format!("{name}({})", Vec::from_iter(arguments.iter().map(whole)).join(", "))
        }
        Term::Conditional(parts) => {
            format!("{} ? {} : {}", operand(&parts[0]), operand(&parts[1]), operand(&parts[2]))
        }
    }
}

/// In parentheses, unless it is one operand already.
pub(super) fn enclosed(expression: &str) -> String {
    let mut depth = 0;
    let is_divided = expression.bytes().any(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        byte == b' ' && depth == 0
    });
    if is_divided { format!("({expression})") } else { expression.to_owned() }
}

/// The conjunction of some conditions, each of which is a conjunction at most.
pub(super) fn all(conditions: impl IntoIterator<Item = String>) -> String {
    let parts = Vec::from_iter(conditions.into_iter().filter(|condition| condition != "true"));
    if parts.is_empty() { "true".to_owned() } else { parts.join(" & ") }
}

pub(super) fn any(conditions: impl IntoIterator<Item = String>) -> String {
    let parts = Vec::from_iter(conditions.into_iter().filter(|condition| condition != "false"));
    if parts.is_empty() { "false".to_owned() } else { parts.join(" | ") }
}

pub(super) fn not(condition: &str) -> String {
    match condition {
        "true" => "false".to_owned(),
        "false" => "true".to_owned(),
        _ => format!("!{}", enclosed(condition)),
    }
}
