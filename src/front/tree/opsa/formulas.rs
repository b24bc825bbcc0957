//! The Boolean formulas of gates.

use super::files::Tag;
use super::scope::Scope;
use super::{Reader, unknown};
use crate::tree::element::{Checked, bad};
use crate::tree::term::Term;

const REFERENCES: [&str; 4] = ["event", "gate", "basic-event", "house-event"];
const CONNECTIVES: [&str; 11] =
    ["and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality", "null"];

pub(super) fn constant(tag: Tag<'_>) -> Checked<bool> {
    if !matches!(tag.name(), "constant" | "bool") {
        return bad("expected a `constant`", tag.span(), "such as `<constant value=\"true\"/>`");
    }
    match tag.attribute("value")? {
        ("true" | "1", _) => Ok(true),
        ("false" | "0", _) => Ok(false),
        (other, span) => {
            bad(format!("`{other}` is no Boolean"), span, "expected `true` or `false`")
        }
    }
}

impl Reader<'_> {
    pub(super) fn formula(&mut self, tag: Tag<'_>, scope: &Scope) -> Checked<Term> {
        match tag.name() {
            "constant" => constant(tag).map(Term::Bool),
            name if REFERENCES.contains(&name) => self.reference(tag, scope),
            name if CONNECTIVES.contains(&name) => {
                self.deeper(tag, |reader| reader.connective(tag, scope))
            }
            other => {
                unknown("formula", other, tag.span(), &[&REFERENCES[..], &CONNECTIVES].concat())
            }
        }
    }

    fn reference(&self, tag: Tag<'_>, scope: &Scope) -> Checked<Term> {
        tag.operands::<0>()?;
        let id = self.events.resolve(tag, scope)?;
        let actual = self.event_tags[id].tag.name().trim_start_matches("define-");
        let wanted = tag.optional("type").map_or(tag.name(), |attribute| attribute.0);
        if wanted != "event" && wanted != actual {
            let name = &self.tree.elements[id].name;
            let label = format!("write `{actual}` for `{wanted}`");
            return bad(format!("`{name}` is a {}", actual.replace('-', " ")), tag.span(), label);
        }
        Ok(Term::Element(id))
    }

    fn connective(&mut self, tag: Tag<'_>, scope: &Scope) -> Checked<Term> {
        let name = tag.name();
        match name {
            "not" | "null" => _ = tag.operands::<1>()?,
            "imply" | "iff" => _ = tag.operands::<2>()?,
            _ => {}
        }
        let place = |tag: Tag<'_>| tag.optional("name").map_or(tag.span(), |name| name.1);
        let inputs = tag.children().map(|tag| Ok(self.formula(tag, scope)?.at(place(tag))));
        let inputs = inputs.collect::<Checked<Vec<_>>>()?;
        let count = inputs.len();
        if count == 0 {
            return bad(format!("this `{name}` has no input"), tag.span(), "add one");
        }
        let inputs =
            self.tree.distinct(inputs, name, matches!(name, "and" | "or" | "nand" | "nor"));
        let bound = |key: &str, least: usize| match tag.count(key)? {
            number if (least..=count).contains(&number) => Ok(number),
            number => {
                let message = format!("`{key}` is {number}, and must be from {least} to {count}");
                bad(message, tag.attribute(key)?.1, format!("this gate has {count} inputs"))
            }
        };
        Ok(match name {
            "and" | "null" => Term::joined("&", inputs),
            "or" => Term::joined("|", inputs),
            "nand" | "not" => Term::joined("&", inputs).negated(),
            "nor" => Term::joined("|", inputs).negated(),
            "xor" => Term::joined("!=", inputs),
            "iff" => Term::joined("<=>", inputs),
            "imply" => Term::joined("=>", inputs),
            "atleast" => Term::at_least(bound("min", 0)?, inputs),
            _ => {
                let least = bound("min", 0)?;
                let too_many = Term::at_least(bound("max", least)? + 1, inputs.clone());
                Term::at_least(least, inputs).with("&", too_many.negated())
            }
        })
    }
}
