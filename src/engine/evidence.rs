//! What backs up an answer: a trace, and the choices that attain the value.

use crate::check::{self, Accuracy, Checker, Memory, Verdict};
use crate::explore::{Explorer, Request, Trace};
use crate::ir::{
    Accumulation, ActionId, Direction, Expr, Instance, Kind, Measure, Op, Path, VarId,
};
use crate::limits::Limits;
use crate::source::{Code, Diagnostic, Fallible, Span};

pub struct Evidence {
    /// Whether the run shows why a Boolean property fails.
    is_counterexample: bool,
    pub trace: Trace,
}

impl Evidence {
    pub fn kind(&self) -> &'static str {
        if self.is_counterexample { "counterexample" } else { "witness" }
    }
}

pub struct Strategy {
    pub variables: Vec<VarId>,
    pub rules: Vec<StrategyRule>,
    /// A note on how to read it.
    pub caveat: Option<Diagnostic>,
}

pub struct StrategyRule {
    pub values: Vec<i64>,
    /// It holds from this step until the state's next rule.
    pub from: u64,
    /// The action and the picks. `None` if the rule only changes the memory.
    pub choice: Option<(ActionId, Vec<(String, Span)>)>,
    pub memory: Option<Memory>,
}

/// The one query that a property is, and whether it is negated.
fn sole_query(property: &Expr) -> Option<(&Expr, bool)> {
    match &property.kind {
        Kind::Query(_) => Some((property, false)),
        Kind::Apply(Op::Not, operand) => {
            sole_query(&operand[0]).map(|(query, negated)| (query, !negated))
        }
        _ => None,
    }
}

/// Fails with a note where there is no trace to show.
pub(super) fn trace(
    property: &Expr,
    verdict: &Verdict,
    witness: impl FnOnce(&Path) -> Fallible<Option<Trace>>,
) -> Fallible<Evidence> {
    let none = |reason: &str| Code::Skipped.remark("there is no trace").at(property.span, reason);
    let sole = sole_query(property).and_then(|(expr, negated)| Some((expr.as_query()?, negated)));
    let (query, negated) = sole.ok_or_else(|| none("only a single query has one"))?;
    let holds = if let Verdict::Bool(holds) = verdict { Some(*holds) } else { None };
    let is_true = holds.map(|holds| holds != negated);
    let is_lower_bound = query
        .threshold
        .as_ref()
        .map(|(comparison, _)| Direction::against(*comparison) != Some(Direction::Max));
    let (measure, condition) = match &query.measure {
        Measure::Conditional { measure, condition } => (&**measure, Some(condition)),
        measure => (measure, None),
    };
    let is_infinite = matches!(verdict, Verdict::Number(crate::number::Real::Infinite { .. }));
    let formula = match (measure, is_lower_bound, is_true) {
        (Measure::Exists(_), _, Some(false))
        | (Measure::Probability(_), Some(false), Some(true)) => {
            return Err(none("this is about all paths, and no single one shows it").into());
        }
        (Measure::Probability(path), Some(true), Some(false)) => path.clone().negated(),
        (Measure::Probability(path) | Measure::Exists(path), ..) => path.clone(),
        (Measure::Reward { accumulation: Accumulation::Until { hold, goal }, .. }, ..) => {
            let negated = is_infinite;
            Path::until(hold.clone(), goal.clone(), negated)
        }
        (Measure::Reward { accumulation: Accumulation::Satisfying(formula, span), .. }, ..) => {
            Path::Formula(formula.clone().negated_if(is_infinite), *span)
        }
        _ => return Err(none("this query has no path formula").into()),
    };
    let formula = condition.map_or(formula.clone(), |condition| formula.and(condition));
    if matches!(&formula, Path::Until { window, .. } if window.is_continuous && window.from.is_some())
    {
        return Err(none("a trace has no times, and this window starts late").into());
    }
    let trace = witness(&formula)?.ok_or_else(|| none("no path satisfies the formula"))?;
    Ok(Evidence { is_counterexample: holds == Some(false), trace })
}

/// `instance` is the one that was explored.
pub fn strategy(
    checker: Checker<'_>,
    instance: &Instance,
    property: &Expr,
    accuracy: Accuracy,
    limits: &Limits,
) -> Fallible<Strategy> {
    let (query, _) = sole_query(property).ok_or_else(|| {
        Code::BadQuery
            .error("only a single query has a strategy")
            .at(property.span, "as in `Pmax=? [F hazard]`")
    })?;
    let space = checker.space;
    let rules = check::strategy(checker, query, accuracy, limits)?;
    let steps = instance.is_timed().then(|| instance.only(ActionId::UNNAMED, |_| true));
    let mut rules = Explorer::new(steps.as_ref().unwrap_or(instance), &Request::default())
        .with_stepper(|stepper| {
            let explained = rules.iter().map(|rule| {
                let state = space.state(rule.state);
                let choice = rule
                    .choice
                    .map(|choice| stepper.explain(state.packed(), choice))
                    .transpose()?;
                let values = state.values().collect();
                Ok(StrategyRule { values, from: rule.from, choice, memory: rule.memory })
            });
            explained.collect::<Fallible<Vec<_>>>()
        })?;
    let place = |rule: &StrategyRule| {
        rule.memory.map(|memory| (memory.plan.point, memory.plan.number, memory.before))
    };
    rules.sort_by(|a, b| (place(a), &a.values).cmp(&(place(b), &b.values)));
    Ok(Strategy { variables: space.layout.variables.clone(), rules, caveat: None })
}
