//! The rows that thorns keep beside the grid, such as particles. They pass through rank 0, a part at a time.

use std::collections::BTreeMap;

use cereus_core::driver::Communicator;
use cereus_core::exchange::{deliver, totals};
use cereus_core::host::{RowTable, Snapshot};
use cereus_core::ndarray::{ArrayView2, s};
use crc32fast::Hasher;
use hdf5::{Dataset, File};

const GROUP: &str = "cargo";
const ROWS_AT_A_TIME: usize = 1 << 15;

fn add(sum: &mut Hasher, words: &[u64]) {
    sum.update(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened());
}

fn dataset(file: &File, name: &str) -> hdf5::Result<Dataset> {
    file.dataset(&format!("{GROUP}/{name}"))
}

/// Gives rank 0 all rows of all ranks, which call it together.
fn collect(communicator: &dyn Communicator, own_rows: &RowTable, mut take: impl FnMut(&[f64])) {
    let counts = communicator.all_gather(&[own_rows.rows() as f64]);
    let mut own = own_rows.groups.iter().flat_map(|list| list.chunks(own_rows.width));
    for (rank, count) in counts.into_iter().enumerate() {
        for _ in 0..(count as usize).div_ceil(ROWS_AT_A_TIME) {
            let rows = own.by_ref().take(if rank == communicator.rank() { ROWS_AT_A_TIME } else { 0 });
            deliver(communicator, BTreeMap::from([(0, rows.flatten().copied().collect())]))
                .iter()
                .for_each(|it| take(it));
        }
    }
}

/// Adds all tables of rows to the file that rank 0 gives. All ranks call it, and take part even after rank 0 has
/// failed.
pub(crate) fn write(run: &Snapshot, file: Option<&File>) -> hdf5::Result<()> {
    let communicator = run.communicator();
    let mut group = file.filter(|_| !run.rows().is_empty()).map(|file| file.create_group(GROUP)).transpose();
    for (&name, own_rows) in run.rows() {
        let own_rows = own_rows.borrow();
        let mut sum = Hasher::new();
        let mut first = 0;
        let rows = totals(&*communicator, [own_rows.rows() as f64])[0] as usize;
        let new = |group: hdf5::Group| group.new_dataset::<u64>().shape([rows, own_rows.width]).create(name);
        let mut table = group.clone().and_then(|group| group.map(new).transpose());
        collect(&*communicator, &own_rows, |numbers| {
            let words: Vec<u64> = numbers.iter().map(|number| number.to_bits()).collect();
            let part =
                ArrayView2::from_shape((words.len() / own_rows.width, own_rows.width), &words).expect("rows are whole");
            let place = s![first..first + part.nrows(), ..];
            if let Some(cause) = table.iter().flatten().find_map(|table| table.write_slice(part, place).err()) {
                table = Err(cause);
            }
            add(&mut sum, &words);
            first += part.nrows();
        });
        let seal = |table: Dataset| table.new_attr::<u32>().create("crc32")?.write_scalar(&sum.finalize());
        group = table.and_then(|table| table.map_or(Ok(()), seal)).and(group);
    }
    group.map(drop)
}

/// Gives `take` one table a part at a time, and fails if its checksum does not hold.
fn read(file: &File, name: &str, width: usize, mut take: impl FnMut(Vec<u64>)) -> hdf5::Result<()> {
    let table = dataset(file, name)?;
    let mut sum = Hasher::new();
    let rows = match table.get_shape()?[..] {
        [rows, found] if found == width => rows,
        _ => return Err(format!("its {name} do not have {width} numbers each").into()),
    };
    for first in (0..rows).step_by(ROWS_AT_A_TIME) {
        let part = table.read_slice_2d::<u64, _>(s![first..rows.min(first + ROWS_AT_A_TIME), ..])?;
        let words = part.into_raw_vec_and_offset().0;
        add(&mut sum, &words);
        take(words);
    }
    let is_sound = sum.finalize() == table.attr("crc32")?.read_scalar::<u32>()?;
    if is_sound { Ok(()) } else { Err(format!("the checksum of its {name} is wrong").into()) }
}

/// The name of a table that the run needs and a file does not have.
pub(crate) fn missing(run: &Snapshot, file: &File) -> Option<&'static str> {
    run.rows().keys().copied().find(|name| !file.link_exists(GROUP) || !file.link_exists(&format!("{GROUP}/{name}")))
}

/// Checks that the tables which the run needs are as they were written. Rank 0 calls it alone.
pub(crate) fn verify(run: &Snapshot, file: &File) -> hdf5::Result<()> {
    run.rows().iter().try_for_each(|(name, own_rows)| read(file, name, own_rows.borrow().width, drop))
}

/// Deals out the rows of the file that rank 0 gives. All ranks call it.
pub(crate) fn restore(run: &Snapshot, file: Option<hdf5::Result<File>>) -> hdf5::Result<()> {
    let communicator = run.communicator();
    let mut outcome = Ok(());
    for (name, own_rows) in run.rows() {
        let width = own_rows.borrow().width;
        let mut lists = Vec::new();
        let mut turn = 0;
        // Sends rank 0's part to the next rank in turn, and says whether there was one.
        let mut deal = |part: Option<Vec<f64>>| {
            let goes_on = communicator.broadcast(&[f64::from(part.is_some())])[0] > 0.0;
            lists.extend(deliver(
                &*communicator,
                part.map(|part| (turn % communicator.size(), part)).into_iter().collect(),
            ));
            turn += 1;
            goes_on
        };
        if let Some(file) = file.clone() {
            let take = |words: Vec<u64>| _ = deal(Some(words.into_iter().map(f64::from_bits).collect()));
            outcome = file.and_then(|file| read(&file, name, width, take)).and(outcome);
        }
        while deal(None) {}
        own_rows.replace(RowTable { width, groups: lists, is_arranged: false });
    }
    outcome
}
