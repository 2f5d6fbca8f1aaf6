//! The growing mode of linear perturbations in a flat universe of dust and Λ, or far outside the horizon of any fluid.
//!
//! - Growth factor: Heath, Mon. Not. R. Astron. Soc. 179, 351 (1977).
//! - Growth index 6/11: Wang and Steinhardt, Astrophys. J. 508, 483 (1998), astro-ph/9804015.

use cereus_interfaces::quadrature::simpson;
use cereus_interfaces::{Background, Perturbed};

/// f = d ln δ/d ln a, in the approximation Ω_m^(6/11) that defines the initial data.
pub(crate) fn growth_rate(background: &Background) -> f64 {
    background.omega_matter().powf(6.0 / 11.0)
}

/// F = f + 3Ω_m/2 for dust, with which δ = ∇²ℛ/(a² F H²).
pub(crate) fn curvature_factor(background: &Background) -> f64 {
    match background.w {
        0.0 => growth_rate(background) + 1.5 * background.omega_matter(),
        w => (5.0 + 3.0 * w) / (2.0 + 2.0 * w),
    }
}

/// The size of the growing mode, H ∫ da/(aH)³, up to a constant factor.
pub(crate) fn growth(background: &Background) -> f64 {
    // With a′ = a u² it is a ∫₀¹ 5u⁴ (Ω_m + Ω_Λ u⁶)^(−3/2) du/(a³H²) times 2/5, and a³H²Ω_m is constant.
    const PANELS: usize = 1000;
    let omega = background.omega_matter();
    let integrand = |u: f64| 5.0 * u.powi(4) * (omega + (1.0 - omega) * u.powi(6)).powf(-1.5);
    background.scale_factor * omega * simpson(PANELS, integrand)
}

/// A quantity over the comoving density contrast δ, as a function of the wavenumber.
pub(crate) fn per_density(quantity: Perturbed, background: &Background) -> impl Fn(f64) -> f64 + use<> {
    let factor = match quantity {
        Perturbed::Potential => Some(1.5 * background.omega_matter()),
        Perturbed::Curvature => Some(curvature_factor(background)),
        Perturbed::LongWave => Some(-curvature_factor(background)),
        _ => None,
    };
    let horizon = background.scale_factor * background.hubble;
    move |k| factor.map_or(1.0, |factor| -factor * (horizon / k).powi(2))
}

/// The density contrast of the longitudinal gauge over the comoving one, as a function of the wavenumber.
pub(crate) fn longitudinal_per_density(background: &Background) -> impl Fn(f64) -> f64 + use<> {
    let rate = growth_rate(background);
    let horizon = background.scale_factor * background.hubble;
    move |k| 1.0 + 3.0 * rate * (horizon / k).powi(2)
}
