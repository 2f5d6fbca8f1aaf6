//! Transforms along one axis of an array with the shape (z, y, x). None of them is normalised.

use cereus_framework::ndarray::{Array3, ArrayView1, ArrayViewMut1, Axis};
use rayon::prelude::*;
use rustfft::{FftDirection, FftPlanner};

use crate::Complex64;

/// Transforms a line in place.
type LineTransform = Box<dyn FnMut(&mut [Complex64])>;

/// Makes a transform for each thread, with scratch space of its own.
fn transformer(length: usize, direction: FftDirection) -> impl Fn() -> LineTransform + Sync + Send {
    let plan = FftPlanner::new().plan_fft(length, direction);
    move || {
        let plan = plan.clone();
        let mut scratch = vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
        Box::new(move |line| plan.process_with_scratch(line, &mut scratch))
    }
}

/// Transforms along z or y, in place.
pub(crate) fn transform(values: &mut Array3<Complex64>, axis: Axis, direction: FftDirection) {
    let transformer = transformer(values.len_of(axis), direction);
    let planes: Vec<_> = values.axis_iter_mut(Axis(1 - axis.index())).collect();
    planes.into_par_iter().for_each_init(transformer, |transform, mut plane| {
        for mut column in plane.columns_mut() {
            let mut line = column.to_vec();
            transform(&mut line);
            column.assign(&ArrayView1::from(&line));
        }
    });
}

/// Transforms along x, from the rows of one array to those of a new one of the given `width`.
fn along_rows<A: Sync, B: Send + Sync + Default>(
    values: Array3<A>,
    (length, width): (usize, usize),
    direction: FftDirection,
    load: impl Fn(ArrayView1<A>, usize) -> Complex64 + Sync,
    store: impl Fn(&[Complex64], ArrayViewMut1<B>) + Sync,
) -> Array3<B> {
    let (nz, ny, _) = values.dim();
    let mut result = Array3::default((nz, ny, width));
    let planes: Vec<_> = values.outer_iter().zip(result.outer_iter_mut()).collect();
    planes.into_par_iter().for_each_init(transformer(length, direction), |transform, (from, mut to)| {
        for (from, to) in from.rows().into_iter().zip(to.rows_mut()) {
            let mut line: Vec<Complex64> = (0..length).map(|x| load(from, x)).collect();
            transform(&mut line);
            store(&line, to);
        }
    });
    result
}

/// Transforms forward along x, keeping the modes with k_x ≥ 0.
pub(crate) fn from_real(field: Array3<f64>) -> Array3<Complex64> {
    let length = field.dim().2;
    let store =
        |line: &[Complex64], mut to: ArrayViewMut1<Complex64>| to.assign(&ArrayView1::from(&line[..=length / 2]));
    along_rows(field, (length, length / 2 + 1), FftDirection::Forward, |row, x| row[x].into(), store)
}

/// Transforms back along x, to rows of `length` points.
pub(crate) fn to_real(modes: Array3<Complex64>, length: usize) -> Array3<f64> {
    let load = |row: ArrayView1<Complex64>, x: usize| if x < row.len() { row[x] } else { row[length - x].conj() };
    let store =
        |line: &[Complex64], to: ArrayViewMut1<f64>| to.into_iter().zip(line).for_each(|(to, from)| *to = from.re);
    along_rows(modes, (length, length), FftDirection::Inverse, load, store)
}
