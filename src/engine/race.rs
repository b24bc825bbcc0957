//! Lets the partial engine try while an explicit build grows large.
//!
//! Neither engine's cost can be known in advance. The build goes first, so a small model never pays
//! for the other. At each checkpoint the partial engine gets a budget in proportion to the build so
//! far, and the build goes on from where it was unless that suffices.

use super::Group;
use super::partial::{Budget, Partial};
use crate::explore::Request;
use crate::explore::partial::Source;
use crate::ir::{ActionId, Expr, Instance, Measure, Module, VarId};
use crate::limits::{Limits, Memory};
use crate::number::round_to_digits;
use crate::source::{Cause, Code, Diagnostic, Fallible};
use hashbrown::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// No machine builds a model with more states than this in a useful time.
pub const HOPELESS: f64 = (1 << 28) as f64;
/// With more outcomes than this in the first step, the partial engine tries first.
pub const BROAD: f64 = (1 << 18) as f64;
/// The nodes at the first checkpoint, which take about a second to build. It comes far sooner if an
/// integer has no bounds.
pub const FIRST_CHECKPOINT: usize = 4_000_000;
const FIRST_CHECKPOINT_IF_UNBOUNDED: usize = 100_000;
const CHECKPOINT_GROWTH: usize = 4;
/// Before that comes a glance, whose budget is so small that it costs the other models little.
const GLANCE: usize = FIRST_CHECKPOINT / CHECKPOINT_GROWTH;
const GLANCE_BUDGET: Budget = Budget { links: 600_000, patience: 60_000 };

/// A lower bound on the number of states, which costs next to nothing where it would be small.
pub fn least_states(instance: &Instance, limits: &Limits) -> Fallible<f64> {
    if instance.is_timed() {
        // Each mode that can fail whatever the others do doubles the states.
        let is_free = |module: &&Module| {
            let mut trials = module.trials().filter(|trial| trial.action.is_timed());
            trials.any(|trial| !trial.failure.weight.has_variables && trial.is_possible())
        };
        let free = 2_f64.powi(instance.modules.iter().filter(is_free).count().min(1000) as i32);
        let steps = (!instance.settles).then(|| instance.only(ActionId::UNNAMED, |_| true));
        return Ok(steps.map_or(Ok(1.0), |steps| least_states(&steps, limits))?.max(free));
    }
    let most_branches = |module: &Module| {
        let distributions = module.commands.iter().flat_map(|command| &command.choices);
        distributions.map(|choice| choice.branches.len()).max().unwrap_or(1) as f64
    };
    if instance.init.is_some()
        || instance.modules.iter().map(most_branches).product::<f64>() <= limits.large_from(BROAD)
    {
        return Ok(1.0);
    }
    Ok(Source::new(instance, &Request::default(), None, limits)?.least_states())
}

/// The same for a group, whose states may each stand for as many as its blocks have orders.
pub(super) fn least_states_of(group: &Group, limits: &Limits) -> Fallible<f64> {
    let orbits = &group.reduction.orbits;
    let least = least_states(&group.instance, limits)?;
    if orbits.is_empty() || least <= limits.large_from(BROAD) {
        return Ok(if orbits.is_empty() { least } else { 1.0 });
    }
    let orders = orbits.iter().flat_map(|orbit| 1..=orbit.blocks.len()).map(|factor| factor as f64);
    let permuted: HashSet<&VarId> = orbits.iter().flat_map(|own| &own.blocks).flatten().collect();
    let others = group
        .instance
        .with_modules(|_, module| !module.written().iter().any(|own| permuted.contains(own)));
    Ok(least_states(&others, limits)?.max(least / orders.product::<f64>()))
}

/// Runs a build. At a `checkpoint` of so many nodes the `rival` gets one try, and its result ends
/// the build.
pub fn unless_outrun<T, R: Send + 'static>(
    checkpoint: usize,
    limits: &Limits,
    rival: impl Fn() -> Fallible<Option<R>> + Send + Sync + 'static,
    build: impl FnOnce(&Limits) -> Fallible<T>,
) -> Fallible<Result<T, R>> {
    let winner = Arc::new(Mutex::new(None));
    let has_tried = AtomicBool::new(false);
    let outer = limits.checkpoint.clone();
    let mut watched = limits.clone();
    let prize = winner.clone();
    watched.checkpoint = Some(Arc::new(move |nodes, bytes| {
        let is_due = nodes >= checkpoint && !has_tried.swap(true, Ordering::Relaxed);
        if let Some(result) = is_due.then(&rival).transpose()?.flatten() {
            *prize.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            return give_way();
        }
        outer.as_ref().map_or(Ok(()), |outer| outer(nodes, bytes))
    }));
    let built = build(&watched);
    let winner = winner.lock().unwrap_or_else(PoisonError::into_inner).take();
    winner.map_or_else(|| built.map(Ok), |result| Ok(Err(result)))
}

/// Ends a build.
fn give_way() -> Fallible<()> {
    Err(Diagnostic::error(Code::StateLimit, "the model is large").into())
}

/// Limits for a build without a rival, which end it early if it is sure to be more than samlc can
/// number. Only a build that grows large has taken the first step at all.
pub(super) fn giving_up_if_hopeless(group: &Group, limits: &Limits) -> Limits {
    let group = group.clone();
    let plain = limits.clone();
    let has_looked = AtomicBool::new(false);
    let look = move |nodes: usize, _| {
        if nodes < FIRST_CHECKPOINT / 8 || has_looked.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        refuse_if_hopeless(&group, &plain)
    };
    let mut watched = limits.clone();
    watched.checkpoint = Some(Arc::new(look));
    watched
}

pub(super) fn refuse_if_hopeless(group: &Group, limits: &Limits) -> Fallible<()> {
    let least = least_states_of(group, limits)?;
    if least <= f64::from(u32::MAX) {
        return Ok(());
    }
    let least = round_to_digits(least, 2);
    let message = match group.instance.is_timed() {
        true => format!("this needs every state, and there are at least {least:e}"),
        false => format!("this needs every state, and the first step alone has {least:e} outcomes"),
    };
    let property = &group.properties[0];
    let error = Diagnostic::error(Code::StateLimit, message).at(property.span, "for this");
    Err(error.help(advice(property)).into())
}

/// The nearest question that the likely states can answer.
fn advice(property: &Expr) -> &'static str {
    let mut advice = "the likely states are enough for a plain `P=? [F<=t ...]` in `samlc pctl`";
    property.for_each_query(|query, _| match query.measure {
        Measure::Exists(_) => {
            advice = "`Pmax>0 [F ...]` finds a likely path, and `--nominal` or `samlc dcca \
         --max-order` cover all paths with few failures"
        }
        _ if query.measure.is_long_run() => {
            advice = "ask for the value at a late time instead, with `F=t` or `I=t`"
        }
        _ => {}
    });
    advice
}

pub(super) struct Race(Arc<Rival>);

struct Rival {
    partial: Partial,
    properties: Vec<Expr>,
    precision: f64,
    limits: Limits,
    /// The nodes that the build is known to come to, and those at the next checkpoint.
    least_nodes: usize,
    checkpoint: AtomicUsize,
    has_tried: AtomicBool,
    has_won: AtomicBool,
}

impl Race {
    pub fn new(
        partial: Partial,
        group: &Group,
        precision: f64,
        least: f64,
        limits: &Limits,
    ) -> Race {
        let is_broad = least > limits.large_from(BROAD);
        let mut slots = group.instance.slots.iter().flatten();
        let checkpoint = match () {
            _ if group.instance.is_open() => usize::MAX,
            _ if is_broad => 0,
            _ if slots.any(|slot| slot.range.span() >= u32::MAX.into()) => {
                FIRST_CHECKPOINT_IF_UNBOUNDED
            }
            _ => limits.large_from(GLANCE),
        };
        Race(Arc::new(Rival {
            partial,
            properties: group.properties.clone(),
            precision,
            limits: limits.clone(),
            least_nodes: if is_broad { FIRST_CHECKPOINT.max(least as usize) } else { 0 },
            checkpoint: checkpoint.into(),
            has_tried: false.into(),
            has_won: false.into(),
        }))
    }

    /// `build` gets limits that end it once the partial engine has won.
    pub fn run<T>(&self, build: impl FnOnce(&Limits) -> Fallible<T>) -> Fallible<T> {
        let rival = self.0.clone();
        let mut watched = rival.limits.clone();
        watched.checkpoint = Some(Arc::new(move |nodes, bytes| rival.look(nodes, bytes)));
        build(&watched)
    }

    /// The partial engine, if it has something to offer after a build that failed, and why.
    pub fn into_partial(self, cause: Cause) -> Option<(Partial, String)> {
        let rival = Arc::into_inner(self.0)?;
        let reason = match () {
            _ if cause == Cause::Fault => return None,
            _ if rival.has_won.into_inner() => {
                "the model is large, and its likely states give the answer"
            }
            _ if cause == Cause::Limit => "the whole model is beyond the limits",
            _ if rival.has_tried.into_inner() => "it had bounds when the build was stopped",
            _ => return None,
        };
        Some((rival.partial, reason.to_owned()))
    }
}

impl Rival {
    fn look(&self, nodes: usize, bytes: usize) -> Fallible<()> {
        // Asking the system is slow, so it waits until the build is a good part of the limit.
        let is_nearly_full = |Memory { most, in_use }| {
            bytes as u64 > most / 4 && in_use().is_some_and(|used| used > most / 8 * 7)
        };
        if self.limits.memory.is_some_and(is_nearly_full) {
            return give_way();
        }
        let checkpoint = self.checkpoint.load(Ordering::Relaxed);
        if nodes < checkpoint {
            return Ok(());
        }
        let nodes = nodes.max(self.least_nodes);
        self.checkpoint.store(CHECKPOINT_GROWTH * nodes, Ordering::Relaxed);
        self.has_tried.store(true, Ordering::Relaxed);
        let budget = match checkpoint == self.limits.large_from(GLANCE) {
            true => GLANCE_BUDGET,
            false => Budget { links: 4 * nodes, patience: nodes / 16 },
        };
        let is_answered = |property: &Expr| {
            let answer = self.partial.attempt(property, self.precision, budget, &self.limits);
            answer.is_ok_and(|answer| answer.shortfall.is_empty())
        };
        if self.properties.iter().all(is_answered) {
            self.has_won.store(true, Ordering::Relaxed);
            return give_way();
        }
        Ok(())
    }
}
