//! Lets the readers of long texts ask whether they should stop.

use super::Fallible;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

type Poll = Box<dyn Fn() -> Fallible<()> + Send + Sync>;

/// The limits of a run, as the readers see them. Once it has fired, it stays so. A reader's loop
/// may therefore just end early, as long as the watch is polled before its result is used.
#[derive(Clone, Default)]
pub struct Watch(Option<Arc<AssertUnwindSafe<Poll>>>);

impl Watch {
    pub fn new(poll: impl Fn() -> Fallible<()> + Send + Sync + 'static) -> Watch {
        Watch(Some(Arc::new(AssertUnwindSafe(Box::new(poll)))))
    }

    pub fn poll(&self) -> Fallible<()> {
        self.0.as_ref().map_or(Ok(()), |poll| poll.0())
    }

    pub fn has_fired(&self) -> bool {
        self.poll().is_err()
    }
}

impl std::fmt::Debug for Watch {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Watch")
    }
}
