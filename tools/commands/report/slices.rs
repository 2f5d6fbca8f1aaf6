//! Reads planes from HDF5 output, and no more of a 3D dataset than the plane.

use std::path::PathBuf;
use std::str::FromStr;

use cereus_core::ndarray::Array2;
use hdf5::{Dataset, File, Hyperslab, SliceOrIndex};

use super::records::{Problems, spread};
use super::scale::Span;
use crate::segments::datasets::{DatasetName, history};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// The plane on which one coordinate has a given value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cut {
    pub axis: usize,
    pub position: f64,
}

impl FromStr for Cut {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Cut, &'static str> {
        let cut = text.split_once('=').and_then(|(axis, position)| {
            let axis = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
            Some(Cut { axis, position: position.trim().parse().ok().filter(|position: &f64| position.is_finite())? })
        });
        cut.ok_or("expected x, y or z, an equals sign and a number, as in z=0.5")
    }
}

/// The points of a dataset along one direction.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub name: &'static str,
    /// The ends of the axis, half a cell beyond the outermost points.
    pub edges: Span,
    spacing: f64,
    points: usize,
    ghosts: usize,
}

impl Axis {
    /// An axis with a point at the centre of each cell between two edges.
    pub fn of_cells(axis: usize, [low, high]: [f64; 2], points: usize) -> Axis {
        Axis { name: AXES[axis], edges: Span { low, high }, spacing: (high - low) / points as f64, points, ghosts: 0 }
    }

    /// Whether a position is in the box, whose upper face is a whole cell beyond the last point if it is periodic.
    pub fn reaches(&self, position: f64) -> bool {
        (self.edges.low..self.edges.high + self.spacing).contains(&position)
    }

    fn nearest(&self, position: f64) -> usize {
        (((position - self.edges.low) / self.spacing).floor() as usize).min(self.points - 1)
    }
}

/// A variable on a plane at one time.
pub(super) struct Slice {
    pub time: f64,
    /// The horizontal axis, and the vertical one.
    pub axes: [Axis; 2],
    /// A row for each point of the second axis.
    pub values: Array2<f64>,
    /// The axis that a 3D dataset was cut across, and the coordinate of the points that were read.
    pub cut: Option<(Axis, f64)>,
    /// What the boxes of the finer levels have of the plane, from the coarsest on.
    pub finer: Vec<Slice>,
}

impl Slice {
    /// The slice itself, and then the finer ones.
    pub fn layers(&self) -> impl Iterator<Item = &Slice> {
        [self].into_iter().chain(&self.finer)
    }

    /// The values of all levels.
    pub fn all_values(&self) -> impl Iterator<Item = f64> {
        self.layers().flat_map(|layer| layer.values.iter().copied())
    }
}

/// A variable at no more than `count` times, from files whose datasets have the `axes`, such as `xz`. Those with three
/// are cut through the points that are nearest to `cut`.
pub(super) fn read(files: &[PathBuf], axes: &str, cut: Cut, count: usize, problems: &mut Problems) -> Vec<Slice> {
    let names = |path: &PathBuf| problems.check(path, File::open(path).and_then(|file| file.member_names()));
    let datasets = history(files.iter().map(names).map(Option::unwrap_or_default).collect());
    let by_iteration: Vec<&[DatasetName]> = datasets.chunk_by(|a, b| a.iteration == b.iteration).collect();
    let read = |boxes: &[DatasetName]| -> hdf5::Result<Slice> {
        let file = File::open(&files[boxes[0].file])?;
        let mut base = slice(&file.dataset(&boxes[0].name)?, axes, cut)?;
        // All levels are cut through the base level's points.
        let cut = Cut { position: base.cut.map_or(cut.position, |cut| cut.1), ..cut };
        for finer in boxes.iter().filter(|other| other.level > boxes[0].level) {
            let layer = slice(&file.dataset(&finer.name)?, axes, cut)?;
            if layer.cut.is_none_or(|(axis, _)| (axis.edges.low..axis.edges.high).contains(&cut.position)) {
                base.finer.push(layer);
            }
        }
        Ok(base)
    };
    spread(&by_iteration, count).filter_map(|boxes| problems.check(&files[boxes[0].file], read(boxes))).collect()
}

fn slice(dataset: &Dataset, names: &str, cut: Cut) -> hdf5::Result<Slice> {
    let mut axes = axes(dataset, names)?;
    let inside = |axis: &Axis| SliceOrIndex::from(axis.ghosts..axis.ghosts + axis.points);
    let mut selection: Vec<SliceOrIndex> = axes.iter().map(inside).collect();
    let cut = (axes.len() == 3).then(|| {
        let axis = axes.remove(cut.axis);
        let index = axis.nearest(cut.position);
        selection[cut.axis] = SliceOrIndex::Index(axis.ghosts + index);
        let position = axis.edges.low + (index as f64 + 0.5) * axis.spacing;
        // What rounding leaves of a coordinate that is zero would be printed in full.
        (axis, if position.abs() < 1e-6 * axis.spacing { 0.0 } else { position })
    });
    // Datasets have x last.
    selection.reverse();
    let values = dataset.read_slice_2d(Hyperslab::from(selection))?;
    Ok(Slice { time: dataset.attr("time")?.read_scalar()?, axes: [axes[0], axes[1]], values, cut, finer: Vec::new() })
}

fn axes(dataset: &Dataset, names: &str) -> hdf5::Result<Vec<Axis>> {
    let reals = |name: &str| dataset.attr(name)?.read_raw::<f64>();
    let origin = reals("origin")?;
    let delta = reals("delta")?;
    let ghosts = dataset.attr("cctk_nghostzones")?.read_raw()?;
    let axis = |(n, (name, stored)): (usize, (&'static str, usize))| {
        let spacing: f64 = *delta.get(n)?;
        let ghosts: u16 = *ghosts.get(n)?;
        let points = stored.checked_sub(2 * usize::from(ghosts))?;
        let low = origin.get(n)? + (f64::from(ghosts) - 0.5) * spacing;
        let edges = Span { low, high: low + points as f64 * spacing };
        let width = edges.high - edges.low;
        (width > 0.0 && width.is_finite()).then_some(Axis { name, edges, spacing, points, ghosts: ghosts.into() })
    };
    let named = AXES.into_iter().filter(|name| names.contains(name)).zip(dataset.shape().into_iter().rev());
    let axes = named.enumerate().map(axis).collect::<Option<_>>().filter(|_| dataset.ndim() == names.len());
    axes.ok_or_else(|| format!("a dataset's shape and attributes do not describe a grid in {names}").into())
}
