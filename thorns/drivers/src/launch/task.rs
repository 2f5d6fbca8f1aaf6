//! The process that Slurm started, and from which this one descends. `SLURM_TASK_PID` is always that of the nearest.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// This program as a task of a step, or a script around it.
    Rank,
    /// A shell or the like in a step of `srun --pty`; also whatever has no task.
    AtTerminal,
    BatchScript,
}

impl Task {
    pub fn find(process: Option<usize>) -> Task {
        let Some(process) = process else { return Task::AtTerminal };
        let entry = PathBuf::from(format!("/proc/{process}"));
        if is_batch_script(&entry) {
            Task::BatchScript
        } else if process != std::process::id() as usize && is_at_terminal(&entry) {
            Task::AtTerminal
        } else {
            Task::Rank
        }
    }
}

/// Whether the process at `entry` in /proc is a batch script, whose parent has a title such as `slurmstepd:
/// [12.batch]`. Where others' processes are hidden, the process's own name has to tell.
fn is_batch_script(entry: &Path) -> bool {
    let read = |path: &Path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
    let status = read(&entry.join("status"));
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"));
    let title = parent.map(|parent| read(format!("/proc/{}/cmdline", parent.trim()).as_ref())).unwrap_or_default();
    title.starts_with("slurmstepd") && title.contains(".batch")
        || read(&entry.join("cmdline")).contains("/slurm_script\0")
}

/// Whether the process at `entry` in /proc belongs to a step of `srun --pty`. That gives the first task a terminal, and
/// the others /dev/null for all three streams. All tasks must answer alike, or some would wait in MPI for the rest.
fn is_at_terminal(entry: &Path) -> bool {
    let streams = ["fd/0", "fd/1", "fd/2"].map(|stream| fs::read_link(entry.join(stream)).ok());
    match &streams[0] {
        Some(input) => {
            input.starts_with("/dev/pts") || streams.iter().flatten().all(|path| path == Path::new("/dev/null"))
        }
        // A container may hide the task.
        None => File::open("/dev/tty").is_ok(),
    }
}
