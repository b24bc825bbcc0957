//! What users ask for. Each analysis adds its warnings to a list, so that they survive a later failure.

mod check;
pub(crate) mod confidence;
mod curve;
pub(crate) mod dcca;
pub(crate) mod design;
mod evidence;
pub(crate) mod export;
pub(crate) mod optimize;
mod param;
mod pctl;
mod refill;
pub(crate) mod simulate;
mod subject;
pub(crate) mod sweep;
pub(crate) mod uncertainty;

pub(crate) use check::check;
pub(crate) use curve::{CURVE_PRECISION, Coverage, Curve};
pub(crate) use evidence::Strategy;
pub(crate) use param::{
    Derivation, Evaluation, Influence, PRECISION as POINT_PRECISION, Parameters, Point, Wanted, evaluate, param,
};
pub(crate) use pctl::{Checked, Inquiry, pctl};
pub(crate) use subject::{Size, Summary};

use crate::source::{Code, Diagnostic, Fallible};

/// Expressions may nest thousands deep, and passes over them recurse. Only what is used is ever committed.
const STACK_BYTES: usize = 256 << 20;

/// Runs work on so many threads, or on all cores, each with a stack deep enough for any accepted input.
pub(crate) fn on_workers<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> Fallible<T> {
    match rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build() {
        Ok(pool) => Ok(pool.install(work)),
        Err(error) => Err(Diagnostic::error(Code::StateLimit, format!("cannot start the threads: {error}"))
            .help("ask for fewer with `--threads`")
            .into()),
    }
}
