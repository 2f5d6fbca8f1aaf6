//! Ghost points outside a box: from the exact solution, or from values that the coarser level has given. They lie in
//! thin strips, so they are packed into full vectors first.
#![allow(unsafe_code)]

use std::ops::Range;

use cereus_compiler::{BoundKernel, Kernel};
use cereus_core::driver::Uniforms;
use cereus_core::{Boundary, Span};

use crate::decomposition::Placement;
use crate::kernels::{BATCH, BoundaryKernels, RESULTS};
use crate::packed::Packed;
use crate::parallel::{Scratch, for_each, threads_for};
use crate::prolongation::{PartlyProlonged, pieces};
use crate::storage::Stack;

/// The source of the ghost points outside a box, at one time.
pub(crate) struct OuterValues<'a> {
    exact: Option<BoundKernel<'a>>,
    projection: BoundKernel<'a>,
    derived: BoundKernel<'a>,
    /// The evolved slots on the ghost points inside the grid.
    given: &'a [PartlyProlonged<'a>],
    slots: usize,
    needs_coordinates: bool,
}

/// Consecutive points of one row, by their indices within the block.
struct RowSegment {
    x: Range<isize>,
    y: isize,
    z: isize,
}

enum Work<'a> {
    Exact(Vec<RowSegment>),
    Given(&'a PartlyProlonged<'a>, Span),
}

impl<'a> OuterValues<'a> {
    pub fn new(
        kernels: &'a BoundaryKernels,
        given: &'a [PartlyProlonged<'a>],
        slots: usize,
        uniforms: &Uniforms,
        placement: &Placement,
    ) -> OuterValues<'a> {
        let spacing = placement.grid.spacing();
        let bind = |kernel: &'a Kernel| kernel.bind(&|leaf| uniforms.value(leaf, spacing));
        let projection = bind(&kernels.projection);
        let derived = bind(&kernels.derived);
        OuterValues {
            exact: kernels.exact.as_ref().map(bind),
            projection,
            derived,
            given,
            slots,
            needs_coordinates: kernels.needs_coordinates,
        }
    }

    /// Sets `slots` on parts of a block's ghost zone, which must not overlap.
    pub fn fill(&self, stack: &mut Stack, placement: &Placement, parts: &[Span], slots: &[usize]) {
        let origin = placement.origin();
        let mut work = Vec::new();
        for given in self.given {
            let span = given.prolongation.fine.counted_from(origin);
            let pieces = parts.iter().filter_map(|part| part.intersection(&span)).flat_map(pieces);
            work.extend(pieces.map(|piece| Work::Given(given, piece)));
        }
        if placement.grid.has(Boundary::Exact) {
            let grid = placement.grid.unrolled().counted_from(origin);
            work.extend(batches(parts.iter().flat_map(|part| part.without(&grid))).into_iter().map(Work::Exact));
        }
        let stack = &*stack;
        for_each(work, threads_for(parts.iter().map(Span::points).sum()), &|| {}, |work, scratch| match work {
            Work::Exact(batch) => self.fill_batch(stack, placement, slots, batch, None, scratch),
            Work::Given(given, piece) => {
                let mut room = std::mem::take(&mut scratch.boxes);
                let Packed { values, width, .. } =
                    given.finish(&piece.counted_from(origin.map(|index| -index)), &mut room);
                for (batch, points) in batches([piece].into_iter()).into_iter().zip(values.chunks(width * BATCH)) {
                    self.fill_batch(stack, placement, slots, batch, Some((points, *width)), scratch);
                }
                scratch.boxes = room;
            }
        });
    }

    /// Fills one batch of ghost points. If values are `given`, they come with their number for each point; otherwise
    /// the exact solution is used.
    fn fill_batch(
        &self,
        stack: &Stack,
        placement: &Placement,
        slots: &[usize],
        batch: Vec<RowSegment>,
        given: Option<(&[f64], usize)>,
        scratch: &mut Scratch,
    ) {
        let values = scratch.row.reserve((RESULTS + 2 * self.slots) * BATCH);
        let count = batch.iter().map(|segment| segment.x.len()).sum();
        if given.is_none() || self.needs_coordinates {
            let mut first = 0;
            for RowSegment { x, y, z } in &batch {
                x.clone().zip(&mut values[first..]).for_each(|(x, value)| *value = placement.coordinate(0, x));
                for (axis, &index) in [(1, y), (2, z)] {
                    values[axis * BATCH + first..][..x.len()].fill(placement.coordinate(axis, index));
                }
                first += x.len();
            }
        }
        if let Some((points, width)) = given {
            for (slot, row) in values[(RESULTS + self.slots) * BATCH..].chunks_mut(BATCH).take(width).enumerate() {
                row[..count].iter_mut().zip(points.chunks_exact(width)).for_each(|(to, point)| *to = point[slot]);
            }
        }
        for kernel in given.map(|_| &self.projection).or(self.exact.as_ref()).into_iter().chain([&self.derived]) {
            // SAFETY: these kernels touch only a scratch row of this size.
            unsafe { kernel.run(&[values.as_mut_ptr()], count, &mut scratch.workspaces[0]) };
        }
        let mut first = 0;
        for RowSegment { x, y, z } in batch {
            // SAFETY: `fill` has borrowed the stack exclusively, and no two segments share a point.
            unsafe { stack.plane(z).write_segment(x.clone(), y, slots, &values[RESULTS * BATCH + first..], BATCH) };
            first += x.len();
        }
    }
}

/// Cuts the points of some boxes into batches, all of which are full but the last.
fn batches(parts: impl Iterator<Item = Span>) -> Vec<Vec<RowSegment>> {
    let mut batches = Vec::<Vec<RowSegment>>::new();
    let mut room = 0;
    for Span([xs, ys, zs]) in parts {
        for (z, y) in zs.flat_map(|z| ys.clone().map(move |y| (z, y))) {
            let mut x = xs.start;
            while x < xs.end {
                if room == 0 {
                    batches.push(Vec::new());
                    room = BATCH as isize;
                }
                let length = room.min(xs.end - x);
                batches.last_mut().into_iter().for_each(|batch| batch.push(RowSegment { x: x..x + length, y, z }));
                x += length;
                room -= length;
            }
        }
    }
    batches
}
