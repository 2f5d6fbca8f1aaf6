//! Memory for the state: a pool of planes, and the stacks of them that make up an array.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ops::Range;

use cereus_core::ndarray::ArrayView3;
use cereus_core::{Error, Result, Span};
use memmap2::MmapMut;

use crate::packed::Packed;
use crate::parallel::{for_each, threads_for};
use crate::plane::{Plane, PlaneLayout};
use crate::prolongation::{PartlyProlonged, pieces};

const HUGE_PAGE: usize = 2 << 20;

/// A fixed number of planes, in one mapping that the system backs with memory only where it is touched.
pub(crate) struct Pool {
    memory: Option<MmapMut>,
    free: Vec<Plane>,
    poison: bool,
}

impl Pool {
    pub fn new(layout: PlaneLayout, planes: usize, poison: bool) -> Result<Pool> {
        let bytes = layout.plane_bytes().saturating_mul(planes);
        let mut memory = MmapMut::map_anon(bytes.saturating_add(HUGE_PAGE)).map_err(|cause| {
            Error::input(format!("the grid needs {bytes} bytes of memory, which the system refuses: {cause}"))
        })?;
        // A stencil touches hundreds of small pages at once, more than the processor can keep track of. This is only
        // advice, and the system may decline it.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        let start = memory.as_mut_ptr();
        let start = start.wrapping_add(start.addr().wrapping_neg() % HUGE_PAGE).cast::<f64>();
        let plane = |n: usize| Plane { start: start.wrapping_add(n * layout.plane_length()), layout };
        Ok(Pool { memory: Some(memory), free: (0..planes).rev().map(plane).collect(), poison })
    }

    /// Takes the plane that was given back last, which is the likeliest to be in cache.
    pub fn take(&mut self) -> Plane {
        let plane = self.free.pop().expect("the plan counts the planes that it needs");
        if self.poison {
            // SAFETY: the plane lies inside the mapping, and was free, so nothing else uses it.
            unsafe { (*plane.whole()).fill(f64::NAN) };
        }
        plane
    }

    /// Runs `work`, which may send and receive planes. If it unwinds, the planes stay mapped for good, since MPI may
    /// still be using them.
    pub fn leaking_on_unwind<R>(&mut self, work: impl FnOnce(&mut Pool) -> R) -> R {
        let memory = ManuallyDrop::new(self.memory.take());
        let result = work(self);
        self.memory = ManuallyDrop::into_inner(memory);
        result
    }

    pub fn give_back(&mut self, plane: Plane) {
        self.free.push(plane);
    }
}

/// The planes of one array by their z, ghost planes included. Not all need be there at once.
pub(crate) struct Stack {
    planes: Vec<Option<Plane>>,
    pub nz: isize,
    pub ghost: isize,
    /// Whether the stack is periodic in z. It then has no ghost planes, and the planes at the other end stand in for
    /// them.
    wraps: bool,
}

impl Stack {
    pub fn empty(nz: usize, ghost: usize, wraps: bool) -> Stack {
        Stack { planes: vec![None; nz + 2 * ghost], nz: nz as isize, ghost: ghost as isize, wraps }
    }

    /// Gives the stack all its planes, from the pool.
    pub fn filled(mut self, pool: &mut Pool) -> Stack {
        let margin = if self.wraps { 0 } else { self.ghost };
        (-margin..self.nz + margin).for_each(|z| self.put(z, pool.take()));
        self
    }

    /// The plane that holds the values at `z`.
    pub fn holder(&self, z: isize) -> isize {
        if self.wraps { z.rem_euclid(self.nz) } else { z }
    }

    pub fn plane(&self, z: isize) -> Plane {
        self.planes[(self.holder(z) + self.ghost) as usize].expect("the plan keeps a plane until its last use")
    }

    /// Sets one slot on a box of points, from values of the shape (z, y, x).
    pub fn assign(&mut self, [x, y, z]: [Range<isize>; 3], slot: usize, values: ArrayView3<f64>) {
        for (z, values) in z.zip(values.outer_iter()) {
            for (y, values) in y.clone().zip(values.outer_iter()) {
                let plane = self.plane(z);
                // SAFETY: the stack is borrowed exclusively, and a plane belongs to one stack.
                let row = unsafe { plane.span(y, slot, x.clone()) };
                match values.as_slice() {
                    Some(values) => row.copy_from_slice(values),
                    None => row.iter_mut().zip(values).for_each(|(to, from)| *to = *from),
                }
            }
        }
    }

    /// Copies the slots from the `first` on to a part of `packed`. The stack's first point has the indices `origin`,
    /// and `packed` counts every `stride`th point.
    pub fn copy_out(&mut self, origin: [isize; 3], stride: isize, packed: &mut Packed, part: &Span, first: usize) {
        let Span([xs, ys, zs]) = part.clone();
        let width = packed.width;
        for z in zs {
            let plane = self.plane(stride * z - origin[2]);
            for y in ys.clone() {
                let place = packed.place([xs.start, y, z]);
                for (point, x) in packed.values[place..].chunks_exact_mut(width).zip(xs.clone()) {
                    // SAFETY: the stack is borrowed exclusively, and a plane belongs to one stack.
                    unsafe { plane.read_point([stride * x - origin[0], stride * y - origin[1]], first, point) };
                }
            }
        }
    }

    /// Sets some `slots` on a box of points, from values in the order of [`Packed`].
    pub fn copy_in(&mut self, Span([x, y, z]): Span, slots: Range<usize>, values: &[f64]) {
        for ((z, y), row) in z.flat_map(|z| y.clone().map(move |y| (z, y))).zip(values.chunks(slots.len() * x.len())) {
            let plane = self.plane(z);
            for (first, slot) in slots.clone().enumerate() {
                // SAFETY: the stack is borrowed exclusively, and a plane belongs to one stack.
                let points = unsafe { plane.span(y, slot, x.clone()) };
                points.iter_mut().zip(row[first..].iter().step_by(slots.len())).for_each(|(to, from)| *to = *from);
            }
        }
    }

    /// Mixes the values of some `parts`, which do not overlap, into the first slots. The stack's first point has the
    /// indices `origin`. The stack's own values get a weight that is the product of one of the `factors` for each axis.
    pub fn mix(&mut self, origin: [isize; 3], parts: &[PartlyProlonged], factors: &[Vec<f64>; 3]) {
        let stack = &*self;
        let threads = threads_for(parts.iter().map(|part| part.prolongation.fine.points()).sum());
        let work = parts
            .iter()
            .flat_map(|part| pieces(part.prolongation.fine.clone()).into_iter().map(move |piece| (part, piece)));
        for_each(work.collect(), threads, &|| {}, |(part, piece), scratch| {
            let Span([xs, ys, zs]) = piece.counted_from(origin);
            let &Packed { ref values, width, .. } = part.finish(&piece, &mut scratch.boxes);
            let mut rows = values.chunks(width * xs.len());
            let mut shares = vec![0.0; xs.len()];
            for (z, plane) in zs.map(|z| (z, stack.plane(z))) {
                for (y, row) in ys.clone().zip(&mut rows) {
                    let across = factors[1][y as usize] * factors[2][z as usize];
                    shares
                        .iter_mut()
                        .zip(&factors[0][xs.start as usize..])
                        .for_each(|(share, along)| *share = along * across);
                    for slot in 0..width {
                        // SAFETY: the stack is borrowed exclusively, and no two boxes share a point.
                        let points = unsafe { plane.span(y, slot, xs.clone()) };
                        for ((own, share), other) in points.iter_mut().zip(&shares).zip(row.chunks_exact(width)) {
                            *own = other[slot] + share * (*own - other[slot]);
                        }
                    }
                }
            }
        });
    }

    pub fn put(&mut self, z: isize, plane: Plane) {
        self.planes[(z + self.ghost) as usize] = Some(plane);
    }

    pub fn remove(&mut self, z: isize) -> Plane {
        self.planes[(z + self.ghost) as usize].take().expect("the plan frees a plane once")
    }
}
