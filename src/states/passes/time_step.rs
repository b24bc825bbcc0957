//! Warns where a discrete step changes what a time or a rate means.

use super::Bindings;
use super::failure_modes::test_times;
use crate::ir::{Expr, FailureMode, Instance, Limit, Model, Op, Window};
use crate::number::{round_to_digits, show};
use crate::source::{Code, Diagnostic};

/// A step may lengthen a mean time by this share without a warning.
const TOLERATED_DISTORTION: f64 = 0.1;
const MOST_LABELS: usize = 5;

/// For each query about the very instant of a test, where other tools for fault trees differ.
pub fn bounds_on_tests(properties: &[Expr], instance: &Instance) -> Vec<Diagnostic> {
    let schedules = instance.schedules();
    let mut warnings = Vec::new();
    let mut look = |window: &Window| {
        let time = window.to.as_ref().filter(|_| window.is_instant())?.steps.as_real()?;
        let time = time.exact()?;
        schedules.iter().find(|schedule| {
            *time >= schedule.first && ((time - &schedule.first) / &schedule.period).is_integer()
        })?;
        let warning = Code::Ambiguous
            .warning("this is the instant of a test")
            .at(window.span, "the value is that just after it")
            .help("SCRAM gives the value just before; ask about a slightly earlier time for that");
        warnings.push(warning);
        Some(())
    };
    for property in properties {
        property.for_each_query(|query, _| _ = query.window().and_then(&mut look));
    }
    warnings
}

/// For each time bound of the properties that falls between two steps.
pub fn rounded_bounds(properties: &[Expr]) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for property in properties {
        let mut windows = Vec::new();
        property.for_each_query(|query, _| windows.extend(query.windows()));
        for window in windows.iter().filter(|window| !window.is_continuous) {
            let warning = |limit: &Option<Limit>, is_end: bool| {
                let steps = limit.as_ref()?.steps.as_real()?;
                let below = steps
                    .floor()
                    .ok()
                    .filter(|_| !steps.exact().is_some_and(|steps| steps.is_integer()))?;
                let taken = match is_end {
                    true => format!("the last step that counts is step {below}"),
                    false => {
                        format!("the first step that counts is step {}", below.saturating_add(1))
                    }
                };
                let warning = Code::RoundedBound.warning(format!("this time is {steps} steps"));
                let help = "choose a `time_step` that divides the time";
                Some(warning.at(window.span, taken).help(help))
            };
            warnings
                .extend(warning(&window.from, false).into_iter().chain(warning(&window.to, true)));
        }
    }
    warnings
}

/// Of the steps between two tests, the first sees no failure. So with n of them, a mean comes out too
/// low by an n-th or more.
pub fn is_coarse_against_tests(steps_between_tests: f64) -> bool {
    steps_between_tests * TOLERATED_DISTORTION < 1.0
}

pub fn coarse_against_tests(model: &Model, bindings: &Bindings) -> Option<Diagnostic> {
    let label = |mode: &FailureMode| {
        let [period, _] = test_times(mode, model, bindings).filter(|_| !model.is_continuous())?;
        let steps = period.as_real().map(|steps| steps.to_f64());
        let steps = steps.filter(|&steps| steps >= 1.0 && is_coarse_against_tests(steps))?;
        let name = &model.names.variables[mode.variable.0].name;
        let percent = show(round_to_digits(100.0 / steps, 2));
        let label = format!("the steps miss {percent}% of the time for which `{name}` is failed");
        Some((period.span, label))
    };
    let warning =
        Code::CoarseStep.warning("the time step is coarse against a test interval")
            .help("a step of a hundredth of the interval keeps this near 1%, and `time_step := continuous;` has no such error");
    let labels = model.failure_modes.iter().filter_map(label).take(MOST_LABELS);
    let warning = labels.fold(warning, |warning, (span, label)| warning.at(span, label));
    warning.span().is_some().then_some(warning)
}

/// An event with the rate r happens in a step of length h with the probability 1 - exp(-rh). Its
/// mean time is then h / (1 - exp(-rh)) in place of 1 / r.
pub fn coarse_step(model: &Model, bindings: &Bindings) -> Option<Diagnostic> {
    let time_step = model.time_step.as_ref().filter(|_| !model.is_continuous())?;
    let mut distorted = Vec::new();
    for mode in &model.failure_modes {
        for (rate, event) in mode.law.rates().into_iter().zip(["failure", "repair"]) {
            let Some(per_step) = bindings.apply(&rate.with(Op::Product, time_step)).as_real()
            else {
                continue;
            };
            let distortion = per_step.to_f64() / -(-per_step.to_f64()).exp_m1() - 1.0;
            if distortion > TOLERATED_DISTORTION {
                let name = &model.names.variables[mode.variable.0].name;
                let percent = show(round_to_digits(100.0 * distortion, 2));
                let label = format!(
                    "in steps, the mean time to the {event} of `{name}` is {percent}% too long"
                );
                distorted.push((distortion, rate.span, label));
            }
        }
    }
    distorted.sort_by(|a, b| b.0.total_cmp(&a.0));
    let warning = Code::CoarseStep.warning("the time step is coarse against a rate")
        .help("a step of a fiftieth of the shortest mean time keeps this near 1%, and `time_step := continuous;` has no such error");
    let labels = distorted.into_iter().take(MOST_LABELS);
    let warning = labels.fold(warning, |warning, (_, span, label)| warning.at(span, label));
    warning.span().is_some().then_some(warning)
}
