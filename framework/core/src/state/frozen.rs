//! A state that is kept in memory, for going through a run's history backward.

use ndarray::Array4;

use super::State;
use super::interpolation::level_at;
use super::kept::KeptValues;
use super::rows::RowTable;
use crate::driver::{STATE, Uniforms, load};
use crate::hierarchy::Hierarchy;
use crate::{Region, Result};

/// A copy of this process's share of a state, which any [`Replay`](crate::Replay) of the run can go back to. It holds
/// the grid, the global variables and the kept values, but not the [`Rows`](crate::Rows).
pub struct Frozen {
    iteration: u64,
    uniforms: Uniforms,
    hierarchy: Hierarchy,
    /// The evolved slots on this process's points.
    slabs: Vec<Slab>,
    kept: KeptValues,
    /// The thorns' rows. Only a run that is to go on in place of the copied one needs them.
    rows: Vec<(&'static str, RowTable)>,
}

/// The evolved slots on part of a block.
struct Slab {
    level: usize,
    region: Region,
    values: Array4<f64>,
}

/// The points of a slab. The allocator reuses memory of that size without the system's help.
const POINTS: usize = 1 << 14;

impl Frozen {
    pub(crate) fn new(state: &mut State) -> Frozen {
        let slots: Vec<_> = (0..state.inventory.evolved.len()).map(|slot| load(STATE, slot)).collect();
        let hierarchy = state.mesh.hierarchy().clone();
        let mut slabs = Vec::new();
        for level in 0..hierarchy.levels() {
            for block in state.mesh.blocks(level) {
                for region in block.slabs(POINTS) {
                    let values = state.evaluate(level, &slots, &region);
                    slabs.push(Slab { level, region, values });
                }
            }
        }
        Frozen {
            iteration: state.iteration,
            uniforms: state.uniforms.clone(),
            hierarchy,
            slabs,
            kept: state.kept.clone(),
            rows: Vec::new(),
        }
    }

    /// A copy that takes the thorns' rows out of the state.
    pub(crate) fn with_rows(state: &mut State) -> Frozen {
        let rows = state.rows.iter().map(|(&name, table)| (name, table.take())).collect();
        Frozen { rows, ..Frozen::new(state) }
    }

    pub(crate) fn restore(&self, state: &mut State) -> Result<()> {
        state.iteration = self.iteration;
        state.uniforms = self.uniforms.clone();
        state.kept = self.kept.clone();
        state.regrid(self.hierarchy.clone())?;
        for (name, rows) in &self.rows {
            state.rows.get(name).inspect(|table| table.borrow_mut().clone_from(rows));
        }
        for Slab { level, region, values } in &self.slabs {
            values
                .outer_iter()
                .enumerate()
                .for_each(|(slot, values)| state.mesh.write(STATE, slot, *level, region, values));
        }
        Ok(())
    }

    /// The number of steps taken.
    pub fn iteration(&self) -> u64 {
        self.iteration
    }

    /// Coordinate time.
    pub fn time(&self) -> f64 {
        self.uniforms.time
    }

    /// The bytes that the copy takes on this process.
    pub fn bytes(&self) -> usize {
        self.slabs.iter().map(|slab| size_of::<f64>() * slab.values.len()).sum()
    }

    /// The finest level at a position, unless that is outside the grid.
    pub fn level_at(&self, position: [f64; 3]) -> Option<usize> {
        level_at(&self.hierarchy, position)
    }

    /// The sum of the squares of each evolved component on this process, and then the time. These numbers tell two
    /// states apart.
    pub fn digest(&self) -> Vec<f64> {
        let slots = self.slabs.first().map_or(0, |slab| slab.values.len_of(ndarray::Axis(0)));
        let of_slot = |slot| {
            let squares = |slab: &Slab| slab.values.index_axis(ndarray::Axis(0), slot).fold(0.0, |sum, x| sum + x * x);
            self.slabs.iter().map(squares).sum()
        };
        (0..slots).map(of_slot).chain([self.time()]).collect()
    }
}
