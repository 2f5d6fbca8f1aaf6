//! Values on a box with those of a point side by side, so that interpolation along any axis works on whole vectors.

use cereus_core::Span;
use cereus_core::driver::Communicator;

/// The values on a box, laid out as [z][y][x][value]. The vector may be longer than that.
#[derive(Default)]
pub(crate) struct Packed {
    pub span: Span,
    /// The number of values at a point.
    pub width: usize,
    pub values: Vec<f64>,
}

impl Packed {
    /// A box with arbitrary values, in a buffer that is to be given back to the communicator.
    pub fn borrowed(span: Span, width: usize, communicator: &dyn Communicator) -> Packed {
        Packed { values: communicator.buffer(span.points() * width), span, width }
    }

    /// Reuses the memory for another box, whose values are arbitrary.
    pub fn reshape(&mut self, span: Span, width: usize) {
        self.values.resize(self.values.len().max(span.points() * width), 0.0);
        self.span = span;
        self.width = width;
    }

    /// Where the values of a point begin.
    pub fn place(&self, point: [isize; 3]) -> usize {
        let [nx, ny, _] = self.span.extent();
        let start = self.span.start();
        let [x, y, z] = [0, 1, 2].map(|axis| (point[axis] - start[axis]) as usize);
        ((z * ny + y) * nx + x) * self.width
    }

    /// Sets a part of the box from values in the same layout.
    pub fn put(&mut self, part: &Span, values: &[f64]) {
        let [x, y, z] = part.0.clone();
        let rows = z.flat_map(|z| y.clone().map(move |y| (y, z)));
        for ((y, z), row) in rows.zip(values.chunks(x.len() * self.width)) {
            let place = self.place([x.start, y, z]);
            self.values[place..][..row.len()].copy_from_slice(row);
        }
    }
}

/// Sets `to` to the weighted sum of runs of its length, which begin in `from` at multiples of `stride`.
#[inline(always)]
pub(crate) fn combine(to: &mut [f64], weights: &[f64], from: &[f64], stride: usize) {
    // With their number known, the weights stay in registers.
    match *weights {
        [a] => sums(to, [a], from, stride),
        [a, b, c, d, e, f] => sums(to, [a, b, c, d, e, f], from, stride),
        [a, b, c, d, e, f, g, h] => sums(to, [a, b, c, d, e, f, g, h], from, stride),
        _ => {
            to.fill(0.0);
            for (n, weight) in weights.iter().enumerate() {
                to.iter_mut().zip(&from[n * stride..]).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
}

#[inline(always)]
fn sums<const N: usize>(to: &mut [f64], weights: [f64; N], from: &[f64], stride: usize) {
    let runs: [&[f64]; N] = std::array::from_fn(|n| &from[n * stride..][..to.len()]);
    for (at, sum) in to.iter_mut().enumerate() {
        *sum = (1..N).fold(weights[0] * runs[0][at], |sum, n| sum + weights[n] * runs[n][at]);
    }
}

/// Runs `work`, which should be inlined whole, with AVX2 if the processor has it. The results are the same.
#[allow(unsafe_code)]
#[inline(always)]
pub(crate) fn with_wide_vectors(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn wide(work: impl FnOnce()) {
            work();
        }
        // SAFETY: the processor has the instructions.
        return unsafe { wide(work) };
    }
    work();
}
