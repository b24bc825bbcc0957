//! Common-cause groups. Each subset of the members gets an event that fails just those, with a share
//! of one member's probability, as in Mosleh and others, NUREG/CR-5485 (1998).

use super::files::Tag;
use super::{Defined, Reader, unknown};
use crate::source::listing;
use crate::tree::element::{Checked, Element, Event, Heading, Id, Kind, bad, refused};
use crate::tree::term::Term;

const MODELS: [&str; 4] = ["beta-factor", "MGL", "alpha-factor", "phi-factor"];
const MOST_EVENTS: usize = 10_000;

fn part<'a>(group: Tag<'a>, name: &str) -> Checked<Tag<'a>> {
    let mut found = group.children().filter(|tag| tag.name() == name);
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        _ => bad(format!("a group has one `{name}`"), group.span(), "this has none, or several"),
    }
}

/// The subsets of `0..count` that have so many members, or `None` if they are too many.
fn subsets(count: usize, size: usize) -> Option<Vec<Vec<usize>>> {
    let mut all = vec![Vec::from_iter(0..size)];
    while all.len() <= MOST_EVENTS {
        let last = &all[all.len() - 1];
        let Some(moved) = (0..size).rfind(|&at| last[at] < count - size + at) else {
            return Some(all);
        };
        all.push(last[..moved].iter().copied().chain(last[moved] + 1..).take(size).collect());
    }
    None
}

impl<'a> Reader<'a> {
    pub(super) fn declare_group(&mut self, group: Defined<'a>) -> Checked<()> {
        let scope = group.scope.with_role_of(group.tag)?;
        let mut members = Vec::new();
        for tag in part(group.tag, "members")?.children() {
            if tag.name() != "basic-event" {
                return bad("a member is a `basic-event`", tag.span(), "this is not");
            }
            members.push(self.declare_event(Defined { tag, scope: scope.clone() })?);
        }
        if members.len() < 2 {
            return bad("a group has at least two members", group.tag.span(), "this has not");
        }
        self.groups.push((group, members));
        Ok(())
    }

    pub(super) fn define_group(&mut self, group: &Defined<'a>, members: &[Id]) -> Checked<()> {
        let (name, span) = group.tag.attribute("name")?;
        self.start(name.to_owned());
        let [distribution] = part(group.tag, "distribution")?.operands()?;
        let mut whole = self.law(distribution, &group.scope)?;
        if whole.rate.is_some() && whole.may_start_failed() {
            let label = "a member with a rate must start working";
            return refused("this law in a common-cause group", distribution.span(), label);
        }
        for value in
            whole.rate.iter_mut().chain(whole.clauses.iter_mut().map(|clause| &mut clause.1))
        {
            value.term = self.named(value.term.clone(), distribution);
        }
        let mut causes = vec![Vec::new(); members.len()];
        let first = self.tree.elements.len();
        for (size, share) in self.shares(group, members.len())? {
            let is_few =
                |subsets: &Vec<_>| subsets.len() + self.tree.elements.len() <= first + MOST_EVENTS;
            let Some(subsets) = subsets(members.len(), size).filter(is_few) else {
                let what = format!("a group of more than {MOST_EVENTS} common causes");
                return refused(&what, span, "a `beta-factor` has one");
            };
            let share = self.named(share, group.tag);
            for subset in subsets {
                subset
                    .iter()
                    .for_each(|&index| causes[index].push(Term::Element(self.tree.elements.len())));
                let heading =
                    self.heading_of(&subset, members, Heading::implied(name.to_owned(), span));
                let kind = Kind::Event(Box::new(share_of(&whole, &share)));
                self.tree.elements.push(Element { heading, kind });
            }
        }
        for (&member, terms) in members.iter().zip(causes) {
            self.tree.elements[member].kind = Kind::Static(Term::joined("|", terms));
        }
        Ok(())
    }

    fn heading_of(&self, subset: &[usize], members: &[Id], group: Heading) -> Heading {
        let names =
            Vec::from_iter(subset.iter().map(|&index| &*self.tree.elements[members[index]].name));
        let name = match names[..] {
            [only] => return Heading { name: format!("{only}_alone"), ..group },
            _ if subset.len() == members.len() => format!("{}_all", group.name),
            _ => subset
                .iter()
                .fold(group.name.clone(), |name, index| format!("{name}_{}", index + 1)),
        };
        let description =
            format!("The common cause of {}", listing(names.into_iter().map(str::to_owned), "and"));
        Heading { name, description: Some(description), ..group }
    }

    /// By the size of a subset, the share of each such.
    fn shares(&mut self, group: &Defined<'a>, count: usize) -> Checked<Vec<(usize, Term)>> {
        let (model, span) = group.tag.attribute("model")?;
        let lowest = match model {
            "beta-factor" => count,
            "MGL" => 2,
            "alpha-factor" | "phi-factor" => 1,
            other => return unknown("model of common causes", other, span, &MODELS),
        };
        let factors = self.factors(group, lowest, count)?;
        // A member is in so many subsets of a size.
        let spread = |size: usize, total: Term| {
            let [members, others] = [count, size].map(|total| num_bigint::BigUint::from(total - 1));
            (size, total.with("/", Term::number(num_integer::binomial(members, others))))
        };
        let levels = || (lowest..).zip(factors.iter().cloned());
        Ok(match model {
            "beta-factor" => {
                vec![(1, factors[0].clone().complement()), (count, factors[0].clone())]
            }
            "MGL" => {
                let exactly = |size: usize| {
                    let no_more = factors.get(size - 1).map(|term| term.clone().complement());
                    Term::joined("*", factors[..size - 1].iter().cloned().chain(no_more).collect())
                };
                (1..=factors.len() + 1).map(|size| spread(size, exactly(size))).collect()
            }
            "alpha-factor" => {
                let weighted =
                    Vec::from_iter(levels().map(|(size, term)| Term::number(size).with("*", term)));
                let sum = self.named(Term::joined("+", weighted.clone()), group.tag);
                (1..)
                    .zip(weighted)
                    .map(|(size, term)| spread(size, term.with("/", sum.clone())))
                    .collect()
            }
            _ => {
                let sum: Option<f64> = factors.iter().map(Term::literal).sum();
                if let Some(sum) = sum.filter(|sum| (sum - 1.0).abs() > 1e-4) {
                    let found = format!("they sum to {sum}");
                    return bad("the phi factors must sum to 1", span, found);
                }
                levels().collect()
            }
        })
    }

    /// From the `lowest` level up, without a gap.
    fn factors(&mut self, group: &Defined<'a>, lowest: usize, count: usize) -> Checked<Vec<Term>> {
        let is_factor = |tag: &Tag<'_>| !matches!(tag.name(), "members" | "distribution");
        let unwrapped = |tag: Tag<'a>| match tag.name() {
            "factors" => Vec::from_iter(tag.children()),
            _ => vec![tag],
        };
        let mut levelled = Vec::new();
        for (usual, tag) in
            (lowest..).zip(group.tag.children().filter(is_factor).flat_map(unwrapped))
        {
            if tag.name() != "factor" {
                return unknown("part of a group", tag.name(), tag.span(), &["factor", "factors"]);
            }
            levelled.push((tag.optional("level").map_or(Ok(usual), |_| tag.count("level"))?, tag));
        }
        levelled.sort_by_key(|pair| pair.0);
        let mut factors = Vec::new();
        for (expected, (level, tag)) in (lowest..).zip(levelled) {
            if level != expected || level > count {
                let message = format!("the levels of this group run from {lowest} up to {count}");
                return bad(message, tag.span(), format!("this has the level {level}"));
            }
            let [factor] = self.numbers(tag, &group.scope)?;
            if factor.literal().is_some_and(|value| !(0.0..=1.0).contains(&value)) {
                return bad("a factor lies from 0 to 1", tag.span(), "this does not");
            }
            factors.push(self.named(factor, tag));
        }
        match factors.is_empty() {
            true => bad("this group has no `factor`", group.tag.span(), "add one"),
            false => Ok(factors),
        }
    }
}

/// The standard takes a share of the probability at each time, which a share of the rate is not.
pub(super) fn share_of(whole: &Event, share: &Term) -> Event {
    let mut event = whole.clone();
    match (&event.rate, &mut event.clauses[..]) {
        (None, [(_, probability)]) => {
            probability.term = share.clone().with("*", probability.term.clone())
        }
        (_, clauses) => match clauses.iter_mut().find(|clause| clause.0 == "share") {
            Some((_, earlier)) => earlier.term = share.clone().with("*", earlier.term.clone()),
            None => {
                let span = whole.rate.as_ref().map(|rate| rate.span).unwrap_or_default();
                event.clauses.push(("share", share.clone().at(span)));
            }
        },
    }
    event
}
