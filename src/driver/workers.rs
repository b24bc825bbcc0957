//! The threads that do the work.

use crate::limits::locked;
use crate::source::{Code, Fallible};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::Mutex;

/// Expressions may nest thousands deep, and passes over them recurse. Only what is used is ever
/// committed.
const STACK_BYTES: usize = 256 << 20;
const MOST_IDLE_POOLS: usize = 8;

/// Pools that no call is using, each with the threads that were asked for. A call has its pool to
/// itself, so calls from different threads never wait for each other.
///
/// The id of the process goes with them, because a forked child has none of their threads.
static IDLE: Mutex<Vec<(u32, Option<usize>, ThreadPool)>> = Mutex::new(Vec::new());

/// Runs work on so many threads, or on all cores, each with a stack deep enough for any accepted
/// input.
pub(crate) fn on_workers<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> Fallible<T> {
    let process = std::process::id();
    locked(&IDLE).extract_if(.., |kept| kept.0 != process).for_each(std::mem::forget);
    let idle = locked(&IDLE).extract_if(.., |kept| kept.1 == threads).next();
    let build = || {
        ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build()
    };
    let pool = idle.map_or_else(build, |kept| Ok(kept.2)).map_err(|error| {
        Code::StateLimit
            .error(format!("cannot start the threads: {error}"))
            .help("ask for fewer with `--threads`")
    })?;
    let result = pool.install(work);
    let mut idle = locked(&IDLE);
    idle.insert(0, (process, threads, pool));
    idle.truncate(MOST_IDLE_POOLS);
    Ok(result)
}
