//! One call into samlc. The work runs without the interpreter lock, while the calling thread wakes now and
//! then for Ctrl-C and to show the progress.

use crate::interruption::{Interruption, locked};
use crate::reply::failure;
use crate::search::Relay;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use samlc::{Options, Progress, Weighing};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

const WAKING: Duration = Duration::from_millis(50);

pub struct Call<'py> {
    py: Python<'py>,
    options: Options,
    pub interruption: Interruption,
    /// Is given the activity, what is done, the total and the bounds.
    watcher: Option<Bound<'py, PyAny>>,
}

fn unknown(what: &str, value: &Bound<'_, PyAny>) -> PyErr {
    PyValueError::new_err(format!("there is no {what} '{value}'"))
}

impl<'py> Call<'py> {
    /// The Python side has checked the keywords, and has left out those that are `None` or `False`.
    pub fn new(keywords: &Bound<'py, PyDict>) -> PyResult<Self> {
        let interruption = Interruption::default();
        let mut options = Options::new().cancelled_by(interruption.is_cancelled.clone());
        let mut watcher = None;
        for (key, value) in keywords {
            let pairs = || value.extract::<Vec<(String, String)>>();
            options = match &*key.extract::<String>()? {
                "constants" => pairs()?
                    .iter()
                    .fold(options, |options, (name, value)| options.constant(name, value)),
                "observations" => pairs()?
                    .iter()
                    .fold(options, |options, (name, text)| options.observations(name, text)),
                "precision" => options.precision(value.extract()?),
                "exact" => options.exact(),
                "nominal" => options.nominal(),
                "trace" => options.trace(),
                "strategy" => options.strategy(),
                "report" => options.report(),
                "importance" => options.importance(),
                "level" => options.level(value.extract()?),
                "tolerance" => options.tolerance(value.extract()?),
                "seed" => options.seed(value.extract()?),
                "top" => options.top(value.extract()?),
                "threads" => options.threads(value.extract()?),
                "max_states" => options.max_states(value.extract()?),
                "time_limit" => options.time_limit(
                    Duration::try_from_secs_f64(value.extract()?).unwrap_or(Duration::MAX),
                ),
                "journal" => options.journal(value.extract::<PathBuf>()?),
                "evaluator" => options
                    .evaluator(Relay { start: value.unbind(), interruption: interruption.clone() }),
                "weigh" => options.weigh(match &*value.extract::<String>()? {
                    "ever" => Weighing::Ever,
                    "end" => Weighing::End,
                    "average" => Weighing::Average,
                    _ => return Err(unknown("way to weigh", &value)),
                }),
                "progress" => {
                    watcher = Some(value);
                    options
                }
                // Python writes a Boolean with a capital letter.
                setting => options
                    .setting(setting, value.to_string().replace("True", "true"))
                    .map_err(PyValueError::new_err)?,
            };
        }
        Ok(Call { py: keywords.py(), options, interruption, watcher })
    }

    pub fn run<T: Send>(
        self,
        work: impl FnOnce(&Options) -> Result<T, samlc::Error> + Send,
    ) -> PyResult<T> {
        let Call { py, mut options, interruption, watcher } = self;
        let latest: Arc<Mutex<Option<Progress>>> = Arc::default();
        if watcher.is_some() {
            let latest = latest.clone();
            options = options.on_progress(move |progress| {
                latest.try_lock().into_iter().for_each(|mut slot| *slot = Some(progress.clone()))
            });
        }
        let wake = || {
            py.check_signals()?;
            let Some((watcher, progress)) = watcher.as_ref().zip(locked(&latest).take()) else {
                return Ok(());
            };
            watcher
                .call1((progress.activity(), progress.done(), progress.total(), progress.bounds()))
                .map(drop)
        };
        // The channel only tells when the worker has ended, however it did.
        let (alive, ended) = mpsc::channel::<()>();
        let ended = Mutex::new(ended);
        let options = &options;
        let result = std::thread::scope(|scope| {
            let worker = scope.spawn(move || (work(options), drop(alive)).0);
            while py.detach(|| locked(&ended).recv_timeout(WAKING))
                == Err(RecvTimeoutError::Timeout)
            {
                wake().unwrap_or_else(|exception| interruption.raise(exception));
            }
            py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        interruption.take().map_or_else(|| result.map_err(failure), Err)
    }
}
