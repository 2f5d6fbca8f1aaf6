//! The elementary functions, with the names of the methods of `f64`.
//!
//! They use only operations that every processor rounds alike, so their bits are the same on all, and on GPUs. The
//! commonest are in this file. Each of them also has a form `usual_…` without a branch, which runs on vectors and gives
//! NaN for rare arguments. Their errors are below 1.5 units in the last place, or a few for powers beyond ±20.
//!
//! Reduction of the arguments: Cody and Waite, *Software Manual for the Elementary Functions* (1980).

mod derived;

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use libm as __library;

pub use self::derived::{acos, acosh, asin, asinh, atan, atan2, atanh, cosh, log10, sech, sinh, tan, tanh};
use crate::portable;

/// Adding this constant rounds a number to an integer, which the last bits of the sum then hold.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
/// ln 2 minus the nearest double.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// π/2 minus the nearest double.
const HALF_PI_REST: f64 = 6.123_233_995_736_766e-17;
/// The rounding error of [`HALF_PI_REST`].
const HALF_PI_SECOND_REST: f64 = -1.497_384_904_859_169_8e-33;
/// Up to this angle, three doubles hold enough digits of π/2. Beyond it, neighbouring doubles are a degree apart.
const GREATEST_ANGLE: f64 = 1e14;
/// Numbers near the ends of the range of doubles are scaled by 2 to this power, which is a multiple of 3.
const SHIFT: u64 = 300;
const SCALE: f64 = power_of_two(SHIFT);

const fn power_of_two(exponent: u64) -> f64 {
    f64::from_bits((1023 + exponent) << 52)
}

/// The terms `sign`ⁿ/(`first` + `stride` n)! of a Taylor series.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let mut n = 0;
    let mut k = 0;
    let mut factorial = 1.0;
    while n < N {
        if k == first + stride * n {
            terms[n] = 1.0 / factorial;
            (n, factorial) = (n + 1, sign * factorial);
        }
        k += 1;
        factorial *= k as f64;
    }
    terms
}

/// The terms `first` `sign`ⁿ/(2n + 3), as in the series of artanh and arctan.
const fn odd_reciprocals(mut first: f64, sign: f64) -> [f64; 10] {
    let mut terms = [0.0; 10];
    let mut n = 0;
    while n < terms.len() {
        terms[n] = first / (2 * n + 3) as f64;
        (n, first) = (n + 1, sign * first);
    }
    terms
}

portable! {
    /// The polynomial with the coefficients `terms`. Even and odd terms are summed separately, which halves the
    /// latency.
    fn polynomial(x: f64, terms: &[f64]) -> f64 {
        let square = x * x;
        let mut n: u64 = terms.len() - 2;
        let mut even = terms[n];
        let mut odd = terms[n + 1];
        while n > 0 {
            n -= 2;
            even = even.mul_add(square, terms[n]);
            odd = odd.mul_add(square, terms[n + 1]);
        }
        odd.mul_add(x, even)
    }

    /// e to the power `x` + `rest`, times 2 to the power `shift`, for a rest that is tiny and a result that is normal.
    fn shifted_exp(x: f64, rest: f64, shift: u64) -> f64 {
        let rounded = x.mul_add(LOG2_E, ROUNDER);
        let doublings = rounded - ROUNDER;
        let r = doublings.mul_add(-LN_2, x) + doublings.mul_add(-LN_2_REST, rest);
        let near_one = 1.0 + (r * r).mul_add(polynomial(r, &const { taylor::<12>(2, 1, 1.0) }), r);
        f64::from_bits(near_one.to_bits().wrapping_add(rounded.to_bits().wrapping_add(shift) << 52))
    }

    /// e to the power `x` + `rest`, for any x and a rest that is tiny.
    fn wide_exp(x: f64, rest: f64) -> f64 {
        if x.abs() > 750.0 {
            return if x > 0.0 { f64::INFINITY } else { 0.0 };
        }
        let shift: u64 = if x > 0.0 { const { SHIFT.wrapping_neg() } } else { SHIFT };
        if x.is_nan() { x } else { shifted_exp(x, rest, shift) * (if x > 0.0 { SCALE } else { 1.0 / SCALE }) }
    }

    /// Whether `x` is positive, finite, and not denormal.
    fn has_plain_log(x: f64) -> bool {
        (x >= f64::MIN_POSITIVE) & (x <= f64::MAX)
    }

    /// ln(x/2^`shift`) for a positive, finite, normal x, as the sum of two doubles, of which the second is tiny.
    pub fn plain_log(x: f64, shift: f64) -> [f64; 2] {
        // x = 2ᵏ m with m between 1/√2 and √2, and ln m = 2 artanh s.
        let exponent: u64 = x.to_bits().wrapping_add(const { 1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits() }) >> 52;
        let k = f64::from_bits(ROUNDER.to_bits() | exponent) - (ROUNDER + 1023.0 + shift);
        let f = f64::from_bits(x.to_bits().wrapping_sub(exponent << 52).wrapping_add(1.0_f64.to_bits())) - 1.0;
        let inverse = 1.0 / (2.0 + f);
        let s = f * inverse;
        let s_rest = s.mul_add(-f, s.mul_add(-2.0, f)) * inverse;
        let square = s * s;
        let series = polynomial(square, &const { odd_reciprocals(2.0, 1.0) });
        let tail = (s * square).mul_add(series, s_rest * square.mul_add(2.0, 2.0));
        let whole = k * LN_2;
        let sum = s.mul_add(2.0, whole);
        let rest = s.mul_add(2.0, whole - sum) + (k.mul_add(LN_2, -whole) + k.mul_add(LN_2_REST, tail));
        let high = sum + rest;
        [high, (sum - high) + rest]
    }

    /// The logarithm of any number, as the sum of two doubles, of which the second is tiny.
    fn wide_log(x: f64) -> [f64; 2] {
        if !(x > 0.0 && x.is_finite()) {
            return [if x == 0.0 { f64::NEG_INFINITY } else if x > 0.0 { x } else { f64::NAN }, 0.0];
        }
        let is_denormal: bool = x < f64::MIN_POSITIVE;
        plain_log(if is_denormal { x * SCALE } else { x }, if is_denormal { SHIFT as f64 } else { 0.0 })
    }

    /// A power whose base is normal and positive, and whose result is far from overflow and underflow.
    pub fn plain_pow(base: f64, exponent: f64) -> f64 {
        let [high, low] = plain_log(base, 0.0);
        let product = exponent * high;
        shifted_exp(product, exponent.mul_add(low, exponent.mul_add(high, -product)), 0)
    }

    /// The sine of `x` plus so many `quarters` of a turn.
    fn plain_sin(x: f64, quarters: u64) -> f64 {
        let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
        let turns = rounded - ROUNDER;
        let quadrant: u64 = rounded.to_bits().wrapping_add(quarters);
        let first = turns.mul_add(-FRAC_PI_2, x);
        let second = turns * HALF_PI_REST;
        let r = first - second;
        let lost = turns.mul_add(HALF_PI_REST, -second);
        let square = r * r;
        let rest = turns.mul_add(-HALF_PI_SECOND_REST, ((first - r) - second) - lost);
        let sine = r + (-r * square).mul_add(polynomial(square, &const { taylor::<8>(3, 2, -1.0) }), rest);
        let cosine = 1.0 - square.mul_add(polynomial(square, &const { taylor::<8>(2, 2, -1.0) }), r * rest);
        f64::from_bits((if quadrant & 1 == 0 { sine } else { cosine }).to_bits() ^ (quadrant >> 1 << 63))
    }

    /// The cube root as exp(ln x/3). A step of Newton's method removes the error from the rounding of 1/3.
    fn plain_cbrt(x: f64) -> f64 {
        let root = shifted_exp(plain_log(x.abs(), 0.0)[0] * (1.0 / 3.0), 0.0, 0).copysign(x);
        let square = root * root;
        root - root.mul_add(root.mul_add(root, -square), square.mul_add(root, -x)) / (3.0 * square)
    }

    pub(crate) fn usual_exp(x: f64) -> f64 {
        let value = shifted_exp(x, 0.0, 0);
        if x.abs() < 700.0 { value } else { f64::NAN }
    }

    /// eˣ.
    pub fn exp(x: f64) -> f64 {
        wide_exp(x, 0.0)
    }

    pub(crate) fn usual_ln(x: f64) -> f64 {
        let value = plain_log(x, 0.0)[0];
        if has_plain_log(x) { value } else { f64::NAN }
    }

    /// The natural logarithm.
    pub fn ln(x: f64) -> f64 {
        wide_log(x)[0]
    }

    pub(crate) fn usual_sin(x: f64) -> f64 {
        let value = plain_sin(x, 0);
        if x.abs() < GREATEST_ANGLE { value } else { f64::NAN }
    }

    /// The sine. Beyond 10¹⁴ it is a library's, and a GPU's may differ in the last bit.
    pub fn sin(x: f64) -> f64 {
        if x.abs() < GREATEST_ANGLE { plain_sin(x, 0) } else { __library::sin(x) }
    }

    pub(crate) fn usual_cos(x: f64) -> f64 {
        let value = plain_sin(x, 1);
        if x.abs() < GREATEST_ANGLE { value } else { f64::NAN }
    }

    /// The cosine. Beyond 10¹⁴ it is a library's, and a GPU's may differ in the last bit.
    pub fn cos(x: f64) -> f64 {
        if x.abs() < GREATEST_ANGLE { plain_sin(x, 1) } else { __library::cos(x) }
    }

    pub(crate) fn usual_powf(base: f64, exponent: f64) -> f64 {
        let value = plain_pow(base, exponent);
        if has_plain_log(base) & ((exponent * plain_log(base, 0.0)[0]).abs() < 700.0) { value } else { f64::NAN }
    }

    /// A power, with the special cases of IEEE 754.
    pub fn powf(base: f64, exponent: f64) -> f64 {
        if exponent == 0.0 || base == 1.0 || base == -1.0 && exponent.abs() == f64::INFINITY {
            return 1.0;
        }
        let is_whole: bool = exponent.floor() == exponent;
        if base < 0.0 && base.is_finite() && !is_whole {
            return f64::NAN;
        }
        let [high, low] = wide_log(base.abs());
        let product = exponent * high;
        let size = wide_exp(product, exponent.mul_add(low, exponent.mul_add(high, -product)));
        if is_whole && (0.5 * exponent).floor() != 0.5 * exponent { size.copysign(base) } else { size }
    }

    pub(crate) fn usual_cbrt(x: f64) -> f64 {
        let value = plain_cbrt(x);
        if (x.abs() > 1e-290) & (x.abs() < 1e290) { value } else { f64::NAN }
    }

    /// The real cube root.
    pub fn cbrt(x: f64) -> f64 {
        if x == 0.0 || !x.is_finite() {
            return x;
        }
        let root_of_scale = const { power_of_two(SHIFT / 3) };
        let factor =
            if x.abs() <= 1e-290 { root_of_scale } else if x.abs() >= 1e290 { 1.0 / root_of_scale } else { 1.0 };
        plain_cbrt(x * (factor * factor * factor)) / factor
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Portable;
    use crate::on_rows::on_vectors;

    /// The system's functions are within about half a unit of the truth, and `libm`'s within one.
    pub(super) fn check<Usual: Portable, F: Portable>(ranges: &[[f64; 2]], exact: fn(&[f64]) -> f64, units: u64) {
        const ODD: [f64; 14] = [
            0.0,
            -0.0,
            1.0,
            -1.0,
            8.0,
            -3.0,
            1e-310,
            1e300,
            710.0,
            -745.0,
            1e22,
            f64::INFINITY,
            -f64::INFINITY,
            f64::NAN,
        ];
        let column = |k: usize| {
            let [low, high] = ranges[k];
            let turn = [0.618_033_988_749_895, 0.414_213_562_373_095][k];
            // The arguments spread over all magnitudes within their range.
            let within = |n: i32| (low.asinh() + (f64::from(n) * turn).fract() * (high.asinh() - low.asinh())).sinh();
            let odd = (0..ODD.len().pow(2)).map(|n| ODD[n / ODD.len().pow(k as u32) % ODD.len()]);
            let zeros = (0..2000).map(|n| f64::from(n) * FRAC_PI_2);
            (0..200_000).map(within).chain(odd).chain(zeros).collect::<Vec<f64>>()
        };
        let columns: Vec<Vec<f64>> = (0..ranges.len()).map(column).collect();
        let mut results = vec![0.0; columns[0].len()];
        on_vectors::<Usual, F>(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut results);
        for (n, found) in results.into_iter().enumerate() {
            let args: Vec<f64> = columns.iter().map(|column| column[n]).collect();
            let alone = F::value(&args);
            let exact = exact(&args);
            let is_near = found == exact || found.to_bits().abs_diff(exact.to_bits()) <= units;
            assert!(
                if exact.is_nan() { found.is_nan() && alone.is_nan() } else { is_near && found == alone },
                "{}{args:?}: {found} for {exact}",
                std::any::type_name::<F>()
            );
        }
    }

    #[test]
    fn each_function_is_within_a_unit_of_the_last_place_and_the_same_on_vectors() {
        check::<usual_exp, exp>(&[[-750.0, 750.0]], |x| x[0].exp(), 1);
        for range in [[-1e7, 1e7], [-1e16, 1e16]] {
            check::<usual_sin, sin>(&[range], |x| x[0].sin(), 1);
            check::<usual_cos, cos>(&[range], |x| x[0].cos(), 1);
        }
        for range in [[0.0, 3.0], [0.0, 1e300], [0.0, 1e-300], [0.0, 1e-310]] {
            check::<usual_ln, ln>(&[range], |x| x[0].ln(), 1);
            check::<usual_cbrt, cbrt>(&[[-range[1], range[1]]], |x| libm::cbrt(x[0]), 1);
            check::<usual_powf, powf>(&[range, [-20.0, 20.0]], |x| x[0].powf(x[1]), 1);
        }
    }

    #[test]
    fn what_is_exact_stays_so() {
        assert_eq!([exp(0.0), ln(1.0), sin(0.0), cos(0.0)], [1.0, 0.0, 0.0, 1.0]);
        assert_eq!(
            [[1.0, 0.3], [7.3, 0.0], [2.0, 10.0], [4.0, 0.5], [10.0, 22.0]].map(|[x, y]| powf(x, y)),
            [1.0, 1.0, 1024.0, 2.0, 1e22]
        );
        assert_eq!([8.0, -27.0, 1.0].map(cbrt), [2.0, -3.0, 1.0]);
    }
}
