//! One plane of the state, laid out as [y][slot][x] with ghost points along x and y.
#![allow(unsafe_code)]

use std::ops::Range;

use cereus_compiler::{LANES, odd_lines};

/// The shape of a plane. Distances count numbers, not bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlaneLayout {
    pub nx: usize,
    pub ny: usize,
    pub ghost: usize,
    /// The distance from one slot of a row to the next. The ghost points before x = 0 lie at the end of the slot
    /// before.
    pub pitch: usize,
    /// The distance from one row to the next.
    pub row: usize,
    /// The room before the first slot of a row.
    lead: usize,
}

impl PlaneLayout {
    pub fn new([nx, ny, _]: [usize; 3], slots: usize, ghost: usize) -> PlaneLayout {
        let pitch = odd_lines(nx + 2 * ghost);
        let lead = ghost.next_multiple_of(LANES);
        PlaneLayout { nx, ny, ghost, pitch, row: odd_lines(lead + slots * pitch), lead }
    }

    /// The numbers in a plane, with padding at the end, since a kernel reads a whole vector wherever a row ends.
    pub fn plane_length(&self) -> usize {
        odd_lines((self.ny + 2 * self.ghost) * self.row + self.lead + 2 * LANES)
    }

    pub fn plane_bytes(&self) -> usize {
        self.plane_length() * size_of::<f64>()
    }

    /// The indices along x or y, ghost points included.
    pub fn padded(&self, axis: usize) -> Range<isize> {
        -(self.ghost as isize)..([self.nx, self.ny][axis] + self.ghost) as isize
    }
}

/// A rectangle of a plane's points.
#[derive(Clone, Debug)]
pub(crate) struct Rectangle {
    pub x: Range<isize>,
    pub y: Range<isize>,
}

impl Rectangle {
    pub fn points(&self) -> usize {
        self.x.len() * self.y.len()
    }
}

/// One plane of a pool. It must not outlive the pool, and who may touch which points is up to its users.
#[derive(Clone, Copy)]
pub(crate) struct Plane {
    pub start: *mut f64,
    pub layout: PlaneLayout,
}

// SAFETY: a plane is an address. Every access to what it points to is `unsafe`, and must rule out races itself.
unsafe impl Send for Plane {}
// SAFETY: as above.
unsafe impl Sync for Plane {}

impl Plane {
    /// All the plane's numbers.
    pub fn whole(&self) -> *mut [f64] {
        std::ptr::slice_from_raw_parts_mut(self.start, self.layout.plane_length())
    }

    /// The address of x = 0 in the first slot of a row.
    pub fn row(&self, y: isize) -> *mut f64 {
        self.start
            .wrapping_offset((y + self.layout.ghost as isize) * self.layout.row as isize + self.layout.lead as isize)
    }

    /// Part of one slot of a row.
    ///
    /// # Safety
    /// While the slice lives, nothing else may touch those points.
    #[allow(clippy::mut_from_ref)]
    #[inline]
    pub unsafe fn span(&self, y: isize, slot: usize, x: Range<isize>) -> &mut [f64] {
        let xs = self.layout.padded(0);
        let ys = self.layout.padded(1);
        assert!(
            ys.contains(&y)
                && xs.start <= x.start
                && x.end <= xs.end
                && (slot + 1) * self.layout.pitch <= self.layout.row
        );
        // SAFETY: the points lie inside the plane, as just checked, and the caller has them to itself.
        unsafe { std::slice::from_raw_parts_mut(self.row(y).add(slot * self.layout.pitch).offset(x.start), x.len()) }
    }

    /// Copies the slots from the `first` on at one point.
    ///
    /// # Safety
    /// Nothing else may write to the point.
    #[inline]
    pub unsafe fn read_point(&self, [x, y]: [isize; 2], first: usize, values: &mut [f64]) {
        let PlaneLayout { pitch, row, .. } = self.layout;
        assert!(self.layout.padded(0).contains(&x) && self.layout.padded(1).contains(&y));
        assert!((first + values.len()) * pitch <= row);
        let point = self.row(y).wrapping_offset(x);
        // SAFETY: the slots lie inside the plane, as just checked.
        (first..).zip(values).for_each(|(slot, value)| *value = unsafe { *point.add(slot * pitch) });
    }

    /// Sets part of a row in some slots, each from its place in `values`, where they lie `pitch` apart.
    ///
    /// # Safety
    /// Nothing else may touch those points.
    pub unsafe fn write_segment(&self, x: Range<isize>, y: isize, slots: &[usize], values: &[f64], pitch: usize) {
        for &slot in slots {
            // SAFETY: the caller has the points to itself.
            let to = unsafe { self.span(y, slot, x.clone()) };
            let from = &values[slot * pitch..][..x.len()];
            // A row has only a few ghost points at each end, and a call of `memcpy` would cost more than the copy.
            match (to, from) {
                ([a, b], &[x, y]) => [*a, *b] = [x, y],
                ([a, b, c], &[x, y, z]) => [*a, *b, *c] = [x, y, z],
                (to, from) => to.copy_from_slice(from),
            }
        }
    }

    /// Fills a row's ghost points along x from its other end.
    ///
    /// # Safety
    /// Nothing else may touch the row.
    pub unsafe fn wrap_row(&self, y: isize, slots: &[usize]) {
        let PlaneLayout { nx, ghost, .. } = self.layout;
        // SAFETY: by the contract above.
        unsafe {
            match ghost {
                2 if nx >= ghost => return self.wrap_long_row::<2>(y, slots),
                3 if nx >= ghost => return self.wrap_long_row::<3>(y, slots),
                4 if nx >= ghost => return self.wrap_long_row::<4>(y, slots),
                5 if nx >= ghost => return self.wrap_long_row::<5>(y, slots),
                _ => {}
            }
        }
        for &slot in slots {
            // SAFETY: the caller has the row to itself.
            let row = unsafe { self.span(y, slot, self.layout.padded(0)) };
            // From the inside outward, which is right even when the row is shorter than a ghost zone.
            for k in 0..ghost {
                row[ghost + nx + k] = row[ghost + k];
                row[ghost - 1 - k] = row[ghost + nx - 1 - k];
            }
        }
    }

    /// Fills a row's ghost points along x from its other end, with one copy of a fixed size at each end.
    ///
    /// # Safety
    /// Nothing else may touch the row. The ghost zone is `GHOST` points wide, and the row is no shorter than that.
    unsafe fn wrap_long_row<const GHOST: usize>(&self, y: isize, slots: &[usize]) {
        let PlaneLayout { nx, pitch, row, .. } = self.layout;
        assert!(self.layout.padded(1).contains(&y));
        for &slot in slots {
            assert!((slot + 1) * pitch <= row);
            // SAFETY: the slot lies inside the plane, as just checked, and the caller has it to itself.
            unsafe {
                let [first, end] = [0, nx].map(|x| self.row(y).add(slot * pitch + x).cast::<[f64; GHOST]>());
                end.write(first.read());
                first.sub(1).write(end.sub(1).read());
            }
        }
    }

    /// Fills the ghost rows from the other end of the plane.
    ///
    /// # Safety
    /// Nothing else may touch the plane.
    pub unsafe fn wrap_rows(&self, slots: &[usize]) {
        let ny = self.layout.ny as isize;
        let x = self.layout.padded(0);
        for y in self.layout.padded(1).filter(|y| !(0..ny).contains(y)) {
            // Slots that follow one another are one copy, which a processor does without first reading its target.
            for run in slots.chunk_by(|a, b| a + 1 == *b) {
                // SAFETY: the caller has the plane to itself, the two rows differ, and `span` checks the last slot.
                unsafe {
                    let [first, last] = [run[0], run[run.len() - 1]];
                    let length = self.span(y, last, x.clone()).len() + (last - first) * self.layout.pitch;
                    let [to, from] =
                        [y, y.rem_euclid(ny)].map(|y| self.row(y).add(first * self.layout.pitch).offset(x.start));
                    to.copy_from_nonoverlapping(from, length);
                }
            }
        }
    }
}
