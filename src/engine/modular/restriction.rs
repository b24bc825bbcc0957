//! The same plan with only some of the failure modes.
//!
//! If every trial may pass, a model without some modes does nothing that the whole could not. So
//! the classes, the diagram and the proofs all carry over, and only a part that loses a mode is
//! built again.

use super::combination::{Combination, Member};
use super::domain::Pass;
use super::part::{Blueprint, Context, Part};
use super::plan::Plan;
use super::question::Moment;
use super::{FULL_BUDGET, Modular, QUICK_BUDGET};
use crate::check::{Accuracy, Answer, Verdict};
use crate::ir::{Expr, Module, VarId};
use crate::limits::{Limits, locked};
use crate::number::{Arithmetic, Floats, Real, Scaled};
use hashbrown::HashMap;
use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock};

/// A part's address, the modes that it keeps, and any that is failed throughout, by its own
/// numbers.
type Key = (usize, Vec<VarId>, Option<VarId>);

/// By member.
#[derive(Default)]
struct Lineup {
    parts: Vec<Arc<Part>>,
    only_classes: Vec<Option<usize>>,
}

impl FromIterator<Arc<Part>> for Lineup {
    fn from_iter<I: IntoIterator<Item = Arc<Part>>>(parts: I) -> Self {
        let parts = Vec::from_iter(parts);
        Lineup { only_classes: parts.iter().map(|part| part.shape.only_class).collect(), parts }
    }
}

pub struct Restrictor<'a> {
    modular: &'a Modular,
    query: &'a Expr,
    plan: &'a Plan,
    accuracy: Accuracy,
    limits: &'a Limits,
    /// By mode, its member among all of the plan's, and its own number there.
    places: HashMap<VarId, (usize, VarId)>,

    /// The parts with all of their modes, and with none.
    whole: Lineup,
    nominal: Lineup,
    variants: Mutex<HashMap<Key, Arc<Part>>>,
    /// By member and class, the query if the member is surely in that class.
    conditionals: OnceLock<Option<Vec<Vec<Scaled>>>>,
}

fn modes_of(part: &Part) -> impl Iterator<Item = VarId> {
    part.shape.blueprint.instance.modes()
}

impl<'a> Restrictor<'a> {
    /// For an engine with one query. `None` if a trial may be certain to fail.
    pub(super) fn new(
        modular: &'a Modular,
        accuracy: Accuracy,
        limits: &'a Limits,
    ) -> Option<Self> {
        let [(query, plan)] = &modular.plans[..] else { return None };
        if modular.instance.modules.iter().any(Module::may_fail_surely) {
            return None;
        }
        let members: Vec<&Member> = plan.members().collect();
        let mut places = HashMap::new();
        for (index, member) in members.iter().enumerate() {
            places.extend(
                modes_of(&member.part)
                    .map(|variable| (member.origins[variable.0], (index, variable))),
            );
        }
        let mut restrictor = Restrictor {
            modular,
            query,
            plan,
            accuracy,
            limits,
            places,
            whole: members.iter().map(|member| member.part.clone()).collect(),
            nominal: Lineup::default(),
            variants: Mutex::default(),
            conditionals: OnceLock::new(),
        };
        let nominal = (0..members.len()).map(|member| restrictor.variant(member, Vec::new(), None));
        restrictor.nominal = nominal.collect::<Option<_>>()?;
        Some(restrictor)
    }

    /// `kept` is sorted.
    fn variant(&self, member: usize, kept: Vec<VarId>, failed: Option<VarId>) -> Option<Arc<Part>> {
        let whole = &self.whole.parts[member];
        if kept.len() == modes_of(whole).count() {
            return Some(whole.clone());
        }
        let key = (Arc::as_ptr(whole) as usize, kept, failed);
        let variants = || locked(&self.variants);
        if let Some(known) = variants().get(&key) {
            return Some(known.clone());
        }
        let blueprint = &whole.shape.blueprint;
        let keeps =
            |_, module: &Module| module.failure_mode.is_none_or(|mode| key.1.contains(&mode));
        let instance = blueprint.instance.with_modules(keeps);
        let instance = Arc::new(failed.map(|mode| instance.with_failed(mode)).unwrap_or(instance));
        let context = Context {
            question: &self.plan.question,
            delegate: self.modular.delegate,
            accuracy: self.accuracy,
            settings: self.modular.settings,
            limits: self.limits,
        };
        let variant = Blueprint { instance, ..blueprint.clone() };
        let part = Part::new(variant, Some(&whole.shape.classes), context);
        // The plan relies on what it saw of the whole part.
        let is_alike = |part: &Part| {
            (part.space().is_some() || whole.space().is_none())
                && (whole.shape.has_choices || !part.shape.has_choices)
                && part.shape.changes.iter().all(|change| whole.shape.changes.contains(change))
        };
        let part = Arc::new(part.ok().filter(is_alike)?);
        Some(variants().entry(key).or_insert(part).clone())
    }

    /// The query with only these modes. `None` if that needs another engine.
    pub fn with_only(&self, modes: &[VarId]) -> Option<Answer> {
        let mut places: Vec<(usize, VarId)> =
            modes.iter().filter_map(|mode| self.places.get(mode)).copied().collect();
        places.sort_unstable();
        let changed = places.chunk_by(|a, b| a.0 == b.0).map(|chunk| {
            Some((
                chunk[0].0,
                self.variant(chunk[0].0, chunk.iter().map(|place| place.1).collect(), None)?,
            ))
        });
        self.answer(&self.nominal, &changed.collect::<Option<Vec<_>>>()?, QUICK_BUDGET)
    }

    pub fn without(&self, mode: VarId) -> Option<Answer> {
        self.with_fixed(mode, false)
    }

    /// The query if a mode is failed throughout. Its part may then do what it never could. So a part
    /// that the diagram had no need to read may matter now, and a signal may start otherwise.
    pub fn given(&self, mode: VarId) -> Option<Answer> {
        let is_planned_for = self.plan.signals.is_empty() && self.places.contains_key(&mode);
        is_planned_for.then(|| self.with_fixed(mode, true))?
    }

    fn with_fixed(&self, mode: VarId, is_failed: bool) -> Option<Answer> {
        let Some(&(member, variable)) = self.places.get(&mode) else {
            return self.answer(&self.whole, &[], FULL_BUDGET);
        };
        let mut kept: Vec<VarId> =
            modes_of(&self.whole.parts[member]).filter(|&other| other != variable).collect();
        kept.sort_unstable();
        let part = self.variant(member, kept, is_failed.then_some(variable))?;
        self.by_conditionals(member, &part)
            .or_else(|| self.answer(&self.whole, &[(member, part)], FULL_BUDGET))
    }

    /// The query with another part in one place, at a cost that does not grow with the diagram.
    fn by_conditionals(&self, member: usize, part: &Arc<Part>) -> Option<Answer> {
        let Plan { question, combination, signals } = self.plan;
        let Accuracy::Relative(precision) = self.accuracy else { return None };
        let is_one_moment = matches!(question.moment, Moment::Step(_) | Moment::Time(_))
            || (matches!(question.moment, Moment::Limit) && question.ever.is_some());
        if !is_one_moment
            || question.is_followed
            || question.is_negated
            || question.factors.is_some()
            || !signals.is_empty()
        {
            return None;
        }
        // Each part's error counts once for each place where it stands.
        let accuracy =
            Accuracy::Relative((precision / combination.members.len() as f64 / 4.0).max(1e-13));
        let chances = |member: &Member| {
            let pass = &mut Pass::new(Floats, accuracy, FULL_BUDGET, self.limits);
            member.chances(pass, question, &[]).ok()
        };
        let conditionals = self.conditionals.get_or_init(|| {
            let all: Vec<_> = combination.members.iter().map(chances).collect::<Option<_>>()?;
            let all = Vec::from_iter(all.iter().map(|arc| &arc[..]));
            Some(combination.diagram.conditionals(&mut Floats, &all))
        });
        let by_class =
            chances(&Member { part: part.clone(), ..combination.members[member].clone() })?;
        let mut sum = Floats::zero();
        for (chance, conditional) in by_class.iter().zip(&conditionals.as_ref()?[member]) {
            Floats.add_product(&mut sum, chance, conditional);
        }
        let value = sum.to_real().min(&Real::integer(1));
        let verdict = value.is_within(precision).then_some(Verdict::Number(value))?;
        Some(Answer::from(verdict))
    }

    /// `changed` has the members whose parts are not the `usual` ones, in their order.
    fn answer(
        &self,
        usual: &Lineup,
        changed: &[(usize, Arc<Part>)],
        budget: f64,
    ) -> Option<Answer> {
        let mut only_classes = usual.only_classes.clone();
        changed.iter().for_each(|(member, part)| only_classes[*member] = part.shape.only_class);
        let part = |member: usize| match changed.binary_search_by_key(&member, |pair| pair.0) {
            Ok(position) => changed[position].1.clone(),
            Err(_) => usual.parts[member].clone(),
        };
        let mut next = 0;
        let mut restricted = |whole: &Combination| {
            let first = next;
            next += whole.members.len();
            let mut diagram = whole.diagram.restricted(&only_classes[first..]);
            let member =
                |index: usize| Member { part: part(first + index), ..whole.members[index].clone() };
            let members = diagram.drop_unread_variables().into_iter().map(member).collect();
            let amounts = whole.amounts.clone();
            Combination { diagram: Arc::new(diagram), amounts, members, ..*whole }
        };
        let plan = Plan {
            question: self.plan.question.clone(),
            signals: self
                .plan
                .signals
                .iter()
                .map(|(expr, combination)| (expr.clone(), restricted(combination)))
                .collect(),
            combination: restricted(&self.plan.combination),
        };
        let plans = plan.converges().then(|| vec![(self.query, Cow::Owned(plan))])?;
        let answer =
            self.modular.refine(self.query, plans, self.accuracy, budget, self.limits).ok()?;
        answer.shortfall.is_empty().then_some(answer)
    }
}
