//! Spherical harmonics: real ones for a surface's shape, and those with a spin weight for multipoles.
//!
//! Spin-weighted harmonics: Goldberg et al., J. Math. Phys. 8, 2155 (1967).

use std::f64::consts::{PI, SQRT_2};

use crate::sphere::Node;

/// A function on the unit sphere with its derivatives: the value, the gradient along θ and φ, and the θθ, θφ and φφ
/// components of the covariant Hessian, all in the orthonormal frame.
pub(crate) type Jet = [f64; 6];

/// The real harmonics up to a degree, each with a mean square of 1. The harmonic of l and m has the index l² + l + m,
/// and goes as cos mφ or, for m < 0, as sin |m|φ. The derivatives are not finite at the poles.
pub(crate) fn real(degree: usize, node: &Node) -> Vec<Jet> {
    let (sin, cos) = node.theta.sin_cos();
    let mut all = vec![[0.0; 6]; (degree + 1).pow(2)];
    let mut diagonal = 1.0;
    for order in 0..=degree {
        let m = order as f64;
        diagonal *= if order == 0 { 1.0 } else { sin * ((2.0 * m + 1.0) / (2.0 * m)).sqrt() };
        let mut p = diagonal;
        let mut lower = 0.0;
        let (odd, even) = (m * node.phi).sin_cos();
        let ladder = |l: f64| ((l * l - m * m) / (4.0 * l * l - 1.0)).sqrt();
        for (place, l) in (order..=degree).map(|l| (l * l + l, l as f64)) {
            let slope = (l * cos * p - (2.0 * l + 1.0) * ladder(l) * lower) / sin;
            let around = cos / sin * slope - m * m / (sin * sin) * p;
            let twist = (slope - cos / sin * p) / sin;
            let jet = |f: f64, df: f64| {
                [p * f, slope * f, p * df / sin, -(l * (l + 1.0) * p + around) * f, twist * df, around * f]
            };
            let size = if order == 0 { 1.0 } else { SQRT_2 };
            all[place - order] = jet(size * odd, size * m * even);
            all[place + order] = jet(size * even, -size * m * odd);
            (p, lower) = ((cos * p - ladder(l) * lower) / ladder(l + 1.0), p);
        }
    }
    all
}

/// The harmonic of spin weight s, without its factor exp(imφ), from Wigner's d^l_(m,−s). Its square integrates to 1.
pub(crate) fn spin_weighted(s: i32, l: i32, m: i32, theta: f64) -> f64 {
    let factorial = |k: i32| (1..=k).map(f64::from).product::<f64>();
    let n = -s;
    let (sin, cos) = (theta / 2.0).sin_cos();
    let term = |k: i32| {
        let divisor: f64 = [l + n - k, k, l - m - k, k + m - n].map(factorial).iter().product();
        (-1.0_f64).powi(k + m) * cos.powi(2 * l + n - m - 2 * k) * sin.powi(2 * k + m - n) / divisor
    };
    let size = [l + m, l - m, l + n, l - n].map(factorial).iter().product::<f64>() * f64::from(2 * l + 1) / (4.0 * PI);
    size.sqrt() * ((n - m).max(0)..=(l + n).min(l - m)).map(term).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sphere::quadrature;

    #[test]
    fn real_harmonics_are_orthonormal_and_have_their_derivatives() {
        let tables: Vec<_> = quadrature(8).into_iter().map(|node| (node.weight, real(7, &node))).collect();
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            let mean: f64 = tables.iter().map(|(weight, all)| weight * all[a][0] * all[b][0]).sum();
            assert!((mean - f64::from(a == b)).abs() < 1e-12, "{a} {b}");
        }
        let step = 1e-4;
        let theta = 0.7_f64;
        for n in 0..64 {
            let at = |i: f64, j: f64| real(7, &Node { theta: theta + i * step, phi: 2.0 + j * step, weight: 0.0 })[n];
            let along = |i: f64, j: f64, part: usize| (at(i, j)[part] - at(-i, -j)[part]) / (2.0 * step);
            let sin = theta.sin();
            let own = at(0.0, 0.0);
            let round = along(0.0, 1.0, 2) / sin + own[1] / theta.tan();
            let expected =
                [along(1.0, 0.0, 0), along(0.0, 1.0, 0) / sin, along(1.0, 0.0, 1), along(1.0, 0.0, 2), round];
            assert!(own[1..].iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{n}: {own:?} {expected:?}");
        }
    }

    #[test]
    fn spin_weighted_harmonics_have_the_usual_signs() {
        let (sin, cos) = 0.7_f64.sin_cos();
        for (s, l, m, expected) in [
            (0, 1, 1, -(3.0 / (8.0 * PI)).sqrt() * sin),
            (-2, 2, 2, (5.0 / (64.0 * PI)).sqrt() * (1.0 + cos).powi(2)),
            (-2, 2, -1, (5.0 / (16.0 * PI)).sqrt() * sin * (1.0 - cos)),
            (-2, 2, 0, (15.0 / (32.0 * PI)).sqrt() * sin * sin),
            (-2, 3, 0, (105.0 / (32.0 * PI)).sqrt() * sin * sin * cos),
        ] {
            assert!((spin_weighted(s, l, m, 0.7) - expected).abs() < 1e-14, "{s} {l} {m}");
        }
    }
}
