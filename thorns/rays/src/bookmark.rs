//! How far a trace has come, so that it can go on after a stop, on any number of processes.
//!
//! The file is a list of doubles: a head, the numbers of each ray, and a checksum. It serves only the program that
//! wrote it.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use cereus_files::Draft;
use cereus_framework::{History, Result};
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
const NAME: &str = "rays.bookmark";

/// What tells this trace from any other.
fn key(history: &History) -> f64 {
    crc32fast::hash(format!("{} {}", history.identity(), env!("CARGO_PKG_VERSION")).as_bytes()).into()
}

/// On the first process, the file of a bookmark, if there is one.
fn existing(history: &History) -> Option<PathBuf> {
    let is_bookmark = |path: &PathBuf| path.extension() == Path::new(NAME).extension();
    (history.ranks().rank() == 0).then(|| history.scratch_files().into_iter().find(is_bookmark))?
}

impl Bookmark {
    /// Removes the file of a trace that has finished.
    pub fn remove(history: &History) {
        drop(existing(history).map(std::fs::remove_file));
    }

    /// Saves the bookmark with all rays. All processes call it.
    pub fn write(self, history: &History, bundle: &Bundle, plan: &Plan) -> Result<()> {
        let draft = || Draft::claimed(NAME, |name| history.scratch_file(name));
        let draft = (history.ranks().rank() == 0).then(draft).transpose()?;
        let mut file = draft.as_ref().map(|draft| File::create(draft.path()).map(BufWriter::new)).transpose();
        let mut sum = Hasher::new();
        let mut put = |numbers: &[f64]| {
            let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
            sum.update(&bytes);
            if let Some(cause) = file.iter_mut().flatten().find_map(|file| file.write_all(&bytes).err()) {
                file = Err(cause);
            }
        };
        put(&[key(history), self.window[0] as f64, self.window[1] as f64, self.epoch[0], self.epoch[1]]);
        bundle.gather(0..plan.rays(), |_, batch| put(batch));
        let seal =
            |mut file: BufWriter<File>| file.write_all(&sum.finalize().to_le_bytes()).and_then(|()| file.flush());
        let written = file.and_then(|file| file.map_or(Ok(()), seal));
        draft.map_or(Ok(()), |draft| draft.finish(written))
    }

    /// The bookmark of this very trace, if there is a sound one, with its rays put into the bundle. All processes call
    /// it.
    pub fn read(history: &History, bundle: &mut Bundle, plan: &Plan) -> Option<Bookmark> {
        let path = existing(history);
        let mut file = path.as_ref().and_then(|path| File::open(path).ok()).map(BufReader::new);
        let length = 8 * (HEAD + plan.rays() * Ray::numbers(plan.redshifts.len())) as u64;
        let mut take = |count: usize| {
            let mut bytes = vec![[0; 8]; count];
            drop(file.as_mut().map(|file| file.read_exact(bytes.as_flattened_mut())));
            bytes.into_iter().map(f64::from_le_bytes).collect::<Vec<_>>()
        };
        let head = take(HEAD);
        let is_ours = head[0] == key(history) && path.is_some_and(|path| is_whole(&path, length).unwrap_or(false));
        let [_, first, last, volume, redshift] = history.ranks().broadcast(if is_ours { &head } else { &[] })[..]
        else {
            return None;
        };
        bundle.scatter(plan, take);
        Some(Bookmark { window: [first as u64, last as u64], epoch: [volume, redshift] })
    }
}

/// Whether the checksum that follows the first `length` bytes of a file holds for them.
fn is_whole(path: &Path, length: u64) -> io::Result<bool> {
    let mut body = File::open(path)?.take(length);
    let mut sum = Hasher::new();
    let mut buffer = vec![0; 1 << 16];
    while let count @ 1.. = body.read(&mut buffer)? {
        sum.update(&buffer[..count]);
    }
    let mut stored = [0; 4];
    body.into_inner().read_exact(&mut stored)?;
    Ok(u32::from_le_bytes(stored) == sum.finalize())
}
