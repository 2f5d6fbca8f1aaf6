//! The growing mode of dust to second order, on a slice of the Poisson gauge:
//!
//! ```text
//! α = a e^Ψ        γ_ij = a² e^(−2Φ) δ_ij        K = −3 e^(−Ψ) (ℋ − Φ′)/a        Ψ = Φ − χ
//! ```
//!
//! Lagrangian perturbation theory gives Newton's density and momentum, and so the parts of Φ and Φ′ that grow. The slip
//! χ is constant. The constraints then give the dust, with all terms that Newton lacks. Its flow has no vorticity,
//! since the curl of its momentum goes into the trace-free part of K_ij.
//!
//! Matarrese, Mollerach and Bruni, Phys. Rev. D 58, 043504 (1998), astro-ph/9707278.

use std::array::from_fn;

use cereus_fourier::{Coefficients, Complex64, PAIRS};
use cereus_framework::expressions::derivative;
use cereus_framework::{Equations, Expr, GRID, Result, Setup, equations, variables};
use cereus_interfaces::Background;
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{alpha, curv, gamma};

use crate::derivatives::symmetric;
use crate::linear;
use crate::second_order::{growth, in_fourier_space};
use crate::streams::{Moment, Streams, minors};

variables! {
    /// ∇∇⁻² of the sum of the minors of ∂_i∂_j φ.
    tide[i]: named("longitudinal_data: tide"), stem("longitudinal_data: tide_");
    /// Φ − Ψ.
    chi: named("longitudinal_data: slip");
    /// Newton's contrast δ, less its first order.
    crowding: named("longitudinal_data: contrast");
    /// ∇⁻² of that contrast.
    well: named("longitudinal_data: potential");
    /// Newton's (1 + δ) v, less its first order. It is ∂_i Y + ∂_j B_ij.
    flux[i]: named("longitudinal_data: flux"), stem("longitudinal_data: flux_");
    /// The potential of the flux.
    Y: named("longitudinal_data: flux's potential");
    /// ∂_i W_j + ∂_j W_i, where W has no divergence. The last component follows from the others, and is not stored.
    B[i, j]: symmetric, named("longitudinal_data: shear"), stem("longitudinal_data: shear_");
}

/// φ with its derivatives.
#[derive(Clone, Copy)]
pub(super) struct Potential {
    pub phi: Expr,
    pub gradient: [Expr; 3],
    pub laplacian: Expr,
}

/// Schedules all that the data need, and gives them.
pub(super) fn data(setup: &mut Setup, background: &Background, potential: Potential) -> Result<Equations> {
    let omega = background.omega_matter();
    let f = linear::growth_rate(background);
    let a = background.scale_factor;
    let density = background.density();
    let hubble = a * background.hubble;
    let poisson = 1.5 * omega * hubble * hubble;
    let Potential { phi, gradient, laplacian } = potential;

    let tidal = minors(|i, j| derivative(&[j], gradient[i]));
    solve_for_the_slip(setup, tidal, gradient, 2.0 + 4.0 * f * f / (3.0 * omega))?;
    let first = gradient.map(|part| -part / poisson);
    let weight = growth(background) / (poisson * poisson);
    let second: [Expr; 3] = from_fn(|i| weight * tide.at(&[i]));
    let streams =
        Streams { displacement: from_fn(|i| first[i] + second[i]), divergence: weight * tidal - laplacian / poisson };
    let momentum = |i: usize| Moment {
        excess: flux.components()[i],
        carried: f * hubble * (first[i] + 2.0 * second[i]),
        linear: f * hubble * first[i],
    };
    let moments =
        (0..3).map(momentum).chain([streams.contrast(crowding.components()[0], laplacian / poisson)]).collect();
    streams.schedule(setup, moments);
    solve_for_the_potentials(setup)?;
    // The mean of the contrast is truncation error, and is left out.
    let volume: f64 = setup.require(GRID)?.whole().size().iter().product();
    let stored = B.components();
    let shear = symmetric(from_fn(|n| if n < 5 { stored[n].value() } else { -B.at(&[0, 0]) - B.at(&[1, 1]) }));

    Ok(equations! {
        // With this share of the slip, the metric far outside the horizon is a² exp(−10φ/3) δ_ij on comoving slices.
        let constant = phi + 2/5 * chi;
        let Phi = constant + poisson * well;
        let Psi = Phi - chi;
        let dPhi[i] = gradient[i] + 2/5 * d[i](chi) + poisson * d[i](well);
        let mean_crowding = integral(crowding)/volume;
        let bend = laplacian + 2/5 * kronecker[^i, ^j] * d[i, j](chi) + poisson * (crowding - mean_crowding);
        let rate = f * hubble * constant - poisson * Y - hubble * Phi;

        let A[i, j] = 2 * poisson * exp(3 * Phi) * shear[i, j]/a;
        let H = exp(-Psi) * (hubble - rate)/a;
        alpha = a * exp(Psi);
        gamma[i, j] = a^2 * exp(-2 * Phi) * kronecker[i, j];
        curv[i, j] = a^2 * exp(-2 * Phi) * (A[i, j] - H * kronecker[i, j]);

        let ricci = exp(2 * Phi) * (4 * bend - 2 * kronecker[^i, ^j] * dPhi[i] * dPhi[j])/a^2;
        let A_squared = kronecker[^i, ^k] * kronecker[^j, ^l] * A[i, j] * A[k, l];
        let E = density + (ricci + 6 * (H^2 - (hubble/a)^2) - A_squared)/(16*PI);
        let curl[i] = kronecker[^j, ^k] * d[j](shear[i, k]);
        let drive[i] = f * hubble * (gradient[i] + 2/5 * d[i](chi)) - poisson * (flux[i] - curl[i])
            - hubble * d[i](chi) - rate * (dPhi[i] - d[i](chi));
        let J[i] = (poisson * exp(3 * Phi) * curl[i] - exp(-Psi) * drive[i])/(4*PI * a);
        vel[^i] = exp(2 * Phi) * kronecker[^i, ^j] * J[j]/(a^2 * E);
        rho = E - vel[^i] * J[i];
    })
}

/// χ = c ∇⁻² (|∇φ|² + 3∇⁻²μ), where μ is the `tidal` term. It follows from the trace-free part of Einstein's equations.
fn solve_for_the_slip(setup: &mut Setup, tidal: Expr, gradient: [Expr; 3], c: f64) -> Result<()> {
    let squared: Expr = gradient.into_iter().map(|part| part * part).sum();
    let routine = in_fourier_space(setup, "solve_for_the_slip", 3, move |context, waves| {
        let of_tide = waves.potential(Coefficients::of(context, tidal)?);
        let mut source = Coefficients::of(context, squared)?;
        source.add(&of_tide, |_| 3.0);
        waves.potential(source).map(|_, value| c * value).write(context, chi.components()[0])?;
        let slope = |i: usize| waves.times(of_tide.clone(), |k, _| Complex64::I * k[i]);
        (0..3).try_for_each(|i| slope(i).write(context, tide.components()[i]))
    })?;
    routine.reads([tidal, squared]).writes(tide.components()).writes(chi.components());
    Ok(())
}

fn solve_for_the_potentials(setup: &mut Setup) -> Result<()> {
    let routine = in_fourier_space(setup, "solve_for_the_potentials", 5, |context, waves| {
        waves.potential(Coefficients::of(context, crowding.value())?).write(context, well.components()[0])?;

        let mut parts = (0..3).map(|i| Coefficients::of(context, flux.at(&[i]))).collect::<Result<Vec<_>>>()?;
        let mut scalar = Coefficients::zero(context);
        for (i, part) in parts.iter().enumerate() {
            scalar.add(&waves.times(part.clone(), |k, squared| -Complex64::I * k[i] / squared), |_| 1.0);
        }
        for (i, part) in parts.iter_mut().enumerate() {
            part.add(&waves.times(scalar.clone(), |k, _| Complex64::I * k[i]), |_| -1.0);
        }
        scalar.write(context, Y.components()[0])?;
        let slope = |i: usize, j: usize| waves.times(parts[j].clone(), |k, squared| -Complex64::I * k[i] / squared);
        PAIRS[..5].iter().zip(B.components()).try_for_each(|(&(i, j), component)| {
            let mut sum = slope(i, j);
            sum.add(&slope(j, i), |_| 1.0);
            sum.write(context, component)
        })
    })?;
    routine.reads((0..3).map(|i| flux.at(&[i])).chain([crowding.value()]));
    routine.writes([&well.components(), &Y.components(), &B.components()[..5]].concat());
    Ok(())
}
