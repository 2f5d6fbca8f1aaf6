//! Buffers and strides that are aligned with cache lines.

use std::ops::{Deref, DerefMut};

use super::LANES;

/// The least odd number of cache lines that holds `length` numbers. Odd strides use all of a cache's sets.
pub fn odd_lines(length: usize) -> usize {
    (length.div_ceil(LANES) | 1) * LANES
}

/// Memory that starts on a cache line.
#[derive(Default)]
pub struct Buffer(Vec<f64>);

impl Buffer {
    /// At least `length` numbers. They keep their values unless the buffer has to grow.
    #[inline]
    pub fn reserve(&mut self, length: usize) -> &mut [f64] {
        if self.0.len() < length + LANES {
            self.0 = vec![0.0; length + LANES];
        }
        let skip = self.padding();
        &mut self.0[skip..skip + length]
    }

    /// A buffer of `length` zeros. A large buffer asks for huge pages, which the system may decline.
    pub fn zeros(length: usize) -> Buffer {
        let buffer = Buffer(vec![0.0; length + LANES]);
        #[cfg(target_os = "linux")]
        {
            const HUGE_PAGE: usize = 2 << 20;
            let whole = buffer.0.as_ptr_range();
            let (start, end) =
                (whole.start.addr().next_multiple_of(HUGE_PAGE), whole.end.addr() / HUGE_PAGE * HUGE_PAGE);
            if start < end {
                // SAFETY: the pages are the buffer's own, and this advice changes nothing in them.
                unsafe {
                    libc::madvise(whole.start.with_addr(start).cast_mut().cast(), end - start, libc::MADV_HUGEPAGE)
                };
            }
        }
        buffer
    }

    pub(super) fn start(&self) -> *const f64 {
        self.0.as_ptr().wrapping_add(self.padding())
    }

    #[inline]
    fn padding(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LANES
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        self.0.get(self.padding()..).map_or(&[], |rest| &rest[..self.0.len().saturating_sub(LANES)])
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        self.reserve(self.0.len().saturating_sub(LANES))
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Buffer {
        let mut copy = Buffer::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}
