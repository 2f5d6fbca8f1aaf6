//! Where a block's values lie on the device: by z, y, slot and x, with the ghost points around them.

use cereus_core::Span;
use cereus_core::driver::Program;
use cereus_drivers::shared::Placement;

use crate::code::Strides;

/// The words of a line of the device's cache, on which each long row starts.
const LINE: usize = 16;
/// The words that the device's memory writes at a time. To write fewer, it must first read the rest.
const SECTOR: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The block's own points.
    pub extent: [usize; 3],
    pub ghost: usize,
    pub strides: Strides,
}

impl Layout {
    pub fn new(placement: &Placement, program: &Program) -> Layout {
        let extent = placement.region.extent();
        let ghost = program.ghost;
        // The stages write the ghost points of rows that wrap. A kernel of its own for them would take a twentieth of a
        // step.
        let wrap =
            if extent[0] >= 2 * LINE.max(ghost) && placement.wraps(0) { ghost.next_multiple_of(SECTOR) } else { 0 };
        let width = extent[0] + 2 * ghost.max(wrap);
        let slot = width.next_power_of_two().min(width.next_multiple_of(LINE));
        let [sum_row, row] = [program.evolved(), program.slots.len()].map(|slots| slots * slot);
        let lead = ghost.next_multiple_of(LINE) - ghost;
        // Where rows do not wrap, the kernels need not depend on the exact width, and the cache then serves more runs.
        let own = if wrap > 0 { [ghost, extent[0]] } else { [0; 2] };
        Layout { extent, ghost, strides: Strides { lead, slot, sum_row, row, own, wrap } }
    }

    /// The block's own points, by their indices within it.
    pub fn own(&self) -> Span {
        Span(self.extent.map(|points| 0..points as isize))
    }

    /// The block's own points and its ghost points.
    pub fn padded(&self) -> Span {
        self.own().grown(self.ghost)
    }

    /// The words of an array that has `row` words in each row.
    pub fn words(&self, row: usize) -> usize {
        let [_, ny, nz] = self.padded().extent();
        row.saturating_mul(ny).saturating_mul(nz).saturating_add(self.strides.lead)
    }

    /// The distance from a point of the state to the next, along each axis.
    pub fn steps(&self) -> [usize; 3] {
        [1, self.strides.row, self.strides.row * self.padded().extent()[1]]
    }

    /// The word of the state that holds a point's first slot.
    pub fn word(&self, point: [isize; 3]) -> usize {
        let along = |axis: usize| self.ghost.wrapping_add_signed(point[axis]) * self.steps()[axis];
        self.strides.lead + (0..3).map(along).sum::<usize>()
    }

    /// The point of the block itself whose first slot is that word.
    pub fn point(&self, word: usize) -> [usize; 3] {
        let word = word - self.strides.lead;
        let [_, row, plane] = self.steps();
        [word % row, word % plane / row, word / plane].map(|index| index - self.ghost)
    }
}
