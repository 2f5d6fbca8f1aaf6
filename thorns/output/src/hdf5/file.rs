//! An HDF5 file that is whole at every moment.
//!
//! A new dataset, and new copies of the parts of the index that lead to it, go to space that nothing points to yet.
//! Once they are on disk, one write of the superblock makes them part of the file. That write lies within one sector,
//! so however the run ends, it has happened or it has not. A reader goes on seeing the file as it was when it opened
//! it, and so needs no lock.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use cereus_framework::{Error, Result};

use super::contents::StoredDataset;
use super::format::{self, Attribute, Number, SUPERBLOCK_BYTES};
use super::group::{Changes, Group};
use super::names::{Key, LINKS, PARAMETERS};

/// The name and the text of the dataset in [`PARAMETERS`] from which kuibit learns that the ghost points are to be
/// trimmed.
const ALL_PARAMETERS: [&str; 2] = ["All Parameters", "CarpetIOHDF5::output_ghost_points = \"yes\"\n"];

/// A dataset of `f64` that is to be added.
pub(super) struct PlannedDataset {
    pub key: Key,
    pub shape: Vec<u64>,
    pub attributes: Vec<Attribute>,
}

pub(super) struct Hdf5File {
    path: PathBuf,
    /// Where the file is until it has its first dataset.
    draft: PathBuf,
    root: Group,
    parameters: Group,
    links: Group,
    /// The file's length, which is 0 at first.
    end: u64,
}

impl Hdf5File {
    /// Prepares a file, and writes nothing yet.
    pub fn new(path: PathBuf, draft: PathBuf) -> Hdf5File {
        let (root, parameters, links) = Default::default();
        Hdf5File { path, draft, root, parameters, links, end: 0 }
    }

    /// Gives a file that is `length` bytes long a new index, of some of its datasets. No other byte changes.
    pub fn keep_only(path: &Path, length: u64, datasets: &[StoredDataset]) -> Result<()> {
        let mut file = Hdf5File { end: length, ..Hdf5File::new(path.to_owned(), PathBuf::new()) };
        let mut changes = Changes { end: length.next_multiple_of(8), ..Changes::default() };
        file.describe(&mut changes);
        datasets.iter().for_each(|dataset| file.name(&dataset.key, dataset.header));
        let transaction = file.write_index(changes, Vec::new())?;
        transaction.sync()?;
        transaction.commit()?;
        File::open(path).and_then(|file| file.sync_data()).map_err(|cause| Error::writing(path, cause))
    }

    /// Starts to add some datasets, which will appear together. If the transaction is not committed, the file can take
    /// no more.
    pub fn begin(&mut self, datasets: &[PlannedDataset]) -> Result<Transaction> {
        let mut changes = Changes { end: self.end.max(SUPERBLOCK_BYTES), ..Changes::default() };
        if self.end == 0 {
            self.describe(&mut changes);
        }
        let add = |PlannedDataset { key, shape, attributes }: &PlannedDataset| {
            let values = changes.reserve(shape.iter().product::<u64>() * u64::from(Number::F64.bytes()));
            self.name(key, changes.append(format::dataset(Number::F64, shape, values, 2, attributes)));
            values
        };
        let values = datasets.iter().map(add).collect();
        self.write_index(changes, values)
    }

    /// Adds what every file has once.
    fn describe(&mut self, changes: &mut Changes) {
        let [name, text] = ALL_PARAMETERS;
        let values = changes.append(text.into());
        self.parameters.set(name, changes.append(format::dataset(Number::I8, &[text.len() as u64], values, 1, &[])));
        self.root.link(LINKS, &format!("/{PARAMETERS}/{LINKS}"));
    }

    fn name(&mut self, key: &Key, header: u64) {
        self.root.set(&key.name(), header);
        self.links.set(&key.link_name(), header);
    }

    fn write_index(&mut self, mut changes: Changes, values: Vec<u64>) -> Result<Transaction> {
        let start = self.end;
        let draft = (self.end == 0).then(|| self.draft.clone());
        self.parameters.set(LINKS, self.links.write(&[], &mut changes));
        // VisIt asks how many processes wrote a file each.
        self.root.set(PARAMETERS, self.parameters.write(&[Attribute::integer("nioprocs", 1)], &mut changes));
        let root = self.root.write(&[], &mut changes);
        self.end = changes.end;

        let handle = draft.as_ref().map_or_else(|| File::options().write(true).open(&self.path), File::create);
        let handle = handle.map_err(|cause| Error::writing(&self.path, cause))?;
        let transaction =
            Transaction { handle, path: self.path.clone(), draft, start: Some(start), values, root, changes };
        // The library notes a file's length before it reads the superblock, and refuses a file that is shorter than
        // that says. So the length is set as long before the commit as it can be.
        transaction.handle.set_len(self.end).map_err(|cause| transaction.failure(cause))?;
        transaction.changes.additions.iter().try_for_each(|(address, bytes)| transaction.write_at(*address, bytes))?;
        Ok(transaction)
    }
}

/// Datasets that have been added to a file, and that readers cannot see yet. If the transaction is dropped before its
/// commit, their space is given back.
pub(super) struct Transaction {
    handle: File,
    path: PathBuf,
    /// Where the file is, if it is new.
    draft: Option<PathBuf>,
    /// The length to go back to, for as long as that is safe.
    start: Option<u64>,
    /// The address of each dataset's values.
    pub values: Vec<u64>,
    /// The address of the new root group.
    root: u64,
    changes: Changes,
}

impl Transaction {
    /// The file's present path and a handle, for the ranks that write the values. If other ranks take part, all that
    /// has been written so far is on disk first.
    pub fn share(&self, has_others: bool) -> Result<(PathBuf, File)> {
        let synced = if has_others { self.handle.sync_data() } else { Ok(()) };
        let handle = synced.and_then(|()| self.handle.try_clone()).map_err(|cause| self.failure(cause))?;
        Ok((self.draft.as_ref().unwrap_or(&self.path).clone(), handle))
    }

    /// Opens the file anew after other ranks have written to it. A network file system then drops the pages that it has
    /// kept.
    pub fn reopen(&mut self) -> Result<()> {
        let handle = File::options().write(true).open(self.draft.as_ref().unwrap_or(&self.path));
        handle.map_err(|cause| self.failure(cause)).map(|handle| self.handle = handle)
    }

    /// Waits until all is on disk. A network file system may say only now that it is full.
    pub fn sync(&self) -> Result<()> {
        if self.draft.is_some() {
            self.write_superblock()?;
        }
        self.handle.sync_data().map_err(|cause| self.failure(cause))
    }

    /// Makes the datasets part of the file. Call [`Transaction::sync`] first.
    pub fn commit(mut self) -> Result<()> {
        if let Some(draft) = &self.draft {
            fs::rename(draft, &self.path).map_err(|cause| self.failure(cause))?;
        }
        self.start = None;
        self.write_superblock()?;
        self.changes.siblings.iter().try_for_each(|(address, sibling)| self.write_at(*address, &sibling.to_le_bytes()))
    }

    fn write_superblock(&self) -> Result<()> {
        self.write_at(0, &format::superblock(self.root, self.changes.end))
    }

    pub fn write_at(&self, address: u64, bytes: &[u8]) -> Result<()> {
        self.handle.write_all_at(bytes, address).map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: std::io::Error) -> Error {
        Error::writing(&self.path, cause)
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // The file is valid whether or not this succeeds.
        let _ = match (self.start, &self.draft) {
            (None, _) => Ok(()),
            (Some(_), Some(draft)) => fs::remove_file(draft),
            (Some(start), None) => self.handle.set_len(start),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The dataset has more than 2³² bytes, of which the file system stores only the few that are written.
    #[test]
    fn a_dataset_of_any_size_appears_only_when_it_is_committed() {
        let path = std::env::temp_dir().join(format!("cereus-output-{}.h5", std::process::id()));
        let mut file = Hdf5File::new(path.clone(), path.with_extension("part"));
        let members = || ::hdf5::File::open(&path).ok().map(|file| file.member_names().unwrap().len());
        let count = (1 << 29) + 3;
        let key = |name: &str| Key { iteration: 0, variable: name.to_owned(), finer: None };
        let planned = |name: &str| PlannedDataset { key: key(name), shape: vec![count], attributes: Vec::new() };
        for (name, before) in [("first", None), ("second", Some(3))] {
            let transaction = file.begin(&[planned(name)]).unwrap();
            transaction.write_at(transaction.values[0] + 8 * (count - 1), &1.5_f64.to_le_bytes()).unwrap();
            transaction.sync().unwrap();
            assert_eq!(members(), before);
            transaction.commit().unwrap();
        }
        let length = fs::metadata(&path).unwrap().len();
        drop(file.begin(&[planned("abandoned")]).unwrap());
        assert_eq!((members(), fs::metadata(&path).unwrap().len()), (Some(4), length));

        let dataset = ::hdf5::File::open(&path).unwrap().dataset(&key("second").link_path()).unwrap();
        let last = dataset.read_slice_1d::<f64, _>(count as usize - 2..).unwrap();
        fs::remove_file(&path).unwrap();
        assert_eq!(last.to_vec(), [0.0, 1.5]);
    }
}
