//! Carries a Python exception out of work that runs without the interpreter lock.

use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the work for an exception, which is raised once the work has ended.
#[derive(Clone, Default)]
pub struct Interruption {
    pub is_cancelled: Arc<AtomicBool>,
    exception: Arc<Mutex<Option<PyErr>>>,
}

impl Interruption {
    pub fn raise(&self, exception: PyErr) {
        locked(&self.exception).get_or_insert(exception);
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn has_come(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    pub fn take(&self) -> Option<PyErr> {
        locked(&self.exception).take()
    }
}
