//! Runs kernels on the rows of a block, tile by tile and in parallel.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use cereus_compiler::BoundKernel;
use cereus_core::driver::{Fault, Uniforms, greatest};
use cereus_core::ndarray::{Array4, Axis};

use crate::decomposition::Placement;
use crate::kernels::{RESULTS, RowKernel, pointer};
use crate::parallel::{Scratch, for_each, threads_for};
use crate::plane::Plane;
use crate::row_finisher::RowFinisher;
use crate::storage::Stack;

/// A tile has about this many points in a plane, so that the planes that its stencils span stay in cache.
const TILE_POINTS: usize = 4096;

/// A kernel with its uniform values.
pub(crate) struct BoundRowKernel<'a> {
    kernel: BoundKernel<'a>,
    needs_coordinates: bool,
}

impl RowKernel {
    pub fn bind(&self, uniforms: &Uniforms, placement: &Placement) -> BoundRowKernel<'_> {
        let spacing = placement.grid.spacing();
        BoundRowKernel {
            kernel: self.kernel.bind(&|leaf| uniforms.value(leaf, spacing)),
            needs_coordinates: self.needs_coordinates,
        }
    }
}

/// The arrays that kernels touch. Each must hold every plane that they reach.
#[derive(Clone, Copy, Default)]
pub(crate) struct Arrays<'a> {
    pub state: Option<&'a Stack>,
    pub fields: Option<&'a Stack>,
    pub start: Option<&'a Stack>,
    pub sum: Option<&'a Stack>,
    pub out: Option<&'a Stack>,
}

impl Arrays<'_> {
    /// The planes behind a kernel's pointers, each with the pointer's number.
    fn planes(&self, z: isize) -> Vec<(usize, Plane)> {
        let own = [(pointer::START, self.start), (pointer::SUM, self.sum), (pointer::OUT, self.out)];
        let mut planes: Vec<(usize, Plane)> =
            own.into_iter().filter_map(|(n, stack)| Some((n, stack?.plane(z)))).collect();
        for (stack, fields) in [(self.state, false), (self.fields, true)] {
            let Some(stack) = stack else { continue };
            let around = (z - stack.ghost..=z + stack.ghost).enumerate();
            planes.extend(around.map(|(n, z)| (pointer::neighbour(n, fields), stack.plane(z))));
        }
        planes
    }
}

/// Kernels to run one after another on each row.
pub(crate) struct Pass<'a> {
    pub placement: &'a Placement,
    pub scratch_pitch: usize,
    pub arrays: Arrays<'a>,
    pub kernels: &'a [BoundRowKernel<'a>],
}

impl Pass<'_> {
    /// Runs the kernels on part of some rows of a plane, and hands each row's `results` to `after`.
    ///
    /// # Safety
    /// While it runs, no other thread may write what the kernels read, or touch what they write.
    unsafe fn rows(
        &self,
        [x, y]: [Range<isize>; 2],
        z: isize,
        results: usize,
        scratch: &mut Scratch,
        mut after: impl FnMut(isize, &[f64]),
    ) {
        let pitch = self.scratch_pitch;
        let row = scratch.row.reserve((RESULTS + results) * pitch);
        let needs_coordinates = self.kernels.iter().any(|bound| bound.needs_coordinates);
        if needs_coordinates {
            row[..pitch].iter_mut().zip(x.start..).for_each(|(value, x)| *value = self.placement.coordinate(0, x));
            row[2 * pitch..3 * pitch].fill(self.placement.coordinate(2, z));
        }
        let planes = self.arrays.planes(z);
        let mut pointers = vec![std::ptr::null_mut(); planes.iter().map(|(n, _)| n + 1).max().unwrap_or(1)];
        let lead_in = self.kernels.iter().map(|bound| bound.kernel.lead_in()).max().unwrap_or(0) as isize;
        for (y, rows_to_go) in (y.start - lead_in..y.end).map(|row| (row, y.start - row)) {
            if needs_coordinates {
                row[pitch..2 * pitch].fill(self.placement.coordinate(1, y));
            }
            planes.iter().for_each(|(n, plane)| pointers[*n] = plane.row(y).wrapping_offset(x.start));
            pointers[pointer::SCRATCH] = row.as_mut_ptr();
            for (n, BoundRowKernel { kernel, .. }) in self.kernels.iter().enumerate() {
                // SAFETY: the kernels were compiled for these layouts, which have room for their stencils and for
                // whole vectors, and the caller rules out races.
                unsafe {
                    if rows_to_go <= 0 {
                        kernel.run(&pointers, x.len(), &mut scratch.workspaces[n]);
                    } else if rows_to_go <= kernel.lead_in() as isize {
                        kernel.prime(&pointers, x.len(), rows_to_go == 1, &mut scratch.workspaces[n]);
                    }
                }
            }
            if rows_to_go <= 0 {
                after(y, &row[RESULTS * pitch..]);
            }
        }
    }

    /// Runs the kernels on whole planes, which they write to `arrays.out`. They must read `arrays.out` and `arrays.sum`
    /// only at the point that they write. Gives the first fault, and the greatest foreseen value if the finisher says
    /// that there is one.
    pub fn write(
        &self,
        planes: Range<isize>,
        finisher: Option<&RowFinisher>,
        between: &dyn Fn(),
    ) -> (Option<Fault>, f64) {
        let [nx, ny, _] = self.placement.region.extent();
        let threads = threads_for(nx * ny * planes.len());
        let first_fault = Mutex::new(None::<Fault>);
        let maxima = Mutex::new(Vec::new());
        for_each(tiles(nx, ny, planes, threads), threads, between, |(y, z), scratch| {
            let out = self.arrays.out.expect("a pass that writes has an array for it").plane(z);
            let mut of_rows = Vec::new();
            let after = |y: isize, results: &[f64]| {
                let Some(finisher) = finisher else { return };
                of_rows.extend(finisher.foresees.then(|| greatest(&results[self.scratch_pitch..][..nx])));
                // SAFETY: the row belongs to this tile.
                let fault = unsafe { finisher.finish_row(out, y, &results[..nx]) };
                if let Some(mut fault) = fault {
                    let within = [fault.point[0], y as usize, z as usize];
                    fault.point = [0, 1, 2].map(|axis| self.placement.region.start()[axis] + within[axis]);
                    let mut first = first_fault.lock().unwrap_or_else(PoisonError::into_inner);
                    *first = first.iter().copied().chain([fault]).min_by_key(Fault::precedence);
                }
            };
            // SAFETY: tiles share no row, a kernel writes only its own row, and no stencil reads what is written.
            unsafe { self.rows([0..nx as isize, y], z, 2, scratch, after) };
            if !of_rows.is_empty() {
                maxima.lock().unwrap_or_else(PoisonError::into_inner).push(greatest(&of_rows));
            }
        });
        let maxima = maxima.into_inner().unwrap_or_else(PoisonError::into_inner);
        (first_fault.into_inner().unwrap_or_else(PoisonError::into_inner), greatest(&maxima))
    }

    /// Runs kernels that write only `count` results to the scratch row, and collects those.
    pub fn collect(&self, [x, y, z]: [Range<isize>; 3], count: usize) -> Array4<f64> {
        let mut values = Array4::zeros((count, z.len(), y.len(), x.len()));
        let threads = threads_for(x.len() * y.len() * z.len());
        let rows = y.len().div_ceil(threads);
        let mut parts = Vec::new();
        for (mut rest, z) in values.axis_iter_mut(Axis(1)).zip(z) {
            for first in y.clone().step_by(rows) {
                let last = y.end.min(first + rows as isize);
                let (part, others) = rest.split_at(Axis(1), (last - first) as usize);
                parts.push((part, first..last, z));
                rest = others;
            }
        }
        for_each(parts, threads, &|| {}, |(mut part, rows, z), scratch| {
            let after = |y: isize, results: &[f64]| {
                for (n, from) in results.chunks(self.scratch_pitch).take(count).enumerate() {
                    let Some(first) = part.get_mut_ptr([n, (y - rows.start) as usize, 0]) else { continue };
                    // SAFETY: a part has whole rows, which are contiguous. To slice it would take longer than most
                    // kernels.
                    let to = unsafe { std::slice::from_raw_parts_mut(first, x.len()) };
                    // Adding zero turns −0 into 0.
                    to.iter_mut().zip(from).for_each(|(to, from)| *to = from + 0.0);
                }
            };
            // SAFETY: the kernels write only the thread's own scratch row.
            unsafe { self.rows([x.clone(), rows.clone()], z, count, scratch, after) };
        });
        values
    }
}

/// Cuts a slab into strips along y, and lists each strip's planes in turn: the next plane's stencils find most of their
/// values in cache.
fn tiles(nx: usize, ny: usize, planes: Range<isize>, threads: usize) -> Vec<(Range<isize>, isize)> {
    let strips = (nx * ny).div_ceil(TILE_POINTS).next_multiple_of(threads).min(ny.div_ceil(4));
    let strip = |n: usize| (ny * n / strips) as isize..(ny * (n + 1) / strips) as isize;
    (0..strips).flat_map(|n| planes.clone().map(move |z| (strip(n), z))).collect()
}
