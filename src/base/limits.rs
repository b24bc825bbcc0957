//! Limits and progress, which long work receives as an argument and polls.

use crate::settings::EngineKind;
use crate::source::{Code, Diagnostic, Fallible, Watch};
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What long work is doing at the moment.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub activity: &'static str,
    pub done: u64,
    /// Unknown for open-ended work.
    pub total: Option<u64>,
    /// On the value that is sought, if there are any yet.
    pub bounds: Option<[f64; 2]>,
}

/// Is told how many nodes and bytes a build has so far, and may end it.
pub type Checkpoint = Arc<dyn Fn(usize, usize) -> Fallible<()> + Send + Sync>;

/// What engines plan with, in bytes. The client enforces it.
#[derive(Clone, Copy)]
pub struct Memory {
    pub most: u64,
    pub in_use: fn() -> Option<u64>,
}

pub type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Limits {
    pub max_states: Option<usize>,
    pub memory: Option<Memory>,
    pub checkpoint: Option<Checkpoint>,
    deadline: Option<(Instant, Duration)>,
    observer: Option<Observer>,
    cancelled: Option<Arc<AtomicBool>>,
    /// The last that was reported. `None` for work that is quiet.
    latest: Option<Arc<Mutex<Option<Progress>>>>,
    /// A bit for each engine that the work has used.
    engines: Arc<AtomicU8>,
}

impl Limits {
    /// The clock starts now.
    pub fn new(
        max_states: Option<usize>,
        time: Option<Duration>,
        observer: Option<Observer>,
    ) -> Self {
        let deadline =
            time.and_then(|allowed| Some((Instant::now().checked_add(allowed)?, allowed)));
        Limits { max_states, deadline, observer, latest: Some(Arc::default()), ..Limits::default() }
    }

    /// The same limits, but with no more than `allowed` time from now.
    pub fn at_most(&self, allowed: Duration) -> Self {
        let inner = (Instant::now() + allowed, allowed);
        Limits {
            deadline: Some(self.deadline.map_or(inner, |outer| outer.min(inner))),
            ..self.clone()
        }
    }

    /// Work then ends, as at its time limit, once the flag is set.
    pub fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Limits { cancelled: Some(flag), ..self }
    }

    pub fn with_at_most_states(&self, states: usize) -> Self {
        Limits {
            max_states: Some(self.max_states.map_or(states, |most| most.min(states))),
            ..self.clone()
        }
    }

    /// A build then calls this now and then, before any checkpoint that it had.
    pub fn with_checkpoint(
        &self,
        check: impl Fn(usize, usize) -> Fallible<()> + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.checkpoint.clone();
        let both = move |nodes, bytes| {
            check(nodes, bytes)?;
            earlier.as_ref().map_or(Ok(()), |earlier| earlier(nodes, bytes))
        };
        Limits { checkpoint: Some(Arc::new(both)), ..self.clone() }
    }

    /// For one of many small jobs, whose own progress would only flicker.
    pub fn quiet(&self) -> Self {
        Limits { observer: None, latest: None, ..self.clone() }
    }

    /// Adds how far the work had got.
    pub fn with_progress(&self, error: Diagnostic) -> Diagnostic {
        let Some(Progress { activity, done, total, bounds }) =
            self.latest.as_ref().and_then(|latest| *latest.lock().ok()?)
        else {
            return error;
        };
        let count = match (done, total) {
            (0, _) => String::new(),
            (_, Some(total)) => format!(", and had got to {done} of {total}"),
            (_, None) => format!(", and had got to {done}"),
        };
        let bounds = bounds.map(|[low, high]| format!("; the value lies in [{low:e}, {high:e}]"));
        error.note(format!("samlc was {activity}{count}{}", bounds.unwrap_or_default()))
    }

    pub fn note_engine(&self, kind: EngineKind) {
        self.engines.fetch_or(1 << kind as u8, Ordering::Relaxed);
    }

    /// Those of all work under these limits, on any thread.
    pub fn engines_used(&self) -> impl Iterator<Item = EngineKind> + use<> {
        let bits = self.engines.load(Ordering::Relaxed);
        [EngineKind::Explicit, EngineKind::Partial, EngineKind::Modular, EngineKind::Symbolic]
            .into_iter()
            .filter(move |&kind| bits & (1 << kind as u8) != 0)
    }

    pub fn poll(&self) -> Fallible<()> {
        match self.deadline {
            Some((deadline, allowed)) if Instant::now() >= deadline => {
                let message = format!("the time limit of {} s was reached", allowed.as_secs_f64());
                let error = self.with_progress(Code::TimeLimit.error(message));
                Err(error.help("raise `--time-limit`, or make the model smaller").into())
            }
            _ if self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) => {
                Err(self.with_progress(Code::Cancelled.error("the work was cancelled")).into())
            }
            _ => Ok(()),
        }
    }

    /// For the readers, which know nothing of limits.
    pub fn watch(&self) -> Watch {
        let limits = self.quiet();
        Watch::new(move || limits.poll())
    }

    /// Tells the observer how far the work is, and polls.
    pub fn report(&self, activity: &'static str, done: u64, total: Option<u64>) -> Fallible<()> {
        self.tell(Progress { activity, done, total, bounds: None })
    }

    pub fn tell(&self, progress: Progress) -> Fallible<()> {
        if let Some(mut latest) = self.latest.as_ref().and_then(|latest| latest.try_lock().ok()) {
            *latest = Some(progress);
        }
        if let Some(observer) = &self.observer {
            observer(progress);
        }
        self.poll()
    }
}

/// A thread that has panicked ends the work anyway, so a poisoned lock needs no care of its own.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
