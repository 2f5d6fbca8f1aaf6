//! Whether a run fits in this machine's memory.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::wording::format_bytes;
use crate::{Error, Grid, Result};

/// Refuses a run that needs more `bytes` than the machine has. `rows` has the name and the count of each table.
pub(crate) fn check(bytes: u64, grid: &Grid, rows: &[(&str, f64)]) -> Result<()> {
    let (needed, [nx, ny, nz]) = (format_bytes(bytes), grid.region().extent());
    if let Some(limit) = limit().filter(|&limit| bytes > limit) {
        let limit = format_bytes(limit);
        let tables = rows.iter().filter(|(_, count)| *count > 0.0);
        let more: String = tables.map(|(name, count)| format!(" with {count:.1e} {name}")).collect();
        let message =
            format!("a grid of {nx} × {ny} × {nz} points{more} needs {needed} of memory, but there is only {limit}");
        let fewer = if more.is_empty() { "cells" } else { "cells or fewer of them in each" };
        return Err(Error::input(message).with_help(format!("use fewer {fewer}, or more nodes")));
    }
    let free = machine().available_memory();
    if (1..bytes).contains(&free) {
        let free = format_bytes(free);
        tracing::warn!(target: crate::UPKEEP, "the run needs {needed} of memory, and only {free} is free just now");
    }
    Ok(())
}

/// The memory that the processes of this machine may have between them.
pub fn limit() -> Option<u64> {
    static INSTALLED: LazyLock<u64> = LazyLock::new(|| machine().total_memory());
    group_limit().into_iter().chain([*INSTALLED]).filter(|&bytes| bytes > 0).min()
}

/// How much more this process may map, if it has a limit of its own, as after `ulimit -v` or `-d`.
pub(crate) fn room_in_process() -> Option<u64> {
    let limits = read_to_string("/proc/self/limits").ok()?;
    let room = |(limit, used): (&str, &str)| {
        let limit = number_after(&limits, limit)?;
        let status = read_to_string("/proc/self/status").ok()?;
        Some(limit.saturating_sub(1024 * number_after(&status, used)?))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room).min()
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// The machine's memory, of which any figure that is not known is 0.
fn machine() -> System {
    System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()))
}

/// The limit of a batch job or a container: the least on this process's control group and those above it. `sysinfo`
/// reads only the root group, whereas Slurm limits a job in a group further down.
fn group_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let limit = |group: &Path| read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}
