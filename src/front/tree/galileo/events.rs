//! The attributes of a basic event, such as `lambda=1e-4 dorm=0.5`.

use super::Reader;
use super::words::{Word, missing_semicolon};
use crate::source::Code;
use crate::tree::bad_dormancy;
use crate::tree::element::{Checked, Event, bad, refused};
use crate::tree::term::{Term, Value};
use indexmap::IndexMap;

const ATTRIBUTES: [&str; 9] =
    ["lambda", "prob", "dorm", "repair", "phases", "interval", "cov", "res", "repl"];

/// Attributes that are read only with the value that changes nothing.
const NEUTRAL: [(&str, f64, &str); 3] = [
    ("cov", 1.0, "imperfect coverage"),
    ("res", 0.0, "restoration factors"),
    ("repl", 1.0, "replicated events"),
];

impl Reader<'_> {
    pub(super) fn event(&self, name: &Word<'_>, words: &[Word<'_>]) -> Checked<Event> {
        let mut given = self.attributes(words)?;
        for (key, neutral, what) in NEUTRAL {
            if let Some(value) = given.get(key).filter(|value| !value.term.is(neutral)) {
                return refused(what, value.span, &format!("only `{key}={neutral}` is read"));
            }
        }
        let is_no_share = |value: &&Value| {
            value.term.literal().is_some_and(|share| !(0.0..=1.0).contains(&share))
        };
        if let Some(value) = given.get("dorm").filter(is_no_share) {
            return Err(bad_dormancy(value.span).into());
        }
        let has_rate = given.contains_key("lambda");
        // Some tools write `prob=0` beside a rate, and `repair=0` for no repair.
        given.retain(|&key, value| match key {
            "prob" => !(has_rate && value.term.is(0.0)),
            "repair" => !value.term.is(0.0),
            "phases" => !value.term.is(1.0),
            _ => true,
        });
        let mut take = |key: &str| given.shift_remove(key);
        let dormancy = take("dorm").map(|value| value.term);
        let others = [("repair_rate", take("repair")), ("phases", take("phases"))];
        let clauses: Vec<(&str, Value)> =
            others.into_iter().filter_map(|(key, value)| Some((key, value?))).collect();
        match (take("lambda"), take("prob"), clauses.first()) {
            (Some(_), Some(probability), _) => {
                bad("an event has `lambda` or `prob`, not both", probability.span, "remove one")
            }
            (Some(rate), ..) => Ok(Event { rate: Some(rate), clauses, dormancy }),
            (None, Some(probability), None) => Ok(Event::with_probability(probability)),
            (None, Some(_), Some((_, value))) => {
                bad("`repair` and `phases` need `lambda`", value.span, "this event has `prob`")
            }
            (None, None, _) => {
                let message = format!("the event `{}` has no `lambda` and no `prob`", name.text);
                bad(message, name.span, "add one, as in `lambda=1e-6`")
            }
        }
    }

    fn attributes(&self, words: &[Word<'_>]) -> Checked<IndexMap<&'static str, Value>> {
        let mut given = IndexMap::new();
        for (index, chunk) in words.chunks(3).enumerate() {
            let (key, value) = match chunk {
                [key, equals, value] if equals.is("=") => (key, value),
                [next, ..] if next.starts_line && index > 0 => {
                    return Err(missing_semicolon(&words[3 * index - 1]));
                }
                _ => return bad("expected an attribute", chunk[0].span, "such as `lambda=1e-6`"),
            };
            let Some(known) = ATTRIBUTES.into_iter().find(|known| key.is(known)) else {
                return unknown_attribute(key);
            };
            if given.insert(known, self.value(value)?).is_some() {
                return bad(format!("`{known}` is given twice"), key.span, "the second time");
            }
        }
        Ok(given)
    }

    /// A number or a parameter, or a product or a quotient of those.
    pub(super) fn value(&self, word: &Word<'_>) -> Checked<Value> {
        let factor = |text: &str| match self.parameters.get(text) {
            Some(parameter) => Some(parameter.clone()),
            None => Term::parse(text),
        };
        let quotient = |text: &str| {
            Some(Term::joined("/", text.split('/').map(factor).collect::<Option<_>>()?))
        };
        match word.text.split('*').map(quotient).collect::<Option<Vec<Term>>>() {
            Some(factors) => Ok(Term::joined("*", factors).at(word.span)),
            None if word.text.contains(',') => {
                bad(format!("`{}` is not a number", word.text), word.span, "write a decimal point")
            }
            None => bad(
                format!("`{}` is neither a number nor a parameter", word.text),
                word.span,
                "a parameter is declared as in `param x;`",
            ),
        }
    }
}

fn unknown_attribute<T>(key: &Word<'_>) -> Checked<T> {
    let instead = "an event has a constant rate, Erlang phases or a probability";
    match key.text {
        "shape" | "rate" => refused("Weibull distributions", key.span, instead),
        "mean" | "stddev" => refused("lognormal times to failure", key.span, instead),
        other => {
            let error = Code::BadTree.error(format!("an event has no `{other}`"));
            Err(error.at(key.span, "unknown attribute").suggest(other, ATTRIBUTES).into())
        }
    }
}
