//! The values on one block of one level.

use std::ops::Range;

use cereus_compiler::{Buffer, LANES};
use cereus_core::Region;
use rayon::prelude::*;

/// A thread takes at least this many points, since fewer are done before it could wake.
const WORTH_SHARING: usize = 4096;

/// A box of indices that may reach into the ghost points, beyond the ends of the grid.
pub(crate) type Span = [Range<isize>; 3];

/// The indices of a region, and of `ghost` more points on each side.
pub(crate) fn span(region: &Region, ghost: usize) -> Span {
    [0, 1, 2].map(|axis| region.range(axis).start as isize - ghost as isize..(region.range(axis).end + ghost) as isize)
}

/// The y and z of each row of a box.
pub(crate) fn rows(span: &Span) -> impl Iterator<Item = [isize; 2]> + use<> {
    let ys = span[1].clone();
    span[2].clone().flat_map(move |z| ys.clone().map(move |y| [y, z]))
}

/// How values lie in memory: in the order z, y, slot, x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BlockLayout {
    pub slots: usize,
    pub ghost: usize,
    /// The distance from one slot to the next.
    pub pitch: usize,
}

#[derive(Clone)]
pub(crate) struct BlockArray {
    pub region: Region,
    pub layout: BlockLayout,
    /// The indices of the first ghost point.
    corner: [isize; 3],
    /// The distance from one plane to the next.
    plane: usize,
    /// The padding before the first ghost point, so that the block's first point starts a cache line. As much is spare
    /// at the end.
    lead: usize,
    pub data: Buffer,
}

/// The arrays of all of this process's blocks.
pub(crate) type Field = Vec<BlockArray>;

impl BlockArray {
    pub fn zeros(region: &Region, layout: BlockLayout) -> BlockArray {
        let [_, ny, nz] = region.extent().map(|points| points + 2 * layout.ghost);
        let corner = span(region, layout.ghost).map(|axis| axis.start);
        let plane = ny * layout.slots * layout.pitch;
        let lead = (layout.ghost + 2 * LANES).next_multiple_of(LANES) - layout.ghost;
        BlockArray { region: region.clone(), layout, corner, plane, lead, data: Buffer::zeros(nz * plane + 2 * lead) }
    }

    /// Where a point's first slot lies in `data`.
    pub fn index(&self, [x, y, z]: [isize; 3]) -> usize {
        let [x0, y0, z0] = self.corner;
        let row = self.layout.slots * self.layout.pitch;
        self.lead + (z - z0) as usize * self.plane + (y - y0) as usize * row + (x - x0) as usize
    }

    /// One slot of a row.
    pub fn row(&self, slot: usize, x: &Range<isize>, [y, z]: [isize; 2]) -> &[f64] {
        &self.data[self.index([x.start, y, z]) + slot * self.layout.pitch..][..x.len()]
    }

    /// Appends the values in a box, in the order of the layout.
    pub fn pack(&self, span: &Span, values: &mut Vec<f64>) {
        for row in rows(span) {
            (0..self.layout.slots).for_each(|slot| values.extend_from_slice(self.row(slot, &span[0], row)));
        }
    }

    /// Sets the values in a box from the front of `values`, and leaves the rest there.
    pub fn unpack(&mut self, span: &Span, values: &mut &[f64]) {
        let BlockLayout { slots, pitch, .. } = self.layout;
        let length = span[0].len();
        for [y, z] in rows(span) {
            let first = self.index([span[0].start, y, z]);
            for slot in 0..slots {
                let (row, rest) = values.split_at(length);
                match (&mut self.data[first + slot * pitch..][..length], row) {
                    // Beside a row there are only a few, for which a call to copy them would cost the most.
                    ([a, b], &[x, y]) => [*a, *b] = [x, y],
                    (to, from) => to.copy_from_slice(from),
                }
                *values = rest;
            }
        }
    }

    /// Sets one slot in a box.
    pub fn unpack_slot(&mut self, span: &Span, slot: usize, values: &[f64]) {
        for ([y, z], row) in rows(span).zip(values.chunks(span[0].len())) {
            let first = self.index([span[0].start, y, z]) + slot * self.layout.pitch;
            self.data[first..][..row.len()].copy_from_slice(row);
        }
    }

    /// Turns its values into their change on the way to those `after`.
    pub fn subtract_from(&mut self, after: &BlockArray) {
        self.data.iter_mut().zip(after.data.iter()).for_each(|(value, after)| *value = after - *value);
    }

    /// The fewest planes that are worth a thread.
    pub fn planes_per_thread(&self) -> usize {
        let [nx, ny, _] = self.region.extent();
        WORTH_SHARING.div_ceil((nx * ny).max(1))
    }

    /// Calls `work` on all threads, with the y and z of each row of the block and that row's slots, without ghosts. A
    /// thread gets the rows of a plane in order.
    pub fn update<S: Default>(
        &mut self,
        work: impl Fn(&mut S, [isize; 2], &mut dyn Iterator<Item = &mut [f64]>) + Sync,
    ) {
        let BlockLayout { slots, ghost, pitch } = self.layout;
        let [nx, ny, nz] = self.region.extent();
        if slots * nx * ny == 0 {
            return;
        }
        let [_, ys, zs] = span(&self.region, 0);
        let least = self.planes_per_thread();
        let planes = self.data[self.lead + ghost * self.plane..][..nz * self.plane].par_chunks_mut(self.plane).zip(zs);
        planes.with_min_len(least).for_each_init(S::default, |scratch, (plane, z)| {
            for (row, y) in plane.chunks_mut(slots * pitch).skip(ghost).zip(ys.clone()) {
                work(scratch, [y, z], &mut row.chunks_mut(pitch).map(|slot| &mut slot[ghost..][..nx]));
            }
        });
    }
}
