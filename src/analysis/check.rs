//! Validates a whole model.

use super::coverage::LikelyStates;
use super::run::Bound;
use super::{Findings, Run};
use crate::engine::{HOPELESS, Size, least_states};
use crate::explore::{Request, explore};
use crate::ir::{Instance, Model, ModelType, Module, Rewards};
use crate::limits::EngineKind;
use crate::passes::{check_queries, instantiate, missing_values, open_constants};
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible, Severity, Sources, Span};
use std::sync::Arc;

/// With constants still open, does what it can and notes what it skipped.
pub(crate) fn check(run: &mut Run<'_>, sources: &Sources, max_order: Option<u32>) -> Fallible<()> {
    let model = run.model;
    let limits = run.limits;
    let has_choices = model
        .modules
        .iter()
        .flat_map(|module| &module.commands)
        .any(|command| command.choices.len() > 1);
    run.findings.summary.model_type =
        model.declared_type.or(Some(if has_choices { ModelType::Mdp } else { ModelType::Dtmc }));

    let goals =
        model.objectives.iter().map(|objective| &objective.value).chain(&model.requirements);
    let Bound { bindings, properties: goals } =
        run.bind(&goals.cloned().collect::<Vec<_>>(), |_| false)?;
    let Findings { summary, diagnostics } = &mut *run.findings;
    let in_intervals = |instance: &Instance| {
        if instance.has_intervals() {
            open_constants(instance.weights())
        } else {
            Default::default()
        }
    };
    let instance = match instantiate(model, &bindings, in_intervals) {
        Err(failure) if failure.has(Code::OpenConstant) => {
            diagnostics.extend(
                failure
                    .0
                    .into_iter()
                    .map(|missing| skipped("the states were not explored", missing)),
            );
            return Ok(());
        }
        instance => instance?,
    };
    summary.model_type = Some(instance.model_type);

    check_queries(&goals, &instance, true)?;

    let open = open_constants(
        instance.weights().chain(instance.rewards.iter().flat_map(Rewards::expressions)),
    );
    if !open.is_empty() {
        let note =
            skipped("some probabilities or rewards were not checked", missing_values(model, &open));
        diagnostics.push(note.note("a branch whose probability is open counts as possible"));
    }
    let labels = instance
        .rewards
        .iter()
        .flat_map(|rewards| &rewards.items)
        .any(|item| item.action.is_some());
    let modes = || model.failure_modes.iter().map(|mode| mode.variable).collect();
    let most_true = max_order.map(|order| (modes(), order));
    let request = Request { labels, coverage: true, most_true, ..Request::default() };
    let instance = Arc::new(instance);
    let likely = LikelyStates::new(&instance)
        .filter(|_| max_order.is_none() && limits.engine != Some(EngineKind::Explicit));
    if let Some(likely) = &likely
        && (limits.engine.is_some() || least_states(&instance, limits)? > HOPELESS)
    {
        return likely.validate(limits, run.findings);
    }
    let mut space = match (explore(&instance, &request, limits), likely) {
        (Err(failure), Some(likely)) if failure.cause() == Cause::Limit => {
            likely.validate(limits, run.findings)?;
            return Err(failure);
        }
        (built, _) => built?,
    };
    summary.size = Some(Size::of(&space));
    diagnostics.append(&mut space.warnings);
    if max_order.is_none() {
        diagnostics.extend(never_enabled(model, &instance, &space.taken, sources));
    }

    let mut failures: Vec<Failure> = Vec::new();
    for label in model
        .labels
        .iter()
        .map(|label| bindings.apply(label))
        .filter(|label| !label.has_constants && !label.needs_model)
    {
        failures.extend(space.satisfying(&label).err());
    }
    for rewards in instance
        .rewards
        .iter()
        .filter(|rewards| rewards.items.iter().all(|item| !item.guard.has_constants))
    {
        limits.poll()?;
        failures.extend(space.rewards(rewards, true).err());
    }
    Failure::unless_clean(failures.into_iter().flat_map(|failure| failure.0).collect())
}

/// A text that has copies or instances is of use if any of them takes it. An `else` is a
/// precaution.
fn never_enabled(
    model: &Model,
    instance: &Instance,
    taken: &[Span],
    sources: &Sources,
) -> Vec<Diagnostic> {
    const MOST_WARNINGS: usize = 20;
    let mut seen: hashbrown::HashSet<Span> =
        taken.iter().map(|&span| sources.original(span)).collect();
    let is_written = |module: &&Module| {
        module.failure_mode.is_none()
            && model.routes.iter().all(|routes| routes[0].span != module.span)
    };
    let commands = instance
        .modules
        .iter()
        .filter(is_written)
        .flat_map(|module| &module.commands)
        .filter(|command| !command.fallback);
    let guards = commands.map(|command| sources.original(command.guard.span));
    let idle =
        guards.filter(|&guard| !sources.file(guard.file).is_built_in() && seen.insert(guard));
    let warning = |guard| {
        Diagnostic::warning(Code::NeverEnabled, "this command is never enabled")
            .at(guard, "no reachable state can take it")
    };
    idle.take(MOST_WARNINGS).map(warning).collect()
}

fn skipped(what: &str, missing: Diagnostic) -> Diagnostic {
    Diagnostic {
        severity: Severity::Note,
        code: Code::Skipped,
        message: format!("{what}, because {}", missing.message),
        ..missing
    }
}
