//! The checkpoint file, which docs/clusters.md describes. Rank 0 writes and reads all of it but the arrays.
//!
//! It is in the format of HDF5 1.8, whose structures carry checksums of their own, and uses neither chunks nor strings
//! of variable length, whose structures do not. The data have a CRC-32 each.

use std::error::Error as StdError;
use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use cereus_core::driver::Solo;
use cereus_core::hierarchy::Hierarchy;
use cereus_core::host::{Globals, Physics, Snapshot};
use cereus_core::{Error, Region, Result, SharedFiles};
use cereus_files::{Hdf5Writer, reason, system_error};
use hdf5::dataset::{AllocTime, FillTime};
use hdf5::{File, H5Type, Location};
use serde_json::Value as Json;

use crate::arrays::{self, BASE_LEVEL, Portion, Stored};
use crate::rows;

/// The versions of the layout. The second adds finer levels, the third rows such as particles, and the fourth the
/// typed values that thorns keep. A state is written in the first that holds it.
const FORMATS: [u32; 4] = [1, 2, 3, 4];
const KEPT: &str = "kept";

type Outcome<T> = std::result::Result<T, Box<dyn StdError>>;

fn checksum_of(numbers: &[u64]) -> u32 {
    crc32fast::hash(numbers.iter().map(|number| number.to_le_bytes()).collect::<Vec<_>>().as_flattened())
}

fn put<T: H5Type>(object: &Location, name: &str, value: T) -> hdf5::Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

fn get<T: H5Type>(object: &Location, name: &str) -> hdf5::Result<T> {
    object.attr(name)?.read_scalar()
}

fn put_bytes(file: &File, name: &str, bytes: &[u8]) -> hdf5::Result<()> {
    let dataset = file.new_dataset::<u8>().shape(bytes.len()).create(name)?;
    dataset.write_raw(bytes)?;
    put(&dataset, "crc32", crc32fast::hash(bytes))
}

/// The bytes of a dataset, if their checksum holds. `what` says what they are.
fn get_bytes(file: &File, name: &str, what: &str) -> std::result::Result<Vec<u8>, Unusable> {
    let dataset = file.dataset(name)?;
    let bytes: Vec<u8> = dataset.read_raw()?;
    match crc32fast::hash(&bytes) == get::<u32>(&dataset, "crc32")? {
        true => Ok(bytes),
        false => Err(format!("the checksum of its {what} is wrong").into()),
    }
}

/// Writes the state. All ranks call it, and rank 0 gives the path and the record of the physics. Only rank 0 gets an
/// error.
pub(crate) fn write(
    snapshot: &mut Snapshot,
    target: Option<(&Path, &Json)>,
    is_last: bool,
) -> std::result::Result<(), String> {
    let communicator = snapshot.communicator();
    let arrays = Stored::all(snapshot.hierarchy(), snapshot);
    let mut offsets = Vec::new();
    let begun = target.map(|(path, physics)| -> Outcome<_> {
        offsets = lay_out(snapshot, &arrays, path, physics, is_last)?;
        let file = std::fs::File::options().write(true).open(path)?;
        Ok(file.sync_data().map(|()| (path.to_owned(), file))?)
    });
    let (files, outcome) = match begun.transpose() {
        Ok(file) => (Vec::from_iter(file), Ok(())),
        Err(cause) => (Vec::new(), Err(reason(&cause))),
    };
    let Some(shared) = SharedFiles::assemble(&*communicator, files, &arrays::regions(&arrays), true) else {
        return outcome;
    };
    let checksums = arrays::write(&shared, snapshot, &arrays, &communicator.announce(&offsets));
    let Ok(checksums) = checksums else { return target.map_or(Ok(()), |_| checksums.map(drop)) };
    let file = target.map(|(path, _)| Hdf5Writer::open(path)).transpose();
    let carried = rows::write(snapshot, file.as_ref().ok().and_then(Option::as_deref));
    let sealed = |file| carried.and_then(|()| seal(file, &arrays, &checksums));
    file.and_then(|file| file.map_or(Ok(()), sealed)).map_err(|cause| reason(&cause))
}

/// Fills in the checksums.
fn seal(file: Hdf5Writer, arrays: &[Stored], checksums: &[u32]) -> hdf5::Result<()> {
    for (array, checksum) in arrays.iter().zip(checksums) {
        file.dataset(&array.path())?.attr("crc32")?.write_scalar(checksum)?;
    }
    file.close()
}

/// Makes the file with room for the arrays, and gives their offsets in it.
fn lay_out(
    snapshot: &Snapshot,
    arrays: &[Stored],
    path: &Path,
    physics: &Json,
    is_last: bool,
) -> hdf5::Result<Vec<f64>> {
    let file = Hdf5Writer::create_with_checksums(path)?;
    let Globals { iteration, time, variables: globals, kept } = snapshot.globals();
    let rows = snapshot.hierarchy().to_numbers();
    let is_needed = [true, !rows.is_empty(), !snapshot.rows().is_empty(), !kept.is_empty()];
    put(&file, "format", FORMATS[is_needed.iter().rposition(|&it| it).unwrap_or(0)])?;
    put(&file, "iteration", iteration)?;
    put(&file, "time", time)?;
    put(&file, "is_last", u8::from(is_last))?;
    let scalars = file.create_group("globals")?;
    globals.iter().try_for_each(|(name, &value)| put(&scalars, name, value))?;

    put_bytes(&file, "physics", physics.to_string().as_bytes())?;
    if !kept.is_empty() {
        put_bytes(&file, KEPT, &kept)?;
    }

    if !rows.is_empty() {
        let numbers: Vec<u64> = rows.as_flattened().iter().map(|&number| number as u64).collect();
        let table = file.new_dataset::<u64>().shape([rows.len(), 7]).create("boxes")?;
        table.write_raw(&numbers)?;
        put(&table, "crc32", checksum_of(&numbers))?;
    }
    let mut offsets = Vec::new();
    for arrays in arrays.chunk_by(|a, b| a.group == b.group) {
        let group = file.create_group(&arrays[0].group)?;
        for array in arrays {
            let unfilled = group.new_dataset::<f64>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
            let dataset = unfilled.shape(array.shape()).create(array.name)?;
            put(&dataset, "crc32", 0_u32)?;
            offsets.push(dataset.offset().ok_or("the library has made no room for an array")? as f64);
        }
    }
    drop(scalars);
    file.close().map(|()| offsets)
}

/// Why a checkpoint cannot be used.
pub enum Unusable {
    /// The file is not as it was written, so an older one may do.
    Damaged(String),
    /// The system does not give the file's bytes, so nothing is known of them.
    Unreadable(io::Error),
    /// The file is sound, but not for this run or this program.
    Unsuitable(Error),
}

impl<E: Into<Box<dyn StdError>>> From<E> for Unusable {
    fn from(cause: E) -> Unusable {
        let cause = cause.into();
        system_error(&cause).map_or_else(|| Unusable::Damaged(cause.to_string()), Unusable::Unreadable)
    }
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unusable::Damaged(cause) => write!(f, "the checkpoint is damaged: {cause}"),
            Unusable::Unreadable(cause) => write!(f, "cannot read the checkpoint: {cause}"),
            Unusable::Unsuitable(error) => write!(f, "{error}"),
        }
    }
}

/// An open checkpoint in a known format. A resumed run reads it through this, and so does one that takes it for its
/// initial data.
pub struct Reader {
    path: PathBuf,
    file: File,
    format: u32,
}

impl Reader {
    /// Whether an HDF5 file is laid out as a checkpoint is.
    pub fn recognises(file: &File) -> bool {
        file.attr("format").is_ok() && file.link_exists(BASE_LEVEL) && file.link_exists("physics")
    }

    /// Opens the file, and refuses a format of a later release.
    pub fn open(path: &Path) -> std::result::Result<Reader, Unusable> {
        let file = File::open(path)?;
        let format: u32 = get(&file, "format")?;
        if !FORMATS.contains(&format) {
            return Err(unsuitable(
                path,
                &format!("is in format {format}, but this version of Cereus reads only 1 to 4"),
            ));
        }
        Ok(Reader { path: path.to_owned(), file, format })
    }

    /// The record of the physics of the run that wrote it.
    pub fn physics(&self) -> std::result::Result<Json, Unusable> {
        physics_of(&self.file)
    }

    /// The checkpoint's iteration, time, global variables and kept values.
    pub fn globals(&self) -> std::result::Result<Globals, Unusable> {
        let scalars = self.file.group("globals")?;
        let global = |name: String| get(&scalars, &name).map(|value| (name, value));
        let variables = scalars.attr_names()?.into_iter().map(global).collect::<hdf5::Result<_>>()?;
        let kept = if self.format == FORMATS[3] { get_bytes(&self.file, KEPT, "kept values")? } else { Vec::new() };
        Ok(Globals { iteration: get(&self.file, "iteration")?, time: get(&self.file, "time")?, variables, kept })
    }

    /// The names of the evolved components.
    pub fn evolved(&self) -> std::result::Result<Vec<String>, Unusable> {
        Ok(self.file.group(BASE_LEVEL)?.member_names()?)
    }

    /// The path within the file of an evolved component's array on the base level. Its shape is (z, y, x).
    pub fn base_array(name: &str) -> String {
        format!("{BASE_LEVEL}/{name}")
    }

    /// Reads some evolved components on the base level, which covers `region`, and checks their checksums. One process
    /// calls it alone.
    pub fn verify_base_level(&self, names: &[&'static str], region: &Region) -> std::result::Result<(), Unusable> {
        let arrays = Stored::on_base_level(names, region);
        let checksums = self.checksums(&arrays)?;
        let handle = std::fs::File::open(&self.path).map_err(Unusable::Unreadable)?;
        let found = arrays::read(&Solo::default(), Some((&self.path, handle)), &arrays, |_| {});
        Ok(compare(&arrays, &checksums, found)?)
    }

    /// The stored checksum of each array, if all have their shapes.
    fn checksums(&self, arrays: &[Stored]) -> std::result::Result<Vec<u32>, Unusable> {
        let checksum = |array: &Stored| {
            let dataset = self.file.dataset(&array.path())?;
            if dataset.get_shape()? != array.shape() {
                return Err(format!("`{}` does not have the shape of the grid", array.name).into());
            }
            Ok(get(&dataset, "crc32")?)
        };
        arrays.iter().map(checksum).collect()
    }
}

fn unsuitable(path: &Path, predicate: &str) -> Unusable {
    Unusable::Unsuitable(Error::input(format!("{} {predicate}", path.display())))
}

/// Refuses arrays whose checksums, as rank 0 has `found` them, are not the `stored` ones.
fn compare(arrays: &[Stored], stored: &[u32], found: Option<std::result::Result<Vec<u32>, String>>) -> Outcome<()> {
    let found = found.expect("rank 0 has given the file")?;
    match (0..arrays.len()).find(|&n| found[n] != stored[n]) {
        Some(n) => Err(format!("the checksum of `{}` is wrong", arrays[n].name).into()),
        None => Ok(()),
    }
}

/// A checkpoint that suits the run, and whose checksums all hold.
pub struct Saved {
    /// The file.
    pub path: PathBuf,
    /// The checkpoint's iteration, time, global variables and kept values.
    pub globals: Globals,
    /// Whether the run came to its end there, and so has written the output of a last iteration.
    pub is_last: bool,
    hierarchy: Hierarchy,
    /// The stored checksum of each array.
    checksums: Vec<u32>,
}

fn physics_of(file: &File) -> std::result::Result<Json, Unusable> {
    Ok(serde_json::from_slice(&get_bytes(file, "physics", "parameters")?)?)
}

/// The record of the physics in a checkpoint, if it can be read.
pub(crate) fn physics_in(path: &Path) -> Option<Json> {
    physics_of(&File::open(path).ok()?).ok()
}

impl Saved {
    /// Reads the whole file, and changes nothing. Rank 0 calls it, while the others [`Saved::assist`].
    pub(crate) fn open(path: &Path, run: &Snapshot, physics: &Physics) -> std::result::Result<Saved, Unusable> {
        // The library does not always say that a read has failed. So damage counts only in a file that can be read to
        // its end, and only if it is found again.
        match Saved::verify(path, run, physics) {
            Err(Unusable::Damaged(_)) => {
                let read = std::fs::File::open(path).and_then(|mut file| io::copy(&mut file, &mut io::sink()));
                read.map_err(Unusable::Unreadable).and_then(|_| Saved::verify(path, run, physics))
            }
            outcome => outcome,
        }
    }

    fn verify(path: &Path, run: &Snapshot, physics: &Physics) -> std::result::Result<Saved, Unusable> {
        let reader = Reader::open(path)?;
        let file = &reader.file;
        physics.check_against(&reader.physics()?).map_err(Unusable::Unsuitable)?;

        let globals = reader.globals()?;
        let present = reader.evolved()?;
        let inventory = run.inventory();
        let evolved = inventory.evolved.iter().filter(|name| !present.iter().any(|other| other == *name));
        let lasting = inventory.lasting.iter().filter(|name| !globals.variables.contains_key(**name));
        if let Some(name) = evolved.chain(lasting).next() {
            return Err(unsuitable(path, &format!("lacks the variable `{name}`, which this run needs")));
        }
        let mut rows = Vec::new();
        if reader.format == FORMATS[1] || file.link_exists("boxes") {
            let table = file.dataset("boxes")?;
            let numbers: Vec<u64> = table.read_raw()?;
            if checksum_of(&numbers) != get::<u32>(&table, "crc32")? {
                return Err("the checksum of its boxes is wrong".into());
            }
            rows.extend(numbers.as_chunks().0.iter().map(|row| row.map(|number| number as usize)));
        }
        let hierarchy =
            run.hierarchy_of(&rows).ok_or_else(|| unsuitable(path, "has boxes that do not nest as this run needs"))?;
        let arrays = Stored::all(&hierarchy, run);
        let checksums = reader.checksums(&arrays)?;
        if let Some(name) = rows::missing(run, file) {
            return Err(unsuitable(path, &format!("lacks the {name}, which a thorn of this run carries")));
        }
        rows::verify(run, file)?;
        let is_last = file.attr_names()?.iter().any(|name| name == "is_last") && get::<u8>(file, "is_last")? > 0;
        let handle = std::fs::File::open(path).map_err(Unusable::Unreadable)?;
        run.announce(Some(&hierarchy));
        let saved = Saved { path: path.to_owned(), globals, is_last, hierarchy, checksums };
        let found = arrays::read(&*run.communicator(), Some((path, handle)), &arrays, |_| {});
        compare(&arrays, &saved.checksums, found)?;
        Ok(saved)
    }

    /// All ranks call it once rank 0 has found a checkpoint or none. Until then the others help it to check them.
    pub fn assist(run: &Snapshot) {
        while arrays::read(&*run.communicator(), None, &Stored::all(&run.announce(None), run), |_| {}).is_some() {}
    }

    /// Sets the state. All ranks call it, and rank 0 gives the checkpoint.
    pub fn restore(saved: Option<Saved>, snapshot: &mut Snapshot) -> Result<()> {
        let failed = |saved: &Saved, cause: &dyn StdError| {
            Error::failure(format!("cannot read {}: {}", saved.path.display(), reason(&cause)))
        };
        let open = |saved: &Saved| std::fs::File::open(&saved.path).map_err(|cause| failed(saved, &cause));
        let file = saved.as_ref().map(|saved| saved.path.as_path()).zip(saved.as_ref().map(open).transpose()?);
        snapshot.set_globals(&saved.as_ref().map(|saved| saved.globals.clone()).unwrap_or_default());
        snapshot.set_hierarchy(snapshot.announce(saved.as_ref().map(|saved| &saved.hierarchy)))?;
        let arrays = Stored::all(snapshot.hierarchy(), snapshot);
        let found = arrays::read(&*snapshot.communicator(), file, &arrays, |Portion { slot, level, round, own }| {
            snapshot.scatter(slot, level, round, own);
        });
        let carried = rows::restore(snapshot, saved.as_ref().map(|saved| File::open(&saved.path)));
        let Some(saved) = saved else { return Ok(()) };
        compare(&arrays, &saved.checksums, found)
            .and(carried.map_err(Into::into))
            .map_err(|cause| failed(&saved, &*cause))
    }
}
