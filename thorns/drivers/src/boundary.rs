//! Ghost points beyond an exact boundary. They lie in thin strips, so they are packed into full vectors first.
#![allow(unsafe_code)]

use std::ops::Range;

use cereus_compiler::{BoundKernel, Kernel};
use cereus_framework::driver::Uniforms;

use crate::decomposition::Placement;
use crate::kernels::{BATCH, RESULTS};
use crate::parallel::{for_each, threads_for};
use crate::plane::Patch;
use crate::storage::Stack;

/// The exact solution at one time.
pub(crate) struct ExactValues<'a> {
    kernels: [BoundKernel<'a>; 2],
    slots: usize,
}

/// Consecutive points of one row.
struct Run {
    x: Range<isize>,
    y: isize,
    z: isize,
}

impl<'a> ExactValues<'a> {
    pub fn new(kernels: &'a [Kernel; 2], slots: usize, uniforms: &Uniforms, placement: &Placement) -> ExactValues<'a> {
        let spacing = placement.grid.spacing();
        ExactValues {
            kernels: kernels.each_ref().map(|kernel| kernel.bind(&|leaf| uniforms.value(leaf, spacing))),
            slots,
        }
    }

    /// Sets `slots` on patches of some planes. The patches must not overlap.
    pub fn fill(
        &self,
        stack: &mut Stack,
        placement: &Placement,
        planes: Range<isize>,
        patches: &[Patch],
        slots: &[usize],
    ) {
        let threads = threads_for(planes.len() * patches.iter().map(Patch::points).sum::<usize>());
        let stack = &*stack;
        for_each(batches(planes, patches), threads, &|| {}, |batch, scratch| {
            let values = scratch.row.reserve((RESULTS + self.slots) * BATCH);
            let mut count = 0;
            for Run { x, y, z } in &batch {
                let across = [placement.coordinate(1, *y), placement.coordinate(2, *z)];
                for x in x.clone() {
                    [values[count], values[BATCH + count], values[2 * BATCH + count]] =
                        [placement.coordinate(0, x), across[0], across[1]];
                    count += 1;
                }
            }
            for kernel in &self.kernels {
                // SAFETY: these kernels touch only a scratch row of this size.
                unsafe { kernel.run(&[values.as_mut_ptr()], count, &mut scratch.workspaces[0]) };
            }
            let mut first = 0;
            for Run { x, y, z } in batch {
                let plane = stack.plane(z);
                for &slot in slots {
                    // SAFETY: the stack is borrowed exclusively, and no two runs share a point.
                    let ghosts = unsafe { plane.span(y, slot, x.clone()) };
                    ghosts
                        .iter_mut()
                        .zip(&values[(RESULTS + slot) * BATCH + first..])
                        .for_each(|(to, from)| *to = *from);
                }
                first += x.len();
            }
        });
    }
}

/// All the points, in batches that are full but for the last.
fn batches(planes: Range<isize>, patches: &[Patch]) -> Vec<Vec<Run>> {
    let (mut batches, mut room) = (Vec::<Vec<Run>>::new(), 0);
    for (z, patch) in planes.flat_map(|z| patches.iter().map(move |patch| (z, patch))) {
        for y in patch.y.clone() {
            let mut x = patch.x.start;
            while x < patch.x.end {
                if room == 0 {
                    batches.push(Vec::new());
                    room = BATCH as isize;
                }
                let length = room.min(patch.x.end - x);
                batches.last_mut().into_iter().for_each(|batch| batch.push(Run { x: x..x + length, y, z }));
                (x, room) = (x + length, room - length);
            }
        }
    }
    batches
}
