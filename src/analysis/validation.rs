//! Validates a whole model.

use super::coverage::Coverage;
use super::proof::{Claim, Proof};
use super::run::Bound;
use super::{Findings, Run};
use crate::diagram::Effort;
use crate::engine::planner::{
    Attempt, Features, INTRACTABLE, LARGE, Method, Methods, Outcome, Task, execute, plan,
};
use crate::engine::{Size, least_states};
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{Expr, Instance, Model, ModelType, Module, Rewards};
use crate::limits::Limits;
use crate::passes::{check_queries, instantiate, missing_values, open_constants};
use crate::source::{Code, Diagnostic, Failure, Fallible, Severity, Sources, Span};
use std::sync::Arc;

/// With constants still open, does what it can and notes what it skipped.
pub fn check(run: &mut Run<'_>, sources: &Sources, max_order: Option<u32>) -> Fallible<()> {
    let model = run.model;
    let limits = run.limits;
    let mut commands = model.modules.iter().flat_map(|module| &module.commands);
    let has_choices = commands.any(|command| command.choices.len() > 1);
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
            let note = |missing| skipped("the states were not explored", missing);
            diagnostics.extend(failure.0.into_iter().map(note));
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
    let mut items = instance.rewards.iter().flat_map(|rewards| &rewards.items);
    let labels = items.any(|item| item.action.is_some());
    let modes = || model.failure_modes.iter().map(|mode| mode.variable).collect();
    let most_true = max_order.map(|order| (modes(), order));
    let request = Request { labels, coverage: true, most_true, ..Request::default() };
    let instance = Arc::new(instance);
    let conditions = model.labels.iter().map(|label| bindings.apply(label));
    let conditions: Vec<Expr> =
        conditions.filter(|condition| !condition.has_constants && !condition.needs_model).collect();
    let guards = instance.commands().map(|command| command.guard.span);
    let origins = guards.map(|span| (span, sources.original(span))).collect();
    let claim = Claim {
        instance: instance.clone(),
        labels: conditions.clone(),
        origins,
        request,
        settings: run.settings,
    };
    let task = if max_order.is_some() { Task::Graph } else { Task::Validation };
    let execution = execute(plan(task, &Features::of(&instance), run.settings), claim, limits)?;
    run.findings.diagnostics.extend(run.settings.explain.then(|| execution.explanation()));
    let overflow = execution.overflow();
    let mut space = match execution.output {
        Validated::Built(space) => space,
        Validated::Proved(Proof { states, taken, warnings }) => {
            run.findings.summary.is_proved = true;
            run.findings.summary.reachable = states;
            run.findings.diagnostics.extend(warnings);
            run.findings.diagnostics.extend(never_enabled(model, &instance, &taken, sources));
            return Ok(());
        }
        Validated::Likely(coverage) => {
            coverage.report(instance.model_type, run.findings);
            return limits.poll().and(overflow.map_or(Ok(()), Err));
        }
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
pub(super) enum Validated {
    Built(Box<StateSpace>),
    Proved(Proof),
    Likely(Coverage),
}

impl Methods for Claim {
    type Output = Validated;

    fn least_states(&self, _: Method, limits: &Limits) -> Fallible<f64> {
        least_states(&self.instance, self.settings, limits)
    }

    fn run(&self, attempt: &Attempt, limits: &Limits) -> Fallible<Outcome<Validated>> {
        let Claim { instance, request, settings, .. } = self;
        Ok(match attempt.method {
            Method::Build => {
                Outcome::Done(Validated::Built(explore(instance, request, limits)?.into()))
            }
            Method::Parts => self.prove_by_parts(limits)?.map(Validated::Proved).into(),
            Method::LikelyStates => {
                Coverage::of(instance, *settings, limits)?.map(Validated::Likely).into()
            }
            Method::Search => match self.prove(false, attempt.effort(), limits)? {
                Ok(proof) => Outcome::Done(Validated::Proved(proof)),
                Err(refusal) => Outcome::Declined(refusal.reason()),
            },
            Method::Count => {
                self.prove_if_intractable(attempt.effort(), limits)?.map(Validated::Proved).into()
            }
            _ => Outcome::Unsuited,
        })
    }
}

impl Claim {
    /// `None` if a build may well end, since only that counts the transitions.
    fn prove_if_intractable(&self, effort: Effort, limits: &Limits) -> Fallible<Option<Proof>> {
        let least = self.least_states(Method::Count, limits)? as usize;
        Ok(match self.prove(true, effort, limits)? {
            Ok(proof) => Some(proof).filter(|proof| proof.states > Some(INTRACTABLE.into())),
            // States that are too many even to count are not worth building. A model that was
            // intractable from the start has had its search.
            Err(_) if (LARGE + 1..=INTRACTABLE).contains(&least) => {
                self.prove(false, Effort::FULL, limits)?.ok()
            }
            Err(_) => None,
        })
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
    let written = instance.modules.iter().filter(is_written);
    let commands = written.flat_map(|module| &module.commands).filter(|command| !command.fallback);
    let guards = commands.map(|command| sources.original(command.guard.span));
    let idle =
        guards.filter(|&guard| !sources.file(guard.file).is_built_in() && seen.insert(guard));
    let never_enabled = Code::NeverEnabled.warning("this command is never enabled");
    let warning = |guard| never_enabled.clone().at(guard, "no reachable state can take it");
    idle.take(MOST_WARNINGS).map(warning).collect()
}

fn skipped(what: &str, missing: Diagnostic) -> Diagnostic {
    let message = format!("{what}, because {}", missing.message);
    Diagnostic { severity: Severity::Note, code: Code::Skipped, message, ..missing }
}
