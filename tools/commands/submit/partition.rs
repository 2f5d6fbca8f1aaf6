//! What Slurm says of a partition.

use std::time::Duration;

use super::slurm::{ask, command, parse_time};

/// The limits of a partition, where it has any. Each is that of the most generous node or cluster.
pub(super) struct Partition {
    pub name: String,
    /// The memory of a node, in bytes.
    pub memory: Option<u64>,
    pub walltime: Option<Duration>,
    /// The cores of a node, each counted once however many threads it has.
    pub cores: Option<usize>,
}

impl Partition {
    /// The partition of that name, or else the default one, on `clusters` or else here; `None` if sinfo does not tell.
    pub fn find(name: Option<&str>, clusters: Option<&str>) -> Option<Partition> {
        let mut sinfo = command("sinfo");
        sinfo.args(clusters.map(|clusters| format!("--clusters={clusters}")));
        let answer = ask(sinfo.args(["--noheader", "--exact", "--format=%P|%m|%l|%X|%Y"]), "").ok()?;
        let read = |line: &str| {
            let [label, mebibytes, time, ref layout @ ..] = line.trim().split('|').collect::<Vec<_>>()[..] else {
                return None;
            };
            let found = label.trim_end_matches('*');
            // A node whose memory was never configured has 1 MiB.
            let memory = mebibytes.parse::<u64>().ok().filter(|&size| size > 1).map(|size| size << 20);
            let count = |field: usize| layout.get(field)?.parse::<usize>().ok();
            name.map_or(label.ends_with('*'), |name| name == found).then(|| Partition {
                name: found.to_owned(),
                memory,
                walltime: parse_time(time),
                cores: count(0).zip(count(1)).map(|(sockets, cores)| sockets * cores),
            })
        };
        answer.lines().filter_map(read).reduce(|one, other| Partition {
            name: one.name,
            memory: one.memory.max(other.memory),
            walltime: one.walltime.zip(other.walltime).map(|(one, other)| one.max(other)),
            cores: one.cores.max(other.cores),
        })
    }
}
