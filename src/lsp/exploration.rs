//! Explores a saved model in the background, within bounds.

use super::snapshot::Snapshot;
use crate::analysis;
use crate::driver::requests::Check;
use crate::driver::{Files, Session, on_workers};
use crate::ir::Definition;
use crate::limits::Limits;
use crate::passes::ConstantValue;
use crate::source::{Code, Diagnostic, Severity};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// What an editor may set in its initialisation options.
#[derive(Clone, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Options {
    max_states: usize,
    max_seconds: u32,
    /// For whichever models leave them open.
    constants: serde_json::Map<String, serde_json::Value>,
}

impl Default for Options {
    fn default() -> Self {
        Options { max_states: 1_000_000, max_seconds: 20, constants: Default::default() }
    }
}

impl Options {
    pub fn with_defaults(&self, constants: &[ConstantValue]) -> Options {
        let mut options = self.clone();
        for ConstantValue { name, value } in constants {
            options.constants.entry(name).or_insert(value.as_str().into());
        }
        options
    }
}

/// Dropping it cancels the work.
pub(super) struct Exploration {
    pub number: i32,
    pub snapshot: Snapshot,
    cancelled: Arc<AtomicBool>,
}

impl Exploration {
    /// `None` if there is nothing to explore. Unless it is cancelled, it calls `finish` from
    /// another thread.
    pub fn start(
        number: i32,
        snapshot: Snapshot,
        options: &Options,
        finish: impl FnOnce(Vec<Diagnostic>) + Send + 'static,
    ) -> Option<Self> {
        let program = snapshot
            .program
            .as_ref()
            .filter(|program| program.file == snapshot.file && !snapshot.has_errors())?;
        let mut program = program.clone();
        let model = &program.model;
        let cancelled = Arc::new(AtomicBool::new(false));
        if model.names.variables.is_empty() {
            return None;
        }
        let is_open = |name: &String| {
            model.names.constants.iter().zip(&model.constants).any(|(known, constant)| {
                known == name && !matches!(constant.definition, Definition::Value(_))
            })
        };
        let given = |(name, value): (&String, _)| ConstantValue {
            name: name.clone(),
            value: analysis::design::spelled(value),
        };
        let constants: Vec<ConstantValue> =
            options.constants.iter().filter(|(name, _)| is_open(name)).map(given).collect();
        let time = Duration::from_secs(options.max_seconds.into());
        let limits = Limits::new(Some(options.max_states), Some(time), None);
        let limits = limits.cancelled_by(cancelled.clone());
        let flag = cancelled.clone();
        let path = snapshot.sources.file(snapshot.file).name.clone();
        let mut session = Session::new(snapshot.sources.clone(), constants, limits);
        std::thread::spawn(move || {
            let work = || {
                // The snapshot does not hold the files of samples, so no label may point into them.
                let read = session.read_samples(&mut program, &path, &Files);
                read.map_err(|failure| failure.0[0].code.error(&failure.0[0].message))?;
                session.ask(&program, &Check::default())
            };
            let checked = on_workers(Some(1), work).flatten();
            session.findings.noted(checked);
            // The snapshot has its own warnings of unused names.
            let is_news =
                |found: &Diagnostic| !matches!(found.code, Code::PointEstimate | Code::Unused);
            if !flag.load(Ordering::Relaxed) {
                let news = session.findings.diagnostics.into_iter().filter(is_news);
                finish(news.map(for_an_editor).collect());
            }
        });
        Some(Exploration { number, snapshot, cancelled })
    }
}

impl Drop for Exploration {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

/// The command line's advice does not apply here, and a limit is no fault of the model.
fn for_an_editor(found: Diagnostic) -> Diagnostic {
    match found.code {
        Code::Skipped => found.help("set them in the editor's samlc setting `constants`"),
        code if code.is_limit() => {
            let message =
                format!("no error was found in the states explored, but {}", found.message);
            Diagnostic { severity: Severity::Note, message, ..found }
                .help("`samlc check` explores them all")
        }
        _ => found,
    }
}
