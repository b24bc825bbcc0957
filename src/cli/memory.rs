//! Notices that memory is running out, while there is still enough to say so. Only Linux tells how
//! much is in use.

use crate::source::{Code, Diagnostic};
use indexmap::IndexSet;
use std::path::Path;

pub(super) const ADVICE: &str = "ask with a step bound, narrow the variables' ranges, estimate \
    with `samlc simulate`, or raise `--max-memory`";

/// The first version of control groups writes a number above this where there is no limit.
const NO_LIMIT: u64 = 1 << 62;

/// Where one version of Linux's control groups keeps its figures.
struct ControlGroups {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The line of `memory.stat` with the cache that the kernel gives back first.
    reclaimable: &'static str,
}

const VERSIONS: [ControlGroups; 2] = [
    ControlGroups {
        mount: "sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        reclaimable: "inactive_file ",
    },
    ControlGroups {
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        reclaimable: "total_inactive_file ",
    },
];

/// The number on the first line that starts with `name`.
fn field(file: &Path, name: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

impl ControlGroups {
    /// What a group's limit leaves, after all that its processes hold. `in_use` bytes of that are this
    /// process's.
    fn free(&self, root: &Path, group: &Path, in_use: u64) -> Option<u64> {
        let folder = root.join(self.mount).join(group);
        let limit = field(&folder.join(self.limit), "").filter(|&limit| limit < NO_LIMIT)?;
        let usage = field(&folder.join(self.usage), "").unwrap_or(in_use);
        let reclaimable = field(&folder.join("memory.stat"), self.reclaimable).unwrap_or(0);
        Some(limit.saturating_sub(usage.saturating_sub(reclaimable)))
    }
}

/// How many more bytes the machine and every container around the process can give.
fn free(root: &Path, in_use: u64) -> Option<u64> {
    let memberships = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let groups = memberships.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    let groups = groups.flat_map(|group| Path::new(group.trim_start_matches('/')).ancestors());
    // Most controllers name the same groups, and reading them again would slow a short run by a tenth.
    let in_groups = IndexSet::<&Path>::from_iter(groups).into_iter().flat_map(|group| {
        VERSIONS.iter().filter_map(move |version| version.free(root, group, in_use))
    });
    let on_machine =
        field(&root.join("proc/meminfo"), "MemAvailable:").map(|kilobytes| kilobytes << 10);
    in_groups.chain(on_machine).min()
}

pub(super) fn used() -> Option<u64> {
    Some(field(Path::new("/proc/self/status"), "VmRSS:")? << 10)
}

/// Nine tenths of what the process could have.
pub(super) fn default_limit() -> Option<u64> {
    let used = used()?;
    Some((free(Path::new("/"), used)? + used) / 10 * 9)
}

/// The error, once the process holds more than `limit`, or else than the default.
pub(super) fn exhaustion(limit: Option<u64>) -> Option<Diagnostic> {
    let limit = limit.or_else(default_limit)?;
    let message = format!("the work needs more than {} MB of memory", limit >> 20);
    (used()? > limit).then(|| Code::MemoryLimit.error(message).help(ADVICE))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in
            [("proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 50 kB\n")].iter().chain(files)
        {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        free(root.path(), 100)
    }

    #[test]
    fn what_others_use_of_a_container_is_not_free() {
        let second_version = [
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "9000\n"),
            ("sys/fs/cgroup/pod/memory.current", "8000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon 7000\ninactive_file 500\n"),
        ];
        assert_eq!(free_with(&second_version), Some(1500));
        let first_version = [
            ("proc/self/cgroup", "4:memory:/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "6000\n"),
        ];
        assert_eq!(free_with(&first_version), Some(3000));
        assert_eq!(free_with(&[]), Some(50 << 10));
    }
}
