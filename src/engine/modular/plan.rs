//! How one query is answered from parts, with the proofs that it may be.

use super::combination::{Combination, Member, Parts, Source};
use super::part::Context;
use super::polarity::with_one_polarity;
use super::question::{Moment, Question};
use super::signals::{Dependencies, Signal};
use super::split::Split;
use crate::diagram::Effort;
use crate::ir::{Expr, Instance, Kind, Op};
use crate::passes::{Extract, Extractor, fold_unwritten};
use crate::queries::Refusal;
use std::sync::Arc;

/// A part with no more bits than this is not cut further.
const SMALL_PART: u32 = 12;
/// How often other signals are tried, after some have turned out not to stay as they are.
const RETRIES: usize = 3;
/// The most numbers that are kept for all steps together.
const MOST_KEPT: f64 = 3e7;

pub(super) const ONE_PART: Refusal = "the model has no independent parts";

#[derive(Clone)]
pub(super) struct Plan {
    pub question: Arc<Question>,
    pub combination: Combination,
    /// Each starts false and, once true, stays true. They are independent of each other.
    pub signals: Vec<(Expr, Combination)>,
}

impl Plan {
    /// If it `is_forced`, it cuts even a small model that is all one part.
    pub fn new(
        instance: &Instance,
        context: Context<'_>,
        effort: Effort,
        is_forced: bool,
    ) -> Result<Plan, Refusal> {
        let question = context.question;
        let mut instance = instance.clone();
        let mut terms = question.terms.clone();
        fold_unwritten(&mut instance, &mut terms);
        let split = Split::of(&instance, &[]);
        let parts = &mut Parts::new(context, effort);
        let mut refusal = ONE_PART;

        let small_part = context.settings.large_from(SMALL_PART as usize) as u32;
        let is_large = split.bits.iter().any(|&bits| bits > small_part);
        let may_condition =
            question.moment.horizon().is_some() && !question.is_followed && !instance.is_timed();
        if may_condition && (is_large || (is_forced && split.count() < 2)) {
            let small = if is_large { small_part } else { 1 };
            match Plan::with_signals(&instance, &terms, small, parts) {
                Ok(plan) => return Ok(plan),
                Err(reason) => refusal = reason,
            }
        }
        if split.count() < 2 {
            return Err(refusal);
        }
        let source = Source {
            instance: &instance,
            split: &split,
            terms: &terms,
            inputs: &[],
            is_latched: false,
        };
        let plan = parts
            .combine(&source)
            .and_then(|combination| Plan::proved(context, combination, Vec::new()));
        plan.or_else(|reason| Plan::latched(source, parts).ok_or(reason))
    }

    /// `F (a | b)` holds where `F a` or `F b` does, whether or not they stay true.
    fn latched(source: Source<'_>, parts: &mut Parts<'_>) -> Option<Plan> {
        let question = parts.context.question;
        let goal = source.terms.first().filter(|_| question.ever.is_some())?;
        let disjuncts = disjuncts(goal);
        let split = &Split::of(source.instance, &disjuncts);
        let read: hashbrown::HashSet<usize> =
            goal.variables().iter().map(|variable| split.part_of[variable.0]).collect();
        if read.len() < 2 {
            return None;
        }
        // Wrapped once more, each is an atom as a whole, with any negation inside.
        let wrapped = |expr: &Expr| {
            Expr::apply(Op::And, [expr.clone(), Expr::boolean(true, expr.span)], expr.span)
        };
        let terms =
            &[Expr::apply(Op::Or, Vec::from_iter(disjuncts.iter().map(wrapped)), goal.span)];
        let combination =
            parts.combine(&Source { split, terms, is_latched: true, ..source }).ok()?;
        Plan::proved(parts.context, combination, Vec::new()).ok()
    }

    fn with_signals(
        instance: &Instance,
        terms: &[Expr],
        small: u32,
        parts: &mut Parts<'_>,
    ) -> Result<Plan, Refusal> {
        let (instance, terms) = &with_one_polarity(instance, terms);
        let dependencies = Dependencies::new(instance, terms);
        let extractor = Extractor::new(instance);
        let mut banned: Vec<Signal> = Vec::new();
        let mut refusal = ONE_PART;
        for _ in 0..=RETRIES {
            let chosen = dependencies.choose(small, &banned);
            let mut starts = Vec::new();
            let mut signals = Vec::new();
            for signal in &chosen {
                match upstream(signal, instance, &extractor, parts) {
                    Ok((starts_true, combination)) => {
                        starts.push(starts_true);
                        signals.push((signal.expr.clone(), combination));
                    }
                    Err(reason) => {
                        banned.push(signal.clone());
                        refusal = reason;
                    }
                }
            }
            if chosen.is_empty() {
                break;
            }
            if signals.len() == chosen.len() {
                let terms = &mut terms.to_vec();
                let (instance, inputs) = &dependencies.cut(&chosen, &starts, terms);
                let split = &Split::of(instance, &[]);
                let combination =
                    parts.combine(&Source { instance, split, terms, inputs, is_latched: false })?;
                return Plan::proved(parts.context, combination, signals);
            }
        }
        Err(refusal)
    }

    pub fn members(&self) -> impl Iterator<Item = &Member> {
        let signals = self.signals.iter().map(|(_, combination)| combination);
        signals.chain([&self.combination]).flat_map(|combination| &combination.members)
    }

    pub fn product(&self) -> f64 {
        self.signals.iter().map(|(_, combination)| combination.product).product::<f64>()
            * self.combination.product
    }

    /// By signal, whether several parts read it.
    pub fn shared(&self) -> Vec<bool> {
        let mut readers = vec![0; self.signals.len()];
        let signals = self.combination.members.iter().flat_map(|member| &member.signals);
        signals.for_each(|&signal| readers[signal] += 1);
        readers.iter().map(|&count| count > 1).collect()
    }

    /// In the long run, parts that both oscillate keep step with each other.
    pub fn converges(&self) -> bool {
        !matches!(self.question.moment, Moment::Limit)
            || self.members().filter(|member| member.part.shape.may_oscillate).count() < 2
    }

    fn proved(
        Context { question, accuracy, .. }: Context<'_>,
        combination: Combination,
        signals: Vec<(Expr, Combination)>,
    ) -> Result<Plan, Refusal> {
        let mut plan = Plan { question: Arc::new(question.clone()), combination, signals };
        if question.ever.is_some() && !plan.combination.stays_true() {
            return Err(
                "the condition may turn false again, so one moment does not tell whether it has held",
            );
        }
        if !plan.converges() {
            return Err("several parts may be periodic, and so keep step in the long run");
        }
        if question.is_followed {
            return plan.check_time_average(accuracy).map(|()| plan);
        }
        let is_summed = matches!(question.moment, Moment::StepsBefore(_));
        for Member { part, .. } in plan.members().filter(|member| member.part.shape.has_choices) {
            let has_limit = question.ever.is_some() && part.shape.last_class().is_some();
            let is_timely = has_limit || !matches!(question.moment, Moment::Limit);
            if !is_timely || is_summed || question.factors.is_some() || !plan.signals.is_empty() {
                return Err("the best choices in one part depend on the others");
            }
        }
        plan.combination.orient()?;
        if is_summed && plan.shared().contains(&true) {
            return Err("it sums no rewards over parts that share a failure");
        }
        if is_summed || !plan.signals.is_empty() {
            plan.check_series(is_summed)?;
        }
        Ok(plan)
    }

    /// Some results are kept for every step.
    fn check_series(&self, is_summed: bool) -> Result<(), Refusal> {
        let shared = self.shared();
        let upstream = self.signals.iter().flat_map(|(_, combination)| &combination.members);
        let upstream = upstream.map(|member| (member, true));
        let mut numbers = 0;
        for (Member { part, signals, .. }, is_kept) in
            upstream.chain(self.combination.members.iter().map(|member| (member, is_summed)))
        {
            let classes = part.shape.classes.len();
            numbers += match part.space() {
                Some(space) if signals.iter().any(|&signal| shared[signal]) => {
                    classes * space.graph.states
                }
                Some(_) => classes * usize::from(is_kept),
                None if is_kept => return Err("a part is too large to follow step by step"),
                None => 0,
            };
        }
        let steps = self.question.moment.horizon().unwrap_or(0);
        match steps as f64 * numbers as f64 <= MOST_KEPT {
            true => Ok(()),
            false => Err("there are too many steps to follow one by one"),
        }
    }
}

/// Whether a signal starts true, and the parts behind the condition that it has changed.
fn upstream(
    signal: &Signal,
    instance: &Instance,
    extractor: &Extractor<'_>,
    parts: &mut Parts<'_>,
) -> Result<(bool, Combination), Refusal> {
    let starts_true = signal.expr.holds_in(instance).or(Err("a shared condition has no value"))?;
    let changed = if starts_true { signal.expr.not() } else { signal.expr.clone() };
    let Extract { instance, observed, origins } = &extractor.extract(&signal.modules, &[changed]);
    let split = &Split::of(instance, &[]);
    let source = Source { instance, split, terms: observed, inputs: &[], is_latched: false };
    let mut combination = parts.combine(&source)?;
    for member in &mut combination.members {
        member.origins = member.origins.iter().map(|origin| origins[origin.0]).collect();
    }
    match combination.stays_true() {
        true => Ok((starts_true, combination)),
        false => Err("its parts share a condition that may change more than once"),
    }
}

/// The operands of nested `|`, also behind a negated `&`.
fn disjuncts(condition: &Expr) -> Vec<Expr> {
    let mut disjuncts = Vec::new();
    let mut seen = hashbrown::HashSet::new();
    let mut pending = vec![(condition, false)];
    while let Some((expr, is_negated)) = pending.pop() {
        match (&expr.kind, is_negated) {
            _ if !seen.insert((expr.address(), is_negated)) => {}
            (Kind::Apply(Op::Not, operands), _) => pending.push((&operands[0], !is_negated)),
            (Kind::Apply(Op::Or, operands), false) | (Kind::Apply(Op::And, operands), true) => {
                pending.extend(operands.iter().rev().map(|operand| (operand, is_negated)))
            }
            _ => disjuncts.push(if is_negated { expr.not() } else { expr.clone() }),
        }
    }
    disjuncts
}
