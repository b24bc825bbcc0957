//! How the probability of a basic event follows the mission time, as the clauses of a failure mode.

use super::common_cause::share_of;
use super::files::Tag;
use super::scope::Scope;
use super::values::check_unit;
use super::{Defined, Reader};
use crate::source::Code;
use crate::tree::element::{Checked, Definition, Event, Heading, Id, bad, refused};
use crate::tree::term::Term;

/// One expression may read the mission time through so many parameters.
const MOST_EXPANSIONS: usize = 1000;

/// So many times the mission time, and so many hours more. `None` is 0.
#[derive(Default)]
struct Time {
    factor: Option<Term>,
    offset: Option<Term>,
}

impl Time {
    fn map(self, change: impl Fn(Term) -> Term) -> Time {
        Time { factor: self.factor.map(&change), offset: self.offset.map(&change) }
    }

    fn plus(self, other: Time) -> Time {
        let sum =
            |terms: [Option<Term>; 2]| terms.into_iter().flatten().reduce(|a, b| a.with("+", b));
        Time { factor: sum([self.factor, other.factor]), offset: sum([self.offset, other.offset]) }
    }
}

fn decay(exponent: Term) -> Term {
    Term::Call("exp", vec![Term::Prefix("-", exponent.into())])
}

impl<'a> Reader<'a> {
    pub(super) fn reads_time(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<bool> {
        match tag.name() {
            "float" | "int" => Ok(false),
            "system-mission-time" => check_unit(tag).map(|()| true),
            "parameter" => {
                check_unit(tag)?;
                let index = self.parameters.resolve(tag, scope)?;
                if let Some(&known) = self.is_timed.get(&index) {
                    return Ok(known);
                }
                // Parameters that form a cycle are reported as constants.
                self.is_timed.insert(index, false);
                let Defined { tag, scope } = &self.parameter_tags[index].clone();
                let is_timed = self.reads_time(*tag, scope)?;
                self.is_timed.insert(index, is_timed);
                Ok(is_timed)
            }
            _ => self.deeper(tag, |reader| {
                tag.children()
                    .try_fold(false, |found, child| Ok(reader.reads_time(child, scope)? || found))
            }),
        }
    }

    /// The definition of the parameter that a tag names.
    fn expand(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<(Tag<'a>, Scope)> {
        self.expansions += 1;
        if self.expansions > MOST_EXPANSIONS {
            let message =
                format!("the time of `{}` takes over {MOST_EXPANSIONS} parameters", self.owner);
            let error = Code::TooLarge.error(message);
            return Err(error.at(tag.span(), "perhaps this depends on itself").into());
        }
        let Defined { tag, scope } = &self.parameter_tags[self.parameters.resolve(tag, scope)?];
        Ok((tag.operands::<1>()?[0], scope.clone()))
    }

    /// An event without an expression has an open probability.
    pub(super) fn unquantified(&mut self, id: Id) -> Event {
        let span = self.tree.elements[id].span;
        let heading = Heading::implied(format!("{}_probability", self.owner), span);
        Event::with_probability(self.tree.add_parameter(heading, Definition::Open).at(span))
    }

    pub(super) fn law(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Event> {
        if !self.reads_time(tag, scope)? {
            return self.value(tag, scope).map(Event::with_probability);
        }
        let operands = Vec::from_iter(tag.children());
        match (tag.name(), &operands[..]) {
            ("parameter", _) => {
                let (tag, scope) = self.expand(tag, scope)?;
                self.deeper(tag, |reader| reader.law(tag, &scope))
            }
            ("exponential", _) => {
                let [rate, time] = tag.operands()?;
                self.event(rate, &[], time, scope)
            }
            ("GLM", _) => {
                let [start, rate, repair, time] = tag.operands()?;
                self.event(rate, &[("initially", start), ("repair_rate", repair)], time, scope)
            }
            ("periodic-test", &[rate, period, first, time]) => {
                self.event(rate, &[("tested every", period), ("first", first)], time, scope)
            }
            ("periodic-test", &[rate, repair, period, first, time]) => {
                let clauses = [("tested every", period), ("first", first), ("repair_rate", repair)];
                self.event(rate, &clauses, time, scope)
            }
            ("periodic-test", all) if all.len() == 11 => {
                refused("tests that take time or can fail", tag.span(), "it takes 4 or 5 arguments")
            }
            ("periodic-test", all) => bad(
                "`periodic-test` holds 4 or 5 elements",
                tag.span(),
                format!("this holds {}", all.len()),
            ),
            ("mul", &[first, second]) => {
                let is_first = self.reads_time(first, scope)?;
                let [law, share] = if is_first { [first, second] } else { [second, first] };
                let whole = self.deeper(tag, |reader| reader.law(law, scope))?;
                if whole.may_start_failed() {
                    return refused("a share of this law", law.span(), "it must start working");
                }
                Ok(share_of(&whole, &self.number(share, scope)?))
            }
            ("Weibull", _) => refused(
                "the `Weibull` law over the mission time",
                tag.span(),
                "a rate must not change with age",
            ),
            _ => self.value(tag, scope).map(Event::with_probability),
        }
    }

    fn event(
        &mut self,
        rate: Tag<'a>,
        others: &[(&'static str, Tag<'a>)],
        time: Tag<'a>,
        scope: &Scope,
    ) -> Checked<Event> {
        let mut rate = self.value(rate, scope)?;
        let mut clauses = Vec::new();
        for &(key, tag) in others {
            clauses.push((key, self.value(tag, scope)?));
        }
        let Time { factor, offset } = self.time(time, scope)?;
        let factor = factor.unwrap_or(Term::number(0));
        let is_tested = others.iter().any(|pair| pair.0 == "first");
        if (is_tested && !factor.is(1.0)) || (offset.is_some() && !others.is_empty()) {
            return refused("this law at another time", time.span(), "expected the mission time");
        }
        // After a test, a repair at the rate 0 differs from none.
        clauses.retain(|(_, value)| is_tested || !value.term.is(0.0));
        for (_, repair) in clauses.iter_mut().filter(|clause| clause.0 == "repair_rate") {
            repair.term = factor.clone().with("*", repair.term.clone());
        }
        rate.term = factor.clone().with("*", rate.term);
        clauses.extend(offset.map(|term| ("latent", term.with("/", factor).at(time.span()))));
        Ok(Event { rate: Some(rate), clauses, ..Event::default() })
    }

    fn time(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Time> {
        if !self.reads_time(tag, scope)? {
            return Ok(Time { factor: None, offset: Some(self.number(tag, scope)?) });
        }
        self.deeper(tag, |reader| match tag.name() {
            "system-mission-time" => Ok(Time { factor: Some(Term::number(1)), offset: None }),
            "parameter" => {
                reader.expand(tag, scope).and_then(|(tag, scope)| reader.time(tag, &scope))
            }
            "add" => tag
                .children()
                .try_fold(Time::default(), |sum, term| Ok(sum.plus(reader.time(term, scope)?))),
            "mul" | "div" => reader.scaled_time(tag, scope),
            _ => refused(
                "this function of the mission time",
                tag.span(),
                "it may be scaled, and added to",
            ),
        })
    }

    fn scaled_time(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Time> {
        let mut operands = Vec::from_iter(tag.children());
        let is_product = tag.name() == "mul";
        let mut timed = 0;
        while is_product
            && timed + 1 < operands.len()
            && !self.reads_time(operands[timed], scope)?
        {
            timed += 1;
        }
        let time = self.time(operands.remove(timed), scope)?;
        let others = operands.into_iter().map(|tag| self.number(tag, scope));
        let others = others.collect::<Checked<Vec<Term>>>()?;
        if others.is_empty() {
            return Ok(time);
        }
        let (operator, scale) = (if is_product { "*" } else { "/" }, Term::joined("*", others));
        Ok(time.map(|term| term.with(operator, scale.clone())))
    }

    /// At a time that is no mission's, a law is just a number.
    pub(super) fn law_at_fixed_time(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        Ok(match tag.name() {
            "exponential" => {
                let [rate, time] = self.numbers(tag, scope)?;
                decay(rate.with("*", time)).complement()
            }
            "GLM" => {
                let [start, rate, repair, time] =
                    self.numbers(tag, scope)?.map(|term| self.named(term, tag));
                let sum = rate.clone().with("+", repair);
                let kept = decay(sum.clone().with("*", time));
                let limit = rate.with("/", sum);
                start.with("*", kept.clone()).with("+", limit.with("*", kept.complement()))
            }
            _ => {
                let [scale, shape, shift, time] = self.numbers(tag, scope)?;
                let age = Term::Call("max", vec![Term::number(0), time.with("-", shift)]);
                decay(Term::Call("pow", vec![Term::Infix("/", vec![age, scale]), shape]))
                    .complement()
            }
        })
    }

    /// A term that is short enough to be used several times.
    pub(super) fn named(&mut self, term: Term, place: Tag<'_>) -> Term {
        if term.literal().is_some() || matches!(term, Term::Parameter(_)) {
            return term;
        }
        let heading = Heading::implied(format!("{}_term", self.owner), place.span());
        self.tree.add_parameter(heading, Definition::Value(term))
    }
}
