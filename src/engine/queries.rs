//! For engines that answer each query in the initial state alone: the queries of a property, and
//! what it comes to once they have values.

use crate::check::Verdict;
use crate::ir::{Expr, Instance, Kind, Names, NoVariables, Query, Type, Valuation, Value, VarId};
use crate::number::{Fault, Real};
use crate::settings::EngineKind;
use crate::source::{Code, Diagnostic, Fallible};

/// Why an engine declines, as the end of a sentence.
pub type Refusal = &'static str;

/// The error for an engine that is forced, and declines.
pub fn refusal(engine: EngineKind, reason: Refusal) -> Diagnostic {
    let message = format!("the {} engine cannot answer this: {reason}", engine.name());
    Code::Usage.error(message).help("leave out `--engine`")
}

/// Only a build knows the first state of a timed model.
pub(super) fn check_start(instance: &Instance, properties: &[Expr]) -> Result<(), Refusal> {
    match properties.iter().any(Expr::reads_first_state) && instance.is_timed() {
        true => Err("a variable outside every query needs the first states"),
        false => Ok(()),
    }
}

/// The queries of a property, each once. None may hold another.
pub(super) fn plain_queries(property: &Expr) -> Result<Vec<Expr>, Refusal> {
    let mut found: Vec<Expr> = Vec::new();
    let mut refusal = None;
    property.walk(&mut |part| {
        match &part.kind {
            Kind::Filter(_) | Kind::Builtin(_) => {
                refusal = Some("a filter or a built-in label needs every state")
            }
            Kind::Query(query) if query.measure.needs_automaton() => {
                refusal = Some("LTL, a reward bound, a condition or a trade-off needs every state")
            }
            Kind::Query(query) if query.operands().iter().any(|operand| operand.needs_model) => {
                refusal = refusal.or(Some("a nested query needs every state"))
            }
            Kind::Query(_) if found.iter().any(|known| known.address() == part.address()) => {}
            Kind::Query(_) => found.push(part.clone()),
            _ => return part.needs_model,
        }
        false
    });
    refusal.map_or(Ok(found), Err)
}

/// The number itself, or whether it meets the query's threshold. `None` if it is too close to tell.
pub(super) fn value_of(query: &Query, number: Real, names: &Names) -> Fallible<Option<Value>> {
    let Some((comparison, limit)) = &query.threshold else { return Ok(Some(Value::Real(number))) };
    let limit = limit.real_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
    Ok(comparison.decide(number.orderings(&limit)).map(|holds| Value::Int(holds.into())))
}

/// The initial state, with the value of each query there.
struct Start<'a> {
    instance: &'a Instance,
    values: &'a [(&'a Expr, Value)],
}

impl Valuation for Start<'_> {
    fn variable(&self, variable: VarId) -> i64 {
        self.instance.variable(variable)
    }

    fn external(&self, expr: &Expr) -> Option<Value> {
        let known = self.values.iter().find(|(query, _)| query.address() == expr.address());
        known.map(|(_, value)| value.clone())
    }
}

pub(super) fn verdict(
    property: &Expr,
    instance: &Instance,
    values: &[(&Expr, Value)],
) -> Fallible<Verdict> {
    let names = &instance.names;
    Ok(match (property.evaluate(&Start { instance, values }), property.ty) {
        (Ok(Value::Int(value)), Type::Bool) => Verdict::Bool(value != 0),
        (Ok(Value::Int(value)), Type::Symbol) => Verdict::Symbol(names.value(property.ty, value)),
        (Ok(Value::Int(value)), _) => Verdict::Int(value),
        (Ok(Value::Real(number)), _) => Verdict::Number(number),
        (Err(error), _) if error.fault == Fault::Undecided => Verdict::Undecided,
        (Err(error), _) => return Err(error.diagnostic(names).into()),
    })
}
