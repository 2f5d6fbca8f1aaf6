//! The mass of a snapshot's particles, summed along z.

use std::path::{Path, PathBuf};

use cereus_core::ndarray::{Array1, Array2, s};
use hdf5::File;

use super::archive::Archive;
use super::map::MOST_PIXELS;
use super::records::{Problems, spread};
use super::slices::{Axis, Slice};
use crate::segments::entries;
use crate::segments::join::join;

const ROWS_AT_A_TIME: usize = 1 << 18;

/// The projected density at no more than `count` times.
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

/// The column density over its mean, with each particle shared among the four nearest pixels. There is none of
/// tracers alone.
fn project(path: &Path) -> hdf5::Result<Option<Slice>> {
    let file = File::open(path)?;
    let header = file.group("Header")?;
    let Ok(group) = file.group("PartType1") else { return Ok(None) };
    let pair = |name: &str| -> hdf5::Result<[f64; 2]> {
        header.attr(name)?.read_raw()?.first_chunk().copied().ok_or_else(|| format!("its {name} is too short").into())
    };
    let [corner, sides, lower, upper, cells] =
        ["BoxCorner", "BoxSides", "GridLower", "GridUpper", "GridCells"].map(pair);
    let masses = group.dataset("Masses").ok();
    let coordinates = group.dataset("Coordinates")?;
    let count = coordinates.shape().first().copied().unwrap_or_default();
    // A pixel is as wide as the particles are apart, since they hold more than the grid does.
    let in_a_cell = count as f64 / header.attr("GridCells")?.read_raw::<f64>()?.iter().product::<f64>();
    let pixels = |cells: f64| ((cells * in_a_cell.cbrt().round().max(1.0)) as isize).clamp(1, MOST_PIXELS as isize);
    let [corner, sides, lower, upper] = [corner?, sides?, lower?, upper?];
    let cells = cells?.map(pixels);
    let is_periodic = header.attr("Flag_Periodic")?.read_scalar::<i32>()? != 0;
    let shares = |axis: usize, position: f64| {
        let place = (position - corner[axis]) / sides[axis] * cells[axis] as f64 - 0.5;
        let index =
            |n: isize| if is_periodic { n.rem_euclid(cells[axis]) } else { n.clamp(0, cells[axis] - 1) } as usize;
        let below = place.floor() as isize;
        let beyond = place - place.floor();
        [(index(below), 1.0 - beyond), (index(below.saturating_add(1)), beyond)]
    };
    let mut values = Array2::zeros((cells[1] as usize, cells[0] as usize));
    for first in (0..count).step_by(ROWS_AT_A_TIME) {
        let rows = first..count.min(first + ROWS_AT_A_TIME);
        let positions = coordinates.read_slice_2d::<f64, _>(s![rows.clone(), ..2])?;
        // Particles of one mass need no list of them.
        let masses = masses
            .as_ref()
            .map_or_else(|| Ok(Array1::ones(rows.len())), |it| it.read_slice_1d::<f64, _>(s![rows.clone()]))?;
        for (position, mass) in positions.outer_iter().zip(masses) {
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
