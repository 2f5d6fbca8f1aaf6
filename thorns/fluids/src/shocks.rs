//! The energy of an ideal fluid that may have shocks.
//!
//! Only the total energy τ = √γ ℰ − D knows of the heat that a shock makes. But in a cold gas the truncation error of
//! its kinetic part swamps the thermal one. So E*, which follows the adiabat, is evolved too, as Bryan, Norman, Stone,
//! Cen and Ostriker do. Where τ can be trusted it gives ε, and after each step E* is reset to that.
//!
//! τ is trusted where its thermal part is large, and in a shock. A shock is told by differences of the velocity and by
//! the heat in the gas's own frame, so the speed of the flow that carries it does not matter.
//!
//! - Valencia formulation: Banyuls et al., Astrophys. J. 476, 221 (1997).
//! - Dual energy: Bryan et al., Comput. Phys. Commun. 89, 149 (1995).

use cereus_framework::expressions::step;
use cereus_framework::functions::{abs, if_positive, max, min, pow, sqrt};
use cereus_framework::{Bin, Equations, Expr, Setup, equations, neighbour, variables};
use cereus_interfaces::flow::{S, V, u};
use cereus_interfaces::matter::{D, eps, vel, w};
use cereus_interfaces::spacetime::{alpha, gamma, gt_inv, psi, sqrt_gamma};

use crate::flow::{Fluxes, h};
use crate::pressure;
use crate::recovery::{E, RESET, WITH_SHOCKS};

/// τ gives ε where its thermal part is more than this share of the greatest τ on the stencil.
const TRUSTED_SHARE: f64 = 0.1;
/// In a shock the velocity's fifth differences are more than this share of its first ones.
const ROUGHNESS: f64 = 0.1;
/// A shock's ε lies between these multiples of the square of the velocity's jump, and a strong one leaves a half. Less
/// may be the truncation error of a cold flow. With more, the jump is so far below the speed of sound that it makes no
/// entropy to speak of.
const HEAT_OF_A_SHOCK: [f64; 2] = [0.2, 1000.0];
/// Where the density falls below this share across the stencil, the jump in velocity is the edge of a vacuum.
const EDGE: f64 = 1e-3;

variables! {
    /// The conserved energy τ, without the rest mass.
    tau: named("conserved_energy");
    /// The greatest τ on the stencil, with the opposite sign in a shock. Recovery sees one point only, so this is
    /// evolved, and catches up within a step or two.
    tau_nearby: named("conserved_energy_nearby"), carried;
}

pub(crate) fn schedule(setup: &mut Setup, index: f64) {
    let start = equations! {
        // No term cancels in this form.
        let z_squared = w^2 * (gamma[i, j] * vel[^i] * vel[^j]);
        tau = D * (z_squared/(1 + w) + w * eps + (index - 1) * eps * z_squared/w);
        tau_nearby = tau;
    };
    setup.equations(Bin::InitialData, "total_energy", start);
    pressure::schedule(setup, index * (index - 1.0) * eps.value() / h.value());
    setup.equations(Bin::Rhs, "evolve_energy", evolve());
    setup.equations(Bin::PostStep, "keep_the_heat", reset_internal_energy(index));
}

/// A value on the stencil along an axis.
fn along(value: Expr, axis: usize) -> [Expr; 7] {
    std::array::from_fn(|n| neighbour(value, axis, n as i8 - 3))
}

/// (|S|/D)².
fn momentum_squared() -> Expr {
    let hu = |i: usize| S.at(&[i]) * Fluxes::Weno.inverse(D);
    psi.value() * psi.value() * (0..9).map(|n| gt_inv.at(&[n / 3, n % 3]) * hu(n / 3) * hu(n % 3)).sum::<Expr>()
}

/// Positive where the gas converges in a jump that the grid does not resolve, and has the heat that such a jump makes.
fn shock() -> Expr {
    let [mut jump, mut squared, mut variation, mut roughness] = [Expr::from(0.0); 4];
    for axis in 0..3 {
        let speed = along(V.at(&[axis]).rounded(), axis);
        let [first, .., last] = along(D.value(), axis);
        let steps: Vec<Expr> = speed.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let fifth = |s: &[Expr]| abs(s[0] + s[4] - 4.0 * (s[1] + s[3]) + 6.0 * s[2]);
        // This turns a difference of V into the one that the gas sees.
        let boost = w.value() * sqrt(1.0 + pow(psi.value() * u.at(&[axis]), 2.0)) / (alpha.value() * psi.value());
        let is_inside = min(first, last) - EDGE * max(first, last);
        jump = jump + boost * if_positive(is_inside, speed[0] - speed[6], 0.0.into());
        let own = boost * steps.iter().copied().map(abs).sum::<Expr>();
        variation = variation + own;
        squared = squared + own * own;
        roughness = roughness + boost * steps.windows(5).map(fifth).sum::<Expr>();
    }
    // (1 + τ/D)² − (|S|/D)² is 1 + 2ε in a cold gas, at any speed.
    let total = tau.value() * Fluxes::Weno.inverse(D);
    let heat = (total * (2.0 + total) - momentum_squared()) / 2.0;
    let [least, most] = [HEAT_OF_A_SHOCK[0] * squared, HEAT_OF_A_SHOCK[1] * jump * jump];
    min(min(jump, roughness - ROUGHNESS * variation), min(heat - least, most - heat))
}

fn evolve() -> Equations {
    let greatest = (0..3).flat_map(|axis| along(tau.value(), axis)).fold(tau.value(), max);
    let marked = if_positive(shock(), -greatest, greatest);
    let step = step();
    let signal = pressure::speed();
    let (flux, source) = pressure::balance_of_energy(tau);
    equations! {
        dt(tau) = -weno[j](flux[^j], tau, signal[^j], D * V[^j], D) + source;
        dt(E) = -weno[j](E * V[^j], E, signal[^j], E * V[^j], E);
        dt(tau_nearby) = (marked - tau_nearby)/step;
    }
}

/// τ/D, and the least thermal part of it that can be trusted.
fn per_mass() -> [Expr; 2] {
    let inverse = Fluxes::Weno.inverse(D);
    let doubtful = if_positive(-tau_nearby.value(), 0.0.into(), max(tau.value(), tau_nearby.value()));
    [tau.value() * inverse, TRUSTED_SHARE * doubtful * inverse]
}

/// ε from τ where τ can be trusted, and elsewhere from E*, as [`crate::recovery::internal_energy`] finds it.
pub(crate) fn internal_energy(density: Expr, energy: Expr, momentum_squared: Expr, index: Expr) -> Expr {
    let [total, least] = per_mass();
    WITH_SHOCKS.call(&[density, energy, momentum_squared, index, total, least])
}

fn reset_internal_energy(index: f64) -> Equations {
    let [total, least] = per_mass();
    let heat = RESET.call(&[sqrt_gamma.value(), D.value(), E.value(), momentum_squared(), index.into(), total, least]);
    equations! { E = heat; }
}
