//! The linear modes that are regular at the big bang, in a universe of one fluid with p = w e.
//!
//! They are Bessel functions. Each is given as a share of the value that it had far outside the horizon, since its
//! present one passes through zero.
//!
//! Mukhanov, *Physical Foundations of Cosmology* (Cambridge University Press, 2005), §7.3.

use std::f64::consts::{FRAC_PI_2, PI};

use cereus_framework::Setup;
use cereus_interfaces::Background;
use cereus_interfaces::hints::{BLACK_HOLES, SHOCKS};

/// From this height of the perturbation on, its sound steepens within a few periods.
const STRONG: f64 = 0.05;

/// Tells the other thorns if a perturbation of that height makes shocks. Its gravity then focuses observers who fall
/// freely, so it needs the gauge of a collapse too.
pub(crate) fn hint_at_shocks(setup: &mut Setup, background: &Background, height: f64) {
    if background.w > 0.0 && height > STRONG {
        setup.hint(SHOCKS, (), "sound of this amplitude steepens into shocks");
        setup.hint(BLACK_HOLES, (), "sound of this amplitude may collapse");
    }
}

/// From here on Hankel's series is more accurate than the power series. Both are within 1e-10 of the envelope there.
const FAR: f64 = 14.0;

/// Γ(ν + 1) (2/x)^ν J_ν(x), which is 1 at x = 0.
fn regular(order: f64, x: f64) -> f64 {
    if x < FAR {
        let next = |term: &mut f64, n: u8| {
            Some(std::mem::replace(term, *term * -x * x / (4.0 * f64::from(n) * (order + f64::from(n)))))
        };
        return (1..50).scan(1.0, next).sum();
    }
    let mut term = 1.0;
    let mut sum = 0.0;
    for n in (0..24).map(f64::from) {
        sum += term * (x + (n - order - 0.5) * FRAC_PI_2).cos();
        term *= (4.0 * order * order - (2.0 * n + 1.0).powi(2)) / (8.0 * x * (n + 1.0));
    }
    libm::tgamma(order + 1.0) * (2.0 / x).powf(order) * (2.0 / (PI * x)).sqrt() * sum
}

/// A mode of that order and speed at the start, and its derivative with respect to ln a.
fn mode(background: &Background, order: f64, speed: f64, k: f64) -> [f64; 2] {
    let power = 2.0 / (1.0 + 3.0 * background.w);
    let x = speed * k * power / (background.scale_factor * background.hubble);
    [regular(order, x), -x * x / (2.0 * (order + 1.0) * power) * regular(order + 1.0, x)]
}

/// The mode of the potential φ, and its derivative with respect to ln a.
pub(crate) fn potential(background: &Background, k: f64) -> [f64; 2] {
    let w = background.w;
    mode(background, (5.0 + 3.0 * w) / (2.0 + 6.0 * w), w.sqrt(), k)
}

/// The mode of a gravitational wave, and its derivative with respect to ln a.
pub(crate) fn tensor(background: &Background, k: f64) -> [f64; 2] {
    let w = background.w;
    mode(background, (3.0 - 3.0 * w) / (2.0 + 6.0 * w), 1.0, k)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_and_half_orders_are_the_known_functions() {
        for x in [0.5_f64, 3.0, 9.0, 13.9, 14.1, 30.0, 400.0] {
            let known = [
                (0.0, libm::j0(x)),
                (0.5, x.sin() / x),
                (1.5, 3.0 * (x.sin() - x * x.cos()) / x.powi(3)),
                (3.0, 48.0 * libm::jn(3, x) / x.powi(3)),
            ];
            for (order, value) in known {
                assert!((regular(order, x) - value).abs() < 1e-9 * x.powf(-order - 0.5), "{order} {x}");
            }
        }
    }
}
