//! The values of a variable, as the program around the framework gets them.

use ndarray::{Array4, s};

use crate::state::State;
use crate::{Error, Expr, Region, Result};

/// The points that are evaluated at a time, so that little is needed beside the result.
const SLAB: usize = 1 << 16;

/// The components of one variable.
pub enum Reading {
    /// One number for each component of a global variable.
    Global(Vec<f64>),
    /// The boxes of a level. Only rank 0 gets any.
    Boxes(Vec<BoxValues>),
}

/// Values on one box.
pub struct BoxValues {
    /// The positions of its points along x, y and z.
    pub axes: [Vec<f64>; 3],
    /// The values, with the shape (component, z, y, x).
    pub values: Array4<f64>,
}

impl Reading {
    pub(super) fn of_boxes(state: &mut State, level: usize, values: &[Expr]) -> Result<Reading> {
        let hierarchy = state.mesh.hierarchy().clone();
        if level >= hierarchy.levels() {
            let finest = hierarchy.levels() - 1;
            return Err(Error::input(format!("there is no level {level} just now; the finest is {finest}")));
        }
        let grid = hierarchy.grid(level);
        let read = |part: Region| {
            let [nx, ny, nz] = part.extent();
            let mut whole = None;
            for slab in part.slabs(SLAB) {
                let Some(found) = state.gather(level, values, &slab) else { continue };
                let [_, _, z] = slab.within(&part);
                let whole = whole.get_or_insert_with(|| Array4::zeros((values.len(), nz, ny, nx)));
                whole.slice_mut(s![.., z, .., ..]).assign(&found);
            }
            let along = |axis: usize| part.range(axis).map(|index| grid.coordinate(axis, index as isize)).collect();
            Some(BoxValues { axes: [0, 1, 2].map(along), values: whole? })
        };
        Ok(Reading::Boxes(hierarchy.parts(level).into_iter().filter_map(read).collect()))
    }
}
