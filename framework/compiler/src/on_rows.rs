//! Applies a portable function to rows of arguments, with the best instructions that the processor has.
#![allow(unsafe_code)]

use crate::Portable;

/// The most arguments that a function in equations takes.
pub(crate) const MAX_ARGUMENTS: usize = 8;

/// The values of `F` for a row of each argument.
pub(crate) fn on_rows<F: Portable>(args: &[&[f64]], results: &mut [f64]) {
    fastest::<F>(args, results);
}

/// The values of `F`, which are those of `Usual` unless that gives NaN.
pub(crate) fn on_vectors<Usual: Portable, F: Portable>(args: &[&[f64]], results: &mut [f64]) {
    if fastest::<Usual>(args, results) {
        for (n, result) in results.iter_mut().enumerate().filter(|(_, result)| result.is_nan()) {
            let point: [f64; MAX_ARGUMENTS] = std::array::from_fn(|k| args.get(k).map_or(0.0, |row| row[n]));
            *result = F::value(&point);
        }
    }
}

/// Computes `F` for a row of each argument, and says whether any result is NaN.
#[inline(always)]
fn plain<F: Portable>(args: &[&[f64]], results: &mut [f64]) -> bool {
    assert!(args.len() == F::ARGUMENTS, "a function is called with as many arguments as it has");
    let rows: [&[f64]; MAX_ARGUMENTS] = std::array::from_fn(|k| &args[k.min(F::ARGUMENTS - 1)][..results.len()]);
    let mut has_nan = false;
    let mut point = [0.0; MAX_ARGUMENTS];
    for (n, result) in results.iter_mut().enumerate() {
        for k in 0..F::ARGUMENTS {
            // SAFETY: each row is as long as the results. With a check here, a row's last vector would go point by
            // point, in as much time as all the others.
            point[k] = unsafe { *rows[k].get_unchecked(n) };
        }
        *result = F::value(&point);
        has_nan |= result.is_nan();
    }
    has_nan
}

#[cfg(target_arch = "x86_64")]
fn fastest<F: Portable>(args: &[&[f64]], results: &mut [f64]) -> bool {
    #[target_feature(enable = "avx512f,avx512dq")]
    fn avx512<F: Portable>(args: &[&[f64]], results: &mut [f64]) -> bool {
        plain::<F>(args, results)
    }

    #[target_feature(enable = "avx2,fma")]
    fn avx2<F: Portable>(args: &[&[f64]], results: &mut [f64]) -> bool {
        plain::<F>(args, results)
    }

    if is_x86_feature_detected!("avx512dq") {
        // SAFETY: the processor has these instructions.
        return unsafe { avx512::<F>(args, results) };
    }
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        // SAFETY: as above.
        return unsafe { avx2::<F>(args, results) };
    }
    plain::<F>(args, results)
}

#[cfg(not(target_arch = "x86_64"))]
use plain as fastest;
