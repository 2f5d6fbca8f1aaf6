//! The mass of a snapshot's particles, summed along z.

use std::path::{Path, PathBuf};

use cereus_framework::ndarray::{Array2, s};
use hdf5::File;

use super::archive::Archive;
use super::records::{Problems, join, spread};
use super::slices::{Axis, Slice};
use crate::segments::entries;

const ROWS_AT_A_TIME: usize = 1 << 18;

/// At no more than `count` times.
pub(super) fn read(archive: &Archive, count: usize, problems: &mut Problems) -> Vec<Slice> {
    let numbered = |path: PathBuf| {
        let iteration =
            path.file_name()?.to_str()?.strip_prefix("particles_")?.strip_suffix(".hdf5")?.parse::<u64>().ok()?;
        Some((iteration, path))
    };
    let of_segment = |data: &Path| {
        let mut files: Vec<_> = entries(data).into_iter().filter_map(numbered).collect();
        files.sort();
        files
    };
    let all = join(archive.segments.iter().map(|segment| of_segment(&segment.data)), |file| file.0 as f64);
    spread(&all, count).filter_map(|(_, path)| problems.check(path, project(path))?).collect()
}

/// The column density over its mean, with each particle shared among the four nearest cells. There is none of tracers alone.
fn project(path: &Path) -> hdf5::Result<Option<Slice>> {
    let file = File::open(path)?;
    let (header, Ok(group)) = (file.group("Header")?, file.group("PartType1")) else { return Ok(None) };
    let pair = |name: &str| -> hdf5::Result<[f64; 2]> {
        header.attr(name)?.read_raw()?.first_chunk().copied().ok_or_else(|| format!("its {name} is too short").into())
    };
    let [corner, sides, lower, upper, cells] =
        ["BoxCorner", "BoxSides", "GridLower", "GridUpper", "GridCells"].map(pair);
    let ([corner, sides, lower, upper], cells) =
        ([corner?, sides?, lower?, upper?], cells?.map(|it| (it as isize).clamp(1, 2048)));
    let is_periodic = header.attr("Flag_Periodic")?.read_scalar::<i32>()? != 0;
    let shares = |axis: usize, position: f64| {
        let place = (position - corner[axis]) / sides[axis] * cells[axis] as f64 - 0.5;
        let index =
            |n: isize| if is_periodic { n.rem_euclid(cells[axis]) } else { n.clamp(0, cells[axis] - 1) } as usize;
        let (below, beyond) = (place.floor() as isize, place - place.floor());
        [(index(below), 1.0 - beyond), (index(below.saturating_add(1)), beyond)]
    };
    let (masses, coordinates) = (group.dataset("Masses")?, group.dataset("Coordinates")?);
    let mut values = Array2::zeros((cells[1] as usize, cells[0] as usize));
    for first in (0..masses.size()).step_by(ROWS_AT_A_TIME) {
        let rows = first..masses.size().min(first + ROWS_AT_A_TIME);
        let positions = coordinates.read_slice_2d::<f64, _>(s![rows.clone(), ..2])?;
        for (position, mass) in positions.outer_iter().zip(masses.read_slice_1d::<f64, _>(s![rows])?) {
            for (row, share) in shares(1, position[1]) {
                shares(0, position[0])
                    .into_iter()
                    .for_each(|(column, part)| values[[row, column]] += mass * share * part);
            }
        }
    }
    values /= values.mean().unwrap_or(1.0);
    let axes = [0, 1].map(|axis| Axis::of_cells(axis, [lower[axis], upper[axis]], cells[axis] as usize));
    Ok(Some(Slice { time: header.attr("CoordinateTime")?.read_scalar()?, axes, values, cut: None, finer: Vec::new() }))
}
