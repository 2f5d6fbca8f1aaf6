//! Expressions of the solver's arrays, compiled for one level, and reductions that do not depend on the order of work.
#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::slice::Chunks;

use cereus_compiler::{
    Address, BoundKernel, Buffer, InstructionSet, Kernel, LANES, Op, Place, Prefetch, Rows, Workspace, topological,
};
use cereus_core::Expr;
use cereus_core::driver::{Communicator, Uniforms};
use rayon::prelude::*;

use crate::block_array::{BlockArray, BlockLayout, Field, span};

/// The arrays that a kernel reads: the known, the unknown and the other.
const ARRAYS: usize = 3;

pub(crate) struct Compiled {
    kernel: Kernel,
    layouts: [BlockLayout; ARRAYS],
    results: usize,
    /// The distance from one result to the next in the scratch row.
    pitch: usize,
}

/// What a kernel works on. The ghost points that it reads must be filled.
pub(crate) struct Operands<'a> {
    pub arrays: [&'a Field; ARRAYS],
    pub uniforms: &'a Uniforms,
    pub spacing: [f64; 3],
}

/// One thread's temporaries.
#[derive(Default)]
struct Scratch {
    pointers: Vec<*mut f64>,
    spills: Workspace,
    results: Buffer,
}

impl Compiled {
    /// The first pointer is to the results. Each array then has one for each plane from −ghost to ghost.
    pub fn new(values: &[Expr], layouts: [BlockLayout; ARRAYS]) -> Compiled {
        let locate = |leaf: Op| {
            let Op::Load(Place { array, slot, offset, .. }) = leaf else {
                panic!("{leaf:?} has no place in the solver")
            };
            let [x, y, z] = offset.map(isize::from);
            let slot = usize::from(slot);
            let BlockLayout { slots, ghost, pitch } = layouts[usize::from(array)];
            assert!(slot < slots && [x, y, z].iter().all(|distance| distance.unsigned_abs() <= ghost));
            Address {
                pointer: 1 + usize::from(array) * (2 * ghost + 1) + ghost.wrapping_add_signed(z),
                offset: (y * slots as isize + slot as isize) * pitch as isize + x,
            }
        };
        let pitch = layouts[0].pitch.next_multiple_of(LANES);
        let addresses = (0..).map(|n| Address { pointer: 0, offset: (n * pitch) as isize });
        let stores: Vec<(Address, Expr)> = addresses.zip(values.iter().copied()).collect();
        let row_of = |node: Expr, ahead: isize| {
            let Op::Load(place) = node.op() else { return None };
            let at = locate(Op::Load(Place { offset: [0, place.offset[1], place.offset[2]], ..place }));
            let BlockLayout { slots, pitch, .. } = layouts[usize::from(place.array)];
            Some(Address { offset: at.offset + ahead * (slots * pitch) as isize, ..at })
        };
        let nodes = topological(values, |_| true);
        let [this, next] = [0, 1].map(|ahead| BTreeSet::from_iter(nodes.iter().filter_map(|&it| row_of(it, ahead))));
        let ahead = &Vec::from_iter(next.difference(&this).copied());
        let rows = Rows { in_order: Some(pitch), locate: &locate, prefetch: Prefetch { along: ahead, at_end: ahead } };
        let kernel = Kernel::compile(&stores, rows, InstructionSet::available()[0]);
        Compiled { kernel, layouts, results: values.len(), pitch }
    }

    fn bind(&self, operands: &Operands) -> BoundKernel<'_> {
        self.kernel.bind(&|leaf| operands.uniforms.value(leaf, operands.spacing))
    }

    /// The results on one row of a block, each with some padding after it. The rows of a plane must come in order.
    fn row<'a>(
        &self,
        kernel: &BoundKernel,
        blocks: [&BlockArray; ARRAYS],
        [y, z]: [isize; 2],
        scratch: &'a mut Scratch,
    ) -> Chunks<'a, f64> {
        let [xs, ys, zs] = span(&blocks[0].region, 0);
        assert!(ys.contains(&y) && zs.contains(&z));
        let results = scratch.results.reserve(self.results * self.pitch);
        for y in if y == ys.start { y - kernel.lead_in() as isize } else { y }..=y {
            scratch.pointers.clear();
            scratch.pointers.push(results.as_mut_ptr());
            for (block, layout) in blocks.into_iter().zip(self.layouts) {
                assert!(block.layout == layout && block.region == blocks[0].region);
                assert!(xs.len().next_multiple_of(LANES) + 2 * layout.ghost <= layout.pitch.min(self.pitch));
                let row = (y - ys.start) * (layout.slots * layout.pitch) as isize;
                let first = |z: isize| block.data.as_ptr().wrapping_add(block.index([xs.start, ys.start, z]));
                let planes = z - layout.ghost as isize..=z + layout.ghost as isize;
                scratch.pointers.extend(planes.map(|z| first(z).wrapping_offset(row).cast_mut()));
            }
            // SAFETY: the kernel loads only from the arrays, which are borrowed: at most their ghost width from a row
            // whose padded length fits their pitch, and two vectors more along x, for which they have room at both
            // ends. It stores only in `results`, which has that much room for each.
            unsafe {
                match y < ys.start {
                    true => kernel.prime(&scratch.pointers, xs.len(), y + 1 == ys.start, &mut scratch.spills),
                    false => kernel.run(&scratch.pointers, xs.len(), &mut scratch.spills),
                }
            }
        }
        results.chunks(self.pitch)
    }

    /// Sets the slots of `out` to the results. It fills no ghost points.
    pub fn evaluate(&self, operands: &Operands, out: &mut Field) {
        let kernel = self.bind(operands);
        for (n, out) in out.iter_mut().enumerate() {
            out.update(|scratch, row, slots| {
                let results = self.row(&kernel, operands.arrays.map(|field| &field[n]), row, scratch);
                slots.zip(results).for_each(|(slot, result)| slot.copy_from_slice(&result[..slot.len()]));
            });
        }
    }

    /// For each result, the terms of this process's points, merged in no set order.
    fn reduce<T: Copy + Default + Send>(
        &self,
        operands: &Operands,
        term: impl Fn(usize, f64) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Vec<T> {
        let kernel = self.bind(operands);
        let empty = || vec![T::default(); self.results];
        let merge_all = |a: Vec<T>, b: Vec<T>| a.into_iter().zip(b).map(|(a, b)| merge(a, b)).collect();
        let block = |n: usize| {
            let blocks = operands.arrays.map(|field| &field[n]);
            let [xs, ys, zs] = span(&blocks[0].region, 0);
            let plane = |scratch: &mut Scratch, z: isize| {
                let mut totals = empty();
                for y in ys.clone() {
                    for (k, row) in self.row(&kernel, blocks, [y, z], scratch).enumerate() {
                        totals[k] = row[..xs.len()].iter().fold(totals[k], |total, &x| merge(total, term(k, x)));
                    }
                }
                totals
            };
            let planes = zs.into_par_iter().with_min_len(blocks[0].planes_per_thread());
            planes.map_init(Scratch::default, plane).reduce(empty, merge_all)
        };
        (0..operands.arrays[0].len()).map(block).fold(empty(), merge_all)
    }

    /// The largest size of each result on the whole level; NaN if any is.
    pub fn largest(&self, operands: &Operands, communicator: &dyn Communicator) -> Vec<f64> {
        // The bits of numbers without a sign are in the order of the numbers, with NaN last.
        let mine = self.reduce(operands, |_, value| value.abs().to_bits(), u64::max);
        let all = communicator.all_gather(&mine.into_iter().map(f64::from_bits).collect::<Vec<_>>());
        let greatest = |k: usize| all[k..].iter().step_by(self.results).map(|value| value.to_bits()).fold(0, u64::max);
        (0..self.results).map(greatest).map(f64::from_bits).collect()
    }

    /// The mean of each result over the level's `points`. The sum is one of integers, so its order does not matter.
    pub fn means(&self, operands: &Operands, communicator: &dyn Communicator, points: usize) -> Vec<f64> {
        /// The largest value counts as this many units.
        const UNITS: f64 = (1_u64 << 62) as f64;
        /// A sum travels as two doubles, of which the second holds this many bits.
        const LOW: u32 = 52;
        let scales = self.largest(operands, communicator);
        let mine = self.reduce(operands, |k, value| i128::from((value / scales[k] * UNITS) as i64), |a, b| a + b);
        let halves = mine.iter().flat_map(|sum| [(sum >> LOW) as f64, (sum & ((1 << LOW) - 1)) as f64]);
        let all = communicator.all_gather(&halves.collect::<Vec<_>>());
        let mean = |(k, scale): (usize, &f64)| {
            let shares = all.chunks(2 * self.results).map(|share| &share[2 * k..]);
            let sum: i128 = shares.map(|half| ((half[0] as i128) << LOW) + half[1] as i128).sum();
            sum as f64 / UNITS / points as f64 * scale
        };
        scales.iter().enumerate().map(mean).collect()
    }
}
