//! How a question is to be answered.

use super::{Evaluator, Weighing};
use crate::analysis::design::Text;
use crate::analysis::uncertainty::DEFAULT_TOLERANCE;
use crate::check::Accuracy;
use crate::limits::{self, Limits, Observer};
use crate::passes::ConstantValue;
use crate::settings::{EngineKind, Settings};
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// Constants, observations, precision and limits.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) constants: Vec<ConstantValue>,
    pub(super) observations: Vec<Text>,
    pub(super) is_nominal: bool,
    pub(super) accuracy: Accuracy,
    /// `None` unless the caller gave one, since some analyses have a default of their own.
    pub(super) asked_precision: Option<f64>,
    pub(super) level: f64,
    pub(super) seed: u64,
    pub(super) threads: Option<usize>,
    pub(super) has_report: bool,
    pub(super) has_trace: bool,
    pub(super) has_strategy: bool,
    pub(super) has_importance: bool,
    pub(super) weighing: Option<Weighing>,
    pub(super) top: Option<usize>,
    pub(super) tolerance: f64,
    pub(super) journal: Option<PathBuf>,
    pub(super) evaluator: Option<Arc<Delegate>>,
    pub(super) settings: Settings,
    max_states: Option<usize>,
    time_limit: Option<Duration>,
    watcher: Option<Arc<Watcher>>,
    cancelled: Option<Arc<AtomicBool>>,
}

/// A way to answer properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Builds every state that the properties can see.
    Explicit,
    /// Builds the states that matter most, and accounts for the rest in the bounds.
    Partial,
    /// Solves the independent parts of a model alone, and combines their results.
    Modular,
    /// Finds what can happen, with decision diagrams for sets of states. It gives no probabilities.
    Symbolic,
}

struct Watcher(AssertUnwindSafe<Observer>);

impl fmt::Debug for Watcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Watcher")
    }
}

pub(super) struct Delegate(pub AssertUnwindSafe<Box<dyn Evaluator>>);

impl fmt::Debug for Delegate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Evaluator")
    }
}

/// Within its range, and at its low end if it is no number.
fn clamped(number: f64, least: f64, greatest: f64) -> f64 {
    if number.is_nan() { least } else { number.clamp(least, greatest) }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            constants: Vec::new(),
            observations: Vec::new(),
            is_nominal: false,
            accuracy: Accuracy::Relative(1e-6),
            asked_precision: None,
            level: 0.95,
            seed: 1,
            threads: None,
            has_report: false,
            has_trace: false,
            has_strategy: false,
            has_importance: false,
            weighing: None,
            top: None,
            tolerance: DEFAULT_TOLERANCE,
            journal: None,
            evaluator: None,
            settings: Settings::default(),
            max_states: None,
            time_limit: None,
            watcher: None,
            cancelled: None,
        }
    }
}

impl Options {
    /// No constants, a relative precision of 1e-6, no limits and all cores.
    pub fn new() -> Self {
        Options::default()
    }

    /// Sets an open constant or a design variable. The value is read as `--const` reads it.
    pub fn constant(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.constants.retain(|given| given.name != name);
        self.constants.push(ConstantValue { name: name.to_owned(), value: value.to_string() });
        self
    }

    /// The greatest relative error of a value. It is kept between 1e-15 and 0.5.
    pub fn precision(self, precision: f64) -> Self {
        let precision = clamped(precision, 1e-15, 0.5);
        let accuracy = Accuracy::Relative(precision);
        Options { accuracy, asked_precision: Some(precision), ..self }
    }

    /// Computes with fractions.
    pub fn exact(self) -> Self {
        Options { accuracy: Accuracy::Exact, ..self }
    }

    /// Stops at this many states.
    pub fn max_states(self, states: usize) -> Self {
        Options { max_states: Some(states), ..self }
    }

    /// Fails soon after one call has taken this long.
    pub fn time_limit(self, limit: Duration) -> Self {
        Options { time_limit: Some(limit), ..self }
    }

    /// Uses this many threads. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Options { threads: Some(threads), ..self }
    }

    /// Adds counts or a log of outcomes, as `--observations` reads them. `name` appears in
    /// diagnostics.
    pub fn observations(mut self, name: &str, text: &str) -> Self {
        self.observations
            .push(Text { name: name.to_owned(), text: crate::source::decode(text.as_bytes()) });
        self
    }

    /// Uses only this engine, in place of the one that suits each property.
    pub fn engine(self, engine: Engine) -> Self {
        let kind = match engine {
            Engine::Explicit => EngineKind::Explicit,
            Engine::Partial => EngineKind::Partial,
            Engine::Modular => EngineKind::Modular,
            Engine::Symbolic => EngineKind::Symbolic,
        };
        Options { settings: Settings { engine: Some(kind), ..self.settings }, ..self }
    }

    /// Gives a setting its value, as the flag of that name does: `engine`, `reduce`, `solver`, `gap`,
    /// `explain` or `assume_large`. The error says what is wrong with the name or the value.
    ///
    /// ```
    /// let options = samlc::Options::new().setting("solver", "steps")?.setting("explain", true)?;
    /// # Ok::<(), String>(())
    /// ```
    pub fn setting(self, name: &str, value: impl fmt::Display) -> Result<Self, String> {
        let mut all = serde_json::json!(self.settings);
        let text = value.to_string();
        *all.get_mut(name).ok_or(format!("there is no setting `{name}`"))? =
            serde_json::from_str(&text).unwrap_or(text.as_str().into());
        let settings = serde_json::from_value(all)
            .map_err(|error| format!("`{name}` cannot be `{text}`: {error}"))?;
        Ok(Options { settings, ..self })
    }

    /// Removes all failure modes.
    pub fn nominal(self) -> Self {
        Options { is_nominal: true, ..self }
    }

    /// The confidence level of each [`Estimate`](crate::Estimate), 0.95 by default. It is kept
    /// between 0 and 1.
    pub fn level(self, level: f64) -> Self {
        let margin = 1e-15;
        Options {
            level: if level.is_nan() { 1.0 - margin } else { level.clamp(margin, 1.0 - margin) },
            ..self
        }
    }

    /// Fixes the random numbers of samples and runs.
    pub fn seed(self, seed: u64) -> Self {
        Options { seed, ..self }
    }

    /// Gives each result a page and its pictures, as `--report` does. A query then computes a curve too.
    pub fn report(self) -> Self {
        Options { has_report: true, ..self }
    }

    /// Adds a witness or a counterexample to the JSON of each answer.
    pub fn trace(self) -> Self {
        Options { has_trace: true, ..self }
    }

    /// Gives each answer the choices that attain it.
    pub fn strategy(self) -> Self {
        Options { has_strategy: true, ..self }
    }

    /// How far a Pareto curve may lie from the true one, 1e-4 by default. It is kept between 1e-12 and 0.5.
    pub fn gap(self, gap: f64) -> Self {
        Options {
            settings: Settings { gap: Some(clamped(gap, 1e-12, 0.5)), ..self.settings },
            ..self
        }
    }

    /// What the probability of a hazard is of.
    pub fn weigh(self, weighing: Weighing) -> Self {
        Options { weighing: Some(weighing), ..self }
    }

    /// Adds the measures of importance to the JSON of critical sets.
    pub fn importance(self) -> Self {
        Options { has_importance: true, ..self }
    }

    /// Lists only so many of the likeliest critical sets.
    pub fn top(self, sets: usize) -> Self {
        Options { top: Some(sets), ..self }
    }

    /// How close the interval of a percentile must come to it, as a share. It is kept between 1e-9 and 0.99.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Options { tolerance: clamped(tolerance, 1e-9, 0.99), ..self }
    }

    /// Has a search or a sweep append each evaluation to a file, and resume from what that holds.
    pub fn journal(self, path: impl Into<PathBuf>) -> Self {
        Options { journal: Some(path.into()), ..self }
    }

    /// Has the designs of a search or a sweep evaluated elsewhere.
    pub fn evaluator(self, evaluator: impl Evaluator + 'static) -> Self {
        Options {
            evaluator: Some(Arc::new(Delegate(AssertUnwindSafe(Box::new(evaluator))))),
            ..self
        }
    }

    /// Calls `watch` often during long work, from any of its threads.
    pub fn on_progress(self, watch: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        let observer: Observer = Arc::new(move |progress| watch(&Progress(progress)));
        Options { watcher: Some(Arc::new(Watcher(AssertUnwindSafe(observer)))), ..self }
    }

    /// Fails soon after the flag is set, with the code `cancelled`.
    pub fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Options { cancelled: Some(flag), ..self }
    }

    /// The clock starts now.
    pub(super) fn limits(&self) -> Limits {
        let observer = self.watcher.as_ref().map(|watcher| watcher.0.0.clone());
        let limits = Limits::new(self.max_states, self.time_limit, observer);
        self.cancelled.iter().cloned().fold(limits, Limits::cancelled_by)
    }
}

/// What long work is doing at the moment.
#[derive(Clone, Debug)]
pub struct Progress(limits::Progress);

impl Progress {
    /// A few words for a person, such as `exploring states`.
    pub fn activity(&self) -> &str {
        self.0.activity
    }

    /// How many states, steps or samples are done.
    pub fn done(&self) -> u64 {
        self.0.done
    }

    /// How many there will be, if that is known.
    pub fn total(&self) -> Option<u64> {
        self.0.total
    }

    /// Guaranteed bounds on the query that is being refined, if there are any yet.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.0.bounds.map(<(f64, f64)>::from)
    }
}
