//! The functions that are built on the commonest ones. Their errors are at most 4 units in the last place.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG10_E, PI};

use super::{HALF_PI_REST, cos, exp, ln, odd_reciprocals, polynomial, sin, taylor, wide_log};
use crate::portable;

/// log₁₀ e minus the nearest double.
const LOG10_E_REST: f64 = 1.098_319_650_216_765e-17;
/// Beyond this a square may overflow, and 1 is nothing beside it.
const HUGE: f64 = 1e150;

portable! {
    /// The logarithm to base 10.
    pub fn log10(x: f64) -> f64 {
        let [high, low] = wide_log(x);
        if high.is_finite() { high.mul_add(LOG10_E, high.mul_add(LOG10_E_REST, low * LOG10_E)) } else { high }
    }

    /// The tangent.
    pub fn tan(x: f64) -> f64 {
        sin(x) / cos(x)
    }

    /// ½ (eˣ + `sign` e⁻ˣ) for x ≥ 0, also where only eˣ overflows.
    fn half_sum(x: f64, sign: f64) -> f64 {
        let power = exp(if x < 700.0 { x } else { 0.5 * x });
        if x < 700.0 { 0.5 * (power + sign / power) } else { 0.5 * power * power }
    }

    /// The hyperbolic sine.
    pub fn sinh(x: f64) -> f64 {
        if x.abs() < 1.0 {
            return (x * (x * x)).mul_add(polynomial(x * x, &const { taylor::<10>(3, 2, 1.0) }), x);
        }
        half_sum(x.abs(), -1.0).copysign(x)
    }

    /// The hyperbolic cosine.
    pub fn cosh(x: f64) -> f64 {
        half_sum(x.abs(), 1.0)
    }

    /// The hyperbolic secant.
    pub fn sech(x: f64) -> f64 {
        1.0 / cosh(x)
    }

    /// The hyperbolic tangent.
    pub fn tanh(x: f64) -> f64 {
        if x.abs() < 1.0 { sinh(x) / cosh(x) } else { (1.0 - 2.0 / (exp(2.0 * x.abs()) + 1.0)).copysign(x) }
    }

    /// ln(1 + x), corrected for the rounding of 1 + x.
    fn ln_1p(x: f64) -> f64 {
        let sum = 1.0 + x;
        let [high, low] = wide_log(sum);
        if high.is_finite() { high + (low + (x - (sum - 1.0)) / sum) } else { high }
    }

    /// The inverse hyperbolic sine.
    pub fn asinh(x: f64) -> f64 {
        let size = x.abs();
        (if size > HUGE { ln(size) + LN_2 } else { ln_1p(size + x * x / (1.0 + x.mul_add(x, 1.0).sqrt())) }).copysign(x)
    }

    /// The inverse hyperbolic cosine.
    pub fn acosh(x: f64) -> f64 {
        if x > HUGE {
            return ln(x) + LN_2;
        }
        if x >= 1.0 { ln_1p((x - 1.0) + x.mul_add(x, -1.0).sqrt()) } else { f64::NAN }
    }

    /// The inverse hyperbolic tangent.
    pub fn atanh(x: f64) -> f64 {
        let size = x.abs();
        if size <= 1.0 { (0.5 * ln_1p(2.0 * size / (1.0 - size))).copysign(x) } else { f64::NAN }
    }

    /// The arctangent of a number from 0 to 1: that of a nearby quarter, and a series for the angle that is left.
    fn gentle_atan(slope: f64) -> f64 {
        let near = 0.25 * (4.0 * slope + 0.35).floor();
        let known = if near < 0.5 {
            if near == 0.0 { 0.0 } else { 0.244_978_663_126_864_14 }
        } else if near < 1.0 {
            if near == 0.5 { 0.463_647_609_000_806_1 } else { 0.643_501_108_793_284_4 }
        } else {
            FRAC_PI_4
        };
        let left = (slope - near) / slope.mul_add(near, 1.0);
        let square = left * left;
        known + (left * square).mul_add(polynomial(square, &const { odd_reciprocals(-1.0, -1.0) }), left)
    }

    /// The angle of the point (x, y), from −π to π.
    pub fn atan2(y: f64, x: f64) -> f64 {
        let is_steep: bool = y.abs() > x.abs();
        let slope = (if is_steep { x / y } else if y == 0.0 && x == 0.0 { 0.0 } else { y / x }).abs();
        let gentle = gentle_atan(if y.abs() == x.abs() && y != 0.0 { 1.0 } else { slope });
        let angle = if is_steep {
            FRAC_PI_2 + (HALF_PI_REST - gentle.copysign(x))
        } else if x.to_bits() >> 63 == 1 {
            PI + (2.0 * HALF_PI_REST - gentle)
        } else {
            gentle
        };
        angle.copysign(y)
    }

    /// The inverse tangent.
    pub fn atan(x: f64) -> f64 {
        atan2(x, 1.0)
    }

    /// The inverse sine.
    pub fn asin(x: f64) -> f64 {
        atan2(x, x.mul_add(-x, 1.0).sqrt())
    }

    /// The inverse cosine.
    pub fn acos(x: f64) -> f64 {
        atan2(x.mul_add(-x, 1.0).sqrt(), x)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::check;
    use super::*;

    #[test]
    fn each_function_is_within_four_units_of_the_last_place() {
        macro_rules! against_libm {
            ($($name:ident)*) => {$(
                for size in [1e-5, 1.0, 4.0, 720.0, 1e300] {
                    check::<$name, $name>(&[[-size, size]], |x| libm::$name(x[0]), 4);
                }
            )*};
        }
        against_libm!(log10 tan sinh cosh tanh asinh atanh atan asin acos);
        // The `acosh` of `libm` has values for some negative numbers.
        for range in [[-4.0, 4.0], [-1e300, 1e300]] {
            check::<acosh, acosh>(&[range], |x| if x[0] < 1.0 { f64::NAN } else { libm::acosh(x[0]) }, 4);
        }
        check::<atan2, atan2>(&[[-1e3, 1e3]; 2], |x| libm::atan2(x[0], x[1]), 4);
    }

    #[test]
    fn what_is_exact_stays_so() {
        assert_eq!([4.0 * atan(1.0), acos(-1.0), 2.0 * asin(1.0)], [PI; 3]);
        assert_eq!([log10(1e3), log10(1e-7), cosh(0.0), tanh(40.0), acosh(1.0)], [3.0, -7.0, 1.0, 1.0, 0.0]);
    }
}
