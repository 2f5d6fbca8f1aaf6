//! Takes the later iterations out of an HDF5 file.

use std::path::Path;

use cereus_core::host::Earlier;
use cereus_framework::{Error, Result};

use super::contents::{Contents, Header, StoredDataset};
use super::file::{Hdf5File, PlannedDataset};
use crate::split::Split;
use crate::text::draft_of;

const BYTES_AT_A_TIME: u64 = 1 << 22;

/// Copies the datasets after the iteration `kept` to a file that is set aside, and then gives the file an index without
/// them. So the cost is that of what is superseded, however much stays.
pub(crate) fn split(segment: &mut Earlier, path: &Path, name: &str, kept: u64) -> Result<Split> {
    let read_index = || -> std::io::Result<_> {
        let contents = Contents::open(path)?;
        let mut early = contents.datasets()?;
        let late = early.split_off(early.partition_point(|dataset| dataset.key.iteration <= kept));
        let late = late.into_iter().map(|dataset| contents.header(&dataset).map(|header| (dataset, header)));
        let late = late.collect::<std::io::Result<Vec<_>>>()?;
        Ok((contents, early, late))
    };
    let (contents, early, late) = match read_index() {
        Ok((_, _, late)) if late.is_empty() => return Ok(Split::Done),
        Ok((_, early, _)) if early.is_empty() => return Ok(Split::AllLater),
        Ok(found) => found,
        Err(cause) => return Ok(Split::Unknown(cause.to_string())),
    };
    let mut aside = Hdf5File::new(segment.aside(name)?, segment.aside(&draft_of(name))?);
    for datasets in late.chunk_by(|(a, _), (b, _)| a.key.iteration == b.key.iteration) {
        let plan = |(StoredDataset { key, .. }, Header { shape, attributes, .. }): &(StoredDataset, Header)| {
            PlannedDataset { key: key.clone(), shape: shape.clone(), attributes: attributes.clone() }
        };
        let transaction = aside.begin(&datasets.iter().map(plan).collect::<Vec<_>>())?;
        for (&(_, Header { address: from, size, .. }), to) in datasets.iter().zip(&transaction.values) {
            for offset in (0..size).step_by(BYTES_AT_A_TIME as usize) {
                let bytes = contents.read(from + offset, BYTES_AT_A_TIME.min(size - offset));
                let bytes =
                    bytes.map_err(|cause| Error::failure(format!("cannot read {}: {cause}", path.display())))?;
                transaction.write_at(to + offset, &bytes)?;
            }
        }
        transaction.sync()?;
        transaction.commit()?;
    }
    segment.sync(name)?;
    Hdf5File::keep_only(path, contents.length, &early).map(|()| Split::Done)
}
