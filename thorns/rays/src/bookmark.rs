//! How far a trace has come, so that it can go on after a stop, on any number of processes.
//!
//! The file is a list of doubles: a head, the numbers of each ray, and a checksum. It serves only the program that wrote it.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use cereus_checkpoint::Waypoints;
use cereus_framework::Result;
use cereus_framework::driver::Communicator;
use crc32fast::Hasher;

use crate::bundle::Bundle;
use crate::plan::Plan;
use crate::ray::Ray;

/// Where the rays are.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    /// The iterations of the window's first slice, and of its last, which the rays are on.
    pub window: [u64; 2],
    /// The values of [`Plan::epoch`] at the end of the run.
    pub epoch: [f64; 2],
}

const HEAD: usize = 5;

impl Bookmark {
    /// All processes call it. `key` tells this trace from any other.
    pub fn write(
        self,
        waypoints: &Waypoints,
        key: u32,
        bundle: &Bundle,
        plan: &Plan,
        communicator: &dyn Communicator,
    ) -> Result<()> {
        let draft = (communicator.rank() == 0).then(|| waypoints.new_bookmark()).transpose()?;
        let mut file = draft.as_ref().map(|draft| File::create(draft.path()).map(BufWriter::new)).transpose();
        let mut sum = Hasher::new();
        let mut put = |numbers: &[f64]| {
            let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
            sum.update(&bytes);
            if let Some(cause) = file.iter_mut().flatten().find_map(|file| file.write_all(&bytes).err()) {
                file = Err(cause);
            }
        };
        put(&[key.into(), self.window[0] as f64, self.window[1] as f64, self.epoch[0], self.epoch[1]]);
        bundle.gather(communicator, 0..plan.rays(), |_, lot| put(lot));
        let seal =
            |mut file: BufWriter<File>| file.write_all(&sum.finalize().to_le_bytes()).and_then(|()| file.flush());
        let written = file.and_then(|file| file.map_or(Ok(()), seal));
        draft.map_or(Ok(()), |draft| draft.finish(written))
    }

    /// The bookmark of this very trace, if there is a sound one, with its rays put into the bundle. All processes call it.
    pub fn read(
        waypoints: &Waypoints,
        key: u32,
        bundle: &mut Bundle,
        plan: &Plan,
        communicator: &dyn Communicator,
    ) -> Option<Bookmark> {
        let path = (communicator.rank() == 0).then(|| waypoints.bookmark()).flatten();
        let mut file = path.as_ref().and_then(|path| File::open(path).ok()).map(BufReader::new);
        let length = 8 * (HEAD + plan.rays() * Ray::numbers(plan.redshifts.len())) as u64;
        let mut take = |count: usize| {
            let mut bytes = vec![[0; 8]; count];
            drop(file.as_mut().map(|file| file.read_exact(bytes.as_flattened_mut())));
            bytes.into_iter().map(f64::from_le_bytes).collect::<Vec<_>>()
        };
        let head = take(HEAD);
        let is_ours = head[0] == f64::from(key) && path.is_some_and(|path| is_whole(&path, length).unwrap_or(false));
        let [_, first, last, volume, redshift] = communicator.announce(if is_ours { &head } else { &[] })[..] else {
            return None;
        };
        bundle.scatter(communicator, plan, take);
        Some(Bookmark { window: [first as u64, last as u64], epoch: [volume, redshift] })
    }
}

/// Whether the checksum after so many bytes is theirs.
fn is_whole(path: &Path, length: u64) -> io::Result<bool> {
    let (mut body, mut sum, mut buffer) = (File::open(path)?.take(length), Hasher::new(), vec![0; 1 << 16]);
    while let count @ 1.. = body.read(&mut buffer)? {
        sum.update(&buffer[..count]);
    }
    let mut stored = [0; 4];
    body.into_inner().read_exact(&mut stored)?;
    Ok(u32::from_le_bytes(stored) == sum.finalize())
}
