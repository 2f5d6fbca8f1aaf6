//! The points that a dataset holds, and their order in it.

use cereus_framework::hierarchy::Hierarchy;
use cereus_framework::ndarray::ArrayView3;
use cereus_framework::{Grid, Region};

use super::format::Attribute;
use super::names::Key;
use crate::selection::cut;

/// The whole grid or a plane of it, or what a box of a finer level has of either.
pub(super) struct View {
    /// The whole grid at the spacing of the view's level.
    grid: Grid,
    region: Region,
    axes: Vec<usize>,
    /// The layers of ghost points on each face.
    ghost: usize,
    /// On a finer level, the level and the number of the part.
    finer: Option<[usize; 2]>,
}

impl View {
    /// The whole grid, with a ghost layer, without which aurel reads an empty array.
    pub fn volume(grid: &Grid) -> View {
        View { grid: grid.clone(), region: grid.region(), axes: vec![0, 1, 2], ghost: 1, finer: None }
    }

    pub fn plane(grid: &Grid, through: [usize; 3], axes: [usize; 2]) -> View {
        View { grid: grid.clone(), region: cut(grid, through, &axes), axes: axes.to_vec(), ghost: 0, finer: None }
    }

    /// This view of the base level, followed by one for each part of a finer level that it passes through.
    pub fn on_all_levels(&self, hierarchy: &Hierarchy) -> Vec<View> {
        let of_level = |level: usize| {
            let grid = hierarchy.grid(level);
            let whole = cut(&grid, self.region.start().map(|index| index << level), &self.axes);
            let parts = hierarchy.parts(level).into_iter().filter_map(move |part| part.intersection(&whole));
            parts.enumerate().map(move |(n, region)| View {
                grid: grid.clone(),
                region,
                axes: self.axes.clone(),
                // kuibit would take a finer box's ghost points for data, if its level has several boxes.
                ghost: if level > 0 { 0 } else { self.ghost },
                finer: (level > 0).then_some([level, n]),
            })
        };
        (0..hierarchy.levels()).flat_map(of_level).collect()
    }

    pub fn level(&self) -> usize {
        self.finer.map_or(0, |[level, _]| level)
    }

    pub fn key(&self, variable: &str, iteration: u64) -> Key {
        Key { iteration, variable: variable.to_owned(), finer: self.finer }
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The points, without ghosts.
    pub fn region(&self) -> &Region {
        &self.region
    }

    pub fn ghost(&self) -> usize {
        self.ghost
    }

    pub fn is_volume(&self) -> bool {
        self.axes.len() == 3
    }

    /// The view's axes, as in `xz`.
    pub fn name(&self) -> String {
        self.axes.iter().map(|&axis| ['x', 'y', 'z'][axis]).collect()
    }

    /// The dimensions of the dataset, ghosts included, with the slowest first.
    pub fn shape(&self) -> Vec<u64> {
        self.axes.iter().rev().map(|&axis| (self.region.extent()[axis] + 2 * self.ghost) as u64).collect()
    }

    /// The attributes by which Carpet's readers place a dataset in space and time.
    pub fn attributes(&self, iteration: u64, time: f64) -> Vec<Attribute> {
        let first = |axis: usize| self.region.start()[axis] as isize - self.ghost as isize;
        let origin = self.axes.iter().map(|&axis| self.grid.coordinate(axis, first(axis)));
        // Carpet counts from the base level's first stored point.
        let index = |&axis: &usize| {
            i32::try_from(first(axis) + (isize::from(self.is_volume()) << self.level())).unwrap_or(i32::MAX)
        };
        vec![
            Attribute::reals("origin", origin),
            Attribute::reals("delta", self.axes.iter().map(|&axis| self.grid.spacing()[axis])),
            Attribute::real("time", time),
            Attribute::integers("cctk_nghostzones", self.axes.iter().map(|_| self.ghost as i32)),
            Attribute::integers("iorigin", self.axes.iter().map(index)),
            Attribute::integer("timestep", i32::try_from(iteration).unwrap_or(i32::MAX)),
            Attribute::integer("level", self.level() as i32),
        ]
    }

    /// For each stored point along an axis, the region's point whose value it holds, counted from the region's start.
    ///
    /// Beyond any other than a periodic boundary most variables are not defined, so a ghost point there repeats the
    /// face.
    fn sources(&self, axis: usize) -> Vec<usize> {
        let points = self.region.extent()[axis] as isize;
        let ghost = self.ghost as isize;
        let is_round = self.grid.is_periodic(axis);
        let source = |index: isize| if is_round { index.rem_euclid(points) } else { index.clamp(0, points - 1) };
        (-ghost..points + ghost).map(|index| source(index) as usize).collect()
    }

    /// Hands `write` each part of the dataset that a slab's values fill, with its offset in bytes.
    pub fn store(
        &self,
        slab: &Region,
        values: ArrayView3<f64>,
        write: impl Fn(u64, &[u8]) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.sources(axis));
        let first = slab.start()[2] - self.region.start()[2];
        let planes: Vec<(usize, usize)> =
            zs.into_iter().enumerate().filter(|(_, z)| (first..first + slab.extent()[2]).contains(z)).collect();
        let plane_bytes = size_of::<f64>() * xs.len() * ys.len();
        for run in planes.chunk_by(|(a, _), (b, _)| a + 1 == *b) {
            let mut bytes = Vec::with_capacity(run.len() * plane_bytes);
            for &(_, z) in run {
                for &y in &ys {
                    xs.iter().for_each(|&x| bytes.extend_from_slice(&values[[z - first, y, x]].to_le_bytes()));
                }
            }
            let (first_stored, _) = run[0];
            write(first_stored as u64 * plane_bytes as u64, &bytes)?;
        }
        Ok(())
    }
}
