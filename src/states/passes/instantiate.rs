//! Picks one member of a model's family: chooses the alternatives, fills in the constants, expands
//! the failure modes.

use super::Bindings;
use super::failure_modes::{self, Tests};
use crate::ir::{
    ActionId, Alternative, ConstId, Declaration, Definition, Domain, Expr, FailureLaw, FailureMode,
    Group, Instance, Kind, Model, ModelType, NoVariables, Op, Part, Range, Slot, Type,
};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Failure, Fallible, Span, quoted};
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Open constants with a place where each is needed.
pub type OpenConstants = BTreeMap<ConstId, Span>;

pub fn open_constants<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> OpenConstants {
    let mut open = OpenConstants::new();
    for expr in exprs.into_iter().filter(|expr| expr.has_constants) {
        expr.for_each_constant(|constant, span| {
            open.entry(constant).or_insert(span);
        });
    }
    open
}

/// The error for constants that are needed and have no value.
pub fn missing_values(model: &Model, open: &OpenConstants) -> Diagnostic {
    let mut constants = open.keys().map(|id| &model.constants[id.0]);
    if let Some(statistic) =
        constants.find(|constant| matches!(constant.definition, Definition::Statistic(_)))
    {
        let error = Code::OpenConstant.error("a percentile or confidence bound has no value here");
        return error
            .at(statistic.span, "this may stand only in the goals of `optimize` and `sweep`")
            .help("for one design, use `samlc uncertainty` or `samlc confidence`");
    }
    let is_unobserved = |group: &&Group| {
        group.is_unobserved() && group.outcomes.iter().any(|id| open.contains_key(id))
    };
    if let Some(group) = model.groups.iter().find(is_unobserved) {
        return Code::OpenConstant
            .error(format!("`{}` has never been observed", group.name))
            .at(group.span, "its counts are all 0, so there are no frequencies")
            .help("give counts here or with `--observations`; `samlc confidence` can do without");
    }
    let name = |id: &ConstId| &model.names.constants[id.0];
    let example = |id: &ConstId| match (&model.constants[id.0].definition, model.constants[id.0].ty)
    {
        (Definition::Design(Domain::Alternatives(names)), _) => {
            format!("{}={}", name(id), names.join("|"))
        }
        (_, Type::Bool) => format!("{}=true|false", name(id)),
        _ => format!("{}=...", name(id)),
    };
    let verb = if open.len() == 1 { "has" } else { "have" };
    let error = Code::OpenConstant
        .error(format!("{} {verb} no value", quoted(open.keys().map(name), "and")));
    let error = open
        .keys()
        .take(5)
        .fold(error, |error, id| error.at(model.constants[id.0].span, "left open here"));
    error.help(format!(
        "add `--const {}`",
        open.keys().take(12).map(example).collect::<Vec<_>>().join(",")
    ))
}

/// Constants may stay open in weights and rewards. Those that the structure needs are an
/// `OpenConstant` error, which also names `also_needed`, so that one message lists them all.
pub fn instantiate(
    model: &Model,
    bindings: &Bindings,
    also_needed: impl Fn(&Instance) -> OpenConstants,
) -> Fallible<Instance> {
    let (instance, mut open) = instantiate_open(model, bindings)?;
    open.extend(also_needed(&instance));
    if open.is_empty() { Ok(instance) } else { Err(missing_values(model, &open).into()) }
}

/// The instance is whole only if its structure needs none of the constants that come with it.
pub fn instantiate_open(model: &Model, bindings: &Bindings) -> Fallible<(Instance, OpenConstants)> {
    let mut rewriter = bindings.rewriter();
    let mut fold = |expr: &mut Expr| *expr = rewriter.rewrite(expr);
    let mut open = OpenConstants::new();
    let mut is_chosen = |alternative: Option<Alternative>, span: Span| {
        let exists = model.members.get(&span.file).map(|exists| bindings.apply(exists));
        open.extend(open_constants(&exists));
        exists.is_none_or(|exists| exists.as_integer() == Some(1))
            && alternative.is_none_or(|Alternative { selector, index }| {
                match bindings.get(selector).and_then(Expr::as_integer) {
                    Some(chosen) => chosen as usize == index,
                    None => {
                        open.insert(selector, model.constants[selector.0].span);
                        false
                    }
                }
            })
    };

    let mut instance = Instance {
        names: Arc::new(model.names.clone()),
        model_type: ModelType::Dtmc,
        settles: model.is_continuous(),
        slots: vec![None; model.names.variables.len()],
        modules: Vec::new(),
        syncs: model.syncs.clone(),
        init: model.init.clone(),
        rewards: model.rewards.clone(),
        divisions: bindings.apply_all(&model.divisions),
    };
    let mut positions = Vec::new();
    for module in &model.modules {
        let chosen = is_chosen(module.alternative, module.span);
        positions.push(chosen.then_some(instance.modules.len()));
        instance.modules.extend(chosen.then(|| module.clone()));
    }
    let place = |declared: &Declaration| model.names.variables[declared.variable.0].span;
    let mut declarations = model.declarations.clone();
    declarations.retain(|declared| is_chosen(declared.alternative, place(declared)));
    for sync in &mut instance.syncs {
        let moved = |part: &Part| Some(Part { module: positions[part.module]?, ..*part });
        sync.parts = sync.parts.iter().filter_map(moved).collect();
    }
    let mut errors = check_times(model, bindings);
    let exists = |mode: &&FailureMode| is_chosen(None, model.names.variables[mode.variable.0].span);
    for mode in Vec::from_iter(model.failure_modes.iter().filter(exists)) {
        let times = failure_modes::test_times(mode, model, bindings);
        open.extend(open_constants(times.iter().flatten()));
        let times =
            times.filter(|times| errors.is_empty() && times.iter().all(|time| !time.has_constants));
        let tests = times
            .and_then(|time| Tests::at(&time, model).map_err(|error| errors.push(*error)).ok());
        if let Some(module) = failure_modes::expand(mode, model, tests) {
            let action = ActionId::UNNAMED;
            let steps = module.commands.iter().any(|command| command.action == action);
            instance.syncs[0]
                .parts
                .extend(steps.then_some(Part { module: instance.modules.len(), action }));
            instance.modules.push(module);
        }
        for variable in [mode.variable].into_iter().chain(mode.memory) {
            instance.slots[variable.0] = Some(Slot::FLAG);
        }
    }

    let mut has_choices = false;
    for command in instance.modules.iter_mut().flat_map(|module| &mut module.commands) {
        has_choices |= command.choices.len() > 1;
        fold(&mut command.guard);
        for branch in command.choices.iter_mut().flat_map(|choice| &mut choice.branches) {
            std::iter::once(&mut branch.weight).chain(&mut branch.upper).for_each(&mut fold);
            branch.assignments.iter_mut().for_each(|assignment| fold(&mut assignment.value));
        }
    }
    instance.model_type =
        model.declared_type.unwrap_or(if has_choices { ModelType::Mdp } else { ModelType::Dtmc });
    let reward_items = instance.rewards.iter_mut().flat_map(|rewards| &mut rewards.items);
    reward_items
        .flat_map(|item| [&mut item.guard, &mut item.value])
        .chain(&mut instance.init)
        .for_each(&mut fold);
    declarations
        .iter_mut()
        .flat_map(|declared| [&mut declared.low, &mut declared.high, &mut declared.init])
        .for_each(&mut fold);

    errors.extend(super::architecture::check(model, bindings));
    for declaration in &declarations {
        let needed = open_constants([&declaration.low, &declaration.high, &declaration.init]);
        if needed.is_empty() {
            instance.slots[declaration.variable.0] =
                slot(model, declaration).map_err(|error| errors.push(*error)).ok();
        }
        open.extend(needed);
    }
    if open.is_empty() && errors.is_empty() && !model.members.is_empty() {
        let rewards = instance.rewards.iter().flat_map(|rewards| &rewards.items);
        let rewards = rewards.filter(|item| item.guard.as_integer() != Some(0));
        let earned = rewards.flat_map(|item| [&item.guard, &item.value]);
        let mut read = instance.structure().chain(instance.weights()).chain(earned);
        errors.extend(read.find_map(|expr| missing_variable(expr, &instance)));
    }
    Failure::unless_clean(errors)?;
    open.extend(open_constants(instance.structure()));
    Ok((instance, open))
}

/// The error for the first variable that an expression reads, and that the design lacks.
pub(super) fn missing_variable(expr: &Expr, instance: &Instance) -> Option<Diagnostic> {
    let mut missing = None;
    expr.for_each_variable(|variable, span| {
        missing = missing.or(instance.slots[variable.0].is_none().then_some((variable, span)))
    });
    let (variable, span) = missing?;
    let name = &instance.names.variables[variable.0].name;
    let error = match name.contains('[') {
        true => Code::BadArray.error(format!("this design has no `{name}`")),
        false => {
            Code::BadAlternative.error(format!("the chosen alternative does not declare `{name}`"))
        }
    };
    Some(error.at(span, "read here"))
}

fn slot(model: &Model, declaration: &Declaration) -> Result<Slot, Box<Diagnostic>> {
    let value = |expr: &Expr| {
        expr.integer_in(&NoVariables).map_err(|error| Box::new(error.diagnostic(&model.names)))
    };
    let low = value(&declaration.low)?;
    let high = value(&declaration.high)?;
    let init = value(&declaration.init)?;
    let name = &model.names.variables[declaration.variable.0].name;
    let range_span = declaration.low.span.to(declaration.high.span);
    let error = if low > high {
        Code::BadRange
            .error(format!("the range of `{name}` is empty"))
            .at(range_span, format!("it runs from {low} down to {high}"))
    } else if high.abs_diff(low) >= 1 << 62 {
        Code::BadRange
            .error(format!("the range of `{name}` is too wide"))
            .at(range_span, "it may hold up to 2^62 values")
    } else if init < low || init > high {
        Code::OutOfRange
            .error(format!("`{name}` starts at {init}, outside its range {low}..{high}"))
            .at(declaration.init.span, "the initial value")
    } else {
        return Ok(Slot { range: Range { low, high }, init });
    };
    Err(Box::new(error))
}

/// An expression, and what each `c ? a : b` in it chooses between.
fn alternatives(expr: &Expr) -> Vec<Expr> {
    let mut found = vec![expr.clone()];
    expr.walk(&mut |part| {
        if let Kind::Apply(Op::Conditional, operands) = &part.kind {
            found.extend_from_slice(&operands[1..]);
        }
        part.has_variables && part.ty.is_number()
    });
    found
}

/// A bad time step or rate would otherwise surface as a puzzling probability.
fn check_times(model: &Model, bindings: &Bindings) -> Vec<Diagnostic> {
    let sign = |expr: &Expr| bindings.apply(expr).as_real().and_then(|value| value.sign().ok());
    let mut errors = Vec::new();
    if let Some(time_step) =
        model.time_step.as_ref().filter(|step| sign(step).is_some_and(Ordering::is_le))
    {
        errors.push(
            Code::BadTime.error("the time step must be positive").at(time_step.span, "this is not"),
        );
    }
    for mode in &model.failure_modes {
        if let FailureLaw::PerTime { latent: Some(time), .. } = &mode.law
            && sign(time) == Some(Ordering::Less)
        {
            let error = Code::BadTime.error("a latent time is negative");
            errors.push(error.at(time.span, "a time is 0 or more"));
        }
        if let FailureLaw::AtStart { probability }
        | FailureLaw::PerTime { initially: Some(probability), .. }
        | FailureLaw::PerTime { share: Some((_, probability)), .. } = &mode.law
            && let Some(value) = bindings.apply(probability).as_real()
            && (value.sign() == Ok(Ordering::Less)
                || value.compare(&Real::integer(1)) == Ok(Ordering::Greater))
        {
            let message = format!(
                "the probability of `{}` is {value}",
                model.names.variables[mode.variable.0].name
            );
            let error = Code::BadProbability.error(message);
            errors.push(error.at(probability.span, "a probability lies from 0 to 1"));
        }
        if let FailureLaw::PerTime { phases: Some((_, last)), .. } = &mode.law
            && sign(last) == Some(Ordering::Less)
        {
            let error = Code::BadFailureMode.error("a life has at least one phase");
            errors.push(error.at(last.span, "this is less"));
        }
        let mut rates = Vec::from_iter(mode.law.rates().into_iter().cloned());
        // A tree's states are not validated, and its gates make each rate depend on them.
        if model.is_translated {
            rates = rates.iter().flat_map(|rate| alternatives(&bindings.apply(rate))).collect();
        }
        for rate in rates.iter().filter(|rate| sign(rate) == Some(Ordering::Less)).take(1) {
            let message =
                format!("a rate of `{}` is negative", model.names.variables[mode.variable.0].name);
            errors.push(Code::BadFailureMode.error(message).at(rate.span, "a rate is 0 or more"));
        }
    }
    errors
}
