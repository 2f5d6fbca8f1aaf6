//! What Slurm says of a partition.

use std::time::Duration;

use super::slurm::{ask, command, parse_time};

/// The limits of a partition, where it has any.
pub(super) struct Partition {
    pub name: String,
    /// That of its largest node, in bytes.
    pub memory: Option<u64>,
    pub walltime: Option<Duration>,
}

impl Partition {
    /// The partition of that name, or else the default one; `None` if sinfo does not tell.
    pub fn find(name: Option<&str>) -> Option<Partition> {
        let answer = ask(command("sinfo").args(["--noheader", "--exact", "--format=%P|%m|%l"]), "").ok()?;
        let read = |line: &str| {
            let [label, mebibytes, time] = line.trim().split('|').collect::<Vec<_>>()[..] else { return None };
            let found = label.trim_end_matches('*');
            // A node whose memory was never configured has 1 MiB.
            let memory = mebibytes.parse::<u64>().ok().filter(|&size| size > 1).map(|size| size << 20);
            name.map_or(label.ends_with('*'), |name| name == found).then(|| Partition {
                name: found.to_owned(),
                memory,
                walltime: parse_time(time),
            })
        };
        answer.lines().filter_map(read).max_by_key(|partition| partition.memory)
    }
}
