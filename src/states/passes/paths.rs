//! Checks that a formula with several operators, or a trade-off, suits the model.

use crate::ir::{
    Accumulation, Expr, Instance, Ltl, Measure, ModelType, Names, NoVariables, Path, Query,
};
use crate::source::{Code, Diagnostic, Fallible, Span};

pub(super) fn check_tradeoff(span: Span, instance: &Instance) -> Fallible<()> {
    let what = match () {
        _ if instance.model_type == ModelType::Ctmc => "in continuous time",
        _ if instance.has_intervals() => "with intervals",
        _ => return Ok(()),
    };
    let error = Code::Unsupported.error(format!("{what}, `multi` is not supported"));
    Err(error.at(span, "ask for each objective on its own").into())
}

pub(super) fn check_formulas(query: &Query, names: &Names) -> Fallible<()> {
    if !query.measure.needs_automaton() {
        return Ok(());
    }
    for budget in query.measure.budgets() {
        let window = &budget.window;
        let ends = [&window.from, &window.to]
            .map(|limit| limit.as_ref().map(|limit| limit.steps.real_in(&NoVariables)).transpose());
        let [from, to] = ends.map(|end| end.map_err(|error| error.diagnostic(names)));
        let from = from?.map_or(0.0, |number| number.to_f64());
        let is_empty = to?
            .zip(window.to.as_ref())
            .is_some_and(|(to, limit)| to.to_f64() < from || (limit.strict && to.is_zero()));
        if from < 0.0 || is_empty {
            let error = Code::BadBound.error("this bound holds no reward, or a negative one");
            return Err(error.at(window.span, "a reward is 0 or more").into());
        }
    }
    check_times(query)
}

/// An automaton has no clock, so it can follow only times that count from the start.
fn check_times(query: &Query) -> Fallible<()> {
    let Some(timed) = query.windows().into_iter().find(|window| window.is_continuous) else {
        return Ok(());
    };
    let formulas = query.measure.formulas();
    let mut inner = formulas
        .iter()
        .flat_map(Ltl::untils)
        .flat_map(|until| until.hold.untils().chain(until.goal.untils()));
    let (span, place) = match inner.find(|until| until.window.is_continuous) {
        Some(until) => (until.window.span, "within another temporal operator"),
        None if formulas.iter().any(Ltl::has_next) => (timed.span, "beside `X`"),
        None if !query.measure.is_probability() && !matches!(query.measure, Measure::Exists(_)) => {
            (timed.span, "in the formula of a reward")
        }
        None => return Ok(()),
    };
    let error = Code::Unsupported
        .error(format!("in continuous time, a time bound {place} is not supported"));
    Err(error
        .at(span, "this bound")
        .help("nest a query instead, as in `G (request => P>=0.99 [F<=2 reply])`")
        .into())
}

/// For each probability or reward of a state formula, which is probably a slip.
pub fn without_operator(properties: &[Expr]) -> Vec<Diagnostic> {
    let warning = |property: &Expr| {
        let (Measure::Probability(Path::Formula(Ltl::State(_), span))
        | Measure::Reward {
            accumulation: Accumulation::Satisfying(Ltl::State(_), span), ..
        }) = &property.as_query()?.measure
        else {
            return None;
        };
        let warning = Code::Ambiguous.warning("this asks only about the first state");
        let warning = warning.at(*span, "it has no temporal operator");
        Some(
            warning.help(
                "start it with `F` for \"eventually\", `G` for \"always\" or `X` for \"next\"",
            ),
        )
    };
    properties.iter().filter_map(warning).collect()
}
