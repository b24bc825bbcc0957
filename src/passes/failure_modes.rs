//! Turns a failure mode into the module that it abbreviates.

use crate::ir::{
    ActionId, Assignment, Branch, Command, Distribution, Expr, FailureMode, Kind, Model, Module,
    Op, Trial, Type,
};

pub(super) fn expand(mode: &FailureMode, model: &Model) -> Option<Module> {
    let declared = &model.names.variables[mode.variable.0];
    let span = declared.span;
    let failed = Expr::new(Kind::Variable(mode.variable), Type::Bool, span);
    let becomes = |weight: Expr, value: bool| Branch {
        weight,
        upper: None,
        assignments: vec![Assignment {
            variable: mode.variable,
            value: Expr::boolean(value, span),
            span,
        }],
    };
    let surely = |value: bool| vec![becomes(Expr::integer(1, span), value)];

    let within_a_step = |rate: &Expr, value: bool| {
        let time_step = model.time_step.clone().unwrap_or_else(|| Expr::invalid(span));
        let [some, none] = rate.with(Op::Product, &time_step).chances_of_an_event();
        vec![becomes(some, value), becomes(none, !value)]
    };
    let working = if mode.persistent { failed.not() } else { Expr::boolean(true, span) };
    let (tried, trial, otherwise) = match &mode.trial {
        Trial::Never => return None,
        Trial::PerTime { rate, repair_rate } => (
            working,
            within_a_step(rate, true),
            repair_rate.as_ref().map_or_else(|| surely(true), |rate| within_a_step(rate, false)),
        ),
        Trial::PerDemand { demand, probability } => {
            let negated = Expr::apply(Op::Negate, [probability.clone()], probability.span);
            let complement = Expr::integer(1, probability.span).with(Op::Sum, &negated);
            let idle = if mode.persistent {
                vec![Branch {
                    weight: Expr::integer(1, span),
                    upper: None,
                    assignments: Vec::new(),
                }]
            } else {
                surely(false)
            };
            (
                working.with(Op::And, demand),
                vec![becomes(probability.clone(), true), becomes(complement, false)],
                idle,
            )
        }
    };
    let command = |guard: Expr, fallback: bool, branches: Vec<Branch>| Command {
        action: ActionId::UNNAMED,
        guard,
        fallback,
        choices: vec![Distribution { branches, weighted: false, span }],
    };
    let commands =
        vec![command(tried, false, trial), command(Expr::boolean(true, span), true, otherwise)];
    Some(Module {
        name: declared.name.clone(),
        span,
        commands,
        one_guard: true,
        failure_mode: Some(mode.variable),
        alternative: None,
    })
}
