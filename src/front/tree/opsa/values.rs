//! Numeric expressions and parameters that do not depend on the mission time.

use super::deviates::DEVIATES;
use super::files::Tag;
use super::scope::Scope;
use super::{Defined, Reader, formulas, unknown};
use crate::tree::element::{Checked, Definition, bad, refused};
use crate::tree::term::{Term, Value};

/// Each with how SAML spells it.
const OPERATORS: [(&str, &str); 4] = [("add", "+"), ("sub", "-"), ("mul", "*"), ("div", "/")];
const COMPARISONS: [(&str, &str); 6] =
    [("eq", "="), ("df", "!="), ("lt", "<"), ("gt", ">"), ("leq", "<="), ("geq", ">=")];
const FUNCTIONS: [(&str, &str); 6] = [
    ("abs", "abs"),
    ("exp", "exp"),
    ("log", "ln"),
    ("sqrt", "sqrt"),
    ("ceil", "ceil"),
    ("floor", "floor"),
];

const TRIGONOMETRY: [&str; 9] =
    ["acos", "asin", "atan", "cos", "sin", "tan", "cosh", "sinh", "tanh"];
const COMMON: [&str; 7] =
    ["float", "int", "parameter", "exponential", "GLM", "periodic-test", "mul"];
const PI: &str = "3.14159265358979323846264338327950288419716939937510582097494459";

fn spelling(table: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// Other tools take every number as it is written, so converting it would differ from them silently.
pub(super) fn check_unit(tag: Tag<'_>) -> Checked<()> {
    match tag.optional("unit") {
        None | Some(("bool" | "int" | "float" | "hours" | "hours-1" | "demands", _)) => Ok(()),
        Some((unit, span)) => {
            refused(&format!("the unit `{unit}`"), span, "give times in hours, and rates per hour")
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn define_parameter(&mut self, index: usize) -> Checked<()> {
        let Defined { tag, scope } = &self.parameter_tags[index].clone();
        check_unit(*tag)?;
        let [body] = tag.operands()?;
        // One that reads the time is replaced by its definition, and its constant stays unused.
        if self.reads_time(body, scope)? {
            self.tree.parameters[index].definition = Definition::Unused;
            return Ok(());
        }
        self.tree.parameters[index].definition = match self.distribution(body, scope)? {
            Some(deviate) => deviate,
            None => Definition::Value(self.number(body, scope)?),
        };
        Ok(())
    }

    pub(super) fn value(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Value> {
        let place = tag
            .optional("value")
            .or(tag.optional("name"))
            .map_or(tag.span(), |attribute| attribute.1);
        Ok(self.number(tag, scope)?.at(place))
    }

    pub(super) fn numbers<const N: usize>(
        &mut self,
        tag: Tag<'a>,
        scope: &Scope,
    ) -> Checked<[Term; N]> {
        let mut numbers = std::array::from_fn(|_| Term::Bool(false));
        for (number, operand) in numbers.iter_mut().zip(tag.operands::<N>()?) {
            *number = self.number(operand, scope)?;
        }
        Ok(numbers)
    }

    pub(super) fn number(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        match tag.name() {
            "float" | "int" => {
                let (text, span) = tag.attribute("value")?;
                let label = if text.contains(',') { "write a decimal point" } else { "here" };
                Term::parse(text)
                    .map_or_else(|| bad(format!("`{text}` is not a number"), span, label), Ok)
            }
            "parameter" | "system-mission-time" if self.reads_time(tag, scope)? => refused(
                "this use of the mission time",
                tag.span(),
                "it may be the time of an `exponential`, `GLM` or `periodic-test` that is the whole \
                 of an event's expression",
            ),
            "parameter" => Ok(Term::Parameter(self.parameters.resolve(tag, scope)?)),
            _ => self.deeper(tag, |reader| reader.operation(tag, scope)),
        }
    }

    fn operation(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        let name = tag.name();
        if let Some(operator) = spelling(&OPERATORS, name) {
            return Ok(Term::joined(operator, self.several(tag, scope, Reader::number)?));
        }
        if let Some(function) = spelling(&FUNCTIONS, name) {
            return Ok(Term::Call(function, self.numbers::<1>(tag, scope)?.into()));
        }
        if let Some(condition) = self.logical(tag, scope)? {
            return Ok(Term::Conditional([condition, Term::number(1), Term::number(0)].into()));
        }
        Ok(match name {
            "pi" => Term::number(PI),
            "neg" => self.numbers(tag, scope).map(|[term]| Term::Prefix("-", term.into()))?,
            "log10" => self
                .numbers(tag, scope)
                .map(|[term]| Term::Call("log", vec![term, Term::number(10)]))?,
            "pow" => {
                // An integer has no negative power.
                let [base, exponent] = self.numbers(tag, scope)?;
                Term::Call("pow", vec![Term::Infix("*", vec![Term::number("1.0"), base]), exponent])
            }
            "mod" => {
                let operands = self.numbers::<2>(tag, scope)?;
                Term::Call("mod", operands.map(|term| Term::Call("floor", vec![term])).into())
            }
            "min" | "max" | "mean" => match (name, self.several(tag, scope, Reader::number)?) {
                (_, mut only) if only.len() == 1 => only.remove(0),
                ("min", all) => Term::Call("min", all),
                ("max", all) => Term::Call("max", all),
                (_, all) => Term::joined("+", all.clone()).with("/", Term::number(all.len())),
            },
            "ite" | "switch" => self.choice(tag, scope)?,
            "exponential" | "GLM" | "Weibull" => self.law_at_fixed_time(tag, scope)?,
            "periodic-test" => {
                let rule = "its time must be the mission time";
                return refused("this `periodic-test`", tag.span(), rule);
            }
            _ if DEVIATES.contains(&name) => self.deviate(tag, scope)?,
            _ if TRIGONOMETRY.contains(&name)
                || name.starts_with("test-")
                || name == "extern-function" =>
            {
                return refused(&format!("the function `{name}`"), tag.span(), "write its value");
            }
            _ => {
                return unknown("expression", name, tag.span(), &[&COMMON[..], &DEVIATES].concat());
            }
        })
    }

    fn several(
        &mut self,
        tag: Tag<'a>,
        scope: &Scope,
        read: fn(&mut Self, Tag<'a>, &Scope) -> Checked<Term>,
    ) -> Checked<Vec<Term>> {
        match tag.children().next() {
            None => bad(format!("this `{}` has no operand", tag.name()), tag.span(), "add one"),
            Some(_) => tag.children().map(|tag| read(self, tag, scope)).collect(),
        }
    }

    /// A number counts as true unless it is 0.
    fn condition(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        match self.deeper(tag, |reader| reader.logical(tag, scope))? {
            Some(condition) => Ok(condition),
            None => Ok(self.number(tag, scope)?.with("!=", Term::number(0))),
        }
    }

    /// `None` unless it is a Boolean operation.
    fn logical(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Option<Term>> {
        Ok(Some(match (tag.name(), spelling(&COMPARISONS, tag.name())) {
            (_, Some(operator)) => Term::Infix(operator, self.numbers::<2>(tag, scope)?.into()),
            ("bool", _) => Term::Bool(formulas::constant(tag)?),
            ("not", _) => self.condition(tag.operands::<1>()?[0], scope)?.negated(),
            ("and", _) => Term::joined("&", self.several(tag, scope, Reader::condition)?),
            ("or", _) => Term::joined("|", self.several(tag, scope, Reader::condition)?),
            _ => return Ok(None),
        }))
    }

    fn choice(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        let children = Vec::from_iter(tag.children());
        let (cases, otherwise): (Vec<[Tag<'a>; 2]>, _) = match children.split_last() {
            Some((last, cases)) if tag.name() == "switch" && cases.len() < super::MOST_DEPTH => {
                (cases.iter().map(|tag| tag.operands()).collect::<Checked<_>>()?, *last)
            }
            _ => tag.operands().map(|[test, then, otherwise]| (vec![[test, then]], otherwise))?,
        };
        let mut value = self.number(otherwise, scope)?;
        for [test, then] in cases.into_iter().rev() {
            let parts = [self.condition(test, scope)?, self.number(then, scope)?, value];
            value = Term::Conditional(parts.into());
        }
        Ok(value)
    }
}
