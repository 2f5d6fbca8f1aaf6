//! The growing mode of dust to second order, in the synchronous and comoving gauge:
//!
//! ```text
//! γ_ij = a² e^(−2ℛ) J_ki J_kj        J = 1 − b e^(2ℛ) P + g b² N        b = 1/(F ℋ²)
//! ```
//!
//! P is Schouten's tensor of e^(−2ℛ) δ_ij, and g is −3/7. Inside the horizon J is ∂x/∂q of Lagrangian perturbation
//! theory, so that the square adds no curvature at any amplitude. Outside it, N is the next term of the expansion in
//! gradients. The two differ by a gravitational wave, which joins them.
//!
//! - Croudace, Parry, Salopek and Stewart, Astrophys. J. 423, 22 (1994), astro-ph/9305003.
//! - Matarrese, Mollerach and Bruni, Phys. Rev. D 58, 043504 (1998), astro-ph/9707278.

use cereus_fourier::{Coefficients, PAIRS};
use cereus_framework::{Down, Expr, Operand, Result, Setup, Tensor, Variable, equations, variables};
use cereus_interfaces::Background;
use cereus_interfaces::spacetime::{curv, gamma};

use crate::derivatives::symmetric;
use crate::linear;
use crate::second_order::{growth, in_fourier_space};
use crate::streams::minors;

variables! {
    /// The second-order term of J, but for a factor.
    N[i, j]: symmetric, named("comoving_data: second order"), stem("comoving_data: second order_");
    /// The rate of that term in ln a, but for the same factor.
    N_rate[i, j]: symmetric, named("comoving_data: its rate"), stem("comoving_data: its rate_");
}

/// A slice whose γ_ij is `metric` + `more`. The two are differentiated apart, so that a formula has exact derivatives.
#[derive(Clone)]
pub(super) struct Geometry {
    pub metric: Tensor<(Down, Down)>,
    pub more: Tensor<(Down, Down)>,
    /// A part of `more` that adds nothing linear to the Ricci scalar.
    pub uncurved: Tensor<(Down, Down)>,
    /// K_ij.
    pub curvature: Tensor<(Down, Down)>,
}

/// Below this kη the power series is the more accurate.
const SMALL: f64 = 2.0;

/// The share of N's transverse and trace-free part that a wave has kept by kη = x, and d(a² share)/d ln a over a².
fn kept(x: f64) -> [f64; 2] {
    if x < SMALL {
        // The terms of 3j₁(x)/x from that in x⁴ on, over that one.
        let mut term = 1.0;
        let mut sums = [0.0; 2];
        for n in (2..16).map(f64::from) {
            sums = [sums[0] + term, sums[1] + n * term];
            term *= -x * x / ((2.0 * n + 2.0) * (2.0 * n + 5.0));
        }
        return sums;
    }
    let (sin, cos) = (libm::sin(x), libm::cos(x));
    let wave = 3.0 * (sin - x * cos) / x.powi(3);
    [28.0 * x * x - 280.0 * (1.0 - wave), 28.0 * x * x + 420.0 * (sin / x - wave)].map(|it| it / x.powi(4))
}

/// Schedules all that the geometry needs, and gives it. The last argument holds the first and the second derivatives of
/// ℛ.
#[allow(non_snake_case)]
pub(super) fn geometry(
    setup: &mut Setup,
    background: &Background,
    R: Expr,
    (dR, second): ([Expr; 3], [Expr; 6]),
) -> Result<Geometry> {
    let Background { scale_factor: a, hubble: H, .. } = *background;
    let f = linear::growth_rate(background);
    let b = 1.0 / (linear::curvature_factor(background) * (a * H).powi(2));
    let ddR = symmetric(second);
    let weight = growth(background) * b * b;
    solve_for_the_second_order(setup, &ddR, 2.0 / (a * H))?;

    // `first` has no N, and so is a formula wherever ℛ is one.
    let [whole, first] = [weight, 0.0].map(|weight| {
        equations! {
            let P[i, j] = ddR[i, j] + dR[i] * dR[j] - kronecker[i, j] * (kronecker[^k, ^l] * dR[k] * dR[l])/2;
            let J[i, j] = kronecker[i, j] - b * exp(2 * R) * P[i, j] + weight * N[i, j];
            let J_rate[i, j] = f * H * (weight * N_rate[i, j] - b * exp(2 * R) * P[i, j]);
            gamma[i, j] = a^2 * exp(-2 * R) * sym[i, j](kronecker[^k, ^l] * J[k, i] * J[l, j]);
            curv[i, j] = -H * gamma[i, j] - a^2 * exp(-2 * R) * sym[i, j](kronecker[^k, ^l] * J[k, i] * J_rate[l, j]);
        }
    });
    let tensor = |component: &dyn Fn(&[usize]) -> Expr| Tensor::build(|[i, j]| component(&[i, j]));
    Ok(Geometry {
        metric: tensor(&|index| gamma.component(&first, index)),
        curvature: tensor(&|index| curv.component(&whole, index)),
        more: tensor(&|index| gamma.component(&whole, index) - gamma.component(&first, index)),
        uncurved: tensor(&|index| 2.0 * a * a * weight * N.at(index)),
    })
}

/// With M = ∂∂ℛ and the sum μ of its minors, N is 2(M tr M − M²) − μ outside the horizon and ∂∂∇⁻²μ inside.
fn solve_for_the_second_order(setup: &mut Setup, matrix: &Tensor<(Down, Down)>, conformal_time: f64) -> Result<()> {
    let at = |i: usize, j: usize| matrix.component(&[i, j]);
    let tidal = minors(at);
    let local = PAIRS.map(|(i, j)| {
        (0..3).map(|k| 2.0 * (at(i, j) * at(k, k) - at(i, k) * at(k, j))).sum::<Expr>() - f64::from(i == j) * tidal
    });
    let routine = in_fourier_space(setup, "solve_for_the_second_order", 4, move |context, waves| {
        let of_tide = Coefficients::of(context, tidal)?;
        for (n, (i, j)) in PAIRS.into_iter().enumerate() {
            let outside = Coefficients::of(context, local[n])?;
            let targets: [Variable<(Down, Down)>; 2] = [N, N_rate];
            for (m, (target, whole)) in targets.into_iter().zip([1.0, 2.0]).enumerate() {
                let share = |squared: f64| kept(squared.sqrt() * conformal_time)[m];
                let inside = |k: [f64; 3], squared: f64| (k[i] * k[j] / squared * (whole - share(squared))).into();
                let mut blend = waves.times(outside.clone(), |_, squared| share(squared).into());
                blend.add(&waves.times(of_tide.clone(), inside), |_| 1.0);
                blend.write(context, target.components()[n])?;
            }
        }
        Ok(())
    })?;
    routine.reads(local).reads([tidal]).writes(N.components()).writes(N_rate.components());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_joins_the_closed_form() {
        let [below, above] = [SMALL - 1e-9, SMALL + 1e-9].map(kept);
        assert!((0..2).all(|n| (below[n] - above[n]).abs() < 1e-8), "{below:?}, {above:?}");
        assert_eq!(kept(0.0), [1.0, 2.0]);
    }
}
