//! The symbolic engine: answers `E [F φ]` and `A [G φ]`, and finds traces, by searching sets of
//! states.

use super::evidence::{self, Evidence};
use super::grouping::Group;
use super::queries::{Refusal, check_start, plain_queries, refusal, value_of, verdict};
use super::{Engine, Size};
use crate::check::{Accuracy, Answer, Verdict};
use crate::diagram::{Bdd, Effort};
use crate::explore::symbolic::{Scope, Symbolic};
use crate::explore::{Trace, Untimed};
use crate::ir::{Expr, Instance, Measure, Op, Path, Terms, Value};
use crate::limits::Limits;
use crate::passes::Steps;
use crate::settings::EngineKind;
use crate::source::{Cause, Code, Fallible};

use std::sync::Arc;

/// A goal that is to be reached within some steps, through states where a condition holds.
struct Reachability<'a> {
    hold: &'a Expr,
    goal: &'a Expr,
    most_steps: Option<u64>,
}

impl<'a> Reachability<'a> {
    fn of(path: &'a Path, instance: &Instance) -> Result<Self, Refusal> {
        let other_path = "it takes only `E [F φ]`, `E [φ U ψ]` and `A [G φ]`, from the first step";
        let Path::Until { hold, goal, window, negated: false } = path else {
            return Err(other_path);
        };
        // In continuous time, any path can be taken within any window that starts at 0.
        let steps = match window.is_continuous {
            true if window.from.is_some() && instance.settles => None,
            true => Some(Steps::FOR_EVER),
            false => Steps::of(window, &instance.names).ok(),
        };
        let steps = steps.filter(|steps| steps.from == 0).ok_or(other_path)?;
        Ok(Reachability { hold, goal, most_steps: steps.to })
    }

    /// A shortest path, if there is one.
    fn search(
        &self,
        instance: &Instance,
        effort: Effort,
        limits: &Limits,
    ) -> Fallible<Result<Option<Trace>, Refusal>> {
        if instance.is_timed() {
            return self.search_untimed(instance, effort, limits);
        }
        let observed = [self.goal.clone(), self.hold.clone()];
        let found = Symbolic::run(instance, &observed, effort, limits, |mut model| {
            let goal = model.holds(self.goal)?;
            let hold = model.holds(self.hold)?;
            if let Some(invariant) = model.invariant(instance, &observed)?
                && model.manager().and(invariant, goal)? == Bdd::FALSE
            {
                return Ok(Ok(None));
            }
            let scope = Scope { open: hold, goal, most_steps: self.most_steps, ..Scope::WHOLE };
            let search = model.search(scope)?;
            if let Some(fault) = model.fault(instance, &search, &observed)? {
                return Ok(Err(fault));
            }
            Ok(Ok(model.trace(&search, goal, std::iter::empty())))
        });
        limits.poll()?;
        match found {
            Ok(outcome) => Ok(Ok(outcome?)),
            Err(refusal) => Ok(Err(refusal.reason())),
        }
    }

    fn search_untimed(
        &self,
        timed: &Instance,
        effort: Effort,
        limits: &Limits,
    ) -> Fallible<Result<Option<Trace>, Refusal>> {
        if timed.settles && self.hold.as_integer() != Some(1) {
            return Ok(Err("in continuous time, it takes only `E [F φ]` and `A [G φ]`"));
        }
        let search = |untimed: &Untimed| {
            let hold = &untimed.is_real.not().with(Op::Or, self.hold);
            // The first step is the start.
            let most_steps =
                self.most_steps.map(|steps| steps + 1).into_iter().chain(untimed.horizon).min();
            let question = Reachability { hold, goal: &untimed.observed(self.goal), most_steps };
            question.search(&untimed.instance, effort, limits)
        };
        let (least, most) = Untimed::pair(timed, self.goal.span);
        let undecided = Ok(Err("the answer depends on when the tests come"));
        // What is found without the timeline may not be so with it, and a build tells better.
        match (search(&least), most) {
            (Err(failure), _) if failure.cause() == Cause::Fault => {
                Ok(Err("the model may have a fault"))
            }
            (Ok(Ok(None)), Some(most)) => match search(&most) {
                Ok(Ok(Some(_))) => undecided,
                Err(failure) if failure.cause() == Cause::Fault => undecided,
                found => found,
            },
            (found, _) => Ok(found?.map(|trace| trace.map(|trace| least.timed_trace(trace)))),
        }
    }
}

/// Whether no step makes a condition false, wherever it starts. False also if that is not proved.
pub(super) fn stays_true(condition: &Expr, instance: &Instance, limits: &Limits) -> bool {
    let observed = std::slice::from_ref(condition);
    let proved = Symbolic::run(instance, observed, Effort::QUICK, limits, |mut model| {
        let holds: Bdd = model.holds(condition)?;
        model.is_inductive(holds)
    });
    proved == Ok(true)
}

/// For an answer that was found without building every state.
pub fn trace_without_states(
    instance: &Instance,
    property: &Expr,
    verdict: &Verdict,
    limits: &Limits,
) -> Fallible<Evidence> {
    evidence::trace(property, verdict, |path| {
        let found = match Reachability::of(path, instance) {
            Ok(question) => question.search(instance, Effort::FULL, limits)?,
            Err(reason) => Err(reason),
        };
        let none = |reason: Refusal| {
            Code::Skipped
                .warning("there is no trace, because the model is large")
                .at(property.span, "not every state was built for this")
                .note(format!("the symbolic engine cannot help: {reason}"))
        };
        Ok(found.map_err(none)?)
    })
}

/// A shortest run to a goal. `None` also if the search is too hard.
pub fn shortest_trace(
    instance: &Instance,
    goal: &Expr,
    limits: &Limits,
) -> Fallible<Option<Trace>> {
    let question = Reachability { hold: &Expr::boolean(true, goal.span), goal, most_steps: None };
    Ok(question.search(instance, Effort::QUICK, limits)?.ok().flatten())
}

pub(super) struct Reachable {
    instance: Arc<Instance>,
    /// Each query, and its value before any threshold is applied.
    values: Vec<(Expr, Value)>,
}

impl Reachable {
    /// The queries of a group, if all are of a kind that it takes.
    pub fn queries(group: &Group) -> Result<Vec<Expr>, Refusal> {
        check_start(&group.instance, &group.properties)?;
        let all =
            group.properties.iter().map(plain_queries).collect::<Result<Vec<_>, _>>()?.concat();
        all.iter().try_for_each(|query| Self::question(query, &group.instance).map(drop))?;
        Ok(all)
    }

    fn question<'a>(query: &'a Expr, instance: &Instance) -> Result<Reachability<'a>, Refusal> {
        match query.as_query().map(|query| &query.measure) {
            Some(Measure::Exists(path)) => Reachability::of(path, instance),
            _ => Err("it finds what can happen, and not how likely that is"),
        }
    }

    /// Answers all queries at once, since only that shows whether it can.
    pub fn new(group: &Group, effort: Effort, limits: &Limits) -> Fallible<Result<Self, Refusal>> {
        let instance = &group.instance;
        let mut values = Vec::new();
        let queries = match Self::queries(group) {
            Ok(queries) => queries,
            Err(reason) => return Ok(Err(reason)),
        };
        for query in queries {
            let question = Self::question(&query, instance);
            match question.map_or_else(
                |reason| Ok(Err(reason)),
                |reachability| reachability.search(instance, effort, limits),
            )? {
                Ok(trace) => values.push((query, Value::Int(trace.is_some().into()))),
                Err(reason) => return Ok(Err(reason)),
            }
        }
        Ok(Ok(Reachable::knowing(instance, values)))
    }

    pub fn knowing(instance: &Arc<Instance>, values: Vec<(Expr, Value)>) -> Self {
        Reachable { instance: instance.clone(), values }
    }
}

impl Engine for Reachable {
    fn answer(&self, property: &Expr, _: Accuracy, _: &Limits) -> Fallible<Answer> {
        let declined = |reason| refusal(EngineKind::Symbolic, reason);
        let queries = plain_queries(property).map_err(declined)?;
        let mut terms = Terms::default();
        let mut values = Vec::new();
        for query in &queries {
            let measure = terms.of_measure(query);
            let known = self.values.iter().find(|(solved, _)| terms.of_measure(solved) == measure);
            let (_, value) = known.ok_or_else(|| declined("it was set up for other queries"))?;
            let value = match (value, query.as_query()) {
                (Value::Real(number), Some(asked)) => {
                    value_of(asked, number.clone(), &self.instance.names)?
                }
                _ => Some(value.clone()),
            };
            values.extend(value.map(|value| (query, value)));
        }
        let verdict = match values.len() == queries.len() {
            true => verdict(property, &self.instance, &values)?,
            false => Verdict::Undecided,
        };
        Ok(Answer::from(verdict))
    }

    /// It builds no state on its own.
    fn size(&self) -> Size {
        Size::none(EngineKind::Symbolic)
    }
}
