//! Checks the parts of a property that depend on constants and on the model's type, before any
//! state is built.

use crate::ir::{
    Expr, Instance, Limit, Mean, Measure, ModelType, Names, NoVariables, Op, Query, Rewards, Window,
};
use crate::number::Real;
use crate::source::{Code, Failure, Fallible, Span};
use std::cmp::Ordering;
use std::collections::BTreeSet;

/// The first and last step of a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Steps {
    pub from: u64,
    pub to: Option<u64>,
}

impl Steps {
    pub const FOR_EVER: Steps = Steps { from: 0, to: None };

    pub fn of(window: &Window, names: &Names) -> Fallible<Steps> {
        let bad = |message: &str, label: String| {
            Failure::from(Code::BadBound.error(message).at(window.span, label))
        };
        // A time that falls between two steps is rounded into the window.
        let step = |limit: &Limit, inward: i64| -> Fallible<i64> {
            let value =
                limit.steps.real_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
            if value.sign() == Ok(Ordering::Less) {
                return Err(bad("a bound cannot be negative", format!("this is {value} steps")));
            }
            let op = if (inward > 0) == limit.strict { Op::Floor } else { Op::Ceil };
            let rounded = Expr::apply(op, [limit.steps.clone()], window.span);
            let whole =
                rounded.integer_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
            Ok(if limit.strict { whole.saturating_add(inward) } else { whole })
        };
        let from = window.from.as_ref().map_or(Ok(0), |limit| step(limit, 1))?;
        let to = window.to.as_ref().map(|limit| step(limit, -1)).transpose()?;
        match to {
            Some(to) if to < from => Err(bad(
                "no step lies within this bound",
                format!("it runs from step {from} to step {to}"),
            )),
            _ => Ok(Steps { from: from as u64, to: to.map(|to| to as u64) }),
        }
    }
}

/// A window of continuous time.
pub struct Times {
    pub from: Real,
    pub to: Option<Real>,
    /// Whether the moment 0 itself lies outside.
    pub starts_late: bool,
}

impl Times {
    pub fn of(window: &Window, names: &Names) -> Fallible<Times> {
        let bad = |message: &str, label: String| {
            Failure::from(Code::BadBound.error(message).at(window.span, label))
        };
        let time = |limit: &Limit| match limit
            .steps
            .real_in(&NoVariables)
            .map_err(|error| error.diagnostic(names))?
        {
            time if time.sign() == Ok(Ordering::Less) => {
                Err(bad("a bound cannot be negative", format!("this is {time}")))
            }
            time => Ok(time),
        };
        let from = window.from.as_ref().map_or(Ok(Real::integer(0)), time)?;
        let to = window.to.as_ref().map(time).transpose()?;
        let is_strict = |limit: &Option<Limit>| limit.as_ref().is_some_and(|limit| limit.strict);
        if let Some(to) = to.as_ref().filter(|to| {
            to.compare(&from)
                .is_ok_and(|order| order.is_lt() || (order.is_eq() && is_strict(&window.to)))
        }) {
            return Err(bad(
                "no time lies within this bound",
                format!("it runs from {from} to {to}"),
            ));
        }
        Ok(Times { starts_late: !from.is_zero() || is_strict(&window.from), from, to })
    }
}

/// The reward structures that the properties use.
pub fn rewards_of<'a>(
    properties: &[Expr],
    instance: &'a Instance,
) -> impl Iterator<Item = &'a Rewards> + use<'a> {
    used_rewards(properties, instance).into_iter().map(|index| &instance.rewards[index])
}

/// The properties, and the expressions of their rewards.
pub fn observed_by<'a>(
    properties: &'a [Expr],
    instance: &'a Instance,
) -> impl Iterator<Item = &'a Expr> {
    properties.iter().chain(rewards_of(properties, instance).flat_map(Rewards::expressions))
}

/// The reward structures that the properties ask about, from 0.
fn used_rewards(properties: &[Expr], instance: &Instance) -> BTreeSet<usize> {
    let mut used = BTreeSet::new();
    for property in properties {
        property.for_each_query(|query, _| {
            let numbers =
                query.measure.structures().into_iter().filter_map(|number| number.as_integer());
            used.extend(numbers.filter_map(|number| usize::try_from(number).ok()?.checked_sub(1)));
        });
    }
    used.retain(|&index| index < instance.rewards.len());
    used
}

/// Passes over operands that still hold open constants.
pub fn check_queries(
    properties: &[Expr],
    instance: &Instance,
    needs_directions: bool,
) -> Fallible<()> {
    let mut errors = Vec::new();
    for property in properties {
        property.for_each_query(|query, span| {
            let failure = check_query(query, span, instance, needs_directions).err();
            errors.extend(failure.into_iter().flat_map(|failure| failure.0))
        });
        errors.extend(super::instantiate::missing_variable(property, instance));
    }
    Failure::unless_clean(errors)
}

fn check_query(
    query: &Query,
    span: Span,
    instance: &Instance,
    needs_directions: bool,
) -> Fallible<()> {
    let names = &instance.names;
    let letter = query.measure.letter();
    if let Measure::Tradeoff(_) = query.measure {
        return super::paths::check_tradeoff(span, instance);
    }
    if letter != "E"
        && query.direction.is_none()
        && needs_directions
        && instance.model_type == ModelType::Mdp
    {
        let error = Code::NeedsDirection
            .error("the model has choices, so this value depends on how they are made")
            .at(span, "no single value")
            .help(format!(
                "ask for the greatest with `{letter}max`, or the least with `{letter}min`"
            ));
        return Err(error.into());
    }
    if letter != "E"
        && needs_directions
        && query.nature(instance.model_type).is_none()
        && instance.has_intervals()
    {
        let has_choices = instance.model_type == ModelType::Mdp;
        let (least, greatest) = if has_choices { ("maxmin", "maxmax") } else { ("min", "max") };
        let error = Code::NeedsDirection.error(
            "the model has intervals, so this value depends on where in them the probabilities lie",
        );
        return Err(error
            .at(span, "no single value")
            .help(format!(
                "ask for the least, as with `{letter}{least}`, or the greatest, as \
                 with `{letter}{greatest}`"
            ))
            .into());
    }
    if query.operands().iter().any(|operand| operand.has_constants) {
        return Ok(());
    }
    for window in &query.windows() {
        match window.is_continuous {
            true if letter == "E" => {
                let error = Code::BadBound.error("in continuous time, `A` and `E` take no bound");
                return Err(error
                    .at(window.span, "a path has no times of its own")
                    .help("use `P>0` or `P>=1`")
                    .into());
            }
            true => _ = Times::of(window, names)?,
            false => _ = Steps::of(window, names)?,
        }
    }
    super::paths::check_formulas(query, names)?;
    if let Measure::Mean(mean) = &query.measure {
        check_mean(mean, span, instance)?;
    }
    if let Some((_, limit)) = &query.threshold {
        let value = limit.real_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
        let above_one = matches!(letter, "P" | "S")
            && value.compare(&Real::integer(1)) == Ok(Ordering::Greater);
        if above_one || value.sign() == Ok(Ordering::Less) {
            let rule = if matches!(letter, "P" | "S") {
                "a probability lies between 0 and 1"
            } else {
                "a reward is 0 or more"
            };
            return Err(Code::BadBound
                .error(format!("the threshold {value} is out of range"))
                .at(limit.span, rule)
                .into());
        }
    }
    for number in query.measure.structures() {
        let value = number.integer_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
        let count = instance.rewards.len();
        if value < 1 || value > count as i64 {
            let error =
                Code::BadQuery.error(format!("there is no reward structure number {value}"));
            return Err(error
                .at(number.span, format!("they count from 1, and the model has {count}"))
                .into());
        }
    }
    Ok(())
}

/// The steps or the time that a mean is taken over. `None` in the long run.
pub fn duration(window: &Window, names: &Names) -> Fallible<Option<Real>> {
    Ok(match window.is_continuous {
        true => Times::of(window, names)?.to,
        false => Steps::of(window, names)?.to.map(|steps| Real::integer(steps as i64)),
    })
}

fn check_mean(mean: &Mean, span: Span, instance: &Instance) -> Fallible<()> {
    if duration(&mean.window, &instance.names)?.is_some_and(|time| time.is_zero()) {
        let error = Code::BadBound.error("a mean needs some time to be taken over");
        return Err(error.at(mean.window.span, "this leaves none").into());
    }
    if mean.frequency.is_some() && instance.has_intervals() {
        let error = Code::Unsupported.error("`Freq` is not supported in a model with intervals");
        return Err(error.at(span, "count the transitions with a reward instead").into());
    }
    Ok(())
}
