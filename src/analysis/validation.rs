//! Validates a whole model.

use super::coverage::LikelyStates;
use super::proof::{Claim, MOST_TIMED_STATES, Proof};
use super::run::Bound;
use super::{Findings, Run};
use crate::engine::{
    BROAD, FIRST_CHECKPOINT, FULL_EFFORT, HOPELESS, RIVAL_EFFORT, Size, least_states, refusal,
    unless_outrun,
};
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{Expr, Instance, Model, ModelType, Module, Rewards};
use crate::limits::{EngineKind, Limits};
use crate::passes::{check_queries, instantiate, missing_values, open_constants};
use crate::source::{Cause, Code, Diagnostic, Failure, Fallible, Severity, Sources, Span};
use std::sync::Arc;

/// With constants still open, does what it can and notes what it skipped.
pub fn check(run: &mut Run<'_>, sources: &Sources, max_order: Option<u32>) -> Fallible<()> {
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
    let conditions = model.labels.iter().map(|label| bindings.apply(label));
    let conditions: Vec<Expr> =
        conditions.filter(|own| !own.has_constants && !own.needs_model).collect();
    let guards = instance.modules.iter().flat_map(|own| &own.commands).map(|own| own.guard.span);
    let origins = Arc::new(guards.map(|span| (span, sources.original(span))).collect());
    let claim = Claim { instance: instance.clone(), labels: conditions.clone(), origins };
    let mut space = match validate(claim, &request, limits, run.findings)? {
        Validated::Built(space) => space,
        Validated::Proved(Proof { states, taken, warnings }) => {
            run.findings.summary.is_proved = true;
            run.findings.summary.reachable = states;
            run.findings.diagnostics.extend(warnings);
            run.findings.diagnostics.extend(never_enabled(model, &instance, &taken, sources));
            return Ok(());
        }
        Validated::Likely => return Ok(()),
    };
    let Findings { summary, diagnostics } = &mut *run.findings;
    summary.size = Some(Size::of(&space));
    diagnostics.append(&mut space.warnings);
    if max_order.is_none() {
        diagnostics.extend(never_enabled(model, &instance, &space.taken, sources));
    }

    let mut failures: Vec<Failure> = Vec::new();
    failures.extend(conditions.iter().filter_map(|label| space.satisfying(label).err()));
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

/// How the states were looked at.
enum Validated {
    Built(Box<StateSpace>),
    Proved(Proof),
    Likely,
}

/// Builds the states if they are few enough, since only that counts the transitions. Failing that
/// it tries a proof on sets of states, and last the likely states.
fn validate(
    claim: Claim,
    request: &Request,
    limits: &Limits,
    findings: &mut Findings,
) -> Fallible<Validated> {
    let instance = &claim.instance.clone();
    let build = |limits: &Limits| explore(instance, request, limits).map(Box::new);
    if request.most_true.is_some() || limits.engine == Some(EngineKind::Explicit) {
        return build(limits).map(Validated::Built);
    }
    let least = least_states(instance, limits)?;
    if instance.is_timed() {
        return validate_timed(&claim, request, least, limits, findings);
    }
    let is_hopeless = least > limits.large_from(HOPELESS);
    match limits.engine {
        Some(EngineKind::Partial) => {}
        None if !is_hopeless => {}
        forced => match (claim.prove(false, FULL_EFFORT, limits)?, forced) {
            (Ok(proof), _) => return Ok(Validated::Proved(proof)),
            (Err(reason), Some(_)) => {
                return Err(refusal(EngineKind::Symbolic, reason.reason()).into());
            }
            (Err(_), None) => {}
        },
    }
    let likely = LikelyStates::new(instance);
    if let Some(likely) = likely.as_ref().filter(|_| is_hopeless || limits.engine.is_some()) {
        return likely.validate(limits, findings).map(|()| Validated::Likely);
    }
    let plain = limits.clone();
    let may_be_hopeless = !is_hopeless && 2_f64.powi(instance.bits() as i32) > HOPELESS;
    let rival = move || {
        let counted =
            may_be_hopeless.then(|| claim.prove(true, RIVAL_EFFORT, &plain)).transpose()?;
        Ok(match counted {
            Some(Ok(proof)) => {
                Some(proof).filter(|own| own.states > Some((HOPELESS as u64).into()))
            }
            // States that are too many even to count on diagrams are not worth building.
            Some(Err(_)) if least > BROAD => claim.prove(false, FULL_EFFORT, &plain)?.ok(),
            _ => None,
        })
    };
    match (unless_outrun(FIRST_CHECKPOINT, limits, rival, build), likely) {
        (Err(failure), Some(likely)) if failure.cause() == Cause::Limit => {
            likely.validate(limits, findings)?;
            Err(failure)
        }
        (built, _) => Ok(built?.map_or_else(Validated::Proved, Validated::Built)),
    }
}

/// Builds the states if they are few. Failing that it goes part by part, and last it looks at the
/// likely states.
fn validate_timed(
    claim: &Claim,
    request: &Request,
    least: f64,
    limits: &Limits,
    findings: &mut Findings,
) -> Fallible<Validated> {
    let instance = &claim.instance;
    let is_large = |result: &Fallible<Validated>| {
        result.as_ref().is_err_and(|own| own.cause() == Cause::Limit)
    };
    let build =
        |limits: &Limits| Ok(Validated::Built(Box::new(explore(instance, request, limits)?)));
    let few = &limits.with_at_most_states(limits.large_from(BROAD) as usize);
    let mut tried =
        (least <= limits.large_from(BROAD) && limits.engine.is_none()).then(|| build(few));
    if tried.as_ref().is_none_or(is_large) && limits.engine != Some(EngineKind::Partial) {
        tried =
            claim.prove_by_parts(request, limits).map(|own| own.map(Validated::Proved)).transpose();
    }
    match (tried, LikelyStates::new(instance)) {
        (Some(tried), _) if !is_large(&tried) => tried,
        (_, Some(likely)) if least > MOST_TIMED_STATES || limits.engine.is_some() => {
            likely.validate(limits, findings).map(|()| Validated::Likely)
        }
        _ => build(limits),
    }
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
