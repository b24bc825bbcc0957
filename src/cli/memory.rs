//! Notices that memory is running out, while there is still enough to say so. Only Linux tells how much is in use.

use crate::source::{Code, Diagnostic};
use std::cell::OnceCell;
use std::path::Path;

pub(super) const ADVICE: &str =
    "ask with a step bound, narrow the variables' ranges, estimate with `samlc simulate`, or raise `--max-memory`";

pub(super) struct Watch {
    limit: OnceCell<Option<u64>>,
}

/// A line such as `VmRSS: 12 kB`, in bytes.
fn field(file: &str, name: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// The least limit of the control groups that the process is in, as in a container.
fn group_limit() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let folders =
        groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)).flat_map(|group| Path::new(group).ancestors());
    let files = folders.flat_map(|folder| {
        [
            format!("/sys/fs/cgroup{}/memory.max", folder.display()),
            format!("/sys/fs/cgroup/memory{}/memory.limit_in_bytes", folder.display()),
        ]
    });
    files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

impl Watch {
    pub fn new(limit: Option<u64>) -> Watch {
        Watch { limit: limit.map_or_else(OnceCell::new, |limit| Some(limit).into()) }
    }

    /// The error, once the limit is passed.
    pub fn look(&self) -> Option<Diagnostic> {
        let used = field("/proc/self/status", "VmRSS:")?;
        let available = || {
            field("/proc/meminfo", "MemAvailable:")
                .map(|free| free + used)
                .into_iter()
                .chain(group_limit())
                .min()
                .map(|all| all / 10 * 9)
        };
        let limit = (*self.limit.get_or_init(available))?;
        (used > limit).then(|| {
            Diagnostic::error(Code::MemoryLimit, format!("the work needs more than {} MB of memory", limit >> 20))
                .help(ADVICE)
        })
    }
}
