//! The arrays of a checkpoint, which all ranks write and read at the same time, a slab each.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use cereus_core::driver::Communicator;
use cereus_core::hierarchy::Hierarchy;
use cereus_core::host::Snapshot;
use cereus_core::ndarray::{Array3, s};
use cereus_core::{Region, SharedFiles};
use crc32fast::Hasher;

const POINTS_AT_A_TIME: usize = 1 << 18;
/// The group that holds the arrays of the base level.
pub(crate) const BASE_LEVEL: &str = "state";

/// One evolved component on one box.
pub(crate) struct Stored {
    /// The HDF5 group of the box.
    pub group: String,
    /// The array's name in that group.
    pub name: &'static str,
    slot: usize,
    level: usize,
    region: Region,
}

impl Stored {
    /// The arrays of the base grid, and of the finer boxes in the order of their table.
    pub fn all(hierarchy: &Hierarchy, run: &Snapshot) -> Vec<Stored> {
        let boxes =
            (0..hierarchy.levels()).flat_map(|level| hierarchy.boxes(level).iter().map(move |span| (level, span)));
        let mut all = Vec::new();
        for (n, (level, span)) in boxes.enumerate() {
            let group = if n == 0 { BASE_LEVEL.to_owned() } else { format!("box_{}", n - 1) };
            let stored = |(slot, &name)| Stored { group: group.clone(), name, slot, level, region: span.region() };
            all.extend(run.inventory().evolved.iter().enumerate().map(stored));
        }
        all
    }

    /// The arrays of some components on the base level, which covers `region`.
    pub fn on_base_level(names: &[&'static str], region: &Region) -> Vec<Stored> {
        let stored = |(slot, &name)| Stored { group: BASE_LEVEL.into(), name, slot, level: 0, region: region.clone() };
        names.iter().enumerate().map(stored).collect()
    }

    pub fn path(&self) -> String {
        format!("{}/{}", self.group, self.name)
    }

    pub fn shape(&self) -> [usize; 3] {
        let [nx, ny, nz] = self.region.extent();
        [nz, ny, nx]
    }
}

pub(crate) fn regions(arrays: &[Stored]) -> Vec<Region> {
    arrays.iter().filter(|array| array.slot == 0).map(|array| array.region.clone()).collect()
}

fn bytes(values: &Array3<f64>, order: fn(f64) -> [u8; 8]) -> Vec<u8> {
    let values = values.as_slice().expect("a slab is contiguous");
    values.iter().map(|&value| order(value)).collect::<Vec<_>>().into_flattened()
}

/// The checksum of one rank's part of an array, and the number of points in that part.
#[derive(Clone, Default)]
struct PartialChecksum {
    hasher: Hasher,
    points: usize,
}

impl PartialChecksum {
    fn add(&mut self, values: &Array3<f64>) {
        self.hasher.update(&bytes(values, f64::to_le_bytes));
        self.points += values.len();
    }
}

/// The CRC-32 of each array, from the checksum and the length of each rank's part.
fn joined(communicator: &dyn Communicator, own: Vec<PartialChecksum>) -> Vec<u32> {
    let own: Vec<[f64; 2]> =
        own.into_iter().map(|part| [part.hasher.finalize().into(), 8.0 * part.points as f64]).collect();
    let all = communicator.all_gather(own.as_flattened());
    let whole = |n: usize| {
        let mut sum = Hasher::new();
        for part in all.chunks(2 * own.len()).map(|parts| &parts[2 * n..]).filter(|part| part[1] > 0.0) {
            sum.combine(&Hasher::new_with_initial_len(part[0] as u32, part[1] as u64));
        }
        sum.finalize()
    };
    (0..own.len()).map(whole).collect()
}

/// Writes each array at its offset in the file, and gives their checksums once all is on the disk.
pub(crate) fn write(
    shared: &SharedFiles,
    run: &mut Snapshot,
    arrays: &[Stored],
    offsets: &[f64],
) -> Result<Vec<u32>, String> {
    let mut sums = vec![PartialChecksum::default(); arrays.len()];
    let mut outcome = Ok(());
    for ((array, &offset), sum) in arrays.iter().zip(offsets).zip(&mut sums) {
        for round in shared.rounds(&array.region, POINTS_AT_A_TIME) {
            // A rank takes part even after it has failed, since the others wait for it.
            let Some((values, slab)) = run.gather(array.slot, array.level, &round).zip(shared.own(&round)) else {
                continue;
            };
            sum.add(&values);
            let before = array.region.with(2, array.region.start()[2]..slab.start()[2]).points() as u64;
            let write = |file: &File| file.write_all_at(&bytes(&values, f64::to_ne_bytes), offset as u64 + 8 * before);
            let (_, file) = &shared.files[0];
            outcome = outcome.and_then(|()| write(file));
        }
    }
    shared
        .agree(outcome.and_then(|()| shared.sync().map_err(|(_, cause)| cause)).map_err(|cause| cause.to_string()))?;
    Ok(joined(&*run.communicator(), sums))
}

/// What a rank has read of an array in a round.
pub(crate) struct Portion<'a> {
    pub slot: usize,
    pub level: usize,
    pub round: &'a [(usize, Region)],
    pub own: Option<(&'a Region, Array3<f64>)>,
}

/// Reads the arrays of the file that rank 0 gives, and gives their checksums. It reads nothing if rank 0 gives none.
pub(crate) fn read(
    communicator: &dyn Communicator,
    file: Option<(&Path, File)>,
    arrays: &[Stored],
    mut take: impl FnMut(Portion),
) -> Option<Result<Vec<u32>, String>> {
    let files = file.map(|(path, file)| (path.to_owned(), file)).into_iter().collect();
    let shared = SharedFiles::assemble(communicator, files, &regions(arrays), false)?;
    let mut source = shared.files.first().map(|(path, _)| hdf5::File::open(path)).transpose();
    let mut sums = vec![PartialChecksum::default(); arrays.len()];
    for (array, sum) in arrays.iter().zip(&mut sums) {
        for round in shared.rounds(&array.region, POINTS_AT_A_TIME) {
            let own = shared.own(&round).map(|slab| {
                let [nx, ny, nz] = slab.extent();
                let [_, _, planes] = slab.within(&array.region);
                let file = source.as_ref().ok().and_then(Option::as_ref);
                let read = file.map(|file| file.dataset(&array.path())?.read_slice(s![planes, .., ..])).transpose();
                // A rank takes part even after it has failed, since the others wait for it.
                let values = read.map_err(|cause| source = Err(cause)).ok().flatten();
                let values = values.unwrap_or_else(|| Array3::zeros((nz, ny, nx)));
                sum.add(&values);
                (slab, values)
            });
            take(Portion { slot: array.slot, level: array.level, round: &round, own });
        }
    }
    Some(shared.agree(source.map(drop).map_err(|cause| cause.to_string())).map(|()| joined(communicator, sums)))
}
