//! Files that several ranks write or read together, each rank its own planes of the arrays.
//!
//! Rank 0 names the files. Another rank joins only if it finds the very same files under those names, so a run whose
//! directory is on the first node's own disk still works. All ranks make each call together.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::Region;
use crate::driver::Communicator;

/// No rank opens a file for fewer points of an array.
const LEAST_SHARE: usize = 1 << 13;

/// Some files, and the ranks that have them open. Those ranks are called members.
pub struct SharedFiles<'a> {
    communicator: &'a dyn Communicator,
    members: Vec<usize>,
    /// The open files, each with its path. The list is empty unless this rank is a member.
    pub files: Vec<(PathBuf, File)>,
}

/// What tells a file from another of its name on another node's disk.
fn identity(file: &File) -> Option<[f64; 4]> {
    let it = file.metadata().ok()?;
    Some([it.ino() as f64, it.len() as f64, it.mtime() as f64, it.mtime_nsec() as f64])
}

fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.iter().map(|&byte| byte.into()).collect()
}

fn bytes(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().map(|&number| number as u8).collect()
}

impl<'a> SharedFiles<'a> {
    /// Whether any rank but the first could be of use for arrays on these regions.
    pub fn is_wanted(communicator: &dyn Communicator, regions: &[Region]) -> bool {
        regions.iter().any(|region| useful_ranks(region, communicator.size()) > 1)
    }

    /// Opens the files on the ranks that arrays on these `regions` have use for. Rank 0 gives the files, to which no
    /// write of its own may be pending, and the other ranks give none. The result is `None` if rank 0 gives none
    /// either.
    pub fn assemble(
        communicator: &'a dyn Communicator,
        files: Vec<(PathBuf, File)>,
        regions: &[Region],
        is_to_write: bool,
    ) -> Option<SharedFiles<'a>> {
        let describe = |(path, file): &(PathBuf, File)| {
            let name = numbers(path.as_os_str().as_bytes());
            [&identity(file).unwrap_or([f64::NAN; 4])[..], &[name.len() as f64], &name].concat()
        };
        let message = communicator.announce(&files.iter().flat_map(describe).collect::<Vec<_>>());
        if message.is_empty() {
            return None;
        }
        let rank = communicator.rank();
        let size = communicator.size();
        let count = regions.iter().map(|region| useful_ranks(region, size)).max().unwrap_or(1);
        let files = match rank {
            0 => files,
            _ if (0..count).any(|n| n * size / count == rank) => open_all(&message, is_to_write).unwrap_or_default(),
            _ => Vec::new(),
        };
        let has_joined = communicator.all_gather(&[f64::from(!files.is_empty())]);
        Some(SharedFiles { communicator, members: (0..size).filter(|&rank| has_joined[rank] > 0.0).collect(), files })
    }

    /// Cuts a region into slabs of at most `points` points, or of one plane, and pairs each with the rank of a member.
    /// A member has at most one slab in a round. Its slabs are adjacent, and lie after those of the member before it.
    pub fn rounds(&self, region: &Region, points: usize) -> Vec<Vec<(usize, Region)>> {
        let count = useful_ranks(region, self.members.len());
        let planes = region.range(2);
        let mut rounds = Vec::new();
        for n in 0..count {
            let [first, end] = [n, n + 1].map(|n| planes.start + n * planes.len() / count);
            for (round, slab) in region.with(2, first..end).slabs(points).enumerate() {
                rounds.resize(rounds.len().max(round + 1), Vec::new());
                rounds[round].push((self.members[n * self.members.len() / count], slab));
            }
        }
        rounds
    }

    /// This rank's slab of a round.
    pub fn own<'b>(&self, round: &'b [(usize, Region)]) -> Option<&'b Region> {
        round.iter().find(|(rank, _)| *rank == self.communicator.rank()).map(|(_, slab)| slab)
    }

    /// Waits until what this rank has written is on the disk. A network file system may say only now that it is full.
    pub fn sync(&self) -> Result<(), (&Path, std::io::Error)> {
        self.files.iter().try_for_each(|(path, file)| file.sync_data().map_err(|cause| (path.as_path(), cause)))
    }

    /// Waits for all ranks. If any has failed, all get the failure of the lowest such rank.
    pub fn agree(&self, outcome: Result<(), String>) -> Result<(), String> {
        let all = self.communicator.all_lists(&outcome.err().map_or(Vec::new(), |cause| numbers(cause.as_bytes())));
        let Some(rank) = all.iter().position(|cause| !cause.is_empty()) else { return Ok(()) };
        let cause = String::from_utf8_lossy(&bytes(&all[rank])).into_owned();
        Err(if rank > 0 { format!("{cause}, on rank {rank}") } else { cause })
    }
}

/// How many of the `ranks` should share the work on a region.
fn useful_ranks(region: &Region, ranks: usize) -> usize {
    (region.points() / LEAST_SHARE).min(region.extent()[2]).clamp(1, ranks)
}

fn open_all(mut message: &[f64], is_to_write: bool) -> Option<Vec<(PathBuf, File)>> {
    let mut files = Vec::new();
    while let Some(([expected @ .., length], rest)) = message.split_first_chunk::<5>() {
        let name;
        (name, message) = rest.split_at(*length as usize);
        let path = PathBuf::from(OsStr::from_bytes(&bytes(name)));
        let file = File::options().read(!is_to_write).write(is_to_write).open(&path).ok()?;
        files.push((path, Some(file).filter(|file| identity(file) == Some(*expected))?));
    }
    Some(files)
}
