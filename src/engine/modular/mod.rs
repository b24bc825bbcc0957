//! The modular engine: solves the independent parts of a model alone, and combines their
//! distributions through a decision diagram of the condition.
//!
//! It does for models with behaviour what modularisation does for dynamic fault trees (Gulati and
//! Dugan, "A Modular Approach for Analyzing Static and Dynamic Fault Trees", 1997).
//!
//! In go a model and queries about one moment, a mean or the long run. Out come bounds, or a
//! formula. Take `a & (b | c)` over three parts that are failed with the chances 0.1, 0.2 and 0.5.
//! The diagram gives 0.1 × (0.2 + 0.8 × 0.5) = 0.06, from three models of two states in place of
//! one of eight. It only adds and multiplies enclosures, so the result is one too.

mod combination;
mod conditioning;
mod distribution;
mod domain;
mod evaluation;
mod formula;
mod part;
mod plan;
mod polarity;
mod quadrature;
mod question;
mod refinement;
mod restriction;
mod signals;
mod split;
mod time_average;
mod transient;

pub use part::Delegate;
pub use restriction::Restrictor;
pub use split::{finds_parts, independent_parts};

use super::queries::{Refusal, check_start, plain_queries, refusal};
use super::{Engine, Group, Size};
use crate::check::closed_form::{Alpha, ClosedForm};
use crate::check::{Accuracy, Answer};
use crate::diagram::Effort;
use crate::explore::StateSpace;
use crate::ir::{Expr, Instance, Kind, ModelType, Op, Terms};
use crate::limits::Limits;
use crate::passes::Bindings;
use crate::settings::{EngineKind, Settings};
use crate::source::{Code, Diagnostic, Fallible, quoted};
use combination::Member;
use hashbrown::HashMap;
use indexmap::IndexMap;
use part::{Context, Part};
use plan::Plan;
use question::Question;
use refinement::Refinement;
use std::borrow::Cow;
use std::sync::Arc;

/// The operations that conditioning may take: about half a minute, and about a second where
/// another engine stands by.
const FULL_BUDGET: f64 = 1e10;
const QUICK_BUDGET: f64 = 3e8;

/// With more states than this in the product of its parts, the whole has few near its start.
const MANY_STATES: usize = 1 << 28;
const FEW_STATES: usize = 4096;
const FEW_TIMED_STATES: usize = 32;

pub struct Modular {
    instance: Arc<Instance>,
    /// Each query with its plan.
    plans: Vec<(Expr, Plan)>,
    delegate: Delegate,
    settings: Settings,
}

impl Modular {
    pub fn new(
        &Group { ref instance, ref properties, settings, .. }: &Group,
        accuracy: Accuracy,
        delegate: Delegate,
        limits: &Limits,
    ) -> Result<Modular, Refusal> {
        split::check_model(instance)?;
        check_start(instance, properties)?;
        let queries = properties.iter().map(plain_queries).collect::<Result<Vec<_>, _>>()?.concat();
        let questions = queries
            .iter()
            .filter_map(|query| Some(Question::new(query.as_query()?, query.span, instance)));
        let questions: Vec<Question> = questions.collect::<Result<_, _>>()?;
        let is_forced = settings.engine == Some(EngineKind::Modular);
        let plan = |question: &Question| {
            let context = Context { question, delegate, accuracy, settings, limits };
            Plan::new(instance, context, Effort::FOR_A_CONDITION, is_forced)
        };
        let plans: Vec<Plan> = questions.iter().map(plan).collect::<Result<_, _>>()?;
        let plans = queries.into_iter().zip(plans).collect();
        Ok(Modular { instance: instance.clone(), plans, delegate, settings })
    }

    fn members(&self) -> impl Iterator<Item = &Member> {
        self.plans.iter().flat_map(|(_, plan)| plan.members())
    }

    /// Like ones once.
    fn parts(&self) -> impl Iterator<Item = &Part> {
        let parts = self.members().map(|member| (Arc::as_ptr(&member.part), &*member.part));
        parts.collect::<IndexMap<_, _>>().into_values()
    }

    /// About how many states the whole would have.
    pub fn product(&self) -> f64 {
        self.plans.iter().map(|(_, plan)| plan.product()).fold(1.0, f64::max)
    }

    /// Whether no query is asked, or the whole is about as quick to build.
    pub fn is_needless(&self) -> bool {
        // Only a single mode has a formula in continuous time, and the explicit engine takes every
        // step of a fast repair in every state.
        let few = match (self.instance.settles && self.instance.is_open(), self.instance.is_timed())
        {
            (true, _) => return self.product() <= 1.0,
            (_, true) => FEW_TIMED_STATES,
            _ => FEW_STATES,
        };
        self.product() <= self.settings.large_from(few) as f64
    }

    /// Whether its plans can be turned into formulas.
    pub fn has_formulas(&self) -> bool {
        self.plans.iter().all(|(_, plan)| !plan.question.is_followed)
    }

    /// Whether it relies on when some conditions change, which may turn out to be slow.
    pub fn has_signals(&self) -> bool {
        self.plans.iter().any(|(_, plan)| !plan.signals.is_empty())
    }

    /// The one for a query that is the same but for its threshold, or that is about the other
    /// paths of a chain.
    fn plan(&self, query: &Expr) -> Fallible<Cow<'_, Plan>> {
        let terms = &mut Terms::default();
        let mut find = |query: &Expr| {
            let known = self.plans.iter().find(|(expr, _)| expr.address() == query.address());
            let alike = || {
                let measure = terms.of_measure(query);
                self.plans.iter().find(|(planned, _)| terms.of_measure(planned) == measure)
            };
            known.or_else(alike).map(|(_, plan)| plan)
        };
        if let Some(plan) = find(query) {
            return Ok(Cow::Borrowed(plan));
        }
        let opposite = query.opposite().filter(|_| self.instance.model_type != ModelType::Mdp);
        let unknown = || refusal(EngineKind::Modular, "it was set up for other queries");
        let mut plan = opposite.and_then(|expr| find(&expr)).ok_or_else(unknown)?.clone();
        Arc::make_mut(&mut plan.question).is_negated ^= true;
        Ok(Cow::Owned(plan))
    }

    pub fn attempt(
        &self,
        property: &Expr,
        accuracy: Accuracy,
        budget: f64,
        limits: &Limits,
    ) -> Fallible<Answer> {
        let queries =
            plain_queries(property).map_err(|reason| refusal(EngineKind::Modular, reason))?;
        let plans = queries.iter().map(|query| Ok((query, self.plan(query)?)));
        self.refine(property, plans.collect::<Fallible<_>>()?, accuracy, budget, limits)
    }

    fn refine(
        &self,
        property: &Expr,
        plans: Vec<(&Expr, Cow<'_, Plan>)>,
        accuracy: Accuracy,
        budget: f64,
        limits: &Limits,
    ) -> Fallible<Answer> {
        let refinement = Refinement { instance: &self.instance, property, plans, budget, limits };
        match accuracy {
            Accuracy::Relative(precision) => refinement.within(precision, budget == FULL_BUDGET),
            Accuracy::Exact => refinement.exactly(),
        }
    }
}

impl Engine for Modular {
    fn answer(&self, property: &Expr, accuracy: Accuracy, limits: &Limits) -> Fallible<Answer> {
        self.attempt(property, accuracy, FULL_BUDGET, limits)
    }

    /// The sum over its parts.
    fn size(&self) -> Size {
        let empty = Size::none(EngineKind::Modular);
        self.parts().map(|part| part.engine.size()).fold(empty, |sum, size| Size {
            states: sum.states + size.states,
            choices: sum.choices + size.choices,
            transitions: sum.transitions + size.transitions,
            ..sum
        })
    }

    fn with_values(&self, bindings: &Bindings) -> Option<Box<dyn Engine>> {
        let mut parts: HashMap<*const Part, Arc<Part>> = HashMap::new();
        for part in self.parts() {
            parts.insert(part, Arc::new(part.with_values(bindings)?));
        }
        let mut plans = self.plans.clone();
        for (_, Plan { question, combination, signals }) in &mut plans {
            for factor in Arc::make_mut(question).factors.iter_mut().flatten() {
                *factor = bindings.apply(factor);
                factor.as_real().filter(|number| number.sign().is_ok_and(|sign| sign.is_ge()))?;
            }
            let combinations =
                signals.iter_mut().map(|(_, combination)| combination).chain([combination]);
            for member in combinations.flat_map(|combination| &mut combination.members) {
                member.part = parts[&Arc::as_ptr(&member.part)].clone();
            }
        }
        Some(Box::new(Modular { instance: self.instance.clone(), plans, ..*self }))
    }

    /// A small model is looked at whole all the same, since only that gives all its warnings.
    fn has_seen_every_state(&self) -> bool {
        let is_validated = |(_, plan): &(Expr, Plan)| {
            let upstream = plan.signals.iter().map(|(_, combination)| combination);
            upstream.chain([&plan.combination]).all(|combination| combination.is_validated)
        };
        self.product() > self.settings.large_from(MANY_STATES) as f64
            && self.plans.iter().any(is_validated)
    }

    fn spaces(&self) -> Vec<&StateSpace> {
        self.parts().flat_map(|part| part.engine.spaces()).collect()
    }

    /// A part that stops is no deadlock of the whole.
    fn warnings(&self) -> Vec<Diagnostic> {
        let warnings = self.spaces().into_iter().flat_map(|space| &space.warnings);
        warnings.filter(|warning| warning.code == Code::Rescaled).cloned().collect()
    }

    fn restrictor<'a>(&'a self, accuracy: Accuracy, limits: &'a Limits) -> Option<Restrictor<'a>> {
        Restrictor::new(self, accuracy, limits)
    }

    fn closed_form(
        &self,
        property: &Expr,
        _: Alpha,
        most_gates: usize,
        limits: &Limits,
    ) -> Fallible<ClosedForm> {
        let plan = |query: &Expr| self.plan(query);
        formula::closed_form(&self.instance, property, &self.spaces(), plan, most_gates, limits)
    }

    fn remarks(&self) -> Vec<String> {
        let plans = || self.plans.iter().map(|(_, plan)| plan);
        let nodes: usize = plans().map(|plan| plan.combination.diagram.size()).sum();
        let mut remarks = vec![format!(
            "those belong to {} parts, {} of them unlike, in a decision diagram of {nodes} nodes",
            self.members().count(),
            self.parts().count(),
        )];
        let signals = plans()
            .flat_map(|plan| &plan.signals)
            .map(|(expr, _)| self.instance.names.excerpt(without_negations(expr)));
        remarks.extend(self.has_signals().then(|| {
            format!(
                "the parts are independent given the times at which these change: {}",
                quoted(signals, "and")
            )
        }));
        remarks.extend(
            self.members()
                .any(|member| member.part.shape.blueprint.is_latched)
                .then(|| "each part tells whether its side of the `|` has ever held".to_owned()),
        );
        remarks
    }
}

fn without_negations(mut condition: &Expr) -> &Expr {
    while let Kind::Apply(Op::Not, operands) = &condition.kind {
        condition = &operands[0];
    }
    condition
}
