//! Finishes each row of a new state while it is still in cache.
#![allow(unsafe_code)]

use cereus_core::driver::{Fault, Slot};

use crate::plane::Plane;

/// What to do with each row of a new state, once the completion kernel has run on it.
pub(crate) struct RowFinisher<'a> {
    pub slots: &'a [Slot],
    /// The slots whose ghost points along x come from the row's other end.
    pub wrapped: &'a [usize],
    pub stage: usize,
    pub time: f64,
    /// Whether the kernel of the foreseen value has run on the row too.
    pub foresees: bool,
}

impl RowFinisher<'_> {
    /// Fills the row's ghost points if it wraps, and finds its first fault, with only the x of the fault's point set.
    /// `checks` holds the results of the completion kernel.
    ///
    /// # Safety
    /// Nothing else may touch the row.
    pub unsafe fn finish_row(&self, plane: Plane, y: isize, checks: &[f64]) -> Option<Fault> {
        // SAFETY: the caller has the row to itself.
        unsafe { plane.wrap_row(y, self.wrapped) };
        if checks.iter().fold(true, |sound, value| sound & value.is_finite()) {
            return None;
        }
        let suspects = (0..checks.len()).filter(|&x| !checks[x].is_finite());
        suspects.flat_map(|x| (0..self.slots.len()).map(move |slot| (x, slot))).find_map(|(x, slot)| {
            // SAFETY: as above.
            let value = unsafe { plane.span(y, slot, x as isize..x as isize + 1)[0] };
            let fault = Fault { stage: self.stage, time: self.time, level: 0, point: [x, 0, 0], slot, value };
            (!self.slots[slot].allows(value)).then_some(fault)
        })
    }
}
