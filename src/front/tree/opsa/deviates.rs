//! Random deviates, as uncertain constants.

use super::Reader;
use super::files::Tag;
use super::scope::Scope;
use crate::tree::element::{Checked, Definition, Heading, bad};
use crate::tree::term::Term;
use statrs::distribution::{ContinuousCDF, Normal};

pub(super) const DEVIATES: [&str; 6] = [
    "uniform-deviate",
    "normal-deviate",
    "lognormal-deviate",
    "gamma-deviate",
    "beta-deviate",
    "histogram",
];

fn squared(term: Term) -> Term {
    Term::Infix("^", vec![term, Term::number(2)])
}

impl<'a> Reader<'a> {
    /// One that is only a part of an expression.
    pub(super) fn deviate(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        if !self.deviates.contains_key(&tag.span()) {
            let term = match self.distribution(tag, scope)? {
                Some(definition) => self.drawn("draw", definition, tag),
                None => self.histogram(tag, scope)?,
            };
            self.deviates.insert(tag.span(), term);
        }
        Ok(self.deviates[&tag.span()].clone())
    }

    fn drawn(&mut self, suffix: &str, definition: Definition, tag: Tag<'_>) -> Term {
        let heading = Heading::implied(format!("{}_{suffix}", self.owner), tag.span());
        self.tree.add_parameter(heading, definition)
    }

    /// `None` unless the tag is a deviate that SAML has a distribution for.
    pub(super) fn distribution(
        &mut self,
        tag: Tag<'a>,
        scope: &Scope,
    ) -> Checked<Option<Definition>> {
        let family = match tag.name() {
            "lognormal-deviate" if tag.children().count() == 3 => {
                return self.by_error_factor(tag, scope).map(Some);
            }
            "uniform-deviate" => "UNIFORM",
            "normal-deviate" => "NORMAL",
            "lognormal-deviate" => "LOGNORMAL",
            "gamma-deviate" => "GAMMA",
            "beta-deviate" => "BETA",
            _ => return Ok(None),
        };
        let [first, second] = self.numbers(tag, scope)?;
        // The format gives the standard deviation, and SAML takes the variance.
        let second = if family.ends_with("NORMAL") { squared(second) } else { second };
        Ok(Some(Definition::Deviate(family, vec![first, second])))
    }

    /// The error factor is the quantile at the level over the median.
    fn by_error_factor(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Definition> {
        let [mean, factor, _] = self.numbers(tag, scope)?;
        let [_, written_factor, written_level] = tag.operands()?;
        if factor.literal().is_some_and(|value| value <= 1.0) {
            return bad("an error factor is above 1", written_factor.span(), "this is not");
        }
        let level =
            self.plain_number(written_level, scope)?.filter(|value| 0.5 < *value && *value < 1.0);
        let Some(level) = level else {
            let label = "expected a number above 0.5 and below 1, such as 0.95";
            return bad("this is no level of an error factor", written_level.span(), label);
        };
        let quantile = Term::number(Normal::standard().inverse_cdf(level));
        let variance = squared(Term::Call("ln", vec![factor]).with("/", quantile));
        let variance = self.drawn("variance", Definition::Value(variance), tag);
        let center =
            Term::Call("ln", vec![mean]).with("-", variance.clone().with("/", Term::number(2)));
        Ok(Definition::Deviate("LOGNORMAL", vec![center, variance]))
    }

    /// A number that is written here, or as a parameter's whole definition.
    fn plain_number(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Option<f64>> {
        match self.number(tag, scope)? {
            Term::Parameter(index) if index < self.parameter_tags.len() => {
                let [body] = self.parameter_tags[index].tag.operands()?;
                Ok(body.optional("value").and_then(|attribute| Term::parse(attribute.0)?.literal()))
            }
            term => Ok(term.literal()),
        }
    }

    /// The middle of a random bin, and a uniform offset within it. At their means, that is the
    /// histogram's mean.
    fn histogram(&mut self, tag: Tag<'a>, scope: &Scope) -> Checked<Term> {
        let children = Vec::from_iter(tag.children());
        let bins = children.get(1..).filter(|child| (1..super::MOST_DEPTH).contains(&child.len()));
        let Some(bins) = bins else {
            let message = "a histogram has a lower bound, and then its bins";
            return bad(message, tag.span(), "not so here");
        };
        let lowest = self.number(children[0], scope)?;
        let mut bounds = vec![self.named(lowest, tag)];
        let mut weights = Vec::new();
        for bin in bins {
            let [upper, weight] = self.numbers(*bin, scope)?.map(|term| self.named(term, tag));
            let lower = bounds[bounds.len() - 1].literal();
            if lower.zip(upper.literal()).is_some_and(|(lower, upper)| upper <= lower) {
                return bad("the bounds of a histogram must rise", bin.span(), "this one does not");
            }
            bounds.push(upper);
            weights.push(weight);
        }
        let total = self.named(Term::joined("+", weights.clone()), tag);
        let atoms = bounds.windows(2).zip(weights).flat_map(|(ends, weight)| {
            let middle = Term::Infix("+", ends.to_vec()).with("/", Term::number(2));
            [middle, weight.with("/", total.clone())]
        });
        let middle = self.drawn("bin", Definition::Deviate("DISCRETE", atoms.collect()), tag);
        let half = Term::number("0.5");
        let ends = vec![Term::Prefix("-", half.clone().into()), half];
        let offset = self.drawn("offset", Definition::Deviate("UNIFORM", ends), tag);
        let width = bounds.windows(2).rfold(Term::number(0), |later, ends| {
            let is_within = middle.clone().with("<", ends[1].clone());
            Term::Conditional([is_within, ends[1].clone().with("-", ends[0].clone()), later].into())
        });
        Ok(middle.clone().with("+", offset.with("*", width)))
    }
}
