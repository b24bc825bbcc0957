//! Works out how much of the state space some properties need.

use super::Steps;
use crate::ir::{
    Accumulation, Builtin, Expr, FilterOp, Instance, Kind, Ltl, Measure, Names, Op, Path, Query,
    Window,
};

#[derive(Clone, Debug, Default)]
pub struct Demand {
    /// What happens after a state where this holds changes no answer.
    pub settled: Option<Expr>,
    /// What happens after so many steps changes no answer.
    pub horizon: Option<u64>,
    /// States that the properties cannot tell apart may be merged.
    pub may_slice: bool,
}

impl Demand {
    pub fn of(properties: &[Expr], Instance { names, settles, .. }: &Instance) -> Demand {
        let mut queries = Vec::new();
        let mut from_initial_states = true;
        let mut may_slice = true;
        for property in properties {
            property.walk(&mut |expr| {
                match &expr.kind {
                    Kind::Query(query) => {
                        from_initial_states &=
                            query.operands().iter().all(|operand| !operand.needs_model);
                        // An event that slicing drops would have been the next one.
                        may_slice &=
                            !(*settles && query.measure.formulas().iter().any(Ltl::has_next));
                        queries.push((**query).clone());
                    }
                    Kind::Filter(filter) => {
                        from_initial_states &=
                            matches!(filter.states.kind, Kind::Builtin(Builtin::Init));
                        // The others count, order or name states.
                        use FilterOp::{Exists, ForAll, Max, Min, Range};
                        may_slice &= matches!(filter.op, Min | Max | Range | ForAll | Exists);
                    }
                    Kind::Builtin(Builtin::Deadlock) => from_initial_states = false,
                    _ => {}
                }
                expr.needs_model
            });
            // Sliced, a later state may look like an initial one.
            property.walk(&mut |expr| {
                may_slice &= !matches!(expr.kind, Kind::Builtin(Builtin::Init));
                expr.needs_model
            });
        }
        if !from_initial_states || queries.is_empty() {
            let horizon = from_initial_states.then_some(0);
            return Demand { horizon, may_slice, ..Demand::default() };
        }
        let settled: Option<Vec<Expr>> =
            queries.iter().map(|query| settled(query, names)).collect();
        let horizon = queries
            .iter()
            .map(|query| horizon(query, names))
            .try_fold(0, |longest, steps| Some(steps?.max(longest)));
        let settled = settled.map(|all| Expr::apply(Op::And, all.clone(), all[0].span));
        Demand { settled, horizon, may_slice }
    }
}

fn settled(query: &Query, names: &Names) -> Option<Expr> {
    match &query.measure {
        Measure::Probability(Path::Until { hold, goal, window, .. })
        | Measure::Exists(Path::Until { hold, goal, window, .. }) => (window.from.is_none()
            || (!window.is_continuous && Steps::of(window, names).ok()?.from == 0))
            .then(|| goal.with(Op::Or, &hold.not())),
        Measure::Probability(Path::Formula(formula, _)) => {
            formula.as_plain_until().map(|(_, [hold, goal], _)| goal.with(Op::Or, &hold.not()))
        }
        Measure::Reward { accumulation: Accumulation::Until { hold, goal }, .. } => {
            Some(goal.with(Op::Or, &hold.not()))
        }
        _ => None,
    }
}

fn horizon(query: &Query, names: &Names) -> Option<u64> {
    let last =
        |window: &Window| Steps::of(window, names).ok().filter(|_| !window.is_continuous)?.to;
    match &query.measure {
        Measure::Probability(Path::Next(_)) | Measure::Exists(Path::Next(_)) => Some(1),
        Measure::Probability(Path::Until { window, .. })
        | Measure::Exists(Path::Until { window, .. }) => last(window),
        Measure::Mean(mean) => last(&mean.window),
        Measure::Reward {
            accumulation: Accumulation::Cumulative(window) | Accumulation::Instantaneous(window),
            ..
        } => last(window),
        _ => None,
    }
}
