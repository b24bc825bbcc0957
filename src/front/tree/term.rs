//! The formulas of gates, and the numbers of events.

use crate::source::Span;

/// A position among the elements of a tree.
pub(super) type Id = usize;

/// Operators and functions are spelt as in SAML.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Number(Box<str>),
    Bool(bool),
    Parameter(usize),
    /// That an event or a gate has failed.
    Element(Id),
    Prefix(&'static str, Box<Term>),
    Infix(&'static str, Vec<Term>),
    Call(&'static str, Vec<Term>),
    Conditional(Box<[Term; 3]>),
}

/// A number, and where it is written.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub term: Term,
    pub span: Span,
}

impl Term {
    /// `None` unless the text is a decimal number.
    pub fn parse(text: &str) -> Option<Term> {
        let text = text.trim();
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_numeral =
            unsigned.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.');
        text.parse::<f64>().ok().filter(|_| is_numeral)?;
        // SAML wants a digit after the point.
        let (digits, exponent) =
            unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
        let needs_point = digits.len() > 18 && !digits.contains('.');
        let fraction = if needs_point { ".0" } else { "" };
        let tail = if digits.ends_with('.') { "0" } else { fraction };
        let number = Term::Number(format!("{digits}{tail}{exponent}").into());
        Some(if text.starts_with('-') { Term::Prefix("-", number.into()) } else { number })
    }

    pub fn number(value: impl ToString) -> Term {
        Term::Number(value.to_string().into())
    }

    /// Its value, if it is written as a plain number.
    pub fn literal(&self) -> Option<f64> {
        match self {
            Term::Number(text) => text.parse().ok(),
            Term::Prefix("-", inner) => inner.literal().map(|value| -value),
            _ => None,
        }
    }

    pub fn is(&self, number: f64) -> bool {
        self.literal() == Some(number)
    }

    pub fn joined(operator: &'static str, mut operands: Vec<Term>) -> Term {
        if operands.len() == 1 { operands.remove(0) } else { Term::Infix(operator, operands) }
    }

    pub fn with(self, operator: &'static str, right: Term) -> Term {
        match operator {
            "*" if self.is(1.0) => right,
            "*" | "/" if right.is(1.0) => self,
            _ => Term::Infix(operator, vec![self, right]),
        }
    }

    pub fn negated(self) -> Term {
        Term::Prefix("!", self.into())
    }

    pub fn complement(self) -> Term {
        Term::number(1).with("-", self)
    }

    pub fn at_least(least: usize, inputs: Vec<Term>) -> Term {
        Term::Call("count", inputs).with(">=", Term::number(least))
    }

    pub fn at(self, span: Span) -> Value {
        Value { term: self, span }
    }

    pub fn for_each_element(&self, visit: &mut impl FnMut(Id)) {
        let operands: &[Term] = match self {
            Term::Element(id) => return visit(*id),
            Term::Prefix(_, inner) => std::slice::from_ref(inner),
            Term::Infix(_, operands) | Term::Call(_, operands) => operands,
            Term::Conditional(parts) => &parts[..],
            Term::Number(_) | Term::Bool(_) | Term::Parameter(_) => &[],
        };
        operands.iter().for_each(|operand| operand.for_each_element(visit));
    }
}
