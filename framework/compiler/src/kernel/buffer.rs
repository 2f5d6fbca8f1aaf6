//! Memory that suits the cache.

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
    pub fn reserve(&mut self, length: usize) -> &mut [f64] {
        if self.0.len() < length + LANES {
            self.0 = vec![0.0; length + LANES];
        }
        let skip = self.padding();
        &mut self.0[skip..skip + length]
    }

    pub(super) fn start(&self) -> *const f64 {
        self.0.as_ptr().wrapping_add(self.padding())
    }

    fn padding(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LANES
    }
}
