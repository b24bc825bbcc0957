//! A progress bar on standard error, for work that takes long enough to wonder about.

use crate::limits::{Observer, Progress};
use crate::number::rounded_outwards;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

pub(super) struct Display {
    bar: ProgressBar,
}

impl Display {
    /// `None` unless standard error is a terminal.
    pub fn new() -> Option<Display> {
        std::io::stderr().is_terminal().then(|| Display { bar: ProgressBar::no_length() })
    }

    pub fn observer(&self) -> Observer {
        let bar = self.bar.clone();
        let due = Mutex::new(Instant::now() + DELAY);
        Arc::new(move |Progress { activity, done, total, bounds }| {
            let Some(mut due) = due.try_lock().ok().filter(|due| Instant::now() >= **due) else {
                return;
            };
            *due = Instant::now() + REFRESH;
            let template = match (total, done) {
                (Some(_), _) => "{spinner} {msg} [{bar:30}] {percent}% ({elapsed})",
                (None, 0) => "{spinner} {msg} ({elapsed})",
                (None, _) => "{spinner} {msg}: {human_pos}{prefix} ({elapsed})",
            };
            if let Ok(style) = ProgressStyle::with_template(template) {
                bar.set_style(style.progress_chars("=> "));
            }
            bar.update(|state| {
                state.set_len(total.unwrap_or(u64::MAX));
                state.set_pos(done);
            });
            let shown = bounds.map(|[low, high]| rounded_outwards(low, high, 7));
            bar.set_prefix(
                shown.map(|[low, high]| format!(", between {low} and {high}")).unwrap_or_default(),
            );
            bar.set_message(activity);
        })
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
