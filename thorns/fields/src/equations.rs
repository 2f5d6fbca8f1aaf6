//! The Klein–Gordon equation, and the field's gravity.
//!
//! Baumgarte and Shapiro, *Numerical Relativity* (Cambridge University Press, 2010).

use cereus_framework::functions::sum;
use cereus_framework::{Equations, Expr, equations, variables};
use cereus_interfaces::field::{Pi, ScalarField, phi};
use cereus_interfaces::matter::{energy, frequency, momentum, stress};
use cereus_interfaces::spacetime::{Gt, K, alpha, beta, gamma, gt_inv, psi, sqrt_gamma};

use crate::potential::effective_frequency;

const SECTION: &str = "The scalar field";

variables! {
    /// The mean of φ over the box's proper volume.
    pub(crate) phi_mean: global, label("⟨φ⟩"), section(SECTION);
    /// The mean of Π over the box's proper volume.
    pub(crate) Pi_mean: global, label("⟨Π⟩"), section(SECTION);
    /// The variance of φ.
    pub(crate) phi_variance: global, label("⟨δφ²⟩"), section(SECTION);
    /// The mean of Π²/2.
    pub(crate) kinetic_energy: global, label("ρ_kinetic"), section(SECTION), plot("energies");
    /// The mean of |∇φ|²/2.
    pub(crate) gradient_energy: global, label("ρ_gradient"), section(SECTION), plot("energies");
    /// The mean of V.
    pub(crate) potential_energy: global, label("ρ_potential"), section(SECTION), plot("energies");
}

#[allow(non_snake_case)]
pub(crate) fn evolve(field: &ScalarField) -> Equations {
    let [V, slope] = [0, 1].map(|order| field.potential(order, phi.value()));
    let effective_frequency = effective_frequency(field);
    equations! {
        let dphi[i] = d[i](phi);
        let grad[^i] = psi^2 * gt_inv[^i, ^j] * dphi[j];
        let laplacian = psi^2 * (gt_inv[^i, ^j] * d[i, j](phi) - Gt[^k] * dphi[k]) - grad[^k] * d[k](psi)/psi;

        dt(phi) = advect(beta, phi) + dissipation(phi) + alpha * Pi;
        dt(Pi) = advect(beta, Pi) + dissipation(Pi) + alpha * (K * Pi + laplacian - slope) + grad[^k] * d[k](alpha);

        let rest = grad[^k] * dphi[k]/2 + V;
        energy += Pi^2/2 + rest;
        momentum[i] += -Pi * dphi[i];
        stress[i, j] += dphi[i] * dphi[j] + gamma[i, j] * (Pi^2/2 - rest);
        frequency += alpha * effective_frequency;
    }
}

#[allow(non_snake_case)]
pub(crate) fn averages(field: &ScalarField) -> Equations {
    let V = field.potential(0, phi.value());
    let mean = |value: Expr| sum(sqrt_gamma.value() * value) / sum(sqrt_gamma.value());
    equations! {
        phi_mean = mean(phi);
        Pi_mean = mean(Pi);
        phi_variance = mean((phi - phi_mean)^2);
        kinetic_energy = mean(Pi^2/2);
        gradient_energy = mean(psi^2 * gt_inv[^i, ^j] * d[i](phi) * d[j](phi)/2);
        potential_energy = mean(V);
    }
}
